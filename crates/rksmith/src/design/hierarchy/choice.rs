//! The choice among designs and rivals, on right-hand sides that none was fitted to.

use super::candidate::{Candidate, smoothers};
use super::goal::{HierarchyGoal, SCALINGS};
use super::rivals::Label;
use super::runs::{Runs, score};
use crate::multigrid::algebraic::{
    CycleCount, History, MAX_CYCLES, Sample, Stop, Until, asymptotic_factors, level_schemes,
};
use crate::numeric::block::width_for;
use crate::problem::Krylov;
use crate::scheme::LevelScheme;
use crate::{Result, Scheme};

/// A slower solve is cut short after this many times the cycles of the best known rival.
const PATIENCE: f64 = 2.5;

/// It always gets so many cycles.
const LEAST_CYCLES: usize = 12;

/// A candidate that is not safe is tried again with its steps shortened by this factor.
const RETREAT: f64 = 0.975;

/// The most candidates whose safety is checked.
const MAX_CHECKS: usize = 10;

#[derive(Clone, Debug)]
pub(super) enum Origin {
    Search,
    Rival(Label),
}

/// A candidate with its solve on each hierarchy, for the reported right-hand side.
#[derive(Clone, Debug)]
pub(super) struct Entrant {
    pub(super) origin: Origin,
    pub(super) candidate: Candidate,
    pub(super) histories: Vec<History>,
}

impl Entrant {
    pub(super) fn score(&self) -> f64 {
        score(&self.histories)
    }
}

/// What a design does when every level's D^-1 A is multiplied by 0.97 and by 1.03.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Safety {
    /// The cycles of a solve, for the slower of two further right-hand sides.
    pub cycles: [f64; 2],
    /// The asymptotic factors of the cycle on its own.
    pub cycle_factors: [f64; 2],
}

/// What a design does on one hierarchy.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct HierarchyRun {
    /// The rows of each level.
    pub rows: Vec<usize>,
    /// The polynomial and the weight of each level that is smoothed.
    pub levels: Vec<LevelScheme>,
    /// Its solve, for a right-hand side that it was not fitted to.
    pub to_converge: CycleCount,
    /// The asymptotic factor of the cycle on its own, from Arnoldi's method.
    pub cycle_factor: f64,
    /// The same with scaled operators.
    pub scaled: Safety,
}

/// The asymptotic factor on one hierarchy, and what scaling does there.
pub(super) type Checked = (f64, Safety);

/// The most cycles for a solve that competes with this one.
pub(super) fn limit_beside(history: &History) -> usize {
    let cycles = history
        .cycles()
        .map_or(0, |cycles| (PATIENCE * cycles) as usize);
    cycles.clamp(
        LEAST_CYCLES.max(history.len()),
        MAX_CYCLES.max(history.len()),
    )
}

/// The entrants, best first. `pace` has the best fixed rival's history on each hierarchy.
pub(super) fn measure(
    entrants: Vec<(Origin, Candidate)>,
    pace: &[History],
    runs: &mut Runs<'_>,
) -> Result<Vec<Entrant>> {
    let candidates = Vec::from_iter(entrants.iter().map(|(_, candidate)| candidate.clone()));
    let most = Vec::from_iter(pace.iter().map(limit_beside));
    let all = runs.histories(
        &candidates,
        Sample::reported(runs.goal.seed),
        &most,
        Until::All,
    )?;
    let entrant = |((origin, candidate), histories)| Entrant {
        origin,
        candidate,
        histories,
    };
    let mut entrants = Vec::from_iter(entrants.into_iter().zip(all).map(entrant));
    entrants.sort_by(|a, b| a.score().total_cmp(&b.score()));
    Ok(entrants)
}

/// `None` unless the entrant converges on one hierarchy with its operators as they are, and scaled either way.
fn check(entrant: &Entrant, index: usize, runs: &mut Runs<'_>) -> Result<Option<Checked>> {
    let (goal, problem) = (runs.goal, &runs.goal.problems[index]);
    let scaled = SCALINGS.map(|scaling| entrant.candidate.with_step(scaling));
    let sides = [
        goal.sample(2, 0.0).on(problem)?,
        goal.sample(3, 1.0).on(problem)?,
    ];
    let stop = Stop {
        tolerance: goal.tolerance,
        most: limit_beside(&entrant.histories[index]),
        until: Until::All,
    };
    let candidates = [0, 0, 1, 1].map(|which| scaled[which].clone());
    let histories = runs.on_hierarchy(
        index,
        &candidates,
        &[0, 1, 0, 1].map(|which| &sides[which][..]),
        stop,
    )?;
    let Some(cycles) = Option::<Vec<f64>>::from_iter(histories.iter().map(History::cycles)) else {
        return Ok(None);
    };
    runs.release_memory();

    let candidates = [&[entrant.candidate.clone()][..], &scaled].concat();
    let smoothers = smoothers(&candidates, &problem.norms(), width_for(candidates.len()));
    let factors = asymptotic_factors(
        problem,
        goal.cycle,
        smoothers,
        candidates.len(),
        runs.monitor,
    )?;
    // A Krylov method converges with a cycle that overshoots.
    let limit = if goal.cycle.krylov == Krylov::None {
        1.0
    } else {
        f64::INFINITY
    };
    let safety = Safety {
        cycles: [cycles[0].max(cycles[1]), cycles[2].max(cycles[3])],
        cycle_factors: [factors[1], factors[2]],
    };
    Ok(factors
        .iter()
        .all(|&factor| factor < limit)
        .then_some((factors[0], safety)))
}

/// The fastest entrant that is safe on every hierarchy, if need be with shorter steps. `None` if there is none.
pub(super) fn best_safe(
    entrants: &[Entrant],
    runs: &mut Runs<'_>,
) -> Result<Option<(Entrant, Vec<Checked>)>> {
    let converges = |entrant: &Entrant| {
        entrant
            .histories
            .iter()
            .all(|history| history.cycles().is_some())
    };
    let mut waiting = Vec::from_iter(
        entrants
            .iter()
            .filter(|entrant| converges(entrant))
            .cloned(),
    );
    for number in 0..MAX_CHECKS {
        if waiting.is_empty() {
            break;
        }
        runs.monitor.step("checks", number, MAX_CHECKS, None)?;
        let entrant = waiting.remove(0);
        let mut checks = Vec::new();
        for index in 0..entrant.histories.len() {
            checks.extend(check(&entrant, index, runs)?);
        }
        if checks.len() == entrant.histories.len() {
            return Ok(Some((entrant, checks)));
        }
        let shorter = vec![(entrant.origin, entrant.candidate.with_step(RETREAT))];
        waiting.extend(
            measure(shorter, &entrant.histories, runs)?
                .into_iter()
                .filter(converges),
        );
        waiting.sort_by(|a, b| a.score().total_cmp(&b.score()));
    }
    Ok(None)
}

/// The winner's figures on each hierarchy.
pub(super) fn described(
    scheme: &Scheme,
    counts: Vec<CycleCount>,
    checks: Vec<Checked>,
    goal: &HierarchyGoal<'_>,
) -> Result<Vec<HierarchyRun>> {
    let mut runs = Vec::new();
    for ((problem, to_converge), (cycle_factor, scaled)) in
        goal.problems.iter().zip(counts).zip(checks)
    {
        runs.push(HierarchyRun {
            rows: problem.rows(),
            levels: level_schemes(scheme, problem, goal.cycle)?,
            to_converge,
            cycle_factor,
            scaled,
        });
    }
    Ok(runs)
}
