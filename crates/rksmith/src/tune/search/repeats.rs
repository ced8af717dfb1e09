//! Which trials are run again if costs are noisy: the best and the start once, and then only those that the noise cannot
//! tell from the best.

use super::Tuner;
use super::ledger::{Entry, Purpose, mean};
use crate::tune::Verdict;

/// The repeats take at most one in so many trials, and never more than this many.
const TRIALS_FOR_EACH_REPEAT: usize = 4;
const MAX_REPEATS: usize = 16;

/// No candidate is repeated more often.
const MAX_ROUNDS: usize = 3;

/// Before any repeat, a cost is taken to vary by this share. That counts as much as so many repeats.
const USUAL_NOISE: f64 = 0.05;
const WEIGHT_OF_USUAL: f64 = 1.0;

/// Two means are told apart at this many standard errors.
const DISTINCT: f64 = 1.5;

/// Fewer repeats than this say little, so the first run then counts too.
const MIN_REPEATS: usize = 2;

pub(super) fn totals(trials: &[&Entry]) -> Vec<f64> {
    let total = |entry: &&Entry| entry.total.as_ref()?.value();
    trials.iter().filter_map(total).collect()
}

impl Tuner {
    /// The most repeats that the search may have.
    pub(super) fn most_repeats(&self) -> usize {
        let most = MAX_REPEATS.min(self.specification.most_trials() / TRIALS_FOR_EACH_REPEAT);
        if self.specification.is_noisy && most >= 2 {
            most
        } else {
            0
        }
    }

    /// The trials by which a candidate is ranked. Its first was picked for being low, so repeats replace it.
    pub(super) fn measured_by<'a>(&'a self, first: &'a Entry) -> Vec<&'a Entry> {
        let mut repeats: Vec<&Entry> = self.ledger.of(&first.candidate, Purpose::Repeat).collect();
        repeats.retain(|entry| entry.total.as_ref().and_then(Verdict::value).is_some());
        if repeats.len() < MIN_REPEATS {
            repeats.push(first);
        }
        repeats
    }

    /// The trials that a reported cost is taken from: the repeats, if there are any. They were not picked for being low, and
    /// they ran beside the start's.
    pub(super) fn reported_by<'a>(&'a self, first: &'a Entry) -> Vec<&'a Entry> {
        let mut trials = self.measured_by(first);
        if trials.len() > 1 {
            trials.retain(|entry| entry.purpose == Purpose::Repeat);
        }
        trials
    }

    fn repeats_of(&self, entry: &Entry) -> usize {
        self.ledger.of(&entry.candidate, Purpose::Repeat).count()
    }

    /// The standard deviation of a cost as a share of it, pooled over all runs of these candidates.
    fn noise(&self, entries: &[&Entry]) -> f64 {
        let mut squares = WEIGHT_OF_USUAL * USUAL_NOISE.powi(2);
        let mut freedom = WEIGHT_OF_USUAL;
        for &entry in entries {
            let repeats = self.ledger.of(&entry.candidate, Purpose::Repeat);
            let costs = totals(&Vec::from_iter(repeats.chain([entry])));
            let middle = mean(&costs);
            let unit = middle.abs().max(f64::MIN_POSITIVE);
            squares += costs
                .iter()
                .map(|cost| ((cost - middle) / unit).powi(2))
                .sum::<f64>();
            freedom += costs.len().saturating_sub(1) as f64;
        }
        (squares / freedom).sqrt()
    }

    /// The candidates that need another run, those with the fewest first. So they take turns, and a change in the
    /// machine's load falls on all alike.
    pub(super) fn wanted_repeats(&self) -> Vec<&Entry> {
        let done = self
            .ledger
            .trials()
            .filter(|entry| entry.purpose == Purpose::Repeat);
        let allowed = self.most_repeats().saturating_sub(done.count());
        let (Some(best), Some(baseline)) = (self.winner().filter(|_| allowed > 0), self.baseline())
        else {
            return Vec::new();
        };
        let mut entries = self.reliable_finalists();
        entries.sort_by_key(|entry| (entry.number != best.number, entry.number != baseline.number));
        if entries.len() < 2 {
            return Vec::new();
        }
        let noise = self.noise(&entries);
        let of_best = totals(&self.measured_by(best));
        let is_tied = |entry: &Entry| {
            let own = totals(&self.measured_by(entry));
            let error = noise * (1.0 / own.len() as f64 + 1.0 / of_best.len() as f64).sqrt();
            entry.number != best.number
                && mean(&own) - mean(&of_best) < DISTINCT * error * mean(&of_best).abs()
        };
        let has_tie = entries.iter().any(|entry| is_tied(entry));
        entries.retain(|entry| match self.repeats_of(entry) {
            0 if [best.number, baseline.number].contains(&entry.number) => true,
            rounds => {
                rounds < MAX_ROUNDS && (is_tied(entry) || has_tie && entry.number == best.number)
            }
        });
        entries.sort_by_key(|entry| self.repeats_of(entry));
        entries.truncate(allowed);
        entries
    }
}
