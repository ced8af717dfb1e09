//! From settings to meshes, flow conditions and the options of the flow solver.

use super::cycle::{CycleSettings, LINEAR_ONLY, Levels, OF_A_HIERARCHY, note_idle_in_cycle};
use super::problem::ProblemSettings;
use super::request::read::{
    evenly, geometrically, name, names, number, path, sizes, switch, text, whole,
};
use super::request::{Call, OF_A_GENERATED_MESH, Setting, settings};
use super::set;
use super::stage::note_summed_step;
use crate::flow::{
    Airfoil, CoarseDissipation, Condition, FlowOptions, Kernel, Mesh, MeshOptions, Topology,
    Turbulence, Viscous,
};
use crate::io::{airfoil_from_rows, read_airfoil, read_plot3d};
use crate::problem::{CflDefinition, CoarseSolve, Cycle, Dissipation, Preconditioner};
use crate::tune::FlowCase;
use crate::{Result, Scheme, limits};
use std::path::{Path, PathBuf};
use std::sync::Arc;

settings! {
    /// The airfoil, its mesh and the flow solver.
    FlowSettings, "Flow" {
        /// A NACA section such as naca0012 or naca23012, or a file of coordinates; `tune` takes several.
        airfoil: Vec<String> = text("NAME|FILE"),
        /// A Plot3D grid, in place of a generated mesh.
        grid: Option<PathBuf> = path("FILE"),
        /// The angle of attack. A list, or LOW..HIGH:COUNT, makes a polar, in which each angle starts from the last. Default: 0.
        aoa: Option<Vec<f64>> = evenly("DEG") in ANGLE_OF_ATTACK,
        /// The cells round the airfoil and away from it; `tune` takes a list. Default: 160x32; 192x64 with `reynolds`.
        mesh: Option<Vec<[usize; 2]>> = sizes("NIxNJ"),
        /// c or o. Default: c.
        topology: Option<Topology> = name("KIND"),
        /// The distance to the outer boundary. Default: 50; 500 with `reynolds`.
        farfield: Option<f64> = number("CHORDS"),
        /// The Reynolds number of the chord, which makes the flow viscous; `tune` takes a list.
        reynolds: Option<Vec<f64>> = geometrically("X") in REYNOLDS,
        /// none for laminar flow, or sa for the Spalart-Allmaras model. Default: none.
        turbulence: Option<Turbulence> = name("MODEL"),
        /// The free stream's temperature, for Sutherland's law. Default: 288.15.
        temperature: Option<f64> = number("KELVIN") in TEMPERATURE,
        /// The height of the cells on the wall. Default: one wall unit, with `reynolds`.
        wall_spacing: Option<f64> = number("CHORDS") in WALL_SPACING,
        /// Adds the airfoil's vortex to the far field.
        vortex: bool = switch(""),
        /// The coefficient of the shock sensor. Default: 1/2.
        k2: Option<f64> = number("X") in K2,
        /// first-order or jst; `tune` takes both. Default: first-order; jst for an implicit scheme.
        coarse_dissipation: Option<Vec<CoarseDissipation>> = names("KIND"),
        /// The most cycles. Without `orders`, `flow` runs them all. Default: 2000; 300 for an implicit scheme on a family.
        cycles: Option<usize> = whole("N") in FLOW_CYCLES,
        /// The fall of the residual, in powers of ten, that counts as converged. Default: 8.
        orders: Option<f64> = number("X"),
        /// Runs exactly what was asked, from free stream: no coarse start, ramp, lower coarse CFL number or retry.
        no_safeguard: bool = switch(""),
        /// fused, or plain for the scalar loops that check it. Default: fused.
        kernel: Option<Kernel> = name("KIND"),
    }
    held {
        /// The x and y of a further airfoil, in any order that a file may have. They are not serialised.
        coordinates: Option<Vec<[f64; 2]>>,
    }
}

/// The settings of a problem that the flow solver shares.
const SHARED: [Setting; 5] = [
    Setting::mach,
    Setting::mu,
    Setting::dissipation,
    Setting::preconditioner,
    Setting::cfl_definition,
];

impl FlowSettings {
    /// Whether the flow solver takes a setting of [`ProblemSettings`] or [`CycleSettings`]. It refuses the others.
    pub fn shares(key: &super::request::Key) -> bool {
        let is_linear = LINEAR_ONLY.contains(&key.setting) || OF_A_HIERARCHY.contains(&key.setting);
        SHARED.contains(&key.setting) || key.group == "Cycle" && !is_linear
    }
}

/// A flow, with the words that tell its mesh from others.
#[derive(Clone, Debug)]
pub(super) struct Case {
    pub(super) label: String,
    pub(super) flow: FlowCase,
}

