//! From a request with a `family` to the search on it, and its result. [`flows`] draws and runs the flows.

mod flows;

pub use flows::{Executor, run_family_task};

use super::request::TuneRequest;
use super::result::TuneResult;
use super::{journal, search};
use crate::error::{invalid, require};
use crate::flow::CoarseDissipation;
use crate::io::SchemeFile;
use crate::study::cases::FlowSettings;
use crate::study::flow::FlowRequest;
use crate::study::request::{Call, Request, Setting};
use crate::study::set;
use crate::tune::family::{FamilyOptions, Flows, Traits, tune_family};
use crate::tune::{Family, Fingerprints, FlowCase, FlowSolver, Variable, journal_name_for};
use crate::{Result, Scheme};
use flows::{Flow, RequestedFlows, Workers};

const BUDGET: usize = 3000;
const CHECK_FLOWS: usize = 40;
/// The most cycles of an implicit scheme's attempt. A flow that needs more would take up much of the search.
const IMPLICIT_CYCLES: usize = 300;
/// The stage counts that are tried beside the start's, on the finest level and on the others.
const STAGES: [usize; 3] = [3, 4, 5];
const COARSE_STAGES: [usize; 3] = [1, 2, 3];

/// The settings of the other searches.
const WITHOUT_FAMILY: [Setting; 5] = [
    Setting::time_budget,
    Setting::start,
    Setting::start_from,
    Setting::check_mach,
    Setting::check_aoa,
];

/// Refuses a name in a family that is no setting of a flow, or is given beside it too.
fn check_names(families: &[Family], call: &Call<'_>) -> Result<()> {
    let keys = FlowRequest::keys();
    for name in families.iter().flat_map(Family::names) {
        let is_of_flow = |key: &&crate::study::Key| {
            key.group == "Flow" || key.group != "Cycle" && FlowSettings::shares(key)
        };
        let key = keys.iter().filter(is_of_flow).find(|key| key.name == name).ok_or_else(|| {
            invalid!(
                "a family cannot draw `{name}`; it takes the settings of a flow, such as airfoil, mach, aoa, reynolds, \
                 turbulence, mesh and dissipation"
            )
        })?;
        call.forbid(
            &[key.setting],
            "is drawn by the `family`, so it cannot be given too",
        )?;
    }
    Ok(())
}

/// Notes what a user might expect of the result in vain.
fn note_limits(request: &TuneRequest, call: &Call<'_>) {
    call.note_if(
        request.checks.family.iter().any(Family::is_finite),
        "a `family` without a range of numbers has only so many flows, so the check may run some that the search has seen",
    );
    call.note_if(
        [Setting::levels, Setting::pre, Setting::cfl_ratio].into_iter().any(|key| call.has(key)),
        "a scheme does not store `levels`, `pre` or `cfl_ratio`; give them to `flow` as you did here",
    );
}

/// The flows at the ends of every range. They show a bad setting at once, and not in the middle of the search.
fn extreme_cases(
    flows: &RequestedFlows<'_>,
    scheme: &Scheme,
    call: &Call<'_>,
) -> Result<Vec<FlowCase>> {
    let extremes = flows.families.iter().flat_map(Family::extremes);
    let case = |drawn| {
        Flow::of(&flows.base, &drawn)?
            .meshed(call.context)?
            .case_for(scheme, call.context)
    };
    extremes.map(case).collect()
}

fn traits(cases: &[FlowCase], scheme: &Scheme) -> Traits {
    let options = || cases.iter().map(|case| &case.options);
    Traits {
        is_implicit: scheme.has_implicit_part(),
        has_coarse_jst: options().any(|own| own.coarse_dissipation == CoarseDissipation::Jst),
        is_viscous: options().any(|own| own.viscous.is_some()),
        is_turbulent: options().any(|own| own.is_turbulent()),
    }
}

fn has_betas(scheme: &Scheme) -> bool {
    scheme.beta().or(scheme.on_level(1).beta()).is_some()
}

