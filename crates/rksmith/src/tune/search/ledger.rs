//! The trials of a search so far, and how they rank.

use super::retention::Retention;
use crate::tune::space::domain::Candidate;
use crate::tune::task::rejection;
use crate::tune::{Keep, Observation, Verdict};
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// Why a trial was run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Purpose {
    #[default]
    Search,
    /// A leader at a higher CFL number. It cannot win itself.
    Margin,
    /// A leader that failed there, at a lower one.
    BackedOff,
    /// A leader or the start once more, since costs are noisy.
    Repeat,
    /// The winner or the start, on the cases that were held back.
    Check,
}

/// One candidate, on each case in turn.
pub(super) struct Entry {
    pub(super) number: usize,
    pub(super) purpose: Purpose,
    /// How many trials had finished when it was asked for, if that is known.
    pub(super) finished_before: Option<usize>,
    pub(super) candidate: Candidate,
    pub(super) runs: Vec<Observation>,
    /// When its next run was asked for, while that is out.
    pub(super) running_since: Option<Instant>,
    /// The verdict on all cases, once there is one.
    pub(super) total: Option<Verdict>,
}

/// A journal's line: one run. For a plain search, older journals hold only a scheme and a verdict.
#[derive(Serialize, Deserialize)]
pub(super) struct Line {
    pub(super) trial: Option<usize>,
    #[serde(default)]
    pub(super) purpose: Purpose,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) finished_before: Option<usize>,
    #[serde(flatten)]
    pub(super) candidate: Candidate,
    #[serde(default)]
    pub(super) case: usize,
    /// For a check, all cases that were held back. With others, the search still resumes but the checks run again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) held_back: Vec<String>,
    #[serde(flatten)]
    pub(super) observation: Observation,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) total: Option<Verdict>,
}

/// The geometric mean, so that a large case does not drown a small one; for costs that are not all positive, the usual one.
pub(super) fn mean(costs: &[f64]) -> f64 {
    let count = costs.len() as f64;
    match costs {
        [only] => *only,
        _ if costs.iter().all(|&cost| cost > 0.0) => {
            (costs.iter().map(|cost| cost.ln()).sum::<f64>() / count).exp()
        }
        _ => costs.iter().map(|cost| cost / count).sum(),
    }
}

impl Entry {
    /// The cost of each case, up to the first that failed.
    pub(super) fn costs(&self) -> Vec<f64> {
        self.runs
            .iter()
            .map_while(|run| run.verdict.value())
            .collect()
    }

    /// Adds a run, with the verdict on all cases if that was the last.
    pub(super) fn record(&mut self, run: Observation, total: Option<Verdict>) {
        self.running_since = None;
        self.runs.push(run);
        self.total = total;
    }

    pub(super) fn is_running(&self) -> bool {
        self.running_since.is_some()
    }

    /// The share of the way to convergence over which its cost is a forecast.
    pub(super) fn unseen(&self) -> f64 {
        let course = self.runs.last().and_then(|run| run.course.as_ref());
        course.map_or(0.0, |course| (1.0 - course.progress()).clamp(0.0, 1.0))
    }

    fn competes(&self) -> bool {
        matches!(self.purpose, Purpose::Search | Purpose::BackedOff)
    }
}

pub(super) struct Ledger {
    /// In the order in which they were asked for.
    pub(super) entries: Vec<Entry>,
    pub(super) start: Candidate,
    pub(super) keep: Vec<Keep>,
}

impl Ledger {
    pub(super) fn next_number(&self) -> usize {
        1 + self
            .entries
            .iter()
            .map(|entry| entry.number)
            .max()
            .unwrap_or(0)
    }

    /// Adds a trial that has no run yet, and returns its index.
    pub(super) fn open(&mut self, purpose: Purpose, candidate: Candidate) -> usize {
        let finished = self.entries.iter().filter(|entry| entry.total.is_some());
        self.entries.push(Entry {
            number: self.next_number(),
            purpose,
            finished_before: Some(finished.count()),
            candidate,
            runs: Vec::new(),
            running_since: None,
            total: None,
        });
        self.entries.len() - 1
    }

    /// Whether a trial of one of these purposes has not finished.
    pub(super) fn is_open(&self, purposes: &[Purpose]) -> bool {
        let mut entries = self.entries.iter();
        entries.any(|entry| entry.total.is_none() && purposes.contains(&entry.purpose))
    }

    pub(super) fn runs(&self) -> impl Iterator<Item = &Observation> {
        self.entries.iter().flat_map(|entry| &entry.runs)
    }

