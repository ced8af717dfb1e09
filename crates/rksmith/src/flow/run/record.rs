//! What a run of the flow solver reports.

use super::solution::{Forces, Solution};
use crate::error::named_enum;

/// The orders that count towards convergence. The flow's residual is counted from the free stream, which strikes the wall
/// of a boundary layer's mesh so hard that about half of its orders fall in the first cycle. The turbulence's is counted
/// from after that cycle, so each of its orders counts twice.
fn progress(orders: f64, turbulence_orders: Option<f64>) -> f64 {
    turbulence_orders.map_or(orders, |turbulence| orders.min(2.0 * turbulence))
}

named_enum! {
    /// Why a run ended.
    Outcome, "outcome" {
        /// The residual fell as far as was asked.
        Converged = "converged",
        /// The cycles or the time ran out, or a viscous run stalled for good.
        Unfinished = "unfinished",
        /// The state became unphysical.
        Diverged = "diverged",
        /// The monitor asked to stop.
        Interrupted = "interrupted",
    }
}

/// Where a run broke down.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Divergence {
    /// The cycle, counted from 1; 0 during a start on coarse grids.
    pub cycle: usize,
    /// The level, counted from 1 for the finest.
    pub level: usize,
    /// The cell on that level, counted from 1 along the airfoil and away from it.
    pub cell: [usize; 2],
    /// The x and y of that cell.
    pub position: [f64; 2],
}

impl std::fmt::Display for Divergence {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            cycle,
            level,
            cell: [i, j],
            position: [x, y],
        } = self;
        write!(
            f,
            "diverged in cycle {cycle} on level {level} at cell ({i}, {j}), near x = {x:.4}, y = {y:.4}"
        )
    }
}

/// The result of [`run`](crate::flow::run()).
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct FlowRun {
    /// Whether the residual fell as far as was asked, and that of any turbulence model half as far.
    pub converged: bool,
    /// Why the run ended.
    pub outcome: Outcome,
    /// The cycles finished on the finest grid, in the last attempt.
    pub cycles: usize,
    /// The same in all attempts together.
    pub total_cycles: usize,
    /// The first attempt and the retries.
    pub attempts: usize,
    /// Those of all cycles that ended with Anderson mixing, which a scheme's strategy may ask for, and a safeguarded
    /// run starts when it is slow.
    pub mixed_cycles: usize,
    /// The fall of the residual, in powers of ten.
    pub orders: f64,
    /// All residual evaluations, in those of the finest grid: coarse starts and failed attempts count too.
    pub work_units: f64,
    /// The same with all that takes time counted at fixed weights: sweeps, factorisations, smoothing and transfers add to
    /// it, and skipped dissipation lowers it. Its unit is a residual evaluation with dissipation on the finest grid.
    pub cost: f64,
    /// The wall-clock time.
    pub seconds: f64,
    /// The lift coefficient, unless the run diverged.
    pub cl: Option<f64>,
    /// The drag coefficient, likewise.
    pub cd: Option<f64>,
    /// The moment coefficient about the quarter chord, positive nose up, likewise.
    pub cm: Option<f64>,
    /// In viscous flow, the part of the drag that is due to pressure.
    pub cd_pressure: Option<f64>,
    /// The part that is due to friction.
    pub cd_friction: Option<f64>,
    /// In viscous flow, the largest distance of a first cell's centre from the wall, in wall units.
    pub y_plus: Option<f64>,
    /// With a turbulence model, the fall of its residual from its largest, in powers of ten.
    pub turbulence_orders: Option<f64>,
    /// That residual in each cycle: the root mean square of the relative change that each cell's equation asks for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub turbulence_history: Vec<f64>,
    /// The root mean square of d rho / dt: for the free stream, and then after each cycle.
    pub history: Vec<f64>,
    /// The work units spent when each of those was known.
    pub work_history: Vec<f64>,
    /// The cost, likewise.
    pub cost_history: Vec<f64>,
    /// The wall-clock time, likewise.
    #[serde(skip)]
    pub time_history: Vec<f64>,
    /// The lift coefficient, likewise.
    pub cl_history: Vec<f64>,
    /// The drag coefficient, likewise.
    pub cd_history: Vec<f64>,
    /// The moment coefficient, likewise.
    pub cm_history: Vec<f64>,
    /// The number of grids.
    pub levels: usize,
    /// The factor by which retries lowered the CFL number; 1 if there were none.
    pub cfl_factor: f64,
    /// Where the run diverged, if it did.
    pub divergence: Option<Divergence>,
    /// The final state, unless the run diverged.
    #[serde(skip)]
    pub solution: Option<Solution>,
    /// Retries, and what else a reader should know.
    #[serde(skip)]
    pub notes: Vec<String>,
    /// The largest residual of the turbulence model, in this attempt or in the run that it started from.
    #[serde(skip)]
    pub(crate) turbulence_peak: f64,
    /// Whether the deadline ended the run.
    #[serde(skip)]
    pub(crate) is_out_of_time: bool,
}

