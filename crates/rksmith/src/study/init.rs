//! Writing the configuration of a search from a user's own case.

use super::answer::Answer;
use super::request::read::{path, text};
use super::request::{Call, Context, Request, Setting, settings};
use crate::Result;
use crate::error::require;
use crate::io::{io_error, write_file};
use crate::report::Figure;
use crate::tune::{Knowledge, Parameter, built_in_text, draft};
use std::path::{Path, PathBuf};

settings! {
    /// What [`init`] takes.
    InitRequest, "" {
        /// The folder of an OpenFOAM case, SU2's configuration, or a file of PETSc's options.
        path: Option<PathBuf> = path("PATH"),
        /// Your program, with any launcher and arguments, such as 'mpirun -np 4 SU2_CFD'. The name of a case's file is
        /// added to it. Default: the solver's usual one; PETSc has none.
        command: Option<String> = text("CMD"),
        /// openfoam, su2, petsc, or a data file that describes another solver. With no case, a built-in data file is printed
        /// for you to copy. Default: judged from the case.
        solver: Option<PathBuf> = path("NAME"),
        /// The configuration to write. Its templates go into a folder beside it. Default: tune.toml.
        output: Option<PathBuf> = path("FILE"),
    }
}

impl Request for InitRequest {}

impl InitRequest {
    /// Asks for the configuration of a case.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: Some(path.into()),
            ..Self::default()
        }
    }
}

/// The result of [`init`].
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct InitResult {
    /// The solver's name.
    pub solver: String,
    /// The files that were written: the configuration, and then its templates. There are none without a case.
    pub files: Vec<PathBuf>,
    /// The settings that will vary.
    pub parameters: Vec<Parameter>,
    /// The values that will be tried first.
    pub presets: Vec<String>,
    /// The text of the configuration or, without a case, of the solver's data file.
    pub text: String,
    notes: Vec<String>,
}

impl Answer for InitResult {
    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn figures(&self) -> Result<Vec<Figure>> {
        Ok(Vec::new())
    }
}

/// Writes files of which none may replace one that holds something else. All are checked before any is written.
fn write_new(files: &[(PathBuf, &str)]) -> Result<()> {
    for (path, text) in files {
        let is_free = path.symlink_metadata().is_err();
        require!(
            is_free || std::fs::read(path).is_ok_and(|old| old == text.as_bytes()),
            "{} exists already; move it away, or name another configuration with --output",
            path.display()
        );
    }
    for (path, text) in files {
        let folder = path.parent().unwrap_or(Path::new(""));
        std::fs::create_dir_all(folder).map_err(io_error(folder))?;
        write_file(path, text)?;
    }
    Ok(())
}

/// Refuses to write into a case's folder. Every trial would copy the files, and each edit of them would count as a
/// change of the case.
fn require_outside(config: &Path, case: &Path) -> Result<()> {
    let config = std::path::absolute(config).map_err(io_error(config))?;
    let folder = config
        .ancestors()
        .skip(1)
        .find_map(|folder| folder.canonicalize().ok());
    let case = case.canonicalize().map_err(io_error(case))?;
    require!(
        !folder.is_some_and(|folder| folder.starts_with(&case)),
        "nothing is written into a case, so run init from outside {}, such as from the folder above it",
        case.display()
    );
    Ok(())
}

/// Reads a user's case, and writes a configuration for [`tune`](crate::study::tune) with its templates. The case is
/// only read.
pub fn init(request: &InitRequest, context: &Context<'_>) -> Result<InitResult> {
    let call = &Call::new(request, context)?;
    let Some(case) = &request.path else {
        let no_case = || {
            call.missing(
                Setting::path,
                "name a case: a folder of OpenFOAM, or a file of SU2 or PETSc",
            )
        };
        let solver = request.solver.as_deref().ok_or_else(no_case)?;
        let text = built_in_text(solver).ok_or_else(no_case)?;
        call.forbid(&[Setting::command, Setting::output], "needs a case")?;
        return Ok(InitResult {
            solver: Knowledge::named(solver)?.name,
            text: text.into(),
            ..InitResult::default()
        });
    };
    let knowledge = match &request.solver {
        Some(name) => Knowledge::named(name)?,
        None => Knowledge::of_case(case)?,
    };
    let draft = draft(case, &knowledge, request.command.as_deref())?;
    let config = request.output.clone().unwrap_or("tune.toml".into());
    require_outside(&config, case)?;
    let stem = config.file_stem().unwrap_or_default().to_string_lossy();
    let templates = PathBuf::from(format!("{stem}-templates"));
    // A configuration's paths start from its own folder.
    let is_here = config
        .parent()
        .is_none_or(|folder| folder.as_os_str().is_empty());
    let shown = |path: &Path| {
        let absolute = std::path::absolute(path).ok().filter(|_| !is_here);
        absolute.as_deref().unwrap_or(path).display().to_string()
    };
    let text = draft.toml(&config, &templates, &shown);
    let mut files = vec![(config.clone(), text.as_str())];
    let beside = config.with_file_name(&templates);
    files.extend(
        draft
            .templates
            .iter()
            .map(|(place, text)| (beside.join(place), text.as_str())),
    );
    write_new(&files)?;
    call.note(&draft.notes);
    let no_program = || {
        format!(
            "only you know the program that reads this file, so name it as `command` in {}",
            config.display()
        )
    };
    call.note(draft.command.is_none().then(no_program));
    Ok(InitResult {
        solver: knowledge.name,
        files: files.into_iter().map(|(path, _)| path).collect(),
        parameters: draft.parameters.into_iter().map(|(own, _)| own).collect(),
        presets: draft.presets,
        text,
        notes: context.take_notes(),
    })
}
