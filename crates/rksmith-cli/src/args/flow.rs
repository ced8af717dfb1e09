//! From flags to meshes, flow conditions and solver settings.

use super::values::{List, evenly, names, set, sizes};
use super::{CycleArgs, ProblemArgs};
use crate::Context;
use rksmith::flow::{
    Airfoil, CoarseDissipation, Condition, FlowOptions, Kernel, Mesh, MeshOptions, Topology,
};
use rksmith::io::{parse_number, read_airfoil, read_plot3d};
use rksmith::tune::FlowCase;
use rksmith::{Error, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The flags of a Fourier problem that the flow solver shares.
pub(crate) const SHARED: [&str; 5] = [
    "mach",
    "mu",
    "dissipation",
    "preconditioner",
    "cfl-definition",
];

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Flow")]
pub(crate) struct FlowArgs {
    /// A NACA 4-digit section such as naca0012, or a file of coordinates; `tune` takes several
    #[arg(long, value_name = "NAME|FILE")]
    airfoil: Vec<String>,
    /// A Plot3D grid, in place of a generated mesh
    #[arg(long, value_name = "FILE", conflicts_with_all = ["airfoil", "mesh", "topology", "farfield"])]
    grid: Option<PathBuf>,
    /// The angle of attack; `tune` takes a list [default: 0]
    #[arg(long, value_name = "DEG", value_parser = evenly, allow_hyphen_values = true)]
    aoa: Option<List<f64>>,
    /// The cells round the airfoil and away from it; `tune` takes a list [default: 160x32]
    #[arg(long, value_name = "NIxNJ", value_parser = sizes)]
    mesh: Option<List<[usize; 2]>>,
    /// c or o [default: c]
    #[arg(long)]
    topology: Option<Topology>,
    /// The distance to the outer boundary [default: 50]
    #[arg(long, value_name = "CHORDS", value_parser = parse_number, allow_hyphen_values = true)]
    farfield: Option<f64>,
    /// Adds the airfoil's vortex to the far field
    #[arg(long)]
    vortex: bool,
    /// The coefficient of the shock sensor [default: 1/2]
    #[arg(long, value_name = "X", value_parser = parse_number)]
    k2: Option<f64>,
    /// first-order or jst; `tune` takes both [default: first-order; jst for an implicit scheme]
    #[arg(long, value_name = "KIND", value_parser = names::<CoarseDissipation>)]
    coarse_dissipation: Option<List<CoarseDissipation>>,
    /// The most cycles. Without --orders, `flow` runs them all [default: 2000]
    #[arg(long, value_name = "N")]
    cycles: Option<usize>,
    /// The fall of the residual, in powers of ten, that counts as converged [default: 8]
    #[arg(long, value_name = "X", value_parser = parse_number, allow_hyphen_values = true)]
    pub(crate) orders: Option<f64>,
    /// Runs exactly what was asked, from free stream: no coarse start, ramp, lower coarse CFL number or retry
    #[arg(long)]
    no_safeguard: bool,
    /// fused, or plain for the scalar loops that check it [default: fused]
    #[arg(long)]
    kernel: Option<Kernel>,
}

/// A flow, with the words that tell it from others.
pub(crate) struct Case {
    pub(crate) label: String,
    pub(crate) flow: FlowCase,
}

fn airfoil(word: &str, notes: &mut Vec<String>) -> Result<Airfoil> {
    let is_name = word.to_lowercase().starts_with("naca") && !word.contains(['.', '/', '\\'])
        || word.bytes().all(|byte| byte.is_ascii_digit());
    if is_name && !Path::new(word).is_file() {
        return Airfoil::naca(word).inspect(|section| notes.extend_from_slice(section.notes()));
    }
    let read = read_airfoil(Path::new(word))?;
    notes.extend(read.notes.iter().chain(read.value.notes()).cloned());
    Ok(read.value)
}

impl FlowArgs {
    /// Gives a case the defaults that suit a scheme, where no flag says otherwise.
    pub(crate) fn suit(
        &self,
        options: &mut FlowOptions,
        scheme: &rksmith::Scheme,
        context: &Context<'_>,
    ) {
        if self.coarse_dissipation.is_none() {
            options.coarse_dissipation = FlowOptions::for_scheme(scheme).coarse_dissipation;
        }
        let is_summed = scheme.implicit().is_some()
            || options.preconditioner != rksmith::problem::Preconditioner::None;
        let reason = "implicit and preconditioned stages take their time step from the sum of the spectral radii";
        context.note(context.given.idle(
            is_summed && options.cfl_definition != rksmith::problem::CflDefinition::Sum,
            &["cfl-definition"],
            reason,
        ));
        let is_scalar = options.dissipation == rksmith::problem::Dissipation::Scalar;
        let is_plain =
            is_scalar && options.preconditioner == rksmith::problem::Preconditioner::BlockJacobi;
        context.note(context.given.idle(
            is_plain,
            &["preconditioner"],
            "with scalar dissipation the diagonal block is a scalar",
        ));
    }

    /// Whether the cycles were given alone, and so are all to be run.
    pub(crate) fn runs_out(&self) -> bool {
        self.cycles.is_some() && self.orders.is_none()
    }

    /// Each mesh with its name.
    fn meshes(&self, notes: &mut Vec<String>) -> Result<Vec<(String, Arc<Mesh>)>> {
        let (mut meshes, mut options) = (Vec::new(), MeshOptions::default());
        let mut add = |path: &Path, mesh: Mesh| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            meshes.push((
                format!(
                    "{name}, {}x{} {}-mesh",
                    mesh.cells()[0],
                    mesh.cells()[1],
                    mesh.topology().to_string().to_uppercase()
                ),
                Arc::new(mesh),
            ));
        };
        if let Some(path) = &self.grid {
            let mesh = read_plot3d(path)?;
            notes.extend_from_slice(mesh.notes());
            add(path, mesh);
        }
        set(&mut options.topology, self.topology);
        set(&mut options.farfield, self.farfield);
        let sizes = self
            .mesh
            .as_ref()
            .map_or(vec![options.cells], |list| list.0.clone());
        for word in &self.airfoil {
            let section = airfoil(word, notes)?;
            for &size in &sizes {
                options.cells = size;
                add(Path::new(word), Mesh::generate(&section, &options)?);
            }
        }
        if meshes.is_empty() {
            Err(Error::Invalid(
                "name an airfoil with --airfoil, such as naca0012, or a grid with --grid".into(),
            ))
        } else {
            Ok(meshes)
        }
    }

    fn options(&self, shared: &ProblemArgs, cycle: &CycleArgs) -> FlowOptions {
        let mut options = FlowOptions::default();
        cycle.apply(&mut options.cycle);
        (options.levels, options.mu) = (cycle.levels.and_then(|levels| levels.0), shared.mu);
        (options.vortex, options.safeguard) = (self.vortex, !self.no_safeguard);
        set(&mut options.preconditioner, shared.preconditioner);
        let blocks = options.preconditioner.is_block_jacobi();
        set(
            &mut options.dissipation,
            shared
                .dissipation
                .or(blocks.then_some(rksmith::problem::Dissipation::Matrix)),
        );
        set(&mut options.cfl_definition, shared.cfl_definition);
        set(&mut options.k2, self.k2);
        set(&mut options.cycles, self.cycles);
        set(&mut options.orders, self.orders);
        set(&mut options.kernel, self.kernel);
        options
    }

    /// Every combination of the listed values.
    pub(crate) fn cases(
        &self,
        shared: &ProblemArgs,
        cycle: &CycleArgs,
        context: &Context<'_>,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Case>> {
        let reason = "does not apply to the flow solver";
        context.given.forbid_all::<ProblemArgs>(&SHARED, reason)?;
        context
            .given
            .forbid(&["transfer", "coarse-solve", "coarse-model"], reason)?;
        let machs = &shared
            .mach
            .as_ref()
            .ok_or_else(|| Error::Invalid("give the free stream's Mach number with --mach".into()))?
            .0;
        let angles = self.aoa.as_ref().map_or(&[0.0][..], |list| &list.0);
        let conditions: Vec<Condition> = machs
            .iter()
            .flat_map(|&mach| angles.iter().map(move |&aoa| Condition::new(mach, aoa)))
            .collect::<Result<_>>()?;
        let (mut options, mut cases) = (self.options(shared, cycle), Vec::new());
        let kinds = self
            .coarse_dissipation
            .as_ref()
            .map_or(vec![options.coarse_dissipation], |list| list.0.clone());
        let meshes = self.meshes(notes);
        context.note(notes.iter().cloned());
        let meshes = meshes?;
        let mut deepest = options.cycle.clone();
        deepest.levels = options
            .levels
            .or(meshes.iter().map(|(_, mesh)| mesh.max_levels()).max())
            .unwrap_or(1);
        deepest.coarse_solve = rksmith::problem::CoarseSolve::Smoother;
        context.note(context.given.idle_in_cycle(&deepest));
        context.note(context.given.idle(
            deepest.levels == 1,
            &["post", "post-scheme"],
            "a single grid has no post-smoothing",
        ));
        for (name, mesh) in meshes {
            for (&kind, &condition) in kinds
                .iter()
                .flat_map(|kind| conditions.iter().map(move |condition| (kind, condition)))
            {
                options.coarse_dissipation = kind;
                let label = if kinds.len() > 1 {
                    format!("{name}, coarse {kind}")
                } else {
                    name.clone()
                };
                cases.push(Case {
                    label,
                    flow: FlowCase::new(mesh.clone(), condition, options.clone())?,
                });
            }
        }
        Ok(cases)
    }
}

impl Case {
    pub(crate) fn title(&self) -> String {
        format!(
            "{}, Mach {}, {} degrees",
            self.label,
            self.flow.condition.mach(),
            self.flow.condition.aoa()
        )
    }
}
