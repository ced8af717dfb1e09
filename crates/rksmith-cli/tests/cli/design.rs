use crate::common::*;

#[test]
fn a_designed_file_analyses_to_the_printed_figures() {
    let place = Place::new();
    let designed = place.json("design --model k3 --stages 2 -o k3.toml");
    assert!((number(&designed["metrics"]["cycle_factor"]).powf(0.25) - 0.8064).abs() < 1e-4);
    assert!(
        number(&designed["rival"]["gain"]) > 1.0
            && place.read("k3.toml").starts_with("format = 1\n")
    );
    for line in ["analyze k3.toml --model K3", "analyze k3.toml"] {
        let analysed = place.json(line);
        assert_eq!(
            (&analysed["scheme"], &analysed["metrics"]),
            (&designed["scheme"], &designed["metrics"])
        );
    }
    assert!(
        place
            .text("design --model k3 --stages 2")
            .contains("gain over the catalogue")
    );
}

#[test]
fn json_has_every_promised_key() {
    let output = Place::new().json("design --model u1 --stages 2 --objective cycle-simplified --post-stages 2 --residual-smoothing cers --epsilon 0.1");
    let keys = [
        (
            "scheme",
            "stages gamma roots alpha beta cfl mu residual_smoothing post",
        ),
        (
            "metrics",
            "smoothing_factor cycle_factor cycle_factor_simplified max_amplification cfl_limit integral high_integral real_interval imaginary_interval",
        ),
        ("objective", "name value bound status"),
    ];
    assert!(keys.iter().all(|(section, names)| {
        names
            .split(' ')
            .all(|name| output[section].get(name).is_some())
    }));
    assert_eq!(
        (
            &output["scheme"]["post"]["residual_smoothing"]["epsilon"],
            &output["objective"]["status"]
        ),
        (&0.1.into(), &"optimal".into())
    );
}

#[test]
fn the_same_seed_gives_the_same_scheme_on_any_thread_count() {
    for line in [
        "design --model u2 --stages 3 --seed 5",
        "design --model jst --stages 4 --dissipation-stages 1,3 --free-mu",
    ] {
        assert_eq!(
            Place::new().json(&format!("{line} --threads 1")),
            Place::new().json(&format!("{line} --threads 3"))
        );
    }
}

#[test]
fn stage_counts_are_ranked_by_convergence_per_work() {
    let output = Place::new().json("design --model k3 --stages 1..4 --objective cycle-simplified");
    let order: Vec<f64> = output["ranking"]
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| number(&entry["stages"]))
        .collect();
    assert_eq!(
        (&order[..3], &output["scheme"]["stages"]),
        (&[3.0, 4.0, 2.0][..], &3.into())
    );
}

#[test]
fn a_spectrum_a_matrix_and_a_stencil_agree() {
    let place = Place::new();
    let entries: String = (1..=8)
        .map(|row| format!("{row} {row} -1\n{row} {} 1\n", row % 8 + 1))
        .collect();
    place.write(
        "l.mtx",
        format!("%%MatrixMarket matrix coordinate real general\n8 8 16\n{entries}"),
    );
    place.write(
        "l.txt",
        (0..8)
            .map(|k| f64::from(k) * std::f64::consts::FRAC_PI_4)
            .map(|t| format!("{} {}\n", t.cos() - 1.0, t.sin()))
            .collect::<String>(),
    );
    for problem in [
        "--matrix l.mtx",
        "--spectrum l.txt",
        "--stencil=-1:-1,0:1 --objective cfl",
    ] {
        assert!(
            (number(
                &place.json(&format!("design {problem} --stages 2 --order 2"))["scheme"]["cfl"]
            ) - 1.0)
                .abs()
                < 1e-5,
            "{problem}"
        );
    }
}

#[test]
fn a_config_file_holds_flags_and_typed_ones_go_first() {
    let place = Place::new();
    place.write(
        "c.toml",
        "Scheme = 'jacobi'\nPRE = 2\npost = 2\nstages = 3\nstencil = [[0, -1, 0], [-1, 4, -1], [0, -1, 0]]\n",
    );
    assert!(
        (number(&place.json("analyze --config c.toml --post 0")["metrics"]["cycle_factor"]) - 0.36)
            .abs()
            < 1e-6
    );
    // Rows run from north to south, so this is upwinding for flow towards higher y.
    place.write(
        "c.toml",
        "stencil = [[0], ['1/1'], [-1]]\ndissipation_stencil = { '0,-1' = -1, '0,0' = 1 }\n",
    );
    assert!(
        (number(&place.json("analyze forward-euler --config c.toml")["metrics"]["cfl_limit"])
            - 0.5)
            .abs()
            < 1e-6
    );
    place
        .write("c.toml", "modle = 'u1'")
        .fails("design --config c.toml", 2, "unknown key `modle`");
    place.write("c.toml", "model = 'u9'").fails(
        "design --config c.toml",
        2,
        "c.toml: invalid value 'u9'",
    );
}

#[test]
fn an_unstable_scheme_is_a_result_and_an_infeasible_design_is_not() {
    let place = Place::new();
    assert!(
        place
            .text("analyze hosseini-alonso-3v --model jst")
            .contains("UNSTABLE")
    );
    let failure = place.run(
        "design --model jst --stages 5 --dissipation-stages 1,3,5 --min-cfl 6 --json",
        1,
    );
    let best = number(
        &serde_json::from_slice::<serde_json::Value>(&failure.stdout).unwrap()["infeasible"]["best"],
    );
    assert!(
        (best - 4.0024).abs() < 0.004
            && String::from_utf8_lossy(&failure.stderr).contains("largest feasible one is 4.00")
    );
}

