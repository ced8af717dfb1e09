//! A design on hierarchies: the best of each stage count, the best of those, and what it has cost.

use super::request::{DesignRequest, GoalSettings};
use super::result::{DesignResult, HierarchyResult, Ranked, Timing};
use crate::design::hierarchy::{HierarchyDesign, HierarchyGoal, USUAL_BUDGET, design};
use crate::design::{HierarchyRun, Objective, Rival, Score, Status};
use crate::error::invalid;
use crate::io::SchemeFile;
use crate::multigrid::algebraic::{RESTART, Stop, Until};
use crate::multigrid::timed_solve;
use crate::numeric::largest;
use crate::problem::{HierarchyProblem, Krylov};
use crate::study::hierarchy::{metrics, note_divergence, tolerance_of};
use crate::study::problem::Setup;
use crate::study::request::{Call, Setting};
use crate::study::stage::{ImplicitSettings, SmoothingSettings};
use crate::{Error, Problem, Result};
use std::time::Instant;

/// The settings of a design that apply to a hierarchy.
const OWN_SETTINGS: [Setting; 5] = [
    Setting::budget,
    Setting::stages,
    Setting::objective,
    Setting::tolerance,
    Setting::seed,
];

/// The cycles that are timed to tell what a solve takes.
const TIMED_CYCLES: usize = 8;

/// A design with a smaller weight than this has all but switched a correction off.
const HARMFUL_WEIGHT: f64 = 0.1;

/// A design that saves less than this share of a solve ties with its rival.
const LEAST_SAVING: f64 = 1e-3;

fn check_settings(request: &DesignRequest, call: &Call<'_>) -> Result<()> {
    let reason =
        "does not apply to a hierarchy, whose design varies two polynomials and their weights";
    call.forbid_all::<GoalSettings>(&OWN_SETTINGS, reason)?;
    call.forbid_all::<SmoothingSettings>(&[], reason)?;
    call.forbid_all::<ImplicitSettings>(&[], reason)?;
    match request.goal.objective {
        None | Some(Objective::Work) => {}
        Some(Objective::Cycle) => {
            call.note(["on a hierarchy, the cycle is judged by the work of a solve"])
        }
        Some(_) => return Err(call.refuse(Setting::objective, "must be work for a hierarchy")),
    }
    Ok(())
}

