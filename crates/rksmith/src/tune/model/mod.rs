//! A statistical model of the costs over a box, which picks the next trial and says which settings mattered.
//!
//! Start with [`Situation::propose`] in [`proposal`]. This file turns costs into the values that the process in [`gaussian`]
//! is fitted to, over the coordinates in [`axis`]. [`acquisition`] scores a point, with the help of [`limit`].
//! [`structure`] keeps each kind of solver in the search, and [`region`] keeps the steps of a scheme short.

mod acquisition;
mod axis;
mod gaussian;
mod limit;
mod proposal;
mod region;
mod structure;

pub(crate) use axis::{Axis, Range};
pub(super) use proposal::Situation;

use crate::numeric::generator;
use gaussian::{Covariance, Gaussian};
use rand::RngExt;
use rand_pcg::Pcg64;

/// The model is fitted to at most this many trials, which bounds the time of a choice.
const MEMORY: usize = 160;

/// The variance of a cost that is wholly a forecast, as a share of that of all costs.
const FORECAST_VARIANCE: f64 = 0.05;

/// With fewer trials than this, importance is guesswork.
const MIN_FOR_IMPORTANCE: usize = 10;
const DRAWS_FOR_IMPORTANCE: usize = 200;

/// Moves a point to the nearest one that can be run, and says whether it may be.
type Confine<'a> = &'a dyn Fn(&mut [f64]) -> bool;

/// A point that has been run. The cost of a failure is infinite.
pub(super) struct Sample {
    pub(super) point: Vec<f64>,
    pub(super) cost: f64,
    /// The share of the way to convergence over which the cost is a forecast.
    pub(super) unseen: f64,
}

fn anywhere(axes: &[Axis], random: &mut Pcg64) -> Vec<f64> {
    axes.iter().map(|axis| axis.anywhere(random)).collect()
}

/// The samples to fit, best first. Of too many, the best and the latest stay.
fn remembered(samples: &[Sample], memory: usize) -> Vec<&Sample> {
    let (earlier, latest) = samples.split_at(samples.len().saturating_sub(memory / 2));
    let mut kept: Vec<&Sample> = earlier.iter().collect();
    kept.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    kept.truncate(memory / 2);
    kept.extend(latest);
    kept.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    kept
}

/// What the model is fitted to, with mean 0 and variance 1. `sorted` starts with a success.
///
/// Settings multiply a cost, so its logarithm is taken, as an excess over the best. How bad the bad trials are matters
/// little, so a second logarithm compresses all beyond the median, and a failure counts as the worst success.
fn warped(sorted: &[&Sample]) -> Vec<f64> {
    const LEAST_MEDIAN: f64 = 0.02;
    const LEAST_FAILURE: f64 = 0.3;
    const FAR_BEHIND: f64 = 2.0;
    let costs: Vec<f64> = sorted
        .iter()
        .map(|sample| sample.cost)
        .filter(|cost| cost.is_finite())
        .collect();
    let best = costs[0];
    let quantile = |share: f64| costs[((costs.len() - 1) as f64 * share).ceil() as usize];
    let unit = (quantile(0.5) - best)
        .max(1e-6 * (quantile(1.0) - best))
        .max(f64::MIN_POSITIVE);
    let excess = |cost: f64| {
        if best > 0.0 {
            cost.ln() - best.ln()
        } else {
            ((cost - best) / unit).ln_1p()
        }
    };
    let worst = excess(quantile(1.0))
        .min(FAR_BEHIND.max(excess(quantile(0.75))))
        .max(LEAST_FAILURE);
    let median = excess(quantile(0.5)).max(LEAST_MEDIAN);
    let values: Vec<f64> = sorted
        .iter()
        .map(|sample| (excess(sample.cost).min(worst) / median).ln_1p())
        .collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / count;
    values
        .iter()
        .map(|value| (value - mean) / variance.sqrt().max(1e-9))
        .collect()
}

/// The model of some samples, best first. Points that are still `pending` count as middling, which keeps new trials away
/// from them (Ginsbourger, Le Riche and Carraro, 2010).
fn fitted<'a>(
    axes: &'a [Axis],
    sorted: &[&Sample],
    pending: &[Vec<f64>],
    is_noisy: bool,
) -> Option<Gaussian<'a>> {
    sorted.first().filter(|best| best.cost.is_finite())?;
    let mut values = warped(sorted);
    let mut points: Vec<Vec<f64>> = sorted.iter().map(|sample| sample.point.clone()).collect();
    let doubt = |sample: &&Sample| FORECAST_VARIANCE * sample.unseen.powi(2);
    let doubts = Vec::from_iter(sorted.iter().map(doubt));
    let covariance = Covariance::fit(axes, &points, &values, &doubts, is_noisy);
    points.extend(pending.iter().rev().take(MEMORY / 2).cloned());
    values.resize(points.len(), values[values.len() / 4]);
    Gaussian::new(covariance, points, &values)
}

/// A model that is negative where runs succeed, and positive where they fail. `None` if none has failed.
fn failure_model<'a>(axes: &'a [Axis], sorted: &[&Sample], memory: usize) -> Option<Gaussian<'a>> {
    sorted.last().filter(|worst| worst.cost.is_infinite())?;
    let labelled = |sample: &&Sample| {
        (
            sample.point.clone(),
            if sample.cost.is_finite() { -1.0 } else { 1.0 },
        )
    };
    // Half of a full memory shows the covariance well enough, in a quarter of the time.
    let (points, signs): (Vec<_>, Vec<_>) = sorted
        .iter()
        .step_by(sorted.len().div_ceil(memory / 2))
        .map(labelled)
        .unzip();
    let covariance = Covariance::fit(axes, &points, &signs, &[], false);
    let (points, signs): (Vec<_>, Vec<_>) = sorted.iter().map(labelled).unzip();
    Gaussian::new(covariance, points, &signs)
}

/// Each axis's share in how the model's cost varies, when that axis alone is drawn afresh in one of the better trials. These
/// are total effects in the sense of Jansen (1999). It is empty if the samples say too little. An axis along which no
/// trial has moved has no share, and a choice that was never tried is not drawn.
pub(super) fn importance(axes: &[Axis], samples: &[Sample], confine: Confine<'_>) -> Vec<f64> {
    let sorted = remembered(samples, MEMORY);
    let Some(model) = fitted(axes, &sorted, &[], true)
        .filter(|_| samples.len() >= MIN_FOR_IMPORTANCE.max(axes.len()))
    else {
        return Vec::new();
    };
    let mut random = generator(0, 0);
    let mut effects = vec![0.0; axes.len()];
    for _ in 0..DRAWS_FOR_IMPORTANCE {
        let point = &sorted[random.random_range(0..sorted.len() / 2)].point;
        let before = model.mean(point);
        for (index, axis) in axes.iter().enumerate() {
            let mut moved = point.clone();
            moved[index] = axis.anywhere(&mut random);
            let mut places = samples.iter().map(|sample| sample.point[index]);
            let is_known = match axis {
                Axis::Choice(_) => places.any(|place| place == moved[index]),
                Axis::Range(_) => places.any(|place| place != point[index]),
            };
            if is_known && confine(&mut moved) {
                effects[index] += (model.mean(&moved) - before).powi(2);
            }
        }
    }
    let total: f64 = effects.iter().sum();
    effects
        .iter()
        .filter(|_| total > 0.0)
        .map(|effect| effect / total)
        .collect()
}