    /// The trials that count towards the budget.
    pub(super) fn trials(&self) -> impl Iterator<Item = &Entry> {
        self.entries
            .iter()
            .filter(|entry| entry.purpose != Purpose::Check)
    }

    pub(super) fn of<'a>(
        &'a self,
        candidate: &'a Candidate,
        purpose: Purpose,
    ) -> impl Iterator<Item = &'a Entry> {
        let entries = self.entries.iter();
        entries.filter(move |entry| entry.purpose == purpose && entry.candidate == *candidate)
    }

    pub(super) fn first(&self, candidate: &Candidate) -> Option<&Entry> {
        self.entries
            .iter()
            .find(|entry| entry.candidate == *candidate)
    }

    /// What answers are held to: the reference or, if that ended before it had converged, the first trial that did converge.
    pub(super) fn standard(&self) -> Option<&Entry> {
        let reference = self.reference()?;
        let mut candidates =
            std::iter::once(reference).chain(self.entries.iter().filter(|entry| entry.competes()));
        candidates
            .find(|entry| matches!(entry.total, Some(Verdict::Cost(_))))
            .or(Some(reference))
    }

    /// The start or, once that has failed, its stand-in: the first trial that did not.
    pub(super) fn reference(&self) -> Option<&Entry> {
        let start = self.first(&self.start)?;
        if start.total.as_ref()?.value().is_some() {
            return Some(start);
        }
        let has_cost = |entry: &&Entry| entry.total.as_ref().and_then(Verdict::value).is_some();
        let is_finished = |entry: &&Entry| matches!(entry.total, Some(Verdict::Cost(_)));
        let competing = || self.entries.iter().filter(|entry| entry.competes());
        competing()
            .find(is_finished)
            .or_else(|| competing().find(has_cost))
    }

    /// How a run's answers have moved too far from those of another run. One that stopped early has no answer yet.
    pub(super) fn moved(&self, run: &Observation, from: &Observation) -> Option<String> {
        if matches!(
            (&run.verdict, &from.verdict),
            (Verdict::Estimate(_), Verdict::Cost(_))
        ) {
            return None;
        }
        self.keep.iter().find_map(|keep| {
            let before = *from.answers.get(&keep.name)?;
            let after = *run.answers.get(&keep.name)?;
            (!keep.allows(before, after))
                .then(|| format!("{} moved from {before} to {after}", keep.name))
        })
    }

    /// Why a trial that ended well cannot count: its answers moved, or its orders count from too high a residual.
    fn objection(
        &self,
        entry: &Entry,
        [standard, reference]: [&[Observation]; 2],
    ) -> Option<String> {
        let mut runs = entry.runs.iter().zip(standard);
        let moved = runs.find_map(|(run, from)| self.moved(run, from));
        moved.or_else(|| {
            let mut runs = entry.runs.iter().zip(reference);
            let orders = runs.find_map(|(run, start)| run.orders_above(start))?;
            Some(format!(
                "its first residual lies {orders:.1} orders above the start's"
            ))
        })
    }

    /// The finished trials with their verdicts. One that meets an objection has failed.
    pub(super) fn judged(&self) -> Vec<(&Entry, Verdict)> {
        let held_to = [self.standard(), self.reference()]
            .map(|entry| entry.map_or(&[][..], |entry| &entry.runs));
        let verdict = |entry: &Entry| {
            let total = entry.total.clone()?;
            let objection = self.objection(entry, held_to);
            Some(objection.map_or(total, |reason| Verdict::Failed(rejection(&reason))))
        };
        self.trials()
            .filter_map(|entry| Some((entry, verdict(entry)?)))
            .collect()
    }

    /// The numbers of the finished trials whose big files are not needed. Repeats and checks never need theirs.
    pub(super) fn dispensable(&self) -> Vec<usize> {
        let (mut trials, mut non_competing) = (self.judged(), Vec::new());
        non_competing.extend(trials.extract_if(.., |(entry, verdict)| {
            !entry.competes() && verdict.value().is_some()
        }));
        let retention = Retention::of(trials.iter().map(|(_, verdict)| verdict));
        let others = trials.iter().enumerate();
        let others = others.filter_map(|(index, trial)| (!retention.keeps(index)).then_some(trial));
        others
            .chain(&non_competing)
            .map(|(entry, _)| entry.number)
            .collect()
    }

    /// The candidates that may win, best first. A finished run goes before any estimate.
    pub(super) fn ranked(&self) -> Vec<&Entry> {
        let mut ranked = self.judged();
        ranked.retain(|(entry, verdict)| entry.competes() && verdict.value().is_some());
        ranked.sort_by(|(_, a), (_, b)| a.rank(b));
        ranked.into_iter().map(|(entry, _)| entry).collect()
    }
}
