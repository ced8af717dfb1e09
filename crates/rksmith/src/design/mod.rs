//! Finding the best scheme for a problem.
//!
//! Three optimisers share the work. Polynomial schemes for `smoothing`, `cycle-simplified` and `cfl` are convex
//! programs, solved with a proof. Other figures of one step are smooth, and get gradients from many starts. The
//! spectral radius of a cycle is neither, and gets a derivative-free search from the convex optimum.
//! Implicit schemes have such a search of their own. On symmetric problems a two-level cycle is convex too, and two
//! objectives have Chebyshev polynomials as their optimum.
//!
//! Start at [`design_worst_case`]. It prepares the problems in `goal`, and the function `optimise` then chooses among
//! `convex`, `gradient`, `search` and `chebyshev`. A user's hierarchy has no Fourier symbol, and a design of its own in
//! `hierarchy`.

mod chebyshev;
mod convex;
mod goal;
mod gradient;
pub(crate) mod hierarchy;
mod notes;
mod rival;
mod search;
mod table;

pub use crate::scheme::score::{Objective, Score, Status};
pub use goal::coefficient::Coefficient;
pub use goal::options::DesignOptions;
pub use hierarchy::{HierarchyRun, Safety};
pub(crate) use rival::rivals;
pub use rival::{Rival, best_rival};
pub(crate) use search::evolution::{Evolution, Generation};
pub use table::{TableDesign, design_range, design_table};

use crate::fourier::cycle_factor;
use crate::numeric::scale_of_factor;
use crate::progress::Muted;
use crate::{Error, Monitor, Problem, Result, Scheme};
use goal::Goal;

/// A factor below this cannot be told from zero.
const ROUND_OFF: f64 = 1e-11;

/// A factor above this cannot be told from 1.
const NO_DAMPING: f64 = 1.0 - 1e-6;

/// The largest relative gap between value and bound at which a design counts as optimal.
const MAX_OPTIMAL_GAP: f64 = 1e-3;
/// A step this small, relative to the largest eigenvalue, is stable only because stability has a tolerance.
const NEGLIGIBLE_STEP: f64 = 0.01;

/// A cycle counts as stable if no mode grows by more than this in it.
const ALLOWED_CYCLE_GROWTH: f64 = 1e-4;
/// The factor on the CFL number in each step towards a stable cycle.
const CFL_REDUCTION: f64 = 0.96;
/// Unless the user gives a floor, those steps end at this share of the designed CFL number.
const MIN_CFL_SHARE: f64 = 0.2;

/// The error for constraints that cannot be met, where no best value is known.
fn infeasible(reason: impl Into<String>) -> Error {
    Error::Infeasible {
        reason: reason.into(),
        best: None,
    }
}

impl Score {
    /// The score of a value and an optimiser's bound. A bound that the value itself beats is wrong, and is dropped.
    fn judged(name: Objective, value: f64, bound: Option<f64>) -> Self {
        let holds = |bound: &f64| {
            if name == Objective::Cfl {
                *bound >= value
            } else {
                *bound <= value
            }
        };
        let mut score = Self {
            name,
            value,
            bound: bound.filter(holds),
            status: Status::Local,
        };
        if !is_round_off(name, value) && score.gap().is_some_and(|gap| gap <= MAX_OPTIMAL_GAP) {
            score.status = Status::Optimal;
        }
        score
    }
}

/// The result of [`design`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Design {
    /// The scheme.
    pub scheme: Scheme,
    /// Its objective.
    pub objective: Score,
    /// Progress per unit of work, for comparing stage counts: -ln(factor) / work for the factors, and speed / work
    /// otherwise. Higher is better.
    pub merit: f64,
    /// The cone programs or local searches that were run.
    pub solves: usize,
    /// Whether a local search ran. If not, the starts, restarts and seed of the options had no effect.
    pub searched: bool,
    /// What a user of the scheme should know.
    pub notes: Vec<String>,
    /// The Chebyshev smoothers that it was compared with.
    contenders: Vec<chebyshev::Contender>,
}

