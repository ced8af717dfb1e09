//! The D of D^-1 A.

use crate::Result;
use crate::error::{invalid, require, require_memory};
use crate::numeric::block::{self, MAX_WIDTH, with_width};
use crate::numeric::sparse::Sparse;
use crate::scheme::Diagonal;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

/// A smaller entry of D has no inverse that can be squared.
const LEAST_DIAGONAL: f64 = 1e-100;

/// A block counts as singular if its product with its computed inverse is this far from the identity.
const MAX_INVERSION_ERROR: f64 = 1e-3;

/// The largest block whose rows are multiplied without allocating.
const STACK_ROWS: usize = 16;

/// D, held as its inverse.
#[derive(Debug)]
pub(crate) enum Divisor {
    /// The same factor in every row.
    Uniform(f64),
    /// A factor for each row.
    Rows(Vec<f64>),
    Blocks {
        size: usize,
        /// The inverse of each block by rows. If there is only one, it serves for all.
        inverses: Vec<f64>,
        /// The diagonal of D.
        diagonal: Vec<f64>,
    },
}

/// Whether a row has no entry, as a zero column of a prolongation leaves one. It gets 1 in D, and nothing happens to it.
fn is_empty(matrix: &Sparse, row: usize) -> bool {
    matrix.row(row).all(|(_, value)| value == 0.0)
}

#[inline(always)]
fn scale_rows<const WIDTH: usize>(factors: &[f64], values: &mut [f64]) {
    for (row, factor) in values.as_chunks_mut::<WIDTH>().0.iter_mut().zip(factors) {
        row.iter_mut().for_each(|value| *value *= factor);
    }
}

/// Multiplies the rows of one block after another. `copy` has room for those of one.
#[inline(always)]
fn multiply_blocks<'a, const WIDTH: usize>(
    inverses: impl Iterator<Item = &'a [f64]>,
    values: &mut [f64],
    copy: &mut [f64],
) {
    let copy = copy.as_chunks_mut::<WIDTH>().0;
    let size = copy.len();
    for (rows, inverse) in values
        .as_chunks_mut::<WIDTH>()
        .0
        .chunks_exact_mut(size)
        .zip(inverses)
    {
        copy.copy_from_slice(rows);
        for (row, factors) in rows.iter_mut().zip(inverse.chunks_exact(size)) {
            let mut sums = [0.0; WIDTH];
            for (factor, old) in factors.iter().zip(&*copy) {
                (0..WIDTH).for_each(|i| sums[i] += factor * old[i]);
            }
            *row = sums;
        }
    }
}

impl Divisor {
    /// The D that a preconditioner takes from a matrix.
    pub(super) fn of(matrix: &Sparse, preconditioner: Diagonal, block_size: usize) -> Result<Self> {
        let sum = |row: usize| matrix.row(row).map(|(_, value)| value.abs()).sum::<f64>();
        match preconditioner {
            Diagonal::None => Ok(Self::Uniform(1.0)),
            Diagonal::BlockJacobi if block_size > 1 => Self::of_blocks(matrix, block_size),
            Diagonal::L1Jacobi => {
                Self::of_rows(matrix, |row| sum(row).copysign(matrix.entry(row, row)))
            }
            _ => Self::of_rows(matrix, |row| matrix.entry(row, row)),
        }
    }

    fn of_rows(matrix: &Sparse, divisor: impl Fn(usize) -> f64) -> Result<Self> {
        let factor = |row: usize| match divisor(row) {
            divisor if divisor.abs() >= LEAST_DIAGONAL => Ok(1.0 / divisor),
            _ if is_empty(matrix, row) => Ok(1.0),
            _ => Err(invalid!(
                "the operator has a zero diagonal entry in row {}, which Jacobi would divide by; use block-jacobi, \
                 l1-jacobi or none",
                row + 1
            )),
        };
        (0..matrix.rows())
            .map(factor)
            .collect::<Result<_>>()
            .map(Self::Rows)
    }

