//! Whether a history has converged, after how many iterations, and whether that can be believed.
//!
//! [`Assessment::decide`] is the way in. It is called again and again while the history grows.

use super::descent::{Descent, STALLED_ROWS};
use super::output::shown_line;
use super::shape::{Shape, Teeth};
use crate::io::{LOG_OF_ZERO, Log, restart_note};
use crate::numeric::{fingerprint, largest};
use crate::tune::course::{Course, Pace};
use crate::tune::solvers::growth::final_rise;
use crate::tune::task::{Convergence, FAR_ABOVE, rejection};
use serde::{Deserialize, Serialize};

/// The result of judging a run. An error is the reason why the run has failed.
pub(super) type Judged<T> = std::result::Result<T, String>;

/// A run that needs this share of the start's iterations or less is followed, to see whether it stalls.
const SUSPICIOUS_SHARE: f64 = 0.25;

/// The fingerprint that tells one history from another covers this many first rows.
const FINGERPRINT_ROWS: usize = 100;
/// That of its opening covers this many, which even a run that is ended early has.
const OPENING_ROWS: usize = 2;

/// The note on a history of which only the peaks were read.
const INNER_SOLVES: &str = "the residual rises again in each step, as it does with several solves in a step, so only the first \
    of each was read. To match only that one, start the pattern with the line that opens a step, as in '(?s)^Time = (\\d+).*?Initial residual = ([^,]+)'";

/// The reasons for which a history fails or is turned down.
const A_COLUMN_DID_NOT_FALL: &str = "one of the residuals did not fall; one that starts at round-off needs --tolerance in place of --orders";
const FELL_AND_STALLED: &str = "its residual fell at once and then stalled, as it does if it measures a step that is merely small. To let the answer decide, give --keep";

/// When a history has converged. All that is given must hold, for every column.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Target {
    /// The fall from the first residual.
    pub(crate) orders: Option<f64>,
    /// The residuals to get below: none, or one for each column.
    pub(crate) tolerances: Vec<f64>,
}

/// Where a history has decided its run.
pub(super) struct Decision {
    pub(super) row: usize,
    /// The iterations up to that row.
    pub(super) spent: f64,
    /// The iterations to converge: interpolated if it has, and otherwise extrapolated.
    pub(super) needed: f64,
    pub(super) has_converged: bool,
    /// Whether more rows could show that it is no convergence after all.
    pub(super) is_provisional: bool,
    pub(super) convergence: Convergence,
    /// For a steady run whose cost is known in each row.
    pub(super) course: Option<Course>,
    pub(super) notes: Vec<String>,
    /// A fingerprint of the first residuals, which shows whether two runs were alike.
    pub(super) fingerprint: u64,
}

/// A history as far as it has come, and all that its run is judged by.
pub(super) struct Assessment<'a> {
    pub(super) log: &'a Log,
    pub(super) target: &'a Target,
    /// How the start converged, unless this is the start or that is not known yet.
    pub(super) start: Option<&'a Convergence>,
    /// A run that needs more iterations than this is of no use.
    pub(super) most_iterations: Option<f64>,
    /// The run is ended once it has fallen behind this.
    pub(super) pace: Option<&'a Pace>,
    /// Gives the cost up to a row, which is after so many iterations, if the rows show the cost.
    pub(super) cost_until: Option<&'a dyn Fn(usize, f64) -> f64>,
    /// Whether it has taken too long already.
    pub(super) is_late: bool,
    /// Whether the process has ended.
    pub(super) is_over: bool,
    /// Whether the run must go on to its end, as for a cost that is printed there.
    pub(super) runs_to_its_end: bool,
    /// Whether an answer is checked, which then shows a false convergence.
    pub(super) keeps_an_answer: bool,
    /// Gives the number of rows that had been written when a row was first seen.
    pub(super) rows_seen_with: &'a dyn Fn(usize) -> usize,
}