/// What an optimiser hands back. The fields mean what those of [`Design`] and [`Score`] do.
struct Found {
    scheme: Scheme,
    bound: Option<f64>,
    solves: usize,
    searched: bool,
    notes: Vec<String>,
}

/// Designs a scheme for a problem.
///
/// ```
/// use rksmith::design::{DesignOptions, Objective, design};
/// let upwind = rksmith::problem::Model::U1.standard().into();
/// let best = design(&upwind, &DesignOptions::new(2, Objective::Smoothing), &rksmith::Silent)?;
/// assert!((best.objective.value - 1.0 / 3.0).abs() < 1e-6);
/// # Ok::<(), rksmith::Error>(())
/// ```
pub fn design(problem: &Problem, options: &DesignOptions, monitor: &dyn Monitor) -> Result<Design> {
    design_worst_case(std::slice::from_ref(problem), options, monitor)
}

/// Designs the one scheme whose worst value over several problems is best.
pub fn design_worst_case(
    problems: &[Problem],
    options: &DesignOptions,
    monitor: &dyn Monitor,
) -> Result<Design> {
    design_goal(&Goal::new(problems, options)?, monitor)
}

/// Optimises a goal, checks the result, and says what a user should know of it.
fn design_goal(goal: &Goal<'_>, monitor: &dyn Monitor) -> Result<Design> {
    let options = goal.options;
    let found = match optimise(goal, monitor) {
        Err(Error::Infeasible { reason, best: None }) => {
            return Err(diagnose(goal, reason, monitor));
        }
        other => other?,
    };
    let mut notes = goal.notes.clone();
    notes.extend(found.notes);
    notes.extend(notes::idle_settings(goal, found.searched));
    let designed = found.scheme.cfl();
    let mut scheme = held_to_cycle(goal, found.scheme, monitor)?;
    if scheme.cfl() < designed {
        notes.push(format!(
            "the CFL number was lowered from {designed:.4}, at which some mode grows in the cycle"
        ));
    }
    if let (None, Some(mu)) = (scheme.mu(), goal.mu) {
        scheme = scheme.with_mu(mu)?;
    }
    let value = value_at_own_mu(goal, &scheme)?;
    let contenders = chebyshev::contenders(goal)?;
    let (scheme, value) = best_with_margin(goal, (scheme, value), &contenders, &mut notes);
    if !value.is_finite() {
        let objective = options.objective;
        return Err(infeasible(format!(
            "no scheme was found with a finite `{objective}`"
        )));
    }
    if is_round_off(options.objective, value) {
        if !options.demands_stability() {
            // Every scheme near this one is as good, the wildly unstable ones too.
            let stable = DesignOptions {
                stable: true,
                ..options.clone()
            };
            return design_goal(&goal.with_options(&stable)?, monitor);
        }
        notes.push("the factor is at round-off, so fewer stages would do as well".into());
    }
    require_real_step(goal, &scheme)?;
    let objective = Score::judged(options.objective, value, found.bound);
    if let Some(bound) = found.bound
        && objective.bound.is_none()
    {
        notes.push(contradicted_bound(options.objective, value, bound)?);
    }
    notes.extend(notes::remarks(goal, &scheme, value));
    Ok(Design {
        merit: goal.merit(value, &scheme).min(f64::MAX),
        scheme,
        objective,
        solves: found.solves,
        searched: found.searched,
        notes,
        contenders,
    })
}

/// Whether a value is a factor that cannot be told from zero.
fn is_round_off(objective: Objective, value: f64) -> bool {
    objective.is_factor() && value < ROUND_OFF
}

