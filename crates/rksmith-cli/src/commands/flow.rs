//! `flow`

use crate::args::{Case, Choice, CycleArgs, FlowArgs, Named, ProblemArgs, SchemeArgs};
use crate::output::{optional, short, significant};
use crate::{Context, Exit, Output};
use rksmith::flow::{self, CoarseDissipation, FlowOptions, FlowRun, Outcome};
use rksmith::io::{
    check_writable, write_history, write_plot3d, write_su2_mesh, write_surface, write_vtk,
};
use rksmith::problem::CflDefinition;
use rksmith::report::{Convergence, convergence_figures, flow_figures};
use rksmith::scheme::{CflConvention, SchemeTable, SmoothingKind};
use rksmith::{Error, Result};
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args, Debug)]
pub(crate) struct Args {
    /// Writes the residual history as CSV
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,
    /// Writes the surface pressure as CSV
    #[arg(long, value_name = "FILE")]
    surface: Option<PathBuf>,
    /// Writes the field as legacy VTK, for ParaView
    #[arg(long, value_name = "FILE")]
    vtk: Option<PathBuf>,
    /// Writes the mesh as Plot3D
    #[arg(long, value_name = "FILE")]
    plot3d: Option<PathBuf>,
    /// Writes the mesh in SU2's format
    #[arg(long, value_name = "FILE")]
    su2_mesh: Option<PathBuf>,
    #[command(flatten)]
    scheme: SchemeArgs,
    #[command(flatten)]
    flow: FlowArgs,
    #[command(flatten)]
    shared: ProblemArgs,
    #[command(flatten)]
    cycle: CycleArgs,
}

/// Keeps the flags of Fourier problems that the flow solver does not take out of its help.
pub(crate) fn hide_unused(arg: clap::Arg) -> clap::Arg {
    let long = arg.get_long().unwrap_or_default();
    match arg.get_help_heading() {
        Some("Problem") if crate::args::SHARED.contains(&long) => arg.help_heading("Flow"),
        Some("Problem") => arg.hide(true),
        Some("Cycle") if ["transfer", "coarse-solve", "coarse-model"].contains(&long) => {
            arg.hide(true)
        }
        _ => arg,
    }
}

fn solve(
    named: &Named,
    args: &Args,
    case: &Case,
    context: &Context<'_>,
    output: &mut Output,
) -> Result<FlowRun> {
    let (mesh, condition, mut options) = (
        &case.flow.mesh,
        case.flow.condition,
        case.flow.options.clone(),
    );
    let enough = options.orders;
    named
        .scheme()
        .iter()
        .for_each(|scheme| args.flow.suit(&mut options, scheme, context));
    if args.flow.runs_out() {
        options.orders = 30.0;
    }
    let mut run = match &named.choice {
        Choice::Table(file) => {
            context.given.forbid(
                &[
                    "residual-smoothing",
                    "epsilon",
                    "post-scheme",
                    "coarse-scheme",
                    "coarse-cfl",
                    "implicit",
                    "eta",
                    "cutoff",
                    "sweeps",
                ],
                "cannot change a table",
            )?;
            output.notes(context.given.idle(
                true,
                &["placement"],
                "a table brings its own residual smoothing",
            ));
            // A table's CFL numbers mean what they meant when it was designed.
            let stored = |key: &str| file.problem.get(key).and_then(toml::Value::as_str);
            if let (None, Some(name)) = (args.shared.preconditioner, stored("preconditioner")) {
                options.preconditioner = name.parse()?;
                if options.preconditioner.is_block_jacobi() {
                    options.dissipation = rksmith::problem::Dissipation::Matrix;
                }
            }
            options.cfl_definition = args.shared.cfl_definition.map_or_else(
                || stored("cfl-definition").map_or(Ok(CflDefinition::Eigenvalue), str::parse),
                Ok,
            )?;
            options.dissipation = args.shared.dissipation.map_or_else(
                || stored("dissipation").map_or(Ok(options.dissipation), str::parse),
                Ok,
            )?;
            let table = file.table()?;
            let largest = table
                .schemes()
                .iter()
                .map(rksmith::Scheme::cfl)
                .fold(0.0, f64::max);
            let rescaled = table.schemes().iter().map(|scheme| {
                scheme.with_cfl(scheme.cfl() * args.scheme.cfl.map_or(1.0, |cfl| cfl / largest))
            });
            flow::run(
                &SchemeTable::new(table.axes().clone(), rescaled.collect::<Result<_>>()?)?,
                mesh,
                condition,
                &options,
                context.host.monitor,
            )
        }
        Choice::Smoother(_) => flow::run(
            named.scheme()?,
            mesh,
            condition,
            &options,
            context.host.monitor,
        ),
    }?;
    if run.outcome == Outcome::Unfinished && run.orders >= enough {
        (run.converged, run.outcome) = (true, Outcome::Converged);
    }
    output.notes(named.notes.iter().chain(&run.notes));
    output.notes((run.outcome == Outcome::Unfinished).then(|| {
        format!(
            "{} has not converged: {:.1} of {enough} orders after {} cycles",
            named.name, run.orders, run.cycles
        )
    }));
    Ok(run)
}

