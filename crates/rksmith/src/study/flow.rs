//! Running schemes and tables in the flow solver.

use super::answer::{Answer, Shortfall, serialize_entries};
use super::cases::{Case, FlowSettings};
use super::cycle::CycleSettings;
use super::problem::ProblemSettings;
use super::request::read::path;
use super::request::{Call, Context, Request, Setting, Settings, settings};
use super::scheme::{RESHAPING, SchemeSettings};
use super::set;
use super::source::{Choice, Named};
use crate::error::invalid;
use crate::flow::{
    CoarseDissipation, FlowOptions, FlowRun, Mesh, Outcome, Solution, VISCOUS_COARSE_CFL,
};
use crate::io::{
    TableFile, check_writable, write_history, write_plot3d, write_polar, write_su2_mesh,
    write_surface, write_vtk,
};
use crate::problem::{CflDefinition, Preconditioner};
use crate::report::{
    Convergence, Figure, PolarPoint, convergence_figures, flow_figures, polar_figures,
};
use crate::scheme::{CflConvention, SchemeTable, SmoothingKind};
use crate::{Result, Scheme, limits};
use serde::ser::{Serialize, SerializeMap, Serializer};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const DEFAULT_SCHEME: &str = "rk-implicit-line";
const DEFAULT_WHEN_VISCOUS: &str = "rk-implicit-viscous";
/// Block-Jacobi is the explicit counterpart of the sweeps, so it goes with an explicit scheme.
const DEFAULT_WITH_BLOCK_JACOBI: &str = "martinelli-jameson";

/// With fewer orders than this, or below this Mach number, a viscous flow's forces get a note.
const SETTLED_ORDERS: f64 = 7.0;
const LOW_MACH: f64 = 0.1;

settings! {
    /// What [`flow`] takes.
    FlowRequest, "" {
        /// Writes the residual history as CSV.
        history: Option<PathBuf> = path("FILE"),
        /// Writes the forces at each angle of attack as CSV.
        polar: Option<PathBuf> = path("FILE"),
        /// Writes the surface pressure and any skin friction as CSV.
        surface: Option<PathBuf> = path("FILE"),
        /// Writes the field as legacy VTK, for ParaView.
        vtk: Option<PathBuf> = path("FILE"),
        /// Writes the mesh as Plot3D.
        plot3d: Option<PathBuf> = path("FILE"),
        /// Writes the mesh in SU2's format.
        su2_mesh: Option<PathBuf> = path("FILE"),
    }
    parts {
        /// The schemes or tables; with none, the default runs.
        scheme: SchemeSettings,
        /// The airfoil, its mesh and the solver.
        flow: FlowSettings,
        /// The Mach number and the dissipation; see [`FlowSettings::shares`].
        problem: ProblemSettings,
        /// The cycle.
        cycle: CycleSettings,
    }
}

impl Request for FlowRequest {}

/// One run of the flow solver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlowEntry {
    /// The name of the scheme or table.
    pub name: String,
    /// The scheme; `None` for a table.
    pub scheme: Option<Scheme>,
    /// The angle of attack in degrees.
    pub aoa: f64,
    /// The run, with its solution. In a polar, only the first angle's keeps its cells.
    pub flow: FlowRun,
}

impl Serialize for FlowEntry {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let surface = self
            .flow
            .solution
            .as_ref()
            .map(|solution| &solution.surface);
        let layer = self
            .flow
            .solution
            .as_ref()
            .and_then(|solution| solution.boundary_layer.as_ref());
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", &self.name)?;
        map.serialize_entry("scheme", &self.scheme)?;
        map.serialize_entry("aoa", &self.aoa)?;
        map.serialize_entry("flow", &self.flow)?;
        map.serialize_entry("boundary_layer", &layer)?;
        map.serialize_entry("surface", &surface)?;
        map.end()
    }
}

/// The result of [`flow`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlowResult {
    /// The mesh and the free stream, in words.
    pub label: String,
    /// The mesh.
    pub mesh: Arc<Mesh>,
    /// The runs, in the order in which their schemes were named, and for each scheme by angle.
    pub runs: Vec<FlowEntry>,
    /// The number of angles. More than one make a polar.
    pub angles: usize,
    shortfall: Option<Shortfall>,
    notes: Vec<String>,
}

