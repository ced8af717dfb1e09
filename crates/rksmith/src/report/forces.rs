//! The figures of an airfoil's forces: in the course of a run, and over the angles of a polar.

use super::Figure;
use super::chart::{Chart, Line, Pen, colour, pen};
use super::history::drawn_cycles;
use super::number::short;
use crate::Result;
use crate::flow::FlowRun;
use crate::numeric::extremes;

const ANGLE: &str = "angle of attack (degrees)";
const LIFT: &str = "lift coefficient";
const DRAG: &str = "drag coefficient";

/// The most failed angles that a caption lists.
const MAX_LISTED: usize = 12;

/// The lift and the drag of named runs, by cycle. The free stream, with which each history starts, is left out.
pub(crate) fn force_figures(runs: &[(&str, &FlowRun)]) -> Result<Vec<Figure>> {
    let chart = |label: &str, history: fn(&FlowRun) -> &[f64]| {
        let mut chart = Chart::new("cycle", label);
        for (index, (name, run)) in runs.iter().enumerate() {
            let values = history(run);
            let cycles = drawn_cycles(values.len()).skip(1);
            let line = cycles.map(|k| [k as f64, values[k]]).collect();
            chart.add(name, pen(index), colour(index), vec![line]);
        }
        chart
    };
    // One point draws no curve.
    if runs.iter().all(|(_, run)| run.cycles < 2) {
        return Ok(Vec::new());
    }
    Ok(vec![
        chart(LIFT, |run| &run.cl_history).figure("history-lift", "The lift after each cycle.")?,
        chart(DRAG, |run| &run.cd_history).figure("history-drag", "The drag after each cycle.")?,
    ])
}

/// One converged angle of a polar.
pub(crate) struct PolarPoint {
    pub(crate) aoa: f64,
    pub(crate) cl: f64,
    pub(crate) cd: f64,
    pub(crate) cm: f64,
}

/// One scheme's runs, in the order in which they ran.
pub(crate) struct Polar<'a> {
    pub(crate) name: &'a str,
    /// A run that has not converged has only its angle.
    pub(crate) runs: Vec<std::result::Result<PolarPoint, f64>>,
}

impl Polar<'_> {
    fn points(&self) -> impl Iterator<Item = &PolarPoint> + Clone {
        self.runs.iter().flatten()
    }

    fn failed_angles(&self) -> impl Iterator<Item = f64> {
        self.runs
            .iter()
            .filter_map(|run| run.as_ref().err().copied())
    }
}

/// A curve for each polar, which has a gap at each failed angle.
fn curves(polars: &[Polar<'_>], labels: [&str; 2], place: fn(&PolarPoint) -> [f64; 2]) -> Chart {
    let mut chart = Chart::new(labels[0], labels[1]);
    for (index, polar) in polars.iter().enumerate() {
        let pieces = polar
            .runs
            .split(|run| run.is_err())
            .filter(|piece| !piece.is_empty())
            .map(|piece| piece.iter().flatten().map(place).collect());
        chart.add(polar.name, Pen::Solid, colour(index), pieces.collect());
        let dots = polar.points().map(place).collect();
        chart.add("", Pen::Dots, colour(index), vec![dots]);
    }
    chart
}

/// A quantity against the angle, with an upright line at each angle that failed.
fn by_angle(polars: &[Polar<'_>], label: &str, place: fn(&PolarPoint) -> [f64; 2]) -> Chart {
    let mut chart = curves(polars, [ANGLE, label], place);
    let points = polars.iter().flat_map(Polar::points);
    let ends = extremes(points.map(|point| place(point)[1]));
    for (index, polar) in polars.iter().enumerate() {
        let upright = |aoa: f64| Line::from(ends.map(|end| [aoa, end]));
        let lines = polar.failed_angles().map(upright).collect();
        let label = format!("{}, not converged", polar.name);
        chart.add(&label, Pen::Dashed, colour(index), lines);
    }
    chart
}

/// The sentence of a caption that lists the failed angles, if there are any.
fn failures(polars: &[Polar<'_>]) -> String {
    let mut angles = Vec::from_iter(polars.iter().flat_map(Polar::failed_angles));
    angles.sort_by(f64::total_cmp);
    angles.dedup();
    match angles.len() {
        0 => String::new(),
        1..=MAX_LISTED => {
            let listed = Vec::from_iter(angles.into_iter().map(short)).join(", ");
            format!(" Runs at {listed} degrees have not converged, and are left out.")
        }
        count => format!(" Runs at {count} angles have not converged, and are left out."),
    }
}

/// The figures of polars; none if no angle has converged. Only viscous flow gets the lift over the drag, since an inviscid
/// flow without shocks has no drag but its error.
pub(crate) fn polar_figures(polars: &[Polar<'_>], is_viscous: bool) -> Result<Vec<Figure>> {
    if polars.iter().flat_map(Polar::points).next().is_none() {
        return Ok(Vec::new());
    }
    let failures = failures(polars);
    let figure = |chart: Chart, name: &str, caption: &str| {
        chart.figure(name, &format!("{caption}{failures}"))
    };
    let lift = by_angle(polars, LIFT, |point| [point.aoa, point.cl]);
    let drag = curves(polars, [DRAG, LIFT], |point| [point.cd, point.cl]);
    let moment = by_angle(polars, "moment coefficient", |point| [point.aoa, point.cm]);
    let mut figures = vec![
        figure(lift, "lift", "The lift against the angle of attack.")?,
        figure(drag, "polar", "The lift against the drag.")?,
        figure(
            moment,
            "moment",
            "The moment about the quarter chord, positive nose up.",
        )?,
    ];
    if is_viscous {
        let ratio = by_angle(polars, "L/D", |point| [point.aoa, point.cl / point.cd]);
        figures.push(figure(ratio, "lift-to-drag", "The lift over the drag.")?);
    }
    Ok(figures)
}
