//! Third-party files that cannot be kept in this repository. `RKSMITH_SAMPLES` names their folder; see `.ci/run`.

use crate::common::*;
use crate::flow::fly;
use crate::readers::{eigenvalues, encodings};
use crate::steps::{largest_step, pointwise_step};
use rksmith::flow::{Mesh, MeshOptions, Topology};
use rksmith::io::{read_matrix, read_spectrum};
use rksmith::{Complex64, Silent};
use std::path::PathBuf;

pub(crate) fn sample(name: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("RKSMITH_SAMPLES").expect("RKSMITH_SAMPLES names the folder of samples"),
    )
    .join(name)
}

#[test]
#[ignore = "needs the samples"]
fn published_steps_are_reached() {
    let published = [
        ("osprei_advection1d_upwind", 14, 1, 0.21875),
        ("osprei_advection1d_upwind", 14, 2, 0.2031919),
        ("osprei_euler2d_vortex_dg", 16, 1, 0.6441822),
        ("osprei_euler2d_vortex_dg", 16, 2, 0.6440764),
        ("perk4_vortex_refined3", 6, 4, 0.2298765),
        ("perk4_vortex_refined3", 10, 4, 0.4507019),
        ("perk4_vortex_refined3", 16, 4, 0.7863386),
    ];
    let mut misses = Misses::default();
    for (name, stages, order, step) in published {
        let problem = read_spectrum(&sample(&format!("spectra/{name}.txt")))
            .unwrap()
            .value
            .into();
        let (pointwise, safe) = (
            pointwise_step(&problem, stages, order),
            largest_step(&problem, stages, order),
        );
        let what = format!(
            "{name}, {stages} stages, order {order}: {pointwise} and {safe} against {step}"
        );
        // At its published step, the first-order scheme for the DG vortex lets a mode grow at 2/3 of that step.
        let share = if (name, order) == ("osprei_euler2d_vortex_dg", 1) {
            0.99985
        } else {
            0.9999
        };
        misses.check(pointwise >= 0.9999 * step && safe >= share * step, what);
    }
    misses.assert_none();
}

#[test]
#[ignore = "needs the samples"]
fn a_five_digit_section_flies_as_its_printed_coordinates_do() {
    let printed = rksmith::io::read_airfoil(&sample("airfoils/naca23021.dat")).unwrap();
    let [printed, ours] = [
        printed.value,
        rksmith::flow::Airfoil::naca("23021").unwrap(),
    ]
    .map(|section| {
        let mesh = Mesh::generate(&section, &MeshOptions::default()).unwrap();
        fly(&named("rk-implicit-line"), &mesh, 0.3, 2.0, |_| {})
    });
    assert_near(ours.cl.unwrap(), printed.cl.unwrap(), 0.015);
}

#[test]
#[ignore = "needs the samples"]
fn every_number_format_reads_in_every_encoding() {
    let radii = [
        ("complex", 3.816712632),
        ("dense", 2.741571571),
        ("dense_sym", 2.0 + 2f64.sqrt()),
        ("sym", 2.0 + 2f64.sqrt()),
        ("skew", 0.75f64.sqrt()),
    ];
    for (name, radius) in radii {
        assert_near(
            read_matrix(&sample(&format!("number-formats/{name}.mtx")))
                .unwrap()
                .spectrum(&Silent)
                .unwrap()
                .radius(),
            radius,
            1e-4,
        );
    }
    for entry in std::fs::read_dir(sample("number-formats")).unwrap() {
        let path = entry.unwrap().path();
        let (name, bytes) = (
            path.file_name().unwrap().to_str().unwrap(),
            std::fs::read(&path).unwrap(),
        );
        let pair = Complex64::new(
            -0.5,
            if name == "octave_ascii.txt" {
                0.0
            } else {
                1.25
            },
        );
        let expected = [pair, pair, (-2.0).into(), Complex64::ZERO]
            .repeat(if name == "numpy_repr.txt" { 3 } else { 1 });
        let versions = String::from_utf8(bytes.clone()).map_or(vec![bytes], |text| {
            encodings(&text.replace(['\r', '\u{feff}'], ""))
        });
        for version in versions.into_iter().filter(|_| !name.ends_with(".mtx")) {
            assert_eq!(eigenvalues(version).unwrap(), expected, "{name}");
        }
    }
}

