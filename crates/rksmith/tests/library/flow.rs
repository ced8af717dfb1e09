//! The Euler solver. That the free stream has no residual is tested beside the solver, where residuals can be seen.

use crate::additive::five_stages;
use crate::common::*;
use rksmith::design::{Objective, design_table};
use rksmith::flow::{
    self, Airfoil, CoarseDissipation, Coefficients, Condition, FlowOptions, FlowRun, Kernel, Mesh,
    MeshOptions, Outcome, Topology,
};
use rksmith::problem::{CflDefinition, CycleKind, Dissipation, EulerCell};
use rksmith::scheme::{Placement, ResidualSmoothing, SmoothingKind, TableAxes};
use rksmith::{Monitor, Progress, Scheme, Silent};
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) fn naca(digits: &str, cells: [usize; 2], topology: Topology) -> Mesh {
    Mesh::generate(
        &Airfoil::naca(digits).unwrap(),
        &with(MeshOptions::default(), |o| {
            (o.cells, o.topology) = (cells, topology)
        }),
    )
    .unwrap()
}

pub(crate) fn fly<'a>(
    coefficients: impl Into<Coefficients<'a>>,
    mesh: &'a Mesh,
    mach: f64,
    aoa: f64,
    change: impl FnOnce(&mut FlowOptions),
) -> FlowRun {
    flow::run(
        coefficients,
        mesh,
        Condition::new(mach, aoa).unwrap(),
        &with(FlowOptions::default(), change),
        &Silent,
    )
    .unwrap()
}

/// The settings of Hosseini and Alonso.
pub(crate) fn as_in_the_paper(options: &mut FlowOptions) {
    (options.coarse_dissipation, options.safeguard) = (CoarseDissipation::Jst, false);
}

fn smoothed(kind: SmoothingKind, epsilon: f64, cfl: f64) -> Scheme {
    named("martinelli-jameson")
        .with_cfl(cfl)
        .unwrap()
        .with_residual_smoothing(ResidualSmoothing::new(kind, Placement::Stage, epsilon).ok())
}

#[test]
fn the_papers_case_converges_within_its_work() {
    let mesh = naca("0012", [160, 32], Topology::C);
    for (mach, orders) in [(0.5, 11.0), (0.8, 10.0)] {
        let run = fly(&named("martinelli-jameson"), &mesh, mach, 2.25, |o| {
            as_in_the_paper(o);
            (o.cycles, o.orders) = (150, 30.0);
        });
        assert!(
            run.levels == 5 && run.orders >= orders && run.work_units <= 3200.0,
            "{} {}",
            run.orders,
            run.work_units
        );
    }
}

#[test]
fn a_symmetric_case_has_no_lift() {
    for topology in [Topology::C, Topology::O] {
        let run = fly(
            &named("martinelli-jameson"),
            &naca("0012", [80, 16], topology),
            0.8,
            0.0,
            |o| o.orders = 11.0,
        );
        assert!(
            run.converged && run.cl.unwrap().abs() < 1e-10 && run.cm.unwrap().abs() < 1e-10,
            "{run:?}"
        );
    }
}

#[test]
fn the_answer_depends_on_neither_scheme_nor_cycle() {
    let (mesh, plain) = (
        naca("2412", [80, 16], Topology::C),
        named("martinelli-jameson"),
    );
    let forces = |scheme: &Scheme, change: fn(&mut FlowOptions)| {
        let run = fly(scheme, &mesh, 0.7, 1.0, |o| {
            (o.orders, o.cycles) = (11.5, 20_000);
            change(o);
        });
        assert!(run.converged, "{scheme:?}: {run:?}");
        [run.cl, run.cd, run.cm].map(Option::unwrap)
    };
    let mixed = plain
        .clone()
        .with_post(&named("jameson-4"))
        .with_coarse(&named("rk4").with_cfl(2.0).unwrap());
    let others = [
        forces(&named("rk4").with_cfl(2.5).unwrap(), |_| {}),
        forces(&mixed, |o| o.cycle.kind = CycleKind::F),
        forces(&smoothed(SmoothingKind::CirsUnscaled, 0.6, 6.5), |_| {}),
        forces(&smoothed(SmoothingKind::Cirs, 0.1, 2.5), as_in_the_paper),
        forces(&smoothed(SmoothingKind::Cers, 0.15, 4.2), |o| {
            o.cycle.kind = CycleKind::V
        }),
        forces(&plain.with_cfl(3.0).unwrap(), |o| {
            (o.levels, o.cfl_definition) = (Some(1), CflDefinition::Eigenvalue)
        }),
    ];
    let reference = forces(&plain, |_| {});
    others
        .iter()
        .flat_map(|other| other.iter().zip(reference))
        .for_each(|(&other, reference)| assert_near(other, reference, 1e-8));
}

