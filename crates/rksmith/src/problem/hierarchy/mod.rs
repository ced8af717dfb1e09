//! A user's own multigrid hierarchy.
//!
//! [`Hierarchy`] is what a user gives: plain data, whose operators are [`LinearMap`]s. Start with [`HierarchyProblem::new`],
//! which checks it and prepares it for a cycle. `assembly` completes the operators, `divisor` inverts each D with its
//! `block_sizes`, `norm` gives each level its scale, and `coarsest` factors the last level. `linearity`, `null` and
//! `symmetry` test for those properties.

mod assembly;
mod block_sizes;
mod coarsest;
mod divisor;
mod given;
mod level;
mod linearity;
mod norm;
mod null;
mod symmetry;

pub(crate) use coarsest::CoarsestSolver;
pub(crate) use divisor::Divisor;
pub use given::{Hierarchy, HierarchyLevel, LinearMap};
pub(crate) use level::{Level, Transfers};
pub(crate) use norm::LevelSpectrum;
pub(crate) use null::NullSpace;

use super::cycle::Cycle;
use crate::error::{invalid, require};
use crate::scheme::{CoarseSolve, CycleKind, Diagonal, Krylov};
use crate::{Error, Monitor, Result};
use assembly::Assembled;
use std::sync::Arc;

/// How a hierarchy is to be used.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HierarchyOptions<'a> {
    /// `None` leaves the choice to [`Hierarchy::usual_preconditioner`].
    pub(crate) preconditioner: Option<Diagonal>,
    /// The sizes of the blocks from the finest level on, as far as they are given.
    pub(crate) block_sizes: &'a [usize],
    /// How many of the levels to use, if not all.
    pub(crate) levels: Option<usize>,
    pub(crate) coarse_solve: CoarseSolve,
}

/// A [`Hierarchy`] that has been checked, and prepared for cycles. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct HierarchyProblem {
    levels: Vec<Level>,
    /// One for each level that is smoothed.
    spectra: Vec<LevelSpectrum>,
    coarsest: Option<Arc<CoarsestSolver>>,
    null_space: Arc<NullSpace>,
    preconditioner: Diagonal,
    /// What keeps the hierarchy from being symmetric, if anything does.
    asymmetry: Option<String>,
    notes: Vec<String>,
}

/// Puts the level before the message of an error.
fn on_level(level: usize) -> impl Fn(Error) -> Error {
    move |error| match error {
        Error::Invalid(cause) if !cause.starts_with("level ") => invalid!("level {level}: {cause}"),
        other => other,
    }
}

impl HierarchyProblem {
    pub(crate) fn new(
        hierarchy: &Hierarchy,
        options: &HierarchyOptions<'_>,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let mut notes = Vec::new();
        let usual = hierarchy.usual_preconditioner(options.block_sizes);
        let preconditioner = options.preconditioner.unwrap_or(usual);
        let assembled =
            assembly::complete(hierarchy, options, preconditioner, &mut notes, monitor)?;
        let is_direct = options.coarse_solve == CoarseSolve::Direct;
        let smoothed = assembled.len() - usize::from(is_direct);
        let sizes = block_sizes::of(&assembled[..smoothed], options, preconditioner, &mut notes)?;

        let mut levels = Vec::new();
        let mut spectra = Vec::new();
        for (index, parts) in assembled.iter().enumerate() {
            monitor.step("levels", index, assembled.len(), None)?;
            let mut level = Level::unscaled(parts.operator.clone(), parts.transfers.clone());
            if let Some(&size) = sizes.get(index) {
                let spectrum = scale(&mut level, parts, preconditioner, size, &mut notes);
                spectra.push(spectrum.map_err(on_level(index))?);
            }
            levels.push(level);
        }
        let last = levels.len() - 1;
        let coarsest = levels[last].operator.matrix().filter(|_| is_direct);
        let coarsest = coarsest
            .map(CoarsestSolver::new)
            .transpose()
            .map_err(on_level(last))?;
        let null_space = NullSpace::new(
            &levels[0],
            spectra[0].norm,
            &hierarchy.null_space,
            &mut notes,
        );
        Ok(Self {
            null_space: Arc::new(null_space.map_err(on_level(0))?),
            asymmetry: symmetry::asymmetry(&levels)?,
            coarsest: coarsest.map(Arc::new),
            levels,
            spectra,
            preconditioner,
            notes,
        })
    }

