//! The spectrum of a matrix: all of it for a small one, its outer part by Arnoldi's method for a large one.

use super::{Spectrum, region};
use crate::error::{invalid, require};
use crate::numeric::eigen::eigenvalues;
use crate::numeric::sparse::Sparse;
use crate::numeric::{C64, generator, largest};
use crate::{Error, Monitor, Result};
use faer::linalg::matmul::matmul;
use faer::{Accum, Col, Mat, Par};
use rand::RngExt;

/// The most rows that a matrix can have.
pub const MAX_MATRIX_SIZE: usize = 10_000_000;

/// Matrices up to this size get all their eigenvalues.
const DENSE_SIZE: usize = 1500;

/// Arnoldi's basis is kept within this many numbers (400 MB).
const BASIS_BUDGET: usize = 50_000_000;

/// The steps of Arnoldi's method that are taken even if their basis passes that budget.
const LEAST_ARNOLDI_STEPS: usize = 12;

/// The most steps of Arnoldi's method.
const MAX_ARNOLDI_STEPS: usize = 300;

/// A new vector this short, beside a largest entry of 1, ends the iteration: the basis spans an invariant space.
const BREAKDOWN: f64 = 1e-12;

/// The largest size of an entry.
const MAX_ENTRY: f64 = 1e100;

/// A diagonal entry whose square is smaller counts as zero.
const LEAST_DIAGONAL_SQUARED: f64 = 1e-200;

/// A departure from normality above this gets a warning.
const NOTED_DEPARTURE: f64 = 0.2;

/// A matrix, as a list of entries. Entries in the same place add up.
#[derive(Clone, Debug)]
pub struct SparseMatrix {
    size: usize,
    columns: usize,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    row: u32,
    column: u32,
    value: C64,
}

fn failed() -> Error {
    Error::Failed("the eigenvalue iteration did not converge on this matrix".into())
}

impl SparseMatrix {
    /// An empty matrix of `size` rows and columns.
    pub fn new(size: usize) -> Result<Self> {
        Self::rectangular(size, size)
    }

    /// An empty matrix of any shape, such as a prolongation.
    pub fn rectangular(rows: usize, columns: usize) -> Result<Self> {
        require!(rows > 0 && columns > 0, "the matrix is empty");
        require!(
            columns <= MAX_MATRIX_SIZE.max(rows),
            "a matrix of {columns} columns is too large; the limit is {MAX_MATRIX_SIZE}"
        );
        let size = rows;
        require!(
            size <= MAX_MATRIX_SIZE,
            "a matrix of {size} rows is too large; the limit is {MAX_MATRIX_SIZE}"
        );
        Ok(Self {
            size,
            columns,
            entries: Vec::new(),
        })
    }

    /// Adds to the entry in a row and a column, both counted from 0.
    pub fn add(&mut self, row: usize, column: usize, value: C64) -> Result<()> {
        let [size, columns] = self.shape();
        require!(
            row < size && column < columns,
            "row {}, column {} is outside the {size} x {columns} matrix",
            row.saturating_add(1),
            column.saturating_add(1)
        );
        require!(
            value.norm() <= MAX_ENTRY,
            "the entry in row {}, column {} is {value:e}; NaN, infinity and sizes above 1e100 are not allowed",
            row + 1,
            column + 1
        );
        if value != C64::ZERO {
            self.entries.push(Entry {
                row: row as u32,
                column: column as u32,
                value,
            });
        }
        Ok(())
    }

    pub(crate) fn shape(&self) -> [usize; 2] {
        [self.size, self.columns]
    }

    /// Its columns as vectors, or `None` if it is complex.
    pub(crate) fn dense_columns(&self) -> Result<Option<Vec<Vec<f64>>>> {
        let bytes = (self.size * size_of::<f64>()).saturating_mul(self.columns);
        crate::error::require_memory(format_args!("{} dense columns", self.columns), bytes)?;
        Ok(self.real()?.map(|matrix| {
            let mut columns = vec![vec![0.0; self.size]; self.columns];
            matrix
                .entries()
                .for_each(|(row, column, value)| columns[column][row] = value);
            columns
        }))
    }

    pub(crate) fn require_square(&self) -> Result<()> {
        let [rows, columns] = self.shape();
        require!(
            rows == columns,
            "the matrix is {rows} x {columns}; only a square one has eigenvalues"
        );
        Ok(())
    }

    /// The matrix by its rows, or `None` if it is complex.
    pub(super) fn real(&self) -> Result<Option<Sparse>> {
        let entries = self.entries.iter();
        let entries =
            entries.map(|entry| (entry.row as usize, entry.column as usize, entry.value.re));
        let is_real = self.entries.iter().all(|entry| entry.value.im == 0.0);
        is_real
            .then(|| Sparse::new(self.shape(), entries))
            .transpose()
    }

    /// The diagonal, which must have no zero.
    fn diagonal(&self) -> Result<Vec<C64>> {
        self.require_square()?;
        let mut diagonal = vec![C64::ZERO; self.size];
        for entry in self
            .entries
            .iter()
            .filter(|entry| entry.row == entry.column)
        {
            diagonal[entry.row as usize] += entry.value;
        }
        match diagonal
            .iter()
            .position(|entry| entry.norm_sqr() < LEAST_DIAGONAL_SQUARED)
        {
            Some(row) => Err(invalid!(
                "the matrix has a zero diagonal entry in row {}, so it is not definite and has no Jacobi scaling",
                row + 1
            )),
            None => Ok(diagonal),
        }
    }

