//! Anderson mixing round the multigrid cycle (Anderson, "Iterative procedures for nonlinear integral equations", 1965).
//!
//! A cycle takes a state x to g, and so changes it by f = g - x. The mixed state is that combination of the last few g, with
//! weights that sum to 1, for which the same combination of the f is least. On a linear problem this is GMRES with the
//! cycle as its preconditioner, so it removes the few modes that the cycle damps slowly or not at all.
//!
//! Each row of cells keeps its own [`RowHistory`]. Their inner products are summed row by row, so the thread count does
//! not change a bit.

use crate::error::require_memory;
use crate::flow::cycle::level::Level;
use crate::flow::mesh::field::{HALO, Shape};
use crate::flow::physics::gas::{Quad, limited};
use crate::flow::standby;
use crate::numeric::vector::vectorised;
use crate::scheme::cost;
use rayon::prelude::*;

/// The most earlier cycles that are mixed. On stalled turbulent flows, 25 did no better.
pub(super) const MAX_DEPTH: usize = crate::limits::MIXING.high as usize;
/// The share by which the diagonal of the normal equations is raised, since the cycles soon become nearly dependent.
const RIDGE: f64 = 1e-6;

/// A cell's conserved variables. Any turbulence variable comes after them.
const CONSERVED: usize = 4;
/// In the norm of f, a relative change of the turbulence counts as much as this times that of the velocity.
const TURBULENCE_WEIGHT: f64 = 0.1;
/// Below this the turbulence variable causes little eddy viscosity, so its changes count relative to this.
const LEAST_TURBULENCE: f64 = 10.0;
/// How far mixing may lower and raise the turbulence variable, as shares of its size.
const TURBULENCE_SHIFTS: [f64; 2] = [-0.5, 1.0];

/// One number for each secant.
type BySecant<T> = [T; MAX_DEPTH];

/// The difference between two successive cycles. It only steers, so single precision is enough.
struct Secant {
    of_result: Vec<f32>,
    of_change: Vec<f32>,
}

/// The last cycles in one row of cells. Each list has a line for each variable.
struct RowHistory {
    /// The x of the cycle that is running.
    start: Vec<f64>,
    /// The weighted f of the last cycle.
    change: Vec<f32>,
    /// From the last cycle's g to the mixed state.
    shift: Vec<f32>,
    /// A ring, in which a new secant replaces the oldest.
    secants: Vec<Secant>,
    /// The inner products of each secant's change with the newest one's, and with f.
    products: BySecant<[f64; 2]>,
}

/// The last cycles on the finest level.
pub(super) struct Mixer {
    shape: Shape,
    mach: f64,
    depth: usize,
    rows: Vec<RowHistory>,
    /// The inner products of the secants' changes.
    gram: BySecant<BySecant<f64>>,
    cycles: usize,
}

/// The lines of a level's variables in row `j`.
fn lines(level: &Level, j: usize) -> impl Iterator<Item = &[f64]> {
    let shape = level.geometry.shape;
    let turbulence = level.turbulence.as_ref().map(|field| field.row(j));
    let conserved = level.state.row(j).chunks_exact(shape.stride);
    conserved
        .chain(turbulence)
        .map(move |line| &line[shape.columns()])
}

/// The first four lines of a list, whose known lengths let the compiler drop bounds checks.
#[inline(always)]
fn conserved_lines<T>(list: &mut [T], length: usize) -> [&mut [T]; CONSERVED] {
    let (a, rest) = list.split_at_mut(length);
    let (b, rest) = rest.split_at_mut(length);
    let (c, rest) = rest.split_at_mut(length);
    [a, b, c, &mut rest[..length]]
}

/// An inner product, summed in double precision and in a fixed order.
#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f64 {
    const LANES: usize = 16;
    let product = |(&a, &b): (&f32, &f32)| f64::from(a) * f64::from(b);
    let ((a, rest_of_a), (b, rest_of_b)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for (sum, pair) in sums.iter_mut().zip(a.iter().zip(b)) {
            *sum += product(pair);
        }
    }
    let rest = rest_of_a.iter().zip(rest_of_b).map(product);
    sums.into_iter().chain(rest).sum()
}

