//! Drafting a search from a case. The real OpenFOAM and PETSc run in the Python tests, and SU2 nowhere.

use crate::common::{Place, assert_noted, number};
use serde_json::Value;

fn parameters(drafted: &Value) -> Vec<&str> {
    let all = drafted["parameters"].as_array().unwrap();
    all.iter().map(|own| own.as_str().unwrap()).collect()
}

/// A text with each run of spaces and line ends as one space.
fn flat(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}

const SOLUTION: &str = r#"
FoamFile { version 2.0; format ascii; }
loose 0.2; // {braces} of its own
solvers
{
    #include "pressure"
    "(U|k|omega)" { solver smoothSolver; smoother symGaussSeidel; relTol $loose; }
    /* relTol 0.7; */
    Phi { $p; relTol 0; }
}
SIMPLE
{
    consistent off;
    residualControl { p 1e-3; "(U|k|omega)" 1e-4; }
}
relaxationFactors { equations { U 0.3; ".*" 0.7; } }
"#;

fn openfoam_case(solution: &str) -> Place {
    let place = Place::new();
    for file in ["0/U", "0/p", "0/k", "0/omega", "constant/polyMesh/faces"] {
        place.write(&format!("case/{file}"), "");
    }
    place.write(
        "case/system/controlDict",
        "application simpleFoam;\nfunctions { #includeFunc streamlines }\n",
    );
    place.write(
        "case/system/pressure",
        "p { solver GAMG; smoother FDIC; relTol 0.05; }",
    );
    place.write("case/system/fvSolution", solution);
    place
}

