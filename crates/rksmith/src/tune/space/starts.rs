//! Fourier designs from which a search may start.
//!
//! [`fourier_starts`] is the way in. It designs a few smoothers for a model of the solver, and gives each a CFL number that
//! the solver is likely to take.

use super::coordinates::{rounded, smoothing_like};
use super::screen::Screen;
use crate::design::{Coefficient, DesignOptions, Objective, design, design_worst_case};
use crate::problem::{EulerCell, Model};
use crate::progress::Muted;
use crate::scheme::{Implicit, ResidualSmoothing};
use crate::tune::{TuneOptions, Variable};
use crate::{Monitor, Problem, Result, Scheme};

/// A design of up to this many stages evaluates dissipation in each of them.
const MAX_STAGES_ALL_DISSIPATING: usize = 3;
/// The cap on the smoothing factor of the design for the largest CFL number.
const SMOOTHING_FACTOR_CAP: f64 = 0.6;
/// A beta that a design puts at zero is raised to this, since a search does not move one that is zero.
const MIN_BETA: f64 = 0.01;
/// A design is tried at no more than this share of its own CFL limit.
const MAX_SHARE_OF_LIMIT: f64 = 0.97;
/// The strengths of residual smoothing, mild and strong, that are tried if the start has none.
const TRIAL_EPSILONS: [f64; 2] = [0.2, 0.6];
/// The Mach number, flow angle and aspect ratio of cells such as an airfoil's mesh has.
const AIRFOIL_CELLS: [[f64; 3]; 4] = [
    [0.3, 0.0, 1.0],
    [0.8, 0.0, 2.0],
    [0.5, 135.0, 1.0],
    [1.3, 30.0, 1.0],
];
/// The multiples of its designed eta at which an implicit smoother is tried. A larger eta is a shorter step.
const ETA_FACTORS: [f64; 3] = [1.0, 1.15, 1.3];
/// The same for a single stage. That is for coarse levels, which work best with a longer step than is stable by itself.
const SINGLE_STAGE_ETA_FACTORS: [f64; 3] = [0.35, 0.5, 1.0];

/// The stages that evaluate dissipation: the start's, or every other one.
fn dissipation_stages(start: &Scheme, stages: usize) -> Option<Vec<usize>> {
    let beta = start.beta()?;
    let dissipates = |&k: &usize| {
        if stages == beta.len() {
            beta[k - 1] != 0.0
        } else {
            k % 2 == 1 || stages <= MAX_STAGES_ALL_DISSIPATING
        }
    };
    Some((1..=stages).filter(dissipates).collect())
}

/// What one starting smoother is designed for.
struct DesignGoal {
    problem: Problem,
    objective: Objective,
    max_smoothing_factor: Option<f64>,
}

/// The goals that are worth a trial. With no model of the solver, they are for central and for upwind differences.
fn design_goals(model: Option<&Problem>) -> Vec<DesignGoal> {
    let goal = |problem: &Problem, objective, max_smoothing_factor| DesignGoal {
        problem: problem.clone(),
        objective,
        max_smoothing_factor,
    };
    match model {
        Some(model) if !model.has_frequencies() => vec![goal(model, Objective::Cfl, None)],
        Some(model) => vec![
            goal(model, Objective::Hybrid, None),
            goal(model, Objective::Cfl, Some(SMOOTHING_FACTOR_CAP)),
            goal(model, Objective::Smoothing, None),
        ],
        None => vec![
            goal(&Model::Jst.standard().into(), Objective::Hybrid, None),
            goal(&Model::K3.standard().into(), Objective::Smoothing, None),
            goal(&Model::U1.standard().into(), Objective::Smoothing, None),
        ],
    }
}

