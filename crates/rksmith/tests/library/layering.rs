//! The library's modules import only from the layers below them, as `docs/architecture.md` lists them.

use std::path::Path;

/// From the lowest. Modules of one layer may not import each other either, so the solvers check the analysis.
const LAYERS: [&[&str]; 8] = [
    &["numeric"],
    &["scheme"],
    &["problem"],
    &["fourier", "multigrid", "flow"],
    &["io"],
    &["design"],
    &["tune"],
    &["report"],
];

/// The code of all files in a folder, without comments and spaces.
fn code_in(folder: &Path) -> String {
    let mut code = String::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            code += &code_in(&path);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(path).unwrap();
            let lines = text
                .lines()
                .filter(|line| !line.trim_start().starts_with("//"));
            code.extend(lines.flat_map(str::split_whitespace));
        }
    }
    code
}

/// Whether code names a module, as `crate::module` or within `use crate::{...};`.
fn imports(code: &str, module: &str) -> bool {
    code.split("crate::").skip(1).any(|rest| {
        let group = rest
            .strip_prefix('{')
            .map(|group| group.split(';').next().unwrap());
        let paths: Vec<&str> = group.map_or(vec![rest], |group| group.split(',').collect());
        paths.iter().any(|path| {
            path.split(|c: char| !c.is_alphanumeric() && c != '_')
                .next()
                == Some(module)
        })
    })
}

#[test]
fn an_import_is_found_in_either_form() {
    assert!(imports("usecrate::flow::Mesh;", "flow"));
    assert!(imports("usecrate::{Error,flow};", "flow"));
    assert!(!imports("usecrate::{Error,flower};flow();", "flow"));
}

#[test]
fn no_module_imports_from_its_own_layer_or_above() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let listed = LAYERS.concat();
    for entry in std::fs::read_dir(&source).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        assert!(
            !entry.path().is_dir() || listed.contains(&name.as_str()),
            "{name} has no layer"
        );
    }
    for (height, layer) in LAYERS.iter().enumerate() {
        for module in *layer {
            let code = code_in(&source.join(module));
            for other in LAYERS[height..].concat() {
                assert!(
                    other == *module || !imports(&code, other),
                    "{module} imports {other}"
                );
            }
        }
    }
}
