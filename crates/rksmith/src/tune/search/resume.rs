//! Reading a journal back into the ledger.

use super::Tuner;
use super::ledger::{Entry, Line};
use crate::tune::journal::Journal;
use crate::tune::space::domain::{Candidate, is_rescaled};
use crate::tune::{Task, Variable};
use crate::{Result, Scheme};

/// An error says what is wrong with a line.
type Recalled = std::result::Result<(), String>;

impl Tuner {
    pub(super) fn open_journal(&mut self) -> Result<()> {
        let Some(path) = self.options().journal.clone() else {
            return Ok(());
        };
        let headers = self.specification.headers();
        self.journal = Some(Journal::open(&path, &headers, |line| self.recall(line))?);
        self.ledger.entries.sort_by_key(|entry| entry.number);
        self.resumed = self.ledger.judged().len();
        Ok(())
    }

    fn recall(&mut self, line: Line) -> Recalled {
        let Candidate { scheme, parameters } = &line.candidate;
        let mut own = self.specification.parameters.iter();
        let is_within = own.all(|own| {
            parameters
                .get(own.name())
                .and_then(|value| own.place(value))
                .is_some()
        });
        if !is_within || scheme.is_some() != self.specification.scheme.is_some() {
            return Err("its values are not among those searched".into());
        }
        if !(1..u32::MAX as usize).contains(&line.trial.unwrap_or(1)) {
            return Err("its number is out of range".into());
        }
        if line.held_back != self.held_back(line.purpose) {
            return Ok(());
        }
        match self.specification.plain_scheme() {
            Some(start) if !self.is_own(start, &line.candidate) => Ok(()),
            Some(_) => {
                self.recall_whole_trial(line);
                Ok(())
            }
            None => self.recall_run(line),
        }
    }

    /// The header of a plain search names only its solver, so one journal may serve searches that vary other things.
    fn is_own(&self, start: &Scheme, candidate: &Candidate) -> bool {
        let options = self.options();
        let Some(scheme) = &candidate.scheme else {
            return false;
        };
        let has_own_stages = options.stages.unwrap_or(start.stages()) == scheme.stages()
            && self.specification.has_wanted_stages(candidate);
        let eta = |scheme: &Scheme| scheme.implicit().map(|implicit| implicit.eta);
        let cutoff = |scheme: &Scheme| scheme.implicit().map(|implicit| implicit.cutoff);
        let unchanged = [
            (Variable::Cfl, scheme.cfl() == start.cfl()),
            (Variable::Alpha, scheme.alpha() == start.alpha()),
            (Variable::Beta, scheme.beta() == start.beta()),
            (Variable::Epsilon, scheme.epsilon() == start.epsilon()),
            (Variable::Eta, eta(scheme) == eta(start)),
            (Variable::Cutoff, cutoff(scheme) == cutoff(start)),
            (
                Variable::Coarse,
                scheme.coarse().is_some() == start.coarse().is_some(),
            ),
            (
                Variable::Post,
                scheme.post().is_some() == start.post().is_some(),
            ),
        ];
        let is_allowed =
            |(variable, is_same): &(Variable, bool)| *is_same || options.vary.contains(variable);
        let is_within = unchanged.iter().all(is_allowed);
        options.starts.contains(scheme)
            || is_within && (has_own_stages || is_rescaled(scheme, start, &options.vary))
    }

    /// Each line of a plain search is a trial. Older journals hold only its scheme and its verdict.
    fn recall_whole_trial(&mut self, line: Line) {
        if self
            .ledger
            .of(&line.candidate, line.purpose)
            .next()
            .is_some()
        {
            return;
        }
        let is_free = |number: &usize| self.ledger.entries.iter().all(|own| own.number != *number);
        let number = line.trial.filter(is_free);
        let index = self.ledger.open(line.purpose, line.candidate);
        let entry = &mut self.ledger.entries[index];
        entry.number = number.unwrap_or(entry.number);
        entry.finished_before = line.finished_before;
        let verdict = line.observation.verdict.clone();
        entry.record(line.observation, Some(verdict));
    }

    fn recall_run(&mut self, line: Line) -> Recalled {
        let out_of_order = || "it does not follow from the lines before it".to_owned();
        let number = line.trial.ok_or_else(out_of_order)?;
        let is_last = line.case.saturating_add(1) >= self.cases_for(line.purpose).len();
        let is_same = |entry: &Entry| entry.number == number && entry.purpose == line.purpose;
        let known = self.ledger.entries.iter().rposition(is_same);
        let index = known.unwrap_or_else(|| self.ledger.open(line.purpose, line.candidate));
        let entry = &mut self.ledger.entries[index];
        if entry.total.is_some() || entry.runs.len() != line.case || is_last && line.total.is_none()
        {
            return Err(out_of_order());
        }
        entry.number = number;
        entry.record(line.observation, line.total);
        Ok(())
    }

    /// Takes out the trials that were asked for together last. A search that runs in batches asks for that batch again, so
    /// that it takes the same path wherever it was stopped.
    pub(super) fn take_last_batch(&mut self) -> Vec<Entry> {
        let entries = &mut self.ledger.entries;
        let last = entries.last().and_then(|entry| entry.finished_before);
        let is_of_last = |entry: &mut Entry| last.is_some() && entry.finished_before == last;
        entries.extract_if(.., is_of_last).collect()
    }

    /// Puts those trials back, and removes from a `batch` the tasks that they have done.
    pub(super) fn restore(&mut self, finished: Vec<Entry>, batch: &mut Vec<Task>) {
        for mut entry in finished {
            let entries = &mut self.ledger.entries;
            let is_asked =
                |asked: &&mut Entry| asked.is_running() && asked.candidate == entry.candidate;
            match entries.iter_mut().find(is_asked) {
                Some(asked) => {
                    batch.retain(|task| task.trial != asked.number);
                    entry.number = asked.number;
                    *asked = entry;
                }
                None => {
                    entry.number = self.ledger.next_number();
                    self.ledger.entries.push(entry);
                }
            }
        }
    }
}
