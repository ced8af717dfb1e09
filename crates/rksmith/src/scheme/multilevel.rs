//! What a scheme needs beside its polynomials to go onto the levels of any hierarchy.

use super::cycle::{CoarseSolve, CycleKind, Krylov};
use crate::Result;
use crate::error::{require, require_within};
use crate::limits;

/// The estimate of a level's norm is from below. An upper end of its spectrum is this many times larger.
pub(crate) const NORM_MARGIN: f64 = 1.02;

/// The weights, the scales and the cycle of a scheme that was designed on a hierarchy.
///
/// The scheme's own polynomial is for an operator D^-1 A with the first of the `norms`, and that of its coarse levels for
/// one with the second. On any level of any hierarchy, the polynomial is rescaled to that level's norm.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Multilevel {
    /// The weight on the correction that the finest level gets, and on the one that any other gets.
    pub weights: [f64; 2],
    /// The levels of the deepest hierarchy that those were found on. On a deeper one, the second weight is moved towards 1,
    /// so that its product over the levels stays the same.
    pub levels: usize,
    /// The norm of D^-1 A on each level that was smoothed, finest first.
    pub norms: Vec<f64>,
    /// The rows in a block of D on each level. The last one repeats.
    pub block_sizes: Vec<usize>,
    /// V, W or F.
    pub cycle: CycleKind,
    /// The sweeps before the correction on each level. The last one repeats.
    pub pre: Vec<usize>,
    /// The sweeps after it.
    pub post: usize,
    /// What is done on the coarsest level.
    pub coarse_solve: CoarseSolve,
    /// The method round the cycle.
    pub krylov: Krylov,
}

impl Multilevel {
    /// One polynomial for every level of a V(1,1) cycle, with no weights.
    pub(crate) fn plain(norm: f64) -> Self {
        Self {
            weights: [1.0; 2],
            levels: 2,
            norms: vec![norm],
            block_sizes: vec![1],
            cycle: CycleKind::V,
            pre: vec![1],
            post: 1,
            coarse_solve: CoarseSolve::Direct,
            krylov: Krylov::None,
        }
    }

    /// The weight on the correction that a level gets in a hierarchy of so many `levels`, where 0 is the finest.
    pub(crate) fn weight(&self, level: usize, levels: usize) -> f64 {
        if level == 0 || levels <= self.levels {
            return self.weights[level.min(1)];
        }
        // Neither the finest level nor the last has the second weight.
        self.weights[1].powf((self.levels - 2) as f64 / (levels - 2) as f64)
    }

    pub(crate) fn has_weights(&self) -> bool {
        self.weights != [1.0; 2]
    }

    pub(super) fn validate(&self) -> Result<()> {
        let lists = [
            ("`norms`", self.norms.len()),
            ("`block_sizes`", self.block_sizes.len()),
            ("`pre`", self.pre.len()),
        ];
        for (name, length) in lists {
            limits::LEVELS.require(&format!("the length of {name}"), length as f64)?;
        }
        require_within("`levels`", self.levels, 2, limits::LEVELS.high as usize)?;
        for &weight in &self.weights {
            limits::WEIGHT.require("each of the `weights`", weight)?;
        }
        for &norm in &self.norms {
            limits::EIGENVALUE.require("each of the `norms`", norm)?;
        }
        for &size in &self.block_sizes {
            limits::BLOCK_SIZE.require("each of the `block_sizes`", size as f64)?;
        }
        for &sweeps in self.pre.iter().chain([&self.post]) {
            limits::SMOOTHING_STEPS.require("the number of sweeps", sweeps as f64)?;
        }
        require!(
            self.pre[0] + self.post > 0,
            "a cycle needs at least one pre- or post-smoothing"
        );
        Ok(())
    }
}

/// The smoother of one level of a hierarchy.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct LevelScheme {
    /// The polynomial's coefficients, for this level's own D^-1 A.
    pub gamma: Vec<f64>,
    /// The weight on the correction that this level gets.
    pub weight: f64,
    /// The norm of that D^-1 A.
    pub norm: f64,
}
