//! The flags. Those that several commands share are here; the others stand with their command.

mod cycle;
mod flow;
mod implicit;
mod problem;
mod scheme;
pub(crate) mod values;

pub(crate) use cycle::CycleArgs;
pub(crate) use flow::{Case, FlowArgs, SHARED};
pub(crate) use implicit::ImplicitArgs;
pub(crate) use problem::{ProblemArgs, Setting};
pub(crate) use scheme::{Choice, Named, SchemeArgs, SmoothingArgs, find};

use crate::commands::{
    analyze, design, export, flow as flow_command, reproduce, schemes, solve, tune,
};
use std::path::PathBuf;

/// Designs, analyses, measures, tunes and exports the multistage smoothers of multigrid solvers.
#[derive(clap::Parser, Debug)]
#[command(
    name = "rksmith",
    bin_name = "rksmith",
    version,
    args_override_self = true
)]
#[command(after_help = "Example:
  rksmith design --model k3 --stages 2 -o k3.toml

Exit codes: 0 done, 1 no result (infeasible, diverged), 2 bad input, 130 interrupted.")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) global: Global,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "General")]
pub(crate) struct Global {
    /// Prints one JSON object
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Prints neither progress nor notes
    #[arg(long, short, global = true)]
    pub(crate) quiet: bool,
    /// The number of threads; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Reads further flags from a TOML file, under the same names
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Writes the result with its figures as one HTML page
    #[arg(long, global = true, value_name = "FILE")]
    pub(crate) report: Option<PathBuf>,
    /// Writes each figure as SVG, and its data as CSV, into a folder
    #[arg(long, global = true, value_name = "DIR")]
    pub(crate) figures: Option<PathBuf>,
}

#[derive(clap::Subcommand, Debug)]
pub(crate) enum Command {
    /// Finds the best scheme for a problem
    #[command(after_help = "Examples:
  rksmith design --model k3 --stages 2 -o k3.toml
  rksmith design --model jst --stages 5 --dissipation-stages 1,3,5
  rksmith design --spectrum eigenvalues.txt --stages 16 --order 2")]
    Design(Box<design::Args>),
    /// Predicts what a scheme does, by Fourier analysis
    #[command(
        visible_alias = "analyse",
        after_help = "Examples:
  rksmith analyze martinelli-jameson --model jst
  rksmith analyze --gamma 1,0.3741 --model u1 --report u1.html"
    )]
    Analyze(Box<analyze::Args>),
    /// Measures a smoother in linear multigrid
    #[command(after_help = "Example:
  rksmith solve van-leer-u1-3 --model u1 --cells 2000

SCHEME may also be gmres:K, implicit-euler:K, sgs, gs, jacobi[:W], line-x or line-y.")]
    Solve(Box<solve::Args>),
    /// Ranks smoothers by their rate per unit of work
    #[command(after_help = "Example:
  rksmith compare birken-rk4 gmres:2 sgs --model convection-diffusion --dim 2 --dt 0.5

SCHEME may also be gmres:K, implicit-euler:K, sgs, gs, jacobi[:W], line-x or line-y.")]
    Compare(Box<solve::Args>),
    /// Runs a scheme, or an adaptive table, on the Euler equations round an airfoil
    #[command(after_help = "Examples:
  rksmith flow --airfoil naca0012 --mach 0.8 --aoa 1.25
  rksmith flow martinelli-jameson rk-implicit-line --airfoil naca0012 --mach 0.8 --aoa 1.25

With no scheme, it runs rk-implicit-line.")]
    #[command(mut_args = flow_command::hide_unused)]
    Flow(Box<flow_command::Args>),
    /// Improves a scheme on the flow solver, or on yours
    #[command(after_help = "Examples:
  rksmith tune martinelli-jameson --airfoil naca0012 --mach 0.5,0.8 --aoa 2.25 -o tuned.toml
  rksmith tune rk4 --command 'python my_solver.py {alpha} {cfl}' --budget 50")]
    Tune(Box<tune::Args>),
    /// Writes a scheme as another solver or language takes it
    #[command(after_help = "Example:\n  rksmith export van-leer-u1-4 --to su2")]
    Export(Box<export::Args>),
    /// Lists the catalogue, or shows one of its schemes
    #[command(after_help = "Example:\n  rksmith schemes martinelli-jameson")]
    Schemes(schemes::Args),
    /// Recomputes a paper's tables
    #[command(after_help = "Example:\n  rksmith reproduce hosseini-alonso")]
    Reproduce(reproduce::Args),
    /// Prints a script for shell completion
    #[command(
        after_help = "Example:\n  rksmith completions bash > ~/.local/share/bash-completion/completions/rksmith"
    )]
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}
