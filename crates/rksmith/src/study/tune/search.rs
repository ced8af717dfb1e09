//! Running a search to its end, at each stage count: on the flow solver, a command or a function.

use super::journal;
use super::prepared::{Prepared, Start};
use super::request::{CommandSettings, ParameterSettings, TuneRequest};
use super::result::TuneResult;
use super::validation::validate;
use crate::scheme::CflConvention;
use crate::study::request::{Call, Setting};
use crate::tune::{FlowSolver, Measure, Solver, Specification, Summary, Variable};
use crate::{Result, Scheme};
use std::collections::HashSet;

/// With this many trials on the flow solver, a long explicit scheme gets a shorter one on coarse levels.
const RESHAPING_BUDGET: usize = 100;
const SHORT_COARSE_STAGES: usize = 3;

fn shortens_coarse_scheme(
    Specification {
        scheme, options, ..
    }: &Specification,
) -> bool {
    let needed = [
        Variable::Alpha,
        Variable::Beta,
        Variable::Cfl,
        Variable::Coarse,
    ];
    let is_long = scheme.as_ref().is_some_and(|start| {
        start.implicit().is_none()
            && start.coarse().is_none()
            && start.stages() > SHORT_COARSE_STAGES
    });
    is_long
        && options.budget >= RESHAPING_BUDGET
        && needed
            .iter()
            .all(|variable| options.vary.contains(variable))
}

fn search_at(
    stages: Option<usize>,
    prepared: &Prepared,
    solver: &dyn Solver,
    call: &Call<'_>,
) -> Result<Summary> {
    let mut tuner = prepared.open(stages, call)?;
    let summary = tuner.run_on(solver, call.monitor)?;
    call.note(journal::resumption(
        tuner.options().journal.as_deref(),
        summary.resumed,
    ));
    if let Some((wanted, found)) = stages
        .zip(summary.stages())
        .filter(|(wanted, found)| wanted != found)
    {
        call.note([format!(
            "no scheme of {wanted} stages beat the start's {found}"
        )]);
    }
    Ok(summary)
}

fn run(prepared: &Prepared, solver: &dyn Solver, call: &Call<'_>) -> Result<TuneResult> {
    let mut searches: Vec<Summary> = Vec::new();
    for stages in prepared.stage_counts() {
        searches.push(search_at(stages, prepared, solver, call)?);
        if searches.iter().any(|search| search.interrupted) {
            break;
        }
    }
    searches.sort_by(|a, b| a.best_cost.total_cmp(&b.best_cost));
    // A stage count that could not beat the start hands the start back.
    let mut seen = HashSet::new();
    searches.retain(|search| seen.insert(search.stages()) || search.interrupted);
    call.note(&searches[0].notes);
    prepared.conclude(searches)
}

/// Checks what any search on the flow solver asks for, and returns its start and its measure.
pub(super) fn start_on_flows(
    request: &TuneRequest,
    call: &Call<'_>,
) -> Result<(String, Scheme, Measure)> {
    call.forbid_all::<ParameterSettings>(&[], "needs `command`")?;
    call.forbid_all::<CommandSettings>(&[], "needs `command`")?;
    let measure = request.cost.unwrap_or(Measure::Cost);
    if ![Measure::Cost, Measure::Work].contains(&measure) {
        return Err(call.refuse(
            Setting::cost,
            "must be cost or work on the flow solver; the others need `command`",
        ));
    }
    let start = Start::of(request, Some(CflConvention::Standard), call)?;
    let no_scheme = || call.missing(Setting::schemes, "name a scheme to start from");
    let scheme = start.scheme.ok_or_else(no_scheme)?;
    let keeps_nothing = request.no_journal || request.journal.is_some();
    call.idle(
        keeps_nothing,
        &[Setting::workdir],
        "neither trials nor a journal are kept there",
    );
    Ok((start.name, scheme, measure))
}

pub(super) fn on_flow_solver(request: &TuneRequest, call: &Call<'_>) -> Result<TuneResult> {
    let (name, scheme, measure) = start_on_flows(request, call)?;
    let start = Start {
        name,
        scheme: Some(scheme.clone()),
    };
    let mut cases = request.flow.cases(&request.problem, &request.cycle, call)?;
    // On each mesh the fastest flow goes first, since it is the likeliest to end a hopeless trial.
    cases.sort_by(|a, b| {
        let by_mesh = a.flow.mesh.cells()[0].cmp(&b.flow.mesh.cells()[0]);
        by_mesh.then(b.flow.condition.mach().total_cmp(&a.flow.condition.mach()))
    });
    for case in &mut cases {
        request.flow.suit(&mut case.flow.options, &scheme, call);
    }
    let solver = FlowSolver::new(cases.iter().map(|case| case.flow.clone()).collect())?
        .with_measure(measure);
    let mut prepared = Prepared::new(
        request,
        start,
        Some(&solver),
        solver.options(&scheme)?,
        call,
    )?;
    let specification = &mut prepared.specification;
    if shortens_coarse_scheme(specification) {
        specification
            .options
            .coarse_stages
            .get_or_insert(SHORT_COARSE_STAGES);
    }
    let mut result = run(&prepared, &solver, call)?;
    result.measure = Some(measure);
    let best = result.best();
    if let (None, Some(baseline), Some(tuned)) = (&result.shortfall, &best.baseline, &best.scheme) {
        result.validation = validate(
            &request.checks,
            measure,
            [&scheme, baseline, tuned],
            &cases,
            call,
        )?;
    }
    Ok(result)
}

pub(super) fn on_command(request: &TuneRequest, call: &Call<'_>) -> Result<TuneResult> {
    let prepared = Prepared::of_own_solver(request, call)?;
    let no_command = || call.missing(Setting::command, "there is no `command` to run");
    run(
        &prepared,
        prepared.command.as_ref().ok_or_else(no_command)?,
        call,
    )
}

pub(super) fn on_function(
    solver: &dyn Solver,
    request: &TuneRequest,
    call: &Call<'_>,
) -> Result<TuneResult> {
    let mut request = request.clone();
    // The call still knows that it was given, and notes that it has no effect.
    request.external.command = None;
    let mut prepared = Prepared::of_own_solver(&request, call)?;
    prepared.specification.solver = solver.description();
    prepared.specification.files = solver.fingerprints();
    run(&prepared, solver, call)
}
