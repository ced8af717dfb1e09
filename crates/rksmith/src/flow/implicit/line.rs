//! Relaxing the cells of one pair of columns, point by point or as a line. Each function takes `N` pairs at once.

use super::block::PairBlock;
use crate::numeric::vector::{Octet, Packed};

const CACHE_LINE: usize = 64;

/// The blocks that couple a pair to a neighbouring one, and that one's changes.
pub(super) type Neighbour<'a, B> = (&'a [B], &'a [Packed]);

/// One pair, as a sweep from one end sees it. Each list runs from the far field inwards.
pub(super) struct Visit<'a, B> {
    pub(super) inverse: &'a [B],
    /// The pair that the forward sweep has just left, and the one that it goes to.
    pub(super) previous: Neighbour<'a, B>,
    pub(super) next: Neighbour<'a, B>,
    pub(super) outer: &'a [B],
    pub(super) inner: &'a [B],
    /// Joins the two columns at the wake cut.
    pub(super) junction: Option<&'a B>,
    pub(super) residuals: &'a [Packed],
    /// The terms of the forward sweep that the backward one needs again.
    pub(super) partial: &'a mut [Packed],
    pub(super) changes: &'a mut [Packed],
    /// How far away, in blocks, the pair that is visited next has its own; 0 if all blocks fit in the cache.
    pub(super) ahead: isize,
}

/// sum + block x, for both cells of a pair.
#[inline(always)]
fn add_product<O: Octet>(sum: O, block: &impl PairBlock, x: O) -> O {
    let [a, b, c, d] = x.spread();
    let [first, second, third, fourth] = block.columns(x);
    second.mul_add(b, first.mul_add(a, sum)) + fourth.mul_add(d, third * c)
}

#[inline(always)]
fn product<O: Octet>(block: &impl PairBlock, x: O) -> O {
    let [a, b, c, d] = x.spread();
    let [first, second, third, fourth] = block.columns(x);
    second.mul_add(b, first * a) + fourth.mul_add(d, third * c)
}

#[inline(always)]
fn add_neighbour<O: Octet>(
    sum: O,
    (blocks, changes): Neighbour<'_, impl PairBlock>,
    k: usize,
) -> O {
    add_product(sum, &blocks[k], sum.load(&changes[k]))
}

impl<B: PairBlock> Visit<'_, B> {
    /// Asks early for the next pair's block `k` of each list. The lists are too short for the processor to foresee them.
    #[inline(always)]
    fn prefetch<O: Octet, const N: usize>(&self, zero: O, lists: [&[B]; N], k: usize) {
        if self.ahead != 0 {
            for list in lists {
                let block = list
                    .as_ptr()
                    .wrapping_add(k)
                    .wrapping_offset(self.ahead)
                    .cast::<Packed>();
                for line in 0..size_of::<B>() / CACHE_LINE {
                    zero.prefetch(block.wrapping_byte_add(line * CACHE_LINE));
                }
            }
        }
    }

    /// The terms that are known when the forward sweep reaches a cell: its residual, and the previous pair's change.
    #[inline(always)]
    fn known<O: Octet>(&self, zero: O, k: usize) -> O {
        add_neighbour(
            product(&self.inverse[k], zero.load(&self.residuals[k])),
            self.previous,
            k,
        )
    }

    /// The change in the next cell inwards. Beyond the last, that is the other column's; at a wall its block is zero.
    #[inline(always)]
    fn inner_change<O: Octet>(&self, zero: O, k: usize) -> O {
        match self.changes.get(k + 1) {
            Some(inner) => zero.load(inner),
            None => zero.load(&self.changes[k]).swapped(),
        }
    }
}

