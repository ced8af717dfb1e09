//! The inputs of a run: the free stream, the coefficients of the stages, and the settings of the solver.

use super::Mesh;
use super::physics::gas::GAMMA;
use super::physics::viscosity::Viscous;
use crate::error::{invalid, named_enum, require};
use crate::limits;
use crate::problem::{CflDefinition, Cycle, CycleKind, Dissipation, Preconditioner};
use crate::scheme::{SchemeTable, Strategy};
use crate::{Result, Scheme};
use std::time::Instant;

/// Turkel's beta is at least this many times the free stream's Mach number.
const LEAST_BETA_OVER_MACH: f64 = 2.0;

/// The share of the finest level's CFL number that a safeguarded run takes under block-Jacobi.
const BLOCK_JACOBI_CFL_FACTOR: f64 = 0.75;

/// The share of the CFL number that a safeguarded run takes on coarse levels with first-order dissipation.
const FIRST_ORDER_CFL_FACTOR: f64 = 0.75;

/// A strategy leaves out no level below this count, with which the residual's fall could not be told from a stall.
pub(super) const LEAST_LEVELS: usize = 3;

named_enum! {
    /// The artificial dissipation of coarse levels. It changes the speed of convergence, but not the answer.
    CoarseDissipation, "coarse dissipation" {
        /// Second differences with the coefficient 1/6.
        FirstOrder = "first-order",
        /// Scalar JST dissipation, with the finest level's coefficients.
        Jst = "jst",
    }
}

named_enum! {
    /// The code that evaluates residuals. Both give the same numbers to round-off.
    Kernel, "kernel" {
        /// One vectorised, threaded pass over the rows.
        Fused = "fused",
        /// Plain scalar loops over faces, kept as the check on the other.
        Plain = "plain",
    }
}

/// The free stream.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Condition {
    pub(super) mach: f64,
    pub(super) aoa: f64,
}

impl Condition {
    /// A Mach number from 0.01 to 10, and an angle of attack in degrees.
    pub fn new(mach: f64, aoa: f64) -> Result<Self> {
        limits::FLOW_MACH.require("the Mach number", mach)?;
        limits::ANGLE_OF_ATTACK.require("the angle of attack in degrees", aoa)?;
        Ok(Self { mach, aoa })
    }

    /// The Mach number.
    pub fn mach(&self) -> f64 {
        self.mach
    }

    /// The angle of attack in degrees.
    pub fn aoa(&self) -> f64 {
        self.aoa
    }

    /// The free stream's velocity, in units of its speed of sound.
    pub(super) fn velocity(&self) -> [f64; 2] {
        let (sin, cos) = self.aoa.to_radians().sin_cos();
        [self.mach * cos, self.mach * sin]
    }

    /// The pressure coefficient of a pressure in the solver's units.
    pub(crate) fn pressure_coefficient(&self, pressure: f64) -> f64 {
        (pressure - 1.0 / GAMMA) / (0.5 * self.mach * self.mach)
    }
}

/// Where the stages get their coefficients.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Coefficients<'a> {
    /// The same in every cell.
    Scheme(&'a Scheme),
    /// By each cell's Mach number, flow angle and aspect ratio.
    Table(&'a SchemeTable),
}

impl<'a> From<&'a Scheme> for Coefficients<'a> {
    fn from(scheme: &'a Scheme) -> Self {
        Self::Scheme(scheme)
    }
}

impl<'a> From<&'a SchemeTable> for Coefficients<'a> {
    fn from(table: &'a SchemeTable) -> Self {
        Self::Table(table)
    }
}

impl<'a> Coefficients<'a> {
    /// A scheme with the stage count, mu and residual smoothing that all cells share.
    pub(super) fn typical(self) -> &'a Scheme {
        match self {
            Self::Scheme(scheme) => scheme,
            Self::Table(table) => &table.schemes()[0],
        }
    }
}

