//! What a user is told about a run: its retries, doubts about its forces, and why it fell short.

use super::lift::has_lift;
use super::result::FlowEntry;
use super::runner::{Runner, runs_out};
use crate::Scheme;
use crate::flow::{CoarseDissipation, FlowOptions, FlowRun, Outcome, Solution, VISCOUS_COARSE_CFL};
use crate::numeric::extremes;
use crate::problem::Preconditioner;
use crate::scheme::SmoothingKind;
use crate::study::answer::Shortfall;
use crate::study::request::{Call, Setting};
use crate::tune::FlowCase;
use std::f64::consts::PI;

/// With fewer orders than this, or below this Mach number, a viscous flow's forces get a note.
const SETTLED_ORDERS: f64 = 7.0;
const LOW_MACH: f64 = 0.1;

/// The drag that a far field without the vortex adds gets a note from this size, and from this share of the whole.
const NOTED_DRAG: f64 = 2e-4;
const NOTED_DRAG_SHARE: f64 = 0.1;

/// The lift oscillates if it turns round so often in the second half of a run, and spans more than this.
const OSCILLATION_TURNS: usize = 4;
const OSCILLATION_SPAN: f64 = 1e-3;

const MORE_TIME: &str = "Give it a longer `time_limit`, or `save` it and go on with `restart`";

/// What a message starts with to tell the runs of a polar apart.
fn place(entry: &FlowEntry, is_polar: bool) -> String {
    match entry.target_cl {
        _ if !is_polar => String::new(),
        Some(cl) => format!("for CL {cl}, "),
        None => format!("at {} degrees, ", entry.aoa),
    }
}

/// How far a run that has not converged came.
fn progress(flow: &FlowRun, enough: f64) -> String {
    let turbulence = flow.turbulence_orders.map_or(String::new(), |orders| {
        format!(", and {orders:.1} of {} in the turbulence,", 0.5 * enough)
    });
    format!(
        "{:.1} of {enough} orders{turbulence} after {} cycles",
        flow.orders, flow.cycles
    )
}

/// The range of the forces in the second half of a run, in words, if its lift oscillates there.
fn oscillation(flow: &FlowRun) -> Option<String> {
    let half = flow.cl_history.len() / 2;
    let [lift, drag] = [&flow.cl_history, &flow.cd_history].map(|history| &history[half..]);
    let [least_cl, most_cl] = extremes(lift.iter().copied());
    let [least_cd, most_cd] = extremes(drag.iter().copied());
    let turns = lift
        .windows(3)
        .filter(|cl| (cl[1] - cl[0]) * (cl[2] - cl[1]) < 0.0);
    (turns.count() >= OSCILLATION_TURNS && most_cl - least_cl > OSCILLATION_SPAN).then(|| {
        format!(
            "in its last {} cycles CL swung between {least_cl:.3} and {most_cl:.3}, and CD between {least_cd:.4} and \
             {most_cd:.4}. Cycles are not time steps, so an unsteady flow may have another range",
            lift.len()
        )
    })
}

/// Notes the settings that spoil a viscous flow's forces, or that its safeguard overrides.
fn note_viscous_doubts(runner: &Runner<'_>, call: &Call<'_>) {
    let Runner { named, options, .. } = runner;
    call.note_if(
        runner.enough < SETTLED_ORDERS,
        "about four orders of a viscous flow's residual fall in its first cycle, so with these `orders` the forces may be far from final",
    );
    call.note_if(
        runner.mach < LOW_MACH && options.preconditioner == Preconditioner::None,
        "at this Mach number the dissipation adds much to the drag; `preconditioner=turkel` removes that, and converges faster",
    );
    let coarse = named.scheme().ok().map(|scheme| scheme.on_level(1));
    let is_capped = coarse
        .is_some_and(|scheme| scheme.implicit().is_some() && scheme.cfl() > VISCOUS_COARSE_CFL);
    let reason = format!(
        "the safeguard holds implicit coarse levels of a viscous flow to {VISCOUS_COARSE_CFL}"
    );
    call.idle(
        options.safeguard && is_capped,
        &[Setting::coarse_cfl],
        &reason,
    );
}

/// Notes a drag of which much is due to the far field. At a distance R, the missing vortex turns the flow by about
/// CL / (8 pi R), and so tilts the lift backwards.
fn note_missing_vortex(runner: &Runner<'_>, flow: &FlowRun, call: &Call<'_>) {
    let Some((cl, cd)) = flow.cl.zip(flow.cd).filter(|_| flow.converged) else {
        return;
    };
    let added = cl * cl / (8.0 * PI * runner.mesh.farfield());
    call.note_if(
        !runner.options.vortex && runner.mach < 1.0 && added > NOTED_DRAG.max(NOTED_DRAG_SHARE * cd),
        "at this lift, a good part of the drag comes from the far field's finite distance, and stays on a finer mesh; \
         `vortex` removes it",
    );
}

/// Notes how the flow in a restart file differs from the one that starts from it. Another angle is usual, unless
/// the user forgot to give one.
pub(super) fn note_restart(saved: &Solution, case: &FlowCase, call: &Call<'_>) {
    let origin = saved.origin;
    let aoa = origin.condition.aoa();
    call.note_if(
        aoa != 0.0 && !call.has(Setting::aoa) && !call.has(Setting::cl),
        &format!("the restart file was saved at {aoa} degrees, but without `aoa` this run is at 0"),
    );
    let is_other = origin.condition.mach() != case.condition.mach()
        || origin.reynolds != case.options.reynolds()
        || saved.turbulence.is_empty() == case.options.is_turbulent();
    let kind = match origin.reynolds {
        None => "an inviscid flow".into(),
        Some(number) if saved.turbulence.is_empty() => format!("a laminar flow at Re {number}"),
        Some(number) => format!("a turbulent flow at Re {number}"),
    };
    let mach = origin.condition.mach();
    call.note(is_other.then(|| {
        format!("the restart file holds {kind}, Mach {mach}, so it is only a first guess")
    }));
}

