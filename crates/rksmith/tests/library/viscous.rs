//! Laminar and turbulent flow against published values, and how fast it converges.

use rksmith::flow::{FlowRun, Outcome};
use rksmith::study::{self, Answer, Context, FlowResult, Shortfall};
use serde_json::{Value, json};

/// The flow round NACA 0012, unless the settings name another section or a grid.
pub(crate) fn flow(parts: &[Value]) -> FlowResult {
    let mut settings = serde_json::Map::new();
    for part in parts {
        settings.extend(part.as_object().unwrap().clone());
    }
    if !settings.contains_key("grid") {
        settings.entry("airfoil").or_insert("naca0012".into());
    }
    study::flow(
        &serde_json::from_value(settings.into()).unwrap(),
        &Context::default(),
    )
    .unwrap()
}

/// A run that converged at its first attempt, within so many cycles.
#[track_caller]
pub(crate) fn converged(parts: &[Value], cycles: usize) -> FlowRun {
    let run = flow(parts).runs.remove(0).flow;
    let is_prompt =
        run.converged && run.attempts == 1 && run.cfl_factor == 1.0 && run.cycles <= cycles;
    assert!(
        is_prompt,
        "{parts:?}: {} after {} cycles, {:?}",
        run.outcome, run.cycles, run.notes
    );
    run
}

#[track_caller]
fn assert_within(value: Option<f64>, expected: f64, share: f64) {
    assert!(
        (value.unwrap() / expected - 1.0).abs() < share,
        "{value:?} against {expected}"
    );
}

fn laminar() -> Value {
    json!({ "mach": 0.5, "reynolds": 5000 })
}

fn transonic() -> Value {
    json!({ "mach": 0.7, "aoa": 1.49, "reynolds": 9e6, "turbulence": "sa" })
}

/// The case of NASA's Turbulence Modeling Resource.
pub(crate) fn slow(aoa: f64) -> Value {
    json!({ "mach": 0.15, "aoa": aoa, "reynolds": 6e6, "turbulence": "sa", "temperature": 300 })
}

fn assert_symmetric_laminar_case(run: &FlowRun) {
    assert_within(run.cd, 0.05557, 0.01);

    let layer = run
        .solution
        .as_ref()
        .unwrap()
        .boundary_layer
        .as_ref()
        .unwrap();
    assert!(
        layer
            .separation
            .iter()
            .all(|x| (x.unwrap() - 0.81).abs() < 0.02),
        "{layer:?}"
    );
}

#[test]
fn laminar_flows_agree_with_swanson_and_langer() {
    assert_symmetric_laminar_case(&converged(&[laminar()], 40));
    let sharp = converged(&[laminar(), json!({ "dissipation": "matrix" })], 40);
    assert_symmetric_laminar_case(&sharp);
    assert_within(sharp.cd_friction, 0.03279, 0.01);
    assert_within(sharp.cd_pressure, 0.02279, 0.01);
    converged(&[laminar(), json!({ "aoa": 3 })], 40);
    let run = converged(&[json!({ "mach": 0.8, "aoa": 10, "reynolds": 500 })], 40);
    assert_within(run.cl, 0.436, 0.02);
    assert_within(run.cd, 0.275, 0.02);
}

#[test]
fn a_turbulent_boundary_layer_follows_the_law_of_the_wall() {
    let run = converged(&[slow(0.0)], 80);
    assert!((0.3..1.0).contains(&run.y_plus.unwrap()) && run.turbulence_orders.unwrap() >= 4.0);
    let profile = &run
        .solution
        .as_ref()
        .unwrap()
        .boundary_layer
        .as_ref()
        .unwrap()
        .profile;
    assert!(
        profile
            .iter()
            .filter(|[y, _]| (50.0..200.0).contains(y))
            .count()
            > 3
    );
    for &[y, u] in profile {
        assert!(y > 3.0 || (u / y - 1.0).abs() < 0.02, "{y} {u}");
        assert!(
            !(50.0..200.0).contains(&y) || (u - y.ln() / 0.41 - 5.0).abs() < 0.6,
            "{y} {u}"
        );
    }
}

#[test]
fn either_dissipation_converges_on_either_mesh() {
    // No published lift is at hand for this flow, so the set-ups are held to the default one.
    let lift = converged(&[transonic()], 80).cl.unwrap();
    for (dissipation, topology) in [
        ("matrix", "c"),
        ("scalar", "c"),
        ("matrix", "o"),
        ("scalar", "o"),
    ] {
        let setup = json!({ "dissipation": dissipation, "topology": topology });
        // An O-mesh of this size does not resolve the wake.
        let share = if topology == "c" { 0.01 } else { 0.035 };
        assert_within(
            converged(&[laminar(), setup.clone()], 40).cd,
            0.05557,
            share,
        );
        assert_within(converged(&[transonic(), setup], 80).cl, lift, 0.02);
    }
}

#[test]
fn converged_forces_are_final() {
    let early = converged(&[slow(10.0)], 80);
    let late = converged(&[slow(10.0), json!({ "orders": 11 })], 120);
    assert_within(early.cl, late.cl.unwrap(), 1e-4);
    assert_within(early.cd, late.cd.unwrap(), 1e-4);
}