impl Case {
    pub(super) fn title(&self) -> String {
        format!(
            "{}, {} degrees",
            self.title_without_angle(),
            self.flow.condition.aoa()
        )
    }

    pub(super) fn title_without_angle(&self) -> String {
        format!("{}, Mach {}", self.label, self.flow.condition.mach())
    }
}

fn airfoil(word: &str, call: &Call<'_>) -> Result<Airfoil> {
    let is_naca = word.to_lowercase().starts_with("naca") && !word.contains(['.', '/', '\\']);
    let is_name = is_naca || word.bytes().all(|byte| byte.is_ascii_digit());
    if is_name && !Path::new(word).is_file() {
        return Airfoil::naca(word);
    }
    let read = read_airfoil(Path::new(word))?;
    call.note(read.notes);
    Ok(read.value)
}

fn labelled(source: &Path, mesh: Mesh) -> (String, Arc<Mesh>) {
    let name = source.file_name().unwrap_or_default().to_string_lossy();
    let [ni, nj] = mesh.cells();
    let topology = mesh.topology().to_string().to_uppercase();
    (format!("{name}, {ni}x{nj} {topology}-mesh"), Arc::new(mesh))
}

impl FlowSettings {
    /// Gives a case the defaults that suit a scheme, where no setting says otherwise.
    pub(super) fn suit(&self, options: &mut FlowOptions, scheme: &Scheme, call: &Call<'_>) {
        let suited = FlowOptions::for_scheme(scheme);
        options.strategy = suited.strategy;
        call.note_if(
            suited.strategy.steers_sweeps() && !scheme.has_implicit_part(),
            "the scheme is explicit, so the keys of its strategy that are for implicit schemes have no effect",
        );
        if self.coarse_dissipation.is_none() {
            options.coarse_dissipation = suited.coarse_dissipation;
        }
        if !call.has(Setting::cycle) {
            options.cycle.kind = suited.cycle.kind;
        }
        if !call.has(Setting::post) {
            options.cycle.post = suited.cycle.post;
            options.coarse_post = suited.coarse_post;
            let reason = "the scheme's strategy has no post-smoothing; give `post`";
            call.idle(
                suited.strategy.post == [0; 2],
                &[Setting::post_scheme],
                reason,
            );
        }
        let is_summed =
            scheme.implicit().is_some() || options.preconditioner != Preconditioner::None;
        note_summed_step(
            is_summed && options.cfl_definition != CflDefinition::Sum,
            call,
        );
        let is_plain = options.dissipation == Dissipation::Scalar
            && options.preconditioner == Preconditioner::BlockJacobi;
        let reason = "with scalar dissipation the diagonal block is a scalar";
        call.idle(is_plain, &[Setting::preconditioner], reason);
    }

    fn viscous(&self, reynolds: f64) -> Viscous {
        let mut viscous = Viscous::new(reynolds);
        set(&mut viscous.turbulence, self.turbulence);
        set(&mut viscous.temperature, self.temperature);
        viscous
    }

    /// Each mesh with its label.
    fn meshes(
        &self,
        viscous: Option<Viscous>,
        call: &Call<'_>,
    ) -> Result<Vec<(String, Arc<Mesh>)>> {
        call.exclusive(Setting::grid, &OF_A_GENERATED_MESH)?;
        if let Some(path) = &self.grid {
            if self.coordinates.is_some() {
                return Err(call.refuse(
                    Setting::grid,
                    "cannot be used with an airfoil's coordinates",
                ));
            }
            let mesh = read_plot3d(path)?;
            match self.reynolds {
                Some(_) => call.note(mesh.viscous_notes()),
                None => call.note(mesh.notes()),
            }
            return Ok(vec![labelled(path, mesh)]);
        }
        let mut sections = Vec::new();
        for word in &self.airfoil {
            sections.push((word.as_str(), airfoil(word, call)?));
        }
        if let Some(rows) = &self.coordinates {
            let read = airfoil_from_rows(rows)?;
            call.note(read.notes);
            sections.push(("coordinates", read.value));
        }
        if sections.is_empty() {
            let text = "name an airfoil with `airfoil`, such as naca0012, or a grid with `grid`";
            return Err(call.missing(Setting::airfoil, text));
        }
        let mut options = viscous
            .as_ref()
            .map_or(MeshOptions::default(), MeshOptions::for_viscous);
        options.wall_spacing = self.wall_spacing.or(options.wall_spacing);
        set(&mut options.topology, self.topology);
        set(&mut options.farfield, self.farfield);
        let sizes = self.mesh.clone().unwrap_or(vec![options.cells]);
        let mut meshes = Vec::new();
        for (word, section) in sections {
            call.note(section.notes());
            for &size in &sizes {
                options.cells = size;
                meshes.push(labelled(
                    Path::new(word),
                    Mesh::generate(&section, &options)?,
                ));
            }
        }
        Ok(meshes)
    }

