//! The allowed range of each numerical setting.
//!
//! A range is checked in two places. The numerical code describes the setting in words, as "the number of levels", and `study`
//! names it as the caller spelt it, as a flag or a keyword.

use crate::Result;
use crate::error::{require, shown};

/// A closed interval. Counts are held as doubles too, which they fit exactly.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

const fn between(low: f64, high: f64) -> Limit {
    Limit { low, high }
}

// Problems and their analysis.
pub(crate) const MU: Limit = between(0.0, 1e3);
pub(crate) const K2: Limit = between(0.0, 1e3);
pub(crate) const DIMENSION: Limit = between(1.0, 3.0);
pub(crate) const DEGREE: Limit = between(0.0, 16.0);
pub(crate) const EIGENVALUE: Limit = between(1e-100, 1e100);
pub(crate) const VISCOSITY: Limit = between(0.0, 1e12);
pub(crate) const TIME_STEP: Limit = between(1e-30, 1e30);
pub(crate) const CELL_MACH: Limit = between(0.0, 1e3);
pub(crate) const CELL_REYNOLDS: Limit = between(1e-6, 1e12);
pub(crate) const ENTROPY_FIX: Limit = between(0.0, 1.0);
pub(crate) const FREQUENCIES: Limit = between(2.0, 1e5);

// Multigrid cycles.
pub(crate) const LEVELS: Limit = between(1.0, 27.0);
pub(crate) const SMOOTHING_STEPS: Limit = between(0.0, 100.0);
pub(crate) const LINEAR_CYCLES: Limit = between(1.0, 1e7);
pub(crate) const WEIGHT: Limit = between(0.01, 100.0);
pub(crate) const BLOCK_SIZE: Limit = between(1.0, 2048.0);
pub(crate) const REDUCTION: Limit = between(1e-14, 0.5);

// Implicit operators.
pub(crate) const ETA: Limit = between(1e-3, 100.0);
pub(crate) const CUTOFF: Limit = between(0.0, 4.0);
pub(crate) const SWEEPS: Limit = between(1.0, 100.0);

// Design.
pub(crate) const ORDER: Limit = between(1.0, 4.0);
pub(crate) const HYBRID_EXPONENT: Limit = between(0.01, 1e3);

// The flow solver.
pub(crate) const FLOW_MACH: Limit = between(0.01, 10.0);
pub(crate) const ANGLE_OF_ATTACK: Limit = between(-90.0, 90.0);
pub(crate) const REYNOLDS: Limit = between(1.0, 1e9);
pub(crate) const TEMPERATURE: Limit = between(20.0, 3000.0);
pub(crate) const WALL_SPACING: Limit = between(1e-9, 0.1);
pub(crate) const LIFT: Limit = between(-10.0, 10.0);
pub(crate) const FLOW_CYCLES: Limit = between(1.0, 1e6);
pub(crate) const FLOW_ORDERS: Limit = between(0.01, 30.0);

// A scheme's strategy in the flow solver.
pub(crate) const MIXING: Limit = between(0.0, 10.0);
pub(crate) const COARSEST_ROWS: Limit = between(1.0, 1024.0);
pub(crate) const STRATEGY_CYCLES: Limit = between(0.0, 100.0);
pub(crate) const STRATEGY_FACTOR: Limit = between(0.01, 100.0);
pub(crate) const CFL_CEILING: Limit = between(1.0, 1e6);
pub(crate) const UPWINDING: Limit = between(-0.5, 100.0);
pub(crate) const TURBULENCE_STEP: Limit = between(0.05, 1.0);

// Tuning.
pub(crate) const BUDGET: Limit = between(1.0, 1e6);
pub(crate) const PARAMETERS: Limit = between(0.0, 100.0);
pub(crate) const CHECK_FLOWS: Limit = between(1.0, 1e4);
pub(crate) const SHARE: Limit = between(1e-6, 1e6);
pub(crate) const JOBS: Limit = between(1.0, 1024.0);
pub(crate) const TIMEOUT: Limit = between(1e-3, 1e9);
pub(crate) const HISTORY_ORDERS: Limit = between(0.01, 300.0);

impl Limit {
    pub(crate) fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// Refuses a value outside the range, NaN too.
    pub(crate) fn require(self, what: &str, value: f64) -> Result<()> {
        require!(
            self.contains(value),
            "{what} must be from {} to {}, not {}",
            shown(self.low),
            shown(self.high),
            shown(value)
        );
        Ok(())
    }
}
