//! The one vector layer. All of it goes through `pulp`, which picks the instructions when the program runs.
//!
//! | Type | Holds | For |
//! |---|---|---|
//! | [`Vector`] | As many doubles as a register has room for | Loops along a row, whose lanes never meet |
//! | [`Lanes`] | Four doubles | Sums across lanes, whose bits would otherwise depend on the processor |
//! | [`Octet`] | Eight singles | Two 4 x 4 matrices side by side |
//!
//! Nothing is reordered, and nothing fused unless the code asks for it, so every instruction set gives the same bits. Code gets the wider instructions only if
//! it is inlined into the call that is dispatched, so all of it is `#[inline(always)]`.
//!
//! Start with `vectorised!` below, which dispatches, and with [`Real`], for which the formulas are written.

mod lanes;
mod octet;
mod real;
mod wide;

pub(crate) use lanes::{ComplexLanes, Lanes, WIDTH};
pub(crate) use octet::{Octet, Packed, WithOctets, dispatch};
pub(crate) use real::{Branching, Real};
pub(crate) use wide::{MAX_LANES, Sink, Source, Sources, Span, Vector};

/// Makes a closure one that is only called once. Any other is called through a shim, which need not be inlined.
#[inline(always)]
pub(crate) fn once<T, F: FnOnce() -> T>(work: F) -> F {
    work
}

/// Evaluates an expression, and all that is inlined into it, with the widest instructions at hand.
macro_rules! vectorised {
    ($work:expr) => {
        pulp::Arch::new().dispatch($crate::numeric::vector::once(
            #[inline(always)]
            || $work,
        ))
    };
}

pub(crate) use vectorised;