fn advice(named: &Named, options: &FlowOptions) -> String {
    let is_implicit = named
        .scheme()
        .is_ok_and(|scheme| scheme.implicit().is_some());
    let mut steps = vec![if is_implicit {
        "a larger --eta or --cutoff, a lower --cfl"
    } else {
        "a lower --cfl"
    }];
    let smoothing = named
        .scheme()
        .ok()
        .and_then(rksmith::Scheme::residual_smoothing);
    steps.extend(
        smoothing
            .filter(|smoothing| smoothing.kind == SmoothingKind::Cirs)
            .map(|_| "cirs-unscaled (cirs multiplies the step by (1 + 2 epsilon)^2)"),
    );
    steps.extend((!options.safeguard).then_some("leaving out --no-safeguard"));
    steps.extend(
        (options.coarse_dissipation == CoarseDissipation::Jst)
            .then_some("--coarse-dissipation first-order"),
    );
    format!(
        "try {}, fewer --levels, or more dissipation with --k2 and --mu",
        steps.join(", ")
    )
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<Output> {
    // Block-Jacobi is the explicit counterpart of the sweeps, so it goes with an explicit scheme.
    let is_block_jacobi = args
        .shared
        .preconditioner
        .is_some_and(|preconditioner| preconditioner.is_block_jacobi());
    let default = if is_block_jacobi {
        "martinelli-jameson"
    } else {
        "rk-implicit-line"
    };
    let all = args
        .scheme
        .all_or(Some(default), Some(CflConvention::Standard))?;
    [
        &args.history,
        &args.surface,
        &args.vtk,
        &args.plot3d,
        &args.su2_mesh,
    ]
    .into_iter()
    .flatten()
    .try_for_each(|path| check_writable(path))?;
    if all.len() > 1 {
        context.given.forbid(
            &["history", "surface", "vtk"],
            "takes the result of one scheme",
        )?;
    }
    let mut notes = Vec::new();
    if is_block_jacobi && all[0].name == default {
        notes.push(format!(
            "block-Jacobi needs an explicit scheme, and runs {default} unless another is named"
        ));
    }
    let [case] = &args
        .flow
        .cases(&args.shared, &args.cycle, context, &mut notes)?[..]
    else {
        return Err(Error::Invalid(
            "`flow` runs one airfoil, mesh and condition; only `tune` takes several".into(),
        ));
    };
    let (mesh, mut output) = (
        &case.flow.mesh,
        Output::new(format!("Flow round {}", case.title())),
    );
    output.notes(notes);
    args.plot3d
        .iter()
        .try_for_each(|path| write_plot3d(path, mesh))?;
    args.su2_mesh
        .iter()
        .try_for_each(|path| write_su2_mesh(path, mesh))?;
    let runs: Vec<(&Named, FlowRun)> = all
        .iter()
        .map(|named| Ok((named, solve(named, args, case, context, &mut output)?)))
        .collect::<Result<_>>()?;

    let first = &runs[0].1;
    args.history
        .iter()
        .try_for_each(|path| write_history(path, first))?;
    if let Some(solution) = &first.solution {
        args.surface
            .iter()
            .try_for_each(|path| write_surface(path, solution))?;
        args.vtk
            .iter()
            .try_for_each(|path| write_vtk(path, mesh, solution))?;
    }
    let row = |(named, run): &(&Named, FlowRun)| {
        let progress = [
            named.name.clone(),
            run.outcome.to_string(),
            run.cycles.to_string(),
            format!("{:.2}", run.orders),
            short(run.work_units),
            short(run.cost),
            significant(run.seconds, 3),
        ];
        progress
            .into_iter()
            .chain([run.cl, run.cd, run.cm].map(optional))
            .collect()
    };
    output.table(
        &format!("{}, {} levels", case.title(), first.levels),
        &[
            "scheme",
            "outcome",
            "cycles",
            "orders",
            "work units",
            "cost",
            "seconds",
            "CL",
            "CD",
            "CM",
        ],
        runs.iter().map(row),
    );
    let result = |(named, run): &(&Named, FlowRun)| {
        json!({
            "name": named.name,
            "scheme": named.scheme().ok(),
            "flow": run,
            "surface": run.solution.as_ref().map(|solution| &solution.surface),
        })
    };
    output.set_results(runs.iter().map(result).collect(), false);
    if runs
        .iter()
        .any(|(_, run)| run.outcome == Outcome::Interrupted)
    {
        output.fail(
            Exit::Interrupted,
            "interrupted; the history so far was kept".into(),
        );
    } else if let Some((named, divergence)) = runs
        .iter()
        .find_map(|(named, run)| Some((named, run.divergence?)))
    {
        output.fail(
            Exit::NoResult,
            format!(
                "{} {divergence}; {}",
                named.name,
                advice(named, &case.flow.options)
            ),
        );
    }
    if context.host.figures {
        let histories: Vec<_> = runs
            .iter()
            .map(|(named, run)| Convergence::flow(&named.name, run))
            .collect();
        output.page.figures = convergence_figures(&histories, "density residual")?;
        output.page.figures.extend(flow_figures(
            mesh,
            runs.iter().find_map(|(_, run)| run.solution.as_ref()),
        )?);
    }
    Ok(output)
}
