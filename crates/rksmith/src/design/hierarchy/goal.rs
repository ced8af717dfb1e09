//! What a design on hierarchies is for.

use crate::error::require;
use crate::multigrid::algebraic::{CycleCount, History, Sample, cycle_work};
use crate::problem::{Cycle, HierarchyProblem};
use crate::scheme::{Multilevel, NORM_MARGIN, Scaling, require_stages};
use crate::{Result, Scheme, Smoother};

/// The most stages. A step sums the powers of the operator, whose round-off grows about sixfold with each.
const MAX_STAGES: usize = 12;

/// With this budget for the search, a whole design costs up to about twice as much.
pub(crate) const USUAL_BUDGET: usize = 70;

/// The factors on every level's D^-1 A under which a design must still converge.
pub(super) const SCALINGS: [f64; 2] = [0.97, 1.03];

pub(crate) struct HierarchyGoal<'a> {
    /// One design serves them all.
    pub(crate) problems: &'a [HierarchyProblem],
    pub(crate) cycle: &'a Cycle,
    pub(crate) stages: usize,
    /// The reduction of the residual at which a solve ends.
    pub(crate) tolerance: f64,
    /// What the search may cost, in solves with the best fixed rival.
    pub(crate) budget: usize,
    pub(crate) seed: u64,
}

impl HierarchyGoal<'_> {
    pub(crate) fn validate(&self) -> Result<()> {
        require!(
            self.stages <= MAX_STAGES,
            "a design on a hierarchy has at most {MAX_STAGES} stages, not {}; use more sweeps for a higher degree",
            self.stages
        );
        require_stages(self.stages)?;
        self.problems
            .iter()
            .try_for_each(|problem| problem.require_cycle(self.cycle))
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        self.problems.iter().all(HierarchyProblem::is_symmetric)
    }

    /// Whether any level but a finest one is smoothed.
    pub(crate) fn smooths_coarse_levels(&self) -> bool {
        self.problems
            .iter()
            .any(|problem| problem.spectra().len() > 1)
    }

    /// The right-hand side of this number among those that searches and checks use.
    pub(super) fn sample(&self, number: usize, mean: f64) -> Sample {
        Sample {
            seed: self.seed,
            stream: 1 + number,
            mean,
        }
    }

    /// The counts of a smoother, from its history on each hierarchy.
    pub(super) fn counts(&self, smoother: &Smoother, histories: &[History]) -> Vec<CycleCount> {
        let each = self.problems.iter().zip(histories);
        each.map(|(problem, history)| history.count(cycle_work(smoother, problem, self.cycle)))
            .collect()
    }

    /// A scheme for the first hierarchy, with its weights, its scaling and its cycle.
    pub(super) fn completed(&self, scheme: Scheme, weights: [f64; 2]) -> Scheme {
        let (problem, cycle) = (&self.problems[0], self.cycle);
        let scaling = Scaling {
            preconditioner: problem.preconditioner(),
            largest_eigenvalue: self
                .is_symmetric()
                .then(|| NORM_MARGIN * problem.norms()[0]),
        };
        scheme
            .with_scaling(Some(scaling))
            .with_multilevel(Some(Multilevel {
                weights,
                levels: cycle.levels,
                norms: problem.norms(),
                block_sizes: problem.block_sizes(),
                cycle: cycle.kind,
                pre: [&[cycle.pre][..], &cycle.coarse_pre].concat(),
                post: cycle.post,
                coarse_solve: cycle.coarse_solve,
                krylov: cycle.krylov,
            }))
    }
}
