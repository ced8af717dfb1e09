//! Flags from files. A configuration file, and the problem stored in a scheme file, become words of the command
//! line, so they have the same names and checks as flags. What is typed goes before both.

use crate::args::{Cli, CycleArgs, ProblemArgs};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, CommandFactory, FromArgMatches};
use rksmith::Error;
use rksmith::io::{SchemeFile, TableFile, read_toml};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

/// The flags of which a problem has exactly one.
const SOURCES: [&str; 4] = ["model", "stencil", "spectrum", "matrix"];

/// Flags that say the same thing in another way. One that is typed displaces those of the other side in a file.
const RIVALS: [[&[&str]; 2]; 4] = [
    [&SOURCES, &SOURCES],
    [&["scheme"], &["gamma", "alpha", "beta"]],
    [&["gamma"], &["alpha", "beta"]],
    [&["grid"], &["airfoil", "mesh", "topology", "farfield"]],
];

/// The flags that name a file to read, which may lie beside the configuration file.
const INPUTS: [&str; 7] = [
    "spectrum", "matrix", "airfoil", "grid", "template", "input", "scheme",
];

pub(crate) enum Refusal {
    Usage(clap::Error),
    File(Error),
}

/// The flags that were set, by their long names.
#[derive(Default)]
pub(crate) struct Given {
    flags: Table,
    pub(crate) notes: Vec<String>,
}

fn long_names<A: Args>() -> Vec<String> {
    A::augment_args(clap::Command::new(""))
        .get_arguments()
        .filter_map(Arg::get_long)
        .map(String::from)
        .collect()
}

impl Given {
    pub(crate) fn has(&self, flag: &str) -> bool {
        self.flags.contains_key(flag)
    }

    /// Those of one group of flags.
    pub(crate) fn of<A: Args>(&self) -> Table {
        let names = long_names::<A>();
        self.flags
            .clone()
            .into_iter()
            .filter(|(name, _)| names.contains(name))
            .collect()
    }

    /// The flags of the problem and its cycle.
    pub(crate) fn problem(&self) -> Table {
        self.of::<ProblemArgs>()
            .into_iter()
            .chain(self.of::<CycleArgs>())
            .collect()
    }

    /// Refuses flags that would be ignored.
    pub(crate) fn forbid(&self, flags: &[impl AsRef<str>], reason: &str) -> rksmith::Result<()> {
        flags
            .iter()
            .map(AsRef::as_ref)
            .find(|flag| self.has(flag))
            .map_or(Ok(()), |flag| {
                Err(Error::Invalid(format!("--{flag} {reason}")))
            })
    }

    pub(crate) fn forbid_all<A: Args>(&self, except: &[&str], reason: &str) -> rksmith::Result<()> {
        self.forbid(
            &long_names::<A>()
                .into_iter()
                .filter(|name| !except.contains(&name.as_str()))
                .collect::<Vec<_>>(),
            reason,
        )
    }
}

/// Flags as they would be typed.
pub(crate) fn spelled(flags: &Table) -> String {
    let word = |(name, value): (&String, &Value)| match scalar(value) {
        _ if value.as_bool() == Some(true) => format!("--{name}"),
        text => format!(
            "--{name}{}{}",
            if text.starts_with('-') { '=' } else { ' ' },
            shell_words::quote(&text)
        ),
    };
    flags.iter().map(word).collect::<Vec<_>>().join(" ")
}

