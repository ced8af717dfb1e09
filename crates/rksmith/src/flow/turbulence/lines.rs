//! Solving the linearised equations roughly, by a symmetric Gauss-Seidel sweep over wall-normal lines.
//!
//! The sweep runs with the flow, from the nose to the tail, and then back. It takes the two sides of the airfoil at once, as
//! the flow's does: across the wake cut they form one line, and elsewhere one's arithmetic hides the other's latency.

use super::equations::{DIAGONAL, EAST, INNER, OUTER, RESIDUAL, WEST};
use crate::flow::Topology;
use crate::flow::mesh::field::{Field, HALO};
use crate::flow::mesh::geometry::Geometry;
use crate::numeric::vector::vectorised;

/// A value on the upper and on the lower side.
type Pair = [f64; 2];

/// The equations of two cells, divided by their pivots.
#[derive(Clone, Copy, Default)]
struct PairEquations {
    residual: Pair,
    nose: Pair,
    tail: Pair,
    outer: Pair,
    inner: Pair,
}

/// The factored lines of one level, and the memory for a sweep.
pub(super) struct Lines {
    /// By pair of columns from the nose, then from the wall outwards.
    links: Vec<PairEquations>,
    /// Likewise, with a spare line before the first pair and after the last.
    changes: Vec<Pair>,
}

/// The stored columns of a pair. With an odd number of columns, the first pair holds the middle one twice.
fn columns(geometry: &Geometry, pair: usize) -> [usize; 2] {
    let ni = geometry.shape.ni;
    [HALO + ni / 2 + pair, HALO + (ni - 1) / 2 - pair]
}

/// Turns the diagonals of a row into the inverses of its pivots, given the row beyond it (Thomas's algorithm).
#[inline(always)]
fn eliminate(row: &mut [f64], beyond: &[f64], geometry: &Geometry) {
    let shape = geometry.shape;
    let (others, diagonal) = row.split_at_mut(DIAGONAL * shape.stride);
    let outer = &others[OUTER * shape.stride..][shape.columns()];
    let inner = &beyond[INNER * shape.stride..][shape.columns()];
    let inverse = &beyond[DIAGONAL * shape.stride..][shape.columns()];
    for (diagonal, (outer, (inner, inverse))) in diagonal[shape.columns()]
        .iter_mut()
        .zip(outer.iter().zip(inner.iter().zip(inverse)))
    {
        *diagonal = 1.0 / (*diagonal - outer * inner * inverse);
    }
}

/// Solves one pair of lines, given the changes on either side of it.
fn solve(links: &[PairEquations], [nose, tail]: [&[Pair]; 2], changes: &mut [Pair]) {
    let mut carried = [0.0; 2];
    for (k, link) in links.iter().enumerate().rev() {
        let known = |side: usize| {
            link.residual[side] + link.nose[side] * nose[k][side] + link.tail[side] * tail[k][side]
        };
        carried = [
            known(0) + link.outer[0] * carried[0],
            known(1) + link.outer[1] * carried[1],
        ];
        changes[k] = carried;
    }
    // At the cut z = y + c z' and z' = y' + c' z. At the wall both c are zero.
    let [upper, lower] = links[0].inner;
    let closure = 1.0 / (1.0 - upper * lower);
    carried = [
        (carried[0] + upper * carried[1]) * closure,
        (carried[1] + lower * carried[0]) * closure,
    ];
    changes[0] = carried;
    for (link, change) in links.iter().zip(changes).skip(1) {
        carried = [
            change[0] + link.inner[0] * carried[0],
            change[1] + link.inner[1] * carried[1],
        ];
        *change = carried;
    }
}

impl Lines {
    pub(super) fn new(geometry: &Geometry) -> Self {
        let pairs = geometry.shape.ni.div_ceil(2);
        Self {
            links: vec![PairEquations::default(); pairs * geometry.shape.nj],
            changes: vec![[0.0; 2]; (pairs + 2) * geometry.shape.nj],
        }
    }

    /// Factors the equations, which are overwritten, and lays them out by lines.
    fn factor(&mut self, geometry: &Geometry, equations: &mut Field) {
        let shape = geometry.shape;
        // The wall's ghost is the negative of its cell.
        for at in geometry.wall.clone().map(|i| (i, HALO)) {
            equations.set(
                DIAGONAL,
                at,
                equations.get(DIAGONAL, at) + equations.get(INNER, at),
            );
            equations.set(INNER, at, 0.0);
        }
        for j in shape.rows().rev() {
            let (row, beyond) = equations.row_from(j, j + 1);
            vectorised!(eliminate(row, beyond, geometry));
        }
        for (pair, links) in self.links.chunks_exact_mut(shape.nj).enumerate() {
            let [upper, lower] = columns(geometry, pair);
            for (j, link) in (HALO..).zip(links) {
                let row = equations.row(j);
                let inverse = [
                    row[DIAGONAL * shape.stride + upper],
                    row[DIAGONAL * shape.stride + lower],
                ];
                let both = |on_upper: usize, on_lower: usize| {
                    [
                        row[on_upper * shape.stride + upper] * inverse[0],
                        row[on_lower * shape.stride + lower] * inverse[1],
                    ]
                };
                *link = PairEquations {
                    residual: both(RESIDUAL, RESIDUAL),
                    nose: both(WEST, EAST),
                    tail: both(EAST, WEST),
                    outer: both(OUTER, OUTER),
                    inner: both(INNER, INNER),
                };
            }
        }
    }

    /// Solves one pair of lines with the present changes of its neighbours.
    fn visit(&mut self, geometry: &Geometry, pair: usize) {
        let nj = geometry.shape.nj;
        let last = self.links.len() / nj - 1;
        // At the nose, and at the seam of an O-mesh, each column's neighbour is on the other side.
        let mut mirror = |from: usize, to: usize| {
            for k in 0..nj {
                let [upper, lower] = self.changes[from * nj + k];
                self.changes[to * nj + k] = [lower, upper];
            }
        };
        if pair == 0 {
            mirror(1 + geometry.shape.ni % 2, 0);
        } else if pair == last && geometry.topology == Topology::O {
            mirror(last + 1, last + 2);
        }
        let (nose, rest) = self.changes[pair * nj..].split_at_mut(nj);
        let (own, tail) = rest.split_at_mut(nj);
        solve(&self.links[pair * nj..][..nj], [nose, &tail[..nj]], own);
    }

    /// Solves for the amounts by which the unknowns are too large, and writes them over the residuals.
    pub(super) fn relax(&mut self, geometry: &Geometry, equations: &mut Field) {
        let shape = geometry.shape;
        self.factor(geometry, equations);
        self.changes.fill([0.0; 2]);
        let pairs = shape.ni.div_ceil(2);
        for pair in (0..pairs).chain((0..pairs - 1).rev()) {
            self.visit(geometry, pair);
        }
        equations.for_rows(|j, row| {
            for pair in 0..pairs {
                let [upper, lower] = columns(geometry, pair);
                [row[upper], row[lower]] = self.changes[(pair + 1) * shape.nj + j - HALO];
            }
        });
    }
}
