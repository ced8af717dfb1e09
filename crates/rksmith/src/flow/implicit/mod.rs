//! The implicit part of an RK/implicit stage: symmetric Gauss-Seidel sweeps on a first-order upwind Jacobian.
//!
//! A sweep is a recurrence, so it cannot use vectors along a line as the residual does. Instead each vector holds the four
//! equations of two cells: one on each side of the airfoil, at the same distance from the nose. Such a *pair* of columns
//! is swept together. Across a wake cut the two even form one line, from far field to far field.
//!
//! The forward sweep runs from the nose and from the tail towards a middle pair, and the backward sweep runs back. That
//! is one Gauss-Seidel ordering whatever the thread count, and its two parts can run at once. Within each quarter of the
//! mesh it is lexicographic.
//!
//! Everything here is in single precision, and the stored [`block`]s may be in half. It only steers the iteration, so the converged answer keeps all its digits.
//!
//! Start with [`Sweeper`]. [`factor`] builds its blocks, [`sweep`] orders the visits, [`line`](mod@line) relaxes one pair, and
//! [`pairs`] moves values between rows and pairs.

mod block;
mod factor;
mod line;
mod pairs;
mod sweep;

use super::mesh::field::Field;
use super::mesh::geometry::Geometry;
use super::viscous::Properties;
use super::{FlowOptions, Kernel};
use crate::numeric::vector::Packed;
use crate::scheme::{Implicit, Strategy, cost};
use block::{Precision, SingleBlock};
use factor::Operator;
use pairs::Pairs;

/// The blocks of a cell, in the order in which they are stored for each pair. All but the first are premultiplied by
/// that, and are the negatives of the matrix's entries, so that a sweep only adds.
#[derive(Clone, Copy)]
enum Coupling {
    /// The inverse of the diagonal block; for lines, after the cells farther out have been eliminated.
    Inverse,
    /// To the neighbour on the side of the nose.
    Nose,
    /// To the neighbour on the side of the tail.
    Tail,
    /// To the neighbour that is farther from the wall.
    Outer,
    /// To the neighbour that is nearer to the wall.
    Inner,
}

/// The number of variants of [`Coupling`].
const COUPLINGS: usize = 5;

/// The factored operator of one level, and the memory for its sweeps.
pub(super) struct Sweeper {
    implicit: Implicit,
    /// The floor under beta^2 of the low-Mach preconditioner.
    least_beta_squared: f64,
    /// The largest CFL number in square cells, or infinity without safeguards.
    lengthwise_cfl: f64,
    /// Whether to do without vector instructions.
    portable: bool,
    pairs: Pairs,
    strategy: Strategy,
    /// By pair, by [`Coupling`], from the far field to the wall. One more block after each pair's closes a line at the cut.
    blocks: Vec<Packed>,
    precision: Precision,
    /// By pair, from the far field to the wall.
    residuals: Vec<Packed>,
    /// What the forward sweep leaves for the backward one.
    partial: Vec<Packed>,
    changes: Vec<Packed>,
    /// A line for each of the two parts of a sweep.
    scratch: Vec<Packed>,
}

impl Sweeper {
    /// The sweeper of level `index`, where 0 is the finest.
    pub(super) fn new(
        geometry: &Geometry,
        index: usize,
        implicit: Implicit,
        least_beta_squared: f64,
        options: &FlowOptions,
    ) -> Self {
        let pairs = Pairs::new(geometry);
        // Under low-Mach preconditioning the pressure is a small difference between large entries.
        let precision = if options.strategy.half_precision && least_beta_squared >= 1.0 {
            Precision::Half
        } else {
            Precision::Single
        };
        let mut strategy = options.strategy;
        if index > 0 {
            strategy.speed_cutoff = 0.0;
        }
        let vectors = || vec![Packed::default(); pairs.padded_count() * pairs.pitch()];
        Self {
            implicit,
            least_beta_squared,
            lengthwise_cfl: if options.safeguard {
                options.strategy.square_cfl[index.min(1)]
            } else {
                f64::INFINITY
            },
            portable: options.kernel == Kernel::Plain,
            blocks: vec![
                Packed::default();
                pairs.padded_count() * pairs.block_pitch() * precision.width()
            ],
            precision,
            residuals: vectors(),
            partial: vectors(),
            changes: vectors(),
            scratch: vec![Packed::default(); 2 * pairs.pitch()],
            pairs,
            strategy,
        }
    }

