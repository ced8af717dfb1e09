//! From flags to a problem and its cycle.

use super::CycleArgs;
use super::values::{Levels, List, evenly, geometrically, set};
use crate::Context;
use crate::config::spelled;
use rksmith::io::{parse_number, parse_stencil, read_matrix, read_spectrum};
use rksmith::multigrid::max_levels;
use rksmith::problem::{
    CflDefinition, CoarseSolve, Cycle, Discretisation, Dissipation, EulerCell, Model,
    ModelParameters, Preconditioner, Stencil, Su2Cell, Transfer, Wave,
};
use rksmith::scheme::CflConvention;
use rksmith::{Error, Problem, Result};
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Source {
    Scalar(Model),
    Euler,
    Su2,
}

fn source(text: &str) -> Result<Source> {
    match text.trim().to_lowercase().as_str() {
        "euler" => Ok(Source::Euler),
        "su2" => Ok(Source::Su2),
        name => name
            .parse()
            .map(Source::Scalar)
            .map_err(|error| Error::Invalid(format!("{error}, euler, su2"))),
    }
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Problem", group = clap::ArgGroup::new("source").args(["model", "stencil", "spectrum", "matrix"]))]
pub(crate) struct ProblemArgs {
    /// u1, u2, k3, jst, central-lax, convection-diffusion, poisson, euler or su2
    #[arg(long, value_parser = source)]
    model: Option<Source>,
    /// offset:coefficient entries of A in du/dt + Au = 0, such as -1:-1,0:1 or (0,0):2,(-1,0):-1,(0,-1):-1
    #[arg(long, value_parser = parse_stencil, allow_hyphen_values = true)]
    stencil: Option<Stencil>,
    /// The dissipative part, which makes --stencil the convective part
    #[arg(long, value_name = "STENCIL", value_parser = parse_stencil, allow_hyphen_values = true)]
    dissipation_stencil: Option<Stencil>,
    /// Eigenvalues of L in du/dt = Lu, as text or .npy
    #[arg(long, value_name = "FILE")]
    spectrum: Option<PathBuf>,
    /// That L in Matrix Market format
    #[arg(long, value_name = "FILE")]
    matrix: Option<PathBuf>,
    /// The dissipation coefficient [default: the scheme's, or 1/32; central-lax 1/8; su2 0.02]
    #[arg(long, value_name = "X", value_parser = parse_number, allow_hyphen_values = true)]
    pub(crate) mu: Option<f64>,
    /// The Mach number; a list, or LOW..HIGH[:COUNT], where several are allowed
    #[arg(long, value_name = "X", value_parser = evenly, allow_hyphen_values = true)]
    pub(crate) mach: Option<List<f64>>,
    /// The flow angle, likewise: from the x axis for euler and su2, from the y axis for the others
    #[arg(long, value_name = "DEG", value_parser = evenly, allow_hyphen_values = true)]
    angle: Option<List<f64>>,
    /// dx / dy, likewise
    #[arg(long, value_name = "X", value_parser = geometrically, allow_hyphen_values = true)]
    aspect_ratio: Option<List<f64>>,
    /// scalar or matrix [default: scalar; matrix with block-Jacobi]
    #[arg(long)]
    pub(crate) dissipation: Option<Dissipation>,
    /// none, block-jacobi, turkel or combined
    #[arg(long)]
    pub(crate) preconditioner: Option<Preconditioner>,
    /// With matrix dissipation, the least wave speed as a share of the largest [default: 0]
    #[arg(long, value_name = "X", value_parser = parse_number)]
    entropy_fix: Option<f64>,
    /// eigenvalue or sum [default: eigenvalue; in the flow solver, sum]
    #[arg(long, value_name = "NAME")]
    pub(crate) cfl_definition: Option<CflDefinition>,
    /// The wave that su2 models: acoustic or entropy [default: acoustic]
    #[arg(long)]
    wave: Option<Wave>,
    /// 1 or 2 [default: 1, or 2 with --angle]
    #[arg(long, value_name = "N")]
    dim: Option<usize>,
    /// Physical diffusion, on the domain [0, 2]
    #[arg(long, value_name = "X", value_parser = parse_number, allow_hyphen_values = true)]
    viscosity: Option<f64>,
    /// Makes the problem one implicit Euler step of this length
    #[arg(long, value_name = "X", value_parser = parse_number, allow_hyphen_values = true)]
    dt: Option<f64>,
    /// The cells along each axis [default: 128]
    #[arg(long, value_name = "N")]
    cells: Option<usize>,
}

/// A problem, or several that differ in their flow.
pub(crate) struct Setting {
    /// The Mach number varies fastest, then the angle.
    pub(crate) problems: Vec<Problem>,
    pub(crate) cycle: Cycle,
    /// The Mach numbers, angles and aspect ratios of Euler cells.
    pub(crate) axes: Option<[Vec<f64>; 3]>,
    pub(crate) label: String,
    pub(crate) notes: Vec<String>,
    own_mu: bool,
}

impl Setting {
    /// The one problem, at the mu of a scheme unless one was given.
    pub(crate) fn single(&self, scheme: Option<&rksmith::Scheme>) -> Result<Problem> {
        match (
            &self.problems[..],
            scheme
                .and_then(rksmith::Scheme::mu)
                .filter(|_| !self.own_mu),
        ) {
            ([problem], Some(mu)) => problem.with_mu(mu),
            ([problem], None) => Ok(problem.clone()),
            _ => Err(Error::Invalid(
                "only `design` takes several values of --mach, --angle or --aspect-ratio".into(),
            )),
        }
    }
}

const EULER_ONLY: [&str; 4] = [
    "dissipation",
    "preconditioner",
    "entropy-fix",
    "cfl-definition",
];
const ON_A_GRID: [&str; 3] = ["viscosity", "dt", "cells"];

impl ProblemArgs {
    pub(crate) fn is_given(&self) -> bool {
        self.model.is_some()
            || self.stencil.is_some()
            || self.spectrum.is_some()
            || self.matrix.is_some()
    }

    pub(crate) fn convention(&self) -> CflConvention {
        if self.model == Some(Source::Su2) {
            CflConvention::Su2
        } else {
            CflConvention::Standard
        }
    }

    /// Refuses the flags that this kind of problem would ignore.
    fn check_flags(&self, context: &Context<'_>) -> Result<()> {
        let on_grid =
            self.stencil.is_some() || matches!(context.host.problem, Some(Problem::Scalar(_)));
        let own: &[&[&str]] = match self.model {
            Some(Source::Euler) => &[&["mu", "mach", "angle", "aspect-ratio", "dim"], &EULER_ONLY],
            Some(Source::Su2) => &[&[
                "mu",
                "mach",
                "angle",
                "aspect-ratio",
                "wave",
                "cells",
                "dim",
            ]],
            Some(Source::Scalar(Model::Jst | Model::CentralLax)) => {
                &[&["mu", "angle", "dim"], &ON_A_GRID]
            }
            Some(Source::Scalar(_)) => &[&["angle", "dim"], &ON_A_GRID],
            None if on_grid => &[&["dissipation-stencil", "dim"], &ON_A_GRID],
            None => &[],
        };
        let allowed = [
            &["model", "stencil", "spectrum", "matrix"][..],
            &own.concat(),
        ]
        .concat();
        context
            .given
            .forbid_all::<Self>(&allowed, "does not apply to this problem")?;
        if self.model == Some(Source::Euler) || self.model.is_none() && !on_grid {
            context.given.forbid_all::<CycleArgs>(
                &[],
                "needs a scalar model or a stencil; this problem has no cycle",
            )?;
        }
        Ok(())
    }

    fn idle_flags(&self, problem: &Problem, context: &Context<'_>) -> Vec<String> {
        let given = context.given;
        let blocks = self
            .preconditioner
            .is_some_and(Preconditioner::is_block_jacobi);
        let is_poisson = self.model == Some(Source::Scalar(Model::Poisson));
        [
            given.idle(
                matches!(problem, Problem::Euler(_)) && self.dim != Some(2),
                &["dim"],
                "an Euler cell is 2D",
            ),
            given.idle(
                blocks,
                &["cfl-definition"],
                "block-Jacobi has its own time step",
            ),
            given.idle(
                is_poisson,
                &["angle"],
                "the Laplacian has no flow, so the angle only makes it 2D",
            ),
            given.idle(
                self.stencil.is_none(),
                &["dissipation-stencil"],
                "it belongs to --stencil",
            ),
        ]
        .concat()
    }

    /// A note on --cells where only the symbol counts, and nothing in that depends on the grid.
    pub(crate) fn idle_cells(&self, cycle: &CycleArgs, context: &Context<'_>) -> Vec<String> {
        let has_scale = self.dt.is_some()
            || self.viscosity.is_some()
            || self.model == Some(Source::Scalar(Model::ConvectionDiffusion));
        let counts_levels = matches!(cycle.levels, Some(Levels(None)));
        let reason = "without --dt or --viscosity, Fourier analysis does not depend on the grid";
        context
            .given
            .idle(!has_scale && !counts_levels, &["cells"], reason)
    }

    fn parameters(&self, angle: f64, mu: Option<f64>, model: Model) -> ModelParameters {
        let mut parameters = ModelParameters::default();
        (parameters.dim, parameters.angle) = (
            self.dim.unwrap_or(1 + usize::from(self.angle.is_some())),
            angle,
        );
        set(
            if model == Model::CentralLax {
                &mut parameters.lax
            } else {
                &mut parameters.mu
            },
            mu,
        );
        parameters
    }

    fn on_grid(&self, mut problem: Discretisation) -> Result<Problem> {
        if self.dim.is_some_and(|dim| dim != problem.dim())
            || self.angle.is_some() && problem.dim() == 1
        {
            return Err(Error::Invalid(format!(
                "this problem is {}D, which contradicts --dim or --angle",
                problem.dim()
            )));
        }
        problem = self
            .cells
            .into_iter()
            .try_fold(problem, Discretisation::with_cells)?;
        problem = self
            .viscosity
            .into_iter()
            .try_fold(problem, Discretisation::with_viscosity)?;
        Ok(self
            .dt
            .into_iter()
            .try_fold(problem, Discretisation::with_time_step)?
            .into())
    }

    fn euler(&self, place: [f64; 3]) -> EulerCell {
        let mut cell = EulerCell::default().at(place);
        set(&mut cell.mu, self.mu);
        set(&mut cell.preconditioner, self.preconditioner);
        set(&mut cell.entropy_fix, self.entropy_fix);
        set(&mut cell.cfl_definition, self.cfl_definition);
        let blocks = matches!(
            cell.preconditioner,
            Preconditioner::BlockJacobi | Preconditioner::Combined
        );
        set(
            &mut cell.dissipation,
            self.dissipation.or(blocks.then_some(Dissipation::Matrix)),
        );
        cell
    }

    fn su2(&self, [mach, angle, aspect_ratio]: [f64; 3]) -> Su2Cell {
        let mut cell = Su2Cell::default();
        (cell.mach, cell.angle, cell.aspect_ratio) = (mach, angle, aspect_ratio);
        set(&mut cell.k4, self.mu);
        set(&mut cell.wave, self.wave);
        cell
    }

    fn problem(
        &self,
        place: [f64; 3],
        context: &Context<'_>,
        notes: &mut Vec<String>,
    ) -> Result<Problem> {
        match (
            context.host.problem,
            self.model,
            &self.stencil,
            &self.spectrum,
            &self.matrix,
        ) {
            (Some(Problem::Scalar(given)), ..) => self.on_grid(given.clone()),
            (Some(given), ..) => Ok(given.clone()),
            (_, Some(Source::Euler), ..) => Ok(self.euler(place).into()),
            (_, Some(Source::Su2), ..) => self.on_grid(self.su2(place).fine()?),
            (_, Some(Source::Scalar(model)), ..) => {
                self.on_grid(model.with(&self.parameters(place[1], self.mu, model))?)
            }
            (_, _, Some(stencil), ..) => self.on_grid(match &self.dissipation_stencil {
                Some(dissipative) => Discretisation::from_parts(stencil, dissipative),
                None => Discretisation::from_stencil(stencil),
            }?),
            (.., Some(path), _) => read_spectrum(path).map(|read| {
                notes.extend(read.notes);
                read.value.into()
            }),
            (.., Some(path)) => Ok(read_matrix(path)?.spectrum(context.host.monitor)?.into()),
            _ => Err(Error::Invalid(
                "name a problem: --model, --stencil, --spectrum or --matrix".into(),
            )),
        }
    }

    /// `solving` takes the cycle of Birken, Bull and Jameson as the default for a time step.
    pub(crate) fn setting(
        &self,
        flags: &CycleArgs,
        solving: bool,
        context: &Context<'_>,
    ) -> Result<Setting> {
        if self.is_given() || context.host.problem.is_some() {
            self.check_flags(context)?;
        }
        let (euler, su2) = (EulerCell::default(), Su2Cell::default());
        let defaults = if self.model == Some(Source::Su2) {
            [su2.mach, su2.angle, su2.aspect_ratio]
        } else {
            [euler.mach, euler.angle, euler.aspect_ratio]
        };
        let axes =
            [(&self.mach, 0), (&self.angle, 1), (&self.aspect_ratio, 2)].map(|(flag, axis)| {
                flag.as_ref()
                    .map_or(vec![defaults[axis]], |list| list.0.clone())
            });
        if axes.iter().map(Vec::len).product::<usize>() > 100_000 {
            return Err(Error::Invalid(
                "these lists make more than the limit of 100000 combinations".into(),
            ));
        }
        let planes = axes[2]
            .iter()
            .flat_map(|&ratio| axes[1].iter().map(move |&angle| (angle, ratio)));
        let places: Vec<[f64; 3]> = planes
            .flat_map(|(angle, ratio)| axes[0].iter().map(move |&mach| [mach, angle, ratio]))
            .collect();
        let mut notes = Vec::new();
        let problems: Vec<Problem> = places
            .iter()
            .map(|&place| self.problem(place, context, &mut notes))
            .collect::<Result<_>>()?;

        let mut cycle = if self.model == Some(Source::Su2) {
            self.su2(places[0]).cycle()?
        } else {
            Cycle::default()
        };
        let mut levels = flags.levels;
        if solving && self.dt.is_some() {
            (cycle.post, cycle.transfer, cycle.coarse_solve) =
                (0, Transfer::Agglomeration, CoarseSolve::Smoother);
            levels = levels.or(Some(Levels(None)));
        }
        if let (Problem::Scalar(first), Some(Levels(count))) = (&problems[0], levels) {
            cycle.levels = count.unwrap_or(max_levels(first.cells()));
            if count.is_none() && first.cells() >> (cycle.levels - 1) > 4 {
                notes.push(format!(
                    "{} cells allow only {} levels; a power of 2 allows more",
                    first.cells(),
                    cycle.levels
                ));
            }
        }
        flags.apply(&mut cycle);
        set(&mut cycle.transfer, flags.transfer);
        set(&mut cycle.coarse_solve, flags.coarse_solve);
        if let Some(text) = &flags.coarse_model {
            let named = || {
                text.parse().and_then(|model: Model| {
                    model.with(&self.parameters(places[0][1], None, model))
                })
            };
            cycle.coarse_model = Some(if text.contains(':') {
                Discretisation::from_stencil(&parse_stencil(text)?)
            } else {
                named()
            }?);
        }
        if cycle.coarse_model.is_some() && places.len() > 1 {
            return Err(Error::Invalid(
                "a coarse model belongs to one flow, so it cannot be combined with several".into(),
            ));
        }
        if cycle.post == 0 {
            context
                .given
                .forbid(&["post-scheme"], "needs a cycle with post-smoothing")?;
        }
        if flags
            .pre
            .as_ref()
            .is_some_and(|sweeps| sweeps.0.len() > cycle.levels)
        {
            return Err(Error::Invalid(format!(
                "--pre lists more levels than the {} that the cycle has",
                cycle.levels
            )));
        }
        if matches!(&problems[0], Problem::Euler(cell) if cell.dissipation == Dissipation::Scalar) {
            context
                .given
                .forbid(&["entropy-fix"], "needs --dissipation matrix")?;
        }
        context.note(notes.iter().cloned().chain(problems[0].notes()));
        context.note(
            context
                .given
                .idle_in_cycle(&cycle)
                .into_iter()
                .chain(self.idle_flags(&problems[0], context)),
        );
        let label = Some(spelled(&context.given.problem()))
            .filter(|_| self.is_given())
            .unwrap_or("the given problem".into());
        Ok(Setting {
            problems,
            cycle,
            axes: (self.model == Some(Source::Euler)).then_some(axes),
            label,
            notes,
            own_mu: self.mu.is_some(),
        })
    }
}
