//! The figures that a design can optimise.

use crate::Problem;
use crate::error::named_enum;

named_enum! {
    /// The figure that a design optimises. All but `Cfl` are minimised.
    Objective, "objective" {
        /// The cycle's factor, aliasing included.
        Cycle = "cycle",
        /// The two-grid factor without aliasing.
        CycleSimplified = "cycle-simplified",
        /// The smoothing factor.
        Smoothing = "smoothing",
        /// The cycles until the slowest mode is damped or has left the grid; see [`Travel`](crate::fourier::Travel).
        Propagation = "propagation",
        /// The largest stable CFL number or time step.
        Cfl = "cfl",
        /// The integral of |g| over all frequencies, subject to stability.
        Integral = "integral",
        /// The integral of |g| over the high frequencies, subject to stability.
        HighIntegral = "high-integral",
        /// ln(high integral / cfl^n), subject to stability.
        Hybrid = "hybrid",
    }
}

impl Objective {
    /// `Cfl` for a spectrum, `Hybrid` with fourth-difference dissipation, and otherwise `Cycle`.
    pub fn default_for(problem: &Problem) -> Self {
        match problem {
            Problem::Spectrum(_) => Self::Cfl,
            _ if problem.mu().is_some() => Self::Hybrid,
            _ => Self::Cycle,
        }
    }

    /// Whether the figure belongs to a whole cycle, and not to one step.
    pub(super) fn is_of_cycle(self) -> bool {
        matches!(
            self,
            Self::Cycle | Self::CycleSimplified | Self::Propagation
        )
    }

    /// Whether the figure is a factor by which the error falls.
    pub(super) fn is_factor(self) -> bool {
        matches!(self, Self::Cycle | Self::CycleSimplified | Self::Smoothing)
    }

    /// Whether the figure makes sense only for a stable scheme.
    pub(super) fn needs_stability(self) -> bool {
        !self.is_of_cycle() && self != Self::Smoothing
    }
}
