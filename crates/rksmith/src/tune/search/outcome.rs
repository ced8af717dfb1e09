//! The winner, and its gain.

use super::Tuner;
use super::ledger::{Entry, Purpose, mean};
use super::repeats::totals;
use super::summary::{CaseResult, Summary, no_value_reached};
use crate::numeric::largest;
use crate::tune::space::domain::Domain;
use crate::tune::task::start_failed;
use crate::tune::{Case, Keep, Observation, Solver, Trial, Verdict};
use crate::{Error, Result};
use std::collections::BTreeMap;

/// The mean cost of some trials on one case, unless it failed in any.
fn cost_on(case: usize, trials: &[&Entry]) -> Option<f64> {
    let cost = |entry: &&Entry| entry.runs.get(case)?.verdict.value();
    let costs: Vec<f64> = trials.iter().map(cost).collect::<Option<_>>()?;
    (!costs.is_empty()).then(|| mean(&costs))
}

/// The least and the most that any pair of repeated runs makes of the gain.
fn spread(before: &[f64], after: &[f64]) -> Option<[f64; 2]> {
    let least = |costs: &[f64]| -largest(costs.iter().map(|cost| -cost));
    let most = |costs: &[f64]| largest(costs.iter().copied());
    let ends = [
        Summary::ratio(least(before), most(after))?,
        Summary::ratio(most(before), least(after))?,
    ];
    (after.len() > 1).then_some(ends)
}

impl Tuner {
    /// The finalists that have not failed in any run, each once.
    pub(super) fn reliable_finalists(&self) -> Vec<&Entry> {
        let judged = self.ledger.judged();
        let has_failed = |entry: &Entry| {
            judged.iter().any(|(other, verdict)| {
                other.candidate == entry.candidate && verdict.value().is_none()
            })
        };
        let mut reliable: Vec<&Entry> = Vec::new();
        for entry in self.finalists() {
            if !has_failed(entry) && reliable.iter().all(|own| own.number != entry.number) {
                reliable.push(entry);
            }
        }
        reliable
    }

    pub(super) fn winner(&self) -> Option<&Entry> {
        let verdict = |entry: &Entry| match (&entry.total, mean(&totals(&self.measured_by(entry))))
        {
            (Some(Verdict::Cost(_)), cost) => Verdict::Cost(cost),
            (_, cost) => Verdict::Estimate(cost),
        };
        self.reliable_finalists()
            .into_iter()
            .min_by(|a, b| verdict(a).rank(&verdict(b)))
            .or(self.ledger.reference())
    }

    /// Why the winner's gain does not carry over to a held-back case, or cannot be stated there.
    fn note_on_check(&self, case: &Case, index: usize, checks: &[Vec<&Entry>; 2]) -> Vec<String> {
        // Of repeated runs, one that failed speaks for all.
        let runs = checks.each_ref().map(|trials| {
            let runs = trials.iter().filter_map(|trial| trial.runs.get(index));
            runs.min_by_key(|run| run.verdict.value().is_some())
        });
        let [Some(start), Some(winner)] = runs else {
            return Vec::new();
        };
        let mut notes = Vec::new();
        if let Verdict::Failed(reason) = &start.verdict {
            notes.push(format!(
                "there is no gain to state on {case}, since the start fails there: {reason}"
            ));
        }
        let [before, after] = checks.each_ref().map(|trials| cost_on(index, trials));
        let is_worse = before
            .zip(after)
            .is_some_and(|(before, after)| after > before);
        let fault = match (&start.verdict, &winner.verdict) {
            (_, Verdict::Failed(reason)) => Some(format!("it fails: {reason}")),
            (Verdict::Cost(_), Verdict::Estimate(_)) => {
                Some("it does not finish, where the start does".into())
            }
            _ => {
                let moved = self.ledger.moved(winner, start);
                moved.or_else(|| is_worse.then(|| "it costs more than the start".into()))
            }
        };
        let note = |fault| {
            format!("the result does not hold on {case}, so tune on that case too; {fault}")
        };
        notes.extend(fault.map(note));
        notes
    }

    /// The start and the winner on each case. `notes` learns of a held-back case on which the winner does badly.
    fn case_results(&self, pair: [&Entry; 2], notes: &mut Vec<String>) -> Vec<CaseResult> {
        let result = |tuned_on: bool, index: usize, case: &Case, trials: &[Vec<&Entry>; 2]| {
            let [initial_cost, best_cost] = trials.each_ref().map(|trials| cost_on(index, trials));
            let costs = initial_cost.zip(best_cost);
            CaseResult {
                case: case.to_string(),
                tuned_on,
                initial_cost,
                best_cost,
                gain: costs.and_then(|(start, best)| Summary::ratio(start, best)),
            }
        };
        let tuned = pair.map(|entry| self.reported_by(entry));
        let named = self
            .cases()
            .iter()
            .enumerate()
            .filter(|(_, case)| !case.0.is_empty());
        let mut results =
            Vec::from_iter(named.map(|(index, case)| result(true, index, case, &tuned)));
        let checks = pair.map(|own| Vec::from_iter(self.ledger.of(&own.candidate, Purpose::Check)));
        for (index, case) in self.specification.check_cases.iter().enumerate() {
            results.push(result(false, index, case, &checks));
            notes.extend(self.note_on_check(case, index, &checks));
        }
        results
    }

