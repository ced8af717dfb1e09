//! Periodic operators with several unknowns in a cell: a user's own, finite elements, and discontinuous Galerkin.
//!
//! Start with [`BlockProblem`]. `stencil` holds its operator, and `elements` builds the built-in ones.

mod elements;
mod stencil;

pub use stencil::{BlockStencil, MAX_BLOCK_SIZE};

use super::discretisation::{Discretisation, LENGTH, MAX_ORDER, USUAL_CELLS};
use super::models::ModelParameters;
use super::spectrum::Spectrum;
use crate::Result;
use crate::error::{invalid, require};
use crate::numeric::eigen::eigenvalues;
use crate::numeric::largest;
use crate::scheme::Diagonal;
use faer::Mat;
use std::sync::{Arc, OnceLock};

/// A uniform field that grows by less than this share of the largest entry does so because the blocks were rounded.
const ROUNDING: f64 = 1e-3;

/// Growth of a uniform field below this share of the largest entry is round-off, and is left alone.
const ROUND_OFF: f64 = 1e-12;

/// A diagonal entry or a singular value counts as zero below this share of the largest.
const SINGULAR: f64 = 1e-14;

/// The A of du/dt + Au = 0 as blocks, with its coarse level.
#[derive(Clone, Debug)]
pub struct BlockProblem {
    operator: Arc<BlockStencil>,
    prolongation: Option<Arc<BlockStencil>>,
    preconditioner: Diagonal,
    cells: Option<usize>,
    notes: Vec<String>,
    /// The eigenvalues at all frequencies, which the analysis finds once.
    pub(crate) footprint: Arc<OnceLock<Spectrum>>,
}

impl BlockProblem {
    /// With a prolongation P, the coarse level has the same cells and the operator P^T A P. Without one it has cells of twice
    /// the size, and each unknown is transferred as a scalar is.
    pub fn new(mut operator: BlockStencil, prolongation: Option<BlockStencil>) -> Result<Self> {
        let [size, columns] = operator.shape();
        require!(
            size == columns,
            "the operator's blocks are {size} x {columns}; they must be square"
        );
        if let Some([rows, columns]) = prolongation.as_ref().map(BlockStencil::shape) {
            require!(
                rows == size && columns < rows,
                "the blocks are of unequal size: the prolongation's are {rows} x {columns}, and need the operator's {size} rows and fewer columns"
            );
        }
        let mut notes = Vec::new();
        let centre = operator.centre();
        if operator.is_symmetric() && (0..size).all(|i| centre[(i, i)] < 0.0) {
            operator = operator.map(|block| -block);
            let note = "the blocks have a negative diagonal, so they were taken as L in du/dt = Lu and negated";
            notes.push(note.into());
        }
        let uniform = eigenvalues(operator.sum().as_ref()).unwrap_or_default();
        let growth = largest(uniform.iter().map(|eigenvalue| -eigenvalue.re));
        if (ROUND_OFF..ROUNDING).contains(&(growth / operator.norm())) {
            operator = operator.plus(&BlockStencil::uniform(size, growth));
            notes.push(format!(
                "a uniform field would grow at the rate {growth:.1e}. That was taken for rounding, and added to \
                 the diagonal; fractions avoid it"
            ));
        }
        let mut problem = Self {
            operator: Arc::new(operator),
            prolongation: prolongation.map(Arc::new),
            preconditioner: Diagonal::None,
            cells: None,
            notes,
            footprint: Arc::default(),
        };
        if size > 1 && problem.prolongation.is_none() && problem.step_ratio() == 1.0 {
            let note = "the blocks do not sum to zero, so coarse grids reuse them unscaled; elements need a `prolongation`";
            problem.notes.push(note.into());
        }
        Ok(problem)
    }

    /// Continuous elements for the Laplacian. The coarse degree is half the fine one unless a lower one is given.
    pub(crate) fn laplacian(dim: usize, degree: usize, coarse: Option<usize>) -> Result<Self> {
        let operator = elements::laplacian(dim, degree)?;
        let coarse = coarse.or((degree > 1).then_some(degree / 2));
        Self::new(
            operator,
            coarse.map(|coarse| elements::interpolation(dim, degree, coarse)),
        )
    }

