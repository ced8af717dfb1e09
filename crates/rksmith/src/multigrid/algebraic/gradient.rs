//! The derivatives of a solve's cycles by every level's coefficients, from one reverse pass.
//!
//! After k cycles the residual is q(A M) b, where M is the cycle and q a polynomial: (1 - x)^k for the cycle alone. GMRES
//! takes the q that makes it least, so a change of q does nothing to first order, and q may be held fixed. Conjugate
//! gradients search the same space, and are judged by the residual of GMRES too.

use super::cycle::Multigrid;
use super::history::History;
use super::iteration::{Iteration, RESTART, Stop, Watch};
use super::relaxation::LevelSmoother;
use super::tape::{Direction, Sensitivity, Trace};
use crate::numeric::block::{
    self, Block, MAX_WIDTH, ONES, PerVector, ZEROS, per_vector, reciprocals,
};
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
    /// The last residual but one, and the last, of each vector's own solve.
    ends: [Block; 2],
    /// For GMRES, their coordinates in Arnoldi's basis.
    coordinates: [Vec<PerVector>; 2],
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
                ends: [(); 2].map(|()| Block::zeros(problem.rows()[0], width)),
                coordinates: Default::default(),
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

    /// Solves for each right-hand side, until all have ended. Each smoother must be one polynomial step.
    pub(crate) fn forward(
        &mut self,
        smoothers: Vec<LevelSmoother>,
        sides: &[&[f64]],
        stop: Stop,
        monitor: &dyn Monitor,
    ) -> Result<Vec<History>> {
        self.reverse.set_smoothers(smoothers.clone());
        self.forward.multigrid.set_smoothers(smoothers);
        self.forward.load(sides);
        for trace in &mut self.traces {
            trace.tape.rewind();
            trace.sensitivity = Sensitivity::default();
        }
        let mut watch = Watch::new(&mut self.forward.residual, sides.len(), stop, monitor);
        if self.is_stationary {
            self.forward_stationary(&mut watch)?;
        } else {
            self.forward_gmres(&mut watch)?;
        }
        Ok(watch.histories)
    }

    fn forward_stationary(&mut self, watch: &mut Watch<'_>) -> Result<()> {
        let (forward, [before, last]) = (&mut self.forward, &mut self.ends);
        while watch.goes_on() {
            let norms = forward.stationary_step(&mut Direction::Recording(&mut self.traces))?;
            for vector in watch.record(norms)? {
                for place in (vector..last.len()).step_by(forward.width()) {
                    last[place] = forward.residual[place];
                    before[place] = forward.residual[place] + forward.image[place];
                }
            }
        }
        Ok(())
    }

    fn forward_gmres(&mut self, watch: &mut Watch<'_>) -> Result<()> {
        let forward = &mut self.forward;
        forward.arnoldi.start(&forward.residual);
        self.coordinates = [(); 2].map(|()| vec![ZEROS; RESTART + 1]);
        let mut before = forward.arnoldi.residual().0;
        while watch.goes_on() {
            forward.arnoldi_step(&mut Direction::Recording(&mut self.traces))?;
            let (last, norms) = forward.arnoldi.residual();
            for vector in watch.record(norms)? {
                for (kept, now) in self.coordinates.iter_mut().zip([&before, &last]) {
                    for (kept, now) in kept.iter_mut().zip(now) {
                        (vector..MAX_WIDTH)
                            .step_by(forward.width())
                            .for_each(|i| kept[i] = now[i]);
                    }
                }
            }
            before = last;
        }
        Ok(())
    }

    /// The derivatives of each solve's [`History::effort`] on each level. It takes what [`Self::forward`] has just returned.
    pub(crate) fn reverse(
        &mut self,
        histories: &[History],
        monitor: &dyn Monitor,
    ) -> Result<Vec<Sensitivity>> {
        let width = self.forward.width();
        for (which, end) in self.ends.iter_mut().enumerate() {
            if !self.is_stationary {
                let arnoldi = &self.forward.arnoldi;
                end.fill(0.0);
                arnoldi.add_to(end, &self.coordinates[which][..=arnoldi.steps()]);
            }
            // Each end becomes the effort's derivative by it.
            let inverses = reciprocals(end.norms().map(|norm| norm * norm));
            let slope = |vector: usize| {
                histories
                    .get(vector)
                    .map_or(0.0, |own| own.effort().slopes[which])
            };
            end.scale(per_vector(width, |vector| slope(vector) * inverses[vector]));
        }
        if self.is_stationary {
            self.reverse_stationary(histories, monitor)?;
        } else {
            self.reverse_gmres(monitor)?;
        }
        Ok(self
            .traces
            .iter()
            .map(|trace| trace.sensitivity.clone())
            .collect())
    }

    /// Backwards through r -= A M r. The residual's place is taken by minus the derivative by it.
    fn reverse_stationary(&mut self, histories: &[History], monitor: &dyn Monitor) -> Result<()> {
        let Iteration {
            residual,
            correction,
            image,
            ..
        } = &mut self.forward;
        residual.fill(0.0);
        for cycle in (1..=histories.iter().map(History::len).max().unwrap_or(0)).rev() {
            monitor.check()?;
            for (end, length) in self.ends.iter().zip([cycle + 1, cycle]) {
                let ends_here =
                    |vector: usize| histories.get(vector).is_some_and(|own| own.len() == length);
                let signs = per_vector(
                    end.width(),
                    |vector| if ends_here(vector) { -1.0 } else { 0.0 },
                );
                if signs != ZEROS {
                    residual.add(signs, end);
                }
            }
            self.reverse.operator().apply(residual, image)?;
            self.reverse.precondition(
                image,
                correction,
                &mut Direction::Reverse(&mut self.traces),
            )?;
            residual.add(ONES.map(|one| -one), correction);
        }
        Ok(())
    }

    /// Backwards through v_(j+1) = (A M v_j - sum h_ij v_i) / h_(j+1)j. The derivative by A M v_j takes the place of v_j.
    fn reverse_gmres(&mut self, monitor: &dyn Monitor) -> Result<()> {
        let Iteration {
            correction,
            image,
            arnoldi,
            ..
        } = &mut self.forward;
        let columns = arnoldi.columns().to_vec();
        correction.fill(0.0);
        for j in (0..columns.len()).rev() {
            monitor.check()?;
            let (own, later) = arnoldi.basis_mut()[j..columns.len()].split_at_mut(1);
            own[0].update(&|part| {
                part.out.copy_from_slice(&correction[part.range.clone()]);
                for (end, coordinates) in self.ends.iter().zip(&self.coordinates) {
                    block::add(part.out, coordinates[j + 1], &end[part.range.clone()]);
                }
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
            self.reverse.operator().apply(&own[0], image)?;
            self.reverse.precondition(
                image,
                correction,
                &mut Direction::Reverse(&mut self.traces),
            )?;
        }
        Ok(())
    }
}
