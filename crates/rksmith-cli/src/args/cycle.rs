//! The flags of a multigrid cycle.

use super::values::{Levels, List, counts, levels, set};
use rksmith::io::parse_number;
use rksmith::problem::{CoarseSolve, Cycle, CycleKind, Transfer};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Cycle")]
pub(crate) struct CycleArgs {
    /// The number of grids, or `all` [default: 2; all in the flow solver, and when solving with --dt]
    #[arg(long, value_name = "N", value_parser = levels)]
    pub(crate) levels: Option<Levels>,
    /// v, w or f [default: v; w in the flow solver]
    #[arg(long)]
    cycle: Option<CycleKind>,
    /// Pre-smoothing sweeps; a list gives each level its own [default: 1]
    #[arg(long, value_name = "N", value_parser = counts)]
    pub(super) pre: Option<List<usize>>,
    /// Post-smoothing sweeps [default: 1; 0 when solving with --dt]
    #[arg(long, value_name = "N")]
    post: Option<usize>,
    /// Each level's CFL number over that of the next finer one [default: 1]
    #[arg(long, value_name = "X", value_parser = parse_number)]
    cfl_ratio: Option<f64>,
    /// linear or agglomeration [default: linear; agglomeration when solving with --dt]
    #[arg(long)]
    pub(super) transfer: Option<Transfer>,
    /// direct or smoother [default: direct; smoother when solving with --dt]
    #[arg(long, value_name = "HOW")]
    pub(super) coarse_solve: Option<CoarseSolve>,
    /// Another model, or a stencil, for coarse levels
    #[arg(long, value_name = "MODEL", allow_hyphen_values = true)]
    pub(super) coarse_model: Option<String>,
}

impl CycleArgs {
    /// Sets what every solver shares.
    pub(crate) fn apply(&self, cycle: &mut Cycle) {
        set(&mut cycle.kind, self.cycle);
        set(&mut cycle.post, self.post);
        set(&mut cycle.cfl_ratio, self.cfl_ratio);
        if let Some(List(sweeps)) = &self.pre {
            (cycle.pre, cycle.coarse_pre) = (sweeps[0], sweeps[1..].to_vec());
        }
    }
}
