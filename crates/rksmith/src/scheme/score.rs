//! What a scheme was designed for and how well, as a scheme file stores it. The public paths are in [`crate::design`].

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
        /// The gamma of Lottes (2022), which bounds a V-cycle on a symmetric positive definite problem.
        VCycleBound = "v-cycle-bound",
        /// The measured work of a solve on a hierarchy.
        Work = "work",
    }
}

named_enum! {
    /// How much is known of a design's optimality.
    Status, "status" {
        /// A bound proves that no scheme of the family is better by more than [`Score::gap`], which is 0.1% at most.
        Optimal = "optimal",
        /// The best that a local search found.
        Local = "local",
    }
}

/// How well a design meets its objective.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Score {
    /// The objective.
    pub name: Objective,
    /// Its value, recomputed from the scheme.
    pub value: f64,
    /// A proved limit on that value for any scheme of the same family.
    pub bound: Option<f64>,
    /// Whether the design is proved optimal.
    pub status: Status,
}

impl Score {
    /// By how much a scheme of the same family could still be better, as a share of the value. For a cycle's factor above
    /// 1/2 it is a share of 1 - factor, which is what sets the cycles needed.
    pub fn gap(&self) -> Option<f64> {
        let scale = match self.name {
            Objective::Cycle => crate::numeric::scale_of_factor(self.value),
            _ => self.value.abs(),
        };
        self.bound
            .map(|bound| (bound - self.value).abs() / scale)
            .filter(|gap| gap.is_finite())
    }
}
