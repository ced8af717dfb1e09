//! What tuning gives.

use super::validation::Validation;
use crate::Result;
use crate::report::{Convergence, Figure, convergence_figures, family_figures, search_figures};
use crate::study::answer::{Answer, Shortfall};
use crate::tune::{Measure, Summary, Variable};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;

/// The result of [`tune`](super::tune), [`tune_on`](super::tune_on) or a [`Tuner`](super::Tuner).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TuneResult {
    /// The name of the starting scheme or, without one, the names of the parameters.
    pub name: String,
    /// The search at each stage count, best first.
    pub searches: Vec<Summary>,
    /// What was counted; `None` for a function.
    pub measure: Option<Measure>,
    /// For a command, the parts of the scheme that a placeholder carries. It knows nothing of the others.
    pub carried: Option<Vec<Variable>>,
    /// On the flow solver, the winner on each flow, and on others.
    pub validation: Vec<Validation>,
    /// Whether the search was on a family of flows. Its `cases` are then the unseen flows that it was checked on.
    pub is_of_family: bool,
    pub(super) shortfall: Option<Shortfall>,
    pub(super) notes: Vec<String>,
}

impl TuneResult {
    pub(super) fn new(name: String, searches: Vec<Summary>) -> Self {
        let message = "interrupted; this is the best so far, and the same command resumes";
        let is_interrupted = searches.iter().any(|search| search.interrupted);
        Self {
            name,
            searches,
            measure: None,
            carried: None,
            validation: Vec::new(),
            is_of_family: false,
            shortfall: is_interrupted.then(|| Shortfall::Interrupted(message.into())),
            notes: Vec::new(),
        }
    }

    /// The search that won.
    pub fn best(&self) -> &Summary {
        &self.searches[0]
    }
}

impl Serialize for TuneResult {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        if self.searches.len() > 1 {
            let entry = |search: &Summary| json!({ "stages": search.stages(), "scheme": search.scheme, "tune": search });
            map.serialize_entry("ranking", &Vec::from_iter(self.searches.iter().map(entry)))?;
        }
        map.serialize_entry("scheme", &self.best().scheme)?;
        map.serialize_entry("tune", self.best())?;
        if !self.validation.is_empty() {
            map.serialize_entry("validation", &self.validation)?;
        }
        map.serialize_entry("notes", &self.notes)?;
        map.end()
    }
}

impl Answer for TuneResult {
    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn figures(&self) -> Result<Vec<Figure>> {
        if self.is_of_family {
            return family_figures(self.best());
        }
        let mut figures = search_figures(self.best(), self.measure)?;
        if let Some(first) = self.validation.first() {
            let names = ["start", "start at its best CFL", "tuned"];
            let runs = names.iter().zip(&first.runs);
            let histories: Vec<_> = runs
                .map(|(name, run)| Convergence::flow(name, run))
                .collect();
            figures.extend(convergence_figures(&histories, "density residual")?);
        }
        Ok(figures)
    }

    fn shortfall(&self) -> Option<&Shortfall> {
        self.shortfall.as_ref()
    }
}
