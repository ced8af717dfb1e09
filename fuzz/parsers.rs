//! No input may make a reader panic, hang or take much memory. `PARSER` names the reader.
#![no_main]

use rksmith::flow::{Mesh, MeshOptions};
use rksmith::io;
use rksmith::problem::Discretisation;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("rksmith-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).expect("the temporary folder is writable");
    let mut small = MeshOptions::default();
    small.cells = [16, 4];
    match std::env::var("PARSER").as_deref() {
        Ok("spectrum") => drop(io::read_spectrum(&path)),
        Ok("matrix") => drop(io::read_matrix(&path)),
        Ok("airfoil") => {
            drop(io::read_airfoil(&path).and_then(|read| Mesh::generate(&read.value, &small)))
        }
        Ok("plot3d") => drop(io::read_plot3d(&path)),
        Ok("stencil") => drop(
            io::parse_stencil(&String::from_utf8_lossy(bytes))
                .and_then(|s| Discretisation::from_stencil(&s)),
        ),
        Ok("history") => {
            drop(io::read_history(&path, "res").map(|history| history.iterations_to(1.0)))
        }
        Ok("scheme") => drop(io::SchemeFile::read(&path).and_then(|file| file.to_toml())),
        _ => panic!("set PARSER to spectrum, matrix, airfoil, plot3d, stencil, history or scheme"),
    }
});