    /// The rows of each level, finest first.
    pub fn rows(&self) -> Vec<usize> {
        self.levels
            .iter()
            .map(|level| level.operator.rows())
            .collect()
    }

    pub(crate) fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// The norm and the Ritz values of each level that is smoothed.
    pub(crate) fn spectra(&self) -> &[LevelSpectrum] {
        &self.spectra
    }

    pub(crate) fn norms(&self) -> Vec<f64> {
        self.spectra.iter().map(|spectrum| spectrum.norm).collect()
    }

    pub(crate) fn block_sizes(&self) -> Vec<usize> {
        let smoothed = &self.levels[..self.spectra.len()];
        smoothed
            .iter()
            .map(|level| level.divisor.block_size())
            .collect()
    }

    /// `None` if the last level is smoothed.
    pub(crate) fn coarsest(&self) -> Option<&Arc<CoarsestSolver>> {
        self.coarsest.as_ref()
    }

    pub(crate) fn null_space(&self) -> &Arc<NullSpace> {
        &self.null_space
    }

    pub(crate) fn preconditioner(&self) -> Diagonal {
        self.preconditioner
    }

    /// Whether every operator is symmetric, and every restriction a multiple of its prolongation's transpose.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.asymmetry.is_none()
    }

    pub(crate) fn notes(&self) -> &[String] {
        &self.notes
    }

    /// A cycle of this shape on all the levels.
    pub(crate) fn fitted(&self, cycle: &Cycle) -> Cycle {
        Cycle {
            levels: self.levels.len(),
            ..cycle.clone()
        }
    }

    /// What it costs to apply each level's operator, beside the finest. That goes by entries, or by rows if a level has
    /// none.
    pub(crate) fn relative_costs(&self) -> Vec<f64> {
        let entries = |level: &Level| Some(level.operator.matrix()?.entry_count());
        let sizes: Option<Vec<usize>> = self.levels.iter().map(entries).collect();
        let sizes = sizes.unwrap_or_else(|| self.rows());
        sizes
            .iter()
            .map(|&size| size as f64 / sizes[0] as f64)
            .collect()
    }

    /// Refuses conjugate gradients round a cycle that is not symmetric.
    pub(crate) fn require_cycle(&self, cycle: &Cycle) -> Result<()> {
        if cycle.krylov != Krylov::Cg {
            return Ok(());
        }
        let advice = "conjugate gradients need a symmetric cycle, so use gmres";
        if let Some(cause) = &self.asymmetry {
            return Err(invalid!("{cause}; {advice}"));
        }
        require!(
            (0..self.spectra.len()).all(|level| cycle.pre_on(level) == cycle.post),
            "the cycle has not as many sweeps before the correction as after it; {advice}"
        );
        require!(
            cycle.kind != CycleKind::F || self.levels.len() <= 3,
            "an F-cycle is not the same forwards and backwards; {advice}"
        );
        Ok(())
    }

    /// The hierarchy from one of its levels down.
    pub(crate) fn below(&self, first: usize) -> Result<Self> {
        let level = &self.levels[first];
        let null_space = NullSpace::new(level, self.spectra[first].norm, &[], &mut Vec::new())?;
        Ok(Self {
            levels: self.levels[first..].to_vec(),
            spectra: self.spectra[first..].to_vec(),
            null_space: Arc::new(null_space),
            ..self.clone()
        })
    }
}

/// Gives a level its D, and returns the spectrum of D^-1 A.
fn scale(
    level: &mut Level,
    parts: &Assembled,
    preconditioner: Diagonal,
    block_size: usize,
    notes: &mut Vec<String>,
) -> Result<LevelSpectrum> {
    if let Some(entries) = parts.entries() {
        level.divisor = Arc::new(Divisor::of(entries, preconditioner, block_size)?);
    }
    let mut spectrum = LevelSpectrum::of(level)?;
    require!(
        preconditioner == Diagonal::None || parts.diagonal.is_none() || !spectrum.is_negative(),
        "the operator and the given diagonal have opposite signs. A smoother steps along minus the residual, so negate \
         the operator"
    );
    if preconditioner == Diagonal::None && spectrum.is_negative() {
        level.divisor = Arc::new(Divisor::Uniform(-1.0));
        spectrum
            .ritz_values
            .iter_mut()
            .for_each(|value| *value = -*value);
        notes.push("an operator with a negative spectrum was taken as L in du/dt = Lu, so its polynomial is in -L".into());
    }
    Ok(spectrum)
}
