//! The search from the best rival, by sequential quadratic programming on the logarithm of the cycles that a solve takes.
//!
//! Its first phase solves to fewer orders, which is cheaper and smoother. The last one meets the slow errors too.

use super::candidate::Candidate;
use super::goal::HierarchyGoal;
use super::rivals::{Tuned, best_fixed};
use super::runs::{Runs, score};
use super::space::Space;
use super::training::Training;
use crate::multigrid::algebraic::{History, Stop, Until};
use crate::numeric::add_scaled;
use crate::numeric::sqp::{Evaluation, Iterate, Program};
use crate::problem::{HierarchyProblem, Krylov};
use crate::{Error, Result};

/// Each phase's share of the orders that a solve must gain, and the share of the budget that is spent by its end.
const PHASES: [(f64, f64); 2] = [(0.5, 0.5), (1.0, 1.0)];

/// A cycle on the search's block costs about as much as `a + b / (entries in a row)` cycles on one vector, since its vectors
/// share the matrix and nothing else.
const BLOCK_COST: [f64; 2] = [1.25, 5.5];

/// The share of the budget that is left for cycles inside a Krylov method, whose basis takes the rest.
const KRYLOV_SHARE: f64 = 0.55;

/// The fewest cycles that the budget is reckoned from, and the most.
const BUDGETED_CYCLES: [f64; 2] = [6.0, 300.0];

/// A solve in the search is cut short after this many times the cycles that the phase began with, and never takes more than
/// [`MAX_HORIZON`].
const PATIENCE: f64 = 1.15;
const MAX_HORIZON: usize = 100;

/// The cycles for each order that are run from a start that does not converge, which is best mended on short solves.
const MENDING_CYCLES_PER_ORDER: f64 = 2.0;

/// A phase ends when its next step promises to save less than this share of the cycles.
const TOLERANCE: f64 = 1e-4;

/// The factor on the objective, at which the first steps of the SQP solver have about the right length.
const OBJECTIVE_SCALE: f64 = 3.0;

/// The program of one phase. After an error, or at the end of the budget, every point looks infinitely bad, which ends it.
struct Phase<'a, 'b> {
    space: &'a Space,
    trainings: &'a mut [Training],
    runs: &'a mut Runs<'b>,
    /// For each hierarchy.
    stops: Vec<Stop>,
    /// The point that was evaluated last.
    x: Vec<f64>,
    /// The cycles that the budget still allows.
    left: f64,
    error: Option<Error>,
}

impl Phase<'_, '_> {
    /// The mean over the hierarchies.
    fn value(&mut self, candidate: &Candidate) -> Result<f64> {
        let mut sum = 0.0;
        for (training, &stop) in self.trainings.iter_mut().zip(&self.stops) {
            sum += training.value(candidate, stop, self.runs)?;
            self.left -= training.cycles_run() as f64;
        }
        Ok(sum / self.stops.len() as f64)
    }

    fn gradient(&mut self) -> Result<Vec<f64>> {
        let mut mean = vec![0.0; self.x.len()];
        for (training, &stop) in self.trainings.iter_mut().zip(&self.stops) {
            let own = training.gradient(self.space, &self.x, stop, self.runs)?;
            add_scaled(&mut mean, 1.0 / self.stops.len() as f64, &own);
            self.left -= training.cycles_run() as f64;
        }
        Ok(mean)
    }

    /// The result of a step, if the phase can still take one and it succeeds.
    fn attempt<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        if self.left <= 0.0 || self.error.is_some() {
            return None;
        }
        step(self).map_err(|error| self.error = Some(error)).ok()
    }
}

impl Program for Phase<'_, '_> {
    fn evaluate(&mut self, x: &[f64], at: &mut Evaluation) {
        self.x = x.to_vec();
        let candidate = self.space.candidate(x);
        at.objective = OBJECTIVE_SCALE
            * self
                .attempt(|phase| phase.value(&candidate))
                .unwrap_or(f64::INFINITY);
        let constraints = self.space.constraints(&candidate);
        at.rows.values = constraints
            .iter()
            .map(|constraint| constraint.value)
            .collect();
        let slopes = |variable| {
            constraints
                .iter()
                .map(|constraint| constraint.gradient[variable])
                .collect()
        };
        at.rows.gradients = (0..x.len()).map(slopes).collect();
    }

