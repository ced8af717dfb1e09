//! A Gaussian process over numbers and choices (Rasmussen and Williams, 2006).
//!
//! The logarithm of a solver's cost is mostly a sum of one effect for each setting, and a few trials show such a sum. So
//! the covariance has an additive part (Duvenaud, Nickisch and Rasmussen, 2011), and a Matern 5/2 part for the rest:
//!
//! ```text
//! k = a mean_i 1 / (1 + s_i) + b (1 + r + r^2/3) exp(-r),   s_i = w_i d_i^2,   r^2 = 5 sum s_i,
//! ```
//!
//! where d_i is the distance along axis i. The weights w, a, b and the noise are the most probable ones.

use super::axis::Axis;
use crate::numeric::dot;
use faer::linalg::solvers::{DenseSolveCore, Llt, Solve};
use faer::{Mat, Side};

/// The steps in fitting the covariance.
const STEPS: usize = 16;

pub(super) struct Covariance<'a> {
    axes: &'a [Axis],
    weights: Vec<f64>,
    additive: f64,
    joint: f64,
    noise: f64,
    /// For each of the first points, a further variance of its own.
    doubts: Vec<f64>,
}

/// The mean and the standard deviation of a parameter's logarithm, before any trial.
struct Prior {
    mean: f64,
    spread: f64,
}

/// For the weight of each axis, and then a, b and the noise.
fn priors(axes: &[Axis], is_noisy: bool) -> Vec<Prior> {
    // In more dimensions each matters less (Hvarfner, Hellsten and Nardi, 2024).
    let weight = 8.0 / axes.len() as f64;
    let of_axis = |axis: &Axis| match axis {
        Axis::Range(_) => (weight, 1.5),
        Axis::Choice(_) => (0.3 * weight, 1.5),
    };
    let others = [
        (1.0, 1.0),
        (0.7, 1.0),
        (if is_noisy { 0.1 } else { 0.001 }, 1.5),
    ];
    let prior = |(typical, spread): (f64, f64)| Prior {
        mean: typical.ln(),
        spread,
    };
    axes.iter().map(of_axis).chain(others).map(prior).collect()
}

impl<'a> Covariance<'a> {
    fn new(axes: &'a [Axis], doubts: &[f64], logarithms: &[f64]) -> Self {
        let value = |k: usize| logarithms[k].exp();
        Self {
            axes,
            weights: (0..axes.len()).map(value).collect(),
            additive: value(axes.len()),
            joint: value(axes.len() + 1),
            noise: value(axes.len() + 2) + 1e-6,
            doubts: doubts.to_vec(),
        }
    }

