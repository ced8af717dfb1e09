//! Measuring smoothers in linear multigrid.

use super::analyze::{Analysed, UNBOUNDED_SWEEP, shared_figures};
use super::answer::{Answer, Shortfall, serialize_entries};
use super::cycle::CycleSettings;
use super::hierarchy::tolerance_of;
use super::problem::{ProblemSettings, Purpose, Setup};
use super::request::read::{name, number, whole};
use super::request::{Call, Context, Request, Setting, settings};
use super::scheme::{SchemeSettings, note_idle_for_classical, setup_for};
use super::set;
use super::source::{Choice, Named, SchemeSource};
use crate::error::invalid;
use crate::fourier::{checked_footprint, predicted_cycle_factor};
use crate::multigrid::algebraic::{MAX_CYCLES, Stop, Until};
use crate::multigrid::{self, Boundary, Initial, Measurement, SolveOptions};
use crate::problem::Cycle;
use crate::report::{Convergence, Figure, convergence_figures, short};
use crate::{Error, Problem, Result, Smoother};
use serde::ser::{Serialize, SerializeMap, Serializer};

/// A measured rate this far from the predicted one deserves a word on why.
const MISMATCH: f64 = 0.05;

settings! {
    /// What [`solve`] and [`compare`] take.
    SolveRequest, "" {
        /// periodic, inflow or dirichlet. Default: periodic.
        boundary: Option<Boundary> = name("KIND"),
        /// The first guess: random, step or sine. Default: random.
        initial: Option<Initial> = name("KIND"),
        /// The number of cycles; the rate is the mean over their second half. Default: 200.
        cycles: Option<usize> = whole("N") in LINEAR_CYCLES,
        /// The reduction of the residual at which a solve on a hierarchy has converged. Default: 1e-8.
        tolerance: Option<f64> = number("X"),
        /// Seeds the random error. Default: 0.
        seed: Option<u64> = whole("N"),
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

impl Request for SolveRequest {}

impl SolveRequest {
    /// Asks for a scheme to be run on a problem, in the default cycle.
    pub fn new(scheme: impl Into<SchemeSource>, problem: impl Into<ProblemSettings>) -> Self {
        Self {
            scheme: SchemeSettings::of(scheme),
            problem: problem.into(),
            ..Self::default()
        }
    }
}

/// One smoother's run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measured {
    /// The smoother, and what was predicted for it. GMRES and very deep cycles have no prediction.
    pub predicted: Analysed,
    /// What was measured.
    pub solve: Measurement,
}

impl Measured {
    fn is_implicit(&self) -> bool {
        let scheme = self.predicted.smoother.scheme();
        scheme.is_some_and(|scheme| scheme.implicit().is_some())
    }

    fn is_mispredicted(&self) -> bool {
        let factor = self.predicted.cycle_factor;
        factor.is_some_and(|factor| (factor - self.solve.rate).abs() > MISMATCH)
    }
}

impl Serialize for Measured {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.predicted.serialize_into(&mut map)?;
        map.serialize_entry("work", &self.predicted.work)?;
        map.serialize_entry("solve", &self.solve)?;
        map.end()
    }
}

/// The result of [`solve`] or [`compare`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveResult {
    /// The problem, in words.
    pub label: String,
    /// The cycle that was run.
    pub cycle: Cycle,
    /// The boundaries of the grid.
    pub boundary: Boundary,
    /// The smoothers, best first.
    pub smoothers: Vec<Measured>,
    is_comparison: bool,
    shortfall: Option<Shortfall>,
    notes: Vec<String>,
}

impl Serialize for SolveResult {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serialize_entries(&self.smoothers, self.is_comparison, &self.notes, serializer)
    }
}

impl Answer for SolveResult {
    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn figures(&self) -> Result<Vec<Figure>> {
        let mut errors = Vec::new();
        let mut residuals = Vec::new();
        for Measured { predicted, solve } in &self.smoothers {
            let name = &predicted.name;
            match &solve.to_converge {
                Some(count) => residuals.push(Convergence::counted(name, count)),
                None => errors.push(Convergence::linear(name, solve, predicted.cycle_factor)),
            }
        }
        let mut figures = match residuals.is_empty() {
            true => convergence_figures(&errors, "error")?,
            false => convergence_figures(&residuals, "residual")?,
        };
        let analysed = self.smoothers.iter().map(|entry| &entry.predicted);
        figures.extend(shared_figures(analysed, &self.cycle)?);
        Ok(figures)
    }

