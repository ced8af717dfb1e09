//! What any search found: its winner, what mattered, and where runs failed.

use crate::Scheme;
use crate::tune::model::{Axis, Sample, importance};
use crate::tune::space::domain::{Candidate, Domain};
use crate::tune::{Solver, Values, Verdict};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// The note on a search whose trials were all alike.
pub(super) fn no_value_reached(trials: usize, solver: Option<&dyn Solver>) -> String {
    let advice = solver.and_then(Solver::wiring_advice);
    format!(
        "all {trials} trials gave the same output, so it seems that no value reached the solver, and any gain is noise{}",
        advice.map_or(String::new(), |advice| format!(". {advice}"))
    )
}

/// The start and the winner on one case. A cost is `None` if the run failed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CaseResult {
    /// Its values.
    pub case: String,
    /// Whether the search saw it.
    pub tuned_on: bool,
    /// The start's cost.
    pub initial_cost: Option<f64>,
    /// The winner's.
    pub best_cost: Option<f64>,
    /// Their ratio.
    pub gain: Option<f64>,
}

/// The trials that failed in one way.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Failures {
    /// Why the first of them failed.
    pub reason: String,
    /// How many there are.
    pub trials: usize,
}

/// One setting's value in each trial.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) name: String,
    /// Empty for a number.
    pub(crate) choices: Vec<String>,
    pub(crate) is_logarithmic: bool,
    /// Numbers, or the indices of choices.
    pub(crate) values: Vec<f64>,
}

/// The result of a search over a scheme, over parameters, or over both.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The winner's scheme, if one was tuned.
    #[serde(skip)]
    pub scheme: Option<Scheme>,
    /// The winner's parameters.
    #[serde(serialize_with = "as_typed")]
    pub parameters: Values,
    /// Those of the start or, if it failed, of the trial that stands in for it.
    #[serde(serialize_with = "as_typed")]
    pub start: Values,
    /// Whether the start failed. Another trial then takes its place, and a note says which.
    pub start_failed: bool,
    /// The start's cost.
    pub initial_cost: f64,
    /// The winner's. If costs are noisy, both are means of repeated runs.
    pub best_cost: f64,
    /// The number of trials, those from the journal included.
    pub trials: usize,
    /// The start's own best CFL number, which a search without parameters finds first.
    pub baseline_cfl: Option<f64>,
    /// The start at that CFL number.
    #[serde(skip)]
    pub baseline: Option<Scheme>,
    /// Its cost or, without one, the start's.
    pub baseline_cost: f64,
    /// That cost over the winner's, if both are positive.
    pub gain: Option<f64>,
    /// If costs are noisy, the least and the most that any pair of repeated runs makes of the gain.
    pub gain_spread: Option<[f64; 2]>,
    /// On a family of flows, the least gain on any of those that it was checked on. `gain` is their geometric mean.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_gain: Option<f64>,
    /// Whether the winner's scheme was seen to converge at a 5% higher CFL number.
    pub has_margin: bool,
    /// The trials that failed, or whose answers moved.
    pub failed: usize,
    /// The trials that came from the journal.
    pub resumed: usize,
    /// The candidates that Fourier analysis turned down without a trial.
    pub rejected: usize,
    /// Whether the monitor stopped the search early.
    pub interrupted: bool,
    /// Each setting's share in how the cost varies round the better trials, largest first, as the search's model has it.
    /// It is empty with too few trials.
    #[serde(serialize_with = "as_map")]
    pub importance: Vec<(String, f64)>,
    /// The commonest first.
    pub failures: Vec<Failures>,
    /// Each case, those that were held back last.
    pub cases: Vec<CaseResult>,
    /// Each answer that is kept, with the start's value and the winner's, on the first case.
    pub answers: BTreeMap<String, [f64; 2]>,
    /// The templates, filled in with the winner.
    pub files: Vec<PathBuf>,
    /// The command with the winner filled in, for each case.
    pub commands: Vec<String>,
    /// What the winner changes in the user's own files, as a unified diff. It is empty if no template stands for one.
    pub patch: String,
    /// The line for a shell that applies it, unless it is empty.
    pub patch_command: Option<String>,
    #[serde(skip)]
    pub(crate) verdicts: Vec<Verdict>,
    /// On a family of flows, from time to time, the runs so far and the best scheme's gain on a few fresh flows.
    #[serde(skip)]
    pub(crate) progress: Vec<[f64; 2]>,
    #[serde(skip)]
    pub(crate) settings: Vec<Setting>,
    #[serde(skip)]
    pub(crate) notes: Vec<String>,
}