#[test]
fn includes_macros_and_patterns_give_the_users_own_values() {
    let place = openfoam_case(SOLUTION);
    let drafted = place.json("init case");
    let expected = [
        "consistent=off|yes@off",
        "p_relax=0.1..1.0@1.0",
        "U_relax=0.3..0.99@0.3",
        "turbulence_relax=0.5..0.99@0.7",
        "p_relTol=0.01..0.6:log@0.05",
        "p_smoother=FDIC|GaussSeidel|symGaussSeidel|DIC|DICGaussSeidel@FDIC",
        "U_relTol=0.01..0.5:log@0.2",
    ];
    for parameter in expected {
        assert!(
            parameters(&drafted).contains(&parameter),
            "{parameter}: {drafted}"
        );
    }
    let template = flat(&place.read("tune-templates/system/fvSolution"));
    let pieces = [
        "{!braces} of its own",
        "relTol {U_relTol}; }",
        "Phi { $p; relTol 0; } p { relTol {p_relTol}; }",
        "\".*\" {turbulence_relax}; } fields { p {p_relax}; }",
    ];
    for piece in pieces {
        assert!(template.contains(piece), "{piece}: {template}");
    }
    assert!(
        flat(&place.read("tune.toml"))
            .contains(r#"column = ["p", "(U|k|omega)"] tolerance = [0.001, 0.0001]"#)
    );
    assert_eq!(place.read("case/system/fvSolution"), SOLUTION);
}

#[test]
fn a_case_is_made_ready_as_its_script_would_and_runs_on_its_own_ranks() {
    let place = openfoam_case(SOLUTION);
    std::fs::rename(place.path("case/0"), place.path("case/0.orig")).unwrap();
    let script = "#!/bin/sh\ncd ${0%/*} || exit 1\nrunApplication -s a blockMesh\nrestore0Dir\nrunApplication $(getApplication)\nrm x";
    place
        .write("case/Allrun", script)
        .json("init case -o a.toml");
    assert!(
        place
            .read("a.toml")
            .contains("sh -c 'blockMesh && rm -rf 0 && cp -r 0.orig 0'")
    );

    for line in [
        "for x in a b",
        "cd mesh",
        "runApplication ./Allrun.pre",
        "simpleFoam -noFunctionObjects",
    ] {
        place.write("case/Allrun", line);
        place.fails("init case", 2, &format!("not understood, `{line}`"));
    }

    for file in ["0/U", "0/p", "50/U", "constant/polyMesh/faces.gz"] {
        (0..3).for_each(|rank| _ = place.write(&format!("case/processor{rank}/{file}"), ""));
    }
    assert_noted(&place.json("init case"), "start from its first time");
    let config = place.read("tune.toml");
    assert!(
        config.contains("mpirun -np 3 simpleFoam -parallel") && config.contains("cost = \"wall\"")
    );
}

#[test]
fn an_old_layout_of_relaxation_factors_is_kept() {
    let place = openfoam_case(&SOLUTION.replace(
        "equations { U 0.3; \".*\" 0.7; }",
        "p 0.2; U 0.6; k 0.5; omega 0.6;",
    ));
    place.json("init case");
    let expected =
        "{ p {p_relax}; U {U_relax}; k {turbulence_relax}; omega {turbulence_relax_omega}; }";
    assert!(
        place
            .read("tune-templates/system/fvSolution")
            .contains(expected)
    );
}

#[test]
fn a_case_that_is_not_understood_gets_a_message_and_no_files() {
    let faults = [
        ("residualControl", "other", "no residualControl"),
        ("\"pressure\"", "\"../../shared\"", "outside the case"),
        ("\"pressure\"", "\"fvSolution\"", "include itself"),
        (
            "\"pressure\"",
            "\"missing\"",
            "line 6: the included `missing` does not exist",
        ),
        ("consistent off;", "#if 1", "`#if` is not understood"),
        ("$p;", "$q;", "`$q` names no dictionary"),
        ("U 0.3;", "U fast;", "cannot start at `fast`"),
        ("1e-4; }", "1e-4 }", "does not end with `;`"),
    ];
    for (old, new, cause) in faults {
        let place = openfoam_case(&SOLUTION.replace(old, new));
        place.fails("init case", 2, cause);
        assert!(!place.path("tune.toml").exists());
    }
    let place = openfoam_case(&SOLUTION.replace("$loose", "#eval{ 1/5 }"));
    assert_noted(&place.json("init case"), "relTol has no plain value");
    place
        .write("tune.toml", "mine")
        .fails("init case", 2, "exists already");
    place.fails(
        "init case -o case/tune.toml",
        2,
        "nothing is written into a case",
    );
    place.fails("init tune.toml", 2, "--solver");
    place.fails("init", 2, "name a case");
    place.write("case/system/controlDict", "application pimpleFoam;");
    place.fails("init case", 2, "`pimpleFoam`");
}

const SU2: &str = "% A {wing}\r\nSOLVER= EULER\r\nCFL_NUMBER= 1E1 % mine\r\nMGLEVEL= 3\r\nMG_PRE_SMOOTH= (1,2,3,3)\r\n\
    MG_DAMP_RESTRICTION= 0.75\r\nMG_DAMP_PROLONGATION= 0.75\r\nRK_ALPHA_COEFF= ( 0.66667, 0.66667, 1.000000 )\r\n\
    CONV_RESIDUAL_MINVAL= -8\r\nMARKER_MONITORING= ( wing )\r\nMESH_FILENAME= ../meshes/wing.su2\r\nTABULAR_FORMAT= TECPLOT\r\n\
    HISTORY_WRT_FREQ_INNER= 10\r\n";

fn su2_case(more: &str) -> Place {
    let place = Place::new();
    place
        .write("meshes/wing.su2", "")
        .write("run/wing.cfg", format!("{SU2}{more}"));
    place
}

/// Holds all that a search can write against the options and values of SU2's `config_template.cfg`.
#[test]
fn templates_for_su2_have_only_its_own_options_and_values() {
    let versions = [
        include_str!("data/su2-7-options.txt"),
        include_str!("data/su2-8-options.txt"),
    ];
    for (known, scheme) in versions
        .iter()
        .flat_map(|own| ["EULER_IMPLICIT", "RUNGE-KUTTA_EXPLICIT"].map(|scheme| (own, scheme)))
    {
        let place = su2_case(&format!("TIME_DISCRE_FLOW= {scheme}\n"));
        let drafted = place.json("init run/wing.cfg");
        let template = place.read("tune-templates/wing.cfg");
        let written = template
            .lines()
            .filter(|line| line.contains("= {") || line.contains("trials only"));
        assert!(written.clone().count() >= 12);
        for line in written {
            let (option, value) = line.split(" %").next().unwrap().split_once("= ").unwrap();
            let allowed = known
                .lines()
                .find_map(|own| own.strip_prefix(option)?.strip_prefix(':'));
            let allowed = Vec::from_iter(allowed.unwrap_or_else(|| panic!("{option}")).split(' '));
            let name = format!("{}=", value.trim_matches(['{', '}']));
            let range = parameters(&drafted)
                .into_iter()
                .find_map(|own| own.strip_prefix(&name));
            let words = range.unwrap_or(value).split(['|', '@', '(', ')', ',', ' ']);
            for word in words.filter(|word| word.starts_with(char::is_uppercase)) {
                assert!(allowed.contains(&word), "{option}= {word}");
            }
        }
    }
}

#[cfg(unix)]
#[test]
fn su2_is_tuned_with_a_stand_in_and_the_patch_applies() {
    let place = su2_case("");
    // It needs its mesh and a table as CSV, and is quickest without multigrid.
    let solver = r#"test -f "$(sed -n 's/^MESH_FILENAME= \([^ ]*\).*/\1/p' "$1")" && grep -q 'FORMAT= CSV' "$1" || exit 1
awk '/^MGLEVEL/ { rate = $2 == 0 ? 0.4 : 0.1 } END { print "\"Inner_Iter\",\"rms[Rho]\",\"CD\",\"CL\""
    for (k = 0; k < 99; k++) print k "," (-1 - rate * k) ",0.02,0.3" }' "$1" > history.csv"#;
    place
        .script("su2", solver)
        .json("init run/wing.cfg --command ./su2");
    let tuned = &place.json("tune --config tune.toml --budget 2 --cost iterations")["tune"];
    assert!((number(&tuned["gain"]) - 4.0).abs() < 1e-6, "{tuned}");
    assert_eq!(place.read("run/wing.cfg"), SU2);
    let mut patch = std::process::Command::new("sh");
    patch.args(["-c", tuned["patch_command"].as_str().unwrap()]);
    assert!(
        patch
            .current_dir(place.path(""))
            .status()
            .unwrap()
            .success()
    );
    let expected = SU2
        .replace("1E1", "500.0")
        .replace("MGLEVEL= 3", "MGLEVEL= 0");
    let patched = place.read("run/wing.cfg");
    let added = patched
        .strip_prefix(&expected)
        .unwrap_or_else(|| panic!("{patched}"));
    assert!(added.contains("LINEAR_SOLVER_ITER= 4\r\n") && !added.contains("HISTORY"));
    place.fails(
        "tune --config tune.toml",
        2,
        "has changed since the template",
    );
}

