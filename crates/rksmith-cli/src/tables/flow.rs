//! Runs of the flow solver.

use super::Tabulate;
use super::sheet::{Sheet, optional, or_dash, short, titled};
use rksmith::flow::FlowRun;
use rksmith::report::{Page, significant};
use rksmith::study::{FlowEntry, FlowResult};

/// Whether the title leaves the angle open, so that it needs a column.
fn shows_angles(result: &FlowResult) -> bool {
    result.angles > 1 || result.runs[0].target_cl.is_some()
}

/// The cycles of all attempts, and how many those were if the run was retried.
fn cycles(flow: &FlowRun) -> String {
    match flow.attempts {
        0 | 1 => flow.total_cycles.to_string(),
        attempts => format!("{} in {attempts} attempts", flow.total_cycles),
    }
}

/// The cells that tell one run from the others.
fn key(result: &FlowResult, run: &FlowEntry) -> Vec<String> {
    let angle = shows_angles(result).then(|| short(run.aoa));
    std::iter::once(run.name.clone()).chain(angle).collect()
}

fn header<'a>(result: &FlowResult, columns: &[&'a str]) -> Vec<&'a str> {
    let key: &[&str] = if shows_angles(result) {
        &["scheme", "aoa"]
    } else {
        &["scheme"]
    };
    [key, columns].concat()
}

fn boundary_layers(page: &mut Page, result: &FlowResult) {
    let row = |run: &FlowEntry| {
        let flow = &run.flow;
        let layer = flow.solution.as_ref()?.boundary_layer.as_ref()?;
        let separation = layer.separation.map(|x| x.filter(|_| flow.converged));
        let mut row = key(result, run);
        row.extend([
            optional(flow.cd_pressure),
            optional(flow.cd_friction),
            significant(layer.y_plus, 2),
        ]);
        row.extend(separation.map(|x| or_dash(x, 3)));
        row.push(
            flow.turbulence_orders
                .map_or("-".into(), |orders| format!("{orders:.2}")),
        );
        Some(row)
    };
    let rows: Vec<Vec<String>> = result.runs.iter().filter_map(row).collect();
    if !rows.is_empty() {
        let columns = [
            "CD pressure",
            "CD friction",
            "largest y+",
            "separation above",
            "below",
            "turbulence orders",
        ];
        page.table("Boundary layer", &header(result, &columns), rows);
    }
}

impl Tabulate for FlowResult {
    fn page(&self) -> Page {
        let columns = [
            "outcome",
            "cycles",
            "orders",
            "work units",
            "cost",
            "seconds",
            "CL",
            "CD",
            "CM",
        ];
        let row = |run: &FlowEntry| {
            let flow = &run.flow;
            let mut row = key(self, run);
            row.extend([
                flow.outcome.to_string(),
                cycles(flow),
                format!("{:.2}", flow.orders),
                short(flow.work_units),
                short(flow.cost),
                significant(flow.seconds, 3),
            ]);
            row.extend([flow.cl, flow.cd, flow.cm].map(optional));
            row
        };
        let title = match self.runs[0].flow.levels {
            1 => format!("{}, one grid", self.label),
            levels => format!("{}, {levels} levels", self.label),
        };
        let mut page = titled(format!("Flow round {}", self.label));
        page.table(&title, &header(self, &columns), self.runs.iter().map(row));
        boundary_layers(&mut page, self);
        page
    }
}
