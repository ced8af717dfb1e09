//! Multistage schemes: their coefficients, the conversions between forms, and the catalogue.
//!
//! Start at [`Scheme`] in this file. `forms` converts between its gammas, alphas and roots, and `record` is how it is stored.
//! A scheme may carry [`ResidualSmoothing`], an [`Implicit`] operator, a [`Scaling`], a [`Strategy`] for the flow
//! solver and the settings of a hierarchy in [`Multilevel`], each in a file of its own.

pub mod catalogue;
mod chebyshev;
pub(crate) mod cost;
pub(crate) mod cycle;
mod forms;
mod implicit;
mod multilevel;
mod record;
mod scaling;
pub(crate) mod score;
mod smoother;
mod smoothing;
mod strategy;
mod table;

pub(crate) use chebyshev::{Chebyshev, ChebyshevKind, USUAL_LOW, least_v_cycle_bound};
pub(crate) use cycle::{CoarseSolve, CycleKind, Krylov};
pub(crate) use forms::{Factor, factors};
pub use implicit::{Implicit, ImplicitKind};
pub(crate) use multilevel::NORM_MARGIN;
pub use multilevel::{LevelScheme, Multilevel};
pub use scaling::{Diagonal, Scaling};
pub use smoother::Smoother;
pub use smoothing::{Placement, ResidualSmoothing, SmoothingKind};
pub use strategy::Strategy;
pub use table::{SchemeTable, TableAxes};

use crate::Result;
use crate::error::{invalid, named_enum, require, require_positive};
use crate::limits;
use crate::numeric::{C64, nan_as_infinite};

/// The most stages that alphas or gammas can define.
pub const MAX_STAGES: usize = 64;

/// The most stages of a scheme that is defined by its roots.
pub const MAX_ROOTS: usize = 256;

/// Beyond this error in |P|, running a scheme from its alphas would visibly spoil a solution.
const MAX_ALPHA_ROUND_OFF: f64 = 1e-6;

/// A coefficient meets an order condition if it is within this share of the Taylor coefficient.
const ORDER_TOLERANCE: f64 = 1e-6;

named_enum! {
    /// Which coefficients define a scheme. The others are derived, and lose digits at high degree.
    Form, "form" {
        /// The coefficients of the polynomial.
        Gamma = "gamma",
        /// The low-storage coefficients and the CFL number.
        Alpha = "alpha",
        /// The roots of the polynomial.
        Roots = "roots",
    }
}

named_enum! {
    /// What a scheme's CFL number is relative to.
    CflConvention, "CFL convention" {
        /// a dt / dx, summed over the axes.
        Standard = "standard",
        /// Twice that, as SU2 has it, which sums over all faces.
        Su2 = "su2",
    }
}

/// A multistage smoother.
///
/// A polynomial scheme multiplies an error mode by P(z) = 1 + sum gamma_l z^l, where -z is the mode's
/// eigenvalue. An additive scheme also has betas, and blends the dissipation between stages. Either may
/// precondition its stages with an [`Implicit`] operator.
///
/// ```
/// let rk4 = rksmith::Scheme::from_alpha(&[0.25, 1.0 / 3.0, 0.5, 1.0], 1.0)?;
/// assert_eq!(rk4.order(), 4);
/// assert!((rk4.gamma().unwrap()[3] - 1.0 / 24.0).abs() < 1e-16);
/// # Ok::<(), rksmith::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(into = "record::Record", try_from = "record::Record")]
pub struct Scheme {
    form: Form,
    cfl: f64,
    gamma: Vec<f64>,
    alpha: Option<Vec<f64>>,
    beta: Option<Vec<f64>>,
    /// Empty unless the form is `Roots`.
    roots: Vec<C64>,
    mu: Option<f64>,
    convention: CflConvention,
    scaling: Option<Scaling>,
    multilevel: Option<Box<Multilevel>>,
    strategy: Option<Box<Strategy>>,
    smoothing: Option<ResidualSmoothing>,
    implicit: Option<Implicit>,
    post: Option<Box<Scheme>>,
    coarse: Option<Box<Scheme>>,
}

/// Refuses a stage count outside 1 to [`MAX_STAGES`].
pub(crate) fn require_stages(stages: usize) -> Result<()> {
    require!(stages > 0, "a scheme needs at least 1 stage, not 0 stages");
    require!(
        stages <= MAX_STAGES,
        "{stages} stages are too many; the limit is {MAX_STAGES}"
    );
    Ok(())
}