#[test]
fn other_kinds_of_su2_cases_are_refused_or_judged_their_own_way() {
    for (line, cause) in [
        ("TIME_DOMAIN= YES", "steady"),
        ("SOLVER= ELASTICITY", "ELASTICITY"),
        ("MGLEVEL 2", "line 14"),
        ("RESTART_SOL= YES", "solution.dat"),
    ] {
        su2_case(line).fails("init run/wing.cfg", 2, cause);
    }
    let judged = [
        ("", "tolerance = 0.00000001"),
        ("CONV_FIELD= (REL_RMS_DENSITY)", "orders = 8"),
        ("CONV_FIELD= DRAG", "All convergence criteria"),
        ("SOLVER= INC_RANS", "rms[P]"),
    ];
    for (line, key) in judged {
        let drafted = su2_case(line).json("init run/wing.cfg");
        assert!(drafted["text"].as_str().unwrap().contains(key), "{drafted}");
    }
}

#[test]
fn a_copied_data_file_describes_another_solver() {
    let place = Place::new();
    let data = place
        .text("init --solver petsc")
        .replace("pc_sor_omega", "my_omega");
    place.write("mine.toml", &data).write(
        "options",
        "-pc_type sor\n-my_omega 1.5 # good\n-ksp_type cg",
    );
    let drafted = place.json("init options --solver mine.toml");
    assert_eq!(parameters(&drafted), ["omega=0.6..1.95@1.5"]);
    assert_noted(&drafted, "name it as `command`");
    assert!(
        place
            .read("tune-templates/options")
            .starts_with("-pc_type sor\n-my_omega {omega} # good\n-ksp_type cg\n-ksp_norm_type")
    );
    place.write("mine.toml", data.replace("range =", "ranges ="));
    place.fails(
        "init options --solver mine.toml",
        2,
        "unknown field `ranges`",
    );
}

#[test]
fn petscs_own_test_of_convergence_is_kept_or_the_case_is_refused() {
    let place = Place::new();
    for (line, cause) in [
        ("-ksp_pc_side left", "true residual"),
        ("-ksp_type cg -ksp_view", "a line of its own"),
    ] {
        place
            .write("options", format!("-pc_type sor\n{line}"))
            .fails("init options", 2, cause);
    }
    place
        .write("options", "-pc_type sor\n-ksp_atol 1e-3")
        .json("init options");
    let config = place.read("tune.toml");
    assert!(config.contains("converged due to") && !config.contains("orders"));
}
