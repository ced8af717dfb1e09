//! What `analyze` and `solve` do for a smoother on a hierarchy.

use super::cycle::CycleSettings;
use super::request::{Call, Setting};
use super::source::Named;
use crate::error::require;
use crate::fourier::{self, Metrics};
use crate::limits;
use crate::multigrid::algebraic::{USUAL_TOLERANCE, asymptotic_factors, level_smoothers};
use crate::problem::{Cycle, HierarchyProblem, Krylov};
use crate::report::short;
use crate::scheme::{Multilevel, NORM_MARGIN, Scaling};
use crate::{Problem, Result, Scheme, Smoother};

pub(super) fn multilevel_of(named: &Named) -> Option<&Multilevel> {
    named.scheme().ok()?.multilevel()
}

/// The reduction of the residual at which a solve on a hierarchy ends.
pub(super) fn tolerance_of(given: Option<f64>, call: &Call<'_>) -> Result<f64> {
    let tolerance = given.unwrap_or(USUAL_TOLERANCE);
    call.within(Setting::tolerance, tolerance, limits::REDUCTION)
        .map(|()| tolerance)
}

/// The settings, with those that are left out taken from the first scheme that was designed on a hierarchy.
pub(super) fn with_designed_cycle(all: &[Named], settings: &CycleSettings) -> CycleSettings {
    let mut settings = settings.clone();
    if let Some(own) = all.iter().find_map(multilevel_of) {
        settings.cycle.get_or_insert(own.cycle);
        settings.pre.get_or_insert_with(|| own.pre.clone());
        settings.post.get_or_insert(own.post);
        settings.coarse_solve.get_or_insert(own.coarse_solve);
        settings.krylov.get_or_insert(own.krylov);
    }
    settings
}

/// Notes each scheme that was made on a hierarchy or for the flow solver, and does not run as it was made to.
pub(super) fn note_departures(all: &[Named], problem: &Problem, cycle: &Cycle, call: &Call<'_>) {
    for named in all {
        named.note_lost_strategy(call);
        let (Some(own), name) = (multilevel_of(named), &named.name) else {
            continue;
        };
        let is_same = (own.cycle, own.pre[0], own.post, own.krylov)
            == (cycle.kind, cycle.pre, cycle.post, cycle.krylov);
        if problem.hierarchy().is_none() {
            note_lost_weights(named, call);
        } else if !is_same {
            call.note([format!(
                "{name} was designed for another cycle or Krylov method than the one used here"
            )]);
        }
    }
}

/// Notes that a scheme's weights are not used, if it was designed on a hierarchy.
pub(super) fn note_lost_weights(named: &Named, call: &Call<'_>) {
    let name = &named.name;
    call.note(multilevel_of(named).map(|_| {
        format!("{name} was designed on a hierarchy; here its polynomials are not rescaled, and its weights are not used")
    }));
}

/// A scheme that knows the operator it was made for, with the coefficients that it has on this hierarchy.
pub(super) fn refitted(scheme: &Scheme, problem: &HierarchyProblem) -> Result<Scheme> {
    let norms = problem.norms();
    let (Some(fine), Some(coarse), Some(scaling)) = (
        scheme.norm_made_for(0),
        scheme.norm_made_for(1),
        scheme.scaling(),
    ) else {
        return Ok(scheme.clone());
    };
    let mut own = scheme.with_cfl(scheme.cfl() * (fine / norms[0]))?;
    if let Some(part) = scheme.coarse().filter(|_| scheme.multilevel().is_some()) {
        let norm = norms[1.min(norms.len() - 1)];
        own = own.with_coarse(&part.with_cfl(part.cfl() * (coarse / norm))?);
    }
    let scaling = Scaling {
        largest_eigenvalue: scaling.largest_eigenvalue.map(|_| NORM_MARGIN * norms[0]),
        ..scaling
    };
    let levels = problem.levels().len();
    let multilevel = scheme.multilevel().map(|own| Multilevel {
        weights: [0, 1].map(|level| own.weight(level, levels)),
        levels: levels.max(own.levels),
        norms,
        ..own.clone()
    });
    Ok(own.with_scaling(Some(scaling)).with_multilevel(multilevel))
}

/// The asymptotic factor of the cycle on its own.
pub(super) fn cycle_factor(
    smoother: &Smoother,
    problem: &HierarchyProblem,
    cycle: &Cycle,
    call: &Call<'_>,
) -> Result<f64> {
    require!(
        !matches!(smoother, Smoother::Gmres(_)),
        "GMRES is not linear, so its cycle has no factor; measure it with solve"
    );
    let smoothers = level_smoothers(smoother, problem, cycle)?;
    Ok(asymptotic_factors(problem, cycle, smoothers, 1, call.monitor)?[0])
}

/// The figures of a scheme's step on the finest level, together with its cycle's factor.
pub(super) fn metrics(
    scheme: &Scheme,
    problem: &Problem,
    cycle: &Cycle,
    factor: f64,
) -> Result<Metrics> {
    Ok(Metrics {
        cycle_factor: Some(factor).filter(|factor| factor.is_finite()),
        // Ritz values are too few to show a limit.
        cfl_limit: None,
        ..fourier::analyze(scheme, problem, cycle)?.metrics
    })
}

/// Says so if the cycle diverges on its own.
pub(super) fn note_divergence(name: &str, factor: f64, cycle: &Cycle, call: &Call<'_>) {
    let consequence = match cycle.krylov {
        Krylov::None => String::new(),
        method => format!(", so use it only inside {method}"),
    };
    call.note((factor > 1.0).then(|| {
        format!(
            "on its own the cycle of {name} diverges, by the factor {}{consequence}",
            short(factor)
        )
    }));
}
