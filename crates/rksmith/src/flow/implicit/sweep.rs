//! The symmetric Gauss-Seidel sweeps: which pair is visited when.

use super::block::{HalfBlock, PairBlock, Precision, SingleBlock};
use super::line::{self, Visit};
use super::pairs::Pairs;
use super::{COUPLINGS, Coupling, Sweeper};
use crate::numeric::vector::{Octet, Packed, WithOctets, dispatch};
use crate::scheme::ImplicitKind;
use std::ops::Range;

/// About as much room as a core's own caches have.
const CACHED_BYTES: usize = 1_300_000;

/// The pairs from the nose or from the tail up to the middle. Steps count from that end.
struct Part<'a, B> {
    pairs: Pairs,
    from_nose: bool,
    count: usize,
    blocks: &'a [B],
    residuals: &'a [Packed],
    partial: &'a mut [Packed],
    changes: &'a mut [Packed],
    /// The changes in the pair beyond the last step, or before the first.
    beyond: &'a mut [Packed],
}

/// What is done in each pair.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    /// The first forward sweep, ahead of which all changes are still zero.
    First,
    Forward,
    Backward,
}

impl<B: PairBlock> Part<'_, B> {
    /// The place of a step's pair in this part's lists.
    #[inline(always)]
    fn place(&self, step: usize) -> usize {
        if self.from_nose {
            step
        } else {
            self.count - 1 - step
        }
    }

    fn changes_at(&self, step: usize) -> &[Packed] {
        &self.changes[self.place(step) * self.pairs.pitch()..][..self.pairs.pitch()]
    }

    /// Copies the changes in the other part's last pair, which is the neighbour of this part's last.
    fn copy_neighbour(&mut self, other: &Self) {
        self.beyond
            .copy_from_slice(other.changes_at(other.count - 1));
    }

    /// The two columns of the first pair are each other's neighbours at the nose, and at the seam of an O-mesh. This
    /// copies each one's changes to where the other reads them, and returns whether there are such neighbours.
    fn mirror_first_pair(&mut self) -> bool {
        let across = usize::from(self.from_nose && self.pairs.shape.ni % 2 == 1);
        let source = &self.changes[self.place(across) * self.pairs.pitch()..];
        self.beyond
            .iter_mut()
            .zip(source)
            .for_each(|(mirrored, change)| *mirrored = change.swapped());
        self.from_nose || self.pairs.closed
    }

    /// The blocks and vectors with which a step's pair is relaxed.
    #[inline(always)]
    fn visit(&mut self, step: usize, pass: Pass) -> Visit<'_, B> {
        let n = self.pairs.shape.nj;
        let pitch = self.pairs.pitch();
        let place = self.place(step);
        let blocks = &self.blocks[place * self.pairs.block_pitch()..];
        let list = |coupling: Coupling| &blocks[coupling as usize * n..][..n];
        let (lower, rest) = self.changes[..self.count * pitch].split_at_mut(place * pitch);
        let (changes, higher) = rest.split_at_mut(pitch);
        let lower = if lower.is_empty() {
            &*self.beyond
        } else {
            &lower[(place - 1) * pitch..]
        };
        let higher = if higher.is_empty() {
            &*self.beyond
        } else {
            &*higher
        };
        let towards_nose = (list(Coupling::Nose), &lower[..n]);
        let towards_tail = (list(Coupling::Tail), &higher[..n]);
        let pair = if self.from_nose {
            step
        } else {
            self.pairs.count - 1 - step
        };
        let is_large = self.pairs.count * n * COUPLINGS * size_of::<B>() > CACHED_BYTES;
        let runs_to_nose = self.from_nose == (pass == Pass::Backward);
        let direction = if runs_to_nose { -1 } else { 1 };
        let (previous, next) = if self.from_nose {
            (towards_nose, towards_tail)
        } else {
            (towards_tail, towards_nose)
        };
        Visit {
            inverse: list(Coupling::Inverse),
            previous,
            next,
            outer: list(Coupling::Outer),
            inner: list(Coupling::Inner),
            junction: (pair >= self.pairs.wake).then_some(&blocks[COUPLINGS * n]),
            residuals: &self.residuals[place * pitch..][..n],
            partial: &mut self.partial[place * pitch..][..n],
            changes: &mut changes[..n],
            ahead: if is_large {
                direction * self.pairs.block_pitch() as isize
            } else {
                0
            },
        }
    }
}

/// Steps of one part, or of both in lockstep: each line is a chain of dependent products, and the processor can work on
/// one while it waits for the other.
struct Steps<'a, 'b, B> {
    kind: ImplicitKind,
    pass: Pass,
    parts: (&'b mut Part<'a, B>, Option<&'b mut Part<'a, B>>),
    steps: Range<usize>,
}

impl<B: PairBlock> WithOctets for Steps<'_, '_, B> {
    #[inline(always)]
    fn run<O: Octet>(self, zero: O) {
        let Self {
            kind,
            pass,
            parts: (first, mut second),
            steps,
        } = self;
        for k in 0..steps.len() {
            let step = if pass == Pass::Backward {
                steps.end - 1 - k
            } else {
                steps.start + k
            };
            match &mut second {
                Some(second) => relax(
                    zero,
                    kind,
                    pass,
                    [first.visit(step, pass), second.visit(step, pass)],
                ),
                None => relax(zero, kind, pass, [first.visit(step, pass)]),
            }
        }
    }
}

