//! Functions of the flux Jacobian at a face, with or without low-Mach preconditioning.
//!
//! Turkel's preconditioner P multiplies the rate of change of pressure by beta^2 and leaves velocity and entropy alone
//! (Turkel, "Preconditioned methods for solving the incompressible and low speed compressible equations", 1987). The
//! speeds of P A are the normal velocity q, twice, and two acoustic ones. Any function f of P A is f(q) on the convective
//! waves and a linear function on the acoustic plane, so P^-1 f(P A) is a multiple of the identity plus a matrix of rank 2.

use super::block::Block;
use super::gas::{Cell, Face, GAMMA, Quad};
use crate::numeric::vector::Real;

/// Keeps a division by the length of a padding face finite, in single precision too.
const TINY: f64 = 1e-30;

/// A function f of P A: its value on the convective waves, and f(s) = slope s + offset on the acoustic ones.
#[derive(Clone, Copy)]
pub(crate) struct WaveFunction<T> {
    convective: T,
    slope: T,
    offset: T,
}

impl<T: Real> WaveFunction<T> {
    /// The same value on every wave.
    #[inline(always)]
    pub(crate) fn uniform(value: T) -> Self {
        Self {
            convective: value,
            slope: value.constant(0.0),
            offset: value,
        }
    }

    #[inline(always)]
    pub(crate) fn scaled(&self, factor: T) -> Self {
        Self {
            convective: self.convective * factor,
            slope: self.slope * factor,
            offset: self.offset * factor,
        }
    }
}

/// The mean state of two cells, and the waves that cross the face between them.
#[derive(Clone, Copy)]
pub(crate) struct Waves<T> {
    u: T,
    v: T,
    sound_squared: T,
    /// The unit normal, and the velocity along it.
    normal: [T; 2],
    speed: T,
    /// 1 / beta^2
    inverse_beta_squared: T,
    /// The acoustic speeds are mean + spread and mean - spread.
    mean: T,
    spread: T,
}

/// beta^2: the square of the local Mach number, from `least` up to 1. With a `least` of 1 there is no preconditioning.
#[inline(always)]
fn beta_squared<T: Real>(velocity_squared: T, sound_squared: T, least: f64) -> T {
    let one = sound_squared.constant(1.0);
    if least >= 1.0 {
        one
    } else {
        one / (sound_squared / velocity_squared.max(sound_squared * least)).max(one)
    }
}

impl<T: Real> Waves<T> {
    /// The waves at the face between two cells. `least` is the floor under beta^2.
    #[inline(always)]
    pub(crate) fn between(left: &Cell<T>, right: &Cell<T>, face: &Face<T>, least: f64) -> Self {
        let u = (left.u + right.u) * 0.5;
        let v = (left.v + right.v) * 0.5;
        let sound = (left.sound + right.sound) * 0.5;
        let sound_squared = sound * sound;
        let inverse = sound.constant(1.0) / (face.length + TINY);
        let normal = [face.x * inverse, face.y * inverse];
        let speed = u * normal[0] + v * normal[1];
        if least >= 1.0 {
            return Self {
                u,
                v,
                sound_squared,
                normal,
                speed,
                inverse_beta_squared: sound.constant(1.0),
                mean: speed,
                spread: sound,
            };
        }
        let beta_squared = beta_squared(u * u + v * v, sound_squared, least);
        let mean = (beta_squared + 1.0) * speed * 0.5;
        let spread = ((speed - mean) * (speed - mean) + beta_squared * sound_squared).sqrt();
        Self {
            u,
            v,
            sound_squared,
            normal,
            speed,
            inverse_beta_squared: sound.constant(1.0) / beta_squared,
            mean,
            spread,
        }
    }

    #[inline(always)]
    fn velocity_squared(&self) -> T {
        self.u * self.u + self.v * self.v
    }

    /// M^2 / (1 + M^2), which goes from 0 at rest to 1 in hypersonic flow.
    #[inline(always)]
    pub(crate) fn saturated_mach_squared(&self) -> T {
        self.velocity_squared() / (self.velocity_squared() + self.sound_squared)
    }

    /// The spectral radius of P A.
    #[inline(always)]
    pub(crate) fn fastest(&self) -> T {
        self.mean.abs() + self.spread
    }

    /// The function with these values on the forward and the backward acoustic wave, and on the convective ones.
    #[inline(always)]
    fn with_values(&self, forward: T, backward: T, convective: T) -> WaveFunction<T> {
        let slope = (forward - backward) * 0.5 / self.spread;
        WaveFunction {
            convective,
            slope,
            offset: (forward + backward) * 0.5 - slope * self.mean,
        }
    }

    /// |P A|, with each speed at least a share of the fastest: one for acoustic and one for convective waves.
    #[inline(always)]
    pub(crate) fn floored(&self, [acoustic, convective]: [f64; 2]) -> WaveFunction<T> {
        let fastest = self.fastest();
        self.with_values(
            (self.mean + self.spread).abs().max(fastest * acoustic),
            (self.mean - self.spread).abs().max(fastest * acoustic),
            self.speed.abs().max(fastest * convective),
        )
    }

