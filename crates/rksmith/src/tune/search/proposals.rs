//! The search itself: first the schemes that are known to be worth a trial, and then what the model proposes.

use super::Tuner;
use super::ledger::{Entry, Purpose};
use super::margin::MARGIN;
use super::plan::Next;
use crate::numeric::generator;
use crate::tune::Verdict;
use crate::tune::model::{Sample, Situation};
use crate::tune::space::domain::{Candidate, Domain};
use crate::tune::space::starts::fourier_starts;
use crate::{Result, Silent};
use std::collections::HashMap;

/// Further starts get one in so many trials of the budget: of a search over a scheme alone, and of one with parameters.
const TRIALS_FOR_EACH_START: [usize; 2] = [4, 10];

/// If no start of another stage count converges, they are tried again at these shares of their CFL numbers.
const CAUTIOUS_STARTS: [f64; 2] = [0.8, 0.64];

#[derive(Default)]
pub(super) struct Prepared {
    /// The user's further starts, and Fourier designs.
    starts: Option<Vec<Candidate>>,
    domain: Option<Domain>,
    /// Of each trial in the domain, by its number. A scheme's take a Fourier analysis.
    coordinates: HashMap<usize, Option<Vec<f64>>>,
}

impl Prepared {
    pub(super) fn has_starts(&self) -> bool {
        self.starts.is_some()
    }
}

impl Tuner {
    /// What the search begins from.
    fn origin(&self) -> &Candidate {
        let baseline = self.baseline().map(|entry| &entry.candidate);
        baseline.unwrap_or(&self.ledger.start)
    }

    fn further_starts(&self) -> Result<Vec<Candidate>> {
        let (origin, options) = (self.origin(), self.options());
        let Some(scheme) = &origin.scheme else {
            return Ok(Vec::new());
        };
        let mut schemes = options.starts.clone();
        schemes.extend(fourier_starts(scheme, options, &Silent)?);
        let [alone, with_parameters] = TRIALS_FOR_EACH_START;
        let most = match self.specification.is_of_scheme_alone() {
            true => options.budget.div_ceil(alone),
            false => options.budget / with_parameters,
        };
        schemes.truncate(most.max(options.starts.len()));
        let candidate = |scheme| Candidate {
            scheme: Some(scheme),
            ..origin.clone()
        };
        Ok(schemes.into_iter().map(candidate).collect())
    }

    /// The starts that are to be tried now, which are more cautious ones while none of the wanted stages has converged.
    fn starts(&self, with_cautious: bool) -> Vec<Candidate> {
        let starts = self.prepared.starts.as_deref().unwrap_or_default();
        let shares = CAUTIOUS_STARTS.iter().filter(|_| with_cautious);
        let cautious =
            shares.flat_map(|&share| starts.iter().filter_map(move |own| self.scaled(own, share)));
        starts.iter().cloned().chain(cautious).collect()
    }

    /// The candidate that holds what does not vary. For a scheme alone, it is the best of the starts.
    fn base(&self) -> Option<&Candidate> {
        let specification = &self.specification;
        if !specification.is_of_scheme_alone() && specification.has_wanted_stages(self.origin()) {
            return Some(self.origin());
        }
        let starts = self.starts(true);
        let ranked = self.ledger.ranked();
        let mut fitting = ranked
            .into_iter()
            .filter(|own| specification.has_wanted_stages(&own.candidate));
        let is_start =
            |entry: &&Entry| self.is_of_start(entry) || starts.contains(&entry.candidate);
        let best = fitting.clone().find(is_start).or_else(|| fitting.next());
        best.map(|entry| &entry.candidate)
    }

    /// A candidate with the parameters that do not count at their starts, unless it breaks a constraint.
    pub(super) fn admitted(&self, mut candidate: Candidate) -> Option<Candidate> {
        let rules = &self.specification.rules;
        if !rules.texts.is_empty() {
            candidate.parameters = rules.admitted(&candidate.parameters)?;
        }
        Some(candidate)
    }

    /// Whether a trial is the first with some preset's values.
    pub(super) fn is_of_preset(&self, entry: &Entry) -> bool {
        self.specification.presets.iter().any(|preset| {
            let first = self.ledger.trials().find(|own| own.candidate.has(preset));
            first.is_some_and(|first| first.number == entry.number)
        })
    }

    /// The first preset that no trial has had. It is laid over the best trial or, where it does not fit that, the start.
    fn next_preset(&self) -> Option<Candidate> {
        let best = self.ledger.ranked().first().map(|entry| &entry.candidate);
        self.specification.presets.iter().find_map(|preset| {
            let has_preset = |own: &Candidate| own.has(preset);
            if self
                .ledger
                .trials()
                .any(|entry| has_preset(&entry.candidate))
            {
                return None;
            }
            let laid_over = |base: &Candidate| {
                let mut candidate = base.clone();
                candidate.parameters.extend(preset.clone());
                self.admitted(candidate)
            };
            let candidate = best.and_then(laid_over).filter(has_preset);
            let candidate = candidate.or_else(|| laid_over(&self.ledger.start))?;
            self.ledger.first(&candidate).is_none().then_some(candidate)
        })
    }

