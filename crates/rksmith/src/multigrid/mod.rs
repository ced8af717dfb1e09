//! Linear multigrid: matrix-free for scalar problems, and on assembled matrices for the others. It shares no formula with
//! [`crate::fourier`], and so is an independent check of it.
//!
//! Start with [`solve`], which measures a convergence rate. `solver` runs the cycle for scalars, with the stages in `level`
//! and the loops in `kernels`. `algebraic` runs it for blocks, matrices and hierarchies.

pub(crate) mod algebraic;
mod classical;
mod direct;
mod grid;
mod kernels;
mod level;
mod periodic;
mod smoothing;
mod solver;
mod spectral;
mod sweeps;
mod transfer;

pub use algebraic::CycleCount;
pub(crate) use algebraic::cells_for;
pub use solver::{Solver, max_levels};

use crate::error::{named_enum, require};
use crate::limits;
use crate::problem::{Cycle, Discretisation, HierarchyProblem, Krylov};
use crate::{Error, Monitor, Problem, Result, Smoother};
use algebraic::{AlgebraicSolver, History, Iteration, Sample, Stop};
use std::ops::Range;
use std::time::Instant;

/// A run ends when the error's norm leaves this range, before it can underflow or overflow.
const MEASURABLE_ERRORS: Range<f64> = 1e-250..1e100;

/// The stored error is scaled back to 1 when its norm leaves this range, so that its square can neither underflow nor
/// overflow.
const STORED_ERRORS: Range<f64> = 1e-20..1e5;

/// A rate must exceed 1 by more than this to count as divergence.
const DIVERGENCE_TOLERANCE: f64 = 1e-9;

named_enum! {
    /// The boundary conditions.
    Boundary, "boundary" {
        /// Periodic along every axis.
        Periodic = "periodic",
        /// Fixed values upstream, and extrapolation downstream.
        Inflow = "inflow",
        /// Fixed values on all sides.
        Dirichlet = "dirichlet",
    }
}

named_enum! {
    /// The first guess.
    Initial, "initial guess" {
        /// A random error, which holds every mode.
        Random = "random",
        /// 5 on the first half of the last axis and 1 on the second. It holds few modes, and can hide divergence.
        Step = "step",
        /// One period of a sine along each axis.
        Sine = "sine",
    }
}

/// The settings of [`solve`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// Default periodic.
    pub boundary: Boundary,
    /// Default random.
    pub initial: Initial,
    /// Seeds the random error.
    pub seed: u64,
    /// The number of cycles. Default 200.
    pub cycles: usize,
}

impl Default for SolveOptions {
    fn default() -> Self {
        Self {
            boundary: Boundary::Periodic,
            initial: Initial::Random,
            seed: 0,
            cycles: 200,
        }
    }
}

/// What [`solve`] measured.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// The mean error reduction per cycle, over the second half of the cycles.
    pub rate: f64,
    /// That rate per unit of [`Cycle::fine_work`].
    pub rate_per_work: f64,
    /// Whether the error grows.
    pub diverged: bool,
    /// The cycles run: fewer than asked if the error came near overflow or underflow.
    pub cycles: usize,
    /// Their work on all levels, in residual evaluations on the finest.
    pub work_units: f64,
    /// The same with sweeps, smoothing and skipped dissipation at the weights that they have in the flow solver.
    pub cost: f64,
    /// The rate per unit of one cycle's cost.
    pub rate_per_cost: f64,
    /// Their wall-clock time.
    pub seconds: f64,
    /// The error's 2-norm, from cycle 0.
    pub history: Vec<f64>,
    /// On a hierarchy, the cycles that a solve takes. Inside a Krylov method, the other figures are of that solve too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to_converge: Option<CycleCount>,
}

/// The work of a cycle in three measures.
struct CycleWork {
    fine: f64,
    total: f64,
    cost: f64,
}

impl CycleWork {
    fn on_grids(smoother: &Smoother, cycle: &Cycle, dim: usize) -> Self {
        Self {
            fine: cycle.fine_work(smoother),
            total: cycle.total_work(smoother, dim),
            cost: cycle.total_cost(smoother, dim),
        }
    }

    fn measurement(&self, history: Vec<f64>, rate: f64, seconds: f64) -> Measurement {
        let cycles = history.len() - 1;
        Measurement {
            rate,
            rate_per_work: rate.powf(1.0 / self.fine),
            diverged: rate > 1.0 + DIVERGENCE_TOLERANCE,
            cycles,
            work_units: cycles as f64 * self.total,
            cost: cycles as f64 * self.cost,
            rate_per_cost: rate.powf(1.0 / self.cost),
            seconds,
            history,
            to_converge: None,
        }
    }
}

/// Measures a smoother's convergence. Divergence is a result, not an error.
///
/// ```
/// use rksmith::multigrid::{SolveOptions, solve};
/// use rksmith::problem::{Cycle, Model};
/// let jacobi = rksmith::Smoother::Jacobi(2.0 / 3.0);
/// let run = solve(&jacobi, &Model::Poisson.standard(), &Cycle::default(), &SolveOptions::default(), &rksmith::Silent)?;
/// assert!((run.rate - 1.0 / 9.0).abs() < 1e-6);
/// # Ok::<(), rksmith::Error>(())
/// ```
pub fn solve(
    smoother: &Smoother,
    problem: &Discretisation,
    cycle: &Cycle,
    options: &SolveOptions,
    monitor: &dyn Monitor,
) -> Result<Measurement> {
    limits::LINEAR_CYCLES.require("the number of cycles", options.cycles as f64)?;
    let solver = Solver::new(smoother, problem, cycle, options)?;
    let work = CycleWork::on_grids(smoother, cycle, problem.dim());
    measure(AnySolver::Scalar(Box::new(solver)), &work, options, monitor)
}

