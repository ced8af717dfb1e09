//! The search. It asks for runs and is told their results, in any order.
//!
//! Its state is its [`ledger`] of trials and nothing else. So it resumes from a journal without running anything again, and
//! with one run at a time and a repeatable cost, the same seed gives the same trials. [`plan`] says which trial comes next,
//! within the [`budget`] and with the [`repeats`] that noise needs, and [`outcome`] picks the winner. [`driver`] does the asking and telling for a [`Solver`](super::Solver). Start with
//! [`Tuner::ask`].

mod baseline;
pub(super) mod budget;
pub(super) mod driver;
mod ledger;
mod margin;
mod outcome;
mod plan;
mod proposals;
mod repeats;
mod resume;
mod retention;
pub(super) mod specification;
pub(super) mod summary;

use super::course::{Course, Pace};
use super::journal::Journal;
use super::{Case, Observation, Task, TuneOptions, Verdict};
use crate::Result;
use crate::error::{invalid, require};
use ledger::{Entry, Ledger, Line, Purpose, mean};
use proposals::Prepared;
use specification::Specification;

/// A trial cannot win at this multiple of the best cost. With noise it needs more room, and one of several cases more still.
const HOPELESS: f64 = 1.25;
const HOPELESS_WITH_NOISE: f64 = 1.5;
const ROOM_OF_ONE_CASE: f64 = 1.5;

/// A run is behind once its forecast is this multiple of the best cost.
const BEHIND: f64 = 1.05;
const BEHIND_WITH_NOISE: f64 = 1.12;

/// A run that only has to converge is ended at this multiple of the best cost.
const ROOM_TO_CONVERGE: f64 = 3.0;

pub(crate) struct Tuner {
    specification: Specification,
    ledger: Ledger,
    journal: Option<Journal>,
    /// What follows from the ledger, but takes too long to work out for each trial.
    prepared: Prepared,
    /// The trials that came from the journal.
    resumed: usize,
    /// The candidates that Fourier analysis turned down.
    rejected: usize,
}

impl Tuner {
    /// Starts a search, or resumes it from the journal that its options name.
    pub(crate) fn new(specification: Specification) -> Result<Self> {
        specification.validate()?;
        let mut tuner = Self {
            ledger: Ledger {
                entries: Vec::new(),
                start: specification.start(),
                keep: specification.keep.clone(),
            },
            specification,
            journal: None,
            prepared: Prepared::default(),
            resumed: 0,
            rejected: 0,
        };
        tuner.open_journal()?;
        Ok(tuner)
    }

    pub(crate) fn options(&self) -> &TuneOptions {
        &self.specification.options
    }

    pub(crate) fn cases(&self) -> &[Case] {
        &self.specification.cases
    }

    fn cases_for(&self, purpose: Purpose) -> &[Case] {
        match purpose {
            Purpose::Check => &self.specification.check_cases,
            _ => &self.specification.cases,
        }
    }

    /// What a journal's line records of the cases, so that other held-back ones are run anew.
    fn held_back(&self, purpose: Purpose) -> Vec<String> {
        let cases = self.cases_for(purpose).iter();
        let held_back = cases.filter(|_| purpose == Purpose::Check);
        held_back.map(Case::to_string).collect()
    }

    /// The folders of the runs that no longer need their big files. Each is returned once.
    pub(crate) fn take_dispensable_folders(&mut self) -> Vec<std::path::PathBuf> {
        let numbers = self.ledger.dispensable();
        let entries = self.ledger.entries.iter_mut();
        entries
            .filter(|entry| numbers.contains(&entry.number))
            .flat_map(|entry| &mut entry.runs)
            .filter_map(|run| run.folder.take())
            .collect()
    }

    fn hopeless(&self) -> f64 {
        if self.specification.is_noisy {
            HOPELESS_WITH_NOISE
        } else {
            HOPELESS
        }
    }

