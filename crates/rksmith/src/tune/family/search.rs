//! The rounds of a search: a race between structures, and then an evolution of the coefficients.

use super::bench::{Bench, Halt, Reference};
use super::constants::Constant;
use super::moves::{Move, uses_post};
use super::{FamilyOptions, Flows};
use crate::design::{Evolution, Generation};
use crate::error::invalid;
use crate::tune::Variable;
use crate::tune::space::coordinates::Space;
use crate::{Monitor, Result, Scheme};

/// A run in the search ends at this multiple of the start's cost.
const PATIENCE: f64 = 2.0;
/// The loss rises more steeply above this share of the start's cost, so that no gain is bought with slower flows.
const SLOW_SHARE: f64 = 0.9;
const SLOW_PENALTY: f64 = 2.0;

/// The fresh flows in each heat of a race. Half of the moves drop out after each.
const HEATS: [usize; 3] = [4, 8, 12];
/// The least fall of the mean loss for which a move is taken.
const LEAST_IMPROVEMENT: f64 = 0.005;

const POPULATION: usize = 12;
const FLOWS_PER_GENERATION: usize = 6;
/// The best scheme is run this seldom, since that only shows the progress.
const GENERATIONS_PER_MEASUREMENT: usize = 4;
const GENERATIONS_PER_ROUND: usize = 40;
/// A lineage ends after so many, since the time to replay it grows with their square.
const MAX_GENERATIONS: usize = 400;
const AVERAGED_GENERATIONS: usize = 8;
/// The spread of the first generation, and of the first after a change of structure.
const FIRST_SIGMA: f64 = 0.5;
const LATER_SIGMA: f64 = 0.3;
/// The loss for each unit of squared distance by which a point lies beyond its bounds.
const BOUND_PENALTY: f64 = 0.01;
/// The loss of a point that is no scheme, far above that of any that is.
const INVALID_LOSS: f64 = 100.0;

type Step<T> = std::result::Result<T, Halt>;

/// The loss of a run that cost this share of the start's.
fn loss(share: f64) -> f64 {
    share.ln() + SLOW_PENALTY * (share / SLOW_SHARE).ln().max(0.0)
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// A scheme's coefficients and its strategy's constants, as one point.
struct Coordinates {
    space: Space,
    constants: Vec<Constant>,
}

impl Coordinates {
    fn new(base: &Scheme, options: &FamilyOptions) -> Result<Self> {
        let mut tune = options.tune.clone();
        tune.vary
            .retain(|&variable| variable != Variable::Post || uses_post(base));
        let mut constants = Constant::all(options.traits);
        constants.retain(|_| tune.vary.contains(&Variable::Strategy));
        Ok(Self {
            space: Space::new(base, &tune)?,
            constants,
        })
    }

    fn encode(&self, scheme: &Scheme) -> Option<Vec<f64>> {
        let strategy = scheme.strategy().copied().unwrap_or_default();
        let mut point = self.space.encode(scheme)?;
        point.extend(
            self.constants
                .iter()
                .map(|constant| constant.encode(strategy)),
        );
        Some(point)
    }

    /// The scheme at the nearest point within the bounds, and the squared distance to there.
    fn decode(&self, point: &[f64]) -> Option<(Scheme, f64)> {
        let mut inside = point[..self.space.len()].to_vec();
        self.space.clamp(&mut inside);
        let mut scheme = self.space.decode(&inside)?;
        if !self.constants.is_empty() {
            let mut strategy = scheme.strategy().copied().unwrap_or_default();
            for (constant, &x) in self.constants.iter().zip(&point[self.space.len()..]) {
                constant.decode(x, &mut strategy);
                inside.push(constant.encode(strategy));
            }
            scheme = scheme.with_strategy(Some(strategy));
        }
        let distance = inside.iter().zip(point).map(|(a, b)| (a - b).powi(2)).sum();
        Some((scheme, distance))
    }
}

/// One run of CMA-ES, which may last several rounds.
struct Lineage {
    evolution: Evolution,
    start: Vec<f64>,
    /// Of every point so far.
    losses: Vec<f64>,
    /// After each generation.
    means: Vec<Vec<f64>>,
    /// The point of the scheme with which its last round ended.
    end: Vec<f64>,
}

impl Lineage {
    fn next(&self) -> Result<Generation> {
        self.evolution.after(&self.start, &self.losses)
    }

    /// The mean of the last generations' means, each of which still fits its own few flows.
    fn average(&self) -> Vec<f64> {
        let recent = &self.means[self.means.len().saturating_sub(AVERAGED_GENERATIONS)..];
        let coordinate = |k: usize| mean(recent.iter().map(|point| point[k]));
        (0..self.start.len()).map(coordinate).collect()
    }
}

/// A move in a race, with the sum of its losses so far.
struct Entrant {
    change: Move,
    scheme: Scheme,
    loss: f64,
}

/// A search that holds its best scheme whenever it halts.
pub(super) struct Search<'a, F: Flows> {
    pub(super) bench: Bench<'a, F>,
    options: &'a FamilyOptions,
    monitor: &'a dyn Monitor,
    pub(super) best: Scheme,
    /// From time to time, the runs so far and the best scheme's gain on a few fresh flows.
    pub(super) progress: Vec<[f64; 2]>,
    /// The geometric mean of the start's cost on the last of those flows.
    pub(super) start_cost: f64,
}

