//! The best that the catalogue and the classical smoothers can do on a design problem.

use super::goal::probes::Probes;
use super::goal::{Goal, merit_of};
use super::{Design, DesignOptions, Objective};
use crate::fourier::{Multipliers, STABILITY_TOLERANCE, cfl_limit};
use crate::fourier::{classical_smoothing_factor, cycle_factor, rough_cycle_factor};
use crate::multigrid::CycleCount;
use crate::numeric::search::maximise;
use crate::numeric::{largest, spread};
use crate::scheme::catalogue::{self, Entry};
use crate::{Problem, Result, Scheme, Smoother};
use rayon::prelude::*;

/// The range in which red-black Gauss-Seidel's relaxation factor is searched for.
const OMEGAS: (f64, f64) = (0.6, 1.9);
/// The tolerance on that factor, which is finer than the two decimals that are kept.
const OMEGA_TOLERANCE: f64 = 0.003;
/// A few of the problems are enough to find each entry's best CFL number, though all of them judge it.
const TUNING_PROBLEMS: usize = 4;
/// The microseconds, by [`Probes::cost`], that one reading may take.
const READING_BUDGET: f64 = 1000.0;
/// The entries that are measured with true suprema, where readings are cheap and where they are not.
const CHEAP_FINALISTS: usize = 4;
const COSTLY_FINALISTS: usize = 2;
/// The scan of CFL numbers starts where their product with the largest eigenvalue is this.
const MIN_STEP: f64 = 0.2;
/// It ends where that product is this times the square of the stage count.
const MAX_STEP_PER_SQUARED_STAGE: f64 = 2.5;
/// The spacing of that scan in the logarithm of the CFL number.
const LOG_CFL_SPACING: f64 = 0.2;
/// The tolerance to which the best of those logarithms is refined.
const LOG_CFL_TOLERANCE: f64 = 1e-5;
/// The tolerance on a rival's stability limit.
const LIMIT_TOLERANCE: f64 = 1e-6;
/// A rival may miss the floor under the CFL number by this share.
const FLOOR_TOLERANCE: f64 = 1e-4;
/// A rival with less than this share of the design's merit counts as not converging.
const MIN_MERIT_SHARE: f64 = 1e-9;
/// No gain is stated for a design with less merit than this.
const MIN_DESIGN_MERIT: f64 = 1e-6;

/// A known smoother at its best settings, set against a design.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Rival {
    /// The name that commands take.
    pub name: String,
    /// Its number of stages.
    pub stages: usize,
    /// The CFL number at which it does best; for red-black, the relaxation factor.
    pub cfl: f64,
    /// Its value of the design's objective.
    pub value: f64,
    /// The design's [`Design::merit`] over the rival's.
    pub gain: f64,
    /// On a hierarchy, its weight on every correction, if that was tuned too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tuned_weight: Option<f64>,
    /// On a hierarchy, the rival as a scheme that runs and exports as a design does. GMRES has none, and no CFL number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scheme: Option<Scheme>,
    /// Its solve on each hierarchy.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub to_converge: Vec<CycleCount>,
}

pub(super) fn label_of(name: &str, tuned_weight: Option<f64>) -> String {
    tuned_weight.map_or(name.into(), |weight| format!("{name}, weight {weight:.2}"))
}

impl Rival {
    /// Its name, with any tuned weight.
    pub fn label(&self) -> String {
        label_of(&self.name, self.tuned_weight)
    }

    /// A rival whose figure is predicted.
    pub(super) fn predicted(name: String, stages: usize, cfl: f64, value: f64, gain: f64) -> Self {
        Self {
            name,
            stages,
            cfl,
            value,
            gain,
            tuned_weight: None,
            scheme: None,
            to_converge: Vec::new(),
        }
    }
}

/// A catalogue scheme at the CFL number that is best on a few modes, and its merit there.
struct TunedEntry {
    entry: &'static Entry,
    scheme: Scheme,
    merit: f64,
}

/// The best known smoother that meets the design's constraints. `None` if none converges.
///
/// The catalogue offers its best scheme of the same stage count if one converges, and otherwise of any. On a symmetric problem
/// each kind of Chebyshev smoother competes too, and on a symmetric stencil red-black Gauss-Seidel.
pub fn best_rival(
    design: &Design,
    problems: &[Problem],
    options: &DesignOptions,
) -> Result<Option<Rival>> {
    Ok(rivals(design, problems, options)?.into_iter().next())
}

