//! The built-in flow solver as a cost.

use crate::error::require;
use crate::flow::{
    CoarseDissipation, Condition, FIRST_ORDER_COEFFICIENT, FlowOptions, FlowRun, Mesh, Outcome,
    run_while,
};
use crate::problem::{DEFAULT_MU, Model, ModelParameters};
use crate::scheme::Strategy;
use crate::tune::journal::BY_COST;
use crate::tune::{Measure, Request, Solver, TuneOptions, Variable, Verdict};
use crate::{Error, Monitor, Result, Scheme};
use std::sync::Arc;

/// The default number of trials on this solver.
const BUDGET: usize = 300;
/// The default number of trials that run at once.
const JOBS: usize = 4;
/// One case may spend this multiple of the limit on the mean, but all together no more than the sum of their limits.
const MAX_CASE_SHARE: f64 = 2.0;
/// The share of its allowance that a run may spend before it must show progress.
const GRACE_SHARE: f64 = 0.3;
/// After that, its share of the orders must grow this much faster than its share of the allowance, or it is stopped.
const REQUIRED_PACE: f64 = 1.1;
/// A run whose residual fell by fewer orders has failed, and gets no estimate.
const MIN_ORDERS: f64 = 0.5;
/// The weight of the extrapolated cost in the estimate for a trial with a limit, where it adds to a multiple of that
/// limit.
const ESTIMATE_WEIGHT: f64 = 0.25;

/// One flow to converge.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlowCase {
    /// The mesh, which cases may share.
    pub mesh: Arc<Mesh>,
    /// The free stream.
    pub condition: Condition,
    /// The solver's settings. A trial is never retried at a lower CFL number.
    pub options: FlowOptions,
}

impl FlowCase {
    /// Checks that the settings suit the mesh.
    pub fn new(mesh: Arc<Mesh>, condition: Condition, options: FlowOptions) -> Result<Self> {
        options.cycle_on(&mesh, condition)?;
        Ok(Self {
            mesh,
            condition,
            options,
        })
    }

    /// Runs a scheme to the end, as a trial would: with no retry.
    pub fn run(&self, scheme: &Scheme, monitor: &dyn Monitor) -> Result<FlowRun> {
        self.run_while(scheme, monitor, |_| true)
    }

    /// Runs a scheme for as long as `go_on` holds.
    fn run_while(
        &self,
        scheme: &Scheme,
        monitor: &dyn Monitor,
        go_on: impl Fn(&FlowRun) -> bool + Sync,
    ) -> Result<FlowRun> {
        let run = run_while(
            scheme.into(),
            &self.mesh,
            self.condition,
            &self.options,
            crate::flow::Role::Trial,
            &|run| go_on(run) && !monitor.cancelled(),
        )?;
        monitor.check().map(|()| run)
    }

    /// The verdict on a trial that failed on this case.
    fn failed(&self, reason: &str) -> Verdict {
        let (mach, aoa) = (self.condition.mach(), self.condition.aoa());
        Verdict::Failed(format!("at Mach {mach} and {aoa} degrees {reason}"))
    }

    /// Its part of the solver's description, which journals hold in this form.
    fn description(&self) -> String {
        let Self {
            mesh,
            condition,
            options,
        } = self;
        let mesh_checksum: f64 = mesh
            .nodes()
            .iter()
            .map(|[x, y]| x.abs() + 2.0 * y.abs())
            .sum();
        let FlowOptions {
            cycle,
            dissipation,
            coarse_dissipation,
            k2,
            cfl_definition,
            vortex,
            cycles,
            orders,
            safeguard,
            ..
        } = options;
        let preconditioner = match options.preconditioner {
            crate::problem::Preconditioner::None => String::new(),
            other => format!(", {other}"),
        };
        let viscous = options.viscous.map_or(String::new(), |viscous| {
            format!(
                ", Reynolds {}, {} K, {}",
                viscous.reynolds, viscous.temperature, viscous.turbulence
            )
        });
        let strategy = if options.strategy == Strategy::default() {
            String::new()
        } else {
            format!(
                ", {}, {:?}",
                serde_json::json!(options.strategy),
                options.coarse_post
            )
        };
        format!(
            "flow {:?} {} {mesh_checksum:.9e}, Mach {}, {} degrees, {}({},{}) {:?} {:?} {}, {dissipation} \
             {coarse_dissipation} {k2} {:?} {cfl_definition}, vortex {vortex}, safeguard {safeguard}, \
             {orders} orders in {cycles}{preconditioner}{viscous}{strategy}",
            mesh.cells(),
            mesh.topology(),
            condition.mach(),
            condition.aoa(),
            cycle.kind,
            cycle.pre,
            cycle.post,
            options.levels,
            cycle.coarse_pre,
            cycle.cfl_ratio,
            options.mu
        )
    }
}

impl Measure {
    /// What a run had spent when its residual first fell by `orders`. `None` also for a measure of commands.
    pub fn of(self, run: &FlowRun, orders: f64) -> Option<f64> {
        match self {
            Self::Work => run.work_to(orders),
            Self::Cost => run.cost_to(orders),
            _ => None,
        }
    }

    /// What a run has spent up to its latest cycle.
    pub(crate) fn so_far(self, run: &FlowRun) -> f64 {
        let spent = if self == Self::Work {
            &run.work_history
        } else {
            &run.cost_history
        };
        spent[run.cycles]
    }
}

