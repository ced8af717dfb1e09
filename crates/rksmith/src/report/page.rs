//! The HTML page of a report. It has no script and loads nothing.

use super::Figure;
use crate::Result;
use crate::io::{io_error, write_file};
use std::fmt::Write;
use std::path::Path;

/// Rows of text.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Table {
    /// What stands above it. It may be empty.
    pub title: String,
    /// The names of the columns, or none.
    pub header: Vec<String>,
    /// The cells.
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with no rows.
    pub fn new(title: &str, header: &[&str]) -> Self {
        Self {
            title: title.into(),
            header: header.iter().map(|&name| name.into()).collect(),
            rows: Vec::new(),
        }
    }
}

/// A report. All its text is shown as text, whatever it holds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Page {
    /// The heading.
    pub title: String,
    /// The results.
    pub tables: Vec<Table>,
    /// A text that follows them as it stands, such as a patch, after its title.
    pub listing: Option<(String, String)>,
    /// What a reader of them should know.
    pub notes: Vec<String>,
    /// The plots.
    pub figures: Vec<Figure>,
}

const STYLE: &str = "body{font:15px/1.45 sans-serif;max-width:1280px;margin:2em auto;padding:0 1em;color:#111;background:#fff}\
h1{font-size:1.4em}h2{font-size:1.05em;margin:1.3em 0 .3em}table{border-collapse:collapse}pre{overflow-x:auto}\
td,th{padding:.15em 1.2em .15em 0;text-align:left;vertical-align:top;overflow-wrap:anywhere}th{border-bottom:1px solid #888}\
figure{display:inline-block;vertical-align:top;width:610px;max-width:100%;margin:1.5em 1em 0 0}svg{max-width:100%;height:auto}";

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// A link that saves `content` as a file.
fn download(name: &str, extension: &str, media: &str, content: &str) -> String {
    let mut link = format!(
        "<a download=\"{}.{extension}\" href='data:{media};charset=utf-8,",
        escaped(name)
    );
    for byte in content.bytes() {
        match byte {
            b'%' | b'#' | b'&' | b'\'' | b'<' | b'>' | ..b' ' | 127.. => {
                _ = write!(link, "%{byte:02X}")
            }
            plain => link.push(plain.into()),
        }
    }
    format!("{link}'>{}</a>", extension.to_uppercase())
}

impl Page {
    /// The whole page.
    pub fn html(&self) -> String {
        let title = escaped(&self.title);
        let mut html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" \
             content=\"width=device-width\">\n\
             <title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n"
        );
        for table in &self.tables {
            let row = |tag: &str, cells: &[String]| {
                format!(
                    "<tr>{}</tr>\n",
                    cells
                        .iter()
                        .map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell)))
                        .collect::<String>()
                )
            };
            let rows: String = table.rows.iter().map(|cells| row("td", cells)).collect();
            _ = writeln!(
                html,
                "<h2>{}</h2>\n<table>\n{}{rows}</table>",
                escaped(&table.title),
                row("th", &table.header)
            );
        }
        if let Some((title, text)) = &self.listing {
            _ = writeln!(
                html,
                "<h2>{}</h2>\n<pre>{}</pre>",
                escaped(title),
                escaped(text)
            );
        }
        self.notes
            .iter()
            .for_each(|note| _ = writeln!(html, "<p>Note: {}</p>", escaped(note)));
        for Figure {
            name,
            caption,
            svg,
            csv,
            ..
        } in &self.figures
        {
            let links = [
                download(name, "svg", "image/svg+xml", svg),
                download(name, "csv", "text/csv", csv),
            ]
            .join(" ");
            _ = writeln!(
                html,
                "<figure>\n{svg}<figcaption>{} {links}</figcaption>\n</figure>",
                escaped(caption)
            );
        }
        html + "</body>\n</html>\n"
    }

    /// Writes each figure's SVG and CSV file into a folder, which is made if need be.
    pub fn write_figures(&self, folder: &Path) -> Result<()> {
        std::fs::create_dir_all(folder).map_err(io_error(folder))?;
        let mut files = self.figures.iter().flat_map(|figure| {
            [("svg", &figure.svg), ("csv", &figure.csv)].map(|file| (&figure.name, file))
        });
        files.try_for_each(|(name, (extension, content))| {
            write_file(&folder.join(format!("{name}.{extension}")), content)
        })
    }
}
