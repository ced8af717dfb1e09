//! A design problem made ready for the optimisers, and the true value of any scheme on it.
//!
//! Start at [`Goal`]. [`options`] says what is asked for, and [`validate`] what cannot be. The other files serve several
//! optimisers: [`layout`] gives them variables, [`probes`] and [`slow_errors`] samples, and [`split`] the final scheme.

pub(super) mod coefficient;
pub(super) mod layout;
pub(super) mod margin;
pub(super) mod objective;
pub(super) mod options;
pub(super) mod probes;
pub(super) mod slow_errors;
pub(super) mod split;
mod validate;

use super::{DesignOptions, Objective};
use crate::error::{invalid, require};
use crate::fourier::{
    Band, Block, CycleSymbol, Footprint, Mode, Packet, Simplified, Symbol, TwoLevel,
};
use crate::fourier::{interval_factor, largest_eigenvalue, v_cycle_bound};
use crate::numeric::largest;
use crate::problem::{CoarseSolve, Cycle};
use crate::scheme::ResidualSmoothing;
use crate::{Problem, Result, Scheme};
use margin::Margin;
use rayon::prelude::*;
use std::f64::consts::PI;

/// A stencil counts as stable if no mode grows faster than this share of its largest eigenvalue.
const ALLOWED_GROWTH: f64 = 5e-8;
/// Growth below this share may come from rounded coefficients, and the error message says so.
const ROUNDING_GROWTH: f64 = 1e-3;
/// The most local maxima that are refined in the search for that growth.
const GROWTH_PEAKS: usize = 8;
/// The least margin by which an excess over |g| = 1 is divided, which keeps the quotient finite at the longest waves.
const MIN_STABILITY_MARGIN: f64 = 1e-4;

/// One of the problems whose worst case is optimised.
pub(super) struct Member {
    pub(super) footprint: Footprint,
    /// Present for the cycle objectives.
    pub(super) simplified: Option<Simplified>,
    /// Present for the objective `cycle`, on a scalar problem and wherever `two_level` is not.
    pub(super) cycle: Option<CycleSymbol>,
    /// Present for the objective `cycle`, on two levels of a symmetric problem.
    pub(super) two_level: Option<TwoLevel>,
    /// The largest eigenvalue of a symmetric definite problem.
    pub(super) top: Option<f64>,
    /// The eigenvalues of a matrix that are to be damped.
    pub(super) interval: Option<[f64; 2]>,
}

/// Validated options, with what the optimisers need to know of each problem.
pub(super) struct Goal<'a> {
    pub(super) options: &'a DesignOptions,
    pub(super) problems: &'a [Problem],
    pub(super) members: Vec<Member>,
    /// Footprints that only have to be stable, and do not count in the objective.
    stable_only: Vec<Footprint>,
    /// The problems' own mu.
    pub(super) mu: Option<f64>,
    pub(super) dim: usize,
    /// About the largest eigenvalue, without residual smoothing.
    pub(super) radius: f64,
    /// How the cycle that is designed for differs from the one that was asked for.
    pub(super) notes: Vec<String>,
}

/// Refuses a stencil that amplifies some mode by itself.
fn require_decay(symbol: &Symbol, radius: f64) -> Result<()> {
    let growth = |at| symbol.worst(at, |mode| largest(mode.eigenvalues(None).map(|z| z.re)));
    let worst = symbol
        .resolution(1, None)
        .lattice(Band::All)
        .peaks(growth, GROWTH_PEAKS)[0];
    require!(
        worst.value <= ALLOWED_GROWTH * radius,
        "the stencil is unstable: its mode at theta = {:.3} grows at the rate {:.3e}. {}",
        worst.at[0],
        worst.value,
        if worst.value < ROUNDING_GROWTH * radius {
            "If that is rounding, write its coefficients as fractions"
        } else {
            "Give A of du/dt + Au = 0, biased upwind"
        }
    );
    Ok(())
}

