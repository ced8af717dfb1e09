//! The method of Arnoldi (1951), run on each vector of a block by itself.
//!
//! After k steps on an operator B, the basis V is orthonormal and B V_k = V_(k+1) H. The Hessenberg matrix H gives
//! eigenvalues, norms, and the residuals of GMRES.

use super::block::{
    self, Block, MAX_WIDTH, ONES, PerVector, ZEROS, per_vector, reciprocals, sum_of,
};
use super::eigen::eigenvalues;
use super::{C64, dot};
use crate::Result;
use faer::Mat;

/// An image that keeps less than this share of its length outside the basis lies within it. That ends the iteration for
/// its vector.
const BREAKDOWN: f64 = 1e-10;

/// The basis and the Hessenberg matrix so far. Its memory is kept for the next start.
#[derive(Default)]
pub(crate) struct Arnoldi {
    basis: Vec<Block>,
    /// The columns of H. Each ends with its entry below the diagonal.
    columns: Vec<Vec<PerVector>>,
    /// The lengths of the starting vectors.
    lengths: PerVector,
    /// Whether images are orthogonalised twice, which keeps the basis orthogonal after GMRES would have converged.
    is_careful: bool,
}

impl Arnoldi {
    pub(crate) fn careful() -> Self {
        Self {
            is_careful: true,
            ..Self::default()
        }
    }

    pub(crate) fn start(&mut self, from: &Block) {
        if self.basis.is_empty() {
            self.basis.push(from.zeros_like());
        }
        self.columns.clear();
        self.basis[0].assign(ONES, from);
        self.lengths = self.basis[0].norms();
        self.basis[0].scale(reciprocals(self.lengths));
    }