fn options(
    request: &TuneRequest,
    cases: Vec<FlowCase>,
    scheme: &Scheme,
    call: &Call<'_>,
) -> Result<FamilyOptions> {
    let traits = traits(&cases, scheme);
    let mut tune = FlowSolver::new(cases)?.options(scheme)?;
    tune.budget = request.budget.unwrap_or(BUDGET);
    tune.vary.extend([Variable::Post, Variable::Strategy]);
    set(&mut tune.vary, request.vary.clone());
    set(&mut tune.seed, request.seed);

    let varies = |variable| tune.vary.contains(&variable);
    let can_design = varies(Variable::Alpha)
        && (varies(Variable::Beta) || !has_betas(scheme))
        && (varies(Variable::Eta) || !scheme.has_implicit_part());
    let designs_coarse = can_design && varies(Variable::Coarse);
    if !can_design {
        call.forbid(
            &[Setting::stages],
            "needs alpha in `vary`, and beta and eta if the scheme has them",
        )?;
    }
    if !designs_coarse {
        call.forbid(
            &[Setting::coarse_stages],
            "needs alpha and coarse in `vary`, and beta and eta if the scheme has them",
        )?;
    }
    let usual = |own: usize, others: &[usize]| {
        Vec::from_iter(
            others
                .iter()
                .copied()
                .filter(|&other| other != own && can_design)
                .chain([own]),
        )
    };
    let stages = request
        .stages
        .clone()
        .unwrap_or(usual(scheme.stages(), &STAGES));
    let coarse_stages = match request.coarse_stages {
        Some(count) => vec![count],
        None if designs_coarse => usual(scheme.on_level(1).stages(), &COARSE_STAGES),
        None => Vec::new(),
    };
    stages
        .iter()
        .chain(&coarse_stages)
        .try_for_each(|&count| crate::scheme::require_stages(count))?;
    Ok(FamilyOptions {
        stages,
        coarse_stages,
        has_fixed_cycle: request.cycle.cycle.is_some(),
        has_fixed_post: request.cycle.post.is_some(),
        traits,
        check_flows: request.checks.check_flows.unwrap_or(CHECK_FLOWS),
        tune,
    })
}

/// The start as the search takes it: with betas that can vary, and with the request's cycle and half
/// precision in its strategy.
fn first_scheme(start: &Scheme, request: &TuneRequest, vary: &[Variable]) -> Scheme {
    let mut first = start.clone();
    if request.vary.is_some() && vary.contains(&Variable::Beta) {
        first = first.with_unit_betas();
    }
    let varies_strategy = vary.contains(&Variable::Strategy);
    if !varies_strategy && request.cycle.cycle.is_none() && request.cycle.post.is_none() {
        return first;
    }
    let mut strategy = start.strategy().copied().unwrap_or_default();
    strategy.half_precision |= varies_strategy && start.has_implicit_part();
    set(&mut strategy.cycle, request.cycle.cycle);
    set(
        &mut strategy.post,
        request.cycle.post.map(|steps| [steps; 2]),
    );
    first.with_strategy(Some(strategy))
}

/// The settings that all flows share.
fn base_request(request: &TuneRequest, scheme: &Scheme) -> Result<FlowRequest> {
    require!(
        request.flow.coordinates.is_none() && !request.problem.has_data_in_memory(),
        "a family takes its airfoils by name or from files, and no problem in memory"
    );
    let mut base = FlowRequest {
        flow: request.flow.clone(),
        problem: request.problem.clone(),
        cycle: request.cycle.clone(),
        ..FlowRequest::default()
    };
    if scheme.implicit().is_some() {
        base.flow.cycles.get_or_insert(IMPLICIT_CYCLES);
    }
    Ok(base)
}

pub(super) fn tune(
    request: &TuneRequest,
    executor: Option<&dyn Executor>,
    call: &Call<'_>,
) -> Result<TuneResult> {
    let families = &request.checks.family;
    if families.is_empty() {
        return Err(call.missing(Setting::family, "there is no `family` of flows to run"));
    }
    call.forbid(&WITHOUT_FAMILY, "does not apply to a `family`")?;
    call.idle(
        executor.is_some(),
        &[Setting::jobs],
        "the executor gets all the runs of a generation at once",
    );
    check_names(families, call)?;
    note_limits(request, call);
    let (name, start, measure) = search::start_on_flows(request, call)?;
    let threads = request
        .jobs
        .unwrap_or(usize::MAX)
        .min(rayon::current_num_threads());
    let flows = RequestedFlows {
        families,
        base: base_request(request, &start)?,
        measure,
        seed: request.seed.unwrap_or(0),
        workers: executor.map_or(Workers::Threads(threads), Workers::Executor),
    };
    let mut options = options(request, extreme_cases(&flows, &start, call)?, &start, call)?;
    let first = first_scheme(&start, request, &options.tune.vary);
    let search = serde_json::json!([flows.description(), flows.seed, start]);
    options.tune.journal = journal::choose(
        request,
        &[journal_name_for(&search)],
        &Fingerprints::new(),
        call,
    )?;

    let summary = tune_family([&start, &first], &flows, &options, call.monitor)?;
    if let Some(path) = options
        .tune
        .journal
        .as_ref()
        .filter(|_| summary.resumed > 0)
    {
        call.note([format!(
            "{} runs were taken from {}",
            summary.resumed,
            path.display()
        )]);
    }
    call.note(&summary.notes);
    if let Some((path, scheme)) = request.output.as_ref().zip(summary.scheme.clone()) {
        SchemeFile::new(scheme).write(path)?;
    }
    let mut result = TuneResult::new(name, vec![summary]);
    result.measure = Some(measure);
    result.is_of_family = true;
    Ok(result)
}
