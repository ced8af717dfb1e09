//! How the flow solver runs a scheme: its cycle, its start, and the constants of its safeguards.

use super::cycle::CycleKind;
use crate::Result;
use crate::limits::{self, Limit};

/// The settings of the flow solver that belong to a scheme, since they were tuned with it. None of them changes the
/// converged answer. The default is what a scheme without a strategy gets.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Strategy {
    /// V, W or F. Default W.
    pub cycle: CycleKind,
    /// The smoothing steps after the correction, on the finest level and on the others. Default 1.
    pub post: [usize; 2],
    /// Levels with fewer cells than this away from the wall are left out, as long as three remain. Default 1.
    pub coarsest_rows: usize,
    /// The weight on the correction that the finest level gets, and on the one that any other gets. Default 1.
    pub weights: [f64; 2],
    /// The factors on k2 and on mu of JST dissipation on coarse levels. Default 1.
    pub coarse_damping: [f64; 2],
    /// The earlier cycles that Anderson mixing combines, from the second cycle on. Default 0, which leaves mixing to
    /// the safeguard.
    pub mixing: usize,
    /// The cycles on each coarser grid at the start. The default is 8 for an explicit scheme and 2 for an implicit one,
    /// or 4 in turbulent flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start_cycles: Option<usize>,
    /// The largest CFL number of an implicit scheme in the first cycle on a grid. Default 100.
    pub first_cfl: f64,
    /// Its largest CFL number in square cells, on the finest level and on the others. Stretched cells may go higher by
    /// their aspect ratio. Default 200; at 1000, fine meshes diverge at the stagnation point.
    pub square_cfl: [f64; 2],
    /// The last cycle in which the implicit operator is rebuilt however fast the run converges. Default 3.
    pub last_rebuild: usize,
    /// Whether that operator's blocks are stored in 16 bits, which makes the sweeps faster. Under low-Mach preconditioning
    /// they never are. Default no.
    pub half_precision: bool,
    /// At each face of the implicit operator, |A| is multiplied by 1 + this |p' - p| / (p' + p), so that the step is
    /// shorter at shocks. Default 0.
    pub shock_upwinding: f64,
    /// That factor also gains this times M^2 / (1 + M^2), where M is the face's Mach number. Default 0.
    pub mach_upwinding: f64,
    /// On the finest level, the convective cutoff's speed gains this share of the flow's. With a low cutoff, slow and
    /// separated flow then takes longer steps than fast flow. Default 0.
    pub speed_cutoff: f64,
    /// The factor on the viscous part of the implicit operator. Default 1.
    pub viscous_weight: f64,
    /// The share of each step of the turbulence model that is taken. Default 0.65; whole steps overshoot for ever.
    pub turbulence_step: f64,
    /// The share by which a viscosity may move before the steps' matrices are rebuilt. Default 0.3.
    pub viscosity_drift: f64,
}

impl Default for Strategy {
    fn default() -> Self {
        Self {
            cycle: CycleKind::W,
            post: [1; 2],
            coarsest_rows: 1,
            weights: [1.0; 2],
            coarse_damping: [1.0; 2],
            mixing: 0,
            start_cycles: None,
            first_cfl: 100.0,
            square_cfl: [200.0; 2],
            last_rebuild: 3,
            half_precision: false,
            shock_upwinding: 0.0,
            mach_upwinding: 0.0,
            speed_cutoff: 0.0,
            viscous_weight: 1.0,
            turbulence_step: 0.65,
            viscosity_drift: 0.3,
        }
    }
}

impl Strategy {
    /// Whether it sets anything that only an implicit scheme has.
    pub(crate) fn steers_sweeps(&self) -> bool {
        let without = Self {
            cycle: self.cycle,
            post: self.post,
            coarsest_rows: self.coarsest_rows,
            weights: self.weights,
            coarse_damping: self.coarse_damping,
            mixing: self.mixing,
            start_cycles: self.start_cycles,
            turbulence_step: self.turbulence_step,
            viscosity_drift: self.viscosity_drift,
            ..Self::default()
        };
        *self != without
    }

    pub(super) fn validate(&self) -> Result<()> {
        let count = |count: usize| [count as f64];
        let fields: [(&str, &[f64], Limit); 15] = [
            (
                "post",
                &self.post.map(|steps| steps as f64),
                limits::SMOOTHING_STEPS,
            ),
            (
                "coarsest_rows",
                &count(self.coarsest_rows),
                limits::COARSEST_ROWS,
            ),
            ("weights", &self.weights, limits::WEIGHT),
            (
                "coarse_damping",
                &self.coarse_damping,
                limits::STRATEGY_FACTOR,
            ),
            ("mixing", &count(self.mixing), limits::MIXING),
            (
                "start_cycles",
                &count(self.start_cycles.unwrap_or(0)),
                limits::STRATEGY_CYCLES,
            ),
            ("first_cfl", &[self.first_cfl], limits::CFL_CEILING),
            ("square_cfl", &self.square_cfl, limits::CFL_CEILING),
            (
                "last_rebuild",
                &count(self.last_rebuild),
                limits::STRATEGY_CYCLES,
            ),
            (
                "shock_upwinding",
                &[self.shock_upwinding],
                limits::UPWINDING,
            ),
            ("mach_upwinding", &[self.mach_upwinding], limits::UPWINDING),
            ("speed_cutoff", &[self.speed_cutoff], limits::CUTOFF),
            (
                "viscous_weight",
                &[self.viscous_weight],
                limits::STRATEGY_FACTOR,
            ),
            (
                "turbulence_step",
                &[self.turbulence_step],
                limits::TURBULENCE_STEP,
            ),
            (
                "viscosity_drift",
                &[self.viscosity_drift],
                limits::STRATEGY_FACTOR,
            ),
        ];
        for (name, values, limit) in fields {
            for &value in values {
                limit.require(&format!("the strategy's `{name}`"), value)?;
            }
        }
        Ok(())
    }
}
