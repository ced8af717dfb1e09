//! One scheme: the best of each stage count, the best of those, and how it compares.

use super::hierarchy::design_on;
use super::request::DesignRequest;
use super::result::{DesignResult, Ranked};
use crate::design::{
    Coefficient, Design, DesignOptions, Objective, design_range, design_worst_case, rivals,
};
use crate::error::invalid;
use crate::fourier::{Metrics, analyze};
use crate::io::{SchemeFile, check_writable};
use crate::scheme::TableAxes;
use crate::study::analyze::note_instability;
use crate::study::cycle::CycleSettings;
use crate::study::problem::{Purpose, Setup};
use crate::study::request::{Call, Context, Setting};
use crate::study::scheme::note_roots;
use crate::study::stage::note_summed_step;
use crate::{Error, Problem, Result};
use rayon::prelude::*;
use std::path::Path;

struct Candidate {
    design: Design,
    options: DesignOptions,
}

fn optimise(options: &DesignOptions, setup: &Setup, call: &Call<'_>) -> Result<Design> {
    match (&setup.problems[..], &setup.axes) {
        // Sweeps have a direction, so an implicit design takes the angles as they are, and not mirrored into one quadrant.
        ([Problem::Euler(cell), _, ..], Some([mach, angle, ratio]))
            if options.implicit.is_none() =>
        {
            design_range(
                cell,
                &TableAxes::new(mach, angle, ratio)?,
                options,
                call.monitor,
            )
        }
        (problems, _) => design_worst_case(problems, options, call.monitor),
    }
}

/// The design of each stage count that has one, best first. There is at least one.
fn rank(request: &DesignRequest, setup: &Setup, call: &Call<'_>) -> Result<Vec<Candidate>> {
    let counts = request.stage_counts(call)?;
    // A count that no scheme can have is refused before the others are designed.
    counts
        .iter()
        .try_for_each(|&stages| request.options(stages, setup, call)?.require_stage_counts())?;
    let mut candidates = Vec::new();
    let mut refusal = invalid!("there is no stage count");
    let mut remarks = Vec::new();
    for &stages in counts {
        let options = request.options(stages, setup, call)?;
        match optimise(&options, setup, call) {
            Ok(design) => candidates.push(Candidate { design, options }),
            Err(error @ Error::Infeasible { .. }) => {
                remarks.push(format!("at {stages} stages: {error}"));
                refusal = error;
            }
            Err(error) if stages < options.order => refusal = error,
            Err(error) => return Err(error),
        }
    }
    if candidates.is_empty() {
        return Err(refusal);
    }
    call.note(remarks);
    candidates.sort_by(|a, b| b.design.merit.total_cmp(&a.design.merit));
    Ok(candidates)
}

/// The metric that an objective is closest to, signed so that more is worse.
fn badness(objective: Objective, metrics: &Metrics) -> f64 {
    let figure = match objective {
        Objective::Cycle | Objective::Work => metrics.cycle_factor,
        Objective::CycleSimplified | Objective::Propagation => metrics.cycle_factor_simplified,
        Objective::Smoothing => metrics.smoothing_factor,
        Objective::Cfl => metrics.cfl_limit.map(|limit| -limit),
        Objective::Integral => metrics.integral,
        Objective::VCycleBound => metrics.v_cycle_bound,
        Objective::HighIntegral | Objective::Hybrid => metrics.high_integral,
    };
    figure.unwrap_or(0.0)
}

/// The problem on which the scheme does worst, and its metrics.
fn worst_case(design: &Design, setup: &Setup, call: &Call<'_>) -> Result<(Problem, Metrics)> {
    let analysed = |problem: &Problem| {
        let problem = match design.scheme.mu() {
            Some(mu) => problem.with_mu(mu)?,
            None => problem.clone(),
        };
        analyze(&design.scheme, &problem, &setup.cycle).map(|analysis| (problem, analysis))
    };
    let all: Vec<_> = setup
        .problems
        .par_iter()
        .map(analysed)
        .collect::<Result<_>>()?;
    let mut worst: Option<(Problem, Metrics)> = None;
    for (problem, analysis) in all {
        call.note(analysis.notes);
        let badness = |metrics| badness(design.objective.name, metrics);
        if worst
            .as_ref()
            .is_none_or(|(_, worst)| badness(&analysis.metrics) > badness(worst))
        {
            worst = Some((problem, analysis.metrics));
        }
    }
    worst.ok_or_else(|| invalid!("there is no problem"))
}

