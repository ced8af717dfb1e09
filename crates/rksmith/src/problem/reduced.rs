//! What users' matrices have beside their definite part: empty rows, Dirichlet rows, a sign, and constant null vectors.

use crate::Result;
use crate::error::{invalid, require};
use crate::numeric::sparse::Sparse;
use rayon::prelude::*;

/// Files are often written with six digits, so entries count as equal within this share of their diagonals.
const ROUNDING: f64 = 1e-5;

/// A row's sum is zero within this share of its diagonal, if it was written in full.
const ROUND_OFF: f64 = 1e-12;

/// A smaller diagonal entry has no inverse that can be squared.
const LEAST_DIAGONAL: f64 = 1e-100;

/// The fewest rows that one thread checks for symmetry.
const GRAIN: usize = 4096;

/// A matrix as a smoother sees it.
pub(super) struct Reduced {
    /// Without the empty rows, and with a positive diagonal if it is definite.
    pub(super) matrix: Sparse,
    /// The given matrix's index of each row.
    pub(super) rows: Vec<usize>,
    /// -1 if it was negated.
    sign: f64,
    pub(super) notes: Vec<String>,
}

/// Whether a row has an entry beside its diagonal.
fn is_coupled(matrix: &Sparse, row: usize) -> bool {
    let mut entries = matrix.row(row);
    entries.any(|(column, value)| column != row && value != 0.0)
}

/// The rows that have a diagonal. Any other must be empty.
fn rows_with_a_diagonal(matrix: &Sparse) -> Result<Vec<usize>> {
    let has_diagonal = |row: usize| matrix.entry(row, row).abs() >= LEAST_DIAGONAL;
    let rows = Vec::from_iter((0..matrix.rows()).filter(|&row| has_diagonal(row)));
    if rows.len() < matrix.rows() {
        let entries = matrix.entries().filter(|entry| entry.2 != 0.0);
        let mut touched = entries.map(|(row, ..)| row);
        if let Some(row) = touched.find(|&row| !has_diagonal(row)) {
            return Err(invalid!(
                "the matrix has a zero diagonal entry in row {}, so it is not definite and has no Jacobi scaling",
                row + 1
            ));
        }
    }
    require!(!rows.is_empty(), "every entry of the matrix is zero");
    Ok(rows)
}

/// For each of `count` indices, its place among those that are `kept`, or `usize::MAX`.
pub(super) fn renumbering(kept: &[usize], count: usize) -> Vec<usize> {
    let mut places = vec![usize::MAX; count];
    for (place, &index) in kept.iter().enumerate() {
        places[index] = place;
    }
    places
}

impl Reduced {
    /// A row with only its diagonal is a Dirichlet condition. Its unknown has no error once it has been set, so its column
    /// is left out, which changes no eigenvalue.
    pub(super) fn new(given: Sparse) -> Result<Self> {
        let rows = rows_with_a_diagonal(&given)?;
        let is_free = Vec::from_iter((0..given.rows()).map(|row| is_coupled(&given, row)));
        let first = rows.iter().find(|&&row| is_free[row]).unwrap_or(&rows[0]);
        let sign = given.entry(*first, *first).signum();
        let is_dropped =
            |&(row, column, _): &(usize, usize, f64)| row != column && !is_free[column];
        let is_fixed = |row: usize| !is_free[row] && rows.binary_search(&row).is_ok();
        let has_dirichlet_columns = is_free.contains(&false)
            && given
                .entries()
                .any(|entry| is_dropped(&entry) && entry.2 != 0.0 && is_fixed(entry.1));
        let has_negative_row = rows.iter().any(|&row| given.entry(row, row) < 0.0);
        let empty = given.rows() - rows.len();
        let mut notes = Vec::new();
        if sign < 0.0 {
            notes.push(
                "the matrix is negative definite, so it was taken as L in du/dt = Lu and negated"
                    .into(),
            );
        }
        if has_dirichlet_columns {
            let count = rows.iter().filter(|&&row| !is_free[row]).count();
            notes.push(format!(
                "the {count} rows that have only a diagonal were taken as Dirichlet conditions, \
                 and their columns left out"
            ));
        }
        if empty > 0 {
            notes.push(format!(
                "the {empty} rows of the matrix that are zero were left out"
            ));
        }
        let matrix = if notes.is_empty() && !has_negative_row {
            given
        } else {
            let places = renumbering(&rows, given.rows());
            let kept = given
                .entries()
                .filter(|entry| entry.2 != 0.0 && !is_dropped(entry));
            let signed = |(row, column, value): (usize, usize, f64)| {
                let value = if is_free[row] {
                    sign * value
                } else {
                    value.abs()
                };
                (places[row], places[column], value)
            };
            Sparse::new([rows.len(); 2], kept.map(signed))?
        };
        Ok(Self {
            matrix,
            rows,
            sign,
            notes,
        })
    }

