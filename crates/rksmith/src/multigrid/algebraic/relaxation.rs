//! The smoother of one level.

use super::tape::Direction;
use crate::error::{invalid, require};
use crate::numeric::arnoldi::Arnoldi;
use crate::numeric::block::{
    self, Block, MAX_WIDTH, ONES, Part, PerVector, Plan, ZEROS, pass, sum_of,
};
use crate::numeric::map::Map;
use crate::problem::Level;
use crate::scheme::Form;
use crate::{Result, Scheme};

/// The c_k of the step x += sum c_k (D^-1 A)^k D^-1 (b - A x), from k = 0.
type Step = Vec<PerVector>;

#[derive(Clone, Debug)]
pub(super) enum Relaxation {
    /// The steps of the pre- and of the post-smoother. A polynomial of high degree has a step for each real factor.
    Polynomial([Vec<Step>; 2]),
    GaussSeidel {
        symmetric: bool,
    },
    /// So many steps of GMRES on D^-1 A.
    Gmres(usize),
}

/// What a level does with its residual, and with the correction that it gets.
#[derive(Clone, Debug)]
pub(crate) struct LevelSmoother {
    pub(super) relaxation: Relaxation,
    pub(super) weight: PerVector,
}

/// The memory that a level's smoother works in.
pub(super) struct Scratch {
    pub(super) current: Block,
    next: Block,
    arnoldi: Arnoldi,
}

impl Scratch {
    pub(super) fn new(rows: usize, width: usize) -> Self {
        Self {
            current: Block::zeros(rows, width),
            next: Block::zeros(rows, width),
            arnoldi: Arnoldi::default(),
        }
    }
}

/// The equation A x = b of a level.
pub(super) struct Equation<'a> {
    pub(super) level: &'a Level,
    pub(super) index: usize,
    pub(super) b: &'a Block,
    pub(super) x: &'a mut Block,
    /// Whether x stands for zero, whatever it holds. That saves clearing it, and a product with A.
    pub(super) is_zero: bool,
}

/// The steps of a scheme whose CFL number is multiplied by `scale`.
fn steps_of(scheme: &Scheme, scale: f64) -> Result<Vec<Step>> {
    if let Some(gamma) = scheme.gamma().filter(|_| scheme.form() != Form::Roots) {
        let coefficient = |(gamma, power): (&f64, i32)| [-gamma * (-scale).powi(power); MAX_WIDTH];
        return Ok(vec![gamma.iter().zip(1..).map(coefficient).collect()]);
    }
    let factors = scheme.scaled_factors(scale)?;
    let step = |factor: &crate::scheme::Factor| {
        let quadratic = (factor.quadratic != 0.0).then_some([-factor.quadratic; MAX_WIDTH]);
        [[factor.linear; MAX_WIDTH]]
            .into_iter()
            .chain(quadratic)
            .collect()
    };
    Ok(factors.iter().map(step).collect())
}

impl LevelSmoother {
    /// One step before and after, with coefficients and a weight for each vector.
    pub(crate) fn of_coefficients(step: Vec<PerVector>, weight: PerVector) -> Self {
        Self {
            relaxation: Relaxation::Polynomial([vec![step.clone()], vec![step]]),
            weight,
        }
    }

    /// A polynomial scheme, with its CFL number multiplied by `scale`.
    pub(super) fn of_scheme(scheme: &Scheme, scale: f64) -> Result<Self> {
        let steps = [
            steps_of(scheme, scale)?,
            steps_of(scheme.post_or_self(), scale)?,
        ];
        Ok(Self::unweighted(Relaxation::Polynomial(steps)))
    }

    pub(super) fn gauss_seidel(operator: &Map, symmetric: bool) -> Result<Self> {
        let matrix = operator.matrix();
        let matrix = matrix.ok_or_else(|| invalid!("Gauss-Seidel needs the operator's entries"))?;
        require!(
            (0..matrix.rows()).all(|row| matrix.entry(row, row) != 0.0),
            "Gauss-Seidel divides by the diagonal, and the operator has a zero diagonal"
        );
        Ok(Self::unweighted(Relaxation::GaussSeidel { symmetric }))
    }

    pub(super) fn unweighted(relaxation: Relaxation) -> Self {
        Self {
            relaxation,
            weight: ONES,
        }
    }

    /// One sweep.
    pub(super) fn sweep(
        &self,
        equation: &mut Equation<'_>,
        is_post: bool,
        scratch: &mut Scratch,
        direction: &mut Direction<'_>,
    ) -> Result<()> {
        match &self.relaxation {
            Relaxation::Polynomial(steps) => {
                for step in &steps[usize::from(is_post)] {
                    equation.polynomial_step(step, scratch, direction)?;
                }
            }
            Relaxation::GaussSeidel { symmetric } => {
                let rows = 0..equation.b.rows();
                equation.gauss_seidel(rows.clone());
                if *symmetric {
                    equation.gauss_seidel(rows.rev());
                }
            }
            Relaxation::Gmres(steps) => equation.gmres(*steps, scratch)?,
        }
        Ok(())
    }
}

