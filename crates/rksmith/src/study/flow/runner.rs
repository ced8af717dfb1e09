//! Running one scheme or table at one angle after another.

use super::FlowRequest;
use crate::flow::{Coefficients, Condition, FlowOptions, FlowRun, Mesh, Outcome, Solution};
use crate::io::TableFile;
use crate::problem::CflDefinition;
use crate::scheme::SchemeTable;
use crate::study::request::{Call, Context, Setting, Settings};
use crate::study::scheme::RESHAPING;
use crate::study::set;
use crate::study::source::{Choice, Named};
use crate::tune::FlowCase;
use crate::{Monitor, Result, Scheme, limits};
use std::path::Path;

/// The table of a file, with `cfl` as its largest CFL number. The options take on the discretisation that it was
/// designed for, where no setting says otherwise, so that its CFL numbers mean what they meant then.
fn table_for(
    file: &TableFile,
    name: &str,
    request: &FlowRequest,
    options: &mut FlowOptions,
    call: &Call<'_>,
) -> Result<SchemeTable> {
    call.forbid(&RESHAPING, "cannot change a table")?;
    call.idle(
        true,
        &[Setting::placement],
        "a table brings its own residual smoothing",
    );
    let mut designed = request.problem.clone();
    Settings::adopt(
        &mut designed,
        file.problem.clone(),
        Path::new(name),
        &Context::default(),
    )?;
    set(&mut options.preconditioner, designed.preconditioner);
    set(
        &mut options.dissipation,
        designed.dissipation_for(options.preconditioner),
    );
    options.cfl_definition = designed.cfl_definition.unwrap_or(CflDefinition::Eigenvalue);

    let table = file.table()?;
    let largest = table.schemes().iter().map(Scheme::cfl).fold(0.0, f64::max);
    let factor = request.scheme.cfl.map_or(1.0, |cfl| cfl / largest);
    let rescaled = table
        .schemes()
        .iter()
        .map(|scheme| scheme.with_cfl(scheme.cfl() * factor));
    SchemeTable::new(table.axes().clone(), rescaled.collect::<Result<_>>()?)
}

/// Whether the cycles were given alone, and so are all to be run.
pub(super) fn runs_out(call: &Call<'_>) -> bool {
    call.has(Setting::cycles) && !call.has(Setting::orders)
}

/// A scheme or a table with its mesh and its options, ready to run at any angle.
pub(super) struct Runner<'a> {
    pub(super) named: &'a Named,
    pub(super) mesh: &'a Mesh,
    pub(super) mach: f64,
    pub(super) options: FlowOptions,
    /// The orders that count as converged. The options ask for more if all cycles are to be run.
    pub(super) enough: f64,
    table: Option<SchemeTable>,
    monitor: &'a dyn Monitor,
}

impl<'a> Runner<'a> {
    pub(super) fn new(
        named: &'a Named,
        request: &FlowRequest,
        case: &'a FlowCase,
        call: &Call<'a>,
    ) -> Result<Self> {
        let mut options = case.options.clone();
        if runs_out(call) {
            options.orders = limits::FLOW_ORDERS.high;
        }
        let table = if let Choice::Table(file) = &named.choice {
            Some(table_for(file, &named.name, request, &mut options, call)?)
        } else {
            request.flow.suit(&mut options, named.scheme()?, call);
            None
        };
        Ok(Self {
            named,
            mesh: &case.mesh,
            mach: case.condition.mach(),
            options,
            enough: case.options.orders,
            table,
            monitor: call.monitor,
        })
    }

    /// Solves the flow at an angle, from an `earlier` solution or else from the free stream.
    pub(super) fn solve(&self, aoa: f64, earlier: Option<&Solution>) -> Result<FlowRun> {
        let coefficients: Coefficients<'_> = match &self.table {
            Some(table) => table.into(),
            None => self.named.scheme()?.into(),
        };
        let condition = Condition::new(self.mach, aoa)?;
        let mut flow = crate::flow::run_from(
            earlier,
            coefficients,
            self.mesh,
            condition,
            &self.options,
            self.monitor,
        )?;
        if flow.outcome == Outcome::Unfinished && flow.has_reached(self.enough) {
            flow.outcome = Outcome::Converged;
            flow.converged = true;
        }
        Ok(flow)
    }
}
