//! The settings that describe a problem.

use super::operators::blocks_source;
use crate::error::{Choices, invalid};
use crate::problem::{
    CflDefinition, Dissipation, Hierarchy, Model, Preconditioner, SparseMatrix, Wave,
};
use crate::scheme::CflConvention;
use crate::study::request::read::{
    counts, evenly, geometrically, name, number, path, range, stencil, whole,
};
use crate::study::request::settings;
use crate::{Error, Problem, Result};
use std::path::PathBuf;
use std::sync::Arc;

/// A built-in problem.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ModelName {
    /// The 2D Euler equations, frozen in one cell.
    Euler,
    /// One wave of SU2's JST scheme.
    Su2,
    /// Upwind discontinuous Galerkin for advection.
    Dg,
    /// A scalar equation.
    #[serde(untagged)]
    Scalar(Model),
}

impl From<Model> for ModelName {
    fn from(model: Model) -> Self {
        Self::Scalar(model)
    }
}

impl std::str::FromStr for ModelName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "euler" => Ok(Self::Euler),
            "su2" => Ok(Self::Su2),
            "dg" => Ok(Self::Dg),
            name => name
                .parse()
                .map(Self::Scalar)
                .map_err(|error| invalid!("{error}, euler, su2, dg")),
        }
    }
}

impl Choices for ModelName {
    fn choices() -> Vec<&'static str> {
        [Model::choices(), vec!["euler", "su2", "dg"]].concat()
    }
}

settings! {
    /// The problem. The flow solver takes its Mach number and its dissipation from here too.
    ProblemSettings, "Problem" {
        /// u1, u2, k3, jst, central-lax, convection-diffusion, poisson, dg, euler or su2.
        model: Option<ModelName> = name("MODEL"),
        /// offset:coefficient entries of A in du/dt + Au = 0, such as -1:-1,0:1 or (0,0):2,(-1,0):-1,(0,-1):-1.
        stencil: Option<String> = stencil("STENCIL"),
        /// The dissipative part, which makes `stencil` the convective part.
        dissipation_stencil: Option<String> = stencil("STENCIL"),
        /// Eigenvalues of L in du/dt = Lu, as text or .npy.
        spectrum: Option<PathBuf> = path("FILE"),
        /// That L, or the symmetric definite A of Au = b: as .mtx, .mtx.gz, SciPy's .npz or PETSc's binary format.
        matrix: Option<PathBuf> = path("FILE"),
        /// The matrix's prolongation, in the same format. It gives the true two-level cycle, and makes an unsymmetric
        /// matrix a hierarchy.
        prolongation: Option<PathBuf> = path("FILE"),
        /// The part of the matrix's spectrum to damp, in shares of its largest eigenvalue. Default for smoothing: 0.1..1.
        interval: Option<(f64, f64)> = range("LOW..HIGH"),
        /// A folder with the levels of your multigrid solver: A0.mtx, P0.mtx, P1.mtx and so on. `design` takes several.
        hierarchy: Vec<PathBuf> = path("DIR"),
        /// The rows in a block of a hierarchy's block-Jacobi; a list gives each level its own.
        block_size: Option<Vec<usize>> = counts("N") in BLOCK_SIZE,
        /// An operator with several unknowns in a cell, and its prolongation, as JSON or TOML.
        blocks: Option<String> = blocks_source("FILE"),
        /// The degree of the elements: continuous ones for poisson, discontinuous ones for dg.
        degree: Option<usize> = whole("P") in DEGREE,
        /// The degree of their coarse level. Default: half, rounded down.
        coarse_degree: Option<usize> = whole("Q") in DEGREE,
        /// The dissipation coefficient. Default: the scheme's, or 1/32; central-lax 1/8; su2 0.02.
        mu: Option<f64> = number("X") in MU,
        /// The Mach number; a list, or LOW..HIGH:COUNT, where several are allowed.
        mach: Option<Vec<f64>> = evenly("X") in CELL_MACH,
        /// The flow angle, or several: from the x axis for euler and su2, from the y axis for the others.
        angle: Option<Vec<f64>> = evenly("DEG"),
        /// dx / dy, or several.
        aspect_ratio: Option<Vec<f64>> = geometrically("X"),
        /// Makes an Euler cell viscous: the flow's speed times dy, over the kinematic viscosity. `design` takes several.
        cell_reynolds: Option<Vec<f64>> = geometrically("X") in CELL_REYNOLDS,
        /// scalar or matrix. Default: scalar; matrix with block-Jacobi, and in turbulent flow.
        dissipation: Option<Dissipation> = name("KIND"),
        /// none, jacobi, l1-jacobi or block-jacobi; for the Euler equations none, block-jacobi, turkel or combined. Default:
        /// none; jacobi for a hierarchy.
        preconditioner: Option<Preconditioner> = name("KIND"),
        /// With matrix dissipation, the least wave speed as a share of the largest. Default: 0.
        entropy_fix: Option<f64> = number("X") in ENTROPY_FIX,
        /// eigenvalue or sum. Default: eigenvalue; in the flow solver, sum.
        cfl_definition: Option<CflDefinition> = name("NAME"),
        /// The wave that su2 models: acoustic or entropy. Default: acoustic.
        wave: Option<Wave> = name("KIND"),
        /// 1, 2 or 3. Default: 1, or 2 with `angle`.
        dim: Option<usize> = whole("N") in DIMENSION,
        /// Physical diffusion, on a domain of length 2.
        viscosity: Option<f64> = number("X") in VISCOSITY,
        /// Makes the problem one implicit Euler step of this length.
        dt: Option<f64> = number("X") in TIME_STEP,
        /// The cells along each axis. Default: 128; 32 in 3D; fewer when large blocks are solved.
        cells: Option<usize> = whole("N"),
    }
    held {
        /// A problem in memory, in place of a model, a stencil or a file. It is not serialised.
        held: Option<Problem>,
        /// A matrix in memory, in place of `matrix`.
        held_matrix: Option<Arc<SparseMatrix>>,
        /// Its prolongation in memory.
        held_prolongation: Option<Arc<SparseMatrix>>,
        /// Hierarchies in memory, beside any in `hierarchy`.
        held_hierarchies: Vec<Hierarchy>,
    }
}