    /// Each s_i.
    fn scaled<'b>(&'b self, x: &'b [f64], y: &'b [f64]) -> impl Iterator<Item = f64> + 'b {
        let places = x.iter().zip(y);
        (self.axes.iter().zip(&self.weights).zip(places))
            .map(|((axis, weight), (&x, &y))| weight * axis.squared_distance(x, y))
    }

    /// The additive part, and r.
    fn parts(&self, x: &[f64], y: &[f64]) -> (f64, f64) {
        let mut additive = 0.0;
        let mut sum = 0.0;
        for s in self.scaled(x, y) {
            additive += 1.0 / (1.0 + s);
            sum += s;
        }
        (
            self.additive * additive / self.axes.len() as f64,
            (5.0 * sum).sqrt(),
        )
    }

    fn between(&self, x: &[f64], y: &[f64]) -> f64 {
        let (additive, r) = self.parts(x, y);
        additive + self.joint * (1.0 + r + r * r / 3.0) * (-r).exp()
    }

    fn factor(&self, points: &[Vec<f64>]) -> Option<Llt<f64>> {
        let entry = |i: usize, j: usize| match i.cmp(&j) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => {
                self.additive + self.joint + self.noise + self.doubts.get(i).unwrap_or(&0.0)
            }
            std::cmp::Ordering::Greater => self.between(&points[i], &points[j]),
        };
        Mat::from_fn(points.len(), points.len(), entry)
            .llt(Side::Lower)
            .ok()
    }

    /// The gradient of the logarithm of the likelihood, tr((z z^T - K^-1) dK) / 2 with K z = y.
    fn slopes(&self, points: &[Vec<f64>], values: &[f64]) -> Option<Vec<f64>> {
        let inverse = self.factor(points)?.inverse();
        let z = &inverse * faer::ColRef::from_slice(values);
        let dimensions = self.axes.len();
        let each = self.additive / dimensions as f64;
        let mut slopes = vec![0.0; dimensions + 3];
        for j in 0..points.len() {
            slopes[dimensions + 2] += 0.5 * (z[j] * z[j] - inverse[(j, j)]) * self.noise;
            for i in j..points.len() {
                let share = (z[i] * z[j] - inverse[(i, j)]) * if i == j { 0.5 } else { 1.0 };
                let (additive, r) = self.parts(&points[i], &points[j]);
                let decay = self.joint * (-r).exp();
                slopes[dimensions] += share * additive;
                slopes[dimensions + 1] += share * decay * (1.0 + r + r * r / 3.0);
                let joint = 5.0 / 6.0 * (1.0 + r) * decay;
                for (slope, s) in slopes.iter_mut().zip(self.scaled(&points[i], &points[j])) {
                    *slope -= share * s * (joint + each / ((1.0 + s) * (1.0 + s)));
                }
            }
        }
        Some(slopes)
    }

    /// The most probable covariance, by resilient backpropagation (Riedmiller and Braun, 1993). `values` have unit variance.
    pub(super) fn fit(
        axes: &'a [Axis],
        points: &[Vec<f64>],
        values: &[f64],
        doubts: &[f64],
        is_noisy: bool,
    ) -> Self {
        let priors = priors(axes, is_noisy);
        let mut logarithms: Vec<f64> = priors.iter().map(|prior| prior.mean).collect();
        let mut steps = vec![0.0f64; priors.len()];
        for _ in 0..STEPS {
            let Some(slopes) = Self::new(axes, doubts, &logarithms).slopes(points, values) else {
                break;
            };
            for (k, prior) in priors.iter().enumerate() {
                let slope = slopes[k] - (logarithms[k] - prior.mean) / prior.spread.powi(2);
                let size = match steps[k] * slope {
                    agreement if agreement > 0.0 => (1.2 * steps[k].abs()).min(1.0),
                    agreement if agreement < 0.0 => 0.5 * steps[k].abs(),
                    _ => 0.5,
                };
                steps[k] = size.copysign(slope);
                logarithms[k] += steps[k];
            }
        }
        Self::new(axes, doubts, &logarithms)
    }
}

/// What the process expects at a point.
#[derive(Clone, Copy)]
pub(super) struct Belief {
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

/// The process, given values at some points.
pub(super) struct Gaussian<'a> {
    covariance: Covariance<'a>,
    points: Vec<Vec<f64>>,
    factor: Llt<f64>,
    /// K^-1 y.
    weights: Vec<f64>,
}

impl<'a> Gaussian<'a> {
    pub(super) fn new(
        covariance: Covariance<'a>,
        points: Vec<Vec<f64>>,
        values: &[f64],
    ) -> Option<Self> {
        let factor = covariance.factor(&points)?;
        let weights = factor
            .solve(faer::ColRef::from_slice(values))
            .iter()
            .copied()
            .collect();
        Some(Self {
            covariance,
            points,
            factor,
            weights,
        })
    }

    fn covariances(&self, point: &[f64]) -> Vec<f64> {
        self.points
            .iter()
            .map(|known| self.covariance.between(known, point))
            .collect()
    }

    pub(super) fn mean(&self, point: &[f64]) -> f64 {
        dot(&self.covariances(point), &self.weights)
    }

    pub(super) fn beliefs(&self, points: &[Vec<f64>]) -> Vec<Belief> {
        let size = self.points.len();
        let mut columns: Vec<f64> = points
            .iter()
            .flat_map(|point| self.covariances(point))
            .collect();
        let means: Vec<f64> = columns
            .chunks(size)
            .map(|column| dot(column, &self.weights))
            .collect();
        let matrix = faer::MatMut::from_column_major_slice_mut(&mut columns, size, points.len());
        self.factor.L().solve_lower_triangular_in_place(matrix);
        let variance = self.covariance.additive + self.covariance.joint;
        let belief = |(mean, column): (f64, &[f64])| Belief {
            mean,
            deviation: (variance - dot(column, column)).max(1e-12).sqrt(),
        };
        means
            .into_iter()
            .zip(columns.chunks(size))
            .map(belief)
            .collect()
    }
}