/// The cycle nearest to the one asked for that Fourier analysis can design for, with a note on each change.
fn analysed_cycle(problem: &Problem, options: &DesignOptions) -> (Cycle, Vec<String>) {
    let mut notes = Vec::new();
    let dim = problem.dim();
    let mut cycle = options.cycle.clone();
    if options.objective == Objective::Cycle && cycle.levels > CycleSymbol::max_levels(dim) {
        cycle = Cycle {
            levels: CycleSymbol::max_levels(dim),
            coarse_solve: CoarseSolve::Direct,
            ..cycle
        };
        notes.push(format!(
            "Fourier analysis couples {} of the {} levels, so the design takes those below as solved exactly; \
             check it with `solve`",
            cycle.levels, options.cycle.levels
        ));
    }
    let steady = problem.scalar().is_some_and(|scalar| scalar.is_steady());
    if options.objective == Objective::Cycle
        && steady
        && cycle.coarse_solve == CoarseSolve::Smoother
    {
        cycle = Cycle {
            levels: (cycle.levels + 1).min(CycleSymbol::max_levels(dim)),
            coarse_solve: CoarseSolve::Direct,
            ..cycle
        };
        notes.push(format!(
            "every scheme would have the factor 1, so the design is for {} levels, the last one solved exactly",
            cycle.levels
        ));
    }
    (cycle, notes)
}

impl Member {
    /// `known` is the same problem as a member of another goal, which lends its largest eigenvalue.
    fn new(
        problem: &Problem,
        options: &DesignOptions,
        cycle: &Cycle,
        known: Option<&Self>,
    ) -> Result<Self> {
        let footprint = Footprint::new(problem)?;
        let scalar = problem.scalar().filter(|_| options.objective.is_of_cycle());
        if let Some(symbol) = footprint.symbol()
            && problem.scalar().is_some()
        {
            require_decay(symbol, footprint.radius(None))?;
        }
        let simplified = scalar.map(|scalar| Simplified::new(scalar, cycle));
        if simplified
            .as_ref()
            .is_some_and(|model| model.has_pole(None))
        {
            return Err(invalid!(
                "no scheme makes this cycle converge: the coarse operator vanishes on a mode that the fine one \
                 does not. Add dissipation, or use the objective `cfl`"
            ));
        }
        let is_of_cycle = options.objective == Objective::Cycle;
        let two_level = if is_of_cycle {
            TwoLevel::new(
                problem,
                cycle,
                options.stages + options.post_stages.unwrap_or(0),
            )?
        } else {
            None
        };
        let has_symbol = is_of_cycle && (scalar.is_some() || two_level.is_none());
        let interval = match problem {
            Problem::Matrix(matrix) => matrix.interval(),
            _ => None,
        };
        Ok(Self {
            footprint,
            simplified,
            cycle: has_symbol
                .then(|| CycleSymbol::of(problem, cycle))
                .transpose()?,
            two_level,
            top: known.map_or_else(|| largest_eigenvalue(problem), |known| Ok(known.top))?,
            interval,
        })
    }
}

impl<'a> Goal<'a> {
    pub(super) fn new(problems: &'a [Problem], options: &'a DesignOptions) -> Result<Self> {
        Self::prepare(problems, options, &[])
    }

    /// The same problems under other options. Their largest eigenvalues are not searched for again.
    pub(super) fn with_options<'b>(&'b self, options: &'b DesignOptions) -> Result<Goal<'b>> {
        Goal::prepare(self.problems, options, &self.members)
    }

