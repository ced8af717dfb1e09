//! A hierarchy from Python, whose maps are matrices or functions.

use crate::arrays::{bytes, matrix, numbers};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use rksmith::problem::{Hierarchy, HierarchyLevel, LinearMap};
use rksmith::{Error, Result};
use std::sync::{Arc, OnceLock};

/// The first exception of a user's function, which becomes the cause of the job's.
pub(crate) type Cause = Arc<OnceLock<PyErr>>;

/// A matrix, a linear function, or a residual with its state. A function takes bytes and a width, and returns bytes.
#[derive(FromPyObject)]
struct HeldMap {
    shape: (usize, usize),
    /// The entries of a matrix, or the state of a residual.
    data: Option<PyBackedBytes>,
    function: Option<Py<PyAny>>,
    transpose: Option<Py<PyAny>>,
    /// Those of a residual's unknowns.
    scales: Option<PyBackedBytes>,
}

#[derive(FromPyObject)]
struct HeldLevel {
    operator: Option<HeldMap>,
    prolongation: Option<HeldMap>,
    restriction: Option<HeldMap>,
    diagonal: Option<HeldMap>,
    block_size: Option<usize>,
}

#[derive(FromPyObject)]
pub(crate) struct HeldHierarchy {
    levels: Vec<HeldLevel>,
    null_space: Vec<PyBackedBytes>,
}

fn callback(
    function: &Py<PyAny>,
    cause: &Cause,
) -> impl Fn(&[f64], usize, &mut [f64]) -> Result<()> + Send + Sync + 'static {
    let function = Python::attach(|py| function.clone_ref(py));
    let cause = cause.clone();
    move |x, width, out| {
        let arguments = (bytes(x.iter().copied()), width);
        let image = Python::attach(|py| {
            Ok(function
                .call1(py, arguments)?
                .extract::<PyBackedBytes>(py)?)
        });
        let image = image.map_err(|error: PyErr| {
            let message = error.to_string();
            _ = cause.set(error);
            Error::Invalid(message)
        })?;
        out.iter_mut()
            .zip(numbers(&image))
            .for_each(|(place, entry)| *place = entry);
        Ok(())
    }
}

impl HeldMap {
    fn map(&self, cause: &Cause) -> Result<LinearMap> {
        let Some(function) = &self.function else {
            return matrix(self.shape, self.data.as_deref().unwrap_or_default())
                .map(LinearMap::from);
        };
        let apply = callback(function, cause);
        if let Some(state) = &self.data {
            let scales = self.scales.as_ref().map(|scales| numbers(scales).collect());
            return LinearMap::linearised(numbers(state).collect(), scales, move |u, out| {
                apply(u, 1, out)
            });
        }
        let map = LinearMap::from_function(self.shape.into(), apply);
        Ok(match &self.transpose {
            Some(transpose) => map.with_transpose(callback(transpose, cause)),
            None => map,
        })
    }
}

impl HeldLevel {
    fn level(&self, index: usize, cause: &Cause) -> Result<HierarchyLevel> {
        let named = |what: &'static str| {
            move |error| Error::Invalid(format!("level {index}: the {what}: {error}"))
        };
        let map = |held: &Option<HeldMap>, what| {
            held.as_ref()
                .map(|held| held.map(cause).map_err(named(what)))
                .transpose()
        };
        let entries = |held: &HeldMap| matrix(held.shape, held.data.as_deref().unwrap_or_default());
        let mut level = HierarchyLevel::default();
        level.operator = map(&self.operator, "operator")?;
        level.prolongation = map(&self.prolongation, "prolongation")?;
        level.restriction = map(&self.restriction, "restriction")?;
        level.diagonal = self
            .diagonal
            .as_ref()
            .map(entries)
            .transpose()
            .map_err(named("diagonal"))?;
        level.block_size = self.block_size;
        Ok(level)
    }
}

impl HeldHierarchy {
    pub(crate) fn hierarchy(&self, cause: &Cause) -> Result<Hierarchy> {
        let mut hierarchy = Hierarchy::default();
        for (index, level) in self.levels.iter().enumerate() {
            hierarchy.levels.push(level.level(index, cause)?);
        }
        hierarchy.null_space = self
            .null_space
            .iter()
            .map(|vector| numbers(vector).collect())
            .collect();
        Ok(hierarchy)
    }
}
