//! Solves with many candidates at once, on every hierarchy of a goal.

use super::candidate::{Candidate, smoothers};
use super::goal::HierarchyGoal;
use crate::multigrid::algebraic::{History, Iteration, Sample, Stop, Until, level_smoothers};
use crate::numeric::block::{MAX_WIDTH, width_for};
use crate::problem::Krylov;
use crate::{Monitor, Result, Smoother};

/// The mean over hierarchies of the logarithm of the cycles. Less is better.
pub(super) fn score(histories: &[History]) -> f64 {
    histories.iter().map(History::log_cycles).sum::<f64>() / histories.len() as f64
}

pub(super) struct Runs<'a> {
    pub(super) goal: &'a HierarchyGoal<'a>,
    pub(super) monitor: &'a dyn Monitor,
    /// The solver that was last used on each hierarchy, since fresh memory costs as much as a few cycles.
    solvers: Vec<Option<Iteration>>,
}

impl<'a> Runs<'a> {
    pub(super) fn new(goal: &'a HierarchyGoal<'a>, monitor: &'a dyn Monitor) -> Self {
        Self {
            goal,
            monitor,
            solvers: goal.problems.iter().map(|_| None).collect(),
        }
    }

    pub(super) fn release_memory(&mut self) {
        self.solvers.fill_with(|| None);
    }

    /// Solves on one hierarchy with each candidate, for the right-hand side beside it.
    pub(super) fn on_hierarchy(
        &mut self,
        index: usize,
        candidates: &[Candidate],
        sides: &[&[f64]],
        stop: Stop,
    ) -> Result<Vec<History>> {
        let problem = &self.goal.problems[index];
        let width = width_for(candidates.len());
        let slot = &mut self.solvers[index];
        slot.take_if(|solver| solver.width() != width);
        let solver = slot.get_or_insert_with(|| Iteration::new(problem, self.goal.cycle, width));
        let mut histories = Vec::new();
        for (candidates, sides) in candidates.chunks(MAX_WIDTH).zip(sides.chunks(MAX_WIDTH)) {
            let smoothers = smoothers(candidates, &problem.norms(), width);
            histories.extend(solver.run(smoothers, sides, stop, self.monitor)?);
        }
        Ok(histories)
    }

    /// For each candidate, its history on each hierarchy, of no more cycles than `most` has for that.
    pub(super) fn histories(
        &mut self,
        candidates: &[Candidate],
        sample: Sample,
        most: &[usize],
        until: Until,
    ) -> Result<Vec<Vec<History>>> {
        let mut all = vec![Vec::new(); candidates.len()];
        for (index, problem) in self.goal.problems.iter().enumerate() {
            let side = sample.on(problem)?;
            let stop = Stop {
                tolerance: self.goal.tolerance,
                most: most[index],
                until,
            };
            let histories =
                self.on_hierarchy(index, candidates, &vec![&side[..]; candidates.len()], stop)?;
            all.iter_mut()
                .zip(histories)
                .for_each(|(own, history)| own.push(history));
        }
        Ok(all)
    }

    /// The histories with GMRES as the smoother, on the reported right-hand side. `None` inside conjugate gradients, which
    /// need a linear cycle.
    pub(super) fn of_gmres(&self, most: Vec<usize>) -> Result<Option<Vec<History>>> {
        let goal = self.goal;
        if goal.cycle.krylov == Krylov::Cg {
            return Ok(None);
        }
        let mut histories = Vec::new();
        for (problem, most) in goal.problems.iter().zip(most) {
            let smoothers = level_smoothers(&Smoother::Gmres(goal.stages), problem, goal.cycle)?;
            let stop = Stop {
                tolerance: goal.tolerance,
                most,
                until: Until::All,
            };
            let side = Sample::reported(goal.seed).on(problem)?;
            histories.extend(Iteration::new(problem, goal.cycle, 1).run(
                smoothers,
                &[&side],
                stop,
                self.monitor,
            )?);
        }
        Ok(Some(histories))
    }
}
