//! The command line, as scripts and people use it.

mod airfoils;
mod common;
mod design;
mod errors;
mod families;
mod hierarchies;
mod implicit;
mod init;
mod notes;
mod released;
mod reproduce;
mod solvers;
#[cfg(unix)]
mod tune;
#[cfg(unix)]
mod tune_convergence;
#[cfg(unix)]
mod tune_files;
#[cfg(unix)]
mod tune_parameters;
#[cfg(unix)]
mod tune_runs;
mod viscous;
