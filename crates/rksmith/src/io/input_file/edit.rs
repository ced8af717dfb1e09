//! What is found in an input file, and what is changed in it.

use std::ops::Range;

/// A comment that marks a line of a template as one that only serves the measurement. The patch leaves it out.
pub(crate) const TRIALS_ONLY: &str = "rksmith: trials only";

/// A setting that a file has.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    /// `None` if the solver computes it, or if it is a dictionary.
    pub(crate) value: Option<String>,
    /// Its key as the file spells it. Keys that lead to the same setting, by a pattern, share this.
    pub(crate) identity: String,
}

/// A part of a text, and what takes its place.
pub(crate) struct Edit {
    pub(super) span: Range<usize>,
    pub(super) new: String,
}

impl Edit {
    /// Adds lines at the end of a text.
    pub(crate) fn appending(text: &str, lines: &str) -> Self {
        Self {
            span: text.len()..text.len(),
            new: format!("{lines}\n"),
        }
    }
}
