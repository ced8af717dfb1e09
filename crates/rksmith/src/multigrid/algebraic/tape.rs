//! What a reverse pass needs of the forward one, and what it finds.

use crate::numeric::block::{Block, PerVector};

/// Blocks of one level, which are read back in the opposite order. Their memory is kept for the next run.
#[derive(Default)]
pub(super) struct Tape {
    blocks: Vec<Block>,
    used: usize,
}

impl Tape {
    /// The next block to write, which has the shape of `like`.
    pub(super) fn push(&mut self, like: &Block) -> &mut Block {
        if self.used == self.blocks.len() {
            self.blocks.push(like.zeros_like());
        }
        self.used += 1;
        &mut self.blocks[self.used - 1]
    }

    pub(super) fn pop(&mut self) -> &Block {
        self.used -= 1;
        &self.blocks[self.used]
    }

    pub(super) fn rewind(&mut self) {
        self.used = 0;
    }
}

/// The derivatives of a figure by the coefficients of one level's smoother.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sensitivity {
    /// By each coefficient of its polynomial step.
    pub(crate) coefficients: Vec<PerVector>,
    /// By the logarithm of its weight.
    pub(crate) log_weight: PerVector,
}

/// The tape and the derivatives of one level.
#[derive(Default)]
pub(super) struct Trace {
    pub(super) tape: Tape,
    pub(super) sensitivity: Sensitivity,
}

/// How a cycle is run.
pub(super) enum Direction<'a> {
    Plain,
    /// It keeps each residual that a step starts from, and each coarse correction, in the trace of its level.
    Recording(&'a mut [Trace]),
    /// On the transposed levels, and in the opposite order. It takes those back, and adds up the derivatives.
    Reverse(&'a mut [Trace]),
}
