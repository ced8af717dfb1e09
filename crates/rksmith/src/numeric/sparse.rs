//! Real sparse matrices, stored by rows.

use crate::{Error, Result};
use faer::Par;
use faer::sparse::linalg::matmul::sparse_sparse_matmul;
use faer::sparse::{SparseColMat, SparseColMatRef, SymbolicSparseColMat};
use rayon::prelude::*;

/// The rows that one thread multiplies at a time.
const GRAIN: usize = 8192;

#[derive(Clone, Debug)]
pub(crate) struct Sparse {
    /// faer stores by columns, so it holds the transpose.
    transpose: SparseColMat<u32, f64>,
}

fn too_large() -> Error {
    Error::Invalid(
        "a sparse matrix is too large for the memory, or has more than 2^31 entries".into(),
    )
}

impl Sparse {
    /// From `(row, column, value)` entries, of which those in one place add up. They are counted into their rows, which
    /// takes a fraction of the time of faer's sort.
    pub(crate) fn new(
        [rows, columns]: [usize; 2],
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Result<Self> {
        let mut ends = vec![0usize; rows + 1];
        entries.clone().for_each(|(row, ..)| ends[row + 1] += 1);
        (0..rows).for_each(|row| ends[row + 1] += ends[row]);
        if ends[rows] > i32::MAX as usize {
            return Err(too_large());
        }
        let mut indices = vec![0u32; ends[rows]];
        let mut values = vec![0.0; ends[rows]];
        entries.for_each(|(row, column, value)| {
            indices[ends[row]] = column as u32;
            values[ends[row]] = value;
            ends[row] += 1;
        });

        // Each row is sorted by column, and its repeated entries are summed in place.
        let mut starts = Vec::with_capacity(rows + 1);
        let mut row: Vec<(u32, f64)> = Vec::new();
        let mut kept = 0;
        let mut start = 0;
        for &end in &ends[..rows] {
            starts.push(kept as u32);
            row.clear();
            row.extend((start..end).map(|k| (indices[k], values[k])));
            row.sort_by_key(|entry| entry.0);
            for same in row.chunk_by(|a, b| a.0 == b.0) {
                indices[kept] = same[0].0;
                values[kept] = same.iter().map(|entry| entry.1).sum();
                kept += 1;
            }
            start = end;
        }
        starts.push(kept as u32);
        indices.truncate(kept);
        values.truncate(kept);
        let pattern = SymbolicSparseColMat::new_checked(columns, rows, starts, None, indices);
        Ok(Self {
            transpose: SparseColMat::new(pattern, values),
        })
    }

    pub(crate) fn rows(&self) -> usize {
        self.transpose.ncols()
    }

    pub(crate) fn columns(&self) -> usize {
        self.transpose.nrows()
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.transpose.val().len()
    }

    /// The columns of a row's entries in increasing order, and their values.
    #[inline(always)]
    pub(super) fn slices(&self, row: usize) -> (&[u32], &[f64]) {
        let pattern = self.transpose.symbolic();
        let range = pattern.col_ptr()[row] as usize..pattern.col_ptr()[row + 1] as usize;
        (
            &pattern.row_idx()[range.clone()],
            &self.transpose.val()[range],
        )
    }

    /// A row's entries, as columns and values.
    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (columns, values) = self.slices(row);
        columns
            .iter()
            .zip(values)
            .map(|(&column, &value)| (column as usize, value))
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone + '_ {
        (0..self.rows()).flat_map(|row| {
            self.row(row)
                .map(move |(column, value)| (row, column, value))
        })
    }

    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        let (columns, values) = self.slices(row);
        columns
            .binary_search(&(column as u32))
            .map_or(0.0, |k| values[k])
    }

    /// Multiplies by `x`, and calls `put` with each row's number, its entry of `out`, and its product.
    pub(crate) fn apply_into(
        &self,
        x: &[f64],
        out: &mut [f64],
        put: impl Fn(usize, &mut f64, f64) + Sync,
    ) {
        let part = |(part, out): (usize, &mut [f64])| {
            for (row, out) in (part * GRAIN..).zip(out) {
                put(
                    row,
                    out,
                    self.row(row).map(|(column, value)| value * x[column]).sum(),
                );
            }
        };
        if out.len() <= GRAIN {
            part((0, out))
        } else {
            out.par_chunks_mut(GRAIN).enumerate().for_each(part)
        }
    }

    /// Sets `out` to this matrix times `x`.
    pub(crate) fn apply(&self, x: &[f64], out: &mut [f64]) {
        self.apply_into(x, out, |_, out, product| *out = product);
    }

    pub(crate) fn transposed(&self) -> Result<Self> {
        Self::new(
            [self.columns(), self.rows()],
            self.entries()
                .map(|(row, column, value)| (column, row, value)),
        )
    }

    pub(crate) fn times(&self, other: &Self) -> Result<Self> {
        let product = sparse_sparse_matmul(
            other.transpose.as_ref(),
            self.transpose.as_ref(),
            1.0,
            Par::Seq,
        )
        .map_err(|_| too_large())?;
        let row = |row: usize| {
            let columns = product.symbolic().row_idx_of_col_raw(row).iter();
            columns
                .zip(product.val_of_col(row))
                .map(move |(&column, &value)| (row, column as usize, value))
        };
        Self::new(
            [self.rows(), other.columns()],
            (0..self.rows()).flat_map(row),
        )
    }

    /// The transpose as faer takes it, which for a symmetric matrix is the matrix.
    pub(crate) fn transpose_by_columns(&self) -> SparseColMatRef<'_, u32, f64> {
        self.transpose.as_ref()
    }
}
