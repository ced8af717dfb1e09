//! Artificial dissipation under Turkel's low-Mach preconditioner P.

use super::gas::{
    ACOUSTIC_FLOOR, CONVECTIVE_FLOOR, Cell, Damping, Face, Quad, Switch, entropy_upwinding,
};
use super::waves::{WaveFunction, Waves};
use crate::numeric::vector::Branching;

/// How dissipation is built from the Jacobian under low-Mach preconditioning.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LowMach {
    /// The floor under beta^2.
    pub(crate) least_beta_squared: f64,
    /// Whether it uses |P A|, and not the spectral radius.
    pub(crate) matrix: bool,
    /// Whether it takes second differences alone, with no sensor.
    pub(crate) first_order: bool,
}

/// Dissipation with P^-1 |P A| in place of |A|. Its terms then scale with the Mach number as the fluxes do, so the answer
/// stays accurate in slow flow.
#[inline(always)]
pub(crate) fn low_mach_dissipation<T: Branching>(
    [a, b, c, d]: &[Cell<T>; 4],
    face: &Face<T>,
    damping: Damping,
    sensor: T,
    form: LowMach,
) -> Quad<T> {
    let (Quad([density, mx, my, enthalpy]), pressure) = if form.first_order {
        (
            (c.carried - b.carried) * sensor.constant(damping.second),
            (c.pressure - b.pressure) * damping.second,
        )
    } else {
        let switch = Switch::new(damping, sensor);
        (
            switch.of([a.carried, b.carried, c.carried, d.carried]),
            switch.of([a.pressure, b.pressure, c.pressure, d.pressure]),
        )
    };
    let waves = Waves::between(b, c, face, form.least_beta_squared);
    let (size, energy) = if form.matrix {
        (
            waves.floored([ACOUSTIC_FLOOR, CONVECTIVE_FLOOR]),
            enthalpy - pressure,
        )
    } else {
        (WaveFunction::uniform(waves.fastest()), enthalpy)
    };
    let flux = waves.apply(&size, Quad([density, mx, my, energy]), pressure) * (face.length * 2.0);
    if form.matrix {
        flux + entropy_upwinding(b, c, face)
    } else {
        flux
    }
}
