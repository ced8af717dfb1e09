//! What the optimisers need to know of each objective.

use crate::Problem;
use crate::design::Objective;

impl Objective {
    /// `Cfl` for a spectrum, `Hybrid` with fourth-difference dissipation, and otherwise `Cycle`. A matrix without a
    /// prolongation has `Smoothing` if it has an interval, and otherwise `VCycleBound`. A hierarchy has `Work`.
    pub fn default_for(problem: &Problem) -> Self {
        match problem {
            Problem::Spectrum(_) => Self::Cfl,
            Problem::Hierarchy(_) => Self::Work,
            Problem::Matrix(matrix) if !problem.has_prolongation() => matrix
                .interval()
                .map_or(Self::VCycleBound, |_| Self::Smoothing),
            _ if problem.mu().is_some() => Self::Hybrid,
            _ => Self::Cycle,
        }
    }

    /// Whether the figure belongs to a whole cycle, and not to one step.
    pub(crate) fn is_of_cycle(self) -> bool {
        matches!(
            self,
            Self::Cycle | Self::CycleSimplified | Self::Propagation
        )
    }

    /// Whether the figure is a factor by which the error falls.
    pub(crate) fn is_factor(self) -> bool {
        matches!(self, Self::Cycle | Self::CycleSimplified | Self::Smoothing)
    }

    /// Whether the figure makes sense only for a stable scheme.
    pub(crate) fn needs_stability(self) -> bool {
        !self.is_of_cycle() && !matches!(self, Self::Smoothing | Self::VCycleBound)
    }
}