    /// The L of du/dt = Lu that a Jacobi iteration follows: -D^-1 A, whichever sign the matrix has.
    pub(crate) fn jacobi(&self) -> Result<Self> {
        let diagonal = self.diagonal()?;
        let mut scaled = self.clone();
        scaled
            .entries
            .iter_mut()
            .for_each(|entry| entry.value /= -diagonal[entry.row as usize]);
        Ok(scaled)
    }

    /// All eigenvalues up to 1500 rows; beyond that, the edge of a region that is estimated to hold them.
    pub fn spectrum(&self, monitor: &dyn Monitor) -> Result<Spectrum> {
        self.require_square()?;
        require!(
            !self.entries.is_empty(),
            "every entry of the matrix is zero, so nothing limits the step"
        );
        let complex = self.entries.iter().any(|entry| entry.value.im != 0.0);
        if self.size > DENSE_SIZE {
            return self.arnoldi(complex, monitor);
        }
        let mut dense = Mat::<C64>::zeros(self.size, self.size);
        for entry in &self.entries {
            dense[(entry.row as usize, entry.column as usize)] += entry.value;
        }
        let values = if complex {
            dense.eigenvalues().ok()
        } else {
            eigenvalues(Mat::from_fn(self.size, self.size, |i, j| dense[(i, j)].re).as_ref())
        };
        let values = values.ok_or_else(failed)?;
        // Henrici's departure from normality: the share of the matrix that its eigenvalues do not account for.
        let departure =
            1.0 - values.iter().map(C64::norm_sqr).sum::<f64>() / dense.squared_norm_l2();
        let warning = (departure > NOTED_DEPARTURE).then(|| {
            format!(
                "the matrix is far from normal (its eigenvalues miss {:.0}% of its squared norm), so they are \
                 sensitive to round-off, and errors can grow hugely at a step that they allow; prefer the same \
                 discretisation with periodic boundaries",
                100.0 * departure
            )
        });
        Spectrum::new(values).map(|spectrum| spectrum.with_note(warning))
    }

    /// The square Hessenberg matrix of up to `most` steps of Arnoldi's method, on vectors of `rows` real numbers.
    fn hessenberg(&self, rows: usize, most: usize, monitor: &dyn Monitor) -> Result<Mat<f64>> {
        let n = self.size;
        let complex = rows > n;
        let scale = largest(self.entries.iter().map(|entry| entry.value.norm()));
        let mut random = generator(0, 0);
        let mut next = Col::<f64>::from_fn(rows, |_| random.random::<f64>() - 0.5);
        let mut basis = Mat::<f64>::zeros(rows, most);
        let mut hessenberg = Mat::<f64>::zeros(most + 1, most);
        let mut steps = 0;
        while steps < most && next.norm_l2() > BREAKDOWN {
            monitor.step("Arnoldi steps", steps, most, None)?;
            basis.col_mut(steps).copy_from(&next / next.norm_l2());
            next.fill(0.0);
            let last = basis.col(steps);
            for entry in &self.entries {
                let (i, j) = (entry.row as usize, entry.column as usize);
                let value = entry.value / scale;
                next[i] += value.re * last[j];
                if complex {
                    next[i] -= value.im * last[n + j];
                    next[n + i] += value.im * last[j] + value.re * last[n + j];
                }
            }
            let known = basis.subcols(0, steps + 1);
            // Gram-Schmidt twice is as accurate as Householder, and runs as matrix products.
            for _ in 0..2 {
                let shares = known.transpose() * &next;
                matmul(next.as_mut(), Accum::Add, known, &shares, -1.0, Par::Seq);
                (0..=steps).for_each(|k| hessenberg[(k, steps)] += shares[k]);
            }
            hessenberg[(steps + 1, steps)] = next.norm_l2();
            steps += 1;
        }
        Ok(hessenberg.submatrix(0, 0, steps, steps) * scale)
    }

    /// Estimates the spectrum by Arnoldi's method. A complex matrix acts on real and imaginary parts as a real one of
    /// twice the size, whose eigenvalues are its own and their conjugates.
    fn arnoldi(&self, complex: bool, monitor: &dyn Monitor) -> Result<Spectrum> {
        let n = self.size;
        let rows = if complex { 2 * n } else { n };
        let most = (BASIS_BUDGET / rows).clamp(LEAST_ARNOLDI_STEPS, MAX_ARNOLDI_STEPS);
        let hessenberg = self.hessenberg(rows, most, monitor)?;
        let steps = hessenberg.nrows();
        let ritz = eigenvalues(hessenberg.as_ref()).ok_or_else(failed)?;
        // A basis that closes early spans an invariant space, whose Ritz values are exact.
        let shortfall = if steps < most {
            0.0
        } else {
            region::shortfall(rows, steps)
        };
        let note = format!(
            "the spectrum is an estimate from {steps} Arnoldi steps on {n} rows: a convex region round their Ritz values \
             stands for it. If the matrix is far from normal, errors can grow at a step that its eigenvalues allow"
        );
        Spectrum::estimate(ritz, note, |ritz, sign| {
            let hessenberg = hessenberg * sign;
            region::outline(ritz, hessenberg.as_ref(), shortfall, self.row_sum_norm())
                .ok_or_else(failed)
        })
    }

    /// A bound on the modulus of every eigenvalue.
    fn row_sum_norm(&self) -> f64 {
        let mut sums = vec![0.0; self.size];
        self.entries
            .iter()
            .for_each(|&Entry { row, value, .. }| sums[row as usize] += value.norm());
        largest(sums)
    }
}
