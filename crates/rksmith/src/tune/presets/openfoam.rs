//! How an OpenFOAM case is laid out and run: its mesh, its first time, its ranks, and its test of convergence.

use super::case::{Case, template};
use super::config::Draft;
use super::knowledge::Knowledge;
use crate::Result;
use crate::error::{invalid, require};
use crate::io::{Edit, Includes, InputFile, parse_number, plain_or_compressed, read_input_text};
use crate::tune::solvers::command::escaped;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub(super) const SOLUTION: &str = "system/fvSolution";
const CONTROL: &str = "system/controlDict";

/// Where tutorials keep their first fields until the mesh is made.
const ORIGINAL_FIELDS: &str = "0.orig";

/// The files of steps beyond `blockMesh`, whose order only a script can tell.
const FURTHER_STEPS: [&str; 7] = [
    "snappyHexMeshDict",
    "topoSetDict",
    "setFieldsDict",
    "createBafflesDict",
    "createPatchDict",
    "extrudeMeshDict",
    "refineMeshDict",
];

/// Plain programs that a script may run before the solver.
const PLAIN_PROGRAMS: [&str; 6] = ["cp", "\\cp", "mkdir", "m4", "touch", "gunzip"];

/// The variables of the environment that the solver needs and that are not set, as far as their folders exist.
fn missing_environment(knowledge: &Knowledge) -> impl Iterator<Item = (&str, &str)> {
    let pairs = knowledge
        .environment
        .iter()
        .filter_map(|own| own.split_once('='));
    pairs.filter(|(name, folder)| std::env::var_os(name).is_none() && Path::new(folder).is_dir())
}

fn dictionary(case: &Path, name: &str, knowledge: &Knowledge) -> Result<InputFile> {
    let path = case.join(name);
    require!(
        plain_or_compressed(&path).is_some(),
        "{} has no {name}, so it is no case of OpenFOAM with one region",
        case.display()
    );
    let of_data = || {
        missing_environment(knowledge)
            .next()
            .map(|(_, folder)| folder.into())
    };
    let project = std::env::var_os("WM_PROJECT_DIR")
        .map(PathBuf::from)
        .or_else(of_data);
    let includes = Includes {
        case: case.into(),
        etc: project.map(|folder| folder.join("etc")),
    };
    InputFile::of_openfoam(&path, &includes)
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name().to_string_lossy().into_owned())
}

/// The time folders of a case or of one of its ranks, the earliest first.
fn times_in(folder: &Path) -> Vec<PathBuf> {
    let with_time = |name: String| Some((name.parse::<f64>().ok()?, folder.join(name)));
    let mut times = Vec::from_iter(names_in(folder).filter_map(with_time));
    times.sort_by(|a, b| a.0.total_cmp(&b.0));
    times.into_iter().map(|(_, path)| path).collect()
}

fn has_mesh(folder: &Path) -> bool {
    plain_or_compressed(&folder.join("constant/polyMesh/faces")).is_some()
}

/// The ranks of a decomposed case, and the folder of the first. A collated one has a single folder, `processorsN`.
fn decomposition(case: &Path) -> Option<(usize, PathBuf)> {
    let number = |prefix: &'static str| {
        names_in(case).filter_map(move |name| name.strip_prefix(prefix)?.parse::<usize>().ok())
    };
    let collated = number("processors")
        .max()
        .map(|ranks| (ranks, case.join(format!("processors{ranks}"))));
    let ranks = collated.unwrap_or_else(|| (number("processor").count(), case.join("processor0")));
    Some(ranks).filter(|(_, first)| has_mesh(first))
}

/// Reads the case's fvSolution, and the facts that a data file may ask for.
pub(super) fn read(path: &Path, knowledge: &Knowledge) -> Result<Case> {
    let control = dictionary(path, CONTROL, knowledge)?;
    let mut case = Case::new(dictionary(path, SOLUTION, knowledge)?);
    let application = control.get("application").and_then(|found| found.value);
    case.facts
        .insert("application".into(), application.unwrap_or_default());
    let home = decomposition(path).map_or(path.into(), |(_, first)| first);
    let firsts = times_in(&home)
        .into_iter()
        .take(1)
        .chain([path.join(ORIGINAL_FIELDS)]);
    for name in firsts.flat_map(|folder| names_in(&folder)) {
        let field = name.trim_end_matches(".gz").trim_end_matches(".orig");
        case.facts.insert(format!("has/{field}"), "yes".into());
    }
    // Old cases list their relaxation factors without the two inner dictionaries, and adding one would hide them all.
    let factors = case.file.entries("relaxationFactors");
    if !factors.is_empty()
        && factors
            .iter()
            .all(|(key, _)| key != "fields" && key != "equations")
    {
        let inner = ["relaxationFactors/fields/", "relaxationFactors/equations/"];
        case.moved = inner.map(|from| (from, "relaxationFactors/")).into();
    }
    Ok(case)
}

