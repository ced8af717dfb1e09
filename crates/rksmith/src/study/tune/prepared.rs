//! From a request to the specification of a search, and from its summaries to the result and its files.

use super::request::{ParameterSettings, TuneRequest};
use super::result::TuneResult;
use super::{command, foreign, journal, winner};
use crate::error::require;
use crate::io::{SchemeFile, check_writable, write_file};
use crate::scheme::CflConvention;
use crate::study::request::{Call, Setting};
use crate::study::scheme::SchemeSettings;
use crate::study::set;
use crate::tune::{
    self, Case, CommandSolver, Keep, Measure, Rules, SCHEME_PLACEHOLDERS, Solver, Specification,
    Summary, TuneOptions, Variable,
};
use crate::{Result, Scheme, limits};
use std::path::Path;

/// Refuses a name that stands for two things, and cases that do not all give the same names.
fn check_names(settings: &ParameterSettings, has_scheme: bool, call: &Call<'_>) -> Result<()> {
    limits::PARAMETERS.require("the number of parameters", settings.param.len() as f64)?;
    let names = settings.names();
    for (index, name) in names.iter().enumerate() {
        let is_same = |other: &&str| other.eq_ignore_ascii_case(name);
        require!(
            !names[..index].iter().any(is_same),
            "`{name}` is named twice among the parameters and the cases"
        );
        require!(
            !has_scheme || !SCHEME_PLACEHOLDERS.iter().any(is_same),
            "`{name}` is a part of the scheme, and is tuned with it; choose another name, or give no scheme"
        );
    }
    for (index, keep) in settings.keep.iter().enumerate() {
        let name = &keep.name;
        let is_other = |other: &Keep| other.name == *name && other.file != keep.file;
        require!(
            !settings.keep[..index].iter().any(is_other),
            "the answer `{name}` is to be read from two places"
        );
        require!(
            keep.file.is_none() || call.has(Setting::command),
            "only a command's answer is read from a file; a function returns `{name}` itself"
        );
    }
    if settings.case.is_empty() {
        return call.forbid(&[Setting::check_case], "needs a `case` to tune on");
    }
    let all: Vec<&Case> = settings.case.iter().chain(&settings.check_case).collect();
    for (index, case) in all.iter().enumerate() {
        require!(
            case.0.keys().eq(all[0].0.keys()),
            "the cases `{}` and `{case}` do not give the same names",
            all[0]
        );
        require!(
            !all[..index].contains(case),
            "the case `{case}` is given twice"
        );
    }
    Ok(())
}

/// Writes the winner's scheme or, without one, its parameters.
fn write_output(path: &Path, best: &Summary) -> Result<()> {
    match &best.scheme {
        Some(scheme) => SchemeFile::new(scheme.clone()).write(path),
        None => {
            let table = serde_json::from_value::<toml::Table>(tune::typed(&best.parameters));
            write_file(
                path,
                table
                    .map_err(|error| crate::Error::Failed(error.to_string()))?
                    .to_string(),
            )
        }
    }
}

/// What a search starts from.
pub(super) struct Start {
    /// That of the scheme or, without one, those of the parameters.
    pub(super) name: String,
    pub(super) scheme: Option<Scheme>,
}

impl Start {
    /// With no `convention`, a scheme keeps its own.
    pub(super) fn of(
        request: &TuneRequest,
        convention: Option<CflConvention>,
        call: &Call<'_>,
    ) -> Result<Self> {
        let own = &request.parameters;
        // With nothing else to tune, the error asks for a scheme.
        let has_scheme = call.has_any::<SchemeSettings>() || !request.needs_tuner();
        if !has_scheme && own.param.is_empty() {
            return Err(call.missing(
                Setting::param,
                "there is nothing to tune; give a scheme, or `param`",
            ));
        }
        check_names(own, has_scheme, call)?;
        call.exclusive(Setting::journal, &[Setting::no_journal])?;
        request.output.as_deref().map(check_writable).transpose()?;
        if !has_scheme {
            call.forbid(&[Setting::stages, Setting::coarse_stages], "needs a scheme")?;
            return Ok(Self {
                name: Vec::from_iter(own.param.iter().map(|own| own.name())).join(", "),
                scheme: None,
            });
        }
        call.note_if(
            request.output.is_some() && !own.param.is_empty(),
            "`output` gets the scheme alone; the parameters stand in the result",
        );
        let named = request.scheme.one(convention, call)?;
        crate::study::hierarchy::note_lost_weights(&named, call);
        if request.external.command.is_some() {
            named.note_lost_strategy(call);
        }
        Ok(Self {
            scheme: Some(named.scheme()?.clone()),
            name: named.name,
        })
    }
}

