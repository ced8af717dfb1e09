//! A command's result, for people and for programs.

use crate::tables::Tabulate;
use rksmith::Result;
use rksmith::report::{Figure, Page, Table};
use rksmith::study::{Answer, Shortfall};
use serde_json::{Value, json};
use std::sync::Arc;

type Drawing = Box<dyn Fn() -> Result<Vec<Figure>> + Send + Sync>;

#[doc(hidden)]
pub struct Output {
    /// The title, the tables and the notes.
    pub(crate) page: Page,
    pub json: Value,
    pub shortfall: Option<Shortfall>,
    /// Text that stands in for the tables.
    pub(crate) verbatim: Option<String>,
    drawing: Drawing,
}

fn render(table: &Table) -> String {
    let printable = |text: &String| text.replace(char::is_control, " ");
    let rows = std::iter::once(&table.header).chain(&table.rows);
    let mut grid = comfy_table::Table::new();
    grid.load_style(comfy_table::presets::NOTHING);
    grid.add_rows(
        rows.filter(|row| !row.is_empty())
            .map(|row| row.iter().map(printable)),
    );
    if table.title.is_empty() {
        format!("{}\n", grid.trim_fmt())
    } else {
        format!("{}\n{}\n", printable(&table.title), grid.trim_fmt())
    }
}

#[doc(hidden)]
impl Output {
    pub fn of<R: Answer + Tabulate + Send + Sync + 'static>(result: Arc<R>) -> Self {
        let mut page = result.page();
        page.notes = result.notes().to_vec();
        Self {
            page,
            json: json!(*result),
            shortfall: result.shortfall().cloned(),
            verbatim: result.verbatim(),
            drawing: Box::new(move || result.figures()),
        }
    }

    /// The output of a command that is no job of the library's, from a JSON object.
    pub(crate) fn plain(mut page: Page, mut json: Value, notes: Vec<String>) -> Self {
        json["notes"] = json!(notes);
        page.notes = notes;
        Self {
            page,
            json,
            shortfall: None,
            verbatim: None,
            drawing: Box::new(|| Ok(Vec::new())),
        }
    }

    pub fn figures(&self) -> Result<Vec<Figure>> {
        (self.drawing)()
    }

    pub fn text(&self) -> String {
        let tables = || {
            let listing = self.page.listing.iter().map(|(title, text)| {
                let is_hidden = |c: char| c.is_control() && !"\n\t".contains(c);
                format!("{title}\n{}", text.replace(is_hidden, ""))
            });
            let tables = self.page.tables.iter().map(render);
            tables.chain(listing).collect::<Vec<_>>().join("\n")
        };
        self.verbatim.clone().unwrap_or_else(tables)
    }
}
