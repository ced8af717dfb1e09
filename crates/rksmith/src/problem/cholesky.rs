//! The sparse Cholesky factorisation of a coarse operator.
//!
//! It uses faer's low-level interface, because that tells the size of the factor before any memory is spent on it.

use crate::error::invalid;
use crate::numeric::sparse::Sparse;
use crate::numeric::{generator, largest, normal};
use crate::{Error, Result};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::{Col, ColMut, Conj, Side, get_global_parallelism};

/// The most entries of a factor (2 GB).
const MAX_FILL: usize = 250_000_000;

/// A matrix counts as singular if, scaled to a unit diagonal, its inverse stretches a random vector this much. That
/// solution's Rayleigh quotient is then round-off beside the diagonal.
const SINGULAR_STRETCH: f64 = 1e12;

#[derive(Debug)]
pub(super) struct Cholesky {
    pattern: SymbolicCholesky<u32>,
    values: Vec<f64>,
}

fn singular() -> Error {
    invalid!(
        "the coarse operator is singular or indefinite: the prolongation's columns depend on each other, or the \
         matrix has null vectors that are not constant, such as rotations; then fix some of its unknowns"
    )
}

impl Cholesky {
    /// Factors a symmetric matrix, unless it is singular or indefinite or its factor is too large.
    pub(super) fn new(matrix: &Sparse) -> Result<Self> {
        let pattern = factorize_symbolic_cholesky(
            matrix.transpose_by_columns().symbolic(),
            Side::Lower,
            Default::default(),
            Default::default(),
        );
        let Some(pattern) = pattern.ok().filter(|pattern| pattern.len_val() <= MAX_FILL) else {
            return Err(invalid!(
                "the factor of the coarse level would pass the limit of {MAX_FILL} entries; design on a smaller \
                 mesh of the same kind"
            ));
        };
        let factors = Self::with_pattern(pattern, matrix)?;
        // Round-off can leave a singular matrix with positive pivots, so a solve has to confirm them.
        let is_regular = factors.stretch(matrix) < SINGULAR_STRETCH;
        is_regular.then_some(factors).ok_or_else(singular)
    }

    /// The numerical factorisation.
    fn with_pattern(pattern: SymbolicCholesky<u32>, matrix: &Sparse) -> Result<Self> {
        let no_memory =
            || invalid!("the factor of the coarse level needs more memory than can be had");
        let mut values = Vec::new();
        values
            .try_reserve_exact(pattern.len_val())
            .map_err(|_| no_memory())?;
        values.resize(pattern.len_val(), 0.0);
        let parallelism = get_global_parallelism();
        let needed = pattern.factorize_numeric_llt_scratch::<f64>(parallelism, Default::default());
        let mut scratch = MemBuffer::try_new(needed).map_err(|_| no_memory())?;
        pattern
            .factorize_numeric_llt::<f64>(
                &mut values,
                matrix.transpose_by_columns(),
                Side::Lower,
                Default::default(),
                parallelism,
                MemStack::new(&mut scratch),
                Default::default(),
            )
            .map_err(|_| singular())?;
        Ok(Self { pattern, values })
    }

    /// The largest entry of the solution for a random right-hand side, with the matrix scaled to a unit diagonal.
    fn stretch(&self, matrix: &Sparse) -> f64 {
        let size = matrix.rows();
        let roots: Vec<f64> = (0..size).map(|row| matrix.entry(row, row).sqrt()).collect();
        let mut random = generator(0, 1);
        let mut solution = Col::from_fn(size, |row| roots[row] * normal(&mut random));
        self.solve(solution.as_mut());
        largest((0..size).map(|row| (roots[row] * solution[row]).abs()))
    }

    /// Replaces a right-hand side by its solution.
    pub(super) fn solve(&self, column: ColMut<'_, f64>) {
        let parallelism = get_global_parallelism();
        let mut scratch =
            MemBuffer::new(self.pattern.solve_in_place_scratch::<f64>(1, parallelism));
        LltRef::new(&self.pattern, &self.values).solve_in_place_with_conj(
            Conj::No,
            column.as_mat_mut(),
            parallelism,
            MemStack::new(&mut scratch),
        );
    }
}
