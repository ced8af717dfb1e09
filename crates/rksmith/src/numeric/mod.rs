//! Small numerical tools that know nothing of schemes.
//!
//! Start with the file that you need: `search` for maxima, `sqp` and `qp` for constrained minima, `lanczos`, `arnoldi` and
//! `eigen` for eigenvalues, `block` and `map` for several long vectors at once, and `vector` for SIMD. This file holds
//! the smallest helpers.

pub(crate) mod arnoldi;
pub(crate) mod block;
pub(crate) mod eigen;
pub(crate) mod lanczos;
pub(crate) mod map;
pub(crate) mod mat2;
pub(crate) mod mat3;
pub(crate) mod qp;
pub(crate) mod quadrature;
pub(crate) mod rounding;
pub(crate) mod search;
mod sliced;
pub(crate) mod sparse;
pub(crate) mod spline;
pub(crate) mod sqp;
pub(crate) mod tridiagonal;
pub(crate) mod vector;

use rand::SeedableRng;

pub(crate) type C64 = num_complex::Complex64;
pub(crate) const ONE: C64 = C64::new(1.0, 0.0);
pub(crate) const ZERO: C64 = C64::new(0.0, 0.0);

/// A generator for one stream of a seed, so that results do not depend on which thread draws first.
pub(crate) fn generator(seed: u64, stream: usize) -> rand_pcg::Pcg64 {
    rand_pcg::Pcg64::seed_from_u64(seed ^ (stream as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

/// A number from the standard normal distribution (Box and Muller, 1958).
pub(crate) fn normal(random: &mut rand_pcg::Pcg64) -> f64 {
    use rand::RngExt;
    (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt()
        * (std::f64::consts::TAU * random.random::<f64>()).cos()
}

/// `count` evenly spaced values from `low` to `high`, both included.
pub(crate) fn linspace(low: f64, high: f64, count: usize) -> Vec<f64> {
    let last = count.saturating_sub(1).max(1) as f64;
    (0..count)
        .map(|i| low * (1.0 - i as f64 / last) + high * (i as f64 / last))
        .collect()
}

/// `count` shares from 0 to 1, which crowd towards both ends as a polynomial's peaks do.
pub(crate) fn chebyshev_shares(count: usize) -> Vec<f64> {
    linspace(0.0, std::f64::consts::PI, count)
        .into_iter()
        .map(|angle| 0.5 * (1.0 - angle.cos()))
        .collect()
}

/// Nodes and weights of the three-point Gauss rule on `panels` equal parts of `low..high`.
pub(crate) fn gauss(low: f64, high: f64, panels: usize) -> Vec<(f64, f64)> {
    let width = (high - low) / panels as f64;
    let offset = 0.15f64.sqrt();
    let rule = [
        (0.5 - offset, 5.0 / 18.0),
        (0.5, 8.0 / 18.0),
        (0.5 + offset, 5.0 / 18.0),
    ];
    (0..panels)
        .flat_map(|panel| rule.map(|(x, w)| (low + (panel as f64 + x) * width, w * width)))
        .collect()
}

/// e^(i angle) - 1, without cancellation at small angles.
pub(crate) fn expm1_i(angle: f64) -> C64 {
    let (sin, cos) = (0.5 * angle).sin_cos();
    C64::new(-2.0 * sin * sin, 2.0 * sin * cos)
}

/// A small cache of [`expm1_i`]. At one frequency, the taps of a stencil share a few angles, up to their sign.
#[derive(Default)]
pub(crate) struct Phasors {
    known: [(f64, C64); 4],
    count: usize,
}

impl Phasors {
    #[inline]
    pub(crate) fn expm1_i(&mut self, angle: f64) -> C64 {
        let size = angle.abs();
        // Slots that are still empty hold the value at an angle of zero.
        let value = match self.known.iter().find(|known| known.0 == size) {
            Some(known) => known.1,
            None => {
                let value = expm1_i(size);
                self.known[self.count % self.known.len()] = (size, value);
                self.count += 1;
                value
            }
        };
        if angle < 0.0 { value.conj() } else { value }
    }
}

/// The largest value, where NaN counts as infinite so that it cannot hide. Zero if there is none.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .map(nan_as_infinite)
        .reduce(f64::max)
        .unwrap_or(0.0)
}

/// The least and the largest value, with NaN and an empty list treated as by [`largest`].
pub(crate) fn extremes(values: impl Iterator<Item = f64> + Clone) -> [f64; 2] {
    [
        -largest(values.clone().map(|value| -value)),
        largest(values),
    ]
}

/// The scale against which a tolerance on a convergence factor is measured: the lesser of the factor and its distance
/// from 1. Near 1, that distance sets the number of cycles needed.
pub(crate) fn scale_of_factor(factor: f64) -> f64 {
    // Nearer than this, a factor counts as 1, and nothing depends on its digits.
    const LEAST_DISTANCE: f64 = 1e-6;
    let distance = 1.0 - factor;
    if distance > LEAST_DISTANCE {
        factor.min(distance)
    } else {
        factor
    }
}

pub(crate) fn nan_as_infinite(value: f64) -> f64 {
    if value.is_nan() { f64::INFINITY } else { value }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Adds `factor` times `x` to `y`.
#[inline(always)]
pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// The abscissa at which a sampled curve first reaches `level`, interpolated linearly.
pub(crate) fn crossing(abscissas: &[f64], curve: impl Fn(usize) -> f64, level: f64) -> Option<f64> {
    let after = (0..abscissas.len()).find(|&k| curve(k) >= level)?;
    let Some(before) = after.checked_sub(1) else {
        return Some(abscissas[0]);
    };
    let share = (level - curve(before)) / (curve(after) - curve(before));
    Some(abscissas[before] + share * (abscissas[after] - abscissas[before]))
}

/// The FNV-1a hash. Unlike the standard library's, it is the same in every release, so it may be stored.
pub(crate) fn fingerprint(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}

/// Up to `most` indices, evenly spread from first to last.
pub(crate) fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> {
    linspace(0.0, (count - 1) as f64, most.min(count))
        .into_iter()
        .map(|index| index.round() as usize)
}
