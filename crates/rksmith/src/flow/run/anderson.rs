//! Anderson mixing round the multigrid cycle (Anderson, "Iterative procedures for nonlinear integral equations", 1965).
//!
//! A cycle takes a state x to g, and so changes it by f = g - x. The mixed state is that combination of the last few g, with
//! weights that sum to 1, for which the same combination of the f is least. On a linear problem this is GMRES with the
//! cycle as its preconditioner, so it removes the few modes that the cycle damps slowly or not at all.

use crate::error::require_memory;
use crate::flow::cycle::level::Level;
use crate::flow::physics::gas::{Quad, limited};
use crate::numeric::vector::vectorised;
use crate::scheme::cost;

/// The number of earlier cycles that are mixed. On stalled turbulent flows, 25 did no better.
const DEPTH: usize = 10;
/// The share by which the diagonal of the normal equations is raised, since the cycles soon become nearly dependent.
const RIDGE: f64 = 1e-6;

/// A cell's four conserved variables, and last its turbulence variable, or 0.
const VARIABLES: usize = 5;
/// In the norm of f, a relative change of the turbulence counts as much as this times that of the velocity.
const TURBULENCE_WEIGHT: f64 = 0.1;
/// Below this the turbulence variable causes little eddy viscosity, so its changes count relative to this.
const LEAST_TURBULENCE: f64 = 10.0;
/// How far mixing may lower and raise the turbulence variable, as shares of its size.
const TURBULENCE_SHIFTS: [f64; 2] = [-0.5, 1.0];

/// The difference between two successive cycles. It only steers, so single precision is enough.
struct Secant {
    of_result: Vec<f32>,
    of_change: Vec<f32>,
}

/// The last cycles on the finest level. Each list has [`VARIABLES`] numbers for each cell.
pub(super) struct Mixer {
    mach: f64,
    /// The x of the cycle that is running.
    start: Vec<f64>,
    /// The g of the last cycle, and its weighted f.
    result: Vec<f64>,
    change: Vec<f32>,
    /// A ring, in which a new secant replaces the oldest.
    secants: Vec<Secant>,
    /// The inner products of the secants' changes.
    gram: [[f64; DEPTH]; DEPTH],
    /// From g to the mixed state.
    shift: Vec<f32>,
    cycles: usize,
}

fn variables(level: &Level, at: (usize, usize)) -> [f64; VARIABLES] {
    let Quad([density, mx, my, energy]) = level.state.quad(0, at);
    let turbulence = level.turbulence.as_ref().map_or(0.0, |field| field.get(at));
    [density, mx, my, energy, turbulence]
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
    mut gram: [[f64; DEPTH]; DEPTH],
    mut right: [f64; DEPTH],
    count: usize,
) -> Option<[f32; DEPTH]> {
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

impl Mixer {
    /// A mixer whose first cycle starts from a level's present state; `None` if there is no memory for it.
    pub(super) fn new(level: &Level, mach: f64) -> Option<Self> {
        let shape = level.geometry.shape;
        let length = VARIABLES * shape.ni * shape.nj;
        let bytes = length * (2 * size_of::<f64>() + (2 * DEPTH + 2) * size_of::<f32>());
        require_memory(format_args!("mixing"), bytes).ok()?;
        let secant = |_| Secant {
            of_result: vec![0.0; length],
            of_change: vec![0.0; length],
        };
        Some(Self {
            mach,
            start: shape.cells().flat_map(|at| variables(level, at)).collect(),
            result: vec![0.0; length],
            change: vec![0.0; length],
            secants: (0..DEPTH).map(secant).collect(),
            gram: [[0.0; DEPTH]; DEPTH],
            shift: vec![0.0; length],
            cycles: 0,
        })
    }

    /// The cycles that it has mixed.
    pub(super) fn cycles(&self) -> usize {
        self.cycles
    }

    /// Replaces the state that a cycle has left by the mixed one.
    pub(super) fn mix(&mut self, level: &mut Level) {
        // The first cycle has none before it, and the second overwrites its secant.
        let newest = self.cycles.saturating_sub(1) % DEPTH;
        self.record(level, newest);
        self.find_shift(newest, self.cycles.min(DEPTH));
        self.apply_shift(level);
        self.cycles += 1;
        level.cost += cost::MIXING;
    }

    /// Takes g and f from a level, and writes their differences from the last ones into a secant.
    fn record(&mut self, level: &Level, slot: usize) {
        let secant = &mut self.secants[slot];
        for (cell, at) in level.geometry.shape.cells().enumerate() {
            let result = variables(level, at);
            let mut weights = [1.0; VARIABLES];
            weights[4] = TURBULENCE_WEIGHT * self.mach / (result[4].abs() + LEAST_TURBULENCE);
            for (k, (result, weight)) in (VARIABLES * cell..).zip(result.into_iter().zip(weights)) {
                let change = ((result - self.start[k]) * weight) as f32;
                secant.of_result[k] = (result - self.result[k]) as f32;
                secant.of_change[k] = change - self.change[k];
                self.result[k] = result;
                self.change[k] = change;
            }
        }
    }

    /// Solves the least-squares problem on the first `count` secants. The shift is 0 if that has no solution.
    fn find_shift(&mut self, newest: usize, count: usize) {
        self.shift.fill(0.0);
        let secants = &self.secants[..count];
        let mut right = [0.0; DEPTH];
        for (k, secant) in secants.iter().enumerate() {
            let product = vectorised!(dot(&secant.of_change, &secants[newest].of_change));
            self.gram[k][newest] = product;
            self.gram[newest][k] = product;
            right[k] = vectorised!(dot(&secant.of_change, &self.change));
        }
        let Some(weights) = solve_normal_equations(self.gram, right, count) else {
            return;
        };
        for (secant, weight) in secants.iter().zip(weights) {
            let pairs = self.shift.iter_mut().zip(&secant.of_result);
            vectorised!(pairs.for_each(|(shift, part)| *shift -= weight * part));
        }
    }

    /// Adds the shift, limited as a stage's change is, and keeps the state as the next cycle's start.
    fn apply_shift(&mut self, level: &mut Level) {
        let shifts = self.shift.as_chunks::<VARIABLES>().0;
        let starts = self.start.as_chunks_mut::<VARIABLES>().0;
        for ((at, shift), start) in level.geometry.shape.cells().zip(shifts).zip(starts) {
            let [density, mx, my, energy, turbulence] = shift.map(f64::from);
            let state = level.state.quad(0, at);
            let change = limited(state, Quad([density, mx, my, energy]));
            level.state.set_quad(0, at, state + change);
            if let Some(field) = &mut level.turbulence {
                let [fall, rise] =
                    TURBULENCE_SHIFTS.map(|share| share * (field.get(at).abs() + 1.0));
                field.set(at, field.get(at) + turbulence.max(fall).min(rise));
            }
            *start = variables(level, at);
        }
        level.update_eddy_viscosity();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_normal_equations_are_solved_unless_they_are_singular() {
        let mut gram = [[0.0; DEPTH]; DEPTH];
        let mut right = [0.0; DEPTH];
        gram[0][..2].copy_from_slice(&[4.0, 2.0]);
        gram[1][..2].copy_from_slice(&[2.0, 3.0]);
        right[..2].copy_from_slice(&[0.0, -4.0]);
        let weights = solve_normal_equations(gram, right, 2).unwrap();
        assert!((weights[0] - 1.0).abs() + (weights[1] + 2.0).abs() < 1e-4);
        assert!(solve_normal_equations(gram, right, 3).is_none());
    }
}
