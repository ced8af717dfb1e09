//! Solves on a hierarchy: the cycle repeated on its own, or as the preconditioner of a Krylov method.
//!
//! Only residuals are wanted, so no solution is formed.

use super::cycle::Multigrid;
use super::history::History;
use super::relaxation::LevelSmoother;
use super::tape::Direction;
use crate::numeric::arnoldi::Arnoldi;
use crate::numeric::block::{self, Block, ONES, PerVector, ZEROS, per_vector, reciprocals};
use crate::problem::{Cycle, HierarchyProblem, Krylov};
use crate::{Monitor, Result};

/// GMRES starts anew after so many iterations, as it does in PETSc.
pub(crate) const RESTART: usize = 30;

/// Which of the vectors a run waits for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Until {
    /// The first that converges.
    First,
    /// All of them.
    All,
}

/// When a run ends.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub(crate) tolerance: f64,
    /// The most cycles.
    pub(crate) most: usize,
    pub(crate) until: Until,
}

/// The histories of a run so far.
pub(super) struct Watch<'a> {
    pub(super) histories: Vec<History>,
    /// The reciprocals of the first residuals' norms.
    scales: PerVector,
    cycles: usize,
    stop: Stop,
    monitor: &'a dyn Monitor,
}

impl<'a> Watch<'a> {
    /// For the first `count` vectors of these residuals.
    pub(super) fn new(
        residual: &mut Block,
        count: usize,
        stop: Stop,
        monitor: &'a dyn Monitor,
    ) -> Self {
        Self {
            histories: vec![History::new(stop.tolerance); count],
            scales: reciprocals(residual.norms()),
            cycles: 0,
            stop,
            monitor,
        }
    }

    /// Records a cycle, and returns the vectors for which it was the last.
    pub(super) fn record(&mut self, norms: PerVector) -> Result<Vec<usize>> {
        self.cycles += 1;
        let mut ended = Vec::new();
        for (index, history) in self.histories.iter_mut().enumerate() {
            if !history.has_ended() {
                history.push(norms[index] * self.scales[index]);
                ended.extend(
                    (history.has_ended() || self.cycles == self.stop.most).then_some(index),
                );
            }
        }
        self.monitor.check().map(|()| ended)
    }

    pub(super) fn goes_on(&self) -> bool {
        let is_won =
            self.stop.until == Until::First && self.histories.iter().any(History::has_converged);
        self.cycles < self.stop.most && !is_won && !self.histories.iter().all(History::has_ended)
    }
}

/// A solver for blocks of one width.
pub(crate) struct Iteration {
    pub(super) multigrid: Multigrid,
    krylov: Krylov,
    pub(super) residual: Block,
    /// What a cycle makes of the residual, and its product with A.
    pub(super) correction: Block,
    pub(super) image: Block,
    pub(super) arnoldi: Arnoldi,
}

impl Iteration {
    pub(crate) fn new(problem: &HierarchyProblem, cycle: &Cycle, width: usize) -> Self {
        let block = || Block::zeros(problem.rows()[0], width);
        Self {
            multigrid: Multigrid::of_hierarchy(problem, cycle, width),
            krylov: cycle.krylov,
            residual: block(),
            correction: block(),
            image: block(),
            arnoldi: Arnoldi::default(),
        }
    }

    pub(crate) fn width(&self) -> usize {
        self.residual.width()
    }

    /// Solves for each right-hand side, of which there are no more than the width.
    pub(crate) fn run(
        &mut self,
        smoothers: Vec<LevelSmoother>,
        sides: &[&[f64]],
        stop: Stop,
        monitor: &dyn Monitor,
    ) -> Result<Vec<History>> {
        self.multigrid.set_smoothers(smoothers);
        self.load(sides);
        let mut watch = Watch::new(&mut self.residual, sides.len(), stop, monitor);
        match self.krylov {
            Krylov::None => self.stationary(&mut watch)?,
            Krylov::Cg => self.conjugate_gradients(&mut watch)?,
            Krylov::Gmres => self.gmres(&mut watch)?,
        }
        Ok(watch.histories)
    }

