//! What was measured on a hierarchy, and the polynomials and weights of its levels.

use super::sheet::{Sheet, or_dash, short};
use rksmith::multigrid::CycleCount;
use rksmith::problem::{Cycle, Krylov};
use rksmith::report::{Page, significant};
use rksmith::scheme::LevelScheme;
use rksmith::study::{DesignResult, HierarchyResult, Timing};

/// Such as `V(1,1) inside CG`.
pub(super) fn cycle_name(cycle: &Cycle) -> String {
    let shape = format!("{}({},{})", cycle.kind, cycle.pre, cycle.post).to_uppercase();
    match cycle.krylov() {
        Krylov::None => shape,
        method => format!("{shape} inside {}", method.to_string().to_uppercase()),
    }
}

pub(super) fn cycles(count: &CycleCount) -> String {
    match count.cycles {
        None => "no convergence".into(),
        Some(cycles) if count.is_extrapolated => format!("about {cycles:.0}"),
        Some(cycles) => format!("{cycles:.1}"),
    }
}

pub(super) fn levels(page: &mut Page, title: &str, levels: &[LevelScheme]) {
    let row = |(index, level): (usize, &LevelScheme)| {
        let gamma = Vec::from_iter(level.gamma.iter().map(|&gamma| significant(gamma, 9)));
        vec![
            index.to_string(),
            short(level.norm),
            short(level.weight),
            gamma.join(", "),
        ]
    };
    page.table(
        title,
        &["level", "norm", "weight", "gamma"],
        levels.iter().enumerate().map(row),
    );
}

/// One figure for each hierarchy.
fn each<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    Vec::from_iter(items.iter().map(show)).join("; ")
}

fn payback(timing: &Timing) -> String {
    let seconds = |value: f64| significant(value, 2);
    match timing.payback_solves.zip(timing.rival_seconds) {
        Some((solves, rival)) => format!(
            "{solves} solves: it took {} s, and a solve takes {} s in place of {} s",
            seconds(timing.design_seconds),
            seconds(timing.solve_seconds),
            seconds(rival)
        ),
        None if timing.rival_seconds.is_some() => {
            "never: it saves nothing on the best fixed polynomial".into()
        }
        None => "the first solve: no fixed polynomial converges".into(),
    }
}

/// The tables of a design on hierarchies.
pub(super) fn design(page: &mut Page, design: &DesignResult, measured: &HierarchyResult) {
    let runs = &measured.runs;
    let scheme = &design.scheme;
    let scaling = scheme
        .scaling()
        .map(|scaling| scaling.preconditioner.to_string())
        .unwrap_or_default();
    let plural = if scheme.stages() == 1 { "" } else { "s" };
    let scope = if runs.len() > 1 {
        " of the first hierarchy"
    } else {
        ""
    };
    let title = format!(
        "Levels{scope}: {} stage{plural}, preconditioner {scaling}",
        scheme.stages()
    );
    levels(page, &title, &runs[0].levels);

    let own = vec![
        "design".into(),
        significant(scheme.cfl(), 4),
        each(runs, |run| cycles(&run.to_converge)),
        significant(design.objective.value, 4),
        String::new(),
    ];
    let rivals = design.rivals.iter().map(|rival| {
        vec![
            rival.label(),
            or_dash(rival.scheme.as_ref().map(|_| rival.cfl), 4),
            each(&rival.to_converge, cycles),
            significant(rival.value, 4),
            format!("{:.2}", rival.gain),
        ]
    });
    let title = format!(
        "Measured: {} to a residual of {:e}, on a right-hand side that nothing was fitted to",
        cycle_name(&design.cycle),
        measured.tolerance
    );
    let header = ["smoother", "cfl", "cycles", "work", "design's gain"];
    page.table(&title, &header, [own].into_iter().chain(rivals));

    let scaled = |side: usize| {
        each(runs, |run| {
            let factor = significant(run.scaled.cycle_factors[side], 3);
            format!("{:.1} cycles, factor {factor}", run.scaled.cycles[side])
        })
    };
    let facts = [
        (
            "cycle factor",
            each(runs, |run| significant(run.cycle_factor, 3)),
        ),
        ("operators times 0.97", scaled(0)),
        ("operators times 1.03", scaled(1)),
        ("pays for itself after", payback(&measured.timing)),
    ];
    page.facts(
        "The design, which is the best that a local search found",
        facts,
    );
}
