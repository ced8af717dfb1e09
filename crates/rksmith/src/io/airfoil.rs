//! Airfoil coordinates, in Selig's or Lednicer's order.

use super::Read;
use super::file::{Fault, Parsed, parse_file};
use super::number::number;
use super::text::{commas_are_decimal, content_lines, decode, excerpt, fields};
use crate::Result;
use crate::flow::Airfoil;
use crate::numeric::largest;
use std::path::Path;

/// Reads a section: one loop from the trailing edge, or two surfaces with or without their counts.
pub fn read_airfoil(path: &Path) -> Result<Read<Airfoil>> {
    parse_file(path, parse)
}

enum Line {
    Numbers(Vec<f64>),
    /// A row whose ordinate a printed table left out.
    Gap,
    Prose,
    Broken(String),
}

fn classify(line: &str, decimal_comma: bool) -> Line {
    let bare =
        || fields(line, decimal_comma).map(|field| field.trim_matches(['(', ')'])).filter(|field| !field.is_empty());
    let cause = match bare().map(number).collect() {
        Ok(numbers) => return Line::Numbers(numbers),
        Err(cause) => cause,
    };
    let is_value = |field: &str| {
        let unsigned = field.trim_start_matches(['+', '-']);
        number(field).is_ok()
            || field.parse::<f64>().is_ok()
            || unsigned.starts_with(|c: char| c.is_ascii_digit()) && field.contains('.')
    };
    match bare().take(3).collect::<Vec<_>>()[..] {
        [x, y] if number(x).is_ok() && y.len() > 1 && y.chars().all(|c| matches!(c, '.' | '-' | '\u{2026}')) => {
            Line::Gap
        }
        [x, y, ..] if is_value(x) && (is_value(y) || x.contains(['.', ','])) => Line::Broken(cause),
        [x, y] if number(y).is_ok() && y.contains('.') && (x.starts_with('#') || x.contains('.')) => {
            Line::Broken(cause)
        }
        _ => Line::Prose,
    }
}

/// A point with its line number.
type Numbered = (usize, [f64; 2]);

/// The points, and notes on the lines that were left out.
fn points(text: &str) -> Parsed<Read<Vec<Numbered>>> {
    let numeric = |line: &&str| line.chars().all(|c| !c.is_alphabetic() || "eEdD".contains(c)) && !line.contains("..");
    let decimal_comma = commas_are_decimal(content_lines(text).map(|(_, line)| line).filter(numeric));
    let lines = || content_lines(text).map(|(number, line)| (number, line, classify(line, decimal_comma)));
    let is_point =
        |line: &Line| matches!(line, Line::Numbers(row) if row.len() == 2 || row.len() == 3 && row[2] == 0.0);
    let mut rows = lines().filter(|line| is_point(&line.2)).map(|line| line.0);
    let first = rows.next().ok_or_else(|| {
        Fault::whole(if text.trim().is_empty() { "the file is empty" } else { "no line holds an x and a y" })
    })?;
    let (last, mut value, mut notes) = (rows.last().unwrap_or(first), Vec::new(), Vec::new());
    for (number, line, kind) in lines() {
        let left_out = match kind {
            Line::Numbers(ref row) if is_point(&kind) => {
                value.push((number, [row[0], row[1]]));
                continue;
            }
            Line::Gap => "has no ordinate",
            // A name such as 0012, a count, or the four bounds of a flow domain.
            Line::Numbers(row) if number < first && (row.len() == 4 || row.iter().all(|x| x.fract() == 0.0)) => {
                "was taken as a header"
            }
            Line::Numbers(row) => {
                return Err(Fault::at(
                    number,
                    format!("{} has {} numbers; expected x and y", excerpt(line), row.len()),
                ));
            }
            Line::Broken(cause) => return Err(Fault::at(number, cause)),
            Line::Prose if number < first || !line.contains(|c: char| c.is_ascii_digit()) => continue,
            Line::Prose if number > last => "was taken as a remark",
            Line::Prose => {
                return Err(Fault::at(
                    number,
                    format!("{} stands among the coordinates, but is not an x and a y", excerpt(line)),
                ));
            }
        };
        if notes.len() < 10 {
            notes.push(format!("line {number}, {}, {left_out} and was left out", excerpt(line)));
        }
    }
    Ok(Read { value, notes })
}

/// One loop from the trailing edge, out of two surfaces or a loop from the leading edge.
fn looped(mut points: Vec<[f64; 2]>, split: Option<usize>) -> Vec<[f64; 2]> {
    let (low, high) = (-largest(points.iter().map(|p| -p[0])), largest(points.iter().map(|p| p[0])));
    let jump = || (1..points.len()).find(|&k| (points[k][0] - points[k - 1][0]).abs() > 0.8 * (high - low));
    if let Some(split) = split.or_else(jump) {
        let (first, second) = points.split_at_mut(split);
        for (surface, inward) in [(first, true), (second, false)] {
            if (surface[0][0] < surface[surface.len() - 1][0]) == inward {
                surface.reverse();
            }
        }
    } else if let Some(tail) =
        points.iter().position(|p| p[0] == high).filter(|_| points[0][0] < low + 0.1 * (high - low))
    {
        let blunt = points.get(tail + 1).is_some_and(|next| high - next[0] < 1e-6 * (high - low));
        if !blunt {
            points.insert(tail, points[tail]);
        }
        points.rotate_left(tail + 1);
    }
    points
}

pub(super) fn parse(bytes: Vec<u8>) -> Parsed<Read<Airfoil>> {
    let Read { value: rows, notes } = points(&decode(bytes)?)?;
    let (line, counts) = rows[0];
    let mut points: Vec<[f64; 2]> = rows.into_iter().map(|(_, point)| point).collect();
    let (given, mut split) = (points.len() - 1, None);
    if counts.iter().all(|&count| count >= 2.0 && count.fract() == 0.0) {
        if counts[0] + counts[1] == given as f64 {
            points.remove(0);
            split = Some(counts[0] as usize);
        } else if points[1..].iter().all(|point| point[1].abs() < 0.5 * counts[1]) {
            return Err(Fault::at(
                line,
                format!("the counts promise {} and {} points, but {given} follow", counts[0], counts[1]),
            ));
        }
    }
    Ok(Read { value: Airfoil::from_points(&looped(points, split)).map_err(Fault::whole)?, notes })
}
