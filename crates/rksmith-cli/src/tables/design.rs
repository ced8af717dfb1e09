//! A designed scheme, or table.

use super::Tabulate;
use super::scheme::{coefficients, main_figures, order};
use super::sheet::{Sheet, short, titled};
use rksmith::design::{Rival, Score};
use rksmith::report::{Page, significant};
use rksmith::study::{DesignResult, Ranked, TableResult};

fn objective(score: &Score) -> String {
    let mut proof = score.status.to_string();
    if let Some(bound) = score.bound {
        proof += &format!(", bound {}", significant(bound, 7));
    }
    if let Some(gap) = score.gap() {
        proof += &format!(", gap {}", significant(gap, 2));
    }
    format!("{} = {} ({proof})", score.name, significant(score.value, 7))
}

fn gain(design: &DesignResult, rival: &Rival) -> String {
    let mut value = format!("{} = {}", design.objective.name, short(rival.value));
    if rival.stages != design.scheme.stages() {
        let plural = if rival.stages == 1 { "" } else { "s" };
        value += &format!(" in {} stage{plural}; the gain is per stage", rival.stages);
    }
    // The name of a smoother that is not in the catalogue holds its settings.
    let setting = if rival.name.contains(':') {
        String::new()
    } else {
        format!(" at its best CFL, {}", short(rival.cfl))
    };
    format!("{:.3} times {}{setting} ({value})", rival.gain, rival.name)
}

impl Tabulate for DesignResult {
    fn page(&self) -> Page {
        let mut page = titled(format!("Design for {}", self.label));
        if let Some(best) = self.ranking.first() {
            let header = [
                "stages",
                "cfl",
                &best.objective.name.to_string(),
                "speed per unit of work",
            ];
            let row = |entry: &Ranked| {
                vec![
                    entry.stages.to_string(),
                    short(entry.scheme.cfl()),
                    short(entry.objective.value),
                    format!("{:.3}", entry.merit / best.merit),
                ]
            };
            page.table(
                "Stage counts, best first",
                &header,
                self.ranking.iter().map(row),
            );
        }
        if let Some(measured) = &self.measured {
            super::hierarchy::design(&mut page, self, measured);
            return page;
        }
        coefficients(&mut page, "Scheme", &self.scheme);
        let mut facts = vec![("objective", objective(&self.objective))];
        facts.extend(main_figures(&self.metrics));
        facts.extend((self.order > 1).then(|| order(&self.metrics)));
        facts.extend(self.rivals.iter().map(|rival| {
            let family = match rival.name.split_once(':') {
                None => "gain over the catalogue",
                Some(("red-black", _)) => "gain over red-black",
                Some(_) => "gain over Chebyshev",
            };
            (family, gain(self, rival))
        }));
        let scope = if self.problems > 1 {
            ", in the worst case"
        } else {
            ""
        };
        page.facts(&format!("Predicted for {}{scope}", self.label), facts);
        page
    }
}

impl Tabulate for TableResult {
    fn page(&self) -> Page {
        let design = &self.design;
        let steps = || self.nodes.iter().map(|node| node.scheme.cfl());
        let least = steps().fold(f64::INFINITY, f64::min);
        let most = steps().fold(0.0, f64::max);
        let [machs, angles, ratios] = design.table.axes().shape();
        let cells = self.nodes.len();
        let amplification = significant(design.max_amplification, 8);
        let facts = [
            (
                "cells",
                format!("{cells} ({machs} Mach numbers, {angles} angles, {ratios} aspect ratios)"),
            ),
            ("cfl", format!("{} to {}", short(least), short(most))),
            (
                "max amplification",
                format!(
                    "{amplification} in {} cells on and between the nodes",
                    design.checked
                ),
            ),
            (
                "CFL given up for that",
                format!("at most {:.1}%", 100.0 * design.max_cfl_reduction),
            ),
        ];
        let mut page = titled(format!("Design for {}", self.label));
        page.facts(&format!("Table in {}", self.file.display()), facts);
        page
    }
}
