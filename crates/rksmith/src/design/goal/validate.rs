//! The checks that refuse options which contradict each other or do not fit the problems.

use crate::design::{Coefficient, DesignOptions, Objective};
use crate::error::{invalid, require, require_positive, require_within};
use crate::limits;
use crate::scheme::{Implicit, Placement, require_roots, require_stages};
use crate::{Problem, Result, Scheme};

/// The most random starts that may be asked for.
const MAX_RESTARTS: usize = 100_000;
/// The highest that a range of mu may reach.
const MAX_MU: f64 = 1e3;

impl DesignOptions {
    /// Refuses a stage count beyond the limit, which is higher where the result is found by its roots.
    pub(crate) fn require_stage_counts(&self) -> Result<()> {
        let is_by_roots = matches!(self.objective, Objective::Cfl | Objective::VCycleBound)
            && !self.is_low_storage()
            && self.implicit.is_none();
        if is_by_roots {
            require_roots(self.stages)?
        } else {
            require_stages(self.stages)?
        }
        self.post_stages
            .into_iter()
            .chain(self.coarse_stages)
            .try_for_each(require_stages)
    }

    /// Returns the first reason why these options cannot be designed for on these problems.
    pub(crate) fn validate(&self, problems: &[Problem]) -> Result<()> {
        let Self {
            stages,
            order,
            objective,
            ..
        } = *self;
        self.require_stage_counts()?;
        let fewest = [self.post_stages, self.coarse_stages]
            .into_iter()
            .flatten()
            .fold(stages, usize::min);
        require!(
            order <= fewest,
            "order {order} is above the stage count: it needs at least {order} stages, not {fewest}"
        );
        let is_viscous = |problem: &Problem| match problem {
            Problem::Euler(cell) => cell.cell_reynolds.is_some(),
            _ => false,
        };
        require!(
            !problems.iter().any(is_viscous) || !self.free_mu && self.mu_range.is_none(),
            "with a cell Reynolds number, mu cannot be free or a range; design for each value of it"
        );
        self.validate_numbers()?;
        require!(
            !self.pointwise || self.demands_stability(),
            "a pointwise design relaxes the demand for stability, and the objective `{objective}` makes none"
        );
        require!(!problems.is_empty(), "there is no problem to design for");
        self.implicit
            .iter()
            .try_for_each(|&implicit| self.validate_implicit(implicit, problems))?;
        problems
            .iter()
            .try_for_each(|problem| self.validate_problem(problem))?;
        self.validate_parts()?;
        self.validate_dissipation()?;
        self.bounds
            .iter()
            .try_for_each(|&(coefficient, low, high)| {
                self.validate_bound(coefficient, low, high, problems[0].mu().is_some())
            })
    }

    /// Checks the settings that have a range of their own.
    fn validate_numbers(&self) -> Result<()> {
        limits::ORDER.require("the order", self.order as f64)?;
        limits::HYBRID_EXPONENT.require("the hybrid exponent", self.hybrid_exponent)?;
        require_within(
            "the number of restarts",
            self.restarts.unwrap_or(0),
            0,
            MAX_RESTARTS,
        )?;
        self.min_cfl
            .map(|cfl| require_positive("the minimum CFL number", cfl))
            .transpose()?;
        self.max_smoothing_factor
            .map(|cap| require_positive("the maximum smoothing factor", cap))
            .transpose()?;
        Ok(())
    }

    /// Checks that a post-smoother, a coarse scheme or a filter has something to act on.
    fn validate_parts(&self) -> Result<()> {
        let objective = self.objective;
        if self.post_stages.is_some() {
            require!(
                !objective.needs_stability(),
                "a separate post-smoother does nothing for the objective `{objective}`; use `cycle`"
            );
            require!(
                self.cycle.pre > 0 && self.cycle.post > 0,
                "a separate post-smoother needs both pre- and post-smoothing in the cycle"
            );
        }
        if self.coarse_stages.is_some() {
            let smoothed = self.cycle.levels > 1 && !self.cycle.solves(1);
            require!(
                objective == Objective::Cycle && smoothed,
                "a separate coarse scheme needs the objective `cycle` and a coarse level that is smoothed"
            );
        }
        let filter = self
            .residual_smoothing
            .is_some_and(|(_, placement)| placement == Placement::Filter);
        require!(
            !filter || objective.is_of_cycle(),
            "a filter acts between grids, so it cannot change the objective `{objective}`"
        );
        Ok(())
    }

