//! What a user reads from a state: forces, the wall's pressure and friction, and the field.

use crate::flow::cycle::level::Level;
use crate::flow::kernel::boundary::wall_pressure;
use crate::flow::mesh::field::HALO;
use crate::flow::physics::gas::{Cell, GAMMA};
use crate::flow::viscous::{GridPoints, KINEMATIC, Properties};
use crate::flow::{Condition, FlowOptions, Mesh};
use crate::numeric::C64;

/// The share of the chord at which the boundary layer's profile is taken, on the upper side.
const PROFILE_STATION: f64 = 0.4;
/// The profile ends this many chords from the wall.
const PROFILE_HEIGHT: f64 = 0.15;

/// Reversed flow on no more than these last faces of a side is not separation. The wake's faster cells cause it, and it
/// shrinks with them on a finer mesh.
const UNRESOLVED_FACES: usize = 3;

/// The flow in one cell. The free stream has unit density and speed of sound, and so a pressure of 1 / 1.4.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CellState {
    /// The density.
    pub density: f64,
    /// The velocity.
    pub velocity: [f64; 2],
    /// The pressure.
    pub pressure: f64,
}

impl CellState {
    /// The local Mach number.
    pub fn mach(&self) -> f64 {
        self.velocity[0].hypot(self.velocity[1]) / (GAMMA * self.pressure / self.density).sqrt()
    }
}

/// The middle of a wall face.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct SurfacePoint {
    /// Its x.
    pub x: f64,
    /// Its y.
    pub y: f64,
    /// The pressure coefficient.
    pub cp: f64,
    /// In viscous flow, the wall's shear over the free stream's dynamic pressure, positive from the nose to the tail.
    pub cf: Option<f64>,
}

/// The boundary layer of a viscous flow.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct BoundaryLayer {
    /// The largest distance of a first cell's centre from the wall, in wall units.
    pub y_plus: f64,
    /// The x at which the flow first leaves the upper and the lower side, if it does before their last three faces.
    pub separation: [Option<f64>; 2],
    /// The x on the upper side at which the profile was taken.
    pub station: f64,
    /// y+ and u+ of each cell there, from the wall outwards.
    pub profile: Vec<[f64; 2]>,
}

/// A state whose densities and pressures are all positive.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// Every cell of the mesh, i fastest.
    pub cells: Vec<CellState>,
    /// The wall, from the trailing edge along the lower side and back along the upper.
    pub surface: Vec<SurfacePoint>,
    /// `None` in inviscid flow.
    pub boundary_layer: Option<BoundaryLayer>,
    /// Each cell's eddy viscosity over the free stream's viscosity. It is empty without a turbulence model.
    pub eddy_viscosity: Vec<f64>,
    /// The model's working variable, from which a run can start.
    pub(crate) turbulence: Vec<f64>,
    pub(crate) origin: Origin,
}

/// The run that a solution came from, as far as one that starts from it needs to know.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub(crate) condition: Condition,
    pub(crate) reynolds: Option<f64>,
    /// The retry whose settings it ended with, or 0.
    pub(crate) retry: u8,
    /// The residual from which the turbulence model's fall was counted.
    pub(crate) turbulence_peak: f64,
}

impl Origin {
    /// Whether a run solves this flow again.
    pub(crate) fn is_same_flow(&self, condition: Condition, options: &FlowOptions) -> bool {
        self.condition == condition && self.reynolds == options.reynolds()
    }
}

/// The coefficients of lift, drag and moment.
pub(crate) struct Forces {
    pub(crate) cl: f64,
    pub(crate) cd: f64,
    pub(crate) cm: f64,
    /// The part of `cd` that is friction.
    pub(crate) cd_friction: f64,
}

/// The wall of a level in a free stream.
#[derive(Clone, Copy)]
struct Wall<'a> {
    level: &'a Level,
    grid: GridPoints<'a>,
    condition: Condition,
}

