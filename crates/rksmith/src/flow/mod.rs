//! A multigrid solver for the 2D Euler, Navier-Stokes and Reynolds-averaged equations round an airfoil, by cell-centred
//! finite volumes with the artificial dissipation of Jameson, Schmidt and Turkel (JST).
//! It shares no formula with [`crate::fourier`], and so is an independent check of it.
//!
//! Start with [`run()`] and its [`FlowOptions`]. In the source, `run` repeats the multigrid cycle, `cycle` holds a level
//! and its multistage step, and `kernel` evaluates residuals from the fluxes of `physics` on the fields of `mesh`.
//! `implicit`, `viscous` and `turbulence` each add an optional part to a level.

mod cycle;
mod implicit;
mod kernel;
mod mesh;
mod options;
mod physics;
mod run;
mod standby;
mod turbulence;
mod viscous;

pub(crate) use cycle::FIRST_ORDER_COEFFICIENT;
pub use mesh::airfoil::Airfoil;
pub use mesh::{Mesh, MeshOptions, Topology};
pub use options::{CoarseDissipation, Coefficients, Condition, FlowOptions, Kernel};
pub use physics::viscosity::{Turbulence, Viscous};
pub(crate) use run::record::Spent;
pub use run::record::{Divergence, FlowRun, Outcome};
pub(crate) use run::retry::VISCOUS_COARSE_CFL;
pub(crate) use run::solution::Origin;
pub use run::solution::{BoundaryLayer, CellState, Solution, SurfacePoint};
pub(crate) use run::{Role, run_while};
pub use run::{run, run_from};
