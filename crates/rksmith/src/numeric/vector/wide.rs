//! As many doubles as a register of the processor at hand holds, and slices read as such vectors.

use super::real::{Branching, Real};
use pulp::Simd;
use std::ops::{Add, Div, Mul, Sub};

/// The most numbers that a register of any supported processor holds.
pub(crate) const MAX_LANES: usize = 8;

/// One register of doubles, with the token that proves that the processor has its instructions.
#[derive(Clone, Copy)]
pub(crate) struct Vector<S: Simd>(S, S::f64s);

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident $instruction:ident),+) => {$(
        impl<S: Simd> $operator for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }

        impl<S: Simd> $operator<f64> for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )+};
}

lanewise!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> Real for Vector<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.0, value)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.1))
    }
}

impl<S: Simd> Branching for Vector<S> {
    #[inline(always)]
    fn if_negative(self, then: Self, otherwise: Self) -> Self {
        let is_negative = self.0.less_than_f64s(self.1, self.0.splat_f64s(0.0));
        Self(self.0, self.0.select_f64s(is_negative, then.1, otherwise.1))
    }

    #[inline(always)]
    fn is_any_positive(self) -> bool {
        let is_positive = self.0.less_than_f64s(self.0.splat_f64s(0.0), self.1);
        self.0.first_true_m64s(is_positive) < S::F64_LANES
    }
}

/// Reads and writes slices as `count` whole vectors, whose equal lengths let the compiler drop bounds checks.
#[derive(Clone, Copy)]
pub(crate) struct Span<S: Simd> {
    pub(crate) simd: S,
    pub(crate) count: usize,
}

impl<S: Simd> Span<S> {
    /// Enough vectors for `numbers` numbers.
    #[inline(always)]
    pub(crate) fn covering(simd: S, numbers: usize) -> Self {
        Self {
            simd,
            count: numbers.div_ceil(S::F64_LANES),
        }
    }

    #[inline(always)]
    pub(crate) fn read(self, values: &[f64], start: usize) -> Source<'_, S> {
        Source(
            self.simd,
            &bytemuck::cast_slice(&values[start..][..self.count * S::F64_LANES])[..self.count],
        )
    }

    /// `N` lines that lie `stride` apart, the first from `start` on.
    #[inline(always)]
    pub(crate) fn read_lines<const N: usize>(
        self,
        values: &[f64],
        stride: usize,
        start: usize,
    ) -> Sources<'_, S, N> {
        let mut lines = [self.read(values, start); N];
        for line in 1..N {
            lines[line] = self.read(values, start + line * stride);
        }
        Sources(lines)
    }

    /// The first `N` lines of `stride` numbers, each from `column` on.
    #[inline(always)]
    pub(crate) fn write_lines<const N: usize>(
        self,
        values: &mut [f64],
        stride: usize,
        column: usize,
    ) -> Sinks<'_, S, N> {
        let mut lines = values.chunks_exact_mut(stride);
        Sinks(std::array::from_fn(
            #[inline(always)]
            |_| self.write(lines.next().unwrap_or_default(), column),
        ))
    }

    #[inline(always)]
    pub(crate) fn write(self, values: &mut [f64], start: usize) -> Sink<'_, S> {
        Sink(
            self.simd,
            &mut bytemuck::cast_slice_mut(&mut values[start..][..self.count * S::F64_LANES])
                [..self.count],
        )
    }
}

/// A slice that is read as whole vectors.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a, S: Simd>(S, &'a [S::f64s]);

impl<S: Simd> Source<'_, S> {
    #[inline(always)]
    pub(crate) fn get(&self, k: usize) -> Vector<S> {
        Vector(self.0, self.1[k])
    }
}

/// A slice that is read and written as whole vectors.
pub(crate) struct Sink<'a, S: Simd>(S, &'a mut [S::f64s]);

impl<S: Simd> Sink<'_, S> {
    #[inline(always)]
    pub(crate) fn get(&self, k: usize) -> Vector<S> {
        Vector(self.0, self.1[k])
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, k: usize, value: Vector<S>) {
        self.1[k] = value.1;
    }
}

/// `N` slices that are read at the same position.
#[derive(Clone, Copy)]
pub(crate) struct Sources<'a, S: Simd, const N: usize>([Source<'a, S>; N]);

impl<S: Simd, const N: usize> Sources<'_, S, N> {
    #[inline(always)]
    pub(crate) fn get(&self, k: usize) -> [Vector<S>; N] {
        let mut values = [self.0[0].get(k); N];
        for line in 1..N {
            values[line] = self.0[line].get(k);
        }
        values
    }
}

/// `N` slices that are read and written at the same position.
pub(crate) struct Sinks<'a, S: Simd, const N: usize>([Sink<'a, S>; N]);

impl<S: Simd, const N: usize> Sinks<'_, S, N> {
    #[inline(always)]
    pub(crate) fn get(&self, k: usize) -> [Vector<S>; N] {
        let mut values = [self.0[0].get(k); N];
        for line in 1..N {
            values[line] = self.0[line].get(k);
        }
        values
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, k: usize, values: [Vector<S>; N]) {
        for line in 0..N {
            self.0[line].set(k, values[line]);
        }
    }
}