    /// Whether the diagonals of the Dirichlet rows lie far outside those of the others, as identity rows often do.
    pub(super) fn has_stray_diagonals(&self) -> bool {
        // The factor by which a diagonal must lie outside the range of the others.
        const FAR: f64 = 10.0;
        let matrix = &self.matrix;
        let diagonals = |is_free: bool| {
            let rows = (0..matrix.rows()).filter(move |&row| is_coupled(matrix, row) == is_free);
            rows.map(|row| matrix.entry(row, row))
        };
        let [least, most] = [f64::min, f64::max].map(|pick| diagonals(true).reduce(pick));
        least.zip(most).is_some_and(|(least, most)| {
            diagonals(false).any(|own| !(least / FAR..most * FAR).contains(&own))
        })
    }

    /// The place of a pair of entries that differ, if there is one.
    pub(super) fn asymmetry(&self) -> Option<[usize; 2]> {
        let matrix = &self.matrix;
        let rows = (0..matrix.rows()).into_par_iter().with_min_len(GRAIN);
        rows.find_map_first(|row| {
            let differs = |&(column, value): &(usize, f64)| {
                let difference = (value - matrix.entry(column, row)).abs();
                let diagonals = || matrix.entry(row, row) * matrix.entry(column, column);
                difference != 0.0 && difference > ROUNDING * diagonals().abs().sqrt()
            };
            let mut entries = matrix.row(row);
            entries.find(differs).map(|(column, _)| [row, column])
        })
    }

    /// Refuses a matrix that is not symmetric, or whose diagonal shows that it is indefinite.
    pub(super) fn require_symmetric(&self) -> Result<()> {
        let matrix = &self.matrix;
        let number = |row: usize| self.rows[row] + 1;
        if let Some([row, column]) = self.asymmetry() {
            // Adding zero keeps a missing mirror image from being printed as -0.
            return Err(invalid!(
                "the matrix is not symmetric: row {}, column {} holds {}, and its mirror image {}. \
                 Without a prolongation it has only the objective `cfl`",
                number(row),
                number(column),
                self.sign * matrix.entry(row, column),
                self.sign * matrix.entry(column, row) + 0.0
            ));
        }
        let with_sign =
            |sign: f64| (0..matrix.rows()).find(|&row| sign * matrix.entry(row, row) > 0.0);
        match with_sign(1.0).zip(with_sign(-1.0)) {
            Some((positive, negative)) => Err(invalid!(
                "the matrix is indefinite: its diagonal has opposite signs in rows {} and {}. No polynomial damps both",
                number(positive.min(negative)),
                number(positive.max(negative))
            )),
            None => Ok(()),
        }
    }
}

/// The null vectors of a matrix that are constant on one connected part of it, as without a Dirichlet boundary.
#[derive(Clone, Debug, Default)]
pub(crate) struct Constants {
    /// The rows of each such part.
    parts: Vec<Vec<u32>>,
}

/// The rows of each connected part of a symmetric matrix.
fn connected_parts(matrix: &Sparse) -> Vec<Vec<u32>> {
    let mut is_seen = vec![false; matrix.rows()];
    let mut parts = Vec::new();
    for first in 0..matrix.rows() {
        if std::mem::replace(&mut is_seen[first], true) {
            continue;
        }
        let mut part = vec![first as u32];
        let mut visited = 0;
        while let Some(&row) = part.get(visited) {
            for (column, value) in matrix.row(row as usize) {
                if value != 0.0 && !std::mem::replace(&mut is_seen[column], true) {
                    part.push(column as u32);
                }
            }
            visited += 1;
        }
        parts.push(part);
    }
    parts
}

fn row_sum(matrix: &Sparse, row: usize) -> f64 {
    matrix.row(row).map(|(_, value)| value).sum()
}

impl Constants {
    /// Finds the parts whose rows sum to zero. Rounded entries leave small sums of either sign, whereas small sums that
    /// are all positive belong to a definite matrix.
    pub(super) fn of(matrix: &Sparse) -> Self {
        let share =
            |&row: &u32| row_sum(matrix, row as usize) / matrix.entry(row as usize, row as usize);
        let mut parts = connected_parts(matrix);
        parts.retain(|part| {
            let shares = || part.iter().map(share);
            shares().all(|share| share.abs() <= ROUND_OFF)
                || shares().all(|share| share.abs() <= ROUNDING)
                    && shares().any(|share| share < -ROUND_OFF)
        });
        Self { parts }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// The matrix with its rounding undone: symmetric, and with a diagonal that makes these vectors exactly null.
    pub(super) fn made_exact(&self, matrix: &Sparse) -> Result<Sparse> {
        let halves = matrix.entries().flat_map(|(row, column, value)| {
            [(row, column, 0.5 * value), (column, row, 0.5 * value)]
        });
        let symmetric = Sparse::new([matrix.rows(); 2], halves)?;
        let rows = self.parts.iter().flatten().map(|&row| row as usize);
        let corrections = rows.map(|row| (row, row, -row_sum(&symmetric, row)));
        Sparse::new([matrix.rows(); 2], symmetric.entries().chain(corrections))
    }

    /// Removes these null vectors from a vector, by subtracting its mean on each part.
    pub(crate) fn remove_from(&self, vector: &mut [f64]) {
        for part in &self.parts {
            let sum: f64 = part.iter().map(|&row| vector[row as usize]).sum();
            let mean = sum / part.len() as f64;
            part.iter().for_each(|&row| vector[row as usize] -= mean);
        }
    }
}
