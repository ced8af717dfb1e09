use crate::common::*;

#[test]
fn solve_confirms_the_prediction_and_reports_divergence() {
    let place = Place::new();
    let run = place.json("solve van-leer-u1-2 --model u1 --cells 2000 --report r.html --figures f");
    assert!(
        (number(&run["solve"]["rate"]) - number(&run["metrics"]["cycle_factor"])).abs() < 0.003
    );
    assert!(
        place.read("r.html").contains("van-leer-u1-2, predicted")
            && place
                .read("f/history-work.csv")
                .starts_with("series,piece,work units")
    );
    let diverging = place.run(
        "solve birken-rk2 --model convection-diffusion --dim 2 --dt 0.5 --json",
        1,
    );
    assert!(
        String::from_utf8_lossy(&diverging.stderr).contains("factor 1.13")
            && String::from_utf8_lossy(&diverging.stdout).contains("\"diverged\": true")
    );
}

#[test]
fn compare_ranks_by_rate_per_work() {
    let output = Place::new().json("compare birken-rk2 line implicit-euler:2 gmres:2 sgs --model convection-diffusion --dim 2 --dt 0.5 --cells 64 --levels 3");
    let results = output["results"].as_array().unwrap();
    assert!(results.is_sorted_by_key(|entry| number(&entry["solve"]["rate_per_work"])));
    assert_eq!(
        (
            &results[0]["name"],
            &results[0]["work"],
            &results[4]["solve"]["diverged"]
        ),
        (&"sgs".into(), &3.5.into(), &true.into())
    );
    assert!(
        results
            .iter()
            .all(|entry| entry["metrics"]["cycle_factor"].is_null()
                == entry["name"].as_str().unwrap().contains(':'))
    );
}

#[test]
fn flow_writes_its_files_and_runs_again_on_its_own_mesh() {
    let (place, case) = (
        Place::new(),
        "flow martinelli-jameson --mach 0.8 --aoa -1.25",
    );
    let first = place.json(&format!(
        "{case} --airfoil NACA0012 --mesh 80x16 --history h.csv --surface s.csv --plot3d m.xyz --report r.html"
    ));
    assert_eq!(
        place.read("h.csv").lines().count() as f64,
        number(&first["flow"]["cycles"]) + 2.0
    );
    assert_eq!(
        (
            place.read("s.csv").lines().count(),
            place.read("r.html").matches("<figure>").count()
        ),
        (65, 8)
    );
    let again = place.json(&format!("{case} --grid m.xyz"));
    assert!(
        number(&first["flow"]["cl"]) < -0.3 && again["flow"]["history"] == first["flow"]["history"]
    );
    assert_eq!(
        place.json(&format!("{case} --grid m.xyz --cycles 120"))["flow"]["cycles"],
        120
    );
}

#[test]
fn divergence_exits_with_1_and_writes_no_field() {
    let place = Place::new();
    let line = "flow martinelli-jameson --cfl 7 --airfoil naca0012 --mach 0.8 --no-safeguard --vtk f.vtk --surface s.csv --history h.csv";
    [
        "diverged in cycle 1 on level",
        "at cell (",
        "try a lower --cfl",
    ]
    .into_iter()
    .for_each(|part| place.fails(line, 1, part));
    assert!(
        !place.path("f.vtk").exists()
            && !place.path("s.csv").exists()
            && !place.read("h.csv").contains("NaN")
    );
}

#[test]
#[cfg(unix)]
fn ctrl_c_keeps_the_history() {
    let place = Place::new();
    let mut child = place
        .command("flow rk4 --airfoil naca0012 --mach 0.5 --cycles 1000000 --history h.csv --plot3d m.xyz")
        .spawn()
        .unwrap();
    wait_until(|| place.path("m.xyz").exists());
    interrupt(&child);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(
        place
            .read("h.csv")
            .starts_with("cycle,work_units,residual\n0,1,")
    );
}

#[test]
fn a_tuned_flow_is_checked_on_other_conditions() {
    let place = Place::new();
    let output = place.json("tune martinelli-jameson --airfoil naca0012 --mesh 80x16 --mach 0.5,0.8 --aoa 2 --budget 40 -o t.toml --report r.html");
    let (tune, flows) = (&output["tune"], output["validation"].as_array().unwrap());
    assert!(
        number(&tune["best_cost"]) < number(&tune["initial_cost"])
            && number(&tune["trials"]) <= 40.0
    );
    assert_eq!(
        flows
            .iter()
            .map(|flow| flow["tuned_on"].as_bool().unwrap())
            .collect::<Vec<_>>(),
        [true, true, false, false]
    );
    assert_eq!(
        0.5 * (number(&flows[0]["best_cost"]) + number(&flows[1]["best_cost"])),
        number(&tune["best_cost"])
    );
    assert!(
        place.json("export t.toml --to json")["scheme"] == output["scheme"]
            && place.read("r.html").contains("best so far")
    );
}
