//! How much a point promises: its expected improvement (Jones, Schonlau and Welch, 1998), less its risk of failure.

use super::gaussian::{Belief, Gaussian};
use super::limit::Limit;
use super::{Axis, Sample, failure_model};
use rand_pcg::Pcg64;

/// Once more than this share of the trials has failed, the search looks for a hidden limit.
const TOLERATED_FAILURES: f64 = 0.1;

/// A point then needs a chance of success of this multiple of that share, though never more than this.
const CAUTION: f64 = 4.0;
const MOST_CHANCE: f64 = 0.9;

/// More than any difference in the logarithm of the expected improvement.
const REFUSAL: f64 = 1e12;

/// The logarithm of the expected improvement on `best`, which unlike that itself does not vanish far from it.
fn log_expected_improvement(belief: Belief, best: f64) -> f64 {
    let z = (best - belief.mean) / belief.deviation;
    let log_density = -0.5 * z * z - 0.5 * std::f64::consts::TAU.ln();
    if z < -3.0 {
        // From the asymptotic series of the tail, to 1%.
        return belief.deviation.ln() + log_density - (z * z + 2.6).ln();
    }
    let probability = 0.5 * libm::erfc(-z * std::f64::consts::FRAC_1_SQRT_2);
    (belief.deviation * (log_density.exp() + z * probability)).ln()
}

/// The logarithm of the chance that a run succeeds.
fn log_chance_of_success(failure: Belief) -> f64 {
    /// With this slope, the logistic curve is close to the normal distribution.
    const SLOPE: f64 = 1.7;
    /// Even next to a trial, the edge is not known exactly.
    const LEAST_DEVIATION: f64 = 0.2;
    let log_odds = SLOPE * failure.mean / (failure.deviation + LEAST_DEVIATION);
    -log_odds.exp().ln_1p()
}

/// What the trials so far say of where runs fail.
pub(super) struct Risk<'a> {
    failures: Option<Gaussian<'a>>,
    /// How many times the risk counts.
    weight: f64,
    /// A hidden limit, and the chance of success below which a point comes after all others.
    limit: Option<(Limit<'a>, f64)>,
}

impl<'a> Risk<'a> {
    pub(super) fn new(axes: &'a [Axis], sorted: &[&Sample], memory: usize, weight: f64) -> Self {
        Self {
            failures: failure_model(axes, sorted, memory),
            weight,
            limit: None,
        }
    }

    /// Adds a hidden limit, if failures are common. The more there are, the further the search keeps from it.
    pub(super) fn add_limit(&mut self, axes: &'a [Axis], sorted: &[&Sample], random: &mut Pcg64) {
        let failures = sorted.iter().filter(|sample| sample.cost.is_infinite());
        let failed = failures.count() as f64 / sorted.len() as f64;
        let limit = || {
            (
                Limit::fit(axes, sorted, random),
                (CAUTION * failed).min(MOST_CHANCE),
            )
        };
        self.limit = (failed > TOLERATED_FAILURES).then(limit);
    }

    /// Each point's expected improvement on `best`, less its risk.
    pub(super) fn scores(&self, costs: &Gaussian<'_>, points: &[Vec<f64>], best: f64) -> Vec<f64> {
        let beliefs = costs.beliefs(points).into_iter();
        let mut scores =
            Vec::from_iter(beliefs.map(|belief| log_expected_improvement(belief, best)));
        let risks = self.failures.iter().flat_map(|model| model.beliefs(points));
        for ((score, risk), point) in scores.iter_mut().zip(risks).zip(points) {
            *score += self.weight * log_chance_of_success(risk);
            if let Some((limit, least)) = &self.limit {
                *score -= REFUSAL * (least - limit.chance_of_success(point)).max(0.0);
            }
        }
        scores
    }
}
