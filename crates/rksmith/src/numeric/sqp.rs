//! Sequential quadratic programming for few variables and many sampled constraints.
//!
//! It minimises f + penalty max(0, max c) with a damped BFGS Hessian, so it can start, and end, infeasible. Each
//! step minimises a quadratic model of the Lagrangian within the linearised constraints. The method is Powell's, "A fast
//! algorithm for nonlinearly constrained optimization calculations" (1978). It is our own code because it must go on,
//! with its Hessian, after constraints are added.

use super::qp::{Qp, Rows};
use super::{add_scaled, dot};

/// The weight of violation in the merit function at the start.
const FIRST_PENALTY: f64 = 10.0;

/// The largest that this weight may become.
const MAX_PENALTY: f64 = 1e6;

/// The Hessian starts as this multiple of the identity.
const FIRST_CURVATURE: f64 = 10.0;

/// How often a solve may reset its Hessian after a failed step.
const MAX_RESTARTS: usize = 2;

/// A converged point may violate the constraints by this many times the tolerance.
const ACCEPTED_VIOLATION: f64 = 100.0;

/// The factor on the penalty when a converged point violates them by more.
const PENALTY_JUMP: f64 = 100.0;

/// The curvature in the elastic variable, as a share of the penalty. It keeps the model strictly convex.
const ELASTIC_CURVATURE: f64 = 0.01;

/// An elastic variable up to this counts as zero.
const NO_VIOLATION: f64 = 1e-9;

/// The penalty is raised while the model's step keeps more than this share of the violation.
const KEPT_VIOLATION: f64 = 0.9;

/// The factor by which it is then raised.
const PENALTY_GROWTH: f64 = 10.0;

/// The penalty is kept above this many times the sum of the multipliers.
const PENALTY_MARGIN: f64 = 1.5;

/// Added to that bound, so that the penalty stays positive.
const LEAST_PENALTY: f64 = 1e-3;

/// The most lengths that a line search tries.
const MAX_BACKTRACKS: usize = 14;

/// Armijo's condition: a step must achieve this share of the predicted fall in merit.
const SUFFICIENT_DECREASE: f64 = 1e-3;

/// The second-order correction is tried only if the full step violates the constraints by less than this.
const CORRECTABLE_VIOLATION: f64 = 0.1;

/// A correction that changes no entry of the step by more than this is round-off.
const NEGLIGIBLE_CORRECTION: f64 = 1e-11;

/// The least factor on the length after a step has failed.
const LEAST_BACKTRACK: f64 = 0.15;

/// The largest such factor.
const MOST_BACKTRACK: f64 = 0.6;

/// A program's functions and their exact gradients at one point.
#[derive(Clone, Debug, Default)]
pub(crate) struct Evaluation {
    pub(crate) objective: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) rows: Rows,
}

impl Evaluation {
    /// The largest value of a constraint, or zero if all hold. NaN counts as infinite.
    fn violation(&self) -> f64 {
        self.rows.values.iter().fold(0.0, |worst, &c| {
            if c <= worst {
                worst
            } else {
                super::nan_as_infinite(c)
            }
        })
    }
}

/// A program whose gradients cost enough to be left out at the points that a line search rejects.
pub(crate) trait Program {
    /// Sets the objective and the constraints' values, and perhaps the gradients.
    fn evaluate(&mut self, x: &[f64], at: &mut Evaluation);

    /// Sets any gradients that the last evaluation left out.
    fn differentiate(&mut self, _at: &mut Evaluation) {}
}

/// A function that gives values and gradients together.
struct Eager<F>(F);

impl<F: FnMut(&[f64], &mut Evaluation)> Program for Eager<F> {
    fn evaluate(&mut self, x: &[f64], at: &mut Evaluation) {
        self.0(x, at);
    }
}

