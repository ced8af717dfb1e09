//! How a run becomes a verdict, while it goes on and when it has ended. Start at [`Measurement::judge`].

use super::answers::{Answer, Written};
use super::convergence::{Assessment, Decision, Judged};
use super::history::HistoryCost;
use super::output::{Pattern, last_numbered_line, shown_line, shows_nan};
use super::timeline::{Timeline, Times};
use crate::io::Log;
use crate::numeric::fingerprint;
use crate::tune::{Measure, Observation, Task, Verdict};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// A timed run that shows no progress goes on to this multiple of its limit, so that the search learns how bad it is.
const OVERRUN_FACTOR: f64 = 2.0;

/// A provisional convergence is followed for this multiple of its rows or of its time, whichever passes first. That is
/// enough to see a second time step, or a few steps' inner solves. The cost leaves it out.
const FOLLOW_UP: usize = 3;
/// The fewest and the most rows of a follow-up.
const FOLLOW_UP_ROWS: [usize; 2] = [40, 200];
/// The seconds that are added to a follow-up's time, so that a very short run is followed too.
const FOLLOW_UP_SECONDS: f64 = 1.0;

/// What is measured, and where it is found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Measurement {
    pub(crate) measure: Measure,
    pub(crate) history: Option<HistoryCost>,
    /// Finds a printed cost. In a timed run, it must match as a sign of success.
    pub(crate) pattern: Option<Pattern>,
    pub(crate) answers: Vec<Answer>,
}

impl Default for Measurement {
    fn default() -> Self {
        Self {
            measure: Measure::Printed,
            history: None,
            pattern: None,
            answers: Vec::new(),
        }
    }
}

/// A run as far as it has come.
pub(super) struct Run<'a> {
    pub(super) task: &'a Task,
    pub(super) folder: &'a Path,
    pub(super) log: Option<&'a Log>,
    pub(super) timeline: &'a Timeline,
    /// The end of standard output.
    pub(super) printed: &'a str,
    pub(super) times: Times,
    pub(super) is_over: bool,
    pub(super) is_out_of_time: bool,
}

impl Run<'_> {
    /// Whether the run must go on for a while, to confirm a provisional decision.
    fn needs_follow_up(&self, log: &Log, decision: &Decision) -> bool {
        let wall = self.timeline.times_at(decision.row).wall;
        let [fewest, most] = FOLLOW_UP_ROWS;
        decision.is_provisional
            && !self.is_over
            && !self.is_out_of_time
            && log.rows() - decision.row < (FOLLOW_UP * decision.row).clamp(fewest, most)
            && self.times.wall - wall < FOLLOW_UP as f64 * wall + FOLLOW_UP_SECONDS
    }
}

impl Measurement {
    /// Its part of the solver's description. It is empty for all that the first release could measure.
    pub(super) fn description(&self) -> String {
        let mut text = self
            .history
            .as_ref()
            .map(HistoryCost::description)
            .unwrap_or_default();
        if self.measure.is_time() || self.history.is_some() && self.measure == Measure::Printed {
            text += &format!("; by {}", self.measure);
        }
        if let Some(pattern) = &self.pattern {
            text += &format!("; /{}/", pattern.0);
        }
        text
    }

    /// Whether only the exit status tells a run that solved its problem from one that gave up early.
    pub(crate) fn has_no_success_check(&self) -> bool {
        self.measure.is_time() && self.history.is_none() && self.pattern.is_none()
    }

    /// The files that a run writes and we read, relative to its folder.
    pub(super) fn files(&self) -> impl Iterator<Item = std::path::PathBuf> {
        let history = self.history.iter().map(|own| own.path(Path::new("")));
        history.chain(self.answers.iter().filter_map(|answer| answer.file.clone()))
    }

    /// The seconds so far, by the measure.
    fn seconds(&self, times: Times) -> f64 {
        match self.measure {
            Measure::Cpu => times.cpu.unwrap_or(0.0),
            _ => times.wall,
        }
    }

    /// The seconds until a row was written. What the solver did after that, such as writing its output, is left out.
    fn seconds_until(&self, row: usize, run: &Run<'_>) -> f64 {
        let then = run.timeline.times_at(row);
        match then.cpu {
            None if self.measure == Measure::Cpu => {
                self.seconds(run.times) * (then.wall / run.times.wall).min(1.0)
            }
            _ => self.seconds(then),
        }
    }

    /// Whether a timed run has taken more than this multiple of its limit.
    fn is_beyond(&self, multiple: f64, run: &Run<'_>) -> bool {
        let limit = run.task.limit.filter(|_| self.measure.is_time());
        limit.is_some_and(|limit| self.seconds(run.times) > multiple * limit)
    }

