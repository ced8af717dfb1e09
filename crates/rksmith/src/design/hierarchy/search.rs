//! The search from the best rival, by sequential quadratic programming.
//!
//! It minimises the logarithm of the residual after a fixed number of cycles, while the solves with scaled operators must
//! stay close behind. Short solves are cheap and smooth, and long ones show the slow errors, so they grow from phase to phase.

use super::candidate::Candidate;
use super::rivals::{Tuned, best_fixed};
use super::runs::{Runs, score};
use super::space::{Constraint, Space};
use super::training::{Reduction, Training};
use crate::multigrid::algebraic::{History, Until};
use crate::numeric::add_scaled;
use crate::numeric::sqp::{Evaluation, Iterate};
use crate::{Error, Result};

fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

/// Each phase's share of the orders that a solve must gain, and its share of the budget.
const PHASES: [(f64, f64); 3] = [(0.4, 0.25), (0.7, 0.3), (1.0, 0.45)];

/// The cycles that the search may differentiate, as a multiple of those in a solve with the best rival. Each costs about
/// as much as four of that solve's.
const BUDGET: f64 = 20.0;

/// The fewest cycles that the budget is reckoned from, and the most.
const BUDGETED_CYCLES: [f64; 2] = [6.0, 300.0];

/// The fewest and the most cycles of a solve in the search.
const HORIZONS: [usize; 2] = [2, 100];

/// The share of a phase's orders that a solve may lose when the operators are scaled.
const ALLOWED_LOSS: f64 = 0.25;

/// A phase ends when its next step promises less than this share of its orders.
const TOLERANCE: f64 = 2e-4;

/// The program of one phase.
struct Phase<'a, 'b> {
    space: &'a Space,
    trainings: &'a mut [Training],
    runs: &'a mut Runs<'b>,
    /// The cycles of a solve on each hierarchy.
    horizons: Vec<usize>,
    /// The size of the logarithm that those solves should reach.
    scale: f64,
    /// The evaluations that the budget still allows.
    left: usize,
    error: Option<Error>,
}

impl Phase<'_, '_> {
    /// The objective, its gradient and the constraints. `None` if a solve overflows.
    fn terms(&mut self, x: &[f64]) -> Result<Option<(Constraint, Vec<Constraint>)>> {
        let mut constraints = self.space.constraints(&self.space.candidate(x));
        let mut objective = Constraint {
            value: 0.0,
            gradient: vec![0.0; x.len()],
        };
        let hierarchies = self.trainings.len();
        for (training, &cycles) in self.trainings.iter_mut().zip(&self.horizons) {
            let Some(reductions) = training.reductions(self.space, x, cycles, self.runs)? else {
                return Ok(None);
            };
            let (plain, scaled): (Vec<&Reduction>, Vec<_>) =
                reductions.iter().partition(|own| own.case.scaling == 1.0);
            let share = 1.0 / (self.scale * (plain.len() * hierarchies) as f64);
            for own in &plain {
                objective.value += share * own.logarithm;
                add_scaled(&mut objective.gradient, share, &own.gradient);
            }
            for own in scaled {
                let slopes = own.gradient.iter().zip(&plain[0].gradient);
                constraints.push(Constraint {
                    value: (own.logarithm - plain[0].logarithm) / self.scale
                        - knob("RK_LOSS", ALLOWED_LOSS),
                    gradient: slopes
                        .map(|(own, plain)| (own - plain) / self.scale)
                        .collect(),
                });
            }
        }
        Ok(Some((objective, constraints)))
    }

    /// After an error, or at the end of the budget, every point looks infinitely bad. That ends the phase.
    fn evaluate(&mut self, x: &[f64], evaluation: &mut Evaluation) {
        let mut terms = None;
        if self.left > 0 && self.error.is_none() {
            self.left -= 1;
            terms = self.terms(x).unwrap_or_else(|error| {
                self.error = Some(error);
                None
            });
        }
        let Some((objective, constraints)) = terms else {
            evaluation.objective = f64::INFINITY;
            evaluation.rows.values = vec![f64::INFINITY];
            return;
        };
        if knob("RK_LOG", 0.0) > 1.0 {
            eprintln!(
                "  {:.4} viol {:.4}",
                objective.value,
                constraints.iter().map(|c| c.value).fold(0.0, f64::max)
            );
        }
        evaluation.objective = objective.value;
        evaluation.gradient = objective.gradient;
        evaluation.rows.values = constraints
            .iter()
            .map(|constraint| constraint.value)
            .collect();
        let slopes = |variable| {
            constraints
                .iter()
                .map(|constraint| constraint.gradient[variable])
                .collect()
        };
        evaluation.rows.gradients = (0..x.len()).map(slopes).collect();
    }
}

