//! The symbol of the sweeps in an RK/implicit stage.
//!
//! Split the symbol of M = 1 + eta cfl J into D + L + U in the order of the sweep; for lines, D holds the whole line. One
//! symmetric Gauss-Seidel sweep from zero applies S = (D + U)^-1 D (D + L)^-1 in place of M^-1, and each further one
//! applies S to what is left. The order is lexicographic: towards higher indices, then back. Birken, Bull and Jameson
//! analyse it so in "Preconditioned smoothers for the full approximation scheme for the RANS equations" (2019).

use super::amplification::Algebra;
use crate::Scheme;
use crate::numeric::C64;
use crate::numeric::mat3::Mat3;
use crate::problem::{ImplicitStencil, Upwind};
use std::ops::Mul;

pub(super) trait Invertible: Algebra + Mul<C64, Output = Self> {
    fn inverted(&self) -> Self;
}

impl Invertible for C64 {
    fn inverted(&self) -> Self {
        self.inv()
    }
}

impl Invertible for Mat3 {
    fn inverted(&self) -> Self {
        self.inverse()
    }
}

/// The coefficients of M, which may be numbers or matrices, and how it is swept.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sweeps<T> {
    pub(super) centre: T,
    pub(super) before: [T; 2],
    pub(super) after: [T; 2],
    /// The axis whose lines are solved at once, if any.
    pub(super) line: Option<usize>,
    pub(super) count: usize,
}

impl<T: Invertible> Sweeps<T> {
    /// What stands for M^-1 on a mode.
    pub(super) fn symbol(&self, theta: [f64; 2]) -> T {
        let zero = self.centre * 0.0;
        let (mut diagonal, mut lower, mut upper) = (self.centre, zero, zero);
        for axis in 0..2 {
            let shift = C64::cis(theta[axis]);
            let (before, after) = (self.before[axis] * shift.conj(), self.after[axis] * shift);
            if self.line == Some(axis) {
                diagonal = diagonal + before + after;
            } else {
                lower = lower + before;
                upper = upper + after;
            }
        }
        let sweep = (diagonal + upper).inverted() * diagonal * (diagonal + lower).inverted();
        let whole = diagonal + lower + upper;
        (1..self.count).fold(sweep, |known, _| known + sweep * (T::ONE + whole * known * -1.0))
    }
}

impl Sweeps<C64> {
    /// Those of a scheme on a scalar problem, at `scale` times its CFL number. `None` for an explicit scheme.
    pub(super) fn scalar(upwind: &Upwind, scheme: &Scheme, scale: f64) -> Option<Self> {
        let implicit = scheme.implicit()?;
        let ImplicitStencil { centre, before, after, line } = upwind.stencil(implicit, scale * scheme.cfl());
        Some(Self {
            centre: centre.into(),
            before: before.map(C64::from),
            after: after.map(C64::from),
            line,
            count: implicit.sweeps,
        })
    }
}
