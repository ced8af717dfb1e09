//! What people who run airfoils ask for: a target lift, restarts, a time limit, and the history of the forces.

use crate::common::*;
use serde_json::Value;

const INVISCID: &str = "flow --airfoil naca23012 --mesh 80x16 --mach 0.6";
const TURBULENT: &str =
    "flow --airfoil naca0012 --mesh 96x48 --mach 0.3 --reynolds 3e6 --turbulence sa";

fn of_flow(json: &Value, key: &str) -> f64 {
    number(&json["flow"][key])
}

fn notes(json: &Value) -> String {
    json["notes"].to_string()
}

/// The JSON of a command that falls short.
fn failed(place: &Place, line: &str) -> Value {
    serde_json::from_slice(&place.run(&format!("{line} --json"), 1).stdout).unwrap()
}

#[test]
fn a_run_at_the_angle_found_has_the_target_lift() {
    let place = Place::new();
    for flow in [INVISCID, TURBULENT] {
        let found = place.json(&format!("{flow} --cl 0.5"));
        let again = place.json(&format!("{flow} --aoa={}", found["aoa"]));
        assert!(
            (of_flow(&again, "cl") - 0.5).abs() < 2e-4,
            "{}",
            again["flow"]["cl"]
        );
        // The search's other flows count too, and each costs less than one from the free stream.
        let work = of_flow(&found, "cost") / of_flow(&again, "cost");
        assert!((1.5..5.0).contains(&work), "{work}");
    }
}

#[test]
fn a_list_of_lifts_gives_a_polar() {
    let json = Place::new().json(&format!("{INVISCID} --cl=-0.3..0.6:4"));
    for (k, target) in [-0.3, 0.0, 0.3, 0.6].into_iter().enumerate() {
        assert!((of_flow(&json["results"][k], "cl") - target).abs() <= 1e-4);
    }
}

#[test]
fn a_lift_beyond_reach_is_a_failure_that_names_the_nearest() {
    let line = "flow --airfoil naca0012 --mesh 40x8 --mach 2 --cl 3";
    Place::new().fails(line, 1, "found no angle with CL 3; the nearest flow");
}

#[test]
fn a_repeat_takes_one_cycle_and_a_small_step_less_than_a_cold_start() {
    let flow = TURBULENT.replace("96x48", "192x64");
    let json = Place::new().json(&format!("{flow} --aoa 2,2,2.25"));
    let [cold, _, step] = [0, 1, 2].map(|k| of_flow(&json["results"][k], "cost"));
    assert_eq!(json["results"][1]["flow"]["cycles"], 1);
    assert!(step < cold, "{step} against {cold}");
}

#[test]
fn a_restart_goes_on_where_the_saved_run_ended() {
    let place = Place::new();
    for flow in [INVISCID, TURBULENT] {
        let flow = format!("{flow} --aoa 2");
        let whole = place.json(&flow);
        place.json(&format!("{flow} --cycles 5 --save state"));
        let rest = place.json(&format!("{flow} --restart state --save state"));
        assert!(of_flow(&rest, "cycles") <= of_flow(&whole, "cycles") - 3.0);
        assert!((of_flow(&rest, "cl") - of_flow(&whole, "cl")).abs() < 1e-4);
        let repeat = place.json(&format!("{flow} --restart state"));
        assert_eq!(of_flow(&repeat, "cycles"), 1.0);
    }
}

#[test]
fn a_restart_from_another_flow_is_a_first_guess() {
    let place = Place::new();
    place.json("flow --airfoil naca0012 --mesh 80x16 --mach 0.5 --save state");
    let [cold, warm] =
        ["", "--restart state"].map(|more| place.json(&format!("{INVISCID} {more}")));
    assert!((of_flow(&cold, "cl") - of_flow(&warm, "cl")).abs() < 1e-6);
    assert!(notes(&warm).contains("other nodes") && notes(&warm).contains("Mach 0.5"));
}

