//! A symmetric positive definite matrix, as algebraic multigrid sees it: its largest eigenvalue, and any coarse level.

use super::cholesky::Cholesky;
use super::extreme::largest_eigenvalue;
use super::matrix::SparseMatrix;
use super::reduced::{Constants, Reduced, renumbering};
use crate::error::{invalid, require};
use crate::numeric::sparse::Sparse;
use crate::scheme::Diagonal;
use crate::{Monitor, Result};
use std::sync::Arc;

/// The most rows of a coarse operator.
const MAX_COARSE_ROWS: usize = 500_000;

/// If the matrix has null vectors, the coarse operator may have them too. This share of its diagonal is then added to it.
/// The solution's error is mostly along those vectors, which are taken out again.
const REGULARISATION: f64 = 1e-10;

/// A symmetric positive definite matrix A, for smoothers that are polynomials in A or in D^-1 A. It may also be negative
/// definite, and have empty rows, identity rows for Dirichlet conditions, and constant null vectors.
#[derive(Clone, Debug)]
pub struct MatrixProblem {
    matrix: Arc<Sparse>,
    /// The given matrix's size, and its index of each row.
    given_size: usize,
    rows: Arc<Vec<usize>>,
    preconditioner: Diagonal,
    /// The diagonal of D^-1.
    weights: Arc<Vec<f64>>,
    largest: f64,
    interval: Option<[f64; 2]>,
    coarse: Option<Arc<CoarseLevel>>,
    notes: Vec<String>,
}

/// The transfers P and P^T, and the factors of P^T A P.
#[derive(Debug)]
pub(crate) struct CoarseLevel {
    pub(crate) prolongation: Sparse,
    pub(crate) restriction: Sparse,
    factors: Cholesky,
    /// The fine level's null vectors, which are no error.
    pub(crate) constants: Constants,
}

impl CoarseLevel {
    /// Replaces a right-hand side by its solution.
    pub(crate) fn solve(&self, values: &mut [f64]) {
        self.factors.solve(faer::ColMut::from_slice_mut(values));
    }
}

/// The matrix as a smoother sees it, or `None` if it is complex.
fn reduced(matrix: &SparseMatrix) -> Result<Option<Reduced>> {
    matrix.require_square()?;
    matrix.real()?.map(Reduced::new).transpose()
}

impl MatrixProblem {
    /// Checks the matrix, and estimates its largest eigenvalue. One whose diagonal is negative is negated.
    pub fn new(
        matrix: &SparseMatrix,
        preconditioner: Diagonal,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let complex =
            || invalid!("the matrix is complex; a smoother is designed for a real symmetric one");
        let mut reduced = reduced(matrix)?.ok_or_else(complex)?;
        if preconditioner == Diagonal::None && reduced.has_stray_diagonals() {
            let note = "the Dirichlet rows have diagonals of another size than the others, and without scaling \
                        no polynomial damps both; use the preconditioner jacobi";
            reduced.notes.push(note.into());
        }
        Self::of_reduced(reduced, matrix.shape()[0])?.with_preconditioner(preconditioner, monitor)
    }

    /// Whether a matrix is real and, but for its Dirichlet rows, not symmetric.
    pub(crate) fn is_unsymmetric(matrix: &SparseMatrix) -> Result<bool> {
        Ok(reduced(matrix)?.is_some_and(|reduced| reduced.asymmetry().is_some()))
    }

    /// As [`Self::new`], but `None` for a matrix that is not real and symmetric.
    pub(crate) fn if_symmetric(
        matrix: &SparseMatrix,
        preconditioner: Diagonal,
        monitor: &dyn Monitor,
    ) -> Result<Option<Self>> {
        let symmetric = reduced(matrix)?.filter(|reduced| reduced.asymmetry().is_none());
        let problem = |reduced| {
            Self::of_reduced(reduced, matrix.shape()[0])?
                .with_preconditioner(preconditioner, monitor)
        };
        symmetric.map(problem).transpose()
    }

    /// A problem that lacks its scaling and its largest eigenvalue, which [`Self::with_preconditioner`] must then set.
    fn of_reduced(reduced: Reduced, given_size: usize) -> Result<Self> {
        reduced.require_symmetric()?;
        Ok(Self {
            matrix: Arc::new(reduced.matrix),
            given_size,
            rows: Arc::new(reduced.rows),
            preconditioner: Diagonal::None,
            weights: Arc::default(),
            largest: 0.0,
            interval: None,
            coarse: None,
            notes: reduced.notes,
        })
    }