    /// Checks the settings of mu, and the stages that evaluate dissipation.
    fn validate_dissipation(&self) -> Result<()> {
        let Self {
            stages,
            order,
            objective,
            ..
        } = *self;
        require!(
            !self.free_mu || !objective.is_of_cycle() && self.post_stages.is_none(),
            "mu can be free only for objectives of a single step"
        );
        require!(
            !self.free_mu || self.mu_range.is_none(),
            "mu cannot both be free and cover a range"
        );
        if let Some((low, high)) = self.mu_range {
            require!(
                low >= 0.0 && low <= high && high <= MAX_MU,
                "the range of mu must increase within 0 to {MAX_MU}, unlike {low} to {high}"
            );
        }
        if let Some(fresh) = &self.dissipation_stages {
            require!(
                fresh.contains(&1),
                "the dissipation stages must include stage 1"
            );
            fresh
                .iter()
                .try_for_each(|&stage| require_within("a dissipation stage", stage, 1, stages))?;
            require!(
                order == 1,
                "an additive scheme is first order, so order {order} needs a polynomial scheme"
            );
        }
        Ok(())
    }

    fn validate_implicit(&self, implicit: Implicit, problems: &[Problem]) -> Result<()> {
        let sample = Scheme::from_alpha(&[1.0], 1.0)?
            .with_residual_smoothing(self.smoothing(0.0)?)
            .with_implicit(Some(implicit))?;
        problems
            .iter()
            .try_for_each(|problem| problem.require_fit(&sample))?;
        require!(
            self.objective.is_factor(),
            "an implicit scheme is designed for the objective smoothing, cycle or cycle-simplified, not `{}`",
            self.objective
        );
        let settings = [
            (self.order > 1, "an order above 1"),
            (self.min_cfl.is_some(), "a minimum CFL number"),
            (self.free_mu || self.mu_range.is_some(), "a mu that varies"),
            (
                self.post_stages.or(self.coarse_stages).is_some(),
                "separate post- or coarse-level stages; `tune` finds those",
            ),
            (
                self.pointwise,
                "pointwise stability, which is the only kind that it has",
            ),
        ];
        match settings.into_iter().find(|(given, _)| *given) {
            Some((_, setting)) => Err(invalid!("an implicit design does not take {setting}")),
            None => Ok(()),
        }
    }

    /// Checks the objectives that need a symmetric problem, and the limits of blocks and matrices.
    fn validate_algebraic(&self, problem: &Problem) -> Result<()> {
        let objective = self.objective;
        let noun = problem.noun();
        let is_on_interval =
            objective == Objective::Smoothing && matches!(problem, Problem::Matrix(_));
        if objective == Objective::VCycleBound || is_on_interval {
            require!(
                problem.is_symmetric(),
                "the objective `{objective}` needs a symmetric problem, such as the Laplacian or a symmetric matrix"
            );
            require!(
                self.takes_any_polynomial(),
                "here the objective `{objective}` has its optimum in closed form, and takes no constraint and no separate smoothers"
            );
        }
        match problem {
            Problem::Matrix(matrix) => require!(
                !is_on_interval || matrix.interval().is_some(),
                "the objective `smoothing` needs the interval of the spectrum to damp"
            ),
            Problem::Blocks(_) => {}
            _ => return Ok(()),
        }
        require!(
            self.dissipation_stages.is_none()
                && self.residual_smoothing.is_none()
                && self.implicit.is_none(),
            "{noun} takes only polynomial schemes: no betas, residual smoothing or implicit stages"
        );
        if !problem.has_frequencies() {
            require!(
                is_on_interval
                    || matches!(
                        objective,
                        Objective::Cycle | Objective::Cfl | Objective::VCycleBound
                    ),
                "{noun} has no high frequencies, so it has no objective `{objective}`; use `cycle`, `v-cycle-bound` or `cfl`"
            );
            require!(
                self.max_smoothing_factor.is_none(),
                "{noun} has no high frequencies, so its design takes no cap on the smoothing factor"
            );
        }
        Ok(())
    }