impl Wall<'_> {
    fn properties(&self) -> Option<&Properties> {
        self.level.viscous.as_ref().map(|terms| &terms.properties)
    }

    /// The nodes at the ends of a column's wall face.
    fn ends(&self, i: usize) -> [C64; 2] {
        [i, i + 1].map(|i| self.grid.node(i - HALO, 0))
    }

    /// The viscous force on a column's wall face, over the free stream's dynamic pressure.
    fn friction(&self, i: usize) -> Option<C64> {
        let [x, y] = self.properties()?.wall_force(&self.level.geometry, i);
        Some(C64::new(x, y) / (0.5 * self.condition.mach.powi(2)))
    }

    /// The point of a column, whose `cf` is positive in the direction of rising i.
    fn point(&self, i: usize) -> SurfacePoint {
        let pressures =
            [HALO, HALO + 1].map(|j| Cell::new(self.level.state.quad(0, (i, j))).pressure);
        let [a, b] = self.ends(i);
        SurfacePoint {
            x: 0.5 * (a.re + b.re),
            y: 0.5 * (a.im + b.im),
            cp: self.condition.pressure_coefficient(wall_pressure(
                &self.level.geometry,
                i,
                pressures,
            )),
            cf: self.friction(i).map(|force| (force / (b - a)).re),
        }
    }

    /// y+ and u+ of a cell, with the wall's density and viscosity.
    fn in_wall_units(&self, properties: &Properties, i: usize, j: usize) -> [f64; 2] {
        let [a, b] = self.ends(i);
        let tangent = (b - a) / (b - a).norm();
        let shear = self.point(i).cf.unwrap_or(0.0).abs() * 0.5 * self.condition.mach.powi(2);
        let friction_velocity = (shear / self.level.state.get(0, (i, HALO))).sqrt();
        let viscosity = properties.air.viscosity * properties.cells.get(KINEMATIC, (i, HALO));
        let height = ((self.grid.centre(i - HALO, j - HALO) - a) / tangent).im;
        let [u, v, _] = properties.transport((i, j)).driving;
        [
            height * friction_velocity / viscosity,
            (C64::new(u, v) / tangent).re / friction_velocity,
        ]
    }

    /// The boundary layer of a viscous flow, where `surface[nose]` is the first point of the upper side.
    fn boundary_layer(&self, surface: &[SurfacePoint], nose: usize) -> Option<BoundaryLayer> {
        let properties = self.properties()?;
        let geometry = &self.level.geometry;
        let mesh = self.grid.mesh;
        let y_plus = geometry
            .wall
            .clone()
            .map(|i| self.in_wall_units(properties, i, HALO)[0]);
        let station = surface[nose].x + PROFILE_STATION * mesh.chord();
        let index = (nose..surface.len())
            .find(|&k| surface[k].x >= station)
            .unwrap_or(surface.len() - 1);
        let i = geometry.wall.start + index;
        let is_near = |&j: &usize| {
            (self.grid.centre(i - HALO, j - HALO) - self.ends(i)[0]).norm()
                < PROFILE_HEIGHT * mesh.chord()
        };
        let cells = geometry.shape.rows().take_while(is_near);
        Some(BoundaryLayer {
            y_plus: crate::numeric::largest(y_plus),
            separation: [
                separation(surface[nose..].iter().rev().skip(UNRESOLVED_FACES).rev()),
                separation(surface[..nose].iter().skip(UNRESOLVED_FACES).rev()),
            ],
            station: surface[index].x,
            profile: cells
                .map(|j| self.in_wall_units(properties, i, j))
                .collect(),
        })
    }
}

/// The x at which the friction along one side first turns negative. Before the stagnation point it is negative too.
fn separation<'a>(side: impl Iterator<Item = &'a SurfacePoint> + Clone) -> Option<f64> {
    side.clone().zip(side.skip(1)).find_map(|(before, after)| {
        let (high, low) = before.cf.zip(after.cf)?;
        (high > 0.0 && low <= 0.0).then(|| before.x + (after.x - before.x) * high / (high - low))
    })
}

