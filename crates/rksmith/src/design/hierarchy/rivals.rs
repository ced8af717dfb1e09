//! The known polynomials, each at its best step on the goal's hierarchies.
//!
//! Each is the same on every level, in proportion to the level's norm. All are tried at a step that the Ritz values suggest.
//! The most promising then fill one block, and every solve with it tries a further step for each.

use super::candidate::{Candidate, factor_on, with_step};
use super::goal::HierarchyGoal;
use super::race::Race;
use super::runs::{Runs, score};
use crate::design::rival::label_of;
use crate::multigrid::algebraic::History;
use crate::numeric::block::MAX_WIDTH;
use crate::numeric::{C64, linspace};
use crate::scheme::{Chebyshev, ChebyshevKind, NORM_MARGIN, catalogue};
use crate::{Result, Scheme};
use std::ops::RangeInclusive;

/// The lower ends that the first kind of Chebyshev smoother is tried with, as shares of its upper end.
const LOWER_ENDS: [f64; 8] = [0.03, 0.06, 0.1, 0.14, 0.2, 0.27, 0.36, 0.5];

/// The shares of its longest stable step at which a polynomial is first tried, unless it was made for the spectrum.
const FIRST_STEPS: [f64; 2] = [0.85, 0.65];

/// Ritz values below this share of the norm do not limit that step, since the coarse level takes their errors away.
const LOW_RITZ_VALUE: f64 = 0.25;

/// The points of the real axis on which that step must be stable too, and the factor between the steps that are checked.
const REAL_POINTS: usize = 40;
const STEP_RATIO: f64 = 1.02;

/// The solves in which the steps are refined, and the factor by which a step first moves.
const ROUNDS: usize = 4;
const STRIDE: f64 = 1.1;

/// The weights that are first tried, and the factors on the best of them that are tried next.
const WEIGHTS: [f64; MAX_WIDTH] = [0.25, 0.5, 0.85, 1.15, 1.3, 1.5, 1.8, 2.4];
const WEIGHT_FACTORS: [f64; 4] = [0.9, 0.96, 1.04, 1.1];

/// If the weight changes by a factor outside this range, the rivals are tuned again for it, up to so many times.
const NEAR_WEIGHTS: RangeInclusive<f64> = 0.7..=1.6;
const MAX_WEIGHT_SCANS: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Chebyshev(ChebyshevKind),
    /// As many sweeps of damped Jacobi as the design has stages.
    Jacobi,
    Catalogue(&'static str),
}

impl Family {
    fn is_like(self, other: Self) -> bool {
        match (self, other) {
            (Self::Chebyshev(own), Self::Chebyshev(other)) => {
                std::mem::discriminant(&own) == std::mem::discriminant(&other)
            }
            _ => std::mem::discriminant(&self) == std::mem::discriminant(&other),
        }
    }

    /// How many of its polynomials are refined. Together they fill a block.
    fn places(self) -> usize {
        match self {
            Self::Catalogue(_) => 3,
            Self::Chebyshev(ChebyshevKind::First(_)) => 2,
            _ => 1,
        }
    }
}

/// What a rival is called.
#[derive(Clone, Debug)]
pub(super) struct Label {
    pub(super) name: String,
    /// Its weight, if that was tuned too.
    pub(super) tuned_weight: Option<f64>,
}

impl std::fmt::Display for Label {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&label_of(
            &self.name,
            self.tuned_weight.filter(|&weight| weight != 1.0),
        ))
    }
}

/// A rival at its best.
#[derive(Clone)]
pub(super) struct Tuned {
    pub(super) label: Label,
    pub(super) candidate: Candidate,
    /// On each hierarchy.
    pub(super) histories: Vec<History>,
}

/// A polynomial, and what is known of its steps.
struct Contender {
    family: Family,
    /// For a step of 1 on an operator of norm 1.
    gamma: Vec<f64>,
    /// The steps that were tried, in increasing order, with their histories.
    tried: Vec<(f64, Vec<History>)>,
}

impl Contender {
    fn new(family: Family, scheme: &Scheme) -> Option<Self> {
        Some(Self {
            family,
            gamma: scheme.gamma()?.to_vec(),
            tried: Vec::new(),
        })
    }

    /// The longest step up to which it damps these eigenvalues.
    fn stable_step(&self, eigenvalues: &[C64]) -> f64 {
        let damps = |step: &f64| {
            eigenvalues
                .iter()
                .all(|value| factor_on(&self.gamma, step * value).norm() <= 1.0)
        };
        // Forward Euler at this step is stable on any disc of eigenvalues through the origin.
        let shortest = 1.0 / self.gamma[0];
        let steps = std::iter::successors(Some(shortest), |step| Some(step * STEP_RATIO));
        steps.take_while(damps).last().unwrap_or(shortest)
    }