/// Solves the first `count` equations by elimination, which needs no pivots here. A library would round differently on each
/// kind of processor, and the flow's bits must not.
fn solve_normal_equations(
    mut gram: BySecant<BySecant<f64>>,
    mut right: BySecant<f64>,
    count: usize,
) -> Option<BySecant<f32>> {
    (0..count).for_each(|k| gram[k][k] *= 1.0 + RIDGE);
    for pivot in 0..count {
        let pivot_row = gram[pivot];
        for row in (0..count).filter(|&row| row != pivot) {
            let factor = gram[row][pivot] / pivot_row[pivot];
            for (entry, above) in gram[row].iter_mut().zip(pivot_row) {
                *entry -= factor * above;
            }
            right[row] -= factor * right[pivot];
        }
    }
    let weights = std::array::from_fn(|k| (right[k] / gram[k][k]) as f32);
    weights
        .iter()
        .take(count)
        .all(|weight| weight.is_finite())
        .then_some(weights)
}

impl RowHistory {
    fn new(length: usize, depth: usize) -> Self {
        let secant = |_| Secant {
            of_result: vec![0.0; length],
            of_change: vec![0.0; length],
        };
        Self {
            start: vec![0.0; length],
            change: vec![0.0; length],
            shift: vec![0.0; length],
            secants: (0..depth).map(secant).collect(),
            products: BySecant::default(),
        }
    }

    /// Takes g and f from the line of one variable, and writes their differences from the last ones into a secant.
    #[inline(always)]
    fn record(
        &mut self,
        variable: usize,
        result: &[f64],
        slot: usize,
        weight: impl Fn(f64) -> f64,
    ) {
        let (first, n) = (variable * result.len(), result.len());
        let secant = &mut self.secants[slot];
        let of_result = &mut secant.of_result[first..][..n];
        let of_change = &mut secant.of_change[first..][..n];
        let last_change = &mut self.change[first..][..n];
        let (start, shift) = (&self.start[first..][..n], &self.shift[first..][..n]);
        for i in 0..n {
            let step = result[i] - start[i];
            let change = (step * weight(result[i])) as f32;
            of_result[i] = step as f32 + shift[i];
            of_change[i] = change - last_change[i];
            last_change[i] = change;
        }
    }

    /// Sets the shift to minus the secants' sum, with these weights.
    #[inline(always)]
    fn combine(&mut self, weights: &[f32]) {
        self.shift.fill(0.0);
        for (secant, weight) in self.secants.iter().zip(weights) {
            for (shift, part) in self.shift.iter_mut().zip(&secant.of_result) {
                *shift -= weight * part;
            }
        }
    }

    /// Limits the shift of the conserved variables as a stage's change is, and adds it to g for the next cycle's start.
    #[inline(always)]
    fn shift_conserved(&mut self, result: [&[f64]; CONSERVED]) {
        let n = result[0].len();
        let result = [
            &result[0][..n],
            &result[1][..n],
            &result[2][..n],
            &result[3][..n],
        ];
        let shift = conserved_lines(&mut self.shift, n);
        let start = conserved_lines(&mut self.start, n);
        for i in 0..n {
            let state = Quad([result[0][i], result[1][i], result[2][i], result[3][i]]);
            let wanted = Quad([
                shift[0][i].into(),
                shift[1][i].into(),
                shift[2][i].into(),
                shift[3][i].into(),
            ]);
            let taken = limited(state, wanted);
            for k in 0..CONSERVED {
                shift[k][i] = taken.0[k] as f32;
                start[k][i] = state.0[k] + taken.0[k];
            }
        }
    }

    /// The same for the turbulence variable, which has its own limits.
    #[inline(always)]
    fn shift_turbulence(&mut self, result: &[f64]) {
        let first = CONSERVED * result.len();
        let own = self.shift[first..].iter_mut().zip(&mut self.start[first..]);
        for ((shift, start), value) in own.zip(result) {
            let size = value.abs() + 1.0;
            let taken = f64::from(*shift)
                .max(TURBULENCE_SHIFTS[0] * size)
                .min(TURBULENCE_SHIFTS[1] * size);
            *shift = taken as f32;
            *start = value + taken;
        }
    }
}

impl Mixer {
    /// A mixer of so many cycles, the first of which starts from a level's present state. It is `None` if there is no
    /// memory for it.
    pub(super) fn new(level: &Level, mach: f64, depth: usize) -> Option<Self> {
        let shape = level.geometry.shape;
        let length = lines(level, HALO).count() * shape.ni;
        let bytes = shape.nj * length * (size_of::<f64>() + (2 * depth + 2) * size_of::<f32>());
        require_memory(format_args!("mixing"), bytes).ok()?;
        let row = |j: usize| {
            let mut row = RowHistory::new(length, depth);
            for (start, line) in row.start.chunks_exact_mut(shape.ni).zip(lines(level, j)) {
                start.copy_from_slice(line);
            }
            row
        };
        Some(Self {
            shape,
            mach,
            depth,
            rows: shape.rows().map(row).collect(),
            gram: BySecant::default(),
            cycles: 0,
        })
    }

