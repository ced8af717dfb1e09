//! Polynomial smoothers for algebraic multigrid libraries.
//!
//! Each level has its own matrix, so the polynomial is written in x = eigenvalue / largest eigenvalue, as real factors
//! 1 - a x + b x^2 in an order that limits growth within a step.

use super::nearest::{Sampled, Substitute};
use super::{Target, exact};
use crate::error::{invalid, require};
use crate::fourier::{STABILITY_TOLERANCE, bound_note, interval_factor};
use crate::io::Read;
use crate::scheme::{Chebyshev, ChebyshevKind, Diagonal};
use crate::{Result, Scheme};

/// PETSc has the optimised fourth kind up to this degree.
const PETSC_OPTIMISED: usize = 16;

/// hypre's highest order, and its factor on the largest eigenvalue.
const HYPRE_ORDER: usize = 4;
const HYPRE_MARGIN: f64 = 1.1;

/// The relative accuracy to which exported code usually finds a level's largest eigenvalue.
const COARSEST_ACCURACY: f64 = 0.02;

/// The finest such accuracy, for a polynomial that rises steeply beyond that eigenvalue. The steps that the estimate takes
/// grow as one over the square root of the accuracy.
const FINEST_ACCURACY: f64 = 1e-4;

/// Beyond the largest eigenvalue, a polynomial counts as damping while |p| stays below this.
const DAMPING: f64 = 0.9;

const PYAMG: &str = include_str!("templates/pyamg.py.in");
const PETSC: &str = include_str!("templates/petsc.h.in");

/// Relaxation type 16 is hypre's Chebyshev smoother. As in PETSc's options, 30 Krylov steps estimate the largest eigenvalue.
const HYPRE: &str = r#"/* $name, exported by rksmith: the smoother of BoomerAMG that is nearest to a polynomial of degree $degree in $operator.
   It $loss.
   hypre measures the fraction from its estimate of the least eigenvalue, which is taken as zero here. */
#include <HYPRE_parcsr_ls.h>

static inline void $name_use(HYPRE_Solver amg) {
  HYPRE_BoomerAMGSetRelaxType(amg, 16);
  HYPRE_BoomerAMGSetNumSweeps(amg, $sweeps);
  HYPRE_BoomerAMGSetChebyOrder(amg, $order);
  HYPRE_BoomerAMGSetChebyFraction(amg, $fraction);
  HYPRE_BoomerAMGSetChebyScale(amg, $scale);
  HYPRE_BoomerAMGSetChebyVariant(amg, 0);
  HYPRE_BoomerAMGSetChebyEigEst(amg, 30);
}
"#;

/// A scheme on the operator that it was made for.
struct Polynomial<'a> {
    scheme: &'a Scheme,
    preconditioner: Diagonal,
    /// The largest eigenvalue of the operator.
    top: f64,
}

