//! Third-party files that cannot be kept in this repository. `RKSMITH_SAMPLES` names their folder; see `.ci/run`.

use crate::common::*;
use crate::readers::{eigenvalues, encodings};
use crate::steps::largest_step;
use rksmith::io::{read_matrix, read_spectrum};
use rksmith::{Complex64, Silent};
use std::path::PathBuf;

pub(crate) fn sample(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("RKSMITH_SAMPLES").expect("RKSMITH_SAMPLES names the folder of samples")).join(name)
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
        let ours =
            largest_step(&read_spectrum(&sample(&format!("spectra/{name}.txt"))).unwrap().value.into(), stages, order);
        misses.check(ours >= 0.9999 * step, format!("{name}, {stages} stages, order {order}: {ours} against {step}"));
    }
    misses.assert_none();
}

#[test]
#[ignore = "needs the samples"]
fn every_number_format_reads_in_every_encoding() {
    let radii = [
        ("complex", 3.4249),
        ("dense", 3.0),
        ("dense_sym", 2.0 + 2f64.sqrt()),
        ("sym", 2.0 + 2f64.sqrt()),
        ("skew", 0.75f64.sqrt()),
    ];
    for (name, radius) in radii {
        assert_near(
            read_matrix(&sample(&format!("number-formats/{name}.mtx"))).unwrap().spectrum(&Silent).unwrap().radius(),
            radius,
            1e-4,
        );
    }
    for entry in std::fs::read_dir(sample("number-formats")).unwrap() {
        let path = entry.unwrap().path();
        let (name, bytes) = (path.file_name().unwrap().to_str().unwrap(), std::fs::read(&path).unwrap());
        let pair = Complex64::new(-0.5, if name == "octave_ascii.txt" { 0.0 } else { 1.25 });
        let expected =
            [pair, pair, (-2.0).into(), Complex64::ZERO].repeat(if name == "numpy_repr.txt" { 3 } else { 1 });
        let versions = String::from_utf8(bytes.clone())
            .map_or(vec![bytes], |text| encodings(&text.replace(['\r', '\u{feff}'], "")));
        for version in versions.into_iter().filter(|_| !name.ends_with(".mtx")) {
            assert_eq!(eigenvalues(version).unwrap(), expected, "{name}");
        }
    }
}
