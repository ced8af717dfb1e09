//! Writing a flow run's history, surface, polar, solution and mesh for other programs.

use super::file::write_file;
use crate::Result;
use crate::error::require;
use crate::flow::{CellState, FlowRun, Mesh, Solution, Topology};
use std::fmt::Write;
use std::path::Path;

/// Writes the cycle, the work units, the density residual and that of any turbulence model as CSV.
pub fn write_history(path: &Path, run: &FlowRun) -> Result<()> {
    let more = if run.turbulence_history.is_empty() {
        ""
    } else {
        ",turbulence_residual"
    };
    let mut text = format!("cycle,work_units,residual{more}\n");
    for (cycle, (work, residual)) in run.work_history.iter().zip(&run.history).enumerate() {
        _ = write!(text, "{cycle},{work},{residual:e}");
        if let Some(residual) = run.turbulence_history.get(cycle) {
            _ = write!(text, ",{residual:e}");
        }
        text.push('\n');
    }
    write_file(path, text)
}

/// Writes the cycle and the coefficients of lift, drag and moment as CSV.
pub(crate) fn write_forces(path: &Path, run: &FlowRun) -> Result<()> {
    let mut text = String::from("cycle,cl,cd,cm\n");
    let rows = run
        .cl_history
        .iter()
        .zip(&run.cd_history)
        .zip(&run.cm_history);
    for (cycle, ((cl, cd), cm)) in rows.enumerate() {
        _ = writeln!(text, "{cycle},{cl:?},{cd:?},{cm:?}");
    }
    write_file(path, text)
}

/// Writes x, y, the pressure coefficient and any skin friction of each wall face as CSV.
pub fn write_surface(path: &Path, solution: &Solution) -> Result<()> {
    let more = if solution.boundary_layer.is_some() {
        ",cf"
    } else {
        ""
    };
    let mut text = format!("x,y,cp{more}\n");
    for point in &solution.surface {
        _ = write!(text, "{:?},{:?},{:?}", point.x, point.y, point.cp);
        if let Some(cf) = point.cf {
            _ = write!(text, ",{cf:?}");
        }
        text.push('\n');
    }
    write_file(path, text)
}

/// Writes the forces at each angle of attack as CSV. What a run does not have is left empty.
pub(crate) fn write_polar<'a>(
    path: &Path,
    runs: impl IntoIterator<Item = (f64, &'a FlowRun)>,
) -> Result<()> {
    let mut text = String::from("aoa,cl,cd,cm,cd_pressure,cd_friction,outcome,cycles\n");
    for (aoa, run) in runs {
        let forces = [run.cl, run.cd, run.cm, run.cd_pressure, run.cd_friction];
        let forces = forces.map(|force| force.map_or(String::new(), |force| format!("{force:?}")));
        _ = writeln!(
            text,
            "{aoa:?},{},{},{}",
            forces.join(","),
            run.outcome,
            run.total_cycles
        );
    }
    write_file(path, text)
}

/// Writes density, pressure, Mach number, velocity and any eddy viscosity as a legacy VTK structured grid.
pub fn write_vtk(path: &Path, mesh: &Mesh, solution: &Solution) -> Result<()> {
    let [ni, nj] = mesh.cells();
    let cells = &solution.cells;
    require!(
        cells.len() == ni * nj,
        "the solution belongs to another mesh"
    );
    let mut text =
        String::from("# vtk DataFile Version 3.0\nrksmith flow\nASCII\nDATASET STRUCTURED_GRID\n");
    _ = writeln!(
        text,
        "DIMENSIONS {} {} 1\nPOINTS {} double",
        ni + 1,
        nj + 1,
        mesh.nodes().len()
    );
    mesh.nodes()
        .iter()
        .for_each(|[x, y]| _ = writeln!(text, "{x:?} {y:?} 0"));
    // Readers take only the first SCALARS by default, but every array of a FIELD.
    let eddy = &solution.eddy_viscosity;
    let arrays = if eddy.is_empty() { 4 } else { 5 };
    _ = writeln!(text, "CELL_DATA {}\nFIELD flow {arrays}", cells.len());
    let scalars: [fn(&CellState) -> f64; 3] =
        [|cell| cell.density, |cell| cell.pressure, CellState::mach];
    for (name, value) in ["density", "pressure", "mach"].into_iter().zip(scalars) {
        _ = writeln!(text, "{name} 1 {} double", cells.len());
        cells
            .iter()
            .for_each(|cell| _ = writeln!(text, "{:?}", value(cell)));
    }
    _ = writeln!(text, "velocity 3 {} double", cells.len());
    cells
        .iter()
        .for_each(|cell| _ = writeln!(text, "{:?} {:?} 0", cell.velocity[0], cell.velocity[1]));
    if !eddy.is_empty() {
        _ = writeln!(text, "eddy_viscosity 1 {} double", eddy.len());
        eddy.iter()
            .for_each(|value| _ = writeln!(text, "{value:?}"));
    }
    write_file(path, text)
}

