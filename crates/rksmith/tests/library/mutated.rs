//! A quick, seeded stand-in for the fuzzer: damaged files get an answer or a message, never a panic.

use crate::readers::from_bytes;
use rand::{RngExt, SeedableRng};
use rksmith::flow::{Mesh, MeshOptions};
use rksmith::io;
use std::path::Path;

const SPLINTERS: [&str; 14] = [
    "",
    "\n",
    "-",
    "0",
    "9999999999",
    "1e308",
    "nan",
    ",",
    ";",
    "(",
    "/0",
    "*",
    "\u{2212}",
    "\0\0",
];

fn survives(valid: impl AsRef<[u8]>, read: impl Fn(&Path) -> rksmith::Result<()>) {
    let valid = valid.as_ref();
    from_bytes(valid, &read).unwrap();
    let mut random = rand_pcg::Pcg64::seed_from_u64(0);
    let refusals = (0..400).filter_map(|_| {
        let mut bytes = valid.to_vec();
        for _ in 0..random.random_range(1..4) {
            let at = random.random_range(0..bytes.len());
            let end = (at + random.random_range(0..3)).min(bytes.len());
            bytes.splice(
                at..end,
                SPLINTERS[random.random_range(0..SPLINTERS.len())].bytes(),
            );
        }
        from_bytes(bytes, &read).err()
    });
    assert!(
        refusals
            .inspect(|error| assert!(error.is_bad_input(), "{error}"))
            .count()
            > 40
    );
}

#[test]
fn no_reader_panics_on_a_damaged_file() {
    let ring = |axis: usize| {
        (0..27).map(move |k| {
            (k / 9 + 1)
                * [
                    [1, 1, 0, -1, -1, -1, 0, 1, 1],
                    [0, -1, -1, -1, 0, 1, 1, 1, 0],
                ][axis][k as usize % 9]
        })
    };
    let grid: String = ring(0)
        .chain(ring(1))
        .map(|x: i32| format!("{x}.0 "))
        .collect();
    let small = crate::common::with(MeshOptions::default(), |o| o.cells = [16, 4]);
    survives(
        r#"{"operator": [{"offset": [0], "block": [[2, -1], [-1, 2]]}, {"offset": [1], "block": [[0, 0], ["-1/1", 0]]}],
        "prolongation": [{"offset": [0], "block": [[1], [0.5]]}]}"#,
        |path| io::read_blocks(path).map(drop),
    );
    survives("re,im\n-0.5,1.25\n-2.0,0.0\n", |path| {
        io::read_spectrum(path).map(drop)
    });
    survives(
        "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 -2\n2 1 1\n",
        |path| io::read_matrix(path).map(drop),
    );
    survives(
        "1 0\n.7 .04\n.4 .06\n.1 .04\n0 0\n.1 -.04\n.4 -.06\n.7 -.04\n.9 -.02\n1 0\n",
        |path| Mesh::generate(&io::read_airfoil(path)?.value, &small).map(drop),
    );
    survives(format!("1\n9 3\n{grid}"), |path| {
        io::read_plot3d(path).map(drop)
    });
    survives("\"iter\", \"res\"\n0, 1.5\n1, -2\n", |path| {
        io::read_history(path, "res").map(drop)
    });
    survives(
        "VARIABLES = \"it\" \"log(res)\"\nZONE T=\"a\"\n0 N/A\n1 (1.50)\n2-2.00\n3 -3.0\n",
        |path| io::read_history(path, "2").map(drop),
    );
    survives("e =\n1.0e+02 *\nColumns 1 and 2\n-0.5f0 (1.25)\n", |path| {
        io::read_spectrum(path).map(drop)
    });
    survives(",0\n0,(-1+2j)\n1,(-2+0j)\n2,(0.5)\n", |path| {
        io::read_spectrum(path).map(drop)
    });
    survives("(0,0):2,(-1,0):-1/2,(0,-1):-1.5", |path| {
        io::parse_stencil(&String::from_utf8_lossy(&std::fs::read(path).unwrap())).map(drop)
    });
}

#[test]
fn binary_matrices_agree_and_survive_damage() {
    let files: [&[u8]; 5] = [
        include_bytes!("data/matrices/market.mtx.gz"),
        include_bytes!("data/matrices/petsc.bin"),
        include_bytes!("data/matrices/csc.npz"),
        include_bytes!("data/matrices/dia.npz"),
        include_bytes!("data/matrices/bsr.npz"),
    ];
    // Each is the tridiagonal matrix of 4 rows with -0.5, 2 and -1.
    let largest = 2.0 + 2f64.sqrt() * (std::f64::consts::PI / 5.0).cos();
    for file in files {
        let spectrum = from_bytes(file, io::read_matrix)
            .unwrap()
            .spectrum(&rksmith::Silent);
        let sizes = spectrum
            .as_ref()
            .unwrap()
            .eigenvalues()
            .iter()
            .map(|z| z.norm());
        crate::common::assert_near(sizes.fold(0.0, f64::max), largest, 1e-12);
        survives(file, |path| io::read_matrix(path).map(drop));
    }
}

