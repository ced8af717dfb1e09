//! The numbers that a design varies, and how they go onto the levels.

use crate::multigrid::algebraic::{LevelSmoother, Sensitivity};
use crate::numeric::C64;
use crate::numeric::block::per_vector;

/// A polynomial and a weight for the finest level, and a second pair for all others.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Candidate {
    /// For an operator of norm 1.
    pub(super) gammas: [Vec<f64>; 2],
    pub(super) weights: [f64; 2],
}

/// The derivatives of a figure by a candidate's gammas, and by the logarithms of its weights.
pub(super) struct Derivatives {
    pub(super) gammas: [Vec<f64>; 2],
    pub(super) log_weights: [f64; 2],
}

/// The gammas of a step that is `factor` times as long.
pub(super) fn with_step(gamma: &[f64], factor: f64) -> Vec<f64> {
    gamma
        .iter()
        .zip(1..)
        .map(|(gamma, power)| gamma * factor.powi(power))
        .collect()
}

/// What a step leaves of an eigenvector.
pub(super) fn factor_on(gamma: &[f64], eigenvalue: C64) -> C64 {
    gamma
        .iter()
        .rev()
        .fold(C64::ZERO, |sum, gamma| (sum + gamma) * -eigenvalue)
        + 1.0
}

/// The coefficient of (D^-1 A)^k in a level's step, for each unit of gamma_(k+1).
fn coefficient_scale(k: usize, norm: f64) -> f64 {
    -(-norm).powi(-(k as i32 + 1))
}

impl Candidate {
    /// The same on all levels.
    pub(super) fn uniform(gamma: Vec<f64>, weight: f64) -> Self {
        Self {
            gammas: [gamma.clone(), gamma],
            weights: [weight; 2],
        }
    }

    /// With steps that are `factor` times as long, which is what scaling the operators by that does.
    pub(super) fn with_step(&self, factor: f64) -> Self {
        Self {
            gammas: self.gammas.each_ref().map(|gamma| with_step(gamma, factor)),
            weights: self.weights,
        }
    }
}

/// The smoothers for levels of these norms, with one candidate for each vector of a block.
pub(super) fn smoothers(
    candidates: &[Candidate],
    norms: &[f64],
    width: usize,
) -> Vec<LevelSmoother> {
    let of = |vector: usize| &candidates[vector.min(candidates.len() - 1)];
    let on_level = |(level, &norm): (usize, &f64)| {
        let group = level.min(1);
        let coefficient = |k| {
            per_vector(width, |vector| {
                of(vector).gammas[group][k] * coefficient_scale(k, norm)
            })
        };
        let step = (0..candidates[0].gammas[group].len())
            .map(coefficient)
            .collect();
        LevelSmoother::of_coefficients(step, per_vector(width, |vector| of(vector).weights[group]))
    };
    norms.iter().enumerate().map(on_level).collect()
}

impl Derivatives {
    /// From the levels' sensitivities for one vector, whose candidate had its steps multiplied by `factor`.
    pub(super) fn new(levels: &[Sensitivity], norms: &[f64], vector: usize, factor: f64) -> Self {
        let stages = levels[0].coefficients.len();
        let mut total = Self {
            gammas: [(); 2].map(|()| vec![0.0; stages]),
            log_weights: [0.0; 2],
        };
        for (level, (sensitivity, norm)) in levels.iter().zip(norms).enumerate() {
            let group = level.min(1);
            total.log_weights[group] += sensitivity.log_weight[vector];
            for (k, derivative) in sensitivity.coefficients.iter().enumerate() {
                total.gammas[group][k] += derivative[vector] * coefficient_scale(k, norm / factor);
            }
        }
        total
    }
}
