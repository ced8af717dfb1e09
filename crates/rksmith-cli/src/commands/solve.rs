//! `solve` and `compare`

use crate::args::values::set;
use crate::args::{Choice, CycleArgs, Named, ProblemArgs, SchemeArgs, Setting};
use crate::output::{optional, short, significant, value};
use crate::{Context, Exit, Output};
use rksmith::fourier::{analyze, cycle_factor};
use rksmith::multigrid::{Boundary, Initial, Measurement, SolveOptions, solve};
use rksmith::report::{Convergence, convergence_figures, fourier_figures};
use rksmith::{Error, Problem, Result, Smoother};
use serde_json::{Value, json};

#[derive(clap::Args, Debug)]
pub(crate) struct Args {
    /// periodic, inflow or dirichlet [default: periodic]
    #[arg(long)]
    boundary: Option<Boundary>,
    /// The first guess: random, step or sine [default: random]
    #[arg(long)]
    initial: Option<Initial>,
    /// The number of cycles; the rate is the mean over their second half [default: 200]
    #[arg(long, value_name = "N")]
    cycles: Option<usize>,
    /// Seeds the random error [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    scheme: SchemeArgs,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    cycle: CycleArgs,
}

pub(super) const UNBOUNDED_SWEEP: &str = "Gauss-Seidel is predicted for a sweep without a start or an end; where it is nearly exact, those set the rate";

struct Entry<'a> {
    name: &'a str,
    smoother: &'a Smoother,
    run: Measurement,
    predicted: Option<f64>,
    metrics: Value,
}

fn measure<'a>(
    named: &'a Named,
    setting: &Setting,
    options: &SolveOptions,
    context: &Context<'_>,
    output: &mut Output,
) -> Result<Entry<'a>> {
    let Choice::Smoother(smoother) = &named.choice else {
        return Err(Error::Invalid(
            "a table runs in `flow`, not in linear multigrid".into(),
        ));
    };
    let problem = setting.single(smoother.scheme())?;
    let Problem::Scalar(scalar) = &problem else {
        return Err(Error::Invalid(
            "linear multigrid needs a scalar model or a stencil; `flow` solves the Euler equations"
                .into(),
        ));
    };
    output.notes(named.notes.iter().chain(scalar.notes()));
    let run = solve(
        smoother,
        scalar,
        &setting.cycle,
        options,
        context.host.monitor,
    )?;
    // GMRES is not linear and deep cycles have too many harmonics, so there may be no prediction.
    let (predicted, metrics) = match smoother
        .scheme()
        .and_then(|scheme| analyze(scheme, &problem, &setting.cycle).ok())
    {
        Some(analysis) => {
            output.notes(analysis.notes);
            (analysis.metrics.cycle_factor, value(analysis.metrics))
        }
        None => {
            let factor = cycle_factor(smoother, scalar, &setting.cycle)
                .ok()
                .filter(|factor| factor.is_finite());
            (factor, json!({ "cycle_factor": factor }))
        }
    };
    Ok(Entry {
        name: &named.name,
        smoother,
        run,
        predicted,
        metrics,
    })
}