    /// `None` while it waits for the starts, and once all has been tried.
    pub(super) fn propose(&mut self) -> Result<Next> {
        if self.prepared.starts.is_none() {
            self.prepared.starts = Some(self.further_starts()?);
        }
        if let Some(preset) = self.next_preset() {
            return Ok(Some((Purpose::Search, preset)));
        }
        let is_running = self.ledger.is_open(&[Purpose::Search]);
        let is_stuck = !is_running && self.leader_of_wanted_stages().is_none();
        let mut starts = self
            .starts(is_stuck && self.specification.is_of_scheme_alone())
            .into_iter();
        if let Some(start) = starts.find(|start| self.ledger.first(start).is_none()) {
            return Ok(Some((Purpose::Search, start)));
        }
        if self.prepared.domain.is_none() {
            let waits = is_running && self.specification.is_of_scheme_alone();
            let Some(base) = self.base().filter(|_| !waits) else {
                return Ok(None);
            };
            let parameters = &self.specification.parameters;
            let domain = Domain::new(
                parameters,
                &self.specification.rules,
                base.scheme.as_ref(),
                self.options(),
            )?;
            self.prepared.domain = Some(domain);
        }
        if let Some(raised) = self.early_margin_check() {
            return Ok(Some((Purpose::Margin, raised)));
        }
        Ok(self
            .ask_model()
            .map(|candidate| (Purpose::Search, candidate)))
    }

    /// What the model learns from each finished trial, by its number. A scheme without its margin will be backed off, so
    /// it counts as that much worse than the best that is safe. A margin that holds says nothing new.
    fn costs_for_model(&self) -> Vec<(usize, f64)> {
        let ranked = self.ledger.ranked();
        let unsafe_leaders = ranked
            .iter()
            .take_while(|entry| self.has_margin(entry) == Some(false));
        let demoted = Vec::from_iter(unsafe_leaders.map(|entry| entry.number));
        let best_safe = ranked
            .get(demoted.len())
            .and_then(|entry| entry.total.as_ref()?.value());
        let cost = |(entry, verdict): (&Entry, Verdict)| match best_safe {
            _ if entry.purpose == Purpose::Margin && matches!(verdict, Verdict::Cost(_)) => None,
            Some(best) if demoted.contains(&entry.number) => {
                Some((entry.number, best + (MARGIN - 1.0) * best.abs()))
            }
            _ => Some((entry.number, verdict.score())),
        };
        self.ledger.judged().into_iter().filter_map(cost).collect()
    }

    fn ask_model(&mut self) -> Option<Candidate> {
        let mut costs = self.costs_for_model();
        let Prepared {
            domain,
            coordinates,
            ..
        } = &mut self.prepared;
        let domain = domain.as_mut()?;
        for entry in self.ledger.trials() {
            let known = coordinates.entry(entry.number);
            known.or_insert_with(|| domain.coordinates(&entry.candidate));
        }
        costs.retain(|(number, _)| coordinates[number].is_some());
        if let Some((best, _)) = costs.iter().min_by(|a, b| a.1.total_cmp(&b.1)) {
            domain.centre_on(coordinates[best].as_ref()?);
        }
        let point = |number: usize| Some(domain.point(coordinates[&number].as_ref()?));
        let unseen: HashMap<usize, f64> = match self.specification.is_of_scheme_alone() {
            true => HashMap::new(),
            false => self
                .ledger
                .trials()
                .map(|entry| (entry.number, entry.unseen()))
                .collect(),
        };
        let sample = |&(number, cost): &(usize, f64)| {
            Some(Sample {
                point: point(number)?,
                cost,
                unseen: unseen.get(&number).copied().unwrap_or(0.0),
            })
        };
        let open = self.ledger.trials().filter(|entry| entry.total.is_none());
        let situation = Situation {
            axes: &domain.axes(),
            samples: &Vec::from_iter(costs.iter().filter_map(sample)),
            pending: &Vec::from_iter(open.filter_map(|entry| point(entry.number))),
            is_noisy: self.specification.is_noisy,
            is_scheme_alone: domain.parameters.is_empty(),
        };
        let mut random = generator(self.specification.options.seed, self.ledger.entries.len());
        for point in situation.propose(&mut random, &|point| domain.confine(point)) {
            if !domain.confine(&mut point.clone()) {
                continue;
            }
            match domain.decode(&point) {
                Some(candidate) if self.ledger.first(&candidate).is_none() => {
                    return Some(candidate);
                }
                Some(_) => {}
                None => self.rejected += 1,
            }
        }
        None
    }
}
