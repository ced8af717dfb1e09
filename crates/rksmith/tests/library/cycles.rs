//! Design for the cycle that is run.

use crate::common::*;
use crate::measured::{measure, sawtooth, unsteady};
use rksmith::design::{DesignOptions, Objective, design_worst_case};
use rksmith::fourier::cycle_factor;
use rksmith::problem::{Cycle, Model};
use rksmith::{Problem, Silent, Smoother};

#[test]
fn a_designed_scheme_beats_the_papers_on_all_levels() {
    let (problem, cycle) = (unsteady(2, 45.0, 128), sawtooth(7));
    let per_work = |smoother: Smoother| measure(&smoother, &problem, &cycle, |_| {}).rate_per_work;
    let best = designed(
        &problem.clone().into(),
        &with(DesignOptions::new(2, Objective::Cycle), |o| {
            o.cycle = cycle.clone()
        }),
    );
    assert!(best.notes[0].contains("4 of the 7 levels"));
    let ours = per_work(best.scheme.into());
    for name in ["birken-rk2", "birken-rk4", "birken-ark4", "birken-ark5"] {
        assert!(ours < per_work(named(name).into()), "{name} beats {ours}");
    }
}

#[test]
fn the_worst_case_over_angles_is_the_objective() {
    let angles = [0.0, 45.0].map(|angle| unsteady(2, angle, 64));
    let options = with(DesignOptions::new(2, Objective::Cycle), |o| {
        o.cycle = with(sawtooth(2), |c| c.coarse_solve = "direct".parse().unwrap())
    });
    let worst = |smoother: Smoother| {
        angles
            .iter()
            .map(|problem| cycle_factor(&smoother, problem, &options.cycle).unwrap())
            .fold(0.0, f64::max)
    };
    let problems = angles.clone().map(Problem::from);
    let robust = design_worst_case(&problems, &options, &Silent).unwrap();
    assert_eq!(worst(robust.scheme.into()), robust.objective.value);
    assert!(robust.objective.value < worst(designed(&problems[0], &options).scheme.into()));
}

#[test]
fn a_separate_coarse_scheme_gains_on_jst_over_first_order() {
    let cycle = with(Cycle::default(), |c| {
        (c.levels, c.coarse_model) = (3, Some(Model::CentralLax.standard()))
    });
    let options = with(DesignOptions::new(3, Objective::Cycle), |o| {
        (o.cycle, o.dissipation_stages) = (cycle.clone(), Some(vec![1, 3]))
    });
    let single = designed(&model("jst"), &options);
    let pair = designed(&model("jst"), &with(options, |o| o.coarse_stages = Some(3)));
    assert!(
        pair.scheme.coarse().unwrap().is_additive()
            && pair.objective.value <= single.objective.value + 1e-4,
        "{pair:?} {single:?}"
    );
    let measured = measure(
        &pair.scheme.into(),
        &Model::Jst.standard().with_cells(2048).unwrap(),
        &cycle,
        |_| {},
    )
    .rate;
    assert_near(measured, pair.objective.value, 5e-4);
}

#[test]
fn a_steady_problem_with_a_smoothed_coarsest_level_gets_a_useful_design() {
    let cycle = with(sawtooth(5), |c| c.post = 1);
    let best = designed(
        &model("u2"),
        &with(DesignOptions::new(3, Objective::Cycle), |o| {
            o.cycle = cycle.clone()
        }),
    );
    let rate = |smoother: Smoother| {
        measure(
            &smoother,
            &Model::U2.standard().with_cells(32).unwrap(),
            &cycle,
            |_| {},
        )
        .rate
    };
    assert!(
        best.notes[0].contains("6 levels")
            && rate(best.scheme.into()) < rate(named("van-leer-u2-3").into()).min(0.9)
    );
}
