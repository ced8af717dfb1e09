//! Whether a hierarchy is symmetric. Random vectors tell that of functions as well as of matrices.

use super::level::{Level, Transfers};
use crate::Result;
use crate::numeric::block::{Block, PerVector};
use crate::numeric::generator;
use crate::numeric::map::Map;
use rand::RngExt;

/// The pairs of random vectors.
const SAMPLES: usize = 4;

/// Two inner products agree within this share of their usual size. Files of six digits stay below it, and one unsymmetric
/// row among a million does not.
const TOLERANCE: f64 = 2e-5;

/// Random vectors, scaled so that every row counts alike.
fn samples(level: &Level, stream: usize) -> Block {
    let mut random = generator(0, stream);
    Block::from_fn(level.operator.rows(), SAMPLES, |row, _| {
        random.random_range(-1.0..1.0) / level.divisor.size_in(row).sqrt()
    })
}

/// The inner products u . M v, and the size that such sums of random terms usually have.
fn products(u: &Block, map: &Map, v: &Block) -> Result<(PerVector, f64)> {
    let mut image = map.image(v)?;
    let squares: f64 = image.iter().zip(&**u).map(|(a, b)| (a * b).powi(2)).sum();
    Ok((image.dot(u), (squares / SAMPLES as f64).sqrt()))
}

fn agree((a, size): (PerVector, f64), factor: f64, b: PerVector) -> bool {
    a.iter()
        .zip(b)
        .all(|(a, b)| (a - factor * b).abs() <= TOLERANCE * size)
}

fn is_symmetric(level: &Level) -> Result<bool> {
    let [u, v] = [0, 1].map(|stream| samples(level, stream));
    let mirrored = products(&v, &level.operator, &u)?.0;
    Ok(agree(products(&u, &level.operator, &v)?, 1.0, mirrored))
}

/// Whether R is a positive multiple of P's transpose.
fn are_adjoint(transfers: &Transfers, [fine, coarse]: [&Level; 2]) -> Result<bool> {
    let (u, v) = (samples(fine, 0), samples(coarse, 1));
    let up = products(&u, &transfers.prolongation, &v)?;
    let down = products(&v, &transfers.restriction, &u)?.0;
    let factor = crate::numeric::dot(&up.0, &down) / crate::numeric::dot(&down, &down);
    Ok(factor > 0.0 && agree(up, factor, down))
}

/// The first thing that keeps the levels from being symmetric, in words.
pub(super) fn asymmetry(levels: &[Level]) -> Result<Option<String>> {
    for (index, level) in levels.iter().enumerate() {
        if !is_symmetric(level)? {
            return Ok(Some(format!(
                "level {index}: the operator is not symmetric"
            )));
        }
        if let Some(transfers) = &level.transfers
            && !are_adjoint(transfers, [level, &levels[index + 1]])?
        {
            return Ok(Some(format!(
                "level {index}: the restriction is no multiple of the prolongation's transpose"
            )));
        }
    }
    Ok(None)
}
