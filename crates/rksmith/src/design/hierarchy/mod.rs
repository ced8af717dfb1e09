//! Designs for the whole cycle on a user's own hierarchy.
//!
//! No model stands in for the cycle: it is run, and what is minimised is the cycles that a solve takes. A [`Candidate`]
//! has a polynomial and a weight for the finest level, and another pair for all others. Related work is Birken,
//! "Optimizing Runge-Kutta smoothers for unsteady flow problems" (2012).
//!
//! Start at [`design`]. `rivals` finds the best of each known family, and `search` improves on the best of those, in the
//! variables of `space` and with the derivatives of `training`. `choice` then measures all of them on a right-hand side
//! that none has seen, and takes the best that is safe. `runs` does the solves, `race` those that are cut short, and
//! `diagnosis` says why none converged.

mod candidate;
mod choice;
mod diagnosis;
mod goal;
mod race;
mod rivals;
mod runs;
mod search;
mod space;
mod training;

pub use choice::{HierarchyRun, Safety};
pub(crate) use goal::{HierarchyGoal, USUAL_BUDGET};

use super::Rival;
use crate::multigrid::algebraic::{CycleCount, History};
use crate::{Monitor, Result, Scheme, Smoother};
use candidate::Candidate;
use choice::{Entrant, Origin};
use runs::Runs;

/// A rival counts as faster than the result if it needs this share fewer cycles.
const LEAST_GAIN: f64 = 1e-3;

/// The design of one stage count.
pub(crate) struct HierarchyDesign {
    pub(crate) scheme: Scheme,
    /// What it does on each hierarchy.
    pub(crate) runs: Vec<HierarchyRun>,
    /// The geometric mean of its work on them.
    pub(crate) work: f64,
    /// The best of each family that converges, the strongest first. Their gains are those of this design.
    pub(crate) rivals: Vec<Rival>,
    pub(crate) notes: Vec<String>,
}

fn mean_work<'a>(counts: impl ExactSizeIterator<Item = &'a CycleCount>) -> Option<f64> {
    let count = counts.len() as f64;
    let logarithms: Option<f64> = counts.map(|count| count.work.map(f64::ln)).sum();
    logarithms.map(|sum| (sum / count).exp())
}

pub(crate) fn design(goal: &HierarchyGoal<'_>, monitor: &dyn Monitor) -> Result<HierarchyDesign> {
    goal.validate()?;
    let mut runs = Runs::new(goal, monitor);
    let tuned = rivals::tune(&mut runs)?;
    runs.release_memory();
    let found = search::improve(&tuned, &mut runs)?;

    let pace = rivals::best_fixed(&tuned).histories.clone();
    let searched = found.into_iter().map(|own| (Origin::Search, own));
    let known = tuned
        .into_iter()
        .map(|rival| (Origin::Rival(rival.label), rival.candidate));
    let entrants = choice::measure(searched.chain(known).collect(), &pace, &mut runs)?;
    let Some((winner, safety)) = choice::best_safe(&entrants, &mut runs)? else {
        return Err(diagnosis::no_convergence(goal, monitor));
    };

    let scheme = winner.candidate.scheme(goal)?;
    let counts = goal.counts(&scheme.clone().into(), &winner.histories);
    let work = mean_work(counts.iter()).unwrap_or(f64::INFINITY);
    let mut rivals = Vec::new();
    for entrant in &entrants {
        rivals.extend(as_rival(entrant, work, goal)?);
    }
    rivals.extend(gmres_rival(&pace, work, &runs)?);
    rivals.sort_by(|a, b| a.value.total_cmp(&b.value));
    Ok(HierarchyDesign {
        notes: notes(&winner, &entrants, goal),
        runs: choice::described(&scheme, counts, safety, goal)?,
        scheme,
        work,
        rivals,
    })
}

/// `None` unless the entrant is a rival that converges.
fn as_rival(
    entrant: &Entrant,
    design_work: f64,
    goal: &HierarchyGoal<'_>,
) -> Result<Option<Rival>> {
    let Origin::Rival(label) = &entrant.origin else {
        return Ok(None);
    };
    let scheme = entrant.candidate.scheme(goal)?;
    let counts = goal.counts(&scheme.clone().into(), &entrant.histories);
    Ok(mean_work(counts.iter()).map(|work| Rival {
        name: label.name.clone(),
        stages: goal.stages,
        cfl: scheme.cfl(),
        value: work,
        gain: work / design_work,
        tuned_weight: label.tuned_weight,
        scheme: Some(scheme),
        to_converge: counts,
    }))
}

/// GMRES as the smoother, with as many steps as the design has stages.
fn gmres_rival(pace: &[History], design_work: f64, runs: &Runs<'_>) -> Result<Option<Rival>> {
    let goal = runs.goal;
    let smoother = Smoother::Gmres(goal.stages);
    let Some(histories) = runs.of_gmres(pace.iter().map(choice::limit_beside).collect())? else {
        return Ok(None);
    };
    let counts = goal.counts(&smoother, &histories);
    Ok(mean_work(counts.iter()).map(|work| Rival {
        name: format!("gmres:{}", goal.stages),
        stages: goal.stages,
        cfl: 0.0,
        value: work,
        gain: work / design_work,
        tuned_weight: None,
        scheme: None,
        to_converge: counts,
    }))
}

/// Says if the result is a rival, or slower than one.
fn notes(winner: &Entrant, entrants: &[Entrant], goal: &HierarchyGoal<'_>) -> Vec<String> {
    let stages = goal.stages;
    let mut notes = Vec::new();
    if let Origin::Rival(label) = &winner.origin {
        notes.push(format!(
            "at degree {stages} the search found nothing safe that beats {label}, so that is the result"
        ));
    }
    let is_faster = |entrant: &&Entrant| entrant.score() < winner.score() - LEAST_GAIN;
    let faster = entrants
        .iter()
        .filter(is_faster)
        .find_map(|entrant| match &entrant.origin {
            Origin::Rival(label) => Some(label),
            Origin::Search => None,
        });
    notes.extend(faster.map(|label| {
        format!("at its best CFL number {label} is faster than the result, but fails if the operators are scaled by 3%")
    }));
    notes
}

impl Candidate {
    /// The scheme for the first hierarchy, with all that any other needs.
    fn scheme(&self, goal: &HierarchyGoal<'_>) -> Result<Scheme> {
        let norms = goal.problems[0].norms();
        let on_level = |level: usize| {
            let norm = norms[level.min(norms.len() - 1)];
            Scheme::from_gamma(&candidate::with_step(&self.gammas[level], 1.0 / norm))
        };
        let scheme = on_level(0)?;
        let scheme = match self.gammas[0] == self.gammas[1] {
            true => scheme,
            false => scheme.with_coarse(&on_level(1)?),
        };
        Ok(goal.completed(scheme, self.weights))
    }
}
