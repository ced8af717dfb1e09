//! From settings to hierarchies.

use super::operators::{Demand, diagonal_of};
use super::settings::ProblemSettings;
use crate::error::invalid;
use crate::io::read_hierarchy;
use crate::problem::{
    CoarseSolve, Cycle, Hierarchy, HierarchyOptions, HierarchyProblem, Krylov, MatrixProblem,
    SparseMatrix,
};
use crate::scheme::Diagonal;
use crate::study::cycle::{CycleSettings, Levels, OF_A_HIERARCHY};
use crate::study::request::{Call, Setting};
use crate::{Error, Problem, Result};

/// The settings of a cycle that say what a hierarchy has of its own.
const FIXED_BY_A_HIERARCHY: [Setting; 3] =
    [Setting::transfer, Setting::coarse_model, Setting::cfl_ratio];

/// Whether a matrix with a prolongation is a hierarchy of two levels. A symmetric one has a proved design of its own, unless
/// the job asks for what only a hierarchy has.
pub(super) fn is_hierarchy(matrix: &SparseMatrix, demand: Demand, call: &Call<'_>) -> Result<bool> {
    let mut own_settings = OF_A_HIERARCHY.into_iter().chain([Setting::block_size]);
    if demand == Demand::Hierarchy || own_settings.any(|key| call.has(key)) {
        return Ok(true);
    }
    MatrixProblem::is_unsymmetric(matrix)
}

/// The cycle of a job on hierarchies. It has as many levels as the deepest of them.
pub(super) fn cycle_of(
    problems: &[Problem],
    settings: &CycleSettings,
    call: &Call<'_>,
) -> Result<Cycle> {
    call.forbid(
        &FIXED_BY_A_HIERARCHY,
        "does not apply to a hierarchy, which has its own transfers and operators",
    )?;
    let hierarchies = problems.iter().filter_map(Problem::hierarchy);
    let mut cycle = Cycle {
        levels: hierarchies
            .map(|hierarchy| hierarchy.levels().len())
            .max()
            .unwrap_or(0),
        krylov: settings.krylov.unwrap_or(Krylov::None),
        weight: settings.weight,
        ..Cycle::default()
    };
    settings.apply(&mut cycle);
    problems
        .iter()
        .try_for_each(|problem| problem.require_cycle(&cycle))?;
    Ok(cycle)
}

impl ProblemSettings {
    /// Those in folders, and then those in memory. They all get the preconditioner of the first.
    pub(super) fn hierarchies(
        &self,
        cycle: &CycleSettings,
        call: &Call<'_>,
    ) -> Result<Vec<Problem>> {
        let count = self.hierarchy.len() + self.held_hierarchies.len();
        let mut problems: Vec<HierarchyProblem> = Vec::new();
        let mut add = |hierarchy: &Hierarchy| {
            let shared = problems.first().map(HierarchyProblem::preconditioner);
            let number = problems.len() + 1;
            problems.push(self.prepared(hierarchy, shared, cycle, call).map_err(
                |error| match error {
                    Error::Invalid(cause) if count > 1 => invalid!("hierarchy {number}, {cause}"),
                    other => other,
                },
            )?);
            Ok::<_, Error>(())
        };
        for folder in &self.hierarchy {
            let read = read_hierarchy(folder)?;
            call.note(read.notes);
            add(&read.value)?;
        }
        self.held_hierarchies.iter().try_for_each(add)?;
        Ok(problems.into_iter().map(Problem::Hierarchy).collect())
    }

    /// One hierarchy, with the preconditioner that is `shared` with others if there is one.
    pub(super) fn prepared(
        &self,
        hierarchy: &Hierarchy,
        shared: Option<Diagonal>,
        cycle: &CycleSettings,
        call: &Call<'_>,
    ) -> Result<HierarchyProblem> {
        let given = self
            .preconditioner
            .map(|given| diagonal_of(Some(given), call))
            .transpose()?;
        let has_sizes = self.block_size.is_some()
            || hierarchy
                .levels
                .first()
                .is_some_and(|level| level.block_size.is_some());
        if given == Some(Diagonal::BlockJacobi) && !has_sizes {
            return Err(call.missing(
                Setting::block_size,
                "`preconditioner=block-jacobi` needs `block_size`",
            ));
        }
        if given.is_some_and(|given| given != Diagonal::BlockJacobi) {
            call.forbid(
                &[Setting::block_size],
                "needs `preconditioner=block-jacobi`",
            )?;
        }
        let options = HierarchyOptions {
            preconditioner: given.or(shared),
            block_sizes: self.block_size.as_deref().unwrap_or_default(),
            levels: cycle.levels.and_then(Levels::count),
            coarse_solve: cycle.coarse_solve.unwrap_or(CoarseSolve::Direct),
        };
        let problem = HierarchyProblem::new(hierarchy, &options, call.monitor)?;
        let smoothed = problem.spectra().len();
        call.note_if(
            call.has(Setting::block_size) && options.block_sizes.len() > smoothed,
            &format!("`block_size` has no effect beyond the {smoothed} levels that are smoothed"),
        );
        call.note(problem.notes());
        Ok(problem)
    }
}
