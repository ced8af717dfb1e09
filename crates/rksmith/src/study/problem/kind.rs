//! Which kind of problem the settings describe, and which of them that kind takes.

use super::settings::{ModelName, ProblemSettings};
use crate::error::require;
use crate::problem::{Discretisation, Model, Preconditioner};
use crate::study::request::{Call, SOURCES, Setting};
use crate::{Problem, Result};
use std::path::Path;

const ON_A_GRID: [Setting; 5] = [
    Setting::dim,
    Setting::viscosity,
    Setting::dt,
    Setting::cells,
    Setting::preconditioner,
];
const OF_BLOCKS: [Setting; 3] = [Setting::dim, Setting::cells, Setting::preconditioner];
const OF_ELEMENTS: [Setting; 2] = [Setting::degree, Setting::coarse_degree];
const OF_A_MATRIX: [Setting; 4] = [
    Setting::preconditioner,
    Setting::block_size,
    Setting::prolongation,
    Setting::interval,
];
const OF_A_CELL: [Setting; 5] = [
    Setting::mu,
    Setting::mach,
    Setting::angle,
    Setting::aspect_ratio,
    Setting::dim,
];
const EULER_ONLY: [Setting; 5] = [
    Setting::cell_reynolds,
    Setting::dissipation,
    Setting::preconditioner,
    Setting::entropy_fix,
    Setting::cfl_definition,
];

