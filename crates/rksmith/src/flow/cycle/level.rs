//! One multigrid level: its fields, and the multistage step on them.

use super::dissipation::{artificial_dissipation, first_order_form, wall_damping};
use super::smoothing::Smoothing;
use super::stages::Stages;
use super::step::{Step, StepScale};
use crate::Result;
use crate::flow::kernel::boundary::{FarField, fill_state};
use crate::flow::kernel::{
    ArtificialDissipation, Blend, Evaluator, Forcing, MONITORED, Method, Output, Pass, STEP,
    WORK_COMPONENTS,
};
use crate::flow::mesh::field::{Field, HALO};
use crate::flow::mesh::geometry::{Geometry, VOLUME};
use crate::flow::physics::gas::{Cell, Quad};
use crate::flow::turbulence::TurbulenceField;
use crate::flow::viscous::{Air, GridPoints, ViscousTerms};
use crate::flow::{Coefficients, Condition, FlowOptions, Mesh};
use crate::numeric::vector::{Lanes, WIDTH, vectorised};
use crate::problem::CflDefinition;
use crate::scheme::cost;

/// Reversed flow in this many wall cells of one side counts as separation.
const SEPARATED_CELLS: usize = 3;

/// Whether a step smooths before or after the coarse-grid correction.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Phase {
    Pre,
    Post,
}

impl Phase {
    /// This phase's entry of [`Level::stages`].
    fn of(self, stages: &[Stages]) -> &Stages {
        match self {
            Self::Pre => &stages[0],
            Self::Post => &stages[stages.len() - 1],
        }
    }
}

/// One grid of the hierarchy, with all the memory that its steps need.
pub(crate) struct Level {
    pub(crate) geometry: Geometry,
    pub(crate) far_field: FarField,
    method: Method,
    evaluator: Evaluator,
    /// The pre-smoother, then any separate post-smoother.
    pub(crate) stages: Vec<Stages>,
    smoothing: Option<Smoothing>,
    step: Step,
    /// Whether the step's matrices are to be rebuilt when they are next needed.
    pub(crate) stale: bool,
    /// The [`cost`] so far, for each of this level's cells.
    pub(crate) cost: f64,
    pub(crate) state: Field,
    /// Stage values are written to these in turn. Between steps they are free for transfers.
    pub(crate) spare: [Field; 2],
    /// What the kernel keeps between stages: dissipation, forcing, time steps and the monitored residual.
    pub(crate) work: Field,
    pub(in crate::flow) forcing: Forcing,
    /// The residual evaluations so far.
    pub(crate) evaluations: usize,
    pub(in crate::flow) viscous: Option<ViscousTerms>,
    /// It advances only while this level is the finest in use.
    pub(in crate::flow) turbulence: Option<TurbulenceField>,
}

impl Level {
    /// Level `index` of a mesh, where 0 is the finest. It shares the kernel's scratch memory with a `finer` level.
    pub(crate) fn new(
        coefficients: Coefficients<'_>,
        mesh: &Mesh,
        index: usize,
        condition: Condition,
        options: &FlowOptions,
        finer: Option<&Self>,
    ) -> Result<Self> {
        let geometry = Geometry::new(mesh, index);
        let shape = geometry.shape;
        let scheme = coefficients.typical().on_level(index);
        let stages = match coefficients {
            Coefficients::Table(table) => vec![Stages::adaptive(shape, table)],
            Coefficients::Scheme(_) => std::iter::once(scheme)
                .chain(scheme.post())
                .map(|s| Stages::uniform(shape, s))
                .collect::<Result<_>>()?,
        };
        let least_beta_squared = options.least_beta_squared(condition);
        let step = Step::new(scheme, &geometry, index, least_beta_squared, options);
        let grid = GridPoints { mesh, level: index };
        let viscous = options.viscous.map(|viscous| {
            let air = Air::new(
                condition.mach * mesh.chord() / viscous.reynolds,
                viscous.temperature,
            );
            ViscousTerms::new(air, &geometry, grid, options.kernel)
        });
        let turbulence = viscous
            .as_ref()
            .filter(|_| options.is_turbulent())
            .map(|terms| TurbulenceField::new(&geometry, grid, &terms.properties));
        let method = Method {
            dissipation: artificial_dissipation(
                options,
                coefficients.typical().mu(),
                index,
                least_beta_squared,
            ),
            wall_damping: wall_damping(index, least_beta_squared),
            summed: options.cfl_definition == CflDefinition::Sum,
            viscous: viscous.is_some(),
            viscous_step: viscous.is_some() && matches!(step, Step::Scalar),
        };
        Ok(Self {
            viscous,
            turbulence,
            far_field: FarField::new(&geometry, mesh, index, condition, least_beta_squared),
            step,
            stale: true,
            cost: 0.0,
            method,
            evaluator: Evaluator::new(options.kernel, shape, finer.map(|level| &level.evaluator)),
            stages,
            smoothing: scheme
                .residual_smoothing()
                .map(|smoothing| Smoothing::new(&geometry, smoothing))
                .transpose()?,
            state: Field::new(shape, 4),
            spare: [Field::new(shape, 4), Field::new(shape, 4)],
            work: Field::new(shape, WORK_COMPONENTS),
            forcing: Forcing::None,
            evaluations: 0,
            geometry,
        })
    }

