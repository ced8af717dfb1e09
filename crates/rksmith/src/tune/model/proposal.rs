//! Choosing the next trial: each untried choice, then a few round the best so far, and then what the models expect most of,
//! round the best trial or in a rival region. The constants here and in the model were chosen on the benchmark's
//! development problems, and on the smoothing factors of multistage schemes.

use super::acquisition::Risk;
use super::gaussian::Gaussian;
use super::region::TrustRegion;
use super::structure::{Region, with_own_numbers, with_untried_choices};
use super::{Axis, Confine, MEMORY, Sample, anywhere, fitted, remembered};
use rand::RngExt;
use rand_pcg::Pcg64;

/// The trials before the model takes over, and how far they lie from the best, in shares of each axis.
const OPENING: usize = 5;
const OPENING_STEP: f64 = 0.25;

/// How a trial is chosen, and how much work goes into that.
struct Strategy {
    /// The most trials that the models are fitted to.
    memory: usize,
    /// The candidates that are drawn round the best trials, and those that are drawn in a trust region.
    from_trials: usize,
    from_region: usize,
    /// The further rounds of candidates, which are drawn round the best ones so far.
    rounds: usize,
    /// The risk of failure counts this many times, since beyond the edge of divergence the model of the cost promises
    /// ever more.
    risk_weight: f64,
}

/// A solver's settings are searched over their whole ranges.
const GLOBAL: Strategy = Strategy {
    memory: MEMORY,
    from_trials: 350,
    from_region: 0,
    rounds: 4,
    risk_weight: 3.0,
};

/// A scheme alone is searched in a trust region. That needs less, and its runs may take only milliseconds.
const LOCAL: Strategy = Strategy {
    memory: 64,
    from_trials: 0,
    from_region: 200,
    rounds: 1,
    risk_weight: 2.0,
};

/// The candidates that are drawn from anywhere, and those of each further round.
const FROM_ANYWHERE: usize = 50;
const FROM_CANDIDATES: usize = 150;
/// So many of the best trials, or of the best candidates, have others drawn round them, at these distances.
const LEADERS: usize = 5;
const WIDE_STEPS: [f64; 3] = [0.05, 0.15, 0.3];
const FINE_STEPS: [f64; 3] = [0.02, 0.06, 0.2];
/// A further round moves about so many coordinates of a candidate.
const FINE_COORDINATES: f64 = 1.5;

/// Real numbers stay this near the best trial's, but in every so many trials. A solver's best settings lie along the edge
/// of divergence, which the model follows only in short steps.
const TRUSTED: f64 = 0.2;
const FREE_EVERY: usize = 6;

/// One in so many trials goes to a rival region. Another does once so many trials have gained less than this share.
const RIVAL_EVERY: usize = 3;
const STALE_TRIALS: usize = 10;
const WORTHWHILE_GAIN: f64 = 0.02;

/// A rival region with fewer successes than this is still being explored.
const KNOWN_REGION: usize = 7;

/// Of the rival regions, so many are tried in turn for one that still has a new point.
const RIVALS_TRIED: usize = 3;
/// No more are looked at, which bounds the time of a choice.
const MAX_RIVALS: usize = 20;

/// The points from anywhere that follow all others. Constraints may leave only a small part of the box.
const LAST_RESORTS: usize = 500;

/// With this many successes, the model of the cost leaves the failures out. They would put a cliff beside its minimum.
const ENOUGH_SUCCESSES: usize = 4;

/// Points that are closer than this are the same trial. With noise, a solver's real numbers must differ by more, or the
/// trial would measure only the noise.
const SAME: f64 = 1e-4;
const SAME_WITH_NOISE: f64 = 0.08;

/// What the trials so far say of any point.
struct Models<'a> {
    costs: Gaussian<'a>,
    risk: Risk<'a>,
}

/// What a trial is to improve on.
struct Aim<'a> {
    costs: &'a Gaussian<'a>,
    leader: &'a [f64],
    /// Whether real numbers may lie far from the leader's.
    is_free: bool,
}

/// A point with about `count` coordinates moved, and at least one.
fn varied(axes: &[Axis], from: &[f64], count: f64, step: f64, random: &mut Pcg64) -> Vec<f64> {
    let certain = random.random_range(0..axes.len());
    let chance = (count - 1.0) / axes.len() as f64;
    let coordinate = |index: usize| match index == certain || random.random::<f64>() < chance {
        true => axes[index].moved(from[index], step, random),
        false => from[index],
    };
    (0..axes.len()).map(coordinate).collect()
}

/// What is known when a trial is chosen.
pub(in crate::tune) struct Situation<'a> {
    pub(in crate::tune) axes: &'a [Axis],
    pub(in crate::tune) samples: &'a [Sample],
    /// The points that are being run.
    pub(in crate::tune) pending: &'a [Vec<f64>],
    pub(in crate::tune) is_noisy: bool,
    /// Whether all axes are a scheme's coefficients, which are searched in a trust region.
    pub(in crate::tune) is_scheme_alone: bool,
}

