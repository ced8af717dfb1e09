//! Running schemes and tables in the flow solver.
//!
//! Start at [`flow`]. `runner` solves at one angle, `lift` seeks the angle for a lift, and `notes` words what happened.

mod lift;
mod notes;
mod result;
mod runner;

pub use result::{FlowEntry, FlowResult};

use super::cases::FlowSettings;
use super::cycle::CycleSettings;
use super::problem::ProblemSettings;
use super::request::read::{evenly, number, path};
use super::request::{Call, Context, Request, Setting, settings};
use super::scheme::{RESHAPING, SchemeSettings};
use super::source::Named;
use crate::Result;
use crate::error::require;
use crate::flow::{Mesh, Solution};
use crate::io::{
    check_writable, read_restart, require_restart_fits, write_forces, write_history, write_plot3d,
    write_polar, write_restart, write_su2_mesh, write_surface, write_vtk,
};
use crate::problem::Preconditioner;
use crate::scheme::CflConvention;
use crate::tune::FlowCase;
use runner::Runner;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const DEFAULT_SCHEME: &str = "tuned-euler";
/// The Fourier design that it was tuned from, which has more reserve for settings that were not tuned on.
const DEFAULT_WHEN_UNTUNED: &str = "rk-implicit-line";
const DEFAULT_WHEN_VISCOUS: &str = "rk-implicit-viscous";
/// Beside those that reshape a scheme, the settings that lead away from what was tuned on. On NASA's finer grid for
/// NACA 0012, `tuned-euler` needs a retry.
const UNTUNED: [Setting; 5] = [
    Setting::grid,
    Setting::cfl,
    Setting::cfl_ratio,
    Setting::coarse_dissipation,
    Setting::no_safeguard,
];
/// Block-Jacobi is the explicit counterpart of the sweeps, so it goes with an explicit scheme.
const DEFAULT_WITH_BLOCK_JACOBI: &str = "martinelli-jameson";

/// The files that hold one run.
const OF_ONE_RUN: [Setting; 5] = [
    Setting::history,
    Setting::forces,
    Setting::surface,
    Setting::vtk,
    Setting::save,
];