    /// Makes these the residuals. Any further vectors are zero.
    pub(super) fn load(&mut self, sides: &[&[f64]]) {
        let width = self.width();
        self.residual.update(&|part| {
            let rows = part.range.start / width..;
            for (entries, row) in part.out.chunks_exact_mut(width).zip(rows) {
                for (index, entry) in entries.iter_mut().enumerate() {
                    *entry = sides.get(index).map_or(0.0, |side| side[row]);
                }
            }
            ZEROS
        });
    }

    /// One cycle. It returns the new residuals' norms.
    pub(super) fn stationary_step(&mut self, direction: &mut Direction<'_>) -> Result<PerVector> {
        self.multigrid
            .precondition(&self.residual, &mut self.correction, direction)?;
        let outs = (&mut self.image, Some(&mut self.residual));
        let squares = self
            .multigrid
            .operator()
            .apply_then(&self.correction, outs, 1, &|part| {
                block::add(part.other, ONES.map(|one| -one), part.out);
                block::dot(part.other, part.other)
            })?;
        Ok(squares.map(f64::sqrt))
    }

    /// One step of Arnoldi's method on A M, where M is the cycle. It may be nonlinear, as in flexible GMRES.
    pub(super) fn arnoldi_step(&mut self, direction: &mut Direction<'_>) -> Result<()> {
        self.arnoldi.step(&mut |x, out| {
            self.multigrid
                .precondition(x, &mut self.correction, direction)?;
            self.multigrid.operator().apply(&self.correction, out)
        })
    }

    fn stationary(&mut self, watch: &mut Watch<'_>) -> Result<()> {
        while watch.goes_on() {
            let norms = self.stationary_step(&mut Direction::Plain)?;
            // A vector that ran on would overflow, or become subnormal and slow.
            watch
                .record(norms)?
                .into_iter()
                .for_each(|index| self.residual.clear_vector(index));
        }
        Ok(())
    }

    fn conjugate_gradients(&mut self, watch: &mut Watch<'_>) -> Result<()> {
        let width = self.width();
        let mut search = self.residual.zeros_like();
        let mut last_products = ZEROS;
        while watch.goes_on() {
            self.multigrid.precondition(
                &self.residual,
                &mut self.correction,
                &mut Direction::Plain,
            )?;
            let products = self.correction.dot(&self.residual);
            let inverses = reciprocals(std::mem::replace(&mut last_products, products));
            self.correction
                .add(per_vector(width, |i| products[i] * inverses[i]), &search);
            std::mem::swap(&mut search, &mut self.correction);
            let energies = self.multigrid.operator().apply_then(
                &search,
                (&mut self.image, None),
                1,
                &|part| block::dot(part.out, &search[part.range]),
            )?;
            let steps = per_vector(width, |i| products[i] * reciprocals(energies)[i]);
            let squares = self.residual.update(&|part| {
                block::add(part.out, steps.map(|step| -step), &self.image[part.range]);
                block::dot(part.out, part.out)
            });
            // A step backwards shows that the cycle is indefinite, on which PETSc and PyAMG stop too.
            let norms = per_vector(width, |i| {
                if steps[i] > 0.0 {
                    squares[i].sqrt()
                } else {
                    f64::NAN
                }
            });
            for index in watch.record(norms)? {
                self.residual.clear_vector(index);
                search.clear_vector(index);
            }
        }
        Ok(())
    }

    fn gmres(&mut self, watch: &mut Watch<'_>) -> Result<()> {
        self.arnoldi.start(&self.residual);
        while watch.goes_on() {
            self.arnoldi_step(&mut Direction::Plain)?;
            let (coordinates, norms) = self.arnoldi.residual();
            watch.record(norms)?;
            if self.arnoldi.steps() == RESTART {
                self.residual.fill(0.0);
                self.arnoldi.add_to(&mut self.residual, &coordinates);
                self.arnoldi.start(&self.residual);
            }
        }
        Ok(())
    }
}
