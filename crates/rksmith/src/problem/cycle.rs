//! The multigrid cycle, described once for the analysis and for both solvers.

use super::Discretisation;
use crate::error::{named_enum, require, require_positive};
use crate::limits;
use crate::scheme::{CoarseSolve, CycleKind, Krylov};
use crate::{Result, Smoother};

named_enum! {
    /// How residuals and corrections move between levels.
    Transfer, "transfer" {
        /// Full weighting and linear interpolation between nodes.
        Linear = "linear",
        /// Averaging over merged cells, and constant interpolation.
        Agglomeration = "agglomeration",
    }
}

/// A multigrid cycle. The default has two levels, one pre- and one post-smoothing, linear transfers and a
/// direct coarse solve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cycle {
    /// The number of grids. With 1 there is only smoothing.
    pub levels: usize,
    /// V, W or F.
    pub kind: CycleKind,
    /// Sweeps before the coarse-grid correction.
    pub pre: usize,
    /// Sweeps after it.
    pub post: usize,
    /// Pre-smoothing sweeps on the second, third, ... level, where they differ from `pre`. The last one repeats.
    pub coarse_pre: Vec<usize>,
    /// The transfer operators.
    pub transfer: Transfer,
    /// What is done on the coarsest level.
    pub coarse_solve: CoarseSolve,
    /// Other stencils for the coarse levels. Viscosity, time step and grid stay those of the problem.
    pub coarse_model: Option<Discretisation>,
    /// Each level's CFL number over that of the next finer level. Default 1.
    pub cfl_ratio: f64,
    /// Only a hierarchy has one.
    pub(crate) krylov: Krylov,
    /// On a hierarchy, a weight on every correction that goes before a scheme's own.
    pub(crate) weight: Option<f64>,
}

impl Default for Cycle {
    fn default() -> Self {
        Self {
            levels: 2,
            kind: CycleKind::V,
            pre: 1,
            post: 1,
            coarse_pre: Vec::new(),
            transfer: Transfer::Linear,
            coarse_solve: CoarseSolve::Direct,
            coarse_model: None,
            cfl_ratio: 1.0,
            krylov: Krylov::None,
            weight: None,
        }
    }
}

impl Cycle {
    /// The Krylov method round the cycle of a hierarchy.
    pub fn krylov(&self) -> Krylov {
        self.krylov
    }

    pub(crate) fn validate(&self, problem: Option<&Discretisation>) -> Result<()> {
        limits::LEVELS.require("the number of levels", self.levels as f64)?;
        for &sweeps in [self.pre, self.post].iter().chain(&self.coarse_pre) {
            limits::SMOOTHING_STEPS.require("the number of smoothing sweeps", sweeps as f64)?;
        }
        require!(
            self.pre + self.post > 0,
            "a cycle needs at least one pre- or post-smoothing"
        );
        require_positive("the CFL ratio between levels", self.cfl_ratio)?;
        if let (Some(coarse), Some(fine)) = (&self.coarse_model, problem) {
            require!(
                coarse.dim() == fine.dim(),
                "the coarse model is {}D but the problem is {}D",
                coarse.dim(),
                fine.dim()
            );
            require!(
                coarse.order() == fine.order(),
                "the coarse model is a derivative of order {} but the problem is one of order {}",
                coarse.order(),
                fine.order()
            );
            let [own, needed] = [coarse, fine].map(Discretisation::symmetry);
            require!(
                own.mirrored >= needed.mirrored && own.swapped >= needed.swapped,
                "in 3D the coarse model must have the symmetries of the problem"
            );
        }
        problem.map_or(Ok(()), |fine| {
            fine.require_diagonals(self.levels, self.coarse_model.as_ref())
        })
    }

    /// The pre-smoothing sweeps on a level, where 0 is the finest.
    pub(crate) fn pre_on(&self, level: usize) -> usize {
        self.coarse_pre
            .iter()
            .take(level)
            .next_back()
            .copied()
            .unwrap_or(self.pre)
    }

    /// The factor on a scheme's CFL number on a level.
    pub(crate) fn cfl_scale(&self, level: usize) -> f64 {
        self.cfl_ratio.powi(level as i32)
    }

    /// Whether a level is solved exactly.
    pub(crate) fn solves(&self, level: usize) -> bool {
        level > 0 && level + 1 == self.levels && self.coarse_solve == CoarseSolve::Direct
    }

    /// The cycles that are run on the level below `level`, during a cycle of this `kind`. The coarsest level is
    /// visited once for each correction.
    pub(crate) fn visits(&self, level: usize, kind: CycleKind) -> &'static [CycleKind] {
        use CycleKind::{F, V, W};
        match kind {
            _ if level + 1 >= self.levels => &[],
            _ if level + 2 == self.levels => &[V],
            V => &[V],
            W => &[W, W],
            F => &[F, V],
        }
    }

    /// The work of a cycle as Table 3 of Birken, Bull and Jameson (2016) counts it: the finest level's smoothing and
    /// its residual for restriction.
    pub fn fine_work(&self, smoother: &Smoother) -> f64 {
        smoother.work(0, self.pre, self.post) + f64::from(u8::from(self.levels > 1))
    }

    /// The work of a cycle on all levels, in residual evaluations on the finest. A direct solve is not counted.
    pub(crate) fn total_work(&self, smoother: &Smoother, dim: usize) -> f64 {
        self.work_on(smoother, &|_| f64::from(1u8 << dim))
    }

    /// [`Self::total_work`] where `ratio` says how many times the work of a level is that of the next.
    pub(crate) fn work_on(&self, smoother: &Smoother, ratio: &dyn Fn(usize) -> f64) -> f64 {
        self.effort_from(0, self.kind, ratio, &|level| {
            smoother.work(level, self.pre_on(level), self.post)
        })
    }

    /// [`Self::total_work`] with the weights of [`crate::scheme::cost`].
    pub(crate) fn total_cost(&self, smoother: &Smoother, dim: usize) -> f64 {
        self.effort_from(0, self.kind, &|_| f64::from(1u8 << dim), &|level| {
            smoother.cost(level, self.pre_on(level), self.post)
        })
    }

    /// The work or cost of a cycle that starts on `level`, in units of that level. `smoothing` gives that of all of a
    /// level's smoothing in one visit.
    fn effort_from(
        &self,
        level: usize,
        kind: CycleKind,
        ratio: &dyn Fn(usize) -> f64,
        smoothing: &dyn Fn(usize) -> f64,
    ) -> f64 {
        if self.solves(level) {
            return 0.0;
        }
        let visits = self.visits(level, kind);
        let below: f64 = visits
            .iter()
            .map(|&kind| self.effort_from(level + 1, kind, ratio, smoothing) / ratio(level))
            .sum();
        let residual = f64::from(u8::from(!visits.is_empty()));
        smoothing(level) + residual + below
    }
}
