//! A sparse matrix in the form that multiplies fastest: slices of four rows, whose entries alternate.
//!
//! The four sums do not wait for each other, and share the cost of their loop. This is the format SELL-C of Kreutzer, Hager,
//! Wellein, Fehske and Bishop (2014), without its sorting of rows.

use super::sparse::Sparse;

/// The rows of a slice.
pub(super) const SLICE_ROWS: usize = 4;

#[derive(Debug)]
pub(super) struct Sliced {
    /// Where each slice starts, and where the last one ends.
    starts: Vec<usize>,
    /// A row that is shorter than the others of its slice is filled up with zeros.
    columns: Vec<[u32; SLICE_ROWS]>,
    values: Vec<[f64; SLICE_ROWS]>,
}

impl Sliced {
    pub(super) fn new(matrix: &Sparse) -> Self {
        let mut sliced = Self {
            starts: vec![0],
            columns: Vec::with_capacity(matrix.entry_count() / SLICE_ROWS),
            values: Vec::with_capacity(matrix.entry_count() / SLICE_ROWS),
        };
        for first in (0..matrix.rows()).step_by(SLICE_ROWS) {
            let rows: [(&[u32], &[f64]); SLICE_ROWS] =
                std::array::from_fn(|k| match first + k < matrix.rows() {
                    true => matrix.slices(first + k),
                    false => Default::default(),
                });
            let longest = rows
                .iter()
                .map(|row| row.0)
                .max_by_key(|columns| columns.len());
            for (place, &filler) in longest.unwrap_or_default().iter().enumerate() {
                sliced
                    .columns
                    .push(rows.map(|row| row.0.get(place).copied().unwrap_or(filler)));
                sliced
                    .values
                    .push(rows.map(|row| row.1.get(place).copied().unwrap_or(0.0)));
            }
            sliced.starts.push(sliced.columns.len());
        }
        sliced
    }

    #[inline(always)]
    fn slice_times<const WIDTH: usize>(
        &self,
        slice: usize,
        x: &[[f64; WIDTH]],
    ) -> [[f64; WIDTH]; SLICE_ROWS] {
        let entries = self.starts[slice]..self.starts[slice + 1];
        let mut sums = [[0.0; WIDTH]; SLICE_ROWS];
        for (columns, values) in self.columns[entries.clone()]
            .iter()
            .zip(&self.values[entries])
        {
            for row in 0..SLICE_ROWS {
                let x = &x[columns[row] as usize];
                for vector in 0..WIDTH {
                    sums[row][vector] += values[row] * x[vector];
                }
            }
        }
        sums
    }

    /// Multiplies a block `x` by as many rows as `out` holds. The `first` of them must begin a slice.
    #[inline(always)]
    pub(super) fn multiply<const WIDTH: usize>(&self, first: usize, x: &[f64], out: &mut [f64]) {
        let x = x.as_chunks::<WIDTH>().0;
        let (whole, rest) = out.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<SLICE_ROWS>();
        let slices = first / SLICE_ROWS..first / SLICE_ROWS + whole.len();
        if !rest.is_empty() {
            rest.copy_from_slice(&self.slice_times(slices.end, x)[..rest.len()]);
        }
        for (slice, out) in slices.zip(whole) {
            *out = self.slice_times(slice, x);
        }
    }
}
