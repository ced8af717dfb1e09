//! What `analyze` predicts, and `solve` and `compare` measure.

use super::scheme::{all_figures, coefficients, per_work};
use super::sheet::{Sheet, optional, or_dash, short, titled};
use super::{Tabulate, hierarchy};
use rksmith::Problem;
use rksmith::fourier::ModeResponse;
use rksmith::report::{Page, significant};
use rksmith::study::{AnalyzeResult, Measured, SolveResult};

fn by_frequency(page: &mut Page, modes: &[ModeResponse]) {
    let header = [
        "theta/pi",
        "step |g|",
        "step velocity",
        "cycle |mu|",
        "cycle velocity",
    ];
    let row = |mode: &ModeResponse| {
        vec![
            short(mode.theta / std::f64::consts::PI),
            short(mode.amplification),
            optional(mode.group_velocity),
            optional(mode.cycle_amplification),
            optional(mode.cycle_group_velocity),
        ]
    };
    page.table("By frequency", &header, modes.iter().map(row));
}

impl Tabulate for AnalyzeResult {
    fn page(&self) -> Page {
        let mut page = titled(format!("Analysis for {}", self.label));
        for entry in &self.smoothers {
            if matches!(entry.problem, Problem::Hierarchy(_)) {
                if !entry.levels.is_empty() {
                    hierarchy::levels(&mut page, &entry.name, &entry.levels);
                }
                let title = format!(
                    "{} in {}, by Arnoldi's method",
                    entry.name,
                    hierarchy::cycle_name(&self.cycle)
                );
                let factor = entry.cycle_factor.map(|factor| significant(factor, 3));
                page.facts(&title, factor.map(|factor| ("cycle factor", factor)));
            } else if let (Some(scheme), Some(metrics)) = (entry.smoother.scheme(), &entry.metrics)
            {
                coefficients(&mut page, &entry.name, scheme);
                page.facts(
                    &format!("Predicted for {}", self.label),
                    all_figures(metrics),
                );
            } else {
                let factor = entry
                    .cycle_factor
                    .map(|factor| ("cycle factor", per_work(factor, entry.work)));
                let smoothing = entry
                    .smoothing_factor
                    .map(|factor| ("smoothing factor", short(factor)));
                page.facts(&entry.name, factor.into_iter().chain(smoothing));
            }
            if let Some(modes) = &entry.frequencies {
                by_frequency(&mut page, modes);
            }
        }
        page
    }
}

/// The solves on a hierarchy. `None` on any other problem.
fn on_hierarchy(result: &SolveResult) -> Option<Page> {
    let header = [
        "smoother",
        "cycles",
        "work",
        "rate",
        "cycle factor",
        "ms a cycle",
    ];
    let row = |Measured {
                   predicted, solve, ..
               }: &Measured| {
        let count = solve.to_converge.as_ref()?;
        let warning = if solve.diverged { " DIVERGES" } else { "" };
        Some(vec![
            predicted.name.clone(),
            hierarchy::cycles(count),
            or_dash(count.work, 4),
            significant(solve.rate, 4) + warning,
            or_dash(predicted.cycle_factor, 3),
            significant(1e3 * solve.seconds / solve.cycles as f64, 3),
        ])
    };
    let rows: Vec<_> = result.smoothers.iter().map(row).collect::<Option<_>>()?;
    let cycle = &result.cycle;
    let title = format!(
        "Measured for {}: {} on {} levels",
        result.label,
        hierarchy::cycle_name(cycle),
        cycle.levels
    );
    let mut page = titled(format!("Linear multigrid for {}", result.label));
    page.table(&title, &header, rows);
    Some(page)
}

impl Tabulate for SolveResult {
    fn page(&self) -> Page {
        if let Some(page) = on_hierarchy(self) {
            return page;
        }
        let header = [
            "smoother",
            "rate",
            "predicted",
            "work",
            "rate per work",
            "cycles",
            "work units",
            "cost",
            "rate per cost",
            "ms a cycle",
        ];
        let row = |Measured {
                       predicted, solve, ..
                   }: &Measured| {
            let warning = if solve.diverged { " DIVERGES" } else { "" };
            vec![
                predicted.name.clone(),
                short(solve.rate) + warning,
                optional(predicted.cycle_factor),
                short(predicted.work),
                short(solve.rate_per_work),
                solve.cycles.to_string(),
                short(solve.work_units),
                short(solve.cost),
                short(solve.rate_per_cost),
                significant(1e3 * solve.seconds / solve.cycles as f64, 3),
            ]
        };
        let cycle = &self.cycle;
        let shape = hierarchy::cycle_name(cycle);
        let transfers = match self.smoothers[0].predicted.problem {
            Problem::Matrix(_) => String::new(),
            Problem::Blocks(_) => ", periodic boundaries".into(),
            _ => format!(
                ", {} transfers, {} boundaries",
                cycle.transfer, self.boundary
            ),
        };
        let title = format!(
            "Measured for {}: {shape} on {} levels{transfers}",
            self.label, cycle.levels
        );
        let mut page = titled(format!("Linear multigrid for {}", self.label));
        page.table(&title, &header, self.smoothers.iter().map(row));
        page
    }
}
