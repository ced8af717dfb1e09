//! The residuals of a solve, and the cycles that it needs.

/// The reduction of the residual at which a solve has converged, unless the user gives another.
pub(crate) const USUAL_TOLERANCE: f64 = 1e-8;

/// The most cycles that are run to count those of a solve.
pub(crate) const MAX_CYCLES: usize = 1000;

/// A residual that has grown by this factor will not come back.
const DIVERGENCE: f64 = 1e12;

/// A solve whose end lies further off than so many cycles has stalled.
const STALLED: f64 = 1e6;

/// How many cycles a solve takes from a guess of zero, for a random right-hand side.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct CycleCount {
    /// The cycles, or Krylov iterations, with the share of the last that was needed. `None` if it does not converge.
    pub cycles: Option<f64>,
    /// Their work on all levels, in products with the finest operator.
    pub work: Option<f64>,
    /// The work of one cycle.
    pub cycle_work: f64,
    /// Whether the solve was cut short, so that the count goes on at the rate of its second half.
    pub is_extrapolated: bool,
    /// The residual's 2-norm, relative to the first.
    pub history: Vec<f64>,
}

/// See [`History::effort`].
pub(crate) struct Effort {
    pub(crate) value: f64,
    /// Its derivatives by the logarithms of the last residual but one, and of the last.
    pub(super) slopes: [f64; 2],
}

/// The residual's norm after each cycle, as a share of the first.
#[derive(Clone, Debug)]
pub(crate) struct History {
    shares: Vec<f64>,
    tolerance: f64,
    has_diverged: bool,
}

impl History {
    pub(super) fn new(tolerance: f64) -> Self {
        Self {
            shares: vec![1.0],
            tolerance,
            has_diverged: false,
        }
    }

    /// Adds a cycle. NaN counts as divergence.
    pub(super) fn push(&mut self, share: f64) {
        self.has_diverged = share.is_nan() || share > DIVERGENCE;
        let share = if self.has_diverged { DIVERGENCE } else { share };
        // An exact solve leaves round-off, or nothing at all, which has no logarithm.
        self.shares.push(share.max(f64::EPSILON * self.last()));
    }

    /// The cycles that were run.
    pub(crate) fn len(&self) -> usize {
        self.shares.len() - 1
    }

    pub(crate) fn last(&self) -> f64 {
        self.shares[self.len()]
    }

    pub(crate) fn has_converged(&self) -> bool {
        self.last() <= self.tolerance
    }

    pub(crate) fn has_diverged(&self) -> bool {
        self.has_diverged
    }

    pub(super) fn has_ended(&self) -> bool {
        self.has_converged() || self.has_diverged
    }

    /// The logarithm of the mean factor over the second half of the cycles.
    pub(crate) fn log_rate(&self) -> f64 {
        let half = self.len() / 2;
        (self.last() / self.shares[half]).ln() / (self.len() - half) as f64
    }

    /// The cycles to a reduction, between those that were run or beyond them. `None` if it would never come.
    pub(crate) fn cycles_to(&self, reduction: f64) -> Option<f64> {
        if let Some(after) = self.shares.iter().position(|&share| share <= reduction) {
            let before = after.saturating_sub(1);
            let [from, to] = [self.shares[before], self.shares[after]];
            return Some(before as f64 + (reduction / from).ln() / (to / from).ln());
        }
        let rest = (reduction / self.last()).ln() / self.log_rate();
        (!self.has_diverged && (0.0..STALLED).contains(&rest)).then_some(self.len() as f64 + rest)
    }

    pub(crate) fn cycles(&self) -> Option<f64> {
        self.cycles_to(self.tolerance)
    }

    /// The logarithm of the cycles. Solves that never end come after all others, in the order of their growth.
    pub(crate) fn log_cycles(&self) -> f64 {
        let never = || (2.0 * STALLED).ln() + self.log_rate().max(0.0);
        self.cycles().map_or_else(never, f64::ln)
    }

    /// The logarithm of the cycles, as a search needs it: a solve that was cut short counts those that it ran, and the share
    /// of its orders that it lacks. That is continuous, and needs no more than the last two residuals.
    pub(crate) fn effort(&self) -> Effort {
        let target = self.tolerance.ln();
        let [before, last] = [self.shares[self.len() - 1].ln(), self.last().ln()];
        if !self.has_converged() {
            return Effort {
                value: (self.len() as f64).ln() + 1.0 - last / target,
                slopes: [0.0, -1.0 / target],
            };
        }
        let share = (target - before) / (last - before);
        let cycles = (self.len() - 1) as f64 + share;
        Effort {
            value: cycles.ln(),
            slopes: [1.0 - share, share].map(|weight| weight / (cycles * (before - last))),
        }
    }

    /// The count, for cycles of this work each.
    pub(crate) fn count(&self, cycle_work: f64) -> CycleCount {
        let cycles = self.cycles();
        CycleCount {
            cycles,
            work: cycles.map(|cycles| cycles * cycle_work),
            cycle_work,
            is_extrapolated: cycles.is_some() && !self.has_converged(),
            history: self.shares.clone(),
        }
    }
}
