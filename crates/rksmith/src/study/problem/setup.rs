//! The problems of a job, with their cycle.

use super::build::Place;
use super::hierarchy::cycle_of;
use super::kind::Kind;
use super::operators::{Demand, diagonal_of};
use super::settings::ProblemSettings;
use crate::error::require;
use crate::fourier::largest_eigenvalue;
use crate::io::parse_stencil;
use crate::multigrid::{cells_for, max_levels};
use crate::problem::{
    CoarseSolve, Cycle, Discretisation, Dissipation, EulerCell, Model, Su2Cell, Transfer,
};
use crate::scheme::{Diagonal, Scaling};
use crate::study::cycle::{CycleSettings, Levels, OF_A_HIERARCHY, note_idle_in_cycle};
use crate::study::request::{Call, Setting, spelled, stored};
use crate::{Error, Problem, Result, Scheme};

/// The most problems that lists of Mach numbers, angles and aspect ratios may combine to.
const MAX_COMBINATIONS: usize = 100_000;
/// The most characters of a setting's value in a heading.
const MAX_LABEL_VALUE: usize = 60;
/// A coarsest grid with more cells than this could have been coarsened further, had its size been even.
const FEW_CELLS: usize = 4;

/// What a cycle's defaults should suit.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::study) enum Purpose {
    Analysis,
    /// For a time step, the default is then the cycle of Birken, Bull and Jameson (2016).
    Solving,
}

/// A problem, or several that differ in their flow.
#[derive(Clone, Debug)]
pub(in crate::study) struct Setup {
    /// The Mach number varies fastest, then the angle.
    pub(in crate::study) problems: Vec<Problem>,
    pub(in crate::study) cycle: Cycle,
    /// The Mach numbers, angles and aspect ratios of Euler cells, if they differ in nothing else.
    pub(in crate::study) axes: Option<[Vec<f64>; 3]>,
    /// The settings of the problems and the cycle, as a file stores them.
    pub(in crate::study) stored: toml::Table,
    pub(in crate::study) label: String,
    /// What a scheme's operator is divided by.
    pub(in crate::study) diagonal: Diagonal,
    has_own_mu: bool,
}

impl Setup {
    /// What a scheme for one of the problems must carry. A plain stencil needs nothing, so that its files keep their format.
    pub(in crate::study) fn scaling(&self, problem: &Problem) -> Result<Option<Scaling>> {
        let scaling = Scaling {
            preconditioner: self.diagonal,
            largest_eigenvalue: largest_eigenvalue(problem)?,
        };
        let is_algebraic = scaling.largest_eigenvalue.is_some() && problem.scalar().is_none();
        Ok((is_algebraic || self.diagonal != Diagonal::None).then_some(scaling))
    }

    /// The one problem, at the mu of a scheme unless one was given.
    pub(in crate::study) fn single(
        &self,
        scheme: Option<&Scheme>,
        call: &Call<'_>,
    ) -> Result<Problem> {
        let [problem] = &self.problems[..] else {
            let text = "only `design` takes several values of `mach`, `angle`, `aspect_ratio`, `cell_reynolds` or `hierarchy`";
            return Err(Error::Invalid(call.spell(text)));
        };
        match scheme.and_then(Scheme::mu) {
            Some(mu) if !self.has_own_mu => problem.with_mu(mu),
            _ => Ok(problem.clone()),
        }
    }
}

/// The flags of a problem, with long lists cut short.
fn label(stored: &toml::Table) -> String {
    let mut shown = stored.clone();
    if shown
        .get("blocks")
        .and_then(toml::Value::as_str)
        .is_some_and(|source| source.starts_with('{'))
    {
        shown.insert("blocks".into(), "given".into());
    }
    for (_, value) in &mut shown {
        if let toml::Value::Array(items) = value
            && let [first, .., last] = &items[..]
            && toml::Value::from(items.clone()).to_string().len() > MAX_LABEL_VALUE
        {
            *value = format!("{first}..{last}:{}", items.len()).into();
        }
    }
    spelled(&shown)
}