    /// The best trial with the stage counts that are asked for. A search among those must go on however poor they are.
    fn leader_of_wanted_stages(&self) -> Option<&Entry> {
        let mut ranked = self.ledger.ranked().into_iter();
        ranked.find(|entry| self.specification.has_wanted_stages(&entry.candidate))
    }

    /// The cost of each case in the best trial, if it finished. Estimates and costs that are not positive set no limit.
    fn costs_to_beat(&self) -> Option<Vec<f64>> {
        let leader = self.leader_of_wanted_stages();
        let leader = leader.or_else(|| self.ledger.ranked().first().copied())?;
        let is_finished = matches!(leader.total, Some(Verdict::Cost(_)));
        Some(leader.costs()).filter(|costs| is_finished && costs.iter().all(|&cost| cost > 0.0))
    }

    /// The multiple of the best cost at which a trial's run may be ended.
    fn room_for(&self, entry: &Entry) -> Option<f64> {
        let is_first_of_its_stages = self.specification.has_wanted_stages(&entry.candidate)
            && self.leader_of_wanted_stages().is_none();
        match entry.purpose {
            _ if entry.candidate == self.ledger.start => None,
            Purpose::Search if is_first_of_its_stages => Some(ROOM_TO_CONVERGE),
            Purpose::Search if self.cases().len() > 1 => Some(ROOM_OF_ONE_CASE * self.hopeless()),
            Purpose::Search => Some(self.hopeless()),
            Purpose::Margin | Purpose::BackedOff => Some(ROOM_TO_CONVERGE),
            Purpose::Repeat | Purpose::Check => None,
        }
    }

    /// The best run on a case, for a trial that may be ended once it falls behind that. A scheme alone has none: its
    /// trials lie close together at the edge of divergence, which shows late. Nor has a preset, which may well converge
    /// along another curve.
    fn pace_for(&self, entry: &Entry, case: usize) -> Option<Pace> {
        let specification = &self.specification;
        let is_raced = entry.purpose == Purpose::Search
            && entry.candidate != self.ledger.start
            && !self.is_of_preset(entry)
            && !specification.is_of_scheme_alone();
        let best = self
            .leader_of_wanted_stages()
            .filter(|_| is_raced)?
            .runs
            .get(case)?;
        let mut room = BEHIND;
        if specification.is_noisy {
            room = BEHIND_WITH_NOISE;
        }
        if self.cases().len() > 1 {
            room *= ROOM_OF_ONE_CASE;
        }
        let is_whole =
            |course: &Course| matches!(best.verdict, Verdict::Cost(_)) && course.spent() > 0.0;
        Some(Pace {
            best: best.course.clone().filter(is_whole)?,
            room,
        })
    }

    fn task(&self, entry: &Entry) -> Task {
        let case = entry.runs.len();
        let mut values = entry.candidate.parameters.clone();
        values.extend(self.cases_for(entry.purpose)[case].0.clone());
        let mut start = self.ledger.reference();
        if entry.purpose == Purpose::Check {
            start = start.and_then(|own| self.ledger.of(&own.candidate, Purpose::Check).next());
        }
        let limit = |room: f64| Some(room * self.costs_to_beat()?.get(case)?);
        Task {
            trial: entry.number,
            case,
            scheme: entry.candidate.scheme.clone(),
            values,
            start: start.and_then(|start| start.runs.get(case)?.convergence.clone()),
            limit: self.room_for(entry).and_then(limit),
            pace: self.pace_for(entry, case),
        }
    }

    /// The next run. `None` means that it depends on runs that have not been told, or with none of those that all is done.
    pub(crate) fn ask(&mut self) -> Result<Option<Task>> {
        let is_waiting = |entry: &Entry| entry.total.is_none() && !entry.is_running();
        let mut index = self.ledger.entries.iter().position(is_waiting);
        if index.is_none()
            && let Some((purpose, candidate)) = self.next()?
        {
            index = Some(self.ledger.open(purpose, candidate));
        }
        Ok(index.map(|index| {
            self.ledger.entries[index].running_since = Some(std::time::Instant::now());
            self.task(&self.ledger.entries[index])
        }))
    }

