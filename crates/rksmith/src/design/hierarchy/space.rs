//! The variables of the search, and the bounds that need no solve.
//!
//! A polynomial's own coefficients are a poor choice, since their large terms nearly cancel. So each variable adds a
//! polynomial from a basis that is orthonormal on the levels' Ritz values, and a change of 0.1 changes what a step leaves
//! of an eigenvector by about 0.1. The weights follow, as logarithms.

use super::candidate::{Candidate, Derivatives, factor_on};
use super::goal::HierarchyGoal;
use crate::design::goal::margin::Margin;
use crate::numeric::{C64, chebyshev_shares};
use crate::problem::Krylov;
use faer::{Col, Mat};

/// The range of a weight.
const WEIGHTS: [f64; 2] = [0.05, 8.0];

/// How far a polynomial's variable may move. A stable polynomial lies within 2 of any other.
const REACH: f64 = 4.0;

/// The least CFL number, for a norm of 1.
const LEAST_STEP: f64 = 0.01;

/// For each stage, the points of the real axis that join the Ritz values, and those at which the margin is held.
const BASIS_POINTS_PER_STAGE: usize = 2;
const MARGIN_POINTS_PER_STAGE: usize = 12;

/// The largest eigenvalue of a symmetric level, as a multiple of its estimated norm, that the margin is reckoned from.
const LIKELY_LARGEST: f64 = 1.01;

/// A constraint value <= 0, with its derivative by each variable.
pub(super) struct Constraint {
    pub(super) value: f64,
    pub(super) gradient: Vec<f64>,
}

pub(super) struct Space {
    origin: Candidate,
    /// For the finest level and, if they are smoothed, for the others: the change of the gammas for a unit of each variable.
    bases: Vec<Mat<f64>>,
    /// How many weights vary. If only the first does, the second follows it.
    weights: usize,
    is_symmetric: bool,
    /// Whether conjugate gradients rely on the cycle being definite.
    needs_margin: bool,
}

/// The gammas of polynomials that are zero at the origin, and orthonormal on these eigenvalues and a few real ones.
fn orthonormal_basis(mut points: Vec<C64>, stages: usize) -> Mat<f64> {
    points.extend(
        chebyshev_shares(BASIS_POINTS_PER_STAGE * stages + 1)
            .into_iter()
            .map(C64::from),
    );
    let scale = (points.len() as f64).sqrt().recip();
    let powers = Mat::from_fn(2 * points.len(), stages, |row, k| {
        let power = scale * (-points[row / 2]).powi(k as i32 + 1);
        [power.re, power.im][row % 2]
    });
    let mut basis = Mat::identity(stages, stages);
    powers
        .qr()
        .thin_R()
        .solve_upper_triangular_in_place(&mut basis);
    basis
}

impl Space {
    pub(super) fn new(origin: &Candidate, goal: &HierarchyGoal<'_>) -> Self {
        let basis = |group: usize| {
            let levels = goal
                .problems
                .iter()
                .flat_map(|problem| problem.spectra().iter().enumerate());
            let own = levels.filter(|(level, _)| (*level).min(1) == group);
            orthonormal_basis(
                own.flat_map(|(_, spectrum)| spectrum.shares()).collect(),
                goal.stages,
            )
        };
        let corrects_coarse_levels = goal
            .problems
            .iter()
            .any(|problem| problem.levels().len() > 2);
        Self {
            origin: origin.clone(),
            bases: (0..1 + usize::from(goal.smooths_coarse_levels()))
                .map(basis)
                .collect(),
            weights: goal
                .cycle
                .weight
                .map_or(1 + usize::from(corrects_coarse_levels), |_| 0),
            is_symmetric: goal.is_symmetric(),
            needs_margin: goal.cycle.krylov == Krylov::Cg,
        }
    }

    fn stages(&self) -> usize {
        self.origin.gammas[0].len()
    }

    /// The variables of the polynomials, which come first.
    fn coefficients(&self) -> usize {
        self.bases.len() * self.stages()
    }

    pub(super) fn len(&self) -> usize {
        self.coefficients() + self.weights
    }

    pub(super) fn bounds(&self) -> Vec<(f64, f64)> {
        let of_weight = |own: &f64| ((WEIGHTS[0] / own).ln(), (WEIGHTS[1] / own).ln());
        let mut bounds = vec![(-REACH, REACH); self.coefficients()];
        bounds.extend(self.origin.weights[..self.weights].iter().map(of_weight));
        bounds
    }

    /// The origin is at zero.
    pub(super) fn candidate(&self, x: &[f64]) -> Candidate {
        let (coefficients, weights) = x.split_at(self.coefficients());
        let gamma = |group: usize| {
            let group = group.min(self.bases.len() - 1);
            let own = &coefficients[group * self.stages()..][..self.stages()];
            let changes = &self.bases[group] * faer::ColRef::from_slice(own);
            self.origin.gammas[group]
                .iter()
                .zip(changes.iter())
                .map(|(gamma, change)| gamma + change)
                .collect()
        };
        let weight = |group: usize| {
            self.origin.weights[group]
                * weights
                    .get(group)
                    .or(weights.last())
                    .map_or(1.0, |x| x.exp())
        };
        Candidate {
            gammas: [0, 1].map(gamma),
            weights: [0, 1].map(weight),
        }
    }

    /// A figure's derivatives by the variables.
    pub(super) fn gradient(&self, derivatives: &Derivatives) -> Vec<f64> {
        let mut gradient = Vec::new();
        for (basis, gammas) in self.bases.iter().zip(&derivatives.gammas) {
            let own: Col<f64> = basis.transpose() * faer::ColRef::from_slice(gammas);
            gradient.extend(own.iter());
        }
        gradient.extend(&derivatives.log_weights[..self.weights]);
        gradient
    }

    /// A constraint that is linear in the gammas of one group.
    fn linear(&self, value: f64, group: usize, slope: impl Fn(usize) -> f64) -> Constraint {
        let slopes = |own: usize| {
            (0..self.stages())
                .map(|k| if own == group { slope(k) } else { 0.0 })
                .collect()
        };
        let derivatives = Derivatives {
            gammas: [0, 1].map(slopes),
            log_weights: [0.0; 2],
        };
        Constraint {
            value,
            gradient: self.gradient(&derivatives),
        }
    }

    /// A CFL number is positive. On symmetric levels a step also amplifies no eigenvector, to a little beyond the largest
    /// eigenvalue. For conjugate gradients it keeps the margin of a two-level design below that.
    pub(super) fn constraints(&self, candidate: &Candidate) -> Vec<Constraint> {
        let margin = Margin::new(LIKELY_LARGEST);
        let shares = chebyshev_shares(MARGIN_POINTS_PER_STAGE * self.stages());
        let mut constraints = Vec::new();
        for (group, gamma) in candidate.gammas[..self.bases.len()].iter().enumerate() {
            constraints.push(self.linear(LEAST_STEP - gamma[0], group, |k| {
                if k == 0 { -1.0 } else { 0.0 }
            }));
            for &share in shares[1..].iter().filter(|_| self.is_symmetric) {
                let eigenvalue = share * margin.reach;
                let cap = if self.needs_margin {
                    margin.cap(self.stages(), eigenvalue)
                } else {
                    1.0
                };
                for sign in [1.0, -1.0] {
                    let value = sign * factor_on(gamma, eigenvalue.into()).re - cap;
                    constraints.push(
                        self.linear(value, group, |k| sign * (-eigenvalue).powi(k as i32 + 1)),
                    );
                }
            }
        }
        constraints
    }
}
