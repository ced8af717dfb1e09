//! From the settings to a solver that runs a command.

use super::request::TuneRequest;
use crate::flow::FlowOptions;
use crate::study::request::{Call, Setting};
use crate::tune::{
    Answer, CommandSolver, HistoryCost, Measure, Measurement, Pattern, Target, TuneOptions,
    Variable,
};
use crate::{Result, Scheme, limits};
use std::path::Path;

/// When a history of so many columns has converged. There are default orders only without a tolerance.
fn target(request: &TuneRequest, columns: usize, call: &Call<'_>) -> Result<Target> {
    let given = &request.external.tolerance;
    let default = given.is_empty().then(|| FlowOptions::default().orders);
    let orders = request.flow.orders.or(default);
    if let Some(orders) = orders {
        call.within(Setting::orders, orders, limits::HISTORY_ORDERS)?;
    }
    if !given.iter().all(|level| level.is_normal() && *level > 0.0) {
        let reason = "must be above 0. It is the residual itself, such as 1e-8, even for a column of logarithms";
        return Err(call.refuse(Setting::tolerance, reason));
    }
    let tolerances = match given.len() {
        1 => vec![given[0]; columns],
        count if count == 0 || count == columns => given.clone(),
        count => {
            let reason = format!(
                "is given {count} times; give it once, or once for each of the {columns} columns"
            );
            return Err(call.refuse(Setting::tolerance, &reason));
        }
    };
    Ok(Target { orders, tolerances })
}

/// The history, if the settings name one. It takes the pattern if that finds the residuals, and not the cost.
fn history(
    request: &TuneRequest,
    pattern: &mut Option<Pattern>,
    call: &Call<'_>,
) -> Result<Option<HistoryCost>> {
    let external = &request.external;
    if ![
        Setting::history,
        Setting::column,
        Setting::column_scale,
        Setting::orders,
        Setting::tolerance,
    ]
    .iter()
    .any(|&key| call.has(key))
    {
        return Ok(None);
    }
    let file = external.history.as_deref();
    let finds_residuals = external.column.is_none() && request.cost != Some(Measure::Printed);
    let history = match (
        file.zip(external.column.as_ref()),
        pattern.take_if(|_| finds_residuals),
    ) {
        (Some((file, columns)), _) => {
            let columns = Vec::from_iter(columns.split('\n').map(String::from));
            let target = target(request, columns.len(), call)?;
            HistoryCost::of_columns(file, columns, target)?
        }
        (None, Some(pattern)) => {
            let file = file.unwrap_or(Path::new("-"));
            HistoryCost::matching(file, pattern, target(request, 1, call)?)?
        }
        (None, None) => {
            let key = if file.is_some() {
                Setting::column
            } else {
                Setting::history
            };
            let need = "a cost from a history needs both `history` and `column`, or a `pattern` that finds the residuals";
            return Err(call.missing(key, need));
        }
    };
    Ok(Some(
        external
            .column_scale
            .into_iter()
            .fold(history, HistoryCost::with_scale),
    ))
}

fn measurement(request: &TuneRequest, call: &Call<'_>) -> Result<Measurement> {
    let mut pattern = request
        .external
        .pattern
        .clone()
        .map(Pattern::try_from)
        .transpose()?;
    let history = history(request, &mut pattern, call)?;
    let measure = match (request.cost, &history, &pattern) {
        (Some(Measure::Cost | Measure::Work), ..) => {
            return Err(call.refuse(
                Setting::cost,
                "must be iterations, cpu, wall or printed for a command",
            ));
        }
        (Some(Measure::Iterations), None, None) => {
            return Err(call.missing(
                Setting::history,
                "iterations are counted in a `history`, or found by a `pattern`",
            ));
        }
        // The pattern finds the cost, or the count of iterations that the solver prints.
        (None, _, Some(_)) | (Some(Measure::Iterations), None, _) | (None, None, _) => {
            Measure::Printed
        }
        (None, Some(_), None) => Measure::Iterations,
        (Some(measure), ..) => measure,
    };
    if history.is_some() && pattern.is_some() && measure != Measure::Printed {
        return Err(call.refuse(
            Setting::pattern,
            "has nothing to find, since `column` gives the residuals and the cost is not printed",
        ));
    }
    let answers = request
        .parameters
        .keep
        .iter()
        .map(|keep| Answer {
            name: keep.name.clone(),
            file: keep.file.clone(),
        })
        .collect();
    let measurement = Measurement {
        measure,
        history,
        pattern,
        answers,
    };
    call.note_if(
        measurement.has_no_success_check() && measurement.answers.is_empty(),
        "nothing shows whether a run has converged, so one that gives up early can win; add `history`, `pattern` or `keep`",
    );
    Ok(measurement)
}

