//! A user's own solver, of which we know only what the settings say.

use super::request::{CheckSettings, TuneRequest};
use crate::scheme::CflConvention;
use crate::study::cases::FlowSettings;
use crate::study::cycle::CycleSettings;
use crate::study::problem::{Demand, ProblemSettings, Purpose};
use crate::study::request::{Call, Setting};
use crate::tune::{TuneOptions, Variable};
use crate::{Result, Scheme};

/// Without a model of the solver, the scheme's own convention is taken to be the solver's.
pub(super) fn convention(request: &TuneRequest) -> Option<CflConvention> {
    request
        .problem
        .is_given()
        .then(|| request.problem.convention())
}

/// Accounts for the settings of a command, where the cost is a function.
pub(super) fn expect_function(call: &Call<'_>) -> Result<()> {
    let of_commands = [
        Setting::command,
        Setting::folder,
        Setting::setup,
        Setting::share,
        Setting::keep_files,
        Setting::tolerance,
        Setting::template,
        Setting::original,
        Setting::env,
        Setting::input,
        Setting::separator,
        Setting::history,
        Setting::column,
        Setting::column_scale,
        Setting::pattern,
        Setting::timeout,
        Setting::orders,
        Setting::workdir,
    ];
    call.idle(true, &of_commands, "the cost is a function");
    call.forbid(
        &[Setting::cost],
        "applies to a command or to the flow solver, not to a function",
    )
}

/// The options for any such solver. A problem among the settings screens the schemes.
pub(super) fn options(
    request: &TuneRequest,
    start: Option<&Scheme>,
    call: &Call<'_>,
) -> Result<TuneOptions> {
    let reason = "applies to the built-in flow solver, not to yours";
    call.forbid_all::<FlowSettings>(&[Setting::orders], reason)?;
    call.forbid_all::<CheckSettings>(&[], reason)?;
    crate::error::require!(request.flow.coordinates.is_none(), "an airfoil {reason}");
    let mut options = TuneOptions::default();
    let Some(start) = start else {
        let reason = "needs a scheme; a solver's own setting is a `param`, and further values to start from are a `preset`";
        call.forbid(&[Setting::vary, Setting::start], reason)?;
        call.forbid_all::<ProblemSettings>(&[], reason)?;
        return call
            .forbid_all::<CycleSettings>(&[], reason)
            .map(|()| options);
    };
    if start.implicit().is_some() {
        options.vary.extend([Variable::Eta, Variable::Cutoff]);
    }
    if !request.problem.is_given() {
        let reason = "needs a problem, such as `model=su2`";
        call.forbid_all::<ProblemSettings>(&[], reason)?;
        call.forbid_all::<CycleSettings>(&[], reason)?;
        return Ok(options);
    }
    let setup =
        request
            .problem
            .setup(&request.cycle, Purpose::Analysis, Demand::Eigenvalues, call)?;
    crate::error::require!(
        setup.problems[0].hierarchy().is_none(),
        "a search screens its candidates by Fourier analysis, which a hierarchy does not have; design on the hierarchy, \
         and start the search from the result"
    );
    options.model = Some(setup.single(Some(start), call)?);
    let shape = [
        Setting::levels,
        Setting::cycle,
        Setting::pre,
        Setting::post,
        Setting::transfer,
        Setting::coarse_solve,
    ];
    call.idle(
        true,
        &shape,
        "candidates are screened on one step, and your solver has its own cycle",
    );
    let cycle = setup.cycle;
    call.idle(
        cycle.coarse_model.is_none(),
        &[Setting::cfl_ratio],
        "there is no `coarse_model` to screen on",
    );
    options.coarse_model = cycle
        .coarse_model
        .map(|model| (model.into(), cycle.cfl_ratio));
    Ok(options)
}
