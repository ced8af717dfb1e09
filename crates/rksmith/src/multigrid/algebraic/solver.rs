//! The cycle on the error equation, whose solution is zero. That shows its rate without any floor of round-off.

use super::assembled;
use super::cycle::{Direct, Multigrid};
use super::hierarchy::level_smoothers;
use super::relaxation::LevelSmoother;
use crate::error::{invalid, require};
use crate::multigrid::periodic::PeriodicSolver;
use crate::numeric::block::{Block, MAX_WIDTH};
use crate::numeric::sparse::Sparse;
use crate::numeric::{add_scaled, dot, generator};
use crate::problem::{BlockProblem, Cycle, Level, MatrixProblem, NullSpace};
use crate::{Problem, Result, Scheme, Smoother};
use faer::Mat;
use rand::RngExt;
use std::sync::Arc;

/// A singular value of the blocks' sum counts as zero below this share of the largest entry.
const NULL_SINGULAR_VALUE: f64 = 1e-11;

/// The vectors that solve the homogeneous equation, and so are no error.
enum NullVectors {
    /// Orthonormal values in a cell that do so if every cell has them.
    InEveryCell(Vec<Vec<f64>>),
    OfMatrix(MatrixProblem),
    OfHierarchy(Arc<NullSpace>),
}

impl NullVectors {
    /// Those of an operator on a periodic grid, with `size` unknowns in a cell.
    fn periodic(operator: &Sparse, size: usize) -> Self {
        let mut sum = Mat::<f64>::zeros(size, size);
        let mut norm = 0.0f64;
        for row in 0..size {
            for (column, value) in operator.row(row) {
                sum[(row, column % size)] += value;
                norm = norm.max(value.abs());
            }
        }
        let Ok(parts) = sum.svd() else {
            return Self::InEveryCell(Vec::new());
        };
        let null = (0..size).filter(|&k| parts.S()[k] <= NULL_SINGULAR_VALUE * norm);
        Self::InEveryCell(
            null.map(|k| parts.V().col(k).iter().copied().collect())
                .collect(),
        )
    }

    fn remove_from(&self, error: &mut [f64]) {
        match self {
            Self::InEveryCell(constants) => {
                for constant in constants {
                    let size = constant.len();
                    let sum: f64 = error.chunks(size).map(|cell| dot(cell, constant)).sum();
                    let mean = sum * size as f64 / error.len() as f64;
                    error
                        .chunks_mut(size)
                        .for_each(|cell| add_scaled(cell, -mean, constant));
                }
            }
            Self::OfMatrix(problem) => {
                if let Some(coarse) = problem.coarse() {
                    coarse.constants.remove_from(error);
                }
            }
            Self::OfHierarchy(space) => space.remove_from(error),
        }
    }
}

/// The levels of blocks or of a matrix, with what their solver needs.
struct Parts {
    levels: Vec<Level>,
    direct: Option<Direct>,
    null: NullVectors,
}

/// A direct solve, from a function that replaces a right-hand side by its solution.
fn in_place(mut solve: impl FnMut(&mut [f64]) + Send + 'static) -> Direct {
    Box::new(move |b, x| {
        x.copy_from_slice(b);
        solve(x);
    })
}

impl Parts {
    fn of_blocks(blocks: &BlockProblem, cycle: &Cycle) -> Result<Self> {
        let levels = assembled::of_blocks(blocks, cycle)?;
        let matrices = Vec::from_iter(levels.iter().filter_map(|level| level.operator.matrix()));
        let direct = cycle.solves(cycle.levels - 1).then(|| {
            let sides = assembled::coarsest_sides(blocks, cycle);
            let mut solver = PeriodicSolver::new(matrices[matrices.len() - 1], &sides);
            in_place(move |values| solver.solve(values))
        });
        Ok(Self {
            null: NullVectors::periodic(matrices[0], blocks.size()),
            direct,
            levels,
        })
    }