    pub(crate) fn is_implicit(&self) -> bool {
        matches!(self.step, Step::Implicit(_))
    }

    /// Whether the steps use matrices, which go stale as the state changes.
    pub(crate) fn has_matrix_step(&self) -> bool {
        matches!(self.step, Step::Matrix(_))
    }

    /// Gives a coarse level first-order dissipation from now on.
    pub(crate) fn use_first_order(&mut self) {
        self.method.dissipation = first_order_form(self.method.dissipation);
    }

    /// Sets the free stream everywhere, and clears all that an earlier attempt left.
    pub(crate) fn reset(&mut self, free_stream: Quad<f64>) {
        self.spare
            .iter_mut()
            .chain([&mut self.state])
            .for_each(|field| field.fill(free_stream));
        self.work.clear();
        self.stale = true;
        self.far_field.set_lift(0.0);
        self.forcing = Forcing::None;
        if let Some(terms) = &mut self.viscous {
            terms.properties.eddy.clear();
        }
        self.turbulence.iter_mut().for_each(TurbulenceField::reset);
    }

    /// Brings the ghosts and the viscous properties up to date with the state.
    fn update_properties(&mut self) {
        if let Some(terms) = &mut self.viscous {
            fill_state(&self.geometry, &self.far_field, &mut self.state);
            terms.properties.update(&self.geometry, &self.state);
        }
    }

    /// Sets the eddy viscosity after the working variable was loaded or interpolated.
    pub(crate) fn update_eddy_viscosity(&mut self) {
        self.update_properties();
        if let (Some(terms), Some(turbulence)) = (&mut self.viscous, &self.turbulence) {
            turbulence.write_eddy_viscosity(&self.geometry, &self.state, &mut terms.properties);
        }
    }

    /// Takes a step of the turbulence model in the present flow, and returns the largest share by which a viscosity moved.
    pub(crate) fn advance_turbulence(&mut self, relaxation: f64) -> f64 {
        if self.turbulence.is_some() {
            self.update_properties();
        }
        let (Some(terms), Some(turbulence)) = (&mut self.viscous, &mut self.turbulence) else {
            return 0.0;
        };
        turbulence.step(&self.geometry, &terms.properties, relaxation);
        self.cost += cost::TURBULENCE_STEP;
        turbulence.write_eddy_viscosity(&self.geometry, &self.state, &mut terms.properties)
    }

    /// Evaluates stage `k`, or with `None` the plain residual, into `spare[0]`.
    fn evaluate(&mut self, phase: Phase, k: Option<usize>, scale: StepScale) {
        let stages = phase.of(&self.stages);
        let [out, previous] = &mut self.spare;
        let is_later = k.is_some_and(|k| k > 0);
        // A later stage evaluates the output of the one before it, and the first evaluates the state.
        if is_later {
            std::mem::swap(out, previous);
        }
        fill_state(
            &self.geometry,
            &self.far_field,
            if is_later { previous } else { &mut self.state },
        );
        let smoothing = self.smoothing.as_mut().filter(|_| k.is_some());
        let pass = Pass {
            geometry: &self.geometry,
            method: self.method,
            state: if is_later { previous } else { &self.state },
            start: &self.state,
            weights: stages.weights(k.unwrap_or(0), scale.cfl),
            first: !is_later,
            blend: k.map_or(Blend::Discard, |k| stages.blends[k]),
            forcing: self.forcing,
            output: match (k, &self.step) {
                (Some(_), Step::Scalar) if smoothing.is_some() => Output::Change,
                (Some(_), Step::Scalar) => Output::State,
                _ => Output::Residual,
            },
        };
        if let Some(terms) = self.viscous.as_mut().filter(|_| pass.blend != Blend::Reuse) {
            terms.evaluate(&self.geometry, pass.state, out);
            self.cost += cost::VISCOUS;
            if pass.first && pass.method.viscous_step {
                terms.radii(&self.geometry, pass.state, &mut self.work, STEP);
                self.cost += cost::VISCOUS_STEP;
            }
        }
        self.evaluator.run(&pass, &mut self.work, out);
        if let Some(k) = k {
            if std::mem::take(&mut self.stale) {
                let viscous = self.viscous.as_ref().map(|terms| &terms.properties);
                self.cost += self.step.factor(&pass, viscous, stages, scale);
            }
            self.cost += self.step.apply(&pass, stages, k, smoothing.is_some(), out);
        }
        if let Some(smoothing) = smoothing {
            smoothing.advance(&self.geometry, out, &self.state, pass.weights);
            self.cost += smoothing.cost;
        }
        self.cost += kernel_cost(&pass);
        if self.forcing == Forcing::Derive {
            self.forcing = Forcing::Add;
        }
        self.evaluations += 1;
    }