impl Serialize for FlowResult {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut fields = serialize_entries(
            &self.runs,
            self.runs.len() > 1,
            &self.notes,
            serde_json::value::Serializer,
        )
        .map_err(serde::ser::Error::custom)?;
        fields["angles"] = self.angles.into();
        fields.serialize(serializer)
    }
}

impl FlowResult {
    fn polar_figures(&self) -> Result<Vec<Figure>> {
        let point = |FlowEntry { aoa, flow, .. }: &FlowEntry| {
            let (cl, cd) = flow.cl.zip(flow.cd).filter(|_| flow.converged)?;
            Some(PolarPoint { aoa: *aoa, cl, cd })
        };
        let polars = self.runs.chunks(self.angles).map(|runs| {
            (
                runs[0].name.as_str(),
                runs.iter().filter_map(point).collect(),
            )
        });
        let mut figures = polar_figures(&Vec::from_iter(polars))?;
        figures.extend(flow_figures(&self.mesh, None)?);
        Ok(figures)
    }
}

impl Answer for FlowResult {
    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn figures(&self) -> Result<Vec<Figure>> {
        if self.angles > 1 {
            return self.polar_figures();
        }
        let histories: Vec<_> = self
            .runs
            .iter()
            .map(|run| Convergence::flow(&run.name, &run.flow))
            .collect();
        let solution = self.runs.iter().find_map(|run| run.flow.solution.as_ref());
        let mut figures = convergence_figures(&histories, "density residual")?;
        figures.extend(flow_figures(&self.mesh, solution)?);
        Ok(figures)
    }

    fn shortfall(&self) -> Option<&Shortfall> {
        self.shortfall.as_ref()
    }
}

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
fn runs_out(call: &Call<'_>) -> bool {
    call.has(Setting::cycles) && !call.has(Setting::orders)
}

/// How far a run that has not converged came.
fn progress(flow: &FlowRun, enough: f64) -> String {
    let turbulence = flow.turbulence_orders.map_or(String::new(), |orders| {
        format!(", and {orders:.1} of {} in the turbulence,", 0.5 * enough)
    });
    format!(
        "{:.1} of {enough} orders{turbulence} after {} cycles",
        flow.orders, flow.cycles
    )
}

/// Notes the settings that spoil a viscous flow's forces, or that its safeguard overrides.
fn note_doubts(named: &Named, case: &Case, orders: f64, call: &Call<'_>) {
    let options = &case.flow.options;
    call.note_if(
        orders < SETTLED_ORDERS,
        "about four orders of a viscous flow's residual fall in its first cycle, so with these `orders` the forces may be far from final",
    );
    call.note_if(
        case.flow.condition.mach() < LOW_MACH && options.preconditioner == Preconditioner::None,
        "at this Mach number the dissipation adds much to the drag; `preconditioner=turkel` removes that, and converges faster",
    );
    let coarse = named.scheme().ok().map(|scheme| scheme.on_level(1));
    let is_capped = coarse
        .is_some_and(|scheme| scheme.implicit().is_some() && scheme.cfl() > VISCOUS_COARSE_CFL);
    let reason = format!(
        "the safeguard holds implicit coarse levels of a viscous flow to {VISCOUS_COARSE_CFL}"
    );
    call.idle(
        options.safeguard && is_capped,
        &[Setting::coarse_cfl],
        &reason,
    );
}

fn run(
    named: &Named,
    request: &FlowRequest,
    case: &Case,
    earlier: Option<&Solution>,
    call: &Call<'_>,
) -> Result<FlowEntry> {
    let mut options = case.flow.options.clone();
    let enough = options.orders;
    if runs_out(call) {
        options.orders = limits::FLOW_ORDERS.high;
    }
    let table;
    let coefficients: crate::flow::Coefficients<'_> = match &named.choice {
        Choice::Table(file) => {
            table = table_for(file, &named.name, request, &mut options, call)?;
            (&table).into()
        }
        _ => {
            request.flow.suit(&mut options, named.scheme()?, call);
            named.scheme()?.into()
        }
    };
    let mut flow = crate::flow::run_from(
        earlier,
        coefficients,
        &case.flow.mesh,
        case.flow.condition,
        &options,
        call.monitor,
    )?;
    if flow.outcome == Outcome::Unfinished && flow.has_reached(enough) {
        flow.outcome = Outcome::Converged;
        flow.converged = true;
    }
    let aoa = case.flow.condition.aoa();
    let place = place(request, aoa);
    call.note(
        flow.notes
            .iter()
            .map(|note| match note.starts_with("attempt") {
                true => format!("{place}{note}"),
                false => note.clone(),
            }),
    );
    if options.viscous.is_some() {
        note_doubts(named, case, enough, call);
    }
    if flow.outcome == Outcome::Unfinished {
        call.note([format!(
            "{place}{} has not converged: {}",
            named.name,
            progress(&flow, enough)
        )]);
    }
    if let (Some(_), false, Some(cl), Some(cd)) =
        (options.viscous, flow.converged, flow.cl, flow.cd)
    {
        call.note([format!("{place}its forces are withheld, since they are not final; they stood at CL {cl:.3} and CD {cd:.4}")]);
        flow.withhold_forces();
    }
    Ok(FlowEntry {
        aoa,
        name: named.name.clone(),
        scheme: named.scheme().ok().cloned(),
        flow,
    })
}

