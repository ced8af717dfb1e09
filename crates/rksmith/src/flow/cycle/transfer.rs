//! Moving states, residuals and corrections between levels.

use super::level::Level;
use crate::flow::kernel::boundary::{copy_across_cut, fill_correction};
use crate::flow::kernel::{FORCING, Forcing};
use crate::flow::mesh::field::{Field, HALO, Shape};
use crate::flow::mesh::geometry::VOLUME;
use crate::flow::physics::gas::{Quad, limited};
use crate::numeric::vector::{Span, Vector, vectorised};

/// The cells of one component in a row.
fn line(field: &Field, component: usize, j: usize, stride: usize) -> &[f64] {
    &field.row(j)[component * stride + HALO..]
}

/// The cells of a fine line, in the pairs that share a coarse cell.
fn pairs(line: &[f64]) -> impl Iterator<Item = &[f64; 2]> {
    line.as_chunks().0.iter()
}

/// Sums the four fine cells of each coarse cell in a line.
#[inline(always)]
fn sum_children(out: &mut [f64], lower: &[f64], upper: &[f64]) {
    for (out, (lower, upper)) in out.iter_mut().zip(pairs(lower).zip(pairs(upper))) {
        *out = (lower[0] + lower[1]) + (upper[0] + upper[1]);
    }
}

/// Averages the four fine cells of each coarse cell in a line, weighted by their volumes.
#[inline(always)]
fn average_children(out: &mut [f64], volume: &[f64], values: [&[f64]; 2], volumes: [&[f64]; 2]) {
    let children = pairs(values[0])
        .zip(pairs(volumes[0]))
        .zip(pairs(values[1]).zip(pairs(volumes[1])));
    for ((out, volume), ((a, u), (b, v))) in out.iter_mut().zip(volume).zip(children) {
        *out = ((a[0] * u[0] + a[1] * u[1]) + (b[0] * v[0] + b[1] * v[1])) / volume;
    }
}

/// Starts a coarse level from the volume averages of the fine state, which are also kept in `origin`, and gives it
/// the sums of the fine residuals in `spare[0]`.
pub(crate) fn restrict(fine: &Level, coarse: &mut Level, origin: &mut Field) {
    let from = fine.geometry.shape.stride;
    let shape = coarse.geometry.shape;
    let metrics = &coarse.geometry.metrics;
    let children = |field, component: usize, j: usize| {
        [0, 1].map(|k| line(field, component, 2 * j - HALO + k, from))
    };
    coarse.state.for_rows(|j, row| {
        let volume = line(metrics, VOLUME, j, shape.stride);
        let volumes = children(&fine.geometry.metrics, VOLUME, j);
        for (k, out) in row.chunks_exact_mut(shape.stride).enumerate() {
            vectorised!(average_children(
                &mut out[shape.columns()],
                volume,
                children(&fine.state, k, j),
                volumes,
            ));
        }
    });
    origin.for_rows(|j, row| row.copy_from_slice(coarse.state.row(j)));
    coarse.work.for_rows(|j, row| {
        for (k, out) in row
            .chunks_exact_mut(shape.stride)
            .skip(FORCING)
            .take(4)
            .enumerate()
        {
            let [lower, upper] = children(&fine.spare[0], k, j);
            vectorised!(sum_children(&mut out[shape.columns()], lower, upper));
        }
    });
    coarse.forcing = Forcing::Derive;
}

/// Gives a coarse level the volume averages of the fine eddy viscosity.
pub(crate) fn restrict_eddy_viscosity(fine: &Level, coarse: &mut Level) {
    let (Some(from), Some(to)) = (&fine.viscous, &mut coarse.viscous) else {
        return;
    };
    let shape = coarse.geometry.shape;
    let children = |field, component: usize, j: usize| {
        [0, 1].map(|k| {
            line(
                field,
                component,
                2 * j - HALO + k,
                fine.geometry.shape.stride,
            )
        })
    };
    to.properties.eddy.for_rows(|j, row| {
        let volume = line(&coarse.geometry.metrics, VOLUME, j, shape.stride);
        let volumes = children(&fine.geometry.metrics, VOLUME, j);
        vectorised!(average_children(
            &mut row[shape.columns()],
            volume,
            children(&from.properties.eddy, 0, j),
            volumes
        ));
    });
    copy_across_cut(&coarse.geometry, &mut to.properties.eddy);
}