#[test]
fn the_fused_kernel_equals_the_plain_one_on_any_thread_count() {
    let cases = [
        (
            naca("4412", [176, 48], Topology::C),
            Dissipation::Matrix,
            CoarseDissipation::Jst,
            named("jameson-4"),
        ),
        (
            naca("0012", [700, 18], Topology::O),
            Dissipation::Scalar,
            CoarseDissipation::FirstOrder,
            smoothed(SmoothingKind::CirsUnscaled, 0.3, 4.0),
        ),
    ];
    for (mesh, dissipation, coarse, scheme) in cases {
        let history = |kernel: Kernel, threads: usize| {
            let settings = |o: &mut FlowOptions| {
                (
                    o.kernel,
                    o.dissipation,
                    o.coarse_dissipation,
                    o.cycles,
                    o.vortex,
                ) = (kernel, dissipation, coarse, 12, true)
            };
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| fly(&scheme, &mesh, 0.75, 1.0, settings).history)
        };
        let fused = history(Kernel::Fused, 1);
        assert_eq!((fused.len(), &fused), (13, &history(Kernel::Fused, 3)));
        fused
            .iter()
            .zip(history(Kernel::Plain, 1))
            .for_each(|(fused, plain)| assert_near(fused / plain, 1.0, 1e-8));
    }
}

#[test]
fn subsonic_drag_falls_at_second_order() {
    let drag = |n: usize| {
        fly(
            &named("martinelli-jameson"),
            &naca("0012", [n, n], Topology::O),
            0.5,
            0.0,
            |_| {},
        )
        .cd
        .unwrap()
    };
    let [coarse, medium, fine] = [32, 64, 128].map(drag);
    assert!(
        coarse > 3.5 * medium.abs() && medium.abs() > 3.5 * fine.abs(),
        "{coarse} {medium} {fine}"
    );
}

#[test]
fn the_vortex_makes_up_for_a_near_far_field_and_matrix_dissipation_lowers_drag() {
    let run = |farfield: f64, change: fn(&mut FlowOptions)| {
        let shape = with(MeshOptions::default(), |o| {
            (o.cells, o.topology, o.farfield) = ([96, 64], Topology::O, farfield)
        });
        fly(
            &named("martinelli-jameson"),
            &Mesh::generate(&Airfoil::naca("0012").unwrap(), &shape).unwrap(),
            0.5,
            3.0,
            change,
        )
    };
    let spread = |change: fn(&mut FlowOptions)| {
        (run(5.0, change).cl.unwrap() - run(40.0, change).cl.unwrap()).abs()
    };
    assert!(spread(|o| o.vortex = true) < 0.2 * spread(|_| {}));
    let coarse = naca("0012", [80, 16], Topology::C);
    let [scalar, matrix] = [Dissipation::Scalar, Dissipation::Matrix].map(|kind| {
        fly(&named("martinelli-jameson"), &coarse, 0.4, 0.0, |o| {
            o.dissipation = kind
        })
        .cd
        .unwrap()
    });
    assert!(0.0 < matrix && matrix < 0.7 * scalar, "{matrix} {scalar}");
}

#[test]
fn an_adaptive_table_gives_the_same_answer() {
    let axes = TableAxes::new(&[0.2, 1.0], &[0.0, 90.0], &[1.0, 8.0]).unwrap();
    let cell = with(EulerCell::default(), |cell| {
        cell.cfl_definition = CflDefinition::Sum
    });
    let table = design_table(
        &cell,
        &axes,
        &five_stages(Objective::Hybrid),
        &[],
        |_| Ok(()),
        &Silent,
    )
    .unwrap()
    .table;
    let (mesh, single) = (
        naca("0012", [80, 16], Topology::C),
        named("martinelli-jameson"),
    );
    let [adaptive, single] = [Coefficients::from(&table), (&single).into()]
        .map(|coefficients| fly(coefficients, &mesh, 0.5, 2.0, |o| o.orders = 10.0));
    assert!(adaptive.converged && adaptive.history[5] != single.history[5]);
    assert_near(adaptive.cl.unwrap(), single.cl.unwrap(), 1e-7);
}

