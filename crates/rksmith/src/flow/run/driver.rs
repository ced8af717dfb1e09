//! The loop over cycles and attempts: how a run starts, when it rebuilds its matrices, and when it stops or is retried.

use super::anderson::{MAX_DEPTH, Mixer};
use super::record::{FlowRun, Outcome};
use super::retry::RetryPolicy;
use super::solver::{Breakdown, Solver, StepResult};
use super::stall::Plateau;
use crate::flow::options::LEAST_LEVELS;
use crate::flow::{CoarseDissipation, FlowOptions, Solution};
use std::time::Instant;

/// The cycles of an explicit scheme on each coarse grid of a safeguarded start.
const START_CYCLES: usize = 8;
/// The cycles on each coarse grid for an implicit scheme. Turbulence gets twice as many, since it has to grow.
const IMPLICIT_START_CYCLES: usize = 2;

/// The share of its CFL number at which an explicit scheme starts on a grid.
const RAMP_START: f64 = 0.6;
/// The cycles over which that share rises linearly to 1.
const RAMP_CYCLES: usize = 4;
/// The factor by which the ceiling on an implicit scheme's CFL number rises in each cycle after the first on a grid.
const IMPLICIT_CFL_GROWTH: f64 = 10.0;

/// A residual this many times the free stream's has diverged, even if the pressure is still positive.
const BLOW_UP: f64 = 1e4;

/// The cycles between checks for a stall.
const STALL_CHECK_INTERVAL: usize = 10;
/// Mixing gets so many cycles before a viscous flow that does not move is given more cautious settings. With 3,
/// flows near their largest lift get them needlessly.
const MIXED_CYCLES_BEFORE_CAUTION: usize = 6;

/// Matrix time steps are rebuilt in every cycle until the residual has fallen by this many orders.
const MATRIX_STEP_TRANSIENT_ORDERS: f64 = 3.0;
/// After that, they are rebuilt at intervals of this many cycles.
const MATRIX_STEP_REFRESH_INTERVAL: usize = 10;

/// An implicit operator is rebuilt in every cycle before this one.
const TRANSIENT_CYCLES: usize = 2;
/// It is also rebuilt in every cycle until the residual has fallen by this many orders.
const TRANSIENT_ORDERS: f64 = 1.5;
/// A cycle that leaves more than this share of the residual is slow, and calls for a rebuild.
const SLOW_RATIO: f64 = 0.7;
/// The fewest cycles from one rebuild to one that a slow cycle calls for.
const SLOW_REFRESH_INTERVAL: usize = 2;
/// Once the residual has fallen by this many orders the state has settled, and a slow cycle causes no rebuild.
const SETTLED_ORDERS: f64 = 5.0;

/// How an attempt ended, if it did not break down.
enum AttemptEnd {
    /// The run is over.
    Finished(Outcome),
    /// The residual stopped falling, and a retry is left.
    Stalled,
}

/// A solver, and what a run has to remember from one cycle to the next.
pub(super) struct Driver<'a, 'b> {
    pub(super) solver: Solver<'a>,
    pub(super) record: FlowRun,
    /// The cycles, in all attempts, that began with separated flow.
    pub(super) separated_cycles: usize,
    /// The retry whose settings are in use, or 0.
    pub(super) retry: u8,
    options: &'b FlowOptions,
    start: Instant,
    /// The cycle in which the matrices of the steps were last rebuilt.
    last_refresh: usize,
    /// It is there if the strategy asks for it, or once an attempt has become slow.
    mixer: Option<Mixer>,
    /// The cycles since the attempt became slow, if it has.
    slow_cycles: Option<usize>,
    /// Asked before each cycle; `false` interrupts the run.
    go_on: &'b (dyn Fn(&FlowRun) -> bool + Sync),
}

impl<'a, 'b> Driver<'a, 'b> {
    pub(super) fn new(
        solver: Solver<'a>,
        options: &'b FlowOptions,
        record: FlowRun,
        start: Instant,
        go_on: &'b (dyn Fn(&FlowRun) -> bool + Sync),
    ) -> Self {
        Self {
            solver,
            record,
            separated_cycles: 0,
            options,
            start,
            last_refresh: 0,
            retry: 0,
            mixer: None,
            slow_cycles: None,
            go_on,
        }
    }

