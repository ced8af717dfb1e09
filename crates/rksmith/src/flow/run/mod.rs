//! A run from free stream to convergence, with its safeguards.
//!
//! Start with [`run_while`], which sets a run up and reports on it. [`driver`] repeats cycles and attempts, [`solver`]
//! holds the multigrid cycle itself, and [`retry`] says what changes from one attempt to the next. [`stall`] tells when
//! the residual has stopped falling, and [`anderson`] is the first remedy.

mod anderson;
mod driver;
pub(super) mod record;
pub(super) mod retry;
pub(super) mod solution;
pub(super) mod solver;
mod stall;

use super::{Coefficients, Condition, FlowOptions, Mesh, Solution};
use crate::error::require;
use crate::{Monitor, Result};
use driver::Driver;
use record::{FlowRun, Outcome};
use retry::RetryPolicy;
use solution::Origin;
use solver::Solver;
use std::time::Instant;

/// The first cell's centre should lie in the viscous sublayer, where the velocity rises linearly.
const MAX_Y_PLUS: f64 = 2.0;

/// Reversed flow at the wall in this many cycles is more than a start-up transient.
const SEPARATED_CYCLES: usize = 10;

/// Solves the flow round an airfoil. Divergence and interruption are results, so the history so far is kept.
///
/// ```
/// use rksmith::flow::{Airfoil, Condition, FlowOptions, Mesh, MeshOptions, run};
/// let scheme = &rksmith::scheme::catalogue::find("martinelli-jameson")?.scheme;
/// let mesh = Mesh::generate(&Airfoil::naca("0012")?, &MeshOptions::default())?;
/// let flow = run(scheme, &mesh, Condition::new(0.5, 1.25)?, &FlowOptions::default(), &rksmith::Silent)?;
/// assert!(flow.converged && (flow.cl.unwrap() - 0.18).abs() < 0.005);
/// # Ok::<(), rksmith::Error>(())
/// ```
pub fn run<'a>(
    coefficients: impl Into<Coefficients<'a>>,
    mesh: &'a Mesh,
    condition: Condition,
    options: &FlowOptions,
    monitor: &dyn Monitor,
) -> Result<FlowRun> {
    run_from(None, coefficients, mesh, condition, options, monitor)
}

/// [`run`] from an earlier solution on the same mesh, such as the last angle of a polar. The residual's fall is still
/// counted from that of the free stream, and a retry starts from there.
pub fn run_from<'a>(
    earlier: Option<&Solution>,
    coefficients: impl Into<Coefficients<'a>>,
    mesh: &'a Mesh,
    condition: Condition,
    options: &FlowOptions,
    monitor: &dyn Monitor,
) -> Result<FlowRun> {
    let cells: usize = mesh.cells().iter().product();
    require!(
        earlier.is_none_or(|earlier| earlier.cells.len() == cells),
        "the solution belongs to another mesh"
    );
    let go_on = |run: &FlowRun| {
        monitor
            .step("cycles", run.cycles, options.cycles, Some(run.orders))
            .is_ok()
    };
    run_while(
        coefficients.into(),
        mesh,
        condition,
        options,
        Role::Alone(earlier),
        &go_on,
    )
}

/// What a run is for.
#[derive(Clone, Copy)]
pub(crate) enum Role<'a> {
    /// It has the threads to itself, may be retried, and may start from a solution.
    Alone(Option<&'a Solution>),
    /// It is one of a search's, which run side by side. A scheme that needs a retry has failed.
    Trial,
}

/// A run that asks after every cycle whether to go on.
pub(crate) fn run_while<'a>(
    coefficients: Coefficients<'a>,
    mesh: &'a Mesh,
    condition: Condition,
    options: &FlowOptions,
    role: Role<'_>,
    go_on: &(dyn Fn(&FlowRun) -> bool + Sync),
) -> Result<FlowRun> {
    let start = Instant::now();
    let cycle = options.cycle_on(mesh, condition)?;
    let mut record = FlowRun::new(cycle.levels, options.cycles);
    record.notes = setup_warnings(mesh, condition, options);
    if options.is_out_of_time() {
        record.is_out_of_time = true;
        return Ok(record);
    }
    let solver = Solver::new(coefficients, mesh, condition, options, cycle)?;
    let helpers = solver.levels[0].geometry.shape.bands() - 1;
    let mut driver = Driver::new(solver, options, record, start, go_on);
    match role {
        Role::Alone(earlier) => {
            let max_retries = if options.safeguard {
                RetryPolicy::max_retries(options.viscous.is_some())
            } else {
                0
            };
            super::standby::with_helpers(helpers, || driver.drive(earlier, max_retries));
        }
        Role::Trial => driver.drive(None, 0),
    }
    let Driver {
        mut solver,
        mut record,
        separated_cycles,
        retry,
        ..
    } = driver;
    record.work_units = solver.work_units();
    record.cost = solver.cost();
    // The solution takes the place of the coarse levels in memory.
    solver.levels.truncate(1);
    if options.viscous.is_none()
        && record.outcome != Outcome::Converged
        && separated_cycles >= SEPARATED_CYCLES
    {
        record.notes.push(
            "the flow separated from the wall. An inviscid flow that does so, as behind a strong shock, is often \
             unsteady, and then no scheme converges: lower the Mach number, the angle or the thickness"
                .into(),
        );
    }
    if record.divergence.is_none() {
        let origin = Origin {
            condition,
            reynolds: options.reynolds(),
            retry,
            turbulence_peak: record.turbulence_peak,
        };
        record_solution(&mut record, &solver, mesh, origin);
    }
    record.converged = record.outcome == Outcome::Converged;
    record.seconds = start.elapsed().as_secs_f64();
    Ok(record)
}

/// The warnings that follow from the mesh and the settings alone.
fn setup_warnings(mesh: &Mesh, condition: Condition, options: &FlowOptions) -> Vec<String> {
    let mut warnings = Vec::new();
    if options.levels.is_none() {
        warnings.extend(mesh.coarsening_warning());
    }
    warnings.extend(options.viscous.and_then(|viscous| viscous.warning()));
    if options.preconditioner.is_low_mach() && options.least_beta_squared(condition) >= 1.0 {
        warnings.push("Turkel's preconditioner has no effect from Mach 0.5".into());
    }
    warnings
}

/// Records the final state and its forces. If that state is unphysical, the run counts as diverged.
fn record_solution(record: &mut FlowRun, solver: &Solver<'_>, mesh: &Mesh, origin: Origin) {
    record.solution = Solution::of(&solver.levels[0], mesh, origin);
    let Some(solution) = &record.solution else {
        record.outcome = Outcome::Diverged;
        record.divergence = Some(solver.locate_divergence(0, record.cycles));
        return;
    };
    let forces = solver.forces(0);
    record.cl = Some(forces.cl);
    record.cd = Some(forces.cd);
    record.cm = Some(forces.cm);
    if let Some(layer) = &solution.boundary_layer {
        record.cd_pressure = Some(forces.cd - forces.cd_friction);
        record.cd_friction = Some(forces.cd_friction);
        record.y_plus = Some(layer.y_plus);
        if layer.y_plus > MAX_Y_PLUS {
            record.notes.push(format!(
                "the first cells reach y+ = {:.1}. Above {MAX_Y_PLUS} the friction loses accuracy, since there is no wall \
                 function; use a mesh with thinner cells on the wall",
                layer.y_plus
            ));
        }
    }
}
