//! The hierarchy of levels, and the cycle of the full approximation scheme through it.

use super::record::Divergence;
use super::retry::RetryPolicy;
use super::solution::{Forces, forces};
use crate::Result;
use crate::error::require_memory;
use crate::flow::cycle::level::{Level, Phase};
use crate::flow::cycle::step::StepScale;
use crate::flow::cycle::transfer::{
    Correction, prolong, refine_turbulence, restrict, restrict_eddy_viscosity,
};
use crate::flow::implicit::Sweeper;
use crate::flow::kernel::Forcing;
use crate::flow::mesh::field::Field;
use crate::flow::mesh::{INVISCID_BYTES_PER_CELL, padded_cells};
use crate::flow::physics::gas::{GAMMA, Quad, conserved};
use crate::flow::{Coefficients, Condition, FlowOptions, Mesh, Solution};
use crate::problem::{Cycle, CycleKind};
use crate::scheme::Strategy;

/// The cycles between look-ups in an adaptive table, which cost about as much as a cycle.
const ADAPT_EVERY: usize = 8;
/// The table is also looked up in each cycle before this one.
const ADAPT_UNTIL: usize = 2;

/// An estimate of the memory that a viscous run needs for each cell of the mesh, without an implicit operator.
const VISCOUS_BYTES_PER_CELL: usize = 800;

/// Ghost cells and partly filled vectors make a level cost as much as if it had this many more columns and rows.
const COST_PADDING: [usize; 2] = [8, 2];

/// The level on which the state became unphysical.
pub(crate) struct Breakdown(pub(crate) usize);

/// The result of a step or a cycle, which may break down.
pub(crate) type StepResult<T> = std::result::Result<T, Breakdown>;

/// Refuses a run that would not fit in memory. An explicit, inviscid one was allowed for when its mesh was made.
fn require_run_memory(mesh: &Mesh, is_implicit: bool, is_viscous: bool) -> Result<()> {
    if !is_implicit && !is_viscous {
        return Ok(());
    }
    let [ni, nj] = mesh.cells();
    // The coarse levels together add a third.
    let sweeps = if is_implicit {
        Sweeper::bytes(mesh.cells()) * 4 / 3
    } else {
        0
    };
    let per_cell = if is_viscous {
        VISCOUS_BYTES_PER_CELL
    } else {
        INVISCID_BYTES_PER_CELL
    };
    require_memory(
        format_args!("this run on {ni}x{nj} cells"),
        sweeps + padded_cells(mesh.cells()) * per_cell,
    )
}

