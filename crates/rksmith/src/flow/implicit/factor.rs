//! Building V / dt + eta J and factoring it, for eight pairs at a time.
//!
//! A face with the flux Jacobian A along its outward normal gives (|A| + A) / 2 to its cell's diagonal block, and
//! -(|A| - A) / 2 to the neighbour's. A wall folds its mirrored neighbour into the diagonal, and the far field keeps only
//! the diagonal part. Viscous flow adds its thin-layer Jacobian to both halves.
//! Lines are block tridiagonal, and are eliminated from the far field inwards (Thomas's algorithm).

use super::Coupling;
use super::block::Precision;
use super::pairs::{Pairs, Side, TILE, load, load_quad, paired};
use crate::flow::mesh::field::{Field, HALO};
use crate::flow::mesh::geometry::{FACES, Geometry};
use crate::flow::physics::block::Block;
use crate::flow::physics::gas::{Cell, Face, Quad};
use crate::flow::physics::waves::{WaveFunction, Waves};
use crate::flow::viscous::{self, CONDUCTIVITY, Properties, VISCOSITY};
use crate::numeric::vector::{Octet, Packed, WithOctets, dispatch};
use crate::scheme::{Implicit, ImplicitKind, Strategy};

/// All that the matrix V / dt + eta J of a level is built from.
#[derive(Clone, Copy)]
pub(super) struct Operator<'a> {
    pub(super) geometry: &'a Geometry,
    pub(super) state: &'a Field,
    pub(super) viscous: Option<&'a Properties>,
    pub(super) pairs: Pairs,
    pub(super) precision: Precision,
    pub(super) implicit: Implicit,
    pub(super) cfl: f64,
    pub(super) strategy: Strategy,
    /// The largest CFL number along a cell's long side, measured as in a square cell.
    pub(super) lengthwise_cfl: f64,
    pub(super) least_beta_squared: f64,
}

/// The two halves of eta |A| at a face, and its spectral radius times half its length.
#[derive(Clone, Copy)]
struct Split<O> {
    /// eta (|A| + A) / 2, along the face's own normal.
    forward: Block<O>,
    /// eta (|A| - A) / 2
    backward: Block<O>,
    radius: O,
}

/// What one side of a tile carries from a row to the next one in.
struct Column<O> {
    side: Side,
    first: isize,
    cell: Cell<O>,
    /// The face on the outer side of the row.
    outer: Split<O>,
    /// By [`Coupling`], the blocks of the row that was factored last.
    blocks: [Block<O>; 5],
}

