//! The fall of a residual towards its target, and what its course shows: convergence, a sudden fall or a stall.

use crate::numeric::crossing;

/// A fall is sudden if this share of it comes within this many iterations.
const SUDDEN_SHARE: f64 = 0.8;
const SUDDEN_ITERATIONS: f64 = 2.0;

/// After a sudden fall, a residual has stalled if so many further rows each gain less than so many orders.
pub(super) const STALLED_ROWS: usize = 5;
const STALLED_RATE: f64 = 0.01;

/// A direct solver stalls too, but at round-off, which lies at least this many orders down.
const ROUND_OFF_ORDERS: f64 = 10.0;

/// Peaks that never converge are still those of a steady run if they fall by so many orders in its second half.
const STEADY_FALL: f64 = 0.5;

/// Some rows of a history, read as one descent. Its three lists have an entry for each of those rows.
pub(super) struct Descent {
    /// The row of the history that each entry comes from.
    pub(super) rows: Vec<usize>,
    /// The iterations spent up to each entry.
    pub(super) iterations: Vec<f64>,
    /// The orders that the slowest column has yet to fall.
    pub(super) remaining: Vec<f64>,
}

impl Descent {
    /// The first entry that meets the target.
    pub(super) fn converged_at(&self) -> Option<usize> {
        self.remaining.iter().position(|&orders| orders <= 0.0)
    }

    /// The iterations at which the target is met, interpolated between two entries.
    pub(super) fn iterations_to_converge(&self) -> Option<f64> {
        crossing(&self.iterations, |index| -self.remaining[index], 0.0)
    }

    /// The orders by which the residual has fallen at an entry.
    pub(super) fn fall(&self, index: usize) -> f64 {
        self.remaining[0] - self.remaining[index]
    }

    /// The share of the way to the target that lies behind an entry.
    pub(super) fn progress(&self, index: usize) -> f64 {
        self.fall(index) / self.remaining[0]
    }

    /// The iterations to converge at the mean rate up to an entry. `None` if the residual has not fallen.
    pub(super) fn extrapolated(&self, index: usize) -> Option<f64> {
        let fall = self.fall(index);
        (fall > 0.0).then(|| self.iterations[index] * self.remaining[0] / fall)
    }

    /// The entry at which a sudden fall ends, if it starts with one.
    pub(super) fn sudden_fall(&self) -> Option<usize> {
        let early = (1..self.rows.len()).take_while(|&k| self.iterations[k] <= SUDDEN_ITERATIONS);
        early
            .last()
            .filter(|&index| self.fall(index) >= SUDDEN_SHARE * self.remaining[0])
    }

    /// Leaves out first rows that lie below a tolerance, if the residual then rises above it.
    pub(super) fn after_its_rise(mut self) -> Self {
        let first = self.remaining.iter().position(|&orders| orders > 0.0);
        let first = first.unwrap_or(0);
        self.rows.drain(..first);
        self.iterations.drain(..first);
        self.remaining.drain(..first);
        self
    }

    /// Whether it converges or is still falling in its second half, as the peaks of a steady run do.
    pub(super) fn keeps_falling(&self) -> bool {
        let last = self.rows.len() - 1;
        self.converged_at().is_some() || self.fall(last) - self.fall(last / 2) >= STEADY_FALL
    }

    /// Whether the residual stops falling after an entry, while it is still above round-off.
    pub(super) fn stalls_after(&self, index: usize) -> bool {
        let later = index + STALLED_ROWS;
        later < self.rows.len()
            && self.fall(index) < ROUND_OFF_ORDERS
            && self.fall(later) - self.fall(index) < STALLED_RATE * STALLED_ROWS as f64
    }
}
