//! The Euler equations of a perfect gas, and the fluxes of Jameson, Schmidt and Turkel (1981) through one face.
//!
//! The free stream has unit density and unit speed of sound.

use crate::numeric::vector::{Branching, Real};
use std::ops::{Add, Mul, Sub};

/// The ratio of the specific heats of air.
pub(crate) const GAMMA: f64 = 1.4;

/// Keeps a division by the length of a padding face finite.
const TINY: f64 = 1e-300;

/// With matrix dissipation, the least acoustic and the least convective speed as shares of the largest (Swanson and
/// Turkel, "On central-difference and upwind schemes", 1992).
pub(crate) const ACOUSTIC_FLOOR: f64 = 0.25;
pub(crate) const CONVECTIVE_FLOOR: f64 = 0.025;

/// An implicit stage, or a correction of viscous flow, may change density and pressure by this share at most. Far from
/// the solution the linearisation does not hold, and a full step would make them negative.
const LARGEST_CHANGE: f64 = 0.2;

/// One number for each equation: mass, two momenta and energy.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Quad<T>(pub(crate) [T; 4]);

impl<T> From<Quad<T>> for [T; 4] {
    fn from(quad: Quad<T>) -> Self {
        quad.0
    }
}

macro_rules! componentwise {
    ($($operator:ident $method:ident),+) => {$(
        impl<T: Real> $operator for Quad<T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let a = self.0;
                let b = other.0;
                Self([
                    a[0].$method(b[0]),
                    a[1].$method(b[1]),
                    a[2].$method(b[2]),
                    a[3].$method(b[3]),
                ])
            }
        }
    )+};
}

componentwise!(Add add, Sub sub);

impl<T: Real> Mul<T> for Quad<T> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: T) -> Self {
        Self([
            self.0[0] * factor,
            self.0[1] * factor,
            self.0[2] * factor,
            self.0[3] * factor,
        ])
    }
}

/// The conserved variables from density, velocity and pressure.
pub(crate) fn conserved(density: f64, [u, v]: [f64; 2], pressure: f64) -> Quad<f64> {
    Quad([
        density,
        density * u,
        density * v,
        pressure / (GAMMA - 1.0) + 0.5 * density * (u * u + v * v),
    ])
}

/// A cell's state as the fluxes need it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cell<T> {
    /// The conserved variables with total enthalpy for energy. Dissipating these keeps the enthalpy constant.
    pub(crate) carried: Quad<T>,
    pub(crate) u: T,
    pub(crate) v: T,
    pub(crate) pressure: T,
    pub(crate) sound: T,
}

impl<T: Real> Cell<T> {
    /// Negative pressure shows as a speed of sound that is NaN.
    #[inline(always)]
    pub(crate) fn new(Quad([density, mx, my, energy]): Quad<T>) -> Self {
        let inverse = density.constant(1.0) / density;
        let u = mx * inverse;
        let v = my * inverse;
        let pressure = (energy - (mx * u + my * v) * 0.5) * (GAMMA - 1.0);
        let sound = (pressure * inverse * GAMMA).sqrt();
        Self {
            carried: Quad([density, mx, my, energy + pressure]),
            u,
            v,
            pressure,
            sound,
        }
    }

    /// The velocity's product with a face's stored normal.
    #[inline(always)]
    fn through(&self, face: &Face<T>) -> T {
        self.u * face.x + self.v * face.y
    }
}

impl Cell<f64> {
    pub(crate) fn is_physical(&self) -> bool {
        self.pressure > 0.0 && self.sound > 0.0 && self.sound.is_finite()
    }
}

/// Half a face's normal vector, where the whole one is as long as the face. With the half stored here, the sum of two
/// cells' values serves as their mean.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Face<T> {
    pub(crate) x: T,
    pub(crate) y: T,
    pub(crate) length: T,
}

/// The mean of two cells' fluxes.
#[inline(always)]
pub(crate) fn central_flux<T: Real>(left: &Cell<T>, right: &Cell<T>, face: &Face<T>) -> Quad<T> {
    let Quad([mass, mx, my, energy]) =
        left.carried * left.through(face) + right.carried * right.through(face);
    let pressure = left.pressure + right.pressure;
    Quad([mass, mx + pressure * face.x, my + pressure * face.y, energy])
}

/// The shock sensor of the middle one of three cells, from their pressures.
#[inline(always)]
pub(crate) fn sensor<T: Real>(before: T, here: T, after: T) -> T {
    let sides = before + after;
    let twice = here + here;
    (sides - twice).abs() / (sides + twice).abs()
}