/// Every combination of the Mach numbers, angles and aspect ratios. The Mach number varies fastest.
fn places([machs, angles, ratios]: &[Vec<f64>; 3]) -> Vec<Place> {
    let mut places = Vec::new();
    for &ratio in ratios {
        for &angle in angles {
            places.extend(machs.iter().map(|&mach| [mach, angle, ratio]));
        }
    }
    places
}

/// Refuses the settings of a cycle that this problem cannot have.
fn refuse_cycle_settings(
    settings: &CycleSettings,
    problem: &Problem,
    call: &Call<'_>,
) -> Result<()> {
    call.forbid(
        &OF_A_HIERARCHY,
        "needs `hierarchy`, or a matrix with `prolongation`",
    )?;
    if problem.has_prolongation() {
        let mut own = vec![Setting::pre, Setting::post];
        if settings.levels == Some(Levels::Count(2)) {
            own.push(Setting::levels);
        }
        let reason =
            "does not apply to a prolongation, which gives two levels and a direct coarse solve";
        call.forbid_all::<CycleSettings>(&own, reason)?;
    } else if !problem.has_cycle() {
        let reason = "needs a scalar model or a stencil, blocks, or a matrix with `prolongation`; this problem has no cycle";
        call.forbid_all::<CycleSettings>(&[], reason)?;
    }
    Ok(())
}

/// How many grids `levels` means for a problem, if it has a grid.
fn level_count(levels: Levels, problem: &Problem, call: &Call<'_>) -> Option<usize> {
    let cells = match problem {
        Problem::Blocks(blocks) => cells_for(blocks),
        _ => problem.scalar()?.cells(),
    };
    let count = levels.count().unwrap_or(max_levels(cells));
    call.note_if(
        levels == Levels::All && cells >> (count - 1) > FEW_CELLS,
        &format!("{cells} cells allow only {count} levels; a power of 2 allows more"),
    );
    Some(count)
}

impl ProblemSettings {
    /// Checks the settings, and makes the problems and the cycle that they describe.
    pub(in crate::study) fn setup(
        &self,
        settings: &CycleSettings,
        purpose: Purpose,
        demand: Demand,
        call: &Call<'_>,
    ) -> Result<Setup> {
        let kind = self.resolve(call)?;
        let axes = self.axes(kind)?;
        let places = places(&axes);
        let problems = self.problems(kind, &places, (demand, settings), call)?;
        let first = &problems[0];
        let cycle = match first {
            Problem::Hierarchy(_) => cycle_of(&problems, settings, call)?,
            _ => self.cycle(settings, purpose, kind, first, places[0], call)?,
        };
        let diagonal = match first {
            Problem::Hierarchy(hierarchy) => hierarchy.preconditioner(),
            _ if kind.takes_diagonal() => diagonal_of(self.preconditioner, call)?,
            _ => Diagonal::None,
        };
        require!(
            cycle.coarse_model.is_none() || places.len() == 1,
            "a coarse model belongs to one flow, so it cannot be combined with several"
        );
        if matches!(first, Problem::Euler(cell) if cell.dissipation == Dissipation::Scalar) {
            call.forbid(&[Setting::entropy_fix], "needs `dissipation=matrix`")?;
        }
        call.note(first.notes());
        note_idle_in_cycle(&cycle, call);
        self.note_idle(kind, call);
        let is_grid_of_cells = matches!(kind, Kind::Euler) && problems.len() == places.len();
        let stored = stored(self).into_iter().chain(stored(settings)).collect();
        Ok(Setup {
            problems,
            cycle,
            axes: is_grid_of_cells.then_some(axes),
            label: if self.has_data_in_memory() {
                "the given problem".into()
            } else {
                label(&stored)
            },
            diagonal,
            stored,
            has_own_mu: self.mu.is_some(),
        })
    }