    /// Runs the first stage, which leaves the state as it is, and returns [`Self::norm`].
    pub(crate) fn begin_step(&mut self, phase: Phase, scale: StepScale) -> f64 {
        self.evaluate(phase, Some(0), scale);
        self.norm()
    }

    /// Runs the stages after the first, and makes the last one's result the state.
    pub(crate) fn end_step(&mut self, phase: Phase, scale: StepScale) {
        let count = phase.of(&self.stages).blends.len();
        (1..count).for_each(|k| self.evaluate(phase, Some(k), scale));
        std::mem::swap(&mut self.state, &mut self.spare[0]);
    }

    /// Writes the residual to `spare[0]`, and returns [`Self::norm`].
    pub(crate) fn residual(&mut self) -> f64 {
        // No step is taken, so the scale has no effect.
        let scale = StepScale {
            cfl: 0.0,
            eta_divisor: 1.0,
        };
        self.evaluate(Phase::Pre, None, scale);
        self.norm()
    }

    /// The root mean square of d rho / dt at the last first stage. It is NaN if the state is unphysical.
    fn norm(&self) -> f64 {
        let shape = self.geometry.shape;
        let row = |j: usize| {
            let residuals = &self.work.row(j)[MONITORED * shape.stride..];
            let volumes = &self.geometry.metrics.row(j)[VOLUME * shape.stride..];
            vectorised!(sum_of_squared_ratios(
                &residuals[shape.columns()],
                &volumes[shape.columns()]
            ))
        };
        (shape.rows().map(row).sum::<f64>() / (shape.ni * shape.nj) as f64).sqrt()
    }

    /// The first cell whose density or pressure is not positive, counted from 0. A cell that still holds numbers is
    /// preferred to one that holds NaN, since the NaN has spread from it.
    pub(crate) fn unphysical_cell(&self) -> Option<[usize; 2]> {
        let cells = self
            .geometry
            .shape
            .cells()
            .map(|at| (at, Cell::new(self.state.quad(0, at))));
        let (worst, _) = cells
            .filter(|(_, cell)| !cell.is_physical())
            .min_by_key(|(_, cell)| cell.pressure.is_nan())?;
        Some([worst.0 - HALO, worst.1 - HALO])
    }

    /// Whether the flow along the wall turns back on the rear half of either side, in [`SEPARATED_CELLS`] or more.
    pub(crate) fn has_separated(&self) -> bool {
        let wall = &self.geometry.wall;
        let quarter = wall.len() / 4;
        let against = |i: usize, downstream: f64| {
            let Quad([_, mx, my, _]) = self.state.quad(0, (i, HALO));
            let face = self.geometry.face(0, (i, HALO));
            downstream * (mx * face.x + my * face.y) < 0.0
        };
        let lower = (wall.start..wall.start + quarter)
            .filter(|&i| against(i, -1.0))
            .count();
        let upper = (wall.end - quarter..wall.end)
            .filter(|&i| against(i, 1.0))
            .count();
        lower.max(upper) >= SEPARATED_CELLS
    }

    /// The cell with the largest density residual, counted from 0.
    pub(crate) fn worst_cell(&self) -> [usize; 2] {
        let size =
            |at: (usize, usize)| (self.work.get(MONITORED, at) / self.geometry.volume(at)).abs();
        let (i, j) = self
            .geometry
            .shape
            .cells()
            .max_by(|&a, &b| size(a).total_cmp(&size(b)))
            .unwrap_or((HALO, HALO));
        [i - HALO, j - HALO]
    }
}

/// The [`cost`] of the inviscid kernel in a pass. Its unit is a pass with scalar dissipation.
fn kernel_cost(pass: &Pass<'_>) -> f64 {
    match pass.method.dissipation {
        _ if pass.blend == Blend::Reuse => cost::WITHOUT_DISSIPATION,
        ArtificialDissipation::FirstOrder(_) => cost::FIRST_ORDER,
        ArtificialDissipation::Scalar(_) => 1.0,
        ArtificialDissipation::Matrix(_) | ArtificialDissipation::LowMach(..) => {
            cost::MATRIX_DISSIPATION
        }
    }
}

#[inline(always)]
fn sum_of_squared_ratios(tops: &[f64], bottoms: &[f64]) -> f64 {
    let pairs = tops.chunks_exact(WIDTH).zip(bottoms.chunks_exact(WIDTH));
    let whole = tops.len() / WIDTH * WIDTH;
    let ratios = pairs.map(|(top, bottom)| Lanes::load(top, 0) / Lanes::load(bottom, 0));
    let rest = tops[whole..]
        .iter()
        .zip(&bottoms[whole..])
        .map(|(top, bottom)| (top / bottom).powi(2));
    ratios
        .fold(Lanes::default(), |sum, ratio| sum + ratio * ratio)
        .sum()
        + rest.sum::<f64>()
}
