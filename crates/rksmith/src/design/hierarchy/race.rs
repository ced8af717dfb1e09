//! Solves that end when the first vector of their block has converged, or once an earlier one would have. The others are
//! ranked by extrapolation, so a slow rival costs no more than a fast one.

use super::candidate::Candidate;
use super::goal::HierarchyGoal;
use super::runs::Runs;
use crate::Result;
use crate::multigrid::algebraic::{History, Until};
use crate::numeric::block::MAX_WIDTH;

/// The most cycles of the first block, and of later ones while nothing has converged.
const FIRST_CYCLES: usize = 300;
const UNCONVERGED_CYCLES: usize = 100;

/// With several hierarchies, the winner on one says little of the best for all. So solves then run this many times as long.
const SHARED_PATIENCE: usize = 2;

/// The blocks that a race usually takes, for the report of progress.
const USUAL_BLOCKS: usize = 11;

pub(super) struct Race<'a, 'b> {
    runs: &'a mut Runs<'b>,
    /// The fewest cycles in which anything has converged on each hierarchy.
    records: Vec<Option<usize>>,
    blocks: usize,
}

impl<'a, 'b> Race<'a, 'b> {
    pub(super) fn new(runs: &'a mut Runs<'b>) -> Self {
        Self {
            records: vec![None; runs.goal.problems.len()],
            blocks: 0,
            runs,
        }
    }

    pub(super) fn goal(&self) -> &'b HierarchyGoal<'b> {
        self.runs.goal
    }

    /// For each candidate, its history on each hierarchy.
    pub(super) fn run(&mut self, candidates: &[Candidate]) -> Result<Vec<Vec<History>>> {
        let (until, patience) = match self.records.len() {
            1 => (Until::First, 1),
            _ => (Until::All, SHARED_PATIENCE),
        };
        let mut all = Vec::new();
        for block in candidates.chunks(MAX_WIDTH) {
            let limit = if self.blocks == 0 {
                FIRST_CYCLES
            } else {
                UNCONVERGED_CYCLES
            };
            let most = Vec::from_iter(
                self.records
                    .iter()
                    .map(|record| record.map_or(limit, |own| patience * own)),
            );
            self.blocks += 1;
            self.runs.monitor.step(
                "solves with rivals",
                self.blocks,
                self.blocks.max(USUAL_BLOCKS),
                None,
            )?;
            for histories in self
                .runs
                .histories(block, self.goal().sample(0, 0.0), &most, until)?
            {
                for (record, history) in self.records.iter_mut().zip(&histories) {
                    if history.has_converged() {
                        *record = Some(record.map_or(history.len(), |own| own.min(history.len())));
                    }
                }
                all.push(histories);
            }
        }
        Ok(all)
    }
}
