//! Design, analyse, measure and tune the multistage (Runge-Kutta) smoothers of explicit multigrid solvers.

pub mod design;
mod error;
pub mod flow;
pub mod fourier;
pub mod io;
pub mod multigrid;
mod numeric;
pub mod problem;
mod progress;
pub mod report;
pub mod scheme;
pub mod tune;

pub use error::{Error, Result};
pub use num_complex::Complex64;
pub use problem::Problem;
pub use progress::{Monitor, Progress, Silent};
pub use scheme::{Scheme, Smoother};
