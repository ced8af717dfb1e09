//! What the search knows of solvers: constraints, conditions, presets, courses and budgets of time.

use crate::common::assert_refused;
use crate::tuner::{finish, tuner};
use rksmith::tune::{Observation, Task, Verdict};
use serde_json::{Value, json};

const BLOCK: [&str; 2] = ["x=1..256:log:int@8", "y=1..256:log:int@8"];

/// The least is 1, at 64 and 16, which lies on the limit.
fn block(task: &Task) -> Verdict {
    let [x, y] = ["x", "y"].map(|name| task.number(name).unwrap());
    match x * y > 1024.0 {
        true => Verdict::Failed("block too large".into()),
        false => Verdict::Cost(1024.0 / (x * y) + (x - 64.0).abs() / 200.0),
    }
}

#[test]
fn a_hidden_limit_is_learnt_and_a_constraint_is_never_broken() {
    for (constraint, most) in [(json!(false), 10), (json!("x*y<=1024"), 0)] {
        for seed in 0..5 {
            let mut tuner = tuner(
                json!({ "param": BLOCK, "constraint": constraint, "budget": 40, "seed": seed }),
            )
            .unwrap();
            finish(&mut tuner, block);
            let result = tuner.result().unwrap();
            let best = result.best();
            assert!(
                best.failed <= most && best.best_cost < 1.1 && best.rejected == 0,
                "{best:?}"
            );
        }
    }
}

const SOLVERS: [&str; 4] = [
    "solver=mg|ilu|jacobi",
    "sweeps=1..8:int",
    "omega=0.5..2",
    "fill=0..8:int@0",
];

/// The least is 1, with ilu. That starts worse than mg, whose own least is 2.
fn two_basins(task: &Task) -> Verdict {
    let [sweeps, omega, fill] = ["sweeps", "omega", "fill"].map(|name| task.number(name).unwrap());
    Verdict::Cost(match task.values["solver"].as_str() {
        "mg" => 2.0 + (sweeps - 2.0).powi(2) / 4.0 + (omega - 1.2).powi(2),
        "ilu" => 1.0 + (fill - 4.0).powi(2) / 4.0,
        _ => 6.0,
    })
}

#[test]
fn the_better_basin_is_found_and_sooner_with_conditions() {
    let conditions = json!(["sweeps,omega: solver=mg", "fill: solver=ilu"]);
    for (condition, budget) in [(json!(false), 50), (conditions, 25)] {
        for seed in 0..5 {
            let mut tuner = tuner(
                json!({ "param": SOLVERS, "condition": condition, "budget": budget, "seed": seed }),
            )
            .unwrap();
            let tasks = finish(&mut tuner, two_basins);
            assert_eq!(
                tuner.result().unwrap().best().best_cost,
                1.0,
                "{seed}, {budget}"
            );
            let is_idle =
                |task: &Task| task.values["solver"] != "ilu" && task.values["fill"] != "0";
            assert!(condition == false || !tasks.iter().any(is_idle));
        }
    }
}

#[test]
fn a_region_is_not_dropped_before_its_own_numbers_have_varied() {
    // The other choices are nearly as good as the start, and ilu is far worse until it has some fill.
    let settings = json!({
        "param": ["solver=mg|ilu", "fill=0..30:int@0", "a=p|q|r", "b=s|t|u", "x=0..1"],
        "condition": ["fill: solver=ilu", "a,b,x: solver=mg"],
        "budget": 30,
    });
    let mut tuner = tuner(settings).unwrap();
    finish(&mut tuner, |task| {
        let [fill, x] = ["fill", "x"].map(|name| task.number(name).unwrap());
        Verdict::Cost(if task.values["solver"] == "mg" {
            2.0 + 0.1 * x
        } else {
            10.0 / (1.0 + fill) + 0.05 * fill
        })
    });
    assert_eq!(tuner.result().unwrap().best().parameters["solver"], "ilu");
}

#[test]
fn every_choice_is_tried_and_what_never_varied_has_no_importance() {
    let settings = json!({
        "param": ["a=p|q|r|s", "b=t|u|v", "c=w|z", "x=0..1", "never=0..1"],
        "condition": ["c: a=s", "never: x>1"],
        "budget": 14,
    });
    let mut search = tuner(settings).unwrap();
    let tasks = finish(&mut search, |task| {
        Verdict::Cost(1.0 + task.number("x").unwrap() + f64::from(task.values["a"] != "p"))
    });
    for choice in "pqrstuvwz".chars() {
        assert!(
            tasks
                .iter()
                .any(|task| task.values.values().any(|own| *own == choice.to_string())),
            "{choice}"
        );
    }
    assert_eq!(
        search.result().unwrap().best().importance.last().unwrap(),
        &("never".to_owned(), 0.0)
    );

    let mut search = tuner(json!({ "param": "a=p|q|r", "budget": 1 })).unwrap();
    finish(&mut search, |_| Verdict::Cost(1.0));
    assert!(
        json!(search.result().unwrap())["notes"]
            .to_string()
            .contains("no trial had a=q, a=r")
    );
}

