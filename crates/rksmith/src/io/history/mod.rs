//! Reading the residual histories of other solvers.
//!
//! Start at `parse`, which turns one column into a [`History`]. `table` finds the header and the rows, and `cells` splits a
//! line. `log` does the same job for the tuner, on output that a solver may still be writing, and `openfoam` makes a
//! table of such a log.

mod cells;
mod log;
mod openfoam;
mod table;

pub(crate) use log::{Layout, Log, printed_text, table_column};

use super::file::{Fault, Parsed, parse_file};
use super::number::number;
use super::spelling::tidy_numbers;
use super::text::decode;
use crate::Result;
use crate::error::named_enum;
use crate::numeric::crossing;
use cells::is_missing;
use std::path::Path;
use table::{Row, Table};

/// The names of a column that counts iterations. OpenFOAM's steady solvers call it the time.
const COUNTERS: [&str; 8] = [
    "inner_iter",
    "iteration",
    "iterations",
    "iter",
    "cycle",
    "step",
    "it",
    "time",
];

/// The positive values that may be logarithms. Residuals leave this range within a few orders of convergence.
const PLAUSIBLE_LOGARITHMS: std::ops::Range<f64> = 0.01..20.0;

/// How the names of SU2's logarithmic columns start, in its versions 7 and 8 and in older ones.
const SU2_LOGARITHMS: [&str; 5] = ["rms[", "max[", "bgs[", "res_", "res["];

named_enum! {
    /// What a column of residuals holds.
    ColumnScale, "scale" {
        /// The residuals themselves.
        Linear = "linear",
        /// Their logarithms to base 10.
        Log10 = "log10",
        /// Their natural logarithms.
        Ln = "ln",
    }
}

/// One column of residuals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct History {
    /// The iterations since the first row: from a column that counts them, or else the row numbers.
    pub iterations: Vec<f64>,
    /// The base-10 logarithm of each residual.
    pub logarithms: Vec<f64>,
    /// What had to be assumed or left out.
    pub notes: Vec<String>,
}

impl History {
    /// The iterations until the residual has fallen by `orders`, if it has.
    pub fn iterations_to(&self, orders: f64) -> Option<f64> {
        crossing(
            &self.iterations,
            |k| self.logarithms[0] - self.logarithms[k],
            orders,
        )
    }
}

/// Reads a column of a table, by its name or its number from 1. Whether it holds logarithms is judged from its name
/// and its values, with a note where they leave doubt.
pub fn read_history(path: &Path, column: &str) -> Result<History> {
    parse_file(path, |bytes| parse(bytes, column, None))
}

/// [`read_history`] for a column whose scale is known.
pub fn read_history_as(path: &Path, column: &str, scale: ColumnScale) -> Result<History> {
    parse_file(path, |bytes| parse(bytes, column, Some(scale)))
}

/// Whether values fall by about equal steps, as logarithms do, and not by equal factors.
fn falls_evenly(values: &[f64]) -> bool {
    let first = values[0];
    let middle = values[(values.len() - 1) / 2];
    let last = values[values.len() - 1];
    (middle - 0.5 * (first + last)).abs() <= (middle - (first * last).sqrt()).abs()
}

/// The scale that a column's name or values show, and a note if that is a guess.
fn guessed_scale(table: &Table, column: usize, values: &[f64]) -> (ColumnScale, Option<String>) {
    let name = &table.names[column];
    let words = || name.split(|c: char| !c.is_alphabetic());
    let has_negative = values.iter().any(|&value| value < 0.0);
    if words().any(|word| word == "ln") {
        return (ColumnScale::Ln, None);
    }
    let is_su2 = name.contains('[')
        && (!name.starts_with("res[") || name.starts_with("res[rho"))
        && SU2_LOGARITHMS.iter().any(|prefix| name.starts_with(prefix));
    if is_su2 || words().any(|word| word.starts_with("log") || word == "reslog" || word == "lg") {
        return (ColumnScale::Log10, None);
    }
    let guess = |scale: ColumnScale, reason: &str| {
        let holds = if scale == ColumnScale::Linear {
            "residuals, not logarithms"
        } else {
            "base-10 logarithms"
        };
        (
            scale,
            Some(format!(
                "the column `{name}` was taken to hold {holds}, since {reason}; --column-scale says otherwise"
            )),
        )
    };
    let could_be_logarithms = values
        .iter()
        .all(|value| PLAUSIBLE_LOGARITHMS.contains(value));
    if has_negative {
        guess(ColumnScale::Log10, "some of its values are negative")
    } else if could_be_logarithms && falls_evenly(values) && table.has_negative_sibling(column) {
        guess(
            ColumnScale::Log10,
            "a column with a like name has negative values",
        )
    } else if could_be_logarithms {
        guess(ColumnScale::Linear, "none of its values is negative")
    } else {
        (ColumnScale::Linear, None)
    }
}

