//! A solver's data file. `docs/init.md` describes its keys.

use crate::error::{invalid, require};
use crate::io::{Syntax, io_error, read_input_text, read_toml};
use crate::{Error, Result};
use serde::Deserialize;
use std::path::Path;

const BUILT_IN: [(&str, &str); 3] = [
    ("openfoam", include_str!("openfoam.toml")),
    ("su2", include_str!("su2.toml")),
    ("petsc", include_str!("petsc.toml")),
];

/// Tests of the case, each `KEY=PATTERN` or `KEY!=PATTERN`, which must all hold.
type When = Vec<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Knowledge {
    pub(crate) name: String,
    pub(super) syntax: Syntax,
    #[serde(default = "usual_comment")]
    pub(super) comment: String,
    /// A regular expression that only this solver's files match.
    recognise: Option<String>,
    pub(super) program: Option<String>,
    #[serde(default = "usual_arguments")]
    pub(super) arguments: String,
    #[serde(default)]
    pub(super) environment: Vec<String>,
    #[serde(default)]
    pub(super) refuse: Vec<Refusal>,
    #[serde(default)]
    pub(super) file: Vec<File>,
    #[serde(default)]
    pub(super) setting: Vec<Setting>,
    #[serde(default)]
    pub(super) preset: Vec<Preset>,
    #[serde(default)]
    pub(super) entry: Vec<Entry>,
    #[serde(default)]
    pub(super) tune: Vec<Keys>,
}

fn usual_comment() -> String {
    "#".into()
}

fn usual_arguments() -> String {
    "${file}".into()
}

/// A kind of case that is not understood.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Refusal {
    pub(super) when: When,
    pub(super) message: String,
}

/// A key that names a file, which the solver reads or else writes.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    pub(super) key: String,
    pub(super) default: Option<String>,
    #[serde(default)]
    pub(super) read: bool,
    #[serde(default)]
    pub(super) when: When,
}

/// A key that changes the speed and not the answer.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Setting {
    #[serde(default)]
    pub(super) about: String,
    pub(super) name: String,
    #[serde(default)]
    pub(super) r#for: Vec<String>,
    pub(super) key: String,
    pub(super) range: String,
    /// The solver's own value. Without one, the key varies only if the case has it.
    pub(super) default: Option<String>,
    pub(super) condition: Option<String>,
    #[serde(default)]
    pub(super) when: When,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Preset {
    pub(super) name: String,
    pub(super) values: String,
    #[serde(default)]
    pub(super) when: When,
}

/// A key that gets a fixed value.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Entry {
    #[serde(default)]
    pub(super) r#for: Vec<String>,
    pub(super) key: String,
    pub(super) value: String,
    #[serde(default)]
    pub(super) trials_only: bool,
    pub(super) note: Option<String>,
    #[serde(default)]
    pub(super) when: When,
}

/// Keys of `tune.toml`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Keys {
    #[serde(default)]
    pub(super) about: String,
    #[serde(default)]
    pub(super) keys: toml::Table,
    pub(super) note: Option<String>,
    #[serde(default)]
    pub(super) when: When,
}

/// What `${field}` stands for in turn. With no list, a rule applies once.
pub(super) fn fields(listed: &[String]) -> impl Iterator<Item = &str> {
    listed
        .iter()
        .map(String::as_str)
        .chain(listed.is_empty().then_some(""))
}

/// The data file of a built-in solver.
pub(crate) fn built_in_text(name: &Path) -> Option<&'static str> {
    let mut known = BUILT_IN.iter();
    known
        .find(|(own, _)| name.as_os_str().eq_ignore_ascii_case(own))
        .map(|own| own.1)
}

impl Knowledge {
    fn built_in(text: &str) -> Result<Self> {
        toml::from_str(text).map_err(|error| invalid!("{error}"))
    }

    /// A built-in solver by its name, or a user's data file.
    pub(crate) fn named(name: &Path) -> Result<Self> {
        if let Some(text) = built_in_text(name) {
            return Self::built_in(text);
        }
        require!(
            name.is_file(),
            "`{}` is neither openfoam, su2, petsc nor a data file",
            name.display()
        );
        let fault = |cause: String| Error::Parse {
            path: name.into(),
            line: None,
            cause,
        };
        let read = read_toml(name)?.try_into::<Self>();
        let own = read.map_err(|error| fault(error.to_string().trim().replace('\n', " ")))?;
        match own.comment.is_empty() {
            true => Err(fault("`comment` is empty".into())),
            false => Ok(own),
        }
    }

    /// The built-in solver whose case this is.
    pub(crate) fn of_case(path: &Path) -> Result<Self> {
        let is_folder = path.metadata().map_err(io_error(path))?.is_dir();
        let text = if is_folder {
            String::new()
        } else {
            read_input_text(path)?
        };
        for (_, data) in BUILT_IN {
            let own = Self::built_in(data)?;
            let pattern = own
                .recognise
                .as_deref()
                .and_then(|own| regex::Regex::new(own).ok());
            if is_folder && own.syntax == Syntax::Openfoam
                || pattern.is_some_and(|own| own.is_match(&text))
            {
                return Ok(own);
            }
        }
        Err(invalid!(
            "{} is neither the folder of an OpenFOAM case, nor SU2's configuration, nor a file of PETSc's options. For \
             another solver, give a data file with --solver",
            path.display()
        ))
    }
}