    fn shortfall(&self) -> Option<&Shortfall> {
        self.shortfall.as_ref()
    }
}

fn measure(
    named: &Named,
    setup: &Setup,
    (options, stop): (&SolveOptions, Stop),
    call: &Call<'_>,
) -> Result<Measured> {
    let Some(smoother) = named.smoother() else {
        return Err(invalid!("a table runs in `flow`, not in linear multigrid"));
    };
    let problem = setup.single(smoother.scheme(), call)?;
    let solve = match problem.hierarchy() {
        Some(hierarchy) => multigrid::solve_hierarchy(
            smoother,
            hierarchy,
            &setup.cycle,
            (options, stop),
            call.monitor,
        )?,
        None => multigrid::solve_any(smoother, &problem, &setup.cycle, options, call.monitor)?,
    };
    let mut predicted = Analysed::new(&named.name, smoother.clone(), problem.clone(), &setup.cycle);
    // A scheme that is too unstable for all metrics may still have a cycle factor.
    match predicted.predict(&setup.cycle, call) {
        Ok(()) => {}
        Err(Error::Cancelled) => return Err(Error::Cancelled),
        Err(_) if problem.hierarchy().is_none() => {
            predicted.cycle_factor = predicted_cycle_factor(smoother, &problem, &setup.cycle).ok();
        }
        Err(_) if predicted.cycle_factor.is_some() || matches!(smoother, Smoother::Gmres(_)) => {}
        // A user's function has failed.
        Err(error) => return Err(error),
    }
    predicted.cycle_factor.take_if(|factor| !factor.is_finite());
    Ok(Measured { predicted, solve })
}

/// Measures each smoother. One that cannot run is left out with a note, unless none can.
fn measure_all(
    all: &[Named],
    setup: &Setup,
    options: (&SolveOptions, Stop),
    call: &Call<'_>,
) -> Result<Vec<Measured>> {
    let mut smoothers = Vec::new();
    let mut refusals = Vec::new();
    for named in all {
        match measure(named, setup, options, call) {
            Ok(entry) => smoothers.push(entry),
            Err(error @ (Error::Invalid(_) | Error::Failed(_))) => {
                refusals.push((&named.name, error))
            }
            Err(error) => return Err(error),
        }
    }
    if let Some((_, error)) = refusals.pop_if(|_| smoothers.is_empty()) {
        return Err(error);
    }
    call.note(
        refusals
            .iter()
            .map(|(name, error)| format!("{name} was left out: {error}")),
    );
    Ok(smoothers)
}

/// Checks blocks, a matrix or a hierarchy, and refuses the settings that only a stencil's grid has.
fn check_operator(request: &SolveRequest, setup: &Setup, call: &Call<'_>) -> Result<()> {
    if setup.problems[0].hierarchy().is_some() {
        let reason = "does not apply to a hierarchy, which has its own boundaries and starts from a random error";
        return call.forbid(&[Setting::boundary, Setting::initial], reason);
    }
    call.idle(
        true,
        &[Setting::tolerance],
        "only a solve on a hierarchy counts its cycles",
    );
    if let problem @ (Problem::Blocks(_) | Problem::Matrix(_)) = &setup.problems[0] {
        // A bad operator is refused by its cause, before it shows as divergence.
        checked_footprint(problem, &setup.cycle)?;
        if request
            .initial
            .is_some_and(|initial| initial != Initial::Random)
        {
            return Err(call.refuse(Setting::initial, "must be random for blocks and matrices"));
        }
        if request.boundary.is_some_and(|boundary| {
            boundary != Boundary::Periodic || matches!(problem, Problem::Matrix(_))
        }) {
            return Err(call.refuse(
                Setting::boundary,
                "does not apply: blocks are solved on a periodic grid, and a matrix has its own",
            ));
        }
    }
    Ok(())
}