    /// Makes attempts until one finishes or no retry is left. Only the first starts from the `earlier` solution.
    pub(super) fn drive(&mut self, mut earlier: Option<&Solution>, max_retries: u8) {
        // A flow that needed a retry's settings would fail again without them.
        let first = earlier
            .map(|solution| solution.origin)
            .filter(|origin| origin.is_same_flow(self.solver.condition, self.options))
            .map_or(0, |origin| origin.retry.min(max_retries));
        if self.options.safeguard {
            let policy = self.adopt_policy(first);
            if first > 0 {
                let change =
                    policy.describe(self.solver.levels[0].is_implicit(), self.record.levels);
                self.record.notes.push(format!(
                    "attempt 1 went on as the run that it starts from ended, at {change}"
                ));
            }
        }
        loop {
            self.record.attempts += 1;
            let mut cycle = 0;
            let end = self.attempt(earlier.take(), &mut cycle, max_retries);
            self.mixer = None;
            self.slow_cycles = None;
            let trouble = match end {
                Ok(AttemptEnd::Finished(outcome)) => {
                    self.record.outcome = outcome;
                    self.record.divergence = None;
                    return;
                }
                Ok(AttemptEnd::Stalled) => format!("stalled at {:.1} orders", self.record.orders),
                Err(Breakdown(level)) => {
                    let divergence = self.solver.locate_divergence(level, cycle);
                    self.record.divergence = Some(divergence);
                    divergence.to_string()
                }
            };
            if self.retry == max_retries {
                self.record.outcome = Outcome::Diverged;
                return;
            }
            self.prepare_retry(self.retry + 1, &trouble);
        }
    }

    /// Resets the solver for retry number `retry`, counted from 1, and notes the `trouble` of the attempt before it.
    fn prepare_retry(&mut self, retry: u8, trouble: &str) {
        let is_implicit = self.solver.levels.iter().any(|level| level.is_implicit());
        let policy = self.adopt_policy(retry);
        let change = policy.describe(is_implicit, self.record.levels);
        let attempt = self.record.attempts;
        let note = format!("attempt {attempt} {trouble}; retried at {change}");
        self.record.notes.push(note);
        self.solver.reset();
    }

    /// Gives the solver and the record the settings of a retry, where 0 is the first attempt.
    fn adopt_policy(&mut self, retry: u8) -> RetryPolicy {
        let has_implicit_jst = self.options.coarse_dissipation == CoarseDissipation::Jst
            && self
                .solver
                .levels
                .get(1)
                .is_some_and(|level| level.is_implicit());
        let policy = RetryPolicy::at(retry, self.options.viscous.is_some(), has_implicit_jst);
        self.retry = retry;
        self.record.cfl_factor = policy.back_off;
        self.record.levels = self.solver.set_policy(policy);
        policy
    }

    /// Runs one attempt, and counts its cycles in `cycle`. A run with no retries gets no other help either.
    fn attempt(
        &mut self,
        earlier: Option<&Solution>,
        cycle: &mut usize,
        max_retries: u8,
    ) -> StepResult<AttemptEnd> {
        let initial = self.begin_attempt(earlier)?;
        loop {
            if let Some(end) = self.reason_to_stop(*cycle, self.retry < max_retries) {
                return Ok(end);
            }
            *cycle += 1;
            self.solver.end_cycle(0)?;
            self.mix(*cycle);
            if max_retries > 0 && self.solver.levels[0].is_implicit() {
                self.help();
            }
            self.ramp_cfl(*cycle);
            if self.needs_refresh(*cycle) {
                self.last_refresh = *cycle;
                self.solver.refresh(0);
            }
            let residual = self.solver.begin_cycle(0, *cycle)?;
            if residual > BLOW_UP * initial {
                return Err(Breakdown(0));
            }
            self.record_cycle(residual);
            self.record.total_cycles += 1;
        }
    }

