//! The solves that a design is fitted to, and their derivatives.

use super::candidate::{Candidate, Derivatives, smoothers};
use super::goal::SCALINGS;
use super::runs::Runs;
use super::space::Space;
use crate::Result;
use crate::multigrid::algebraic::{History, ReversePass, Stop};
use crate::numeric::add_scaled;

/// The step of a forward difference. It is long, since the operator may itself be a difference quotient.
const DIFFERENCE_STEP: f64 = 1e-4;

/// One of the solves.
#[derive(Clone, Copy)]
struct Case {
    /// The factor on every level's steps.
    scaling: f64,
    /// Which of the right-hand sides it has.
    side: usize,
    /// Its share of the objective.
    share: f64,
}

const fn case(scaling: f64, side: usize, share: f64) -> Case {
    Case {
        scaling,
        side,
        share,
    }
}

/// The solve with longer steps meets an instability first, and so keeps the search away from it.
const CASES: [Case; 4] = [
    case(1.0, 0, 0.55),
    case(1.0, 1, 0.25),
    case(SCALINGS[1], 0, 0.15),
    case(SCALINGS[0], 1, 0.05),
];

/// Forward differences afford only two.
const DIFFERENCED_CASES: [Case; 2] = [case(1.0, 0, 0.8), case(SCALINGS[1], 1, 0.2)];

/// The cases on one hierarchy.
pub(super) struct Training {
    index: usize,
    /// A right-hand side with no mean, and a smooth one.
    sides: [Vec<f64>; 2],
    /// `None` if a function has no transpose.
    reverse: Option<ReversePass>,
    /// The solves of the last evaluation.
    histories: Vec<History>,
}

