//! The figures of tuning: the progress of the search, and each trial's cost against each setting.

use super::Figure;
use super::chart::{Chart, GREY, Line, Pen, Ticks, colour};
use crate::Result;
use crate::tune::{Measure, Setting, Summary, Tuned, Verdict};

/// Only so many settings get a figure, those that mattered most.
const MAX_SETTINGS: usize = 12;

/// The first row stands this far above the start's cost, as a share of the span of the costs below that.
const HEADROOM: f64 = 0.6;

/// The distance between the rows, as a share of the same span.
const ROW_SPACING: f64 = 0.1;

/// The span is at least this share of the start's cost, so that a search without gain still has a scale.
const MIN_SPAN: f64 = 0.1;

/// What follows the word "cost" on an axis.
fn unit_of(measure: Option<Measure>) -> &'static str {
    match measure {
        Some(Measure::Cost) => ", in residual evaluations",
        Some(Measure::Work) => ", in work units",
        Some(Measure::Iterations) => ", in iterations",
        Some(Measure::Cpu) => ", in seconds of processor time",
        Some(Measure::Wall) => ", in seconds on the clock",
        Some(Measure::Printed) => ", as the solver prints it",
        None => "",
    }
}

/// A search's trials as dots. Those that cost too much, were rejected or failed stand in rows along the top.
struct Dots<'a> {
    verdicts: Vec<&'a Verdict>,
    unit: &'static str,
    /// The cost of the first trial that has one.
    first_cost: f64,
    /// The height of the lowest of the rows, and the distance between them.
    ceiling: f64,
    spacing: f64,
}

impl<'a> Dots<'a> {
    fn new(verdicts: Vec<&'a Verdict>, initial_cost: f64, measure: Option<Measure>) -> Self {
        let costs = || verdicts.iter().filter_map(|verdict| verdict.value());
        // With noise, the start's first run may lie well above the mean of its repeats.
        let first_cost = costs().next().unwrap_or(initial_cost);
        let start = first_cost.max(initial_cost);
        let span = (start - costs().fold(start, f64::min))
            .max(MIN_SPAN * start.abs())
            .max(1e-12);
        Self {
            verdicts,
            unit: unit_of(measure),
            first_cost,
            ceiling: start + HEADROOM * span,
            spacing: ROW_SPACING * span,
        }
    }

    /// Adds each trial at its own x.
    fn draw(&self, chart: &mut Chart, places: impl Iterator<Item = f64>) {
        chart.y_unit = self.unit;
        let mut series = [
            ("finished", colour(5)),
            ("stopped early", GREY),
            ("off the scale", colour(4)),
            ("rejected", colour(3)),
            ("failed", colour(1)),
            ("first trial", colour(6)),
        ]
        .map(|(label, colour)| (label, colour, Line::new()));
        let [finished, stopped, off_the_scale, rejected, failed, start] =
            series.each_mut().map(|(.., dots)| dots);
        for (index, (x, verdict)) in places.zip(&self.verdicts).enumerate() {
            start.extend(verdict.value().filter(|_| index == 0).map(|cost| [x, cost]));
            match verdict.value() {
                None if verdict.is_rejection() => rejected.push([x, self.ceiling + self.spacing]),
                None => failed.push([x, self.ceiling + 2.0 * self.spacing]),
                Some(cost) if cost > self.ceiling => off_the_scale.push([x, self.ceiling]),
                Some(cost) if matches!(verdict, Verdict::Cost(_)) => finished.push([x, cost]),
                Some(cost) => stopped.push([x, cost]),
            }
        }
        for (label, colour, dots) in series {
            chart.add(label, Pen::Dots, colour, vec![dots]);
        }
    }