/// Rounds a designed smoother for a trial. If the betas vary, the `dissipating` stages keep theirs and the others get zero.
/// Otherwise it takes the start's betas.
fn adopted(
    designed: &Scheme,
    start: &Scheme,
    dissipating: Option<&[usize]>,
    betas_vary: bool,
) -> Option<Scheme> {
    let alpha: Vec<f64> = designed
        .alpha()?
        .iter()
        .map(|&alpha| rounded(alpha))
        .collect();
    let own = |k: usize| {
        Some(if dissipating?.contains(&(k + 1)) {
            rounded(designed.beta()?[k].max(MIN_BETA))
        } else {
            0.0
        })
    };
    let beta: Option<Vec<f64>> = if betas_vary {
        (0..alpha.len()).map(own).collect()
    } else {
        start.beta().map(<[f64]>::to_vec)
    };
    Scheme::low_storage(&alpha, beta.as_deref(), designed.cfl()).ok()
}

/// An implicit design for cells such as an airfoil's mesh has, as it is and with other etas.
fn implicit_smoothers(
    start: &Scheme,
    implicit: Implicit,
    stages: usize,
    vary: &[Variable],
    monitor: &dyn Monitor,
) -> Result<Vec<Scheme>> {
    let varies = |variable| vary.contains(&variable);
    if !varies(Variable::Alpha) || !varies(Variable::Eta) {
        return Ok(Vec::new());
    }
    let cells = AIRFOIL_CELLS.map(|place| EulerCell::default().at(place).into());
    let all_stages: Vec<usize> = (1..=stages).collect();
    let mut options = DesignOptions::new(stages, Objective::Smoothing);
    options.implicit = Some(implicit);
    let [acoustic, convective] = implicit.cutoff;
    options.bounds.extend([
        (Coefficient::AcousticCutoff, acoustic, acoustic),
        (Coefficient::ConvectiveCutoff, convective, convective),
    ]);
    let betas_vary = varies(Variable::Beta) && start.beta().is_some();
    if !betas_vary {
        for stage in 2..=stages {
            let beta = start.beta().map_or(1.0, |beta| beta[stage - 1]);
            options.bounds.push((Coefficient::Beta(stage), beta, beta));
        }
    }
    let designed = design_worst_case(&cells, &options, &Muted(monitor)).ok();
    monitor.check()?;
    let variant = |factor: f64| {
        let designed = &designed.as_ref()?.scheme;
        let eta = rounded(factor * designed.implicit()?.eta);
        let smoother = adopted(designed, start, Some(&all_stages), betas_vary)?
            .with_cfl(start.cfl())
            .ok()?;
        Some(
            smoother
                .with_implicit(Some(Implicit { eta, ..implicit }))
                .ok()?
                .labelled_like(start),
        )
    };
    let factors = if stages == 1 {
        SINGLE_STAGE_ETA_FACTORS
    } else {
        ETA_FACTORS
    };
    Ok(factors.into_iter().filter_map(variant).collect())
}

/// An explicit smoother that is designed for a goal. `None` if the alphas do not vary, or if no scheme meets the goal.
fn explicit_design(
    start: &Scheme,
    stages: usize,
    goal: &DesignGoal,
    vary: &[Variable],
    monitor: &dyn Monitor,
) -> Option<Scheme> {
    if !vary.contains(&Variable::Alpha) {
        return None;
    }
    let betas_vary = vary.contains(&Variable::Beta);
    let mut options = DesignOptions::new(stages, goal.objective);
    options.stable = true;
    options.max_smoothing_factor = goal.max_smoothing_factor;
    options.dissipation_stages = dissipation_stages(start, stages);
    if !betas_vary {
        let betas = start.beta().unwrap_or_default().iter().zip(1..).skip(1);
        for (&beta, stage) in betas.filter(|(beta, _)| **beta != 0.0) {
            options.bounds.push((Coefficient::Beta(stage), beta, beta));
        }
    }
    let designed = design(&goal.problem, &options, &Muted(monitor)).ok()?;
    let dissipating = options.dissipation_stages.as_deref();
    adopted(&designed.scheme, start, dissipating, betas_vary)
}

