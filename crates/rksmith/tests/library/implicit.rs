//! RK/implicit schemes in the analysis, the linear solver and design. The reference smoothing factors are tested beside the
//! analysis, which can be sampled there as the reference was.

use crate::common::*;
use crate::measured::measure;
use rksmith::design::{DesignOptions, Objective, design_worst_case};
use rksmith::fourier::cycle_factor_on_grid;
use rksmith::problem::{CflDefinition, Cycle, EulerCell, Model, ModelParameters};
use rksmith::scheme::{Implicit, ImplicitKind};
use rksmith::{Complex64, Problem, Scheme, Silent, Smoother};

/// Three stages as a user would pick them by hand.
pub(crate) fn hand_picked(kind: ImplicitKind, sweeps: usize) -> Scheme {
    let implicit = with(Implicit::new(kind), |implicit| implicit.sweeps = sweeps);
    let stages = Scheme::additive(&[0.15, 0.4, 1.0], &[1.0, 0.5, 0.5], 1000.0).unwrap();
    stages.with_implicit(Some(implicit)).unwrap()
}

fn cell(place: [f64; 3]) -> Problem {
    with(EulerCell::default().at(place), |cell| {
        cell.cfl_definition = CflDefinition::Sum
    })
    .into()
}

#[test]
fn the_solver_measures_the_predicted_factor() {
    let cases = [
        (Model::K3, 1, 0.0),
        (Model::U2, 2, 30.0),
        (Model::Jst, 2, 60.0),
        (Model::U1, 2, 135.0),
    ];
    let mut misses = Misses::default();
    for (model, dim, angle) in cases {
        let parameters = with(ModelParameters::default(), |p| {
            (p.dim, p.angle) = (dim, angle)
        });
        let problem = model.with(&parameters).unwrap().with_cells(32).unwrap();
        for (kind, sweeps) in [
            (ImplicitKind::Point, 1),
            (ImplicitKind::Line, 1),
            (ImplicitKind::Point, 2),
        ] {
            let smoother: Smoother = hand_picked(kind, sweeps).with_cfl(20.0).unwrap().into();
            let predicted = cycle_factor_on_grid(&smoother, &problem, &Cycle::default()).unwrap();
            let measured = measure(&smoother, &problem, &Cycle::default(), |_| {});
            misses.near(
                measured.rate,
                predicted,
                0.02 * predicted,
                format!("{model} by {sweeps} {kind}"),
            );
            misses.check(
                measured.cost > measured.work_units,
                format!("{model}: sweeps cost nothing"),
            );
        }
    }
    misses.assert_none();
}

#[test]
fn a_design_smooths_its_worst_cell_better_than_the_hand_picked_scheme() {
    let cells = [
        [0.3, 0.0, 1.0],
        [0.3, 0.0, 100.0],
        [0.8, 0.0, 1.0],
        [0.8, 0.0, 100.0],
    ]
    .map(cell);
    let mut options = DesignOptions::new(3, Objective::Smoothing);
    options.implicit = Some(Implicit::new(ImplicitKind::Line));
    let design = design_worst_case(&cells, &options, &Silent).unwrap();
    let worst = |scheme: &Scheme| {
        cells
            .iter()
            .map(|cell| metrics(scheme, cell).smoothing_factor.unwrap())
            .fold(0.0, f64::max)
    };
    assert_near(design.objective.value, worst(&design.scheme), 1e-6);
    assert!(
        worst(&design.scheme) < 0.9 * worst(&hand_picked(ImplicitKind::Line, 1)),
        "{design:?}"
    );
}

#[test]
fn a_spectrum_has_no_jacobian_to_sweep() {
    let problem = spectrum([Complex64::new(-1.0, 0.5)]);
    assert_refused(
        rksmith::fourier::analyze(&named("rk-implicit"), &problem, &Cycle::default()),
        "implicit",
    );
}
