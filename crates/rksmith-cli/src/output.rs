//! A command's result, for people and for programs.

use rksmith::report::{Page, Table};
use serde::Serialize;
use serde_json::{Map, Value};

/// The exit codes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[doc(hidden)]
pub enum Exit {
    #[default]
    Done = 0,
    NoResult = 1,
    BadInput = 2,
    Interrupted = 130,
}

#[derive(Debug, Default)]
#[doc(hidden)]
pub struct Output {
    pub page: Page,
    pub exit: Exit,
    /// Why the exit code is not 0.
    pub failure: Option<String>,
    /// Text that stands in for the tables.
    pub(crate) verbatim: Option<String>,
    fields: Map<String, Value>,
}

pub(crate) fn value(content: impl Serialize) -> Value {
    serde_json::to_value(content).unwrap_or(Value::Null)
}

#[doc(hidden)]
impl Output {
    pub(crate) fn new(title: String) -> Self {
        let mut output = Self::default();
        output.page.title = title;
        output
    }

    pub(crate) fn set(&mut self, key: &str, content: impl Serialize) {
        self.fields.insert(key.into(), value(content));
    }

    /// The first result's fields stand at the top. With `listed`, or with several, all stand under `results` too.
    pub(crate) fn set_results(&mut self, results: Vec<Value>, listed: bool) {
        self.fields.extend(
            results
                .first()
                .and_then(Value::as_object)
                .cloned()
                .unwrap_or_default(),
        );
        if listed || results.len() > 1 {
            self.set("results", results);
        }
    }

    pub(crate) fn notes(&mut self, notes: impl IntoIterator<Item = impl Into<String>>) {
        for note in notes.into_iter().map(Into::into) {
            if !self.page.notes.contains(&note) {
                self.page.notes.push(note);
            }
        }
    }

    pub(crate) fn table(
        &mut self,
        title: &str,
        header: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        let mut table = Table::new(title, header);
        table.rows.extend(rows);
        self.page.tables.push(table);
    }

    /// A table of names and values.
    pub(crate) fn facts(
        &mut self,
        title: &str,
        facts: impl IntoIterator<Item = (impl Into<String>, String)>,
    ) {
        self.table(
            title,
            &[],
            facts
                .into_iter()
                .map(|(name, value)| vec![name.into(), value]),
        );
    }

    pub(crate) fn fail(&mut self, exit: Exit, reason: String) {
        (self.exit, self.failure) = (exit, Some(reason));
    }

    pub fn json(&self) -> Value {
        let mut fields = self.fields.clone();
        fields.insert("notes".into(), value(&self.page.notes));
        fields.into()
    }

    pub fn text(&self) -> String {
        let printable = |text: &String| text.replace(char::is_control, " ");
        let render = |table: &Table| {
            let mut grid = comfy_table::Table::new();
            grid.load_style(comfy_table::presets::NOTHING);
            grid.add_rows(
                std::iter::once(&table.header)
                    .chain(&table.rows)
                    .filter(|row| !row.is_empty())
                    .map(|row| row.iter().map(printable)),
            );
            let title = if table.title.is_empty() {
                String::new()
            } else {
                printable(&table.title) + "\n"
            };
            format!("{title}{}\n", grid.trim_fmt())
        };
        self.verbatim.clone().unwrap_or_else(|| {
            self.page
                .tables
                .iter()
                .map(render)
                .collect::<Vec<_>>()
                .join("\n")
        })
    }
}

/// A number to `digits` significant digits, without trailing zeros.
pub(crate) fn significant(number: f64, digits: usize) -> String {
    let rounded: f64 = format!("{number:.*e}", digits - 1)
        .parse()
        .unwrap_or(number);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

pub(crate) fn short(number: f64) -> String {
    significant(number, 5)
}

/// A figure, or a dash where it does not apply.
pub(crate) fn optional(number: Option<f64>) -> String {
    number.map_or("-".into(), short)
}