/// An iterate with its curvature estimate, from which a solve can go on after constraints were added.
#[derive(Clone, Debug)]
pub(crate) struct Iterate {
    pub(crate) x: Vec<f64>,
    pub(crate) objective: f64,
    pub(crate) violation: f64,
    /// The Hessian by rows, over the variables and then the elastic variable, by which every constraint may be
    /// exceeded.
    hessian: Vec<f64>,
    penalty: f64,
}

impl Iterate {
    pub(crate) fn new(x: Vec<f64>) -> Self {
        let mut start = Self {
            x,
            objective: f64::INFINITY,
            violation: f64::INFINITY,
            hessian: Vec::new(),
            penalty: FIRST_PENALTY,
        };
        start.forget_curvature();
        start
    }

    fn forget_curvature(&mut self) {
        let size = self.x.len() + 1;
        self.hessian = (0..size * size)
            .map(|i| {
                if i % (size + 1) == 0 {
                    FIRST_CURVATURE
                } else {
                    0.0
                }
            })
            .collect();
    }

    /// Iterates until the predicted gain falls below `tolerance`, or for `steps` steps.
    pub(crate) fn minimise(
        &mut self,
        bounds: &[(f64, f64)],
        tolerance: f64,
        steps: usize,
        evaluate: impl FnMut(&[f64], &mut Evaluation),
    ) {
        self.minimise_program(bounds, tolerance, steps, &mut Eager(evaluate));
    }

    /// [`Self::minimise`] for a [`Program`].
    pub(crate) fn minimise_program(
        &mut self,
        bounds: &[(f64, f64)],
        tolerance: f64,
        steps: usize,
        program: &mut dyn Program,
    ) {
        let mut here = Evaluation::default();
        let mut there = Evaluation::default();
        let mut search = Search::default();
        program.evaluate(&self.x, &mut here);
        program.differentiate(&mut here);
        let mut restarts = 0;
        for _ in 0..steps {
            let gain = search.direction(self, &mut here, bounds);
            if gain.is_some_and(|gain| gain <= tolerance) {
                // A constraint with a tiny multiplier is worth too little to the merit function to be met.
                if here.violation() > ACCEPTED_VIOLATION * tolerance && self.penalty < MAX_PENALTY {
                    self.penalty = (PENALTY_JUMP * self.penalty).min(MAX_PENALTY);
                    continue;
                }
                break;
            }
            if gain.is_some_and(|gain| {
                search.advance(self, gain, &mut here, &mut there, bounds, program)
            }) {
                program.differentiate(&mut there);
                search.update_hessian(self, &here, &there);
                self.x.clone_from(&search.trial);
                std::mem::swap(&mut here, &mut there);
            } else if restarts < MAX_RESTARTS {
                restarts += 1;
                self.forget_curvature();
            } else {
                break;
            }
        }
        self.objective = here.objective;
        self.violation = here.violation();
    }

    fn merit(&self, at: &Evaluation) -> f64 {
        at.objective + self.penalty * at.violation()
    }
}

/// Scratch memory of one solve.
#[derive(Default)]
struct Search {
    qp: Qp,
    limits: Vec<(f64, f64)>,
    gradient: Vec<f64>,
    elastic: Vec<f64>,
    direction: Vec<f64>,
    multipliers: Vec<(usize, f64)>,
    trial: Vec<f64>,
    work: [Vec<f64>; 3],
}

impl Search {
    /// Solves the quadratic model, in which every constraint may be exceeded by one penalised amount.
    fn solve_model(&mut self, iterate: &mut Iterate, at: &mut Evaluation) -> bool {
        let last = iterate.hessian.len() - 1;
        iterate.hessian[last] = ELASTIC_CURVATURE * iterate.penalty;
        self.gradient.clone_from(&at.gradient);
        self.gradient.push(iterate.penalty);
        self.elastic.resize(at.rows.values.len(), -1.0);
        at.rows.gradients.push(std::mem::take(&mut self.elastic));
        let solved = self
            .qp
            .solve(&iterate.hessian, &self.gradient, &at.rows, &self.limits);
        self.elastic = at.rows.gradients.pop().unwrap_or_default();
        solved
    }

