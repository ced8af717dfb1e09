//! Linear maps that are applied to blocks of vectors: sparse matrices, and functions.

use super::block::{Block, Part, PerVector, Plan, ZEROS, pass, with_width};
use super::sparse::Sparse;
use crate::Result;
use std::sync::Arc;

/// Applies a map to the block in its first argument, whose width is the second, and writes the result to the third.
pub(crate) type Function = Arc<dyn Fn(&[f64], usize, &mut [f64]) -> Result<()> + Send + Sync>;

/// A linear map. It is cheap to clone.
#[derive(Clone)]
pub(crate) enum Map {
    Matrix(Arc<Sparse>),
    Function {
        shape: [usize; 2],
        apply: Function,
        transpose: Option<Function>,
    },
}

impl std::fmt::Debug for Map {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Map{:?}", self.shape())
    }
}

impl From<Sparse> for Map {
    fn from(matrix: Sparse) -> Self {
        Self::Matrix(Arc::new(matrix))
    }
}

/// Multiplies `x` by as many rows of a matrix as `out` holds, from the row `first` on.
#[inline(always)]
fn multiply<const WIDTH: usize>(matrix: &Sparse, first: usize, x: &[f64], out: &mut [f64]) {
    let x = x.as_chunks::<WIDTH>().0;
    let (starts, columns, values) = matrix.compressed();
    let outs = out.as_chunks_mut::<WIDTH>().0;
    for (out, ends) in outs.iter_mut().zip(starts[first..].windows(2)) {
        let row = ends[0] as usize..ends[1] as usize;
        let mut sums = [0.0; WIDTH];
        for (&column, &value) in columns[row.clone()].iter().zip(&values[row]) {
            let x = &x[column as usize];
            for i in 0..WIDTH {
                sums[i] += value * x[i];
            }
        }
        *out = sums;
    }
}

impl Map {
    /// The rows and the columns.
    pub(crate) fn shape(&self) -> [usize; 2] {
        match self {
            Self::Matrix(matrix) => [matrix.rows(), matrix.columns()],
            Self::Function { shape, .. } => *shape,
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.shape()[0]
    }

    pub(crate) fn matrix(&self) -> Option<&Sparse> {
        match self {
            Self::Matrix(matrix) => Some(matrix),
            Self::Function { .. } => None,
        }
    }

    /// Sets `out` to the image of `x`, and hands each part to `finish` while it is in the cache. Parts keep groups of
    /// `together` rows whole. Returns the sums of the [`pass`].
    pub(crate) fn apply_then(
        &self,
        x: &Block,
        (out, other): (&mut Block, Option<&mut Block>),
        together: usize,
        finish: &(dyn Fn(Part<'_>) -> PerVector + Sync),
    ) -> Result<PerVector> {
        let width = x.width();
        Ok(match self {
            Self::Matrix(matrix) => {
                let plan = Plan::new(matrix.entry_count(), together);
                pass(plan, out, other, &|part| {
                    let first = part.range.start / width;
                    with_width!(width, WIDTH => multiply::<WIDTH>(matrix, first, x, part.out));
                    finish(part)
                })
            }
            Self::Function { apply, .. } => {
                apply(x, width, out)?;
                pass(Plan::new(out.rows(), together), out, other, finish)
            }
        })
    }

    /// Sets `out` to the image of `x`.
    pub(crate) fn apply(&self, x: &Block, out: &mut Block) -> Result<()> {
        self.apply_then(x, (out, None), 1, &|_| ZEROS).map(drop)
    }

    /// The image of `x`, as a new block.
    pub(crate) fn image(&self, x: &Block) -> Result<Block> {
        let mut out = Block::zeros(self.rows(), x.width());
        self.apply(x, &mut out).map(|()| out)
    }

    /// `None` for a function that has no transpose.
    pub(crate) fn transposed(&self) -> Result<Option<Self>> {
        Ok(match self {
            Self::Matrix(matrix) => Some(matrix.transposed()?.into()),
            Self::Function {
                shape,
                apply,
                transpose,
            } => transpose.clone().map(|transpose| Self::Function {
                shape: [shape[1], shape[0]],
                apply: transpose,
                transpose: Some(apply.clone()),
            }),
        })
    }

    /// The map that applies `first`, and then this one.
    pub(crate) fn after(&self, first: &Self) -> Result<Self> {
        if let (Some(own), Some(first)) = (self.matrix(), first.matrix()) {
            return Ok(own.times(first)?.into());
        }
        let transposes = self.transposed()?.zip(first.transposed()?);
        Ok(Self::Function {
            shape: [self.rows(), first.shape()[1]],
            apply: in_turn(first.clone(), self.clone()),
            transpose: transposes.map(|(own, first)| in_turn(own, first)),
        })
    }
}

fn in_turn(first: Map, second: Map) -> Function {
    Arc::new(move |x, width, out| {
        let mut block = Block::zeros(x.len() / width, width);
        block.copy_from_slice(x);
        out.copy_from_slice(&second.image(&first.image(&block)?)?);
        Ok(())
    })
}