/// A scheme's objective. Where mu was free, the problems are given the one that the scheme chose.
fn value_at_own_mu(goal: &Goal<'_>, scheme: &Scheme) -> Result<f64> {
    let at_own_mu: Vec<Problem> = goal
        .problems
        .iter()
        .map(|p| p.with_mu(scheme.mu().unwrap_or(0.0)))
        .collect::<Result<_>>()?;
    Ok(if goal.options.free_mu {
        Goal::new(&at_own_mu, goal.options)?.value(scheme)
    } else {
        goal.value(scheme)
    })
}

/// The best of a designed scheme and the Chebyshev smoothers that keep the goal's margin, with its value. Those that
/// are better still but lack the margin get a note.
fn best_with_margin(
    goal: &Goal<'_>,
    (mut scheme, mut value): (Scheme, f64),
    contenders: &[chebyshev::Contender],
    notes: &mut Vec<String>,
) -> (Scheme, f64) {
    let margin = goal.margin();
    let (with_margin, without): (Vec<_>, Vec<_>) = contenders.iter().partition(|contender| {
        margin.is_none_or(|margin| margin.violations(&contender.scheme).is_empty())
    });
    for contender in with_margin {
        if contender.value < value {
            scheme = contender.scheme.clone();
            value = contender.value;
        }
    }
    for rival in without.iter().filter(|rival| rival.value < value) {
        notes.push(format!(
            "{} is faster on these two levels, but lacks the margin that the levels below them need",
            rival.name
        ));
    }
    (scheme, value)
}

/// Refuses a scheme that is stable only because its step is negligible, unless the user bounded that step.
fn require_real_step(goal: &Goal<'_>, scheme: &Scheme) -> Result<()> {
    let options = goal.options;
    if options.demands_stability()
        && options.implicit.is_none()
        && goal.problems[0].scalar().is_some()
        && goal.effective_cfl(scheme) * goal.radius < NEGLIGIBLE_STEP
        && options.bound(Coefficient::Cfl).is_none()
    {
        return Err(infeasible(format!(
            "no step is stable at {} stages: long waves grow at every CFL number",
            options.stages
        )));
    }
    Ok(())
}

/// The note on a value that beats its own bound. For a factor that does so clearly, it is an error.
fn contradicted_bound(objective: Objective, value: f64, bound: f64) -> Result<String> {
    let shortfall = (bound - value) / scale_of_factor(value);
    if objective.is_factor() && !is_round_off(objective, value) && shortfall > MAX_OPTIMAL_GAP {
        return Err(Error::Failed(format!(
            "the factor could not be found: it is proved to be at least {bound}, but the search for the slowest error gave less"
        )));
    }
    Ok(format!(
        "the solver's bound of {bound:e} contradicts the value, so it proves nothing"
    ))
}

/// Runs the optimiser that suits a goal.
fn optimise(goal: &Goal<'_>, monitor: &dyn Monitor) -> Result<Found> {
    let options = goal.options;
    if options.implicit.is_some() {
        search::implicit::optimise(goal, monitor)
    } else if chebyshev::has_closed_form(goal) {
        chebyshev::closed_form(goal)
    } else if convex::two_level::applies(goal) {
        convex::two_level::optimise(goal, monitor)
    } else if convex::applies(options) {
        optimise_convex(goal, monitor)
    } else if options.objective.is_of_cycle() || options.post_stages.is_some() {
        search::explicit::optimise(goal, monitor)
    } else {
        gradient::optimise(goal, monitor)
    }
}

/// The convex optimum, refined by a search if it does not split into the smoothers that were asked for.
fn optimise_convex(goal: &Goal<'_>, monitor: &dyn Monitor) -> Result<Found> {
    let (found, splits_exactly) = convex::optimise(goal, monitor)?;
    if splits_exactly {
        return Ok(found);
    }
    // Odd stage counts need real roots that the best product lacks; its value still bounds theirs.
    let mut starts = vec![found.scheme];
    starts.extend_from_slice(&goal.options.starts);
    let refined = search::explicit::refine(goal, &starts, monitor)?;
    Ok(Found {
        bound: found.bound,
        solves: found.solves + refined.solves,
        ..refined
    })
}

