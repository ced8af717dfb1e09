//! RK/implicit schemes and local preconditioners in the flow solver.

use crate::common::*;
use crate::flow::{fly, naca};
use crate::implicit::hand_picked;
use crate::samples::sample;
use rksmith::Scheme;
use rksmith::flow::{FlowOptions, FlowRun, Mesh, MeshOptions, Outcome, Topology};
use rksmith::problem::{Dissipation, Preconditioner};
use rksmith::scheme::{Implicit, ImplicitKind};

const DEFAULT: &str = "tuned-euler";
const DESIGN: &str = "rk-implicit-line";

/// A run at 1.25 degrees with the settings that suit the scheme, and then a change.
fn suited(
    scheme: &Scheme,
    mesh: &Mesh,
    mach: f64,
    change: impl FnOnce(&mut FlowOptions),
) -> FlowRun {
    fly(scheme, mesh, mach, 1.25, |options| {
        *options = FlowOptions::for_scheme(scheme);
        change(options);
    })
}

/// Checks that the default scheme, which on a grid from a file is the design, reaches eight orders in time, with no retry.
fn check_default(misses: &mut Misses, name: &str, mesh: &Mesh, mach: f64, cycles: usize) {
    let scheme = named(if name.starts_with("grids/") {
        DESIGN
    } else {
        DEFAULT
    });
    let run = suited(&scheme, mesh, mach, |options| options.cycles = cycles);
    let what = format!(
        "{name} at Mach {mach}: {:.1} orders in {} cycles {:?}",
        run.orders, run.cycles, run.notes
    );
    misses.check(run.converged && run.attempts == 1, what);
}

#[test]
fn mixing_leaves_a_fast_run_alone_and_the_answer_of_a_slow_one_as_it_is() {
    let mesh = naca("0012", [80, 16], Topology::C);
    let scheme = named(DESIGN);
    let run = |mach: f64, safeguard: bool| {
        fly(&scheme, &mesh, mach, 1.25, |o| {
            *o = FlowOptions::for_scheme(&scheme);
            (o.safeguard, o.orders) = (safeguard, 9.0);
        })
    };
    assert_eq!(run(0.5, true).mixed_cycles, 0);
    let [mixed, plain] = [true, false].map(|safeguard| run(0.01, safeguard));
    assert!(mixed.converged && plain.converged && plain.mixed_cycles == 0);
    assert!(
        mixed.cost < 0.8 * plain.cost,
        "{} {}",
        mixed.cost,
        plain.cost
    );
    assert_near(mixed.cl.unwrap(), plain.cl.unwrap(), 1e-5);
}

#[test]
fn the_default_needs_few_cycles_at_any_mach_number() {
    let mesh = naca("0012", [160, 32], Topology::C);
    let mut misses = Misses::default();
    for mach in [
        0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.85, 0.9, 0.95, 1.0, 1.1, 1.2, 1.5, 1.8, 2.0,
    ] {
        check_default(
            &mut misses,
            "160x32",
            &mesh,
            mach,
            if [0.5, 0.8].contains(&mach) { 25 } else { 45 },
        );
    }
    misses.assert_none();
}

#[test]
fn the_default_costs_less_than_the_design_that_it_was_tuned_from() {
    let mut misses = Misses::default();
    for (section, mach) in [("0012", 0.3), ("2415", 0.7), ("0009", 0.85), ("1410", 1.2)] {
        let mesh = naca(section, [160, 32], Topology::C);
        let [tuned, design] =
            [DEFAULT, DESIGN].map(|name| suited(&named(name), &mesh, mach, |_| {}).cost);
        misses.check(
            1.25 * tuned < design,
            format!("{section}: {tuned} against {design}"),
        );
    }
    misses.assert_none();
}

#[test]
#[ignore = "large meshes"]
fn the_default_needs_few_cycles_on_a_fine_mesh() {
    let mesh = naca("0012", [1280, 256], Topology::C);
    let mut misses = Misses::default();
    for mach in [0.5, 0.8] {
        check_default(&mut misses, "1280x256", &mesh, mach, 40);
    }
    misses.assert_none();
}

#[test]
#[ignore = "needs the samples"]
fn the_default_converges_on_every_sample_section_and_both_viscous_grids() {
    let mut misses = Misses::default();
    let mut sections = 0;
    for entry in std::fs::read_dir(sample("airfoils")).unwrap() {
        let path = entry.unwrap().path();
        let Ok(airfoil) = rksmith::io::read_airfoil(&path) else {
            continue;
        };
        let mesh = Mesh::generate(&airfoil.value, &MeshOptions::default()).unwrap();
        sections += 1;
        for mach in [0.5, 0.75] {
            check_default(&mut misses, &path.to_string_lossy(), &mesh, mach, 100);
        }
    }
    for name in ["grids/n0012_113-33.p2dfmt", "grids/n0012_225-65.p2dfmt"] {
        let mesh = rksmith::io::read_plot3d(&sample(name)).unwrap();
        for mach in [0.5, 0.8] {
            check_default(&mut misses, name, &mesh, mach, 100);
        }
    }
    assert_eq!(sections, 9);
    misses.assert_none();
}

