//! Running schemes on drawn flows: the start's reference runs, the budget, and the journal.

use super::{Flows, Job, Run, Stream};
use crate::error::require;
use crate::numeric::fingerprint;
use crate::tune::journal::{Header, Journal, OF_A_FAMILY, PARAMETER_FORMAT};
use crate::{Error, Monitor, Result, Scheme};
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, VecDeque};
use std::path::Path;

/// So many flows are drawn at once, so that the start's runs on them keep the workers busy.
const BLOCK: usize = 24;

/// Why a search cannot go on.
pub(super) enum Halt {
    /// The next runs would exceed the budget.
    Spent,
    Error(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// A flow on which the start converges, and its cost there.
pub(super) struct Reference<F> {
    pub(super) flow: F,
    pub(super) cost: f64,
}

/// A line of the journal: some runs, each under the fingerprint of its flow, its scheme and its limit.
#[derive(Serialize, Deserialize)]
struct Entry {
    runs: Vec<(String, Run)>,
}

/// What a search has used so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub(crate) runs: usize,
    /// Those that came from the journal.
    pub(crate) resumed: usize,
    /// Those that did not converge within their limit.
    pub(crate) failed: usize,
    /// The flows that were passed over, since they have no mesh or the start does not converge on them.
    pub(crate) skipped: usize,
}

/// The flows of one stream, and all runs on them.
pub(super) struct Bench<'a, F: Flows> {
    flows: &'a F,
    start: &'a Scheme,
    stream: Stream,
    budget: usize,
    monitor: &'a dyn Monitor,
    journal: Option<Journal>,
    known: HashMap<String, Run>,
    drawn: usize,
    stock: VecDeque<Reference<F::Flow>>,
    pub(super) tally: Tally,
    /// The latest gain, for progress reports.
    pub(super) gain: Option<f64>,
}

impl<'a, F: Flows> Bench<'a, F> {
    /// A bench for the search's own flows. It takes in the runs of any journal.
    pub(super) fn open(
        flows: &'a F,
        start: &'a Scheme,
        budget: usize,
        journal: Option<&Path>,
        monitor: &'a dyn Monitor,
    ) -> Result<Self> {
        let header = [Header {
            format: PARAMETER_FORMAT,
            solver: format!("{OF_A_FAMILY}{}", flows.description()),
            files: Default::default(),
        }];
        let mut known = HashMap::new();
        let recall = |entry: Entry| {
            if entry.runs.iter().any(|(_, run)| !run.is_plausible()) {
                return Err("a run's cost must be positive, and its progress from 0 to 1".into());
            }
            known.extend(entry.runs);
            Ok(())
        };
        let journal = journal.map(|path| Journal::open(path, &header, recall));
        Ok(Self {
            flows,
            start,
            stream: Stream::Search,
            budget,
            monitor,
            journal: journal.transpose()?,
            known,
            drawn: 0,
            stock: VecDeque::new(),
            tally: Tally::default(),
            gain: None,
        })
    }

    /// Turns to flows that the search has never drawn, with no budget and a new tally.
    pub(super) fn begin_check(&mut self) {
        self.stream = Stream::Check;
        self.budget = usize::MAX;
        self.drawn = 0;
        self.stock.clear();
        self.tally = Tally::default();
    }

    fn run(&mut self, jobs: &[Job<'_, F::Flow>]) -> std::result::Result<Vec<Run>, Halt> {
        if self.tally.runs + jobs.len() > self.budget {
            return Err(Halt::Spent);
        }
        let key = |job: &Job<'_, F::Flow>| {
            let text = serde_json::json!([job.flow.to_string(), job.scheme, job.limit]).to_string();
            format!("{:016x}", fingerprint(text.as_bytes()))
        };
        let keys: Vec<String> = jobs.iter().map(key).collect();
        let (new_keys, new_jobs): (Vec<String>, Vec<_>) = keys
            .iter()
            .zip(jobs)
            .filter(|(key, _)| !self.known.contains_key(*key))
            .map(|(key, job)| (key.clone(), job))
            .unzip();
        let mut fresh = HashMap::new();
        if !new_jobs.is_empty() {
            let runs = self.flows.run(&new_jobs, self.monitor)?;
            let entry = Entry {
                runs: new_keys.into_iter().zip(runs).collect(),
            };
            if let Some(journal) = &self.journal {
                journal.append(&entry, false)?;
            }
            fresh.extend(entry.runs);
        }
        let find = |key| *fresh.get(key).unwrap_or_else(|| &self.known[key]);
        let runs: Vec<Run> = keys.iter().map(find).collect();
        self.tally.runs += runs.len();
        self.tally.resumed += runs.len() - new_jobs.len();
        self.tally.failed += runs.iter().filter(|run| !run.converged).count();
        match self.stream {
            Stream::Search => self
                .monitor
                .step("runs", self.tally.runs, self.budget, self.gain)?,
            Stream::Check => self.monitor.check()?,
        }
        Ok(runs)
    }

    /// Draws a block of flows, and keeps those on which the start converges.
    pub(super) fn restock(&mut self) -> std::result::Result<(), Halt> {
        let flows = self
            .flows
            .draw(self.stream, self.drawn..self.drawn + BLOCK)?;
        let job = |flow| Job {
            flow,
            scheme: self.start,
            limit: None,
        };
        let runs = self.run(&Vec::from_iter(flows.iter().map(job)))?;
        require_some_converged(&runs, &flows[0])?;
        self.drawn += BLOCK;
        for (
            flow,
            Run {
                cost, converged, ..
            },
        ) in flows.into_iter().zip(runs)
        {
            self.tally.skipped += usize::from(!converged);
            self.stock
                .extend(converged.then_some(Reference { flow, cost }));
        }
        Ok(())
    }

    /// Flows that have not been handed out before.
    pub(super) fn fresh(
        &mut self,
        count: usize,
    ) -> std::result::Result<Vec<Reference<F::Flow>>, Halt> {
        while self.stock.len() < count {
            self.restock()?;
        }
        Ok(self.stock.drain(..count).collect())
    }

    /// Each scheme's run on each flow. A run ends at `patience` times the start's cost.
    pub(super) fn compare(
        &mut self,
        schemes: &[&Scheme],
        flows: &[Reference<F::Flow>],
        patience: f64,
    ) -> std::result::Result<Vec<Vec<Run>>, Halt> {
        let mut jobs = Vec::new();
        for &scheme in schemes {
            jobs.extend(flows.iter().map(|Reference { flow, cost }| Job {
                flow,
                scheme,
                limit: Some(patience * cost),
            }));
        }
        let runs = self.run(&jobs)?;
        Ok(runs.chunks(flows.len()).map(<[Run]>::to_vec).collect())
    }
}

fn require_some_converged(runs: &[Run], example: &impl std::fmt::Display) -> Result<()> {
    require!(
        runs.iter().any(|run| run.converged),
        "the start converges on none of {BLOCK} flows of the family, such as {example}; start from another scheme, or \
         allow more cycles"
    );
    Ok(())
}
