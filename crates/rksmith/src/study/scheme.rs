//! Naming a scheme, and changing it.

use super::cycle::CycleSettings;
use super::hierarchy::{multilevel_of, note_departures, with_designed_cycle};
use super::problem::{Demand, ProblemSettings, Purpose, Setup, preconditioner_of};
use super::request::read::{number, numbers};
use super::request::{Call, Context, Group, Setting, Settings, settings};
use super::source::{Choice, Named, SchemeSource, source};
use super::stage::{ImplicitSettings, SmoothingSettings};
use crate::fourier::{Footprint, largest_eigenvalue};
use crate::scheme::{CflConvention, Chebyshev, Diagonal, Form, Implicit, NORM_MARGIN, Scaling};
use crate::{Result, Scheme, Smoother};
use std::path::Path;

settings! {
    /// The schemes of a job, and changes to them.
    SchemeSettings, "Scheme" {
        /// A name from `rksmith schemes`, or a scheme file.
        schemes: Vec<SchemeSource> = source("SCHEME"),
        /// The polynomial's coefficients, from gamma 1.
        gamma: Option<Vec<f64>> = numbers("LIST"),
        /// The low-storage coefficients, ending in 1.
        alpha: Option<Vec<f64>> = numbers("LIST"),
        /// The weights of fresh dissipation, starting with 1.
        beta: Option<Vec<f64>> = numbers("LIST"),
        /// The CFL number or time step; it rescales any scheme.
        cfl: Option<f64> = number("X"),
        /// Another scheme for post-smoothing.
        post_scheme: Option<SchemeSource> = source("SCHEME"),
        /// Another scheme for coarse levels.
        coarse_scheme: Option<SchemeSource> = source("SCHEME"),
        /// The CFL number of coarse levels.
        coarse_cfl: Option<f64> = number("X"),
    }
    parts {
        /// Residual smoothing.
        smoothing: SmoothingSettings,
        /// Implicit stages.
        implicit: ImplicitSettings,
    }
}

/// The settings that change a scheme's make-up, and not only its step.
pub(super) const RESHAPING: [Setting; 9] = [
    Setting::residual_smoothing,
    Setting::epsilon,
    Setting::post_scheme,
    Setting::coarse_scheme,
    Setting::coarse_cfl,
    Setting::implicit,
    Setting::eta,
    Setting::cutoff,
    Setting::sweeps,
];

impl SchemeSettings {
    pub(super) fn of(scheme: impl Into<SchemeSource>) -> Self {
        Self {
            schemes: vec![scheme.into()],
            ..Self::default()
        }
    }

    /// Gives a request the problem that its first scheme's file was designed for, beneath its own settings.
    pub(super) fn lend_problem(
        &self,
        request: &mut impl Group,
        context: &Context<'_>,
    ) -> Result<()> {
        match self.schemes.first() {
            Some(source @ SchemeSource::Name(path)) if Path::new(path).is_file() => {
                Settings::adopt(
                    request,
                    source.find(None)?.problem,
                    Path::new(path),
                    context,
                )
            }
            _ => Ok(()),
        }
    }

    /// A Chebyshev smoother as a scheme for the problem's own largest eigenvalue.
    pub(super) fn fitted(
        &self,
        smoother: Chebyshev,
        setup: &Setup,
        call: &Call<'_>,
    ) -> Result<Scheme> {
        let problem = setup.single(None, call)?;
        let top = largest_eigenvalue(&problem)?;
        let scale = if problem.hierarchy().is_some() {
            "each level's norm"
        } else {
            "the spectral radius"
        };
        let text = format!(
            "Chebyshev smoothers are made for symmetric problems; here they are scaled to {scale}"
        );
        call.note_if(top.is_none(), &text);
        if let Some(hierarchy) = problem.hierarchy() {
            let top = NORM_MARGIN * hierarchy.norms()[0];
            let scaling = Scaling {
                preconditioner: setup.diagonal,
                largest_eigenvalue: Some(top),
            };
            return self.adjust(
                &smoother.scheme(top)?.with_scaling(Some(scaling)),
                None,
                call,
            );
        }
        let top = match top {
            Some(top) => top,
            None => Footprint::new(&problem)?.radius(None),
        };
        self.adjust(
            &smoother.scheme(top)?.with_scaling(setup.scaling(&problem)?),
            None,
            call,
        )
    }

