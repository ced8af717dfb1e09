//! One multigrid level: its fields, and the multistage step on them.

use super::boundary::{FarField, fill_state};
use super::field::{Field, HALO};
use super::gas::{Cell, Damping, Quad};
use super::geometry::{Geometry, VOLUME};
use super::kernel::{Blend, Evaluator, Forcing, MONITORED, Method, Output, Pass, Viscosity, WORK_COMPONENTS};
use super::smoothing::Smoothing;
use super::stages::Stages;
use super::{CoarseDissipation, Coefficients, Condition, FlowOptions, Mesh};
use crate::Result;
use crate::numeric::lanes::{Lanes, WIDTH};
use crate::problem::{CflDefinition, DEFAULT_MU, Dissipation};
use multiversion::multiversion;

/// The coefficient of first-order dissipation on coarse levels. With 1/8, seven levels diverge at Mach 0.3.
pub(crate) const FIRST_ORDER: f64 = 1.0 / 6.0;

/// The damping of normal momentum at the walls of coarse levels, without which the cycle diverges.
const WALL_DAMPING: f64 = 0.25;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Pre,
    Post,
}

impl Phase {
    fn of(self, stages: &[Stages]) -> &Stages {
        &stages[if self == Self::Post { stages.len() - 1 } else { 0 }]
    }
}

pub(super) struct Level {
    pub(super) geometry: Geometry,
    pub(super) far_field: FarField,
    method: Method,
    evaluator: Evaluator,
    /// The pre-smoother, then any separate post-smoother.
    pub(super) stages: Vec<Stages>,
    smoothing: Option<Smoothing>,
    pub(super) state: Field,
    /// Stage values are written to these in turn. Between steps they are free for transfers.
    pub(super) spare: [Field; 2],
    pub(super) work: Field,
    pub(super) forcing: Forcing,
    /// The residual evaluations so far.
    pub(super) evaluations: usize,
}

impl Level {
    pub(super) fn new(
        coefficients: Coefficients<'_>,
        mesh: &Mesh,
        index: usize,
        condition: Condition,
        options: &FlowOptions,
    ) -> Result<Self> {
        let geometry = Geometry::new(mesh, index);
        let (shape, scheme) = (geometry.shape, coefficients.typical().on_level(index));
        let stages = match coefficients {
            Coefficients::Table(table) => vec![Stages::adaptive(shape, table)],
            Coefficients::Scheme(_) => std::iter::once(scheme)
                .chain(scheme.post())
                .map(|s| Stages::uniform(shape, s))
                .collect::<Result<_>>()?,
        };
        let damping =
            Damping { second: options.k2, fourth: options.mu.or(coefficients.typical().mu()).unwrap_or(DEFAULT_MU) };
        let viscosity = match (options.coarse_dissipation, options.dissipation) {
            (CoarseDissipation::FirstOrder, _) if index > 0 => Viscosity::FirstOrder(FIRST_ORDER),
            // On coarse levels matrix dissipation is too weak to hold the cycle.
            (_, Dissipation::Matrix) if index == 0 => Viscosity::Matrix(damping),
            _ => Viscosity::Scalar(damping),
        };
        let wall_damping = if index > 0 { WALL_DAMPING } else { 0.0 };
        Ok(Self {
            far_field: FarField::new(&geometry, mesh, index, condition),
            method: Method { viscosity, wall_damping, summed: options.cfl_definition == CflDefinition::Sum },
            evaluator: Evaluator::new(options.kernel, shape),
            stages,
            smoothing: scheme.residual_smoothing().map(|smoothing| Smoothing::new(&geometry, smoothing)).transpose()?,
            state: Field::new(shape, 4),
            spare: [Field::new(shape, 4), Field::new(shape, 4)],
            work: Field::new(shape, WORK_COMPONENTS),
            forcing: Forcing::None,
            evaluations: 0,
            geometry,
        })
    }

    /// Sets the free stream everywhere, and forgets all else.
    pub(super) fn reset(&mut self, free_stream: Quad<f64>) {
        self.spare.iter_mut().chain([&mut self.state]).for_each(|field| field.fill(free_stream));
        self.work.clear();
        self.far_field.set_lift(0.0);
        self.forcing = Forcing::None;
    }

