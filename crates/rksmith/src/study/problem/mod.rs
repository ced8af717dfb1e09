//! From settings to the problems of Fourier analysis and linear multigrid, with their cycle.
//!
//! [`settings`] declares what a user can say. [`kind`] resolves that into one kind of problem, and refuses the settings that
//! this kind would ignore. [`build`] makes the problem, or [`hierarchy`] does, and
//! [`setup`], where to start reading, puts these steps together.

mod build;
mod hierarchy;
mod kind;
mod operators;
mod settings;
mod setup;

pub(super) use operators::{Demand, diagonal_of, preconditioner_of};
pub use settings::{ModelName, ProblemSettings};
pub(super) use setup::{Purpose, Setup};
