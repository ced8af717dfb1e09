//! Other solvers' residual histories.

use super::file::{Fault, Parsed, parse_file};
use super::number::number;
use super::text::{content_lines, decode, excerpt};
use crate::Result;
use crate::numeric::crossing;
use std::path::Path;

/// The names of a column that counts iterations.
const COUNTERS: [&str; 7] = ["inner_iter", "iteration", "iterations", "iter", "cycle", "step", "it"];

/// One column of residuals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct History {
    /// The iterations since the first row: from a column that counts them, or else the row numbers.
    pub iterations: Vec<f64>,
    /// The base-10 logarithm of each residual.
    pub logarithms: Vec<f64>,
}

impl History {
    /// The iterations until the residual has fallen by `orders`, if it has.
    pub fn iterations_to(&self, orders: f64) -> Option<f64> {
        crossing(&self.iterations, |k| self.logarithms[0] - self.logarithms[k], orders)
    }
}

/// Reads a named column of a CSV file. Its values are taken as logarithms if one is negative, or if the name starts
/// with `log` or, as in SU2, with `rms[` or `max[`.
pub fn read_history(path: &Path, column: &str) -> Result<History> {
    parse_file(path, |bytes| parse(bytes, column))
}

fn cells(line: &str, separator: Option<u8>) -> Vec<String> {
    let bare = |cell: &str| cell.trim().trim_matches(['"', '\'']).trim().to_lowercase();
    let Some(separator) = separator else { return line.split_whitespace().map(bare).collect() };
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .delimiter(separator)
        .buffer_capacity(256)
        .from_reader(line.as_bytes());
    reader.records().flatten().next().map(|record| record.iter().map(bare).collect()).unwrap_or_default()
}

pub(super) fn parse(bytes: Vec<u8>, column: &str) -> Parsed<History> {
    let (text, wanted) = (decode(bytes)?, column.trim().trim_matches('"').to_lowercase());
    let header = |(number, line): (usize, &str)| {
        let line = line.trim_start_matches(['#', '%']);
        let separator = [b';', b',', b'\t', b'|'].into_iter().find(|separator| line.as_bytes().contains(separator));
        let names = cells(line, separator);
        Some((number, separator, names.iter().position(|name| *name == wanted)?, names))
    };
    let (first, separator, index, names) =
        (1..).zip(text.lines()).find_map(header).ok_or_else(|| match content_lines(&text).next() {
            Some((number, line)) => Fault::at(
                number,
                format!("no column is named `{column}`; the file starts {}", excerpt(&line.replace(' ', ""))),
            ),
            None => Fault::whole("the file is empty"),
        })?;
    let counter = COUNTERS.iter().find_map(|counter| names.iter().position(|name| name == counter));
    let (mut counts, mut values) = (Vec::new(), Vec::new());
    for (line, content) in content_lines(&text).filter(|(line, _)| *line > first) {
        let row = cells(content, separator);
        let is_units =
            values.is_empty() && row.iter().all(|cell| cell.parse::<f64>().is_err() && number(cell).is_err());
        if is_units || row.get(index) == Some(&wanted) {
            continue;
        }
        let whole = row.len() == names.len() || row.len() > index && row.iter().skip(names.len()).all(String::is_empty);
        let cell = row.get(index).filter(|_| whole);
        let cell = cell.ok_or_else(|| {
            Fault::at(line, format!("there are {} columns, but the header has {}", row.len(), names.len()))
        })?;
        values.push(number(cell).map_err(|cause| Fault::at(line, cause))?);
        counts.push(counter.and_then(|counter| number(row.get(counter)?).ok()).unwrap_or(f64::NAN));
    }
    if values.len() < 2 {
        return Err(Fault::whole(format!("a history needs at least 2 rows, not {}", values.len())));
    }
    let counted = counts.windows(2).all(|pair| pair[0] < pair[1]);
    let is_log = ["log", "rms[", "max["].iter().any(|prefix| wanted.starts_with(prefix))
        || values.iter().any(|&value| value < 0.0);
    Ok(History {
        iterations: (0..values.len()).map(|k| if counted { counts[k] - counts[0] } else { k as f64 }).collect(),
        logarithms: values
            .iter()
            .map(|&value| if is_log { value } else { value.max(f64::MIN_POSITIVE).log10() })
            .collect(),
    })
}