/// Notes what a reader should know of a run, and withholds the forces of a viscous flow that has not converged.
pub(super) fn review(entry: &mut FlowEntry, runner: &Runner<'_>, is_polar: bool, call: &Call<'_>) {
    let place = place(entry, is_polar);
    let FlowEntry { name, flow, .. } = entry;
    call.note(
        flow.notes
            .iter()
            .map(|note| match note.starts_with("attempt") {
                true => format!("{place}{note}"),
                false => note.clone(),
            }),
    );
    let is_viscous = runner.options.viscous.is_some();
    if is_viscous {
        note_viscous_doubts(runner, call);
    }
    note_missing_vortex(runner, flow, call);
    call.note_if(
        flow.is_out_of_time,
        "`time_limit` was reached, and no cycle began after it",
    );
    if flow.outcome == Outcome::Unfinished && flow.attempts > 0 {
        let progress = progress(flow, runner.enough);
        call.note([format!("{place}{name} has not converged: {progress}")]);
        call.note(oscillation(flow).map(|range| format!("{place}{range}")));
    }
    if let Some((cl, cd)) = flow
        .cl
        .zip(flow.cd)
        .filter(|_| is_viscous && !flow.converged)
    {
        call.note([format!(
            "{place}its forces are withheld, since they are not final; they stood at CL {cl:.3} and CD {cd:.4}"
        )]);
        flow.withhold_forces();
    }
}

/// What to try after a divergence.
fn advice(scheme: Option<&Scheme>, options: &FlowOptions, call: &Call<'_>) -> String {
    let mut steps = Vec::new();
    if scheme.and_then(Scheme::implicit).is_some() {
        steps.push("a larger `eta` or `cutoff`");
    }
    steps.push("a lower `cfl`");
    let smoothing = scheme.and_then(Scheme::residual_smoothing);
    if smoothing.is_some_and(|smoothing| smoothing.kind == SmoothingKind::Cirs) {
        steps.push("cirs-unscaled (cirs multiplies the step by (1 + 2 epsilon)^2)");
    }
    if call.has(Setting::wall_spacing) && options.viscous.is_none() {
        steps.push("a larger `wall_spacing` (thin cells are for `reynolds`)");
    }
    if !options.safeguard {
        steps.push("leaving out `no_safeguard`");
    }
    if options.coarse_dissipation == CoarseDissipation::Jst {
        steps.push("`coarse_dissipation=first-order`");
    }
    format!(
        "try {}, fewer `levels`, or more dissipation with `k2` and `mu`",
        steps.join(", ")
    )
}

/// Why a run gives no answer, if it does not.
fn failure(
    run: &FlowEntry,
    name: &str,
    options: &FlowOptions,
    call: &Call<'_>,
) -> Option<Shortfall> {
    let flow = &run.flow;
    if let Some(divergence) = flow.divergence {
        let advice = call.spell(&advice(run.scheme.as_ref(), options, call));
        return Some(Shortfall::Diverged(format!(
            "{name} {divergence}; {advice}"
        )));
    }
    if flow.attempts == 0 {
        let reason = call.spell("was not run, since `time_limit` had been reached");
        return Some(Shortfall::Unconverged(format!("{name} {reason}")));
    }
    if let Some(target) = run.target_cl.filter(|&target| !has_lift(flow, target)) {
        let aoa = run.aoa;
        let found = match flow.cl.filter(|_| flow.converged) {
            Some(cl) => {
                format!("the nearest flow that converged has CL {cl:.4}, at {aoa:.2} degrees")
            }
            None => format!("the flow at {aoa:.2} degrees has not converged"),
        };
        let advice = match flow.is_out_of_time {
            true => MORE_TIME,
            false => "If the first guess was past the stall, give another `aoa`",
        };
        let message = format!(
            "{name} found no angle with CL {target}; {found}. {}",
            call.spell(advice)
        );
        return Some(Shortfall::Unconverged(message));
    }
    let advice = if flow.is_out_of_time {
        MORE_TIME
    } else if flow.cycles < options.cycles {
        "Its residual has stalled, as it does where a separated flow has no steady state"
    } else if run.scheme.as_ref().and_then(Scheme::implicit).is_some() {
        "Try more `cycles`"
    } else {
        "Try more `cycles`, or an implicit scheme"
    };
    let message = format!(
        "{name} has not converged, and gives no forces. {}",
        call.spell(advice)
    );
    let was_asked_to_end = runs_out(call) && !flow.is_out_of_time;
    (options.viscous.is_some() && !flow.converged && !was_asked_to_end)
        .then_some(Shortfall::Unconverged(message))
}

/// Why the job fell short: an interruption, or else the first run that failed.
pub(super) fn shortfall(
    runs: &[FlowEntry],
    is_polar: bool,
    options: &FlowOptions,
    call: &Call<'_>,
) -> Option<Shortfall> {
    if runs
        .iter()
        .any(|run| run.flow.outcome == Outcome::Interrupted)
    {
        return Some(Shortfall::Interrupted(
            "interrupted; the history so far was kept".into(),
        ));
    }
    runs.iter().find_map(|run| {
        let name = format!("{}{}", place(run, is_polar), run.name);
        failure(run, &name, options, call)
    })
}