/// Gauss-Seidel by points, inwards. `AHEAD` says whether the cells still to come hold changes from an earlier sweep.
#[inline(always)]
pub(super) fn points_forward<O: Octet, const N: usize, const AHEAD: bool>(
    zero: O,
    visits: &mut [Visit<'_, impl PairBlock>; N],
) {
    let mut outer = [zero; N];
    for k in 0..visits[0].changes.len() {
        for (visit, outer) in visits.iter_mut().zip(&mut outer) {
            *outer = add_product(visit.known(zero, k), &visit.outer[k], *outer);
            visit.partial[k] = outer.packed();
            if AHEAD {
                *outer = add_product(
                    add_neighbour(*outer, visit.next, k),
                    &visit.inner[k],
                    visit.inner_change(zero, k),
                );
            }
            visit.changes[k] = outer.packed();
        }
    }
}

/// Gauss-Seidel by points, outwards, from the terms that the forward sweep kept.
#[inline(always)]
pub(super) fn points_backward<O: Octet, const N: usize>(
    zero: O,
    visits: &mut [Visit<'_, impl PairBlock>; N],
) {
    let n = visits[0].changes.len();
    let mut inner = [zero; N];
    for (visit, inner) in visits.iter().zip(&mut inner) {
        *inner = visit.inner_change(zero, n - 1);
    }
    for k in (0..n).rev() {
        for (visit, inner) in visits.iter_mut().zip(&mut inner) {
            *inner = add_product(
                add_neighbour(zero.load(&visit.partial[k]), visit.next, k),
                &visit.inner[k],
                *inner,
            );
            visit.changes[k] = inner.packed();
        }
    }
}

/// Solves a line by Thomas's algorithm: elimination inwards, then substitution outwards.
#[inline(always)]
pub(super) fn lines_forward<O: Octet, const N: usize, const AHEAD: bool>(
    zero: O,
    visits: &mut [Visit<'_, impl PairBlock>; N],
) {
    let mut outer = [zero; N];
    for k in 0..visits[0].changes.len() {
        for (visit, outer) in visits.iter_mut().zip(&mut outer) {
            visit.prefetch(zero, [visit.inverse, visit.previous.0], k);
            let mut sum = visit.known(zero, k);
            visit.partial[k] = sum.packed();
            if AHEAD {
                sum = add_neighbour(sum, visit.next, k);
            }
            *outer = add_product(sum, &visit.outer[k], *outer);
            visit.changes[k] = outer.packed();
        }
    }
    substitute(zero, visits);
}

/// Solves a line again, from the terms that the forward sweep kept and the next pair's new changes.
#[inline(always)]
pub(super) fn lines_backward<O: Octet, const N: usize>(
    zero: O,
    visits: &mut [Visit<'_, impl PairBlock>; N],
) {
    let mut outer = [zero; N];
    for k in 0..visits[0].changes.len() {
        for (visit, outer) in visits.iter_mut().zip(&mut outer) {
            visit.prefetch(zero, [visit.next.0], k);
            *outer = add_product(
                add_neighbour(zero.load(&visit.partial[k]), visit.next, k),
                &visit.outer[k],
                *outer,
            );
            visit.changes[k] = outer.packed();
        }
    }
    substitute(zero, visits);
}

/// The back substitution of Thomas's algorithm, from the wall or the cut outwards.
#[inline(always)]
fn substitute<O: Octet, const N: usize>(zero: O, visits: &mut [Visit<'_, impl PairBlock>; N]) {
    let last = visits[0].changes.len() - 1;
    let mut inner = [zero; N];
    for (visit, inner) in visits.iter_mut().zip(&mut inner) {
        *inner = zero.load(&visit.changes[last]);
        if let Some(junction) = visit.junction {
            *inner = product(
                junction,
                add_product(*inner, &visit.inner[last], inner.swapped()),
            );
            visit.changes[last] = inner.packed();
        }
    }
    for k in (0..last).rev() {
        for (visit, inner) in visits.iter_mut().zip(&mut inner) {
            visit.prefetch(zero, [visit.outer, visit.inner], last - k);
            *inner = add_product(zero.load(&visit.changes[k]), &visit.inner[k], *inner);
            visit.changes[k] = inner.packed();
        }
    }
}
