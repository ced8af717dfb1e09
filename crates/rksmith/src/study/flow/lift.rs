//! Finding the angle of attack at which an airfoil has a given lift.
//!
//! It is the secant method on converged flows, each of which starts from the one nearest to the target so far.

use super::runner::Runner;
use crate::flow::{FlowRun, Outcome, Solution, Spent};
use crate::{Result, limits};
use std::f64::consts::PI;

/// A lift coefficient within this of its target has reached it.
const TOLERANCE: f64 = 1e-4;
/// The most flows that are solved for one target.
const MAX_SOLVES: usize = 16;
/// The search gives up after so many flows that did not converge, each of which has had its retries.
const MAX_FAILURES: usize = 2;
/// The longest step in degrees. A longer one could leap over the stall.
const MAX_STEP: f64 = 4.0;
/// Steps that have had to shrink below this many degrees have found the lift's extreme.
const MIN_STEP: f64 = 0.1;
/// The floor under |1 - M^2| in the first estimate of the slope, which would be infinite at Mach 1.
const MIN_COMPRESSIBILITY: f64 = 0.2;

/// Whether a run has converged with the `target` lift.
pub(super) fn has_lift(run: &FlowRun, target: f64) -> bool {
    run.converged && run.cl.is_some_and(|cl| (cl - target).abs() <= TOLERANCE)
}

/// The lift for each degree in linear theory: Prandtl and Glauert's below Mach 1, and Ackeret's above.
fn linear_slope(mach: f64) -> f64 {
    let per_radian = if mach < 1.0 { 2.0 * PI } else { 4.0 };
    let compressibility = (1.0 - mach * mach).abs().max(MIN_COMPRESSIBILITY);
    (per_radian / compressibility.sqrt()).to_radians()
}

/// The run nearest to the `target` lift, with its angle. It counts the work of all others. If the flow does not converge at
/// the first angle, which is `aoa`, it is that run.
pub(super) fn seek(
    runner: &Runner<'_>,
    target: f64,
    mut aoa: f64,
    earlier: Option<&Solution>,
) -> Result<(f64, FlowRun)> {
    let mut best = runner.solve(aoa, earlier)?;
    let mut others = Spent::default();
    let mut slope = linear_slope(runner.mach);
    let mut longest = MAX_STEP;
    let mut failures = 0;
    for _ in 1..MAX_SOLVES {
        let is_over = has_lift(&best, target) || failures == MAX_FAILURES || longest < MIN_STEP;
        let Some(cl) = best.cl.filter(|_| best.converged && !is_over) else {
            break;
        };
        let step = ((target - cl) / slope).clamp(-longest, longest);
        if !limits::ANGLE_OF_ATTACK.contains(aoa + step) {
            break;
        }
        let mut run = runner.solve(aoa + step, best.solution.as_ref())?;
        // The time ran out before this one began.
        if run.attempts == 0 {
            best.is_out_of_time = true;
            break;
        }
        let must_stop = run.is_out_of_time || run.outcome == Outcome::Interrupted;
        let reached = run.cl.filter(|_| run.converged);
        failures += usize::from(reached.is_none());
        // Past the stall the lift falls, and that slope would lead away from the attached flow.
        let secant = reached
            .map(|reached| (reached - cl) / step)
            .filter(|&secant| secant > 0.0);
        slope = secant.unwrap_or(slope);
        if secant.is_none() {
            longest = 0.5 * step.abs();
        }
        let is_nearer =
            reached.is_some_and(|reached| (reached - target).abs() < (cl - target).abs());
        if is_nearer || must_stop {
            aoa += step;
            std::mem::swap(&mut best, &mut run);
        }
        others.add(&run);
    }
    best.count_earlier(&others);
    Ok((aoa, best))
}
