//! Where a call runs: on a pool of its own, while the calling thread stays free to notice Ctrl-C.

use pyo3::prelude::*;
use rayon::ThreadPool;
use rksmith::Monitor;
use rksmith_cli::Delivery;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(40);
/// More pools than this are not kept, so that a burst of calls leaves no crowd of threads behind.
const MAX_IDLE_POOLS: usize = 4;

/// The first exception of a callback or a signal handler. It cancels the call, and is raised when that has ended.
#[derive(Default)]
pub(crate) struct Raised(pub(crate) OnceLock<PyErr>);

impl Raised {
    /// Keeps a callback's exception, and returns the error that ends the call.
    pub(crate) fn cancel_with(&self, exception: PyErr) -> rksmith::Error {
        _ = self.0.set(exception);
        rksmith::Error::Cancelled
    }
}

impl Monitor for Raised {
    fn cancelled(&self) -> bool {
        self.0.get().is_some()
    }
}

struct Idle {
    process: u32,
    threads: usize,
    pool: ThreadPool,
}

/// Starting threads takes longer than a small analysis, so pools are kept. Calls never share one, since a cost function
/// that calls rksmith would then wait for the thread that it occupies. The list is locked only while the interpreter is,
/// so no fork finds it locked.
static IDLE: Mutex<Vec<Idle>> = Mutex::new(Vec::new());

fn take_idle(threads: usize) -> Option<ThreadPool> {
    let mut idle = IDLE.lock().ok()?;
    // A forked child has its parent's pools but not their threads, so it must not even drop them.
    idle.extract_if(.., |idle| idle.process != std::process::id())
        .for_each(std::mem::forget);
    let index = idle.iter().position(|idle| idle.threads == threads)?;
    Some(idle.swap_remove(index).pool)
}

fn keep(pool: ThreadPool, threads: usize) {
    if let Ok(mut idle) = IDLE.lock()
        && idle.len() < MAX_IDLE_POOLS
    {
        let process = std::process::id();
        idle.push(Idle {
            process,
            threads,
            pool,
        });
    }
}

/// Runs `work` on the threads that `delivery` asks for, with the interpreter released.
pub(crate) fn watched<T: Send>(
    py: Python<'_>,
    delivery: &Delivery,
    work: impl FnOnce(&Raised) -> T + Send,
) -> PyResult<T> {
    let pool = take_idle(delivery.threads)
        .map_or_else(|| delivery.thread_pool(), Ok)
        .map_err(|error| crate::reply::exception(py, error, &[]))?;
    let raised = Raised::default();
    let mut result = None;
    py.detach(|| {
        let (running, finished) = channel::<()>();
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                result = Some(work(&raised));
                drop(running);
            });
            while finished.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if let Err(error) = Python::attach(|py| py.check_signals()) {
                    _ = raised.0.set(error);
                }
            }
        });
    });
    keep(pool, delivery.threads);
    match (raised.0.into_inner(), result) {
        (None, Some(result)) => Ok(result),
        (error, _) => Err(error.unwrap_or_else(|| {
            pyo3::exceptions::PyRuntimeError::new_err("the call gave no result")
        })),
    }
}
