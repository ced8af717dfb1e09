//! Structured meshes round one airfoil.
//!
//! Start with [`Mesh`], which [`generate`] makes round an [`airfoil`] and [`import`] makes from given nodes. The solver
//! sees each level as a [`geometry`], and keeps its values in the arrays of [`field`].

pub(super) mod airfoil;
mod conformal;
pub(super) mod field;
mod generate;
pub(super) mod geometry;
mod import;
mod naca;

pub use generate::MeshOptions;

use crate::Result;
use crate::error::{invalid, named_enum, require, require_memory};
use crate::problem::MAX_CELLS;

named_enum! {
    /// How a mesh closes behind the airfoil.
    Topology, "topology" {
        /// Its first line runs in along the wake, round the airfoil and out again.
        C = "c",
        /// Its lines close on themselves.
        O = "o",
    }
}

/// The fewest cells that a level can have, round the airfoil and away from it.
const COARSEST: [usize; 2] = [8, 2];

/// A coarsest level with this many times [`COARSEST`] cells each way gets a warning.
const LARGE_COARSEST_FACTOR: usize = 4;

/// The end of the note on stretched cells, by which [`Mesh::viscous_notes`] recognises it.
const STRETCHED: &str = "as for a viscous flow; expect slow convergence";

/// A mesh whose index i runs clockwise round the airfoil, and j outward. No cell is folded.
#[derive(Clone, Debug)]
pub struct Mesh {
    cells: [usize; 2],
    nodes: Vec<[f64; 2]>,
    wake: usize,
    chord: f64,
    quarter_chord: [f64; 2],
    notes: Vec<String>,
}

/// An estimate of the memory that an explicit, inviscid run needs for each of the [`padded_cells`].
pub(super) const INVISCID_BYTES_PER_CELL: usize = 450;

/// The number of cells with room for ghosts and for the padding of each line, for estimates of memory.
pub(super) fn padded_cells([ni, nj]: [usize; 2]) -> usize {
    (ni + 24) * (nj + 4)
}

/// Refuses a mesh that is too small, too large, or would not fit in memory.
fn require_cells([ni, nj]: [usize; 2]) -> Result<()> {
    require!(
        ni >= COARSEST[0] && nj >= COARSEST[1],
        "a mesh needs at least 8x2 cells, not {ni}x{nj}"
    );
    require!(
        ni.saturating_mul(nj) <= MAX_CELLS,
        "a mesh of {ni}x{nj} cells is beyond the limit of 2^26 = {MAX_CELLS} cells"
    );
    require_memory(
        format_args!("a mesh of {ni}x{nj} cells"),
        padded_cells([ni, nj]) * INVISCID_BYTES_PER_CELL,
    )
}

impl Mesh {
    /// Refuses cells that are turned over, or whose edges cross.
    fn checked(self) -> Result<Self> {
        let folded = |&(i, j): &(usize, usize)| {
            let corners = [
                self.node(i, j),
                self.node(i + 1, j),
                self.node(i + 1, j + 1),
                self.node(i, j + 1),
            ];
            let convex = |k: usize| {
                let [a, b, c] = [k, k + 1, k + 2].map(|k| corners[k % 4]);
                (b[0] - a[0]) * (c[1] - b[1]) > (b[1] - a[1]) * (c[0] - b[0])
            };
            !(self.volume(i, j) > 0.0 && (0..4).filter(|&k| convex(k)).count() >= 3)
        };
        let mut folded = (0..self.cells[1])
            .flat_map(|j| (0..self.cells[0]).map(move |i| (i, j)))
            .filter(folded);
        if let Some((i, j)) = folded.next() {
            let [x, y] = self.node(i, j);
            let count = 1 + folded.count();
            return Err(invalid!(
                "the mesh is folded at cell ({}, {}), near x = {x:.5}, y = {y:.5}; folded cells in all: {count}",
                i + 1,
                j + 1
            ));
        }
        Ok(self)
    }

    /// The numbers of cells round the airfoil and away from it.
    pub fn cells(&self) -> [usize; 2] {
        self.cells
    }

    /// The x and y of every node, i fastest.
    pub fn nodes(&self) -> &[[f64; 2]] {
        &self.nodes
    }

    pub(crate) fn node(&self, i: usize, j: usize) -> [f64; 2] {
        self.nodes[j * (self.cells[0] + 1) + i]
    }

    /// The signed area of a cell, from its diagonals.
    pub(super) fn volume(&self, i: usize, j: usize) -> f64 {
        let [a, b, c, d] = [
            self.node(i, j),
            self.node(i + 1, j),
            self.node(i + 1, j + 1),
            self.node(i, j + 1),
        ];
        0.5 * ((c[0] - a[0]) * (d[1] - b[1]) - (c[1] - a[1]) * (d[0] - b[0]))
    }

    /// C or O.
    pub fn topology(&self) -> Topology {
        if self.wake > 0 {
            Topology::C
        } else {
            Topology::O
        }
    }

    /// The cells on each side of the wake cut; 0 on an O-mesh.
    pub fn wake_cells(&self) -> usize {
        self.wake
    }

    pub(crate) fn chord(&self) -> f64 {
        self.chord
    }

    pub(crate) fn quarter_chord(&self) -> [f64; 2] {
        self.quarter_chord
    }

    /// The least distance from the quarter chord to the outer boundary, in chords.
    pub(crate) fn farfield(&self) -> f64 {
        let [ni, nj] = self.cells;
        let [x0, y0] = self.quarter_chord;
        let distances = (0..=ni)
            .map(|i| self.node(i, nj))
            .map(|[x, y]| (x - x0).hypot(y - y0));
        distances.fold(f64::INFINITY, f64::min) / self.chord
    }

    /// How the input was interpreted, where that may surprise.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The notes that apply to a viscous flow, which needs its cells stretched.
    pub(crate) fn viscous_notes(&self) -> impl Iterator<Item = &String> {
        self.notes.iter().filter(|note| !note.ends_with(STRETCHED))
    }

    /// Why the cells cannot be merged `times` times, if they cannot.
    pub(super) fn coarsening_obstacle(&self, times: usize) -> Option<String> {
        let counts = [
            (self.cells[0], COARSEST[0], "in i"),
            (self.cells[1], COARSEST[1], "in j"),
            (self.wake, 0, "along the wake"),
        ];
        let (count, _, place) = counts.into_iter().find(|&(count, least, _)| {
            !count.is_multiple_of(1 << times) || count >> times < least
        })?;
        let how_often = if times == 1 {
            "at all".into()
        } else {
            format!("{times} times")
        };
        Some(format!(
            "its {count} cells {place} cannot be halved {how_often}"
        ))
    }

    /// The most multigrid levels that the mesh allows.
    pub fn max_levels(&self) -> usize {
        (1..)
            .find(|&times| self.coarsening_obstacle(times).is_some())
            .unwrap_or(1)
    }

    /// A warning if the coarsest level is so large that multigrid cannot do its work.
    pub(super) fn coarsening_warning(&self) -> Option<String> {
        let levels = self.max_levels();
        let large = self
            .cells
            .iter()
            .zip(COARSEST)
            .all(|(count, least)| count >> (levels - 1) >= LARGE_COARSEST_FACTOR * least);
        let obstacle = self.coarsening_obstacle(levels).filter(|_| large)?;
        Some(format!(
            "the mesh cannot be coarsened beyond level {levels}, since {obstacle}; expect slow convergence"
        ))
    }
}