#[test]
fn the_forces_are_those_of_the_explicit_scheme() {
    let forces = |scheme: &Scheme, mesh: &Mesh, change: fn(&mut FlowOptions)| {
        let run = suited(scheme, mesh, 0.75, |options| {
            (options.orders, options.cycles) = (11.0, 20_000);
            change(options);
        });
        assert!(run.converged, "{scheme:?}: {run:?}");
        [run.cl, run.cd, run.cm].map(Option::unwrap)
    };
    let explicit = named("martinelli-jameson");
    let schemes = [
        named(DEFAULT),
        named(DESIGN),
        named("rk-implicit"),
        hand_picked(ImplicitKind::Line, 2),
        hand_picked(ImplicitKind::Point, 3),
    ];
    // The last has an odd number of columns, and so one level.
    for (cells, topology) in [
        ([80, 16], Topology::C),
        ([64, 16], Topology::O),
        ([41, 9], Topology::O),
    ] {
        let mesh = naca("2412", cells, topology);
        let reference = forces(&explicit, &mesh, |_| {});
        for scheme in &schemes {
            let ours = forces(scheme, &mesh, |_| {});
            (0..3).for_each(|k| assert_near(ours[k], reference[k], 1e-8));
        }
    }
    let mesh = naca("2412", [80, 16], Topology::C);
    let reference = forces(&explicit, &mesh, |options| {
        options.dissipation = Dissipation::Matrix
    });
    let ours = forces(&explicit, &mesh, |options| {
        (options.dissipation, options.preconditioner) =
            (Dissipation::Matrix, Preconditioner::BlockJacobi);
    });
    (0..3).for_each(|k| assert_near(ours[k], reference[k], 1e-8));
}

#[test]
fn the_bits_do_not_depend_on_the_thread_count() {
    let cases = [
        (named(DEFAULT), [336, 64], Topology::C),
        (hand_picked(ImplicitKind::Point, 2), [300, 60], Topology::O),
    ];
    for (scheme, cells, topology) in cases {
        let mesh = naca("4412", cells, topology);
        let history = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            pool.install(|| suited(&scheme, &mesh, 0.7, |options| options.cycles = 4))
                .history
        };
        let reference = history(1);
        assert_eq!(reference.len(), 5);
        for threads in [2, 5] {
            assert_eq!(history(threads), reference, "{threads} threads");
        }
    }
}

#[test]
fn the_low_mach_preconditioner_keeps_speed_and_lift() {
    let mesh = naca("0012", [160, 32], Topology::C);
    for name in [DESIGN, "martinelli-jameson"] {
        let [slow, usual] = [0.01, 0.3].map(|mach| {
            let run = suited(&named(name), &mesh, mach, |options| {
                options.preconditioner = Preconditioner::Turkel
            });
            assert!(run.converged && run.attempts == 1, "{name}: {run:?}");
            (run.cycles, run.cl.unwrap() * (1.0 - mach * mach).sqrt())
        });
        assert!(
            slow.0 <= 2 * usual.0,
            "{name}: {} against {} cycles",
            slow.0,
            usual.0
        );
        assert_near(slow.1 / usual.1, 1.0, 0.02);
    }
}

#[test]
fn a_reckless_eta_ends_as_divergence_with_its_place() {
    let reckless = with(Implicit::new(ImplicitKind::Line), |implicit| {
        (implicit.eta, implicit.cutoff) = (0.01, [0.0; 2])
    });
    let scheme = hand_picked(ImplicitKind::Line, 1)
        .with_implicit(Some(reckless))
        .unwrap();
    let run = suited(
        &scheme,
        &naca("0012", [80, 16], Topology::C),
        0.8,
        |options| options.safeguard = false,
    );
    assert_eq!(run.outcome, Outcome::Diverged);
    assert!(
        run.cl.is_none()
            && run
                .divergence
                .unwrap()
                .position
                .iter()
                .all(|x| x.is_finite())
    );
}

#[test]
fn cost_counts_what_work_units_leave_out() {
    let mesh = naca("0012", [80, 16], Topology::C);
    let share = |name: &str| {
        let run = suited(&named(name), &mesh, 0.5, |_| {});
        run.cost / run.work_units
    };
    let plain = share("martinelli-jameson");
    assert!(share("tuned-airfoil") > 1.3 * plain && share(DESIGN) > 2.0 * plain);
}
