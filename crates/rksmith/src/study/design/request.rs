//! From the settings of a design to the options of the optimisers.

use crate::design::{Coefficient, DesignOptions, Objective};
use crate::fourier::Travel;
use crate::scheme::CflConvention;
use crate::study::cycle::CycleSettings;
use crate::study::problem::{Demand, ModelName, ProblemSettings, Setup};
use crate::study::request::read::{counts, expected, name, number, path, range, switch, whole};
use crate::study::request::{Call, Request, Setting, Value, settings};
use crate::study::set;
use crate::study::source::{SchemeSource, source};
use crate::study::stage::{ImplicitSettings, SmoothingSettings};
use crate::{Problem, Result};
use std::path::PathBuf;

/// The range of one coefficient. Equal ends fix it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bound {
    /// The coefficient.
    pub coefficient: Coefficient,
    /// Its least value.
    pub low: f64,
    /// Its largest value.
    pub high: f64,
}

impl serde::Serialize for Bound {
    fn serialize<S: serde::Serializer>(
        &self,
        serializer: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        let Self {
            coefficient,
            low,
            high,
        } = self;
        serializer.collect_str(&format_args!("{coefficient}={low:?}..{high:?}"))
    }
}

/// Reads `alpha1=0.25` or `cfl=2..3`.
fn bound(value: &Value) -> Result<Bound> {
    let text = value.text();
    let Some((name, values)) = text.split_once('=') else {
        return Err(expected("NAME=VALUE or NAME=LOW..HIGH", &text));
    };
    let (low, high) = if values.contains("..") || values.contains(':') {
        range(&values.into())?
    } else {
        number(&values.into()).map(|value| (value, value))?
    };
    let coefficient = name.parse()?;
    Ok(Bound {
        coefficient,
        low,
        high,
    })
}

settings! {
    /// What to design, and under which constraints.
    GoalSettings, "Design" {
        /// The number of stages. A list, or a range such as 1..6, is ranked by convergence per unit of work.
        stages: Option<Vec<usize>> = counts("M"),
        /// cycle, cycle-simplified, smoothing, v-cycle-bound, propagation, cfl, integral, high-integral, hybrid or work.
        /// Default: cycle; work for a hierarchy; cfl for a spectrum, a bare matrix, dg without `coarse_degree`, or with
        /// `order`; v-cycle-bound for a scaled symmetric matrix; hybrid for central differences, or smoothing with
        /// `implicit`.
        objective: Option<Objective> = name("GOAL"),
        /// The n of the hybrid objective, ln(high integral / cfl^n). Default: 25.
        hybrid_exponent: Option<f64> = number("N") in HYBRID_EXPONENT,
        /// The reduction at which the propagation objective counts a mode as gone, or a solve on a hierarchy has converged.
        /// Default: 1e-6; 1e-8 for a hierarchy.
        tolerance: Option<f64> = number("X"),
        /// The order of accuracy, 1 to 4; above 2 it holds on linear problems only. Default: 1.
        order: Option<usize> = whole("P") in ORDER,
        /// A cap on the smoothing factor.
        max_smoothing_factor: Option<f64> = number("X"),
        /// A floor under the CFL number.
        min_cfl: Option<f64> = number("X"),
        /// Demands a step that is stable by itself, whatever the objective.
        stable: bool = switch(""),
        /// Demands stability at the designed step only, and not at every smaller one.
        pointwise: bool = switch(""),
        /// The stages of a separate post-smoother.
        post_stages: Option<usize> = whole("M"),
        /// The stages of a separate scheme for coarse levels.
        coarse_stages: Option<usize> = whole("M"),
        /// The stages that evaluate dissipation, such as 1,3,5; this makes the scheme additive.
        dissipation_stages: Option<Vec<usize>> = counts("LIST"),
        /// Optimises mu too, from 1/64 to 1/16 unless bounded.
        free_mu: bool = switch(""),
        /// Demands stability for every mu in a range.
        mu_range: Option<(f64, f64)> = range("LOW..HIGH") in MU,
        /// Bounds or fixes alphaK, betaK, cfl, mu, epsilon, eta, cutoff1 or cutoff2, as in alpha1=0.25 or beta3=0.5..1.
        bound: Vec<Bound> = bound("NAME=RANGE"),
        /// A scheme from which a local search starts too.
        start: Vec<SchemeSource> = source("SCHEME"),
        /// The number of random starts of a local search.
        restarts: Option<usize> = whole("N"),
        /// What the search on a hierarchy may cost, in solves with the best rival. Convection gains from more. Default: 70.
        budget: Option<usize> = whole("N") in BUDGET,
        /// Seeds those starts, or the right-hand sides on a hierarchy. Default: 0.
        seed: Option<u64> = whole("N"),
    }
}

settings! {
    /// What [`design`](crate::study::design) and [`design_table`](crate::study::design_table) take.
    DesignRequest, "" {
        /// Writes the scheme, or the table, to a file.
        output: Option<PathBuf> = path("FILE"),
    }
    parts {
        /// The stages, the objective and the constraints.
        goal: GoalSettings,
        /// Residual smoothing.
        smoothing: SmoothingSettings,
        /// Implicit stages.
        implicit: ImplicitSettings,
        /// The problem, or several.
        problem: ProblemSettings,
        /// The cycle.
        cycle: CycleSettings,
    }
}

impl Request for DesignRequest {}

