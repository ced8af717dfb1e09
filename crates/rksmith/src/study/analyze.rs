//! Predicting what smoothers do.

use super::answer::{Answer, serialize_entries};
use super::cycle::CycleSettings;
use super::hierarchy;
use super::problem::{ProblemSettings, Purpose, Setup};
use super::request::read::whole;
use super::request::{Call, Context, Request, Setting, settings};
use super::scheme::{SchemeSettings, note_idle_for_classical, note_roots, setup_for};
use super::source::{Choice, Named, SchemeSource};
use super::stage::note_summed_step;
use crate::error::invalid;
use crate::fourier::{self, Metrics, ModeResponse};
use crate::multigrid::algebraic::level_schemes;
use crate::problem::Cycle;
use crate::report::{Figure, footprint, fourier_figures, short};
use crate::scheme::LevelScheme;
use crate::{Complex64, Error, Problem, Result, Scheme, Smoother};
use serde::ser::{Serialize, SerializeMap, Serializer};

/// A cycle factor this far above 1 is growth, and not round-off in a mode that the cycle leaves alone.
const GROWTH: f64 = 1e-4;

pub(super) const UNBOUNDED_SWEEP: &str = "Gauss-Seidel is predicted for a sweep without a start or an end; where it is nearly exact, those set the rate";

settings! {
    /// What [`analyze`] takes.
    AnalyzeRequest, "" {
        /// Lists amplification and group velocity at this many frequencies.
        frequencies: Option<usize> = whole("N") in FREQUENCIES,
    }
    parts {
        /// The smoothers.
        scheme: SchemeSettings,
        /// The problem. If it names none, that of the first scheme's file is taken.
        problem: ProblemSettings,
        /// The cycle.
        cycle: CycleSettings,
    }
}

impl Request for AnalyzeRequest {}

impl AnalyzeRequest {
    /// Asks what a scheme does on a problem, in the default cycle.
    pub fn new(scheme: impl Into<SchemeSource>, problem: impl Into<ProblemSettings>) -> Self {
        Self {
            scheme: SchemeSettings::of(scheme),
            problem: problem.into(),
            ..Self::default()
        }
    }
}

/// What is predicted for one smoother: by Fourier analysis or, on a hierarchy, by Arnoldi's method.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysed {
    /// The name that it was asked for by.
    pub name: String,
    /// The smoother; for a table, its scheme in the problem's cell.
    pub smoother: Smoother,
    /// The problem, at the mu of the smoother.
    pub problem: Problem,
    /// The factor of the cycle, where there is one.
    pub cycle_factor: Option<f64>,
    /// The smoothing factor of one step or sweep, where there is one.
    pub smoothing_factor: Option<f64>,
    /// The work of the cycle's smoothing on the finest level.
    pub work: f64,
    /// All figures of a multistage scheme.
    pub metrics: Option<Metrics>,
    /// The response by frequency, if it was asked for.
    pub frequencies: Option<Vec<ModeResponse>>,
    /// On a hierarchy, a scheme's polynomial and weight on each level that is smoothed.
    pub levels: Vec<LevelScheme>,
}

impl Analysed {
    /// The eigenvalues of du/dt = Lu as the scheme's stages see them, at unit CFL number. A symbol's are sampled at
    /// frequencies from 0 to pi; those of the negative frequencies are their conjugates.
    pub fn footprint(&self) -> Result<Vec<Complex64>> {
        match self.smoother.scheme() {
            Some(scheme) => footprint(scheme, &self.problem),
            None => Err(invalid!("only a multistage scheme has a footprint")),
        }
    }

    /// Writes `name`, `scheme` and `metrics`. A classical smoother has only the two factors.
    pub(super) fn serialize_into<M: SerializeMap>(
        &self,
        map: &mut M,
    ) -> std::result::Result<(), M::Error> {
        map.serialize_entry("name", &self.name)?;
        map.serialize_entry("scheme", &self.smoother.scheme())?;
        if !self.levels.is_empty() {
            map.serialize_entry("levels", &self.levels)?;
        }
        match &self.metrics {
            Some(metrics) => map.serialize_entry("metrics", metrics),
            None => map.serialize_entry(
                "metrics",
                &serde_json::json!({ "cycle_factor": self.cycle_factor, "smoothing_factor": self.smoothing_factor }),
            ),
        }
    }

