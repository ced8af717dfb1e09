//! `tune`

mod validation;

use super::describe;
use crate::args::values::{List, counts, names, set};
use crate::args::{CycleArgs, FlowArgs, ProblemArgs, SchemeArgs, find};
use crate::output::{short, value};
use crate::{Context, Exit, Output};
use rksmith::io::{ColumnScale, SchemeFile, check_writable, parse_number};
use rksmith::report::tuning_figure;
use rksmith::scheme::CflConvention;
use rksmith::tune::{
    CommandSolver, FlowSolver, HistoryCost, Measure, Solver, TuneOptions, Tuned, Variable,
    journal_name, tune,
};
use rksmith::{Error, Result, Scheme};
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args, Debug)]
pub(crate) struct Args {
    /// Writes the tuned scheme to a file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The most trials, for each stage count [default: 300 on the flow solver, else 50]
    #[arg(long, value_name = "N")]
    budget: Option<usize>,
    /// What the flow solver counts: cost, which follows the clock, or work [default: cost]
    #[arg(long, value_name = "MEASURE")]
    cost: Option<Measure>,
    /// Some of alpha, beta, cfl, epsilon, eta, cutoff, coarse and post [default: all but post; for a command, its placeholders]
    #[arg(long, value_name = "LIST", value_parser = names::<Variable>)]
    vary: Option<List<Variable>>,
    /// Searches among schemes of these stage counts [default: the start's]
    #[arg(long, value_name = "M", value_parser = counts)]
    stages: Option<List<usize>>,
    /// The stages on coarse levels [default: the start's; at most 3 if a flow's budget is 100 or more]
    #[arg(long, value_name = "M")]
    coarse_stages: Option<usize>,
    /// A further scheme to start from; repeatable
    #[arg(long, value_name = "SCHEME")]
    start: Vec<String>,
    /// The trials that run at once, threads allowing [default: 4 on the flow solver, else 1]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// Seeds the search [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Where trials and the journal are kept [default: rksmith-tune]
    #[arg(long, value_name = "DIR")]
    workdir: Option<PathBuf>,
    /// The journal from which a search resumes [default: one for each search, in --workdir]
    #[arg(long, value_name = "FILE")]
    journal: Option<PathBuf>,
    /// Keeps no journal, and reads none
    #[arg(long, conflicts_with = "journal")]
    no_journal: bool,
    #[command(flatten)]
    external: CommandArgs,
    #[command(flatten)]
    scheme: SchemeArgs,
    #[command(flatten)]
    flow: FlowArgs,
    #[command(flatten)]
    checks: validation::Args,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    cycle: CycleArgs,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Your solver")]
struct CommandArgs {
    /// Runs this for each trial, with {alpha}, {beta}, {cfl}, {epsilon}, {eta}, {cutoff} and {scheme} replaced; its cost is the last
    /// number that it prints. A problem, such as --model su2, then screens the candidates
    #[arg(long, value_name = "CMD")]
    command: Option<String>,
    /// A file that is copied into each trial's folder with its placeholders replaced; repeatable
    #[arg(long, value_name = "FILE")]
    template: Vec<PathBuf>,
    /// A file that is linked into each trial's folder; repeatable
    #[arg(long, value_name = "FILE")]
    input: Vec<PathBuf>,
    /// Takes as the cost the iterations to --orders in this CSV file, which each trial writes
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,
    /// The residual's column in that file: a name such as 'rms[Rho]', or a number from 1
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// What that column holds: linear, log10 or ln [default: judged from its name and values]
    #[arg(long, value_name = "SCALE", requires = "column")]
    column_scale: Option<ColumnScale>,
    /// Ends a trial and its children after this long [default: 3600]
    #[arg(long, value_name = "SECONDS", value_parser = parse_number, allow_hyphen_values = true)]
    timeout: Option<f64>,
}

impl Args {
    fn workdir(&self) -> PathBuf {
        self.workdir.clone().unwrap_or("rksmith-tune".into())
    }