    /// Finds the search direction, and returns the fall in merit that the linear model predicts along it.
    fn direction(
        &mut self,
        iterate: &mut Iterate,
        at: &mut Evaluation,
        bounds: &[(f64, f64)],
    ) -> Option<f64> {
        let n = iterate.x.len();
        let violation = at.violation();
        self.limits.clear();
        self.limits.extend(
            iterate
                .x
                .iter()
                .zip(bounds)
                .map(|(x, (low, high))| (low - x, high - x)),
        );
        self.limits.push((0.0, f64::INFINITY));
        let mut solved = violation.is_finite() && self.solve_model(iterate, at);
        while solved
            && self.qp.step[n] > NO_VIOLATION + KEPT_VIOLATION * violation
            && iterate.penalty < MAX_PENALTY
        {
            iterate.penalty *= PENALTY_GROWTH;
            solved = self.solve_model(iterate, at);
        }
        if !solved {
            return None;
        }
        self.direction.clone_from(&self.qp.step);
        self.multipliers.clear();
        self.multipliers.extend(
            self.qp
                .active
                .iter()
                .filter(|(row, _)| *row < at.rows.values.len()),
        );
        // Powell's rule (1978): a penalty far above the multipliers would allow only short steps along curved constraints.
        let needed: f64 =
            PENALTY_MARGIN * self.multipliers.iter().map(|(_, u)| u).sum::<f64>() + LEAST_PENALTY;
        if self.direction[n] <= NO_VIOLATION {
            iterate.penalty = needed
                .max(0.5 * (iterate.penalty + needed))
                .min(MAX_PENALTY);
        }
        Some(iterate.penalty * (violation - self.direction[n]) - dot(&at.gradient, &self.direction))
    }

    /// Searches along the direction. On success `trial` and `there` hold the new point.
    fn advance(
        &mut self,
        iterate: &mut Iterate,
        gain: f64,
        here: &mut Evaluation,
        there: &mut Evaluation,
        bounds: &[(f64, f64)],
        program: &mut dyn Program,
    ) -> bool {
        let merit = iterate.merit(here);
        let mut try_step = |trial: &mut Vec<f64>,
                            iterate: &Iterate,
                            step: &[f64],
                            length: f64,
                            at: &mut Evaluation| {
            trial.clear();
            let moved = iterate.x.iter().zip(step).zip(bounds);
            trial.extend(
                moved.map(|((x, step), (low, high))| (x + length * step).clamp(*low, *high)),
            );
            program.evaluate(trial, at);
            merit - iterate.merit(at)
        };
        let mut length = 1.0;
        for attempt in 0..MAX_BACKTRACKS {
            let fall = try_step(&mut self.trial, iterate, &self.direction, length, there);
            if fall >= SUFFICIENT_DECREASE * length * gain {
                return true;
            }
            if attempt == 0
                && there.violation() < CORRECTABLE_VIOLATION
                && self.correct(iterate, here, there)
                && self.is_corrected()
                && try_step(&mut self.trial, iterate, &self.qp.step, 1.0, there)
                    >= SUFFICIENT_DECREASE * gain
            {
                return true;
            }
            let parabola = 0.5 * length * gain / (length * gain - fall);
            length *= if parabola.is_finite() {
                parabola.clamp(LEAST_BACKTRACK, MOST_BACKTRACK)
            } else {
                LEAST_BACKTRACK
            };
        }
        false
    }

    /// The second-order correction: solves the model again with the constraints' observed curvature.
    fn correct(
        &mut self,
        iterate: &mut Iterate,
        here: &mut Evaluation,
        there: &mut Evaluation,
    ) -> bool {
        for (gradient, step) in here.rows.gradients.iter().zip(&self.direction) {
            add_scaled(&mut there.rows.values, -step, gradient);
        }
        std::mem::swap(&mut here.rows.values, &mut there.rows.values);
        let solved = self.solve_model(iterate, here);
        std::mem::swap(&mut here.rows.values, &mut there.rows.values);
        solved
    }