pub(super) fn run(args: &Args, comparing: bool, context: &Context<'_>) -> Result<Output> {
    let convention = Some(args.problem.convention());
    let all = if comparing {
        args.scheme.all(convention)?
    } else {
        vec![args.scheme.one(convention)?]
    };
    let (setting, mut options) = (
        args.problem.setting(&args.cycle, true, context)?,
        SolveOptions::default(),
    );
    set(&mut options.boundary, args.boundary);
    set(&mut options.initial, args.initial);
    set(&mut options.cycles, args.cycles);
    set(&mut options.seed, args.seed);
    let mut output = Output::new(format!("Linear multigrid for {}", setting.label));
    output.notes(&setting.notes);
    output.notes(
        context
            .given
            .idle_for_smoothers(all.iter().filter_map(Named::smoother)),
    );
    output.notes(context.given.idle(
        options.initial != Initial::Random,
        &["seed"],
        "the first guess is not random",
    ));
    let (mut entries, mut refusal) = (Vec::new(), None);
    for named in &all {
        match measure(named, &setting, &options, context, &mut output) {
            Ok(entry) => entries.push(entry),
            Err(error @ (Error::Invalid(_) | Error::Failed(_))) => output.notes([format!(
                "{} was left out: {}",
                named.name,
                refusal.insert(error)
            )]),
            Err(error) => return Err(error),
        }
    }
    if let Some(error) = refusal.filter(|_| entries.is_empty()) {
        return Err(error);
    }
    let sweeps = |entry: &Entry<'_>| {
        matches!(
            entry.smoother,
            Smoother::GaussSeidel | Smoother::SymmetricGaussSeidel
        )
    };
    let is_off = |entry: &Entry<'_>| {
        entry
            .predicted
            .is_some_and(|predicted| (predicted - entry.run.rate).abs() > 0.05)
    };
    output.notes(
        entries
            .iter()
            .any(|entry| sweeps(entry) && is_off(entry))
            .then_some(UNBOUNDED_SWEEP),
    );
    let is_implicit = |entry: &Entry<'_>| {
        entry
            .smoother
            .scheme()
            .is_some_and(|scheme| scheme.implicit().is_some())
    };
    let by_cost = entries.iter().any(is_implicit);
    let rank = |entry: &Entry<'_>| {
        if by_cost {
            entry.run.rate_per_cost
        } else {
            entry.run.rate_per_work
        }
    };
    entries.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
    output.notes((comparing && by_cost).then_some(
        "work leaves out an implicit scheme's sweeps, so the ranking is by the rate per cost. Its times are those of sweeps \
         without a start or an end, which are slower than a real solver's",
));
    output.notes(
        entries
            .iter()
            .any(|entry| is_implicit(entry) && is_off(entry))
            .then_some(
                "the prediction is for the worst of all frequencies, and this grid may not hold it",
            ),
    );
    output.notes(
        (options.boundary != Boundary::Periodic)
            .then_some("predictions are for a periodic grid; boundaries can change the rate"),
    );

    let cycle = &setting.cycle;
    let row = |Entry {
                   name,
                   smoother,
                   run,
                   predicted,
                   ..
               }: &Entry<'_>| {
        let rate = format!(
            "{}{}",
            short(run.rate),
            if run.diverged { " DIVERGES" } else { "" }
        );
        let time = significant(1e3 * run.seconds / run.cycles as f64, 3);
        vec![
            (*name).into(),
            rate,
            optional(*predicted),
            short(cycle.fine_work(smoother)),
            short(run.rate_per_work),
            run.cycles.to_string(),
            short(run.work_units),
            short(run.cost),
            short(run.rate_per_cost),
            time,
        ]
    };
    let shape = format!(
        "{}({},{})",
        cycle.kind.to_string().to_uppercase(),
        cycle.pre,
        cycle.post
    );
    output.table(
        &format!(
            "Measured for {}: {shape} on {} levels, {} transfers, {} boundaries",
            setting.label, cycle.levels, cycle.transfer, options.boundary
        ),
        &[
            "smoother",
            "rate",
            "predicted",
            "work",
            "rate per work",
            "cycles",
            "work units",
            "cost",
            "rate per cost",
            "ms a cycle",
        ],
        entries.iter().map(row),
    );
    let result = |entry: &Entry<'_>| {
        json!({
            "name": entry.name,
            "scheme": entry.smoother.scheme(),
            "work": cycle.fine_work(entry.smoother),
            "solve": entry.run,
            "metrics": entry.metrics,
        })
    };
    output.set_results(entries.iter().map(result).collect(), comparing);
    if let Some(entry) = entries
        .first()
        .filter(|entry| entry.run.diverged && !comparing)
    {
        output.fail(
            Exit::NoResult,
            format!(
                "{} diverges: the error grows by the factor {} in each cycle",
                entry.name,
                short(entry.run.rate)
            ),
        );
    }
    if context.host.figures {
        let runs: Vec<_> = entries
            .iter()
            .map(|entry| Convergence::linear(entry.name, &entry.run, entry.predicted))
            .collect();
        output.page.figures = convergence_figures(&runs, "error")?;
        let schemes: Vec<_> = entries
            .iter()
            .filter_map(|entry| Some((entry.name, entry.smoother.scheme()?)))
            .collect();
        if let Some((_, first)) = schemes.first() {
            output.page.figures.extend(fourier_figures(
                &schemes,
                &setting.single(Some(first))?,
                cycle,
            )?);
        }
    }
    Ok(output)
}
