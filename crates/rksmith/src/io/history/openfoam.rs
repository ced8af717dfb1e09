//! The log of one of OpenFOAM's steady solvers, read as `residualControl` reads it.
//!
//! Each step is a row. A column is named like a key of that dictionary: by a field, or by a pattern. It has the largest
//! initial residual among the fields and components that it governs, each from its first solve in the step.

use super::table::{Row, Table};
use regex::Regex;
use std::collections::HashMap;

/// What stands before each residual.
pub(super) const MARK: &str = ", Initial residual = ";

/// The endings of the components of a symmetric tensor and of a vector.
const COMPONENTS: [&str; 9] = ["xx", "xy", "xz", "yy", "yz", "zz", "x", "y", "z"];

/// The field and the initial residual of a line such as `GAMG:  Solving for p, Initial residual = 0.1, Final ...`.
fn solve_in(line: &str) -> Option<(&str, &str)> {
    let (field, rest) = line.split_once("Solving for ")?.1.split_once(MARK)?;
    Some((field, rest.split(',').next()?.trim()))
}

/// The column that governs a field: the one of its name, or else the last whose pattern matches it.
fn column_of(field: &str, columns: &[String]) -> Option<usize> {
    let whole = COMPONENTS
        .iter()
        .find_map(|ending| field.strip_suffix(ending));
    let names = || [field].into_iter().chain(whole);
    let matches = |column: &String| {
        Regex::new(&format!("^(?:{column})$"))
            .is_ok_and(|own| names().any(|name| own.is_match(name)))
    };
    let exact = names().find_map(|name| columns.iter().position(|column| column == name));
    exact.or_else(|| columns.iter().rposition(matches))
}

/// The table of a log, and the indices of the columns in it. `None` unless it is such a log, with one of the columns.
pub(super) fn table(text: &str, columns: &[String]) -> Option<(Table, Vec<usize>)> {
    let mut governing: HashMap<&str, Option<usize>> = HashMap::new();
    let mut steps: Vec<(usize, Vec<Option<&str>>)> = Vec::new();
    let mut largest = vec![None; columns.len()];
    let mut solved: Vec<&str> = Vec::new();
    // What is no number, such as nan, goes before all that is.
    let size = |cell: &str| {
        cell.parse()
            .ok()
            .filter(|own: &f64| !own.is_nan())
            .unwrap_or(f64::INFINITY)
    };
    for (number, line) in (1..).zip(text.lines()) {
        let ends_step = line.starts_with("ExecutionTime = ") && !solved.is_empty();
        if ends_step {
            steps.push((number, largest.clone()));
        }
        if ends_step || line.starts_with("Time = ") {
            largest.fill(None);
            solved.clear();
        } else if let Some((field, cell)) =
            solve_in(line).filter(|(field, _)| !solved.contains(field))
        {
            solved.push(field);
            let column = *governing
                .entry(field)
                .or_insert_with(|| column_of(field, columns));
            if let Some(own) =
                column.filter(|&own| largest[own].is_none_or(|known| size(cell) > size(known)))
            {
                largest[own] = Some(cell);
            }
        }
    }
    let is_solved = |&column: &usize| steps.iter().any(|(_, cells)| cells[column].is_some());
    let (present, absent): (Vec<usize>, Vec<usize>) = (0..columns.len()).partition(is_solved);
    let row = |(step, (line, cells)): (usize, &(usize, Vec<Option<&str>>))| {
        // OpenFOAM asks nothing of a field that it does not solve.
        let cell = |(column, cell): (usize, &Option<&str>)| match absent.contains(&column) {
            true => "0".into(),
            false => cell.unwrap_or_default().to_lowercase(),
        };
        let cells = cells.iter().enumerate().map(cell);
        Row {
            line: *line,
            cells: std::iter::once(step.to_string()).chain(cells).collect(),
        }
    };
    let names = columns.iter().map(|name| name.to_lowercase());
    let note = |&column: &usize| {
        format!(
            "the log has no solve for `{}`, so that need not converge",
            columns[column]
        )
    };
    let table = Table {
        names: std::iter::once("iteration".into()).chain(names).collect(),
        rows: steps.iter().enumerate().map(row).collect(),
        column: 1,
        notes: absent.iter().map(note).collect(),
    };
    (!present.is_empty()).then(|| (table, (1..=columns.len()).collect()))
}