impl Situation<'_> {
    /// Points to try, the most promising first.
    pub(in crate::tune) fn propose(
        &self,
        random: &mut Pcg64,
        confine: Confine<'_>,
    ) -> Vec<Vec<f64>> {
        let sorted = remembered(self.samples, self.strategy().memory);
        let mut points = Vec::from_iter(with_untried_choices(
            self.axes,
            &sorted,
            &self.tried(),
            random,
            confine,
        ));
        if points.is_empty() {
            points = match self.models(&sorted, random) {
                Some(models) => self.by_models(&models, &sorted, random, confine),
                None => self.opening(sorted.first().copied(), random),
            };
        }
        let tries = if self.is_scheme_alone {
            FROM_ANYWHERE
        } else {
            LAST_RESORTS
        };
        points.extend((0..tries).map(|_| anywhere(self.axes, random)));
        points
    }

    /// Every point that has been asked for.
    fn tried(&self) -> Vec<&[f64]> {
        let finished = self.samples.iter().map(|sample| &sample.point);
        finished.chain(self.pending).map(Vec::as_slice).collect()
    }

    fn models(&self, sorted: &[&Sample], random: &mut Pcg64) -> Option<Models<'_>> {
        if sorted.len() < OPENING {
            return None;
        }
        let strategy = self.strategy();
        let successes = sorted.partition_point(|sample| sample.cost.is_finite());
        let modelled = if successes < ENOUGH_SUCCESSES {
            sorted
        } else {
            &sorted[..successes]
        };
        let costs = fitted(self.axes, modelled, self.pending, self.is_noisy)?;
        let mut risk = Risk::new(self.axes, sorted, strategy.memory, strategy.risk_weight);
        // A scheme's trust region keeps it from the edge already.
        if !self.is_scheme_alone {
            risk.add_limit(self.axes, sorted, random);
        }
        Some(Models { costs, risk })
    }

    /// Whether the search has gone on for long without a gain worth having.
    fn is_stale(&self, best: f64) -> bool {
        let is_near_best = |sample: &Sample| sample.cost - best <= WORTHWHILE_GAIN * best.abs();
        let found_at = self.samples.iter().position(is_near_best).unwrap_or(0);
        self.samples.len() - found_at > STALE_TRIALS
    }

    /// Candidates within a region that rivals the best trial's.
    ///
    /// The model of all trials knows good values for the settings that all regions share. But it takes a setting that
    /// matters only in this region for idle. So while the region is being explored, every other of its trials comes
    /// from a model of its own trials alone, and each of them once the search is stale.
    fn within_rival(
        &self,
        rival: Region,
        models: &Models<'_>,
        sorted: &[&Sample],
        random: &mut Pcg64,
        confine: Confine<'_>,
    ) -> Vec<Vec<f64>> {
        let confine = |point: &mut [f64]| {
            point[rival.axis] = rival.place;
            confine(point) && rival.contains(point)
        };
        let mut inside = sorted.to_vec();
        inside.retain(|sample| rival.contains(&sample.point));
        let leader = inside.first().copied().unwrap_or(sorted[0]);
        inside.retain(|sample| sample.cost.is_finite());
        let is_alone = inside.len() < KNOWN_REGION
            && (inside.len().is_multiple_of(2) || self.is_stale(sorted[0].cost));
        let own = is_alone
            .then(|| fitted(self.axes, &inside, self.pending, self.is_noisy))
            .flatten();
        inside.insert(inside.len().min(1), sorted[0]);
        let aim = Aim {
            costs: own.as_ref().unwrap_or(&models.costs),
            leader: &leader.point,
            is_free: true,
        };
        self.ranked_by(models, aim, &inside, random, &confine)
    }

    /// Candidates round the best trial or, in every few trials, within a rival region.
    fn by_models(
        &self,
        models: &Models<'_>,
        sorted: &[&Sample],
        random: &mut Pcg64,
        confine: Confine<'_>,
    ) -> Vec<Vec<f64>> {
        let tried = self.tried();
        let turn = tried.len() % RIVAL_EVERY;
        if turn == 1 || turn == 2 && self.is_stale(sorted[0].cost) {
            let own = (!self.is_scheme_alone)
                .then(|| with_own_numbers(self.axes, sorted, &tried, random, confine));
            if let Some(point) = own.flatten() {
                return vec![point];
            }
            let mut rivals = Region::rivals(self.axes, sorted, &tried);
            rivals.truncate(MAX_RIVALS);
            // A region with numbers of its own is another solver, which may look poor for long. Such regions get every
            // other turn.
            if tried.len().is_multiple_of(2) {
                rivals
                    .sort_by_cached_key(|rival| !rival.has_own_numbers(self.axes, sorted, confine));
            }
            for rival in rivals.into_iter().take(RIVALS_TRIED) {
                let points = self.within_rival(rival, models, sorted, random, confine);
                if !points.is_empty() {
                    return points;
                }
            }
        }
        let aim = Aim {
            costs: &models.costs,
            leader: &sorted[0].point,
            is_free: tried.len().is_multiple_of(FREE_EVERY),
        };
        self.ranked_by(models, aim, sorted, random, confine)
    }

    fn strategy(&self) -> Strategy {
        if self.is_scheme_alone { LOCAL } else { GLOBAL }
    }

    fn opening(&self, best: Option<&Sample>, random: &mut Pcg64) -> Vec<Vec<f64>> {
        // Until the start has been told, it is the first pending point. If nothing works, there is no place to stay near.
        let centre = match best {
            Some(best) => Some(&best.point).filter(|_| best.cost.is_finite()),
            None => self.pending.first(),
        };
        let half = 0.5 * self.axes.len() as f64;
        let centres = centre.into_iter().cycle().take(FROM_ANYWHERE);
        centres
            .map(|centre| varied(self.axes, centre, half, OPENING_STEP, random))
            .collect()
    }

    fn is_new(&self, point: &[f64]) -> bool {
        let least = |axis: &Axis| match axis {
            Axis::Range(range) if self.is_noisy && !self.is_scheme_alone && !range.is_whole => {
                SAME_WITH_NOISE
            }
            _ => SAME,
        };
        let is_same = |known: &Vec<f64>| {
            let mut places = self.axes.iter().zip(known.iter().zip(point));
            places.all(|(axis, (a, b))| (a - b).abs() < least(axis))
        };
        !self
            .samples
            .iter()
            .map(|sample| &sample.point)
            .chain(self.pending)
            .any(is_same)
    }

    fn is_trusted(&self, point: &[f64], best: &[f64]) -> bool {
        let is_near = |(axis, (a, b)): (&Axis, (&f64, &f64))| match axis {
            Axis::Range(range) if !range.is_whole => (a - b).abs() <= TRUSTED,
            _ => true,
        };
        self.axes.iter().zip(point.iter().zip(best)).all(is_near)
    }

    /// The first round of candidates.
    fn first_candidates(
        &self,
        sorted: &[&Sample],
        region: Option<&TrustRegion<'_>>,
        random: &mut Pcg64,
    ) -> Vec<Vec<f64>> {
        let (axes, strategy) = (self.axes, self.strategy());
        let near_trial = |index: usize| {
            // The square favours the very best.
            let rank = random.random::<f64>().powi(2) * LEADERS.min(sorted.len()) as f64;
            let count = 1.0 + 0.5 * random.random::<f64>() * axes.len() as f64;
            let step = WIDE_STEPS[index % WIDE_STEPS.len()];
            varied(axes, &sorted[rank as usize].point, count, step, random)
        };
        let mut points: Vec<Vec<f64>> = (0..strategy.from_trials).map(near_trial).collect();
        points.extend((0..FROM_ANYWHERE).map(|_| anywhere(axes, random)));
        if let Some(region) = region {
            points.extend((0..strategy.from_region).map(|_| region.draw(random)));
        }
        points
    }

    /// A further round of candidates, near the best of those that are `ranked`. In a trust region, every second one moves
    /// all its coordinates.
    fn refined_candidates(
        &self,
        ranked: &[(f64, Vec<f64>)],
        region: Option<&TrustRegion<'_>>,
        random: &mut Pcg64,
    ) -> Vec<Vec<f64>> {
        let leaders = ranked.iter().take(LEADERS).cycle().take(FROM_CANDIDATES);
        let near = |(index, (_, from)): (usize, &(f64, Vec<f64>))| match region {
            Some(region) if index % 2 == 1 => region.refine(from, random),
            _ => varied(
                self.axes,
                from,
                FINE_COORDINATES,
                FINE_STEPS[index % FINE_STEPS.len()],
                random,
            ),
        };
        leaders.enumerate().map(near).collect()
    }

    /// Candidates in the order of what the models expect of them.
    fn ranked_by(
        &self,
        models: &Models<'_>,
        aim: Aim<'_>,
        sorted: &[&Sample],
        random: &mut Pcg64,
        confine: Confine<'_>,
    ) -> Vec<Vec<f64>> {
        let strategy = self.strategy();
        let best = aim.costs.mean(aim.leader);
        let region = self
            .is_scheme_alone
            .then(|| TrustRegion::new(self.samples, sorted));
        let region = region.as_ref();
        let is_allowed = |point: &Vec<f64>| {
            region.is_none_or(|region| region.contains(point))
                && (aim.is_free || self.is_trusted(point, aim.leader))
                && self.is_new(point)
        };
        let mut points = self.first_candidates(sorted, region, random);
        let mut ranked: Vec<(f64, Vec<f64>)> = Vec::new();
        for _ in 0..=strategy.rounds {
            points.retain_mut(|point| confine(point) && is_allowed(point));
            ranked.extend(
                models
                    .risk
                    .scores(aim.costs, &points, best)
                    .into_iter()
                    .zip(points),
            );
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            ranked.dedup_by(|a, b| a.1 == b.1);
            points = self.refined_candidates(&ranked, region, random);
        }
        ranked.into_iter().map(|(_, point)| point).collect()
    }
}