    fn command_solver(&self, command: &str) -> Result<CommandSolver> {
        let external = &self.external;
        let mut solver = CommandSolver::new(command, &self.workdir())?;
        solver = external
            .template
            .iter()
            .try_fold(solver, |solver, path| solver.with_template(path))?;
        solver = external
            .input
            .iter()
            .try_fold(solver, |solver, path| solver.with_input(path))?;
        solver = external
            .timeout
            .into_iter()
            .try_fold(solver, CommandSolver::with_timeout)?;
        match (&external.history, &external.column) {
            (Some(file), Some(column)) => {
                let cost = HistoryCost::new(file, column, self.flow.orders.unwrap_or(8.0))?;
                Ok(solver.with_history(
                    external
                        .column_scale
                        .into_iter()
                        .fold(cost, HistoryCost::with_scale),
                ))
            }
            (None, None) if self.flow.orders.is_none() => Ok(solver),
            _ => Err(Error::Invalid(
                "a cost from a history needs both --history and --column".into(),
            )),
        }
    }

    /// The settings for a solver of which we know only what the problem's flags say.
    fn foreign_options(&self, start: &Scheme, context: &Context<'_>) -> Result<TuneOptions> {
        let reason = "applies to the built-in flow solver, not to yours";
        context
            .given
            .forbid_all::<FlowArgs>(&["orders"], reason)
            .and(context.given.forbid_all::<validation::Args>(&[], reason))?;
        context.given.forbid(&["cost"], reason)?;
        let mut options = TuneOptions::default();
        if start.implicit().is_some() {
            options.vary.extend([Variable::Eta, Variable::Cutoff]);
        }
        if self.problem.is_given() || context.host.problem.is_some() {
            let setting = self.problem.setting(&self.cycle, false, context)?;
            options.model = Some(setting.single(Some(start))?);
            let shape = ["levels", "cycle", "pre", "post", "transfer", "coarse-solve"];
            context.note(context.given.idle(
                true,
                &shape,
                "candidates are screened on one step, and your solver has its own cycle",
            ));
            context.note(context.given.idle(
                setting.cycle.coarse_model.is_none(),
                &["cfl-ratio"],
                "there is no --coarse-model to screen on",
            ));
            options.coarse_model = setting
                .cycle
                .coarse_model
                .map(|model| (model.into(), setting.cycle.cfl_ratio));
        } else {
            let reason = "needs a problem, such as --model su2";
            context
                .given
                .forbid_all::<ProblemArgs>(&[], reason)
                .and(context.given.forbid_all::<CycleArgs>(&[], reason))?;
        }
        Ok(options)
    }