/// Where the goal asks for it, lowers a scheme's CFL number step by step until no mode grows in the cycle.
fn held_to_cycle(goal: &Goal<'_>, mut scheme: Scheme, monitor: &dyn Monitor) -> Result<Scheme> {
    let options = goal.options;
    let floor = goal.options.min_cfl.unwrap_or(MIN_CFL_SHARE * scheme.cfl());
    if !options.stable_cycle || options.objective.is_of_cycle() {
        return Ok(scheme);
    }
    for problem in goal.problems.iter().filter_map(Problem::scalar) {
        while cycle_factor(&scheme.clone().into(), problem, &options.cycle)?
            > 1.0 + ALLOWED_CYCLE_GROWTH
        {
            monitor.check()?;
            scheme = scheme.with_cfl(CFL_REDUCTION * scheme.cfl())?;
            if scheme.cfl() < floor {
                return Err(Error::Infeasible {
                    reason: format!(
                        "some mode grows in the cycle at every CFL number down to {floor:.4}"
                    ),
                    best: None,
                });
            }
        }
    }
    Ok(scheme)
}

/// Names the constraint that cannot be met, and finds the best value that it can take.
fn diagnose(goal: &Goal<'_>, reason: String, monitor: &dyn Monitor) -> Error {
    let options = goal.options;
    let relaxed = |objective: Objective| {
        let mut relaxed = DesignOptions {
            objective,
            min_cfl: None,
            post_stages: None,
            coarse_stages: None,
            ..options.clone()
        };
        relaxed.stable = options.demands_stability();
        relaxed.pointwise &= relaxed.stable;
        relaxed
            .residual_smoothing
            .take_if(|(_, placement)| *placement == crate::scheme::Placement::Filter);
        relaxed.bounds.retain(|bound| {
            bound.0 != Coefficient::Cfl
                && (bound.0 != Coefficient::Epsilon || relaxed.residual_smoothing.is_some())
        });
        relaxed
            .max_smoothing_factor
            .take_if(|_| objective == Objective::Smoothing);
        design_goal(&goal.with_options(&relaxed)?, &Muted(monitor))
            .map(|design| design.objective.value)
    };
    let stages = options.stages;
    let floor = options
        .min_cfl
        .or(options.bound(Coefficient::Cfl).map(|(low, _)| low));
    let explain = || -> Result<Option<(String, f64)>> {
        if let Some(floor) = floor
            && options.implicit.is_none()
        {
            let best = relaxed(Objective::Cfl)?;
            let reason = format!(
                "a CFL number of {floor} is out of reach at {stages} stages; \
                 the largest feasible one is {best:.6}"
            );
            Ok((best < floor).then_some((reason, best)))
        } else if let Some(cap) = options.max_smoothing_factor {
            let best = relaxed(Objective::Smoothing)?;
            let reason = format!(
                "a smoothing factor of {cap} is out of reach at {stages} stages; \
                 the smallest feasible one is {best:.6}"
            );
            Ok(Some((reason, best)))
        } else {
            Ok(None)
        }
    };
    match explain() {
        Ok(Some((reason, best))) => Error::Infeasible {
            reason,
            best: Some(best),
        },
        Ok(None) => infeasible(reason),
        Err(error) => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_that_contradicts_its_value_proves_nothing() {
        for (name, bound) in [(Objective::Cfl, 0.4999), (Objective::Smoothing, 0.5001)] {
            let score = Score::judged(name, 0.5, Some(bound));
            assert_eq!((score.bound, score.status), (None, Status::Local));
        }
        let score = Score::judged(Objective::Smoothing, 0.5, Some(0.4999));
        assert!(score.status == Status::Optimal && (score.gap().unwrap() - 2e-4).abs() < 1e-12);
        assert_eq!(
            Score::judged(Objective::Smoothing, 0.5, Some(0.49)).status,
            Status::Local
        );
    }
}
