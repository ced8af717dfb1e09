//! A hidden limit, such as a size that must fit into memory, as a plane between the runs that work and those that fail.
//!
//! A Gaussian process takes failures for local, and so tries again a little further out. A plane holds everywhere. Where
//! ranges are logarithmic, it is a limit on a product of powers. The planes that fit the trials are drawn by elliptical
//! slice sampling (Murray, Adams and MacKay, 2010), so a few trials give a cautious answer and more a sharp one.

use super::{Axis, Sample};
use crate::numeric::{dot, normal};
use rand::RngExt;
use rand_pcg::Pcg64;
use std::f64::consts::TAU;

/// The steps of the sampler, of which the first are dropped, and then one in so many is kept.
const STEPS: usize = 500;
const BURN_IN: usize = 180;
const THINNING: usize = 8;

/// The spread of a plane's slopes before any trial, in log odds over a whole axis. It lets a limit be sharp.
const STEEPNESS: f64 = 150.0;

/// A step gives up once its bracket of angles has shrunk this often.
const MAX_SHRINKS: usize = 30;

pub(super) struct Limit<'a> {
    axes: &'a [Axis],
    /// Each gives the log odds of failure, as a product with a point's features.
    planes: Vec<Vec<f64>>,
}

/// A point's numbers, measured from the middle of the box, and a constant.
fn features(axes: &[Axis], point: &[f64]) -> Vec<f64> {
    let places = axes.iter().zip(point);
    let numbers = places.filter(|(axis, _)| matches!(axis, Axis::Range(_)));
    numbers.map(|(_, place)| place - 0.5).chain([0.5]).collect()
}

fn log_logistic(odds: f64) -> f64 {
    odds.min(0.0) - (-odds.abs()).exp().ln_1p()
}

/// The point at an angle on the ellipse through two vectors.
fn turned(from: &[f64], towards: &[f64], angle: f64) -> Vec<f64> {
    let (sine, cosine) = angle.sin_cos();
    let pairs = from.iter().zip(towards);
    pairs.map(|(a, b)| cosine * a + sine * b).collect()
}

impl<'a> Limit<'a> {
    pub(super) fn fit(axes: &'a [Axis], samples: &[&Sample], random: &mut Pcg64) -> Self {
        // Each row has the sign that makes its product with a fitting plane positive.
        let row = |sample: &&Sample| {
            let sign = if sample.cost.is_finite() { -1.0 } else { 1.0 };
            Vec::from_iter(features(axes, &sample.point).iter().map(|x| sign * x))
        };
        let rows = Vec::from_iter(samples.iter().map(row));
        let margins = |plane: &[f64]| Vec::from_iter(rows.iter().map(|row| dot(row, plane)));
        let likelihood = |margins: &[f64]| margins.iter().map(|&m| log_logistic(m)).sum::<f64>();
        let mut plane = vec![0.0; rows[0].len()];
        let mut planes = Vec::new();
        for step in 0..STEPS {
            let other = Vec::from_iter(plane.iter().map(|_| STEEPNESS * normal(random)));
            let [own, others] = [margins(&plane), margins(&other)];
            let level = likelihood(&own) + random.random::<f64>().ln();
            let mut angle = TAU * random.random::<f64>();
            let mut bracket = [angle - TAU, angle];
            for _ in 0..MAX_SHRINKS {
                if likelihood(&turned(&own, &others, angle)) > level {
                    plane = turned(&plane, &other, angle);
                    break;
                }
                bracket[usize::from(angle > 0.0)] = angle;
                angle = bracket[0] + (bracket[1] - bracket[0]) * random.random::<f64>();
            }
            if step >= BURN_IN && step.is_multiple_of(THINNING) {
                planes.push(plane.clone());
            }
        }
        Self { axes, planes }
    }

    pub(super) fn chance_of_success(&self, point: &[f64]) -> f64 {
        let features = features(self.axes, point);
        let chance = |plane: &Vec<f64>| 1.0 / (1.0 + dot(plane, &features).exp());
        self.planes.iter().map(chance).sum::<f64>() / self.planes.len() as f64
    }
}
