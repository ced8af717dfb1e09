//! Tuning on a family of flows, from which every comparison draws new ones.
//!
//! A scheme that is tuned on a few flows fits those. Here no flow is used twice, so there is nothing to fit but the family.
//! That takes thousands of cheap, noisy runs in some thirty dimensions, which suits an evolution strategy and not the
//! model of the other search. The two share their coordinates, their Fourier starts and their kind of journal.
//!
//! Start with [`tune_family`]. [`ranges`] reads a family, [`search`] varies the [`moves`] and the [`constants`], and
//! [`bench`] does its runs.

mod bench;
mod constants;
mod moves;
mod ranges;
mod search;

pub(crate) use ranges::Drawn;
pub use ranges::Family;

use super::{CaseResult, Summary, TuneOptions};
use crate::error::require;
use crate::{Error, Monitor, Result, Scheme};
use bench::{Bench, Halt};
use search::Search;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A run of the final check ends at this multiple of the start's cost.
const CHECK_PATIENCE: f64 = 10.0;

/// The two sequences of flows, which a seed fixes.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Search,
    Check,
}

/// One scheme on one flow.
pub(crate) struct Job<'a, F> {
    pub(crate) flow: &'a F,
    pub(crate) scheme: &'a Scheme,
    /// The cost at which the run is ended.
    pub(crate) limit: Option<f64>,
}

/// What came of a job.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Run {
    /// What it spent, in all its attempts.
    pub(crate) cost: f64,
    pub(crate) converged: bool,
    /// The share of the orders that its last attempt made.
    pub(crate) progress: f64,
}

impl Run {
    /// Stands for a run on a flow that has no mesh.
    pub(crate) const IMPOSSIBLE: Self = Self {
        cost: 1.0,
        converged: false,
        progress: 0.0,
    };

    pub(crate) fn is_plausible(&self) -> bool {
        self.cost > 0.0 && self.cost.is_finite() && (0.0..=1.0).contains(&self.progress)
    }

    /// Its cost over the start's. A run that did not converge counts as its limit, which was `patience` times that, and
    /// up to twice as much the less far it came.
    fn share_of(&self, start_cost: f64, patience: f64) -> f64 {
        if self.converged {
            self.cost / start_cost
        } else {
            patience * (2.0 - self.progress)
        }
    }
}

/// Where flows come from, and what runs them.
pub(crate) trait Flows {
    /// Its text holds all that tells it from the others.
    type Flow: std::fmt::Display;