/// Whether a line only sets the script itself up.
fn is_preamble(line: &str) -> bool {
    let starts = |words: &[&str]| words.iter().any(|word| line.starts_with(word));
    line.is_empty()
        || starts(&["#", "set ", "application="])
        || starts(&["cd "]) && (line.contains("${0") || line.contains("$0"))
        || starts(&[". ", "source "]) && line.contains("/bin/tools/")
}

/// What the case's `Allrun` does before the solver, as lines for a plain shell, and whether it runs that in parallel.
/// An error is the first line that is not understood.
fn steps_of(
    script: &str,
    application: &str,
    ranks: Option<&str>,
) -> std::result::Result<(Vec<String>, bool), String> {
    let mut steps = Vec::new();
    for line in script.lines().map(str::trim) {
        if is_preamble(line) {
            continue;
        }
        let command = line.split(" #").next().unwrap_or(line);
        let mut words = Vec::from_iter(command.split_whitespace());
        let helper = ["runApplication", "runParallel"]
            .into_iter()
            .find(|own| *own == words[0]);
        if helper.is_some() {
            words.remove(0);
        }
        // These options of the helpers only name their logs.
        while let Some(&option @ ("-s" | "-suffix" | "-a" | "-append" | "-o" | "-overwrite")) =
            words.first()
        {
            words.drain(..words.len().min(1 + usize::from(option.starts_with("-s"))));
        }
        let is_parallel = helper == Some("runParallel");
        let step = match (words.first().copied().unwrap_or_default(), ranks) {
            (first, _) if [application, "$(getApplication)", "$application"].contains(&first) => {
                return (words.len() == 1)
                    .then_some((steps, is_parallel))
                    .ok_or(line.into());
            }
            _ if words.is_empty()
                || command.contains(['$', '`', '~', ';', '|', '&'])
                || command.contains("..")
                || command.contains(" ./")
                || command.contains(" /") =>
            {
                return Err(line.into());
            }
            ("restore0Dir", _) if words.len() == 1 => {
                format!("rm -rf 0 && cp -r {ORIGINAL_FIELDS} 0")
            }
            (_, Some(ranks)) if is_parallel => {
                format!("mpirun -np {ranks} {} -parallel", words.join(" "))
            }
            (first, _) if helper == Some("runApplication") || PLAIN_PROGRAMS.contains(&first) => {
                words.join(" ")
            }
            _ => return Err(line.into()),
        };
        steps.push(step);
    }
    Err(String::new())
}

/// The steps that make a case ready to run, and the ranks that it then has if it runs in parallel.
fn preparation(
    path: &Path,
    application: &str,
    knowledge: &Knowledge,
) -> Result<(Vec<String>, Option<String>)> {
    if let Some((ranks, _)) = decomposition(path).filter(|(_, first)| !times_in(first).is_empty()) {
        return Ok((Vec::new(), Some(ranks.to_string())));
    }
    let has_fields = !times_in(path).is_empty();
    if has_mesh(path) && has_fields {
        return Ok((Vec::new(), None));
    }
    let not_ready = |cause: &str| {
        let lacking = if has_fields { "mesh" } else { "time folder" };
        let advice = "make the case ready for its solver, and run init again";
        invalid!(
            "{} has no {lacking} yet, and {cause}; {advice}",
            path.display()
        )
    };
    let Some(script) = plain_or_compressed(&path.join("Allrun")) else {
        let mut blocks = ["system", "constant/polyMesh"].into_iter();
        let has_blocks = blocks
            .any(|folder| plain_or_compressed(&path.join(folder).join("blockMeshDict")).is_some());
        let needs_more = FURTHER_STEPS
            .iter()
            .any(|name| plain_or_compressed(&path.join("system").join(name)).is_some());
        return match has_blocks && has_fields && !needs_more {
            true => Ok((vec!["blockMesh".into()], None)),
            false => Err(not_ready("no Allrun says how that is made")),
        };
    };
    let split = dictionary(path, "system/decomposeParDict", knowledge).ok();
    let ranks = split
        .and_then(|own| own.get("numberOfSubdomains")?.value)
        .filter(|own| own.parse::<usize>().is_ok());
    let (steps, is_parallel) = steps_of(&read_input_text(&script)?, application, ranks.as_deref())
        .map_err(|line| match line.is_empty() {
            true => not_ready(&format!("its Allrun does not run {application}")),
            false => not_ready(&format!(
                "its Allrun has a line that is not understood, `{line}`"
            )),
        })?;
    // Packaged tutorials have some files compressed, which only OpenFOAM's own programs can read as they are.
    let words = steps.iter().flat_map(|step| step.split(' '));
    let packed =
        words.filter(|word| !path.join(word).exists() && path.join(format!("{word}.gz")).is_file());
    let unpacking = Vec::from_iter(BTreeSet::from_iter(
        packed.map(|word| format!("gunzip -f {word}.gz")),
    ));
    Ok(([unpacking, steps].concat(), ranks.filter(|_| is_parallel)))
}