    /// Sets the starting state and begins the first cycle. It returns the residual of the free stream.
    fn begin_attempt(&mut self, earlier: Option<&Solution>) -> StepResult<f64> {
        self.record.clear_histories();
        self.record.turbulence_peak =
            earlier.map_or(0.0, |solution| solution.origin.turbulence_peak);
        self.last_refresh = 0;
        self.ramp_cfl(0);
        let starts_coarse = self.options.safeguard && self.record.levels > 1;
        let starts_elsewhere = starts_coarse || earlier.is_some();
        // An implicit first stage would be thrown away, and costs far more than the residual.
        let only_measures = starts_elsewhere && self.solver.levels[0].is_implicit();
        let initial = if only_measures {
            self.solver.residual()?
        } else {
            self.solver.begin_cycle(0, 0)?
        };
        self.record_cycle(initial);
        if starts_elsewhere && initial > 0.0 {
            match earlier {
                Some(solution) => self.solver.load(solution),
                None => self.start_on_coarse_grids()?,
            }
            self.ramp_cfl(0);
            self.solver.refresh(0);
            self.solver.begin_cycle(0, 0)?;
        }
        Ok(initial)
    }

    /// Why the attempt ends after `cycle` cycles, or `None` if it goes on.
    fn reason_to_stop(&mut self, cycle: usize, may_retry: bool) -> Option<AttemptEnd> {
        if self.record.has_reached(self.options.orders) {
            return Some(AttemptEnd::Finished(Outcome::Converged));
        }
        if cycle == self.options.cycles {
            return Some(AttemptEnd::Finished(Outcome::Unfinished));
        }
        if self.options.is_out_of_time() {
            self.record.is_out_of_time = true;
            return Some(AttemptEnd::Finished(Outcome::Unfinished));
        }
        if !(self.go_on)(&self.record) {
            return Some(AttemptEnd::Finished(Outcome::Interrupted));
        }
        if cycle.is_multiple_of(STALL_CHECK_INTERVAL) && self.has_stalled() {
            if may_retry {
                return Some(AttemptEnd::Stalled);
            }
            // More cycles of an implicit scheme would only add to the wait.
            if self.options.viscous.is_some()
                && self.options.safeguard
                && self.solver.levels[0].is_implicit()
            {
                return Some(AttemptEnd::Finished(Outcome::Unfinished));
            }
        }
        None
    }

    /// Sets the CFL number for a cycle on one grid. A safeguarded run raises it over the first few.
    fn ramp_cfl(&mut self, cycle: usize) {
        if self.options.safeguard {
            let rise = (1.0 - RAMP_START) * cycle as f64 / RAMP_CYCLES as f64;
            self.solver.cfl_scale = self.record.cfl_factor * (RAMP_START + rise).min(1.0);
            self.solver.cfl_ceiling =
                self.options.strategy.first_cfl * IMPLICIT_CFL_GROWTH.powi(cycle as i32);
        } else {
            self.solver.cfl_scale = self.record.cfl_factor;
            self.solver.cfl_ceiling = f64::INFINITY;
        }
    }

    /// Solves roughly on each coarse grid, and starts the next finer one from that (full multigrid).
    fn start_on_coarse_grids(&mut self) -> StepResult<()> {
        for top in (1..self.record.levels).rev() {
            let usual = if !self.solver.levels[top].is_implicit() {
                START_CYCLES
            } else if self.options.is_turbulent() {
                2 * IMPLICIT_START_CYCLES
            } else {
                IMPLICIT_START_CYCLES
            };
            for cycle in 0..self.options.strategy.start_cycles.unwrap_or(usual) {
                self.ramp_cfl(cycle);
                self.solver.refresh(top);
                self.solver.begin_cycle(top, cycle)?;
                self.solver.end_cycle(top)?;
            }
            self.solver.refine_to(top - 1);
        }
        Ok(())
    }

    /// Adds a residual to the histories, with the forces, and the work, cost and time spent so far.
    fn record_cycle(&mut self, residual: f64) {
        self.separated_cycles += usize::from(self.solver.levels[0].has_separated());
        let record = &mut self.record;
        record.history.push(residual);
        record.work_history.push(self.solver.work_units());
        record.cost_history.push(self.solver.cost());
        record.time_history.push(self.start.elapsed().as_secs_f64());
        record.push_forces(&self.solver.forces(0));
        record.cycles = record.history.len() - 1;
        if let Some(turbulence) = &self.solver.levels[0].turbulence {
            record.push_turbulence_residual(turbulence.residual);
        }
        // A flow that starts converged has nothing to fall from.
        record.orders = if residual > 0.0 {
            (record.history[0] / residual).log10()
        } else {
            self.options.orders
        };
    }