fn note_settings(request: &DesignRequest, best: &Candidate, setup: &Setup, call: &Call<'_>) {
    let Candidate { design, options } = best;
    call.note_if(
        call.has(Setting::dt)
            && setup.problems[0].scalar().is_some()
            && !call.has_any::<CycleSettings>(),
        "this is a design for two grids. With `dt`, `solve` defaults to `levels=all` `post=0` \
         `transfer=agglomeration` `coarse_solve=smoother`; give those here to design for that",
    );
    let reason = "this design is convex, and needs no search";
    call.idle(
        !design.searched,
        &[Setting::start, Setting::restarts, Setting::seed],
        reason,
    );
    let is_unseeded = options.restarts == Some(0)
        && !options.starts.is_empty()
        && !options.objective.is_of_cycle()
        && options.post_stages.is_none();
    call.idle(
        design.searched && is_unseeded,
        &[Setting::seed],
        "there are no random starts",
    );
    if options.objective != Objective::Propagation {
        request.problem.note_idle_cells(&request.cycle, call);
    }
    let is_ranking = request
        .goal
        .stages
        .as_ref()
        .is_some_and(|counts| counts.len() > 1);
    call.note_if(
        options.objective == Objective::VCycleBound && is_ranking,
        "the bound always favours more stages; `prolongation` or a model ranks them by the true cycle",
    );
    call.note_if(
        call.has(Setting::interval) && options.objective != Objective::Smoothing,
        "`interval` only gives the smoothing factor here; `objective=smoothing` designs for it",
    );
    note_summed_step(options.implicit.is_some(), call);
    let mut bounds = request.goal.bound.iter();
    let bounds_acoustic = bounds.any(|bound| bound.coefficient == Coefficient::AcousticCutoff);
    call.note_if(
        bounds_acoustic && setup.problems[0].scalar().is_some(),
        "cutoff1 has no effect: a scalar problem has no acoustic wave",
    );
    call.note_if(
        options.pointwise,
        "this design need not be stable at smaller steps; its CFL limit says up to where it is",
    );
    call.note_if(
        options.stable_cycle,
        "SU2 has stalled or diverged with schemes that this model finds stable; confirm the result with `rksmith tune`",
    );
    call.note_if(
        options.stable_cycle,
        "the model has the cycle of SU2 7.4. For that cycle in SU2 8.5 or later, set MG_SMOOTH_EARLY_EXIT= NO, and MG_CFL_SCALING to this design's `cfl_ratio`, by default 0.75",
    );
}

fn write(path: &Path, best: &Candidate, setup: &Setup, call: &Call<'_>) -> Result<()> {
    let mut problem = setup.stored.clone();
    // The scheme holds the mu that it was designed for, which may not be the one that the search began with.
    if best.options.free_mu {
        problem.remove(&Setting::mu.stored_key());
    }
    // With a time step, `solve` has another default cycle, and must not take it for this file.
    if call.has(Setting::dt) && setup.problems[0].scalar().is_some() {
        let cycle = &setup.cycle;
        let shape = [
            (Setting::levels, cycle.levels.to_string()),
            (Setting::post, cycle.post.to_string()),
            (Setting::transfer, cycle.transfer.to_string()),
            (Setting::coarse_solve, cycle.coarse_solve.to_string()),
        ];
        for (key, value) in shape {
            problem.entry(key.stored_key()).or_insert(value.into());
        }
    }
    let file = SchemeFile {
        scheme: best.design.scheme.clone(),
        problem,
        objective: Some(best.design.objective),
    };
    file.write(path)
}

/// Finds the best scheme for a problem, or for the worst of several. On hierarchies it measures the whole cycle, and
/// minimises the geometric mean of the work.
pub fn design(request: &DesignRequest, context: &Context<'_>) -> Result<DesignResult> {
    let call = &Call::new(request, context)?;
    let start = std::time::Instant::now();
    let is_ranking = request.stage_counts(call)?.len() > 1;
    request.output.as_deref().map(check_writable).transpose()?;
    let setup = request
        .problem
        .setup(&request.cycle, Purpose::Analysis, request.demand(), call)?;
    if setup.problems[0].hierarchy().is_some() {
        return design_on(request, setup, start, call);
    }
    let mut candidates = rank(request, &setup, call)?;
    let scaling = setup.scaling(&setup.problems[0])?;
    let rivals = rivals(
        &candidates[0].design,
        &setup.problems,
        &candidates[0].options,
    )?;
    for Candidate { design, .. } in &mut candidates {
        design.scheme = design
            .scheme
            .clone()
            .with_convention(request.problem.convention())
            .with_scaling(scaling);
    }
    let best = &candidates[0];
    let (problem, metrics) = worst_case(&best.design, &setup, call)?;
    call.note(&best.design.notes);
    note_instability(&metrics, call);
    note_roots(&best.design.scheme, call);
    note_settings(request, best, &setup, call);
    if let Some(path) = &request.output {
        write(path, best, &setup, call)?;
    }
    let ranked = |Candidate { design, options }: &Candidate| Ranked {
        stages: options.stages,
        merit: design.merit,
        scheme: design.scheme.clone(),
        objective: design.objective,
    };
    Ok(DesignResult {
        ranking: candidates
            .iter()
            .filter(|_| is_ranking)
            .map(ranked)
            .collect(),
        scheme: best.design.scheme.clone(),
        metrics,
        objective: best.design.objective,
        rival: rivals.first().cloned(),
        rivals,
        measured: None,
        label: setup.label,
        problems: setup.problems.len(),
        problem,
        cycle: setup.cycle,
        order: best.options.order,
        notes: context.take_notes(),
    })
}