/// The best of each family that [`best_rival`] names, the strongest first.
pub(crate) fn rivals(
    design: &Design,
    problems: &[Problem],
    options: &DesignOptions,
) -> Result<Vec<Rival>> {
    // Between factors that count as 1, a gain would be a ratio of round-off.
    if options.objective == Objective::Cycle && design.objective.value > super::NO_DAMPING {
        return Ok(Vec::new());
    }
    let is_symmetric = problems.iter().all(Problem::is_symmetric);
    // The catalogue's schemes are made for advection, and lose to Chebyshev's on any symmetric operator.
    let skips_catalogue =
        !design.contenders.is_empty() && problems.iter().any(|problem| problem.scalar().is_none());
    let (listed, red_black) = rayon::join(
        || {
            if skips_catalogue {
                Ok(None)
            } else {
                best_in_catalogue(design, problems, options)
            }
        },
        || {
            (is_symmetric && options.takes_any_polynomial())
                .then(|| red_black(design, problems, options))
                .flatten()
        },
    );
    let chebyshev = design.contenders.iter().map(|contender| {
        let (scheme, value) = (&contender.scheme, contender.value);
        let gain = design.merit / merit_of(options, problems[0].dim(), value, scheme);
        Rival::predicted(
            contender.name.clone(),
            scheme.stages(),
            scheme.cfl(),
            value,
            gain,
        )
    });
    let mut all: Vec<Rival> = listed?
        .into_iter()
        .chain(chebyshev)
        .chain(red_black)
        .collect();
    all.retain(|rival| rival.gain.is_finite() && rival.gain > 0.0);
    all.sort_by(|a, b| a.gain.total_cmp(&b.gain));
    Ok(all)
}

/// Red-black Gauss-Seidel at its best relaxation factor, if the objective is one that it has.
fn red_black(design: &Design, problems: &[Problem], options: &DesignOptions) -> Option<Rival> {
    let sweeps = match options.objective {
        Objective::Cycle => options.cycle.pre + options.cycle.post,
        Objective::Smoothing => 1,
        _ => return None,
    };
    let scalars: Vec<_> = problems
        .iter()
        .map(Problem::scalar)
        .collect::<Option<_>>()?;
    let value = |omega: f64, is_final: bool| {
        let smoother = Smoother::RedBlack(omega);
        largest(scalars.iter().map(|scalar| {
            let factor = match options.objective {
                Objective::Cycle if is_final => cycle_factor(&smoother, scalar, &options.cycle),
                Objective::Cycle => rough_cycle_factor(&smoother, scalar, &options.cycle),
                _ => classical_smoothing_factor(&smoother, scalar),
            };
            factor.unwrap_or(f64::INFINITY)
        }))
    };
    let plain = Some(value(1.0, false)).filter(|plain| plain.is_finite())?;
    let best = maximise(
        |omega| -value(omega, false),
        OMEGAS.0,
        OMEGAS.1,
        (1.0, -plain),
        OMEGA_TOLERANCE,
    )
    .0;
    let omega = (100.0 * best).round() / 100.0;
    let value = value(omega, true);
    // In 1D it is a direct solver, and no gain can be stated.
    let gain = design.merit * sweeps as f64 / -value.ln();
    (value > super::ROUND_OFF.sqrt())
        .then(|| Rival::predicted(format!("red-black:{omega}"), 1, omega, value, gain))
}

/// The catalogue's best scheme of the design's stage count, or of any if none of those converges.
fn best_in_catalogue(
    design: &Design,
    problems: &[Problem],
    options: &DesignOptions,
) -> Result<Option<Rival>> {
    let options = DesignOptions {
        stable_on: Vec::new(),
        ..options.clone()
    };
    let problems: Vec<Problem> = problems
        .iter()
        .map(|p| p.with_mu(design.scheme.mu().unwrap_or(0.0)))
        .collect::<Result<_>>()?;
    let goal = Goal::new(&problems, &options)?;
    if let Some(implicit) = design.scheme.implicit() {
        // Its CFL number hardly matters, so an implicit entry is taken as it is.
        let is_alike = |entry: &&Entry| {
            entry
                .scheme
                .implicit()
                .is_some_and(|own| (own.kind, own.sweeps) == (implicit.kind, implicit.sweeps))
        };
        let rivals = catalogue::entries()
            .iter()
            .filter(is_alike)
            .filter_map(|entry| rate(&goal, design, entry, entry.scheme.alone()));
        return Ok(rivals.min_by(|a, b| a.gain.total_cmp(&b.gain)));
    }
    let few: Vec<Problem> = spread(problems.len(), TUNING_PROBLEMS)
        .map(|index| problems[index].clone())
        .collect();
    let on_few = (few.len() < problems.len())
        .then(|| Goal::new(&few, &options))
        .transpose()?;
    let rough = on_few.as_ref().unwrap_or(&goal);
    let mut probes = Probes::new(rough, &design.scheme);
    probes.thin(&design.scheme, READING_BUDGET);
    let (same, others): (Vec<&Entry>, Vec<&Entry>) = catalogue::entries()
        .iter()
        .filter(|entry| is_comparable(&goal, design, entry))
        .partition(|entry| entry.scheme.stages() == options.stages);
    let best_of = |entries: Vec<&'static Entry>| {
        let contender = |entry: &'static Entry| {
            let (scheme, merit) = at_best_cfl(rough, &probes, &entry.scheme)?;
            Some(TunedEntry {
                entry,
                scheme,
                merit,
            })
        };
        let mut tuned: Vec<TunedEntry> = entries.into_par_iter().filter_map(contender).collect();
        tuned.sort_by(|a, b| b.merit.total_cmp(&a.merit));
        tuned.truncate(if probes.is_cheap() {
            CHEAP_FINALISTS
        } else {
            COSTLY_FINALISTS
        });
        let judged: Vec<Rival> = tuned
            .into_par_iter()
            .filter_map(|TunedEntry { entry, scheme, .. }| judge(&goal, design, entry, scheme))
            .collect();
        judged.into_iter().min_by(|a, b| a.gain.total_cmp(&b.gain))
    };
    Ok(best_of(same).or_else(|| best_of(others)))
}

