//! What a search asks of a solver, and what it is told.

use super::course::{Course, Pace};
use super::{Values, Verdict};
use crate::Scheme;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// A first residual lies far above the start's if it is this many orders higher, a factor of 2. A smaller gap can come
/// from the settings' own effect on the norm, and a solver with a relative tolerance would then stop short of the
/// start's level.
pub(super) const FAR_ABOVE: f64 = 0.3;

/// The prefix of a failure's reason if the run did not crash, but its result was turned down.
const REJECTED: &str = "rejected: ";

/// Marks a reason for failure as a rejection.
pub(super) fn rejection(reason: &str) -> String {
    format!("{REJECTED}{reason}")
}

impl Verdict {
    /// Whether the run ended well, but its answer or its convergence was turned down.
    pub(crate) fn is_rejection(&self) -> bool {
        matches!(self, Self::Failed(reason) if reason.starts_with(REJECTED))
    }
}

/// How a history converged. Each trial's is held against the start's, to find false convergence.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Convergence {
    /// For each column, the logarithm of the residual that the orders count from. Without orders there are none.
    pub(super) origins: Vec<f64>,
    /// A fingerprint of its very first residuals.
    #[serde(default)]
    pub(super) opening: Option<u64>,
    /// Whether its own first residual lay far above the start's, so that the orders count from that one.
    pub(super) began_far_above: bool,
    /// The iterations that it needs to converge, interpolated or extrapolated.
    pub(super) iterations: f64,
    /// Whether it converged far sooner than the start, and then stopped falling.
    pub(super) stalls: bool,
    /// Whether only the first of each step's rows was read.
    pub(super) has_inner_solves: bool,
    /// Whether nearly all of the fall came in the first two iterations.
    pub(super) is_sudden: bool,
    /// The number of time steps in the history, which is 1 for a steady run.
    pub(super) time_steps: usize,
}

/// One run of the solver: one trial on one case.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Task {
    /// The trial's number, from 1.
    pub trial: usize,
    /// Which of the trial's cases this is, from 0.
    pub case: usize,
    /// The scheme, if one is being tuned.
    pub scheme: Option<Scheme>,
    /// The values of the parameters, and those of the case.
    pub values: Values,
    /// A run that will cost more than this cannot win, and may stop with an estimate.
    pub limit: Option<f64>,
    /// How the start converged on this case, once that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) start: Option<Convergence>,
    /// The best run on this case, if this one may be ended for falling behind it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) pace: Option<Pace>,
}

impl Task {
    /// Whether a run has fallen so far behind the best one that it should end. `course` has, for each iteration so far,
    /// the cost up to it and the progress, which goes from 0 at the first residual to 1 at convergence. Tell it with
    /// [`Observation::with_course`] for every run, since the best one's sets the pace.
    pub fn is_behind(&self, course: &[[f64; 2]]) -> bool {
        let points = course.iter().copied();
        self.pace
            .as_ref()
            .is_some_and(|pace| pace.first_behind(points).is_some())
    }

    /// The values as a JSON object, in which numbers are numbers.
    pub fn typed_values(&self) -> serde_json::Value {
        super::typed(&self.values)
    }

    /// The value of that name, if it is a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        crate::io::parse_number(self.values.get(name)?).ok()
    }
}

/// What a run showed. A [`Verdict`] converts into one.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Observation {
    /// Its cost, or why it failed.
    pub verdict: Verdict,
    /// The answers that must not move, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub answers: BTreeMap<String, f64>,
    /// What had to be assumed in reading the run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// How its history converged, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) convergence: Option<Convergence>,
    /// A fingerprint of what the run wrote, where its cost does not show whether two runs were alike.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) output: Option<String>,
    /// The name of a command's folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) folder: Option<PathBuf>,
    /// How its cost grew with its progress.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) course: Option<Course>,
    /// How long it took on the clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) seconds: Option<f64>,
}

impl Observation {
    /// Adds the run's course, as [`Task::is_behind`] takes it. If the verdict is an estimate, the search then makes its
    /// own, from the course of the best run.
    pub fn with_course(mut self, course: &[[f64; 2]]) -> Self {
        self.course = Some(course.iter().copied().collect());
        self
    }

    /// The orders by which this run's origin lies above the start's, if that is more than [`FAR_ABOVE`]. This happens
    /// to a run that began before the start had ended, and so could not count its orders from the start's first
    /// residual.
    pub(super) fn orders_above(&self, start: &Self) -> Option<f64> {
        let (own, start) = self.convergence.as_ref().zip(start.convergence.as_ref())?;
        let pairs = own.origins.iter().zip(&start.origins);
        let known = pairs.filter(|(_, start)| **start > crate::io::LOG_OF_ZERO);
        known
            .map(|(own, start)| own - start)
            .find(|&orders| orders > FAR_ABOVE)
    }

    /// Whether this run was ended early, and began with the same residuals as another.
    pub(super) fn opens_like(&self, other: &Self) -> bool {
        let histories = self.convergence.as_ref().zip(other.convergence.as_ref());
        matches!(self.verdict, Verdict::Estimate(_))
            && histories.is_some_and(|(a, b)| a.opening.is_some() && a.opening == b.opening)
    }

    /// Notes on why a winner's convergence may not be what it seems.
    pub(super) fn doubts(&self, start: &Self) -> Vec<String> {
        let Some((own, of_start)) = self.convergence.as_ref().zip(start.convergence.as_ref())
        else {
            return Vec::new();
        };
        let mut doubts = Vec::new();
        if own.is_sudden && self.answers.is_empty() {
            doubts.push(
                "the result converges within about two iterations. Unless it is a direct solver, that may be false: a tiny \
                 step or a huge first residual looks the same. Check its answer with --keep"
                    .into(),
            );
        }
        if own.stalls && self.answers.is_empty() {
            doubts.push(
                "the result's residual stops falling just after it has converged, so the gain may be false. Ask for more \
                 orders, or check its answer with --keep"
                    .into(),
            );
        }
        if own.time_steps != of_start.time_steps {
            doubts.push(format!(
                "the result's history has {} time steps, and the start's {}; check that both reach the same time",
                own.time_steps, of_start.time_steps
            ));
        }
        doubts
    }
}

impl From<Verdict> for Observation {
    fn from(verdict: Verdict) -> Self {
        Self {
            verdict,
            answers: BTreeMap::new(),
            notes: Vec::new(),
            convergence: None,
            output: None,
            folder: None,
            course: None,
            seconds: None,
        }
    }
}

pub(super) fn start_failed(reason: &str) -> String {
    format!("the start failed: {reason}")
}