/// Refuses a stage count outside 1 to [`MAX_ROOTS`].
pub(crate) fn require_roots(stages: usize) -> Result<()> {
    require!(
        stages <= MAX_ROOTS,
        "{stages} stages are too many; the limit is {MAX_ROOTS}"
    );
    require_stages(stages.min(MAX_STAGES))
}

fn require_coefficients(name: &str, values: &[f64]) -> Result<()> {
    require_stages(values.len())?;
    match values.iter().position(|value| !value.is_finite()) {
        Some(i) => Err(invalid!(
            "{name} {} is {}; coefficients must be finite",
            i + 1,
            values[i]
        )),
        None => Ok(()),
    }
}

impl Scheme {
    /// A scheme with these coefficients and nothing else: no betas, smoothing, implicit operator or further smoothers.
    fn plain(
        form: Form,
        cfl: f64,
        gamma: Vec<f64>,
        alpha: Option<Vec<f64>>,
        roots: Vec<C64>,
    ) -> Result<Self> {
        require_positive("the CFL number (gamma 1)", cfl)?;
        require!(
            form == Form::Roots || gamma.iter().all(|gamma| gamma.is_finite()),
            "at CFL {cfl:e} the polynomial's coefficients overflow"
        );
        Ok(Self {
            form,
            cfl,
            gamma,
            alpha,
            beta: None,
            roots,
            mu: None,
            convention: CflConvention::Standard,
            scaling: None,
            multilevel: None,
            strategy: None,
            smoothing: None,
            implicit: None,
            post: None,
            coarse: None,
        })
    }

    /// The scheme with P(z) = 1 + gamma_1 z + ... + gamma_m z^m. gamma_1 is its CFL number.
    pub fn from_gamma(gamma: &[f64]) -> Result<Self> {
        require_coefficients("gamma", gamma)?;
        Self::plain(
            Form::Gamma,
            gamma[0],
            gamma.to_vec(),
            forms::alpha_from_gamma(gamma),
            Vec::new(),
        )
    }

    /// The scheme u_k = u_0 - alpha_k cfl R(u_(k-1)). The last alpha must be 1.
    pub fn from_alpha(alpha: &[f64], cfl: f64) -> Result<Self> {
        require_coefficients("alpha", alpha)?;
        let last = alpha[alpha.len() - 1];
        require!(
            last == 1.0,
            "the last alpha must be 1, not {last}; list every stage, the last one too"
        );
        require_positive("the CFL number", cfl)?;
        Self::plain(
            Form::Alpha,
            cfl,
            forms::gamma_from_alpha(alpha, cfl),
            Some(alpha.to_vec()),
            Vec::new(),
        )
    }

    /// The additive scheme u_k = u_0 - alpha_k cfl (Q(u_(k-1)) + D_k), with the blended dissipation
    /// D_k = beta_k D(u_(k-1)) + (1 - beta_k) D_(k-1). The first beta must be 1.
    pub fn additive(alpha: &[f64], beta: &[f64], cfl: f64) -> Result<Self> {
        let scheme = Self::from_alpha(alpha, cfl)?;
        require!(
            beta.len() == alpha.len(),
            "there are {} alphas but {} betas",
            alpha.len(),
            beta.len()
        );
        require_coefficients("beta", beta)?;
        require!(
            beta[0] == 1.0,
            "the first beta must be 1, not {}: there is no earlier dissipation to blend",
            beta[0]
        );
        Ok(Self {
            beta: Some(beta.to_vec()),
            ..scheme
        })
    }

    /// The additive scheme if there are betas, and otherwise the polynomial one.
    pub(crate) fn low_storage(alpha: &[f64], beta: Option<&[f64]>, cfl: f64) -> Result<Self> {
        beta.map_or_else(
            || Self::from_alpha(alpha, cfl),
            |beta| Self::additive(alpha, beta, cfl),
        )
    }

