//! Telling from a run's history that its residual has stopped falling.

use super::record::FlowRun;

/// A residual that has fallen this far is round-off, and cannot stall.
const ROUND_OFF_ORDERS: f64 = 10.0;

/// Flows that swing between attached and stalled stay short of this fall.
const LATE_ORDERS: f64 = 6.0;

/// A history is on a plateau if its least value in the last `cycles` is above `ratio` times the least before them.
#[derive(Clone, Copy)]
pub(super) struct Plateau {
    pub(super) cycles: usize,
    pub(super) ratio: f64,
}

impl Plateau {
    /// An implicit scheme is so slow that mixing pays.
    pub(super) const SLOW: Self = Self {
        cycles: 5,
        ratio: 0.3,
    };

    /// A viscous flow that has fallen by so many orders swings, and needs more cautious settings. Late in a run, a healthy
    /// residual pauses too, so it is given longer.
    pub(super) fn swinging(orders: f64) -> Self {
        let cycles = if orders < LATE_ORDERS { 5 } else { 20 };
        Self { cycles, ratio: 0.8 }
    }

    /// An attempt with an implicit scheme has stalled.
    pub(super) const IMPLICIT: Self = Self::stall(30);
    /// The same with the cautious settings of a viscous flow, which are slow by design.
    pub(super) const IMPLICIT_CAUTIOUS: Self = Self::stall(60);
    pub(super) const EXPLICIT: Self = Self::stall(150);
    /// On a viscous mesh, an explicit scheme crosses long plateaus while it converges.
    pub(super) const EXPLICIT_VISCOUS: Self = Self::stall(600);

    const fn stall(cycles: usize) -> Self {
        Self { cycles, ratio: 0.9 }
    }

    fn holds(self, history: &[f64]) -> bool {
        let (earlier, recent) = history.split_at(history.len().saturating_sub(self.cycles));
        let least = |part: &[f64]| part.iter().copied().fold(f64::INFINITY, f64::min);
        least(recent) > self.ratio * least(earlier)
    }

    /// Whether the flow's residual is on it, or the turbulence model's once the flow's has fallen by `orders`.
    pub(super) fn is_reached(self, run: &FlowRun, orders: f64) -> bool {
        if run.orders < orders {
            run.orders < ROUND_OFF_ORDERS && self.holds(&run.history)
        } else {
            self.holds(&run.turbulence_history)
        }
    }
}