/// The settings of [`run`](super::run).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlowOptions {
    /// Default a W-cycle with one pre- and one post-smoothing. The coarsest level has pre-smoothing only. Its
    /// `levels` are replaced by those below, and the solver has its own transfers and coarse operators.
    pub cycle: Cycle,
    /// The number of grids; `None`, the default, takes all that the mesh and a scheme's strategy allow.
    pub levels: Option<usize>,
    /// Default scalar.
    pub dissipation: Dissipation,
    /// A local preconditioner. Turkel's changes the dissipation too, and so the answer. Default none.
    pub preconditioner: Preconditioner,
    /// Default first order.
    pub coarse_dissipation: CoarseDissipation,
    /// The coefficient of the shock sensor. Default 1/2.
    pub k2: f64,
    /// The coefficient of fourth differences; `None`, the default, takes the scheme's, or else 1/32.
    pub mu: Option<f64>,
    /// Default the sum of the spectral radii.
    pub cfl_definition: CflDefinition,
    /// Whether the far field sees the airfoil's vortex. Default no.
    pub vortex: bool,
    /// The most cycles on the finest grid. Default 2000.
    pub cycles: usize,
    /// The fall of the density residual from that of the free stream, in powers of ten, at which to stop. Default 8.
    pub orders: f64,
    /// Whether to start on coarse grids, ramp up the CFL number, and retry at a lower one. Default yes.
    pub safeguard: bool,
    /// Default fused.
    pub kernel: Kernel,
    /// `None`, the default, solves the Euler equations.
    pub viscous: Option<Viscous>,
    /// The time after which no further cycle begins.
    pub(crate) deadline: Option<Instant>,
    /// The post-smoothing steps on coarse levels, where they differ from the cycle's.
    pub(crate) coarse_post: Option<usize>,
    /// The constants of the solver. The kind of cycle and the post-smoothing are taken from the fields above.
    pub(crate) strategy: Strategy,
}

impl Default for FlowOptions {
    fn default() -> Self {
        Self {
            cycle: Cycle {
                kind: CycleKind::W,
                ..Cycle::default()
            },
            levels: None,
            dissipation: Dissipation::Scalar,
            preconditioner: Preconditioner::None,
            coarse_dissipation: CoarseDissipation::FirstOrder,
            k2: 0.5,
            mu: None,
            cfl_definition: CflDefinition::Sum,
            vortex: false,
            cycles: 2000,
            orders: 8.0,
            safeguard: true,
            kernel: Kernel::Fused,
            viscous: None,
            deadline: None,
            coarse_post: None,
            strategy: Strategy::default(),
        }
    }
}

impl FlowOptions {
    /// Makes the flow viscous. A turbulent one gets matrix dissipation, which smears its thin boundary layer far less. A
    /// laminar one does not, since with it the lift at an angle needs a much finer mesh.
    pub fn with_viscous(self, viscous: Viscous) -> Self {
        let is_laminar = viscous.turbulence == super::Turbulence::None;
        Self {
            dissipation: if is_laminar {
                self.dissipation
            } else {
                Dissipation::Matrix
            },
            viscous: Some(viscous),
            ..self
        }
    }

    /// The defaults that suit a scheme, with its [`Strategy`] if it has one. Implicit coarse levels keep JST dissipation,
    /// with which they need about half the cycles.
    pub fn for_scheme(scheme: &Scheme) -> Self {
        let mut options = Self::default();
        if scheme.on_level(1).implicit().is_some() {
            options.coarse_dissipation = CoarseDissipation::Jst;
        }
        if let Some(&strategy) = scheme.strategy() {
            options.cycle.kind = strategy.cycle;
            options.cycle.post = strategy.post[0];
            options.coarse_post = Some(strategy.post[1]).filter(|&own| own != strategy.post[0]);
            options.strategy = strategy;
        }
        options
    }

    pub(crate) fn is_out_of_time(&self) -> bool {
        self.deadline.is_some_and(|end| Instant::now() >= end)
    }

