//! The mesh and the flow near the airfoil.

use super::Figure;
use super::chart::{Chart, INK, Line, Pen, colour};
use super::contour::contour;
use crate::Result;
use crate::error::require;
use crate::flow::{Mesh, Solution};
use crate::numeric::largest;
use plotters::style::RGBColor;

/// The most mesh lines that are drawn along each axis.
const MAX_LINES: usize = 160;

/// From dark blue to yellow with rising lightness, so that it reads without colour too.
fn ramp(share: f64) -> RGBColor {
    let stops = [
        [48.0, 18.0, 110.0],
        [30.0, 140.0, 145.0],
        [235.0, 190.0, 20.0],
    ];
    let (low, part) = if share < 0.5 {
        (0, 2.0 * share)
    } else {
        (1, 2.0 * share - 1.0)
    };
    let [r, g, b] =
        [0, 1, 2].map(|k| (stops[low][k] + part * (stops[low + 1][k] - stops[low][k])) as u8);
    RGBColor(r, g, b)
}

/// An empty chart of the airfoil's neighbourhood, and a test for being near enough to matter.
fn window(mesh: &Mesh) -> (Chart, impl Fn(&[f64; 2]) -> bool) {
    let ([x, y], chord, mut chart) = (mesh.quarter_chord(), mesh.chord(), Chart::new("x", "y"));
    chart.limits = [
        Some([x - 0.8 * chord, x + 1.4 * chord]),
        Some([y - 0.6 * chord, y + 0.88 * chord]),
    ];
    chart.equal_aspect = true;
    (chart, move |point: &[f64; 2]| {
        (point[0] - x).hypot(point[1] - y) < 2.6 * chord
    })
}

fn outline(mesh: &Mesh) -> Vec<Line> {
    vec![
        (mesh.wake_cells()..=mesh.cells()[0] - mesh.wake_cells())
            .map(|i| mesh.node(i, 0))
            .collect(),
    ]
}

fn mesh_figure(mesh: &Mesh) -> Result<Figure> {
    let ([ni, nj], (mut chart, is_near)) = (mesh.cells(), window(mesh));
    let stride = ni.max(nj).div_ceil(MAX_LINES);
    let (columns, rows) = (
        || (0..ni).step_by(stride).chain([ni]),
        || (0..nj).step_by(stride).chain([nj]),
    );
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

fn mach_figure(mesh: &Mesh, solution: &Solution) -> Result<Figure> {
    let ([ni, nj], wake, (mut chart, is_near)) = (mesh.cells(), mesh.wake_cells(), window(mesh));
    let at_node = |k: usize| {
        let (i, j) = (k % (ni + 1), k / (ni + 1));
        let sides = if wake == 0 {
            [(i + ni - 1) % ni, i % ni]
        } else {
            [i.max(1) - 1, i.min(ni - 1)]
        };
        let below = |i: usize| {
            if j == 0 && !(wake..ni - wake).contains(&i) {
                ni - 1 - i
            } else {
                (j.max(1) - 1) * ni + i
            }
        };
        let cells = sides
            .into_iter()
            .flat_map(|i| [below(i), j.min(nj - 1) * ni + i]);
        if is_near(&mesh.nodes()[k]) {
            0.25 * cells.map(|cell| solution.cells[cell].mach()).sum::<f64>()
        } else {
            f64::NAN
        }
    };
    let values: Vec<f64> = (0..mesh.nodes().len()).map(at_node).collect();
    let top = largest(values.iter().copied().filter(|mach| mach.is_finite()));
    let step = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2]
        .into_iter()
        .find(|step| top / step < 36.0)
        .unwrap_or(0.5);
    let count = (top / step) as usize;
    // Several levels share a colour, so that the legend can name them all.
    for levels in (1..=count)
        .collect::<Vec<_>>()
        .chunks(count.div_ceil(6).max(1))
    {
        let [first, last] = [levels[0], levels[levels.len() - 1]].map(|k| k as f64 * step);
        let lines = levels
            .iter()
            .flat_map(|&k| contour(mesh.nodes(), &values, ni + 1, k as f64 * step));
        chart.add(
            &format!("{first:.3} to {last:.3}"),
            Pen::Solid,
            ramp(0.5 * (first + last) / top),
            lines.collect(),
        );
    }
    chart.add(
        "sonic line",
        Pen::Bold,
        colour(1),
        contour(mesh.nodes(), &values, ni + 1, 1.0),
    );
    chart.add("airfoil", Pen::Solid, INK, outline(mesh));
    chart.figure(
        "mach",
        &format!("Contours of the Mach number, {step} apart."),
    )
}

/// The mesh and, given a solution on it, the surface pressure and contours of the Mach number.
pub fn flow_figures(mesh: &Mesh, solution: Option<&Solution>) -> Result<Vec<Figure>> {
    let Some(solution) = solution else {
        return Ok(vec![mesh_figure(mesh)?]);
    };
    require!(
        solution.cells.len() == mesh.cells().iter().product::<usize>(),
        "the solution belongs to another mesh"
    );
    let points: Line = solution
        .surface
        .iter()
        .map(|point| [point.x, point.cp])
        .collect();
    let nose = (0..points.len())
        .min_by(|&a, &b| points[a][0].total_cmp(&points[b][0]))
        .unwrap_or(0);
    let mut pressure = Chart::new("x", "pressure coefficient");
    pressure.inverted = true;
    pressure.add(
        "upper surface",
        Pen::Solid,
        colour(0),
        vec![points[nose..].to_vec()],
    );
    pressure.add(
        "lower surface",
        Pen::Dashed,
        colour(1),
        vec![points[..=nose].to_vec()],
    );
    Ok(vec![
        mesh_figure(mesh)?,
        pressure.figure("pressure", "The pressure on the wall, with suction upward.")?,
        mach_figure(mesh, solution)?,
    ])
}
