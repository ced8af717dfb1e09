//! The Fourier model of SU2's explicit JST solver, on uniform quadrilaterals.

use super::discretisation::diffusion;
use super::models::sin_cos_degrees;
use super::{CoarseSolve, Cycle, CycleKind, Discretisation, Stencil, Transfer};
use crate::Result;
use crate::error::{named_enum, require, require_within};
use crate::limits;

named_enum! {
    /// The wave of the Euler equations that a scalar model stands for.
    Wave, "wave" {
        /// The sound wave that crosses a cell fastest. It limits the CFL number.
        Acoustic = "acoustic",
        /// The wave that moves with the flow.
        Entropy = "entropy",
    }
}

/// One cell of SU2. CFL numbers on this model are SU2's `CFL_NUMBER`, which is twice the usual one.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Su2Cell {
    /// The Mach number. Default 0.8.
    pub mach: f64,
    /// The flow's angle to the x axis in degrees. Default 0.
    pub angle: f64,
    /// dx / dy. Default 1.
    pub aspect_ratio: f64,
    /// The second number of `JST_SENSOR_COEFF`. Default 0.02.
    pub k4: f64,
    /// Default acoustic.
    pub wave: Wave,
}

impl Default for Su2Cell {
    fn default() -> Self {
        Self {
            mach: 0.8,
            angle: 0.0,
            aspect_ratio: 1.0,
            k4: 0.02,
            wave: Wave::Acoustic,
        }
    }
}

impl Su2Cell {
    /// Convection and the stretched second difference, both over S = 2 (lx + ly):
    /// i (u sin xi + v sin eta) and h(lx) sx + h(ly) sy, with h(l) = 2 l (S / 4 l)^0.3 and sx = 2 - 2 cos xi.
    fn parts(&self) -> Result<[Stencil; 2]> {
        limits::CELL_MACH.require("the Mach number", self.mach)?;
        require!(
            self.angle.is_finite(),
            "the flow angle must be finite, not {}",
            self.angle
        );
        require_within("the aspect ratio", self.aspect_ratio, 1e-6, 1e6)?;
        limits::MU.require("k4", self.k4)?;
        require!(
            self.wave == Wave::Acoustic || self.mach > 0.0,
            "at Mach 0 the entropy wave does not move"
        );
        let [sin, cos] = sin_cos_degrees(self.angle);
        let lengths = [1.0, self.aspect_ratio];
        let flow = [self.mach * cos, self.mach * sin];
        let radii = [0, 1].map(|axis| (flow[axis].abs() + 1.0) * lengths[axis]);
        let total = 2.0 * (radii[0] + radii[1]);
        let along = |axis: usize| {
            let sound = if self.wave == Wave::Acoustic {
                lengths[axis] / self.aspect_ratio.hypot(1.0)
            } else {
                0.0
            };
            let speed = (flow[axis] + sound.copysign(flow[axis])) * lengths[axis];
            let stretched = 2.0 * radii[axis] * (total / (4.0 * radii[axis])).powf(0.3);
            [(speed, [-0.5, 0.0, 0.5]), (stretched, [-1.0, 2.0, -1.0])]
                .map(|(size, line)| Stencil::along(axis, -1, &line).scaled(size / total))
        };
        Ok([0, 1].map(|part| along(0)[part].plus(&along(1)[part])))
    }

    /// The finest level, whose dissipation is 0.5625 k4 (h(lx) sx + h(ly) sy) (sx + sy).
    pub fn fine(&self) -> Result<Discretisation> {
        let [convective, second] = self.parts()?;
        Discretisation::from_parts(
            &convective,
            &second.times(&diffusion(2)).scaled(0.5625 * self.k4),
        )
    }

    /// A coarse level, whose dissipation is 0.15 (h(lx) sx + h(ly) sy).
    pub fn coarse(&self) -> Result<Discretisation> {
        let [convective, second] = self.parts()?;
        Discretisation::from_parts(&convective, &second.scaled(0.15))
    }

    /// The cycle of SU2's QuickStart case.
    pub fn cycle(&self) -> Result<Cycle> {
        Ok(Cycle {
            levels: 4,
            kind: CycleKind::W,
            pre: 1,
            post: 0,
            coarse_pre: vec![2, 3, 3],
            transfer: Transfer::Agglomeration,
            coarse_solve: CoarseSolve::Smoother,
            coarse_model: Some(self.coarse()?),
            cfl_ratio: 0.75,
            ..Cycle::default()
        })
    }
}
