//! What is searched, how it is judged, and what its journal is known by.

use super::budget::TimeBudget;
use crate::error::require;
use crate::scheme::require_stages;
use crate::tune::journal::{self, Fingerprints, Header};
use crate::tune::space::coordinates::Space;
use crate::tune::space::domain::Candidate;
use crate::tune::{Case, Keep, Parameter, Rules, Solver, TuneOptions, Values, Variable};
use crate::{Result, Scheme, limits};

#[derive(Clone, Debug)]
pub(crate) struct Specification {
    pub(crate) scheme: Option<Scheme>,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) rules: Rules,
    /// Values to try first. Those that one leaves out are the best trial's.
    pub(crate) presets: Vec<Values>,
    pub(crate) time_budget: Option<TimeBudget>,
    /// Whether the options' budget ends the search. Otherwise it only sizes the search's phases.
    pub(crate) counts_trials: bool,
    /// At least one, which may be empty.
    pub(crate) cases: Vec<Case>,
    pub(crate) check_cases: Vec<Case>,
    pub(crate) keep: Vec<Keep>,
    pub(crate) is_noisy: bool,
    pub(crate) options: TuneOptions,
    /// As [`Solver::description`] and [`Solver::fingerprints`] give them.
    pub(crate) solver: String,
    pub(crate) files: Fingerprints,
}

impl Specification {
    /// A search with one empty case, no parameters and a cost that repeats.
    pub(crate) fn new(
        scheme: Option<Scheme>,
        solver: Option<&dyn Solver>,
        options: TuneOptions,
    ) -> Self {
        Self {
            scheme,
            parameters: Vec::new(),
            rules: Rules::default(),
            presets: Vec::new(),
            time_budget: None,
            counts_trials: true,
            cases: vec![Case::default()],
            check_cases: Vec::new(),
            keep: Vec::new(),
            is_noisy: false,
            options,
            solver: solver.map(Solver::description).unwrap_or_default(),
            files: solver.map(Solver::fingerprints).unwrap_or_default(),
        }
    }

    pub(super) fn start(&self) -> Candidate {
        let parameters = self.parameters.iter();
        let starts = parameters.map(|own| (own.name().into(), own.start().into()));
        Candidate {
            scheme: self.scheme.clone(),
            parameters: starts.collect(),
        }
    }

    pub(super) fn most_trials(&self) -> usize {
        match self.counts_trials {
            true => self.options.budget,
            false => limits::BUDGET.high as usize,
        }
    }

    pub(super) fn varies_cfl(&self) -> bool {
        self.scheme.is_some() && self.options.vary.contains(&Variable::Cfl)
    }

    /// Whether only a scheme varies.
    pub(super) fn is_of_scheme_alone(&self) -> bool {
        self.scheme.is_some() && self.parameters.is_empty()
    }

    /// The scheme, if each trial is one run of it at a cost that repeats. Such a search has a journal of format 1 or 2.
    pub(super) fn plain_scheme(&self) -> Option<&Scheme> {
        let is_plain = self.parameters.is_empty()
            && self.cases == [Case::default()]
            && self.keep.is_empty()
            && !self.is_noisy;
        self.scheme.as_ref().filter(|_| is_plain)
    }

    /// Whether a candidate has the stage counts that are asked for.
    pub(super) fn has_wanted_stages(&self, candidate: &Candidate) -> bool {
        candidate.scheme.iter().all(|scheme| {
            let fits = |wanted: Option<usize>, level: usize| {
                wanted.is_none_or(|stages| stages == scheme.on_level(level).stages())
            };
            fits(self.options.stages, 0) && fits(self.options.coarse_stages, 1)
        })
    }

    /// All that the trials of a journal of format 3 depend on.
    fn identity(&self) -> serde_json::Value {
        use serde_json::json;
        let TuneOptions {
            stages,
            coarse_stages,
            ..
        } = self.options;
        let vary = self.scheme.as_ref().map(|_| &self.options.vary);
        let mut parts = vec![
            json!(self.solver),
            json!(self.scheme),
            json!(vary),
            json!(self.parameters),
            json!(self.cases),
            json!(self.keep),
        ];
        parts.extend(
            stages
                .or(coarse_stages)
                .map(|_| json!([stages, coarse_stages])),
        );
        parts.extend((!self.rules.texts.is_empty()).then(|| json!({ "rules": self.rules.texts })));
        parts.into()
    }

    /// The names that its journal may have. A new one gets the first. A plain scheme that was run on an executor has the
    /// second, if a release wrote it.
    pub(crate) fn journal_names(&self) -> Vec<String> {
        let plain = self.plain_scheme();
        let plain = plain.map(|scheme| journal::name_of_plain(scheme, &self.solver, &self.options));
        let general = journal::name_for(&serde_json::json!([self.identity(), self.options.seed]));
        plain.into_iter().chain([general]).collect()
    }

    /// The headers that its journal may have, likewise.
    pub(super) fn headers(&self) -> Vec<Header> {
        let header = |format, solver| Header {
            format,
            solver,
            files: self.files.clone(),
        };
        let plain = self.plain_scheme();
        let plain = plain.map(|scheme| header(crate::io::format_of(scheme), self.solver.clone()));
        let general = header(journal::PARAMETER_FORMAT, self.identity().to_string());
        plain.into_iter().chain([general]).collect()
    }

    /// Refuses to vary what the scheme does not have.
    pub(super) fn validate(&self) -> Result<()> {
        let options = &self.options;
        limits::BUDGET.require("the budget", options.budget as f64)?;
        limits::JOBS.require("the number of jobs", options.jobs as f64)?;
        let Some(start) = &self.scheme else {
            return Ok(());
        };
        let varies = |variable| options.vary.contains(&variable);
        let mut counts = options.stages.iter().chain(&options.coarse_stages);
        counts.try_for_each(|&stages| require_stages(stages))?;
        let step = match start.implicit() {
            Some(_) => Variable::Eta,
            None => Variable::Cfl,
        };
        let is_free = varies(Variable::Alpha)
            && varies(step)
            && (varies(Variable::Beta) || start.beta().is_none());
        require!(
            is_free || self.has_wanted_stages(&self.start()),
            "another stage count needs the alphas, any betas and the CFL number to vary, or for an implicit scheme eta"
        );
        require!(
            options.coarse_stages.is_none() || varies(Variable::Coarse),
            "a stage count for coarse levels needs `coarse` to vary"
        );
        start.validate()?;
        require!(
            start.has_implicit_part() || !varies(Variable::Eta) && !varies(Variable::Cutoff),
            "eta and the cutoffs can vary only in an implicit scheme"
        );
        require!(
            start.implicit().is_none() || !varies(Variable::Epsilon),
            "epsilon cannot vary, since an implicit scheme has no residual smoothing"
        );
        require!(
            Space::new(start, options)?.len() > 0,
            "nothing in this scheme is left to vary"
        );
        Ok(())
    }
}
