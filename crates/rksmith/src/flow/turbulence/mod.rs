//! The Spalart-Allmaras model, as a field and an equation of its own.
//!
//! It is loosely coupled: between the flow's smoothing steps it takes an implicit step in a frozen flow, and the flow then
//! sees its eddy viscosity. It is solved on the finest grid only, since a sweep with the flow solves its convection
//! almost exactly. Coarse levels take their eddy viscosity from there.
//!
//! Start with [`TurbulenceField::step`]. [`model`] has the model's terms, [`equations`] discretises them, and [`lines`]
//! solves the result.

mod distance;
mod equations;
mod lines;
mod model;

use super::kernel::boundary::copy_across_cut;
use super::mesh::field::{Field, HALO};
use super::mesh::geometry::Geometry;
use super::viscous::{GridPoints, KINEMATIC, Properties, VISCOSITY};
use crate::numeric::vector::vectorised;
use equations::{DIAGONAL, DIFFUSIVITY, RESIDUAL, WORKING};
use lines::Lines;

/// How far one step may move the working variable, as a share of its size and the free stream's viscosity together. These
/// limits take the place of a time step.
const LARGEST_RISE: f64 = 2.0;
const LARGEST_FALL: f64 = 0.7;

/// The turbulence of one level.
pub(super) struct TurbulenceField {
    unknowns: Field,
    /// The free stream's kinematic viscosity over the squared distance to the wall.
    wall_rate: Field,
    equations: Field,
    lines: Lines,
    /// Before the last step: the root mean square of the change that a cell's own equation asked for, relative to its
    /// working variable and the free stream's viscosity together.
    pub(super) residual: f64,
}

impl TurbulenceField {
    pub(super) fn new(geometry: &Geometry, grid: GridPoints<'_>, properties: &Properties) -> Self {
        Self {
            unknowns: Field::new(geometry.shape, 2),
            wall_rate: distance::wall_rate(geometry, grid, properties.air.viscosity),
            equations: Field::new(geometry.shape, equations::COMPONENTS),
            lines: Lines::new(geometry),
            residual: 0.0,
        }
    }

    /// Sets the free stream's value everywhere. The ghosts of the far field keep it.
    pub(super) fn reset(&mut self) {
        self.unknowns
            .fill([model::FREE_STREAM, 1.0 + model::FREE_STREAM]);
    }

    /// The working variable, over the free stream's kinematic viscosity.
    pub(super) fn get(&self, at: (usize, usize)) -> f64 {
        self.unknowns.get(WORKING, at)
    }

    pub(super) fn set(&mut self, at: (usize, usize), value: f64) {
        self.unknowns.set(WORKING, at, value);
    }

    /// The working variable in row `j`, with its ghosts.
    pub(super) fn row(&self, j: usize) -> &[f64] {
        self.unknowns.row(j)
    }

    pub(super) fn row_mut(&mut self, j: usize) -> &mut [f64] {
        self.unknowns.row_mut(j)
    }

    /// Computes every cell's diffusivity, and fills the ghosts so that the working variable vanishes on the wall.
    fn prepare(&mut self, geometry: &Geometry, properties: &Properties) {
        let shape = geometry.shape;
        self.unknowns.for_rows(|j, row| {
            let (working, diffusivity) = row.split_at_mut(DIFFUSIVITY * shape.stride);
            let laminar = &properties.cells.row(j)[KINEMATIC * shape.stride..];
            let cells = diffusivity[shape.columns()]
                .iter_mut()
                .zip(&working[shape.columns()]);
            vectorised!(
                for ((diffusivity, &n), &nu) in cells.zip(&laminar[shape.columns()]) {
                    *diffusivity = model::diffusivity(n, nu);
                }
            );
        });
        copy_across_cut(geometry, &mut self.unknowns);
        for i in geometry.wall.clone() {
            let inside = (i, HALO);
            let laminar = properties.cells.get(KINEMATIC, inside);
            let diffusivity = self.unknowns.get(DIFFUSIVITY, inside);
            self.set((i, HALO - 1), -self.get(inside));
            self.unknowns
                .set(DIFFUSIVITY, (i, HALO - 1), 2.0 * laminar - diffusivity);
        }
    }

    /// Writes the equations, and measures their residual.
    fn evaluate(&mut self, geometry: &Geometry, properties: &Properties) {
        let shape = geometry.shape;
        self.prepare(geometry, properties);
        self.equations.for_rows(|j, out| {
            pulp::Arch::new().dispatch(equations::Row {
                geometry,
                properties,
                unknowns: &self.unknowns,
                wall_rate: &self.wall_rate,
                j,
                out,
            });
        });
        let row = |j: usize| {
            let line = |component: usize| {
                &self.equations.row(j)[component * shape.stride..][shape.columns()]
            };
            let cells = line(RESIDUAL)
                .iter()
                .zip(line(DIAGONAL))
                .zip(&self.unknowns.row(j)[shape.columns()]);
            cells
                .map(|((residual, diagonal), n)| (residual / (diagonal * (n.abs() + 1.0))).powi(2))
                .sum::<f64>()
        };
        self.residual = (shape.rows().map(row).sum::<f64>() / (shape.ni * shape.nj) as f64).sqrt();
    }

    /// One implicit step in the flow that `properties` hold, of which the share `relaxation` is taken.
    pub(super) fn step(&mut self, geometry: &Geometry, properties: &Properties, relaxation: f64) {
        let shape = geometry.shape;
        self.evaluate(geometry, properties);
        self.lines.relax(geometry, &mut self.equations);

        self.unknowns.for_rows(|j, row| {
            for (n, excess) in row[shape.columns()]
                .iter_mut()
                .zip(&self.equations.row(j)[shape.columns()])
            {
                let size = n.abs() + 1.0;
                *n -= (relaxation * excess)
                    .max(-LARGEST_RISE * size)
                    .min(LARGEST_FALL * size);
            }
        });
    }

    /// Gives the flow the eddy viscosity, and returns the largest share by which that moves a cell's whole viscosity.
    pub(super) fn write_eddy_viscosity(
        &self,
        geometry: &Geometry,
        state: &Field,
        properties: &mut Properties,
    ) -> f64 {
        let shape = geometry.shape;
        let mut change = 0.0f64;
        for j in shape.rows() {
            let line = |component: usize| {
                &properties.cells.row(j)[component * shape.stride..][shape.columns()]
            };
            let cells = self.unknowns.row(j)[shape.columns()]
                .iter()
                .zip(&state.row(j)[shape.columns()]);
            let given = cells.zip(line(KINEMATIC).iter().zip(line(VISCOSITY)));
            for (eddy, ((&n, density), (&nu, whole))) in properties.eddy.row_mut(j)[shape.columns()]
                .iter_mut()
                .zip(given)
            {
                let new = model::eddy_viscosity(n, nu) * density * properties.air.viscosity;
                change = change.max((new - *eddy).abs() / whole);
                *eddy = new;
            }
        }
        copy_across_cut(geometry, &mut properties.eddy);
        change
    }
}
