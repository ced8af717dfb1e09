//! The native half of the Python package. It runs the command line's own code, so the two cannot disagree.

use pyo3::prelude::*;
use rksmith::problem::{Discretisation, SparseMatrix, Spectrum, Stencil};
use rksmith::tune::{Solver, Verdict};
use rksmith::{Complex64, Error, Monitor, Problem, Scheme};
use rksmith_cli::{Failure, Host, Output, execute};
use serde_json::json;
use std::ffi::OsString;
use std::sync::OnceLock;
use std::time::Duration;

/// The first exception of a callback or a signal handler. It cancels the call, and is raised when that has ended.
#[derive(Default)]
struct Raised(OnceLock<PyErr>);

impl Monitor for Raised {
    fn cancelled(&self) -> bool {
        self.0.get().is_some()
    }
}

/// The kind of a problem that Python holds, its size, and its numbers as native doubles.
type Data<'a> = (String, usize, &'a [u8]);

fn problem((kind, size, bytes): &Data<'_>, monitor: &dyn Monitor) -> rksmith::Result<Problem> {
    let numbers = bytes.as_chunks::<8>().0;
    let complex =
        |&[re, im]: &[[u8; 8]; 2]| Complex64::new(f64::from_ne_bytes(re), f64::from_ne_bytes(im));
    let values = || {
        numbers
            .as_chunks()
            .0
            .iter()
            .map(complex)
            .collect::<Vec<_>>()
    };
    match kind.as_str() {
        "spectrum" => Ok(Spectrum::new(values())?.into()),
        "symbol" => Ok(Discretisation::from_stencil(&Stencil::from_symbol(&values())?)?.into()),
        _ => {
            let mut matrix = SparseMatrix::new(*size)?;
            for &[row, column, re, im] in numbers.as_chunks().0 {
                matrix.add(
                    f64::from_ne_bytes(row) as usize,
                    f64::from_ne_bytes(column) as usize,
                    complex(&[re, im]),
                )?;
            }
            Ok(matrix.spectrum(monitor)?.into())
        }
    }
}

fn encode(result: Result<Output, Failure>) -> String {
    let notes: String = result
        .as_ref()
        .err()
        .iter()
        .flat_map(|failure| &failure.notes)
        .map(|note| format!("\nnote: {note}"))
        .collect();
    let reply = match result.map_err(|failure| failure.error) {
        Ok(output) => {
            json!({
                "json": output.json(),
                "text": output.text(),
                "figures": output.page.figures,
                "failure": output.failure,
            })
        }
        Err(Error::Io { path, source }) => {
            json!({
                "error": "io",
                "message": source.to_string(),
                "path": path.to_string_lossy(),
                "errno": source.raw_os_error(),
            })
        }
        Err(error @ Error::Infeasible { best, .. }) => {
            json!({ "error": "infeasible", "message": format!("{error}{notes}"), "best": best })
        }
        Err(error) => {
            json!({ "error": if error.is_bad_input() { "input" } else { "failed" }, "message": format!("{error}{notes}") })
        }
    };
    reply.to_string()
}

/// Runs a command line on another thread, while this one watches for Ctrl-C, and returns the reply as JSON.
#[pyfunction]
fn run(
    py: Python<'_>,
    words: Vec<OsString>,
    figures: bool,
    data: Option<Data<'_>>,
    cost: Option<Py<PyAny>>,
) -> PyResult<String> {
    let raised = Raised::default();
    let call = |scheme: &Scheme| {
        let cost = Python::attach(|py| {
            cost.as_ref().map_or(Ok(f64::NAN), |cost| {
                cost.call1(py, (json!(scheme).to_string(),))?.extract(py)
            })
        });
        cost.map(Verdict::Cost).map_err(|error| {
            _ = raised.0.set(error);
            Error::Cancelled
        })
    };
    let work = || {
        let problem = data
            .as_ref()
            .map(|data| problem(data, &raised))
            .transpose()
            .map_err(|error| Failure {
                error,
                notes: Vec::new(),
            })?;
        let solver = cost.is_some().then_some(&call as &dyn Solver);
        execute(
            words,
            Host {
                monitor: &raised,
                problem: problem.as_ref(),
                solver,
                figures,
            },
        )
    };
    let reply = py.detach(|| {
        std::thread::scope(|scope| {
            let (done, finished) = std::sync::mpsc::channel();
            scope.spawn(move || done.send(encode(work())));
            loop {
                match finished.recv_timeout(Duration::from_millis(40)) {
                    Err(std::sync::mpsc::RecvTimeoutError::Timeout) => {}
                    reply => return reply.unwrap_or_default(),
                }
                if let Err(error) = Python::attach(|py| py.check_signals()) {
                    _ = raised.0.set(error);
                }
            }
        })
    });
    raised.0.into_inner().map_or(Ok(reply), Err)
}

/// The `rksmith` command.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| rksmith_cli::main(words))
}

/// The names of a command's flags.
#[pyfunction]
fn flag_names(command: &str) -> Vec<String> {
    rksmith_cli::flag_names(command)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(flag_names, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