#[test]
#[ignore = "needs the samples"]
fn every_readable_section_converges_and_says_what_was_changed() {
    let expected = [
        ("rae2822.dat", ""),
        ("n0012.dat", "closed"),
        ("nasasc2-0714.dat", "closed"),
        ("tasopt-b.dat", "line 2"),
        ("AV-1.7-8.dat", "line 114"),
        ("dae31_lednicer.txt", ""),
        ("naca23021.dat", "no ordinate"),
        ("naca0012_two_surfaces.dat", "closed"),
        (
            "twisted_blade_section.dat",
            "chord of 1.97553 and a twist of 11.38",
        ),
    ];
    for (name, remark) in expected {
        let read = rksmith::io::read_airfoil(&sample(&format!("airfoils/{name}"))).unwrap();
        let notes = [&read.notes[..], read.value.notes()].concat().join("; ");
        assert!(
            notes.contains(remark) && notes.is_empty() == remark.is_empty(),
            "{name}: {notes}"
        );
        for topology in [Topology::C, Topology::O] {
            let mesh = Mesh::generate(
                &read.value,
                &with(MeshOptions::default(), |o| o.topology = topology),
            )
            .unwrap();
            let run = fly(&named("martinelli-jameson"), &mesh, 0.5, 1.25, |_| {});
            assert!(
                run.converged && run.cd.unwrap().abs() < 0.003,
                "{name} {topology}: {run:?}"
            );
        }
    }
    assert_refused(
        rksmith::io::read_airfoil(&sample("airfoils/mh112.dat")),
        "lower surface stops at x = 0.862",
    );
}

#[test]
#[ignore = "needs the samples"]
fn both_grids_are_read_and_run() {
    let viscous = rksmith::io::read_plot3d(&sample("grids/n0012_113-33.p2dfmt")).unwrap();
    assert_eq!(
        (viscous.cells(), viscous.wake_cells(), viscous.max_levels()),
        ([112, 32], 24, 4)
    );
    let run = fly(&named("martinelli-jameson"), &viscous, 0.5, 1.25, |o| {
        o.orders = 5.0
    });
    assert!(
        run.converged && (run.cl.unwrap() - 0.177).abs() < 0.01,
        "{run:?}"
    );
    let odd = rksmith::io::read_plot3d(&sample("grids/npot_airfoil_241x24_be.xyz")).unwrap();
    assert_eq!((odd.cells(), odd.topology()), ([240, 23], Topology::C));
    let run = fly(&named("martinelli-jameson"), &odd, 0.5, 1.25, |o| {
        o.orders = 3.0
    });
    assert!(
        run.converged && run.notes[0].contains("23 cells in j cannot be halved"),
        "{:?}",
        run.notes
    );
}

#[test]
#[ignore = "needs the samples"]
fn the_tuned_scheme_does_not_lose_on_rae_2822_with_default_settings() {
    let airfoil = rksmith::io::read_airfoil(&sample("airfoils/rae2822.dat"))
        .unwrap()
        .value;
    let mesh = Mesh::generate(&airfoil, &MeshOptions::default()).unwrap();
    assert!(
        [0.5, 0.75, 0.8]
            .into_iter()
            .all(|mach| crate::tuning::tuned_gain(&mesh, mach, |_| {}) >= 1.0)
    );
}

#[test]
#[ignore = "needs the samples"]
fn turbulent_flows_agree_with_other_codes_and_with_experiment() {
    use crate::viscous::{converged, slow};
    use serde_json::json;
    let run = converged(
        &[
            slow(10.0),
            json!({ "grid": sample("grids/n0012_225-65.p2dfmt") }),
        ],
        80,
    );
    assert!((1.07..1.11).contains(&run.cl.unwrap()) && (0.0125..0.0155).contains(&run.cd.unwrap()));
    let case_6 = json!({
        "airfoil": sample("airfoils/rae2822.dat"), "mach": 0.729, "aoa": 2.31, "reynolds": 6.5e6, "turbulence": "sa",
    });
    for mesh in ["192x64", "384x128"] {
        let run = converged(&[case_6.clone(), json!({ "mesh": mesh })], 80);
        assert!(
            (0.71..0.76).contains(&run.cl.unwrap()) && (0.0115..0.0140).contains(&run.cd.unwrap())
        );
    }
}