/// Whether an explicit entry has the order that was asked for, and uses nothing that the design could not.
fn is_comparable(goal: &Goal<'_>, design: &Design, entry: &Entry) -> bool {
    let options = goal.options;
    let smoothing = entry
        .scheme
        .residual_smoothing()
        .map(|smoothing| (smoothing.kind, smoothing.placement));
    let additive = design.scheme.is_additive() || goal.mu.is_some();
    entry.scheme.order() >= options.order
        && entry.scheme.implicit().is_none()
        && entry.scheme.coarse().is_none()
        && (smoothing.is_none() || smoothing == options.residual_smoothing)
        && (additive || !entry.scheme.is_additive())
}

/// A scheme at the CFL number with the most merit on the probes, and that merit.
fn at_best_cfl(goal: &Goal<'_>, probes: &Probes<'_>, scheme: &Scheme) -> Option<(Scheme, f64)> {
    let mut work = Multipliers::default();
    let mut merit = |log_cfl: f64| {
        let Ok(scaled) = scheme.with_cfl(log_cfl.exp()) else {
            return f64::MIN;
        };
        let reading = probes.read(&scaled, &mut work);
        if reading.excess > STABILITY_TOLERANCE {
            f64::MIN
        } else {
            goal.merit(reading.value, &scaled).clamp(f64::MIN, f64::MAX)
        }
    };
    let radius = goal.members[0].footprint.radius(scheme.stage_smoothing());
    let stages = scheme.stages() as f64;
    let scan = std::iter::successors(Some((MIN_STEP / radius).ln()), |x| {
        Some(x + LOG_CFL_SPACING)
    })
    .take_while(|x| x.exp() * radius < MAX_STEP_PER_SQUARED_STAGE * stages * stages);
    let start = scan
        .chain([scheme.cfl().ln()])
        .map(|x| (x, merit(x)))
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .filter(|best| best.1 > 0.0)?;
    let (log_cfl, merit) = maximise(
        merit,
        start.0 - LOG_CFL_SPACING,
        start.0 + LOG_CFL_SPACING,
        start,
        LOG_CFL_TOLERANCE,
    );
    Some((scheme.with_cfl(log_cfl.exp()).ok()?, merit))
}

/// Measures a rival with true suprema. The probes can miss a slight instability, so it is first held to its limit.
fn judge(goal: &Goal<'_>, design: &Design, entry: &Entry, mut scheme: Scheme) -> Option<Rival> {
    if goal.options.demands_stability() {
        for footprint in goal.footprints() {
            let has_gaps = footprint.symbol().is_none() && !goal.options.pointwise;
            if has_gaps || footprint.max_amplification(&scheme, 1.0) > 1.0 + STABILITY_TOLERANCE {
                scheme = scheme
                    .with_cfl(cfl_limit(&scheme, footprint, LIMIT_TOLERANCE).min(scheme.cfl()))
                    .ok()?;
            }
        }
    }
    rate(
        goal,
        design,
        entry,
        super::held_to_cycle(goal, scheme, &crate::Silent).ok()?,
    )
}

/// Sets a rival against the design, unless it fails to converge or to meet the floor under the CFL number.
fn rate(goal: &Goal<'_>, design: &Design, entry: &Entry, scheme: Scheme) -> Option<Rival> {
    let value = goal.value(&scheme);
    let merit = goal.merit(value, &scheme);
    let fast_enough = goal
        .options
        .min_cfl
        .is_none_or(|least| goal.effective_cfl(&scheme) >= least * (1.0 - FLOOR_TOLERANCE));
    let gain = design.merit / merit;
    let rival = Rival::predicted(
        entry.name.clone(),
        scheme.stages(),
        scheme.cfl(),
        value,
        gain,
    );
    (merit > MIN_MERIT_SHARE * design.merit.abs()
        && fast_enough
        && rival.gain.is_finite()
        && design.merit > MIN_DESIGN_MERIT)
        .then_some(rival)
}