settings! {
    /// What [`flow`] takes.
    FlowRequest, "" {
        /// The lift coefficient for which to find the angle; `aoa` is then a first guess. A list, or LOW..HIGH:COUNT, makes a polar.
        cl: Option<Vec<f64>> = evenly("X") in LIFT,
        /// Starts from the flow that `save` wrote, on a mesh with the same cell counts.
        restart: Option<PathBuf> = path("FILE"),
        /// Writes the final flow for `restart`, also if it has not converged.
        save: Option<PathBuf> = path("FILE"),
        /// The time on the clock after which no further cycle begins, for all schemes and angles together.
        time_limit: Option<f64> = number("SECONDS") in TIMEOUT,
        /// Writes the forces after each cycle as CSV.
        forces: Option<PathBuf> = path("FILE"),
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

fn is_same_file(a: &Path, b: &Path) -> bool {
    let resolved = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    resolved(a).is_some_and(|a| Some(a) == resolved(b))
}

/// What fixes the angle of one run.
#[derive(Clone, Copy)]
enum Aim {
    /// The angle itself, in degrees.
    Angle(f64),
    /// The lift coefficient that it must give.
    Lift(f64),
}

/// Runs one scheme for each aim, from the last solution that converged, and at first from any `saved` one.
fn sweep(
    runner: &Runner<'_>,
    request: &FlowRequest,
    saved: Option<&Solution>,
    call: &Call<'_>,
) -> Result<Vec<FlowEntry>> {
    let aims = request.aims();
    let angle_of = |solution: &Solution| solution.origin.condition.aoa();
    let given = request.flow.aoa.as_ref().map(|angles| angles[0]);
    let first_guess = given.or(saved.map(angle_of)).unwrap_or(0.0);
    let mut runs: Vec<FlowEntry> = Vec::new();
    let mut last: Option<Solution> = None;
    for &aim in &aims {
        let earlier = last.as_ref().or(saved);
        let ((aoa, flow), target_cl) = match aim {
            Aim::Angle(aoa) => ((aoa, runner.solve(aoa, earlier)?), None),
            Aim::Lift(cl) => {
                let guess = last.as_ref().map_or(first_guess, angle_of);
                (lift::seek(runner, cl, guess, earlier)?, Some(cl))
            }
        };
        let mut entry = FlowEntry {
            name: runner.named.name.clone(),
            scheme: runner.named.scheme().ok().cloned(),
            aoa,
            target_cl,
            flow,
        };
        notes::review(&mut entry, runner, aims.len() > 1, call);
        if entry.flow.converged && runs.len() + 1 < aims.len() {
            last.clone_from(&entry.flow.solution);
        }
        if let Some(solution) = entry.flow.solution.as_mut().filter(|_| !runs.is_empty()) {
            solution.drop_cells();
        }
        runs.push(entry);
    }
    Ok(runs)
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
        let is_untuned = self
            .problem
            .preconditioner
            .is_some_and(Preconditioner::is_low_mach)
            || RESHAPING.iter().chain(&UNTUNED).any(|&key| call.has(key));
        let default = if is_block_jacobi {
            DEFAULT_WITH_BLOCK_JACOBI
        } else if self.flow.reynolds.is_some() {
            DEFAULT_WHEN_VISCOUS
        } else if is_untuned {
            DEFAULT_WHEN_UNTUNED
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
            let files = [&OF_ONE_RUN[..], &[Setting::polar]].concat();
            call.forbid(&files, "takes the result of one scheme")?;
        }
        Ok(all)
    }

    fn aims(&self) -> Vec<Aim> {
        match (&self.cl, &self.flow.aoa) {
            (Some(lifts), _) => lifts.iter().copied().map(Aim::Lift).collect(),
            (None, Some(angles)) => angles.iter().copied().map(Aim::Angle).collect(),
            (None, None) => vec![Aim::Angle(0.0)],
        }
    }

    /// Refuses a file that cannot or must not be written, before any time is spent.
    fn check_outputs(&self, call: &Call<'_>) -> Result<()> {
        if self.aims().len() > 1 {
            call.forbid(
                &OF_ONE_RUN,
                "takes the result at one angle; `polar` takes them all",
            )?;
        }
        let outputs = [
            (Setting::save, &self.save),
            (Setting::forces, &self.forces),
            (Setting::history, &self.history),
            (Setting::polar, &self.polar),
            (Setting::surface, &self.surface),
            (Setting::vtk, &self.vtk),
            (Setting::plot3d, &self.plot3d),
            (Setting::su2_mesh, &self.su2_mesh),
        ];
        let given = Vec::from_iter(
            outputs
                .into_iter()
                .filter_map(|(key, path)| Some((key, path.as_deref()?))),
        );
        for (index, &(key, path)) in given.iter().enumerate() {
            check_writable(path)?;
            // A flow may be saved over the one that it started from, and a grid written over itself.
            let restart = self.restart.as_deref().filter(|_| key != Setting::save);
            let grid = self.flow.grid.as_deref().filter(|_| key != Setting::plot3d);
            let airfoils = self
                .flow
                .airfoil
                .iter()
                .map(Path::new)
                .filter(|path| path.is_file());
            let mut inputs = airfoils.chain(restart).chain(grid);
            if inputs.any(|input| is_same_file(input, path)) {
                return Err(call.refuse(key, "would overwrite a file that this run reads"));
            }
            // Outputs may share a device, such as /dev/null.
            let is_shared = given[..index]
                .iter()
                .any(|(_, other)| is_same_file(other, path));
            if is_shared && (path.is_file() || !path.exists()) {
                return Err(call.refuse(key, "names the same file as another output"));
            }
        }
        Ok(())
    }

    /// The solution in any restart file.
    fn saved(&self, case: &FlowCase, call: &Call<'_>) -> Result<Option<Solution>> {
        let Some(path) = &self.restart else {
            return Ok(None);
        };
        let read = read_restart(path, &case.mesh)?;
        call.note(read.notes);
        notes::note_restart(&read.value, case, call);
        Ok(Some(read.value))
    }

    fn write_mesh(&self, mesh: &Mesh) -> Result<()> {
        self.plot3d
            .iter()
            .try_for_each(|path| write_plot3d(path, mesh))?;
        self.su2_mesh
            .iter()
            .try_for_each(|path| write_su2_mesh(path, mesh))
    }

    fn write_runs(&self, mesh: &Mesh, runs: &[FlowEntry], call: &Call<'_>) -> Result<()> {
        if let Some(path) = &self.polar {
            write_polar(path, runs.iter().map(|run| (run.aoa, &run.flow)))?;
        }
        let run = &runs[0].flow;
        self.history
            .iter()
            .try_for_each(|path| write_history(path, run))?;
        self.forces
            .iter()
            .try_for_each(|path| write_forces(path, run))?;
        call.idle(
            run.solution.is_none(),
            &[Setting::save, Setting::surface, Setting::vtk],
            "the run left no flow to write",
        );
        if let Some(solution) = &run.solution {
            self.save
                .iter()
                .try_for_each(|path| write_restart(path, mesh, solution))?;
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

/// Solves the flow round an airfoil with each scheme, at each angle or for each lift. If one diverges, a viscous one does
/// not converge or a lift is not reached, the result has a [`Shortfall`](super::Shortfall).
pub fn flow(request: &FlowRequest, context: &Context<'_>) -> Result<FlowResult> {
    let start = Instant::now();
    let call = &Call::new(request, context)?;
    let all = request.schemes(call)?;
    request.check_outputs(call)?;
    let given_angles = request.flow.aoa.as_ref().map_or(1, Vec::len);
    if request.cl.is_some() && given_angles > 1 {
        return Err(call.refuse(
            Setting::aoa,
            "must be one angle with `cl`, for which it is the first guess",
        ));
    }
    let mut cases = request.flow.cases(&request.problem, &request.cycle, call)?;
    require!(
        cases.len() == given_angles,
        "`flow` runs one airfoil, mesh, Mach and Reynolds number; only `tune` takes several"
    );
    let mut case = cases.swap_remove(0);
    case.flow.options.deadline = request
        .time_limit
        .map(|limit| start + Duration::from_secs_f64(limit));
    let mesh = &case.flow.mesh;
    if request.save.is_some() {
        require_restart_fits(mesh)?;
    }
    let saved = request.saved(&case.flow, call)?;
    request.write_mesh(mesh)?;
    let mut runs = Vec::new();
    for named in &all {
        let runner = Runner::new(named, request, &case.flow, call)?;
        runs.extend(sweep(&runner, request, saved.as_ref(), call)?);
    }
    request.write_runs(mesh, &runs, call)?;
    let aims = request.aims();
    Ok(FlowResult {
        label: match aims[..] {
            [Aim::Angle(_)] => case.title(),
            [Aim::Lift(cl)] => format!("{}, CL {cl}", case.title_without_angle()),
            _ => case.title_without_angle(),
        },
        angles: aims.len(),
        mesh: mesh.clone(),
        shortfall: notes::shortfall(&runs, aims.len() > 1, &case.flow.options, call),
        runs,
        notes: context.take_notes(),
    })
}