impl DesignRequest {
    /// Asks for the best scheme of so many stages, by the problem's usual objective.
    pub fn new(problem: impl Into<ProblemSettings>, stages: usize) -> Self {
        let mut request = Self {
            problem: problem.into(),
            ..Self::default()
        };
        request.goal.stages = Some(vec![stages]);
        request
    }

    pub(super) fn stage_counts(&self, call: &Call<'_>) -> Result<&[usize]> {
        let missing = || call.missing(Setting::stages, "give the number of stages with `stages`");
        self.goal.stages.as_deref().ok_or_else(missing)
    }

    fn is_su2(&self) -> bool {
        self.problem.convention() == CflConvention::Su2
    }

    pub(super) fn demand(&self) -> Demand {
        match self.goal.objective {
            Some(Objective::Smoothing) => Demand::Interval,
            Some(Objective::VCycleBound) => Demand::Definite,
            Some(Objective::Work) => Demand::Hierarchy,
            _ => Demand::Eigenvalues,
        }
    }

    fn usual_objective(&self, problem: &Problem) -> Objective {
        let has_parts = self.goal.post_stages.or(self.goal.coarse_stages).is_some();
        match Objective::default_for(problem) {
            Objective::Cycle if self.implicit.is_given() && !self.is_su2() => Objective::Cycle,
            _ if self.implicit.is_given() => Objective::Smoothing,
            _ if self.is_su2() => Objective::Hybrid,
            Objective::Hybrid if has_parts => Objective::Cycle,
            Objective::Cycle | Objective::VCycleBound
                if self.goal.order.is_some_and(|order| order > 1) =>
            {
                Objective::Cfl
            }
            Objective::Cycle
                if self.problem.model == Some(ModelName::Dg)
                    && self.problem.coarse_degree.is_none()
                    && !has_parts =>
            {
                Objective::Cfl
            }
            usual => usual,
        }
    }

    /// The bounds, and as bounds too the epsilon, eta and cutoffs that were given.
    fn bounds(&self, call: &Call<'_>) -> Result<Vec<(Coefficient, f64, f64)>> {
        let listed = self.goal.bound.iter();
        let mut bounds: Vec<_> = listed
            .map(|bound| (bound.coefficient, bound.low, bound.high))
            .collect();
        let epsilon = self
            .smoothing
            .epsilon
            .map(|epsilon| (Coefficient::Epsilon, epsilon));
        for (coefficient, value) in epsilon.into_iter().chain(self.implicit.fixed()) {
            if self
                .goal
                .bound
                .iter()
                .any(|bound| bound.coefficient == coefficient)
            {
                let reason = format!(
                    "holds {coefficient}, which is both given and bounded; leave out one of the two"
                );
                if coefficient != Coefficient::Epsilon {
                    return Err(call.refuse(Setting::bound, &reason));
                }
                call.idle(
                    true,
                    &[Setting::bound],
                    "`epsilon` goes before a bound on epsilon",
                );
            }
            bounds.push((coefficient, value, value));
        }
        Ok(bounds)
    }

    pub(super) fn options(
        &self,
        stages: usize,
        setup: &Setup,
        call: &Call<'_>,
    ) -> Result<DesignOptions> {
        let goal = &self.goal;
        let problem = &setup.problems[0];
        let objective = goal.objective.unwrap_or(self.usual_objective(problem));
        call.idle(
            true,
            &[Setting::budget],
            "only a design on a hierarchy has one",
        );
        for (key, owner) in [
            (Setting::hybrid_exponent, Objective::Hybrid),
            (Setting::tolerance, Objective::Propagation),
        ] {
            if objective != owner {
                call.forbid(
                    &[key],
                    &format!("belongs to the objective {owner}, not to {objective}"),
                )?;
            }
        }
        let starts = goal
            .start
            .iter()
            .map(|start| start.scheme(self.problem.convention()));
        let mut options = DesignOptions {
            max_smoothing_factor: goal.max_smoothing_factor,
            min_cfl: goal.min_cfl,
            // Such a smoother is exported to every level, and the coarser ones would not hold what it amplifies.
            stable: goal.stable || problem.is_symmetric() && problem.has_prolongation(),
            pointwise: goal.pointwise,
            stable_cycle: self.is_su2() && !self.implicit.is_given(),
            post_stages: goal.post_stages,
            coarse_stages: goal.coarse_stages,
            dissipation_stages: goal.dissipation_stages.clone(),
            free_mu: goal.free_mu,
            mu_range: goal.mu_range,
            residual_smoothing: self.smoothing.family(None, call)?,
            implicit: self.implicit.operator(None, call)?,
            bounds: self.bounds(call)?,
            cycle: setup.cycle.clone(),
            starts: starts.collect::<Result<_>>()?,
            restarts: goal.restarts,
            ..DesignOptions::new(stages, objective)
        };
        set(&mut options.hybrid_exponent, goal.hybrid_exponent);
        set(&mut options.order, goal.order);
        set(&mut options.seed, goal.seed);
        // In a ranking, a pattern is cut to each stage count.
        if self.stage_counts(call)?.len() > 1
            && let Some(pattern) = &mut options.dissipation_stages
        {
            pattern.retain(|&stage| stage <= stages);
        }
        let cells = problem
            .scalar()
            .map_or(options.travel.cells, |scalar| scalar.cells());
        options.travel = Travel::new(cells, goal.tolerance.unwrap_or(options.travel.tolerance))?;
        Ok(options)
    }
}