    /// The number of different candidates that have been tried, if all gave the same output.
    pub(super) fn alike_trials(&self) -> Option<usize> {
        let searched = self.ledger.entries.iter();
        let searched = searched.filter(|entry| entry.purpose == Purpose::Search);
        let runs = Vec::from_iter(searched.filter_map(|entry| entry.runs.first()));
        let is_alike = |run: &&Observation| match (&run.output, &runs[0].output) {
            // Noise may end a timed run early, though it is like the first as far as it went.
            (Some(own), Some(first)) => {
                own == first || self.specification.is_noisy && run.opens_like(runs[0])
            }
            _ => run.verdict == runs[0].verdict && run.verdict.value().is_some(),
        };
        (runs.len() > 1 && runs.iter().all(is_alike)).then_some(runs.len())
    }

    /// Notes on what may make a winner's convergence false, and on the trials for which that was corrected.
    fn doubts(&self, [start, winner]: [&Entry; 2]) -> Vec<String> {
        let pairs = winner.runs.iter().zip(&start.runs);
        let mut notes = Vec::from_iter(pairs.flat_map(|(run, start)| run.doubts(start)));
        notes.dedup();
        let began_far_above = |entry: &&Entry| {
            let mut histories = entry.runs.iter().flat_map(|run| &run.convergence);
            histories.any(|history| history.began_far_above)
        };
        let count = self.ledger.trials().filter(began_far_above).count();
        notes.extend((count > 0).then(|| {
            format!("in {count} of the trials the first residual lay far above the start's, so their orders count from the start's")
        }));
        notes
    }

    /// Notes on a start that failed or did not converge, and on what took its place.
    fn notes_on_start(&self, reference: &Entry) -> Vec<String> {
        let ledger = &self.ledger;
        let mut notes = Vec::new();
        if let Some(Verdict::Failed(reason)) = ledger
            .first(&ledger.start)
            .and_then(|own| own.total.as_ref())
        {
            let stand_in = match &reference.candidate.scheme {
                Some(scheme) if self.specification.is_of_scheme_alone() => {
                    format!("a run at a CFL number of {}", scheme.cfl())
                }
                _ => format!("trial {}", reference.number),
            };
            notes.push(start_failed(reason));
            notes.push(format!(
                "in the costs and gains, {stand_in} takes the place of the start"
            ));
        }
        let standard = ledger.standard().map(|entry| entry.number);
        if let Some(number) =
            standard.filter(|&own| own != reference.number && !ledger.keep.is_empty())
        {
            notes.push(format!("the start ended before it had converged, so answers are held to those of trial {number}"));
        }
        notes
    }

    /// A note on the choices for which the budget was too small.
    fn note_on_untried_choices(&self) -> Option<String> {
        /// So many of them are named.
        const NAMED: usize = 6;
        let mut untried = Vec::new();
        for parameter in &self.specification.parameters {
            let name = parameter.name();
            let is_tried = |choice: &String| {
                let mut trials = self.ledger.trials();
                trials.any(|entry| entry.candidate.parameters.get(name) == Some(choice))
            };
            let choices = parameter.choices().iter().filter(|own| !is_tried(own));
            untried.extend(choices.map(|choice| format!("{name}={choice}")));
        }
        if untried.len() > NAMED {
            let more = format!("or {} more choices", untried.len() - NAMED);
            untried.splice(NAMED.., [more]);
        }
        (!untried.is_empty()).then(|| format!("no trial had {}", untried.join(", ")))
    }

    /// Notes on the baseline's CFL number and on the winner's margin.
    fn notes_on_cfl(&self, winner: &Entry) -> Vec<String> {
        let mut notes = Vec::new();
        if !self.specification.varies_cfl() {
            return notes;
        }
        if self.specification.is_of_scheme_alone() && self.gaps_round_baseline().contains(&None) {
            notes.push("the budget ran out before the start's best CFL number was found, so the gain over it may be too high".into());
        }
        let ranked = self.ledger.ranked();
        let passed_over = ranked.first().filter(|best| {
            best.number != winner.number
                && self.has_margin(best) != Some(true)
                && !self.specification.is_noisy
        });
        notes.extend(passed_over.map(|best| {
            let cost = mean(&best.costs());
            format!("a scheme that cost {cost:.4e} was not seen to converge at a 5% higher CFL number, so a safer one is reported")
        }));
        if self.has_margin(winner) != Some(true) {
            notes.push("the result was not seen to converge at a 5% higher CFL number".into());
        }
        notes
    }