    fn options(
        &self,
        viscous: Option<Viscous>,
        shared: &ProblemSettings,
        cycle: &CycleSettings,
    ) -> FlowOptions {
        let mut options = FlowOptions {
            levels: cycle.levels.and_then(Levels::count),
            mu: shared.mu,
            vortex: self.vortex,
            safeguard: !self.no_safeguard,
            ..FlowOptions::default()
        };
        if let Some(viscous) = viscous {
            options = options.with_viscous(viscous);
        }
        cycle.apply(&mut options.cycle);
        set(&mut options.preconditioner, shared.preconditioner);
        set(
            &mut options.dissipation,
            shared.dissipation_for(options.preconditioner),
        );
        set(&mut options.cfl_definition, shared.cfl_definition);
        set(&mut options.k2, self.k2);
        set(&mut options.cycles, self.cycles);
        set(&mut options.orders, self.orders);
        set(&mut options.kernel, self.kernel);
        options
    }

    fn conditions(&self, shared: &ProblemSettings, call: &Call<'_>) -> Result<Vec<Condition>> {
        let Some(machs) = &shared.mach else {
            return Err(call.missing(
                Setting::mach,
                "give the free stream's Mach number with `mach`",
            ));
        };
        let mut conditions = Vec::new();
        for &mach in machs {
            call.within(Setting::mach, mach, limits::FLOW_MACH)?;
            for &aoa in self.aoa.as_deref().unwrap_or(&[0.0]) {
                conditions.push(Condition::new(mach, aoa)?);
            }
        }
        Ok(conditions)
    }

    /// Every combination of the listed values.
    pub(super) fn cases(
        &self,
        shared: &ProblemSettings,
        cycle: &CycleSettings,
        call: &Call<'_>,
    ) -> Result<Vec<Case>> {
        let reason = "does not apply to the flow solver";
        call.forbid_all::<ProblemSettings>(&SHARED, reason)?;
        call.forbid(&LINEAR_ONLY, reason)?;
        call.forbid(&OF_A_HIERARCHY, reason)?;
        crate::error::require!(!shared.has_data_in_memory(), "a problem in memory {reason}");
        let Some(numbers) = &self.reynolds else {
            call.forbid(
                &[Setting::turbulence, Setting::temperature],
                "needs `reynolds`",
            )?;
            return self.cases_at(None, shared, cycle, call);
        };
        let mut cases = Vec::new();
        for &reynolds in numbers {
            cases.extend(self.cases_at(Some(self.viscous(reynolds)), shared, cycle, call)?);
        }
        Ok(cases)
    }

    /// The cases of one Reynolds number, whose meshes are made for it.
    fn cases_at(
        &self,
        viscous: Option<Viscous>,
        shared: &ProblemSettings,
        cycle: &CycleSettings,
        call: &Call<'_>,
    ) -> Result<Vec<Case>> {
        let conditions = self.conditions(shared, call)?;
        let mut options = self.options(viscous, shared, cycle);
        call.within(Setting::orders, options.orders, limits::FLOW_ORDERS)?;
        let meshes = self.meshes(viscous, call)?;

        let most_levels = meshes.iter().map(|(_, mesh)| mesh.max_levels()).max();
        let deepest = Cycle {
            levels: options.levels.or(most_levels).unwrap_or(1),
            coarse_solve: CoarseSolve::Smoother,
            ..options.cycle.clone()
        };
        note_idle_in_cycle(&deepest, call);
        call.idle(
            deepest.levels == 1,
            &[Setting::post, Setting::post_scheme],
            "a single grid has no post-smoothing",
        );

        let kinds = self
            .coarse_dissipation
            .clone()
            .unwrap_or(vec![options.coarse_dissipation]);
        let mut cases = Vec::new();
        for (mut name, mesh) in meshes {
            if let Some(viscous) = options.viscous {
                let model = if viscous.is_turbulent() {
                    "Spalart-Allmaras"
                } else {
                    "laminar"
                };
                name += &format!(", Re {}, {model}", viscous.reynolds);
            }
            for &kind in &kinds {
                options.coarse_dissipation = kind;
                let label = match kinds.len() {
                    1 => name.clone(),
                    _ => format!("{name}, coarse {kind}"),
                };
                for &condition in &conditions {
                    cases.push(Case {
                        label: label.clone(),
                        flow: FlowCase::new(mesh.clone(), condition, options.clone())?,
                    });
                }
            }
        }
        Ok(cases)
    }
}
