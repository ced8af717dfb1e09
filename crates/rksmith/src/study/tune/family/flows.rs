//! The flows of a request's families: drawing them, and running them on threads or an executor.

use crate::error::{invalid, require};
use crate::flow::{FlowRun, Role, run_while};
use crate::numeric::fingerprint;
use crate::study::flow::FlowRequest;
use crate::study::request::{Call, Context, Group};
use crate::tune::family::{Drawn, Flows, Job, Run, Stream};
use crate::tune::{Family, FlowCase, Measure};
use crate::{Error, Monitor, Result, Scheme};
use rand_pcg::Pcg64;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Does the runs of a search on a family of flows, in other processes or on other machines.
pub trait Executor {
    /// Returns what [`run_family_task`] gives for each task, in their order. The workers need the files that the flows name.
    fn run(&self, tasks: &[String]) -> Result<Vec<String>>;
}

/// A job as it goes to a worker.
#[derive(Serialize, Deserialize)]
struct Task {
    flow: FlowRequest,
    scheme: Scheme,
    measure: Measure,
    limit: Option<f64>,
}

/// Runs one of the tasks that an [`Executor`] is given, and returns its answer.
pub fn run_family_task(task: &str, monitor: &dyn Monitor) -> Result<String> {
    let task: Task =
        serde_json::from_str(task).map_err(|error| invalid!("this is no task: {error}"))?;
    let flow = Flow::new(String::new(), task.flow).meshed_if_possible()?;
    let run = flow.run(&task.scheme, task.measure, task.limit, monitor)?;
    Ok(serde_json::json!(run).to_string())
}

/// One flow of a family.
pub(super) struct Flow {
    /// The settings that were drawn.
    label: String,
    request: FlowRequest,
    /// `None` if no mesh can be made, or if that is left to the worker of an executor.
    case: Option<FlowCase>,
}

impl std::fmt::Display for Flow {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.label)
    }
}

impl Flow {
    fn new(label: String, request: FlowRequest) -> Self {
        Self {
            label,
            request,
            case: None,
        }
    }

    /// The `base` request with some drawn settings.
    pub(super) fn of(base: &FlowRequest, drawn: &Drawn<'_>) -> Result<Self> {
        let parts: Vec<String> = drawn
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        let mut flow = Self::new(parts.join(","), base.clone());
        for (name, value) in drawn {
            let read = flow.request.read(name, &value.as_str().into());
            read.map_err(|error| flow.blamed(error))?;
        }
        Ok(flow)
    }

    fn blamed(&self, error: Error) -> Error {
        match error {
            Error::Cancelled => error,
            _ => invalid!("in the family's flow {self}: {error}"),
        }
    }

    /// The mesh and the options. The context gets the notes on them.
    fn only_case(&self, context: &Context<'_>) -> Result<FlowCase> {
        let FlowRequest {
            flow,
            problem,
            cycle,
            ..
        } = &self.request;
        let mut cases = flow.cases(problem, cycle, &Call::new(&self.request, context)?)?;
        require!(
            cases.len() == 1,
            "a setting beside the family has a list; move it into the family, as in mach=0.3|0.8"
        );
        Ok(cases.remove(0).flow)
    }

    pub(super) fn meshed(mut self, context: &Context<'_>) -> Result<Self> {
        self.case = Some(
            self.only_case(context)
                .map_err(|error| self.blamed(error))?,
        );
        Ok(self)
    }

    /// One odd section must not end a long search. A file that cannot be read still does.
    fn meshed_if_possible(mut self) -> Result<Self> {
        self.case = match self.only_case(&Context::default()) {
            Ok(case) => Some(case),
            Err(Error::Invalid(_) | Error::Failed(_)) => None,
            Err(error) => return Err(self.blamed(error)),
        };
        Ok(self)
    }

    /// The meshed flow, with the options that suit a scheme.
    pub(super) fn case_for(&self, scheme: &Scheme, context: &Context<'_>) -> Result<FlowCase> {
        let mut case = self
            .case
            .clone()
            .ok_or_else(|| invalid!("the flow has no mesh"))?;
        let call = Call::new(&self.request, context)?;
        self.request.flow.suit(&mut case.options, scheme, &call);
        Ok(case)
    }

    fn cells(&self) -> usize {
        let mesh = self.request.flow.mesh.as_ref().map(|sizes| sizes[0]);
        mesh.map_or(0, |[ni, nj]| ni.saturating_mul(nj))
    }

    /// Runs a scheme as `flow` would, retries and all, until it has cost `limit`.
    fn run(
        &self,
        scheme: &Scheme,
        measure: Measure,
        limit: Option<f64>,
        monitor: &dyn Monitor,
    ) -> Result<Run> {
        if self.case.is_none() {
            return Ok(Run::IMPOSSIBLE);
        }
        let FlowCase {
            mesh,
            condition,
            options,
        } = self.case_for(scheme, &Context::default())?;
        let go_on = |run: &FlowRun| {
            limit.is_none_or(|limit| measure.so_far(run) < limit) && !monitor.cancelled()
        };
        let run = run_while(
            scheme.into(),
            &mesh,
            condition,
            &options,
            Role::Alone(None),
            &go_on,
        );
        let run = run.map_err(|error| self.blamed(error))?;
        monitor.check()?;
        let spent = if measure == Measure::Work {
            run.work_units
        } else {
            run.cost
        };
        let needed = measure.of(&run, options.orders).filter(|_| run.converged);
        Ok(Run {
            cost: needed.unwrap_or(spent),
            converged: run.converged,
            progress: (run.progress() / options.orders).clamp(0.0, 1.0),
        })
    }
}

