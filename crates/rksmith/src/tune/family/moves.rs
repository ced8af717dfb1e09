//! The changes to a scheme's structure: those that are not a matter of degree.

use super::FamilyOptions;
use crate::scheme::{CycleKind, Strategy};
use crate::tune::Variable;
use crate::tune::space::starts::smoothers;
use crate::{Monitor, Result, Scheme};

const COARSEST_ROWS: [usize; 4] = [1, 4, 8, 16];
const MIXING_DEPTHS: [usize; 4] = [0, 3, 6, 10];
const START_CYCLES: [usize; 4] = [1, 2, 4, 8];
const LAST_REBUILDS: [usize; 3] = [0, 2, 4];
/// The beta of a stage that evaluates dissipation again, after it has skipped that.
const RESTORED_BETA: f64 = 0.5;

/// One change. Any can follow any other.
#[derive(Clone)]
pub(super) enum Move {
    Cycle(CycleKind),
    Post([usize; 2]),
    CoarsestRows(usize),
    Mixing(usize),
    StartCycles(usize),
    LastRebuild(usize),
    /// Sets the beta of one stage on the finest level. At 0 the stage skips dissipation and viscous terms.
    Beta(usize, f64),
    /// Another smoother for the finest level.
    Fine(Box<Scheme>),
    Coarse(Box<Scheme>),
}

/// A smoother with one beta replaced; `None` if it has no such beta.
fn with_beta(smoother: &Scheme, stage: usize, value: f64) -> Option<Scheme> {
    let mut beta = smoother.beta()?.to_vec();
    *beta.get_mut(stage)? = value;
    let changed = Scheme::additive(smoother.alpha()?, &beta, smoother.cfl()).ok()?;
    let changed = changed.with_residual_smoothing(smoother.residual_smoothing());
    changed.with_implicit(smoother.implicit()).ok()
}

/// A scheme with other smoothers on its finest level.
fn with_fine(scheme: &Scheme, pre: &Scheme, post: Option<&Scheme>) -> Scheme {
    let mut changed = pre.alone().labelled_like(scheme);
    if let Some(post) = post {
        changed = changed.with_post(post);
    }
    match scheme.coarse() {
        Some(coarse) => changed.with_coarse(coarse),
        None => changed,
    }
}

/// Whether a post-smoother of the finest level would ever run.
pub(super) fn uses_post(scheme: &Scheme) -> bool {
    let [fine, coarse] = scheme.strategy().copied().unwrap_or_default().post;
    fine > 0 || coarse > 0 && scheme.coarse().is_none()
}

impl Move {
    /// The changed scheme; `None` if the move does not fit this one, or leaves it as it is.
    pub(super) fn of(&self, scheme: &Scheme) -> Option<Scheme> {
        let steered = |change: &dyn Fn(&mut Strategy)| {
            let mut strategy = scheme.strategy().copied().unwrap_or_default();
            change(&mut strategy);
            scheme.clone().with_strategy(Some(strategy))
        };
        let mut changed = match *self {
            Self::Cycle(kind) => steered(&|own| own.cycle = kind),
            Self::Post(steps) => steered(&|own| own.post = steps),
            Self::CoarsestRows(rows) => steered(&|own| own.coarsest_rows = rows),
            Self::Mixing(depth) => steered(&|own| own.mixing = depth),
            Self::StartCycles(cycles) => steered(&|own| own.start_cycles = Some(cycles)),
            Self::LastRebuild(cycle) => steered(&|own| own.last_rebuild = cycle),
            Self::Beta(stage, value) => {
                let post = scheme.post().and_then(|post| with_beta(post, stage, value));
                with_fine(scheme, &with_beta(scheme, stage, value)?, post.as_ref())
            }
            Self::Fine(ref smoother) => with_fine(scheme, smoother, None),
            Self::Coarse(ref smoother) => scheme.clone().with_coarse(smoother),
        };
        if !uses_post(&changed) {
            // An idle post-smoother would only add coordinates.
            changed = with_fine(&changed, &changed, None);
        }
        (changed != *scheme).then_some(changed)
    }

    /// All moves from a scheme that keep its stage counts.
    pub(super) fn all(scheme: &Scheme, options: &FamilyOptions) -> Vec<Self> {
        let varies = |variable| options.tune.vary.contains(&variable);
        let mut moves = Vec::new();
        if varies(Variable::Strategy) {
            if !options.has_fixed_cycle {
                moves.extend([CycleKind::V, CycleKind::F, CycleKind::W].map(Self::Cycle));
            }
            if !options.has_fixed_post {
                moves.extend([[1, 1], [1, 0], [0, 1], [0, 0]].map(Self::Post));
            }
            moves.extend(COARSEST_ROWS.map(Self::CoarsestRows));
            moves.extend(MIXING_DEPTHS.map(Self::Mixing));
            moves.extend(START_CYCLES.map(Self::StartCycles));
            if options.traits.is_implicit {
                moves.extend(LAST_REBUILDS.map(Self::LastRebuild));
            }
        }
        if let Some(beta) = scheme.beta().filter(|_| varies(Variable::Beta)) {
            let other = |k: usize| if beta[k] == 0.0 { RESTORED_BETA } else { 0.0 };
            moves.extend((1..beta.len()).map(|k| Self::Beta(k, other(k))));
        }
        moves
    }

    /// Fourier designs with each of these stage counts, for the finest level.
    pub(super) fn fine_designs(
        scheme: &Scheme,
        counts: &[usize],
        options: &FamilyOptions,
        monitor: &dyn Monitor,
    ) -> Result<Vec<Self>> {
        let designs = designs(
            &scheme.alone(),
            counts,
            options.tune.model.as_ref(),
            options,
            monitor,
        )?;
        Ok(designs.map(Self::Fine).collect())
    }

    /// The same for coarse levels.
    pub(super) fn coarse_designs(
        scheme: &Scheme,
        counts: &[usize],
        options: &FamilyOptions,
        monitor: &dyn Monitor,
    ) -> Result<Vec<Self>> {
        let own = options.tune.coarse_model.as_ref().map(|(model, _)| model);
        let model = own.or(options.tune.model.as_ref());
        let designs = designs(&scheme.on_level(1).alone(), counts, model, options, monitor)?;
        Ok(designs.map(Self::Coarse).collect())
    }
}

/// Smoothers like this one, with the other stage counts among `counts`.
fn designs(
    smoother: &Scheme,
    counts: &[usize],
    model: Option<&crate::Problem>,
    options: &FamilyOptions,
    monitor: &dyn Monitor,
) -> Result<impl Iterator<Item = Box<Scheme>> + use<>> {
    let mut all = Vec::new();
    for (done, &stages) in counts
        .iter()
        .enumerate()
        .filter(|&(_, &stages)| stages != smoother.stages())
    {
        monitor.step("designs", done, counts.len(), None)?;
        all.extend(smoothers(
            smoother,
            stages,
            model,
            &options.tune.vary,
            monitor,
        )?);
    }
    Ok(all.into_iter().map(Box::new))
}
