//! Improving a solver by running it: the built-in flow solver, a command, or any function.
//!
//! One search serves a scheme, a solver's parameters, or both. [`tune`] runs it for a scheme on a [`Solver`], and
//! [`Tuner`](crate::study::Tuner) lets its caller do the runs.
//!
//! To read the code, start with `search`. It draws its candidates from a `space`, chooses among them with a `model`, and
//! keeps its trials in a `journal`. `solvers` has the two kinds of solver that we know how to run, and
//! `presets` drafts a search from a user's own case. `family` is the search for flows that are drawn afresh for every
//! comparison.

mod course;
pub(crate) mod family;
mod journal;
mod model;
mod presets;
mod search;
mod solvers;
mod space;
mod task;

pub use family::Family;
pub use journal::{Fingerprints, journal_name};
pub(crate) use journal::{
    best_of_journal, knows_its_files, name_for as journal_name_for, retire_if_stale,
};
pub(crate) use presets::{Knowledge, built_in_text, draft};
pub(crate) use search::Tuner;
pub use search::budget::TimeBudget;
pub use search::driver::tune;
pub(crate) use search::specification::Specification;
pub(crate) use search::summary::Setting;
pub use search::summary::{CaseResult, Failures, Summary};
pub(crate) use solvers::command::{
    Answer, Measurement, Pattern, SCHEME_PLACEHOLDERS, Target, link,
};
pub use solvers::command::{CommandSolver, HistoryCost};
pub use solvers::flow::{FlowCase, FlowSolver};
pub(crate) use space::parameter::typed;
pub use space::parameter::{Case, Keep, Parameter, Values};
pub(crate) use space::rules::Rules;
pub use task::{Observation, Task};

use crate::error::named_enum;
use crate::{Monitor, Problem, Result, Scheme};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

named_enum! {
    /// Something that tuning may change. Dissipation is not among them, since it changes the answer.
    Variable, "variable" {
        /// Every alpha but the last.
        Alpha = "alpha",
        /// Every beta but the first and those that are zero.
        Beta = "beta",
        /// The CFL number.
        Cfl = "cfl",
        /// The strength of residual smoothing; `cirs-unscaled` is added to a scheme that has none.
        Epsilon = "epsilon",
        /// The weight of an implicit scheme's Jacobian. It sets that scheme's step, so the CFL number then varies only with it.
        Eta = "eta",
        /// Both cutoffs of an implicit scheme.
        Cutoff = "cutoff",
        /// Gives coarse levels their own values of the others.
        Coarse = "coarse",
        /// Gives the post-smoother its own values of the others, but for epsilon.
        Post = "post",
        /// On a family of flows, the scheme's [`Strategy`](crate::scheme::Strategy).
        Strategy = "strategy",
    }
}

named_enum! {
    /// What a run costs. The first two are the flow solver's, and the others a command's.
    Measure, "cost" {
        /// [`FlowRun::cost`](crate::flow::FlowRun::cost), which follows the time on the clock.
        Cost = "cost",
        /// [`FlowRun::work_units`](crate::flow::FlowRun::work_units).
        Work = "work",
        /// The iterations until the residual has fallen far enough.
        Iterations = "iterations",
        /// The seconds of processor time, of the command and all that it starts.
        Cpu = "cpu",
        /// The seconds on the clock.
        Wall = "wall",
        /// A number that the command prints.
        Printed = "printed",
    }
}

impl Measure {
    pub(crate) fn is_time(self) -> bool {
        matches!(self, Self::Cpu | Self::Wall)
    }
}

/// What a trial showed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The run finished at this cost. Lower is better.
    Cost(f64),
    /// The run was converging when it ended, and would have cost about this.
    Estimate(f64),
    /// The run crashed, diverged or timed out, for this reason.
    Failed(String),
}

impl Verdict {
    /// The cost or its estimate.
    pub fn value(&self) -> Option<f64> {
        match *self {
            Self::Cost(value) | Self::Estimate(value) => Some(value),
            Self::Failed(_) => None,
        }
    }

    /// The cost or its estimate, where a failure is infinitely bad.
    fn score(&self) -> f64 {
        self.value().unwrap_or(f64::INFINITY)
    }

    /// Turns a cost that is not finite into a failure.
    fn checked(self) -> Self {
        match self.value() {
            Some(value) if !value.is_finite() => Self::Failed(format!("the cost is {value}")),
            _ => self,
        }
    }

    /// Orders finished runs by their costs, and then the others.
    fn rank(&self, other: &Self) -> std::cmp::Ordering {
        let is_unfinished = |verdict: &Self| !matches!(verdict, Self::Cost(_));
        let by_cost = self.score().total_cmp(&other.score());
        is_unfinished(self).cmp(&is_unfinished(other)).then(by_cost)
    }
}

