//! Ask and tell.

use crate::common::assert_refused;
use proptest::prelude::*;
use rksmith::study::{Context, TuneRequest, Tuner};
use rksmith::tune::{Case, Keep, Parameter, Task, TimeBudget, Verdict};
use serde_json::{Value, json};

pub(crate) fn tuner(settings: Value) -> rksmith::Result<Tuner> {
    Tuner::new(
        &serde_json::from_value::<TuneRequest>(settings).unwrap(),
        &Context::default(),
    )
}

const PARAMETERS: [&str; 5] = [
    "a=0..1@0.1",
    "b=1e-3..1e3:log",
    "n=1..8:int@8",
    "kind=x|y|z",
    "idle=-1..1",
];

/// The least is 1, next to a region where runs fail.
fn cost(task: &Task) -> Verdict {
    let [a, b, n] = ["a", "b", "n"].map(|name| task.number(name).unwrap());
    let kind = if task.values["kind"] == "z" { 1.0 } else { 1.4 };
    match a > 0.75 {
        true => Verdict::Failed("too bold".into()),
        false => Verdict::Cost(
            kind * (1.0 + 4.0 * (a - 0.7).powi(2))
                * (1.0 + 0.1 * (b / 30.0).log10().powi(2))
                * (n + 9.0 / n)
                / 6.0,
        ),
    }
}

pub(crate) fn finish(tuner: &mut Tuner, mut cost: impl FnMut(&Task) -> Verdict) -> Vec<Task> {
    let mut tasks = Vec::new();
    while let Some(task) = tuner.ask().unwrap() {
        tuner.tell(&task, cost(&task)).unwrap();
        tasks.push(task);
    }
    tasks
}

#[test]
fn a_mixed_optimum_is_found_and_an_idle_parameter_matters_least() {
    for seed in 0..3 {
        let mut tuner = tuner(json!({ "param": PARAMETERS, "budget": 60, "seed": seed })).unwrap();
        finish(&mut tuner, cost);
        let result = tuner.result().unwrap();
        assert!(
            result.best().best_cost < 1.05,
            "{:?}",
            result.best().parameters
        );
        assert_eq!(result.best().importance.last().unwrap().0, "idle");
    }
}

#[test]
fn results_may_be_told_in_any_order_but_only_once() {
    let mut tuner = tuner(json!({ "param": PARAMETERS, "budget": 64 })).unwrap();
    let mut out: Vec<Task> = Vec::new();
    loop {
        while out.len() < 8
            && let Some(task) = tuner.ask().unwrap()
        {
            assert!(out.iter().all(|other| other.values != task.values));
            out.push(task);
        }
        let Some(task) = (!out.is_empty()).then(|| out.remove(out.len() / 2)) else {
            break;
        };
        tuner.tell(&task, cost(&task)).unwrap();
        assert_refused(tuner.tell(&task, cost(&task)), "told already");
    }
    let result = tuner.result().unwrap();
    assert!(
        result.best().trials == 64 && result.best().best_cost < 1.15,
        "{}",
        result.best().best_cost
    );
}

#[test]
fn a_lucky_run_does_not_win_when_costs_are_noisy() {
    let mut tuner =
        tuner(json!({ "param": ["kind=start|lucky|good|bad"], "budget": 40, "noisy": true }))
            .unwrap();
    let mut is_lucky = true;
    finish(&mut tuner, |task| {
        let noise = 1.0 + 0.01 * (task.trial % 4) as f64;
        Verdict::Cost(match task.values["kind"].as_str() {
            "lucky" if std::mem::take(&mut is_lucky) => 1.0,
            "good" => 5.0 * noise,
            _ => 10.0 * noise,
        })
    });
    let result = tuner.result().unwrap();
    let [least, most] = result.best().gain_spread.unwrap();
    assert!(
        result.best().parameters["kind"] == "good" && 1.9 < least && least < most && most < 2.1
    );
}

#[test]
fn costs_of_any_sign_are_minimised() {
    for offset in [-5.0, 0.0, 1e6] {
        let mut tuner = tuner(json!({ "param": ["x=-3..3", "y=-3..3"], "budget": 40 })).unwrap();
        let bowl = |task: &Task| {
            (task.number("x").unwrap() - 1.0).powi(2) + (task.number("y").unwrap() + 2.0).powi(2)
        };
        finish(&mut tuner, |task| Verdict::Cost(offset + bowl(task)));
        let excess = tuner.result().unwrap().best().best_cost - offset;
        assert!(excess < 0.02, "{offset}: {excess}");
    }
}

#[test]
fn a_journal_cut_anywhere_resumes_with_the_same_runs() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    let settings = json!({
        "param": PARAMETERS, "case": ["size=1", "size=2"], "check_case": "size=3", "noisy": true, "budget": 16, "journal": path,
    });
    let runs = || {
        Vec::from_iter(
            finish(&mut tuner(settings.clone()).unwrap(), cost)
                .into_iter()
                .map(|task| task.values),
        )
    };
    let whole = runs();
    let journal = std::fs::read(&path).unwrap();
    for length in (0..=journal.len()).rev().step_by(journal.len() / 9) {
        std::fs::write(&path, &journal[..length]).unwrap();
        let kept = journal[..length]
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count()
            .saturating_sub(1);
        assert_eq!(runs(), whole[kept..]);
    }
    let damaged = String::from_utf8(journal)
        .unwrap()
        .replace("\"kind\":\"x\"", "\"kind\":\"q\"");
    std::fs::write(&path, damaged).unwrap();
    assert_refused(tuner(settings), "damaged");
}

/// Whatever is read prints as a text that reads back as the same.
fn round_trip<T: std::str::FromStr + ToString + PartialEq + std::fmt::Debug>(text: &str) {
    if let Ok(read) = text.parse::<T>() {
        assert_eq!(read.to_string().parse::<T>().ok(), Some(read), "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn settings_read_back_as_they_print(text in r"x=(-?[0-9]{1,2}(e-?9)?|\.\.|:log|:int|@|\||%|,y=| |a){1,7}") {
        round_trip::<Parameter>(&text);
        round_trip::<Case>(&text);
        round_trip::<Keep>(&text);
    }

    #[test]
    fn a_time_budget_reads_back_as_it_prints(text in r"(-?[0-9]{1,2}(e-?9)?|\.|min|[smhdxé ]){1,4}") {
        round_trip::<TimeBudget>(&text);
    }

    #[test]
    fn no_formula_panics(text in r"(a|n|kind|x|é|0\.5|1e999| and | or |[-+*/^()<>=!|:, ]){1,12}") {
        for key in ["constraint", "condition", "preset"] {
            if let Err(error) = tuner(json!({ "param": PARAMETERS, key: text })) {
                prop_assert!(error.is_bad_input(), "{error}");
            }
        }
    }
}