#[test]
fn divergence_stops_at_once_with_its_place_and_a_retry_is_reported() {
    let (mesh, reckless) = (
        naca("0012", [80, 16], Topology::C),
        named("martinelli-jameson").with_cfl(6.0).unwrap(),
    );
    let run = fly(&reckless, &mesh, 0.8, 2.0, as_in_the_paper);
    let place = run.divergence.unwrap();
    assert!(
        run.outcome == Outcome::Diverged
            && place.cycle == run.cycles + 1
            && place.cycle < 5
            && place.cell[0] <= 80 >> (place.level - 1)
    );
    assert!(
        run.solution.is_none()
            && run.cl.is_none()
            && run.history.iter().all(|residual| residual.is_finite())
    );
    let run = fly(&reckless, &mesh, 0.8, 2.0, |_| {});
    assert!(
        run.converged && run.cfl_factor < 0.7 && run.notes[0].contains("retried at 80%"),
        "{:?}",
        run.notes
    );
}

#[test]
fn an_interrupt_keeps_the_history() {
    struct AfterFive(AtomicBool);
    impl Monitor for AfterFive {
        fn report(&self, progress: &Progress<'_>) {
            self.0.store(progress.done == 5, Ordering::Relaxed);
        }
        fn cancelled(&self) -> bool {
            self.0.load(Ordering::Relaxed)
        }
    }
    let (scheme, mesh) = (
        named("martinelli-jameson"),
        naca("0012", [80, 16], Topology::O),
    );
    let run = flow::run(
        &scheme,
        &mesh,
        Condition::new(0.5, 1.0).unwrap(),
        &FlowOptions::default(),
        &AfterFive(false.into()),
    )
    .unwrap();
    assert_eq!(
        (run.outcome, run.history.len(), run.solution.is_some()),
        (Outcome::Interrupted, 6, true)
    );
}

#[test]
fn impossible_settings_are_refused() {
    let (mesh, condition) = (
        naca("0012", [80, 16], Topology::C),
        Condition::new(0.5, 0.0).unwrap(),
    );
    let attempt = |scheme: &Scheme, change: fn(&mut FlowOptions)| {
        flow::run(
            scheme,
            &mesh,
            condition,
            &with(FlowOptions::default(), change),
            &Silent,
        )
    };
    assert_refused(
        attempt(&named("rk4"), |o| o.levels = Some(5)),
        "at most 4 levels",
    );
    assert_refused(
        attempt(&smoothed(SmoothingKind::Uers, 0.3, 2.0), |_| {}),
        "centrally",
    );
    assert_refused(Condition::new(0.0, 0.0), "Mach number");
    assert_refused(
        Mesh::generate(
            &Airfoil::naca("0012").unwrap(),
            &with(MeshOptions::default(), |o| o.cells = [1 << 20, 1 << 20]),
        ),
        "limit",
    );
}

fn converges_with_defaults(cells: [usize; 2]) {
    let mesh = naca("0012", cells, Topology::C);
    for mach in [0.3, 0.5, 0.8, 0.85] {
        let run = fly(&named("martinelli-jameson"), &mesh, mach, 1.25, |_| {});
        assert!(
            run.converged && run.orders >= 8.0 && run.cfl_factor == 1.0,
            "{cells:?} at Mach {mach}: {:?}",
            run.notes
        );
    }
}

#[test]
fn defaults_converge_on_small_meshes() {
    [[80, 16], [160, 32]]
        .into_iter()
        .for_each(converges_with_defaults);
}

#[test]
#[ignore = "large meshes"]
fn defaults_converge_on_large_meshes() {
    [[320, 64], [640, 128]]
        .into_iter()
        .for_each(converges_with_defaults);
}

#[test]
#[ignore = "large meshes"]
fn forces_agree_with_vassberg_and_jameson() {
    let shape = with(MeshOptions::default(), |o| {
        (o.cells, o.topology, o.farfield) = ([256, 256], Topology::O, 150.0)
    });
    let mesh = Mesh::generate(&Airfoil::naca("naca0012").unwrap(), &shape).unwrap();
    // At Mach 0.5 the lift is theirs. At Mach 0.8 this mesh is 1% above their grid-converged range of 0.348 to 0.356, and
    // the drag 0.5% above 0.0225 to 0.0227; both are pinned as measured.
    for (mach, lift, drag) in [(0.5, 0.17983, -0.000022), (0.8, 0.35963, 0.022816)] {
        let run = fly(&named("martinelli-jameson"), &mesh, mach, 1.25, |_| {});
        assert!(run.converged);
        assert_near(run.cl.unwrap(), lift, 1e-5);
        assert_near(run.cd.unwrap(), drag, 1e-6);
    }
}