    /// All else that a run's cost depends on.
    fn description(&self) -> String;
    /// The flows with these numbers, which are the same whenever they are asked for.
    fn draw(&self, stream: Stream, numbers: Range<usize>) -> Result<Vec<Self::Flow>>;
    /// One run for each job, in their order.
    fn run(&self, jobs: &[&Job<'_, Self::Flow>], monitor: &dyn Monitor) -> Result<Vec<Run>>;
}

/// What holds of some of a family's runs, and so which constants are worth varying.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traits {
    pub(crate) is_implicit: bool,
    pub(crate) has_coarse_jst: bool,
    pub(crate) is_viscous: bool,
    pub(crate) is_turbulent: bool,
}

/// The settings of [`tune_family`].
pub(crate) struct FamilyOptions {
    /// What varies, the Fourier models, the seed, the journal, and as the budget the most runs before the check.
    pub(crate) tune: TuneOptions,
    /// The stage counts that the finest level may have.
    pub(crate) stages: Vec<usize>,
    /// The same for coarse levels; empty if they are left alone.
    pub(crate) coarse_stages: Vec<usize>,
    pub(crate) has_fixed_cycle: bool,
    pub(crate) has_fixed_post: bool,
    pub(crate) traits: Traits,
    pub(crate) check_flows: usize,
}

/// Runs the winner on flows that the search never drew, and writes the gains into its summary.
fn check<F: Flows>(
    bench: &mut Bench<'_, F>,
    winner: &Scheme,
    count: usize,
    summary: &mut Summary,
) -> std::result::Result<(), Halt> {
    bench.begin_check();
    let flows = bench.fresh(count)?;
    let runs = bench.compare(&[winner], &flows, CHECK_PATIENCE)?.remove(0);
    let mut logs = [0.0; 2];
    let mut worst = f64::INFINITY;
    for (reference, run) in flows.iter().zip(&runs) {
        let share = run.share_of(reference.cost, CHECK_PATIENCE);
        logs[0] += reference.cost.ln();
        logs[1] += (share * reference.cost).ln();
        worst = worst.min(1.0 / share);
        summary.cases.push(CaseResult {
            case: reference.flow.to_string(),
            tuned_on: false,
            initial_cost: Some(reference.cost),
            best_cost: run.converged.then_some(run.cost),
            gain: run.converged.then_some(1.0 / share),
        });
    }
    let [start, tuned] = logs.map(|sum| (sum / count as f64).exp());
    set_costs(summary, start, tuned);
    summary.worst_gain = Some(worst);
    let failed = runs.iter().filter(|run| !run.converged).count();
    summary.notes.extend((failed > 0).then(|| {
        format!(
            "on {failed} of the {count} unseen flows the tuned scheme has not converged at {CHECK_PATIENCE} times the \
             start's cost; the gains count at least that for them"
        )
    }));
    Ok(())
}

fn set_costs(summary: &mut Summary, start: f64, tuned: f64) {
    summary.initial_cost = start;
    summary.baseline_cost = start;
    summary.best_cost = tuned;
    summary.gain = Some(start / tuned);
}

/// Improves a scheme on a family, from `first`, and measures the gain over `start`. If the monitor stops it once its best
/// scheme has been measured, the summary has the best so far, unchecked.
pub(crate) fn tune_family(
    [start, first]: [&Scheme; 2],
    flows: &impl Flows,
    options: &FamilyOptions,
    monitor: &dyn Monitor,
) -> Result<Summary> {
    let TuneOptions {
        budget, journal, ..
    } = &options.tune;
    let bench = Bench::open(flows, start, *budget, journal.as_deref(), monitor)?;
    let mut search = Search::new(bench, first.clone(), options, monitor);
    let Err(mut halt) = search.run();
    let tally = search.bench.tally;
    let mut summary = Summary {
        scheme: Some(search.best.clone()),
        trials: tally.runs,
        failed: tally.failed,
        resumed: tally.resumed,
        progress: search.progress,
        ..Summary::default()
    };
    summary.notes.extend((tally.skipped > 0).then(|| {
        format!("{} of the flows that were drawn were passed over, since they have no mesh or the start does not converge on them", tally.skipped)
    }));
    let last_gain = summary.progress.last().map(|&[_, gain]| gain);
    if let Halt::Spent = halt {
        let is_allowed =
            |counts: &[usize], own: &Scheme| counts.is_empty() || counts.contains(&own.stages());
        require!(
            is_allowed(&options.stages, &search.best)
                && is_allowed(&options.coarse_stages, search.best.on_level(1)),
            "a budget of {budget} runs is too small to choose among schemes of those stages; give a larger one"
        );
        summary.notes.extend(last_gain.is_none().then(|| {
            "the budget ended while the structure was chosen, so no coefficient was tuned; a larger one carries this search on".into()
        }));
        match check(
            &mut search.bench,
            &search.best,
            options.check_flows,
            &mut summary,
        ) {
            Ok(()) => {
                summary.notes.extend(summary.gain.filter(|&gain| gain <= 1.0).map(|_| {
                    "the result is no better than the start on unseen flows; keep the start, or give a larger budget".into()
                }));
                return Ok(summary);
            }
            Err(later) => halt = later,
        }
    }
    match (halt, last_gain) {
        (Halt::Error(Error::Cancelled), Some(gain)) => {
            summary.interrupted = true;
            set_costs(&mut summary, search.start_cost, search.start_cost / gain);
            summary.notes.push(
                "the result is unchecked: its costs are the last that were measured, on a few flows only"
                    .into(),
            );
            Ok(summary)
        }
        (Halt::Error(error), _) => Err(error),
        (Halt::Spent, _) => unreachable!("the check has no budget"),
    }
}