    /// The bytes that a level of these cells needs.
    pub(super) fn bytes([ni, nj]: [usize; 2]) -> usize {
        (ni / 2 + 8) * (nj + 1) * (COUPLINGS * size_of::<SingleBlock>() + 3 * size_of::<Packed>())
    }

    /// The [`cost`] of [`Self::advance`].
    pub(super) fn cost(&self) -> f64 {
        match self.precision {
            Precision::Half => {
                self.implicit.cost() - cost::HALF_PRECISION_SAVING * self.implicit.sweeps as f64
            }
            Precision::Single => self.implicit.cost(),
        }
    }

    /// Builds and factors the operator for a state whose ghosts are filled. `eta_divisor` divides eta.
    pub(super) fn factor(
        &mut self,
        geometry: &Geometry,
        state: &Field,
        viscous: Option<&Properties>,
        cfl: f64,
        eta_divisor: f64,
    ) {
        let implicit = Implicit {
            eta: self.implicit.eta / eta_divisor,
            ..self.implicit
        };
        let operator = Operator {
            geometry,
            state,
            viscous,
            pairs: self.pairs,
            precision: self.precision,
            implicit,
            cfl,
            strategy: self.strategy,
            lengthwise_cfl: self.lengthwise_cfl,
            least_beta_squared: self.least_beta_squared,
        };
        operator.factor(&mut self.blocks, self.portable);
    }

    /// Turns a field of residuals into the stage's state: start - alpha z, where z solves the operator roughly.
    pub(super) fn advance(&mut self, field: &mut Field, start: &Field, alpha: f64) {
        self.pairs.gather(field, &mut self.residuals, self.portable);
        self.sweep();
        self.pairs
            .update(&self.changes, alpha, start, field, self.portable);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::physics::gas::{Quad, conserved};
    use crate::flow::{Airfoil, Mesh, MeshOptions};
    use crate::scheme::ImplicitKind;

    #[test]
    fn vector_instructions_change_no_bit() {
        let mesh =
            Mesh::generate(&Airfoil::naca("4412").unwrap(), &MeshOptions::default()).unwrap();
        let geometry = Geometry::new(&mesh, 1);
        let mut state = Field::new(geometry.shape, 4);
        let mut residuals = state.clone();
        state.fill(conserved(1.0, [0.6, 0.1], 0.7));
        for (i, j) in geometry.shape.cells() {
            residuals.set_quad(
                0,
                (i, j),
                Quad([1, 2, 3, 4].map(|k| 1e-3 * ((k * i * j) as f64).sin())),
            );
        }
        let kinds = [ImplicitKind::Point, ImplicitKind::Line];
        for (kind, half_precision) in kinds
            .into_iter()
            .flat_map(|kind| [(kind, false), (kind, true)])
        {
            let [plain, fused] = [Kernel::Plain, Kernel::Fused].map(|kernel| {
                let options = FlowOptions {
                    kernel,
                    strategy: Strategy {
                        half_precision,
                        ..Strategy::default()
                    },
                    ..FlowOptions::default()
                };
                let mut sweeper = Sweeper::new(&geometry, 1, Implicit::new(kind), 1.0, &options);
                let mut field = residuals.clone();
                sweeper.factor(&geometry, &state, None, 1000.0, 1.0);
                sweeper.advance(&mut field, &state, 0.4);
                geometry
                    .shape
                    .cells()
                    .map(|at| field.quad(0, at).0)
                    .collect::<Vec<_>>()
            });
            assert!(plain == fused && plain[0] != plain[1], "{kind}");
        }
    }
}