/// The levels of a run, finest first, and the cycle through them. Once built, it allocates nothing.
pub(crate) struct Solver<'a> {
    pub(crate) levels: Vec<Level>,
    /// For each coarse level, the state that it started from.
    origins: Vec<Field>,
    coefficients: Coefficients<'a>,
    mesh: &'a Mesh,
    pub(super) condition: Condition,
    cycle: Cycle,
    /// The post-smoothing steps below the finest level in use.
    coarse_post: usize,
    strategy: Strategy,
    vortex: bool,
    /// A factor on the CFL number of every explicit level.
    pub(crate) cfl_scale: f64,
    /// The largest CFL number of implicit levels, for which `cfl_scale` does not count.
    pub(crate) cfl_ceiling: f64,
    policy: RetryPolicy,
    /// A further factor on the CFL number of the finest level, if it is explicit.
    fine_scale: f64,
    /// A further factor on the CFL number of explicit coarse levels.
    coarse_scale: f64,
    /// The finest level in use.
    top: usize,
    /// An estimate of the share by which a viscosity has moved since the steps' matrices were built.
    drift: f64,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(
        coefficients: Coefficients<'a>,
        mesh: &'a Mesh,
        condition: Condition,
        options: &FlowOptions,
        cycle: Cycle,
    ) -> Result<Self> {
        let typical = coefficients.typical();
        typical.validate()?;
        options.preconditioner.require_fit(typical)?;
        require_run_memory(mesh, typical.has_implicit_part(), options.viscous.is_some())?;
        let mut levels: Vec<Level> = Vec::new();
        for index in 0..cycle.levels {
            levels.push(Level::new(
                coefficients,
                mesh,
                index,
                condition,
                options,
                levels.first(),
            )?);
        }
        let origins = levels[1..]
            .iter()
            .map(|level| Field::new(level.geometry.shape, 4))
            .collect();
        let mut solver = Self {
            levels,
            origins,
            coefficients,
            mesh,
            condition,
            coarse_post: options.coarse_post.unwrap_or(cycle.post),
            cycle,
            strategy: options.strategy,
            vortex: options.vortex,
            cfl_scale: 1.0,
            cfl_ceiling: f64::INFINITY,
            policy: RetryPolicy::NONE,
            top: 0,
            drift: 0.0,
            fine_scale: options.fine_cfl_factor(),
            coarse_scale: options.coarse_cfl_factor(coefficients.typical()),
        };
        solver.reset();
        Ok(solver)
    }

    fn free_stream(&self) -> Quad<f64> {
        conserved(1.0, self.condition.velocity(), 1.0 / GAMMA)
    }

    /// Sets every level to the free stream.
    pub(crate) fn reset(&mut self) {
        let free_stream = self.free_stream();
        self.levels
            .iter_mut()
            .for_each(|level| level.reset(free_stream));
    }

    /// Sets the policy of an attempt, and returns the number of levels that it leaves.
    pub(crate) fn set_policy(&mut self, policy: RetryPolicy) -> usize {
        self.policy = policy;
        if policy.first_order {
            for level in &mut self.levels[1..] {
                level.use_first_order();
            }
        }
        let is_kept = |level: &&Level| level.geometry.shape.nj >= policy.least_rows;
        self.cycle.levels = 1 + self.levels[1..].iter().filter(is_kept).count();
        self.cycle.levels
    }

    /// The forces on level `index`, in the state whose residual was evaluated last.
    pub(super) fn forces(&self, index: usize) -> Forces {
        forces(&self.levels[index], self.mesh, index, self.condition)
    }

    /// The residual evaluations so far, in those of the finest level.
    pub(crate) fn work_units(&self) -> f64 {
        (0..)
            .zip(&self.levels)
            .map(|(index, level)| level.evaluations as f64 * 0.25f64.powi(index))
            .sum()
    }

    /// The cost so far, in residual evaluations with dissipation on the finest level.
    pub(crate) fn cost(&self) -> f64 {
        let size = |level: &Level| {
            let shape = level.geometry.shape;
            ((shape.ni + COST_PADDING[0]) * (shape.nj + COST_PADDING[1])) as f64
        };
        self.levels
            .iter()
            .map(|level| level.cost * size(level))
            .sum::<f64>()
            / size(&self.levels[0])
    }

    /// Marks the matrices of the steps on level `top` and all coarser ones, to be rebuilt when they are next needed.
    pub(crate) fn refresh(&mut self, top: usize) {
        self.drift = 0.0;
        self.levels[top..]
            .iter_mut()
            .for_each(|level| level.stale = true);
    }

    /// The factors on a level's step, from the cycle, the ramp and the retry policy.
    fn step_scale(&self, index: usize) -> StepScale {
        let level = &self.levels[index];
        let (level_scale, level_ceiling) = if index == 0 {
            (self.fine_scale, self.policy.fine_ceiling)
        } else {
            (self.coarse_scale, self.policy.coarse_ceiling)
        };
        if level.is_implicit() {
            let back_off = self.policy.back_off;
            let largest =
                self.cfl_ceiling.min(level_ceiling) / level.stages[0].implicit_coefficients().cfl;
            StepScale {
                cfl: (self.cycle.cfl_scale(index) * back_off).min(largest),
                eta_divisor: back_off,
            }
        } else {
            StepScale {
                cfl: self.cfl_scale * self.cycle.cfl_scale(index) * level_scale,
                eta_divisor: 1.0,
            }
        }
    }

    /// The place of a breakdown on level `index`: its first unphysical cell, or else the one with the largest residual.
    pub(crate) fn locate_divergence(&self, index: usize, cycle: usize) -> Divergence {
        let level = &self.levels[index];
        let [i, j] = level
            .unphysical_cell()
            .unwrap_or_else(|| level.worst_cell());
        let [a, b] = [0, 1].map(|k| self.mesh.node((i + k) << index, (j + k) << index));
        Divergence {
            cycle,
            level: index + 1,
            cell: [i + 1, j + 1],
            position: [0, 1].map(|k| 0.5 * (a[k] + b[k])),
        }
    }

    /// Turns a residual norm that is not finite into a breakdown on level `index`.
    fn require_finite(index: usize, norm: f64) -> StepResult<f64> {
        if norm.is_finite() {
            Ok(norm)
        } else {
            Err(Breakdown(index))
        }
    }

    /// Runs the first stage of a smoothing step, and returns the norm of the residual.
    fn begin_step(&mut self, index: usize, phase: Phase) -> StepResult<f64> {
        let scale = self.step_scale(index);
        Self::require_finite(index, self.levels[index].begin_step(phase, scale))
    }

    /// Runs the other stages. On the finest level in use, a step of any turbulence model follows.
    fn end_step(&mut self, index: usize, phase: Phase) {
        let scale = self.step_scale(index);
        self.levels[index].end_step(phase, scale);
        if index == self.top {
            self.drift += self.levels[index].advance_turbulence(self.strategy.turbulence_step);
            if self.drift
                > self
                    .strategy
                    .viscosity_drift
                    .min(self.policy.viscosity_drift)
            {
                self.refresh(index);
            }
        }
    }

    /// Runs `sweeps` whole smoothing steps on a level.
    fn smooth(&mut self, index: usize, phase: Phase, sweeps: usize) -> StepResult<()> {
        for _ in 0..sweeps {
            self.begin_step(index, phase)?;
            self.end_step(index, phase);
        }
        Ok(())
    }

    /// The residual of the finest level, where no step is to follow.
    pub(crate) fn residual(&mut self) -> StepResult<f64> {
        Self::require_finite(0, self.levels[0].residual())
    }

    /// Starts cycle `number` with `top` as the finest level. It returns the residual, and leaves the state as it is.
    pub(crate) fn begin_cycle(&mut self, top: usize, number: usize) -> StepResult<f64> {
        let is_due = number < ADAPT_UNTIL || number.is_multiple_of(ADAPT_EVERY);
        match self.coefficients {
            Coefficients::Table(table) if is_due => {
                for level in &mut self.levels[top..] {
                    level.stages[0].adapt(table, &level.geometry, &level.state);
                }
            }
            _ => {}
        }
        if self.vortex {
            let lift = self.forces(top).cl;
            self.levels[top].far_field.set_lift(lift);
        }
        self.top = top;
        self.levels[top].forcing = Forcing::None;
        self.begin_step(top, Phase::Pre)
    }

    /// Finishes the cycle that [`Self::begin_cycle`] started.
    pub(crate) fn end_cycle(&mut self, top: usize) -> StepResult<()> {
        self.end_step(top, Phase::Pre);
        self.visit(top, self.cycle.kind, 1)
    }

    /// A cycle from a level down, of which `done` pre-smoothings have run. The coarsest level has no post-smoothing.
    fn visit(&mut self, index: usize, kind: CycleKind, done: usize) -> StepResult<()> {
        self.smooth(index, Phase::Pre, self.cycle.pre_on(index) - done)?;
        let visits = self.cycle.visits(index, kind);
        if visits.is_empty() {
            // This is the coarsest level. Its state is checked here, unless it is also the finest in use.
            let has_broken_down = done == 0 && self.levels[index].unphysical_cell().is_some();
            return if has_broken_down {
                Err(Breakdown(index))
            } else {
                Ok(())
            };
        }
        Self::require_finite(index, self.levels[index].residual())?;
        let (fine, coarse) = self.levels.split_at_mut(index + 1);
        restrict(&fine[index], &mut coarse[0], &mut self.origins[index]);
        if fine[index].turbulence.is_some() {
            restrict_eddy_viscosity(&fine[index], &mut coarse[0]);
        }
        visits
            .iter()
            .try_for_each(|&kind| self.visit(index + 1, kind, 0))?;
        // A coarse grid that cannot place a shock in a boundary layer asks for changes that no gas could take.
        let correction = if self.levels[index].viscous.is_some() {
            Correction::Limited(self.policy.correction)
        } else {
            Correction::Whole
        };
        let (weight, post) = if index == self.top {
            (self.strategy.weights[0], self.cycle.post)
        } else {
            (self.strategy.weights[1], self.coarse_post)
        };
        self.correct(index, correction, weight);
        self.smooth(index, Phase::Post, post)
    }

    /// Adds the correction from the next coarser level to level `index`.
    fn correct(&mut self, index: usize, correction: Correction, weight: f64) {
        let (fine, coarse) = self.levels.split_at_mut(index + 1);
        fine[index].cost += crate::scheme::cost::TRANSFERS;
        prolong(
            &coarse[0],
            &mut self.origins[index],
            &mut fine[index],
            correction,
            weight,
        );
    }

    /// Replaces the free stream on a level by the interpolated state of the next coarser one.
    pub(crate) fn refine_to(&mut self, index: usize) {
        // What is interpolated is the difference from a uniform state, which must meet the wall's condition itself.
        let mut uniform = self.free_stream();
        if self.levels[index].viscous.is_some() {
            uniform = conserved(1.0, [0.0; 2], 1.0 / GAMMA);
            self.levels[index].state.fill(uniform);
        }
        self.origins[index].fill(uniform);
        self.correct(index, Correction::Whole, 1.0);
        let (fine, coarse) = self.levels.split_at_mut(index + 1);
        refine_turbulence(&coarse[0], &mut fine[index]);
    }

    /// Replaces the free stream on the finest level by an earlier solution on the same mesh.
    pub(crate) fn load(&mut self, solution: &Solution) {
        let level = &mut self.levels[0];
        for (at, cell) in level.geometry.shape.cells().zip(&solution.cells) {
            level
                .state
                .set_quad(0, at, conserved(cell.density, cell.velocity, cell.pressure));
        }
        if let Some(turbulence) = &mut level.turbulence {
            for (at, &value) in level.geometry.shape.cells().zip(&solution.turbulence) {
                turbulence.set(at, value);
            }
        }
        level.update_eddy_viscosity();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::mesh::field::HALO;
    use crate::flow::{Airfoil, MeshOptions, Topology};
    use crate::problem::Dissipation;

    #[test]
    fn free_stream_has_no_residual_away_from_the_wall() {
        let scheme = &crate::scheme::catalogue::find("martinelli-jameson")
            .unwrap()
            .scheme;
        for (topology, dissipation, mach) in [
            (Topology::C, Dissipation::Scalar, 0.7),
            (Topology::O, Dissipation::Matrix, 1.6),
        ] {
            let mesh = Mesh::generate(
                &Airfoil::naca("4412").unwrap(),
                &MeshOptions {
                    topology,
                    ..MeshOptions::default()
                },
            )
            .unwrap();
            let options = FlowOptions {
                dissipation,
                ..FlowOptions::default()
            };
            let cycle = Cycle {
                levels: 3,
                ..Cycle::default()
            };
            let mut solver = Solver::new(
                scheme.into(),
                &mesh,
                Condition::new(mach, 7.0).unwrap(),
                &options,
                cycle,
            )
            .unwrap();
            for level in &mut solver.levels {
                level.residual();
                for at in level
                    .geometry
                    .shape
                    .cells()
                    .filter(|(i, j)| *j > HALO || !level.geometry.wall.contains(i))
                {
                    let size =
                        level.geometry.face(0, at).length + level.geometry.face(1, at).length;
                    assert!(
                        level.spare[0]
                            .quad(0, at)
                            .0
                            .iter()
                            .all(|r| r.abs() < 1e-12 * size),
                        "{at:?}"
                    );
                }
            }
        }
    }
}
