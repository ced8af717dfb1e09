//! Blocks of up to eight long vectors, stored row by row.
//!
//! A sparse product reads each entry of its matrix once for the whole block, and the vectors fill a register, so eight
//! vectors cost far less than eight times one. The vectors never meet: one that overflows leaves the others as they are.
//!
//! All work is done in a [`pass`] over the rows, a part at a time, so that several steps find their numbers in the cache.
//! Sums are split in the same way on any number of threads.

use super::vector::vectorised;
use rayon::prelude::*;
use std::ops::{Deref, DerefMut, Range};

/// The most vectors in a block. Its width must divide this.
pub(crate) const MAX_WIDTH: usize = 8;

/// The bytes of a cache line. Blocks start on one, so that no row lies across two.
const CACHE_LINE: usize = 64;

/// The rows of a part, which keeps three of the widest blocks within the first cache.
const PART_ROWS: usize = 128;

/// One thread takes about so many multiplications for each vector at a time, in no more than so many parts.
const PRODUCTS_PER_TASK: usize = 16_000;
const MAX_PARTS_PER_TASK: usize = 16;

/// A pass with fewer multiplications than this ends before another thread could join it.
const LEAST_PARALLEL_PRODUCTS: usize = 50_000;

/// A number for each vector of a block, repeated to fill a register: entry `i` belongs to the vector `i % width`.
pub(crate) type PerVector = [f64; MAX_WIDTH];

pub(crate) const ZEROS: PerVector = [0.0; MAX_WIDTH];
pub(crate) const ONES: PerVector = [1.0; MAX_WIDTH];

pub(crate) fn per_vector(width: usize, value: impl Fn(usize) -> f64) -> PerVector {
    std::array::from_fn(|i| value(i % width))
}

pub(crate) fn sum_of(a: PerVector, b: PerVector) -> PerVector {
    std::array::from_fn(|i| a[i] + b[i])
}

/// The reciprocals, with zero where there is none.
pub(crate) fn reciprocals(values: PerVector) -> PerVector {
    values.map(|value| if value.is_normal() { 1.0 / value } else { 0.0 })
}

/// The narrowest block that holds so many vectors. Two cost as much as four, so there is no block of two.
pub(crate) fn width_for(vectors: usize) -> usize {
    match vectors {
        0 | 1 => 1,
        2..=4 => 4,
        _ => MAX_WIDTH,
    }
}

/// Vectors of one length. As a slice, it has the first entry of each, then the second of each, and so on.
#[derive(Debug)]
pub(crate) struct Block {
    storage: Vec<f64>,
    used: Range<usize>,
    width: usize,
}

impl Deref for Block {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.storage[self.used.clone()]
    }
}

impl DerefMut for Block {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.used.clone()]
    }
}

impl Block {
    pub(crate) fn zeros(rows: usize, width: usize) -> Self {
        let padding = CACHE_LINE / size_of::<f64>();
        let storage = vec![0.0; rows * width + padding];
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(padding);
        Self {
            storage,
            used: start..start + rows * width,
            width,
        }
    }

    /// From a function of the row and the vector, which is called in the order of storage.
    pub(crate) fn from_fn(
        rows: usize,
        width: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut block = Self::zeros(rows, width);
        for (row, entries) in block.chunks_exact_mut(width).enumerate() {
            for (vector, place) in entries.iter_mut().enumerate() {
                *place = entry(row, vector);
            }
        }
        block
    }

    pub(crate) fn zeros_like(&self) -> Self {
        Self::zeros(self.rows(), self.width)
    }

    pub(crate) fn rows(&self) -> usize {
        self.used.len() / self.width
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// One of the vectors.
    pub(crate) fn vector(&self, index: usize) -> impl Iterator<Item = f64> + '_ {
        self.iter().skip(index).step_by(self.width).copied()
    }

    pub(crate) fn clear_vector(&mut self, index: usize) {
        let width = self.width;
        let entries = self.iter_mut().skip(index).step_by(width);
        entries.for_each(|entry| *entry = 0.0);
    }

    /// A pass that changes only this block, at about one multiplication for each entry.
    pub(crate) fn update(&mut self, work: &(dyn Fn(Part<'_>) -> PerVector + Sync)) -> PerVector {
        let plan = Plan::new(self.rows(), 1);
        pass(plan, self, None, work)
    }

    /// Sets this block to `factor` times `x`.
    pub(crate) fn assign(&mut self, factor: PerVector, x: &Self) {
        self.update(&|part| {
            assign(part.out, factor, &x[part.range]);
            ZEROS
        });
    }

    /// Adds `factor` times `x`.
    pub(crate) fn add(&mut self, factor: PerVector, x: &Self) {
        self.update(&|part| {
            add(part.out, factor, &x[part.range]);
            ZEROS
        });
    }

    pub(crate) fn scale(&mut self, factor: PerVector) {
        self.update(&|part| {
            scale(part.out, factor);
            ZEROS
        });
    }

    /// Each vector's inner product with its own in `other`. Passes take their block mutably, but this changes nothing.
    pub(crate) fn dot(&mut self, other: &Self) -> PerVector {
        self.update(&|part| dot(part.out, &other[part.range]))
    }

    pub(crate) fn norms(&mut self) -> PerVector {
        self.update(&|part| dot(part.out, part.out)).map(f64::sqrt)
    }
}

/// How a pass is divided.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    /// The multiplications for one vector.
    products: usize,
    part_rows: usize,
}

impl Plan {
    /// No part ends inside a group of `together` rows.
    pub(crate) fn new(products: usize, together: usize) -> Self {
        Self {
            products,
            part_rows: PART_ROWS.next_multiple_of(together),
        }
    }
}

/// Some rows of the blocks that a pass may change.
pub(crate) struct Part<'a> {
    /// Where they lie in any block of this shape.
    pub(crate) range: Range<usize>,
    pub(crate) out: &'a mut [f64],
    /// Empty if the pass has one block.
    pub(crate) other: &'a mut [f64],
}

