//! The symmetric Gauss-Seidel sweeps of an RK/implicit stage.
//!
//! Half a sweep solves a triangular system. On a periodic grid that system has no first unknown, and a sweep that starts
//! somewhere would leave an error there which the analysis knows nothing of. So each half is an exact solve, with any
//! boundaries: this measures what the sweeps do, not how fast they can be made.

use super::direct::DirectSolver;
use super::grid::{Grid, Taps};
use super::kernels::applied;
use crate::Result;
use crate::problem::{ImplicitStencil, Stencil};

pub(super) struct Sweeps {
    /// For the forward and for the backward half: the solve, and the stencil of the neighbours that it leaves out.
    halves: [(DirectSolver, Taps); 2],
    count: usize,
    residual: Vec<f64>,
    spare: Vec<f64>,
}

impl Sweeps {
    pub(super) fn new(grid: &Grid, stencil: ImplicitStencil, count: usize) -> Result<Self> {
        let mut diagonal = Stencil::along(0, 0, &[stencil.centre]);
        let mut lower = Stencil::default();
        let mut upper = Stencil::default();
        for axis in 0..2 {
            let before = Stencil::along(axis, -1, &[stencil.before[axis]]);
            let after = Stencil::along(axis, 1, &[stencil.after[axis]]);
            if stencil.line == Some(axis) {
                diagonal = diagonal.plus(&before).plus(&after);
            } else {
                lower = lower.plus(&before);
                upper = upper.plus(&after);
            }
        }
        let half = |solved: &Stencil, left: &Stencil| {
            DirectSolver::new(grid, &diagonal.plus(solved)).map(|solver| (solver, grid.taps(left)))
        };
        Ok(Self {
            halves: [half(&lower, &upper)?, half(&upper, &lower)?],
            count,
            residual: grid.field(),
            spare: grid.field(),
        })
    }

    /// Replaces a residual by the change that the sweeps make of it, from zero.
    pub(super) fn apply(&mut self, grid: &Grid, field: &mut Vec<f64>) {
        std::mem::swap(field, &mut self.residual);
        field.fill(0.0);
        for _ in 0..self.count {
            for (solver, left_out) in &mut self.halves {
                grid.fill(field);
                grid.combine(
                    &mut self.spare,
                    0.0,
                    applied(left_out, field, -1.0).chain([(&self.residual[..], 0, 1.0)]),
                );
                solver.solve(grid, &mut self.spare);
                std::mem::swap(field, &mut self.spare);
            }
        }
    }
}