/// A request that has been checked, with all that its searches share.
pub(super) struct Prepared {
    pub(super) request: TuneRequest,
    name: String,
    pub(super) specification: Specification,
    pub(super) command: Option<CommandSolver>,
    /// Whether a journal is kept unasked, which needs a solver that describes itself.
    keeps_journal: bool,
}

impl Prepared {
    /// Puts the request's settings over the `options` that suit a solver. It is `None` for a function.
    pub(super) fn new(
        request: &TuneRequest,
        Start { name, mut scheme }: Start,
        solver: Option<&dyn Solver>,
        mut options: TuneOptions,
        call: &Call<'_>,
    ) -> Result<Self> {
        call.forbid(&[Setting::check_flows], "needs `family`")?;
        if request
            .vary
            .iter()
            .flatten()
            .any(|&own| own == Variable::Strategy)
        {
            return Err(call.refuse(Setting::vary, "takes strategy only with `family`"));
        }
        set(&mut options.budget, request.budget);
        set(&mut options.vary, request.vary.clone());
        set(&mut options.jobs, request.jobs);
        set(&mut options.seed, request.seed);
        options.coarse_stages = request.coarse_stages;
        if let Some(start) = &mut scheme {
            let is_chosen = request.vary.is_some() || solver.is_some_and(Solver::is_external);
            if is_chosen && options.vary.contains(&Variable::Beta) {
                *start = start.with_unit_betas();
            }
            let others = request
                .start
                .iter()
                .map(|other| other.scheme(start.convention()));
            options.starts = others.collect::<Result<_>>()?;
        }
        let own = &request.parameters;
        let rules = Rules::new(&own.param, &own.constraint, &own.condition)?;
        let presets = own.preset.iter().map(|text| rules.preset(text));
        let mut specification = Specification {
            parameters: own.param.clone(),
            presets: presets.collect::<Result<_>>()?,
            rules,
            time_budget: request.time_budget,
            counts_trials: request.budget.is_some() || request.time_budget.is_none(),
            check_cases: own.check_case.clone(),
            keep: own.keep.clone(),
            is_noisy: own.noisy || request.cost.is_some_and(Measure::is_time),
            ..Specification::new(scheme, solver, options)
        };
        if !own.case.is_empty() {
            specification.cases.clone_from(&own.case);
        }
        for path in &request.start_from {
            journal::start_from(path, &mut specification, call)?;
        }
        Ok(Self {
            request: request.clone(),
            name,
            specification,
            command: None,
            keeps_journal: solver.is_some(),
        })
    }

    /// For the request's command or, without one, for a function.
    pub(super) fn of_own_solver(request: &TuneRequest, call: &Call<'_>) -> Result<Self> {
        let start = Start::of(request, foreign::convention(request), call)?;
        let scheme = start.scheme.as_ref();
        let mut options = foreign::options(request, scheme, call)?;
        let Some(words) = &request.external.command else {
            foreign::expect_function(call)?;
            return Self::new(request, start, None, options, call);
        };
        let solver = command::solver(words, request, scheme, &mut options, call)?;
        let prepared = Self::new(request, start, Some(&solver), options, call)?;
        Ok(Self {
            command: Some(solver),
            ..prepared
        })
    }

    /// The stage counts to search at, where `None` is the start's.
    pub(super) fn stage_counts(&self) -> Vec<Option<usize>> {
        match &self.request.stages {
            Some(counts) => counts.iter().copied().map(Some).collect(),
            None => vec![None],
        }
    }

    fn at(&self, stages: Option<usize>) -> Specification {
        let mut specification = self.specification.clone();
        specification.options.stages = stages;
        specification
    }

    /// Starts the search at one stage count, or resumes it.
    pub(super) fn open(&self, stages: Option<usize>, call: &Call<'_>) -> Result<tune::Tuner> {
        let mut specification = self.at(stages);
        let mut names = specification.journal_names();
        names.retain(|_| self.keeps_journal);
        specification.options.journal =
            journal::choose(&self.request, &names, &specification.files, call)?;
        tune::Tuner::new(specification)
    }

    /// The result of some searches, best first. It writes the output, and a command's templates with the winner filled in.
    pub(super) fn conclude(&self, searches: Vec<Summary>) -> Result<TuneResult> {
        if let Some(path) = &self.request.output {
            write_output(path, &searches[0])?;
        }
        let mut result = TuneResult::new(self.name.clone(), searches);
        if let Some(solver) = &self.command {
            let counts = self.stage_counts().into_iter();
            let search: String = counts
                .flat_map(|stages| self.at(stages).journal_names())
                .collect();
            let (cases, workdir) = (&self.specification.cases, self.request.workdir());
            winner::hand_over(&mut result, solver, cases, &workdir, &search)?;
        }
        Ok(result)
    }
}