    /// Whether the correction has moved the step. Without a curved constraint in the way, it does not.
    fn is_corrected(&self) -> bool {
        let mut pairs = self.qp.step.iter().zip(&self.direction);
        pairs.any(|(new, old)| (new - old).abs() > NEGLIGIBLE_CORRECTION * (1.0 + old.abs()))
    }

    /// The BFGS update of the Lagrangian's Hessian, with Powell's damping (1978).
    fn update_hessian(&mut self, iterate: &mut Iterate, here: &Evaluation, there: &Evaluation) {
        let n = iterate.x.len();
        let [step, change, image] = &mut self.work;
        let slope = |at: &Evaluation, i: usize| -> f64 {
            at.gradient[i]
                + self
                    .multipliers
                    .iter()
                    .map(|&(row, u)| u * at.rows.gradients[i][row])
                    .sum::<f64>()
        };
        step.clear();
        step.extend(
            self.trial
                .iter()
                .zip(&iterate.x)
                .map(|(new, old)| new - old),
        );
        change.clear();
        change.extend((0..n).map(|i| slope(there, i) - slope(here, i)));
        image.clear();
        image.extend(
            iterate
                .hessian
                .chunks(n + 1)
                .take(n)
                .map(|row| dot(row, step)),
        );
        let expected = dot(step, image);
        let mut seen = dot(step, change);
        if !(expected > 0.0 && seen.is_finite()) {
            return;
        }
        if seen < 0.2 * expected {
            let share = 0.8 * expected / (expected - seen);
            change
                .iter_mut()
                .zip(&*image)
                .for_each(|(y, b)| *y = share * *y + (1.0 - share) * b);
            seen = 0.2 * expected;
        }
        for (i, row) in iterate.hessian.chunks_mut(n + 1).take(n).enumerate() {
            add_scaled(row, change[i] / seen, change);
            add_scaled(row, -image[i] / expected, image);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Minimises `functions(x)[0]` where all the others are at most 0, with gradients by central differences.
    fn solved(
        start: &[f64],
        bounds: &[(f64, f64)],
        functions: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Iterate {
        let mut iterate = Iterate::new(start.to_vec());
        iterate.minimise(bounds, 1e-11, 500, |x, out| {
            let slopes = |variable: usize| -> Vec<f64> {
                let [before, after] = [-1e-6, 1e-6].map(|shift| {
                    let mut moved = x.to_vec();
                    moved[variable] += shift;
                    functions(&moved)
                });
                before
                    .iter()
                    .zip(after)
                    .map(|(before, after)| (after - before) / 2e-6)
                    .collect()
            };
            let values = functions(x);
            let gradients: Vec<Vec<f64>> = (0..x.len()).map(slopes).collect();
            out.objective = values[0];
            out.gradient = gradients.iter().map(|slopes| slopes[0]).collect();
            out.rows = Rows {
                values: values[1..].to_vec(),
                gradients: gradients
                    .iter()
                    .map(|slopes| slopes[1..].to_vec())
                    .collect(),
            };
        });
        iterate
    }

    #[track_caller]
    fn assert_optimum(found: &Iterate, objective: f64) {
        let error = (found.objective - objective).abs() / objective.abs().max(1.0);
        assert!(error < 1e-6 && found.violation < 1e-7, "{found:?}");
    }

    /// Problems 21, 35, 43, 65 and 71 of Hock and Schittkowski, "Test examples for nonlinear programming codes" (1981).
    #[test]
    fn reaches_the_optima_of_hock_and_schittkowski() {
        let found = solved(&[2.0, -1.0], &[(2.0, 50.0), (-50.0, 50.0)], |x| {
            vec![
                0.01 * x[0] * x[0] + x[1] * x[1] - 100.0,
                10.0 - 10.0 * x[0] + x[1],
            ]
        });
        assert_optimum(&found, -99.96);

        let found = solved(&[0.5; 3], &[(0.0, 1e3); 3], |x| {
            let linear = 9.0 - 8.0 * x[0] - 6.0 * x[1] - 4.0 * x[2];
            let quadratic = 2.0 * x[0] * (x[0] + x[1] + x[2]) + 2.0 * x[1] * x[1] + x[2] * x[2];
            vec![linear + quadratic, x[0] + x[1] + 2.0 * x[2] - 3.0]
        });
        assert_optimum(&found, 1.0 / 9.0);

        let found = solved(&[0.0; 4], &[(-1e3, 1e3); 4], |x| {
            let [a, b, c, d] = [x[0], x[1], x[2], x[3]];
            vec![
                a * a + b * b + 2.0 * c * c + d * d - 5.0 * a - 5.0 * b - 21.0 * c + 7.0 * d,
                a * a + b * b + c * c + d * d + a - b + c - d - 8.0,
                a * a + 2.0 * b * b + c * c + 2.0 * d * d - a - d - 10.0,
                2.0 * a * a + b * b + c * c + 2.0 * a - b - d - 5.0,
            ]
        });
        assert_optimum(&found, -44.0);

        let found = solved(
            &[-4.5, 4.5, 0.0],
            &[(-4.5, 4.5), (-4.5, 4.5), (-5.0, 5.0)],
            |x| {
                let objective = (x[0] - x[1]).powi(2)
                    + (x[0] + x[1] - 10.0).powi(2) / 9.0
                    + (x[2] - 5.0).powi(2);
                vec![objective, dot(x, x) - 48.0]
            },
        );
        assert_optimum(&found, 0.953_528_856_7);

        // Its equality is given as two inequalities, whose normals are dependent.
        let found = solved(&[1.0, 5.0, 5.0, 1.0], &[(1.0, 5.0); 4], |x| {
            let objective = x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
            let sphere = dot(x, x) - 40.0;
            vec![objective, 25.0 - x.iter().product::<f64>(), sphere, -sphere]
        });
        assert_optimum(&found, 17.014_017_3);
    }

    #[test]
    fn solves_a_corner_at_which_more_constraints_meet_than_there_are_variables() {
        let found = solved(&[3.0, -2.0], &[(-9.0, 9.0); 2], |x| {
            vec![
                -x[0] - x[1],
                x[0] - 1.0,
                x[0] - 1.0,
                x[1] - 1.0,
                x[0] + x[1] - 2.0,
                dot(x, x) - 2.0,
            ]
        });
        assert_optimum(&found, -2.0);
    }

    #[test]
    fn ends_an_infeasible_problem_at_the_least_violation() {
        let found = solved(&[5.0], &[(-9.0, 9.0)], |x| {
            vec![x[0] * x[0], 2.0 - x[0], x[0] - 1.0]
        });
        assert!((found.violation - 0.5).abs() < 1e-6, "{found:?}");
    }

    #[test]
    fn solves_rosenbrock_in_the_unit_disk_from_outside() {
        let mut iterate = Iterate::new(vec![-1.5, 1.5]);
        iterate.minimise(&[(-2.0, 2.0); 2], 1e-13, 200, |v, out| {
            let x = v[0];
            let y = v[1];
            out.objective = 100.0 * (y - x * x).powi(2) + (1.0 - x).powi(2);
            out.gradient = vec![
                -400.0 * x * (y - x * x) - 2.0 * (1.0 - x),
                200.0 * (y - x * x),
            ];
            out.rows = Rows {
                values: vec![x * x + y * y - 1.0],
                gradients: vec![vec![2.0 * x], vec![2.0 * y]],
            };
        });
        assert!(
            (iterate.x[0] - 0.7864).abs() < 1e-4 && (iterate.x[1] - 0.6177).abs() < 1e-4,
            "{iterate:?}"
        );
        assert!(iterate.violation < 1e-10);
    }
}