/// What a solver is asked to run.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The scheme.
    pub scheme: &'a Scheme,
    /// The trial's number, from 1.
    pub number: usize,
    /// A run that will cost more than this is of no use, and may stop with an estimate.
    pub limit: Option<f64>,
    /// Polled so that a run can end with [`crate::Error::Cancelled`].
    pub monitor: &'a dyn Monitor,
}

/// Anything that gives a scheme a cost. It may be called from several threads at once.
pub trait Solver: Sync {
    /// Runs one trial. An error ends the search, so a run that merely fails is a [`Verdict::Failed`].
    fn run(&self, request: Request<'_>) -> Result<Verdict>;

    /// Everything but the scheme that the cost depends on. A journal is replayed only for the same text.
    fn description(&self) -> String {
        String::new()
    }

    /// The files that the cost depends on. A journal is not replayed once one of them has changed.
    fn fingerprints(&self) -> Fingerprints {
        Fingerprints::new()
    }

    /// Whether a run only waits for another process. All of [`TuneOptions::jobs`] then run at once, whatever the threads.
    fn is_external(&self) -> bool {
        false
    }

    /// What the solver had to assume in its runs so far.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }

    /// Runs one task of a search. A command tells more of a run than its verdict, and takes parameters too.
    #[doc(hidden)]
    fn observe(&self, task: &Task, monitor: &dyn Monitor) -> Result<Observation> {
        let no_scheme = || crate::error::invalid!("this solver takes only a scheme");
        let request = Request {
            scheme: task.scheme.as_ref().ok_or_else(no_scheme)?,
            number: task.trial,
            limit: task.limit,
            monitor,
        };
        self.run(request).map(Observation::from)
    }

    /// Frees what a run that no longer matters has left in its folder.
    #[doc(hidden)]
    fn discard(&self, _folder: &std::path::Path) {}

    /// What to check if the values have no effect.
    #[doc(hidden)]
    fn wiring_advice(&self) -> Option<String> {
        None
    }
}

impl<F: Fn(&Scheme) -> Result<Verdict> + Sync> Solver for F {
    fn run(&self, request: Request<'_>) -> Result<Verdict> {
        self(request.scheme)
    }
}

/// The settings of [`tune`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TuneOptions {
    /// The most trials, the start's and the final checks included. Default 50.
    pub budget: usize,
    /// What may change. Default the alphas, the betas and the CFL number.
    pub vary: Vec<Variable>,
    /// Searches among schemes of this many stages, and not the start's.
    pub stages: Option<usize>,
    /// Gives coarse levels a scheme of this many stages. It needs [`Variable::Coarse`].
    pub coarse_stages: Option<usize>,
    /// A Fourier model of the solver's finest level. With one, no trial is spent on a scheme that it finds unstable.
    pub model: Option<Problem>,
    /// The same for coarse levels, with the factor on their CFL number where they have no scheme of their own.
    pub coarse_model: Option<(Problem, f64)>,
    /// Further schemes to start from.
    pub starts: Vec<Scheme>,
    /// The trials that are chosen, and may run, at once. Default 1.
    pub jobs: usize,
    /// Seeds the search. The result does not depend on the number of threads.
    pub seed: u64,
    /// The file in which every finished trial is kept, and from which a search resumes.
    pub journal: Option<PathBuf>,
}

impl Default for TuneOptions {
    fn default() -> Self {
        Self {
            budget: 50,
            vary: vec![Variable::Alpha, Variable::Beta, Variable::Cfl],
            stages: None,
            coarse_stages: None,
            model: None,
            coarse_model: None,
            starts: Vec::new(),
            jobs: 1,
            seed: 0,
            journal: None,
        }
    }
}

/// One run of the solver.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trial {
    /// What was run.
    pub scheme: Scheme,
    /// What came of it.
    pub verdict: Verdict,
}

/// The result of [`tune`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tuned {
    /// The winner. It is never worse than the start.
    #[serde(skip)]
    pub scheme: Scheme,
    /// The cost of the start as it was given or, if that failed, at the lower CFL number at which it did not.
    pub initial_cost: f64,
    /// The winner's cost.
    pub best_cost: f64,
    /// The number of trials, those from the journal included.
    pub trials: usize,
    /// The start's own best CFL number; the given one if that was not varied.
    pub baseline_cfl: f64,
    /// The start at that CFL number. Where eta varies, it is lowered in the same proportion.
    #[serde(skip)]
    pub baseline: Scheme,
    /// The start's cost at that CFL number.
    pub baseline_cost: f64,
    /// Whether the winner was seen to converge at a 5% higher CFL number and, where eta varies, one as much lower.
    pub has_margin: bool,
    /// The trials that failed.
    pub failed: usize,
    /// The trials that came from the journal.
    pub resumed: usize,
    /// The candidates that Fourier analysis turned down without a trial.
    pub rejected: usize,
    /// Whether the monitor stopped the search early.
    pub interrupted: bool,
    /// Every trial, in order.
    #[serde(skip)]
    pub history: Vec<Trial>,
    /// What a user of the winner should know.
    #[serde(skip)]
    pub notes: Vec<String>,
}