/// The coefficients of second and fourth differences.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Damping {
    pub(crate) second: f64,
    pub(crate) fourth: f64,
}

impl Damping {
    /// Second differences with this coefficient, and no fourth differences.
    pub(crate) fn second_only(second: f64) -> Self {
        Self {
            second,
            fourth: 0.0,
        }
    }
}

/// The weights that turn the differences across a face into its dissipation.
#[derive(Clone, Copy)]
pub(crate) struct Switch<T> {
    inner: T,
    outer: T,
}

impl<T: Real> Switch<T> {
    /// e2 (w2 - w1) - e4 (w3 - 3 w2 + 3 w1 - w0), with e2 = k2 sensor and e4 = max(0, mu - e2).
    #[inline(always)]
    pub(crate) fn new(damping: Damping, sensor: T) -> Self {
        let second = sensor * damping.second;
        let fourth = (second.constant(damping.fourth) - second).max(second.constant(0.0));
        Self {
            inner: second + fourth * 3.0,
            outer: fourth,
        }
    }

    /// The weighted differences of a quantity in the four cells round a face.
    #[inline(always)]
    pub(crate) fn of<U: Copy + Sub<Output = U> + Mul<T, Output = U>>(
        self,
        [a, b, c, d]: [U; 4],
    ) -> U {
        (c - b) * self.inner - (d - a) * self.outer
    }
}

/// The spectral radius of the flux Jacobian, times the face's length.
#[inline(always)]
pub(crate) fn spectral_radius<T: Real>(left: &Cell<T>, right: &Cell<T>, face: &Face<T>) -> T {
    left.through(face).abs() + right.through(face).abs() + (left.sound + right.sound) * face.length
}

/// The jump across a face, times the spectral radius and a fixed coefficient.
#[inline(always)]
pub(crate) fn first_order_dissipation<T: Real>(
    left: &Cell<T>,
    right: &Cell<T>,
    face: &Face<T>,
    coefficient: f64,
) -> Quad<T> {
    (right.carried - left.carried) * (spectral_radius(left, right, face) * coefficient)
}

/// JST dissipation through the face between the middle two of four cells.
#[inline(always)]
pub(crate) fn scalar_dissipation<T: Real>(
    [a, b, c, d]: &[Cell<T>; 4],
    face: &Face<T>,
    switch: Switch<T>,
) -> Quad<T> {
    let radius = spectral_radius(b, c, face);
    Switch {
        inner: switch.inner * radius,
        outer: switch.outer * radius,
    }
    .of([a.carried, b.carried, c.carried, d.carried])
}

/// The same with |A| of the mean state in place of its spectral radius.
#[inline(always)]
pub(crate) fn matrix_dissipation<T: Branching>(
    [a, b, c, d]: &[Cell<T>; 4],
    face: &Face<T>,
    switch: Switch<T>,
) -> Quad<T> {
    let Quad([density, mx, my, enthalpy]) = switch.of([a.carried, b.carried, c.carried, d.carried]);
    let pressure = switch.of([a.pressure, b.pressure, c.pressure, d.pressure]);
    let u = (b.u + c.u) * 0.5;
    let v = (b.v + c.v) * 0.5;
    let sound = (b.sound + c.sound) * 0.5;
    let inverse = sound.constant(1.0) / (sound * face.length + TINY);
    let nx = face.x * sound * inverse;
    let ny = face.y * sound * inverse;
    let slowness = face.length * inverse;
    let speed = u * nx + v * ny;
    let fastest = speed.abs() + sound;
    let plus = (speed + sound).abs().max(fastest * ACOUSTIC_FLOOR);
    let minus = (speed - sound).abs().max(fastest * ACOUSTIC_FLOOR);
    let convective = speed.abs().max(fastest * CONVECTIVE_FLOOR);
    let even = (plus + minus) * 0.5 - convective;
    let odd = (plus - minus) * 0.5;
    let compression = pressure * slowness;
    let impulse = mx * nx + my * ny - density * speed;
    let carried = (even * compression + odd * impulse) * slowness;
    let pushed = odd * compression + even * impulse;
    let total_enthalpy = sound * sound * (1.0 / (GAMMA - 1.0)) + (u * u + v * v) * 0.5;
    let acoustic = Quad([
        carried,
        carried * u + pushed * nx,
        carried * v + pushed * ny,
        carried * total_enthalpy + pushed * speed,
    ]);
    (Quad([density, mx, my, enthalpy - pressure]) * convective + acoustic) * (face.length * 2.0)
        + entropy_upwinding(b, c, face)
}

