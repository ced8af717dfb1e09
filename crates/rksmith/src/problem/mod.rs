//! What a scheme is designed for: discretisations, blocks, Euler cells, spectra, matrices, hierarchies, and the
//! multigrid cycle.
//!
//! Start with [`Problem`], which has a variant for each kind. `discretisation` holds the scalar equations that most of the
//! library works on, `models` the built-in ones, and `cycle` the description of a multigrid cycle.

mod blocks;
mod cholesky;
mod cycle;
mod definite;
mod discretisation;
mod euler;
mod extreme;
mod hierarchy;
mod matrix;
mod models;
mod reduced;
mod region;
mod spectrum;
mod stencil;
mod su2;
mod upwind;

pub use crate::scheme::cycle::{CoarseSolve, CycleKind, Krylov};
pub use blocks::{BlockProblem, BlockStencil, MAX_BLOCK_SIZE};
pub use cycle::{Cycle, Transfer};
pub(crate) use definite::CoarseLevel;
pub use definite::MatrixProblem;
pub use discretisation::{Discretisation, MAX_CELLS};
pub(crate) use discretisation::{Operator, USUAL_CELLS};
pub use euler::{CflDefinition, Dissipation, EulerCell, Preconditioner};
pub(crate) use hierarchy::{Divisor, HierarchyOptions, Level, NullSpace, Transfers};
pub use hierarchy::{Hierarchy, HierarchyLevel, HierarchyProblem, LinearMap};
pub use matrix::{MAX_MATRIX_SIZE, SparseMatrix};
pub use models::{DEFAULT_MU, Model, ModelParameters};
pub use spectrum::{MAX_EIGENVALUES, Spectrum};
pub use stencil::Stencil;
pub(crate) use stencil::Symmetry;
pub use su2::{Su2Cell, Wave};
pub(crate) use upwind::{ImplicitStencil, Upwind};

use crate::error::require;
use crate::limits;
use crate::scheme::Diagonal;
use crate::{Result, Scheme, Smoother};

/// Anything on which a scheme can be analysed or designed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Problem {
    /// A scalar equation on a uniform grid.
    Scalar(Discretisation),
    /// The 2D Euler equations, frozen in one cell.
    Euler(EulerCell),
    /// The eigenvalues of any linear operator.
    Spectrum(Spectrum),
    /// Several unknowns in each cell of a uniform grid.
    Blocks(BlockProblem),
    /// A symmetric positive definite matrix.
    Matrix(MatrixProblem),
    /// The levels of a user's multigrid solver.
    Hierarchy(HierarchyProblem),
}

impl From<BlockProblem> for Problem {
    fn from(blocks: BlockProblem) -> Self {
        Self::Blocks(blocks)
    }
}

impl From<MatrixProblem> for Problem {
    fn from(matrix: MatrixProblem) -> Self {
        Self::Matrix(matrix)
    }
}

impl From<Discretisation> for Problem {
    fn from(discretisation: Discretisation) -> Self {
        Self::Scalar(discretisation)
    }
}

impl From<EulerCell> for Problem {
    fn from(cell: EulerCell) -> Self {
        Self::Euler(cell)
    }
}

impl From<Spectrum> for Problem {
    fn from(spectrum: Spectrum) -> Self {
        Self::Spectrum(spectrum)
    }
}

impl Problem {
    /// The coefficient of fourth-difference dissipation, if the problem has one.
    pub fn mu(&self) -> Option<f64> {
        match self {
            Self::Scalar(discretisation) => discretisation.mu,
            Self::Euler(cell) => Some(cell.mu),
            _ => None,
        }
    }

    /// The same problem with another `mu`. A problem that has none is left as it is.
    pub fn with_mu(&self, mu: f64) -> Result<Self> {
        limits::MU.require("mu", mu)?;
        let mut problem = self.clone();
        match &mut problem {
            Self::Scalar(discretisation) => discretisation.mu = discretisation.mu.map(|_| mu),
            Self::Euler(cell) => cell.mu = mu,
            _ => {}
        }
        Ok(problem)
    }

    /// How the input was interpreted, and what else limits the figures for this problem.
    pub fn notes(&self) -> Vec<String> {
        match self {
            Self::Scalar(scalar) => scalar.notes().to_vec(),
            Self::Spectrum(spectrum) => spectrum.notes().to_vec(),
            Self::Blocks(blocks) => blocks.notes().to_vec(),
            Self::Matrix(matrix) => matrix.notes().to_vec(),
            Self::Hierarchy(hierarchy) => hierarchy.notes().to_vec(),
            Self::Euler(cell)
                if cell.is_block_jacobi() && cell.dissipation == Dissipation::Scalar =>
            {
                let note = "with scalar dissipation the diagonal block is a scalar, \
                            so block-Jacobi only rescales the time step";
                vec![note.into()]
            }
            Self::Euler(_) => Vec::new(),
        }
    }

