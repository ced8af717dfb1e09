//! Nothing that a user gives is ignored in silence.

use crate::common::*;

#[test]
fn a_flag_with_no_effect_gets_a_note() {
    let flow = "flow martinelli-jameson --airfoil naca0012 --mesh 40x8 --mach 0.5 --cycles 2";
    let cases = [
        (
            "design --model u1 --stages 2 --objective smoothing",
            "--start rk2",
        ),
        (
            "design --model u1 --stages 2 --objective smoothing",
            "--restarts 3",
        ),
        ("design --model u1 --stages 2 --objective cfl", "--seed 3"),
        ("design --model u1 --stages 2", "--cells 64"),
        ("solve sgs --model poisson --levels 3", "--cfl-ratio 0.5"),
        ("solve rk2 --cfl 0.5 --model u1", "--coarse-cfl 0.4"),
        ("solve rk2 --cfl 0.5 --model u1 --initial sine", "--seed 2"),
        ("analyze rk2 --model u1", "--cycle w"),
        ("analyze rk2 --model u1", "--pre 1,2"),
        (
            "analyze rk2 --model u1 --levels 1",
            "--transfer agglomeration",
        ),
        ("analyze jacobi --model poisson", "--frequencies 5"),
        ("analyze rk4 --model euler", "--dim 1"),
        ("export rk2 --to json", "--name other"),
        ("export rk2 --to c", "--part post"),
        (&format!("{flow} --levels 1"), "--coarse-dissipation jst"),
        (&format!("{flow} --post 0"), "--post-scheme rk2"),
    ];
    let place = Place::new();
    for (line, flag) in cases {
        let expected = format!("{} has no effect", flag.split(' ').next().unwrap());
        assert!(
            place.json(&format!("{line} {flag}"))["notes"]
                .to_string()
                .contains(&expected),
            "{line} {flag}"
        );
        assert!(
            !place.json(line)["notes"].to_string().contains("no effect"),
            "{line}"
        );
    }
    let used = place.json(
        "design --model u1 --stages 2 --levels 3 --cycle w --cfl-ratio 0.9 --seed 3 --start rk2",
    );
    assert!(!used["notes"].to_string().contains("no effect"), "{used}");
}

#[test]
fn notes_survive_an_error() {
    let place = Place::new();
    let entries = "1 1 -1\n2 2 -1\n3 3 -1\n4 4 -1\n2 1 1\n3 2 1\n4 3 1\n";
    place.write(
        "inflow.mtx",
        format!("%%MatrixMarket matrix coordinate real general\n4 4 7\n{entries}"),
    );
    for cause in ["far from normal", "unbounded"] {
        place.fails(
            "design --matrix inflow.mtx --stages 3 --pointwise",
            1,
            cause,
        );
    }
}

#[test]
fn a_design_states_its_gap_and_what_its_order_means() {
    let (place, line) = (Place::new(), "design --model u1 --stages 5 --order 4");
    let (json, text) = (place.json(line), place.text(line));
    assert!(
        number(&json["objective"]["gap"]) < 1e-6 && text.contains("gap"),
        "{text}"
    );
    assert!(
        json["metrics"]["nonlinear_order"] == 2 && text.contains("4 on linear problems only"),
        "{text}"
    );
}
