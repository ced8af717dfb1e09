//! Makes a problem of a known kind from its settings.

use super::hierarchy::is_hierarchy;
use super::kind::Kind;
use super::operators::{Demand, GivenMatrix, blocks_from, diagonal_of, one_of};
use super::settings::ProblemSettings;
use crate::io::{parse_stencil, read_matrix, read_rectangular, read_spectrum};
use crate::problem::{
    BlockProblem, Discretisation, EulerCell, Hierarchy, Model, ModelParameters, Su2Cell,
};
use crate::scheme::Diagonal;
use crate::study::cycle::CycleSettings;
use crate::study::request::{Call, Setting};
use crate::study::set;
use crate::{Problem, Result};

/// A Mach number, a flow angle and an aspect ratio.
pub(super) type Place = [f64; 3];

impl ProblemSettings {
    /// The problem at one place. Of several hierarchies, it is the first.
    pub(super) fn build(
        &self,
        kind: Kind<'_>,
        place: Place,
        (demand, cycle): (Demand, &CycleSettings),
        call: &Call<'_>,
    ) -> Result<Problem> {
        let [_, angle, _] = place;
        match kind {
            Kind::Euler => Ok(self.euler(place).into()),
            Kind::Su2 => self.on_grid(self.su2(place).fine()?, call),
            Kind::DiscontinuousElements => self.of_blocks(self.advection(angle, call)?, call),
            Kind::ContinuousElements { degree } => {
                let dim = self.dim.unwrap_or(1);
                self.of_blocks(
                    BlockProblem::laplacian(dim, degree, self.coarse_degree)?,
                    call,
                )
            }
            Kind::Model(model) => self.on_grid(self.scalar_model(model, angle, self.mu)?, call),
            Kind::Stencil(text) => self.on_grid(self.of_stencil(text)?, call),
            Kind::HeldStencil(held) => self.on_grid(held.clone(), call),
            Kind::Held(held) => Ok(held.clone()),
            Kind::Spectrum(path) => {
                let read = read_spectrum(path)?;
                call.note(read.notes);
                Ok(read.value.into())
            }
            Kind::Blocks(source) => self.of_blocks(blocks_from(source)?, call),
            Kind::Matrix => self.of_matrix(demand, cycle, call),
            Kind::Hierarchy => Ok(self.hierarchies(cycle, call)?.swap_remove(0)),
        }
    }

    fn advection(&self, angle: f64, call: &Call<'_>) -> Result<BlockProblem> {
        let Some(degree) = self.degree else {
            return Err(call.missing(Setting::degree, "`model=dg` needs `degree`"));
        };
        let half = degree / 2;
        let text = format!(
            "any cycle factor is for the coarse degree {half}; give `coarse_degree` to design for a cycle"
        );
        call.note_if(self.coarse_degree.is_none() && degree > 0, &text);
        BlockProblem::advection(&self.parameters(angle), degree, self.coarse_degree)
    }

    fn of_stencil(&self, text: &str) -> Result<Discretisation> {
        let stencil = parse_stencil(text)?;
        match &self.dissipation_stencil {
            Some(dissipation) => Discretisation::from_parts(&stencil, &parse_stencil(dissipation)?),
            None => Discretisation::from_stencil(&stencil),
        }
    }

    fn parameters(&self, angle: f64) -> ModelParameters {
        ModelParameters {
            dim: self.dim.unwrap_or(1 + usize::from(self.angle.is_some())),
            angle,
            ..ModelParameters::default()
        }
    }

    pub(super) fn scalar_model(
        &self,
        model: Model,
        angle: f64,
        mu: Option<f64>,
    ) -> Result<Discretisation> {
        let mut parameters = self.parameters(angle);
        match model {
            Model::CentralLax => set(&mut parameters.lax, mu),
            _ => set(&mut parameters.mu, mu),
        }
        model.with(&parameters)
    }

