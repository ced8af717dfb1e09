//! The `rksmith` command line: flags in, tables and progress out.
//!
//! This library exists so that the Python package can run the very same code. It is not a stable interface; Rust
//! programs should use the `rksmith` crate.

mod args;
mod commands;
mod config;
mod idle;
mod output;
mod terminal;

use args::{Cli, Command};
use rksmith::report::Page;
use rksmith::tune::Solver;
use rksmith::{Error, Monitor, Problem, Result};
use std::ffi::OsString;
use std::sync::Mutex;

#[doc(hidden)]
pub use output::{Exit, Output};
#[doc(hidden)]
pub use terminal::main;

/// What a caller supplies besides the flags.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Host<'a> {
    pub monitor: &'a dyn Monitor,
    /// Stands in for the problem's flags.
    pub problem: Option<&'a Problem>,
    /// Stands in for `--command`.
    pub solver: Option<&'a dyn Solver>,
    /// Whether to draw figures even with no file to put them in.
    pub figures: bool,
}

/// A command's view of its flags and its host.
struct Context<'a> {
    host: Host<'a>,
    given: &'a config::Given,
    /// Notes on the input, which are shown even if the command then fails.
    notes: &'a Mutex<Vec<String>>,
}

impl Context<'_> {
    fn note(&self, notes: impl IntoIterator<Item = String>) {
        let mut kept = self
            .notes
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner());
        for note in notes {
            if !kept.contains(&note) {
                kept.push(note);
            }
        }
    }
}

/// Why a command gave no output, with the notes that it had made until then.
#[doc(hidden)]
pub struct Failure {
    pub error: Error,
    pub notes: Vec<String>,
}

/// The long names of a command's flags, with their aliases.
#[doc(hidden)]
pub fn flag_names(command: &str) -> Vec<String> {
    let mut root = <Cli as clap::CommandFactory>::command();
    root.build();
    let flags = root
        .find_subcommand(command)
        .into_iter()
        .flat_map(clap::Command::get_arguments);
    let names = flags.flat_map(|flag| {
        flag.get_long()
            .into_iter()
            .chain(flag.get_all_aliases().unwrap_or_default())
    });
    names.map(String::from).collect()
}

/// Runs a command line, whose first word is the program's name.
#[doc(hidden)]
pub fn execute(words: Vec<OsString>, host: Host<'_>) -> std::result::Result<Output, Failure> {
    let usage = |error: clap::Error| {
        let text = error.to_string();
        Error::Invalid(
            text.trim_start_matches("error: ")
                .split("\n\nUsage")
                .next()
                .unwrap_or_default()
                .replace("For more information, try '--help'.", "")
                .trim()
                .into(),
        )
    };
    let (cli, given) = config::parse(words, host.problem.is_some()).map_err(|refusal| {
        let error = match refusal {
            config::Refusal::Usage(error) => usage(error),
            config::Refusal::File(error) => error,
        };
        Failure {
            error,
            notes: Vec::new(),
        }
    })?;
    run(&cli, &given, host)
}

fn run(cli: &Cli, given: &config::Given, host: Host<'_>) -> std::result::Result<Output, Failure> {
    let notes = Mutex::new(given.notes.clone());
    let result = run_noting(cli, given, host, &notes);
    result.map_err(|error| Failure {
        error,
        notes: notes.into_inner().unwrap_or_default(),
    })
}

fn run_noting(
    cli: &Cli,
    given: &config::Given,
    host: Host<'_>,
    notes: &Mutex<Vec<String>>,
) -> Result<Output> {
    let global = &cli.global;
    let wanted = global.report.is_some() || global.figures.is_some();
    let draws = !matches!(
        cli.command,
        Command::Export(_)
            | Command::Schemes(_)
            | Command::Reproduce(_)
            | Command::Completions { .. }
    );
    if wanted && !draws {
        return Err(Error::Invalid(
            "this command has nothing to draw, so it takes neither --report nor --figures".into(),
        ));
    }
    global
        .report
        .as_deref()
        .map(rksmith::io::check_writable)
        .transpose()?;
    let context = Context {
        host: Host {
            figures: host.figures || wanted,
            ..host
        },
        given,
        notes,
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(global.threads.map_or(0, usize::from))
        .build();
    let pool =
        pool.map_err(|error| Error::Failed(format!("threads could not be started: {error}")))?;
    let mut output = pool.install(|| commands::run(&cli.command, &context))?;
    context.note(std::mem::take(&mut output.page.notes));
    output.page.notes = notes.lock().map(|notes| notes.clone()).unwrap_or_default();
    let page: &Page = &output.page;
    global
        .report
        .as_deref()
        .map(|path| rksmith::io::write_file(path, page.html()))
        .transpose()?;
    global
        .figures
        .as_deref()
        .map(|folder| page.write_figures(folder))
        .transpose()?;
    Ok(output)
}