    /// Upwind discontinuous Galerkin for advection. The coarse degree is half the fine one unless a lower one is given.
    pub(crate) fn advection(
        parameters: &ModelParameters,
        degree: usize,
        coarse: Option<usize>,
    ) -> Result<Self> {
        let dim = parameters.dim;
        let operator = elements::advection(&parameters.velocity()[..dim], degree)?;
        let coarse = coarse.or((degree > 0).then_some(degree / 2));
        Self::new(
            operator,
            coarse.map(|coarse| elements::padding(dim, degree, coarse)),
        )
    }

    /// Makes advection one implicit Euler step of this length, on the domain of a scalar model.
    pub(crate) fn with_time_step(mut self, dt: f64) -> Self {
        let spacing = LENGTH / self.cells.unwrap_or(USUAL_CELLS) as f64;
        let inertia = BlockStencil::uniform(self.size(), spacing / dt);
        self.operator = Arc::new(self.operator.plus(&inertia));
        self.footprint = Arc::default();
        self
    }

    /// Sets the cells along each axis of the periodic grid on which it is solved.
    pub(crate) fn with_cells(mut self, cells: usize) -> Result<Self> {
        require!(
            cells >= 2,
            "a grid needs at least 2 cells a side, not {cells}"
        );
        self.cells = Some(cells);
        Ok(self)
    }

    /// Makes a scheme a polynomial in D^-1 A.
    pub fn with_preconditioner(mut self, preconditioner: Diagonal) -> Result<Self> {
        require!(
            preconditioner != Diagonal::L1Jacobi,
            "blocks take the preconditioner jacobi, block-jacobi or none"
        );
        self.preconditioner = preconditioner;
        self.footprint = Arc::default();
        let divisor = self.divisor();
        if preconditioner == Diagonal::Jacobi
            && let Some(unknown) =
                (0..self.size()).find(|&i| divisor[(i, i)].abs() <= SINGULAR * self.operator.norm())
        {
            return Err(invalid!(
                "Jacobi scaling divides by the diagonal, and unknown {} of a cell has a zero diagonal",
                unknown + 1
            ));
        }
        let values = divisor.singular_values().unwrap_or_default();
        require!(
            values
                .last()
                .is_some_and(|&least| least > SINGULAR * values[0]),
            "block-Jacobi inverts the diagonal block, at offset 0, and that is singular or zero"
        );
        Ok(self)
    }

    /// The same problem as a scalar one, if a cell has one unknown.
    pub(crate) fn as_scalar(&self) -> Option<Result<Discretisation>> {
        (self.size() == 1).then(|| Discretisation::from_stencil(&self.operator.entry(0, 0)))
    }

    pub(crate) fn operator(&self) -> &BlockStencil {
        &self.operator
    }

    pub(crate) fn prolongation(&self) -> Option<&BlockStencil> {
        self.prolongation.as_deref()
    }

    pub(crate) fn preconditioner(&self) -> Diagonal {
        self.preconditioner
    }

    /// The D of D^-1 A.
    pub(crate) fn divisor(&self) -> Mat<f64> {
        let centre = self.operator.centre();
        Mat::from_fn(self.size(), self.size(), |i, j| match self.preconditioner {
            Diagonal::BlockJacobi => centre[(i, j)],
            _ if i != j => 0.0,
            Diagonal::Jacobi => centre[(i, i)],
            Diagonal::None | Diagonal::L1Jacobi => 1.0,
        })
    }

    /// The unknowns of a cell.
    pub(crate) fn size(&self) -> usize {
        self.operator.shape()[0]
    }

    pub(crate) fn dim(&self) -> usize {
        self.prolongation()
            .map_or(1, BlockStencil::dim)
            .max(self.operator.dim())
    }

    pub(crate) fn cells(&self) -> Option<usize> {
        self.cells
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        self.operator.is_symmetric()
    }

    /// The factor by which doubling the cell size shrinks the operator: 2 to the lowest derivative order of its entries.
    pub(crate) fn step_ratio(&self) -> f64 {
        let size = self.size();
        let entries = (0..size * size).map(|k| self.operator.entry(k / size, k % size));
        let mut order = u32::MAX;
        for entry in entries.filter(|entry| !entry.is_empty()) {
            order = order.min(entry.derivative_order());
            if order == 0 {
                break;
            }
        }
        2f64.powi(order.min(MAX_ORDER) as i32)
    }

    pub(super) fn notes(&self) -> &[String] {
        &self.notes
    }
}