/// Gives a solver the case, the templates, the inputs and the set-up.
fn with_files(mut solver: CommandSolver, request: &TuneRequest) -> Result<CommandSolver> {
    let external = &request.external;
    if let Some(folder) = &external.folder {
        solver = solver.with_case(folder)?;
    }
    for path in &external.template {
        solver = solver.with_template(path)?;
    }
    for path in &external.original {
        solver = solver.with_original(path)?;
    }
    solver.require_current_templates()?;
    for assignment in &external.env {
        solver = solver.with_variable(assignment)?;
    }
    for path in &external.input {
        solver = solver.with_input(path)?;
    }
    for path in &external.share {
        solver = solver.with_shared(path)?;
    }
    if external.keep_files {
        solver = solver.keeping_all_files();
    }
    if let Some(setup) = &external.setup {
        let parameters = &request.parameters.param;
        let starts = parameters
            .iter()
            .map(|own| (own.name().into(), own.start().into()));
        solver = solver.with_setup(setup, starts.collect())?;
        solver.check_setup(&request.parameters.names()[parameters.len()..])?;
    }
    Ok(solver)
}

/// Notes on how a launcher or the system would distort the costs.
fn note_launcher(solver: &CommandSolver, request: &TuneRequest, call: &Call<'_>) {
    let counts_cpu = solver.measure() == Measure::Cpu;
    let is_srun = solver.program() == "srun";
    call.note_if(
        counts_cpu && is_srun,
        "`cost=cpu` counts only srun itself, and not the tasks that it starts; use `cost=wall`",
    );
    call.note_if(
        counts_cpu && cfg!(windows),
        "on Windows, `cost=cpu` counts only the command itself, and none of the programs that it starts; for a script or a launcher, use `cost=wall`",
    );
    let takes_all_memory =
        std::env::var_os("SLURM_MEM_PER_NODE").is_some() && !solver.has_option("--mem");
    call.note_if(
        is_srun && takes_all_memory && request.jobs.is_some_and(|jobs| jobs > 1),
        "each srun takes all of a node's memory in this allocation, so trials wait for each other, which counts as time on the clock; allocate with --mem-per-cpu",
    );
}

/// The solver that runs a command. With a scheme, `options` get what its placeholders carry.
pub(super) fn solver(
    words: &str,
    request: &TuneRequest,
    start: Option<&Scheme>,
    options: &mut TuneOptions,
    call: &Call<'_>,
) -> Result<CommandSolver> {
    let external = &request.external;
    let solver = CommandSolver::with_any_placeholders(words, &request.workdir())?;
    let mut solver = with_files(
        solver.with_measurement(measurement(request, call)?),
        request,
    )?;
    if request.jobs.is_some_and(|jobs| jobs > 1) {
        solver = solver.side_by_side();
    }
    note_launcher(&solver, request, call);
    if let Some(seconds) = external.timeout {
        solver = solver.with_timeout(seconds)?;
    }
    if let Some(separator) = &external.separator {
        solver = solver.with_separator(separator.clone());
    }
    let own = &request.parameters;
    let of_cases = own
        .case
        .iter()
        .chain(&own.check_case)
        .flat_map(|case| case.0.values());
    solver = solver
        .with_values(of_cases.chain(own.param.iter().flat_map(|parameter| parameter.choices())));
    call.note(solver.notes_on_files());
    call.note(solver.check_placeholders(start, &own.names())?);
    let has_lists = start.is_some()
        && ["alpha", "beta", "ldiss", "cutoff"]
            .iter()
            .any(|name| solver.mentions(name));
    call.idle(
        !has_lists,
        &[Setting::separator],
        "no placeholder is a list",
    );
    let Some(start) = start else {
        return Ok(solver);
    };
    options.vary = solver.variables(start)?;
    let reason = "no placeholder tells the solver of it";
    call.idle(
        !solver.carries(Variable::Coarse),
        &[
            Setting::coarse_cfl,
            Setting::coarse_scheme,
            Setting::post_scheme,
        ],
        reason,
    );
    call.idle(
        !solver.carries(Variable::Epsilon),
        &[Setting::epsilon],
        reason,
    );
    call.idle(!solver.carries(Variable::Cfl), &[Setting::cfl], reason);
    solver.require_told(request.vary.as_deref().unwrap_or_default())?;
    for other in &request.start {
        solver.require_told_differences(start, &other.scheme(start.convention())?)?;
    }
    Ok(solver)
}
