//! The figures of the mesh and of the flow near the airfoil.

use super::Figure;
use super::chart::{Chart, GREY, INK, Line, Pen, colour};
use super::contour::{contour, regions_above};
use super::number::significant;
use super::viscous::{along_the_chord, viscous_figures};
use crate::Result;
use crate::error::require;
use crate::flow::{Mesh, Solution};
use crate::numeric::extremes;
use plotters::style::RGBColor;

/// The most mesh lines that are drawn along each axis.
const MAX_LINES: usize = 160;

/// The spacings that contours may have.
const STEPS: [f64; 9] = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5];
/// The most bands of colour that can be told apart.
const MAX_BANDS: f64 = 20.0;

/// Nodes farther than this many chords from the quarter chord are not drawn. They lie outside the window.
const DRAWN_RADIUS: f64 = 2.6;

/// The colour for a share from 0 to 1. It runs from dark blue to yellow with rising lightness, so that it reads in grey too.
fn colour_map(share: f64) -> RGBColor {
    let stops = [
        [48.0, 18.0, 110.0],
        [52.0, 98.0, 160.0],
        [30.0, 160.0, 140.0],
        [140.0, 205.0, 80.0],
        [255.0, 240.0, 110.0],
    ];
    let place = share * (stops.len() - 1) as f64;
    let low = (place as usize).min(stops.len() - 2);
    let part = place - low as f64;
    let [r, g, b] =
        [0, 1, 2].map(|k| (stops[low][k] + part * (stops[low + 1][k] - stops[low][k])) as u8);
    RGBColor(r, g, b)
}

/// An empty chart of the airfoil's neighbourhood, and a test for being near enough to matter.
fn window(mesh: &Mesh) -> (Chart, impl Fn(&[f64; 2]) -> bool) {
    let [x, y] = mesh.quarter_chord();
    let chord = mesh.chord();
    let mut chart = Chart::new("x", "y");
    chart.limits = [
        Some([x - 0.8 * chord, x + 1.4 * chord]),
        Some([y - 0.6 * chord, y + 0.88 * chord]),
    ];
    chart.equal_aspect = true;
    (chart, move |point: &[f64; 2]| {
        (point[0] - x).hypot(point[1] - y) < DRAWN_RADIUS * chord
    })
}

/// The wall of the airfoil.
fn outline(mesh: &Mesh) -> Vec<Line> {
    vec![
        (mesh.wake_cells()..=mesh.cells()[0] - mesh.wake_cells())
            .map(|i| mesh.node(i, 0))
            .collect(),
    ]
}

fn mesh_figure(mesh: &Mesh) -> Result<Figure> {
    let [ni, nj] = mesh.cells();
    let (mut chart, is_near) = window(mesh);
    let stride = ni.max(nj).div_ceil(MAX_LINES);
    let columns = || (0..ni).step_by(stride).chain([ni]);
    let rows = || (0..nj).step_by(stride).chain([nj]);
    let lines = rows()
        .map(|j| columns().map(|i| mesh.node(i, j)).collect::<Line>())
        .chain(columns().map(|i| rows().map(|j| mesh.node(i, j)).collect()));
    let near = lines.flat_map(|line| {
        line.split(|point| !is_near(point))
            .map(<[_]>::to_vec)
            .filter(|part| part.len() > 1)
            .collect::<Vec<_>>()
    });
    chart.add("mesh", Pen::Thin, colour(0), near.collect());
    chart.add("airfoil", Pen::Solid, INK, outline(mesh));
    let thinned = if stride > 1 {
        format!(" One line in {stride} is drawn.")
    } else {
        String::new()
    };
    chart.figure(
        "mesh",
        &format!("The mesh of {ni} by {nj} cells near the airfoil.{thinned}"),
    )
}

/// The Mach number at the node with this index: the mean of the four cells round it, across a seam or a wake cut too.
fn mach_at_node(mesh: &Mesh, solution: &Solution, node: usize) -> f64 {
    let [ni, nj] = mesh.cells();
    let wake = mesh.wake_cells();
    let i = node % (ni + 1);
    let j = node / (ni + 1);
    let sides = if wake == 0 {
        [(i + ni - 1) % ni, i % ni]
    } else {
        [i.saturating_sub(1), i.min(ni - 1)]
    };
    let below = |i: usize| {
        let is_on_wake_cut = j == 0 && !(wake..ni - wake).contains(&i);
        if is_on_wake_cut {
            ni - 1 - i
        } else {
            j.saturating_sub(1) * ni + i
        }
    };
    let cells = sides
        .into_iter()
        .flat_map(|i| [below(i), j.min(nj - 1) * ni + i]);
    0.25 * cells.map(|cell| solution.cells[cell].mach()).sum::<f64>()
}

/// Bands of equal Mach number near the airfoil, with the sonic line.
fn mach_figure(mesh: &Mesh, solution: &Solution) -> Result<Figure> {
    let [ni, _] = mesh.cells();
    let (mut chart, is_near) = window(mesh);
    let at_node = |k: usize| {
        if is_near(&mesh.nodes()[k]) {
            mach_at_node(mesh, solution, k)
        } else {
            f64::NAN
        }
    };
    let values: Vec<f64> = (0..mesh.nodes().len()).map(at_node).collect();
    let [bottom, top] = extremes(values.iter().copied().filter(|mach| mach.is_finite()));
    let step = STEPS
        .into_iter()
        .find(|step| (top - bottom) / step < MAX_BANDS)
        .unwrap_or(1.0);
    let first = (bottom / step) as usize;
    let last = (top / step) as usize;
    // Each level is painted over the one below it.
    for k in first..=last {
        let level = k as f64 * step;
        let share = (k - first) as f64 / (last - first).max(1) as f64;
        let label = significant(level, 4);
        chart.add(
            &label,
            Pen::Unseen,
            INK,
            contour(mesh.nodes(), &values, ni + 1, level),
        );
        chart.add(
            &label,
            Pen::Fill,
            colour_map(share),
            regions_above(mesh.nodes(), &values, ni + 1, level),
        );
    }
    chart.add(
        "sonic line",
        Pen::Bold,
        colour(1),
        contour(mesh.nodes(), &values, ni + 1, 1.0),
    );
    chart.add("", Pen::Fill, GREY, outline(mesh));
    chart.add("airfoil", Pen::Solid, INK, outline(mesh));
    chart.figure(
        "mach",
        &format!("The Mach number. Each colour runs from its value to {step} above that."),
    )
}

/// The mesh and, given a solution on it, the surface pressure and contours of the Mach number. Viscous flow adds
/// the skin friction and a profile of the boundary layer.
pub fn flow_figures(mesh: &Mesh, solution: Option<&Solution>) -> Result<Vec<Figure>> {
    let Some(solution) = solution else {
        return Ok(vec![mesh_figure(mesh)?]);
    };
    require!(
        solution.cells.len() == mesh.cells().iter().product::<usize>(),
        "the solution belongs to another mesh"
    );
    let mut pressure = along_the_chord(&solution.surface, "pressure coefficient", |point| point.cp);
    pressure.inverted = true;
    let mut figures = vec![
        mesh_figure(mesh)?,
        pressure.figure("pressure", "The pressure on the wall, with suction upward.")?,
        mach_figure(mesh, solution)?,
    ];
    figures.extend(viscous_figures(solution)?);
    Ok(figures)
}
