//! The input of other solvers.

use super::{Smoother, exact, listed};
use crate::io::number::plain_decimal;

pub(super) fn su2(Smoother { name, scheme, alpha }: &Smoother<'_>) -> String {
    // SU2 reads 1/4 as 1 without a word.
    let (alpha, cfl) = (listed(alpha, plain_decimal), plain_decimal(scheme.cfl()));
    format!(
        "% {name}, exported by rksmith\nTIME_DISCRE_FLOW= RUNGE-KUTTA_EXPLICIT\nRK_ALPHA_COEFF= ( {alpha} )\nCFL_NUMBER= {cfl}\n"
    )
}

pub(super) fn adflow(Smoother { name, scheme, alpha }: &Smoother<'_>) -> String {
    let (stages, cfl) = (alpha.len(), exact(scheme.cfl()));
    let beta = scheme.beta().map_or(vec![1.0; stages], <[f64]>::to_vec);
    let assign = |array: &str, values: &[f64]| -> String {
        (1..).zip(values).map(|(k, &value)| format!("    {array}({k}) = {}_realType\n", exact(value))).collect()
    };
    format!(
        "! {name}, exported by rksmith. It replaces the case for {stages} stages in inputParamRoutines.F90.\n\
         ! Run with the options smoother = Runge-Kutta, nRKStages = {stages}, CFL = {cfl}, and no residual averaging.\n\
         case ({stages}_intType)\n{}\n{}",
        assign("etaRK", alpha),
        assign("cdisRK", &beta)
    )
}

pub(super) fn petsc(Smoother { name, scheme, alpha }: &Smoother<'_>) -> String {
    format!(
        r#"/* {name}, exported by rksmith for PETSc's SNESMS. */
#include <petscsnes.h>

/* Makes a SNES take u_k = u_0 - alpha_k cfl dt F(u_(k-1)), where dt is the time step at unit CFL number.
   SNESMS passes F through the SNES's KSP, so for plain stages that must be KSPPREONLY with PCNONE. */
static PetscErrorCode {name}_use(SNES snes, PetscReal dt)
{{
  static const PetscReal alpha[{stages}] = {{{alpha}}};
  const PetscReal cfl = {cfl};

  PetscFunctionBeginUser;
  PetscCall(SNESSetType(snes, SNESMS));
  PetscCall(SNESMSRegister("rksmith_{name}", {stages}, 1, cfl, NULL, NULL, alpha));
  PetscCall(SNESMSSetType(snes, "rksmith_{name}"));
  PetscCall(SNESMSSetDamping(snes, cfl * dt));
  PetscFunctionReturn((PetscErrorCode)0);
}}
"#,
        stages = alpha.len(),
        alpha = listed(alpha, exact),
        cfl = exact(scheme.cfl())
    )
}

/// The monomial coefficients above second order, for a unit step. Trixi reads no comments.
pub(super) fn trixi(Smoother { alpha, .. }: &Smoother<'_>) -> String {
    (3..=alpha.len()).map(|degree| exact(alpha.iter().rev().take(degree).product()) + "\n").collect()
}
