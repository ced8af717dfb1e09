//! Handing the winner over: the templates and the command with its values, in a folder of the search's own.

use super::result::TuneResult;
use crate::Result;
use crate::io::{io_error, write_file};
use crate::numeric::fingerprint;
use crate::tune::{Case, CommandSolver, Solver, Summary, Variable, link};
use std::path::Path;

/// It leads to the folder of the search that ended last.
const LATEST: &str = "best";

const PATCH: &str = "changes.patch";

/// Fills the templates and the command in with the winner. Several cases each get a folder of their own.
fn write(best: &mut Summary, solver: &CommandSolver, cases: &[Case], root: &Path) -> Result<()> {
    for (number, case) in (1..).zip(cases) {
        let mut folder = root.to_owned();
        if cases.len() > 1 {
            folder.push(format!("case-{number}"));
        }
        std::fs::create_dir_all(&folder).map_err(io_error(&folder))?;
        let mut values = best.parameters.clone();
        values.extend(case.0.clone());
        let prepared = solver.hand_over(best.scheme.as_ref(), &values, &folder)?;
        // The command runs from where the search did, so it needs the filled templates by their paths.
        let located = |word: String| {
            let file = prepared
                .files
                .iter()
                .find(|file| **file == folder.join(&word));
            file.map_or(word, |file| file.display().to_string())
        };
        let command = shell_words::join(
            solver
                .environment_words()
                .chain(prepared.words.iter().cloned().map(located)),
        );
        write_file(&folder.join("command.txt"), format!("{command}\n"))?;
        best.commands.push(command);
        best.files.extend(prepared.files);
    }
    // Several cases would each want their own values in the user's files.
    if cases.len() == 1 {
        write_patch(best, solver, root)?;
    }
    Ok(())
}

/// Writes what the winner changes in the user's files, unless it is the start.
fn write_patch(best: &mut Summary, solver: &CommandSolver, folder: &Path) -> Result<()> {
    let file = folder.join(PATCH);
    let is_start = best.scheme.is_none() && best.parameters == best.start && !best.start_failed;
    let Some(patch) = solver.patch(&best.files)?.filter(|_| !is_start) else {
        // One from a smaller budget must not pass for this result's.
        _ = std::fs::remove_file(file);
        return Ok(());
    };
    write_file(&file, &patch.text)?;
    let here = std::env::current_dir().unwrap_or_default();
    let word = |path: &Path| {
        let near = path.strip_prefix(&here).unwrap_or(path);
        let near = if near.as_os_str().is_empty() {
            Path::new(".")
        } else {
            near
        };
        shell_words::quote(&near.display().to_string()).into_owned()
    };
    let unpacking = patch
        .compressed
        .iter()
        .map(|path| format!("gunzip {} && ", word(path)));
    // Without --binary, patch takes the ends off lines that were written on Windows.
    let binary = if patch.text.contains(&b'\r') {
        " --binary"
    } else {
        ""
    };
    let applying = format!(
        "patch{binary} -p0 -d {} < {}",
        word(&patch.root),
        word(&file)
    );
    best.patch_command = Some(unpacking.chain([applying]).collect());
    best.patch = String::from_utf8_lossy(&patch.text).into_owned();
    Ok(())
}

/// Makes `best` a link to a search's folder, and returns whether the system allows that. A folder of that name from an
/// earlier release is set aside.
fn link_as_latest(workdir: &Path, name: &str) -> Result<bool> {
    let latest = workdir.join(LATEST);
    let fresh = workdir.join(format!("{name}.link"));
    _ = std::fs::remove_file(&fresh);
    if link(Path::new(name), &fresh).is_err() {
        return Ok(false);
    }
    if latest.exists() && !latest.is_symlink() {
        let mut names = (1..).map(|number| workdir.join(format!("{LATEST}-earlier-{number}")));
        let aside = names.find(|name| !name.exists()).unwrap_or_default();
        std::fs::rename(&latest, aside).map_err(io_error(&latest))?;
    }
    std::fs::rename(&fresh, &latest).map_err(io_error(&latest))?;
    Ok(true)
}

/// `search` is a text that is the same for the same search at any budget, and differs for another.
pub(super) fn hand_over(
    result: &mut TuneResult,
    solver: &CommandSolver,
    cases: &[Case],
    workdir: &Path,
    search: &str,
) -> Result<()> {
    use Variable::{Alpha, Beta, Cfl, Coarse, Cutoff, Epsilon, Eta, Post};
    let parts = [Alpha, Beta, Cfl, Epsilon, Eta, Cutoff, Coarse, Post];
    let carried = parts.into_iter().filter(|&part| solver.carries(part));
    result.carried = Some(carried.collect());
    result.measure = Some(solver.measure());
    let key = fingerprint(format!("{search} {:?}", solver.fingerprints()).as_bytes());
    let name = format!("{LATEST}-{:08x}", key >> 32);
    let best = &mut result.searches[0];
    write(best, solver, cases, &workdir.join(&name))?;
    if !link_as_latest(workdir, &name)? {
        let mut again = Summary {
            files: Vec::new(),
            ..best.clone()
        };
        write(&mut again, solver, cases, &workdir.join(LATEST))?;
    }
    Ok(())
}