/// What does the runs.
pub(super) enum Workers<'a> {
    Threads(usize),
    Executor(&'a dyn Executor),
}

/// The families of a request.
pub(super) struct RequestedFlows<'a> {
    pub(super) families: &'a [Family],
    /// The settings that all flows share.
    pub(super) base: FlowRequest,
    pub(super) measure: Measure,
    pub(super) seed: u64,
    pub(super) workers: Workers<'a>,
}

/// Does the work for each index on so many threads. Each has a pool of one, so that no run splits its mesh and then waits
/// for a thread that is busy with another.
fn side_by_side(
    order: &[usize],
    threads: usize,
    work: impl Fn(usize) -> Result<Run> + Sync,
) -> Result<Vec<Run>> {
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let mut done = Vec::new();
        while let Some(&index) = order.get(next.fetch_add(1, Ordering::Relaxed)) {
            done.push((index, work(index)?));
        }
        Ok(done)
    };
    let worker = || {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        let pool =
            pool.map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))?;
        pool.install(take_turns)
    };
    let mut all = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads.min(order.len()))
            .map(|_| scope.spawn(worker))
            .collect();
        let joined = workers.into_iter().map(|worker| worker.join());
        joined
            .map(|done| done.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect::<Result<Vec<_>>>()
    })?
    .concat();
    all.sort_by_key(|&(index, _)| index);
    Ok(all.into_iter().map(|(_, run)| run).collect())
}

impl RequestedFlows<'_> {
    fn run_on(&self, executor: &dyn Executor, jobs: &[&Job<'_, Flow>]) -> Result<Vec<Run>> {
        let task = |job: &&Job<'_, Flow>| {
            let task = Task {
                flow: job.flow.request.clone(),
                scheme: job.scheme.clone(),
                measure: self.measure,
                limit: job.limit,
            };
            serde_json::to_string(&task)
                .map_err(|error| invalid!("the flow cannot be sent to a worker: {error}"))
        };
        let answers = executor.run(&jobs.iter().map(task).collect::<Result<Vec<_>>>()?)?;
        let read = |answer: &String| serde_json::from_str(answer).ok().filter(Run::is_plausible);
        let runs: Option<Vec<Run>> = answers.iter().map(read).collect();
        runs.filter(|runs| runs.len() == jobs.len()).ok_or_else(|| {
            Error::Failed("the executor did not return the answer of each task".into())
        })
    }

    /// A fingerprint of each file of coordinates that a flow may name.
    fn files(&self) -> Vec<Option<u64>> {
        let extremes = self.families.iter().flat_map(Family::extremes);
        let flows = extremes.filter_map(|drawn| Flow::of(&self.base, &drawn).ok());
        let paths = flows.flat_map(|Flow { request, .. }| {
            let airfoils = request.flow.airfoil.into_iter().map(Into::into);
            airfoils.chain(request.flow.grid)
        });
        paths
            .map(|path| Some(fingerprint(&std::fs::read(path).ok()?)))
            .collect()
    }
}

impl Flows for RequestedFlows<'_> {
    type Flow = Flow;

    fn description(&self) -> String {
        let version = env!("CARGO_PKG_VERSION");
        serde_json::json!([
            version,
            self.families,
            self.base,
            self.measure,
            self.files()
        ])
        .to_string()
    }

    fn draw(&self, stream: Stream, numbers: Range<usize>) -> Result<Vec<Flow>> {
        let (families, base, seed) = (self.families, &self.base, self.seed);
        let needs_mesh = matches!(self.workers, Workers::Threads(_));
        let flow = |number: usize| {
            let place = format!("{seed} {} {number}", stream as u8);
            let mut random: Pcg64 = rand::SeedableRng::seed_from_u64(fingerprint(place.as_bytes()));
            let flow = Flow::of(base, &Family::draw(families, &mut random))?;
            if needs_mesh {
                flow.meshed_if_possible()
            } else {
                Ok(flow)
            }
        };
        // The first error must not depend on the threads.
        let flows: Vec<Result<Flow>> = numbers.into_par_iter().map(flow).collect();
        flows.into_iter().collect()
    }

    fn run(&self, jobs: &[&Job<'_, Flow>], monitor: &dyn Monitor) -> Result<Vec<Run>> {
        let threads = match self.workers {
            Workers::Executor(executor) => return self.run_on(executor, jobs),
            Workers::Threads(threads) => threads,
        };
        // The longest runs go first, so that no thread ends long after the others.
        let mut order: Vec<usize> = (0..jobs.len()).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(jobs[index].flow.cells()));
        let measure = self.measure;
        side_by_side(&order, threads, |index| {
            let Job {
                flow,
                scheme,
                limit,
            } = jobs[index];
            flow.run(scheme, measure, *limit, monitor)
        })
    }
}