/// Cuts a part into pieces of `length` numbers.
fn pieces(whole: Part<'_>, length: usize) -> impl Iterator<Item = Part<'_>> {
    let mut others = whole.other.chunks_mut(length);
    let starts = whole.range.step_by(length);
    starts
        .zip(whole.out.chunks_mut(length))
        .map(move |(start, out)| Part {
            range: start..start + out.len(),
            out,
            other: others.next().unwrap_or_default(),
        })
}

/// Calls `work` on every part of one or two blocks. It may return partial sums as [`dot`] does, which are added up for
/// each vector.
pub(crate) fn pass(
    plan: Plan,
    out: &mut Block,
    other: Option<&mut Block>,
    work: &(dyn Fn(Part<'_>) -> PerVector + Sync),
) -> PerVector {
    let width = out.width;
    // A narrow block has room in the cache for more rows.
    let length = plan.part_rows * MAX_WIDTH;
    let whole = Part {
        range: 0..out.len(),
        out,
        other: other.map_or(&mut [][..], |block| block),
    };
    let task_rows = PRODUCTS_PER_TASK * (whole.range.end / width) / plan.products.max(1);
    let task_parts = (task_rows / plan.part_rows).clamp(1, MAX_PARTS_PER_TASK);
    let tasks = pieces(whole, task_parts * plan.part_rows * width);
    let run = |task: Part<'_>| pieces(task, length).map(work).fold(ZEROS, sum_of);
    let is_parallel = plan.products * width.div_ceil(2) >= LEAST_PARALLEL_PRODUCTS
        && rayon::current_num_threads() > 1;
    let sums = if is_parallel {
        let each: Vec<PerVector> = Vec::from_iter(tasks).into_par_iter().map(run).collect();
        each.into_iter().fold(ZEROS, sum_of)
    } else {
        tasks.map(run).fold(ZEROS, sum_of)
    };
    per_vector(width, |vector| sums[vector..].iter().step_by(width).sum())
}

/// Replaces each number of `y` by a function of it, the number of `x` beside it, and their place in a register.
#[inline(always)]
fn combine(y: &mut [f64], x: &[f64], new: impl Fn(f64, f64, usize) -> f64) {
    let (ys, y_rest) = y.as_chunks_mut::<MAX_WIDTH>();
    let (xs, x_rest) = x.as_chunks::<MAX_WIDTH>();
    vectorised!({
        for (y, x) in ys.iter_mut().zip(xs) {
            *y = std::array::from_fn(
                #[inline(always)]
                |i| new(y[i], x[i], i),
            );
        }
    });
    for (i, (y, &x)) in y_rest.iter_mut().zip(x_rest).enumerate() {
        *y = new(*y, x, i);
    }
}

/// y = factor x, on parts.
pub(crate) fn assign(y: &mut [f64], factor: PerVector, x: &[f64]) {
    combine(y, x, move |_, x, i| factor[i] * x);
}

/// y += factor x, on parts.
pub(crate) fn add(y: &mut [f64], factor: PerVector, x: &[f64]) {
    combine(y, x, move |y, x, i| y + factor[i] * x);
}

/// y = x - y, on parts.
pub(crate) fn subtract_from(y: &mut [f64], x: &[f64]) {
    combine(y, x, |y, x, _| x - y);
}

/// y *= factor, on a part.
pub(crate) fn scale(y: &mut [f64], factor: PerVector) {
    let (whole, rest) = y.as_chunks_mut::<MAX_WIDTH>();
    vectorised!({
        for y in whole {
            (0..MAX_WIDTH).for_each(|i| y[i] *= factor[i]);
        }
    });
    rest.iter_mut()
        .zip(factor)
        .for_each(|(y, factor)| *y *= factor);
}

/// The sums of products at each place in a register, which a [`pass`] adds up to inner products.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> PerVector {
    let (a_whole, a_rest) = a.as_chunks::<MAX_WIDTH>();
    let (b_whole, b_rest) = b.as_chunks::<MAX_WIDTH>();
    let mut sums = vectorised!({
        let mut sums = ZEROS;
        for (a, b) in a_whole.iter().zip(b_whole) {
            (0..MAX_WIDTH).for_each(|i| sums[i] += a[i] * b[i]);
        }
        sums
    });
    for (sum, (a, b)) in sums.iter_mut().zip(a_rest.iter().zip(b_rest)) {
        *sum += a * b;
    }
    sums
}

/// Evaluates an expression with a block's width as the constant `WIDTH`, and with the widest instructions at hand.
macro_rules! with_width {
    ($width:expr, $name:ident => $work:expr) => {
        match $width {
            1 => {
                const $name: usize = 1;
                $crate::numeric::vector::vectorised!($work)
            }
            4 => {
                const $name: usize = 4;
                $crate::numeric::vector::vectorised!($work)
            }
            _ => {
                const $name: usize = $crate::numeric::block::MAX_WIDTH;
                $crate::numeric::vector::vectorised!($work)
            }
        }
    };
}

pub(crate) use with_width;
