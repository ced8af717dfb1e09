//! Arrays in both directions, as the bytes of native doubles.

use crate::hierarchy::{Cause, HeldHierarchy};
use rksmith::problem::{Discretisation, SparseMatrix, Spectrum, Stencil};
use rksmith::study::{FlowResult, ProblemSettings};
use rksmith::{Complex64, Result};
use std::sync::Arc;

/// An array that stands for a keyword.
#[derive(pyo3::FromPyObject)]
pub(crate) struct Held {
    /// `spectrum`, `symbol`, `matrix`, `prolongation`, `hierarchy` or `airfoil`.
    pub(crate) keyword: String,
    /// The rows and columns of a matrix.
    shape: (usize, usize),
    data: pyo3::pybacked::PyBackedBytes,
    /// A hierarchy has this in place of data.
    hierarchy: Option<HeldHierarchy>,
}

pub(crate) fn numbers(data: &[u8]) -> impl Iterator<Item = f64> {
    data.as_chunks::<8>()
        .0
        .iter()
        .map(|&number| f64::from_ne_bytes(number))
}

fn rows<const N: usize>(data: &[u8]) -> impl Iterator<Item = [f64; N]> {
    let rows = data.as_chunks::<8>().0.as_chunks::<N>().0;
    rows.iter().map(|row| row.map(f64::from_ne_bytes))
}

/// From rows that hold an entry's row and column, and its real and imaginary part.
pub(crate) fn matrix(shape: (usize, usize), entries: &[u8]) -> Result<Arc<SparseMatrix>> {
    let mut matrix = SparseMatrix::rectangular(shape.0, shape.1)?;
    for [row, column, re, im] in rows(entries) {
        matrix.add(row as usize, column as usize, Complex64::new(re, im))?;
    }
    Ok(Arc::new(matrix))
}

impl Held {
    /// The numbers, in rows of `N`.
    pub(crate) fn rows<const N: usize>(&self) -> impl Iterator<Item = [f64; N]> {
        rows(&self.data)
    }

    /// Puts it among a problem's settings, if it belongs there.
    pub(crate) fn lend(&self, settings: &mut ProblemSettings, cause: &Cause) -> Result<()> {
        if let Some(held) = &self.hierarchy {
            settings.held_hierarchies.push(held.hierarchy(cause)?);
        }
        let values = || Vec::from_iter(self.rows().map(|[re, im]| Complex64::new(re, im)));
        match self.keyword.as_str() {
            "spectrum" => settings.held = Some(Spectrum::new(values())?.into()),
            "symbol" => {
                settings.held =
                    Some(Discretisation::from_stencil(&Stencil::from_symbol(&values())?)?.into())
            }
            "matrix" => settings.held_matrix = Some(matrix(self.shape, &self.data)?),
            "prolongation" => settings.held_prolongation = Some(matrix(self.shape, &self.data)?),
            _ => {}
        }
        Ok(())
    }
}

pub(crate) fn bytes(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    numbers.into_iter().flat_map(f64::to_ne_bytes).collect()
}

pub(crate) fn complex(values: Vec<Complex64>) -> Vec<u8> {
    bytes(values.into_iter().flat_map(|z| [z.re, z.im]))
}

/// The cells along each axis, then the x and y of every node, then every cell's state with any eddy viscosity.
/// Empty if the run diverged.
pub(crate) fn field(result: &FlowResult) -> Vec<u8> {
    let Some(solution) = &result.runs[0].flow.solution else {
        return Vec::new();
    };
    let shape = result.mesh.cells().map(|count| count as f64);
    let nodes = result.mesh.nodes().iter().flatten().copied();
    let cells = solution.cells.iter().enumerate().flat_map(|(k, cell)| {
        let [u, v] = cell.velocity;
        [cell.density, u, v, cell.pressure, cell.mach()]
            .into_iter()
            .chain(solution.eddy_viscosity.get(k).copied())
    });
    bytes(shape.into_iter().chain(nodes).chain(cells))
}