    /// The answers that were kept, as the winner was held to them and as it has them.
    fn answers(&self, winner: &Entry) -> BTreeMap<String, [f64; 2]> {
        let pair = |keep: &Keep| {
            let of = |entry: &Entry| entry.runs.first()?.answers.get(&keep.name).copied();
            Some((
                keep.name.clone(),
                [of(self.ledger.standard()?)?, of(winner)?],
            ))
        };
        self.ledger.keep.iter().filter_map(pair).collect()
    }

    /// Every finished trial of a scheme, in order.
    pub(super) fn history(&self) -> Vec<Trial> {
        let trial = |(entry, verdict): (&Entry, Verdict)| {
            let scheme = entry.candidate.scheme.clone()?;
            Some(Trial { scheme, verdict })
        };
        self.ledger.judged().into_iter().filter_map(trial).collect()
    }

    /// The best so far. `solver` may have more to say on it.
    pub(crate) fn summary(&self, solver: Option<&dyn Solver>) -> Result<Summary> {
        let ledger = &self.ledger;
        let (Some(start), Some(baseline), Some(winner)) =
            (ledger.reference(), self.baseline(), self.winner())
        else {
            let reason =
                "there is no result before the start has been run, and one trial has succeeded";
            return Err(Error::Failed(reason.into()));
        };
        let judged = ledger.judged();
        let trials = Vec::from_iter(
            judged
                .iter()
                .map(|(entry, verdict)| (&entry.candidate, verdict)),
        );
        let [initial, before, after] =
            [start, baseline, winner].map(|own| totals(&self.reported_by(own)));
        let runs = [baseline, winner].map(|own| totals(&self.measured_by(own)));
        let parameters = &self.specification.parameters;
        let domain = Domain::new(
            parameters,
            &self.specification.rules,
            winner.candidate.scheme.as_ref(),
            self.options(),
        )?;
        let baseline = baseline
            .candidate
            .scheme
            .clone()
            .filter(|_| parameters.is_empty());
        let mut summary = Summary {
            scheme: winner.candidate.scheme.clone(),
            parameters: winner.candidate.parameters.clone(),
            start: start.candidate.parameters.clone(),
            start_failed: start.candidate != ledger.start,
            initial_cost: mean(&initial),
            best_cost: mean(&after),
            baseline_cfl: baseline.as_ref().map(|scheme| scheme.cfl()),
            baseline,
            baseline_cost: mean(&before),
            gain: Summary::ratio(mean(&before), mean(&after)),
            gain_spread: spread(&runs[0], &runs[1]).filter(|_| start.number != winner.number),
            has_margin: self.has_margin(winner) == Some(true),
            answers: self.answers(winner),
            resumed: self.resumed,
            rejected: self.rejected,
            ..Summary::of_trials(&trials, &domain)
        };
        let mut notes = self.notes([start, winner], summary.gain_spread, solver);
        summary.cases = self.case_results([start, winner], &mut notes);
        summary.notes = notes;
        Ok(summary)
    }

    fn notes(
        &self,
        pair: [&Entry; 2],
        spread: Option<[f64; 2]>,
        solver: Option<&dyn Solver>,
    ) -> Vec<String> {
        let [start, winner] = pair;
        let good_runs = self
            .ledger
            .runs()
            .filter(|run| run.verdict.value().is_some());
        let mut notes = Vec::from_iter(good_runs.flat_map(|run| run.notes.clone()));
        for note in solver.map(Solver::notes).unwrap_or_default() {
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        notes.extend(self.notes_on_start(start));
        notes.extend(self.notes_on_cfl(winner));
        notes.extend(self.note_on_budget());
        notes.extend(self.note_on_untried_choices());
        let on_gain = match spread {
            _ if start.number == winner.number => Some("no trial beat the start"),
            None if self.specification.is_noisy => {
                Some("the result was not run again, so noise may be part of its gain")
            }
            Some([least, _]) if least <= 1.0 => Some("the gain is within the noise of the runs"),
            _ => None,
        };
        notes.extend(on_gain.map(String::from));
        if matches!(winner.total, Some(Verdict::Estimate(_))) {
            notes.push("the result's cost is extrapolated, since its run ended before the residual had fallen far enough".into());
        }
        notes.extend(self.doubts(pair));
        notes.extend(
            self.alike_trials()
                .map(|trials| no_value_reached(trials, solver)),
        );
        notes
    }
}