impl Equation<'_> {
    /// Makes x hold the zero that it stands for.
    pub(super) fn clear(&mut self) {
        if std::mem::take(&mut self.is_zero) {
            self.x.fill(0.0);
        }
    }

    /// Sets `out` to b - A x, and hands each part to `finish`.
    pub(super) fn residual_then(
        &self,
        (out, other): (&mut Block, Option<&mut Block>),
        finish: &(dyn Fn(Part<'_>) -> PerVector + Sync),
    ) -> Result<PerVector> {
        let b = self.b;
        let together = self.level.divisor.block_size();
        if self.is_zero {
            return Ok(pass(Plan::new(b.rows(), together), out, other, &|part| {
                part.out.copy_from_slice(&b[part.range.clone()]);
                finish(part)
            }));
        }
        self.level
            .operator
            .apply_then(self.x, (out, other), together, &|part| {
                block::subtract_from(part.out, &b[part.range.clone()]);
                finish(part)
            })
    }

    /// The step is linear in its coefficients. So in a reverse pass, the derivative by c_k is the inner product of the
    /// term that c_k multiplies with the residual that the forward step started from.
    fn polynomial_step(
        &mut self,
        step: &[PerVector],
        scratch: &mut Scratch,
        direction: &mut Direction<'_>,
    ) -> Result<()> {
        let Scratch { current, next, .. } = scratch;
        let (mut record, mut recorded, mut derivatives) = (None, None, None);
        match direction {
            Direction::Plain => {}
            Direction::Recording(traces) => record = Some(traces[self.index].tape.push(current)),
            Direction::Reverse(traces) => {
                let trace = &mut traces[self.index];
                recorded = Some(trace.tape.pop());
                trace.sensitivity.coefficients.resize(step.len(), ZEROS);
                derivatives = Some(&mut trace.sensitivity.coefficients);
            }
        }
        let mut add_derivative = |k: usize, sums: PerVector| {
            if let Some(derivatives) = &mut derivatives {
                derivatives[k] = sum_of(derivatives[k], sums);
            }
        };
        let (divisor, width) = (&self.level.divisor, self.b.width());
        let finish_term = |part: &mut Part<'_>| {
            divisor.divide(part.range.start, width, part.out);
            recorded.map_or(ZEROS, |residual| {
                block::dot(part.out, &residual[part.range.clone()])
            })
        };

        let sums = self.residual_then((current, record), &|mut part| {
            if !part.other.is_empty() {
                part.other.copy_from_slice(part.out);
            }
            finish_term(&mut part)
        })?;
        add_derivative(0, sums);
        // The residual's pass reads x, so the first term joins it in the next one.
        let put_first = if std::mem::take(&mut self.is_zero) {
            block::assign
        } else {
            block::add
        };
        if step.len() == 1 {
            self.x.update(&|part| {
                put_first(part.out, step[0], &current[part.range]);
                ZEROS
            });
        }
        for k in 1..step.len() {
            let last: &Block = current;
            let outs = (&mut *next, Some(&mut *self.x));
            let sums =
                self.level
                    .operator
                    .apply_then(last, outs, divisor.block_size(), &|mut part| {
                        let sums = finish_term(&mut part);
                        if k == 1 {
                            put_first(part.other, step[0], &last[part.range]);
                        }
                        block::add(part.other, step[k], part.out);
                        sums
                    })?;
            add_derivative(k, sums);
            std::mem::swap(current, next);
        }
        Ok(())
    }

    fn gauss_seidel(&mut self, rows: impl Iterator<Item = usize> + Clone) {
        self.clear();
        let Some(matrix) = self.level.operator.matrix() else {
            return;
        };
        let width = self.b.width();
        for vector in 0..width {
            let (b, x) = (&self.b[vector..], &mut self.x[vector..]);
            for row in rows.clone() {
                let applied: f64 = matrix
                    .row(row)
                    .map(|(column, value)| value * x[column * width])
                    .sum();
                x[row * width] += (b[row * width] - applied) / matrix.entry(row, row);
            }
        }
    }

    fn gmres(&mut self, steps: usize, scratch: &mut Scratch) -> Result<()> {
        let (level, width) = (self.level, self.b.width());
        self.residual_then((&mut scratch.current, None), &|part| {
            level.divisor.divide(part.range.start, width, part.out);
            ZEROS
        })?;
        let arnoldi = &mut scratch.arnoldi;
        arnoldi.start(&scratch.current);
        for _ in 0..steps {
            arnoldi.step(&mut |x, out| level.apply_scaled(x, out))?;
        }
        self.clear();
        arnoldi.add_to(self.x, &arnoldi.solution());
        Ok(())
    }
}