/// The residuals of `residualControl`, each with its tolerance.
fn add_residuals(case: &Case, draft: &mut Draft) -> Result<()> {
    let file = case.file.path.display();
    let controls = case.file.entries("SIMPLE/residualControl");
    require!(
        !controls.is_empty(),
        "{file} has no residualControl in SIMPLE, so nothing says when a run has converged; add one, such as \
         `residualControl {{ p 1e-4; U 1e-4; }}`"
    );
    let (mut columns, mut tolerances) = (Vec::new(), Vec::new());
    for (key, found) in controls {
        let tolerance = found
            .value
            .and_then(|text| parse_number(&text).ok())
            .filter(|&own| own > 0.0);
        tolerances.push(
            tolerance
                .ok_or_else(|| invalid!("in {file}, {} is no number above 0", found.identity))?,
        );
        columns.push(key);
    }
    let keys = [
        ("history", "-".into()),
        ("column", columns.into()),
        ("tolerance", tolerances.into()),
        ("column_scale", "linear".into()),
    ];
    draft.add(
        "The residuals in the log that must converge, from residualControl",
        keys,
    );
    Ok(())
}

/// Function objects that print the mean of a field's magnitude under a name, whenever the solver writes.
fn mean_of(field: &str, name: &str) -> String {
    let library = "libs (\"libfieldFunctionObjects.so\");";
    format!(
        "    {name}Field {{ type mag; {library} field {field}; result {name}; log false;\n        \
         executeControl writeTime; writeControl timeStep; writeInterval 1000000000; }}\n    \
         {name} {{ type volFieldValue; {library} regionType all; operation volAverage; fields ({name});\n        \
         writeFields false; log true; writeControl writeTime; }}\n"
    )
}

/// The template of controlDict, which adds the answers and starts each trial from the beginning.
fn control_template(
    path: &Path,
    knowledge: &Knowledge,
    case: &Case,
    notes: &mut Vec<String>,
) -> Result<String> {
    let control = dictionary(path, CONTROL, knowledge)?;
    let has = |field: &&str| case.facts.contains_key(&format!("has/{field}"));
    let velocity = ["Urel"].into_iter().find(has).unwrap_or("U");
    let pressure = ["p"].into_iter().find(has).unwrap_or("p_rgh");
    let means = mean_of(velocity, "meanSpeed") + &mean_of(pressure, "meanPressure");
    let functions = format!("\n// The answers that tune.toml keeps.\nfunctions\n{{\n{means}}}");
    let mut edits = vec![Edit::appending(&control.text, &functions)];
    let home = decomposition(path).map_or(path.into(), |(_, first)| first);
    let start = control.get("startFrom").and_then(|found| found.value);
    if start.is_none_or(|own| own == "latestTime") && times_in(&home).len() > 1 {
        edits.push(control.setting("startFrom", "firstTime", false));
        notes.push("the case has results already, so the trials start from its first time and not from its latest".into());
    }
    if control.text.contains("runTimeControl") {
        notes.push("controlDict has a runTimeControl. If that ends a run before residualControl does, its cost is only extrapolated".into());
    }
    Ok(template(&control, edits, &knowledge.comment))
}

/// Adds all to a draft that does not come from the data file, and returns the command.
pub(super) fn complete(
    path: &Path,
    knowledge: &Knowledge,
    command: Option<&str>,
    case: &Case,
    draft: &mut Draft,
) -> Result<String> {
    add_residuals(case, draft)?;
    let application = &case.facts["application"];
    let (steps, ranks) = preparation(path, application, knowledge)?;
    if steps.is_empty() && plain_or_compressed(&path.join("Allrun")).is_some() {
        let script = read_input_text(&path.join("Allrun"))?;
        let has_steps =
            !steps_of(&script, application, Some("2")).is_ok_and(|(own, _)| own.is_empty());
        let note = "the case has its mesh and its fields, so the trials run only the solver; add any other step of Allrun that they need, such as potentialFoam, as `setup`";
        draft.notes.extend(has_steps.then(|| note.into()));
    }
    draft.folder = Some(path.into());
    draft.setup = match &steps[..] {
        [] => None,
        [only] if !only.contains(['>', '<', '&', '*']) => Some(escaped(only)),
        _ => Some(escaped(&shell_words::join([
            "sh",
            "-c",
            &steps.join(" && "),
        ]))),
    };
    draft.environment = missing_environment(knowledge)
        .map(|(name, folder)| format!("{name}={folder}"))
        .collect();
    let control = control_template(path, knowledge, case, &mut draft.notes)?;
    draft.templates.push((CONTROL.into(), control));
    let application = shell_words::quote(application);
    Ok(match (command, ranks) {
        (Some(command), _) => command.into(),
        (None, Some(ranks)) => format!("mpirun -np {ranks} {application} -parallel"),
        (None, None) => application.into(),
    })
}
