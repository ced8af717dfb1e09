//! Improving the flow solver, a command or a function.
//!
//! Start with [`tune`]. [`prepared`] turns a [`request`] into the specification of a search, with [`command`] and [`foreign`]
//! for a user's own solver. [`search`] runs it to its end, and [`Tuner`] lets the caller do the runs. [`validation`] and
//! [`winner`] complete the [`result`]. [`family`] does all of that for a family of flows.

mod command;
mod family;
mod foreign;
mod journal;
mod prepared;
mod request;
mod result;
mod search;
mod tuner;
mod validation;
mod winner;

pub use family::{Executor, run_family_task};
pub use request::{CheckSettings, CommandSettings, ParameterSettings, TuneRequest};
pub use result::TuneResult;
pub use tuner::Tuner;
pub use validation::Validation;

use crate::Result;
use crate::study::request::{Call, Context, Setting};
use crate::tune::Solver;

/// Improves the request's command or, without one, a scheme on the flow solver. If the monitor stops it, the result has
/// the best so far and a [`Shortfall`](crate::study::Shortfall).
pub fn tune(request: &TuneRequest, context: &Context<'_>) -> Result<TuneResult> {
    let call = &Call::new(request, context)?;
    let mut result = match &request.external.command {
        Some(_) => search::on_command(request, call)?,
        None if call.has(Setting::family) => family::tune(request, None, call)?,
        None => search::on_flow_solver(request, call)?,
    };
    result.notes = context.take_notes();
    Ok(result)
}

/// [`tune`] on a family of flows, whose runs an executor does.
pub fn tune_family_on(
    request: &TuneRequest,
    executor: &dyn Executor,
    context: &Context<'_>,
) -> Result<TuneResult> {
    let call = &Call::new(request, context)?;
    let mut result = family::tune(request, Some(executor), call)?;
    result.notes = context.take_notes();
    Ok(result)
}

/// [`tune`] for a scheme on a solver in this process, such as a function from the scheme to its cost. For parameters and
/// cases there is [`Tuner`].
pub fn tune_on(
    request: &TuneRequest,
    solver: &dyn Solver,
    context: &Context<'_>,
) -> Result<TuneResult> {
    let call = &Call::new(request, context)?;
    call.forbid_all::<ParameterSettings>(&[], "needs a command, or a Tuner")?;
    let mut result = search::on_function(solver, request, call)?;
    result.notes = context.take_notes();
    Ok(result)
}
