//! The state and the discretisation of one cell of a 2D Euler solver.

use super::DEFAULT_MU;
use super::models::sin_cos_degrees;
use crate::Result;
use crate::error::{named_enum, require, require_within};
use crate::limits;

/// The least Mach number for a preconditioner that is singular at Mach 0.
const LEAST_PRECONDITIONED_MACH: f64 = 1e-6;

named_enum! {
    /// How artificial dissipation is scaled.
    Dissipation, "dissipation" {
        /// By the flux Jacobian's spectral radius.
        Scalar = "scalar",
        /// By the flux Jacobian's absolute value, wave by wave.
        Matrix = "matrix",
    }
}

named_enum! {
    /// Which wave speed turns a CFL number into a time step. Equations are those of Hosseini and Alonso (2003).
    CflDefinition, "CFL definition" {
        /// The largest eigenvalue of A/dx + B/dy (eq. 38).
        Eigenvalue = "eigenvalue",
        /// The sum of the spectral radii of A/dx and B/dy (eq. 36), as most solvers use.
        Sum = "sum",
    }
}

named_enum! {
    /// A local preconditioner.
    Preconditioner, "preconditioner" {
        /// A scalar local time step.
        None = "none",
        /// The inverse of the operator's diagonal block; for the Euler equations that of the dissipation, as a matrix time step.
        BlockJacobi = "block-jacobi",
        /// Turkel's low-Mach preconditioner, with dissipation built from the preconditioned Jacobians.
        Turkel = "turkel",
        /// Block-Jacobi on Turkel's dissipation.
        Combined = "combined",
        /// The inverse of the operator's diagonal. It is not for the Euler equations.
        Jacobi = "jacobi",
        /// The inverse of the sum of the sizes of a row's entries. It is for matrices and hierarchies.
        L1Jacobi = "l1-jacobi",
    }
}

impl Preconditioner {
    /// Whether Turkel's preconditioner is part of it.
    pub fn is_low_mach(self) -> bool {
        matches!(self, Self::Turkel | Self::Combined)
    }

    /// Refuses scalar Jacobi, which means nothing for the Euler equations.
    pub(crate) fn require_of_flow(self) -> Result<()> {
        require!(
            !matches!(self, Self::Jacobi | Self::L1Jacobi),
            "the Euler equations have no scalar diagonal to divide by; use the preconditioner block-jacobi"
        );
        Ok(())
    }

    /// Refuses a preconditioner that a scheme cannot be combined with.
    pub(crate) fn require_fit(self, scheme: &crate::Scheme) -> Result<()> {
        self.require_of_flow()?;
        require!(
            scheme.implicit().is_none() || !self.is_block_jacobi(),
            "an implicit scheme inverts the diagonal block already, so it takes the preconditioner turkel or none, not {self}"
        );
        Ok(())
    }

    /// Whether block-Jacobi is part of it.
    pub fn is_block_jacobi(self) -> bool {
        matches!(self, Self::BlockJacobi | Self::Combined)
    }
}

/// The Euler equations linearised about a uniform state, with central differences and fourth-difference dissipation.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct EulerCell {
    /// The Mach number. Default 0.5.
    pub mach: f64,
    /// The flow's angle to the x axis in degrees, in any quadrant. Default 45.
    pub angle: f64,
    /// dx / dy. Default 1.
    pub aspect_ratio: f64,
    /// The dissipation coefficient. Default 1/32.
    pub mu: f64,
    /// Default scalar.
    pub dissipation: Dissipation,
    /// With matrix dissipation, the least wave speed as a share of the largest. Default 0.
    pub entropy_fix: f64,
    /// Default eq. 38.
    pub cfl_definition: CflDefinition,
    /// Default none.
    pub preconditioner: Preconditioner,
    /// Adds laminar viscosity, for a cell in a boundary layer: the flow's speed times dy, over the kinematic viscosity.
    /// Default none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell_reynolds: Option<f64>,
}

impl Default for EulerCell {
    fn default() -> Self {
        Self {
            mach: 0.5,
            angle: 45.0,
            aspect_ratio: 1.0,
            mu: DEFAULT_MU,
            dissipation: Dissipation::Scalar,
            entropy_fix: 0.0,
            cfl_definition: CflDefinition::Eigenvalue,
            preconditioner: Preconditioner::None,
            cell_reynolds: None,
        }
    }
}

impl EulerCell {
    /// The same discretisation at another Mach number, angle and aspect ratio.
    pub fn at(&self, [mach, angle, aspect_ratio]: [f64; 3]) -> Self {
        Self {
            mach,
            angle,
            aspect_ratio,
            ..*self
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.preconditioner.require_of_flow()?;
        limits::CELL_MACH.require("the Mach number", self.mach)?;
        require!(
            self.angle.is_finite(),
            "the flow angle must be finite, not {}",
            self.angle
        );
        require_within("the aspect ratio", self.aspect_ratio, 1e-9, 1e9)?;
        limits::MU.require("mu", self.mu)?;
        limits::ENTROPY_FIX.require("the entropy fix", self.entropy_fix)?;
        if let Some(reynolds) = self.cell_reynolds {
            limits::CELL_REYNOLDS.require("the cell Reynolds number", reynolds)?;
            require!(
                self.mach > 0.0,
                "a cell Reynolds number needs a flow, so the Mach number cannot be 0"
            );
        }
        let singular = self.is_low_mach()
            || self.is_block_jacobi()
                && self.dissipation == Dissipation::Matrix
                && self.entropy_fix == 0.0;
        require!(
            !singular || self.mach >= LEAST_PRECONDITIONED_MACH,
            "the {} preconditioner is singular at Mach {}; use a Mach number of 1e-6 or more",
            self.preconditioner,
            self.mach
        );
        Ok(())
    }

    pub(crate) fn is_low_mach(&self) -> bool {
        self.preconditioner.is_low_mach()
    }

    pub(crate) fn is_block_jacobi(&self) -> bool {
        self.preconditioner.is_block_jacobi()
    }

    /// The kinematic viscosity, in units of the speed of sound and dx.
    pub(crate) fn viscosity(&self) -> f64 {
        self.cell_reynolds
            .map_or(0.0, |reynolds| self.mach / (self.aspect_ratio * reynolds))
    }

    /// The velocity, in units of the speed of sound.
    pub(crate) fn velocity(&self) -> [f64; 2] {
        let [sin, cos] = sin_cos_degrees(self.angle);
        [self.mach * cos, self.mach * sin]
    }
}
