//! `reproduce`. The files under `published` hold the papers' printed numbers and nothing else; every other figure is
//! computed when the command runs.

mod birken;
mod haelterman;
mod hosseini;
mod propagation;

use crate::output::significant;
use crate::{Context, Output};
use rayon::prelude::*;
use rksmith::{Error, Monitor, Result};
use serde::Serialize;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Paper {
    /// Haelterman, Vierendeels and Van Heule, "Optimization of the Runge-Kutta iteration with residual smoothing"
    #[value(
        alias = "haelterman-residual-smoothing",
        alias = "residual-smoothing",
        alias = "hr"
    )]
    Haelterman,
    /// The same authors' "Multi-stage solvers optimized for damping and propagation"
    #[value(
        name = "haelterman-2011",
        alias = "haelterman-propagation",
        alias = "propagation",
        alias = "hp"
    )]
    Propagation,
    /// Hosseini and Alonso, "Optimization of multistage coefficients for explicit multigrid flow solvers"
    #[value(alias = "hosseini", alias = "ha")]
    HosseiniAlonso,
    /// Birken, Bull and Jameson, "A study of multigrid smoothers used in compressible CFD ..."
    #[value(alias = "birken-bull-jameson", alias = "bbj")]
    Birken,
}

#[derive(clap::Args, Debug)]
pub(crate) struct Args {
    /// The paper
    #[arg(ignore_case = true)]
    paper: Paper,
}

/// One figure of a paper, and ours.
#[derive(Serialize)]
struct Row {
    table: String,
    case: String,
    published: Option<f64>,
    ours: Option<f64>,
    difference: Option<f64>,
    reason: Option<String>,
}

impl Row {
    fn new(
        table: impl Into<String>,
        case: impl Into<String>,
        published: Option<f64>,
        ours: Option<f64>,
    ) -> Self {
        let difference = ours
            .zip(published)
            .map(|(ours, published)| ours - published);
        Self {
            table: table.into(),
            case: case.into(),
            published,
            ours,
            difference,
            reason: None,
        }
    }

    /// If the figures are further apart than `tolerance`, asks for a reason that a computation shows for this row.
    fn explained(
        mut self,
        tolerance: f64,
        reason: impl FnOnce(&Self) -> Result<Option<String>>,
    ) -> Result<Self> {
        if self
            .difference
            .map_or(self.published.is_some(), |difference| {
                difference.abs() > tolerance
            })
        {
            self.reason = Some(reason(&self)?.unwrap_or(UNEXPLAINED.into()));
        }
        Ok(self)
    }
}

/// The reason of every row whose difference no computation accounts for.
const UNEXPLAINED: &str = "unexplained";

/// A paper's rows, and what follows from them.
#[derive(Default)]
struct Findings {
    rows: Vec<Row>,
    verdicts: Vec<(&'static str, bool, String)>,
}

/// The fields of each line after the header.
fn published(text: &'static str) -> Vec<Vec<&'static str>> {
    text.lines()
        .skip(1)
        .map(|line| line.split(',').collect())
        .collect()
}

fn count(field: &str) -> Result<usize> {
    field
        .parse()
        .map_err(|_| Error::Failed(format!("`{field}` in a published table is not a count")))
}

fn root(factor: f64, work: f64) -> f64 {
    factor.powf(1.0 / work)
}

/// Only passes on Ctrl-C: the progress of one row would mean nothing.
struct Cancellation<'a>(&'a dyn Monitor);

impl Monitor for Cancellation<'_> {
    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }
}

/// The rows of each line of a published table, computed in parallel.
fn each_line(
    text: &'static str,
    rows: impl Fn(&[&str]) -> Result<Vec<Row>> + Sync,
) -> Result<Vec<Row>> {
    Ok(published(text)
        .par_iter()
        .map(|fields| rows(fields))
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect())
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<Output> {
    let monitor = &Cancellation(context.host.monitor);
    let Findings { mut rows, verdicts } = match args.paper {
        Paper::Haelterman => haelterman::findings(monitor),
        Paper::Propagation => propagation::findings(monitor),
        Paper::HosseiniAlonso => hosseini::findings(monitor),
        Paper::Birken => birken::findings(monitor),
    }?;
    let (mut output, mut reasons, mut tables) = (
        Output::default(),
        Vec::<String>::new(),
        Vec::<String>::new(),
    );
    let place = |list: &mut Vec<String>, text: &String| {
        list.iter()
            .position(|known| known == text)
            .unwrap_or_else(|| {
                list.push(text.clone());
                list.len() - 1
            })
    };
    let order: Vec<usize> = rows
        .iter()
        .map(|row| place(&mut tables, &row.table))
        .collect();
    let mut keyed: Vec<(usize, Row)> = order.into_iter().zip(rows).collect();
    keyed.sort_by_key(|(table, _)| *table);
    rows = keyed.into_iter().map(|(_, row)| row).collect();
    for table in rows.chunk_by(|a, b| a.table == b.table) {
        let cells = |row: &Row| {
            let shown = |figure: Option<f64>, digits| {
                figure.map_or("-".into(), |figure| significant(figure, digits))
            };
            let mark = row
                .reason
                .as_ref()
                .map(|reason| format!("[{}]", 1 + place(&mut reasons, reason)));
            vec![
                row.case.clone(),
                shown(row.published, 5),
                shown(row.ours, 5),
                shown(row.difference, 2),
                mark.unwrap_or_default(),
            ]
        };
        output.table(
            &table[0].table,
            &["case", "published", "ours", "difference", "why"],
            table.iter().map(cells),
        );
    }
    if !reasons.is_empty() {
        output.facts(
            "Why they differ",
            (1..)
                .zip(reasons)
                .map(|(number, reason)| (format!("[{number}]"), reason)),
        );
    }
    if !verdicts.is_empty() {
        output.table(
            "Claims",
            &[],
            verdicts.iter().map(|(claim, holds, evidence)| {
                vec![
                    (*claim).into(),
                    if *holds { "holds" } else { "does not hold" }.into(),
                    evidence.clone(),
                ]
            }),
        );
    }
    output.set("rows", rows);
    output.set(
        "claims",
        verdicts
            .iter()
            .map(|(claim, holds, evidence)| serde_json::json!({ "claim": claim, "holds": holds, "evidence": evidence }))
            .collect::<Vec<_>>(),
    );
    Ok(output)
}
