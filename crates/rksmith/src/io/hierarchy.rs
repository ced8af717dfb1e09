//! Reading a hierarchy from a folder: `A0.mtx`, `P0.mtx`, `P1.mtx` and so on, with any `R0.mtx`, `A1.mtx` and `N0.mtx`.

use super::Read;
use super::file::{Fault, io_error};
use super::matrix::read_rectangular;
use crate::problem::{Hierarchy, HierarchyLevel, LinearMap};
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The letters of an operator, a prolongation, a restriction and the null vectors.
const LETTERS: [char; 4] = ['A', 'P', 'R', 'N'];

/// The endings of a matrix file's name, each of which may be followed by `.gz`. The content decides how it is read.
const ENDINGS: [&str; 6] = ["mtx", "mm", "npz", "petsc", "bin", "dat"];

/// The files of a folder, by their letter and level.
type Files = BTreeMap<(char, usize), PathBuf>;

/// A name without its ending, if that is a matrix file's.
fn stem_of(name: &str) -> Option<String> {
    let name = name.to_ascii_uppercase();
    let (stem, ending) = name.strip_suffix(".GZ").unwrap_or(&name).rsplit_once('.')?;
    let is_matrix = ENDINGS
        .iter()
        .any(|known| known.eq_ignore_ascii_case(ending));
    is_matrix.then(|| stem.into())
}

/// The letter and the level in a stem such as `P1` or `P_01`.
fn role_of(stem: &str) -> Option<(char, usize)> {
    let letter = stem
        .chars()
        .next()
        .filter(|letter| LETTERS.contains(letter))?;
    let digits = stem[1..].trim_start_matches('_');
    let is_number = digits.bytes().all(|digit| digit.is_ascii_digit());
    Some((letter, digits.parse().ok().filter(|_| is_number)?))
}

fn name_of(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

fn fault(folder: &Path, cause: String) -> Error {
    Fault::whole(cause).in_file(folder)
}

/// The hierarchy's files. Any other matrix file gets a note.
fn listed(folder: &Path, notes: &mut Vec<String>) -> Result<Files> {
    if folder.is_file() {
        let cause = "this is a file, and a hierarchy is a folder that holds A0.mtx, P0.mtx, P1.mtx and so on";
        return Err(fault(folder, cause.into()));
    }
    let entries = std::fs::read_dir(folder).map_err(io_error(folder))?;
    let paths: std::io::Result<Vec<PathBuf>> = entries.map(|entry| Ok(entry?.path())).collect();
    let mut paths = paths.map_err(io_error(folder))?;
    paths.sort();
    let mut files = Files::new();
    for path in paths {
        let name = name_of(&path);
        let Some(stem) = stem_of(&name).filter(|_| !name.starts_with('.')) else {
            // PETSc writes such a file beside each matrix.
            let is_matrix_like = !name.ends_with(".info")
                && role_of(
                    name.to_ascii_uppercase()
                        .split('.')
                        .next()
                        .unwrap_or_default(),
                )
                .is_some();
            let endings = ENDINGS.join(", ");
            notes.extend(is_matrix_like.then(|| {
                format!(
                    "{} was not read: its ending is none of {endings}",
                    path.display()
                )
            }));
            continue;
        };
        match role_of(&stem) {
            None => notes.push(format!(
                "{} was not read: its name is none of a hierarchy's",
                path.display()
            )),
            Some(role) => {
                if let Some(other) = files.insert(role, path) {
                    let other = name_of(&other);
                    return Err(fault(
                        folder,
                        format!("{other} and {name} are the same matrix; remove one"),
                    ));
                }
            }
        }
    }
    Ok(files)
}

/// The number of levels. It refuses a file that belongs to none of them.
fn level_count(folder: &Path, files: &Files) -> Result<usize> {
    for (letter, what) in [
        ('A', "the finest operator"),
        ('P', "the prolongation to it"),
    ] {
        if !files.contains_key(&(letter, 0)) {
            return Err(fault(
                folder,
                format!("level 0: {letter}0.mtx, {what}, is missing"),
            ));
        }
    }
    let last = (0..)
        .take_while(|&level| files.contains_key(&('P', level)))
        .count();
    for (&(letter, level), path) in files {
        let name = name_of(path);
        if letter == 'N' && level > 0 {
            return Err(fault(
                folder,
                format!("{name}: only the finest level takes null vectors, as N0.mtx"),
            ));
        }
        if level > last || level == last && letter == 'R' {
            return Err(fault(
                folder,
                format!("level {last}: P{last}.mtx is missing, which {name} needs"),
            ));
        }
    }
    Ok(last + 1)
}

/// Reads the operators, the transfers and the null vectors in a folder. Each may have any format of
/// [`read_matrix`](super::read_matrix).
pub fn read_hierarchy(folder: &Path) -> Result<Read<Hierarchy>> {
    let mut notes = Vec::new();
    let files = listed(folder, &mut notes)?;
    let read = |letter: char, level: usize| {
        files
            .get(&(letter, level))
            .map(|path| read_rectangular(path))
            .transpose()
    };
    let mut hierarchy = Hierarchy::default();
    for level in 0..level_count(folder, &files)? {
        hierarchy.levels.push(HierarchyLevel {
            operator: read('A', level)?.map(LinearMap::from),
            prolongation: read('P', level)?.map(LinearMap::from),
            restriction: read('R', level)?.map(LinearMap::from),
            ..HierarchyLevel::default()
        });
    }
    if let Some(vectors) = read('N', 0)? {
        let complex = || {
            fault(
                folder,
                "the null vectors are complex; a hierarchy must be real".into(),
            )
        };
        hierarchy.null_space = vectors.dense_columns()?.ok_or_else(complex)?;
    }
    Ok(Read {
        value: hierarchy,
        notes,
    })
}