    /// `known` is empty, or holds the members of another goal on the same problems.
    fn prepare(
        problems: &'a [Problem],
        options: &'a DesignOptions,
        known: &[Member],
    ) -> Result<Self> {
        options.validate(problems)?;
        let (cycle, notes) = analysed_cycle(&problems[0], options);
        let member = |(index, problem)| Member::new(problem, options, &cycle, known.get(index));
        let members: Vec<Member> = problems
            .iter()
            .enumerate()
            .map(member)
            .collect::<Result<_>>()?;
        let mu = problems[0].mu();
        require!(
            !options.free_mu && options.mu_range.is_none() || problems.iter().all(|p| p.mu() == mu),
            "the problems must share one mu for it to vary"
        );
        let radius = largest(members.iter().map(|member| member.footprint.radius(None)));
        let coarse = options
            .cycle
            .coarse_model
            .as_ref()
            .filter(|_| options.stable_cycle);
        let coarse = coarse.map(|model| model.scaled(options.cycle.cfl_ratio).into());
        let stable_only = options
            .stable_on
            .iter()
            .chain(&coarse)
            .map(Footprint::new)
            .collect::<Result<_>>()?;
        Ok(Self {
            options,
            problems,
            members,
            stable_only,
            mu,
            dim: problems[0].dim(),
            radius,
            notes,
        })
    }

    /// The largest eigenvalue of all problems, if they are all symmetric and definite.
    pub(super) fn top(&self) -> Option<f64> {
        let tops: Option<Vec<f64>> = self.members.iter().map(|member| member.top).collect();
        tops.map(largest)
    }

    /// About the largest eigenvalue of all problems under this residual smoothing.
    pub(super) fn radius_under(&self, smoothing: Option<ResidualSmoothing>) -> f64 {
        largest(
            self.members
                .iter()
                .map(|member| member.footprint.radius(smoothing)),
        )
    }

    /// Whether the goal is a smoother for algebraic multigrid, designed on the first two levels and used on all.
    pub(super) fn is_for_two_of_many_levels(&self) -> bool {
        let is_algebraic = |problem: &Problem| problem.is_symmetric() && problem.has_prolongation();
        self.options.objective == Objective::Cycle && self.problems.iter().all(is_algebraic)
    }

    /// The margin that such a smoother keeps if it must be stable. A user's own constraints may leave no room for it.
    pub(super) fn margin(&self) -> Option<Margin> {
        let options = self.options;
        let is_free = options.min_cfl.is_none() && !options.is_low_storage();
        let applies = self.is_for_two_of_many_levels() && options.demands_stability() && is_free;
        self.top().filter(|_| applies).map(Margin::new)
    }

    /// Whether the scheme is additive. An implicit one is by default, wherever dissipation is added to central differences.
    pub(super) fn has_betas(&self) -> bool {
        self.options.dissipation_stages.is_some()
            || self.options.implicit.is_some() && self.mu.is_some()
    }

    /// Every footprint that must be stable, the members first.
    pub(super) fn footprints(&self) -> Vec<&Footprint> {
        self.members
            .iter()
            .map(|member| &member.footprint)
            .chain(&self.stable_only)
            .collect()
    }

    /// The factors on the dissipation that cover the range of mu.
    pub(super) fn dissipation_factors(&self) -> Vec<f64> {
        match (self.options.mu_range, self.mu) {
            (Some((low, high)), Some(mu)) => {
                let mut factors = crate::numeric::linspace(low.min(mu) / mu, high.max(mu) / mu, 3);
                factors.dedup();
                factors
            }
            _ => vec![1.0],
        }
    }

    /// The factor by which residual smoothing in the stages speeds up long waves. It is 1 unless the kind rescales
    /// the residual.
    pub(super) fn gain(&self, smoothing: Option<ResidualSmoothing>) -> f64 {
        smoothing
            .filter(ResidualSmoothing::acts_in_stages)
            .map_or(1.0, |smoothing| smoothing.gain().powi(self.dim as i32))
    }

    /// The CFL number that long waves see.
    pub(super) fn effective_cfl(&self, scheme: &Scheme) -> f64 {
        scheme.cfl() * self.gain(scheme.residual_smoothing())
    }