    /// Evaluates stage `k`, or with `None` the plain residual, into `spare[0]`.
    fn evaluate(&mut self, phase: Phase, k: Option<usize>, scale: f64) {
        let stages = phase.of(&self.stages);
        let [out, previous] = &mut self.spare;
        let later = k.is_some_and(|k| k > 0);
        if later {
            std::mem::swap(out, previous);
        }
        fill_state(&self.geometry, &self.far_field, if later { previous } else { &mut self.state });
        let smoothing = self.smoothing.as_mut().filter(|_| k.is_some());
        let pass = Pass {
            geometry: &self.geometry,
            method: self.method,
            state: if later { previous } else { &self.state },
            start: &self.state,
            weights: stages.weights(k.unwrap_or(0), scale),
            first: !later,
            blend: k.map_or(Blend::Discard, |k| stages.blends[k]),
            forcing: self.forcing,
            output: if smoothing.is_some() { Output::Change } else { k.map_or(Output::Residual, |_| Output::State) },
        };
        self.evaluator.run(&pass, &mut self.work, out);
        smoothing.into_iter().for_each(|smoothing| smoothing.advance(&self.geometry, out, &self.state, pass.weights));
        if self.forcing == Forcing::Derive {
            self.forcing = Forcing::Add;
        }
        self.evaluations += 1;
    }

    /// Runs the first stage, which leaves the state as it is, and returns [`Self::norm`].
    pub(super) fn begin_step(&mut self, phase: Phase, scale: f64) -> f64 {
        self.evaluate(phase, Some(0), scale);
        self.norm()
    }

    pub(super) fn end_step(&mut self, phase: Phase, scale: f64) {
        let count = phase.of(&self.stages).blends.len();
        (1..count).for_each(|k| self.evaluate(phase, Some(k), scale));
        std::mem::swap(&mut self.state, &mut self.spare[0]);
    }

    /// Writes the residual to `spare[0]`, and returns [`Self::norm`].
    pub(super) fn residual(&mut self) -> f64 {
        self.evaluate(Phase::Pre, None, 0.0);
        self.norm()
    }

    /// The root mean square of d rho / dt at the last first stage. It is NaN if the state is unphysical.
    fn norm(&self) -> f64 {
        let shape = self.geometry.shape;
        let row = |j: usize| {
            let (residuals, volumes) =
                (&self.work.row(j)[MONITORED * shape.stride..], &self.geometry.metrics.row(j)[VOLUME * shape.stride..]);
            sum_of_squared_ratios(&residuals[shape.columns()], &volumes[shape.columns()])
        };
        (shape.rows().map(row).sum::<f64>() / (shape.ni * shape.nj) as f64).sqrt()
    }

    /// The first cell whose density or pressure is not positive, counted from 0. One that is still a number goes
    /// before the NaN that has spread from it.
    pub(super) fn unphysical_cell(&self) -> Option<[usize; 2]> {
        let cells = self.geometry.shape.cells().map(|at| (at, Cell::new(self.state.quad(0, at))));
        let (worst, _) =
            cells.filter(|(_, cell)| !cell.is_physical()).min_by_key(|(_, cell)| cell.pressure.is_nan())?;
        Some([worst.0 - HALO, worst.1 - HALO])
    }

    /// Whether the flow along the wall turns back on the rear half of either side, for at least three cells.
    pub(super) fn has_separated(&self) -> bool {
        let wall = &self.geometry.wall;
        let quarter = wall.len() / 4;
        let against = |i: usize, downstream: f64| {
            let Quad([_, mx, my, _]) = self.state.quad(0, (i, HALO));
            let face = self.geometry.face(0, (i, HALO));
            downstream * (mx * face.x + my * face.y) < 0.0
        };
        let lower = (wall.start..wall.start + quarter).filter(|&i| against(i, -1.0)).count();
        let upper = (wall.end - quarter..wall.end).filter(|&i| against(i, 1.0)).count();
        lower.max(upper) >= 3
    }

    /// The cell with the largest density residual, counted from 0.
    pub(super) fn worst_cell(&self) -> [usize; 2] {
        let size = |at: (usize, usize)| (self.work.get(MONITORED, at) / self.geometry.volume(at)).abs();
        let (i, j) = self.geometry.shape.cells().max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or((HALO, HALO));
        [i - HALO, j - HALO]
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn sum_of_squared_ratios(tops: &[f64], bottoms: &[f64]) -> f64 {
    let (pairs, whole) = (tops.chunks_exact(WIDTH).zip(bottoms.chunks_exact(WIDTH)), tops.len() / WIDTH * WIDTH);
    let ratios = pairs.map(|(top, bottom)| Lanes::load(top, 0) / Lanes::load(bottom, 0));
    let rest = tops[whole..].iter().zip(&bottoms[whole..]).map(|(top, bottom)| (top / bottom).powi(2));
    ratios.fold(Lanes::default(), |sum, ratio| sum + ratio * ratio).sum() + rest.sum::<f64>()
}
