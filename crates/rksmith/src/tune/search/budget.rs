//! How much a search may still run, in trials and in the solver's time.

use super::Tuner;
use super::ledger::{Entry, Purpose};
use crate::error::{invalid, require};
use crate::io::parse_number;
use crate::{Error, Result, limits};

/// The letters that may follow a number, and the seconds that each stands for.
const UNITS: [(&str, f64); 5] = [
    ("min", 60.0),
    ("s", 1.0),
    ("m", 60.0),
    ("h", 3600.0),
    ("d", 86400.0),
];

/// The solver's time for a whole search, read from `600`, `90s`, `10m`, `2h`, `1d` or `20x`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum TimeBudget {
    /// The seconds on the clock of all runs together.
    Seconds(f64),
    /// A multiple of the start's run.
    Starts(f64),
}

impl std::str::FromStr for TimeBudget {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let amount = |number: &str, unit: f64| {
            let forms = "a time such as 600, 10m or 2h, nor a multiple of the start's such as 20x";
            let amount = unit
                * parse_number(number.trim())
                    .map_err(|_| invalid!("`{text}` is neither {forms}"))?;
            require!(
                amount > 0.0 && amount <= limits::TIMEOUT.high,
                "it must be above 0, and at most 1e9"
            );
            Ok(amount)
        };
        if let Some(number) = lower.strip_suffix('x') {
            return amount(number, 1.0).map(Self::Starts);
        }
        let with_unit = |&(unit, seconds): &(&str, f64)| Some((lower.strip_suffix(unit)?, seconds));
        let (number, seconds) = UNITS.iter().find_map(with_unit).unwrap_or((&lower, 1.0));
        amount(number, seconds).map(Self::Seconds)
    }
}

impl std::fmt::Display for TimeBudget {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Seconds(seconds) => write!(f, "{seconds}s"),
            Self::Starts(multiple) => write!(f, "{multiple}x"),
        }
    }
}

impl serde::Serialize for TimeBudget {
    fn serialize<S: serde::Serializer>(
        &self,
        serializer: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl Entry {
    fn seconds(&self) -> f64 {
        self.runs.iter().filter_map(|run| run.seconds).sum()
    }

    /// What its runs have spent, in the unit of the cost, if all have told their course.
    fn spent(&self) -> Option<f64> {
        let runs = self.runs.iter();
        runs.map(|run| Some(run.course.as_ref()?.spent())).sum()
    }

    /// The time that it took as a multiple of another trial's. A cost is preferred to the clock, since it may repeat.
    fn relative_to(&self, other: &Self) -> f64 {
        match self.spent().zip(other.spent()) {
            Some((own, other)) if other > 0.0 => own / other,
            _ if other.seconds() > 0.0 => self.seconds() / other.seconds(),
            // Journals of the first releases hold no times.
            _ => 1.0,
        }
    }
}

impl Tuner {
    /// How many more runs like the best one fit into the time, if that is limited.
    fn trials_in_time(&self) -> Option<usize> {
        let ledger = &self.ledger;
        let start = ledger.reference().or(ledger.entries.first())?;
        let (whole, time_of): (f64, &dyn Fn(&Entry) -> f64) = match self.specification.time_budget?
        {
            TimeBudget::Seconds(seconds) => (seconds, &Entry::seconds),
            // A start that has failed at once says nothing of how long a run takes.
            TimeBudget::Starts(_) if ledger.reference().is_none() => return None,
            TimeBudget::Starts(multiple) => (multiple, &|entry| entry.relative_to(start)),
        };
        let each = time_of(ledger.ranked().first().unwrap_or(&start));
        let taken = |entry: &Entry| match entry.total {
            Some(_) => time_of(entry),
            None => each,
        };
        let mut left = whole - ledger.trials().map(taken).sum::<f64>();
        if self.specification.is_noisy
            && ledger
                .of(&start.candidate, Purpose::Repeat)
                .next()
                .is_none()
        {
            // The start's repeat takes longer than the one trial that it counts as.
            left -= (time_of(start) - each).max(0.0);
        }
        Some((left / each.max(f64::MIN_POSITIVE)).ceil() as usize)
    }

    /// The trials that may still be asked for.
    pub(super) fn trials_left(&self) -> usize {
        let most = self.specification.most_trials();
        let left = most.saturating_sub(self.ledger.trials().count());
        self.trials_in_time()
            .map_or(left, |fitting| fitting.min(left))
    }

    /// The trials that the search is expected to have in all.
    pub(super) fn expected_trials(&self) -> usize {
        let is_known = self.trials_in_time().is_some() && !self.ledger.judged().is_empty();
        match is_known {
            true => self.ledger.trials().count() + self.trials_left(),
            false => self.options().budget,
        }
    }

    /// A note if the time has ended a search that was given a number of trials too.
    pub(super) fn note_on_budget(&self) -> Option<String> {
        let (trials, most) = (
            self.ledger.trials().count(),
            self.specification.most_trials(),
        );
        let budget = self.specification.time_budget?;
        let is_short = self.specification.counts_trials && trials < most && self.trials_left() == 0;
        is_short.then(|| {
            format!("the time budget of {budget} ran out after {trials} of the {most} trials")
        })
    }
}
