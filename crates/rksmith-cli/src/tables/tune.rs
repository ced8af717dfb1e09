//! What tuning found, and its gain.

use super::Tabulate;
use super::scheme::{coefficients, coefficients_among};
use super::sheet::{Sheet, optional, or_dash, short, titled};
use rksmith::report::{Page, significant};
use rksmith::study::{TuneResult, Validation};
use rksmith::tune::{CaseResult, Failures, Measure, Summary};

/// The kinds of failure that are listed.
const MAX_FAILURES: usize = 6;
/// The unseen flows of a family that are listed.
const MAX_WORST_FLOWS: usize = 5;

fn costs(page: &mut Page, best: &Summary, measure: Option<Measure>) {
    let with_gain = |cost: f64| {
        if best.best_cost > 0.0 {
            format!(
                "{} ({} times the tuned cost)",
                short(cost),
                significant(cost / best.best_cost, 4)
            )
        } else {
            short(cost)
        }
    };
    let mut facts = vec![("tuned".to_owned(), short(best.best_cost))];
    let start = if best.start_failed {
        "in place of the start"
    } else {
        "start as given"
    };
    facts.push((start.into(), with_gain(best.initial_cost)));
    if let Some(baseline) = &best.baseline {
        let mut label = format!("start at its best CFL, {}", short(baseline.cfl()));
        if let Some(implicit) = baseline.implicit() {
            label += &format!(", with eta {}", short(implicit.eta));
        }
        facts.push((label, with_gain(best.baseline_cost)));
    }
    if let Some(spread) = best.gain_spread {
        let [least, most] = spread.map(|gain| significant(gain, 3));
        facts.push(("gain in repeated runs".into(), format!("{least} to {most}")));
    }
    facts.push((
        "trials".into(),
        format!("{}, of which {} failed", best.trials, best.failed),
    ));
    let title = match measure {
        Some(Measure::Iterations) => "Cost, in iterations",
        Some(Measure::Cpu) => "Cost, in seconds of processor time",
        Some(Measure::Wall) => "Cost, in seconds on the clock",
        _ => "Cost",
    };
    page.facts(title, facts);
}

/// The parameters, those that mattered most first; and then the parts of the scheme.
fn settings(page: &mut Page, best: &Summary) {
    let share = |name: &str| best.importance.iter().position(|known| known.0 == name);
    let percent = |index: usize| format!("{:.0}%", 100.0 * best.importance[index].1);
    let mut parameters: Vec<_> = best.parameters.iter().collect();
    parameters.sort_by_key(|(name, _)| share(name));
    let row = |&(name, value): &(&String, &String)| {
        vec![
            name.clone(),
            value.clone(),
            best.start[name].clone(),
            share(name).map_or("-".into(), percent),
        ]
    };
    if !parameters.is_empty() {
        page.table(
            "Tuned parameters",
            &["name", "tuned", "start", "importance"],
            parameters.iter().map(row),
        );
    }
    let of_scheme = (0..best.importance.len())
        .filter(|&index| !best.parameters.contains_key(&best.importance[index].0));
    let of_scheme: Vec<_> = of_scheme
        .map(|index| (best.importance[index].0.as_str(), percent(index)))
        .collect();
    if !of_scheme.is_empty() && best.importance.len() > 1 {
        page.facts("Importance of the scheme's parts", of_scheme);
    }
}

fn case_row(case: &CaseResult) -> Vec<String> {
    vec![
        case.case.clone(),
        if case.tuned_on { "yes" } else { "no" }.into(),
        optional(case.initial_cost),
        optional(case.best_cost),
        or_dash(case.gain, 3),
    ]
}

fn validation_row(check: &Validation) -> Vec<String> {
    let mut row = vec![
        format!("{}, Mach {}, {} degrees", check.case, check.mach, check.aoa),
        if check.tuned_on { "yes" } else { "no" }.into(),
    ];
    let costs = [check.initial_cost, check.baseline_cost, check.best_cost];
    for (cost, run) in costs.into_iter().zip(&check.runs) {
        row.push(cost.map_or(run.outcome.to_string(), |cost| format!("{cost:.0}")));
    }
    let gain = check
        .baseline_cost
        .zip(check.best_cost)
        .map(|(start, tuned)| start / tuned);
    row.push(or_dash(gain, 3));
    row.push(or_dash(
        gain.map(|_| check.baseline_seconds / check.best_seconds),
        3,
    ));
    row
}