    /// The scheme with P(z) = prod (1 - z / root). Complex roots must come in conjugate pairs. They are put
    /// in an order that limits growth within a step.
    pub fn from_roots(roots: &[C64]) -> Result<Self> {
        require_roots(roots.len())?;
        if let Some(root) = roots.iter().find(|root| !root.norm_sqr().is_normal()) {
            return Err(invalid!(
                "{root} cannot be a root: roots are finite and not zero"
            ));
        }
        let roots = forms::leja_order(roots)
            .ok_or_else(|| invalid!("complex roots must come in conjugate pairs"))?;
        let gamma: Vec<f64> = forms::gamma_from_roots(&roots, 1.0)
            .into_iter()
            .map(nan_as_infinite)
            .collect();
        // At unit CFL the coefficients cannot underflow, whatever the scale of the roots.
        let alpha = forms::alpha_from_gamma(&forms::gamma_from_roots(&roots, 1.0 / gamma[0]))
            .filter(|_| roots.len() <= MAX_STAGES);
        Self::plain(Form::Roots, gamma[0], gamma, alpha, roots)
    }

    /// The same scheme at another CFL number. Post- and coarse-level smoothers are rescaled in proportion.
    pub fn with_cfl(&self, cfl: f64) -> Result<Self> {
        require_positive("the CFL number", cfl)?;
        if cfl == self.cfl {
            return Ok(self.clone());
        }
        let ratio = cfl / self.cfl;
        let scaled = match (self.form, &self.alpha) {
            (Form::Roots, _) => Self::from_roots(
                &self
                    .roots
                    .iter()
                    .map(|root| root / ratio)
                    .collect::<Vec<_>>(),
            )?,
            (Form::Alpha, Some(alpha)) => Self::from_alpha(alpha, cfl)?,
            _ => {
                let higher = self
                    .gamma
                    .iter()
                    .zip(1..)
                    .skip(1)
                    .map(|(gamma, l)| gamma * ratio.powi(l));
                Self::from_gamma(&std::iter::once(cfl).chain(higher).collect::<Vec<_>>())?
            }
        };
        let rescale = |part: &Option<Box<Self>>| {
            part.as_ref()
                .map(|s| s.with_cfl(s.cfl * ratio).map(Box::new))
                .transpose()
        };
        let post = rescale(&self.post)?;
        let coarse = rescale(&self.coarse)?;
        Ok(Self {
            beta: self.beta.clone(),
            smoothing: self.smoothing,
            implicit: self.implicit,
            post,
            coarse,
            ..scaled
        }
        .labelled_like(self))
    }

    /// Sets the fourth-difference dissipation coefficient that the scheme is meant for.
    pub fn with_mu(mut self, mu: f64) -> Result<Self> {
        limits::MU.require("mu", mu)?;
        self.mu = Some(mu);
        Ok(self)
    }

    /// Declares what the CFL number is relative to, and leaves it as it is.
    pub fn with_convention(mut self, convention: CflConvention) -> Self {
        self.convention = convention;
        self
    }

    /// The same time step, with its CFL number converted.
    pub fn in_convention(&self, convention: CflConvention) -> Result<Self> {
        let unit = |convention| {
            if convention == CflConvention::Su2 {
                2.0
            } else {
                1.0
            }
        };
        Ok(self
            .with_cfl(self.cfl * unit(convention) / unit(self.convention))?
            .with_convention(convention))
    }

    /// Says which operator the scheme is a polynomial in.
    pub(crate) fn with_scaling(mut self, scaling: Option<Scaling>) -> Self {
        self.scaling = scaling;
        self
    }

    /// Which operator the scheme is a polynomial in, if it was designed for blocks, a matrix or a diagonal scaling.
    pub fn scaling(&self) -> Option<Scaling> {
        self.scaling
    }

    pub(crate) fn with_multilevel(mut self, multilevel: Option<Multilevel>) -> Self {
        self.multilevel = multilevel.map(Box::new);
        self
    }

    /// Its weights and its cycle, if it was designed on a hierarchy.
    pub fn multilevel(&self) -> Option<&Multilevel> {
        self.multilevel.as_deref()
    }

    pub(crate) fn with_strategy(mut self, strategy: Option<Strategy>) -> Self {
        self.strategy = strategy.map(Box::new);
        self
    }

    /// How the flow solver runs it, if it was tuned on a family of flows.
    pub fn strategy(&self) -> Option<&Strategy> {
        self.strategy.as_deref()
    }

