//! Reading airfoil coordinates, in Selig's order (one loop from the trailing edge) or Lednicer's (two surfaces).
//!
//! Start at `parse`. `lines` picks the points out of the text, and this file puts them into one loop.

mod lines;

use super::Read;
use super::file::{Fault, Parsed, parse_file};
use super::spelling::{negate_brackets, separate_fields};
use super::text::decode;
use crate::Result;
use crate::flow::Airfoil;
use crate::numeric::{C64, extremes};
use lines::{Listing, NumberedPoint};
use std::path::Path;

/// A step longer than this share of the chord is the jump from one surface to the other.
const SURFACE_JUMP: f64 = 0.8;

/// A loop that starts within this share of the chord from the nose starts at the leading edge.
const NOSE_REGION: f64 = 0.1;

/// A point within this share of the chord from the largest x is at the trailing edge.
const TAIL_REGION: f64 = 0.01;

/// Two points whose x differ by less than this share of the chord form a blunt trailing edge.
const BLUNT_TOLERANCE: f64 = 1e-6;

/// An outline cannot close in fewer steps than this.
const MIN_LOOP_STEPS: usize = 8;

/// An outline may be closed once it is back within this share of its size from its start.
const CLOSING_GAP: f64 = 0.15;

/// One of this many points after the closing one must lie farther from the start.
const CLOSING_LOOKAHEAD: usize = 3;

/// Later points are a block of their own if they move away again by this share of the outline's size.
const DEPARTURE: f64 = 0.1;

/// How far a camber line may lie outside the section's bounding box, as a share of the chord.
const CAMBER_SLACK: f64 = 0.02;

/// A further block is a second outline if it turns round, has this many points, and ends near its start.
const MIN_OUTLINE_POINTS: usize = 5;

/// The ends of a second outline lie within this share of its length from each other in x.
const OUTLINE_GAP: f64 = 0.2;

/// The point by which MSES separates the elements of an airfoil.
const MSES_SEPARATOR: [f64; 2] = [999.0; 2];

/// Reads a section: one loop from the trailing edge, or two surfaces with or without their counts.
pub fn read_airfoil(path: &Path) -> Result<Read<Airfoil>> {
    parse_file(path, parse)
}

/// A section from rows of x and y, in any order that a file may have them.
pub(crate) fn airfoil_from_rows(rows: &[[f64; 2]]) -> Result<Read<Airfoil>> {
    let text: String = rows.iter().map(|[x, y]| format!("{x:e} {y:e}\n")).collect();
    parse(text.into_bytes()).map_err(|fault| fault.in_file(Path::new("the coordinates")))
}

/// The least and the greatest coordinate along an axis.
fn extent(points: impl Iterator<Item = [f64; 2]> + Clone, axis: usize) -> (f64, f64) {
    extremes(points.map(|point| point[axis])).into()
}

/// One loop from the trailing edge, out of two surfaces or a loop from the leading edge.
fn as_one_loop(mut points: Vec<[f64; 2]>, split: Option<usize>) -> Vec<[f64; 2]> {
    let (low, high) = extent(points.iter().copied(), 0);
    let jump = || {
        (1..points.len())
            .find(|&k| (points[k][0] - points[k - 1][0]).abs() > SURFACE_JUMP * (high - low))
    };
    if let Some(split) = split.or_else(jump) {
        let (first, second) = points.split_at_mut(split);
        for (surface, inward) in [(first, true), (second, false)] {
            if (surface[0][0] < surface[surface.len() - 1][0]) == inward {
                surface.reverse();
            }
        }
    } else if let Some(tail) = points
        .iter()
        .position(|p| p[0] == high)
        .filter(|_| points[0][0] < low + NOSE_REGION * (high - low))
    {
        let blunt = points
            .get(tail + 1)
            .is_some_and(|next| high - next[0] < BLUNT_TOLERANCE * (high - low));
        if !blunt {
            points.insert(tail, points[tail]);
        }
        points.rotate_left(tail + 1);
    }
    points
}

/// How many points draw the first outline, if it closes and points that are no part of it follow.
fn first_loop(rows: &[NumberedPoint]) -> Option<usize> {
    let at = |k: usize| C64::new(rows[k].point[0], rows[k].point[1]);
    let distance = |k: usize| (at(k) - at(0)).norm();
    let mut size = 0.0f64;
    let mut longest_step = 0.0f64;
    for k in 1..rows.len() - 1 {
        size = size.max(distance(k));
        longest_step = longest_step.max((at(k) - at(k - 1)).norm());
        // A list of two surfaces comes back to its start too, but in one jump.
        let is_back = k >= MIN_LOOP_STEPS
            && distance(k) < CLOSING_GAP * size
            && longest_step < SURFACE_JUMP * size;
        if is_back
            && (k + 1..rows.len())
                .take(CLOSING_LOOKAHEAD)
                .any(|later| distance(later) > distance(k))
            && distance(k + 1) >= distance(k)
        {
            let leaves =
                (k + 1..rows.len()).any(|later| distance(later) > distance(k) + DEPARTURE * size);
            return leaves.then_some(k + 1);
        }
    }
    None
}