/// What matrix dissipation needs where the flow speeds up across a face by more than its mean speed there, as it does from
/// the last cell on a wall to the first in the wake. It is zero elsewhere.
///
/// The central flux then drains the slow cell with the fast one's entropy. That drives their entropies apart, and the
/// weak fourth differences of so slow a wave do not stop it. This first difference of the entropy wave cancels the drive.
#[inline(always)]
pub(crate) fn entropy_upwinding<T: Branching>(
    left: &Cell<T>,
    right: &Cell<T>,
    face: &Face<T>,
) -> Quad<T> {
    let [before, after] = [left.through(face), right.through(face)];
    let excess = ((after - before) * 2.0 - (after + before).abs()).max(face.x.constant(0.0));
    if !excess.is_any_positive() {
        return Quad([excess.constant(0.0); 4]);
    }
    let wave = right.carried.0[0]
        - left.carried.0[0]
        - (right.pressure - left.pressure) / (left.sound * right.sound + TINY);
    let u = (left.u + right.u) * 0.5;
    let v = (left.v + right.v) * 0.5;
    Quad([u.constant(1.0), u, v, (u * u + v * v) * 0.5]) * (wave * excess)
}

/// The local time step over the cell's volume at unit CFL number, from its two faces along each axis.
///
/// With `summed` the speed is the sum of the two spectral radii (eq. 36 of Hosseini and Alonso, 2003), and otherwise the
/// largest eigenvalue of the sum of the Jacobians (eq. 38).
#[inline(always)]
pub(crate) fn time_step<T: Real>(
    cell: &Cell<T>,
    [a, b]: [Face<T>; 2],
    [c, d]: [Face<T>; 2],
    summed: bool,
) -> T {
    let i = Face {
        x: a.x + b.x,
        y: a.y + b.y,
        length: a.length + b.length,
    };
    let j = Face {
        x: c.x + d.x,
        y: c.y + d.y,
        length: c.length + d.length,
    };
    let length = if summed {
        i.length + j.length
    } else {
        (i.length * i.length + j.length * j.length + (i.x * j.x + i.y * j.y).abs() * 2.0).sqrt()
    };
    length.constant(1.0)
        / (cell.through(&i).abs() + cell.through(&j).abs() + cell.sound * length + TINY)
}

/// A change, scaled down until it moves neither density nor pressure by more than [`LARGEST_CHANGE`].
#[inline(always)]
pub(crate) fn limited<T: Real>(
    Quad([density, mx, my, energy]): Quad<T>,
    change: Quad<T>,
) -> Quad<T> {
    let one = density.constant(1.0);
    let volume = one / density;
    let u = mx * volume;
    let v = my * volume;
    let pressure = (energy - (mx * u + my * v) * 0.5) * (GAMMA - 1.0);
    let Quad([mass, x, y, total]) = change;
    let linear = total - x * u - y * v + mass * (u * u + v * v) * 0.5;
    // A change of velocity takes its kinetic energy from the pressure, whatever its sign.
    let push = x - mass * u;
    let lift = y - mass * v;
    let pressure_change =
        (linear.abs() + (push * push + lift * lift) * volume * 0.5) * (GAMMA - 1.0);
    let share = (mass.abs() * volume * pressure).max(pressure_change) * (1.0 / LARGEST_CHANGE);
    change * (pressure / share.max(pressure))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matrix_dissipation_of_a_supersonic_flow_is_its_flux_difference() {
        let face = Face {
            x: 0.3,
            y: 0.4,
            length: 0.5,
        };
        let left = Cell::new(conserved(1.1, [1.5, 1.9], 0.8));
        let right = Cell::new(conserved(1.1 + 1e-7, [1.5 + 2e-7, 1.9 - 1e-7], 0.8 + 3e-7));
        let ours = matrix_dissipation(
            &[left, left, right, right],
            &face,
            Switch {
                inner: 1.0,
                outer: 0.0,
            },
        );
        let exact = central_flux(&right, &right, &face) - central_flux(&left, &left, &face);
        assert!(
            (ours - exact).0.iter().all(|error| error.abs() < 1e-12),
            "{ours:?} against {exact:?}"
        );
    }
}