    /// Whether to rebuild the steps' matrices, which costs a good part of a cycle. They follow the state while it changes
    /// much. Then they are frozen, unless convergence is slow before the state has settled.
    fn needs_refresh(&self, cycle: usize) -> bool {
        let history = &self.record.history;
        let orders = self.record.orders;
        let age = cycle - self.last_refresh;
        if self.solver.levels[0].has_matrix_step() {
            return orders < MATRIX_STEP_TRANSIENT_ORDERS || age >= MATRIX_STEP_REFRESH_INTERVAL;
        }
        let is_transient = cycle < TRANSIENT_CYCLES || orders < TRANSIENT_ORDERS;
        let is_slow = matches!(history[..], [.., before, last] if last > SLOW_RATIO * before);
        let is_outdated = is_slow && orders < SETTLED_ORDERS && age >= SLOW_REFRESH_INTERVAL;
        is_transient || cycle == self.options.strategy.last_rebuild || is_outdated
    }

    fn is_on(&self, plateau: Plateau) -> bool {
        plateau.is_reached(&self.record, self.options.orders)
    }

    fn has_stalled(&self) -> bool {
        let is_viscous = self.options.viscous.is_some();
        let is_cautious = is_viscous && self.retry > 0;
        let plateau = match self.solver.levels[0].is_implicit() {
            true if is_cautious => Plateau::IMPLICIT_CAUTIOUS,
            true => Plateau::IMPLICIT,
            false if is_viscous => Plateau::EXPLICIT_VISCOUS,
            false => Plateau::EXPLICIT,
        };
        (self.record.levels >= LEAST_LEVELS || is_cautious) && self.is_on(plateau)
    }

    /// Mixes a cycle with the ones before it. The first is too far from linear to be of use to later ones.
    fn mix(&mut self, cycle: usize) {
        let depth = self.options.strategy.mixing;
        if let Some(mixer) = &mut self.mixer {
            mixer.mix(&mut self.solver.levels[0]);
            self.record.mixed_cycles += 1;
        } else if cycle == 1 && depth > 0 {
            self.start_mixing(depth);
        }
    }

    /// Helps an implicit scheme that is slow, between two cycles and without losing its state. It mixes as many cycles as
    /// it can, and if a viscous flow still does not move, it gives that the settings of its first retry.
    fn help(&mut self) {
        let Some(slow_cycles) = &mut self.slow_cycles else {
            if self.is_on(Plateau::SLOW) {
                self.slow_cycles = Some(0);
                if self.options.strategy.mixing < MAX_DEPTH {
                    self.start_mixing(MAX_DEPTH);
                }
            }
            return;
        };
        *slow_cycles += 1;
        let has_had_its_chance = *slow_cycles >= MIXED_CYCLES_BEFORE_CAUTION;
        let may_be_cautious = self.options.viscous.is_some()
            && self.retry == 0
            && self.record.orders < self.options.orders;
        if has_had_its_chance
            && may_be_cautious
            && self.is_on(Plateau::swinging(self.record.orders))
        {
            let change = self.adopt_policy(1).describe(true, self.record.levels);
            let FlowRun {
                attempts,
                cycles,
                orders,
                ..
            } = self.record;
            self.record.notes.push(format!(
                "attempt {attempts} swung at {orders:.1} orders in cycle {cycles}, and went on at {change}"
            ));
            self.solver.refresh(0);
            self.start_mixing(MAX_DEPTH);
        }
    }

    /// Forgets any cycles that were mixed so far, and mixes from the next one on.
    fn start_mixing(&mut self, depth: usize) {
        // The old mixer's memory is freed first.
        self.mixer = None;
        self.mixer = Mixer::new(&self.solver.levels[0], self.solver.condition.mach, depth);
    }
}