fn objective(cases: &[Case], histories: &[History]) -> f64 {
    if histories.iter().any(History::has_diverged) {
        return f64::INFINITY;
    }
    cases
        .iter()
        .zip(histories)
        .map(|(case, history)| case.share * history.effort().value)
        .sum()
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
            histories: Vec::new(),
        })
    }

    /// The most cycles that can be differentiated.
    pub(super) fn most_cycles(&self) -> usize {
        self.reverse
            .as_ref()
            .map_or(usize::MAX, ReversePass::most_cycles)
    }

    /// The cycles of the last evaluation's longest solve.
    pub(super) fn cycles_run(&self) -> usize {
        self.histories.iter().map(History::len).max().unwrap_or(0)
    }

    /// The mean logarithm of the cycles that the cases take. It is infinite if one diverges.
    pub(super) fn value(
        &mut self,
        candidate: &Candidate,
        stop: Stop,
        runs: &mut Runs<'_>,
    ) -> Result<f64> {
        let Some(reverse) = &mut self.reverse else {
            self.histories = self.without_tape(std::slice::from_ref(candidate), stop, runs)?;
            return Ok(objective(&DIFFERENCED_CASES, &self.histories));
        };
        let norms = runs.goal.problems[self.index].norms();
        let candidates = CASES.map(|case| candidate.with_step(case.scaling));
        let sides = CASES.map(|case| &self.sides[case.side][..]);
        self.histories = reverse.forward(
            smoothers(&candidates, &norms, CASES.len()),
            &sides,
            stop,
            runs.monitor,
        )?;
        Ok(objective(&CASES, &self.histories))
    }

    /// The gradient of the last [`Self::value`], which was at `x` and finite.
    pub(super) fn gradient(
        &mut self,
        space: &Space,
        x: &[f64],
        stop: Stop,
        runs: &mut Runs<'_>,
    ) -> Result<Vec<f64>> {
        let Some(reverse) = &mut self.reverse else {
            return self.by_differences(space, x, stop, runs);
        };
        let norms = runs.goal.problems[self.index].norms();
        let levels = reverse.reverse(&self.histories, runs.monitor)?;
        let mut gradient = vec![0.0; x.len()];
        for (vector, case) in CASES.iter().enumerate() {
            let own = space.gradient(&Derivatives::new(&levels, &norms, vector, case.scaling));
            add_scaled(&mut gradient, case.share, &own);
        }
        Ok(gradient)
    }

    /// The solves of [`DIFFERENCED_CASES`] for one candidate after another.
    fn without_tape(
        &self,
        candidates: &[Candidate],
        stop: Stop,
        runs: &mut Runs<'_>,
    ) -> Result<Vec<History>> {
        let in_cases = |candidate: &Candidate| {
            DIFFERENCED_CASES.map(|case| {
                (
                    candidate.with_step(case.scaling),
                    &self.sides[case.side][..],
                )
            })
        };
        let (scaled, sides): (Vec<_>, Vec<_>) = candidates.iter().flat_map(in_cases).unzip();
        runs.on_hierarchy(self.index, &scaled, &sides, stop)
    }

    /// Forward differences, which run as the vectors of blocks.
    fn by_differences(
        &self,
        space: &Space,
        x: &[f64],
        stop: Stop,
        runs: &mut Runs<'_>,
    ) -> Result<Vec<f64>> {
        let moved = |variable: usize| {
            let mut x = x.to_vec();
            x[variable] += DIFFERENCE_STEP;
            space.candidate(&x)
        };
        let histories = self.without_tape(&Vec::from_iter((0..x.len()).map(moved)), stop, runs)?;
        let here = objective(&DIFFERENCED_CASES, &self.histories);
        let slope = |own: &[History]| (objective(&DIFFERENCED_CASES, own) - here) / DIFFERENCE_STEP;
        Ok(histories
            .chunks(DIFFERENCED_CASES.len())
            .map(slope)
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::hierarchy::goal::HierarchyGoal;
    use crate::multigrid::algebraic::Until;
    use crate::problem::{
        CoarseSolve, Cycle, CycleKind, Hierarchy, HierarchyOptions, HierarchyProblem, Krylov,
        SparseMatrix,
    };

    /// Convection and diffusion with coefficients that vary, on 130 x 4 unknowns and four levels.
    fn problem(block_sizes: &[usize], coarse_solve: CoarseSolve) -> HierarchyProblem {
        let rows = 520;
        let mut operator = SparseMatrix::new(rows).unwrap();
        for row in 0..rows {
            let speed = 1.0 + (row % 7) as f64 / 7.0;
            for (offset, value) in [(-2, 0.1), (-1, -1.1 - speed), (0, 2.02 + speed), (1, -1.0)] {
                if let Some(column) = row
                    .checked_add_signed(offset)
                    .filter(|&column| column < rows)
                {
                    operator.add(row, column, value.into()).unwrap();
                }
            }
        }
        let mut hierarchy = Hierarchy::new(operator);
        for fine in [rows, rows / 2, rows / 4] {
            let mut merge = SparseMatrix::rectangular(fine, fine / 2).unwrap();
            (0..fine).for_each(|row| merge.add(row, row / 2, 1.0.into()).unwrap());
            hierarchy = hierarchy.with_prolongation(merge);
        }
        let options = HierarchyOptions {
            preconditioner: None,
            block_sizes,
            levels: None,
            coarse_solve,
        };
        HierarchyProblem::new(&hierarchy, &options, &crate::Silent).unwrap()
    }

    #[test]
    fn the_reverse_pass_agrees_with_central_differences() {
        let cases = [
            (
                CycleKind::V,
                [1, 1],
                Krylov::None,
                &[][..],
                CoarseSolve::Direct,
                100,
            ),
            (
                CycleKind::W,
                [2, 0],
                Krylov::None,
                &[4, 2, 5, 1],
                CoarseSolve::Smoother,
                5,
            ),
            (
                CycleKind::F,
                [0, 2],
                Krylov::Gmres,
                &[2, 2, 2],
                CoarseSolve::Direct,
                30,
            ),
            (
                CycleKind::V,
                [1, 1],
                Krylov::Gmres,
                &[],
                CoarseSolve::Direct,
                3,
            ),
        ];
        for (kind, [pre, post], krylov, block_sizes, coarse_solve, most) in cases {
            let cycle = Cycle {
                levels: 4,
                kind,
                pre,
                post,
                krylov,
                coarse_solve,
                ..Cycle::default()
            };
            let goal = HierarchyGoal {
                problems: &[problem(block_sizes, coarse_solve)],
                cycle: &cycle,
                stages: 2,
                tolerance: 1e-5,
                budget: 0,
                seed: 0,
            };
            let stop = Stop {
                tolerance: goal.tolerance,
                most,
                until: Until::All,
            };
            let runs = &mut Runs::new(&goal, &crate::Silent);
            let space = Space::new(&Candidate::uniform(vec![2.6, 1.7], 1.1), &goal);
            let mut training = Training::new(0, runs).unwrap();
            let x = vec![0.01; space.len()];
            training.value(&space.candidate(&x), stop, runs).unwrap();
            let gradient = training.gradient(&space, &x, stop, runs).unwrap();
            for (variable, slope) in gradient.into_iter().enumerate() {
                let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                    let mut x = x.clone();
                    x[variable] += step;
                    training.value(&space.candidate(&x), stop, runs).unwrap()
                });
                let expected = (ahead - behind) / 2e-6;
                assert!(
                    expected != 0.0 && (slope - expected).abs() < 1e-6 + 1e-4 * expected.abs(),
                    "{kind} in {krylov}, variable {variable}: {slope} is not {expected}"
                );
            }
        }
    }
}