/// Sorts by the rate per unit of work or, if a scheme is implicit, of cost. On a hierarchy it sorts by the work of a solve.
fn rank(smoothers: &mut [Measured], is_comparison: bool, call: &Call<'_>) {
    let by_cost = smoothers.iter().any(Measured::is_implicit);
    let rate = |entry: &Measured| {
        if let Some(count) = &entry.solve.to_converge {
            count.work.unwrap_or(f64::INFINITY)
        } else if by_cost {
            entry.solve.rate_per_cost
        } else {
            entry.solve.rate_per_work
        }
    };
    smoothers.sort_by(|a, b| rate(a).total_cmp(&rate(b)));
    call.note_if(
        is_comparison && by_cost,
        "work leaves out an implicit scheme's sweeps, so the ranking is by the rate per cost. Its times are those of \
         sweeps without a start or an end, which are slower than a real solver's",
    );
}

/// Says why measured rates may differ from the predicted ones.
fn note_mismatches(smoothers: &[Measured], options: &SolveOptions, call: &Call<'_>) {
    for entry in smoothers.iter().filter(|entry| entry.is_mispredicted()) {
        call.note_if(entry.predicted.is_gauss_seidel(), UNBOUNDED_SWEEP);
        let text =
            "the prediction is for the worst of all frequencies, and this grid may not hold it";
        call.note_if(entry.is_implicit(), text);
    }
    call.note_if(
        options.boundary != Boundary::Periodic,
        "predictions are for a periodic grid; boundaries can change the rate",
    );
}

fn run(request: &SolveRequest, is_comparison: bool, context: &Context<'_>) -> Result<SolveResult> {
    let mut completed = request.clone();
    if !request.problem.is_given() {
        request.scheme.lend_problem(&mut completed, context)?;
    }
    let request = &completed;
    let call = &Call::new(request, context)?;
    let convention = Some(request.problem.convention());
    let mut all = if is_comparison {
        request.scheme.all(None, convention, call)?
    } else {
        vec![request.scheme.one(convention, call)?]
    };
    let setup = setup_for(
        &all,
        (&request.problem, &request.cycle),
        Purpose::Solving,
        call,
    )?;
    for named in &mut all {
        if let Choice::Chebyshev(smoother) = named.choice {
            named.choice = Choice::Smoother(request.scheme.fitted(smoother, &setup, call)?.into());
        }
    }
    check_operator(request, &setup, call)?;
    let mut options = SolveOptions::default();
    set(&mut options.boundary, request.boundary);
    set(&mut options.initial, request.initial);
    set(&mut options.cycles, request.cycles);
    set(&mut options.seed, request.seed);
    note_idle_for_classical(&all, call);
    call.idle(
        options.initial != Initial::Random,
        &[Setting::seed],
        "the first guess is not random",
    );

    let stop = Stop {
        tolerance: tolerance_of(setup.problems[0].hierarchy().and(request.tolerance), call)?,
        most: request.cycles.unwrap_or(MAX_CYCLES),
        until: Until::All,
    };
    let mut smoothers = measure_all(&all, &setup, (&options, stop), call)?;
    rank(&mut smoothers, is_comparison, call);
    note_mismatches(&smoothers, &options, call);

    let Measured { predicted, solve } = &smoothers[0];
    let shortfall = (solve.diverged && !is_comparison).then(|| {
        let rate = short(solve.rate);
        let name = &predicted.name;
        Shortfall::Diverged(format!(
            "{name} diverges: the error grows by the factor {rate} in each cycle"
        ))
    });
    Ok(SolveResult {
        label: setup.label,
        cycle: setup.cycle,
        boundary: options.boundary,
        smoothers,
        is_comparison,
        shortfall,
        notes: context.take_notes(),
    })
}

/// Measures one smoother in linear multigrid. If it diverges, the result has a [`Shortfall`].
pub fn solve(request: &SolveRequest, context: &Context<'_>) -> Result<SolveResult> {
    run(request, false, context)
}

/// Measures several smoothers, and ranks them by their rate per unit of work, or of cost if one is implicit.
pub fn compare(request: &SolveRequest, context: &Context<'_>) -> Result<SolveResult> {
    run(request, true, context)
}
