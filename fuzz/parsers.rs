//! No input may make a reader panic, hang or take much memory. `PARSER` names the reader.
#![no_main]

use rksmith::flow::{Mesh, MeshOptions};
use rksmith::io;
use rksmith::problem::Discretisation;
use rksmith::study::{Context, InitRequest, Tuner};
use serde_json::{Value, json};
use std::path::Path;

/// Asks for one trial, and runs it if there is a command.
fn tune(mut settings: Value) {
    let folder = std::env::temp_dir().join(format!("rksmith-fuzz-{}-trials", std::process::id()));
    settings["workdir"] = json!(folder);
    let Ok(request) = serde_json::from_value(settings) else {
        return;
    };
    if let Ok(mut tuner) = Tuner::new(&request, &Context::default())
        && let Ok(Some(task)) = tuner.ask()
    {
        drop(
            tuner
                .command()
                .map(|command| command.perform(&task, &rksmith::Silent)),
        );
        drop(tuner.result());
    }
    _ = std::fs::remove_dir_all(folder);
}

/// Reads a file as a solver's standard output.
fn print(path: &Path, mut settings: Value) {
    settings["command"] = json!(format!("env X={{x}} cat '{}'", path.display()));
    settings["param"] = json!("x=0..1");
    settings["keep"] = json!("cd=1");
    settings["no_journal"] = json!(true);
    tune(settings);
}

/// Reads a folder and analyses a smoother on it. Each file has its name on its first line, and ends with a form feed.
fn hierarchy(bytes: &[u8]) {
    let folder = std::env::temp_dir().join(format!("rksmith-fuzz-{}-levels", std::process::id()));
    _ = std::fs::create_dir(&folder);
    for file in bytes.split(|&byte| byte == b'\x0c') {
        let (name, content) =
            file.split_at(file.iter().position(|&byte| byte == b'\n').unwrap_or(0));
        let name = String::from_utf8_lossy(name).replace(['/', '\\'], "");
        _ = std::fs::write(folder.join(name), content.trim_ascii_start());
    }
    if let Ok(request) =
        serde_json::from_value(json!({ "schemes": "chebyshev4:2", "hierarchy": folder }))
    {
        drop(rksmith::study::analyze(&request, &Context::default()));
    }
    _ = std::fs::remove_dir_all(folder);
}

/// Drafts a search in a folder that has a small case of each solver, with `file` replaced by these bytes.
fn init(case: &str, file: &str, bytes: &[u8]) {
    let folder = std::env::temp_dir().join(format!("rksmith-fuzz-{}-case", std::process::id()));
    let files = [
        ("foam/0/U", ""),
        ("foam/0/p", ""),
        ("foam/Allrun", "runApplication simpleFoam"),
        ("foam/system/controlDict", "application simpleFoam;"),
        (
            "foam/system/fvSolution",
            "SIMPLE { residualControl { p 1; } }",
        ),
        ("mesh.su2", ""),
        ("options", "-pc_type sor\n-ksp_rtol 1e-7"),
    ];
    for (name, content) in files
        .map(|(name, text)| (name, text.as_bytes()))
        .into_iter()
        .chain([(file, bytes)])
    {
        let path = folder.join(name);
        _ = path.parent().map(std::fs::create_dir_all);
        _ = std::fs::write(path, content);
    }
    let mut request = InitRequest::new(folder.join(case));
    request.output = Some(folder.join("tune.toml"));
    request.solver = (file == "data").then(|| folder.join(file));
    drop(rksmith::study::init(&request, &Context::default()));
    _ = std::fs::remove_dir_all(folder);
}

/// Starts a tiny flow from a file. The right checksum is added, since no fuzzer would get past it.
fn restart(path: &Path, bytes: &[u8]) {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    _ = std::fs::write(path, [bytes, &crc.sum().to_le_bytes()].concat());
    let settings = json!({ "airfoil": "naca0012", "mesh": "8x2", "topology": "o", "mach": 0.5, "cycles": 2, "restart": path });
    if let Ok(request) = serde_json::from_value(settings) {
        drop(rksmith::study::flow(&request, &Context::default()));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("rksmith-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).expect("the temporary folder is writable");
    let mut small = MeshOptions::default();
    small.cells = [16, 4];
    match std::env::var("PARSER").as_deref() {
        Ok("spectrum") => drop(io::read_spectrum(&path)),
        Ok("matrix") => drop(io::read_matrix(&path)),
        Ok("hierarchy") => hierarchy(bytes),
        Ok("blocks") => drop(io::read_blocks(&path)),
        Ok("airfoil") => {
            drop(io::read_airfoil(&path).and_then(|read| Mesh::generate(&read.value, &small)))
        }
        Ok("plot3d") => drop(io::read_plot3d(&path)),
        Ok("restart") => restart(&path, bytes),
        Ok("stencil") => drop(
            io::parse_stencil(&String::from_utf8_lossy(bytes))
                .and_then(|s| Discretisation::from_stencil(&s)),
        ),
        Ok("history") => {
            drop(io::read_history(&path, "res").map(|history| history.iterations_to(1.0)))
        }
        Ok("scheme") => drop(io::SchemeFile::read(&path).and_then(|file| file.to_toml())),
        Ok("parameter") => tune(json!({ "param": String::from_utf8_lossy(bytes) })),
        Ok("case") => {
            let text = String::from_utf8_lossy(bytes);
            drop((
                text.parse::<rksmith::tune::Case>(),
                text.parse::<rksmith::tune::Keep>(),
            ))
        }
        Ok("family") => drop(String::from_utf8_lossy(bytes).parse::<rksmith::tune::Family>()),
        Ok("rules") => {
            for key in ["constraint", "condition", "preset", "time_budget"] {
                tune(json!({ "param": ["x=0..1", "k=a|b"], key: String::from_utf8_lossy(bytes) }));
            }
        }
        Ok("openfoam") => init("foam", "foam/system/fvSolution", bytes),
        Ok("allrun") => init("foam", "foam/Allrun", bytes),
        Ok("lines") => init("options", "options", bytes),
        Ok("data") => init("options", "data", bytes),
        Ok("log") => print(&path, json!({ "history": "-", "column": ["p", "U|k"] })),
        Ok("journal") => tune(json!({ "param": "x=0..1", "journal": path })),
        Ok("template") => tune(
            json!({ "param": "x=0..1", "command": "echo {x}", "template": path, "no_journal": true }),
        ),
        Ok("printed") => print(&path, json!({ "history": "-", "column": "res" })),
        Ok("pattern") => print(&path, json!({ "pattern": r"(\d+) res (\S+)", "orders": 1 })),
        _ => panic!("set PARSER to one of the names in fuzz/parsers.rs"),
    }
});
