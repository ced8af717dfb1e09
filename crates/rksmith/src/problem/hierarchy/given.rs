//! A hierarchy as a user gives it.

use crate::error::{invalid, require};
use crate::numeric::largest;
use crate::numeric::map::{Function, Map};
use crate::problem::matrix::{MAX_MATRIX_SIZE, SparseMatrix};
use crate::scheme::Diagonal;
use crate::{Error, Result};
use std::sync::Arc;

/// The largest relative change of a state in a central difference. It is about the cube root of the round-off, which
/// balances that against the curvature.
const DIFFERENCE_STEP: f64 = 6e-6;

/// In choosing that step, an entry of the state counts as at least this share of the largest.
const LEAST_STATE_SHARE: f64 = 0.01;

/// A function may overflow on larger inputs than this, which only a diverging cycle gives it.
const MAX_TAME_INPUT: f64 = 1e100;

#[derive(Clone)]
enum Source {
    Entries(Arc<SparseMatrix>),
    Function {
        shape: [usize; 2],
        apply: Function,
        transpose: Option<Function>,
    },
}

/// An operator or a transfer: a [`SparseMatrix`], or a function that applies one.
#[derive(Clone)]
pub struct LinearMap(Source);

impl std::fmt::Debug for LinearMap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "LinearMap{:?}", self.shape())
    }
}

impl From<SparseMatrix> for LinearMap {
    fn from(matrix: SparseMatrix) -> Self {
        Arc::new(matrix).into()
    }
}

impl From<Arc<SparseMatrix>> for LinearMap {
    fn from(matrix: Arc<SparseMatrix>) -> Self {
        Self(Source::Entries(matrix))
    }
}

impl LinearMap {
    /// A map of so many rows and columns that has no entries.
    ///
    /// `apply(x, vectors, out)` sets `out` to the images of several vectors at once. Both slices hold the first entry of
    /// every vector, then the second, and so on. It is called from one thread at a time, and its error ends the job.
    pub fn from_function(
        shape: [usize; 2],
        apply: impl Fn(&[f64], usize, &mut [f64]) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self(Source::Function {
            shape,
            apply: Arc::new(apply),
            transpose: None,
        })
    }

    /// Gives a function its transpose, which makes a design several times faster. A matrix has its own, and stays as it is.
    pub fn with_transpose(
        mut self,
        apply: impl Fn(&[f64], usize, &mut [f64]) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        if let Source::Function { transpose, .. } = &mut self.0 {
            *transpose = Some(Arc::new(apply));
        }
        self
    }

    /// The Jacobian of a nonlinear residual at a state, by central differences. `residual(u, out)` sets `out` to R(u).
    ///
    /// `scales` has a typical size for each unknown, of which a difference changes a few millionths. By default that is the
    /// state's own, or 1% of the largest if that is more. Give it if the unknowns have very different units.
    pub fn linearised(
        state: Vec<f64>,
        scales: Option<Vec<f64>>,
        residual: impl Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'static,
    ) -> Result<Self> {
        require!(
            state.iter().all(|entry| entry.is_finite()),
            "the state at which a residual is linearised must be finite"
        );
        let scales = scales.unwrap_or_else(|| usual_scales(&state));
        require!(
            scales.len() == state.len()
                && scales.iter().all(|&scale| scale.is_normal() && scale > 0.0),
            "a residual needs a positive scale for each of its {} unknowns",
            state.len()
        );
        let shape = [state.len(); 2];
        Ok(Self::from_function(shape, move |x, width, out| {
            for vector in 0..width {
                let direction = Vec::from_iter(x.iter().skip(vector).step_by(width).copied());
                let image = derivative(&residual, [&state, &scales], &direction)?;
                let places = out.iter_mut().skip(vector).step_by(width);
                places.zip(image).for_each(|(place, entry)| *place = entry);
            }
            Ok(())
        }))
    }

    pub(super) fn shape(&self) -> [usize; 2] {
        match &self.0 {
            Source::Entries(matrix) => matrix.shape(),
            Source::Function { shape, .. } => *shape,
        }
    }

    fn is_function(&self) -> bool {
        matches!(self.0, Source::Function { .. })
    }

    /// The map as the cycle applies it. `name` says in messages which one it is, as in "level 1: the operator".
    pub(super) fn checked(&self, name: &str) -> Result<Map> {
        match &self.0 {
            Source::Entries(matrix) => {
                let real = matrix.real()?;
                Ok(real
                    .ok_or_else(|| invalid!("{name} is complex; a hierarchy must be real"))?
                    .into())
            }
            Source::Function {
                shape,
                apply,
                transpose,
            } => {
                require!(
                    shape
                        .iter()
                        .all(|size| (1..=MAX_MATRIX_SIZE).contains(size)),
                    "{name} is {} x {}; a side must be from 1 to {MAX_MATRIX_SIZE}",
                    shape[0],
                    shape[1]
                );
                Ok(Map::Function {
                    shape: *shape,
                    apply: watched(apply, name.into()),
                    transpose: transpose
                        .as_ref()
                        .map(|apply| watched(apply, format!("{name}'s transpose"))),
                })
            }
        }
    }
}

fn usual_scales(state: &[f64]) -> Vec<f64> {
    let floor = LEAST_STATE_SHARE * largest(state.iter().map(|entry| entry.abs()));
    let floor = if floor.is_normal() { floor } else { 1.0 };
    state.iter().map(|entry| entry.abs().max(floor)).collect()
}