    /// The norm of the operator that the smoother of a hierarchy's level was made for, if that is known.
    pub(crate) fn norm_made_for(&self, level: usize) -> Option<f64> {
        let Some(multilevel) = self.multilevel() else {
            return Some(self.scaling?.largest_eigenvalue? / NORM_MARGIN);
        };
        let is_coarse = level > 0 && self.coarse.is_some();
        let own = multilevel.norms.get(usize::from(is_coarse));
        own.or(multilevel.norms.first()).copied()
    }

    /// Whether a step is a polynomial in the operator and nothing else.
    pub(crate) fn is_polynomial(&self) -> bool {
        !self.is_additive() && self.implicit.is_none() && self.smoothing.is_none()
    }

    /// Takes on another scheme's mu, CFL convention, scaling, strategy and settings of a hierarchy.
    pub(crate) fn labelled_like(self, other: &Self) -> Self {
        Self {
            mu: other.mu,
            convention: other.convention,
            scaling: other.scaling,
            multilevel: other.multilevel.clone(),
            strategy: other.strategy.clone(),
            ..self
        }
    }

    /// Sets or removes residual smoothing, for the post- and coarse-level smoothers too.
    pub fn with_residual_smoothing(mut self, smoothing: Option<ResidualSmoothing>) -> Self {
        self.smoothing = smoothing;
        let pass_on = |part: Option<Box<Self>>| {
            part.map(|part| Box::new(part.with_residual_smoothing(smoothing)))
        };
        self.post = pass_on(self.post);
        self.coarse = pass_on(self.coarse);
        self
    }

    /// Sets or removes the implicit operator, for the post- and coarse-level smoothers too. The CFL number stays as it
    /// is, though an implicit scheme does best at a far larger one, such as [`Implicit::USUAL_CFL`].
    pub fn with_implicit(mut self, implicit: Option<Implicit>) -> Result<Self> {
        if let Some(implicit) = implicit {
            implicit.validate()?;
            self.usable_alpha("an implicit scheme")?;
            self.form = Form::Alpha;
            self.roots.clear();
        }
        self.implicit = implicit;
        self.coarse = self
            .coarse
            .map(|coarse| coarse.with_implicit(implicit).map(Box::new))
            .transpose()?;
        if let Some(post) = self.post.take() {
            let post = post.with_implicit(implicit)?;
            self = self.with_post(&post);
        }
        self.validate().map(|()| self)
    }

    /// Uses another scheme after the coarse-grid correction. It takes on this scheme's residual smoothing and any
    /// implicit operator, with the CFL number that is part of that.
    pub fn with_post(mut self, post: &Self) -> Self {
        let mut post = post.alone().with_residual_smoothing(self.smoothing);
        if self.implicit.is_some() {
            post = post.with_cfl(self.cfl).unwrap_or(post);
            post.implicit = self.implicit;
        }
        self.post = Some(Box::new(post));
        self
    }

    /// The same scheme with betas of 1, if it has alphas and no betas, so that they can vary.
    pub(crate) fn with_unit_betas(&self) -> Self {
        match (&self.alpha, &self.beta) {
            (Some(alpha), None) => Self {
                form: Form::Alpha,
                gamma: forms::gamma_from_alpha(alpha, self.cfl),
                beta: Some(vec![1.0; alpha.len()]),
                roots: Vec::new(),
                ..self.clone()
            },
            _ => self.clone(),
        }
    }

    /// The scheme with the eta of each of its implicit smoothers multiplied by a factor.
    pub(crate) fn with_eta_times(mut self, factor: f64) -> Self {
        self.implicit
            .iter_mut()
            .for_each(|implicit| implicit.eta *= factor);
        let pass_on =
            |part: Option<Box<Self>>| part.map(|part| Box::new(part.with_eta_times(factor)));
        self.post = pass_on(self.post);
        self.coarse = pass_on(self.coarse);
        self
    }

    /// Refuses combinations of settings that nothing can run, and that the `with_` methods do not catch one at a time.
    pub(crate) fn validate(&self) -> Result<()> {
        require!(
            self.implicit.is_none() || self.smoothing.is_none(),
            "an implicit scheme cannot have residual smoothing too: its sweeps take that place"
        );
        if let Some(post) = self.post() {
            require!(
                post.implicit == self.implicit,
                "an implicit post-smoother needs an implicit pre-smoother"
            );
            require!(
                self.implicit.is_none() || post.form != Form::Roots && post.alpha.is_some(),
                "the post-smoother of an implicit scheme must be given by its alphas"
            );
        }
        self.coarse().map_or(Ok(()), Self::validate)
    }