    /// Refuses a scheme that has no meaning on this problem.
    pub(crate) fn require_fit(&self, scheme: &Scheme) -> Result<()> {
        match self {
            Self::Scalar(scalar) => return scalar.require_fit(scheme),
            Self::Spectrum(_) => {
                require!(
                    scheme.residual_smoothing().is_none(),
                    "residual smoothing needs frequencies, which a spectrum does not have"
                );
                require!(
                    scheme.implicit().is_none(),
                    "an implicit scheme needs a stencil to sweep over, which a spectrum does not have"
                );
            }
            Self::Euler(cell) => cell.preconditioner.require_fit(scheme)?,
            Self::Blocks(_) | Self::Matrix(_) | Self::Hierarchy(_) => {
                let coarse = scheme.on_level(1);
                require!(
                    [scheme, scheme.post_or_self(), coarse, coarse.post_or_self()]
                        .into_iter()
                        .all(Scheme::is_polynomial),
                    "{} takes only polynomial schemes: no betas, residual smoothing or implicit stages",
                    self.noun()
                );
            }
        }
        scheme.validate()
    }

    /// What a message calls this kind of problem.
    pub(crate) fn noun(&self) -> &'static str {
        match self {
            Self::Scalar(_) => "a scalar problem",
            Self::Euler(_) => "an Euler cell",
            Self::Spectrum(_) => "a spectrum",
            Self::Blocks(blocks) if blocks.prolongation().is_some() => {
                "a problem of blocks with a prolongation"
            }
            Self::Blocks(_) => "a problem of blocks",
            Self::Matrix(_) => "a matrix",
            Self::Hierarchy(_) => "a hierarchy",
        }
    }

    /// The dimension of its frequencies; 1 if it has none.
    pub(crate) fn dim(&self) -> usize {
        match self {
            Self::Scalar(scalar) => scalar.dim(),
            Self::Euler(_) => 2,
            Self::Blocks(blocks) => blocks.dim(),
            Self::Spectrum(_) | Self::Matrix(_) | Self::Hierarchy(_) => 1,
        }
    }

    /// Whether it brings its own coarse level, and so has two levels and no more.
    pub(crate) fn has_prolongation(&self) -> bool {
        match self {
            Self::Blocks(blocks) => blocks.prolongation().is_some(),
            Self::Matrix(matrix) => matrix.coarse().is_some(),
            _ => false,
        }
    }

    /// Whether Fourier analysis can predict its cycle.
    pub(crate) fn has_cycle(&self) -> bool {
        matches!(self, Self::Scalar(_) | Self::Blocks(_)) || self.has_prolongation()
    }

    /// Whether it has the high frequencies of a grid whose cells are doubled.
    pub(crate) fn has_frequencies(&self) -> bool {
        !matches!(
            self,
            Self::Spectrum(_) | Self::Matrix(_) | Self::Hierarchy(_)
        ) && !self.has_prolongation()
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        match self {
            Self::Scalar(scalar) => scalar.is_symmetric(),
            Self::Blocks(blocks) => blocks.is_symmetric(),
            Self::Matrix(_) => true,
            Self::Hierarchy(hierarchy) => hierarchy.is_symmetric(),
            Self::Euler(_) | Self::Spectrum(_) => false,
        }
    }

    /// Refuses a cycle that has no meaning on this problem.
    pub(crate) fn require_cycle(&self, cycle: &Cycle) -> Result<()> {
        cycle.validate(self.scalar())?;
        if let Self::Hierarchy(hierarchy) = self {
            return hierarchy.require_cycle(cycle);
        }
        let is_assembled = matches!(self, Self::Blocks(_) | Self::Matrix(_));
        require!(
            !is_assembled || cycle.coarse_model.is_none(),
            "{} takes no coarse model",
            self.noun()
        );
        require!(
            !self.has_prolongation() || cycle.solves(1),
            "a prolongation gives two levels, and the coarse one is solved directly"
        );
        Ok(())
    }

    /// A smoother on blocks or a matrix as a polynomial scheme, together with the problem to whose operator it applies.
    /// For Jacobi, that problem is scaled by its diagonal. `None` for any other classical smoother.
    pub(crate) fn as_polynomial(&self, smoother: &Smoother) -> Result<Option<(Self, Scheme)>> {
        smoother.validate()?;
        let damping = match smoother {
            Smoother::Multistage(scheme) => {
                return self
                    .require_fit(scheme)
                    .map(|()| Some((self.clone(), Scheme::clone(scheme))));
            }
            Smoother::Jacobi(damping) => *damping,
            _ => return Ok(None),
        };
        let scaled = match self.clone() {
            Self::Blocks(blocks) if blocks.preconditioner() == Diagonal::None => {
                blocks.with_preconditioner(Diagonal::Jacobi)?.into()
            }
            Self::Matrix(matrix) if matrix.preconditioner() == Diagonal::None => matrix
                .with_preconditioner(Diagonal::Jacobi, &crate::Silent)?
                .into(),
            scaled => scaled,
        };
        Ok(Some((scaled, Scheme::from_gamma(&[damping])?)))
    }

    pub(crate) fn hierarchy(&self) -> Option<&HierarchyProblem> {
        if let Self::Hierarchy(hierarchy) = self {
            Some(hierarchy)
        } else {
            None
        }
    }

    pub(crate) fn scalar(&self) -> Option<&Discretisation> {
        if let Self::Scalar(discretisation) = self {
            Some(discretisation)
        } else {
            None
        }
    }
}