    fn of_matrix(matrix: &MatrixProblem) -> Result<Self> {
        let factored = matrix.clone();
        let solve = move |values: &mut [f64]| {
            if let Some(coarse) = factored.coarse() {
                coarse.solve(values);
            }
        };
        Ok(Self {
            levels: assembled::of_matrix(matrix)?,
            direct: Some(in_place(solve)),
            null: NullVectors::OfMatrix(matrix.clone()),
        })
    }

    /// The smoother of each level: the polynomial if there is one, and otherwise Gauss-Seidel.
    fn smoothers(
        &self,
        smoother: &Smoother,
        polynomial: Option<&Scheme>,
        problem: &Problem,
        cycle: &Cycle,
    ) -> Result<Vec<LevelSmoother>> {
        let symmetric = *smoother == Smoother::SymmetricGaussSeidel;
        require!(
            polynomial.is_some() || symmetric || *smoother == Smoother::GaussSeidel,
            "{} takes schemes, Chebyshev smoothers, jacobi, gs and sgs",
            problem.noun()
        );
        let on_level = |(index, level): (usize, &Level)| match polynomial {
            Some(scheme) => {
                LevelSmoother::of_scheme(scheme.on_level(index), cycle.cfl_scale(index))
            }
            None => LevelSmoother::gauss_seidel(&level.operator, symmetric),
        };
        let smoothed = self.levels.len() - usize::from(self.direct.is_some());
        self.levels[..smoothed]
            .iter()
            .enumerate()
            .map(on_level)
            .collect()
    }
}

pub(in crate::multigrid) struct AlgebraicSolver {
    multigrid: Multigrid,
    error: Block,
    zeros: Block,
    null: NullVectors,
}

impl AlgebraicSolver {
    /// Assembles the levels, and sets a random error.
    pub(in crate::multigrid) fn new(
        smoother: &Smoother,
        problem: &Problem,
        cycle: &Cycle,
        seed: u64,
    ) -> Result<Self> {
        problem.require_cycle(cycle)?;
        let (mut multigrid, smoothers, null) = if let Some(hierarchy) = problem.hierarchy() {
            (
                Multigrid::of_hierarchy(hierarchy, cycle, 1),
                level_smoothers(smoother, hierarchy, cycle)?,
                NullVectors::OfHierarchy(hierarchy.null_space().clone()),
            )
        } else {
            let polynomial = problem.as_polynomial(smoother)?;
            let parts = match polynomial.as_ref().map_or(problem, |(scaled, _)| scaled) {
                Problem::Blocks(blocks) => Parts::of_blocks(blocks, cycle)?,
                Problem::Matrix(matrix) => Parts::of_matrix(matrix)?,
                _ => {
                    return Err(invalid!(
                        "linear multigrid needs a scalar model or a stencil, blocks, a hierarchy, or a matrix with its \
                         prolongation; `flow` solves the Euler equations"
                    ));
                }
            };
            let scheme = polynomial.as_ref().map(|(_, scheme)| scheme);
            let smoothers = parts.smoothers(smoother, scheme, problem, cycle)?;
            (
                Multigrid::new(parts.levels, parts.direct, cycle, 1),
                smoothers,
                parts.null,
            )
        };
        multigrid.set_smoothers(smoothers);
        let mut random = generator(seed, 0);
        let error = Block::from_fn(multigrid.operator().rows(), 1, |_, _| {
            random.random_range(-1.0..1.0)
        });
        Ok(Self {
            zeros: error.zeros_like(),
            multigrid,
            error,
            null,
        })
    }

    pub(in crate::multigrid) fn cycle(&mut self) -> Result<()> {
        self.multigrid.improve(&self.zeros, &mut self.error)
    }

    /// The error's 2-norm, after any null vectors are removed from it.
    pub(in crate::multigrid) fn error_norm(&mut self) -> f64 {
        self.null.remove_from(&mut self.error);
        self.error.norms()[0]
    }

    pub(in crate::multigrid) fn rescale(&mut self, factor: f64) {
        self.error.scale([factor; MAX_WIDTH]);
    }
}
