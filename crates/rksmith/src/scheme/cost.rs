//! What the parts of a step cost on the clock, in residual evaluations with dissipation.
//!
//! Work units count evaluations alone, which flatters any scheme that does more in a stage. These weights are fixed, so a
//! cost is the same on every machine. They were fitted to the flow solver, and the benchmark `cost` checks them.

use super::{Implicit, ImplicitKind, Placement, ResidualSmoothing, Scheme, Smoother};

/// A residual whose dissipation is taken from an earlier stage.
pub(crate) const WITHOUT_DISSIPATION: f64 = 0.62;
/// A residual with second differences alone.
pub(crate) const FIRST_ORDER: f64 = 0.8;
/// A residual with matrix or preconditioned dissipation.
pub(crate) const MATRIX_DISSIPATION: f64 = 1.5;
/// What the viscous terms add to a residual, and to a factorisation or an explicit time step.
pub(crate) const VISCOUS: f64 = 0.9;
pub(crate) const VISCOUS_FACTORISATION: f64 = 1.5;
pub(crate) const VISCOUS_STEP: f64 = 0.2;
/// One implicit step of the turbulence model.
pub(crate) const TURBULENCE_STEP: f64 = 2.5;
/// Restriction to the next level, and prolongation from it.
pub(crate) const TRANSFERS: f64 = 0.3;
/// Building an implicit operator and factoring it.
pub(crate) const FACTORISATION: f64 = 5.0;
/// Building the matrix time step of a local preconditioner, and applying it in a stage.
pub(crate) const MATRIX_STEP_BUILD: f64 = 8.0;
pub(crate) const MATRIX_STEP: f64 = 0.4;
/// Anderson mixing after a cycle, and what each earlier cycle adds to that.
pub(crate) const MIXING: f64 = 0.8;
pub(crate) const MIXED_CYCLE: f64 = 0.15;

/// Residual smoothing along both axes, implicit and explicit.
const IMPLICIT_SMOOTHING: f64 = 0.45;
const EXPLICIT_SMOOTHING: f64 = 0.6;

/// One symmetric Gauss-Seidel sweep, by points and by lines.
const POINT_SWEEP: f64 = 0.65;
const LINE_SWEEP: f64 = 0.8;
/// What a sweep saves if its blocks are in half precision.
pub(crate) const HALF_PRECISION_SAVING: f64 = 0.2;

/// The part of an implicit stage that does not grow with its sweeps.
const IMPLICIT_UPDATE: f64 = 0.42;

impl ResidualSmoothing {
    /// One application along both axes.
    pub(crate) fn cost(&self) -> f64 {
        if self.kind.is_implicit() {
            IMPLICIT_SMOOTHING
        } else {
            EXPLICIT_SMOOTHING
        }
    }
}

impl Implicit {
    /// The solve and the limited update of one stage.
    pub(crate) fn cost(&self) -> f64 {
        let sweep = match self.kind {
            ImplicitKind::Point => POINT_SWEEP,
            ImplicitKind::Line => LINE_SWEEP,
        };
        IMPLICIT_UPDATE + sweep * self.sweeps as f64
    }
}

impl Smoother {
    /// The cost of `pre` and `post` sweeps on a level. That of a classical smoother is its work.
    pub(crate) fn cost(&self, level: usize, pre: usize, post: usize) -> f64 {
        let Some(scheme) = self.scheme().map(|scheme| scheme.on_level(level)) else {
            return self.work(level, pre, post);
        };
        let filter = scheme
            .smoothing
            .filter(|smoothing| smoothing.placement == Placement::Filter);
        pre as f64 * scheme.step_cost()
            + post as f64 * scheme.post_or_self().step_cost()
            + filter.map_or(0.0, |filter| filter.cost())
    }
}

impl Scheme {
    /// The cost of one step of this smoother alone, with any operator factored already.
    pub(crate) fn step_cost(&self) -> f64 {
        let extra = self.implicit.map_or(0.0, |implicit| implicit.cost())
            + self
                .stage_smoothing()
                .map_or(0.0, |smoothing| smoothing.cost());
        let stage = |k: usize| {
            if self.beta().is_some_and(|beta| beta[k] == 0.0) {
                WITHOUT_DISSIPATION
            } else {
                1.0
            }
        };
        (0..self.stages()).map(|k| stage(k) + extra).sum()
    }
}
