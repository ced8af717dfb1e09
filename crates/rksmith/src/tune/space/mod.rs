//! What a search may try: a solver's parameters, a scheme's coefficients, or both.
//!
//! Start with [`domain`], which makes them the points of one box. [`parameter`] gives the box its axes for a solver's
//! settings, and [`coordinates`] those for a scheme. [`rules`] has the constraints and conditions, each a `formula`.
//! [`screen`] estimates a scheme's stability limit, and [`starts`] designs
//! the first schemes to try.

pub(super) mod coordinates;
pub(super) mod domain;
mod formula;
pub(super) mod parameter;
pub(super) mod rules;
pub(super) mod screen;
pub(super) mod starts;