    /// |P A|, with each speed s below e = cutoff times the fastest raised to (s^2 + e^2) / 2e. The convective
    /// waves' e also has the share `of_speed` of the flow's speed.
    #[inline(always)]
    pub(crate) fn rounded(
        &self,
        [acoustic, convective]: [f64; 2],
        of_speed: f64,
    ) -> WaveFunction<T> {
        let fastest = self.fastest();
        let acoustic = fastest * acoustic + TINY;
        self.with_values(
            raised(self.mean + self.spread, acoustic),
            raised(self.mean - self.spread, acoustic),
            raised(
                self.speed,
                fastest * convective + self.velocity_squared().sqrt() * of_speed + TINY,
            ),
        )
    }

    /// size + sign P A: twice the waves that run forwards, or minus twice those that run backwards.
    #[inline(always)]
    pub(crate) fn upwind(&self, size: &WaveFunction<T>, sign: f64) -> WaveFunction<T> {
        WaveFunction {
            convective: size.convective + self.speed * sign,
            slope: size.slope + sign,
            offset: size.offset,
        }
    }

    /// The two columns of the rank-2 part: what a unit change of pressure and one of normal momentum turn into.
    #[inline(always)]
    fn responses(&self, f: &WaveFunction<T>) -> [Quad<T>; 2] {
        let one = self.u.constant(1.0);
        let enthalpy = self.sound_squared * (1.0 / (GAMMA - 1.0)) + self.velocity_squared() * 0.5;
        let compression = Quad([one, self.u, self.v, enthalpy]);
        let push = Quad([
            one.constant(0.0),
            self.normal[0],
            self.normal[1],
            self.speed,
        ]);
        let shared = f.slope * self.speed - f.convective;
        [
            compression * ((shared + f.offset * self.inverse_beta_squared) / self.sound_squared)
                + push * f.slope,
            compression * f.slope + push * (shared + f.offset),
        ]
    }

    /// P^-1 f(P A) times a change of the conserved variables, whose change of pressure is given.
    #[inline(always)]
    pub(crate) fn apply(&self, f: &WaveFunction<T>, change: Quad<T>, pressure: T) -> Quad<T> {
        let Quad([density, mx, my, _]) = change;
        let impulse = mx * self.normal[0] + my * self.normal[1] - density * self.speed;
        let [to_pressure, to_impulse] = self.responses(f);
        change * f.convective + to_pressure * pressure + to_impulse * impulse
    }

    /// P^-1 f(P A) as a matrix on the conserved variables.
    #[inline(always)]
    pub(crate) fn block(&self, f: &WaveFunction<T>) -> Block<T> {
        let [to_pressure, to_impulse] = self.responses(f);
        let to_energy = to_pressure * self.u.constant(GAMMA - 1.0);
        let mut block = Block([
            to_energy * (self.velocity_squared() * 0.5) - to_impulse * self.speed,
            to_impulse * self.normal[0] - to_energy * self.u,
            to_impulse * self.normal[1] - to_energy * self.v,
            to_energy,
        ]);
        for k in 0..4 {
            block.0[k].0[k] = block.0[k].0[k] + f.convective;
        }
        block
    }
}

/// |s| + (e - |s|)^2 / 2e below e, which equals (s^2 + e^2) / 2e there and needs no branch.
#[inline(always)]
fn raised<T: Real>(speed: T, threshold: T) -> T {
    let shortfall = (threshold - speed.abs()).max(speed.constant(0.0));
    speed.abs() + shortfall * shortfall * 0.5 / threshold
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::physics::gas::{central_flux, conserved};

    #[test]
    fn the_upwind_parts_sum_to_the_jacobian_of_the_flux_with_any_preconditioning() {
        let face = Face {
            x: 0.3,
            y: -0.4,
            length: 0.5,
        };
        let state = conserved(1.1, [0.2, 0.1], 0.8);
        let change = Quad([1e-7, -2e-7, 3e-7, 1e-7]);
        let before = Cell::new(state);
        let after = Cell::new(state + change);
        let exact = central_flux(&after, &after, &face) - central_flux(&before, &before, &face);
        for least in [1.0, 0.01] {
            let waves = Waves::between(&before, &before, &face, least);
            let size = waves.rounded([0.5, 0.3], 0.2);
            let jacobian =
                waves.block(&waves.upwind(&size, 1.0)) - waves.block(&waves.upwind(&size, -1.0));
            assert!(
                (jacobian.apply(change) * 0.5 - exact)
                    .0
                    .iter()
                    .all(|error| error.abs() < 1e-12)
            );
            let applied = waves.apply(&size, change, after.pressure - before.pressure);
            assert!(
                (waves.block(&size).apply(change) - applied)
                    .0
                    .iter()
                    .all(|error| error.abs() < 1e-12)
            );
        }
    }
}
