//! From settings to the problems that are given as blocks or as a matrix.

use crate::error::invalid;
use crate::io::{parse_blocks, read_blocks};
use crate::problem::{BlockProblem, MatrixProblem, Preconditioner, SparseMatrix};
use crate::scheme::{Diagonal, USUAL_LOW};
use crate::study::request::{Call, Setting, Value, read};
use crate::{Problem, Result};
use std::path::Path;
use std::sync::Arc;

const ONLY_EIGENVALUES: &str = "the matrix is not real and symmetric, so only its eigenvalues count, and a design is for the largest step";

/// The path of a file, or JSON.
pub(super) fn blocks_source(value: &Value) -> Result<String> {
    read::path(value).map(|_| value.text())
}

pub(super) fn blocks_from(source: &str) -> Result<BlockProblem> {
    if source.starts_with('{') && !Path::new(source).exists() {
        parse_blocks(source)
    } else {
        read_blocks(Path::new(source))
    }
}

/// The diagonal scaling that a preconditioner is on any problem but the Euler equations.
pub(in crate::study) fn diagonal_of(
    preconditioner: Option<Preconditioner>,
    call: &Call<'_>,
) -> Result<Diagonal> {
    match preconditioner {
        None | Some(Preconditioner::None) => Ok(Diagonal::None),
        Some(Preconditioner::Jacobi) => Ok(Diagonal::Jacobi),
        Some(Preconditioner::BlockJacobi) => Ok(Diagonal::BlockJacobi),
        Some(Preconditioner::L1Jacobi) => Ok(Diagonal::L1Jacobi),
        Some(other) => Err(call.refuse(
            Setting::preconditioner,
            &format!("{other} does not apply to this problem; use jacobi or block-jacobi"),
        )),
    }
}

pub(in crate::study) fn preconditioner_of(diagonal: Diagonal) -> Preconditioner {
    match diagonal {
        Diagonal::None => Preconditioner::None,
        Diagonal::Jacobi => Preconditioner::Jacobi,
        Diagonal::BlockJacobi => Preconditioner::BlockJacobi,
        Diagonal::L1Jacobi => Preconditioner::L1Jacobi,
    }
}

/// What a job asks of a matrix.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::study) enum Demand {
    /// Only its eigenvalues, unless its settings say more.
    Eigenvalues,
    /// That it is symmetric and definite.
    Definite,
    /// That too, and an interval to damp.
    Interval,
    /// With a prolongation, to be a hierarchy of two levels. Without one, as `Definite`.
    Hierarchy,
}

/// A matrix with its settings.
pub(super) struct GivenMatrix<'a> {
    pub(super) matrix: &'a SparseMatrix,
    pub(super) prolongation: Option<&'a SparseMatrix>,
    pub(super) diagonal: Diagonal,
    pub(super) interval: Option<(f64, f64)>,
}

impl GivenMatrix<'_> {
    /// A definite matrix wherever a smoother is meant, and otherwise the spectrum of any matrix.
    pub(super) fn problem(&self, demand: Demand, call: &Call<'_>) -> Result<Problem> {
        let is_definite =
            demand != Demand::Eigenvalues || self.prolongation.is_some() || self.interval.is_some();
        let mut problem = match self.diagonal {
            Diagonal::None if !is_definite => {
                return Ok(self.matrix.spectrum(call.monitor)?.into());
            }
            Diagonal::Jacobi if !is_definite => {
                match MatrixProblem::if_symmetric(self.matrix, self.diagonal, call.monitor)? {
                    Some(problem) => problem,
                    None => {
                        call.note([ONLY_EIGENVALUES]);
                        return Ok(self.matrix.jacobi()?.spectrum(call.monitor)?.into());
                    }
                }
            }
            _ => MatrixProblem::new(self.matrix, self.diagonal, call.monitor)?,
        };
        let is_assumed = demand == Demand::Interval && self.interval.is_none();
        let text = format!(
            "the spectrum is damped from {USUAL_LOW} of its largest eigenvalue up; `interval` sets another part"
        );
        call.note_if(is_assumed, &text);
        if let Some((low, high)) = self.interval.or(is_assumed.then_some((USUAL_LOW, 1.0))) {
            problem = problem.with_interval(low, high)?;
        }
        if let Some(prolongation) = self.prolongation {
            problem = problem.with_prolongation(prolongation)?;
        }
        Ok(problem.into())
    }
}

/// The matrix in a file, or the one in memory. It refuses to have both.
pub(super) fn one_of(
    what: &str,
    read: Option<SparseMatrix>,
    held: &Option<Arc<SparseMatrix>>,
) -> Result<Option<Arc<SparseMatrix>>> {
    match (read, held) {
        (Some(_), Some(_)) => Err(invalid!("the {what} is given both as a file and in memory")),
        (read, held) => Ok(read.map(Arc::new).or(held.clone())),
    }
}
