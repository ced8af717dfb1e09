//! What all results share.

use crate::Result;
use crate::report::Figure;
use serde::{Serialize, Serializer};

/// The result of a job. It serialises as the command's `--json`.
pub trait Answer: Serialize {
    /// What was assumed, and what else a reader should know.
    fn notes(&self) -> &[String];

    /// Draws the figures.
    fn figures(&self) -> Result<Vec<Figure>>;

    /// Why the job fell short, though it has something to show.
    fn shortfall(&self) -> Option<&Shortfall> {
        None
    }
}

/// How a job that has a result fell short, with a message for the user.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shortfall {
    /// A solver diverged.
    Diverged(String),
    /// A viscous flow ran out of cycles or time, or stalled; or a flow was not run, or did not reach its lift.
    Unconverged(String),
    /// The monitor asked to stop.
    Interrupted(String),
}

impl std::fmt::Display for Shortfall {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (Self::Diverged(message) | Self::Unconverged(message) | Self::Interrupted(message)) =
            self;
        f.write_str(message)
    }
}

/// Serialises one entry for each scheme. The first's fields stand at the top; if `listed`, all stand under `results`.
pub(super) fn serialize_entries<S: Serializer>(
    entries: &[impl Serialize],
    listed: bool,
    notes: &[String],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Entries<'a, T> {
        #[serde(flatten)]
        first: Option<&'a T>,
        #[serde(skip_serializing_if = "Option::is_none")]
        results: Option<&'a [T]>,
        notes: &'a [String],
    }
    let all = Entries {
        first: entries.first(),
        results: listed.then_some(entries),
        notes,
    };
    all.serialize(serializer)
}
