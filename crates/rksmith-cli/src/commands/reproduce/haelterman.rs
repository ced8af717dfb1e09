//! Tables 1 to 6 and A.1 to A.6 of the paper on residual smoothing.

use super::{Findings, Row, each_line, root};
use rksmith::design::{DesignOptions, Objective, design};
use rksmith::fourier::analyze;
use rksmith::io::{parse_list, parse_number};
use rksmith::multigrid::{SolveOptions, solve};
use rksmith::problem::{Cycle, Model};
use rksmith::scheme::ResidualSmoothing;
use rksmith::{Monitor, Result, Scheme};

const SAMPLED: &str = "the paper's maxima are samples, which lie up to 0.0016 off the supremum";
const DIGITS: &str = "the printed coefficients have too few digits for this value";
const PEAK: &str = "the paper's sampling misses a narrow peak near theta = 0";
const REPEATED: &str = "the printed value repeats that of smoothing in the stages";
const BETTER: &str = "the paper's scheme is not the optimum";
const FINITE: &str =
    "the paper's measurement is not the asymptotic rate, which ours and the aliasing-exact analysis agree on";

/// The figure for the printed coefficients.
fn analysed(row: Row, large: &str) -> Row {
    row.beyond(0.0016, large).beyond(1e-4, SAMPLED)
}

/// The figure of our own design.
fn redesigned(row: Row, worse: &str) -> Row {
    let reason = if row.difference.is_some_and(|difference| difference < 0.0) { BETTER } else { worse };
    analysed(row, reason)
}

fn with_smoothing(fields: &[&str], monitor: &dyn Monitor) -> Result<Vec<Row>> {
    let &[table, model, kind, placement, gamma, epsilon, printed] = fields else { return Ok(Vec::new()) };
    let smoothing = ResidualSmoothing::new(kind.parse()?, placement.parse()?, parse_number(epsilon)?)?;
    let scheme = Scheme::from_gamma(&parse_list(gamma)?)?.with_residual_smoothing(Some(smoothing));
    let (problem, degree) = (model.parse::<Model>()?.standard().into(), 2.0 * scheme.stages() as f64);
    let ours = analyze(&scheme, &problem, &Cycle::default())?
        .metrics
        .cycle_factor_simplified
        .map(|factor| root(factor, degree));
    let mut options = DesignOptions::new(scheme.stages(), Objective::CycleSimplified);
    options.residual_smoothing = Some((smoothing.kind, smoothing.placement));
    let best = root(design(&problem, &options, monitor)?.objective.value, degree);
    let row = |what: &str, ours| {
        Ok::<_, rksmith::Error>(Row::new(
            format!("Table {table}: {model}, 2m-th root of the two-grid factor"),
            format!("{kind}, {placement}, m = {}, {what}", scheme.stages()),
            Some(parse_number(printed)?),
            ours,
        ))
    };
    let large = if kind == "uirs" {
        PEAK
    } else if (model, kind, placement) == ("k3", "cers", "operator") {
        REPEATED
    } else {
        DIGITS
    };
    Ok(vec![analysed(row("as printed", ours)?, large), redesigned(row("our design", Some(best))?, PEAK)])
}

fn plain(fields: &[&str], monitor: &dyn Monitor) -> Result<Vec<Row>> {
    let &[table, model, objective, gamma, smoothing, simplified, measured] = fields else { return Ok(Vec::new()) };
    let (scheme, scalar) =
        (Scheme::from_gamma(&parse_list(gamma)?)?, model.parse::<Model>()?.standard().with_cells(2000)?);
    let (m, cycle) = (scheme.stages() as f64, Cycle::default());
    let metrics = analyze(&scheme, &scalar.clone().into(), &cycle)?.metrics;
    let rate = solve(&scheme.clone().into(), &scalar, &cycle, &SolveOptions::default(), monitor)?.rate;
    let best =
        design(&scalar.into(), &DesignOptions::new(scheme.stages(), objective.parse()?), monitor)?.objective.value;
    let row = |what: &str, printed: &str, ours| {
        Ok::<_, rksmith::Error>(Row::new(
            format!("Table {table}: {model}, optimised for {objective}"),
            format!("m = {m}, {what}"),
            Some(parse_number(printed)?),
            ours,
        ))
    };
    let (printed, degree) = if objective == "smoothing" { (smoothing, m) } else { (simplified, 2.0 * m) };
    Ok(vec![
        row("m-th root of the smoothing factor", smoothing, metrics.smoothing_factor.map(|factor| root(factor, m)))?
            .beyond(0.0025, DIGITS)
            .beyond(1e-4, "the paper's smoothing factors are samples"),
        analysed(
            row(
                "2m-th root of the two-grid factor",
                simplified,
                metrics.cycle_factor_simplified.map(|factor| root(factor, 2.0 * m)),
            )?,
            DIGITS,
        ),
        row("2m-th root of the measured rate", measured, Some(root(rate, 2.0 * m)))?.beyond(0.002, FINITE),
        redesigned(row("root of the objective, our design", printed, Some(root(best, degree)))?, SAMPLED),
    ])
}

pub(super) fn findings(monitor: &dyn Monitor) -> Result<Findings> {
    let mut rows =
        each_line(include_str!("published/haelterman-smoothing.csv"), |fields| with_smoothing(fields, monitor))?;
    rows.extend(each_line(include_str!("published/haelterman-plain.csv"), |fields| plain(fields, monitor))?);
    Ok(Findings { rows, verdicts: Vec::new() })
}