    fn require_dim(&self, dim: usize, call: &Call<'_>) -> Result<()> {
        let reason = format!("contradicts the problem, which is {dim}D");
        if self.dim.is_some_and(|given| given != dim) {
            return Err(call.refuse(Setting::dim, &reason));
        }
        call.forbid(if dim == 1 { &[Setting::angle] } else { &[] }, &reason)
    }

    /// Blocks of one unknown become a scalar problem, which has more to offer.
    fn of_blocks(&self, mut blocks: BlockProblem, call: &Call<'_>) -> Result<Problem> {
        if let Some(scalar) = blocks.as_scalar() {
            call.note(Problem::from(blocks).notes());
            return self.on_grid(scalar?, call);
        }
        self.require_dim(blocks.dim(), call)?;
        if let Some(cells) = self.cells {
            blocks = blocks.with_cells(cells)?;
        }
        if let Some(dt) = self.dt {
            blocks = blocks.with_time_step(dt);
        }
        Ok(blocks
            .with_preconditioner(diagonal_of(self.preconditioner, call)?)?
            .into())
    }

    fn of_matrix(&self, demand: Demand, cycle: &CycleSettings, call: &Call<'_>) -> Result<Problem> {
        let read = self.matrix.as_deref().map(read_matrix).transpose()?;
        let matrix = one_of("matrix", read, &self.held_matrix)?;
        let matrix = matrix.ok_or_else(|| call.missing(Setting::matrix, "there is no `matrix`"))?;
        let read = self
            .prolongation
            .as_deref()
            .map(read_rectangular)
            .transpose()?;
        let prolongation = one_of("prolongation", read, &self.held_prolongation)?;
        if let Some(prolongation) = &prolongation
            && is_hierarchy(&matrix, demand, call)?
        {
            call.forbid(
                &[Setting::interval],
                "does not apply to a hierarchy, which this matrix and its prolongation are",
            )?;
            let hierarchy = Hierarchy::new(matrix).with_prolongation(prolongation.clone());
            return self
                .prepared(&hierarchy, None, cycle, call)
                .map(Problem::Hierarchy);
        }
        call.forbid(
            &[Setting::block_size],
            "needs `prolongation` or `hierarchy`",
        )?;
        let given = GivenMatrix {
            matrix: &matrix,
            prolongation: prolongation.as_deref(),
            diagonal: diagonal_of(self.preconditioner, call)?,
            interval: self.interval,
        };
        given.problem(demand, call)
    }

    /// A scalar problem with the settings of its grid.
    fn on_grid(&self, mut problem: Discretisation, call: &Call<'_>) -> Result<Problem> {
        self.require_dim(problem.dim(), call)?;
        match diagonal_of(self.preconditioner, call)? {
            Diagonal::None => {}
            Diagonal::L1Jacobi => {
                let reason = "l1-jacobi is for matrices and hierarchies; on a stencil it is jacobi with another step";
                return Err(call.refuse(Setting::preconditioner, reason));
            }
            _ => problem = problem.with_jacobi(),
        }
        if let Some(cells) = self.cells {
            problem = problem.with_cells(cells)?;
        }
        if let Some(viscosity) = self.viscosity {
            problem = problem.with_viscosity(viscosity)?;
        }
        if let Some(dt) = self.dt {
            problem = problem.with_time_step(dt)?;
        }
        Ok(problem.into())
    }

    pub(super) fn euler(&self, place: Place) -> EulerCell {
        let mut cell = EulerCell::default().at(place);
        set(&mut cell.mu, self.mu);
        set(&mut cell.preconditioner, self.preconditioner);
        set(&mut cell.entropy_fix, self.entropy_fix);
        set(&mut cell.cfl_definition, self.cfl_definition);
        set(
            &mut cell.dissipation,
            self.dissipation_for(cell.preconditioner),
        );
        cell
    }

    pub(super) fn su2(&self, [mach, angle, aspect_ratio]: Place) -> Su2Cell {
        let mut cell = Su2Cell {
            mach,
            angle,
            aspect_ratio,
            ..Su2Cell::default()
        };
        set(&mut cell.k4, self.mu);
        set(&mut cell.wave, self.wave);
        cell
    }
}