    /// An entry with no prediction yet.
    pub(super) fn new(name: &str, smoother: Smoother, problem: Problem, cycle: &Cycle) -> Self {
        Self {
            name: name.into(),
            work: cycle.fine_work(&smoother),
            smoother,
            problem,
            cycle_factor: None,
            smoothing_factor: None,
            metrics: None,
            frequencies: None,
            levels: Vec::new(),
        }
    }

    /// Fills in the metrics of a scheme, or the factors of any other smoother.
    pub(super) fn predict(&mut self, cycle: &Cycle, call: &Call<'_>) -> Result<()> {
        if let Some(problem) = self.problem.hierarchy() {
            if let Smoother::Multistage(scheme) = &mut self.smoother {
                self.problem.require_fit(scheme)?;
                **scheme = hierarchy::refitted(scheme, problem)?;
                self.levels = level_schemes(scheme, problem, cycle)?;
            }
            let factor = hierarchy::cycle_factor(&self.smoother, problem, cycle, call)?;
            hierarchy::note_divergence(&self.name, factor, cycle, call);
            self.cycle_factor = Some(factor);
            let metrics = |scheme| hierarchy::metrics(scheme, &self.problem, cycle, factor);
            self.metrics = self.smoother.scheme().map(metrics).transpose()?;
        } else if let Some(scheme) = self.smoother.scheme() {
            let analysis = fourier::analyze(scheme, &self.problem, cycle)?;
            call.note(analysis.notes);
            self.cycle_factor = analysis.metrics.cycle_factor;
            self.smoothing_factor = analysis.metrics.smoothing_factor;
            self.metrics = Some(analysis.metrics);
        } else {
            self.cycle_factor = Some(fourier::predicted_cycle_factor(
                &self.smoother,
                &self.problem,
                cycle,
            )?);
            let scalar = self.problem.scalar();
            let factor = scalar.and_then(|scalar| {
                fourier::classical_smoothing_factor(&self.smoother, scalar).ok()
            });
            self.smoothing_factor = factor.filter(|factor| factor.is_finite());
        }
        Ok(())
    }

    /// Whether it is Gauss-Seidel, predicted by Fourier analysis.
    pub(super) fn is_gauss_seidel(&self) -> bool {
        self.problem.hierarchy().is_none()
            && matches!(
                self.smoother,
                Smoother::GaussSeidel | Smoother::SymmetricGaussSeidel
            )
    }
}

impl Serialize for Analysed {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.serialize_into(&mut map)?;
        if self.metrics.is_some() {
            map.serialize_entry("frequencies", &self.frequencies)?;
        }
        map.end()
    }
}

/// The result of [`analyze`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AnalyzeResult {
    /// The problem, in words.
    pub label: String,
    /// The cycle that was analysed.
    pub cycle: Cycle,
    /// The smoothers, in the order in which they were named.
    pub smoothers: Vec<Analysed>,
    notes: Vec<String>,
}

impl Serialize for AnalyzeResult {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serialize_entries(
            &self.smoothers,
            self.smoothers.len() > 1,
            &self.notes,
            serializer,
        )
    }
}

impl Answer for AnalyzeResult {
    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn figures(&self) -> Result<Vec<Figure>> {
        shared_figures(&self.smoothers, &self.cycle)
    }
}

