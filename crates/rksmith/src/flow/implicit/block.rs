//! How the 4 x 4 blocks of a pair of cells are stored.
//!
//! A sweep waits for its blocks to arrive from memory, so they are kept in as few bits as will do.

use crate::numeric::vector::{Octet, Packed};

/// The numbers in a stored block.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Precision {
    /// 16 bits each, in a [`HalfBlock`].
    Half,
    /// 32 bits each, in a [`SingleBlock`].
    Single,
}

impl Precision {
    /// The vectors that a block takes.
    pub(super) fn width(self) -> usize {
        match self {
            Self::Half => 2,
            Self::Single => 4,
        }
    }
}

/// A column in each vector.
pub(super) type SingleBlock = [Packed; 4];
/// Two columns in each vector.
pub(super) type HalfBlock = [Packed; 2];

/// A 4 x 4 matrix for each cell of a pair.
pub(super) trait PairBlock: Sized + Sync {
    /// The blocks that lie one after another in these vectors.
    fn all_in(vectors: &[Packed]) -> &[Self];
    fn columns<O: Octet>(&self, zero: O) -> [O; 4];
}

impl PairBlock for SingleBlock {
    fn all_in(vectors: &[Packed]) -> &[Self] {
        vectors.as_chunks().0
    }

    #[inline(always)]
    fn columns<O: Octet>(&self, zero: O) -> [O; 4] {
        let [a, b, c, d] = self;
        [zero.load(a), zero.load(b), zero.load(c), zero.load(d)]
    }
}

impl PairBlock for HalfBlock {
    fn all_in(vectors: &[Packed]) -> &[Self] {
        vectors.as_chunks().0
    }

    #[inline(always)]
    fn columns<O: Octet>(&self, zero: O) -> [O; 4] {
        let [a, b] = zero.load(&self[0]).unhalved();
        let [c, d] = zero.load(&self[1]).unhalved();
        [a, b, c, d]
    }
}