/// [`solve`] on any problem that has a cycle, but for a hierarchy. Blocks and matrices start from a random error, and
/// blocks are periodic.
pub(crate) fn solve_any(
    smoother: &Smoother,
    problem: &Problem,
    cycle: &Cycle,
    options: &SolveOptions,
    monitor: &dyn Monitor,
) -> Result<Measurement> {
    if let Some(scalar) = problem.scalar() {
        return solve(smoother, scalar, cycle, options, monitor);
    }
    let solver = AlgebraicSolver::new(smoother, problem, cycle, options.seed)?;
    let work = CycleWork::on_grids(smoother, cycle, problem.dim());
    measure(
        AnySolver::Algebraic(Box::new(solver)),
        &work,
        options,
        monitor,
    )
}

/// A solve on a hierarchy from a guess of zero, and its time in seconds.
pub(crate) fn timed_solve(
    smoother: &Smoother,
    problem: &HierarchyProblem,
    cycle: &Cycle,
    (seed, stop): (u64, Stop),
    monitor: &dyn Monitor,
) -> Result<(History, f64)> {
    let smoothers = algebraic::level_smoothers(smoother, problem, cycle)?;
    let side = Sample::reported(seed).on(problem)?;
    let mut iteration = Iteration::new(problem, cycle, 1);
    let start = Instant::now();
    let histories = rayon::scope(|_| iteration.run(smoothers, &[&side], stop, monitor));
    Ok((histories?.swap_remove(0), start.elapsed().as_secs_f64()))
}

/// [`solve`] on a hierarchy. It also counts the cycles of a solve that ends at `stop`.
pub(crate) fn solve_hierarchy(
    smoother: &Smoother,
    problem: &HierarchyProblem,
    cycle: &Cycle,
    (options, stop): (&SolveOptions, Stop),
    monitor: &dyn Monitor,
) -> Result<Measurement> {
    let whole = Problem::Hierarchy(problem.clone());
    whole.require_cycle(cycle)?;
    smoother
        .scheme()
        .map(|scheme| whole.require_fit(scheme))
        .transpose()?;
    let total = algebraic::cycle_work(smoother, problem, cycle);
    let work = CycleWork {
        fine: cycle.fine_work(smoother),
        cost: total,
        total,
    };
    let (history, seconds) = timed_solve(smoother, problem, cycle, (options.seed, stop), monitor)?;
    let count = history.count(total);
    let mut measurement = if cycle.krylov == Krylov::None {
        let solver = AlgebraicSolver::new(smoother, &whole, cycle, options.seed)?;
        measure(
            AnySolver::Algebraic(Box::new(solver)),
            &work,
            options,
            monitor,
        )?
    } else {
        let rate = history.last().powf(1.0 / history.len() as f64);
        work.measurement(count.history.clone(), rate, seconds)
    };
    measurement.to_converge = Some(count);
    Ok(measurement)
}

/// The solver for either kind of problem.
enum AnySolver {
    Scalar(Box<Solver>),
    Algebraic(Box<AlgebraicSolver>),
}

impl AnySolver {
    fn cycle(&mut self) -> Result<()> {
        match self {
            Self::Scalar(solver) => solver.cycle(),
            Self::Algebraic(solver) => solver.cycle()?,
        }
        Ok(())
    }

    fn error_norm(&mut self) -> f64 {
        match self {
            Self::Scalar(solver) => solver.error_norm(),
            Self::Algebraic(solver) => solver.error_norm(),
        }
    }

    fn rescale(&mut self, factor: f64) {
        match self {
            Self::Scalar(solver) => solver.rescale(factor),
            Self::Algebraic(solver) => solver.rescale(factor),
        }
    }
}

/// Runs the cycles, and turns the history of the error's norm into rates.
fn measure(
    mut solver: AnySolver,
    work: &CycleWork,
    options: &SolveOptions,
    monitor: &dyn Monitor,
) -> Result<Measurement> {
    let mut history = vec![solver.error_norm()];
    require!(
        history[0] > 0.0,
        "on this grid the {} guess has no error to reduce",
        options.initial
    );
    let start = Instant::now();
    let mut scale = 1.0;
    // Inside the pool, handing work to other threads costs least.
    rayon::scope(|_| {
        while history.len() <= options.cycles
            && MEASURABLE_ERRORS.contains(&history[history.len() - 1])
        {
            solver.cycle()?;
            let norm = solver.error_norm();
            if !(norm * scale).is_finite() {
                return Err(Error::Failed(format!(
                    "the error grew beyond 1e100 within cycle {}: the smoother is wildly unstable",
                    history.len()
                )));
            }
            history.push(norm * scale);
            if norm > 0.0 && !STORED_ERRORS.contains(&norm) {
                solver.rescale(1.0 / norm);
                scale *= norm;
            }
            monitor.step("cycles", history.len() - 1, options.cycles, None)?;
        }
        Ok(())
    })?;
    let cycles = history.len() - 1;
    let seconds = start.elapsed().as_secs_f64();
    let rate =
        ((history[cycles].ln() - history[cycles / 2].ln()) / (cycles - cycles / 2) as f64).exp();
    Ok(work.measurement(history, rate, seconds))
}
