//! Linear maps that are applied to blocks of vectors: sparse matrices, and functions.

use super::block::{Block, Part, PerVector, Plan, ZEROS, pass, with_width};
use super::sliced::{SLICE_ROWS, Sliced};
use super::sparse::Sparse;
use crate::Result;
use std::sync::{Arc, OnceLock};

/// Applies a map to the block in its first argument, whose width is the second, and writes the result to the third.
pub(crate) type Function = Arc<dyn Fn(&[f64], usize, &mut [f64]) -> Result<()> + Send + Sync>;

/// A matrix, and the form in which it is multiplied once that is first needed.
pub(crate) struct Entries {
    by_rows: Sparse,
    sliced: OnceLock<Sliced>,
}

/// A linear map. It is cheap to clone.
#[derive(Clone)]
pub(crate) enum Map {
    Matrix(Arc<Entries>),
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
        Self::Matrix(Arc::new(Entries {
            by_rows: matrix,
            sliced: OnceLock::new(),
        }))
    }
}

impl Map {
    /// The rows and the columns.
    pub(crate) fn shape(&self) -> [usize; 2] {
        match self {
            Self::Matrix(matrix) => [matrix.by_rows.rows(), matrix.by_rows.columns()],
            Self::Function { shape, .. } => *shape,
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.shape()[0]
    }

    pub(crate) fn matrix(&self) -> Option<&Sparse> {
        match self {
            Self::Matrix(matrix) => Some(&matrix.by_rows),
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
                let sliced = matrix.sliced.get_or_init(|| Sliced::new(&matrix.by_rows));
                let plan = Plan::new(matrix.by_rows.entry_count(), together * SLICE_ROWS);
                pass(plan, out, other, &|part| {
                    let first = part.range.start / width;
                    with_width!(width, WIDTH => sliced.multiply::<WIDTH>(first, x, part.out));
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
            Self::Matrix(matrix) => Some(matrix.by_rows.transposed()?.into()),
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
