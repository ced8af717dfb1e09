//! The cycle on operators that are given as matrices or functions: blocks on a periodic grid, a matrix with its
//! prolongation, or a user's hierarchy. It runs on a block of vectors, each with coefficients of its own.
//!
//! Start with `cycle`, whose smoothers are in `relaxation`. `solver` measures its rate on the error equation, with the
//! levels of `assembled`. The rest serves hierarchies: `hierarchy` puts a smoother on one, `iteration` counts the cycles
//! of a solve, `factor` finds the asymptotic factor, and `gradient` differentiates a solve with the help of a `tape`.

mod assembled;
mod cycle;
mod factor;
mod gradient;
mod hierarchy;
mod history;
mod iteration;
mod relaxation;
mod solver;
mod tape;

pub(crate) use assembled::cells_for;
pub(crate) use factor::asymptotic_factors;
pub(crate) use gradient::ReversePass;
pub(crate) use hierarchy::{Sample, cycle_work, level_schemes, level_smoothers};
pub use history::CycleCount;
pub(crate) use history::{History, MAX_CYCLES, USUAL_TOLERANCE};
pub(crate) use iteration::{Iteration, RESTART, Stop, Until};
pub(crate) use relaxation::LevelSmoother;
pub(super) use solver::AlgebraicSolver;
pub(crate) use tape::Sensitivity;