/// The derivative of a residual in one direction.
fn derivative(
    residual: &impl Fn(&[f64], &mut [f64]) -> Result<()>,
    [state, scales]: [&[f64]; 2],
    direction: &[f64],
) -> Result<Vec<f64>> {
    let change = largest(
        direction
            .iter()
            .zip(scales)
            .map(|(change, scale)| change.abs() / scale),
    );
    let step = DIFFERENCE_STEP / change;
    if !step.is_normal() {
        // The direction is zero, or has overflowed, and so is its image.
        return Ok(direction.to_vec());
    }
    let at = |step: f64| {
        let moved = state
            .iter()
            .zip(direction)
            .map(|(entry, change)| entry + step * change);
        let mut values = vec![0.0; state.len()];
        residual(&Vec::from_iter(moved), &mut values)?;
        match values.iter().position(|value| !value.is_finite()) {
            None => Ok(values),
            Some(row) => Err(invalid!(
                "the residual gave {} in row {} close to its state. If some unknowns are far smaller than others, give \
                 their scales",
                values[row],
                row + 1
            )),
        }
    };
    let pairs = at(step)?.into_iter().zip(at(-step)?);
    Ok(pairs
        .map(|(ahead, behind)| (ahead - behind) / (2.0 * step))
        .collect())
}

/// A user's function, with its name on its errors, and an error in place of NaN.
fn watched(apply: &Function, name: String) -> Function {
    let apply = apply.clone();
    Arc::new(move |x, width, out| {
        match apply(x, width, out) {
            Ok(()) => {}
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) => return Err(invalid!("{name} failed: {error}")),
        }
        match out.iter().position(|entry| !entry.is_finite()) {
            Some(place) if x.iter().all(|entry| entry.abs() < MAX_TAME_INPUT) => Err(invalid!(
                "{name} gave {} in row {} for a finite input",
                out[place],
                place / width + 1
            )),
            _ => Ok(()),
        }
    })
}

/// One level of a [`Hierarchy`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HierarchyLevel {
    /// Its A. The finest level needs one. Default: the Galerkin product R A P of the level above.
    pub operator: Option<LinearMap>,
    /// The P from the next level to this one. Every level but the last needs one.
    pub prolongation: Option<LinearMap>,
    /// The R from this level to the next. Default: the transpose of P.
    pub restriction: Option<LinearMap>,
    /// A matrix from which D is taken in place of A, such as the inverse of a local time step.
    pub diagonal: Option<Arc<SparseMatrix>>,
    /// The rows in a block of D under block-Jacobi.
    pub block_size: Option<usize>,
}

/// The operators and transfers of a multigrid solver.
///
/// ```
/// use rksmith::problem::{Hierarchy, SparseMatrix};
/// use rksmith::study::{self, Context, DesignRequest};
///
/// // Upwind advection on 256 cells, of which each level merges two.
/// let mut operator = SparseMatrix::new(256)?;
/// for cell in 0..256 {
///     operator.add(cell, cell, 1.0.into())?;
///     if cell > 0 {
///         operator.add(cell, cell - 1, (-1.0).into())?;
///     }
/// }
/// let mut hierarchy = Hierarchy::new(operator);
/// for cells in [256, 128, 64] {
///     let mut prolongation = SparseMatrix::rectangular(cells, cells / 2)?;
///     (0..cells).try_for_each(|cell| prolongation.add(cell, cell / 2, 1.0.into()))?;
///     hierarchy = hierarchy.with_prolongation(prolongation);
/// }
/// let best = study::design(&DesignRequest::new(hierarchy, 2), &Context::default())?;
/// assert!(best.rival.unwrap().gain >= 1.0);
/// # Ok::<(), rksmith::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hierarchy {
    /// The levels, finest first.
    pub levels: Vec<HierarchyLevel>,
    /// Vectors that the finest operator maps to zero. A constant one is found without being given.
    pub null_space: Vec<Vec<f64>>,
}

impl Hierarchy {
    /// The finest level alone.
    pub fn new(operator: impl Into<LinearMap>) -> Self {
        let finest = HierarchyLevel {
            operator: Some(operator.into()),
            ..HierarchyLevel::default()
        };
        Self {
            levels: vec![finest],
            null_space: Vec::new(),
        }
    }

    /// Adds a Galerkin level below the last. Change [`Self::levels`] for any other kind.
    pub fn with_prolongation(mut self, prolongation: impl Into<LinearMap>) -> Self {
        if let Some(last) = self.levels.last_mut() {
            last.prolongation = Some(prolongation.into());
        }
        self.levels.push(HierarchyLevel::default());
        self
    }

    /// Block-Jacobi if blocks are given, and otherwise Jacobi. A solver that gives a function without a diagonal has none
    /// to divide by.
    pub(super) fn usual_preconditioner(&self, block_sizes: &[usize]) -> Diagonal {
        let has_blocks =
            |level: &HierarchyLevel| level.diagonal.is_some() && level.block_size > Some(1);
        let lacks_diagonal = |level: &HierarchyLevel| {
            level.diagonal.is_none() && level.operator.as_ref().is_some_and(LinearMap::is_function)
        };
        if !block_sizes.is_empty() || self.levels.iter().any(has_blocks) {
            Diagonal::BlockJacobi
        } else if self.levels.first().is_some_and(lacks_diagonal) {
            Diagonal::None
        } else {
            Diagonal::Jacobi
        }
    }
}