    /// Uses another scheme, with its own post-smoother and residual smoothing, on all coarse levels.
    pub fn with_coarse(mut self, coarse: &Self) -> Self {
        self.coarse = Some(Box::new(coarse.without_coarse()));
        self
    }

    pub(crate) fn without_coarse(&self) -> Self {
        Self {
            coarse: None,
            multilevel: None,
            strategy: None,
            ..self.clone()
        }
    }

    /// This scheme without its post- and coarse-level smoothers, and without the weights of a hierarchy.
    pub fn alone(&self) -> Self {
        Self {
            post: None,
            coarse: None,
            multilevel: None,
            strategy: None,
            ..self.clone()
        }
    }

    /// The number of residual evaluations in a step.
    pub fn stages(&self) -> usize {
        self.gamma.len()
    }

    /// Which coefficients define the scheme.
    pub fn form(&self) -> Form {
        self.form
    }

    /// The CFL number; for a spectrum, the time step.
    pub fn cfl(&self) -> f64 {
        self.cfl
    }

    /// The polynomial's coefficients from gamma_1. An additive or implicit scheme has none, and those of many
    /// roots may lie beyond the range of a double.
    pub fn gamma(&self) -> Option<&[f64]> {
        let in_range = self.form != Form::Roots
            || self.stages() <= MAX_STAGES && self.gamma[self.stages() - 1].is_normal();
        (in_range && !self.is_additive() && self.implicit.is_none()).then_some(&self.gamma)
    }

    /// The low-storage coefficients. They do not exist if a zero gamma precedes a non-zero one, or beyond [`MAX_STAGES`].
    pub fn alpha(&self) -> Option<&[f64]> {
        self.alpha.as_deref()
    }

    /// The weights of fresh dissipation in each stage, if the scheme was given any.
    pub fn beta(&self) -> Option<&[f64]> {
        self.beta.as_deref()
    }

    /// The polynomial's roots, in the order in which to apply them. An additive scheme has none.
    pub fn roots(&self) -> Option<Vec<C64>> {
        match self.form {
            Form::Roots => Some(self.roots.clone()),
            _ => forms::leja_order(&forms::roots_from_gamma(self.gamma()?)?),
        }
    }

    /// The real factors of P(`scale` z), in the order in which to apply them.
    pub(crate) fn scaled_factors(&self, scale: f64) -> Result<Vec<Factor>> {
        let roots = self
            .roots()
            .ok_or_else(|| invalid!("the scheme's roots cannot be found"))?;
        let scaled: Vec<C64> = roots.iter().map(|root| root / scale).collect();
        Ok(factors(&scaled).collect())
    }

    /// Whether some stage reuses earlier dissipation.
    pub fn is_additive(&self) -> bool {
        self.beta.iter().flatten().any(|&beta| beta != 1.0)
    }

    /// The fourth-difference dissipation coefficient that the scheme is meant for.
    pub fn mu(&self) -> Option<f64> {
        self.mu
    }

    /// What the CFL number is relative to. Analysis and the solvers take the number as it stands.
    pub fn convention(&self) -> CflConvention {
        self.convention
    }

    /// The scheme's residual smoothing.
    pub fn residual_smoothing(&self) -> Option<ResidualSmoothing> {
        self.smoothing
    }

    /// The operator that preconditions each stage, if there is one.
    pub fn implicit(&self) -> Option<Implicit> {
        self.implicit
    }

    /// Whether the smoother of any level is implicit.
    pub(crate) fn has_implicit_part(&self) -> bool {
        self.implicit.or(self.on_level(1).implicit).is_some()
    }

    /// The separate post-smoother, if there is one.
    pub fn post(&self) -> Option<&Self> {
        self.post.as_deref()
    }

    /// The separate scheme for coarse levels, if there is one.
    pub fn coarse(&self) -> Option<&Self> {
        self.coarse.as_deref()
    }

