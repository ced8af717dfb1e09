//! A scheme as it stands in JSON, in scheme files and in the catalogue.

use super::{
    CflConvention, Form, Implicit, Multilevel, ResidualSmoothing, Scaling, Scheme, Strategy,
};
use crate::error::{invalid, require};
use crate::numeric::{C64, largest};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// Two forms of a coefficient agree within this share of its size, plus this much for one that underflows.
const RELATIVE_TOLERANCE: f64 = 1e-9;
const ABSOLUTE_TOLERANCE: f64 = 1e-290;

/// Roots that were derived from the gammas reproduce them only roughly: within this share of the largest.
const ROOT_TOLERANCE: f64 = 1e-6;

/// The keys of a stored scheme. It is written in all its forms, and any one of them is enough to read it.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Record {
    stages: Option<usize>,
    form: Option<Form>,
    gamma: Option<Vec<f64>>,
    roots: Option<Vec<[f64; 2]>>,
    alpha: Option<Vec<f64>>,
    beta: Option<Vec<f64>>,
    cfl: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none", default)]
    cfl_convention: Option<CflConvention>,
    mu: Option<f64>,
    residual_smoothing: Option<ResidualSmoothing>,
    /// Left out if there is none, so that an explicit scheme is written in format 1.
    #[serde(skip_serializing_if = "Option::is_none", default)]
    implicit: Option<Implicit>,
    #[serde(skip_serializing_if = "Option::is_none", default)]
    scaling: Option<Scaling>,
    #[serde(skip_serializing_if = "Option::is_none", default)]
    multilevel: Option<Box<Multilevel>>,
    #[serde(skip_serializing_if = "Option::is_none", default)]
    strategy: Option<Box<Strategy>>,
    post: Option<Box<Scheme>>,
    coarse: Option<Box<Scheme>>,
}

impl From<Scheme> for Record {
    fn from(scheme: Scheme) -> Self {
        Self {
            stages: Some(scheme.stages()),
            form: Some(scheme.form),
            gamma: scheme.gamma().map(<[f64]>::to_vec),
            roots: scheme
                .roots()
                .map(|roots| roots.iter().map(|root| [root.re, root.im]).collect()),
            alpha: scheme.alpha,
            beta: scheme.beta,
            cfl: Some(scheme.cfl),
            cfl_convention: Some(scheme.convention)
                .filter(|&convention| convention != CflConvention::Standard),
            mu: scheme.mu,
            residual_smoothing: scheme.smoothing,
            implicit: scheme.implicit,
            scaling: scheme.scaling,
            multilevel: scheme.multilevel,
            strategy: scheme.strategy,
            post: scheme.post,
            coarse: scheme.coarse,
        }
    }
}

impl Record {
    /// The scheme that the coefficients of one form give, if they are present.
    fn scheme_in(&self, form: Form) -> Option<Result<Scheme>> {
        Some(match form {
            Form::Gamma => Scheme::from_gamma(self.gamma.as_ref()?),
            Form::Roots => Scheme::from_roots(
                &self
                    .roots
                    .as_ref()?
                    .iter()
                    .map(|&[re, im]| C64::new(re, im))
                    .collect::<Vec<_>>(),
            ),
            Form::Alpha => {
                let alpha = self.alpha.as_ref()?;
                let first_gamma = self.gamma.iter().flatten().next().copied();
                let usual = self.implicit.map(|_| Implicit::USUAL_CFL);
                match self.cfl.or(first_gamma).or(usual) {
                    Some(cfl) => Scheme::low_storage(alpha, self.beta.as_deref(), cfl),
                    None => Err(invalid!("`alpha` needs a `cfl`")),
                }
            }
        })
    }

    /// The scheme that the defining form gives, checked against the other forms and the count of stages.
    fn coefficients(&self) -> Result<Scheme> {
        let preferred = if self.beta.is_some() {
            Some(Form::Alpha)
        } else {
            self.form
        };
        let mut forms = preferred
            .into_iter()
            .chain([Form::Roots, Form::Alpha, Form::Gamma]);
        let scheme = forms
            .find_map(|form| self.scheme_in(form))
            .ok_or_else(|| invalid!("a scheme needs `gamma`, `alpha` or `roots`"))??;
        require!(
            self.beta.is_none() || scheme.beta.is_some(),
            "`beta` needs `alpha`"
        );
        self.cross_check(&scheme)?;
        if let Some(stages) = self.stages {
            require!(
                stages == scheme.stages(),
                "`stages` is {stages}, but there are {} coefficients",
                scheme.stages()
            );
        }
        Ok(scheme)
    }