/// The values of a template's `$` names.
type Values = Vec<(&'static str, String)>;

fn nearest(candidates: impl IntoIterator<Item = Substitute>) -> Option<Substitute> {
    candidates
        .into_iter()
        .min_by(|a, b| a.excess.total_cmp(&b.excess))
}

impl Polynomial<'_> {
    /// The polynomial's real factors as a list of pairs, between the brackets of the target's language.
    fn factors(&self, [open, close]: [char; 2]) -> Result<Values> {
        let factors = self.scheme.scaled_factors(self.top)?;
        let pairs = factors.iter().map(|factor| {
            format!(
                "\n    {open}{}, {}{close},",
                exact(factor.linear),
                exact(factor.quadratic)
            )
        });
        Ok(vec![
            ("$factors", pairs.collect::<String>() + "\n"),
            ("$count", factors.len().to_string()),
        ])
    }

    /// How closely a level's largest eigenvalue must be known.
    fn accuracy(&self) -> f64 {
        let damps = |&share: &f64| {
            interval_factor(self.scheme, [self.top, self.top / (1.0 - share)]) <= DAMPING
        };
        let halved = std::iter::successors(Some(COARSEST_ACCURACY), |share| Some(0.5 * share));
        let mut shares = halved.take_while(|&share| share > FINEST_ACCURACY);
        shares.find(damps).unwrap_or(FINEST_ACCURACY)
    }

    fn pyamg(&self) -> Result<Values> {
        let weights = if self.preconditioner == Diagonal::Jacobi {
            "(diagonal != 0) / np.where(diagonal != 0, diagonal, 1)"
        } else {
            "np.sign(diagonal.real).astype(float)"
        };
        let mut values = self.factors(['(', ')'])?;
        values.push(("$weights", weights.into()));
        Ok(values)
    }

    fn petsc(&self, notes: &mut Vec<String>) -> Result<Values> {
        let degree = self.scheme.stages();
        let sampled = Sampled::of(self.scheme, self.top);
        let first = sampled.first_kind(degree, 1, None);
        let kinds = [Chebyshev::fourth(degree)]
            .into_iter()
            .chain((degree <= PETSC_OPTIMISED).then(|| Chebyshev::optimal_fourth(degree)));
        let fourth = nearest(kinds.map(|kind| sampled.fourth_kind(kind)))
            .filter(|fourth| fourth.excess < first.excess);
        let pc = match self.preconditioner {
            Diagonal::None => "none",
            Diagonal::Jacobi | Diagonal::L1Jacobi => "jacobi",
            Diagonal::BlockJacobi => "pbjacobi",
        };
        let mut options = String::new();
        for substitute in fourth.into_iter().chain([first]) {
            let (title, kind) = match substitute.smoother.kind {
                ChebyshevKind::First(_) => ("The nearest Chebyshev smoother of the first kind", ""),
                ChebyshevKind::Fourth => (
                    "The nearest Chebyshev smoother, from PETSc 3.19,",
                    " -mg_levels_ksp_chebyshev_kind fourth",
                ),
                ChebyshevKind::OptimalFourth => (
                    "The nearest Chebyshev smoother, from PETSc 3.19,",
                    " -mg_levels_ksp_chebyshev_kind opt_fourth",
                ),
            };
            let sentence = format!("{title} {}", substitute.loss(self.scheme, self.top)?);
            options += &format!(
                "   {sentence}:\n     -mg_levels_ksp_type chebyshev{kind} -mg_levels_ksp_max_it {degree} -mg_levels_pc_type {pc}\n     \
                 -mg_levels_ksp_chebyshev_esteig 0,{},0,{} -mg_levels_ksp_chebyshev_esteig_steps 30 -pc_gamg_use_sa_esteig false\n",
                substitute.low(),
                substitute.high
            );
            notes.push(sentence.replacen("The", "the", 1));
        }
        let mut values = self.factors(['{', '}'])?;
        let is_scaled = match self.preconditioner {
            Diagonal::None => "PETSC_FALSE",
            _ => "PETSC_TRUE",
        };
        values.extend([
            ("$options", options),
            ("$pc", pc.into()),
            ("$scaled", is_scaled.into()),
        ]);
        Ok(values)
    }

    fn hypre(&self, notes: &mut Vec<String>) -> Result<Values> {
        let degree = self.scheme.stages();
        let sampled = Sampled::of(self.scheme, self.top);
        let orders = (1..=degree.min(HYPRE_ORDER))
            .map(|order| sampled.first_kind(order, degree / order, Some(HYPRE_MARGIN)));
        let substitute = nearest(orders).ok_or_else(|| invalid!("the scheme has no stages"))?;
        let loss = substitute.loss(self.scheme, self.top)?;
        notes.push(format!(
            "hypre takes no free polynomial; its nearest Chebyshev smoother {loss}"
        ));
        Ok(vec![
            ("$loss", loss),
            ("$sweeps", substitute.sweeps.to_string()),
            ("$order", substitute.smoother.degree.to_string()),
            (
                "$fraction",
                format!("{:.5}", substitute.low() / HYPRE_MARGIN),
            ),
            (
                "$scale",
                u8::from(self.preconditioner == Diagonal::Jacobi).to_string(),
            ),
        ])
    }
}

/// Checks that the scheme can smooth on every level, and fills in the target's template.
pub(super) fn export(scheme: &Scheme, target: Target, name: &str) -> Result<Read<String>> {
    let known = scheme
        .scaling()
        .and_then(|scaling| Some((scaling.preconditioner, scaling.largest_eigenvalue?)));
    let (preconditioner, top) = known.ok_or_else(|| {
        invalid!(
            "{target} rescales the scheme for each level, so it needs the largest eigenvalue of the symmetric operator that the scheme is for"
        )
    })?;
    require!(
        matches!(preconditioner, Diagonal::None | Diagonal::Jacobi) || target == Target::PetscKsp,
        "{target} is exported with the scaling jacobi or none, and this scheme has {preconditioner}"
    );
    let growth = interval_factor(scheme, [0.0, top]);
    require!(
        growth <= 1.0 + STABILITY_TOLERANCE,
        "the scheme amplifies an eigenvector by {growth:.4}, which coarser levels will not hold; design it to be stable"
    );
    let polynomial = Polynomial {
        scheme,
        preconditioner,
        top,
    };
    let mut notes = Vec::from_iter(bound_note(scheme, top));
    let (template, mut values) = match target {
        Target::Pyamg => (PYAMG, polynomial.pyamg()?),
        Target::PetscKsp => (PETSC, polynomial.petsc(&mut notes)?),
        Target::Hypre => (HYPRE, polynomial.hypre(&mut notes)?),
        other => {
            return Err(crate::error::invalid!(
                "{other} takes no polynomial smoother"
            ));
        }
    };
    values.extend([
        ("$degree", scheme.stages().to_string()),
        (
            "$operator",
            if preconditioner == Diagonal::None {
                "A"
            } else {
                "D^-1 A"
            }
            .into(),
        ),
        ("$largest", exact(top)),
        ("$accuracy", exact(polynomial.accuracy())),
        ("$name", name.into()),
    ]);
    let value = values
        .iter()
        .fold(template.to_owned(), |text, (name, value)| {
            text.replace(name, value)
        });
    Ok(Read { value, notes })
}