/// The residual smoothings to try: the start's and, if it has none but may get one, those of [`TRIAL_EPSILONS`].
fn residual_smoothings(
    start: &Scheme,
    vary: &[Variable],
) -> Result<Vec<Option<ResidualSmoothing>>> {
    let mut smoothings = vec![start.residual_smoothing()];
    let may_add = vary.contains(&Variable::Epsilon) && vary.contains(&Variable::Cfl);
    if may_add && start.residual_smoothing().is_none() {
        for epsilon in TRIAL_EPSILONS {
            smoothings.push(smoothing_like(start, epsilon)?);
        }
    }
    Ok(smoothings)
}

/// Smoothers of `stages` stages that differ from `start`, which is at its best CFL number, only in what varies.
pub(crate) fn smoothers(
    start: &Scheme,
    stages: usize,
    model: Option<&Problem>,
    vary: &[Variable],
    monitor: &dyn Monitor,
) -> Result<Vec<Scheme>> {
    if let Some(implicit) = start.implicit() {
        return implicit_smoothers(start, implicit, stages, vary, monitor);
    }
    let smoothings = residual_smoothings(start, vary)?;
    let mut smoothers = Vec::new();
    for (index, goal) in design_goals(model).iter().enumerate() {
        let screen = Screen::new(&goal.problem)?;
        // The start shows what share of this model's limit the solver takes, in its own CFL convention.
        let share = start.cfl() / screen.limit(start);
        // Without a model that may be because the solver is unlike this one, so a design is also tried as it stands.
        let shares = if model.is_some() {
            vec![share.min(1.0)]
        } else {
            vec![share, 1.0]
        };
        let designed = explicit_design(start, stages, goal, vary, monitor);
        monitor.check()?;
        // Each scheme comes with the share of its limit at which it is meant to run. That of a design for damping is below 1.
        let mut schemes = Vec::new();
        if index == 0 && stages == start.stages() {
            schemes.push((1.0, start.clone()));
        }
        if let Some(scheme) = designed {
            let own_share = (scheme.cfl() / screen.limit(&scheme)).min(MAX_SHARE_OF_LIMIT);
            schemes.push((own_share, scheme));
        }
        for (own_share, scheme) in schemes {
            for &smoothing in &smoothings {
                let smoothed = scheme.clone().with_residual_smoothing(smoothing);
                for share in &shares {
                    let cfl = if vary.contains(&Variable::Cfl) {
                        rounded(share * own_share * screen.limit(&smoothed))
                    } else {
                        start.cfl()
                    };
                    if let Ok(smoother) = smoothed.with_cfl(cfl) {
                        smoothers.push(smoother.labelled_like(start));
                    }
                }
            }
        }
    }
    Ok(smoothers)
}

/// Candidates with the stage counts that `options` asks for.
pub(crate) fn fourier_starts(
    start: &Scheme,
    options: &TuneOptions,
    monitor: &dyn Monitor,
) -> Result<Vec<Scheme>> {
    let fine = smoothers(
        &start.alone(),
        options.stages.unwrap_or(start.stages()),
        options.model.as_ref(),
        &options.vary,
        monitor,
    )?;
    let coarse = match options
        .coarse_stages
        .filter(|&stages| Some(stages) != start.coarse().map(Scheme::stages))
    {
        Some(stages) => {
            let model = options
                .coarse_model
                .as_ref()
                .map(|(model, _)| model)
                .or(options.model.as_ref());
            smoothers(
                &start.on_level(1).alone(),
                stages,
                model,
                &options.vary,
                monitor,
            )?
        }
        None => start.coarse().into_iter().cloned().collect(),
    };
    // Pairing from the end first joins the boldest fine smoothers to the mildest coarse ones.
    let partners = coarse
        .iter()
        .rev()
        .map(Some)
        .cycle()
        .chain(std::iter::repeat(None));
    Ok(fine
        .into_iter()
        .zip(partners)
        .map(|(fine, coarse)| match coarse {
            Some(coarse) => fine.with_coarse(coarse),
            None => fine,
        })
        .collect())
}