    /// About how far |g| can be from 1 on a mode. Dividing by it lets long waves count as constraints.
    pub(super) fn stability_margin(&self, mode: &Mode) -> f64 {
        let (q, d) = match mode.block {
            Block::Scalar(wave) => (wave.q.norm(), wave.d.norm()),
            Block::Coupled { q, d } => (q.norm(), d.norm()),
        };
        (4.0 * ((q / self.radius).powi(2) + d / self.radius)).clamp(MIN_STABILITY_MARGIN, 1.0)
    }

    /// The objective on one member, with true suprema.
    pub(super) fn member_value(&self, member: &Member, scheme: &Scheme) -> f64 {
        let options = self.options;
        match (
            options.objective,
            member.footprint.symbol(),
            &member.simplified,
            &member.cycle,
        ) {
            (Objective::Cycle, _, _, Some(cycle)) => cycle.factor(&scheme.clone().into()),
            (Objective::Cycle, ..) => member
                .two_level
                .as_ref()
                .and_then(|two_level| two_level.factor(scheme).ok())
                .unwrap_or(f64::INFINITY),
            (Objective::VCycleBound, ..) => member
                .top
                .map_or(f64::INFINITY, |top| v_cycle_bound(scheme, top)),
            (Objective::Smoothing, None, ..) => member
                .interval
                .map_or(f64::INFINITY, |interval| interval_factor(scheme, interval)),
            (Objective::CycleSimplified, _, Some(model), _) => model.factor(scheme),
            (Objective::Propagation, _, Some(model), _) => model.supremum(scheme, |at, band| {
                options
                    .travel
                    .mode_cycles(&Packet::new(model, at, band), scheme)
            }),
            (Objective::Smoothing, Some(symbol), ..) => symbol.smoothing_factor(scheme),
            (Objective::Integral, Some(symbol), ..) => symbol.integral(scheme, Band::All),
            (Objective::HighIntegral | Objective::Hybrid, Some(symbol), ..) => {
                self.hybrid(symbol.integral(scheme, Band::High), scheme)
            }
            _ => self.effective_cfl(scheme),
        }
    }

    /// Turns the high integral into the hybrid figure, if that is the objective.
    pub(super) fn hybrid(&self, integral: f64, scheme: &Scheme) -> f64 {
        match self.options.objective {
            Objective::Hybrid => {
                integral.ln() - self.options.hybrid_exponent * self.effective_cfl(scheme).ln()
            }
            _ => integral,
        }
    }

    /// The objective in the worst case.
    pub(super) fn value(&self, scheme: &Scheme) -> f64 {
        largest(
            self.members
                .par_iter()
                .map(|member| self.member_value(member, scheme))
                .collect::<Vec<_>>(),
        )
    }

    /// See [`merit_of`].
    pub(super) fn merit(&self, value: f64, scheme: &Scheme) -> f64 {
        merit_of(self.options, self.dim, value, scheme)
    }
}

/// Progress per unit of work, which compares schemes of any stage count. Higher is better.
pub(super) fn merit_of(options: &DesignOptions, dim: usize, value: f64, scheme: &Scheme) -> f64 {
    let cycle_work = scheme.work(options.cycle.pre, options.cycle.post);
    let step_work = 0.5 * scheme.work(1, 1);
    let mean = |length: f64| value / length.powi(dim as i32);
    match options.objective {
        Objective::Cycle | Objective::CycleSimplified => -value.ln() / cycle_work,
        Objective::Propagation => 1.0 / (value * cycle_work),
        Objective::Smoothing => -value.ln() / step_work,
        Objective::Integral => -mean(PI).ln() / step_work,
        Objective::HighIntegral => -mean(0.5 * PI).ln() / step_work,
        Objective::Hybrid => (-value / options.hybrid_exponent).exp() / step_work,
        Objective::Cfl => value / step_work,
        Objective::Work => 1.0 / value,
        Objective::VCycleBound => 1.0 / (value * step_work),
    }
}