    /// Notes `cells` where only the symbol counts, and nothing in that depends on the grid.
    pub(in crate::study) fn note_idle_cells(&self, cycle: &CycleSettings, call: &Call<'_>) {
        let has_scale = self.dt.is_some()
            || self.viscosity.is_some()
            || self.model == Some(Model::ConvectionDiffusion.into());
        let counts_levels = cycle.levels == Some(Levels::All);
        let reason = "without `dt` or `viscosity`, Fourier analysis does not depend on the grid";
        call.idle(!has_scale && !counts_levels, &[Setting::cells], reason);
    }

    /// The Mach numbers, angles and aspect ratios.
    fn axes(&self, kind: Kind<'_>) -> Result<[Vec<f64>; 3]> {
        let [mach, angle, aspect_ratio] = if matches!(kind, Kind::Su2) {
            let cell = Su2Cell::default();
            [cell.mach, cell.angle, cell.aspect_ratio]
        } else {
            let cell = EulerCell::default();
            [cell.mach, cell.angle, cell.aspect_ratio]
        };
        let axes = [
            self.mach.clone().unwrap_or(vec![mach]),
            self.angle.clone().unwrap_or(vec![angle]),
            self.aspect_ratio.clone().unwrap_or(vec![aspect_ratio]),
        ];
        let lists = axes.iter().chain(&self.cell_reynolds);
        let combinations: f64 = lists.map(|list| list.len() as f64).product();
        require!(
            combinations <= MAX_COMBINATIONS as f64,
            "these lists make more than the limit of {MAX_COMBINATIONS} combinations"
        );
        Ok(axes)
    }

    /// The problem at each place and, for viscous Euler cells, at each cell Reynolds number.
    fn problems(
        &self,
        kind: Kind<'_>,
        places: &[Place],
        wanted: (Demand, &CycleSettings),
        call: &Call<'_>,
    ) -> Result<Vec<Problem>> {
        if matches!(kind, Kind::Hierarchy) {
            return self.hierarchies(wanted.1, call);
        }
        let Some(numbers) = &self.cell_reynolds else {
            return places
                .iter()
                .map(|&place| self.build(kind, place, wanted, call))
                .collect();
        };
        let mut cells = Vec::new();
        for &reynolds in numbers {
            cells.extend(places.iter().map(|&place| {
                Problem::from(EulerCell {
                    cell_reynolds: Some(reynolds),
                    ..self.euler(place)
                })
            }));
        }
        Ok(cells)
    }

    fn cycle(
        &self,
        settings: &CycleSettings,
        purpose: Purpose,
        kind: Kind<'_>,
        problem: &Problem,
        place: Place,
        call: &Call<'_>,
    ) -> Result<Cycle> {
        refuse_cycle_settings(settings, problem, call)?;
        let mut cycle = match kind {
            Kind::Su2 => self.su2(place).cycle()?,
            _ => Cycle::default(),
        };
        let mut levels = settings.levels;
        if purpose == Purpose::Solving && self.dt.is_some() && problem.scalar().is_some() {
            cycle.post = 0;
            cycle.transfer = Transfer::Agglomeration;
            cycle.coarse_solve = CoarseSolve::Smoother;
            levels.get_or_insert(Levels::All);
        }
        if let Some(count) = levels.and_then(|levels| level_count(levels, problem, call)) {
            cycle.levels = count;
        }
        settings.apply(&mut cycle);
        if let Some(text) = &settings.coarse_model {
            cycle.coarse_model = Some(if text.contains(':') {
                Discretisation::from_stencil(&parse_stencil(text)?)?
            } else {
                self.scalar_model(text.parse()?, place[1], None)?
            });
        }
        if cycle.post == 0 {
            call.forbid(&[Setting::post_scheme], "needs a cycle with post-smoothing")?;
        }
        if settings
            .pre
            .as_ref()
            .is_some_and(|sweeps| sweeps.len() > cycle.levels)
        {
            let reason = format!(
                "lists more levels than the {} that the cycle has",
                cycle.levels
            );
            return Err(call.refuse(Setting::pre, &reason));
        }
        Ok(cycle)
    }
}
