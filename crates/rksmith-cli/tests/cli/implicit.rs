//! RK/implicit schemes from design to export.

use crate::common::*;

const FLOW: &str = "--airfoil naca0012 --mach 0.8 --aoa 1.25";

#[test]
fn a_design_runs_in_the_flow_solver_without_a_retry() {
    let place = Place::new();
    place.text("design --model euler --mach 0.3,0.8 --aspect-ratio 1,100 --stages 3 --implicit line -o s.toml");
    assert!(place.read("s.toml").starts_with("format = 2"));
    let flow = &place.json(&format!("flow s.toml {FLOW}"))["flow"];
    assert!(
        flow["converged"] == true && flow["attempts"] == 1 && number(&flow["cycles"]) <= 25.0,
        "{flow}"
    );
}

#[test]
fn only_an_implicit_scheme_needs_the_new_format() {
    let place = Place::new();
    place.text("design --model k3 --stages 2 -o explicit.toml");
    assert!(place.read("explicit.toml").starts_with("format = 1"));
    place.text(
        "export rk-implicit --eta 0.5 --cutoff 0.7,0.2 --sweeps 2 --to json -o implicit.json",
    );
    let implicit = &place.json("analyze implicit.json --model k3")["scheme"]["implicit"];
    assert_eq!(
        implicit,
        &serde_json::json!({"kind": "point", "eta": 0.5, "cutoff": [0.7, 0.2], "sweeps": 2})
    );
}

#[test]
fn flow_without_a_scheme_runs_the_tuned_one_unless_a_flag_would_upset_it() {
    let place = Place::new();
    for (flags, name) in [
        ("", "tuned-euler"),
        ("--cycle w", "tuned-euler"),
        ("--reynolds 500", "rk-implicit-viscous"),
        ("--eta 0.3", "rk-implicit-line"),
        ("--no-safeguard", "rk-implicit-line"),
        ("--preconditioner turkel", "rk-implicit-line"),
    ] {
        let run = place.json(&format!("flow {FLOW} --mesh 48x16 --cycles 2 {flags}"));
        assert_eq!(run["name"], name, "{flags}");
    }
}

#[test]
fn what_cannot_take_an_implicit_scheme_says_so() {
    let place = Place::new();
    place.fails("analyze rk4 --model k3 --eta 0.4", 2, "--implicit");
    place.fails("analyze rk-implicit --model k3 --eta -1", 2, "eta");
    place.fails("export rk-implicit --to su2", 2, "implicit");
    place.fails(
        &format!("flow rk-implicit {FLOW} --preconditioner block-jacobi"),
        2,
        "block-jacobi",
    );
    place.fails(
        &format!("flow rk-implicit {FLOW} --eta 0.01 --no-safeguard"),
        1,
        "--eta",
    );
}

#[test]
fn tuning_counts_cost_unless_told_to_count_work() {
    let place = Place::new();
    let case = format!("rk-implicit {FLOW} --mesh 80x16");
    let flow = &place.json(&format!("flow {case}"))["flow"];
    for (flag, key) in [("", "cost"), ("--cost work", "work_units")] {
        let tuned = &place.json(&format!("tune {case} --vary eta --budget 12 {flag}"))["tune"];
        let share = number(&tuned["initial_cost"]) / number(&flow[key]);
        assert!(
            (0.85..=1.0).contains(&share)
                && number(&tuned["best_cost"]) <= number(&tuned["initial_cost"]),
            "{tuned}"
        );
    }
}

#[test]
fn the_catalogues_implicit_schemes_are_what_their_commands_make() {
    let place = Place::new();
    let entry = |name: &str| place.json(&format!("export {name} --to json"))["scheme"].clone();
    let lines = "--mach 0.25,0.7 --implicit line";
    let cases = [
        (
            entry("rk-implicit"),
            "--mach 0.1,0.6,1.3 --angle 0,45 --stages 3 --implicit point".to_string(),
        ),
        (
            entry("rk-implicit-line"),
            format!("{lines} --stages 4 --cutoff 0.6,0.25"),
        ),
        (
            entry("rk-implicit-line")["coarse"].clone(),
            format!("{lines} --stages 2 --cutoff 0.8,0.25"),
        ),
    ];
    for (listed, flags) in cases {
        let made = &place.json(&format!("design --model euler {flags}"))["scheme"];
        for pointer in ["/alpha/0", "/implicit/eta"] {
            let ratio =
                number(made.pointer(pointer).unwrap()) / number(listed.pointer(pointer).unwrap());
            // Another platform's rounding may end the search a little way off.
            assert!((ratio - 1.0).abs() < 0.1, "{flags}: {made}");
        }
    }
}