/// The figures of all multistage schemes together, on the problem of the first.
pub(super) fn shared_figures<'a>(
    smoothers: impl IntoIterator<Item = &'a Analysed>,
    cycle: &Cycle,
) -> Result<Vec<Figure>> {
    let mut problem = None;
    let mut schemes: Vec<(&str, &Scheme)> = Vec::new();
    for entry in smoothers {
        if let Some(scheme) = entry.smoother.scheme() {
            problem.get_or_insert(&entry.problem);
            schemes.push((&entry.name, scheme));
        }
    }
    problem.map_or(Ok(Vec::new()), |problem| {
        fourier_figures(&schemes, problem, cycle)
    })
}

/// Says what an unstable step or cycle means for a user.
pub(super) fn note_instability(metrics: &Metrics, call: &Call<'_>) {
    let Some(factor) = metrics.cycle_factor else {
        return;
    };
    if factor > 1.0 + GROWTH {
        let factor = short(factor);
        call.note([format!(
            "the cycle diverges: a mode grows by the factor {factor} in each"
        )]);
    } else {
        let text = "the step is unstable by itself, and only this cycle's coarse grid holds it; \
            `design` with `stable` rules that out";
        call.note_if(!metrics.stable, text);
    }
}

/// The smoother itself, or a table's scheme for the problem's cell.
fn resolved(
    named: &Named,
    settings: &SchemeSettings,
    setup: &Setup,
    call: &Call<'_>,
) -> Result<Smoother> {
    let file = match &named.choice {
        Choice::Smoother(smoother) => return Ok(smoother.clone()),
        Choice::Chebyshev(smoother) => return Ok(settings.fitted(*smoother, setup, call)?.into()),
        Choice::Table(file) => file,
    };
    let Problem::Euler(cell) = setup.single(None, call)? else {
        let text = "a table holds schemes for Euler cells, so it needs `model=euler`";
        return Err(Error::Invalid(call.spell(text)));
    };
    let place = [cell.mach, cell.angle, cell.aspect_ratio];
    call.note_if(
        !file.axes.covers(place),
        "this cell lies outside the table, so the scheme is that of the nearest edge",
    );
    let scheme = file.table()?.lookup(place)?;
    Ok(settings.adjust(&scheme, None, call)?.into())
}

/// Predicts what smoothers do on a problem, by Fourier analysis. An unstable one is a result, and not an error.
pub fn analyze(request: &AnalyzeRequest, context: &Context<'_>) -> Result<AnalyzeResult> {
    let mut completed = request.clone();
    if !request.problem.is_given() {
        request.scheme.lend_problem(&mut completed, context)?;
    }
    let request = &completed;
    let call = &Call::new(request, context)?;
    let all = request
        .scheme
        .all(None, Some(request.problem.convention()), call)?;
    let setup = setup_for(
        &all,
        (&request.problem, &request.cycle),
        Purpose::Analysis,
        call,
    )?;
    if setup.problems[0].hierarchy().is_some() {
        call.forbid(
            &[Setting::frequencies],
            "does not apply to a hierarchy, which has none",
        )?;
    }
    request.problem.note_idle_cells(&request.cycle, call);
    note_idle_for_classical(&all, call);
    let mut smoothers = Vec::new();
    for named in &all {
        let smoother = resolved(named, &request.scheme, &setup, call)?;
        let problem = setup.single(smoother.scheme(), call)?;
        let mut entry = Analysed::new(&named.name, smoother, problem, &setup.cycle);
        entry.predict(&setup.cycle, call)?;
        call.note_if(entry.is_gauss_seidel(), UNBOUNDED_SWEEP);
        if let (Some(scheme), Some(metrics)) = (entry.smoother.scheme(), &entry.metrics) {
            note_summed_step(scheme.implicit().is_some(), call);
            if entry.problem.hierarchy().is_none() {
                note_instability(metrics, call);
            }
            note_roots(scheme, call);
            let response = |count| fourier::response(scheme, &entry.problem, &setup.cycle, count);
            entry.frequencies = request.frequencies.map(response).transpose()?;
        }
        smoothers.push(entry);
    }
    Ok(AnalyzeResult {
        label: setup.label,
        cycle: setup.cycle,
        smoothers,
        notes: context.take_notes(),
    })
}
