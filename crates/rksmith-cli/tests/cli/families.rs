//! Tuning on a family of flows, and the strategy that it gives a scheme.

use crate::common::*;
use serde_json::json;

const FAMILY: &str = "--family 'airfoil=naca0208..naca4615,mach=0.3..0.8,aoa=0..3' --mesh 40x8";
/// No other stage counts, so that no time goes into Fourier designs.
const SEARCH: &str = "tune rk-implicit-line --stages 4 --coarse-stages 2";
const FLOW: &str = "--airfoil naca0012 --mesh 80x16 --mach 0.7 --aoa 2";

const FORMAT_5: &str = r#"format = 5
alpha = [0.15, 0.4, 1]
beta = [1, 0.5, 0.5]
implicit = { kind = "line" }

[strategy]
cycle = "v"
post = [1, 0]
"#;

#[test]
fn a_family_search_gains_on_unseen_flows_as_it_says() {
    let place = Place::new();
    let result = place.json(&format!(
        "{SEARCH} {FAMILY} --budget 1500 --check-flows 10 -o s.toml"
    ));
    let tune = &result["tune"];
    let cases = tune["cases"].as_array().unwrap();
    let gains: Vec<f64> = cases.iter().map(|case| number(&case["gain"])).collect();
    let mean = (gains.iter().map(|gain| gain.ln()).sum::<f64>() / 10.0).exp();
    let worst = gains.iter().copied().fold(f64::INFINITY, f64::min);
    assert!(gains.len() == 10 && mean > 1.25 && worst > 1.0, "{tune}");
    assert!((mean - number(&tune["gain"])).abs() < 1e-9 && worst == tune["worst_gain"]);
    assert!((1400.0..=1500.0).contains(&number(&tune["trials"])));
    assert!(place.read("s.toml").starts_with("format = 5"));

    // The search interpolates its cost within the last cycle, and `flow` counts all of that.
    let flags = cases[0]["case"].as_str().unwrap().replace(',', " --");
    let run = &place.json(&format!("flow s.toml --mesh 40x8 --{flags}"))["flow"];
    let [.., before, last] = &run["cost_history"].as_array().unwrap()[..] else {
        panic!("{run}");
    };
    assert!((number(before)..=number(last)).contains(&number(&cases[0]["best_cost"])));
}

#[test]
fn a_larger_budget_carries_a_family_search_on_whatever_the_threads() {
    let place = Place::new();
    let search = |flags: &str| place.json(&format!("{SEARCH} {FAMILY} --check-flows 2 {flags}"));
    let short = search("--budget 600");
    let resumed = search("--budget 800");
    let unbroken = search("--budget 800 --no-journal --threads 1");
    assert_eq!(resumed["tune"]["resumed"], short["tune"]["trials"]);
    assert_eq!(unbroken["tune"]["resumed"], 0);
    assert!(resumed["scheme"] == unbroken["scheme"] && resumed["scheme"] != short["scheme"]);
    assert_eq!(resumed["tune"]["gain"], unbroken["tune"]["gain"]);
}

#[test]
fn a_family_search_keeps_what_is_fixed_and_takes_the_stages_that_are_asked_for() {
    let line = format!(
        "tune rk-implicit-line {FAMILY} --stages 3 --vary alpha,beta,eta,strategy --cycle f --post 1 --budget 700"
    );
    let place = Place::new();
    let scheme = &place.json(&format!("{line} --check-flows 2"))["scheme"];
    assert_eq!(
        (&scheme["stages"], &scheme["strategy"]["cycle"]),
        (&json!(3), &json!("f"))
    );
    assert_eq!(scheme["strategy"]["post"], json!([1, 1]));
    assert_eq!(scheme["implicit"]["cutoff"], json!([0.6, 0.25]));
    assert_eq!(scheme["coarse"]["alpha"], json!([0.36213, 1.0]));
}

#[test]
fn a_family_search_passes_over_odd_sections_and_stores_the_cycle_that_it_was_given() {
    let flows = "--family mach=0.5,airfoil=naca0001..naca9940 --mesh 40x8 --orders 1";
    let line = format!("tune rk-implicit-line {flows} --vary eta --cycle v --budget 500");
    let result = Place::new().json(&line);
    assert_noted(&result, "passed over");
    assert_noted(&result, "only so many flows");
    assert_eq!(result["scheme"]["strategy"]["cycle"], "v");
}