/// What a message starts with to tell the angles of a polar apart.
fn place(request: &FlowRequest, aoa: f64) -> String {
    match request.flow.aoa.as_deref() {
        Some([_, _, ..]) => format!("at {aoa} degrees, "),
        _ => String::new(),
    }
}

/// Runs one scheme at each angle, from the last solution that converged.
fn sweep(
    named: &Named,
    request: &FlowRequest,
    cases: &[Case],
    call: &Call<'_>,
) -> Result<Vec<FlowEntry>> {
    let mut runs: Vec<FlowEntry> = Vec::new();
    let mut earlier = None;
    for case in cases {
        let mut entry = run(named, request, case, earlier.as_ref(), call)?;
        if entry.flow.converged && runs.len() + 1 < cases.len() {
            earlier.clone_from(&entry.flow.solution);
        }
        if let Some(solution) = entry.flow.solution.as_mut().filter(|_| !runs.is_empty()) {
            solution.drop_cells();
        }
        runs.push(entry);
    }
    Ok(runs)
}

/// What to try after a divergence.
fn advice(scheme: Option<&Scheme>, options: &FlowOptions, call: &Call<'_>) -> String {
    let mut steps = Vec::new();
    if scheme.and_then(Scheme::implicit).is_some() {
        steps.push("a larger `eta` or `cutoff`");
    }
    steps.push("a lower `cfl`");
    let smoothing = scheme.and_then(Scheme::residual_smoothing);
    if smoothing.is_some_and(|smoothing| smoothing.kind == SmoothingKind::Cirs) {
        steps.push("cirs-unscaled (cirs multiplies the step by (1 + 2 epsilon)^2)");
    }
    if call.has(Setting::wall_spacing) && options.viscous.is_none() {
        steps.push("a larger `wall_spacing` (thin cells are for `reynolds`)");
    }
    if !options.safeguard {
        steps.push("leaving out `no_safeguard`");
    }
    if options.coarse_dissipation == CoarseDissipation::Jst {
        steps.push("`coarse_dissipation=first-order`");
    }
    format!(
        "try {}, fewer `levels`, or more dissipation with `k2` and `mu`",
        steps.join(", ")
    )
}

fn shortfall(
    runs: &[FlowEntry],
    request: &FlowRequest,
    options: &FlowOptions,
    call: &Call<'_>,
) -> Option<Shortfall> {
    if runs
        .iter()
        .any(|run| run.flow.outcome == Outcome::Interrupted)
    {
        return Some(Shortfall::Interrupted(
            "interrupted; the history so far was kept".into(),
        ));
    }
    runs.iter().find_map(|run| {
        let name = format!("{}{}", place(request, run.aoa), run.name);
        if let Some(divergence) = run.flow.divergence {
            let advice = call.spell(&advice(run.scheme.as_ref(), options, call));
            return Some(Shortfall::Diverged(format!(
                "{name} {divergence}; {advice}"
            )));
        }
        let advice = if run.flow.cycles < options.cycles {
            "Its residual has stalled, as it does where a separated flow has no steady state"
        } else if run.scheme.as_ref().and_then(Scheme::implicit).is_some() {
            "Try more `cycles`"
        } else {
            "Try more `cycles`, or an implicit scheme"
        };
        let message = format!(
            "{name} has not converged, and gives no forces. {}",
            call.spell(advice)
        );
        (options.viscous.is_some() && !run.flow.converged && !runs_out(call))
            .then_some(Shortfall::Unconverged(message))
    })
}

