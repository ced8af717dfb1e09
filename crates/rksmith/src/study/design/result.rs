//! The result of a design.

use crate::design::{HierarchyRun, Rival, Score};
use crate::fourier::Metrics;
use crate::problem::Cycle;
use crate::report::{Figure, footprint, fourier_figures, hierarchy_figures};
use crate::study::answer::Answer;
use crate::{Complex64, Problem, Result, Scheme};
use serde::{Serialize, Serializer};

fn with_gap<S: Serializer>(score: &Score, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    let mut fields = serde_json::json!(score);
    fields["gap"] = serde_json::json!(score.gap());
    fields.serialize(serializer)
}

/// The design of one stage count.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Ranked {
    /// The stage count.
    pub stages: usize,
    /// Progress per unit of work; see [`Design::merit`](crate::design::Design::merit).
    pub merit: f64,
    /// The scheme.
    pub scheme: Scheme,
    /// Its objective.
    #[serde(serialize_with = "with_gap")]
    pub objective: Score,
}

/// What a design has cost and what it saves, in this library's own solver on the first hierarchy. Unlike every other figure,
/// these change from run to run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Timing {
    /// The time of the whole job.
    pub design_seconds: f64,
    /// That of a solve with the design.
    pub solve_seconds: f64,
    /// That of a solve with [`DesignResult::rival`].
    pub rival_seconds: Option<f64>,
    /// The solves whose savings pay for the design. `None` if there are no savings, or no rival.
    pub payback_solves: Option<f64>,
}

/// What was measured of a design on hierarchies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HierarchyResult {
    /// One for each hierarchy, in the order in which they were given.
    pub runs: Vec<HierarchyRun>,
    /// The reduction of the residual that every solve was counted to.
    pub tolerance: f64,
    /// The times.
    pub timing: Timing,
}

/// The fields of the first run stand at the top. If there are several, all stand under `hierarchies`.
impl Serialize for HierarchyResult {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut fields = serde_json::json!(self.runs[0]);
        if self.runs.len() > 1 {
            fields["hierarchies"] = serde_json::json!(self.runs);
        }
        fields["tolerance"] = self.tolerance.into();
        fields["timing"] = serde_json::json!(self.timing);
        fields.serialize(serializer)
    }
}

/// The result of [`design`](crate::study::design).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DesignResult {
    /// Every stage count that has a design, best first. It is empty if only one was asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ranking: Vec<Ranked>,
    /// The best scheme.
    pub scheme: Scheme,
    /// What is predicted for it on [`Self::problem`].
    pub metrics: Metrics,
    /// Its objective.
    #[serde(serialize_with = "with_gap")]
    pub objective: Score,
    /// The best that known smoothers can do. On a hierarchy, it is the best polynomial whose weight was not tuned.
    pub rival: Option<Rival>,
    /// The best of each family of them, the strongest first.
    pub rivals: Vec<Rival>,
    /// Only a design on hierarchies has it.
    #[serde(flatten)]
    pub measured: Option<HierarchyResult>,
    /// The problems, in words.
    #[serde(skip)]
    pub label: String,
    /// How many problems it was designed for.
    #[serde(skip)]
    pub problems: usize,
    /// The one on which it does worst; of several hierarchies, the first.
    #[serde(skip)]
    pub problem: Problem,
    /// The cycle.
    #[serde(skip)]
    pub cycle: Cycle,
    /// The order of accuracy that was demanded.
    #[serde(skip)]
    pub order: usize,
    pub(super) notes: Vec<String>,
}

impl DesignResult {
    /// The footprint of [`Self::problem`], as [`Analysed::footprint`](crate::study::Analysed::footprint) gives it.
    pub fn footprint(&self) -> Result<Vec<Complex64>> {
        footprint(&self.scheme, &self.problem)
    }
}

impl Answer for DesignResult {
    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn figures(&self) -> Result<Vec<Figure>> {
        let Self {
            scheme,
            problem,
            cycle,
            ..
        } = self;
        match &self.measured {
            Some(measured) => {
                hierarchy_figures(scheme, &measured.runs[0], &self.rivals, problem, cycle)
            }
            None => fourier_figures(&[("design", scheme)], problem, cycle),
        }
    }
}