    pub(crate) fn reynolds(&self) -> Option<f64> {
        self.viscous.map(|viscous| viscous.reynolds)
    }

    pub(crate) fn is_turbulent(&self) -> bool {
        self.viscous.is_some_and(|viscous| viscous.is_turbulent())
    }

    /// The floor under beta^2 of Turkel's preconditioner, which keeps it regular at stagnation points; 1 without it.
    pub(super) fn least_beta_squared(&self, condition: Condition) -> f64 {
        if self.preconditioner.is_low_mach() {
            (LEAST_BETA_OVER_MACH * condition.mach).powi(2).min(1.0)
        } else {
            1.0
        }
    }

    /// The safeguard on the finest level's CFL number. With block-Jacobi, cells near the wall diverge at 0.9 of the limit
    /// that Fourier analysis gives.
    pub(super) fn fine_cfl_factor(&self) -> f64 {
        let is_block_jacobi =
            self.preconditioner.is_block_jacobi() && self.dissipation == Dissipation::Matrix;
        if self.safeguard && is_block_jacobi {
            BLOCK_JACOBI_CFL_FACTOR
        } else {
            1.0
        }
    }

    /// The safeguard on coarse levels' CFL number. First-order dissipation moves the footprint to the left, out of the
    /// stable region of a scheme that was made for fourth differences.
    pub(crate) fn coarse_cfl_factor(&self, scheme: &Scheme) -> f64 {
        let has_own_cfl = scheme.coarse().is_some() || self.cycle.cfl_ratio != 1.0;
        if self.safeguard
            && !has_own_cfl
            && self.coarse_dissipation == CoarseDissipation::FirstOrder
        {
            FIRST_ORDER_CFL_FACTOR
        } else {
            1.0
        }
    }

    /// All the levels that the mesh allows and the strategy wants.
    fn usual_levels(&self, mesh: &Mesh) -> usize {
        let rows = mesh.cells()[1];
        (0..mesh.max_levels())
            .filter(|&level| level < LEAST_LEVELS || rows >> level >= self.strategy.coarsest_rows)
            .count()
    }

    /// Checks the settings, and returns the cycle with its number of levels.
    pub(crate) fn cycle_on(&self, mesh: &Mesh, condition: Condition) -> Result<Cycle> {
        limits::FLOW_CYCLES.require("the number of cycles", self.cycles as f64)?;
        limits::FLOW_ORDERS.require("the number of orders", self.orders)?;
        self.viscous.iter().try_for_each(Viscous::validate)?;
        limits::K2.require("k2", self.k2)?;
        limits::MU.require("mu", self.mu.unwrap_or(0.0))?;
        require!(
            !self.vortex || condition.mach < 1.0,
            "the vortex correction needs a subsonic free stream"
        );
        let cycle = Cycle {
            levels: self.levels.unwrap_or(self.usual_levels(mesh)),
            ..self.cycle.clone()
        };
        cycle.validate(None)?;
        require!(
            cycle.coarse_model.is_none(),
            "the flow solver's coarse operator is set by the coarse dissipation, not by a coarse model"
        );
        require!(
            (0..cycle.levels).all(|level| cycle.pre_on(level) > 0),
            "the flow solver needs a pre-smoothing on every level"
        );
        if cycle.levels > mesh.max_levels() {
            let [ni, nj] = mesh.cells();
            let unit = 1 << (cycle.levels - 1);
            return Err(invalid!(
                "a mesh of {ni}x{nj} cells cannot be coarsened to {} levels: {}. Use at most {} levels, or a mesh such as {}x{}",
                cycle.levels,
                mesh.coarsening_obstacle(mesh.max_levels())
                    .unwrap_or_default(),
                mesh.max_levels(),
                ni.next_multiple_of(10 * unit),
                nj.next_multiple_of(unit).max(2 * unit)
            ));
        }
        Ok(cycle)
    }
}