impl From<ModelName> for ProblemSettings {
    fn from(model: ModelName) -> Self {
        Self {
            model: Some(model),
            ..Self::default()
        }
    }
}

impl From<Model> for ProblemSettings {
    fn from(model: Model) -> Self {
        ModelName::from(model).into()
    }
}

impl From<Problem> for ProblemSettings {
    fn from(problem: Problem) -> Self {
        Self {
            held: Some(problem),
            ..Self::default()
        }
    }
}

impl From<SparseMatrix> for ProblemSettings {
    fn from(matrix: SparseMatrix) -> Self {
        Self {
            held_matrix: Some(Arc::new(matrix)),
            ..Self::default()
        }
    }
}

impl From<Hierarchy> for ProblemSettings {
    fn from(hierarchy: Hierarchy) -> Self {
        Self {
            held_hierarchies: vec![hierarchy],
            ..Self::default()
        }
    }
}

impl ProblemSettings {
    pub(in crate::study) fn has_data_in_memory(&self) -> bool {
        self.held.is_some()
            || self.held_matrix.is_some()
            || self.held_prolongation.is_some()
            || !self.held_hierarchies.is_empty()
    }

    pub(super) fn has_hierarchy(&self) -> bool {
        !self.hierarchy.is_empty() || !self.held_hierarchies.is_empty()
    }

    /// Whether the problem is a hierarchy, or a matrix with a prolongation, which can be one.
    pub(in crate::study) fn has_own_levels(&self) -> bool {
        let is_held = matches!(self.held, Some(Problem::Hierarchy(_)));
        is_held
            || self.has_hierarchy()
            || self.prolongation.is_some()
            || self.held_prolongation.is_some()
    }

    pub(in crate::study) fn convention(&self) -> CflConvention {
        match self.model {
            Some(ModelName::Su2) => CflConvention::Su2,
            _ => CflConvention::Standard,
        }
    }

    /// The dissipation that was given, or that the preconditioner implies: a scalar diagonal block would do nothing.
    pub(in crate::study) fn dissipation_for(
        &self,
        preconditioner: Preconditioner,
    ) -> Option<Dissipation> {
        let implied = preconditioner
            .is_block_jacobi()
            .then_some(Dissipation::Matrix);
        self.dissipation.or(implied)
    }
}
