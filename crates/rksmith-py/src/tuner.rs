//! Ask and tell. Tasks, their results and the command cross as JSON, so that they can go on to other processes.

use crate::arrays::Held;
use crate::jobs::Call;
use crate::reply::{Reply, detached, exception};
use crate::threads::{Raised, watched};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rksmith::study::{self, Context, Settings, Spelling};
use rksmith::tune::{CommandSolver, Observation, Task};
use rksmith::{Error, Monitor, Result};
use rksmith_cli::{Delivery, Output};
use serde_json::json;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

fn read<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::Invalid(error.to_string()))
}

#[pyclass(frozen, module = "rksmith._native")]
pub(crate) struct Tuner {
    /// `None` once it is closed.
    search: Mutex<Option<study::Tuner>>,
    delivery: Delivery,
}

impl Tuner {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut study::Tuner) -> Result<T> + Send,
    ) -> PyResult<T> {
        detached(py, || {
            let mut search = self.search.lock().unwrap_or_else(PoisonError::into_inner);
            work(
                search
                    .as_mut()
                    .ok_or_else(|| Error::Invalid("the tuner is closed".into()))?,
            )
        })
    }
}

#[pymethods]
impl Tuner {
    #[new]
    fn new(py: Python<'_>, keywords: &Bound<'_, PyDict>, held: Vec<Held>) -> PyResult<Self> {
        let (settings, delivery) = crate::settings(py, "tune", keywords)?;
        let mut call = Call {
            job: "tune",
            settings,
            held,
            cost: None,
            executor: None,
            cause: Default::default(),
        };
        let search = watched(py, &delivery, |raised| {
            let context = Context::new(raised, Spelling::Fields);
            let search = call
                .tune_request(&context)
                .and_then(|request| study::Tuner::new(&request, &context));
            search.map_err(|error| Box::new((error, context.take_notes())))
        })?;
        let search = search.map_err(|failure| exception(py, failure.0, &failure.1))?;
        Ok(Self {
            search: Mutex::new(Some(search)),
            delivery,
        })
    }

    /// The task, and its values with numbers as numbers.
    fn ask(&self, py: Python<'_>) -> PyResult<Option<(String, String)>> {
        let task = self.with(py, study::Tuner::ask)?;
        Ok(task.map(|task| (json!(task).to_string(), task.typed_values().to_string())))
    }

    fn tell(&self, py: Python<'_>, task: &str, observation: &str) -> PyResult<()> {
        self.with(py, |search| {
            search.tell(&read(task)?, read::<Observation>(observation)?)
        })
    }

    fn command(&self, py: Python<'_>) -> PyResult<Option<String>> {
        self.with(py, |search| {
            let text = search.command().map(serde_json::to_string).transpose();
            text.map_err(|error| {
                Error::Invalid(format!("the command cannot be sent to a worker: {error}"))
            })
        })
    }

    /// The trials that are to run at once, if the request says so.
    fn jobs(&self, py: Python<'_>) -> PyResult<Option<usize>> {
        self.with(py, |search| Ok(search.request().jobs))
    }

    fn result(&self, py: Python<'_>) -> PyResult<Reply> {
        self.with(py, |search| {
            let output = Output::of(Arc::new(search.result()?));
            self.delivery.write(&output)?;
            Ok(Reply {
                output,
                arrays: Vec::new(),
            })
        })
    }

    /// Lets go of the journal.
    fn close(&self, py: Python<'_>) {
        py.detach(|| {
            self.search
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take()
        });
    }
}

/// Whether a task's run, with this course so far, has fallen behind the best one.
#[pyfunction]
pub(crate) fn is_behind(py: Python<'_>, task: &str, course: Vec<[f64; 2]>) -> PyResult<bool> {
    let task = read::<Task>(task).map_err(|error| exception(py, error, &[]))?;
    Ok(task.is_behind(&course))
}

/// Cancels a run on a signal, or once its search has removed a folder, which also reaches other machines.
struct Lease<'a> {
    raised: &'a Raised,
    folder: &'a Path,
}

impl Monitor for Lease<'_> {
    fn cancelled(&self) -> bool {
        self.raised.cancelled() || !self.folder.exists()
    }
}

/// A worker's share of its machine, on which others run beside it.
fn on_one_thread(py: Python<'_>) -> PyResult<Delivery> {
    let mut settings = Settings::default();
    settings.insert("threads", "1".into());
    Delivery::take(&mut settings, "tune").map_err(|error| exception(py, error, &[]))
}

/// Runs one scheme on one flow of a family, and returns the answer.
#[pyfunction]
pub(crate) fn run_family_task(py: Python<'_>, task: &str) -> PyResult<String> {
    watched(py, &on_one_thread(py)?, |raised| {
        study::run_family_task(task, raised)
    })?
    .map_err(|error| exception(py, error, &[]))
}

/// Runs a task of a tuner's command while the folder `lease` exists, and returns what it showed.
#[pyfunction]
pub(crate) fn perform(
    py: Python<'_>,
    command: &str,
    task: &str,
    lease: PathBuf,
) -> PyResult<String> {
    let observation = watched(py, &on_one_thread(py)?, |raised| {
        read::<CommandSolver>(command)?.side_by_side().perform(
            &read::<Task>(task)?,
            &Lease {
                raised,
                folder: &lease,
            },
        )
    })?;
    Ok(json!(observation.map_err(|error| exception(py, error, &[]))?).to_string())
}
