//! A smoother on the levels of a hierarchy: its coefficients there, its work, and the right-hand sides it is tried on.

use super::relaxation::{LevelSmoother, Relaxation};
use crate::error::{invalid, require};
use crate::numeric::block::{Block, MAX_WIDTH};
use crate::numeric::generator;
use crate::problem::{Cycle, HierarchyProblem, Krylov};
use crate::scheme::{Diagonal, LevelScheme};
use crate::{Result, Scheme, Smoother};
use rand::RngExt;

/// A random right-hand side.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub(crate) seed: u64,
    pub(crate) stream: usize,
    /// Its entries lie within 1 of this. A mean of 1 makes it mostly smooth, as a load or a source is.
    pub(crate) mean: f64,
}

impl Sample {
    /// The one whose cycles are reported. No design is fitted to it.
    pub(crate) fn reported(seed: u64) -> Self {
        Self {
            seed,
            stream: 0,
            mean: 0.0,
        }
    }

    /// The vector, within the range of the finest operator.
    pub(crate) fn on(self, problem: &HierarchyProblem) -> Result<Vec<f64>> {
        let mut random = generator(self.seed, self.stream);
        let rows = problem.rows()[0];
        let mut side = Block::from_fn(rows, 1, |_, _| self.mean + random.random_range(-1.0..1.0));
        if problem.null_space().is_two_sided() {
            problem.null_space().remove_from(&mut side);
        } else {
            side = problem.levels()[0].operator.image(&side)?;
        }
        Ok(side.to_vec())
    }
}

/// The factor on the CFL number of a scheme's part for each level that is smoothed.
///
/// A scheme that knows the operator it was made for is rescaled to each level's norm. Any other keeps its CFL number, which
/// without a diagonal scaling means a step in inverse proportion to the norm.
fn step_scales(scheme: &Scheme, problem: &HierarchyProblem) -> Vec<f64> {
    let norms = problem.norms();
    let is_unscaled = problem.preconditioner() == Diagonal::None;
    let scale = |(level, norm): (usize, &f64)| match scheme.norm_made_for(level) {
        Some(made_for) => made_for / norm,
        None if is_unscaled => norms[0] / norm,
        None => 1.0,
    };
    norms.iter().enumerate().map(scale).collect()
}

/// It is 1 on a last level that is smoothed, which gets no correction.
fn weight_on(
    level: usize,
    scheme: Option<&Scheme>,
    problem: &HierarchyProblem,
    cycle: &Cycle,
) -> f64 {
    let levels = problem.levels().len();
    let own = scheme
        .and_then(Scheme::multilevel)
        .map(|multilevel| multilevel.weight(level, levels));
    cycle
        .weight
        .or(own)
        .filter(|_| level + 1 < levels)
        .unwrap_or(1.0)
}

/// A scheme's polynomial and weight on each level that is smoothed. It is empty if gammas cannot hold the scheme.
pub(crate) fn level_schemes(
    scheme: &Scheme,
    problem: &HierarchyProblem,
    cycle: &Cycle,
) -> Result<Vec<LevelScheme>> {
    let mut levels = Vec::new();
    for (level, (scale, norm)) in step_scales(scheme, problem)
        .into_iter()
        .zip(problem.norms())
        .enumerate()
    {
        let own = scheme.on_level(level).alone();
        let own = own.with_cfl(own.cfl() * scale)?;
        levels.push(own.gamma().map(|gamma| LevelScheme {
            gamma: gamma.to_vec(),
            weight: weight_on(level, Some(scheme), problem, cycle),
            norm,
        }));
    }
    Ok(Option::from_iter(levels).unwrap_or_default())
}

/// The smoother of each level, the same for every vector.
pub(crate) fn level_smoothers(
    smoother: &Smoother,
    problem: &HierarchyProblem,
    cycle: &Cycle,
) -> Result<Vec<LevelSmoother>> {
    smoother.validate()?;
    let scales = smoother
        .scheme()
        .map(|scheme| step_scales(scheme, problem))
        .unwrap_or_default();
    let on_level = |level: usize| {
        let operator = &problem.levels()[level].operator;
        let mut own = match smoother {
            Smoother::Multistage(scheme) => {
                LevelSmoother::of_scheme(scheme.on_level(level), scales[level])?
            }
            Smoother::Jacobi(damping) => {
                require!(
                    problem.preconditioner() != Diagonal::None,
                    "Jacobi divides by the diagonal, so it needs another preconditioner than none"
                );
                LevelSmoother::of_scheme(&Scheme::from_gamma(&[*damping])?, 1.0)?
            }
            Smoother::GaussSeidel => LevelSmoother::gauss_seidel(operator, false)?,
            Smoother::SymmetricGaussSeidel => LevelSmoother::gauss_seidel(operator, true)?,
            Smoother::Gmres(steps) => LevelSmoother::unweighted(Relaxation::Gmres(*steps)),
            _ => {
                return Err(invalid!(
                    "a hierarchy takes schemes, Chebyshev smoothers, jacobi, gs, sgs and gmres"
                ));
            }
        };
        own.weight = [weight_on(level, smoother.scheme(), problem, cycle); MAX_WIDTH];
        Ok(own)
    };
    let smoothers = (0..problem.spectra().len())
        .map(on_level)
        .collect::<Result<_>>()?;
    let is_symmetric = match smoother {
        Smoother::Multistage(scheme) => scheme.post().or(scheme.on_level(1).post()).is_none(),
        other => matches!(other, Smoother::Jacobi(_) | Smoother::SymmetricGaussSeidel),
    };
    require!(
        is_symmetric || cycle.krylov != Krylov::Cg,
        "conjugate gradients need a symmetric cycle, and this smoother does not give one; use gmres"
    );
    Ok(smoothers)
}

/// The work of a cycle, in products with the finest operator. Transfers and a direct solve are not counted.
pub(crate) fn cycle_work(smoother: &Smoother, problem: &HierarchyProblem, cycle: &Cycle) -> f64 {
    let costs = problem.relative_costs();
    problem
        .fitted(cycle)
        .work_on(smoother, &|level| costs[level] / costs[level + 1])
}
