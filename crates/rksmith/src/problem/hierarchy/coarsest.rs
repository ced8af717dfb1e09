//! The direct solve of a hierarchy's last level, which may be singular.

use crate::Result;
use crate::error::{invalid, require};
use crate::numeric::block::Block;
use crate::numeric::largest;
use crate::numeric::sparse::Sparse;
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// The most rows of a level that is factored.
const MAX_ROWS: usize = 300_000;

/// A level of up to so many rows is inverted as a dense matrix, whose product is faster than two sparse solves.
const MAX_INVERTED_ROWS: usize = 64;

/// A singular level of up to so many rows gets its pseudo-inverse.
const MAX_DENSE_ROWS: usize = 1000;

/// A singular value below this share of the largest counts as zero.
const NULL_SINGULAR_VALUE: f64 = 1e-11;

/// A larger singular level has this share of its diagonal added. The solution's error then lies along the null vectors.
const REGULARISATION: f64 = 1e-10;

/// Factors are trusted if they recover a known solution to this relative error.
const CHECK_TOLERANCE: f64 = 1e-3;

#[derive(Debug)]
pub(crate) enum CoarsestSolver {
    /// The factors of the transpose, which is how faer sees a matrix that is stored by rows.
    Factors(Box<Lu<u32, f64>>),
    Inverse(Mat<f64>),
}

/// The matrix with a share of its diagonal added, and with 1 on the diagonal of each empty row.
fn shifted(matrix: &Sparse, share: f64) -> Result<Sparse> {
    let shift = |row: usize| match matrix.row(row).all(|(_, value)| value == 0.0) {
        true => (row, row, 1.0),
        false => (row, row, share * matrix.entry(row, row)),
    };
    Sparse::new(
        [matrix.rows(); 2],
        matrix.entries().chain((0..matrix.rows()).map(shift)),
    )
}

impl CoarsestSolver {
    pub(super) fn new(matrix: &Sparse) -> Result<Self> {
        let rows = matrix.rows();
        require!(
            rows <= MAX_ROWS,
            "its {rows} rows are too many to solve directly; the limit is {MAX_ROWS}, so add a coarser level"
        );
        if rows <= MAX_INVERTED_ROWS {
            return Self::pseudo_inverse(matrix);
        }
        if let Some(solver) = Self::factored(&shifted(matrix, 0.0)?) {
            return Ok(solver);
        }
        if rows <= MAX_DENSE_ROWS {
            return Self::pseudo_inverse(matrix);
        }
        Self::factored(&shifted(matrix, REGULARISATION)?).ok_or_else(|| {
            invalid!("the operator cannot be factored: it is singular, or too large for the memory; add a coarser level")
        })
    }

    /// `None` if the matrix is singular. Round-off can hide that from the factorisation, so a solve has to confirm it.
    fn factored(matrix: &Sparse) -> Option<Self> {
        let solver = Self::Factors(Box::new(matrix.transpose_by_columns().sp_lu().ok()?));
        let known = Block::from_fn(matrix.rows(), 1, |row, _| 1.0 + (row * row % 5) as f64);
        let [mut image, mut solution] = [known.zeros_like(), known.zeros_like()];
        matrix.apply(&known, &mut image);
        solver.solve(&image, &mut solution, false);
        let errors = solution
            .iter()
            .zip(&*known)
            .map(|(found, known)| (found / known - 1.0).abs());
        (largest(errors) < CHECK_TOLERANCE).then_some(solver)
    }

    /// Rows and columns are scaled to a unit diagonal first, so that a contrast in the coefficients is not taken for a null
    /// vector.
    fn pseudo_inverse(matrix: &Sparse) -> Result<Self> {
        let rows = matrix.rows();
        let scale = |row: usize| {
            Some(matrix.entry(row, row).abs().sqrt().recip()).filter(|scale| scale.is_normal())
        };
        let scales = Vec::from_iter((0..rows).map(|row| scale(row).unwrap_or(1.0)));
        let mut dense = Mat::<f64>::zeros(rows, rows);
        for (row, column, value) in matrix.entries() {
            dense[(row, column)] = scales[row] * value * scales[column];
        }
        let parts = dense
            .svd()
            .map_err(|_| invalid!("the operator's singular values cannot be found"))?;
        let values = parts.S();
        let inverse_of = |k: usize| match values[k] > NULL_SINGULAR_VALUE * values[0] {
            true => 1.0 / values[k],
            false => 0.0,
        };
        let left = Mat::from_fn(rows, rows, |i, k| {
            scales[i] * parts.V()[(i, k)] * inverse_of(k)
        });
        let right = Mat::from_fn(rows, rows, |k, j| parts.U()[(j, k)] * scales[j]);
        Ok(Self::Inverse(left * right))
    }

    /// Solves with the operator, or with its transpose.
    pub(crate) fn solve(&self, b: &Block, x: &mut Block, is_transposed: bool) {
        let (rows, width) = (b.rows(), b.width());
        let b = MatRef::from_row_major_slice(b, rows, width);
        let mut x = MatMut::from_row_major_slice_mut(x, rows, width);
        match self {
            Self::Inverse(inverse) => {
                let inverse = if is_transposed {
                    inverse.transpose()
                } else {
                    inverse.as_ref()
                };
                matmul(x, Accum::Replace, inverse, b, 1.0, Par::Seq);
            }
            Self::Factors(factors) => {
                x.copy_from(b);
                match is_transposed {
                    true => factors.solve_in_place(x),
                    false => factors.solve_transpose_in_place(x),
                }
            }
        }
    }
}