    fn best(&self) -> usize {
        let scores = self
            .tried
            .iter()
            .map(|(_, histories)| score(histories))
            .enumerate();
        scores
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0, |(place, _)| place)
    }

    fn score(&self) -> f64 {
        score(&self.tried[self.best()].1)
    }

    /// A stride beyond the best step if that is at an end, and otherwise the middle of the wider gap beside it.
    fn next_step(&self) -> f64 {
        let place = self.best();
        let best = self.tried[place].0;
        let below = place.checked_sub(1).map(|place| self.tried[place].0);
        match (below, self.tried.get(place + 1).map(|entry| entry.0)) {
            (None, _) => best / STRIDE.powi(self.tried.len().saturating_sub(1).max(1) as i32),
            (_, None) => best * STRIDE,
            (Some(below), Some(above)) if best / below > above / best => (best * below).sqrt(),
            (_, Some(above)) => (best * above).sqrt(),
        }
    }

    fn candidate(&self, step: f64, weight: f64) -> Candidate {
        Candidate::uniform(with_step(&self.gamma, step), weight)
    }

    fn tuned(mut self, weight: f64) -> Tuned {
        let (step, histories) = self.tried.swap_remove(self.best());
        let degree = self.gamma.len();
        let name = match self.family {
            Family::Chebyshev(kind) => Chebyshev { kind, degree }.to_string(),
            Family::Jacobi if degree == 1 => "jacobi".into(),
            Family::Jacobi => format!("jacobi, {degree} sweeps"),
            Family::Catalogue(name) => name.into(),
        };
        Tuned {
            label: Label {
                name,
                tuned_weight: None,
            },
            candidate: self.candidate(step, weight),
            histories,
        }
    }
}

/// Every known polynomial of this degree.
fn contenders(degree: usize) -> Result<Vec<Contender>> {
    let first = LOWER_ENDS.map(|low| ChebyshevKind::First([low, 1.0]));
    let mut all = Vec::new();
    for kind in [ChebyshevKind::Fourth, ChebyshevKind::OptimalFourth]
        .into_iter()
        .chain(first)
    {
        all.extend(Contender::new(
            Family::Chebyshev(kind),
            &Chebyshev { kind, degree }.scheme(NORM_MARGIN)?,
        ));
    }
    all.extend(Contender::new(
        Family::Jacobi,
        &Scheme::from_roots(&vec![-C64::ONE; degree])?,
    ));
    let mut shapes: Vec<&[f64]> = Vec::new();
    for entry in catalogue::entries() {
        let scheme = &entry.scheme;
        if let Some(alpha) = scheme
            .alpha()
            .filter(|alpha| alpha.len() == degree && !shapes.contains(alpha))
            && scheme.is_polynomial()
        {
            shapes.push(alpha);
            all.extend(Contender::new(Family::Catalogue(&entry.name), scheme));
        }
    }
    Ok(all)
}

/// The eigenvalues, for a norm of 1, on which a first step must be stable.
fn limiting_eigenvalues(goal: &HierarchyGoal<'_>) -> Vec<C64> {
    let spectra = goal.problems.iter().flat_map(|problem| problem.spectra());
    let ritz_values = spectra.flat_map(|spectrum| spectrum.shares());
    let mut values = Vec::from_iter(ritz_values.filter(|value| value.re > LOW_RITZ_VALUE));
    let reach =
        crate::numeric::largest(values.iter().map(|value| value.re)).max(2.0 * LOW_RITZ_VALUE);
    values.extend(
        linspace(LOW_RITZ_VALUE, reach, REAL_POINTS)
            .into_iter()
            .map(C64::from),
    );
    values
}

/// The first steps to try, each with the index of its contender. The likely winners come first, since they cut the later
/// solves short.
fn first_steps(contenders: &[Contender], goal: &HierarchyGoal<'_>) -> Vec<(usize, f64)> {
    let eigenvalues = limiting_eigenvalues(goal);
    let mut steps = Vec::new();
    for (index, contender) in contenders.iter().enumerate() {
        let longest = contender.stable_step(&eigenvalues);
        match contender.family {
            Family::Chebyshev(_) if goal.is_symmetric() => steps.push((index, 1.0)),
            Family::Catalogue(_) if !goal.is_symmetric() => {
                steps.extend(FIRST_STEPS.map(|share| (index, share * longest)))
            }
            _ => steps.push((index, FIRST_STEPS[0] * longest)),
        }
    }
    if !goal.is_symmetric() {
        steps.reverse();
    }
    steps
}