fn scalar(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(scalar).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

/// A stencil may be a table of offsets, a centred list, or centred rows with the northernmost first.
fn stencil(value: &Value) -> Result<String, String> {
    let centred = |items: &[Value]| {
        let half = items.len() as i64 / 2;
        if items.len() % 2 == 1 {
            Ok((-half..).zip(items.to_vec()).collect::<Vec<_>>())
        } else {
            Err("a centred stencil needs an odd number of rows and columns".to_string())
        }
    };
    let entries = match value {
        Value::Table(offsets) => offsets
            .iter()
            .map(|(offset, c)| {
                format!(
                    "{}:{}",
                    if offset.contains(',') {
                        format!("({})", offset.trim_matches(['(', ')']))
                    } else {
                        offset.clone()
                    },
                    scalar(c)
                )
            })
            .collect(),
        Value::Array(items) if !scalar(value).contains(':') => {
            let rows = if items.iter().all(Value::is_array) {
                centred(items)?
            } else {
                vec![(0, value.clone())]
            };
            let mut entries = Vec::new();
            for (down, row) in rows {
                entries.extend(
                    centred(row.as_array().map_or(&[][..], Vec::as_slice))?
                        .iter()
                        .map(|(x, c)| format!("({x},{}):{}", -down, scalar(c))),
                );
            }
            entries
        }
        other => vec![scalar(other)],
    };
    Ok(entries.join(","))
}

fn given(command: &clap::Command, matches: &ArgMatches) -> Table {
    let typed = |arg: &Arg| {
        let id = arg.get_id().as_str();
        let set = matches.try_contains_id(id).is_ok()
            && matches.value_source(id) == Some(ValueSource::CommandLine);
        let words: Vec<Value> = matches
            .get_raw(id)
            .filter(|_| set)?
            .map(|word| word.to_string_lossy().into_owned().into())
            .collect();
        let value = match &words[..] {
            _ if !arg.get_action().takes_values() => true.into(),
            [word] => word
                .as_str()
                .and_then(|word| word.parse::<Value>().ok())
                .filter(|number| number.to_string() == scalar(word) && !number.is_str())
                .unwrap_or(word.clone()),
            _ => words.into(),
        };
        Some((arg.get_long().unwrap_or("scheme").into(), value))
    };
    command
        .get_arguments()
        .filter(|arg| !["help", "version"].contains(&arg.get_id().as_str()))
        .filter_map(typed)
        .collect()
}

struct Parser {
    root: clap::Command,
    words: Vec<OsString>,
    notes: Vec<String>,
}

impl Parser {
    /// The matches, the subcommand, and its flags that are set.
    fn parse(&self) -> Result<(ArgMatches, &clap::Command, Table), Refusal> {
        let matches = self
            .root
            .clone()
            .try_get_matches_from(&self.words)
            .map_err(Refusal::Usage)?;
        let (name, own) = matches.subcommand().unwrap_or(("", &matches));
        let command = self.root.find_subcommand(name).unwrap_or(&self.root);
        let flags = given(command, own);
        Ok((matches, command, flags))
    }

    /// Adds the keys of a file that are not set yet. `strict` notes those that only other commands take.
    fn add(&mut self, settings: Table, path: &Path, strict: bool) -> Result<(), Refusal> {
        let (_, command, set) = self.parse()?;
        let fault = |cause: String| {
            Refusal::File(Error::Parse {
                path: path.into(),
                line: None,
                cause,
            })
        };
        let sections = |(key, value): (String, Value)| match value {
            Value::Table(section) if !key.ends_with("stencil") => section.into_iter().collect(),
            value => vec![(key, value)],
        };
        let (mut words, mut notes, mut schemes) = (Vec::new(), Vec::new(), Vec::new());
        for (key, value) in settings.into_iter().flat_map(sections) {
            let name = key.replace('_', "-");
            let name = if name == "schemes" {
                "scheme".into()
            } else {
                name
            };
            let named = |arg: &&Arg| {
                arg.get_long()
                    .map_or(name == "scheme" && arg.get_id() == "schemes", |long| {
                        long == name
                    })
            };
            let displaced = RIVALS.iter().any(|sides| {
                (0..2).any(|side| {
                    sides[side].contains(&name.as_str())
                        && sides[1 - side].iter().any(|other| set.contains_key(*other))
                })
            });
            let Some(arg) = command
                .get_arguments()
                .find(named)
                .filter(|_| name != "config")
            else {
                if !self
                    .root
                    .get_subcommands()
                    .any(|other| other.get_arguments().any(|arg| named(&arg)))
                    || name == "config"
                {
                    return Err(fault(format!(
                        "unknown key `{key}`; the keys are the names of the flags"
                    )));
                }
                notes.extend(strict.then(|| {
                    format!(
                        "`{key}` in {} does not apply to {}",
                        path.display(),
                        command.get_name()
                    )
                }));
                continue;
            };
            let values = match &value {
                _ if set.contains_key(&name) || displaced => continue,
                _ if name.ends_with("stencil") => vec![stencil(&value).map_err(fault)?],
                Value::Array(items) if matches!(arg.get_action(), clap::ArgAction::Append) => {
                    items.iter().map(scalar).collect()
                }
                _ => vec![scalar(&value)],
            };
            for text in values {
                let beside = path.with_file_name("").join(&text);
                let text = if INPUTS.contains(&name.as_str()) && beside.is_file() {
                    beside.display().to_string()
                } else {
                    text
                };
                match (
                    arg.get_long(),
                    arg.get_action().takes_values(),
                    text.to_lowercase().as_str(),
                ) {
                    (None, ..) => schemes.push(text),
                    (_, true, _) => words.push(format!("--{name}={text}")),
                    (_, false, "true") => words.push(format!("--{name}")),
                    (_, false, "false") => {}
                    _ => return Err(fault(format!("`{key}` must be true or false, not {value}"))),
                }
            }
        }
        let end = self
            .words
            .iter()
            .position(|word| word == "--")
            .unwrap_or(self.words.len());
        self.words.splice(
            end..end,
            schemes.into_iter().chain(words).map(OsString::from),
        );
        self.notes.extend(notes);
        self.parse().map(drop).map_err(|refusal| match refusal {
            Refusal::Usage(error) => fault(
                error
                    .to_string()
                    .lines()
                    .next()
                    .unwrap_or_default()
                    .replace("error: ", ""),
            ),
            other => other,
        })
    }
}

/// The problem that a scheme or table file was designed for. Faults are left for the command to find.
fn stored_problem(path: &Path) -> Table {
    let stored = if TableFile::is_table(path) {
        TableFile::read(path).map(|file| file.problem)
    } else {
        SchemeFile::read(path).map(|file| file.problem)
    };
    stored.unwrap_or_default()
}

/// Reads a command line, with its configuration file and, if it names no problem, that of its scheme file.
pub(crate) fn parse(words: Vec<OsString>, has_problem: bool) -> Result<(Cli, Given), Refusal> {
    let mut root = Cli::command();
    root.build();
    let mut parser = Parser {
        root,
        words,
        notes: Vec::new(),
    };
    if let Some(path) = parser.parse()?.0.get_one::<PathBuf>("config").cloned() {
        parser.add(read_toml(&path).map_err(Refusal::File)?, &path, true)?;
    }
    let (_, command, set) = parser.parse()?;
    let needs_problem = ["analyze", "solve", "compare"].contains(&command.get_name())
        && !has_problem
        && !SOURCES.iter().any(|source| set.contains_key(*source));
    let first = set
        .get("scheme")
        .map(|schemes| PathBuf::from(scalar(schemes.get(0).unwrap_or(schemes))));
    if let Some(path) = first.filter(|path| needs_problem && path.is_file()) {
        parser.add(stored_problem(&path), &path, false)?;
    }
    let (matches, _, flags) = parser.parse()?;
    Ok((
        Cli::from_arg_matches(&matches).map_err(Refusal::Usage)?,
        Given {
            flags,
            notes: parser.notes,
        },
    ))
}
