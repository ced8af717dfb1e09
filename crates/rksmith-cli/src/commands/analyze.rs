//! `analyze`

use super::describe;
use crate::args::{Choice, CycleArgs, Named, ProblemArgs, SchemeArgs, Setting};
use crate::output::{optional, short, value};
use crate::{Context, Output};
use rksmith::fourier::{analyze, cycle_factor, response};
use rksmith::report::fourier_figures;
use rksmith::{Error, Problem, Result, Scheme, Smoother};
use serde_json::json;

#[derive(clap::Args, Debug)]
pub(crate) struct Args {
    /// Lists amplification and group velocity at this many frequencies
    #[arg(long, value_name = "N")]
    frequencies: Option<usize>,
    #[command(flatten)]
    scheme: SchemeArgs,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    cycle: CycleArgs,
}

/// The smoother itself, or a table's scheme for the problem's cell.
fn resolved(
    named: &Named,
    args: &Args,
    setting: &Setting,
    output: &mut Output,
) -> Result<Smoother> {
    output.notes(&named.notes);
    match (&named.choice, setting.single(None)?) {
        (Choice::Smoother(smoother), _) => Ok(smoother.clone()),
        (Choice::Table(file), Problem::Euler(cell)) => {
            let place = [cell.mach, cell.angle, cell.aspect_ratio];
            output.notes((!file.axes.covers(place)).then_some(
                "this cell lies outside the table, so the scheme is that of the nearest edge",
            ));
            Ok(args
                .scheme
                .adjust(&file.table()?.lookup(place)?, None)?
                .into())
        }
        (Choice::Table(_), _) => Err(Error::Invalid(
            "a table holds schemes for Euler cells, so it needs --model euler".into(),
        )),
    }
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<Output> {
    let all = args.scheme.all(Some(args.problem.convention()))?;
    let setting = args.problem.setting(&args.cycle, false, context)?;
    let mut output = Output::new(format!("Analysis for {}", setting.label));
    output.notes(&setting.notes);
    output.notes(args.problem.idle_cells(&args.cycle, context));
    if all.iter().all(|named| named.smoother().is_some()) {
        output.notes(
            context
                .given
                .idle_for_smoothers(all.iter().filter_map(Named::smoother)),
        );
    }
    let (mut results, mut schemes) = (Vec::new(), Vec::<(&str, Scheme)>::new());
    for named in &all {
        let smoother = resolved(named, args, &setting, &mut output)?;
        let problem = setting.single(smoother.scheme())?;
        let Some(scheme) = smoother.scheme() else {
            let Problem::Scalar(scalar) = &problem else {
                return Err(Error::Invalid(format!(
                    "`{}` needs a scalar model or a stencil",
                    named.name
                )));
            };
            let factor = cycle_factor(&smoother, scalar, &setting.cycle)?;
            output.facts(
                &named.name,
                [(
                    "cycle factor",
                    describe::per_work(factor, setting.cycle.fine_work(&smoother)),
                )],
            );
            let sweeps = matches!(
                smoother,
                Smoother::GaussSeidel | Smoother::SymmetricGaussSeidel
            );
            output.notes(sweeps.then_some(super::solve::UNBOUNDED_SWEEP));
            results.push(json!({ "name": named.name, "scheme": null, "metrics": { "cycle_factor": factor } }));
            continue;
        };
        let analysis = analyze(scheme, &problem, &setting.cycle)?;
        output.notes(crate::idle::for_implicit(context.given, scheme));
        describe::scheme(&mut output, &named.name, scheme);
        output.facts(
            &format!("Predicted for {}", setting.label),
            describe::metrics(&analysis.metrics)
                .into_iter()
                .filter_map(|(name, figure)| Some((name, figure?))),
        );
        output.notes(
            analysis
                .notes
                .into_iter()
                .chain(describe::warnings(&analysis.metrics)),
        );
        let modes = args
            .frequencies
            .map(|count| response(scheme, &problem, &setting.cycle, count))
            .transpose()?;
        if let Some(modes) = &modes {
            let row = |mode: &rksmith::fourier::ModeResponse| {
                let figures = [
                    Some(mode.amplification),
                    mode.group_velocity,
                    mode.cycle_amplification,
                    mode.cycle_group_velocity,
                ];
                std::iter::once(short(mode.theta / std::f64::consts::PI))
                    .chain(figures.map(optional))
                    .collect()
            };
            output.table(
                "By frequency",
                &[
                    "theta/pi",
                    "step |g|",
                    "step velocity",
                    "cycle |mu|",
                    "cycle velocity",
                ],
                modes.iter().map(row),
            );
        }
        results.push(
            json!({ "name": named.name, "scheme": scheme, "metrics": analysis.metrics, "frequencies": value(modes) }),
        );
        schemes.push((&named.name, scheme.clone()));
    }
    output.set_results(results, false);
    if let Some((_, first)) = schemes.first().filter(|_| context.host.figures) {
        let drawn: Vec<(&str, &Scheme)> = schemes
            .iter()
            .map(|(name, scheme)| (*name, scheme))
            .collect();
        output.page.figures =
            fourier_figures(&drawn, &setting.single(Some(first))?, &setting.cycle)?;
    }
    Ok(output)
}