/// Relaxes `N` pairs with the routine for this kind of scheme and this pass.
#[inline(always)]
fn relax<O: Octet, const N: usize>(
    zero: O,
    kind: ImplicitKind,
    pass: Pass,
    mut visits: [Visit<'_, impl PairBlock>; N],
) {
    match (kind, pass) {
        (ImplicitKind::Point, Pass::First) => {
            line::points_forward::<O, N, false>(zero, &mut visits)
        }
        (ImplicitKind::Point, Pass::Forward) => {
            line::points_forward::<O, N, true>(zero, &mut visits)
        }
        (ImplicitKind::Point, Pass::Backward) => line::points_backward(zero, &mut visits),
        (ImplicitKind::Line, Pass::First) => line::lines_forward::<O, N, false>(zero, &mut visits),
        (ImplicitKind::Line, Pass::Forward) => line::lines_forward::<O, N, true>(zero, &mut visits),
        (ImplicitKind::Line, Pass::Backward) => line::lines_backward(zero, &mut visits),
    }
}

/// How steps are run.
#[derive(Clone, Copy)]
struct Runner {
    kind: ImplicitKind,
    portable: bool,
    threaded: bool,
}

impl Runner {
    /// Runs steps of one part.
    fn one(self, part: &mut Part<'_, impl PairBlock>, pass: Pass, steps: Range<usize>) {
        dispatch(
            self.portable,
            Steps {
                kind: self.kind,
                pass,
                parts: (part, None),
                steps,
            },
        );
    }

    /// Runs the same steps of both parts.
    fn both<'a, B: PairBlock>(
        self,
        nose: &mut Part<'a, B>,
        tail: &mut Part<'a, B>,
        pass: Pass,
        steps: Range<usize>,
    ) {
        if self.threaded {
            let same = steps.clone();
            crate::flow::standby::join(
                || self.one(nose, pass, steps),
                || self.one(tail, pass, same),
            );
        } else {
            dispatch(
                self.portable,
                Steps {
                    kind: self.kind,
                    pass,
                    parts: (nose, Some(tail)),
                    steps,
                },
            );
        }
    }

    /// One symmetric sweep. The tail's part is as long as the nose's, or one pair longer.
    fn sweep<'a, B: PairBlock>(
        self,
        nose: &mut Part<'a, B>,
        tail: &mut Part<'a, B>,
        forward: Pass,
    ) {
        let count = nose.count;
        let extra = tail.count - nose.count;
        // After the first sweep, the first pairs have just been solved with all their neighbours.
        let start = usize::from(forward == Pass::Forward);
        if forward == Pass::First {
            nose.beyond.fill(Packed::default());
            tail.beyond.fill(Packed::default());
        } else {
            nose.copy_neighbour(tail);
            tail.copy_neighbour(nose);
        }
        self.both(nose, tail, forward, start..count);
        self.one(tail, forward, count..count + extra);
        // The nose's last pair is the middle one, at which the sweep turns.
        nose.copy_neighbour(tail);
        self.one(nose, Pass::Backward, count - 1..count);
        tail.copy_neighbour(nose);
        self.one(tail, Pass::Backward, count - 1..count + extra);
        self.both(nose, tail, Pass::Backward, 0..count - 1);
        // The sweep began without the coupling between the two columns of a first pair, so they are solved once more.
        for part in [nose, tail] {
            if part.mirror_first_pair() {
                self.one(part, Pass::Forward, 0..1);
            }
        }
    }
}

impl Sweeper {
    /// Turns `residuals` into `changes`.
    pub(super) fn sweep(&mut self) {
        match self.precision {
            Precision::Half => self.sweep_with::<HalfBlock>(),
            Precision::Single => self.sweep_with::<SingleBlock>(),
        }
    }

    fn sweep_with<B: PairBlock>(&mut self) {
        let blocks = B::all_in(&self.blocks);
        let pairs = self.pairs;
        let middle = pairs.count / 2;
        let at = middle * pairs.pitch();
        let partial = self.partial.split_at_mut(at);
        let changes = self.changes.split_at_mut(at);
        let beyond = self.scratch.split_at_mut(pairs.pitch());
        let mut nose = Part {
            pairs,
            from_nose: true,
            count: middle,
            blocks,
            residuals: &self.residuals,
            partial: partial.0,
            changes: changes.0,
            beyond: beyond.0,
        };
        let mut tail = Part {
            pairs,
            from_nose: false,
            count: pairs.count - middle,
            blocks: &blocks[middle * pairs.block_pitch()..],
            residuals: &self.residuals[at..],
            partial: partial.1,
            changes: changes.1,
            beyond: beyond.1,
        };
        let runner = Runner {
            kind: self.implicit.kind,
            portable: self.portable,
            threaded: pairs.shape.bands() > 1,
        };
        for sweep in 0..self.implicit.sweeps {
            let forward = if sweep == 0 {
                Pass::First
            } else {
                Pass::Forward
            };
            runner.sweep(&mut nose, &mut tail, forward);
        }
    }
}