#[test]
fn a_bad_family_is_refused_before_the_search() {
    let place = Place::new();
    let search = "tune rk-implicit-line --airfoil naca0012 --mesh 40x8";
    for (flags, cause) in [
        ("--family mach=0.3,0.8", "list choices with |"),
        ("--family mach=0.3..20", "mach=20"),
        ("--family mach=0.5,budget=3", "cannot draw `budget`"),
        ("--family mach=0.5,mesh=80x16", "--mesh is drawn"),
        ("--family mach=0.5,dissipation=soft", "soft"),
        (
            "--family aoa=0..2 --mach 0.3,0.5",
            "move it into the family",
        ),
        ("--family aoa=0..2", "--mach"),
        (
            "--family mach=0.5 --check-mach 0.3",
            "--check-mach does not apply",
        ),
        ("--family mach=0.5 --stages 3 --budget 10", "too small"),
        (
            "--family mach=0.5 --cycles 1 --stages 4",
            "converges on none",
        ),
        (
            "--family mach=0.5 --stages 5 --vary alpha,eta",
            "--stages needs",
        ),
        ("--mach 0.5 --check-flows 3", "needs --family"),
        ("--mach 0.5 --vary strategy", "only with --family"),
    ] {
        place.fails(&format!("{search} {flags}"), 2, cause);
    }
}

#[test]
fn a_strategy_sets_the_cycle_unless_a_flag_does() {
    let place = Place::new();
    let plain = FORMAT_5.replace("format = 5", "format = 2");
    place.write("s.toml", FORMAT_5);
    place.write("plain.toml", plain.split("[strategy]").next().unwrap());
    let history =
        |line: &str| place.json(&format!("flow {line} {FLOW}"))["flow"]["history"].clone();
    assert_eq!(history("s.toml --post 1"), history("plain.toml --cycle v"));
    assert_eq!(history("s.toml --post 1 --cycle w"), history("plain.toml"));
    assert_ne!(history("s.toml"), history("s.toml --post 1"));
    assert_noted(&place.json("export s.toml --to c"), "strategy");
    assert_noted(&place.json("analyze s.toml --model k3"), "strategy");
}

#[test]
fn each_field_of_a_strategy_changes_the_run_but_not_the_answer() {
    let place = Place::new();
    let flow = "--airfoil naca0012 --mesh 64x32 --mach 0.6 --aoa 2 --reynolds 1e5 --turbulence sa --orders 10";
    let run = |field: &str| {
        place.write("s.toml", format!("{FORMAT_5}{field}"));
        place.json(&format!("flow s.toml {flow}"))["flow"].clone()
    };
    let usual = run("");
    for field in [
        "coarsest_rows = 8",
        "weights = [0.9, 1]",
        "weights = [1, 0.9]",
        "coarse_damping = [2, 1]",
        "coarse_damping = [1, 1.2]",
        "mixing = 3",
        "start_cycles = 1",
        "first_cfl = 30",
        "square_cfl = [50, 200]",
        "square_cfl = [200, 50]",
        "last_rebuild = 9",
        "half_precision = true",
        "shock_upwinding = 2",
        "mach_upwinding = 0.3",
        "speed_cutoff = 0.2",
        "viscous_weight = 1.2",
        "turbulence_step = 0.5",
        "viscosity_drift = 3",
    ] {
        let changed = run(field);
        assert_ne!(changed["history"], usual["history"], "{field}");
        assert!(
            (number(&changed["cl"]) - number(&usual["cl"])).abs() < 1e-5,
            "{field}"
        );
    }
}

#[test]
fn a_bad_strategy_is_refused_by_name() {
    let place = Place::new();
    for (text, cause) in [
        (format!("{FORMAT_5}mixing = 11"), "`mixing`"),
        (format!("{FORMAT_5}weights = [nan, 1]"), "weights"),
        (format!("{FORMAT_5}mixng = 1"), "mixng"),
        (
            FORMAT_5.split("[strategy]").next().unwrap().into(),
            "format 5",
        ),
    ] {
        place.write("s.toml", text);
        place.fails(&format!("flow s.toml {FLOW}"), 2, cause);
    }
}