/// The cost is the mean over the cases of what their residuals need to fall as far as asked.
#[derive(Clone, Debug)]
pub struct FlowSolver {
    cases: Vec<FlowCase>,
    measure: Measure,
}

impl FlowSolver {
    /// There must be at least one case. It counts work units.
    pub fn new(cases: Vec<FlowCase>) -> Result<Self> {
        require!(!cases.is_empty(), "there is no flow to tune on");
        Ok(Self {
            cases,
            measure: Measure::Work,
        })
    }

    /// Counts [`Measure::Cost`] or [`Measure::Work`]. A run fails with any other.
    pub fn with_measure(self, measure: Measure) -> Self {
        Self { measure, ..self }
    }

    /// The settings that suit this solver: everything varies, within the Fourier limits of its dissipation.
    pub fn options(&self, start: &Scheme) -> Result<TuneOptions> {
        if start.implicit().is_some() {
            let vary = vec![
                Variable::Alpha,
                Variable::Beta,
                Variable::Cfl,
                Variable::Eta,
                Variable::Cutoff,
                Variable::Coarse,
            ];
            return Ok(TuneOptions {
                budget: BUDGET,
                vary,
                jobs: JOBS,
                ..TuneOptions::default()
            });
        }
        let settings = &self.cases[0].options;
        let parameters = ModelParameters {
            mu: settings.mu.or(start.mu()).unwrap_or(DEFAULT_MU),
            lax: FIRST_ORDER_COEFFICIENT,
            ..ModelParameters::default()
        };
        let first_order = self
            .cases
            .iter()
            .map(|case| &case.options)
            .find(|options| options.coarse_dissipation == CoarseDissipation::FirstOrder);
        let coarse = first_order.map(|options| {
            Ok((
                Model::CentralLax.with(&parameters)?.into(),
                options.coarse_cfl_factor(start),
            ))
        });
        Ok(TuneOptions {
            budget: BUDGET,
            vary: vec![
                Variable::Alpha,
                Variable::Beta,
                Variable::Cfl,
                Variable::Epsilon,
                Variable::Coarse,
            ],
            model: Some(Model::Jst.with(&parameters)?.into()),
            coarse_model: coarse.transpose()?,
            jobs: JOBS,
            ..TuneOptions::default()
        })
    }
}

fn is_growing(run: &FlowRun) -> bool {
    let logarithms: Vec<f64> = run
        .history
        .iter()
        .map(|residual| residual.log10())
        .collect();
    super::growth::final_rise(&logarithms).is_some()
}

/// Why a run that neither converged nor diverged has failed. `None` if it was converging, so that its cost can be estimated.
fn failure_to_converge(run: &FlowRun, options: &FlowOptions) -> Option<String> {
    let is_unfinished = matches!(run.outcome, Outcome::Unfinished);
    if is_unfinished && run.cycles < options.cycles {
        Some(format!("it stalled at {:.1} orders", run.orders))
    } else if is_unfinished && is_growing(run) {
        Some("the residual was growing when the cycles ran out".into())
    } else if run.orders < MIN_ORDERS {
        Some("the residual does not fall".into())
    } else {
        None
    }
}

/// The estimate for a trial that stopped after a share of its cases, whose extrapolated mean cost is `mean`. It must rank
/// behind the limit that stopped it, and the sooner it stopped the further.
fn estimate(mean: f64, limit: Option<f64>, share_of_cases: f64) -> f64 {
    match limit {
        Some(limit) => limit * (2.0 - share_of_cases) + ESTIMATE_WEIGHT * mean,
        None => mean,
    }
}

impl Solver for FlowSolver {
    fn run(&self, request: Request<'_>) -> Result<Verdict> {
        let count = self.cases.len() as f64;
        let mut spent = 0.0;
        for (case, done) in self.cases.iter().zip(1..) {
            let orders = case.options.orders;
            let limit = request.limit.unwrap_or(f64::INFINITY);
            let allowed = (limit * count - spent).min(MAX_CASE_SHARE * limit);
            let on_course = |run: &FlowRun| {
                let used = self.measure.so_far(run) / allowed;
                used < 1.0 && run.orders / orders > REQUIRED_PACE * (used - GRACE_SHARE)
            };
            let run = case.run_while(request.scheme, request.monitor, on_course)?;
            if let Some(divergence) = run.divergence {
                return Ok(case.failed(&format!("it {divergence}")));
            }
            if let (Outcome::Converged, Some(cost)) = (run.outcome, self.measure.of(&run, orders)) {
                spent += cost;
                continue;
            }
            if let Some(reason) = failure_to_converge(&run, &case.options) {
                return Ok(case.failed(&reason));
            }
            let done = f64::from(done);
            let mean = (spent + self.measure.so_far(&run) * orders / run.orders) / done;
            return Ok(Verdict::Estimate(estimate(
                mean,
                request.limit,
                done / count,
            )));
        }
        if spent > 0.0 {
            Ok(Verdict::Cost(spent / count))
        } else {
            Err(Error::Failed("the flow is converged from the start".into()))
        }
    }

    fn description(&self) -> String {
        let cases: Vec<String> = self.cases.iter().map(FlowCase::description).collect();
        let mut text = cases.join("; ");
        if self.measure == Measure::Cost {
            text += BY_COST;
        }
        text
    }
}
