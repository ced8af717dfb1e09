//! From a user's case to a search: what `init` knows of each solver, and how it applies that.
//!
//! Start at [`draft`]. [`knowledge`] is a solver's data file, and [`case`] answers its questions on the user's files.
//! [`settings`] picks what varies, [`openfoam`] finds out how such a case is run, and [`config`] writes `tune.toml`.

mod case;
mod config;
mod knowledge;
mod openfoam;
mod settings;

pub(crate) use config::Draft;
pub(crate) use knowledge::{Knowledge, built_in_text};

use super::solvers::command::escaped;
use crate::Result;
use crate::error::{invalid, require};
use crate::io::{InputFile, Syntax};
use case::Case;
use knowledge::fields;
use std::path::Path;

/// The solver's time that a first search gets.
const TIME_BUDGET: &str = "20x";

/// Programs that start a solver on other processors. Its ranks spin while they wait, so the clock is the better cost.
const LAUNCHERS: [&str; 4] = ["mpirun", "mpiexec", "srun", "aprun"];

/// Drafts the search of a case. `command` replaces the solver's usual program.
pub(crate) fn draft(path: &Path, knowledge: &Knowledge, command: Option<&str>) -> Result<Draft> {
    let mut draft = Draft::new(&knowledge.name, path);
    let (mut case, place) = match knowledge.syntax {
        Syntax::Openfoam => (openfoam::read(path, knowledge)?, openfoam::SOLUTION.into()),
        syntax => {
            let file = InputFile::of_lines(path, syntax, &knowledge.comment)?;
            let name = path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
            (Case::new(file), name)
        }
    };
    for refusal in &knowledge.refuse {
        if case.meets(&refusal.when, "")? {
            let cause = case.filled(&refusal.message, "")?;
            return Err(invalid!(
                "{} cannot be tuned as a case of {}: {cause}",
                path.display(),
                knowledge.name
            ));
        }
    }
    let command = match knowledge.syntax {
        Syntax::Openfoam => Some(openfoam::complete(
            path, knowledge, command, &case, &mut draft,
        )?),
        _ => {
            draft.original = Some(path.into());
            let program = command.or(knowledge.program.as_deref());
            let arguments = knowledge
                .arguments
                .replace("${file}", &escaped(&shell_words::quote(&place)));
            draft.arguments.clone_from(&arguments);
            program.map(|program| format!("{program} {arguments}"))
        }
    };
    settings::choose(knowledge, &mut case, &mut draft)?;
    require!(
        !draft.parameters.is_empty(),
        "{} has none of the settings of {} that are known to change the speed",
        path.display(),
        knowledge.name
    );
    add_files(knowledge, &mut case, &mut draft)?;
    add_entries(knowledge, &mut case, &mut draft)?;
    add_keys(knowledge, &case, command.as_deref(), &mut draft)?;
    draft.command = command;
    draft.templates.insert(
        0,
        (
            place.into(),
            case::template(&case.file, case.edits, &knowledge.comment),
        ),
    );
    Ok(draft)
}

/// Gives the trials the files that the case reads, and keeps those that it writes within a trial's folder.
fn add_files(knowledge: &Knowledge, case: &mut Case, draft: &mut Draft) -> Result<()> {
    for file in &knowledge.file {
        let given = case.value(&file.key);
        let name = given.or(file.default.clone());
        let Some(name) = name.filter(|_| case.meets(&file.when, "").unwrap_or(false)) else {
            continue;
        };
        if file.read {
            let path = case.file.path.with_file_name(&name);
            // Some solvers add the ending themselves.
            let is_meant =
                |own: &std::path::PathBuf| own.file_stem() == path.file_name() && own.is_file();
            let folder = std::path::absolute(&path)
                .ok()
                .and_then(|own| own.parent()?.read_dir().ok());
            let siblings = folder
                .into_iter()
                .flatten()
                .flatten()
                .map(|own| path.with_file_name(own.file_name()));
            let found = match path.is_file() {
                true => vec![path.clone()],
                false => siblings.filter(is_meant).collect(),
            };
            require!(
                !found.is_empty(),
                "{}, which the case reads as {}, does not exist",
                path.display(),
                file.key
            );
            draft.inputs.extend(found);
        }
        if let Some((_, bare)) = name.rsplit_once(['/', '\\']) {
            case.set(&file.key, &escaped(bare), true);
        }
    }
    Ok(())
}

/// Makes the fixed changes that the measurement or some choice needs.
fn add_entries(knowledge: &Knowledge, case: &mut Case, draft: &mut Draft) -> Result<()> {
    for entry in &knowledge.entry {
        for field in fields(&entry.r#for) {
            if case.meets(&entry.when, field)? {
                case.set(
                    &entry.key.replace("${field}", field),
                    &entry.value,
                    entry.trials_only,
                );
                draft.notes.extend(entry.note.clone());
            }
        }
    }
    Ok(())
}

/// Adds the keys of `tune.toml` that say how a run is judged.
fn add_keys(
    knowledge: &Knowledge,
    case: &Case,
    command: Option<&str>,
    draft: &mut Draft,
) -> Result<()> {
    for block in &knowledge.tune {
        if case.meets(&block.when, "")? {
            let filled = |(key, value): (&String, &toml::Value)| {
                Ok((key.clone(), case.filled_value(value)?))
            };
            draft.add(
                &block.about,
                block.keys.iter().map(filled).collect::<Result<Vec<_>>>()?,
            );
            draft.notes.extend(block.note.clone());
        }
    }
    let mut words = command.unwrap_or_default().split(['/', ' ']);
    let (cost, about) = match words.any(|word| LAUNCHERS.contains(&word)) {
        true => (
            "wall",
            "What is minimised: the time on the clock until convergence",
        ),
        false => (
            "cpu",
            "What is minimised: the processor time until convergence",
        ),
    };
    draft.add(about, [("cost", cost.into())]);
    let about = "The search takes about twenty times as long as your case does now. A time such as \"2h\" works too.";
    draft.add(about, [("time_budget", TIME_BUDGET.into())]);
    Ok(())
}
