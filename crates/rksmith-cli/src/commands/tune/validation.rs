//! The tuned scheme against its start, flow by flow, and on flows that it has not seen.

use crate::args::Case;
use crate::args::values::{List, evenly};
use crate::output::significant;
use crate::{Context, Output};
use rksmith::flow::{Condition, FlowRun};
use rksmith::report::{Convergence, convergence_figures};
use rksmith::tune::{FlowCase, Measure, Tuned};
use rksmith::{Result, Scheme};
use serde_json::json;

#[derive(clap::Args, Debug)]
#[group(id = "validation")]
pub(super) struct Args {
    /// The Mach numbers on which to check the result [default: near the tuned ones]
    #[arg(long, value_name = "LIST", value_parser = evenly)]
    check_mach: Option<List<f64>>,
    /// The angles of attack on which to check it [default: likewise]
    #[arg(long, value_name = "LIST", value_parser = evenly, allow_hyphen_values = true)]
    check_aoa: Option<List<f64>>,
}

/// Conditions on the first mesh that were not tuned on.
fn unseen(args: &Args, cases: &[Case]) -> Result<Vec<Case>> {
    let (first, last) = (
        cases[0].flow.condition,
        cases[cases.len() - 1].flow.condition,
    );
    let listed =
        |flag: &Option<List<f64>>, own: f64| flag.as_ref().map_or(vec![own], |list| list.0.clone());
    let places: Vec<(f64, f64)> = match (&args.check_mach, &args.check_aoa) {
        (None, None) => vec![
            (
                0.9 * first.mach(),
                first.aoa() - 1.0f64.copysign(first.aoa()),
            ),
            (0.8 * last.mach(), (last.aoa() + 0.75).min(90.0)),
        ],
        _ => listed(&args.check_mach, first.mach())
            .into_iter()
            .flat_map(|mach| {
                listed(&args.check_aoa, first.aoa())
                    .into_iter()
                    .map(move |aoa| (mach, aoa))
            })
            .collect(),
    };
    let case = |(mach, aoa): (f64, f64)| {
        let [mach, aoa] = [mach.max(0.01), aoa].map(|x| (x * 1e4).round() / 1e4);
        let FlowCase { mesh, options, .. } = cases[0].flow.clone();
        Ok(Case {
            label: cases[0].label.clone(),
            flow: FlowCase::new(mesh, Condition::new(mach, aoa)?, options)?,
        })
    };
    places.into_iter().map(case).collect()
}

pub(super) fn run(
    args: &Args,
    measure: Measure,
    start: &Scheme,
    tuned: &Tuned,
    cases: Vec<Case>,
    context: &Context<'_>,
    output: &mut Output,
) -> Result<()> {
    let schemes = [
        ("start", start),
        ("start at its best CFL", &tuned.baseline),
        ("tuned", &tuned.scheme),
    ];
    let (mut rows, mut entries, others) = (Vec::new(), Vec::new(), unseen(args, &cases)?);
    for (index, case) in cases.iter().chain(&others).enumerate() {
        let runs: Vec<FlowRun> = schemes
            .iter()
            .map(|(_, scheme)| case.flow.run(scheme, context.host.monitor))
            .collect::<Result<_>>()?;
        let work: Vec<Option<f64>> = runs
            .iter()
            .map(|run| {
                measure
                    .of(run, case.flow.options.orders)
                    .filter(|_| run.converged)
            })
            .collect();
        let (seen, both) = (index < cases.len(), work[1].zip(work[2]));
        let cost =
            |k: usize| work[k].map_or(runs[k].outcome.to_string(), |work| format!("{work:.0}"));
        let gains = [
            both.map(|(start, tuned)| start / tuned),
            both.map(|_| runs[1].seconds / runs[2].seconds),
        ];
        let labels = [
            case.title(),
            if seen { "yes" } else { "no" }.into(),
            cost(0),
            cost(1),
            cost(2),
        ];
        rows.push(
            labels
                .into_iter()
                .chain(gains.map(|gain| gain.map_or("-".into(), |gain| significant(gain, 3))))
                .collect(),
        );
        entries.push(json!({
            "case": case.label, "mach": case.flow.condition.mach(), "aoa": case.flow.condition.aoa(), "tuned_on": seen,
            "initial_cost": work[0], "baseline_cost": work[1], "best_cost": work[2], "baseline_seconds": runs[1].seconds, "best_seconds": runs[2].seconds,
        }));
        output.notes((work[2].is_none() && work[0].is_some()).then(|| {
            format!(
                "the tuned scheme does not converge on {}, where the start does; tune on that flow too",
                case.title()
            )
        }));
        if index == 0 && context.host.figures {
            let histories: Vec<_> = schemes
                .iter()
                .zip(&runs)
                .map(|((name, _), run)| Convergence::flow(name, run))
                .collect();
            output.page.figures = convergence_figures(&histories, "density residual")?;
        }
    }
    output.table(
        &format!(
            "{}, and the gain over the start at its best CFL",
            if measure == Measure::Work {
                "Work units"
            } else {
                "Cost"
            }
        ),
        &[
            "flow",
            "tuned on",
            "start",
            "at best CFL",
            "tuned",
            "gain",
            "in time (one run)",
        ],
        rows,
    );
    output.set("validation", entries);
    Ok(())
}