    /// What the history says of the run, if that decides it yet.
    fn decide(&self, log: &Log, run: &Run<'_>) -> Judged<Option<Decision>> {
        let Some(history) = &self.history else {
            return Ok(None);
        };
        let counts_iterations = self.measure == Measure::Iterations;
        let cost_until = |row: usize, iterations: f64| match counts_iterations {
            true => iterations,
            false => self.seconds_until(row, run),
        };
        // A timed run that has ended by itself has nothing left to save, and its whole history says more.
        let is_raced = counts_iterations || !run.is_over;
        let assessment = Assessment {
            pace: run.task.pace.as_ref().filter(|_| is_raced),
            cost_until: (self.measure != Measure::Printed).then_some(&cost_until),
            log,
            target: &history.target,
            start: run.task.start.as_ref(),
            most_iterations: run.task.limit.filter(|_| counts_iterations),
            is_late: self.is_beyond(1.0, run),
            is_over: run.is_over,
            runs_to_its_end: self.measure == Measure::Printed,
            keeps_an_answer: !self.answers.is_empty(),
            rows_seen_with: &|row| run.timeline.rows_seen_with(row),
        };
        assessment.decide()
    }

    /// The printed cost. `notes` gets the line that it came from, unless a pattern chose that.
    fn printed(&self, text: &str, notes: &mut Vec<String>) -> Judged<f64> {
        let cost = match &self.pattern {
            Some(pattern) => pattern.number(text)?,
            None => {
                let (cost, line) = last_numbered_line(text).ok_or("it printed no number")?;
                notes.push(format!(
                    "the cost is the last number printed: {cost}, from the line `{}`",
                    shown_line(line).trim()
                ));
                cost
            }
        };
        if cost.is_finite() {
            Ok(cost)
        } else {
            Err(format!("it printed the cost {cost}"))
        }
    }

    /// The verdict on a run that its history has decided.
    fn with_history(&self, decision: Decision, run: &Run<'_>) -> Judged<Observation> {
        let mut notes = decision.notes;
        let mut output = decision.fingerprint;
        let spent = match self.measure {
            Measure::Iterations => decision.needed,
            Measure::Printed => self.printed(run.printed, &mut notes)?,
            _ => self.seconds_until(decision.row, run),
        };
        if self.measure == Measure::Printed {
            output ^= spent.to_bits();
        }
        let verdict = if decision.has_converged {
            Verdict::Cost(spent)
        } else if self.measure == Measure::Iterations {
            Verdict::Estimate(spent)
        } else {
            let stopped_at = if run.is_over {
                0.0
            } else {
                self.seconds(run.times)
            };
            Verdict::Estimate((spent * decision.needed / decision.spent).max(stopped_at))
        };
        Ok(Observation {
            notes,
            convergence: Some(decision.convergence),
            course: decision.course,
            output: Some(format!("{output:016x}")),
            ..verdict.into()
        })
    }

    /// The verdict on a run that has ended, from what it printed or the time that it took.
    fn without_history(&self, run: &Run<'_>) -> Judged<Observation> {
        let mut notes = Vec::new();
        let is_unmatched = |pattern: &Pattern| !pattern.0.is_match(run.printed);
        let cost = if !self.measure.is_time() {
            self.printed(run.printed, &mut notes)?
        } else if self.pattern.as_ref().is_some_and(is_unmatched) {
            return Err("nothing that it printed matches the pattern".into());
        } else {
            self.seconds(run.times)
        };
        // A time differs from run to run, so what was printed must show whether the runs did.
        let printed = run.printed.replace(&run.folder.display().to_string(), "");
        let is_distinctive = self.measure.is_time() && !printed.trim().is_empty();
        Ok(Observation {
            notes,
            output: is_distinctive.then(|| format!("{:016x}", fingerprint(printed.as_bytes()))),
            ..Verdict::Cost(cost).into()
        })
    }

    /// What the run has shown, with its answers. `None` means that it must go on.
    pub(super) fn judge(&self, run: &Run<'_>) -> Judged<Option<Observation>> {
        if self.has_no_success_check() && shows_nan(run.printed) {
            return Err("it printed NaN".into());
        }
        let mut decided = None;
        if let Some(log) = run.log {
            decided = self.decide(log, run)?.map(|decision| (log, decision));
        }
        let written = Written {
            folder: run.folder,
            history: decided.as_ref().map(|(log, decision)| (*log, decision.row)),
            printed: run.printed,
            is_over: run.is_over,
        };
        let mut observation = match decided {
            Some((log, decision)) if run.needs_follow_up(log, &decision) => return Ok(None),
            Some((_, decision)) => self.with_history(decision, run)?,
            None if run.is_over => self.without_history(run)?,
            None if self.is_beyond(OVERRUN_FACTOR, run) => {
                Verdict::Estimate(self.seconds(run.times)).into()
            }
            None => return Ok(None),
        };
        for answer in &self.answers {
            match answer.read(&written)? {
                Some(value) => _ = observation.answers.insert(answer.name.clone(), value),
                None if matches!(observation.verdict, Verdict::Estimate(_)) => {}
                // The solver may write its answer when it ends.
                None => return Ok(None),
            }
        }
        Ok(Some(observation))
    }
}