impl Operator<'_> {
    /// Writes the factored blocks of all pairs.
    pub(super) fn factor(self, blocks: &mut [Packed], portable: bool) {
        let pitch = self.pairs.block_pitch() * self.precision.width();
        self.pairs.for_tiles(blocks, pitch, |first, blocks| {
            for (index, blocks) in blocks.chunks_exact_mut(TILE * pitch).enumerate() {
                dispatch(
                    portable,
                    Tile {
                        operator: self,
                        first: first + index * TILE,
                        blocks,
                    },
                );
            }
        });
    }

    #[inline(always)]
    fn face<O: Octet>(&self, zero: O, axis: usize, side: Side, at: (isize, usize)) -> Face<O> {
        let metrics = &self.geometry.metrics;
        Face {
            x: load(zero, metrics, FACES[axis], side, at),
            y: load(zero, metrics, FACES[axis] + 1, side, at),
            length: load(zero, metrics, FACES[axis] + 2, side, at),
        }
    }

    #[inline(always)]
    fn cell<O: Octet>(&self, zero: O, side: Side, at: (isize, usize)) -> Cell<O> {
        Cell::new(load_quad(zero, self.state, side, at))
    }

    /// The inviscid split at the face between two cells.
    #[inline(always)]
    fn split<O: Octet>(&self, left: &Cell<O>, right: &Cell<O>, face: &Face<O>) -> Split<O> {
        let waves = Waves::between(left, right, face, self.least_beta_squared);
        let jump = (right.pressure - left.pressure).abs() / (right.pressure + left.pressure);
        let upwinding = jump * self.strategy.shock_upwinding
            + waves.saturated_mach_squared() * self.strategy.mach_upwinding
            + 1.0;
        let size = waves
            .rounded(self.implicit.cutoff, self.strategy.speed_cutoff)
            .scaled(upwinding);
        // A face's stored length is half its true one.
        let weight = face.length * self.implicit.eta;
        Split {
            forward: waves.block(&waves.upwind(&size, 1.0).scaled(weight)),
            backward: waves.block(&waves.upwind(&size, -1.0).scaled(weight)),
            radius: waves.fastest() * face.length,
        }
    }

    /// eta times the viscous Jacobian of the face before a cell along an axis; `None` in inviscid flow.
    #[inline(always)]
    fn diffusion<O: Octet>(
        &self,
        [left, right]: [&Cell<O>; 2],
        axis: usize,
        side: Side,
        at @ (i, j): (isize, usize),
    ) -> Option<Block<O>> {
        let properties = self.viscous?;
        let zero = left.u.constant(0.0);
        let face = self.face(zero, axis, side, at);
        let across = load(zero, &properties.diamonds, FACES[axis], side, at);
        let weight = viscous::conductance(&face, across)
            * (0.5 * self.implicit.eta * self.strategy.viscous_weight);
        let before = (i + axis as isize - 1, j - axis);
        let cells = &properties.cells;
        let viscosity =
            load(zero, cells, VISCOSITY, side, before) + load(zero, cells, VISCOSITY, side, at);
        let conductivity = load(zero, cells, CONDUCTIVITY, side, before)
            + load(zero, cells, CONDUCTIVITY, side, at);
        Some(viscous::jacobian(
            left,
            right,
            &face,
            viscosity * weight,
            conductivity * weight,
        ))
    }

    /// The split of the face before a cell along an axis, with its diffusion.
    #[inline(always)]
    fn whole_split<O: Octet>(
        &self,
        [left, right]: [&Cell<O>; 2],
        axis: usize,
        side: Side,
        at: (isize, usize),
    ) -> Split<O> {
        let mut split = self.split(
            left,
            right,
            &self.face(left.u.constant(0.0), axis, side, at),
        );
        if let Some(diffusion) = self.diffusion([left, right], axis, side, at) {
            split.forward = split.forward + diffusion;
            split.backward = split.backward + diffusion;
        }
        split
    }

    /// A column at the far field.
    #[inline(always)]
    fn column<O: Octet>(&self, zero: O, side: Side, first_pair: usize) -> Column<O> {
        let first = self.pairs.column(side, first_pair);
        let j = self.pairs.row(0);
        let cell = self.cell(zero, side, (first, j));
        let ghost = self.cell(zero, side, (first, j + 1));
        let outer = self.whole_split([&cell, &ghost], 1, side, (first, j + 1));
        Column {
            side,
            first,
            cell,
            outer,
            blocks: [Block::scalar(zero); 5],
        }
    }

    /// The block V / dt of a cell, from the sums of its faces' spectral radii `along` the row and `across` it.
    #[inline(always)]
    fn time_term<O: Octet>(&self, cell: &Cell<O>, face: &Face<O>, along: O, across: O) -> Block<O> {
        let smaller = along + across - along.max(across);
        let size = ((along + across) * (1.0 / self.cfl)).max(smaller * (2.0 / self.lengthwise_cfl));
        if self.least_beta_squared < 1.0 {
            Waves::between(cell, cell, face, self.least_beta_squared)
                .block(&WaveFunction::uniform(size))
        } else {
            Block::scalar(size)
        }
    }

    /// Factors row `j` of a column. `wall` is 1 in the lanes that end on the wall, and 0 in those that end on the cut.
    #[inline(always)]
    fn factor_row<O: Octet>(&self, column: &mut Column<O>, j: usize, wall: O) {
        let side = column.side;
        let i = column.first;
        let cell = column.cell;
        let zero = wall.constant(0.0);
        let west = self.whole_split([&self.cell(zero, side, (i - 1, j)), &cell], 0, side, (i, j));
        let east = self.whole_split(
            [&cell, &self.cell(zero, side, (i + 1, j))],
            0,
            side,
            (i + 1, j),
        );
        let face = self.face(zero, 1, side, (i, j));
        let mut below = load_quad(zero, self.state, side, (i, j - 1));
        let cut = wall.constant(1.0) - wall;
        if j == HALO {
            below =
                below * cut + mirror(&face).apply(load_quad(zero, self.state, side, (i, j))) * wall;
        }
        let below = Cell::new(below);
        let inner = if j == HALO {
            self.split(&below, &cell, &face)
        } else {
            self.whole_split([&below, &cell], 1, side, (i, j))
        };
        let along = west.radius + east.radius;
        let across = inner.radius + column.outer.radius;
        let time_term = self.time_term(&cell, &face, along, across);
        let mut diagonal =
            time_term + west.backward + east.forward + inner.backward + column.outer.forward;
        let mut to_inner = inner.forward;
        if j == HALO {
            diagonal = diagonal - (&to_inner * &mirror(&face)).scaled(wall);
            if let Some(diffusion) = self.diffusion([&below, &cell], 1, side, (i, j)) {
                // The wall's ghost has the opposite velocity, which doubles the stress; and a wall at rest does no work.
                let mut own = diffusion.scaled(wall + 1.0);
                for column in &mut own.0 {
                    column.0[3] = column.0[3] * cut;
                }
                diagonal = diagonal + own;
                to_inner = to_inner + diffusion;
            }
            to_inner = to_inner.scaled(cut);
        }
        if self.implicit.kind == ImplicitKind::Line {
            diagonal = diagonal - &column.outer.backward * &column.blocks[Coupling::Inner as usize];
        }
        let inverse = diagonal.inverse();
        let (nose, tail) = if side == Side::Upper {
            (&west.forward, &east.backward)
        } else {
            (&east.backward, &west.forward)
        };
        column.blocks = [
            inverse,
            &inverse * nose,
            &inverse * tail,
            &inverse * &column.outer.backward,
            &inverse * &to_inner,
        ];
        column.cell = below;
        column.outer = inner;
    }
}

