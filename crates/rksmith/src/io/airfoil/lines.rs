//! Telling the coordinates in an airfoil file from its titles and remarks.

use super::extent;
use crate::io::file::{Fault, Parsed};
use crate::io::number::number;
use crate::io::text::{commas_are_decimal, content_lines, excerpt, fields, has_no_words};

/// More notes than this on left-out lines would bury the result.
const MAX_NOTES: usize = 10;

enum Line {
    Point([f64; 2]),
    Numbers(Vec<f64>),
    /// A row whose ordinate a printed table left out.
    Gap,
    Prose,
    Broken(String),
}

fn bare_fields(line: &str, decimal_comma: bool) -> impl Iterator<Item = &str> {
    fields(line, decimal_comma)
        .map(|field| field.trim_matches(['(', ')']))
        .filter(|field| !field.is_empty())
}

fn classify(line: &str, decimal_comma: bool) -> Line {
    let cause = match bare_fields(line, decimal_comma)
        .map(number)
        .collect::<Result<Vec<f64>, _>>()
    {
        Ok(row) if row.len() == 2 || row.len() == 3 && row[2] == 0.0 => {
            return Line::Point([row[0], row[1]]);
        }
        Ok(row) => return Line::Numbers(row),
        Err(cause) => cause,
    };
    let is_value = |field: &str| {
        let unsigned = field.trim_start_matches(['+', '-']);
        number(field).is_ok()
            || field.parse::<f64>().is_ok()
            || unsigned.starts_with(|c: char| c.is_ascii_digit()) && field.contains('.')
    };
    match bare_fields(line, decimal_comma).take(3).collect::<Vec<_>>()[..] {
        [x, y]
            if number(x).is_ok()
                && y.len() > 1
                && y.chars().all(|c| matches!(c, '.' | '-' | '\u{2026}')) =>
        {
            Line::Gap
        }
        [x, y, ..] if is_value(x) && (is_value(y) || x.contains(['.', ','])) => Line::Broken(cause),
        [x, y]
            if number(y).is_ok() && y.contains('.') && (x.starts_with('#') || x.contains('.')) =>
        {
            Line::Broken(cause)
        }
        _ => Line::Prose,
    }
}

/// Whether the % that ends a line's content is a percent sign, as in `12% thick`, and not the start of a comment.
fn has_percentage(content: &str, whole: &str) -> bool {
    let after = whole.trim_start().strip_prefix(content).unwrap_or_default();
    let last = content.rsplit([' ', '\t', ',']).next().unwrap_or_default();
    // Coordinates have more decimals than a percentage, and a comment may touch them.
    after.starts_with('%')
        && last
            .split_once('.')
            .is_none_or(|(_, decimals)| decimals.len() < 3)
}

/// Whether a line has words, unlike a damaged row, whose letters are stray ones or spell NaN or a spreadsheet's error.
fn has_words(whole: &str) -> bool {
    let is_word = |word: &str| word.len() > 1 && word.parse::<f64>().is_err();
    !whole.trim_start().starts_with('#') && whole.split(|c: char| !c.is_alphabetic()).any(is_word)
}

/// A point with its line number.
#[derive(Clone, Copy)]
pub(super) struct Numbered {
    pub(super) line: usize,
    pub(super) point: [f64; 2],
}

/// The points in a file; there is at least one.
pub(super) struct Listing {
    pub(super) rows: Vec<Numbered>,
    /// On the lines that were left out.
    pub(super) notes: Vec<String>,
    /// Lines between the points that are none. They are faults unless they lie between two blocks.
    pub(super) interruptions: Vec<(usize, Fault)>,
}

impl Listing {
    pub(super) fn of(text: &str) -> Parsed<Self> {
        let numeric = |line: &&str| has_no_words(line) && !line.contains("..");
        let decimal_comma =
            commas_are_decimal(content_lines(text).map(|(_, line)| line).filter(numeric));
        let whole: Vec<&str> = text.lines().collect();
        let kind = |line: usize, content: &str| {
            if has_percentage(content, whole[line - 1]) {
                Line::Prose
            } else {
                classify(content, decimal_comma)
            }
        };
        let point = |(line, content)| {
            if let Line::Point(point) = kind(line, content) {
                Some(Numbered { line, point })
            } else {
                None
            }
        };
        let rows: Vec<Numbered> = content_lines(text).filter_map(point).collect();
        let (Some(first), Some(last)) = (
            rows.first().map(|row| row.line),
            rows.last().map(|row| row.line),
        ) else {
            return Err(Fault::whole(if text.trim().is_empty() {
                "the file is empty"
            } else {
                "no line holds an x and a y"
            }));
        };
        let extents = [0, 1].map(|axis| extent(rows.iter().map(|row| row.point), axis));
        // A labelled row, such as `1.0 0.0 TE`, is data that must not pass for a remark.
        let starts_as_point = |content: &str| {
            let slack = 0.1 * (extents[0].1 - extents[0].0);
            let inside = |(field, (low, high)): &(&str, (f64, f64))| {
                number(field).is_ok_and(|x| (low - slack..=high + slack).contains(&x))
            };
            bare_fields(content, decimal_comma)
                .zip(extents)
                .filter(inside)
                .count()
                == 2
        };
        let mut listing = Self {
            rows,
            notes: Vec::new(),
            interruptions: Vec::new(),
        };
        for (line, content) in content_lines(text) {
            let shown = excerpt(whole[line - 1].trim());
            let is_text = (line < first || line > last)
                && has_words(whole[line - 1])
                && !starts_as_point(content);
            let outcome = match kind(line, content) {
                Line::Point(_) => continue,
                Line::Gap => Ok("has no ordinate"),
                Line::Prose if line < first || !content.contains(|c: char| c.is_ascii_digit()) => {
                    continue;
                }
                Line::Prose if line > last => Ok("was taken as a remark"),
                Line::Prose => Err(format!(
                    "{shown} stands among the coordinates, but is not an x and a y"
                )),
                _ if is_text => Ok(if line < first {
                    "was taken as a title"
                } else {
                    "was taken as a remark"
                }),
                // A name such as 0012, a count, or the four bounds of a flow domain.
                Line::Numbers(row)
                    if line < first && (row.len() == 4 || row.iter().all(|x| x.fract() == 0.0)) =>
                {
                    Ok("was taken as a header")
                }
                Line::Numbers(row) => {
                    return Err(Fault::at(
                        line,
                        format!("{shown} has {} numbers; expected x and y", row.len()),
                    ));
                }
                Line::Broken(cause) => return Err(Fault::at(line, cause)),
            };
            match outcome {
                Ok(reason) if listing.notes.len() < MAX_NOTES => {
                    listing
                        .notes
                        .push(format!("line {line}, {shown}, {reason} and was left out"));
                }
                Ok(_) => {}
                Err(cause) => listing.interruptions.push((line, Fault::at(line, cause))),
            }
        }
        Ok(listing)
    }
}