    /// The scheme that the coefficients spell out.
    fn spelled_out(&self, call: &Call<'_>) -> Result<Option<Scheme>> {
        call.exclusive(Setting::gamma, &[Setting::alpha, Setting::beta])?;
        if let Some(gamma) = &self.gamma {
            return Scheme::from_gamma(gamma).map(Some);
        }
        let Some(alpha) = &self.alpha else {
            return match self.beta {
                Some(_) => Err(call.missing(Setting::alpha, "`beta` needs `alpha`")),
                None => Ok(None),
            };
        };
        let usual = self.implicit.implicit.map(|_| Implicit::USUAL_CFL);
        let Some(cfl) = self.cfl.or(usual) else {
            return Err(call.missing(Setting::cfl, "`alpha` needs `cfl`"));
        };
        Scheme::low_storage(alpha, self.beta.as_deref(), cfl).map(Some)
    }

    /// Applies the settings that change a scheme. With no `convention`, the scheme keeps its own.
    pub(super) fn adjust(
        &self,
        scheme: &Scheme,
        convention: Option<CflConvention>,
        call: &Call<'_>,
    ) -> Result<Scheme> {
        let convention = convention.unwrap_or(scheme.convention());
        let mut scheme = scheme.in_convention(convention)?;
        let turns_implicit = self.implicit.implicit.is_some() && scheme.implicit().is_none();
        if let Some(cfl) = self.cfl.or(turns_implicit.then_some(Implicit::USUAL_CFL)) {
            scheme = scheme.with_cfl(cfl)?;
        }
        scheme = self.smoothing.apply(scheme, call)?;
        scheme = self.implicit.apply(scheme, call)?;
        if let Some(post) = &self.post_scheme {
            scheme = scheme.with_post(&post.scheme(convention)?);
        }
        if let Some(coarse) = &self.coarse_scheme {
            scheme = scheme.with_coarse(&coarse.scheme(convention)?);
        }
        if let Some(cfl) = self.coarse_cfl {
            let coarse = scheme.on_level(1).with_cfl(cfl)?;
            scheme = scheme.with_coarse(&coarse);
        }
        Ok(scheme)
    }

    /// Everything that was named, or else `default`, adjusted. There is at least one.
    pub(super) fn all(
        &self,
        default: Option<&str>,
        convention: Option<CflConvention>,
        call: &Call<'_>,
    ) -> Result<Vec<Named>> {
        let found = self.schemes.iter().map(|source| source.find(self.cfl));
        let mut all: Vec<Named> = found.collect::<Result<_>>()?;
        if let Some(scheme) = self.spelled_out(call)? {
            // Its CFL number is meant in the problem's convention.
            let convention = convention.unwrap_or(CflConvention::Standard);
            all.push(Named::new("custom", scheme.with_convention(convention)));
        }
        if all.is_empty() {
            let text =
                "name a scheme, or give `gamma` or `alpha`; `rksmith schemes` lists the catalogue";
            let name = default.ok_or_else(|| call.missing(Setting::schemes, text))?;
            all.push(SchemeSource::from(name).find(None)?);
        }
        refuse_idle_changes(&all, call)?;
        for Named { name, choice, .. } in &mut all {
            let Choice::Smoother(Smoother::Multistage(scheme)) = choice else {
                continue;
            };
            let adjusted = self.adjust(scheme, convention, call)?;
            if adjusted.convention() != scheme.convention() && self.cfl.is_none() {
                call.note([format!(
                    "the CFL number {} of {name} is {} in the {} convention used here",
                    scheme.cfl(),
                    adjusted.cfl(),
                    adjusted.convention()
                )]);
            }
            **scheme = adjusted;
        }
        Ok(all)
    }

    pub(super) fn one(&self, convention: Option<CflConvention>, call: &Call<'_>) -> Result<Named> {
        let mut all = self.all(None, convention, call)?;
        let count = all.len();
        crate::error::require!(count == 1, "this command takes one scheme, not {count}");
        Ok(all.remove(0))
    }
}