/// The reflection of momentum in a face.
#[inline(always)]
fn mirror<O: Octet>(face: &Face<O>) -> Block<O> {
    let zero = face.x.constant(0.0);
    let one = face.x.constant(1.0);
    let x = face.x / face.length;
    let y = face.y / face.length;
    let mut mirror = Block::scalar(one);
    mirror.0[1] = Quad([zero, one - x * x * 2.0, x * y * -2.0, zero]);
    mirror.0[2] = Quad([zero, x * y * -2.0, one - y * y * 2.0, zero]);
    mirror
}

/// The factorisation of [`TILE`] pairs, from pair `first` on.
struct Tile<'a> {
    operator: Operator<'a>,
    first: usize,
    blocks: &'a mut [Packed],
}

impl Tile<'_> {
    /// Stores a block of both sides at the same place in each pair.
    #[inline(always)]
    fn store<O: Octet>(&mut self, place: usize, upper: &Block<O>, lower: &Block<O>) {
        let width = self.operator.precision.width();
        let pitch = self.operator.pairs.block_pitch() * width;
        for part in 0..width {
            let vectors = match self.operator.precision {
                Precision::Half => paired(halved(upper, 2 * part), halved(lower, 2 * part)),
                Precision::Single => paired(upper.0[part], lower.0[part]),
            };
            for k in 0..TILE {
                self.blocks[k * pitch + place * width + part] = vectors[k].packed();
            }
        }
    }
}

/// A block's column `first` and the next, in half precision.
#[inline(always)]
fn halved<O: Octet>(block: &Block<O>, first: usize) -> Quad<O> {
    let (Quad(a), Quad(b)) = (block.0[first], block.0[first + 1]);
    Quad([
        a[0].halved_with(b[0]),
        a[1].halved_with(b[1]),
        a[2].halved_with(b[2]),
        a[3].halved_with(b[3]),
    ])
}

impl WithOctets for Tile<'_> {
    #[inline(always)]
    fn run<O: Octet>(mut self, zero: O) {
        let operator = self.operator;
        let pairs = operator.pairs;
        let depths = operator.pairs.shape.nj;
        let wall = zero.load(&Packed(std::array::from_fn(|k| {
            f32::from(u8::from(self.first + k < pairs.wake))
        })));
        let mut columns = [
            operator.column(zero, Side::Upper, self.first),
            operator.column(zero, Side::Lower, self.first),
        ];
        for depth in 0..depths {
            for column in &mut columns {
                operator.factor_row(column, pairs.row(depth), wall);
            }
            for coupling in 0..super::COUPLINGS {
                self.store(
                    coupling * depths + depth,
                    &columns[0].blocks[coupling],
                    &columns[1].blocks[coupling],
                );
            }
        }
        if operator.implicit.kind == ImplicitKind::Line && self.first + TILE > pairs.wake {
            // At the cut z = y + C z' and z' = y' + C' z, so z = (1 - C C')^-1 (y + C y').
            let upper = &columns[0].blocks[Coupling::Inner as usize];
            let lower = &columns[1].blocks[Coupling::Inner as usize];
            let identity = Block::scalar(zero.constant(1.0));
            self.store(
                super::COUPLINGS * depths,
                &(identity - upper * lower).inverse(),
                &(identity - lower * upper).inverse(),
            );
        }
    }
}
