//! The figures of quantities along the wall, and of the boundary layer.

use super::Figure;
use super::chart::{Chart, GREY, INK, Line, Pen, colour};
use crate::Result;
use crate::flow::{BoundaryLayer, Solution, SurfacePoint};
use crate::numeric::linspace;

/// A quantity on the wall against x, with a curve for each side.
pub(super) fn along_the_chord(
    surface: &[SurfacePoint],
    label: &str,
    value: fn(&SurfacePoint) -> f64,
) -> Chart {
    let points: Line = surface
        .iter()
        .map(|point| [point.x, value(point)])
        .collect();
    let nose = (0..points.len())
        .min_by(|&a, &b| points[a][0].total_cmp(&points[b][0]))
        .unwrap_or(0);
    let mut chart = Chart::new("x", label);
    chart.add(
        "upper surface",
        Pen::Solid,
        colour(0),
        vec![points[nose..].to_vec()],
    );
    chart.add(
        "lower surface",
        Pen::Dashed,
        colour(1),
        vec![points[..=nose].to_vec()],
    );
    chart
}

/// The velocity profile in wall units, beside the linear law and, for turbulent flow, the logarithmic one.
fn profile_figure(layer: &BoundaryLayer, is_turbulent: bool) -> Result<Figure> {
    let mut chart = Chart::new("log10 y+", "u+");
    let law = |low: f64, high: f64, velocity: fn(f64) -> f64| {
        vec![
            linspace(low, high, 40)
                .into_iter()
                .map(|x| [x, velocity(10f64.powf(x))])
                .collect(),
        ]
    };
    let points: Line = layer.profile.iter().map(|[y, u]| [y.log10(), *u]).collect();
    chart.add("u+ = y+", Pen::Dashed, GREY, law(-0.5, 1.15, |y| y));
    if is_turbulent {
        chart.add(
            "u+ = ln(y+) / 0.41 + 5",
            Pen::Dashed,
            INK,
            law(0.9, 3.5, |y| y.ln() / 0.41 + 5.0),
        );
    }
    chart.add("", Pen::Thin, colour(0), vec![points.clone()]);
    chart.add("cells", Pen::Dots, colour(0), vec![points]);
    let caption = format!(
        "The boundary layer on the upper side at x = {:.3}, in wall units.",
        layer.station
    );
    chart.figure("boundary-layer", &caption)
}

/// The figures that only viscous flow has.
pub(super) fn viscous_figures(solution: &Solution) -> Result<Vec<Figure>> {
    let Some(layer) = &solution.boundary_layer else {
        return Ok(Vec::new());
    };
    let friction = along_the_chord(&solution.surface, "skin friction coefficient", |point| {
        point.cf.unwrap_or(f64::NAN)
    });
    let caption =
        "The skin friction. It is negative where the flow along the wall runs towards the nose.";
    Ok(vec![
        friction.figure("friction", caption)?,
        profile_figure(layer, !solution.eddy_viscosity.is_empty())?,
    ])
}
