//! Why no polynomial makes a cycle converge.

use super::goal::HierarchyGoal;
use super::rivals;
use super::runs::Runs;
use crate::problem::{Cycle, HierarchyProblem};
use crate::{Error, Monitor, Result};

/// A Ritz value further to the left than this share of the norm is no round-off.
const NEGATIVE_SHARE: f64 = 0.01;

/// A residual that changes by less than this share in a cycle has stalled.
const STALL: f64 = 1e-3;

/// The error for a design that has found nothing safe. Any error on the way takes its place.
pub(super) fn no_convergence(goal: &HierarchyGoal<'_>, monitor: &dyn Monitor) -> Error {
    let mut cause = "the best cycle fails if the operators are scaled by 3%".to_owned();
    for (index, problem) in goal.problems.iter().enumerate() {
        match cause_on(problem, goal, monitor) {
            Err(error) => return error,
            Ok(None) => continue,
            Ok(Some(own)) if goal.problems.len() == 1 => cause = own,
            Ok(Some(own)) => cause = format!("hierarchy {}, {own}", index + 1),
        }
        break;
    }
    Error::Infeasible {
        reason: format!(
            "no polynomial of degree {} that was tried makes the cycle converge; {cause}",
            goal.stages
        ),
        best: None,
    }
}

/// Names the coarsest level from which the cycle fails, and what is wrong there. `None` if it fails from none.
fn cause_on(
    problem: &HierarchyProblem,
    goal: &HierarchyGoal<'_>,
    monitor: &dyn Monitor,
) -> Result<Option<String>> {
    for (level, spectrum) in problem.spectra().iter().enumerate().rev() {
        let problems = [problem.below(level)?];
        let cycle = Cycle {
            pre: goal.cycle.pre_on(level),
            coarse_pre: goal.cycle.coarse_pre.iter().skip(level).copied().collect(),
            ..goal.cycle.clone()
        };
        let own = HierarchyGoal {
            problems: &problems,
            cycle: &cycle,
            ..*goal
        };
        let history = rivals::tune(&mut Runs::new(&own, monitor))?
            .swap_remove(0)
            .histories
            .swap_remove(0);
        let rate = history.log_rate();
        // Only the finest level's null vectors are known, so a stall below it says nothing.
        if history.cycles().is_some() || level > 0 && rate < STALL {
            continue;
        }
        let least = spectrum
            .ritz_values
            .iter()
            .map(|value| value.re)
            .fold(f64::INFINITY, f64::min);
        let cause = if least < -NEGATIVE_SHARE * spectrum.norm {
            format!(
                "its scaled operator is indefinite, with Ritz values down to {least:.3} beside a norm of {:.3}, and no \
                 step damps both sides",
                spectrum.norm
            )
        } else if rate < STALL {
            "the residual stalls. If the operator is singular, give its null space; otherwise the levels below miss \
             errors that no step damps, or a few rows of the scaled operator are far larger than the rest"
                .into()
        } else {
            format!(
                "the cycle from this level down multiplies the residual by {:.3}, so the operator of level {} or the \
                 transfers do not fit it. Check their signs and scales",
                rate.exp(),
                level + 1
            )
        };
        return Ok(Some(format!("level {level}: {cause}")));
    }
    Ok(None)
}