/// The element types that SU2 takes over from VTK.
const SU2_LINE: u8 = 3;
const SU2_QUADRILATERAL: u8 = 9;

/// The distinct points of a mesh, in which the two sides of the seam or wake cut are one.
struct Su2Points {
    /// The number of the point at each node of the mesh.
    numbers: Vec<usize>,
    /// The lines of the file that list the points.
    lines: String,
    count: usize,
}

fn su2_points(mesh: &Mesh) -> Su2Points {
    let [ni, nj] = mesh.cells();
    let wake = mesh.wake_cells();
    let is_c = mesh.topology() == Topology::C;
    let mut numbers = Vec::new();
    let mut lines = String::new();
    let mut count = 0;
    for (i, j) in (0..=nj).flat_map(|j| (0..=ni).map(move |i| (i, j))) {
        let repeats_earlier_node = i >= ni - wake && (j == 0 || !is_c);
        if repeats_earlier_node {
            numbers.push(numbers[j * (ni + 1) + ni - i]);
        } else {
            let [x, y] = mesh.node(i, j);
            _ = writeln!(lines, "{x:?} {y:?} {count}");
            numbers.push(count);
            count += 1;
        }
    }
    Su2Points {
        numbers,
        lines,
        count,
    }
}

/// Writes the mesh in SU2's format, with the seam or wake cut closed and the markers `airfoil` and `farfield`.
pub fn write_su2_mesh(path: &Path, mesh: &Mesh) -> Result<()> {
    let [ni, nj] = mesh.cells();
    let wake = mesh.wake_cells();
    let Su2Points {
        numbers,
        lines,
        count,
    } = su2_points(mesh);
    let at = |i: usize, j: usize| numbers[j * (ni + 1) + i];
    let mut text = format!("NDIME= 2\nNELEM= {}\n", ni * nj);
    for (i, j) in (0..nj).flat_map(|j| (0..ni).map(move |i| (i, j))) {
        _ = writeln!(
            text,
            "{SU2_QUADRILATERAL} {} {} {} {} {}",
            at(i, j),
            at(i + 1, j),
            at(i + 1, j + 1),
            at(i, j + 1),
            j * ni + i
        );
    }
    _ = writeln!(text, "NPOIN= {count}\n{lines}NMARK= 2");
    let wall: Vec<_> = (wake..ni - wake)
        .map(|i| [at(i, 0), at(i + 1, 0)])
        .collect();
    let mut outer: Vec<_> = (0..ni).map(|i| [at(i + 1, nj), at(i, nj)]).collect();
    if mesh.topology() == Topology::C {
        // The two ends of a C-mesh are far field too.
        outer.extend((0..nj).flat_map(|j| [[at(0, j + 1), at(0, j)], [at(ni, j), at(ni, j + 1)]]));
    }
    for (tag, edges) in [("airfoil", wall), ("farfield", outer)] {
        _ = writeln!(text, "MARKER_TAG= {tag}\nMARKER_ELEMS= {}", edges.len());
        edges
            .iter()
            .for_each(|[a, b]| _ = writeln!(text, "{SU2_LINE} {a} {b}"));
    }
    write_file(path, text)
}
