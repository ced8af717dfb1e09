//! Hierarchies from folders. The Python tests check their figures against other solvers.

use crate::common::{Place, assert_noted, number};

fn market(
    [rows, columns]: [usize; 2],
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> String {
    let lines = Vec::from_iter(
        entries.map(|(row, column, value)| format!("{} {} {value}\n", row + 1, column + 1)),
    );
    format!(
        "%%MatrixMarket matrix coordinate real general\n{rows} {columns} {}\n{}",
        lines.len(),
        lines.concat()
    )
}

/// Diffusion on a line, with upwind convection at this speed.
fn operator(rows: usize, speed: f64) -> String {
    let row = move |row: usize| {
        let west = (row > 0).then(|| (row, row - 1, -1.0 - speed));
        let east = (row + 1 < rows).then_some((row, row + 1, -1.0));
        west.into_iter()
            .chain([(row, row, 2.0 + speed)])
            .chain(east)
    };
    market([rows; 2], (0..rows).flat_map(row))
}

fn merge(rows: usize) -> String {
    market([rows, rows / 2], (0..rows).map(|row| (row, row / 2, 1.0)))
}

/// Four levels in the folder `levels`.
pub(crate) fn place(speed: f64) -> Place {
    let place = Place::new();
    place.write("levels/A0.mtx", operator(128, speed));
    for level in 0..3 {
        place.write(&format!("levels/P{level}.mtx"), merge(128 >> level));
    }
    place
}

#[test]
fn a_design_beats_its_rivals_and_its_file_brings_the_hierarchy_and_the_cycle() {
    let place = place(0.1);
    let design = place
        .json("design --hierarchy levels --stages 3 --cycle w --post 2 -o s.toml --report s.html");
    assert_eq!(design["levels"].as_array().unwrap().len(), 3);
    assert_eq!(design["levels"][0]["gamma"], design["scheme"]["gamma"]);
    assert_eq!(design["objective"]["status"], "local");
    assert!(
        number(&design["rival"]["gain"]) > 1.3,
        "{}",
        design["rival"]["gain"]
    );
    assert!(number(&design["timing"]["payback_solves"]) >= 1.0);
    assert!(place.read("s.toml").starts_with("format = 4"));
    assert!(place.read("s.html").contains("gmres:3"));

    let cycles = number(&design["to_converge"]["cycles"]);
    for line in [
        "solve s.toml",
        "compare chebyshev4:3 s.toml gs gmres:3 --hierarchy levels",
    ] {
        let best = place.json(line);
        assert_eq!(best["levels"], design["levels"]);
        assert!((number(&best["solve"]["to_converge"]["cycles"]) - cycles).abs() < 1e-6);
        let factors = [&best["solve"]["rate"], &design["metrics"]["cycle_factor"]].map(number);
        assert!((factors[0] / factors[1] - 1.0).abs() < 0.05, "{factors:?}");
    }
    assert_noted(
        &place.json("analyze s.toml --cycle v"),
        "was designed for another cycle",
    );
    assert!(place.text("analyze s.toml").contains("W(1,2)"));
}

#[test]
fn a_symmetric_matrix_becomes_a_hierarchy_only_where_it_must() {
    let place = place(0.0);
    let matrix = "design --matrix levels/A0.mtx --prolongation levels/P0.mtx --preconditioner jacobi --stages 2";
    assert_eq!(place.json(matrix)["objective"]["name"], "cycle");
    let inside = place.json(&format!("{matrix} --krylov cg -o s.toml"));
    assert_eq!(inside["objective"]["name"], "work");
    assert_eq!(
        place.json("solve s.toml")["solve"]["cycles"],
        number(&inside["to_converge"]["cycles"]).ceil() as u64
    );

    let cg = "design --hierarchy levels --stages 2 --krylov cg";
    place.fails(&format!("{cg} --pre 2"), 2, "need a symmetric cycle");
    place.fails(&format!("{cg} --cycle f"), 2, "F-cycle");
    place.fails(
        "solve gs --hierarchy levels --krylov cg",
        2,
        "need a symmetric cycle",
    );
    place.fails(
        "design --model u1 --stages 2 --krylov cg",
        2,
        "--krylov needs --hierarchy",
    );
    place.fails(
        "design --model u1 --stages 2 --objective work",
        2,
        "needs a hierarchy",
    );
}

#[test]
fn a_folder_that_does_not_add_up_is_refused_by_its_cause() {
    let cases = [
        (
            "levels/P5.mtx",
            merge(4),
            "level 3: P3.mtx is missing, which P5.mtx needs",
        ),
        (
            "levels/R3.mtx",
            merge(4),
            "level 3: P3.mtx is missing, which R3.mtx needs",
        ),
        ("levels/a00.mtx.gz", merge(4), "are the same matrix"),
        (
            "levels/N1.mtx",
            merge(4),
            "only the finest level takes null vectors",
        ),
        (
            "levels/N0.mtx",
            merge(4),
            "level 0: null vector 1 has 4 entries",
        ),
        (
            "levels/P1.mtx",
            merge(60),
            "level 1: the prolongation is 60 x 30, but the operator has 64 rows",
        ),
        (
            "levels/A2.mtx",
            merge(32),
            "level 2: the operator is 32 x 16, and must be square",
        ),
        ("levels/A1.mtx", "1 2 x".into(), "A1.mtx"),
    ];
    for (name, content, cause) in cases {
        place(0.1)
            .write(name, content)
            .fails("design --hierarchy levels --stages 2", 2, cause);
    }
    let place = place(0.1);
    place.fails(
        "design --hierarchy . --stages 2",
        2,
        "A0.mtx, the finest operator, is missing",
    );
    place.fails(
        "design --hierarchy levels/A0.mtx --stages 2",
        2,
        "a hierarchy is a folder",
    );
    place.fails(
        "solve gs --hierarchy levels --hierarchy levels",
        2,
        "takes several",
    );
    place
        .write("levels/b.mtx", merge(4))
        .write("levels/P3.txt", merge(16));
    assert_noted(
        &place.json("solve gs --hierarchy levels"),
        "P3.txt was not read",
    );
    assert_noted(
        &place.json("solve gs --hierarchy levels"),
        "b.mtx was not read",
    );
}

/// A design as the first release with hierarchies stores it.
const FORMAT_4: &str = r#"format = 4
gamma = [1.5, 0.5]
scaling = { preconditioner = "l1-jacobi" }
coarse = { gamma = [2.0, 0.8] }

[multilevel]
weights = [1.25, 1.44]
levels = 3
norms = [1.0, 1.0]
block_sizes = [1, 1]
cycle = "v"
pre = [1]
post = 1
coarse_solve = "direct"
krylov = "none"
"#;

#[test]
fn a_stored_design_is_fitted_to_each_level_of_a_deeper_hierarchy() {
    let place = place(0.1);
    let levels = &place
        .write("s.toml", FORMAT_4)
        .json("analyze s.toml --hierarchy levels")["levels"];
    for (level, (cfl, weight)) in [(1.5, 1.25), (2.0, 1.2), (2.0, 1.2)]
        .into_iter()
        .enumerate()
    {
        let [step, norm, own] = [
            &levels[level]["gamma"][0],
            &levels[level]["norm"],
            &levels[level]["weight"],
        ]
        .map(number);
        assert!(
            (step * norm - cfl).abs() < 1e-12 && (own - weight).abs() < 1e-12,
            "{}",
            levels[level]
        );
    }
    for (good, bad) in [
        ("levels = 3", "levels = 1"),
        ("[1.0, 1.0]", "[]"),
        ("1.44", "-1"),
        ("pre = [1]", "pre = []"),
    ] {
        place
            .write("s.toml", FORMAT_4.replace(good, bad))
            .run("export s.toml --to pyamg", 2);
    }
}