/// Where a problem comes from.
#[derive(Clone, Copy)]
pub(super) enum Kind<'a> {
    /// One frozen cell of the Euler equations.
    Euler,
    /// One wave of SU2's JST scheme.
    Su2,
    /// Discontinuous Galerkin elements for advection.
    DiscontinuousElements,
    /// Continuous elements for the Laplacian.
    ContinuousElements { degree: usize },
    /// A built-in scalar equation.
    Model(Model),
    /// The text of a stencil.
    Stencil(&'a str),
    /// A scalar problem in memory, to which the settings of a grid still apply.
    HeldStencil(&'a Discretisation),
    /// Any other problem in memory. It is taken as it is.
    Held(&'a Problem),
    /// A file of eigenvalues.
    Spectrum(&'a Path),
    /// The path of a file of blocks, or its JSON.
    Blocks(&'a str),
    /// A matrix in a file or in memory.
    Matrix,
    /// One or more hierarchies, in folders or in memory.
    Hierarchy,
}

impl Kind<'_> {
    /// The settings that shape a problem of this kind, besides the one that names it.
    fn settings(self) -> Vec<Setting> {
        let lists: &[&[Setting]] = match self {
            Self::Euler => &[&OF_A_CELL, &EULER_ONLY],
            Self::Su2 => &[&OF_A_CELL, &[Setting::wave, Setting::cells]],
            Self::DiscontinuousElements => {
                &[&[Setting::angle, Setting::dt], &OF_BLOCKS, &OF_ELEMENTS]
            }
            Self::ContinuousElements { .. } => &[&OF_BLOCKS, &OF_ELEMENTS],
            Self::Model(Model::Jst | Model::CentralLax) => {
                &[&[Setting::mu, Setting::angle], &ON_A_GRID]
            }
            Self::Model(_) => &[&[Setting::angle], &ON_A_GRID],
            Self::Stencil(_) | Self::HeldStencil(_) => {
                &[&[Setting::dissipation_stencil], &ON_A_GRID]
            }
            Self::Blocks(_) => &[&OF_BLOCKS],
            Self::Matrix => &[&OF_A_MATRIX],
            Self::Hierarchy => &[&[Setting::preconditioner, Setting::block_size]],
            Self::Held(_) | Self::Spectrum(_) => &[],
        };
        lists.concat()
    }

    /// Whether its preconditioner is a division by the diagonal.
    pub(super) fn takes_diagonal(self) -> bool {
        !matches!(
            self,
            Self::Euler | Self::Su2 | Self::Held(_) | Self::Spectrum(_)
        )
    }
}

impl ProblemSettings {
    fn has_matrix(&self) -> bool {
        self.matrix.is_some() || self.held_matrix.is_some()
    }

    /// The kind of the first problem that is named. [`Self::resolve`] refuses a second.
    fn kind(&self) -> Option<Kind<'_>> {
        let held = self.held.as_ref().map(|held| match held {
            Problem::Scalar(scalar) => Kind::HeldStencil(scalar),
            other => Kind::Held(other),
        });
        let built_in = self.model.map(|model| match (model, self.degree) {
            (ModelName::Euler, _) => Kind::Euler,
            (ModelName::Su2, _) => Kind::Su2,
            (ModelName::Dg, _) => Kind::DiscontinuousElements,
            (ModelName::Scalar(Model::Poisson), Some(degree)) => {
                Kind::ContinuousElements { degree }
            }
            (ModelName::Scalar(model), _) => Kind::Model(model),
        });
        held.or(built_in)
            .or(self.stencil.as_deref().map(Kind::Stencil))
            .or(self.spectrum.as_deref().map(Kind::Spectrum))
            .or(self.blocks.as_deref().map(Kind::Blocks))
            .or(self.has_matrix().then_some(Kind::Matrix))
            .or(self.has_hierarchy().then_some(Kind::Hierarchy))
    }

    pub(in crate::study) fn is_given(&self) -> bool {
        self.kind().is_some()
    }

    /// Whether the problem is of a kind that a diagonal can scale.
    pub(in crate::study) fn takes_diagonal(&self) -> bool {
        self.kind().is_some_and(Kind::takes_diagonal)
    }

    /// The one kind of problem that is named. Settings that this kind would ignore are refused.
    pub(super) fn resolve(&self, call: &Call<'_>) -> Result<Kind<'_>> {
        let Some(kind) = self.kind() else {
            let text =
                "name a problem: `model`, `stencil`, `spectrum`, `matrix`, `blocks` or `hierarchy`";
            return Err(call.missing(Setting::model, text));
        };
        self.refuse_second_problem(call)?;
        match kind {
            Kind::Blocks(_) => {
                let reason = "belongs to a matrix; that of blocks stands in their own file";
                call.forbid(&[Setting::prolongation], reason)?;
            }
            Kind::Model(Model::Poisson) => {
                call.forbid(&[Setting::coarse_degree], "needs `degree`")?
            }
            _ => {}
        }
        let allowed = [&SOURCES[..], &kind.settings()].concat();
        call.forbid_all::<Self>(&allowed, "does not apply to this problem")?;
        self.check_coarse_degree(kind, call)?;
        Ok(kind)
    }

    fn check_coarse_degree(&self, kind: Kind<'_>, call: &Call<'_>) -> Result<()> {
        let Some((degree, coarse)) = self.degree.zip(self.coarse_degree) else {
            return Ok(());
        };
        // Continuous elements have no degree 0.
        let least = usize::from(matches!(kind, Kind::ContinuousElements { .. }));
        let reason = if degree <= least {
            format!(
                "must be left out: degree {degree} has no lower one, so its coarse level doubles the cell size"
            )
        } else if coarse >= degree {
            format!("is {coarse}, and must be below the degree, {degree}")
        } else if coarse < least {
            format!("is {coarse}, and must be at least {least} for continuous elements")
        } else {
            return Ok(());
        };
        Err(call.refuse(Setting::coarse_degree, &reason))
    }

    fn refuse_second_problem(&self, call: &Call<'_>) -> Result<()> {
        for (index, &source) in SOURCES.iter().enumerate() {
            call.exclusive(source, &SOURCES[index + 1..])?;
        }
        if self.held.is_some() || self.held_matrix.is_some() {
            call.forbid(&SOURCES, "cannot be used with a problem in memory")?;
        }
        if !self.held_hierarchies.is_empty() {
            let others =
                Vec::from_iter(SOURCES.into_iter().filter(|&key| key != Setting::hierarchy));
            call.forbid(&others, "cannot be used with a hierarchy in memory")?;
        }
        let in_memory = [
            self.held.is_some(),
            self.held_matrix.is_some(),
            !self.held_hierarchies.is_empty(),
        ];
        require!(
            in_memory.into_iter().filter(|&is_held| is_held).count() <= 1,
            "there are two problems in memory"
        );
        require!(
            self.held_prolongation.is_none() || self.has_matrix(),
            "a prolongation in memory needs a matrix"
        );
        Ok(())
    }

    /// Notes the settings that this kind takes, but that have no effect here.
    pub(super) fn note_idle(&self, kind: Kind<'_>, call: &Call<'_>) {
        match kind {
            Kind::Euler => {
                call.idle(self.dim != Some(2), &[Setting::dim], "an Euler cell is 2D");
                let is_block_jacobi = self
                    .preconditioner
                    .is_some_and(Preconditioner::is_block_jacobi);
                call.idle(
                    is_block_jacobi,
                    &[Setting::cfl_definition],
                    "block-Jacobi has its own time step",
                );
            }
            Kind::Model(Model::Poisson) => {
                let reason = "the Laplacian has no flow, so the angle only makes it 2D";
                call.idle(true, &[Setting::angle], reason);
            }
            Kind::HeldStencil(_) => call.idle(
                true,
                &[Setting::dissipation_stencil],
                "it belongs to `stencil`",
            ),
            _ => {}
        }
    }
}
