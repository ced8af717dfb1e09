//! The arithmetic that single numbers and vectors share.

use std::ops::{Add, Div, Mul, Sub};

/// A number, or several that are treated alike. A formula that is written for this serves the plain and the tuned kernels.
pub(crate) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// A constant of the same type.
    fn constant(self, value: f64) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn max(self, other: Self) -> Self;
}

impl Real for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.abs()
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
}

/// A [`Real`] that can take either of two branches, lane by lane. Both are computed.
pub(crate) trait Branching: Real {
    fn if_negative(self, then: Self, otherwise: Self) -> Self;
    /// Whether any lane is above zero. If none is, a term that only such lanes need can be skipped.
    fn is_any_positive(self) -> bool;
}

impl Branching for f64 {
    #[inline(always)]
    fn if_negative(self, then: Self, otherwise: Self) -> Self {
        if self < 0.0 { then } else { otherwise }
    }

    #[inline(always)]
    fn is_any_positive(self) -> bool {
        self > 0.0
    }
}
