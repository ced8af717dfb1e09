//! The figures of convergence: residual histories against cycles, work and time.

use super::Figure;
use super::chart::{Chart, Pen, colour, pen};
use crate::Result;
use crate::flow::FlowRun;
use crate::multigrid::{CycleCount, Measurement};

/// The most points on a curve.
const MAX_POINTS: usize = 2000;

/// The entries that are drawn of a history of this length.
pub(super) fn drawn_cycles(length: usize) -> impl Iterator<Item = usize> + Clone {
    (0..length).step_by(length.div_ceil(MAX_POINTS).max(1))
}

/// One run's convergence.
#[derive(Clone, Debug)]
pub struct Convergence<'a> {
    name: &'a str,
    history: &'a [f64],
    work: Vec<f64>,
    /// Empty if the run was not timed cycle by cycle.
    seconds: &'a [f64],
    predicted: Option<f64>,
    /// The turbulence model's residual; empty without one.
    turbulence: &'a [f64],
}

impl<'a> Convergence<'a> {
    /// A linear solve, with the factor that Fourier analysis predicts for it.
    pub fn linear(name: &'a str, run: &'a Measurement, predicted: Option<f64>) -> Self {
        let work = (0..run.history.len())
            .map(|cycle| run.work_units * cycle as f64 / run.cycles as f64)
            .collect();
        Self {
            name,
            history: &run.history,
            work,
            seconds: &[],
            turbulence: &[],
            predicted,
        }
    }

    /// A solve on a hierarchy.
    pub(crate) fn counted(name: &'a str, count: &'a CycleCount) -> Self {
        Self {
            name,
            history: &count.history,
            work: (0..count.history.len())
                .map(|cycle| cycle as f64 * count.cycle_work)
                .collect(),
            seconds: &[],
            turbulence: &[],
            predicted: None,
        }
    }

    /// A flow run.
    pub fn flow(name: &'a str, run: &'a FlowRun) -> Self {
        Self {
            name,
            history: &run.history,
            work: run.work_history.clone(),
            seconds: &run.time_history,
            predicted: None,
            turbulence: &run.turbulence_history,
        }
    }
}

/// What a history is drawn against.
#[derive(Clone, Copy)]
enum Axis {
    Cycles,
    Work,
    Time,
}

/// The histories by cycle, by work and, for flow runs, by time. `quantity` names what fell.
pub fn convergence_figures(runs: &[Convergence<'_>], quantity: &str) -> Result<Vec<Figure>> {
    let figure = |axis: Axis| {
        let (name, label, caption) = match axis {
            Axis::Cycles => ("history-cycles", "cycle", "Convergence by multigrid cycle."),
            Axis::Work => (
                "history-work",
                "work units",
                "Convergence by work. A unit is one evaluation of the residual on the finest grid.",
            ),
            Axis::Time => (
                "history-time",
                "seconds",
                "Convergence by time on the clock, set-up included.",
            ),
        };
        let abscissa = |run: &Convergence<'_>, k: usize| match axis {
            Axis::Cycles => k as f64,
            Axis::Work => run.work[k],
            Axis::Time => run.seconds[k],
        };
        let mut chart = Chart::new(label, &format!("{quantity}, relative to the first"));
        chart.logarithmic = true;
        for (index, run) in runs.iter().enumerate() {
            let cycles = drawn_cycles(run.history.len());
            let curve = |value: &dyn Fn(usize) -> f64| {
                vec![
                    cycles
                        .clone()
                        .map(|k| [abscissa(run, k), value(k)])
                        .collect(),
                ]
            };
            chart.add(
                run.name,
                pen(index),
                colour(index),
                curve(&|k| run.history[k] / run.history[0]),
            );
            if let Some(first) = run.turbulence.first() {
                let label = format!("{}, turbulence", run.name);
                chart.add(
                    &label,
                    Pen::Dashed,
                    colour(index),
                    curve(&|k| run.turbulence[k] / first),
                );
            }
            if let Some(factor) = run.predicted {
                chart.add(
                    &format!("{}, predicted", run.name),
                    Pen::Dashed,
                    colour(index),
                    curve(&|k| factor.powi(k as i32)),
                );
            }
        }
        chart.figure(name, caption)
    };
    let is_timed = !runs.is_empty()
        && runs
            .iter()
            .all(|run| run.seconds.len() == run.history.len());
    [Axis::Cycles, Axis::Work]
        .into_iter()
        .chain(is_timed.then_some(Axis::Time))
        .map(figure)
        .collect()
}