/// The cycles that a history needs for a reduction, within the bounds of a solve in the search.
fn horizon(history: &History, reduction: f64, training: &Training) -> usize {
    // A start that diverges is best mended on short solves.
    let cycles = history
        .cycles_to(reduction)
        .unwrap_or(reduction.log10().abs() * 2.0);
    (cycles.ceil() as usize)
        .clamp(HORIZONS[0], HORIZONS[1])
        .min(training.most_cycles())
}

/// The best two candidates that the phases end with.
pub(super) fn improve(rivals: &[Tuned], runs: &mut Runs<'_>) -> Result<Vec<Candidate>> {
    let goal = runs.goal;
    let start = &rivals[knob("RK_START", 0.0) as usize];
    let space = Space::new(&start.candidate, goal);
    let trainings = (0..goal.problems.len()).map(|index| Training::new(index, runs));
    let mut trainings = trainings.collect::<Result<Vec<_>>>()?;
    let fixed = best_fixed(rivals);
    let solve = |history: &History| {
        history
            .cycles()
            .unwrap_or(f64::INFINITY)
            .clamp(BUDGETED_CYCLES[0], BUDGETED_CYCLES[1])
    };
    let budget = knob("RK_BUDGET", BUDGET) * fixed.histories.iter().map(solve).sum::<f64>();

    let mut iterate = Iterate::new(vec![0.0; space.len()]);
    let mut fastest = start.histories.clone();
    let mut found: Vec<(f64, Candidate)> = Vec::new();
    let mut cycles_left = 0.0;
    let mut phases = PHASES.to_vec();
    if let Ok(text) = std::env::var("RK_PHASES") {
        phases = text
            .split(',')
            .map(|p| {
                let (a, b) = p.split_once(':').unwrap();
                (a.parse().unwrap(), b.parse().unwrap())
            })
            .collect();
    }
    for (number, (orders, share)) in phases.into_iter().enumerate() {
        runs.monitor
            .step("phases of the search", number, PHASES.len(), None)?;
        let reduction = goal.tolerance.powf(orders);
        let horizons = fastest
            .iter()
            .zip(&trainings)
            .map(|(history, training)| horizon(history, reduction, training));
        let horizons = Vec::from_iter(horizons);
        let cost = horizons.iter().sum::<usize>() as f64;
        let allowed = ((cycles_left + share * budget) / cost) as usize;
        let mut phase = Phase {
            space: &space,
            trainings: &mut trainings,
            runs,
            horizons,
            scale: -reduction.ln(),
            left: allowed,
            error: None,
        };
        iterate.minimise(&space.bounds(), TOLERANCE, allowed, |x, evaluation| {
            phase.evaluate(x, evaluation)
        });
        cycles_left = phase.left as f64 * cost;
        let (hz, left) = (phase.horizons.clone(), phase.left);
        phase.error.map_or(Ok(()), Err)?;

        let candidate = space.candidate(&iterate.x);
        let most = Vec::from_iter(
            start
                .histories
                .iter()
                .map(|history| history.len().max(HORIZONS[1])),
        );
        let histories = runs
            .histories(
                std::slice::from_ref(&candidate),
                goal.sample(0, 0.0),
                &most,
                Until::All,
            )?
            .remove(0);
        if knob("RK_LOG", 0.0) > 0.0 {
            eprintln!(
                "phase {number}: horizon {hz:?}, {} of {allowed} evals, {:.2} cycles, {:.3?}",
                allowed - left,
                score(&histories).exp(),
                candidate
            );
        }
        if iterate.x.iter().any(|&x| x != 0.0)
            && candidate.gammas.iter().all(|gamma| gamma[0] > 0.0)
        {
            found.push((score(&histories), candidate));
        }
        if score(&histories) < score(&fastest) {
            fastest = histories;
        }
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(found
        .into_iter()
        .take(2)
        .map(|(_, candidate)| candidate)
        .collect())
}