impl FlowRequest {
    /// Asks for the inviscid flow round an airfoil, which is a name such as `naca0012` or a file. `aoa` is in degrees.
    pub fn new(airfoil: &str, mach: f64, aoa: f64) -> Self {
        let mut request = Self::default();
        request.flow.airfoil = vec![airfoil.into()];
        request.flow.aoa = Some(vec![aoa]);
        request.problem.mach = Some(vec![mach]);
        request
    }

    fn schemes(&self, call: &Call<'_>) -> Result<Vec<Named>> {
        let is_block_jacobi = self
            .problem
            .preconditioner
            .is_some_and(Preconditioner::is_block_jacobi);
        let default = if is_block_jacobi {
            DEFAULT_WITH_BLOCK_JACOBI
        } else if self.flow.reynolds.is_some() {
            DEFAULT_WHEN_VISCOUS
        } else {
            DEFAULT_SCHEME
        };
        let all = self
            .scheme
            .all(Some(default), Some(CflConvention::Standard), call)?;
        all.iter()
            .for_each(|named| super::hierarchy::note_lost_weights(named, call));
        call.note_if(
            is_block_jacobi && !call.has(Setting::schemes) && all[0].name == default,
            &format!(
                "block-Jacobi needs an explicit scheme, and runs {default} unless another is named"
            ),
        );
        if all.len() > 1 {
            call.forbid(
                &[
                    Setting::history,
                    Setting::surface,
                    Setting::vtk,
                    Setting::polar,
                ],
                "takes the result of one scheme",
            )?;
        }
        if self
            .flow
            .aoa
            .as_ref()
            .is_some_and(|angles| angles.len() > 1)
        {
            call.forbid(
                &[Setting::history, Setting::surface, Setting::vtk],
                "takes the result at one angle; `polar` takes them all",
            )?;
        }
        Ok(all)
    }

    fn write_mesh(&self, mesh: &Mesh) -> Result<()> {
        self.plot3d
            .iter()
            .try_for_each(|path| write_plot3d(path, mesh))?;
        self.su2_mesh
            .iter()
            .try_for_each(|path| write_su2_mesh(path, mesh))
    }

    fn write_runs(&self, mesh: &Mesh, runs: &[FlowEntry]) -> Result<()> {
        if let Some(path) = &self.polar {
            write_polar(path, runs.iter().map(|run| (run.aoa, &run.flow)))?;
        }
        let run = &runs[0].flow;
        self.history
            .iter()
            .try_for_each(|path| write_history(path, run))?;
        if let Some(solution) = &run.solution {
            self.surface
                .iter()
                .try_for_each(|path| write_surface(path, solution))?;
            self.vtk
                .iter()
                .try_for_each(|path| write_vtk(path, mesh, solution))?;
        }
        Ok(())
    }
}

/// Solves the flow round an airfoil with each scheme, at each angle. If one diverges, or a viscous one does not converge,
/// the result has a [`Shortfall`].
pub fn flow(request: &FlowRequest, context: &Context<'_>) -> Result<FlowResult> {
    let call = &Call::new(request, context)?;
    let all = request.schemes(call)?;
    let outputs = [
        &request.history,
        &request.polar,
        &request.surface,
        &request.vtk,
        &request.plot3d,
        &request.su2_mesh,
    ];
    outputs
        .into_iter()
        .flatten()
        .try_for_each(|path| check_writable(path))?;
    let cases = request.flow.cases(&request.problem, &request.cycle, call)?;
    let angles = request.flow.aoa.as_ref().map_or(1, Vec::len);
    if cases.len() > angles {
        return Err(invalid!(
            "`flow` runs one airfoil, mesh, Mach and Reynolds number; only `tune` takes several"
        ));
    }
    let case = &cases[0];
    let mesh = &case.flow.mesh;
    request.write_mesh(mesh)?;
    let mut runs = Vec::new();
    for named in &all {
        runs.extend(sweep(named, request, &cases, call)?);
    }
    request.write_runs(mesh, &runs)?;
    Ok(FlowResult {
        label: if angles > 1 {
            case.title_without_angle()
        } else {
            case.title()
        },
        angles,
        mesh: mesh.clone(),
        shortfall: shortfall(&runs, request, &case.flow.options, call),
        runs,
        notes: context.take_notes(),
    })
}
