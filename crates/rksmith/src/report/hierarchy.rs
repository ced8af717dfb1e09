//! The figures of a design on a hierarchy: its solve beside those of its rivals, and its two polynomials.

use super::Figure;
use super::fourier::fourier_figures;
use super::history::{Convergence, convergence_figures};
use crate::design::{HierarchyRun, Rival};
use crate::problem::Cycle;
use crate::{Problem, Result, Scheme};

/// `run` is the design's on `problem`, which is the first of the hierarchies that the rivals were run on.
pub(crate) fn hierarchy_figures(
    scheme: &Scheme,
    run: &HierarchyRun,
    rivals: &[Rival],
    problem: &Problem,
    cycle: &Cycle,
) -> Result<Vec<Figure>> {
    let names = Vec::from_iter(rivals.iter().map(Rival::label));
    let mut solves = vec![Convergence::counted("design", &run.to_converge)];
    for (name, rival) in names.iter().zip(rivals) {
        solves.extend(
            rival
                .to_converge
                .first()
                .map(|count| Convergence::counted(name, count)),
        );
    }
    let mut figures = convergence_figures(&solves, "residual")?;

    // The coarse polynomial is drawn as it would stand on the finest level, so that both share an axis.
    let finest = scheme.alone();
    let on_finest = |(coarse, level): (&Scheme, &crate::scheme::LevelScheme)| {
        coarse.with_cfl(coarse.cfl() * level.norm / run.levels[0].norm)
    };
    let coarse = scheme
        .coarse()
        .zip(run.levels.get(1))
        .map(on_finest)
        .transpose()?;
    let mut polynomials = vec![("finest level", &finest)];
    polynomials.extend(coarse.as_ref().map(|coarse| ("coarser levels", coarse)));
    figures.extend(fourier_figures(&polynomials, problem, cycle)?);
    Ok(figures)
}