#[test]
fn the_last_cell_on_the_wall_is_no_denser_than_at_stagnation() {
    let thick = json!({ "airfoil": "naca4421", "mach": 0.47, "aoa": 2, "reynolds": 1.4e6, "turbulence": "sa" });
    for preconditioner in ["none", "turkel"] {
        let run = converged(
            &[thick.clone(), json!({ "preconditioner": preconditioner })],
            25,
        );
        let stagnation = (1.0 + 0.2 * 0.47f64.powi(2)).powf(2.5);
        let cells = run.solution.unwrap().cells;
        assert!(cells.iter().all(|cell| cell.density < 1.01 * stagnation));
    }
}

#[test]
fn mixing_converges_a_swinging_flow_with_the_same_bits_on_any_thread_count() {
    let shocked = [
        transonic(),
        json!({ "mesh": "128x64", "mach": 0.74, "aoa": 8 }),
    ];
    let [one, two] = [1, 2].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(|| flow(&shocked)).runs.remove(0).flow
    });
    assert!(
        one.converged && one.attempts == 1 && one.cycles < 90,
        "{} {:?}",
        one.cycles,
        one.notes
    );
    assert!(one.mixed_cycles > 0 && one.notes[0].contains("swung"));
    assert_eq!(one.history, two.history);
}

#[test]
fn the_plain_kernel_and_any_thread_count_give_the_same_history() {
    for setup in [
        json!({ "scheme": "martinelli-jameson" }),
        json!({ "topology": "o" }),
    ] {
        let history = |kernel: &str, threads: usize| {
            let short = json!({ "mesh": "96x48", "cycles": 4, "kernel": kernel });
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            let run = pool
                .install(|| flow(&[transonic(), setup.clone(), short]))
                .runs
                .remove(0)
                .flow;
            [run.history, run.turbulence_history].concat()
        };
        let fused = history("fused", 1);
        assert_eq!(fused, history("fused", 2));
        // The sweeps round to single precision, which magnifies the kernels' round-off.
        let tolerance = if setup["scheme"].is_null() {
            1e-4
        } else {
            1e-8
        };
        for (plain, fused) in history("plain", 1).into_iter().zip(fused) {
            assert_within(Some(plain), fused, tolerance);
        }
    }
}

#[test]
fn every_kind_of_scheme_reaches_the_same_answer() {
    let small = json!({ "mach": 0.3, "aoa": 2, "reynolds": 1000, "mesh": "96x32", "dissipation": "matrix" });
    let reference = converged(std::slice::from_ref(&small), 40);
    let setups = [
        json!({ "scheme": "martinelli-jameson" }),
        json!({ "scheme": "martinelli-jameson", "residual_smoothing": "cirs-unscaled", "epsilon": 0.3, "cfl": 5 }),
        json!({ "preconditioner": "block-jacobi" }),
        json!({ "scheme": "rk-implicit" }),
    ];
    for setup in setups {
        assert_within(
            converged(&[small.clone(), setup], 600).cd,
            reference.cd.unwrap(),
            1e-5,
        );
    }
    assert_within(
        converged(&[small, json!({ "preconditioner": "turkel" })], 40).cd,
        reference.cd.unwrap(),
        0.01,
    );
}

#[test]
fn a_polar_gives_the_forces_of_single_runs() {
    let setup = [slow(0.0), json!({ "mesh": "96x48" })];
    let polar = flow(&[&setup[..], &[json!({ "aoa": "2..6:3" })]].concat());
    let alone = converged(&[&setup[..], &[json!({ "aoa": 6 })]].concat(), 80);
    let last = &polar.runs[2].flow;
    assert_within(last.cl, alone.cl.unwrap(), 1e-4);
    assert_ne!(last.history[1], alone.history[1]);
    assert!(
        polar
            .figures()
            .unwrap()
            .iter()
            .any(|figure| figure.name == "polar")
    );
}

#[test]
fn an_unfinished_flow_gives_no_forces_and_a_coarse_wall_a_warning() {
    let result = flow(&[
        transonic(),
        json!({ "mesh": "96x32", "wall_spacing": 1e-4, "cycles": 3, "orders": 8 }),
    ]);
    let run = &result.runs[0].flow;
    assert!(matches!(
        result.shortfall(),
        Some(Shortfall::Unconverged(_))
    ));
    assert!(run.outcome == Outcome::Unfinished && run.cl.is_none() && run.cd_friction.is_none());
    assert!(
        result.notes().iter().any(|note| note.contains("y+")),
        "{:?}",
        result.notes()
    );
    let laminar = flow(&[json!({ "mach": 0.3, "reynolds": 1e6, "mesh": "96x32", "cycles": 1 })]);
    assert!(
        laminar
            .notes()
            .iter()
            .any(|note| note.contains("will not be steady"))
    );
}

#[test]
#[ignore = "large meshes"]
fn fine_meshes_converge_as_fast_and_agree_with_published_drag() {
    let fine = json!({ "mesh": "384x128" });
    assert_symmetric_laminar_case(&converged(&[laminar(), fine.clone()], 40));
    assert_within(converged(&[slow(0.0), fine.clone()], 80).cd, 0.0082, 0.03);
    converged(&[transonic(), fine], 80);
}

#[test]
#[ignore = "hundreds of cycles"]
fn separated_flows_converge() {
    let stalling = converged(&[slow(15.0)], 80);
    assert_within(stalling.cl, 1.554, 0.01);
    let shocked = flow(&[transonic(), json!({ "mach": 0.8, "aoa": 2.26 })])
        .runs
        .remove(0)
        .flow;
    let layer = shocked
        .solution
        .as_ref()
        .unwrap()
        .boundary_layer
        .as_ref()
        .unwrap();
    assert!(
        shocked.converged && layer.separation[0].unwrap() < 0.7,
        "{:?}",
        shocked.notes
    );
}