    fn of_blocks(matrix: &Sparse, size: usize) -> Result<Self> {
        let rows = matrix.rows();
        require_memory(
            format_args!("inverting the blocks of {size} rows"),
            rows * size * size_of::<f64>(),
        )?;
        let mut inverses = Vec::with_capacity(rows * size);
        let mut diagonal = Vec::with_capacity(rows);
        let identity = Mat::<f64>::identity(size, size);
        for first in (0..rows).step_by(size) {
            let mut block = Mat::<f64>::zeros(size, size);
            for row in first..first + size {
                let inside = matrix
                    .row(row)
                    .filter(|(column, _)| (first..first + size).contains(column));
                inside.for_each(|(column, value)| block[(row - first, column - first)] = value);
                if is_empty(matrix, row) {
                    block[(row - first, row - first)] = 1.0;
                }
                diagonal.push(block[(row - first, row - first)]);
            }
            let inverse = block.partial_piv_lu().inverse();
            require!(
                inverse.is_all_finite()
                    && (&inverse * &block - &identity).norm_max() < MAX_INVERSION_ERROR,
                "the diagonal block of rows {} to {} is singular, so block-Jacobi cannot invert it",
                first + 1,
                first + size
            );
            inverses.extend(inverse.row_iter().flat_map(|row| row.iter().copied()));
        }
        Ok(Self::Blocks {
            size,
            inverses,
            diagonal,
        })
    }

    /// The same block in every cell, from its inverse.
    pub(crate) fn repeating(inverse: &Mat<f64>, cells: usize) -> Self {
        let size = inverse.nrows();
        let is_diagonal = (0..size).all(|i| (0..size).all(|j| i == j || inverse[(i, j)] == 0.0));
        if is_diagonal {
            return Self::Rows(
                (0..cells * size)
                    .map(|row| inverse[(row % size, row % size)])
                    .collect(),
            );
        }
        Self::Blocks {
            size,
            inverses: inverse
                .row_iter()
                .flat_map(|row| row.iter().copied())
                .collect(),
            diagonal: Vec::new(),
        }
    }

    pub(crate) fn block_size(&self) -> usize {
        match self {
            Self::Blocks { size, .. } => *size,
            _ => 1,
        }
    }

    /// The size of D's diagonal in a row, or 1 where that is zero.
    pub(super) fn size_in(&self, row: usize) -> f64 {
        let size = match self {
            Self::Uniform(_) => 1.0,
            Self::Rows(factors) => factors[row].abs().recip(),
            Self::Blocks { diagonal, .. } => diagonal.get(row).map_or(1.0, |entry| entry.abs()),
        };
        if size > 0.0 { size } else { 1.0 }
    }

    /// Multiplies by D^-1 a part of a block of vectors, which begins at the number `start` and holds whole blocks of D.
    pub(crate) fn divide(&self, start: usize, width: usize, values: &mut [f64]) {
        let first = start / width;
        match self {
            Self::Uniform(1.0) => {}
            Self::Uniform(factor) => block::scale(values, [*factor; MAX_WIDTH]),
            Self::Rows(factors) => {
                with_width!(width, WIDTH => scale_rows::<WIDTH>(&factors[first..], values))
            }
            Self::Blocks { size, inverses, .. } => {
                let own = inverses[first * size % inverses.len()..]
                    .chunks_exact(size * size)
                    .cycle();
                let mut on_stack = [0.0; STACK_ROWS * MAX_WIDTH];
                let mut on_heap = Vec::new();
                let copy = on_stack.get_mut(..size * width).unwrap_or_else(|| {
                    on_heap.resize(size * width, 0.0);
                    &mut on_heap
                });
                with_width!(width, WIDTH => multiply_blocks::<WIDTH>(own, values, copy))
            }
        }
    }

    /// `None` if D is its own transpose.
    pub(super) fn transposed(&self) -> Option<Self> {
        let &Self::Blocks {
            size, ref inverses, ..
        } = self
        else {
            return None;
        };
        let blocks = inverses.chunks_exact(size * size);
        let mirrored = blocks
            .flat_map(|block| (0..size * size).map(move |k| block[k % size * size + k / size]));
        Some(Self::Blocks {
            size,
            inverses: mirrored.collect(),
            diagonal: Vec::new(),
        })
    }
}