fn as_typed<S: Serializer>(values: &Values, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    crate::tune::space::parameter::typed(values).serialize(serializer)
}

fn as_map<S: Serializer>(
    shares: &[(String, f64)],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(shares.iter().map(|(name, share)| (name, share)))
}

type Trials<'a> = [(&'a Candidate, &'a Verdict)];

/// Reasons whose first lines differ only in their numbers count as one.
fn failures(trials: &Trials<'_>) -> Vec<Failures> {
    // The letter e goes with the digits, since it may stand in an exponent.
    let words = |reason: &str| reason.replace(|c: char| !c.is_alphabetic() || c == 'e', "");
    let mut kinds: Vec<Failures> = Vec::new();
    for (_, verdict) in trials {
        let Verdict::Failed(reason) = verdict else {
            continue;
        };
        let reason = reason.lines().next().unwrap_or_default();
        match kinds
            .iter_mut()
            .find(|kind| words(&kind.reason) == words(reason))
        {
            Some(kind) => kind.trials += 1,
            None => kinds.push(Failures {
                reason: reason.into(),
                trials: 1,
            }),
        }
    }
    kinds.sort_by_key(|kind| std::cmp::Reverse(kind.trials));
    kinds
}

fn shares(trials: &Trials<'_>, domain: &Domain) -> Vec<(String, f64)> {
    let sample = |(candidate, verdict): &(&Candidate, &Verdict)| {
        Some(Sample {
            point: domain.point(&domain.coordinates(candidate)?),
            cost: verdict.score(),
            unseen: 0.0,
        })
    };
    let samples: Vec<Sample> = trials.iter().filter_map(sample).collect();
    let mut shares: Vec<(String, f64)> = Vec::new();
    for (name, share) in
        domain
            .names()
            .into_iter()
            .zip(importance(&domain.axes(), &samples, &|point| {
                domain.confine(point)
            }))
    {
        match shares.iter_mut().find(|known| known.0 == name) {
            Some(known) => known.1 += share,
            None => shares.push((name, share)),
        }
    }
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    shares
}

/// Each parameter, and a scheme's CFL number if it varied.
fn settings(trials: &Trials<'_>, domain: &Domain) -> Vec<Setting> {
    let column = |value: &dyn Fn(&Candidate) -> Option<f64>| {
        trials
            .iter()
            .map(|(candidate, _)| value(candidate).unwrap_or(f64::NAN))
            .collect()
    };
    let mut settings = Vec::new();
    for parameter in &domain.parameters {
        let value = |candidate: &Candidate| {
            let text = candidate.parameters.get(parameter.name())?;
            if parameter.choices().is_empty() {
                text.parse().ok()
            } else {
                parameter.place(text)
            }
        };
        settings.push(Setting {
            name: parameter.name().into(),
            choices: parameter.choices().to_vec(),
            is_logarithmic: matches!(parameter.axis(), Axis::Range(range) if range.is_logarithmic),
            values: column(&value),
        });
    }
    if domain.names()[domain.parameters.len()..]
        .iter()
        .any(|name| name == "cfl")
    {
        settings.push(Setting {
            name: "cfl".into(),
            choices: Vec::new(),
            is_logarithmic: false,
            values: column(&|candidate| Some(candidate.scheme.as_ref()?.cfl())),
        });
    }
    settings
}

impl Summary {
    /// The stages of the winner's scheme.
    pub fn stages(&self) -> Option<usize> {
        self.scheme.as_ref().map(Scheme::stages)
    }

    pub(super) fn ratio(before: f64, after: f64) -> Option<f64> {
        Some(before / after).filter(|ratio| before > 0.0 && after > 0.0 && ratio.is_finite())
    }

    /// Fills in only what follows from the trials as a whole.
    pub(super) fn of_trials(trials: &Trials<'_>, domain: &Domain) -> Self {
        let failures = failures(trials);
        Self {
            trials: trials.len(),
            failed: failures.iter().map(|kind| kind.trials).sum(),
            failures,
            importance: shares(trials, domain),
            verdicts: trials.iter().map(|&(_, verdict)| verdict.clone()).collect(),
            settings: settings(trials, domain),
            ..Self::default()
        }
    }
}