/// The two coarse rows between which fine row `j` lies, the nearer first.
#[inline(always)]
fn parent_rows(j: usize) -> [usize; 2] {
    let near = (j + HALO) / 2;
    let far = if j.is_multiple_of(2) {
        near - 1
    } else {
        near + 1
    };
    [near, far]
}

/// Starts the fine level's turbulence from the coarse one's, interpolated away from the wall.
pub(crate) fn refine_turbulence(coarse: &Level, fine: &mut Level) {
    let (Some(from), Some(to)) = (&coarse.turbulence, &mut fine.turbulence) else {
        return;
    };
    for (i, j) in fine.geometry.shape.cells() {
        let column = (i + HALO) / 2;
        let [near, far] = parent_rows(j);
        to.set(
            (i, j),
            0.75 * from.get((column, near)) + 0.25 * from.get((column, far)),
        );
    }
    fine.update_eddy_viscosity();
}

/// Adds the bilinear interpolant of two coarse lines to a fine one, with the weights 9, 3, 3 and 1 over 16. The `near`
/// and the `far` line start one cell before the first.
#[inline(always)]
fn add_interpolated(out: &mut [f64], near: &[f64], far: &[f64]) {
    let out = out.as_chunks_mut::<2>().0;
    let near = &near[..out.len() + 2];
    let far = &far[..out.len() + 2];
    for (i, pair) in out.iter_mut().enumerate() {
        let before = 0.1875 * near[i] + 0.0625 * far[i];
        let here = 0.1875 * near[i + 1] + 0.0625 * far[i + 1];
        let after = 0.1875 * near[i + 2] + 0.0625 * far[i + 2];
        *pair = [
            pair[0] + (3.0 * here + before),
            pair[1] + (3.0 * here + after),
        ];
    }
}

/// How much of a coarse-grid correction is taken.
#[derive(Clone, Copy)]
pub(crate) enum Correction {
    Whole,
    /// This share, and no more than changes a cell's density or pressure by a fifth.
    Limited(f64),
}

/// Turns a row of corrections into the corrected state.
struct AddLimited<'a> {
    shape: Shape,
    share: f64,
    state: &'a [f64],
    row: &'a mut [f64],
}

impl pulp::WithSimd for AddLimited<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) {
        let span = Span::covering(simd, self.shape.ni);
        let states = span.read_lines::<4>(self.state, self.shape.stride, HALO);
        let mut row = span.write_lines::<4>(self.row, self.shape.stride, HALO);
        let share = Vector::splat(simd, self.share);
        for k in 0..span.count {
            let state = Quad(states.get(k));
            row.set(k, (state + limited(state, Quad(row.get(k)) * share)).0);
        }
    }
}

/// Adds to the fine state `weight` times the bilinear interpolant of what the coarse state has gained over `origin`,
/// which is overwritten.
pub(crate) fn prolong(
    coarse: &Level,
    origin: &mut Field,
    fine: &mut Level,
    correction: Correction,
    weight: f64,
) {
    origin.for_rows(|j, row| {
        row.iter_mut()
            .zip(coarse.state.row(j))
            .for_each(|(origin, now)| *origin = weight * (now - *origin))
    });
    fill_correction(&coarse.geometry, origin, coarse.viscous.is_none());
    let from = coarse.geometry.shape.stride;
    let shape = fine.geometry.shape;
    let interpolate = |j: usize, row: &mut [f64]| {
        let rows = parent_rows(j).map(|j| origin.row(j));
        for (k, out) in row.chunks_exact_mut(shape.stride).enumerate() {
            let [near, far] = rows.map(|row| &row[k * from + HALO - 1..]);
            vectorised!(add_interpolated(&mut out[shape.columns()], near, far));
        }
    };
    let Correction::Limited(share) = correction else {
        return fine.state.for_rows(interpolate);
    };
    let [corrected, _] = &mut fine.spare;
    corrected.for_rows(|j, row| {
        row.fill(0.0);
        interpolate(j, row);
        pulp::Arch::new().dispatch(AddLimited {
            shape,
            share,
            state: fine.state.row(j),
            row,
        });
    });
    std::mem::swap(&mut fine.state, corrected);
}