/// The gains on a family's unseen flows, and those flows on which they are least.
fn family(page: &mut Page, best: &Summary) {
    let runs = format!(
        "{}, of which {} were ended or failed",
        best.trials, best.failed
    );
    let Some(worst) = best.worst_gain else {
        return page.facts("Search", [("runs", runs)]);
    };
    let costs = format!(
        "{:.0} for the start, {:.0} tuned",
        best.initial_cost, best.best_cost
    );
    page.facts(
        &format!(
            "Gain on {} flows that the search never drew",
            best.cases.len()
        ),
        [
            ("geometric mean", or_dash(best.gain, 3)),
            ("cost, likewise", costs),
            ("worst gain", significant(worst, 3)),
            ("runs of the search", runs),
        ],
    );
    let mut cases: Vec<&CaseResult> = best.cases.iter().collect();
    cases.sort_by(|a, b| a.gain.unwrap_or(0.0).total_cmp(&b.gain.unwrap_or(0.0)));
    cases.dedup_by_key(|case| case.case.clone());
    let row = |case: &&CaseResult| {
        let [start, tuned] = [case.initial_cost, case.best_cost]
            .map(|cost| cost.map_or("not converged".into(), |cost| format!("{cost:.0}")));
        vec![case.case.clone(), start, tuned, or_dash(case.gain, 3)]
    };
    page.table(
        "The flows with the least gain",
        &["flow", "start", "tuned", "gain"],
        cases.iter().take(MAX_WORST_FLOWS).map(row),
    );
}

impl Tabulate for TuneResult {
    fn page(&self) -> Page {
        let mut page = titled(format!("Tuning of {}", self.name));
        if self.searches.len() > 1 {
            let row = |search: &Summary| {
                vec![
                    search.stages().unwrap_or(0).to_string(),
                    short(search.best_cost),
                ]
            };
            page.table(
                "Stage counts, best first",
                &["stages", "cost"],
                self.searches.iter().map(row),
            );
        }
        let best = self.best();
        match (&best.scheme, &self.carried) {
            (Some(scheme), Some(carried)) => {
                coefficients_among(&mut page, "Tuned scheme", scheme, &|part| {
                    carried.contains(&part)
                })
            }
            (Some(scheme), None) => coefficients(&mut page, "Tuned scheme", scheme),
            (None, _) => {}
        }
        if self.is_of_family {
            family(&mut page, best);
            return page;
        }
        settings(&mut page, best);
        costs(&mut page, best, self.measure);
        if !best.answers.is_empty() {
            let row = |(name, [start, tuned]): (&String, &[f64; 2])| {
                vec![name.clone(), short(*start), short(*tuned)]
            };
            page.table(
                "Answers that were kept",
                &["name", "start", "tuned"],
                best.answers.iter().map(row),
            );
        }
        if !best.cases.is_empty() {
            page.table(
                "Cases",
                &["case", "tuned on", "start", "tuned", "gain"],
                best.cases.iter().map(case_row),
            );
        }
        if !best.failures.is_empty() {
            let row = |kind: &Failures| vec![kind.trials.to_string(), kind.reason.clone()];
            page.table(
                "Failures",
                &["trials", "the first of them"],
                best.failures.iter().take(MAX_FAILURES).map(row),
            );
        }
        if !best.commands.is_empty() {
            let files = best
                .files
                .iter()
                .map(|file| ("file", file.display().to_string()));
            page.facts(
                "Ready to use",
                files.chain(best.commands.iter().map(|line| ("command", line.clone()))),
            );
        }
        if let Some(command) = &best.patch_command {
            let title = format!("The changes to your files, which this applies: {command}");
            page.listing = Some((title, best.patch.clone()));
        }
        if !self.validation.is_empty() {
            let measure = match self.measure {
                Some(Measure::Work) => "Work units",
                _ => "Cost",
            };
            let title = format!("{measure}, and the gain over the start at its best CFL");
            let header = [
                "flow",
                "tuned on",
                "start",
                "at best CFL",
                "tuned",
                "gain",
                "in time (one run)",
            ];
            page.table(&title, &header, self.validation.iter().map(validation_row));
        }
        page
    }
}