    fn differentiate(&mut self, at: &mut Evaluation) {
        let gradient = at
            .objective
            .is_finite()
            .then(|| self.attempt(Self::gradient))
            .flatten();
        let gradient = gradient.filter(|slopes| slopes.iter().all(|slope| slope.is_finite()));
        // Without a slope, the search has nowhere to go.
        at.gradient = gradient.unwrap_or_else(|| vec![0.0; self.x.len()]);
        at.gradient
            .iter_mut()
            .for_each(|slope| *slope *= OBJECTIVE_SCALE);
    }
}

/// Where the solves of a phase end, if it begins with this history.
fn stop_for(history: &History, reduction: f64, training: &Training) -> Stop {
    let cycles = history
        .cycles_to(reduction)
        .unwrap_or(-MENDING_CYCLES_PER_ORDER * reduction.log10());
    Stop {
        tolerance: reduction,
        most: (1 + (PATIENCE * cycles).ceil() as usize)
            .min(MAX_HORIZON)
            .min(training.most_cycles()),
        until: Until::All,
    }
}

/// The cycles that the search may run, forwards or in reverse, if the best fixed rival has these histories.
fn budget(histories: &[History], goal: &HierarchyGoal<'_>) -> f64 {
    let [fewest, most] = BUDGETED_CYCLES;
    let on_hierarchy = |(history, problem): (&History, &HierarchyProblem)| {
        let matrix = problem.levels()[0].operator.matrix();
        let rows_per_entry = matrix.map_or(0.0, |matrix| {
            matrix.rows() as f64 / matrix.entry_count() as f64
        });
        history.cycles().unwrap_or(most).clamp(fewest, most)
            / (BLOCK_COST[0] + BLOCK_COST[1] * rows_per_entry)
    };
    let share = if goal.cycle.krylov == Krylov::None {
        1.0
    } else {
        KRYLOV_SHARE
    };
    share
        * goal.budget as f64
        * histories
            .iter()
            .zip(goal.problems)
            .map(on_hierarchy)
            .sum::<f64>()
}

/// The candidates that the phases end with. The first of the `rivals` is the start.
pub(super) fn improve(rivals: &[Tuned], runs: &mut Runs<'_>) -> Result<Vec<Candidate>> {
    let goal = runs.goal;
    let start = &rivals[0];
    let space = Space::new(&start.candidate, goal);
    let trainings = (0..goal.problems.len()).map(|index| Training::new(index, runs));
    let mut trainings = trainings.collect::<Result<Vec<_>>>()?;
    let budget = budget(&best_fixed(rivals).histories, goal);

    let mut iterate = Iterate::new(vec![0.0; space.len()]);
    let mut fastest = start.histories.clone();
    let mut found = Vec::new();
    let mut spent = 0.0;
    for (number, (orders, share)) in PHASES.into_iter().enumerate() {
        runs.monitor
            .step("phases of the search", number, PHASES.len(), None)?;
        if let Some(last) = found.last() {
            let most = Vec::from_iter(fastest.iter().map(History::len));
            let histories = runs
                .histories(
                    std::slice::from_ref(last),
                    goal.sample(0, 0.0),
                    &most,
                    Until::All,
                )?
                .remove(0);
            if score(&histories) < score(&fastest) {
                fastest = histories;
            }
        }
        let stop = |(history, training)| stop_for(history, goal.tolerance.powf(orders), training);
        let mut phase = Phase {
            stops: fastest.iter().zip(&trainings).map(stop).collect(),
            space: &space,
            trainings: &mut trainings,
            runs,
            x: Vec::new(),
            left: share * budget - spent,
            error: None,
        };
        iterate.minimise_program(
            &space.bounds(),
            TOLERANCE * OBJECTIVE_SCALE,
            usize::MAX,
            &mut phase,
        );
        spent = share * budget - phase.left;
        phase.error.map_or(Ok(()), Err)?;
        let candidate = space.candidate(&iterate.x);
        if iterate.x.iter().any(|&x| x != 0.0)
            && candidate.gammas.iter().all(|gamma| gamma[0] > 0.0)
        {
            found.push(candidate);
        }
    }
    Ok(found)
}
