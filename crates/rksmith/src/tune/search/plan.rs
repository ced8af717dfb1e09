//! Which trial comes next. The phases are the start, its best CFL number, the search itself, a scheme's margin, repeats of
//! the leaders, and the held-back cases.

use super::Tuner;
use super::ledger::{Entry, Purpose};
use crate::tune::Verdict;
use crate::tune::space::domain::Candidate;
use crate::{Error, Result};

/// With this many failures and no success, the set-up is the likely cause.
const MAX_FAILURES: usize = 20;

/// The shares of its CFL number at which a start that fails is tried again.
const RETREATS: [f64; 4] = [0.7, 0.45, 0.2, 0.05];

/// With noise, the winner is one of so many leaders, or the start.
const NOISY_LEADERS: usize = 3;

/// How often each held-back case is run, if costs are noisy.
const NOISY_CHECKS: usize = 3;

pub(super) type Next = Option<(Purpose, Candidate)>;

impl Tuner {
    pub(super) fn next(&mut self) -> Result<Next> {
        let ledger = &self.ledger;
        if ledger.first(&ledger.start).is_none() {
            return Ok(Some((Purpose::Search, ledger.start.clone())));
        }
        let left = self.trials_left();
        let for_repeats = self.trials_for_repeats();
        let has_success = !ledger.ranked().is_empty();
        let next = match has_success {
            true if left > for_repeats + self.trials_for_margin() => self.search()?,
            false if left > 0 && ledger.judged().len() < MAX_FAILURES => self.recover()?,
            _ => None,
        };
        // From here on, each step needs all results of the steps before it.
        let searching = [Purpose::Search, Purpose::Margin, Purpose::BackedOff];
        if next.is_some() || self.ledger.is_open(&searching) {
            return Ok(next);
        }
        if !has_success {
            return Err(self.nothing_converges());
        }
        let margin = self.next_for_margin().filter(|_| left > for_repeats);
        let next = margin.or_else(|| self.repeat().filter(|_| left > 0));
        let may_check = !self.ledger.is_open(&[Purpose::Repeat]);
        Ok(next.or_else(|| self.check().filter(|_| may_check)))
    }

    /// The trials that are kept back for repeats. One of them is for a winner that the next trial may bring.
    fn trials_for_repeats(&self) -> usize {
        match self.most_repeats() {
            0 => 0,
            most => (self.wanted_repeats().len() + 1).clamp(2, most),
        }
    }

    /// A scheme alone is run one trial at a time until its baseline is known.
    fn waits_for_baseline(&self) -> bool {
        self.specification.is_of_scheme_alone()
            && self.ledger.is_open(&[Purpose::Search])
            && !self.prepared.has_starts()
    }

    /// The start with each of its CFL numbers at a share of its own.
    fn retreat(&self, share: f64) -> Candidate {
        let start = &self.ledger.start;
        let mut candidate = self.scaled(start, share).unwrap_or_else(|| start.clone());
        for parameter in &self.specification.parameters {
            let lowered = parameter.lowered_cfl(share);
            let lowered = lowered.map(|value| (parameter.name().into(), value));
            candidate.parameters.extend(lowered);
        }
        candidate
    }

    /// The next trial while none has succeeded: the start at lower CFL numbers, and then any other parameters.
    fn recover(&mut self) -> Result<Next> {
        if self.waits_for_baseline() {
            return Ok(None);
        }
        let has_failed = !self.ledger.judged().is_empty();
        let mut retreats = RETREATS
            .into_iter()
            .filter_map(|share| self.admitted(self.retreat(share)));
        match retreats.find(|retreat| has_failed && self.ledger.first(retreat).is_none()) {
            Some(retreat) => Ok(Some((Purpose::Search, retreat))),
            None if self.specification.is_of_scheme_alone() => Ok(None),
            None => self.propose(),
        }
    }

    fn search(&mut self) -> Result<Next> {
        if self.waits_for_baseline() {
            return Ok(None);
        }
        match self.next_for_baseline() {
            Some(candidate) => Ok(Some((Purpose::Search, candidate))),
            None => self.propose(),
        }
    }

    /// The error of a search whose trials have all failed.
    fn nothing_converges(&self) -> Error {
        let failures = self.ledger.judged();
        let Some(((_, Verdict::Failed(reason)), others)) = failures.split_first() else {
            return Error::Failed("no trial has succeeded".into());
        };
        let others = match others.len() {
            0 => String::new(),
            1 => ", as did one more trial".into(),
            count => format!(", as did {count} more trials"),
        };
        let start = match self.specification.scheme {
            Some(_) => "starting scheme",
            None => "start",
        };
        Error::Failed(format!("the {start} itself fails{others}: {reason}"))
    }

    /// The candidates that beat the start, best first. None lacks its margin, and none goes before one that has it.
    fn leaders(&self) -> Vec<&Entry> {
        let start = self.ledger.reference().map(|entry| entry.number);
        let mut leaders = self.ledger.ranked();
        let ahead = leaders.iter().position(|entry| Some(entry.number) == start);
        leaders.truncate(ahead.unwrap_or(0));
        leaders.retain(|entry| self.has_margin(entry) != Some(false));
        let first_safe = leaders
            .iter()
            .position(|entry| self.has_margin(entry) == Some(true));
        let count = if self.most_repeats() > 0 {
            NOISY_LEADERS
        } else {
            1
        };
        leaders
            .into_iter()
            .skip(first_safe.unwrap_or(0))
            .take(count)
            .collect()
    }

    /// Those from which the winner is taken: the start, the leaders, and the baseline unless it lacks its margin.
    pub(super) fn finalists(&self) -> Vec<&Entry> {
        // Repeats may show that a leader was lucky. Without them, the leaders have the last word on the margin.
        let is_repeated = self.most_repeats() > 0;
        let baseline = self
            .baseline()
            .filter(|entry| is_repeated && self.has_margin(entry) != Some(false));
        let start = self.ledger.reference().into_iter();
        start.chain(self.leaders()).chain(baseline).collect()
    }

    /// Of these candidates the one that has had the fewest such trials, unless it has had enough. So they take turns, and
    /// a change in the machine's load falls on all alike.
    fn in_turn(&self, entries: Vec<&Entry>, purpose: Purpose, enough: usize) -> Next {
        let count = |entry: &&Entry| self.ledger.of(&entry.candidate, purpose).count();
        let entry = entries.into_iter().min_by_key(count);
        let entry = entry.filter(|entry| count(entry) < enough)?;
        Some((purpose, entry.candidate.clone()))
    }

    fn repeat(&self) -> Next {
        let entry = *self.wanted_repeats().first()?;
        Some((Purpose::Repeat, entry.candidate.clone()))
    }

    fn check(&self) -> Next {
        let specification = &self.specification;
        let enough = if specification.is_noisy {
            NOISY_CHECKS
        } else {
            1
        };
        let pair = vec![self.ledger.reference()?, self.winner()?];
        let check = self.in_turn(pair, Purpose::Check, enough);
        check.filter(|_| !specification.check_cases.is_empty())
    }
}