    pub(crate) fn steps(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn columns(&self) -> &[Vec<PerVector>] {
        &self.columns
    }

    /// The basis, for a caller that is done with the iteration and wants its memory.
    pub(crate) fn basis_mut(&mut self) -> &mut [Block] {
        &mut self.basis
    }

    /// One step. `operator` sets its second argument to the image of its first.
    pub(crate) fn step(
        &mut self,
        operator: &mut dyn FnMut(&Block, &mut Block) -> Result<()>,
    ) -> Result<()> {
        let steps = self.steps();
        if self.basis.len() < steps + 2 {
            self.basis.push(self.basis[0].zeros_like());
        }
        let (known, rest) = self.basis.split_at_mut(steps + 1);
        let next = &mut rest[0];
        operator(&known[steps], next)?;
        let mut column = vec![ZEROS; steps + 1];
        let mut squares = ZEROS;
        for _ in 0..1 + usize::from(self.is_careful) {
            squares = orthogonalise(next, known, &mut column);
        }
        let lengths: PerVector = std::array::from_fn(|i| {
            let within: f64 = column.iter().map(|share| share[i] * share[i]).sum();
            let is_lost = squares[i] <= BREAKDOWN * BREAKDOWN * within;
            if is_lost { 0.0 } else { squares[i].sqrt() }
        });
        next.scale(reciprocals(lengths));
        column.push(lengths);
        self.columns.push(column);
        Ok(())
    }

    /// One vector's Hessenberg matrix, with a row more than it has columns. It ends at any breakdown.
    pub(crate) fn hessenberg(&self, vector: usize) -> Mat<f64> {
        let last = (0..self.steps()).find(|&j| self.columns[j][j + 1][vector] == 0.0);
        let steps = last.map_or(self.steps(), |last| last + 1);
        Mat::from_fn(steps + 1, steps, |i, j| {
            self.columns[j].get(i).map_or(0.0, |entry| entry[vector])
        })
    }

    /// The estimates of eigenvalues that one vector gives. `None` if it has overflowed.
    pub(crate) fn ritz_values(&self, vector: usize) -> Option<Vec<C64>> {
        let hessenberg = self.hessenberg(vector);
        eigenvalues(hessenberg.subrows(0, hessenberg.ncols()))
    }

    /// The residual of GMRES, as coordinates in the basis, and its length.
    ///
    /// It is orthogonal to the columns of H, and so a multiple of the u with u_0 = 1 and u H = 0.
    pub(crate) fn residual(&self) -> (Vec<PerVector>, PerVector) {
        let mut coordinates = vec![ZEROS; self.steps() + 1];
        let mut lengths = ZEROS;
        for i in 0..MAX_WIDTH {
            let mut u = vec![1.0];
            for column in &self.columns {
                let known: f64 = u.iter().zip(column).map(|(u, entry)| u * entry[i]).sum();
                u.push(-known / column[u.len()][i]);
            }
            let has_ended = self
                .columns
                .iter()
                .any(|column| column[column.len() - 1][i] == 0.0);
            if !has_ended {
                let square = dot(&u, &u);
                lengths[i] = self.lengths[i] / square.sqrt();
                for (coordinate, u) in coordinates.iter_mut().zip(u) {
                    coordinate[i] = self.lengths[i] * u / square;
                }
            }
        }
        (coordinates, lengths)
    }

    /// The solution of GMRES, as coordinates in the basis.
    pub(crate) fn solution(&self) -> Vec<PerVector> {
        use faer::linalg::solvers::SolveLstsq;
        let width = self.basis[0].width();
        let solve = |vector: usize| {
            let hessenberg = self.hessenberg(vector);
            let mut start = Mat::zeros(hessenberg.nrows(), 1);
            start[(0, 0)] = self.lengths[vector];
            let solution = hessenberg.qr().solve_lstsq(start);
            let entries = solution.col(0).iter().copied();
            // An operator that maps the start to zero leaves nothing to solve for.
            Vec::from_iter(entries.map(|entry| if entry.is_finite() { entry } else { 0.0 }))
        };
        let solutions = Vec::from_iter((0..width).map(solve));
        let coordinate = |j| {
            per_vector(width, |vector| {
                solutions[vector].get(j).map_or(0.0, |&y: &f64| y)
            })
        };
        (0..self.steps()).map(coordinate).collect()
    }

    /// What the power method makes of the start in as many steps, as coordinates of length 1.
    pub(crate) fn power(&self) -> Vec<PerVector> {
        let mut coordinates = vec![ONES];
        for _ in 0..self.steps() {
            let mut image = vec![ZEROS; coordinates.len() + 1];
            for (coordinate, column) in coordinates.iter().zip(&self.columns) {
                for (image, entry) in image.iter_mut().zip(column) {
                    block::add(image, *coordinate, entry);
                }
            }
            let squares = image.iter().map(|entry| block::dot(entry, entry));
            let factors = reciprocals(squares.fold(ZEROS, sum_of).map(f64::sqrt));
            image
                .iter_mut()
                .for_each(|entry| block::scale(entry, factors));
            coordinates = image;
        }
        coordinates
    }

    /// Adds the vectors that have these coordinates to `out`.
    pub(crate) fn add_to(&self, out: &mut Block, coordinates: &[PerVector]) {
        out.update(&|part| {
            for (coordinate, known) in coordinates.iter().zip(&self.basis) {
                block::add(part.out, *coordinate, &known[part.range.clone()]);
            }
            ZEROS
        });
    }
}

/// Modified Gram-Schmidt. It adds the shares that it removes to `shares`, and returns the squared lengths of what is left.
fn orthogonalise(next: &mut Block, known: &[Block], shares: &mut [PerVector]) -> PerVector {
    let mut sums = next.dot(&known[0]);
    for (index, total) in shares.iter_mut().enumerate() {
        *total = sum_of(*total, sums);
        let removed = sums.map(|share| -share);
        // Each pass finds the next share as it removes this one.
        sums = next.update(&|part| {
            block::add(part.out, removed, &known[index][part.range.clone()]);
            let following = known.get(index + 1);
            block::dot(
                part.out,
                following.map_or(part.out, |block| &block[part.range]),
            )
        });
    }
    sums
}
