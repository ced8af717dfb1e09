//! The solves that a design is fitted to, and their derivatives.

use super::candidate::{Candidate, Derivatives, smoothers};
use super::goal::SCALINGS;
use super::runs::Runs;
use super::space::Space;
use crate::Result;
use crate::multigrid::algebraic::{ReversePass, Stop, Until};

/// The step of a forward difference. It is long, since the operator may itself be a difference quotient.
const DIFFERENCE_STEP: f64 = 1e-4;

/// A residual below this share of the first is round-off, and says nothing of the coefficients.
const ROUND_OFF: f64 = 1e-15;

/// One of the solves.
#[derive(Clone, Copy)]
pub(super) struct Case {
    /// The factor on every level's steps.
    pub(super) scaling: f64,
    /// Which of the right-hand sides it has.
    side: usize,
}

/// The first is the one that the scaled ones are compared with. Forward differences afford only two.
const CASES: [Case; 4] = [
    Case {
        scaling: 1.0,
        side: 0,
    },
    Case {
        scaling: SCALINGS[1],
        side: 0,
    },
    Case {
        scaling: SCALINGS[0],
        side: 0,
    },
    Case {
        scaling: 1.0,
        side: 1,
    },
];
const DIFFERENCED_CASES: usize = 2;

/// The logarithm of the reduction in one case, and its derivative by each variable.
pub(super) struct Reduction {
    pub(super) case: Case,
    pub(super) logarithm: f64,
    pub(super) gradient: Vec<f64>,
}

/// The cases on one hierarchy.
pub(super) struct Training {
    index: usize,
    /// A right-hand side with no mean, and a smooth one.
    sides: [Vec<f64>; 2],
    /// `None` if a function has no transpose.
    reverse: Option<ReversePass>,
}

impl Training {
    pub(super) fn new(index: usize, runs: &Runs<'_>) -> Result<Self> {
        let (goal, problem) = (runs.goal, &runs.goal.problems[index]);
        Ok(Self {
            index,
            sides: [
                goal.sample(0, 0.0).on(problem)?,
                goal.sample(1, 1.0).on(problem)?,
            ],
            reverse: ReversePass::new(problem, goal.cycle, CASES.len())?,
        })
    }

    /// The most cycles that can be differentiated.
    pub(super) fn most_cycles(&self) -> usize {
        self.reverse
            .as_ref()
            .map_or(usize::MAX, ReversePass::most_cycles)
    }

    /// What so many cycles do in each case. `None` if one overflows.
    pub(super) fn reductions(
        &mut self,
        space: &Space,
        x: &[f64],
        cycles: usize,
        runs: &mut Runs<'_>,
    ) -> Result<Option<Vec<Reduction>>> {
        let Some(reverse) = &mut self.reverse else {
            return self.by_differences(space, x, cycles, runs);
        };
        let norms = runs.goal.problems[self.index].norms();
        let candidate = space.candidate(x);
        let candidates = CASES.map(|case| candidate.with_step(case.scaling));
        let sides = CASES.map(|case| &self.sides[case.side][..]);
        let logarithms = reverse.forward(
            smoothers(&candidates, &norms, CASES.len()),
            &sides,
            cycles,
            runs.monitor,
        )?;
        if logarithms
            .iter()
            .any(|&logarithm| logarithm.is_nan() || logarithm == f64::INFINITY)
        {
            return Ok(None);
        }
        let levels = reverse.reverse(cycles, runs.monitor)?;
        let reduction = |(vector, case): (usize, Case)| {
            let is_exact = logarithms[vector] < 2.0 * ROUND_OFF.ln();
            let gradient = space.gradient(&Derivatives::new(&levels, &norms, vector, case.scaling));
            Reduction {
                case,
                logarithm: logarithms[vector].max(2.0 * ROUND_OFF.ln()),
                gradient: if is_exact {
                    vec![0.0; space.len()]
                } else {
                    gradient
                },
            }
        };
        let reductions = Vec::from_iter(CASES.into_iter().enumerate().map(reduction));
        let is_finite = reductions
            .iter()
            .flat_map(|reduction| &reduction.gradient)
            .all(|slope| slope.is_finite());
        Ok(is_finite.then_some(reductions))
    }

    /// The same by forward differences, which run as the vectors of blocks.
    fn by_differences(
        &self,
        space: &Space,
        x: &[f64],
        cycles: usize,
        runs: &mut Runs<'_>,
    ) -> Result<Option<Vec<Reduction>>> {
        let moved = |variable: usize| {
            let mut x = x.to_vec();
            x[variable] += DIFFERENCE_STEP;
            space.candidate(&x)
        };
        let around =
            Vec::from_iter(std::iter::once(space.candidate(x)).chain((0..x.len()).map(moved)));
        let cases = &CASES[..DIFFERENCED_CASES];
        let scaled = |case: &Case| {
            Vec::from_iter(
                around
                    .iter()
                    .map(|candidate| candidate.with_step(case.scaling)),
            )
        };
        let candidates: Vec<Candidate> = cases.iter().flat_map(scaled).collect();
        let stop = Stop {
            tolerance: 0.0,
            most: cycles,
            until: Until::All,
        };
        let histories = runs.on_hierarchy(
            self.index,
            &candidates,
            &vec![&self.sides[0][..]; candidates.len()],
            stop,
        )?;
        if histories.iter().any(|history| history.has_diverged()) {
            return Ok(None);
        }
        let logarithms = Vec::from_iter(
            histories
                .iter()
                .map(|history| history.last().max(ROUND_OFF * ROUND_OFF).ln()),
        );
        let reduction = |(&case, own): (&Case, &[f64])| Reduction {
            case,
            logarithm: own[0],
            gradient: own[1..]
                .iter()
                .map(|moved| (moved - own[0]) / DIFFERENCE_STEP)
                .collect(),
        };
        Ok(Some(
            cases
                .iter()
                .zip(logarithms.chunks(around.len()))
                .map(reduction)
                .collect(),
        ))
    }
}