#[test]
fn a_damaged_implicit_scheme_is_refused_or_can_be_analysed() {
    let file = "format = 2\nalpha = [0.4, 1]\ncfl = 1000\n[implicit]\nkind = \"line\"\neta = 0.4\ncutoff = [0.5, 0.25]\nsweeps = 2\n";
    survives(file, |path| {
        let scheme = io::SchemeFile::read(path)?.scheme;
        let cycle = rksmith::problem::Cycle::default();
        rksmith::fourier::analyze(&scheme, &crate::common::model("k3"), &cycle).map(drop)
    });
}

/// A solver's output is read by running it, so a run that fails stands for a refusal.
#[cfg(unix)]
#[test]
fn no_damaged_output_of_a_solver_panics() {
    use rksmith::study::{Context, Tuner};
    use serde_json::json;
    let readings = [
        (
            "|it|res|cd|\n|0|1|2|\nnote\n|1|1e-3|2|\n",
            json!({ "history": "-", "column": "res" }),
        ),
        (
            "Time = 1\nSolving for Ux, Initial residual = 1,\nExecutionTime = 1\nSolving for Ux, Initial residual = 1e-3,\nExecutionTime = 2\ncd = 2\n",
            json!({ "history": "-", "column": ["U", "k|x"] }),
        ),
        (
            "0 res 1\n1 res 1e-3\ncd = 2\n",
            json!({ "pattern": r"(\d+) res (\S+)" }),
        ),
    ];
    let folder = tempfile::tempdir().unwrap();
    for (valid, reading) in readings {
        survives(valid, |path| {
            let command = format!("env X={{x}} cat '{}'", path.display());
            let mut settings = json!({
                "command": command, "param": "x=0..1", "keep": "cd=1", "orders": 2, "no_journal": true, "workdir": folder.path(),
            });
            settings
                .as_object_mut()
                .unwrap()
                .extend(reading.as_object().unwrap().clone());
            let mut tuner = Tuner::new(
                &serde_json::from_value(settings).unwrap(),
                &Context::default(),
            )?;
            let task = tuner.ask()?.unwrap();
            let cost = tuner
                .command()
                .unwrap()
                .perform(&task, &rksmith::Silent)?
                .verdict
                .value();
            assert!(cost.is_none_or(f64::is_finite));
            cost.map(drop)
                .ok_or(rksmith::Error::Invalid("the run failed".into()))
        });
    }
}

#[test]
fn no_damaged_case_or_data_file_panics() {
    use rksmith::study::{Context, InitRequest, init};
    let folder = tempfile::tempdir().unwrap();
    let home = folder.path();
    for name in [
        "case/0/U",
        "case/0/p",
        "case/constant/polyMesh/faces",
        "case/system/more",
        "mesh.su2",
    ] {
        std::fs::create_dir_all(home.join(name).parent().unwrap()).unwrap();
        std::fs::write(home.join(name), "").unwrap();
    }
    std::fs::write(
        home.join("case/system/controlDict"),
        "application simpleFoam;",
    )
    .unwrap();
    let solution = "a 0.1; solvers { p { solver GAMG; relTol $..a; } \"U|k\" { $p; /* c */ } }\n#include \"more\"\nSIMPLE { residualControl { p 1e-3; } }";
    let data = "name = 'x'\nsyntax = 'options'\n[[setting]]\nname = 'a'\nkey = 'ksp_rtol'\nrange = '1e-9..1:log'\nwhen = ['pc_type=s.*']\n\
        [[tune]]\nkeys = { orders = '${ksp_rtol:orders}' }\n";
    let options = "-pc_type sor\n-pc_sor_omega 1.5 # c\n-ksp_rtol 1e-7\n";
    let files = [
        ("case/system/fvSolution", solution, "case"),
        (
            "su2",
            "SOLVER= RANS\nCFL_NUMBER= 4 % c\nMG_PRE_SMOOTH= (1, \\\n2)\nCONV_RESIDUAL_MINVAL= -8\n",
            "su2",
        ),
        ("petsc", options, "petsc"),
        ("data", data, "options"),
    ];
    std::fs::write(home.join("options"), options).unwrap();
    for (name, valid, case) in files {
        survives(valid, |path| {
            std::fs::copy(path, home.join(name)).unwrap();
            let output = tempfile::tempdir().unwrap();
            let mut request = InitRequest::new(home.join(case));
            request.output = Some(output.path().join("tune.toml"));
            request.solver = (name == "data").then(|| home.join(name));
            init(&request, &Context::default()).map(drop)
        });
    }
}