#[test]
fn presets_and_the_best_of_another_journal_come_first() {
    let folder = tempfile::tempdir().unwrap();
    let journal = folder.path().join("journal");
    let presets = ["fewer: sweeps=2", "SOLVER=ILU, fill=4"];
    let mut first =
        tuner(json!({ "param": SOLVERS, "preset": presets, "budget": 3, "journal": journal }))
            .unwrap();
    let tasks = finish(&mut first, two_basins);
    assert_eq!(
        ["solver", "fill", "sweeps"].map(|name| tasks[2].values[name].as_str()),
        ["ilu", "4", "2"]
    );

    let narrower = [SOLVERS[0], "sweeps=3..8:int", SOLVERS[2], SOLVERS[3]];
    let mut second =
        tuner(json!({ "param": narrower, "start_from": journal, "budget": 2 })).unwrap();
    finish(&mut second, two_basins);
    let result = second.result().unwrap();
    assert!(
        result.best().best_cost == 1.0
            && json!(result)["notes"]
                .to_string()
                .contains("no place for sweeps=2")
    );
    assert_refused(
        tuner(json!({ "param": BLOCK, "start_from": journal })),
        "no finished trial whose values fit",
    );
}

#[test]
fn rules_that_cannot_hold_are_refused() {
    let faults = [
        (
            json!({ "constraint": "x*y<=10" }),
            "the start breaks the constraint",
        ),
        (
            json!({ "constraint": "x*z<=10" }),
            "in the constraint `x*z<=10`, `z` is not a parameter",
        ),
        (json!({ "condition": "x>2" }), "a colon must come first"),
        (json!({ "condition": ["x: y>2", "y: x>2"] }), "circle"),
        (json!({ "preset": "x=300" }), "300 is not a value of x="),
        (json!({ "preset": "z=3" }), "`z` is not a parameter"),
        (
            json!({ "preset": "x=200", "constraint": "x<99" }),
            "a constraint is broken",
        ),
    ];
    for (mut settings, cause) in faults {
        settings["param"] = json!(BLOCK);
        assert_refused(tuner(settings), cause);
    }
}

#[derive(Debug)]
struct Iterated {
    best: f64,
    trials: usize,
    spent: f64,
    /// What each run that was half as slow again as the best before it spent, as a share of that one's cost.
    of_losers: Vec<f64>,
}

/// Tunes a solver of a hundred iterations.
fn iterated(mut settings: Value, tells_course: bool) -> Iterated {
    settings["param"] = json!(["x=0..1@0.1", "y=0..1@0.9"]);
    let mut tuner = tuner(settings).unwrap();
    let (mut spent, mut best, mut of_losers) = (0.0, f64::INFINITY, Vec::new());
    while let Some(task) = tuner.ask().unwrap() {
        let [x, y] = ["x", "y"].map(|name| task.number(name).unwrap());
        let cost = 1.0 + 9.0 * ((x - 0.7).abs() + (y - 0.3).abs());
        let whole = Vec::from_iter(
            (0..=100)
                .map(|k| f64::from(k) / 100.0)
                .map(|share| [share * cost, share.sqrt()]),
        );
        let is_over = |&k: &usize| {
            task.is_behind(&whole[..=k]) || task.limit.is_some_and(|limit| whole[k][0] > limit)
        };
        let last = (0..100).find(is_over).unwrap_or(100);
        spent += whole[last][0];
        of_losers.extend((cost > 1.5 * best).then_some(whole[last][0] / best));
        best = best.min(cost);
        let run = Observation::from(if last == 100 {
            Verdict::Cost(cost)
        } else {
            Verdict::Estimate(cost)
        });
        tuner
            .tell(
                &task,
                if tells_course {
                    run.with_course(&whole[..=last])
                } else {
                    run
                },
            )
            .unwrap();
    }
    let result = tuner.result().unwrap();
    Iterated {
        best: result.best().best_cost,
        trials: result.best().trials,
        spent,
        of_losers,
    }
}

#[test]
fn runs_that_fall_behind_end_early_and_time_bounds_the_search() {
    let [raced, plain] = [true, false].map(|tells| iterated(json!({ "budget": 50 }), tells));
    let mean = |shares: &[f64]| shares.iter().sum::<f64>() / shares.len() as f64;
    assert!(
        raced.best < 1.3 && raced.spent < plain.spent,
        "{raced:?}, {plain:?}"
    );
    assert!(
        mean(&raced.of_losers) < 0.25 && mean(&plain.of_losers) > 1.0,
        "{raced:?}, {plain:?}"
    );

    // The start costs 11.8, and the last trial may overrun.
    let Iterated { trials, spent, .. } = iterated(json!({ "time_budget": "12x" }), true);
    assert!(
        trials > 50 && (12.0..12.3).contains(&(spent / 11.8)),
        "{trials}, {spent}"
    );
    assert_eq!(
        iterated(json!({ "time_budget": "1h", "budget": 9 }), true).trials,
        9
    );
}

#[test]
fn only_leaders_that_the_noise_cannot_tell_apart_are_repeated_more_than_once() {
    let runs_of_each = |gap: f64| {
        let mut tuner =
            tuner(json!({ "param": "kind=start|best|second", "budget": 40, "noisy": true }))
                .unwrap();
        let tasks = finish(&mut tuner, |task| {
            let cost = match task.values["kind"].as_str() {
                "start" => 3.0,
                "best" => 1.0,
                _ => 1.0 + gap,
            };
            Verdict::Cost(cost * (1.0 + 0.02 * (task.trial % 2) as f64))
        });
        ["start", "best", "second"].map(|kind| {
            tasks
                .iter()
                .filter(|task| task.values["kind"] == kind)
                .count()
        })
    };
    assert_eq!(runs_of_each(0.5), [2, 2, 1]);
    assert_eq!(runs_of_each(0.001), [2, 4, 4]);
}