/// Integrates pressure and friction over the wall of `level`, which is number `index` of the hierarchy. The moment is
/// about the quarter chord, and positive nose up.
pub(crate) fn forces(level: &Level, mesh: &Mesh, index: usize, condition: Condition) -> Forces {
    let grid = GridPoints { mesh, level: index };
    let wall = Wall {
        level,
        grid,
        condition,
    };
    let centre = mesh.quarter_chord();
    let mut total = C64::ZERO;
    let mut viscous = C64::ZERO;
    let mut moment = 0.0;
    for i in level.geometry.wall.clone() {
        let point = wall.point(i);
        let face = level.geometry.face(1, (i, HALO));
        let [x, y] = [face.x, face.y].map(|half| -2.0 * half * point.cp / mesh.chord());
        let friction = wall.friction(i).unwrap_or_default() / mesh.chord();
        let force = C64::new(x, y) + friction;
        total += force;
        viscous += friction;
        moment = moment + (point.y - centre[1]) * force.re - (point.x - centre[0]) * force.im;
    }
    let (sin, cos) = condition.aoa.to_radians().sin_cos();
    Forces {
        cl: total.im * cos - total.re * sin,
        cd: total.re * cos + total.im * sin,
        cm: moment / mesh.chord(),
        cd_friction: viscous.re * cos + viscous.im * sin,
    }
}

impl Solution {
    /// A state with nothing that is derived from it.
    pub(crate) fn to_start_from(
        cells: Vec<CellState>,
        turbulence: Vec<f64>,
        origin: Origin,
    ) -> Self {
        Self {
            cells,
            surface: Vec::new(),
            boundary_layer: None,
            eddy_viscosity: Vec::new(),
            turbulence,
            origin,
        }
    }

    /// Frees the field, and keeps what belongs to the wall.
    pub(crate) fn drop_cells(&mut self) {
        self.cells = Vec::new();
        self.eddy_viscosity = Vec::new();
        self.turbulence = Vec::new();
    }

    /// Reads the solution from the finest level. It is `None` if the state is unphysical, in a cell or on the wall.
    pub(crate) fn of(level: &Level, mesh: &Mesh, origin: Origin) -> Option<Self> {
        let condition = origin.condition;
        let grid = GridPoints { mesh, level: 0 };
        let wall = Wall {
            level,
            grid,
            condition,
        };
        let shape = level.geometry.shape;
        let state = |at| {
            let cell = Cell::new(level.state.quad(0, at));
            cell.is_physical().then_some(CellState {
                density: cell.carried.0[0],
                velocity: [cell.u, cell.v],
                pressure: cell.pressure,
            })
        };
        let mut surface: Vec<SurfacePoint> =
            level.geometry.wall.clone().map(|i| wall.point(i)).collect();
        let vacuum = condition.pressure_coefficient(0.0);
        if !surface.iter().all(|point| point.cp > vacuum) {
            return None;
        }
        // The nose is the wall's node with the least x, at which the first face of the upper side starts.
        let node_x = |k: usize| wall.ends(level.geometry.wall.start + k)[0].re;
        let nose = (0..surface.len()).min_by(|&a, &b| node_x(a).total_cmp(&node_x(b)))?;
        for point in &mut surface[..nose] {
            point.cf = point.cf.map(|cf| -cf);
        }
        let mut solution = Self {
            cells: shape.cells().map(state).collect::<Option<_>>()?,
            boundary_layer: wall.boundary_layer(&surface, nose),
            surface,
            eddy_viscosity: Vec::new(),
            turbulence: Vec::new(),
            origin,
        };
        if let (Some(properties), Some(turbulence)) = (wall.properties(), &level.turbulence) {
            let relative = |at| properties.eddy.get(0, at) / properties.air.viscosity;
            solution.eddy_viscosity = shape.cells().map(relative).collect();
            solution.turbulence = shape.cells().map(|at| turbulence.get(at)).collect();
        }
        Some(solution)
    }
}