    /// Refuses forms that disagree, so that an edit to one of them is never ignored in silence.
    fn cross_check(&self, scheme: &Scheme) -> Result<()> {
        let advice = "keep one of `gamma`, `alpha` and `roots`, and delete the others";
        let differs =
            |a: f64, b: f64| (a - b).abs() > RELATIVE_TOLERANCE * b.abs() + ABSOLUTE_TOLERANCE;
        if let Some(cfl) = self.cfl {
            require!(
                !differs(cfl, scheme.cfl),
                "`cfl` is {cfl}, but `{}` implies {}; {advice}",
                scheme.form,
                scheme.cfl
            );
        }
        if scheme.form == Form::Roots && scheme.gamma().is_none() {
            let mut pairs = self
                .alpha
                .iter()
                .flatten()
                .zip(scheme.alpha().unwrap_or_default());
            require!(
                pairs.all(|(&a, &b)| !differs(a, b)),
                "`alpha` and `roots` disagree; {advice}"
            );
            return Ok(());
        }
        for form in [Form::Gamma, Form::Alpha, Form::Roots]
            .into_iter()
            .filter(|&form| form != scheme.form)
        {
            let Some(other) = self.scheme_in(form).transpose()? else {
                continue;
            };
            require!(!scheme.is_additive(), "an additive scheme has no `{form}`");
            let scale = largest(scheme.gamma.iter().map(|g| g.abs()));
            let is_from_roots = form == Form::Roots;
            let agree = |(&a, &b): (&f64, &f64)| {
                !differs(a, b) || is_from_roots && (a - b).abs() < ROOT_TOLERANCE * scale
            };
            let same_length = is_from_roots || other.stages() == scheme.stages();
            require!(
                same_length && other.gamma.iter().zip(&scheme.gamma).all(agree),
                "`{form}` and `{}` disagree; {advice}",
                scheme.form
            );
        }
        Ok(())
    }
}

/// Refuses a post-smoother with settings that [`Scheme::with_post`] would silently replace or drop.
fn check_post(post: &Scheme, scheme: &Scheme) -> Result<()> {
    let shared = post.implicit.is_none() || post.implicit == scheme.implicit;
    require!(
        shared,
        "`post` must have the same implicit operator as the pre-smoother"
    );
    require!(
        scheme.implicit.is_none() || post.cfl == scheme.cfl,
        "`post` shares the implicit operator, so it must have the same `cfl` as the pre-smoother"
    );
    require!(
        post.post.is_none() && post.coarse.is_none(),
        "`post` cannot have a `post` or `coarse` of its own"
    );
    let shared = post.smoothing.is_none() || post.smoothing == scheme.smoothing;
    require!(
        shared,
        "`post` must have the same residual smoothing as the pre-smoother"
    );
    Ok(())
}

impl TryFrom<Record> for Scheme {
    type Error = Error;

    fn try_from(record: Record) -> Result<Self> {
        let mut scheme = record.coefficients()?;
        scheme.convention = record.cfl_convention.unwrap_or(CflConvention::Standard);
        if let Some(largest) = record
            .scaling
            .and_then(|scaling| scaling.largest_eigenvalue)
        {
            crate::limits::EIGENVALUE.require("`largest_eigenvalue`", largest)?;
        }
        scheme.scaling = record.scaling;
        if let Some(multilevel) = &record.multilevel {
            multilevel.validate()?;
            require!(record.scaling.is_some(), "`multilevel` needs `scaling`");
        }
        let mut parts = record.post.iter().chain(&record.coarse);
        require!(
            parts.clone().all(|part| part.multilevel.is_none()),
            "`post` and `coarse` cannot have a `multilevel` of their own"
        );
        require!(
            parts.all(|part| part.strategy.is_none()),
            "`post` and `coarse` cannot have a `strategy` of their own"
        );
        record.strategy.iter().try_for_each(|own| own.validate())?;
        scheme.multilevel = record.multilevel;
        scheme.strategy = record.strategy;
        if let Some(mu) = record.mu {
            scheme = scheme.with_mu(mu)?;
        }
        if let Some(smoothing) = record.residual_smoothing {
            scheme.smoothing = Some(ResidualSmoothing::new(
                smoothing.kind,
                smoothing.placement,
                smoothing.epsilon,
            )?);
        }
        scheme = scheme.with_implicit(record.implicit)?;
        if let Some(post) = &record.post {
            check_post(post, &scheme)?;
            scheme = scheme.with_post(post);
        }
        if let Some(coarse) = &record.coarse {
            require!(
                coarse.coarse.is_none(),
                "`coarse` cannot have a `coarse` of its own"
            );
            scheme = scheme.with_coarse(coarse);
        }
        scheme.validate().map(|()| scheme)
    }
}
