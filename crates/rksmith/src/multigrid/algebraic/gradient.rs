//! The derivatives of a solve's residual by every level's coefficients, from one reverse pass.
//!
//! After k cycles the residual is q(A M) b, where M is the cycle and q a polynomial: (1 - x)^k for the cycle alone. GMRES
//! takes the q that makes it least, so a change of q does nothing to first order, and q may be held fixed. Conjugate
//! gradients search the same space, and are judged by the residual of GMRES too.

use super::cycle::Multigrid;
use super::iteration::{Iteration, RESTART};
use super::relaxation::LevelSmoother;
use super::tape::{Direction, Sensitivity, Trace};
use crate::numeric::block::{self, Block, ONES, PerVector, ZEROS, per_vector, reciprocals};
use crate::problem::{Cycle, CycleKind, HierarchyProblem, Krylov};
use crate::{Monitor, Result};

/// The bytes that the tapes may take, if that leaves room for [`LEAST_CYCLES`].
const TAPE_BYTES: usize = 2_000_000_000;
const LEAST_CYCLES: usize = 8;

/// A solver and its transpose, with the tapes between them.
pub(crate) struct ReversePass {
    forward: Iteration,
    reverse: Multigrid,
    traces: Vec<Trace>,
    is_stationary: bool,
    most_cycles: usize,
}

/// The rows that a cycle of this kind puts on the tapes from one level down.
fn taped_rows(rows: &[usize], cycle: &Cycle, level: usize, kind: CycleKind) -> usize {
    let visits = cycle.visits(level, kind).iter();
    let below: usize = visits
        .map(|&kind| taped_rows(rows, cycle, level + 1, kind))
        .sum();
    (cycle.pre_on(level) + cycle.post) * rows[level] + rows.get(level + 1).unwrap_or(&0) + below
}

impl ReversePass {
    /// `None` if a function has no transpose.
    pub(crate) fn new(
        problem: &HierarchyProblem,
        cycle: &Cycle,
        width: usize,
    ) -> Result<Option<Self>> {
        let is_stationary = cycle.krylov == Krylov::None;
        let bytes = taped_rows(&problem.rows(), &problem.fitted(cycle), 0, cycle.kind)
            * width
            * size_of::<f64>();
        let most = (TAPE_BYTES / bytes).max(LEAST_CYCLES);
        Ok(
            Multigrid::transposed(problem, cycle, width)?.map(|reverse| Self {
                forward: Iteration::new(problem, cycle, width),
                reverse,
                traces: problem.levels().iter().map(|_| Trace::default()).collect(),
                is_stationary,
                most_cycles: if is_stationary {
                    most
                } else {
                    most.min(RESTART)
                },
            }),
        )
    }

    /// The most cycles that can be differentiated.
    pub(crate) fn most_cycles(&self) -> usize {
        self.most_cycles
    }

    /// Runs the cycles, and returns the logarithm of each residual's reduction. Smoothers must have one polynomial step.
    pub(crate) fn forward(
        &mut self,
        smoothers: Vec<LevelSmoother>,
        sides: &[&[f64]],
        cycles: usize,
        monitor: &dyn Monitor,
    ) -> Result<PerVector> {
        self.reverse.set_smoothers(smoothers.clone());
        let forward = &mut self.forward;
        forward.multigrid.set_smoothers(smoothers);
        forward.load(sides);
        for trace in &mut self.traces {
            trace.tape.rewind();
            trace.sensitivity = Sensitivity::default();
        }
        let first = forward.residual.norms();
        let mut last = first;
        if !self.is_stationary {
            forward.arnoldi.start(&forward.residual);
        }
        for _ in 0..cycles {
            monitor.check()?;
            let direction = &mut Direction::Recording(&mut self.traces);
            last = if self.is_stationary {
                forward.stationary_step(direction)?
            } else {
                forward.arnoldi_step(direction)?;
                forward.arnoldi.residual().1
            };
        }
        Ok(per_vector(forward.width(), |i| (last[i] / first[i]).ln()))
    }

    /// The derivatives of those logarithms on each level, after [`Self::forward`] has run so many cycles.
    pub(crate) fn reverse(
        &mut self,
        cycles: usize,
        monitor: &dyn Monitor,
    ) -> Result<Vec<Sensitivity>> {
        let Iteration {
            residual,
            correction,
            image,
            arnoldi,
            ..
        } = &mut self.forward;
        // Sets `out` to the transpose of A M applied to `x`, and adds the derivatives of x . A M v for the last v on the tape.
        let mut pull_back = |x: &Block, out: &mut Block| {
            monitor.check()?;
            self.reverse.operator().apply(x, image)?;
            self.reverse
                .precondition(image, out, &mut Direction::Reverse(&mut self.traces))
        };
        let minus = ONES.map(|one| -one);
        if self.is_stationary {
            // The residual's place is taken by minus the derivative by it, since each cycle subtracts A M r.
            let norms = residual.norms();
            residual.scale(reciprocals(norms.map(|norm| -norm * norm)));
            for _ in 0..cycles {
                pull_back(residual, correction)?;
                residual.add(minus, correction);
            }
        } else {
            let (coordinates, norms) = arnoldi.residual();
            residual.fill(0.0);
            arnoldi.add_to(residual, &coordinates);
            residual.scale(reciprocals(norms.map(|norm| norm * norm)));
            // Backwards through v_(j+1) = (A M v_j - sum h_ij v_i) / h_(j+1)j. The derivative by A M v_j takes v_j's place.
            let columns = arnoldi.columns().to_vec();
            correction.fill(0.0);
            for j in (0..cycles).rev() {
                let (own, later) = arnoldi.basis_mut()[j..cycles].split_at_mut(1);
                own[0].update(&|part| {
                    part.out.copy_from_slice(&correction[part.range.clone()]);
                    block::add(part.out, coordinates[j + 1], &residual[part.range.clone()]);
                    for (derivative, column) in later.iter().zip(&columns[j + 1..]) {
                        block::add(
                            part.out,
                            column[j + 1].map(|h| -h),
                            &derivative[part.range.clone()],
                        );
                    }
                    block::scale(part.out, reciprocals(columns[j][j + 1]));
                    ZEROS
                });
                pull_back(&own[0], correction)?;
            }
        }
        Ok(self
            .traces
            .iter()
            .map(|trace| trace.sensitivity.clone())
            .collect())
    }
}