/// What some runs have taken together.
#[derive(Default)]
pub(crate) struct Spent {
    cycles: usize,
    mixed_cycles: usize,
    work_units: f64,
    cost: f64,
    seconds: f64,
}

impl Spent {
    pub(crate) fn add(&mut self, run: &FlowRun) {
        self.cycles += run.total_cycles;
        self.mixed_cycles += run.mixed_cycles;
        self.work_units += run.work_units;
        self.cost += run.cost;
        self.seconds += run.seconds;
    }
}

impl FlowRun {
    /// A run that has not begun, with room for so many cycles.
    pub(crate) fn new(levels: usize, cycles: usize) -> Self {
        let history = || Vec::with_capacity(cycles + 1);
        Self {
            converged: false,
            outcome: Outcome::Unfinished,
            cycles: 0,
            total_cycles: 0,
            attempts: 0,
            mixed_cycles: 0,
            orders: 0.0,
            work_units: 0.0,
            cost: 0.0,
            seconds: 0.0,
            cl: None,
            cd: None,
            cm: None,
            cd_pressure: None,
            cd_friction: None,
            y_plus: None,
            turbulence_orders: None,
            turbulence_history: history(),
            history: history(),
            work_history: history(),
            cost_history: history(),
            time_history: history(),
            cl_history: history(),
            cd_history: history(),
            cm_history: history(),
            levels,
            cfl_factor: 1.0,
            divergence: None,
            solution: None,
            notes: Vec::new(),
            turbulence_peak: 0.0,
            is_out_of_time: false,
        }
    }

    /// Empties the histories for a new attempt, and keeps their memory.
    pub(super) fn clear_histories(&mut self) {
        self.history.clear();
        self.work_history.clear();
        self.cost_history.clear();
        self.time_history.clear();
        self.turbulence_history.clear();
        self.cl_history.clear();
        self.cd_history.clear();
        self.cm_history.clear();
    }

    pub(super) fn push_forces(&mut self, forces: &Forces) {
        self.cl_history.push(forces.cl);
        self.cd_history.push(forces.cd);
        self.cm_history.push(forces.cm);
    }

    /// Counts what an `earlier` run has spent as spent before this one, as a failed attempt is.
    pub(crate) fn count_earlier(&mut self, earlier: &Spent) {
        let add = |total: &mut f64, history: &mut [f64], before: f64| {
            *total += before;
            history.iter_mut().for_each(|spent| *spent += before);
        };
        add(
            &mut self.work_units,
            &mut self.work_history,
            earlier.work_units,
        );
        add(&mut self.cost, &mut self.cost_history, earlier.cost);
        add(&mut self.seconds, &mut self.time_history, earlier.seconds);
        self.total_cycles += earlier.cycles;
        self.mixed_cycles += earlier.mixed_cycles;
    }

    /// Adds the turbulence model's residual in the cycle that was counted last, and updates its fall.
    pub(super) fn push_turbulence_residual(&mut self, residual: f64) {
        self.turbulence_history.push(residual);
        // The first value is known only after the first cycle, and stands for the free stream too.
        if let [first, second] = &mut self.turbulence_history[..] {
            *first = *second;
        }
        if self.cycles == 0 {
            self.turbulence_orders = Some(0.0);
            return;
        }
        self.turbulence_peak = self.turbulence_peak.max(residual);
        let fall = (self.turbulence_peak / residual.max(f64::MIN_POSITIVE)).log10();
        self.turbulence_orders = Some(fall.max(0.0));
    }

    /// The work at which the residual first fell by `orders`, interpolated between cycles.
    pub fn work_to(&self, orders: f64) -> Option<f64> {
        self.crossing(&self.work_history, orders)
    }

    /// The cost, likewise.
    pub fn cost_to(&self, orders: f64) -> Option<f64> {
        self.crossing(&self.cost_history, orders)
    }

    /// The value of `spent` at which the run first made `orders` of [`progress`], interpolated between cycles.
    fn crossing(&self, spent: &[f64], orders: f64) -> Option<f64> {
        let fall = |k: usize| {
            let turbulence = self
                .turbulence_history
                .get(k)
                .map(|residual| (self.turbulence_peak / residual).log10());
            progress((self.history[0] / self.history[k]).log10(), turbulence)
        };
        crate::numeric::crossing(spent, fall, orders)
    }

    /// Whether the residual has fallen by `orders`, and that of any turbulence model by half as many.
    pub(crate) fn has_reached(&self, orders: f64) -> bool {
        self.progress() >= orders
    }

    /// The orders so far that count towards convergence.
    pub(crate) fn progress(&self) -> f64 {
        progress(self.orders, self.turbulence_orders)
    }

    /// Removes the forces, for a run whose forces cannot be trusted.
    pub(crate) fn withhold_forces(&mut self) {
        for force in [
            &mut self.cl,
            &mut self.cd,
            &mut self.cm,
            &mut self.cd_pressure,
            &mut self.cd_friction,
        ] {
            *force = None;
        }
    }
}
