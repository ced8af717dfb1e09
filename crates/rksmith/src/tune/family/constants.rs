//! The continuous constants of a strategy, as coordinates of a search.

use super::Traits;
use crate::scheme::Strategy;
use crate::tune::space::coordinates::rounded;

/// What a step of 1 in a coordinate does to its constant. As for a scheme's own, it is bold but sensible.
#[derive(Clone, Copy)]
enum Unit {
    Adds(f64),
    /// Adds this to its logarithm.
    Scales(f64),
}

/// A constant that a search may vary.
#[derive(Clone, Copy)]
pub(super) struct Constant {
    field: fn(&mut Strategy) -> &mut f64,
    unit: Unit,
    range: [f64; 2],
}

impl Constant {
    /// Those that have an effect on flows with these traits.
    pub(super) fn all(traits: Traits) -> Vec<Self> {
        use Unit::{Adds, Scales};
        let Traits {
            is_implicit,
            has_coarse_jst,
            is_viscous,
            is_turbulent,
            ..
        } = traits;
        let constant = |field, unit, range| Self { field, unit, range };
        let mut all = vec![
            constant(|own| &mut own.weights[0], Adds(0.15), [0.2, 2.0]),
            constant(|own| &mut own.weights[1], Adds(0.15), [0.2, 2.0]),
        ];
        if has_coarse_jst {
            all.extend([
                constant(|own| &mut own.coarse_damping[0], Scales(0.4), [0.05, 8.0]),
                constant(|own| &mut own.coarse_damping[1], Scales(0.4), [0.05, 8.0]),
            ]);
        }
        if is_implicit {
            all.extend([
                constant(|own| &mut own.first_cfl, Scales(1.0), [5.0, 1e4]),
                constant(|own| &mut own.square_cfl[0], Scales(0.8), [10.0, 1e4]),
                constant(|own| &mut own.square_cfl[1], Scales(0.8), [10.0, 1e4]),
                constant(|own| &mut own.shock_upwinding, Adds(1.0), [0.0, 30.0]),
                constant(|own| &mut own.mach_upwinding, Adds(0.25), [-0.5, 5.0]),
                constant(|own| &mut own.speed_cutoff, Adds(0.2), [0.0, 2.0]),
            ]);
        }
        if is_implicit && is_viscous {
            all.push(constant(
                |own| &mut own.viscous_weight,
                Scales(0.2),
                [0.2, 5.0],
            ));
        }
        if is_turbulent {
            all.extend([
                constant(|own| &mut own.turbulence_step, Adds(0.1), [0.1, 1.0]),
                constant(|own| &mut own.viscosity_drift, Scales(1.0), [0.05, 2.0]),
            ]);
        }
        all
    }

    pub(super) fn encode(self, mut strategy: Strategy) -> f64 {
        let value = *(self.field)(&mut strategy);
        match self.unit {
            Unit::Adds(unit) => value / unit,
            Unit::Scales(unit) => value.ln() / unit,
        }
    }

    /// Sets the constant, within its range.
    pub(super) fn decode(self, x: f64, strategy: &mut Strategy) {
        let value = match self.unit {
            Unit::Adds(unit) => x * unit,
            Unit::Scales(unit) => (x * unit).exp(),
        };
        *(self.field)(strategy) = rounded(value.clamp(self.range[0], self.range[1]));
    }
}
