//! The flags of an RK/implicit scheme.

use super::values::{cutoffs, set};
use rksmith::design::Coefficient;
use rksmith::io::parse_number;
use rksmith::scheme::{Implicit, ImplicitKind};
use rksmith::{Error, Result, Scheme};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Implicit stages")]
pub(crate) struct ImplicitArgs {
    /// point or line: preconditions each stage by Gauss-Seidel sweeps. The CFL number then defaults to 1000
    #[arg(long, value_name = "KIND")]
    pub(crate) implicit: Option<ImplicitKind>,
    /// The weight of the Jacobian; `design` optimises it unless it is given [default: 0.4]
    #[arg(long, value_name = "X", value_parser = parse_number, allow_hyphen_values = true)]
    eta: Option<f64>,
    /// The shares of the fastest speed below which slower waves are rounded up; likewise [default: 0.5]
    #[arg(long, value_name = "ACOUSTIC[,CONVECTIVE]", value_parser = cutoffs, allow_hyphen_values = true)]
    cutoff: Option<[f64; 2]>,
    /// The number of symmetric sweeps in a stage [default: 1]
    #[arg(long, value_name = "N")]
    sweeps: Option<usize>,
}

impl ImplicitArgs {
    pub(crate) fn is_given(&self) -> bool {
        self.implicit.is_some()
            || self.eta.is_some()
            || self.cutoff.is_some()
            || self.sweeps.is_some()
    }

    /// The operator, whose settings default to those of `own`.
    pub(crate) fn operator(&self, own: Option<Implicit>) -> Result<Option<Implicit>> {
        let Some(mut operator) = own.or(self.implicit.map(Implicit::new)) else {
            let refusal = Error::Invalid(
                "--eta, --cutoff and --sweeps need an implicit scheme, or --implicit KIND".into(),
            );
            return if self.is_given() {
                Err(refusal)
            } else {
                Ok(None)
            };
        };
        set(&mut operator.kind, self.implicit);
        set(&mut operator.eta, self.eta);
        set(&mut operator.cutoff, self.cutoff);
        set(&mut operator.sweeps, self.sweeps);
        Ok(Some(operator))
    }

    /// Changes a scheme. A separate scheme for coarse levels has its eta scaled in proportion, as --cfl scales its step.
    pub(crate) fn apply(&self, scheme: Scheme) -> Result<Scheme> {
        if !self.is_given() {
            return Ok(scheme);
        }
        let changed = scheme
            .clone()
            .with_implicit(self.operator(scheme.implicit())?)?;
        let (Some(coarse), Some(fine)) = (scheme.coarse(), scheme.implicit()) else {
            return Ok(changed);
        };
        let Some(own) = coarse.implicit() else {
            return Ok(changed.with_coarse(coarse));
        };
        let mut operator = self.operator(Some(own))?.unwrap_or(own);
        operator.eta = own.eta * self.eta.map_or(1.0, |eta| eta / fine.eta);
        Ok(changed.with_coarse(&coarse.clone().with_implicit(Some(operator))?))
    }

    /// What a design must keep.
    pub(crate) fn bounds(&self) -> impl Iterator<Item = (Coefficient, f64, f64)> {
        let given = [
            (Coefficient::Eta, self.eta),
            (
                Coefficient::AcousticCutoff,
                self.cutoff.map(|cutoff| cutoff[0]),
            ),
            (
                Coefficient::ConvectiveCutoff,
                self.cutoff.map(|cutoff| cutoff[1]),
            ),
        ];
        given
            .into_iter()
            .filter_map(|(coefficient, value)| Some((coefficient, value?, value?)))
    }
}
