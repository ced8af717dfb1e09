//! One run of CMA-ES (Hansen and Ostermeier, "Completely derandomized self-adaptation in evolution strategies", 2001), for
//! objectives that have kinks where their optima lie, or noise.

use crate::{Error, Monitor, Result};
use cmaes::{CMAES, CMAESOptions, DVector};

/// The cost of a point that is no scheme, far above that of any that is.
pub(super) const INVALID_COST: f64 = 1e6;
/// Values are capped at this before their logarithm is taken, so that a cost stays finite.
pub(super) const HUGE: f64 = 1e100;
/// The population is this plus the number of variables.
pub(super) const BASE_POPULATION: usize = 6;
/// A run ends when the costs within a generation differ by less than this.
const COST_TOLERANCE: f64 = 1e-7;
/// It also ends when the best costs of its recent generations differ by less than this.
const HISTORY_TOLERANCE: f64 = 1e-8;

/// The seed of one of the runs of a design.
pub(super) fn seed_of_run(design_seed: u64, stream: usize) -> u64 {
    // The factor keeps the streams of neighbouring seeds apart.
    design_seed.wrapping_mul(7919).wrapping_add(stream as u64)
}

/// A point with its cost.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub(crate) point: Vec<f64>,
    pub(crate) cost: f64,
}

/// The points of a generation, and the mean about which they were drawn.
pub(crate) struct Generation {
    pub(crate) mean: Vec<f64>,
    pub(crate) points: Vec<Vec<f64>>,
}

/// The settings of one run.
pub(crate) struct Evolution {
    /// The standard deviation of the first generation about the start.
    pub(crate) sigma: f64,
    pub(crate) population: usize,
    pub(crate) evaluations: usize,
    pub(crate) seed: u64,
}

impl Evolution {
    fn begin(
        &self,
        start: &[f64],
        mut cost: impl FnMut(&[f64]) -> f64,
    ) -> Result<CMAES<impl FnMut(&DVector<f64>) -> f64>> {
        let n = start.len();
        // The crate needs two dimensions; a spare one is held near zero.
        let mean: Vec<f64> = start
            .iter()
            .copied()
            .chain(std::iter::repeat(0.0))
            .take(n.max(2))
            .collect();
        let settings = CMAESOptions::new(mean, self.sigma)
            .population_size(self.population)
            .max_function_evals(self.evaluations)
            .tol_fun(COST_TOLERANCE)
            .tol_fun_hist(HISTORY_TOLERANCE)
            .seed(self.seed);
        let padded = move |x: &DVector<f64>| {
            cost(&x.as_slice()[..n]) + x.as_slice()[n..].iter().map(|x| x * x).sum::<f64>()
        };
        settings
            .build(padded)
            .map_err(|error| Error::Failed(format!("CMA-ES refused its settings: {error:?}")))
    }

    /// The generation that follows those whose points had these `costs`, in order. The crate cannot be asked and told, so
    /// the run is replayed from its seed. That takes far less time than the costs that are worth such a call.
    pub(crate) fn after(&self, start: &[f64], costs: &[f64]) -> Result<Generation> {
        let mut points = Vec::new();
        let mut known = costs.iter().copied();
        let mut state = self.begin(start, |point| {
            known.next().unwrap_or_else(|| {
                points.push(point.to_vec());
                0.0
            })
        })?;
        // The caller decides when to stop.
        for _ in 0..costs.len() / self.population {
            _ = state.next();
        }
        let mean = state.mean().as_slice()[..start.len()].to_vec();
        _ = state.next();
        drop(state);
        Ok(Generation { mean, points })
    }

    /// The best point that the run saw, which is no worse than the start.
    pub(crate) fn minimise(
        &self,
        start: &[f64],
        mut cost: impl FnMut(&[f64]) -> f64,
        monitor: &dyn Monitor,
    ) -> Result<Candidate> {
        let n = start.len();
        let first = Candidate {
            point: start.to_vec(),
            cost: cost(start),
        };
        let mut state = self.begin(start, cost)?;
        while state.next().is_none() {
            monitor.check()?;
        }
        let best = state
            .overall_best_individual()
            .filter(|found| found.value < first.cost);
        Ok(best.map_or(first, |found| Candidate {
            point: found.point.as_slice()[..n].to_vec(),
            cost: found.value,
        }))
    }
}