/// Judges the points that follow a closed outline. A line within it, such as the camber line, gets a note.
fn check_extra_points(outline: &[NumberedPoint], rest: &[NumberedPoint]) -> Parsed<String> {
    let (low, high) = extent(outline.iter().map(|row| row.point), 0);
    let (bottom, top) = extent(outline.iter().map(|row| row.point), 1);
    let slack = CAMBER_SLACK * (high - low);
    let points: Vec<[f64; 2]> = rest
        .iter()
        .map(|row| row.point)
        .filter(|point| *point != MSES_SEPARATOR)
        .collect();
    let within = |&[x, y]: &[f64; 2]| {
        (low - slack..=high + slack).contains(&x) && (bottom - slack..=top + slack).contains(&y)
    };
    let line = rest[0].line;
    let count = points.len();
    let (first, last) = extent(points.iter().copied(), 0);
    let rises = points.windows(2).any(|pair| pair[1][0] > pair[0][0]);
    let falls = points.windows(2).any(|pair| pair[1][0] < pair[0][0]);
    let is_outline = count >= MIN_OUTLINE_POINTS
        && rises
        && falls
        && (points[0][0] - points[count - 1][0]).abs() < OUTLINE_GAP * (last - first);
    if is_outline {
        Err(Fault::at(
            line,
            "a second outline starts here, so the file holds two elements or more; only one can be meshed",
        ))
    } else if points.iter().all(within) {
        Ok(format!(
            "the {count} points from line {line} on lie within the closed section, as a camber line does, and were left out"
        ))
    } else {
        Err(Fault::at(
            line,
            "the section is closed before this line, and a second block of points follows; remove it",
        ))
    }
}

/// Lists the points, after deciding what brackets round a number mean. Printed tables bracket a value that they only
/// estimate, but where no ordinate has a minus sign, the brackets stand for one.
fn list_points(text: String) -> Parsed<Listing> {
    let mut listing = Listing::of(&text)?;
    if text.contains('(') && listing.rows.iter().all(|row| row.point[1] >= 0.0) {
        let signed = negate_brackets(text);
        listing = Listing::of(&signed.value)?;
        listing.notes.extend(signed.notes);
    } else if !negate_brackets(text).notes.is_empty() {
        listing.notes.push(
            "numbers in brackets were not taken as negative, since others have a minus sign".into(),
        );
    }
    Ok(listing)
}

/// Removes a first row that counts the points of the two surfaces, as in Lednicer's format, and returns the first count.
fn take_surface_counts(rows: &mut Vec<NumberedPoint>) -> Parsed<Option<usize>> {
    let NumberedPoint {
        line,
        point: [first, second],
    } = rows[0];
    let given = rows.len() - 1;
    let is_count = |value: f64| value >= 2.0 && value.fract() == 0.0;
    if !is_count(first) || !is_count(second) {
        return Ok(None);
    }
    if first + second == given as f64 {
        rows.remove(0);
        return Ok(Some(first as usize));
    }
    // A row that lies far above all others is no point, so it holds counts that are wrong.
    if rows[1..]
        .iter()
        .all(|row| row.point[1].abs() < 0.5 * second)
    {
        let cause = format!("the counts promise {first} and {second} points, but {given} follow");
        return Err(Fault::at(line, cause));
    }
    Ok(None)
}

/// Removes a first point that lies along the chord while the others run from the trailing edge to it again, and returns
/// a note. OpenFAST's files start with such a reference point.
fn take_reference_point(rows: &mut Vec<NumberedPoint>) -> Option<String> {
    let [first, second, .., last] = rows[..] else {
        return None;
    };
    let (low, high) = extent(rows[1..].iter().map(|row| row.point), 0);
    let is_at_tail = |row: NumberedPoint| high - row.point[0] < TAIL_REGION * (high - low);
    let is_along_chord = (low..high - NOSE_REGION * (high - low)).contains(&first.point[0]);
    if !(is_along_chord && is_at_tail(second) && is_at_tail(last)) {
        return None;
    }
    rows.remove(0);
    Some(format!(
        "the point on line {} is not on the outline that follows; it was taken as a reference point and left out",
        first.line
    ))
}

pub(super) fn parse(bytes: Vec<u8>) -> Parsed<Read<Airfoil>> {
    let Listing {
        mut rows,
        mut notes,
        interruptions,
    } = list_points(separate_fields(decode(bytes)?))?;
    let split = take_surface_counts(&mut rows)?;
    if split.is_none() {
        notes.extend(take_reference_point(&mut rows));
    }
    if let Some(count) = first_loop(&rows).filter(|_| split.is_none()) {
        let rest = rows.split_off(count);
        notes.push(check_extra_points(&rows, &rest)?);
    }
    let last = rows[rows.len() - 1].line;
    if let Some((_, fault)) = interruptions.into_iter().find(|(line, _)| *line < last) {
        return Err(fault);
    }
    let points = rows.into_iter().map(|row| row.point).collect();
    Ok(Read {
        value: Airfoil::from_points(&as_one_loop(points, split)).map_err(Fault::whole)?,
        notes,
    })
}