impl Assessment<'_> {
    /// Whether it is settled if the columns hold residuals or their logarithms.
    fn is_scale_known(&self) -> bool {
        self.is_over || self.log.is_scale_sure
    }

    /// Whether a verdict may be given on the history as it stands.
    fn may_end(&self) -> bool {
        self.is_over || self.log.is_scale_sure && !self.runs_to_its_end
    }

    /// The logarithms that the orders count from: the run's first residuals, or the start's where those are far lower.
    fn origins(&self) -> Vec<f64> {
        let origin = |(column, residual): (usize, &Vec<f64>)| {
            let of_start = self.start.and_then(|start| start.origins.get(column));
            let is_far_below =
                |&&other: &&f64| other > LOG_OF_ZERO && residual[0] > other + FAR_ABOVE;
            *of_start.filter(is_far_below).unwrap_or(&residual[0])
        };
        self.log.residuals.iter().enumerate().map(origin).collect()
    }

    /// The descent through these rows, with the orders counted from `origins`.
    fn descent(&self, rows: Vec<usize>, iterations: Vec<f64>, origins: &[f64]) -> Descent {
        let Target { orders, tolerances } = self.target;
        let remaining = |&row: &usize| {
            let columns = self.log.residuals.iter().zip(origins).enumerate();
            largest(columns.map(|(column, (residual, &origin))| {
                let now = residual[row];
                // A residual that has been zero throughout has nowhere to fall.
                let relative = orders.map(|orders| match origin > LOG_OF_ZERO {
                    true => orders - (origin - now),
                    false => LOG_OF_ZERO,
                });
                let absolute = tolerances.get(column).map(|level| now - level.log10());
                largest(relative.into_iter().chain(absolute))
            }))
        };
        Descent {
            remaining: rows.iter().map(remaining).collect(),
            rows,
            iterations,
        }
    }

    /// The whole history as one descent.
    fn all_rows(&self) -> Descent {
        let rows = (0..self.log.rows()).collect();
        let descent = self.descent(rows, self.log.iterations.clone(), &self.origins());
        descent.after_its_rise()
    }

    /// The descent through the first row of each tooth. Where nothing marks the steps, the teeth may be one solver's
    /// own oscillation, so every row counts as an iteration.
    fn peaks(&self, teeth: &Teeth) -> Descent {
        let count = |(step, &row): (usize, &usize)| match teeth.is_marked {
            true => step as f64,
            false => self.log.iterations[row],
        };
        let iterations = teeth.starts.iter().enumerate().map(count).collect();
        self.descent(teeth.starts.clone(), iterations, &self.origins())
    }

    /// Decides the run by the shape of its history. `None` while the history does not yet decide it.
    pub(super) fn decide(&self) -> Judged<Option<Decision>> {
        if self.log.rows() == 0 {
            return self.require_finite().map(|()| None);
        }
        if self.origins().iter().all(|&origin| origin <= LOG_OF_ZERO) {
            self.require_finite()?;
            return match self.is_over {
                true => Err("the residual is zero throughout".into()),
                false => Ok(None),
            };
        }
        let is_unsteady = self.start.map(|start| start.time_steps > 1);
        match (Shape::of(self.log), is_unsteady) {
            (Shape::Restarts(starts) | Shape::Sawtooth(Teeth { starts, .. }), Some(true)) => {
                self.of_time_steps(&starts)
            }
            (Shape::Descent, Some(true)) => self.of_time_steps(&[0]),
            (Shape::Restarts(starts), _) if self.are_time_steps(&starts) => {
                self.of_time_steps(&starts)
            }
            (Shape::Sawtooth(teeth), _) => {
                let peaks = self.peaks(&teeth);
                if is_unsteady.is_none() && self.is_over && !peaks.keeps_falling() {
                    return self.of_time_steps(&teeth.starts);
                }
                let mut decision = self.of_descent(&peaks, Some(INNER_SOLVES.into()))?;
                if let Some(decision) = &mut decision {
                    decision.convergence.has_inner_solves = true;
                }
                Ok(decision)
            }
            (Shape::Descent | Shape::Restarts(_), _) => {
                let note = self.log.counter.as_deref().and_then(restart_note);
                self.of_descent(&self.all_rows(), note)
            }
        }
    }

    /// Whether these restarts are time steps. They are not if the run converges only after the last of them, as full
    /// multigrid does on its finest grid.
    fn are_time_steps(&self, restarts: &[usize]) -> bool {
        let descent = self.all_rows();
        match descent.converged_at() {
            Some(index) => restarts
                .last()
                .is_some_and(|&last| descent.rows[index] < last),
            None => self.start.is_none(),
        }
    }

    fn require_finite(&self) -> Judged<()> {
        match &self.log.breakdown {
            Some(cell) => Err(format!(
                "the residual became NaN or infinite, `{}`",
                shown_line(cell)
            )),
            None => Ok(()),
        }
    }

    /// Fails a run whose residual is growing at its end. Rows that were only read to look further are left out, so that
    /// all trials are judged alike.
    fn require_no_growth(&self, descent: &Descent, converged_at: Option<usize>) -> Judged<()> {
        let seen = match converged_at.filter(|_| !self.is_over) {
            Some(index) => (self.rows_seen_with)(descent.rows[index]),
            None => usize::MAX,
        };
        match final_rise(&descent.remaining[..descent.rows.partition_point(|&row| row < seen)]) {
            Some(rise) => Err(format!(
                "the residual was growing when the run ended, by {rise:.2} orders from its lowest"
            )),
            None => Ok(()),
        }
    }

    /// A decision at this row for a steady run with nothing doubtful about it. Callers amend it.
    fn decision(&self, row: usize, [spent, needed]: [f64; 2], has_converged: bool) -> Decision {
        let origins = self.origins();
        let firsts = self.log.residuals.iter().map(|residual| residual[0]);
        let is_relative = self.target.orders.is_some();
        let fingerprint_to = |last: usize| {
            let rows = self
                .log
                .residuals
                .iter()
                .flat_map(|residual| residual.iter().take(last + 1));
            fingerprint(&Vec::from_iter(rows.flat_map(|power| power.to_le_bytes())))
        };
        Decision {
            row,
            spent,
            needed,
            has_converged,
            is_provisional: false,
            convergence: Convergence {
                began_far_above: is_relative && !firsts.eq(origins.iter().copied()),
                origins: if is_relative { origins } else { Vec::new() },
                opening: Some(fingerprint_to(OPENING_ROWS)),
                iterations: needed,
                is_sudden: false,
                stalls: false,
                has_inner_solves: false,
                time_steps: 1,
            },
            course: None,
            notes: self.log.notes.clone(),
            fingerprint: fingerprint_to(row.min(FINGERPRINT_ROWS)),
        }
    }

    /// The cost and the progress at each entry of a descent. There are none if the rows do not show the cost.
    fn points(&self, descent: &Descent) -> impl Iterator<Item = [f64; 2]> {
        self.cost_until.into_iter().flat_map(move |cost_until| {
            let entries = descent.rows.iter().zip(&descent.iterations).enumerate();
            entries.map(move |(index, (&row, &count))| {
                [cost_until(row, count), descent.progress(index)]
            })
        })
    }

    /// The first entry at which a run has passed its limit, or has fallen behind the best one.
    fn hopeless_at(&self, descent: &Descent) -> Option<usize> {
        let is_beyond = |limit: f64| descent.iterations.iter().position(|&count| count > limit);
        let behind = self
            .pace
            .and_then(|pace| pace.first_behind(self.points(descent)));
        self.most_iterations
            .and_then(is_beyond)
            .into_iter()
            .chain(behind)
            .min()
    }

    /// Decides a steady run, and adds `note` to the decision.
    fn of_descent(&self, descent: &Descent, note: Option<String>) -> Judged<Option<Decision>> {
        let converged_at = descent.converged_at();
        // The first row beyond the limit decides, so that the verdict does not depend on when we looked.
        let beyond = self
            .hopeless_at(descent)
            .filter(|_| self.is_scale_known())
            .filter(|&index| converged_at.is_none_or(|converged| converged > index));
        if beyond.is_none() {
            // A breakdown in rows that were only read to look further would not have been seen in another trial.
            let seen = converged_at.map(|index| (self.rows_seen_with)(descent.rows[index]));
            if seen.is_none_or(|seen| seen >= self.log.rows()) {
                self.require_finite()?;
            }
            if self.is_over || self.may_end() && converged_at.is_some() {
                self.require_no_growth(descent, converged_at)?;
            }
        }
        let must_end = self.is_over || self.is_late && self.may_end();
        let last = descent.rows.len() - 1;
        let mut decision = match (beyond, converged_at) {
            (None, Some(index)) if self.may_end() => self.converged(descent, index)?,
            (None, Some(_)) => return Ok(None),
            (None, None) if !must_end => return Ok(None),
            (beyond, _) => self.unconverged(descent, beyond.unwrap_or(last))?,
        };
        decision.notes.extend(note);
        let entries = descent.rows.partition_point(|&row| row <= decision.row);
        decision.course = self
            .cost_until
            .map(|_| self.points(descent).take(entries).collect());
        Ok(Some(decision))
    }

    /// The decision on a run that stops at this entry without having converged. Its cost is extrapolated.
    fn unconverged(&self, descent: &Descent, index: usize) -> Judged<Decision> {
        let no_fall = match self.log.residuals.len() {
            1 => "the residual did not fall",
            _ => A_COLUMN_DID_NOT_FALL,
        };
        // A run that is ended for being behind may only be slow to get going. The search forecasts its cost.
        let is_cut_short = self.pace.is_some()
            && self.hopeless_at(descent) == Some(index)
            && self
                .most_iterations
                .is_none_or(|most| descent.iterations[index] <= most);
        let at_least = is_cut_short.then_some(descent.iterations[index]);
        let needed = descent.extrapolated(index).or(at_least).ok_or(no_fall)?;
        let iterations = [descent.iterations[index], needed];
        Ok(self.decision(descent.rows[index], iterations, false))
    }

    /// The decision on a run that has converged at this entry, unless that convergence is false.
    fn converged(&self, descent: &Descent, index: usize) -> Judged<Decision> {
        if index == 0 {
            return Err(rejection(
                "its first residual is below the tolerance already",
            ));
        }
        let spent = descent.iterations[index];
        let needed = descent.iterations_to_converge().unwrap_or(spent);
        let mut decision = self.decision(descent.rows[index], [spent, needed], true);
        let sudden_fall = descent.sudden_fall();
        let is_unlike_start = self.start.is_some_and(|start| !start.is_sudden);
        if is_unlike_start
            && !self.keeps_an_answer
            && sudden_fall.is_some_and(|index| descent.stalls_after(index))
        {
            return Err(rejection(FELL_AND_STALLED));
        }
        let has_risen = descent.remaining[..=index]
            .windows(2)
            .any(|pair| pair[1] > pair[0]);
        let is_suspiciously_fast = self
            .start
            .is_some_and(|start| needed <= SUSPICIOUS_SHARE * start.iterations);
        let is_doubtful = is_suspiciously_fast
            || sudden_fall.is_some() && is_unlike_start
            || has_risen && self.log.counter.is_none()
            || self.start.is_some_and(|start| start.has_inner_solves)
                && descent.rows[index] == index;
        decision.convergence.stalls = is_suspiciously_fast
            && (index..index + STALLED_ROWS).any(|from| descent.stalls_after(from));
        decision.is_provisional = self.start.is_none() || is_doubtful;
        decision.convergence.is_sudden = sudden_fall.is_some();
        Ok(decision)
    }

    /// Decides an unsteady run whose time steps begin at these rows. Its cost is that of all its steps, each from its
    /// own first residual.
    fn of_time_steps(&self, starts: &[usize]) -> Judged<Option<Decision>> {
        self.require_finite()?;
        let ends = starts[1..].iter().copied().chain([self.log.rows()]);
        let [mut spent, mut needed] = [0.0; 2];
        let mut has_converged = true;
        let mut steps = 0;
        for (first, end) in starts.iter().copied().zip(ends) {
            if end == self.log.rows() && !self.is_over {
                break;
            }
            let step = self.time_step(first..end);
            let last = step.rows.len() - 1;
            let to_converge = step.iterations_to_converge();
            has_converged &= to_converge.is_some() || last == 0;
            spent += step.iterations[last];
            needed += to_converge
                .or_else(|| step.extrapolated(last))
                .or((last == 0).then_some(0.0))
                .ok_or_else(|| format!("the residual did not fall in time step {}", steps + 1))?;
            steps += 1;
            let is_beyond = self.most_iterations.is_some_and(|most| needed > most);
            let is_late = self.is_late && self.may_end() && steps + 1 == starts.len();
            let all_steps = self.start.map_or(0, |start| start.time_steps);
            if steps < all_steps && (is_beyond && self.is_scale_known() || is_late && !self.is_over)
            {
                let whole = needed * all_steps as f64 / steps as f64;
                return Ok(Some(self.decision(end - 1, [needed, whole], false)));
            }
        }
        if !self.is_over {
            return Ok(None);
        }
        self.require_all_time_steps(steps)?;
        // Iterations beyond the orders are not taken off a time, since the next step had to wait for them.
        let iterations = [if has_converged { needed } else { spent }, needed];
        let mut decision = self.decision(self.log.rows() - 1, iterations, has_converged);
        decision.convergence.time_steps = steps;
        decision.notes.push(format!(
            "the residual starts again {} times, as in the time steps of an unsteady run, so each trial runs to its end and costs all its steps",
            steps - 1
        ));
        Ok(Some(decision))
    }

    /// Rejects a run with fewer time steps than the start, unless an answer is checked.
    fn require_all_time_steps(&self, steps: usize) -> Judged<()> {
        if let Some(start) = self
            .start
            .filter(|start| steps < start.time_steps && !self.keeps_an_answer)
        {
            return Err(rejection(&format!(
                "it ended after {steps} of the start's {} time steps. If its steps are longer, give --keep to let the answer decide",
                start.time_steps
            )));
        }
        Ok(())
    }

    /// The descent within one time step, whose iterations and orders count from its first row.
    fn time_step(&self, rows: std::ops::Range<usize>) -> Descent {
        let first = rows.start;
        let by_counter = self.log.counter.as_ref().filter(|counter| {
            let counts = &counter[rows.clone()];
            counts.windows(2).all(|pair| pair[0] < pair[1])
        });
        let count = |row: usize| match by_counter {
            Some(counter) => counter[row] - counter[first],
            None => (row - first) as f64,
        };
        let origins = match first {
            0 => self.origins(),
            _ => Vec::from_iter(self.log.residuals.iter().map(|residual| residual[first])),
        };
        self.descent(rows.clone().collect(), rows.map(count).collect(), &origins)
    }
}