    /// Replaces the state that a cycle has left by the mixed one.
    pub(super) fn mix(&mut self, level: &mut Level) {
        // The first cycle has none before it, and the second overwrites its secant.
        let newest = self.cycles.saturating_sub(1) % self.depth;
        let count = self.cycles.min(self.depth);
        self.record(level, newest, count);
        let weights = self.weights(newest, count);
        self.shift(level, weights.as_ref().map_or(&[], |all| &all[..count]));
        self.cycles += 1;
        level.cost += cost::MIXING + count as f64 * cost::MIXED_CYCLE;
    }

    /// Calls `visit` with the stored index and the history of every row, on as many threads as pay.
    fn for_rows(&mut self, visit: impl Fn(usize, &mut RowHistory) + Sync) {
        let band = self.shape.band;
        standby::for_each(
            self.rows.par_chunks_mut(band).enumerate(),
            |(index, rows)| {
                (HALO + index * band..)
                    .zip(rows)
                    .for_each(|(j, row)| visit(j, row));
            },
        );
    }

    /// Writes the newest secant, and each row's inner products with the first `count` of them.
    fn record(&mut self, level: &Level, newest: usize, count: usize) {
        let scale = TURBULENCE_WEIGHT * self.mach;
        self.for_rows(|j, row| {
            for (variable, line) in lines(level, j).enumerate() {
                if variable < CONSERVED {
                    vectorised!(row.record(variable, line, newest, |_| 1.0));
                } else {
                    let relative = |value: f64| scale / (value.abs() + LEAST_TURBULENCE);
                    vectorised!(row.record(variable, line, newest, relative));
                }
            }
            for (products, secant) in row.products.iter_mut().zip(&row.secants[..count]) {
                *products = [
                    vectorised!(dot(&secant.of_change, &row.secants[newest].of_change)),
                    vectorised!(dot(&secant.of_change, &row.change)),
                ];
            }
        });
    }

    /// Solves the least-squares problem on the first `count` secants.
    fn weights(&mut self, newest: usize, count: usize) -> Option<BySecant<f32>> {
        let mut right = BySecant::default();
        for k in 0..count {
            let [with_newest, with_change] =
                [0, 1].map(|other| self.rows.iter().map(|row| row.products[k][other]).sum());
            self.gram[k][newest] = with_newest;
            self.gram[newest][k] = with_newest;
            right[k] = with_change;
        }
        solve_normal_equations(self.gram, right, count)
    }

    /// Gives the level the mixed state, and keeps that as the next cycle's start.
    fn shift(&mut self, level: &mut Level, weights: &[f32]) {
        self.for_rows(|j, row| {
            vectorised!(row.combine(weights));
            let mut lines = lines(level, j);
            let conserved = std::array::from_fn(|_| lines.next().unwrap_or_default());
            vectorised!(row.shift_conserved(conserved));
            if let Some(line) = lines.next() {
                vectorised!(row.shift_turbulence(line));
            }
        });
        let shape = self.shape;
        let starts = |j: usize| self.rows[j - HALO].start.chunks_exact(shape.ni);
        level.state.for_rows(|j, row| {
            for (line, start) in row.chunks_exact_mut(shape.stride).zip(starts(j)) {
                line[shape.columns()].copy_from_slice(start);
            }
        });
        if let Some(field) = &mut level.turbulence {
            for (j, start) in shape
                .rows()
                .zip(shape.rows().flat_map(|j| starts(j).last()))
            {
                field.row_mut(j)[shape.columns()].copy_from_slice(start);
            }
            level.update_eddy_viscosity();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_normal_equations_are_solved_unless_they_are_singular() {
        let mut gram = [[0.0; MAX_DEPTH]; MAX_DEPTH];
        let mut right = [0.0; MAX_DEPTH];
        gram[0][..2].copy_from_slice(&[4.0, 2.0]);
        gram[1][..2].copy_from_slice(&[2.0, 3.0]);
        right[..2].copy_from_slice(&[0.0, -4.0]);
        let weights = solve_normal_equations(gram, right, 2).unwrap();
        assert!((weights[0] - 1.0).abs() + (weights[1] + 2.0).abs() < 1e-4);
        assert!(solve_normal_equations(gram, right, 3).is_none());
    }
}