impl<'a, F: Flows> Search<'a, F> {
    pub(super) fn new(
        bench: Bench<'a, F>,
        first: Scheme,
        options: &'a FamilyOptions,
        monitor: &'a dyn Monitor,
    ) -> Self {
        Self {
            bench,
            options,
            monitor,
            best: first,
            progress: Vec::new(),
            start_cost: 0.0,
        }
    }

    /// Runs until it halts. The rounds do not depend on the budget, so a larger one carries the same search on.
    pub(super) fn run(&mut self) -> Step<std::convert::Infallible> {
        // The first runs show a family that cannot be solved, before any time goes into designs.
        self.bench.restock()?;
        self.choose_stages()?;
        let mut round = 0;
        let mut lineage = None;
        loop {
            self.race(Move::all(&self.best, self.options), false)?;
            lineage = Some(self.evolve(round, lineage)?);
            round += 1;
        }
    }

    /// Races Fourier designs of other stage counts. Later, an untuned design would have no chance.
    fn choose_stages(&mut self) -> Step<()> {
        let FamilyOptions {
            stages,
            coarse_stages,
            ..
        } = self.options;
        let designs = Move::fine_designs(&self.best, stages, self.options, self.monitor)?;
        let must_change = !stages.contains(&self.best.stages());
        self.race(designs, must_change)?;
        if !coarse_stages.is_empty() {
            let designs =
                Move::coarse_designs(&self.best, coarse_stages, self.options, self.monitor)?;
            let must_change = !coarse_stages.contains(&self.best.on_level(1).stages());
            self.race(designs, must_change)?;
        }
        Ok(())
    }

    /// Each scheme's cost on each flow, as a share of the start's.
    fn shares(&mut self, schemes: &[&Scheme], flows: &[Reference<F::Flow>]) -> Step<Vec<Vec<f64>>> {
        let runs = self.bench.compare(schemes, flows, PATIENCE)?;
        let shares = |runs: &Vec<super::Run>| {
            let pairs = runs.iter().zip(flows);
            pairs
                .map(|(run, flow)| run.share_of(flow.cost, PATIENCE))
                .collect()
        };
        Ok(runs.iter().map(shares).collect())
    }

    /// Each scheme's sum of losses on the flows.
    fn losses(&mut self, schemes: &[&Scheme], flows: &[Reference<F::Flow>]) -> Step<Vec<f64>> {
        let sum = |shares: Vec<f64>| shares.into_iter().map(loss).sum();
        Ok(self.shares(schemes, flows)?.into_iter().map(sum).collect())
    }

    /// Finds the best moves by successive halving, and takes each that still helps after the better ones. If the scheme
    /// `must_change`, the best move is taken in any case.
    fn race(&mut self, moves: Vec<Move>, must_change: bool) -> Step<()> {
        let entrant = |change: Move| {
            Some(Entrant {
                scheme: change.of(&self.best)?,
                change,
                loss: 0.0,
            })
        };
        let mut entrants: Vec<Entrant> = moves.into_iter().filter_map(entrant).collect();
        if entrants.is_empty() {
            let error =
                || invalid!("no scheme with the stages that were asked for could be designed");
            return if must_change {
                Err(error().into())
            } else {
                Ok(())
            };
        }
        let mut flows = Vec::new();
        for (heat, count) in HEATS.into_iter().enumerate() {
            if heat > 0 {
                entrants.truncate(entrants.len().div_ceil(2));
            }
            let fresh = self.bench.fresh(count)?;
            let losses = self.losses(
                &Vec::from_iter(entrants.iter().map(|own| &own.scheme)),
                &fresh,
            )?;
            entrants
                .iter_mut()
                .zip(losses)
                .for_each(|(own, loss)| own.loss += loss);
            entrants.sort_by(|a, b| a.loss.total_cmp(&b.loss));
            flows.extend(fresh);
        }
        let margin = LEAST_IMPROVEMENT * flows.len() as f64;
        let winner = entrants.remove(0);
        let holder = if must_change {
            f64::INFINITY
        } else {
            self.losses(&[&self.best.clone()], &flows)?[0]
        };
        if winner.loss > holder - margin {
            return Ok(());
        }
        self.best = winner.scheme;
        let mut least = winner.loss;
        for entrant in entrants
            .iter()
            .filter(|own| !must_change && own.loss < holder - margin)
        {
            let Some(scheme) = entrant.change.of(&self.best) else {
                continue;
            };
            let loss = self.losses(&[&scheme], &flows)?[0];
            if loss < least - margin {
                (self.best, least) = (scheme, loss);
            }
        }
        Ok(())
    }