/// Tries each of these steps, for the contender of that index.
fn try_steps(
    race: &mut Race<'_, '_>,
    contenders: &mut [Contender],
    steps: &[(usize, f64)],
    weight: f64,
) -> Result<()> {
    let candidate = |&(index, step): &(usize, f64)| contenders[index].candidate(step, weight);
    let all = race.run(&Vec::from_iter(steps.iter().map(candidate)))?;
    for (&(index, step), histories) in steps.iter().zip(all) {
        let tried = &mut contenders[index].tried;
        tried.insert(
            tried.partition_point(|entry| entry.0 < step),
            (step, histories),
        );
    }
    Ok(())
}

/// The best of each family at one weight, best first.
fn best_at(weight: f64, race: &mut Race<'_, '_>) -> Result<Vec<Tuned>> {
    let goal = race.goal();
    let mut contenders = contenders(goal.stages)?;
    let steps = first_steps(&contenders, goal);
    try_steps(race, &mut contenders, &steps, weight)?;
    keep_best(&mut contenders, Family::places);
    for _ in 0..ROUNDS {
        let steps = Vec::from_iter(contenders.iter().map(Contender::next_step).enumerate());
        try_steps(race, &mut contenders, &steps, weight)?;
    }
    keep_best(&mut contenders, |_| 1);
    Ok(contenders
        .into_iter()
        .map(|contender| contender.tuned(weight))
        .collect())
}

/// A rival with the best of its weight's multiples by these factors, or with its own.
fn reweighted(mut rival: Tuned, factors: &[f64], race: &mut Race<'_, '_>) -> Result<Tuned> {
    let own = &rival.candidate;
    let candidate =
        |factor: &f64| Candidate::uniform(own.gammas[0].clone(), factor * own.weights[0]);
    let candidates = Vec::from_iter(factors.iter().map(candidate));
    for (histories, candidate) in race.run(&candidates)?.into_iter().zip(candidates) {
        if score(&histories) < score(&rival.histories) {
            rival.candidate = candidate;
            rival.histories = histories;
        }
    }
    rival.label.tuned_weight = Some(rival.candidate.weights[0]);
    Ok(rival)
}

/// The best rival with one weight for all levels.
fn with_best_weight(best: &Tuned, race: &mut Race<'_, '_>) -> Result<Tuned> {
    let mut leader = best.clone();
    for _ in 0..MAX_WEIGHT_SCANS {
        let before = leader.candidate.weights[0];
        leader = reweighted(leader, &WEIGHTS, race)?;
        let weight = leader.candidate.weights[0];
        if NEAR_WEIGHTS.contains(&(weight / before)) {
            break;
        }
        // The family and the step were chosen for a correction of quite another size.
        let other = best_at(weight, race)?.swap_remove(0);
        if score(&other.histories) < score(&leader.histories) {
            leader = other;
        }
    }
    reweighted(leader, &WEIGHT_FACTORS, race)
}

/// Keeps the best contenders of each family, as many as `places` allows it. They end up best first.
fn keep_best(contenders: &mut Vec<Contender>, places: impl Fn(Family) -> usize) {
    contenders.sort_by(|a, b| a.score().total_cmp(&b.score()));
    let mut kept: Vec<Family> = Vec::new();
    contenders.retain(|contender| {
        let has_place = kept
            .iter()
            .filter(|family| family.is_like(contender.family))
            .count()
            < places(contender.family);
        kept.extend(has_place.then_some(contender.family));
        has_place
    });
}

/// The best of each family, best first. Unless the weight is fixed, the very best stands before them with its best weight.
pub(super) fn tune(runs: &mut Runs<'_>) -> Result<Vec<Tuned>> {
    let weight = runs.goal.cycle.weight;
    let race = &mut Race::new(runs);
    let mut tuned = best_at(weight.unwrap_or(1.0), race)?;
    if weight.is_none() {
        tuned.insert(0, with_best_weight(&tuned[0], race)?);
    }
    Ok(tuned)
}

/// The best of those whose weight was not tuned.
pub(super) fn best_fixed(tuned: &[Tuned]) -> &Tuned {
    &tuned[usize::from(tuned[0].label.tuned_weight.is_some())]
}
