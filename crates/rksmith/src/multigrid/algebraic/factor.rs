//! The asymptotic factor of a cycle on a hierarchy: the spectral radius of what it does to the error.
//!
//! Arnoldi's method is run in rounds, each from what the power method makes of the last one's start. That purges the
//! transients of a cycle that is far from normal, whose first Ritz values can lie far outside its spectrum.

use super::cycle::Multigrid;
use super::history::USUAL_TOLERANCE;
use super::relaxation::LevelSmoother;
use crate::numeric::arnoldi::Arnoldi;
use crate::numeric::block::{Block, ONES, width_for};
use crate::numeric::{generator, largest};
use crate::problem::{Cycle, HierarchyProblem};
use crate::{Monitor, Result};
use rand::RngExt;

const STEPS_PER_ROUND: usize = 12;

/// Two rounds agree within this share of the factor, or of its distance from 1 if that is less.
const TOLERANCE: f64 = 0.02;

/// The rounds may take twice the cycles of a solve at the estimated factor, within these bounds.
const ROUNDS: [f64; 2] = [3.0, 60.0];

/// The estimate for one vector.
#[derive(Clone, Copy, Default)]
struct Estimate {
    factor: f64,
    is_settled: bool,
}

/// The mean factor by which the operator changed the length of a round's start.
fn power_factor(arnoldi: &Arnoldi, vector: usize) -> f64 {
    let hessenberg = arnoldi.hessenberg(vector);
    let steps = hessenberg.ncols();
    let mut image = faer::Col::<f64>::ones(1);
    for step in 1..=steps {
        image = hessenberg.submatrix(0, 0, step + 1, step) * image;
    }
    image.norm_l2().powf(1.0 / steps as f64)
}

impl Estimate {
    fn improve(&mut self, arnoldi: &Arnoldi, vector: usize, round: usize) {
        let Some(values) = arnoldi.ritz_values(vector) else {
            *self = Self {
                factor: f64::INFINITY,
                is_settled: true,
            };
            return;
        };
        let radius = largest(values.iter().map(|value| value.norm()));
        let is_exact = values.len() < STEPS_PER_ROUND;
        let agrees = (radius - self.factor).abs() <= TOLERANCE * radius.min((1.0 - radius).abs());
        let solve = USUAL_TOLERANCE.ln() / radius.ln().min(-f64::EPSILON);
        let is_last =
            round as f64 >= (2.0 * solve / STEPS_PER_ROUND as f64).clamp(ROUNDS[0], ROUNDS[1]);
        self.is_settled = is_exact || agrees || is_last;
        // A Ritz value beyond 1 that no second round confirms is no eigenvalue.
        let is_doubtful = is_last && !is_exact && !agrees && radius >= 1.0;
        self.factor = if is_doubtful {
            power_factor(arnoldi, vector)
        } else {
            radius
        };
    }
}

/// The factor for each of `count` vectors, which have their own coefficients in the smoothers.
pub(crate) fn asymptotic_factors(
    problem: &HierarchyProblem,
    cycle: &Cycle,
    smoothers: Vec<LevelSmoother>,
    count: usize,
    monitor: &dyn Monitor,
) -> Result<Vec<f64>> {
    let (rows, width) = (problem.rows()[0], width_for(count));
    let mut multigrid = Multigrid::of_hierarchy(problem, cycle, width);
    multigrid.set_smoothers(smoothers);
    let mut random = generator(0, 0);
    let mut error = Vec::from_iter((0..rows).map(|_| random.random_range(-1.0..1.0)));
    problem.null_space().remove_from(&mut error);
    let mut start = Block::from_fn(rows, width, |row, _| error[row]);
    let zeros = start.zeros_like();
    let mut arnoldi = Arnoldi::default();
    let mut estimates = vec![Estimate::default(); count];
    let mut round = 0;
    while estimates.iter().any(|estimate| !estimate.is_settled) {
        round += 1;
        arnoldi.start(&start);
        for _ in 0..STEPS_PER_ROUND {
            monitor.check()?;
            arnoldi.step(&mut |error, out| {
                out.assign(ONES, error);
                multigrid.improve(&zeros, out)?;
                problem.null_space().remove_from_each(out);
                Ok(())
            })?;
        }
        for (vector, estimate) in estimates.iter_mut().enumerate() {
            if !estimate.is_settled {
                estimate.improve(&arnoldi, vector, round);
            }
        }
        start.fill(0.0);
        arnoldi.add_to(&mut start, &arnoldi.power());
    }
    Ok(estimates.iter().map(|estimate| estimate.factor).collect())
}
