//! The scale of a level, to which its polynomial is fitted.
//!
//! The largest eigenvalue would not do: upwind operators are triangular, with every eigenvalue of D^-1 A at 1, yet behave
//! as if they reached 2. So the scale is the norm of D^-1 A, in the inner product with the weights |D_ii|. For a symmetric
//! operator under Jacobi that is the largest eigenvalue. It is estimated from below, as the largest singular value of
//! Arnoldi's Hessenberg matrix, which needs no transpose.
//!
//! The exports compute the same number from the same start, so a change here must be made in their templates too, and
//! would rescale every stored design.

use super::level::Level;
use crate::Result;
use crate::error::{invalid, require};
use crate::limits;
use crate::numeric::C64;
use crate::numeric::arnoldi::Arnoldi;
use crate::numeric::block::{Block, ZEROS};

/// With so many steps, an eigenvalue 3% beyond the others is found among a million.
const STEPS: usize = 20;

/// The prime and the multiplier of Park and Miller's generator.
const PRIME: u64 = 2_147_483_647;
const MULTIPLIER: u64 = 48_271;

/// What is known of a level's D^-1 A.
#[derive(Clone, Debug)]
pub(crate) struct LevelSpectrum {
    pub(crate) norm: f64,
    /// They outline its spectrum or, if it is far from normal, the region in which it acts as if it had eigenvalues.
    pub(crate) ritz_values: Vec<C64>,
}

/// An entry of the start. Cubes modulo a prime hold every frequency, and any language computes them without overflow.
fn start(row: usize) -> f64 {
    let base = MULTIPLIER * (row as u64 + 1) % PRIME;
    (base * base % PRIME * base % PRIME) as f64 / PRIME as f64 - 0.5
}

impl LevelSpectrum {
    pub(super) fn of(level: &Level) -> Result<Self> {
        let rows = level.operator.rows();
        let roots = Vec::from_iter((0..rows).map(|row| level.divisor.size_in(row).sqrt()));
        let mut unweighted = Block::from_fn(rows, 1, |row, _| start(row));
        let mut arnoldi = Arnoldi::careful();
        arnoldi.start(&unweighted);
        for _ in 0..STEPS.min(rows) {
            arnoldi.step(&mut |x, out| {
                unweighted.update(&|part| {
                    part.out
                        .iter_mut()
                        .zip(part.range)
                        .for_each(|(entry, row)| *entry = x[row] / roots[row]);
                    ZEROS
                });
                level.apply_scaled(&unweighted, out)?;
                out.iter_mut()
                    .zip(&roots)
                    .for_each(|(entry, root)| *entry *= root);
                Ok(())
            })?;
        }
        let overflow = || {
            invalid!("the operator's entries span so many magnitudes that applying it overflows")
        };
        let ritz_values = arnoldi.ritz_values(0).ok_or_else(overflow)?;
        let norm = arnoldi
            .hessenberg(0)
            .singular_values()
            .map_err(|_| overflow())?[0];
        require!(norm > 0.0, "the operator is zero");
        limits::EIGENVALUE.require("the norm of the operator", norm)?;
        Ok(Self { norm, ritz_values })
    }

    /// Whether the Ritz values lie mostly to the left.
    pub(super) fn is_negative(&self) -> bool {
        self.ritz_values.iter().map(|value| value.re).sum::<f64>() < 0.0
    }

    /// The Ritz values as shares of the norm.
    pub(crate) fn shares(&self) -> impl Iterator<Item = C64> + '_ {
        self.ritz_values.iter().map(|value| value / self.norm)
    }
}
