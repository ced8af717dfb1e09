//! Running a search to its end on a [`Solver`].

use super::Tuner;
use super::specification::Specification;
use super::summary::{Summary, no_value_reached};
use crate::tune::{Solver, Task, TuneOptions, Tuned};
use crate::{Error, Monitor, Result, Scheme};
use rayon::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::channel;
use std::sync::{Mutex, PoisonError};

/// After so many trials with the same output, the user is told at once, and need not wait for the whole budget.
const EARLY_WARNING: usize = 5;

/// Improves a scheme on a solver. If the monitor cancels, the best scheme so far is returned.
///
/// ```
/// use rksmith::tune::{TuneOptions, Verdict, tune};
/// let cost = |s: &rksmith::Scheme| Ok(Verdict::Cost((s.cfl() - 1.5).powi(2) + (s.alpha().unwrap()[0] - 0.3).powi(2)));
/// let start = rksmith::Scheme::from_alpha(&[0.5, 1.0], 1.0)?;
/// assert!(tune(&start, &cost, &TuneOptions::default(), &rksmith::Silent)?.best_cost < 1e-3);
/// # Ok::<(), rksmith::Error>(())
/// ```
pub fn tune(
    start: &Scheme,
    solver: &dyn Solver,
    options: &TuneOptions,
    monitor: &dyn Monitor,
) -> Result<Tuned> {
    let specification = Specification::new(Some(start.clone()), Some(solver), options.clone());
    let mut tuner = Tuner::new(specification)?;
    let summary = tuner.run_on(solver, monitor)?;
    let baseline = summary.baseline.unwrap_or_else(|| start.clone());
    Ok(Tuned {
        scheme: summary.scheme.unwrap_or_else(|| start.clone()),
        initial_cost: summary.initial_cost,
        best_cost: summary.best_cost,
        trials: summary.trials,
        baseline_cfl: baseline.cfl(),
        baseline,
        baseline_cost: summary.baseline_cost,
        has_margin: summary.has_margin,
        failed: summary.failed,
        resumed: summary.resumed,
        rejected: summary.rejected,
        interrupted: summary.interrupted,
        history: tuner.history(),
        notes: summary.notes,
    })
}

/// What a run is watched by. It passes on remarks but not progress, and cancels once the search has met an error.
struct Supervisor<'a> {
    caller: &'a dyn Monitor,
    has_failed: AtomicBool,
}

impl Monitor for Supervisor<'_> {
    fn remark(&self, note: &str) {
        self.caller.remark(note);
    }

    fn cancelled(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed) || self.caller.cancelled()
    }
}

struct Driver<'a> {
    tuner: Mutex<&'a mut Tuner>,
    solver: &'a dyn Solver,
    supervisor: Supervisor<'a>,
    jobs: usize,
    /// Whether the user has been told that all trials give the same output.
    has_warned: AtomicBool,
}

impl<'a> Driver<'a> {
    fn tuner(&self) -> std::sync::MutexGuard<'_, &'a mut Tuner> {
        self.tuner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs a task, and tells its result at once, so that a kill loses no finished run.
    fn perform(&self, task: &Task) -> Result<()> {
        let observation = self.solver.observe(task, &self.supervisor)?;
        let mut tuner = self.tuner();
        tuner.tell(task, observation)?;
        let folders = tuner.take_dispensable_folders();
        drop(tuner);
        folders
            .iter()
            .for_each(|folder| self.solver.discard(folder));
        Ok(())
    }

    fn report(&self) -> Result<()> {
        let (monitor, tuner) = (self.supervisor.caller, self.tuner());
        if let Some(trials) = tuner
            .alike_trials()
            .filter(|&trials| trials >= EARLY_WARNING)
            && !self.has_warned.swap(true, Ordering::Relaxed)
        {
            monitor.remark(&no_value_reached(trials, Some(self.solver)));
        }
        let done = tuner.ledger.judged().len();
        let leader = tuner
            .ledger
            .ranked()
            .first()
            .and_then(|own| own.total.as_ref()?.value());
        monitor.step("trials", done, tuner.expected_trials().max(done), leader)
    }

    /// Keeps a thread on each task that `next` gives, and asks it again whenever a run ends.
    fn on_threads(&self, mut next: impl FnMut() -> Result<Option<Task>>) -> Result<()> {
        let (sender, finished) = channel();
        std::thread::scope(|scope| {
            let mut running = 0;
            let mut work = || loop {
                while running < self.jobs
                    && let Some(task) = next()?
                {
                    let sender = sender.clone();
                    scope.spawn(move || {
                        // A panic is passed on, so that nobody waits for its result.
                        let run = std::panic::AssertUnwindSafe(|| self.perform(&task));
                        _ = sender.send(std::panic::catch_unwind(run));
                    });
                    running += 1;
                }
                let Some(ended) = (running > 0).then(|| finished.recv().ok()).flatten() else {
                    return Ok(());
                };
                running -= 1;
                ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
                self.report()?;
            };
            let outcome = work();
            self.supervisor
                .has_failed
                .store(outcome.is_err(), Ordering::Relaxed);
            outcome
        })
    }

    fn next_batch(&self) -> Result<Vec<Task>> {
        let mut tuner = self.tuner();
        let tasks = std::iter::from_fn(|| tuner.ask().transpose());
        tasks.take(self.jobs).collect()
    }

    /// Waits for all trials of a batch before it asks for the next, so the result does not depend on which ends first.
    fn in_batches(&self) -> Result<()> {
        let finished = self.tuner().take_last_batch();
        let mut batch = self.next_batch()?;
        self.tuner().restore(finished, &mut batch);
        loop {
            if self.solver.is_external() {
                let mut tasks = batch.into_iter();
                self.on_threads(|| Ok(tasks.next()))?;
            } else {
                let tasks = batch.par_iter().with_max_len(1);
                tasks.try_for_each(|task| self.perform(task))?;
                self.report()?;
            }
            batch = self.next_batch()?;
            if batch.is_empty() {
                return Ok(());
            }
        }
    }
}

impl Tuner {
    /// Runs all trials on a solver. If the monitor cancels, the summary is that of the trials so far.
    pub(crate) fn run_on(&mut self, solver: &dyn Solver, monitor: &dyn Monitor) -> Result<Summary> {
        let is_repeatable = self.specification.plain_scheme().is_some();
        let driver = Driver {
            jobs: self.options().jobs,
            has_warned: AtomicBool::new(false),
            tuner: Mutex::new(self),
            solver,
            supervisor: Supervisor {
                caller: monitor,
                has_failed: AtomicBool::new(false),
            },
        };
        let outcome = match is_repeatable {
            true => driver.in_batches(),
            false => driver.on_threads(|| driver.tuner().ask()),
        };
        let interrupted = match outcome {
            Err(Error::Cancelled) if self.ledger.reference().is_some() => true,
            other => other.map(|()| false)?,
        };
        let summary = self.summary(Some(solver))?;
        Ok(Summary {
            interrupted,
            ..summary
        })
    }
}