    /// Checks that one problem has the objective, and that its mu can vary if it is to.
    fn validate_problem(&self, problem: &Problem) -> Result<()> {
        let objective = self.objective;
        require!(
            !matches!(problem, Problem::Hierarchy(_)),
            "a hierarchy is designed for by `study::design`"
        );
        require!(
            objective != Objective::Work,
            "the objective `work` is measured, so it needs a hierarchy"
        );
        problem.require_cycle(&self.cycle)?;
        self.validate_algebraic(problem)?;
        if let Problem::Spectrum(_) = problem {
            require!(
                objective == Objective::Cfl,
                "a spectrum has no frequencies, so its only objective is `cfl`, not `{objective}`"
            );
            require!(
                self.max_smoothing_factor.is_none(),
                "a spectrum has no frequencies, so it has no smoothing factor to cap"
            );
            require!(
                self.residual_smoothing.is_none(),
                "residual smoothing needs frequencies, which a spectrum does not have"
            );
        }
        require!(
            !objective.is_of_cycle()
                || problem.scalar().is_some()
                || objective == Objective::Cycle && problem.has_cycle(),
            "the objective `{objective}` needs a scalar model or a stencil{}",
            if objective == Objective::Cycle {
                ", blocks, or a matrix with its prolongation"
            } else {
                ""
            }
        );
        let line = problem.scalar().is_some_and(|scalar| scalar.dim() == 1);
        require!(
            objective != Objective::Propagation || line,
            "the objective `propagation` needs a 1D problem"
        );
        let single = self.cycle.levels == 1
            && matches!(objective, Objective::Cycle | Objective::CycleSimplified);
        let steady = problem.scalar().is_some_and(|scalar| scalar.is_steady());
        require!(
            !(single && steady),
            "on one level no scheme damps the longest waves; use the objective `propagation` or `cfl`"
        );
        if self.free_mu || self.mu_range.is_some() {
            require!(
                problem.mu().is_some_and(|mu| mu > 0.0),
                "mu can vary only on the models jst and euler, from a positive value"
            );
            require!(
                !problem.scalar().is_some_and(|scalar| scalar.is_viscous()),
                "mu cannot vary in a problem with viscosity"
            );
            require!(
                !problem.scalar().is_some_and(|scalar| scalar.is_jacobi()),
                "mu cannot vary with Jacobi scaling, whose diagonal depends on it"
            );
        }
        Ok(())
    }

    fn validate_bound(
        &self,
        coefficient: Coefficient,
        low: f64,
        high: f64,
        has_mu: bool,
    ) -> Result<()> {
        require!(
            low.is_finite() && high.is_finite() && low <= high,
            "the bounds of {coefficient} must increase, unlike {low} to {high}"
        );
        match coefficient {
            Coefficient::Alpha(stage) => {
                let free = self.stages - self.order;
                require!(
                    (1..=free).contains(&stage),
                    "{coefficient} cannot be set: at {} stages and order {}, only the first {free} alphas are free",
                    self.stages,
                    self.order
                );
            }
            Coefficient::Beta(stage) => {
                let by_default = self.implicit.is_some() && has_mu && stage <= self.stages;
                let fresh = stage > 1
                    && self
                        .dissipation_stages
                        .as_ref()
                        .map_or(by_default, |fresh| fresh.contains(&stage));
                require!(
                    fresh,
                    "{coefficient} cannot be set: only dissipation stages after the first have a free beta"
                );
            }
            Coefficient::Cfl => {
                require!(
                    low >= 0.0 && high > 0.0,
                    "the CFL number must be positive, unlike {low} to {high}"
                );
                require!(
                    self.min_cfl.is_none_or(|least| least <= high),
                    "the minimum CFL number is above its upper bound, {high}"
                );
            }
            Coefficient::Mu => {
                require!(
                    self.free_mu && low > 0.0,
                    "mu can be bounded only if it is free, and must stay positive"
                )
            }
            Coefficient::Eta | Coefficient::AcousticCutoff | Coefficient::ConvectiveCutoff => {
                let implicit = self
                    .implicit
                    .ok_or_else(|| invalid!("{coefficient} needs an implicit scheme"))?;
                for value in [low, high] {
                    let mut bounded = implicit;
                    match coefficient {
                        Coefficient::AcousticCutoff => bounded.cutoff[0] = value,
                        Coefficient::ConvectiveCutoff => bounded.cutoff[1] = value,
                        _ => bounded.eta = value,
                    }
                    bounded.validate()?;
                }
            }
            Coefficient::Epsilon => {
                require!(
                    self.residual_smoothing.is_some(),
                    "epsilon needs a kind of residual smoothing"
                );
                self.smoothing(low)?;
                self.smoothing(high)?;
            }
        }
        Ok(())
    }
}