/// What these smoothers ask of a matrix.
fn demand_of(all: &[Named], problem: &ProblemSettings) -> Demand {
    if problem.has_own_levels() && all.iter().any(|named| multilevel_of(named).is_some()) {
        return Demand::Hierarchy;
    }
    let is_for_definite = |named: &Named| {
        let scaling = named.scheme().ok().and_then(Scheme::scaling);
        matches!(named.choice, Choice::Chebyshev(_))
            || scaling.is_some_and(|scaling| scaling.largest_eigenvalue.is_some())
    };
    if all.iter().any(is_for_definite) {
        Demand::Definite
    } else {
        Demand::Eigenvalues
    }
}

/// The problem with the first scheme's diagonal scaling, unless it has its own. A scheme that was made for another gets a note.
fn scaled_as(all: &[Named], problem: &ProblemSettings, call: &Call<'_>) -> ProblemSettings {
    let mut problem = problem.clone();
    for named in all {
        let Some(scaling) = named.scheme().ok().and_then(Scheme::scaling) else {
            continue;
        };
        let own = preconditioner_of(scaling.preconditioner);
        let name = &named.name;
        if problem.preconditioner.is_none() && problem.takes_diagonal() {
            problem.preconditioner = Some(own);
            call.note((all.len() > 1).then(|| {
                format!("all smoothers have the preconditioner {own}, which {name} was made for")
            }));
        } else if problem.is_given() && problem.preconditioner != Some(own) {
            call.note([format!(
                "{name} was made for the preconditioner {own}, and is used without it here"
            )]);
        }
        let has_blocks =
            scaling.preconditioner == Diagonal::BlockJacobi && problem.preconditioner == Some(own);
        if let Some(multilevel) =
            multilevel_of(named).filter(|_| has_blocks && problem.has_own_levels())
        {
            problem
                .block_size
                .get_or_insert_with(|| multilevel.block_sizes.clone());
        }
    }
    problem
}

/// The problem and the cycle on which these smoothers are judged. What is not given comes from the schemes.
pub(super) fn setup_for(
    all: &[Named],
    (problem, cycle): (&ProblemSettings, &CycleSettings),
    purpose: Purpose,
    call: &Call<'_>,
) -> Result<Setup> {
    let demand = match demand_of(all, problem) {
        Demand::Eigenvalues if purpose == Purpose::Solving => Demand::Definite,
        demand => demand,
    };
    let cycle = match demand {
        Demand::Hierarchy => with_designed_cycle(all, cycle),
        _ => cycle.clone(),
    };
    let setup = scaled_as(all, problem, call).setup(&cycle, purpose, demand, call)?;
    note_departures(all, &setup.problems[0], &setup.cycle, call);
    Ok(setup)
}

/// Refuses changes to a multistage scheme if there are only classical smoothers.
fn refuse_idle_changes(all: &[Named], call: &Call<'_>) -> Result<()> {
    if !are_all_classical(all) {
        return Ok(());
    }
    let reason = "is among the settings that need a multistage scheme, and none is named";
    let has_step = |named: &Named| matches!(named.smoother(), Some(Smoother::ImplicitEuler { .. }));
    if !all.iter().any(has_step) {
        call.forbid(&[Setting::cfl], reason)?;
    }
    // Residual smoothing gets a note instead, from `note_idle_for_classical`.
    let refused = RESHAPING
        .into_iter()
        .filter(|&key| key != Setting::residual_smoothing);
    call.forbid(&Vec::from_iter(refused), reason)
}

fn are_all_classical(all: &[Named]) -> bool {
    all.iter().all(|named| {
        named
            .smoother()
            .is_some_and(|smoother| smoother.scheme().is_none())
    })
}

/// Notes the settings that only a multistage scheme would use, if there is none.
pub(super) fn note_idle_for_classical(all: &[Named], call: &Call<'_>) {
    let keys = [
        Setting::cfl_ratio,
        Setting::residual_smoothing,
        Setting::placement,
        Setting::frequencies,
    ];
    call.idle(
        are_all_classical(all),
        &keys,
        "it needs a multistage scheme",
    );
}

/// Warns against copying the alphas or gammas of a scheme that only its roots hold exactly.
pub(super) fn note_roots(scheme: &Scheme, call: &Call<'_>) {
    call.note_if(
        scheme.form() == Form::Roots,
        "this scheme is defined by its roots, which the scheme file and the JSON hold; alphas and gammas lose digits",
    );
}