/// The design of each stage count that has one, best first. There is at least one.
fn rank(goals: &[HierarchyGoal<'_>], call: &Call<'_>) -> Result<Vec<HierarchyDesign>> {
    goals.iter().try_for_each(HierarchyGoal::validate)?;
    let mut designs = Vec::new();
    let mut refusals = Vec::new();
    for goal in goals {
        match design(goal, call.monitor) {
            Ok(found) => designs.push(found),
            Err(error @ Error::Infeasible { .. }) => refusals.push(error),
            Err(error) => return Err(error),
        }
    }
    if designs.is_empty() {
        return Err(refusals
            .pop()
            .unwrap_or_else(|| invalid!("there is no stage count")));
    }
    call.note(refusals.iter().map(Error::to_string));
    designs.sort_by(|a, b| a.work.total_cmp(&b.work));
    Ok(designs)
}

/// The best design's own rivals, and those of other stage counts that beat all of their kind among them.
fn rivals_of(designs: &[HierarchyDesign]) -> Vec<Rival> {
    let kind = |rival: &Rival| (rival.scheme.is_some(), rival.tuned_weight.is_some());
    let mut rivals = designs[0].rivals.clone();
    let mut others = Vec::from_iter(designs[1..].iter().flat_map(|design| &design.rivals));
    others.sort_by(|a, b| a.value.total_cmp(&b.value));
    for other in others {
        if rivals
            .iter()
            .all(|rival| kind(rival) != kind(other) || rival.value > other.value)
        {
            rivals.push(Rival {
                gain: other.value / designs[0].work,
                ..other.clone()
            });
        }
    }
    rivals.sort_by(|a, b| a.value.total_cmp(&b.value));
    rivals
}

/// Times a few cycles on the first hierarchy. A rival's solve takes longer in proportion to its work.
fn timing(
    best: &HierarchyDesign,
    rival: Option<&Rival>,
    goal: &HierarchyGoal<'_>,
    start: Instant,
    call: &Call<'_>,
) -> Result<Timing> {
    let design_seconds = start.elapsed().as_secs_f64();
    let stop = Stop {
        tolerance: goal.tolerance,
        most: TIMED_CYCLES,
        until: Until::All,
    };
    let smoother = best.scheme.clone().into();
    let (history, seconds) = timed_solve(
        &smoother,
        &goal.problems[0],
        goal.cycle,
        (goal.seed, stop),
        call.monitor,
    )?;
    let own = &best.runs[0].to_converge;
    let solve_seconds = seconds / history.len() as f64 * own.cycles.unwrap_or_default();
    let rival_seconds =
        rival.and_then(|rival| Some(solve_seconds * rival.to_converge[0].work? / own.work?));
    let savings = rival_seconds
        .map(|seconds| seconds - solve_seconds)
        .filter(|&saving| saving > LEAST_SAVING * solve_seconds);
    Ok(Timing {
        design_seconds,
        solve_seconds,
        rival_seconds,
        payback_solves: savings.map(|saving| (design_seconds / saving).ceil()),
    })
}

fn note_result(
    best: &HierarchyDesign,
    rivals: &[Rival],
    goal: &HierarchyGoal<'_>,
    call: &Call<'_>,
) {
    call.note(&best.notes);
    let factor = largest(best.runs.iter().map(|run| run.cycle_factor));
    note_divergence("the design", factor, goal.cycle, call);
    let faster = rivals
        .iter()
        .find(|rival| rival.scheme.is_none() && rival.gain < 1.0);
    call.note(faster.map(|rival| {
        format!(
            "{} as the smoother needs less work, if its inner products cost nothing",
            rival.name
        )
    }));
    call.note_if(
        !goal.smooths_coarse_levels(),
        "only the finest level is smoothed here, so any further levels would get its polynomial untried",
    );
    call.note_if(
        goal.cycle.krylov == Krylov::None && !goal.is_symmetric(),
        "a design for convection can diverge on a finer mesh; measure it there with `solve`, or design for both meshes",
    );
    call.note_if(
        goal.cycle.weight.is_none() && best.runs[0].levels.iter().any(|level| level.weight < HARMFUL_WEIGHT),
        "a weight is near zero, so a coarse correction does harm; check the signs and scales of the coarse operators",
    );
    let restarts = |run: &HierarchyRun| run.to_converge.history.len() > RESTART + 1;
    call.note_if(
        goal.cycle.krylov == Krylov::Gmres && best.runs.iter().any(restarts),
        &format!("GMRES restarts after {RESTART} iterations here, as it does in PETSc; with a longer basis it needs fewer"),
    );
    call.note_if(
        best.runs.iter().any(|run| run.to_converge.is_extrapolated),
        "the solves were cut short, so their cycles are extrapolated",
    );
}

fn score_of(design: &HierarchyDesign) -> Score {
    Score {
        name: Objective::Work,
        value: design.work,
        bound: None,
        status: Status::Local,
    }
}

/// `start` is when the job began.
pub(super) fn design_on(
    request: &DesignRequest,
    setup: Setup,
    start: Instant,
    call: &Call<'_>,
) -> Result<DesignResult> {
    check_settings(request, call)?;
    let problems: Vec<HierarchyProblem> = setup
        .problems
        .iter()
        .filter_map(Problem::hierarchy)
        .cloned()
        .collect();
    let tolerance = tolerance_of(request.goal.tolerance, call)?;
    let goal = |&stages: &usize| HierarchyGoal {
        problems: &problems,
        cycle: &setup.cycle,
        stages,
        tolerance,
        budget: request.goal.budget.unwrap_or(USUAL_BUDGET),
        seed: request.goal.seed.unwrap_or(0),
    };
    let goals = Vec::from_iter(request.stage_counts(call)?.iter().map(goal));
    let designs = rank(&goals, call)?;
    let best = &designs[0];
    let rivals = rivals_of(&designs);
    let rival = rivals
        .iter()
        .find(|rival| rival.scheme.is_some() && rival.tuned_weight.is_none())
        .cloned();
    let timing = timing(best, rival.as_ref(), &goals[0], start, call)?;
    note_result(best, &rivals, &goals[0], call);
    if let Some(path) = &request.output {
        let file = SchemeFile {
            scheme: best.scheme.clone(),
            problem: setup.stored.clone(),
            objective: Some(score_of(best)),
        };
        file.write(path)?;
    }
    let ranked = |design: &HierarchyDesign| Ranked {
        stages: design.scheme.stages(),
        merit: 1.0 / design.work,
        scheme: design.scheme.clone(),
        objective: score_of(design),
    };
    let factor = largest(best.runs.iter().map(|run| run.cycle_factor));
    Ok(DesignResult {
        ranking: designs
            .iter()
            .filter(|_| goals.len() > 1)
            .map(ranked)
            .collect(),
        scheme: best.scheme.clone(),
        metrics: metrics(&best.scheme, &setup.problems[0], &setup.cycle, factor)?,
        objective: score_of(best),
        rival,
        rivals,
        measured: Some(HierarchyResult {
            runs: best.runs.clone(),
            tolerance,
            timing,
        }),
        label: setup.label,
        problems: setup.problems.len(),
        problem: setup.problems[0].clone(),
        cycle: setup.cycle,
        order: 1,
        notes: call.context.take_notes(),
    })
}