#[test]
fn a_restart_file_that_does_not_fit_is_refused() {
    let place = Place::new();
    place.json(&format!("{INVISCID} --save state"));
    let whole = std::fs::read(place.path("state")).unwrap();
    let changed = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
    let cases = [
        (Vec::new(), "not a restart file"),
        (whole[..whole.len() / 2].to_vec(), "cut short"),
        (changed(1000, !whole[1000]), "damaged"),
        (changed(19, b'2'), "format 1 only"),
    ];
    for (bytes, cause) in cases {
        place
            .write("bad", bytes)
            .fails(&format!("{INVISCID} --restart bad"), 2, cause);
    }
    place.fails(
        &format!("{INVISCID} --topology o --restart state"),
        2,
        "saved on a C-mesh of 80x16",
    );
    place.fails(
        &format!("{INVISCID} --aoa 1,2 --save state"),
        2,
        "one angle",
    );
    place.fails(&format!("{INVISCID} --aoa 1,2 --cl 0.3"), 2, "first guess");
}

#[test]
fn no_output_overwrites_an_input_or_another_output() {
    let place = Place::new();
    place.json(&format!("{INVISCID} --save state"));
    place.fails(
        &format!("{INVISCID} --restart state --forces ./state"),
        2,
        "--forces would overwrite",
    );
    place.fails(
        &format!("{INVISCID} --save both --forces both"),
        2,
        "another output",
    );
    place.write("wing.dat", "1 0").fails(
        "flow --airfoil wing.dat --mach 0.5 --save wing.dat",
        2,
        "--save would overwrite",
    );
}

#[test]
fn a_time_limit_ends_a_run_and_keeps_its_flow() {
    let place = Place::new();
    let endless =
        format!("{TURBULENT} --alpha 1 --cfl 0.01 --no-safeguard --cycles 1000000 --time-limit 2");
    let json = failed(&place, &format!("{endless} --save state"));
    assert!(notes(&json).contains("--time-limit was reached") && json["flow"]["cl"].is_null());
    place.json(&format!("{TURBULENT} --restart state"));

    let polar = failed(&place, &format!("{endless} --aoa 1,2 --report polar.html"));
    assert_eq!(polar["results"][1]["flow"]["attempts"], 0);
}

#[test]
fn the_history_of_the_forces_ends_at_the_forces() {
    let place = Place::new();
    for flow in [INVISCID, TURBULENT] {
        let json = place.json(&format!("{flow} --aoa 2 --forces f.csv --figures figures"));
        let table = place.read("f.csv");
        let last = table.lines().last().unwrap().split(',');
        for (text, key) in last.zip(["cycles", "cl", "cd", "cm"]) {
            assert!(
                (text.parse::<f64>().unwrap() - of_flow(&json, key)).abs() < 1e-14,
                "{key}"
            );
        }
        assert!(place.path("figures/history-drag.svg").exists());
    }
}

#[test]
fn a_polar_draws_its_moment_its_glide_ratio_and_its_failures() {
    let place = Place::new();
    let polar = format!("{TURBULENT} --aoa 0,4,40 --cycles 60 --orders 8 --figures figures");
    place.run(&polar, 1);
    for name in ["lift", "moment", "lift-to-drag"] {
        let curves = place.read(&format!("figures/{name}.csv"));
        assert!(curves.contains("not converged"), "{curves}");
    }
}

#[test]
fn first_order_coarse_levels_rescue_a_strong_shock_and_all_cycles_count() {
    let place = Place::new();
    let flow = "flow rk-implicit-line --airfoil naca4421 --mach 1.2 --aoa 5";
    let json = place.json(flow);
    assert!((of_flow(&json, "cl") - 0.2987).abs() < 1e-4);
    assert!(notes(&json).contains("first-order coarse levels"));
    let total = &json["flow"]["total_cycles"];
    assert!(place.text(flow).contains(&format!("{total} in 2 attempts")));
}

#[test]
fn a_hopeless_run_ends_early_and_gives_the_range_of_its_forces() {
    let line = "flow --airfoil naca0012 --mesh 96x48 --mach 0.4 --aoa 30 --reynolds 9000";
    let json = failed(&Place::new(), line);
    assert!(of_flow(&json, "total_cycles") < 600.0);
    assert!(
        notes(&json).contains("CL swung between"),
        "{}",
        notes(&json)
    );
}

#[test]
fn a_drag_that_the_far_field_causes_gets_a_note() {
    let place = Place::new();
    let flow = "flow --airfoil naca4412 --mach 0.3";
    let is_noted = |more: &str| notes(&place.json(&format!("{flow} {more}"))).contains("--vortex");
    assert!(is_noted("--aoa 6") && !is_noted("--aoa 6 --vortex") && !is_noted("--aoa=-4"));
}