#[test]
fn su2s_cfl_number_is_converted_once() {
    let place = Place::new();
    let designed = place.json("design --model su2 --stages 3 -o s.toml");
    let cfl = number(&designed["scheme"]["cfl"]);
    assert!(
        number(&designed["metrics"]["cycle_factor"]) < 1.0001
            && place
                .text("export s.toml --to su2")
                .contains(&format!("CFL_NUMBER= {cfl}\n"))
    );
    assert_eq!(
        number(&place.json("analyze s.toml --model jst")["scheme"]["cfl"]),
        0.5 * cfl
    );
    assert_eq!(
        number(&place.json("analyze rk4 --model su2 --levels 2")["scheme"]["cfl"]),
        2.0
    );
    assert_eq!(
        number(&place.json("analyze rk4 --cfl 3 --model su2 --levels 2")["scheme"]["cfl"]),
        3.0
    );
}

#[test]
#[cfg(unix)]
fn an_interrupted_table_resumes_and_serves_analysis_and_flow() {
    let place = Place::new();
    let line = "design --model euler --table --mach 0.2..1.2:4 --angle 0,45,90 --aspect-ratio 1..16:3 --cfl-definition sum --stages 5 --dissipation-stages 1,3,5 -o t.toml";
    let mut child = place.command(line).arg("--threads=1").spawn().unwrap();
    wait_until(|| place.path("t.toml.partial").exists());
    interrupt(&child);
    assert_eq!(
        (child.wait().unwrap().code(), place.path("t.toml").exists()),
        (Some(130), false)
    );
    let table = place.json(line);
    assert!(
        table["notes"][0].as_str().unwrap().starts_with("resumed")
            && table["table"]["nodes"].as_array().unwrap().len() == 36
    );
    assert_eq!(
        place.json("analyze t.toml --mach 0.43 --angle 200 --aspect-ratio 2.5")["metrics"]["stable"],
        true
    );
    assert_eq!(
        place.json("flow t.toml --airfoil naca0012 --mach 0.5 --mesh 80x16")["flow"]["converged"],
        true
    );
}

#[test]
fn every_help_has_an_example_and_the_catalogue_its_citations() {
    let place = Place::new();
    for command in [
        "",
        "design",
        "analyze",
        "solve",
        "compare",
        "flow",
        "tune",
        "export",
        "schemes",
        "reproduce",
        "completions",
    ] {
        assert!(
            place
                .text(&format!("{command} --help"))
                .contains(&format!("\n  rksmith {command}")),
            "{command}"
        );
    }
    assert!(
        place
            .text("completions zsh")
            .contains("--dissipation-stages")
    );
    assert!(
        place.json("schemes")["schemes"]
            .as_array()
            .unwrap()
            .iter()
            .all(|entry| entry["citation"].as_str().unwrap().len() > 10)
    );
}

#[test]
fn the_short_help_fits_a_screen_and_its_examples_run() {
    let place = crate::hierarchies::place(0.1);
    for job in [
        "design", "analyze", "solve", "compare", "flow", "tune", "export",
    ] {
        let help = place.text(&format!("{job} -h"));
        assert!(help.lines().count() <= 30, "{help}");
        assert!(help.lines().all(|line| line.len() <= 80), "{help}");
        let joined = help.replace("\\\n", "");
        let examples = Vec::from_iter(
            joined
                .lines()
                .filter_map(|line| line.strip_prefix("  rksmith ")),
        );
        assert!((2..=3).contains(&examples.len()), "{help}");
        // The others need the user's solver, or take many seconds.
        let is_quick =
            |example: &&str| !example.starts_with("tune") && !example.contains("--polar");
        for example in examples.into_iter().filter(is_quick) {
            place.text(example);
        }
    }
}

#[test]
fn figures_that_cannot_be_trusted_say_so() {
    let place = Place::new();
    let entries: String = (2..=40)
        .map(|row| format!("{row} {row} -1\n{row} {} 1\n", row - 1))
        .collect();
    place.write(
        "inflow.mtx",
        format!("%%MatrixMarket matrix coordinate real general\n40 40 79\n1 1 -1\n{entries}"),
    );
    place.fails("analyze rk4 --matrix inflow.mtx", 0, "far from normal");
    place.fails("analyze gs --model k3", 2, "grows from cell to cell");
    place.fails("design --model jst --stages 1", 1, "no step is stable");
    let noise = place.json("design --model poisson --stages 30 --objective smoothing");
    assert_eq!(
        (&noise["objective"]["status"], &noise["metrics"]["stable"]),
        (&"local".into(), &true.into())
    );
}

#[test]
fn a_rounded_stencil_is_designed_for_and_a_time_step_keeps_its_cycle() {
    let place = Place::new();
    assert!(
        (number(&place.json("design --stencil=-2:0.1667,-1:-1,0:0.5,1:0.3333 --stages 2")["scheme"]["cfl"]) - 0.606)
            .abs()
            < 0.002
    );
    let predicted = number(
        &place.json("design --model u1 --dt 0.1 --stages 3 -o dt.toml")["metrics"]["cycle_factor"],
    );
    assert!((number(&place.json("solve dt.toml")["solve"]["rate"]) - predicted).abs() < 0.003);
}
