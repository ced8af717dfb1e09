//! The native half of the Python package: keywords and arrays to the requests of [`rksmith::study`], and back.

mod arrays;
mod hierarchy;
mod jobs;
mod reply;
mod threads;
mod tuner;

use arrays::Held;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyList};
use reply::Reply;
use rksmith::study::{Context, FlowSettings, Key, Settings, Shape, TuneRequest, Value};
use rksmith_cli::Delivery;
use std::ffi::OsString;

/// A keyword's value, which the Python half has reduced to switches, numbers, text, lists and dictionaries.
fn value(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if let Ok(switch) = object.cast::<PyBool>() {
        Value::Switch(switch.is_true())
    } else if let Ok(number) = object.cast::<PyFloat>() {
        Value::Text(format!("{:?}", number.value()).into())
    } else if let Ok(items) = object.cast::<PyList>() {
        Value::List(
            items
                .iter()
                .map(|item| value(&item))
                .collect::<PyResult<_>>()?,
        )
    } else if let Ok(entries) = object.cast::<PyDict>() {
        let entry = |(name, item): (Bound<'_, PyAny>, _)| Ok((name.extract()?, value(&item)?));
        Value::Map(entries.iter().map(entry).collect::<PyResult<_>>()?)
    } else {
        Value::Text(object.str()?.extract()?)
    })
}

/// A job's settings, and what they say of its threads and its report.
fn settings(
    py: Python<'_>,
    job: &str,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<(Settings, Delivery)> {
    let mut settings = Settings::default();
    for (name, item) in keywords {
        settings.insert(&name.extract::<String>()?, value(&item)?);
    }
    let delivery =
        Delivery::take(&mut settings, job).map_err(|error| reply::exception(py, error, &[]))?;
    Ok((settings, delivery))
}

/// Whether the keywords of `tune` need a `Tuner`, since a function would get more than a scheme.
#[pyfunction]
fn needs_tuner(py: Python<'_>, keywords: &Bound<'_, PyDict>) -> PyResult<bool> {
    let request = settings(py, "tune", keywords)?
        .0
        .request::<TuneRequest>("tune", &Context::default());
    request
        .map(|request| request.needs_tuner())
        .map_err(|error| reply::exception(py, error, &[]))
}

/// Runs a job on other threads, while this one watches for Ctrl-C.
#[pyfunction]
#[pyo3(signature = (job, keywords, held, cost, executor = None))]
fn run(
    py: Python<'_>,
    job: &str,
    keywords: &Bound<'_, PyDict>,
    held: Vec<Held>,
    cost: Option<Py<PyAny>>,
    executor: Option<Py<PyAny>>,
) -> PyResult<Reply> {
    let (settings, delivery) = settings(py, job, keywords)?;
    let cause = hierarchy::Cause::default();
    let call = jobs::Call {
        job,
        settings,
        held,
        cost,
        executor,
        cause: cause.clone(),
    };
    threads::watched(py, &delivery, |raised| call.run(&delivery, raised))?.map_err(|failure| {
        let exception = reply::exception(py, failure.error, &failure.notes);
        if let Some(cause) = cause.get() {
            exception.set_cause(py, Some(cause.clone_ref(py)));
        }
        exception
    })
}

/// The `rksmith` command.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| rksmith_cli::main(words))
}

/// The name and the documentation of each of a job's settings.
#[pyfunction]
fn keys(job: &str) -> Vec<(&'static str, &'static str)> {
    jobs::keys(job)
        .iter()
        .map(|key| (key.name, key.about))
        .collect()
}

/// What `python/tools/generate.py` needs of each of a job's settings to give it a type, as JSON.
#[pyfunction(name = "settings")]
fn described_settings(job: &str) -> String {
    let described = |key: &Key| {
        serde_json::json!({
            "name": key.name,
            "group": key.group,
            "reader": key.reader,
            "is_repeated": key.shape == Shape::Repeated,
            "choices": key.choices(),
            "is_taken_by_flow": FlowSettings::shares(key),
        })
    };
    serde_json::Value::from_iter(jobs::keys(job).iter().map(described)).to_string()
}

/// The catalogue, as JSON.
#[pyfunction]
fn catalogue() -> String {
    serde_json::json!(rksmith::scheme::catalogue::entries()).to_string()
}

/// Every form of a scheme, from JSON that holds one of them.
#[pyfunction]
fn complete(py: Python<'_>, scheme: &str) -> PyResult<String> {
    let fields: serde_json::Result<serde_json::Value> = serde_json::from_str(scheme);
    let scheme = fields
        .map_err(|_| "a scheme's numbers must be finite".to_string())
        .and_then(|fields| {
            serde_json::from_value::<rksmith::Scheme>(fields).map_err(|error| error.to_string())
        })
        .map_err(|cause| reply::exception(py, rksmith::Error::Invalid(cause), &[]))?;
    Ok(serde_json::json!(scheme).to_string())
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Reply>()?;
    module.add_class::<tuner::Tuner>()?;
    module.add_function(wrap_pyfunction!(tuner::perform, module)?)?;
    module.add_function(wrap_pyfunction!(tuner::run_family_task, module)?)?;
    module.add_function(wrap_pyfunction!(tuner::is_behind, module)?)?;
    module.add_function(wrap_pyfunction!(needs_tuner, module)?)?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(keys, module)?)?;
    module.add_function(wrap_pyfunction!(described_settings, module)?)?;
    module.add_function(wrap_pyfunction!(catalogue, module)?)?;
    module.add_function(wrap_pyfunction!(complete, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