/// Decodes a file that holds one table, and finds the column in it.
fn table_in(bytes: Vec<u8>, column: &str) -> Parsed<Table> {
    let tidy = tidy_numbers(decode(bytes)?);
    let mut table = Table::find(&tidy.value, column)?;
    table.notes.splice(..0, tidy.notes);
    Ok(table)
}

fn parse(bytes: Vec<u8>, column: &str, scale: Option<ColumnScale>) -> Parsed<History> {
    let mut table = table_in(bytes, column)?;
    let mut notes = table.notes.clone();
    let column = table.column;
    let (logarithms, _) = logarithms_in(&table, column, scale, &mut notes)?;
    table.rows.retain(|row| !is_missing(&row.cells[column]));
    let counter = counter_in(&table);
    notes.extend(counter.as_deref().and_then(restart_note));
    let iterations = iterations_from(counter.as_deref(), table.rows.len());
    let logarithms: Vec<f64> = logarithms.into_iter().flatten().collect();
    let first = leading_zeros(&logarithms, &table.names[column], &mut notes);
    Ok(History {
        iterations: iterations[first..].into(),
        logarithms: logarithms[first..].into(),
        notes,
    })
}

/// The logarithm that stands for a residual of zero.
pub(crate) const LOG_OF_ZERO: f64 = -307.0;

/// How many residuals are zero before the first that is not. Some solvers print one before they have computed any.
fn leading_zeros(logarithms: &[f64], name: &str, notes: &mut Vec<String>) -> usize {
    let first = logarithms.iter().position(|&power| power > LOG_OF_ZERO);
    let count = first.unwrap_or(0);
    if count > 0 {
        notes.push(format!(
            "`{name}` starts with zero, so its fall is counted from its first other value"
        ));
    }
    count
}

/// The values of the column that counts iterations, if there is one and it has a number in every row.
fn counter_in(table: &Table) -> Option<Vec<f64>> {
    let column = COUNTERS
        .iter()
        .find_map(|counter| table.names.iter().position(|name| name == counter))?;
    let count = |row: &Row| number(&row.cells[column]).ok();
    table.rows.iter().map(count).collect()
}

/// A note for the user if the count of iterations ever falls.
pub(crate) fn restart_note(counter: &[f64]) -> Option<String> {
    counter.windows(2).any(|pair| pair[1] < pair[0]).then(|| {
        "the iterations start again within the history, so its rows were counted as one run".into()
    })
}

/// The iterations since the first row: by the counter if it rises in whole numbers, and otherwise by the rows.
fn iterations_from(counter: Option<&[f64]>, rows: usize) -> Vec<f64> {
    let is_counting = |counts: &&[f64]| {
        counts.windows(2).all(|pair| pair[0] < pair[1])
            && counts.iter().all(|count| count.fract() == 0.0)
    };
    match counter.filter(is_counting) {
        Some(counts) => counts.iter().map(|count| count - counts[0]).collect(),
        None => (0..rows).map(|row| row as f64).collect(),
    }
}

/// The base-10 logarithm of each row's residual in a column, where it has one, and the scale that it was read on.
fn logarithms_in(
    table: &Table,
    column: usize,
    scale: Option<ColumnScale>,
    notes: &mut Vec<String>,
) -> Parsed<(Vec<Option<f64>>, ColumnScale)> {
    let name = &table.names[column];
    let cell = |row: &Row| {
        let text = Some(&row.cells[column]).filter(|text| !is_missing(text));
        let value = text.map(|text| number(text).map_err(|cause| Fault::at(row.line, cause)));
        value.transpose()
    };
    let cells: Vec<Option<f64>> = table.rows.iter().map(cell).collect::<Parsed<_>>()?;
    let values: Vec<f64> = cells.iter().flatten().copied().collect();
    if values.len() < cells.len() {
        notes.push(format!("rows with no value in `{name}` were left out"));
    }
    if values.len() < 2 {
        return Err(Fault::whole(format!(
            "a history needs at least 2 rows, not {}",
            values.len()
        )));
    }
    let (scale, doubt) = scale.map_or_else(
        || guessed_scale(table, column, &values),
        |scale| (scale, None),
    );
    notes.extend(doubt);
    if scale == ColumnScale::Linear && values.iter().any(|&value| value < 0.0) {
        return Err(Fault::whole(format!(
            "`{name}` has negative values, so it cannot hold residual norms"
        )));
    }
    let logarithm = |value: f64| match scale {
        ColumnScale::Linear => value.max(f64::MIN_POSITIVE).log10(),
        ColumnScale::Log10 => value,
        ColumnScale::Ln => value * std::f64::consts::LOG10_E,
    };
    let logarithms = cells.into_iter().map(|cell| cell.map(logarithm));
    Ok((logarithms.collect(), scale))
}
