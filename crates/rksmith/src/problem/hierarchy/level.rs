//! One level, as a cycle applies it.

use super::divisor::Divisor;
use crate::Result;
use crate::numeric::block::{Block, ZEROS};
use crate::numeric::map::Map;
use std::sync::Arc;

/// The maps between a level and the next coarser one.
#[derive(Clone, Debug)]
pub(crate) struct Transfers {
    pub(crate) prolongation: Map,
    pub(crate) restriction: Map,
}

impl Transfers {
    /// R A P.
    pub(crate) fn galerkin(&self, operator: &Map) -> Result<Map> {
        self.restriction.after(&operator.after(&self.prolongation)?)
    }
}

/// A level's A, its D, and its transfers unless it is the last. It is cheap to clone.
#[derive(Clone, Debug)]
pub(crate) struct Level {
    pub(crate) operator: Map,
    pub(crate) divisor: Arc<Divisor>,
    pub(crate) transfers: Option<Transfers>,
}

impl Level {
    /// A level whose D is the identity.
    pub(crate) fn unscaled(operator: Map, transfers: Option<Transfers>) -> Self {
        Self {
            operator,
            divisor: Arc::new(Divisor::Uniform(1.0)),
            transfers,
        }
    }

    /// Sets `out` to D^-1 A x.
    pub(crate) fn apply_scaled(&self, x: &Block, out: &mut Block) -> Result<()> {
        let divisor = &self.divisor;
        self.operator
            .apply_then(x, (out, None), divisor.block_size(), &|part| {
                divisor.divide(part.range.start, x.width(), part.out);
                ZEROS
            })
            .map(drop)
    }

    /// The level of the transposed cycle, on which P and R change places. `None` if a function has no transpose.
    pub(crate) fn transposed(&self, is_symmetric: bool) -> Result<Option<Self>> {
        let operator = match is_symmetric {
            true => Some(self.operator.clone()),
            false => self.operator.transposed()?,
        };
        let Some(operator) = operator else {
            return Ok(None);
        };
        let mut level = Self {
            operator,
            divisor: self
                .divisor
                .transposed()
                .map_or(self.divisor.clone(), Arc::new),
            transfers: None,
        };
        if let Some(own) = &self.transfers {
            let both = own
                .restriction
                .transposed()?
                .zip(own.prolongation.transposed()?);
            let Some((prolongation, restriction)) = both else {
                return Ok(None);
            };
            level.transfers = Some(Transfers {
                prolongation,
                restriction,
            });
        }
        Ok(Some(level))
    }
}