    /// Searches at each stage count, and returns the results, best first.
    fn search(
        &self,
        start: &Scheme,
        solver: &dyn Solver,
        mut options: TuneOptions,
        context: &Context<'_>,
        output: &mut Output,
    ) -> Result<Vec<Tuned>> {
        set(&mut options.jobs, self.jobs);
        set(&mut options.seed, self.seed);
        options.starts = self
            .start
            .iter()
            .map(|word| {
                find(word, None)?
                    .scheme()?
                    .in_convention(start.convention())
            })
            .collect::<Result<_>>()?;
        // Nothing tells one Python function from another, so its journal is never kept unasked.
        let automatic = self.journal.is_none() && !self.no_journal && context.host.solver.is_none();
        if automatic {
            std::fs::create_dir_all(self.workdir()).map_err(|source| Error::Io {
                path: self.workdir(),
                source,
            })?;
        }
        let mut results = Vec::new();
        for stages in self.stages.as_ref().map_or(vec![None], |list| {
            list.0.iter().copied().map(Some).collect()
        }) {
            options.stages = stages;
            options.journal = automatic
                .then(|| self.workdir().join(journal_name(start, solver, &options)))
                .or(self.journal.clone());
            let tuned = tune(start, solver, &options, context.host.monitor)?;
            let resumed = options.journal.as_ref().filter(|_| tuned.resumed > 0);
            output.notes(resumed.map(|path| {
                format!(
                    "{} trials were taken from {}; delete it if the solver has changed",
                    tuned.resumed,
                    path.display()
                )
            }));
            if let Some(stages) = stages.filter(|&stages| stages != tuned.scheme.stages()) {
                output.notes([format!(
                    "no scheme of {stages} stages beat the start's {}",
                    start.stages()
                )]);
            }
            results.push(tuned);
            if results.iter().any(|tuned| tuned.interrupted) {
                break;
            }
        }
        results.sort_by(|a, b| a.best_cost.total_cmp(&b.best_cost));
        let mut seen = std::collections::HashSet::new();
        results.retain(|tuned| seen.insert(tuned.scheme.stages()) || tuned.interrupted);
        Ok(results)
    }
}

/// The same scheme with betas of 1, if it has none, so that they can vary.
fn with_betas(scheme: &Scheme) -> Result<Scheme> {
    let (Some(alpha), None) = (scheme.alpha(), scheme.beta()) else {
        return Ok(scheme.clone());
    };
    let additive = Scheme::additive(alpha, &vec![1.0; alpha.len()], scheme.cfl())?;
    let additive = additive
        .with_residual_smoothing(scheme.residual_smoothing())
        .with_convention(scheme.convention())
        .with_implicit(scheme.implicit())?;
    let additive = scheme.coarse().into_iter().fold(
        scheme.post().into_iter().fold(additive, Scheme::with_post),
        Scheme::with_coarse,
    );
    scheme.mu().into_iter().try_fold(additive, Scheme::with_mu)
}

fn summarise(results: &[Tuned], output: &mut Output) {
    let tuned = &results[0];
    if results.len() > 1 {
        let row = |tuned: &Tuned| vec![tuned.scheme.stages().to_string(), short(tuned.best_cost)];
        output.table(
            "Stage counts, best first",
            &["stages", "cost"],
            results.iter().map(row),
        );
        output.set(
            "ranking",
            results
                .iter()
                .map(|tuned| json!({ "stages": tuned.scheme.stages(), "scheme": tuned.scheme, "tune": tuned }))
                .collect::<Vec<_>>(),
        );
    }
    describe::scheme(output, "Tuned scheme", &tuned.scheme);
    let gain = |cost: f64| {
        if tuned.best_cost > 0.0 {
            format!(
                "{} ({:.3} times the tuned cost)",
                short(cost),
                cost / tuned.best_cost
            )
        } else {
            short(cost)
        }
    };
    let eta = tuned.baseline.implicit().map_or(String::new(), |implicit| {
        format!(", with eta {}", short(implicit.eta))
    });
    let facts = [
        ("tuned".into(), short(tuned.best_cost)),
        ("start as given".into(), gain(tuned.initial_cost)),
        (
            format!("start at its best CFL, {}{eta}", short(tuned.baseline_cfl)),
            gain(tuned.baseline_cost),
        ),
        (
            "trials".into(),
            format!("{}, of which {} failed", tuned.trials, tuned.failed),
        ),
    ];
    output.facts("Cost", facts);
    output.notes(&tuned.notes);
    output.set("scheme", &tuned.scheme);
    output.set("tune", value(tuned));
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<Output> {
    let is_flow = args.external.command.is_none() && context.host.solver.is_none();
    let convention = if is_flow {
        Some(CflConvention::Standard)
    } else {
        args.problem.is_given().then(|| args.problem.convention())
    };
    let named = args.scheme.one(convention)?;
    let (start, mut output) = (
        named.scheme()?,
        Output::new(format!("Tuning of {}", named.name)),
    );
    output.notes(&named.notes);
    args.output.as_deref().map(check_writable).transpose()?;
    let measure = args.cost.unwrap_or(Measure::Cost);
    let (command, flows, mut cases);
    let (solver, mut options): (&dyn Solver, _) =
        match (context.host.solver, &args.external.command) {
            (Some(function), _) => {
                let flags = [
                    "command",
                    "template",
                    "input",
                    "history",
                    "column",
                    "column-scale",
                    "timeout",
                    "orders",
                    "workdir",
                ];
                context.note(context.given.idle(true, &flags, "the cost is a function"));
                cases = Vec::new();
                (function, args.foreign_options(start, context)?)
            }
            (None, Some(words)) => {
                (command, cases) = (args.command_solver(words)?, Vec::new());
                let is_unfilled = start.implicit().is_none()
                    && ["{eta}", "{cutoff}"]
                        .iter()
                        .any(|name| words.contains(name));
                context.note(is_unfilled.then(|| {
                    "{eta} and {cutoff} are left as they stand, since the scheme is not implicit"
                        .to_string()
                }));
                let mut options = args.foreign_options(start, context)?;
                options.vary = command.variables(start)?;
                let is_untold = |variable| command.require_told(&[variable]).is_err();
                let reason = "no placeholder tells the solver of it";
                context.note(context.given.idle(
                    is_untold(Variable::Coarse),
                    &["coarse-cfl", "coarse-scheme", "post-scheme"],
                    reason,
                ));
                context.note(context.given.idle(
                    is_untold(Variable::Epsilon),
                    &["epsilon"],
                    reason,
                ));
                command.require_told(args.vary.as_ref().map_or(&[], |list| &list.0))?;
                (&command, options)
            }
            (None, None) => {
                context
                    .given
                    .forbid_all::<CommandArgs>(&[], "needs --command")?;
                let keeps_nothing = args.no_journal || args.journal.is_some();
                context.note(context.given.idle(
                    keeps_nothing,
                    &["workdir"],
                    "neither trials nor a journal are kept there",
                ));
                cases =
                    args.flow
                        .cases(&args.problem, &args.cycle, context, &mut output.page.notes)?;
                // The hardest flow goes first, since it is the likeliest to end a hopeless trial.
                cases.sort_by(|a, b| {
                    (a.flow.mesh.cells()[0].cmp(&b.flow.mesh.cells()[0]))
                        .then(b.flow.condition.mach().total_cmp(&a.flow.condition.mach()))
                });
                cases
                    .iter_mut()
                    .for_each(|case| args.flow.suit(&mut case.flow.options, start, context));
                flows = FlowSolver::new(cases.iter().map(|case| case.flow.clone()).collect())?
                    .with_measure(measure);
                (&flows, flows.options(start)?)
            }
        };
    set(&mut options.budget, args.budget);
    set(
        &mut options.vary,
        args.vary.as_ref().map(|list| list.0.clone()),
    );
    let wants_betas = options.vary.contains(&Variable::Beta)
        && (args.vary.is_some() || args.external.command.is_some());
    let start = &if wants_betas {
        with_betas(start)?
    } else {
        start.clone()
    };
    let reshapes = is_flow
        && start.implicit().is_none()
        && options.budget >= 100
        && start.coarse().is_none()
        && [
            Variable::Alpha,
            Variable::Beta,
            Variable::Cfl,
            Variable::Coarse,
        ]
        .iter()
        .all(|variable| options.vary.contains(variable));
    options.coarse_stages = args
        .coarse_stages
        .or((reshapes && start.stages() > 3).then_some(3));

    let results = args.search(start, solver, options, context, &mut output)?;
    args.output
        .iter()
        .try_for_each(|path| SchemeFile::new(results[0].scheme.clone()).write(path))?;
    summarise(&results, &mut output);
    if results.iter().any(|tuned| tuned.interrupted) {
        output.fail(
            Exit::Interrupted,
            "interrupted; this is the best scheme so far, and the same command resumes".into(),
        );
    } else if is_flow {
        validation::run(
            &args.checks,
            measure,
            start,
            &results[0],
            cases,
            context,
            &mut output,
        )?;
    }
    if context.host.figures {
        output.page.figures.insert(0, tuning_figure(&results[0])?);
    }
    Ok(output)
}