    /// Carries CMA-ES on for a round, with fresh flows in every generation. It ranks within a generation only, so it needs
    /// no cost that is the same twice. It starts anew if a race has changed the coefficients of the `earlier` lineage.
    fn evolve(&mut self, round: u64, earlier: Option<Lineage>) -> Step<Lineage> {
        let coordinates = Coordinates::new(&self.best, self.options)?;
        let point = coordinates
            .encode(&self.best)
            .filter(|point| !point.is_empty());
        let point = point.ok_or_else(|| {
            invalid!(
                "none of the parts that are to vary has an effect on this scheme; choose others"
            )
        })?;
        let goes_on =
            |own: &Lineage| own.end == point && own.losses.len() < MAX_GENERATIONS * POPULATION;
        let mut lineage = earlier.filter(goes_on).unwrap_or_else(|| Lineage {
            evolution: Evolution {
                sigma: if round == 0 { FIRST_SIGMA } else { LATER_SIGMA },
                population: POPULATION,
                evaluations: usize::MAX,
                seed: self.options.tune.seed.wrapping_add(round << 32),
            },
            start: point,
            losses: Vec::new(),
            means: Vec::new(),
            end: Vec::new(),
        });
        let mut points = lineage.next()?.points;
        for generation in 1..=GENERATIONS_PER_ROUND {
            let candidates: Vec<_> = points
                .iter()
                .map(|point| coordinates.decode(point))
                .collect();
            let flows = self.bench.fresh(FLOWS_PER_GENERATION)?;
            if generation % GENERATIONS_PER_MEASUREMENT == 1 {
                self.measure_best(&flows)?;
            }
            lineage
                .losses
                .extend(self.score_generation(&candidates, &flows)?);
            let next = lineage.next()?;
            lineage.means.push(next.mean);
            points = next.points;
            if let Some((scheme, _)) = coordinates.decode(&lineage.average()) {
                self.best = scheme;
            }
        }
        lineage.end = coordinates.encode(&self.best).unwrap_or_default();
        Ok(lineage)
    }

    /// Records the best scheme's gain on flows that have had no part in it yet.
    fn measure_best(&mut self, flows: &[Reference<F::Flow>]) -> Step<()> {
        let shares = self.shares(&[&self.best.clone()], flows)?.remove(0);
        let gain = (-mean(shares.into_iter().map(f64::ln))).exp();
        self.bench.gain = Some(gain);
        self.progress.push([self.bench.tally.runs as f64, gain]);
        self.start_cost = mean(flows.iter().map(|flow| flow.cost.ln())).exp();
        Ok(())
    }

    /// The losses of a generation's candidates, each with its distance from the bounds.
    fn score_generation(
        &mut self,
        candidates: &[Option<(Scheme, f64)>],
        flows: &[Reference<F::Flow>],
    ) -> Step<Vec<f64>> {
        let schemes: Vec<&Scheme> = candidates
            .iter()
            .flatten()
            .map(|(scheme, _)| scheme)
            .collect();
        let shares = self.shares(&schemes, flows)?;
        let mut shares = shares.into_iter();
        let score = |candidate: &Option<(Scheme, f64)>| {
            let (_, distance) = candidate.as_ref()?;
            Some(mean(shares.next()?.into_iter().map(loss)) + BOUND_PENALTY * distance)
        };
        Ok(candidates
            .iter()
            .map(score)
            .map(|loss| loss.unwrap_or(INVALID_LOSS))
            .collect())
    }
}