    /// The verdict on a trial whose latest run is `run`, if no further case need be run.
    fn total(&self, entry: &Entry, run: &Observation) -> Option<Verdict> {
        let is_last = entry.runs.len() + 1 == self.cases_for(entry.purpose).len();
        if entry.purpose == Purpose::Check {
            return is_last.then(|| run.verdict.clone());
        }
        let Some(cost) = run.verdict.value() else {
            return Some(run.verdict.clone());
        };
        let costs = [entry.costs(), vec![cost]].concat();
        if is_last {
            let mut runs = entry.runs.iter().chain([run]);
            return Some(
                match runs.all(|run| matches!(run.verdict, Verdict::Cost(_))) {
                    true => Verdict::Cost(mean(&costs)),
                    false => Verdict::Estimate(mean(&costs)),
                },
            );
        }
        let best = self.costs_to_beat()?;
        let ratio = mean(&costs) / mean(best.get(..costs.len())?);
        let may_stop = entry.purpose == Purpose::Search && entry.candidate != self.ledger.start;
        (may_stop && ratio > ROOM_OF_ONE_CASE * self.hopeless())
            .then(|| Verdict::Estimate(ratio * mean(&best)))
    }

    /// A run whose cost or answer is not finite has failed. It is an error if a finished one lacks an answer.
    fn checked(&self, task: &Task, mut observation: Observation) -> Result<Observation> {
        // A caller may tell every iteration, and a journal needs only a few.
        let course = observation
            .course
            .take()
            .map(|own| Course::from_iter(own.0));
        observation.course = course.filter(|course| !course.is_empty());
        if let (Verdict::Estimate(cost), Some(pace), Some(course)) =
            (&mut observation.verdict, &task.pace, &observation.course)
        {
            *cost = pace.forecast(course);
        }
        observation.verdict = observation.verdict.checked();
        let mut answers = observation.answers.iter();
        if let Some((name, value)) = answers.find(|(_, value)| !value.is_finite()) {
            let mut failure = Observation::from(Verdict::Failed(format!("{name} is {value}")));
            failure.folder = observation.folder;
            return Ok(failure);
        }
        let is_finished = matches!(observation.verdict, Verdict::Cost(_));
        for keep in self.ledger.keep.iter().filter(|_| is_finished) {
            require!(
                observation.answers.contains_key(&keep.name),
                "trial {} gave no answer `{}` to keep",
                task.trial,
                keep.name
            );
        }
        // The notes of one good run stand for all.
        if self.ledger.runs().any(|run| run.verdict.value().is_some()) {
            observation.notes.clear();
        }
        Ok(observation)
    }

    pub(crate) fn tell(&mut self, task: &Task, observation: Observation) -> Result<()> {
        let is_asked = |entry: &Entry| {
            entry.is_running() && entry.number == task.trial && entry.runs.len() == task.case
        };
        let unknown = || {
            invalid!(
                "trial {} was not asked for, or has been told already",
                task.trial
            )
        };
        let index = self.ledger.entries.iter().position(is_asked);
        let index = index.ok_or_else(unknown)?;
        let mut observation = self.checked(task, observation)?;
        let entry = &self.ledger.entries[index];
        let waited = entry
            .running_since
            .map(|since| since.elapsed().as_secs_f64());
        observation.seconds = observation.seconds.or(waited);
        let line = Line {
            trial: Some(entry.number),
            purpose: entry.purpose,
            finished_before: entry.finished_before,
            candidate: entry.candidate.clone(),
            case: task.case,
            held_back: self.held_back(entry.purpose),
            total: self.total(entry, &observation),
            observation,
        };
        if let Some(journal) = &self.journal {
            let has_cost = line.total.as_ref().and_then(Verdict::value).is_some();
            journal.append(&line, !has_cost)?;
        }
        self.ledger.entries[index].record(line.observation, line.total);
        Ok(())
    }
}