    /// The trials in order, with the best cost so far and a labelled line at the cost of the baseline.
    fn progress(&self, baseline: (&str, f64)) -> Result<Figure> {
        let mut chart = Chart::new("trial", "cost");
        let numbers = || (1..).map(f64::from);
        self.draw(&mut chart, numbers());
        let mut best = self.first_cost;
        let mut envelope = Line::new();
        for (number, verdict) in numbers().zip(&self.verdicts) {
            envelope.push([number, best]);
            best = best.min(verdict.value().unwrap_or(best));
            envelope.push([number, best]);
        }
        chart.add("best so far", Pen::Solid, colour(0), vec![envelope]);
        let (label, cost) = baseline;
        let line = [1.0, self.verdicts.len() as f64].map(|number| [number, cost]);
        chart.add(label, Pen::Dashed, colour(6), vec![line.into()]);
        chart.figure("tuning", "The progress of tuning.")
    }

    /// The trials against the values of one setting.
    fn against(&self, setting: &Setting) -> Result<Figure> {
        let name = &setting.name;
        let mut chart = Chart::new(name, "cost");
        let is_choice = !setting.choices.is_empty();
        if is_choice {
            chart.limits[0] = Some([-0.5, setting.choices.len() as f64 - 0.5]);
            chart.x_ticks = Ticks::Names(setting.choices.clone());
        } else if setting.is_logarithmic {
            chart.x_ticks = Ticks::Logarithmic;
        }
        // The trials of one choice stand side by side, in the order in which they ran.
        let count = setting.values.len() as f64;
        let shift = |index: usize| {
            if is_choice {
                0.5 * (index as f64 / count - 0.5)
            } else {
                0.0
            }
        };
        self.draw(
            &mut chart,
            setting
                .values
                .iter()
                .enumerate()
                .map(|(index, value)| value + shift(index)),
        );
        let caption = format!("Each trial's cost against its {name}. The other settings vary too.");
        chart.figure(&format!("setting-{name}"), &caption)
    }
}

const AT_BEST_CFL: &str = "start at its best CFL number";

/// Each trial's cost, with the best so far.
pub fn tuning_figure(tuned: &Tuned) -> Result<Figure> {
    let verdicts = tuned.history.iter().map(|trial| &trial.verdict).collect();
    Dots::new(verdicts, tuned.initial_cost, None).progress((AT_BEST_CFL, tuned.baseline_cost))
}

/// The progress, and the cost against each setting.
pub(crate) fn search_figures(summary: &Summary, measure: Option<Measure>) -> Result<Vec<Figure>> {
    let dots = Dots::new(
        summary.verdicts.iter().collect(),
        summary.initial_cost,
        measure,
    );
    let label = if summary.baseline.is_some() {
        AT_BEST_CFL
    } else {
        "start"
    };
    let mut settings: Vec<&Setting> = summary.settings.iter().collect();
    settings.sort_by_key(|setting| {
        summary
            .importance
            .iter()
            .position(|share| share.0 == setting.name)
    });
    let each = settings
        .into_iter()
        .take(MAX_SETTINGS)
        .map(|setting| dots.against(setting));
    std::iter::once(dots.progress((label, summary.baseline_cost)))
        .chain(each)
        .collect()
}

/// The progress of a search on a family of flows, and the gain on each flow that it was checked on.
pub(crate) fn family_figures(summary: &Summary) -> Result<Vec<Figure>> {
    let mut gains: Vec<f64> = summary.cases.iter().filter_map(|case| case.gain).collect();
    gains.sort_by(f64::total_cmp);
    let checked = (1..).zip(gains).map(|(rank, gain)| [f64::from(rank), gain]);
    let plots = [
        (
            ["tuning", "runs of the solver", "best so far"],
            "The progress of tuning. Each dot is the gain on a few fresh flows, so the dots scatter.",
            summary.progress.clone(),
        ),
        (
            ["gains", "unseen flows, by their gain", "tuned"],
            "The gain on each flow that the search never drew.",
            checked.collect(),
        ),
    ];
    let mut figures = Vec::new();
    for ([name, axis, label], caption, dots) in plots {
        let Some(&[last, _]) = dots.last() else {
            continue;
        };
        let mut chart = Chart::new(axis, "gain over the start");
        chart.add(label, Pen::Dots, colour(0), vec![dots]);
        chart.add(
            "start",
            Pen::Dashed,
            GREY,
            vec![vec![[0.0, 1.0], [last, 1.0]]],
        );
        figures.push(chart.figure(name, caption)?);
    }
    Ok(figures)
}