    pub(super) fn with_preconditioner(
        mut self,
        preconditioner: Diagonal,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        require!(
            preconditioner != Diagonal::BlockJacobi,
            "a matrix does not say what its blocks are, so it takes the preconditioner jacobi, l1-jacobi or none"
        );
        let weight = |row: usize| match preconditioner {
            Diagonal::Jacobi => 1.0 / self.matrix.entry(row, row),
            Diagonal::L1Jacobi => {
                1.0 / self
                    .matrix
                    .row(row)
                    .map(|(_, value)| value.abs())
                    .sum::<f64>()
            }
            _ => 1.0,
        };
        self.weights = Arc::new((0..self.matrix.rows()).map(weight).collect());
        self.largest = largest_eigenvalue(&self.matrix, &self.weights, monitor)?;
        self.preconditioner = preconditioner;
        Ok(self)
    }

    /// Sets the part of the spectrum that the smoother must damp, in shares of the largest eigenvalue.
    pub fn with_interval(mut self, low: f64, high: f64) -> Result<Self> {
        require!(
            0.0 < low && low < 1.0 && (1.0..=2.0).contains(&high),
            "the interval is in shares of the largest eigenvalue: it must start between 0 and 1 and end from 1 to 2, unlike {low} to {high}"
        );
        self.interval = Some([low, high]);
        Ok(self)
    }

    /// The prolongation on the rows that the matrix has kept, and without its columns of zeros.
    fn reduced_prolongation(&mut self, given: &SparseMatrix) -> Result<Sparse> {
        let [rows, columns] = given.shape();
        let size = self.given_size;
        let is_transposed = columns == size && rows < size;
        require!(
            rows == size && columns < rows,
            "the prolongation is {rows} x {columns}; it needs the matrix's {size} rows, and fewer columns{}",
            if is_transposed {
                ". This looks like a restriction, so transpose it"
            } else {
                ""
            }
        );
        require!(
            columns <= MAX_COARSE_ROWS,
            "a coarse level of {columns} rows is too large to factor; the limit is {MAX_COARSE_ROWS}"
        );
        let given = given
            .real()?
            .ok_or_else(|| invalid!("the prolongation is complex"))?;
        let row_places = renumbering(&self.rows, rows);
        let entries = given.entries();
        let entries =
            entries.filter(|&(row, _, value)| value != 0.0 && row_places[row] != usize::MAX);
        let mut is_used = vec![false; columns];
        entries
            .clone()
            .for_each(|(_, column, _)| is_used[column] = true);
        let used = Vec::from_iter((0..columns).filter(|&column| is_used[column]));
        require!(!used.is_empty(), "every entry of the prolongation is zero");
        if used.len() < columns {
            let count = columns - used.len();
            self.notes.push(format!(
                "the {count} columns of the prolongation that are zero were left out"
            ));
        }
        let column_places = renumbering(&used, columns);
        Sparse::new(
            [self.rows.len(), used.len()],
            entries.map(|(row, column, value)| (row_places[row], column_places[column], value)),
        )
    }

    /// Adds a coarse level, whose operator is P^T A P.
    pub fn with_prolongation(mut self, prolongation: &SparseMatrix) -> Result<Self> {
        let prolongation = self.reduced_prolongation(prolongation)?;
        let restriction = prolongation.transposed()?;
        let constants = Constants::of(&self.matrix);
        if !constants.is_empty() {
            self.matrix = Arc::new(constants.made_exact(&self.matrix)?);
            let note = "the matrix is singular, with constant null vectors; they are no error, \
                        and are left out of the factor";
            self.notes.push(note.into());
        }
        let mut operator = restriction.times(&self.matrix.times(&prolongation)?)?;
        if !constants.is_empty() {
            // A column that is itself a null vector has no diagonal of its own to scale by.
            let size = |row: usize| {
                let weights = restriction.row(row);
                weights
                    .map(|(fine, weight)| weight * weight * self.matrix.entry(fine, fine))
                    .sum::<f64>()
            };
            let shifts = (0..operator.rows()).map(|row| (row, row, REGULARISATION * size(row)));
            operator = Sparse::new([operator.rows(); 2], operator.entries().chain(shifts))?;
        }
        self.coarse = Some(Arc::new(CoarseLevel {
            factors: Cholesky::new(&operator)?,
            prolongation,
            restriction,
            constants,
        }));
        Ok(self)
    }

    /// An estimate from above of the largest eigenvalue of D^-1 A, within 1%. It falls short for one random start in 1,000.
    pub fn largest_eigenvalue(&self) -> f64 {
        self.largest
    }

    pub(crate) fn matrix(&self) -> &Sparse {
        &self.matrix
    }

    pub(crate) fn preconditioner(&self) -> Diagonal {
        self.preconditioner
    }

    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The eigenvalues between which to smooth, if an interval was given.
    pub(crate) fn interval(&self) -> Option<[f64; 2]> {
        self.interval
            .map(|shares| shares.map(|share| share * self.largest_eigenvalue()))
    }

    pub(crate) fn coarse(&self) -> Option<&CoarseLevel> {
        self.coarse.as_deref()
    }

    pub(super) fn notes(&self) -> &[String] {
        &self.notes
    }
}
