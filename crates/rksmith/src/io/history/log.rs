//! A history that its solver may still be writing, and that may stand among other output.

use super::cells::is_missing;
use super::table::{Row, Table};
use super::{
    ColumnScale, counter_in, falls_evenly, iterations_from, leading_zeros, logarithms_in, table_in,
};
use crate::io::file::{Fault, Parsed};
use crate::io::number::number;
use crate::io::text::decode;
use regex::Regex;

/// Where the residuals are.
#[derive(Clone, Copy)]
pub(crate) enum Layout<'a> {
    /// In these columns of a file that holds one table. There is at least one.
    Table(&'a [String]),
    /// In these columns of a table between other lines.
    TableAmongLines(&'a [String]),
    /// In the last group of each match. Of two groups, the first counts the iterations.
    Matches(&'a Regex),
}

/// One or more residuals in each row, up to the first that is not finite.
pub(crate) struct Log {
    /// For each column, the base-10 logarithm in each row. A row without a value has the one before it.
    pub(crate) residuals: Vec<Vec<f64>>,
    /// The iterations since the first row.
    pub(crate) iterations: Vec<f64>,
    /// The solver's own count in each row, which may stand still or start again.
    pub(crate) counter: Option<Vec<f64>>,
    /// What had to be assumed or left out.
    pub(crate) notes: Vec<String>,
    /// The first residual that is NaN or infinite.
    pub(crate) breakdown: Option<String>,
    /// Whether later rows cannot show that the values are logarithms after all.
    pub(crate) is_scale_sure: bool,
    table: Table,
}

/// What a program printed, without the codes that colour it. Stray binary bytes do not spoil the rest.
pub(crate) fn printed_text(bytes: Vec<u8>) -> String {
    let is_wide = bytes.starts_with(&[0xff, 0xfe])
        || bytes.starts_with(&[0xfe, 0xff])
        || bytes.get(1) == Some(&0)
        || bytes.first() == Some(&0);
    let wide = is_wide.then(|| decode(bytes.clone()).ok()).flatten();
    let text = wide
        .or_else(|| decode(bytes.into_iter().filter(|&byte| byte != 0).collect()).ok())
        .unwrap_or_default();
    let mut parts = text.split("\x1b[");
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |plain, part| {
        let end = part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        plain
            + end
                .strip_prefix(|c: char| c.is_ascii_alphabetic())
                .unwrap_or(end)
    })
}

/// A table with one row for each match of the pattern.
fn matches(text: &str, pattern: &Regex) -> Parsed<Table> {
    let groups = pattern.captures_len() - 1;
    let names: &[&str] = if groups < 2 {
        &["residual"]
    } else {
        &["iteration", "residual"]
    };
    let mut rows = Vec::new();
    let mut line = 1;
    let mut counted = 0;
    for found in pattern.captures_iter(text) {
        let start = found.get(0).map_or(counted, |whole| whole.start());
        line += text[counted..start].matches('\n').count();
        counted = start;
        let cell = |group: usize| {
            let text = found.get(group).map_or("", |part| part.as_str());
            text.trim().trim_end_matches([',', ';', '.']).to_lowercase()
        };
        rows.push(Row {
            line,
            cells: (groups.min(1)..=groups).map(cell).collect(),
        });
    }
    if rows.is_empty() {
        return Err(Fault::whole("nothing matches the pattern"));
    }
    Ok(Table {
        names: names.iter().map(|&name| name.into()).collect(),
        rows,
        column: names.len() - 1,
        notes: Vec::new(),
    })
}

/// Whether a cell is NaN or infinite, as C, Fortran or Windows print them.
fn is_broken(cell: &str) -> bool {
    let word = cell.trim_start_matches(['+', '-']);
    ["nan", "inf", "***", "1.#"]
        .iter()
        .any(|start| word.starts_with(start))
}

/// The table, and the indices of the residuals' columns in it.
fn find_table(bytes: Vec<u8>, layout: Layout<'_>) -> Parsed<(Table, Vec<usize>)> {
    if let Layout::Table(names) | Layout::TableAmongLines(names) = layout
        && bytes
            .windows(super::openfoam::MARK.len())
            .any(|words| words == super::openfoam::MARK.as_bytes())
        && let Some(found) = super::openfoam::table(&printed_text(bytes.clone()), names)
    {
        return Ok(found);
    }
    let among_lines = |bytes, names: &[String]| Table::among_lines(&printed_text(bytes), &names[0]);
    // Fluent's transcripts mix the table with other lines. Their header ends in `time/iter`.
    let is_transcript = || bytes.windows(9).any(|word| word == b"time/iter");
    let (table, others) = match layout {
        Layout::Table(names) if !is_transcript() => (table_in(bytes, &names[0])?, &names[1..]),
        Layout::Table(names) | Layout::TableAmongLines(names) => {
            (among_lines(bytes, names)?, &names[1..])
        }
        Layout::Matches(pattern) => (matches(&printed_text(bytes), pattern)?, &[][..]),
    };
    let others = others.iter().map(|name| table.index_of(name));
    let columns = std::iter::once(Ok(table.column)).chain(others);
    let columns = columns.collect::<Parsed<_>>()?;
    Ok((table, columns))
}

/// Cuts the rows off at the first residual that is not finite, and returns that.
fn cut_at_breakdown(table: &mut Table, columns: &[usize]) -> Option<String> {
    let broken = table.rows.iter().enumerate().find_map(|(index, row)| {
        let mut cells = columns.iter().map(|&column| &row.cells[column]);
        Some((index, cells.find(|cell| is_broken(cell))?.clone()))
    });
    let (index, cell) = broken?;
    table.rows.truncate(index);
    Some(cell)
}

/// Whether a column that was read as residuals may hold logarithms after all. Logarithms that are falling towards zero
/// look like residuals that have fallen by many orders.
fn may_be_logarithms(logarithms: &[f64]) -> bool {
    let values = Vec::from_iter(logarithms.iter().map(|&power| 10f64.powf(power)));
    values[0] < super::PLAUSIBLE_LOGARITHMS.end && falls_evenly(&values)
}

impl Log {
    fn parse(bytes: Vec<u8>, layout: Layout<'_>, scale: Option<ColumnScale>) -> Parsed<Self> {
        let (mut table, columns) = find_table(bytes, layout)?;
        let mut log = Self {
            residuals: Vec::new(),
            iterations: Vec::new(),
            counter: None,
            notes: table.notes.clone(),
            breakdown: cut_at_breakdown(&mut table, &columns),
            is_scale_sure: true,
            table,
        };
        match log.read_columns(&columns, scale) {
            Err(_) if log.breakdown.is_some() => log.residuals.clear(),
            read => read?,
        }
        Ok(log)
    }

    fn read_columns(&mut self, columns: &[usize], scale: Option<ColumnScale>) -> Parsed<()> {
        let has_value = |row: &Row| {
            columns
                .iter()
                .any(|&column| !is_missing(&row.cells[column]))
        };
        for &column in columns {
            let (cells, found) = logarithms_in(&self.table, column, scale, &mut self.notes)?;
            let values = Vec::from_iter(cells.iter().flatten().copied());
            let zeros = leading_zeros(&values, &self.table.names[column], &mut self.notes);
            self.is_scale_sure &= scale.is_some()
                || found != ColumnScale::Linear
                || values[zeros] < super::LOG_OF_ZERO
                || !may_be_logarithms(&values[zeros..]);
            // Rows before the first true value take that one.
            let mut seen = 0;
            let mut filled = Vec::new();
            for (row, cell) in self.table.rows.iter().zip(cells) {
                seen += usize::from(cell.is_some());
                filled.extend(has_value(row).then(|| values[seen.saturating_sub(1).max(zeros)]));
            }
            self.residuals.push(filled);
        }
        self.table.rows.retain(has_value);
        self.counter = counter_in(&self.table);
        self.iterations = iterations_from(self.counter.as_deref(), self.table.rows.len());
        Ok(())
    }

    /// Reads the residuals from the bytes of a file. `name` stands for the file in messages.
    pub(crate) fn read(
        bytes: Vec<u8>,
        name: &std::path::Path,
        layout: Layout<'_>,
        scale: Option<ColumnScale>,
    ) -> crate::Result<Self> {
        Self::parse(bytes, layout, scale).map_err(|fault| fault.in_file(name))
    }

    /// The number of rows, which is 0 if the first residuals are not finite.
    pub(crate) fn rows(&self) -> usize {
        self.iterations.len()
    }

    /// The line of the text on which a row stands.
    pub(crate) fn line(&self, row: usize) -> usize {
        self.table.rows[row].line
    }

    /// Another column's value in a row, if there is such a column. NaN stands for what is no number.
    pub(crate) fn value(&self, column: &str, row: usize) -> Option<f64> {
        let wanted = column.trim_matches('"').to_lowercase();
        let index = self.table.names.iter().position(|name| *name == wanted)?;
        Some(number(&self.table.rows.get(row)?.cells[index]).unwrap_or(f64::NAN))
    }
}

/// The values in a column of a table, each after its row's count of iterations, if the table has one. NaN stands for
/// what is no number. `None` if there is no such table.
pub(crate) fn table_column(bytes: Vec<u8>, column: &str) -> Option<Vec<(Option<f64>, f64)>> {
    let mut table = table_in(bytes, column).ok()?;
    let column = table.column;
    table.rows.retain(|row| !is_missing(&row.cells[column]));
    let counter = counter_in(&table);
    let entry = |(index, row): (usize, &Row)| {
        let count = counter.as_ref().map(|counts| counts[index]);
        (count, number(&row.cells[column]).unwrap_or(f64::NAN))
    };
    Some(table.rows.iter().enumerate().map(entry).collect())
}
