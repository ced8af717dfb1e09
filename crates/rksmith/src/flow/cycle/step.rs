//! The three ways to turn a stage's residual into a change of state: a scalar time step, a matrix one, or implicit sweeps.

use super::dissipation::has_matrix_dissipation;
use super::local::MatrixStep;
use super::smoothing::finish_stage;
use super::stages::Stages;
use crate::Scheme;
use crate::flow::FlowOptions;
use crate::flow::implicit::Sweeper;
use crate::flow::kernel::Pass;
use crate::flow::mesh::field::Field;
use crate::flow::mesh::geometry::Geometry;
use crate::flow::physics::gas::{ACOUSTIC_FLOOR, CONVECTIVE_FLOOR};
use crate::flow::viscous::Properties;
use crate::scheme::cost;

/// Factors on a scheme's step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct StepScale {
    /// The factor on the CFL number.
    pub(crate) cfl: f64,
    /// The divisor of an implicit scheme's eta.
    pub(crate) eta_divisor: f64,
}

/// What turns a stage's residual into its change of state.
pub(super) enum Step {
    /// A local time step, which the kernel applies.
    Scalar,
    /// A local preconditioner: block-Jacobi, Turkel's, or both.
    Matrix(MatrixStep),
    /// The Gauss-Seidel sweeps of an RK/implicit scheme.
    Implicit(Box<Sweeper>),
}

impl Step {
    /// The step of level `index`, which runs `scheme`.
    pub(super) fn new(
        scheme: &Scheme,
        geometry: &Geometry,
        index: usize,
        least_beta_squared: f64,
        options: &FlowOptions,
    ) -> Self {
        let is_block_jacobi =
            has_matrix_dissipation(options, index) && options.preconditioner.is_block_jacobi();
        if let Some(implicit) = scheme.implicit() {
            let sweeper = Sweeper::new(geometry, index, implicit, least_beta_squared, options);
            Self::Implicit(Box::new(sweeper))
        } else if is_block_jacobi || least_beta_squared < 1.0 {
            let floors = is_block_jacobi.then_some([ACOUSTIC_FLOOR, CONVECTIVE_FLOOR]);
            Self::Matrix(MatrixStep::new(geometry.shape, least_beta_squared, floors))
        } else {
            Self::Scalar
        }
    }

    /// Rebuilds any matrices for the state of a pass, and returns the [`cost`] of that.
    pub(super) fn factor(
        &mut self,
        pass: &Pass<'_>,
        viscous: Option<&Properties>,
        stages: &Stages,
        scale: StepScale,
    ) -> f64 {
        match self {
            Self::Scalar => 0.0,
            Self::Matrix(step) => {
                step.factor(pass.geometry, pass.state, viscous);
                cost::MATRIX_STEP_BUILD
            }
            Self::Implicit(sweeper) => {
                let cfl = stages.implicit_coefficients().cfl * scale.cfl;
                sweeper.factor(pass.geometry, pass.state, viscous, cfl, scale.eta_divisor);
                cost::FACTORISATION + viscous.map_or(0.0, |_| cost::VISCOUS_FACTORISATION)
            }
        }
    }

    /// Turns the kernel's output for stage `k` into the stage's state, and returns the [`cost`] of that. If residual
    /// smoothing is to follow, an explicit step leaves the change of state instead.
    pub(super) fn apply(
        &mut self,
        pass: &Pass<'_>,
        stages: &Stages,
        k: usize,
        is_smoothed: bool,
        out: &mut Field,
    ) -> f64 {
        match self {
            Self::Scalar => 0.0,
            Self::Matrix(step) => {
                step.apply(out, pass.geometry.shape);
                if !is_smoothed {
                    finish_stage(out, pass.start, pass.weights, pass.geometry.shape);
                }
                cost::MATRIX_STEP
            }
            Self::Implicit(sweeper) => {
                sweeper.advance(out, pass.start, stages.implicit_coefficients().alpha[k]);
                sweeper.cost()
            }
        }
    }
}