    /// The order of accuracy on linear problems: how many Taylor coefficients of exp(cfl z) the scheme
    /// matches, to one part in a million. Reused dissipation makes an additive scheme first order in general.
    pub fn order(&self) -> usize {
        if self.implicit.is_some() {
            return 1;
        }
        let Some(alpha) = &self.alpha else {
            let taylor = |l: usize| (1..=l).map(|k| self.cfl / k as f64).product::<f64>();
            return (1..=self.stages())
                .take_while(|&l| (self.gamma[l - 1] / taylor(l) - 1.0).abs() < ORDER_TOLERANCE)
                .count();
        };
        let matches = |&l: &usize| {
            let stage = alpha.len() - l;
            let fresh = l == 1 || self.beta.as_ref().is_none_or(|beta| beta[stage + 1] == 1.0);
            fresh && (alpha[stage] * l as f64 - 1.0).abs() < ORDER_TOLERANCE
        };
        (1..=alpha.len()).take_while(matches).count()
    }

    /// The order of accuracy on nonlinear problems. Each stage uses only the one before it, so the conditions of
    /// third order cannot all be met.
    pub fn nonlinear_order(&self) -> usize {
        self.order().min(2)
    }

    /// A sentence on the order, if it is lower on nonlinear problems.
    pub(crate) fn order_caveat(&self) -> Option<String> {
        let order = self.order();
        (order > 2).then(|| {
            format!("order {order} holds on linear problems only; on nonlinear ones the order is 2")
        })
    }

    /// About how much round-off changes |P| when a scheme that is defined by its roots is run from its alphas. P is
    /// then a sum of huge terms that cancel.
    pub(crate) fn alpha_round_off(&self) -> f64 {
        let Some(alpha) = self.alpha() else {
            return f64::INFINITY;
        };
        let reach = crate::numeric::largest(self.roots.iter().map(|root| root.norm()));
        f64::EPSILON
            * alpha.iter().fold(0.0, |sum, alpha| {
                (sum + 1.0) * alpha.abs() * self.cfl * reach
            })
    }

    /// The alphas, for a `user` that has no other way to run the scheme.
    pub(crate) fn usable_alpha(&self, user: &str) -> Result<&[f64]> {
        require!(
            self.stages() <= MAX_STAGES,
            "{user} needs alphas, and they cannot hold a scheme of more than {MAX_STAGES} stages"
        );
        let alpha = self.alpha().ok_or_else(|| {
            invalid!("{user} needs alphas, and a zero gamma leaves this scheme without any")
        })?;
        let error = self.alpha_round_off();
        require!(
            error <= MAX_ALPHA_ROUND_OFF,
            "{user} needs alphas, and at {} stages they cannot hold this scheme: round-off can change |P| by {error:.0e}",
            self.stages()
        );
        Ok(alpha)
    }

    /// The stages of the pre- and any separate post-smoother.
    pub(crate) fn degree(&self) -> usize {
        self.stages() + self.post().map_or(0, Self::stages)
    }

    /// The smoother used after the coarse-grid correction.
    pub(crate) fn post_or_self(&self) -> &Self {
        self.post().unwrap_or(self)
    }

    /// The scheme of a multigrid level, where 0 is the finest.
    pub(crate) fn on_level(&self, level: usize) -> &Self {
        self.coarse().filter(|_| level > 0).unwrap_or(self)
    }

    /// The strength of residual smoothing; 0 if there is none.
    pub(crate) fn epsilon(&self) -> f64 {
        self.smoothing.map_or(0.0, |smoothing| smoothing.epsilon)
    }

    /// The residual smoothing that the stages see.
    pub(crate) fn stage_smoothing(&self) -> Option<ResidualSmoothing> {
        self.smoothing.filter(ResidualSmoothing::acts_in_stages)
    }

    /// The coefficients with which a step is computed, in analysis and in the solvers alike.
    pub(crate) fn recurrence(&self) -> Recurrence<'_> {
        match (self.form, &self.alpha) {
            (Form::Roots, _) => Recurrence::Product(&self.roots),
            (_, Some(alpha)) => Recurrence::LowStorage {
                alpha,
                beta: self.beta(),
            },
            (_, None) => Recurrence::Gammas(&self.gamma),
        }
    }
}

/// How a step is carried out.
#[derive(Clone, Copy)]
pub(crate) enum Recurrence<'a> {
    /// Each stage starts again from u_0, with its own alpha.
    LowStorage {
        alpha: &'a [f64],
        beta: Option<&'a [f64]>,
    },
    /// One real [`Factor`] after another.
    Product(&'a [C64]),
    /// The polynomial's own coefficients, for the polynomials that have no low-storage form.
    Gammas(&'a [f64]),
}
