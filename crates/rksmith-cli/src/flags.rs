//! The commands and their flags. A job's flags are the settings of its request, with the same help.

use crate::help::{self, Summary};
use clap::builder::PossibleValue;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use rksmith::reproduce::Paper;
use rksmith::study::{
    AnalyzeRequest, DesignRequest, ExportRequest, FlowRequest, FlowSettings, InitRequest, Key,
    Request, Settings, Shape, SolveRequest, Spelling, TuneRequest, Value,
};
use std::ffi::OsString;

/// The placeholders of values that may start with a minus sign. After any other flag, such a word is the next flag.
const SIGNED: [&str; 8] = [
    "X",
    "M",
    "LIST",
    "DEG",
    "STENCIL",
    "CHORDS",
    "SECONDS",
    "ACOUSTIC[,CONVECTIVE]",
];

const CLASSICAL: &str =
    "SCHEME may also be gmres:K, implicit-euler:K, sgs, gs, jacobi[:W], line-x or line-y.";

const DEFAULT_SCHEMES: &str =
    "With no scheme, it runs tuned-euler, or with --reynolds rk-implicit-viscous.";

/// Each paper with its name and aliases, and its title.
pub(crate) const PAPERS: [(Paper, &[&str], &str); 4] = [
    (
        Paper::Haelterman,
        &[
            "haelterman",
            "haelterman-residual-smoothing",
            "residual-smoothing",
            "hr",
        ],
        "Haelterman, Vierendeels and Van Heule, \"Optimization of the Runge-Kutta iteration with residual smoothing\"",
    ),
    (
        Paper::Propagation,
        &[
            "haelterman-2011",
            "haelterman-propagation",
            "propagation",
            "hp",
        ],
        "The same authors' \"Multi-stage solvers optimized for damping and propagation\"",
    ),
    (
        Paper::HosseiniAlonso,
        &["hosseini-alonso", "hosseini", "ha"],
        "Hosseini and Alonso, \"Optimization of multistage coefficients for explicit multigrid flow solvers\"",
    ),
    (
        Paper::Birken,
        &["birken", "birken-bull-jameson", "bbj"],
        "Birken, Bull and Jameson, \"A study of multigrid smoothers used in compressible CFD ...\"",
    ),
];

fn switch(name: &'static str, help: &str) -> Arg {
    let flag = Arg::new(name).long(name.replace('_', "-"));
    flag.help(help.to_owned()).action(ArgAction::SetTrue)
}

fn option(name: &'static str, placeholder: &'static str, help: &str) -> Arg {
    switch(name, help)
        .action(ArgAction::Set)
        .value_name(placeholder)
        .value_parser(value_parser!(OsString))
        .allow_hyphen_values(SIGNED.contains(&placeholder) || name == "coarse_model")
}

fn flag(key: &Key) -> Arg {
    let help = Spelling::Flags.spell(key.about);
    let flag = match key.shape {
        Shape::Switch => switch(key.name, &help),
        // Each value is passed on, so that the library can say that only the last counts.
        Shape::Single => option(key.name, key.placeholder, &help).action(ArgAction::Append),
        Shape::Repeated => option(key.name, key.placeholder, &format!("{help} Repeatable."))
            .action(ArgAction::Append),
    };
    let flag = flag.help_heading(Some(key.group).filter(|group| !group.is_empty()));
    match key.name {
        "schemes" => flag.long(None).help(help).num_args(1..),
        "path" => flag.long(None).help(help),
        "output" => flag.short('o'),
        "bound" => flag.visible_alias("fix"),
        _ => flag,
    }
}

/// Puts a flag into the short help, with a phrase in place of its full text.
fn in_short_help(flag: Arg, phrase: &'static str) -> Arg {
    let full = flag.get_help().cloned().unwrap_or_default();
    flag.help(phrase).long_help(full).hide_short_help(false)
}

/// A job's command. Its usual flags come first, then its other own ones, and last the groups that it shares.
fn job(name: &'static str, about: &'static str, mut flags: Vec<Arg>, summary: &Summary) -> Command {
    let usual = |flag: &Arg| {
        summary
            .usual
            .iter()
            .position(|(name, _)| flag.get_id() == name)
    };
    flags.sort_by_key(|flag| {
        let is_shared = flag
            .get_help_heading()
            .is_some_and(|heading| heading != summary.own_group);
        (usual(flag).unwrap_or(usize::MAX), is_shared)
    });
    let placed = |flag: Arg| match usual(&flag) {
        Some(index) => in_short_help(flag, summary.usual[index].1).help_heading(None),
        None => flag.hide_short_help(true),
    };
    let examples = format!("Examples:\n{}", summary.examples);
    Command::new(name)
        .about(about)
        .args(flags.into_iter().map(placed))
        .after_help(examples)
}

fn flags_of<R: Request>(flag: fn(&Key) -> Arg) -> Vec<Arg> {
    R::keys().iter().map(flag).collect()
}

/// Keeps the flags of Fourier problems that the flow solver refuses out of its help.
fn flag_of_flow(key: &Key) -> Arg {
    match key.group {
        "Problem" if FlowSettings::shares(key) => flag(key).help_heading("Flow"),
        "Problem" | "Cycle" => flag(key).hide(!FlowSettings::shares(key)),
        _ => flag(key),
    }
}

fn general() -> impl Iterator<Item = Arg> {
    let flags = [
        switch("json", "Prints one JSON object."),
        switch("quiet", "Prints neither progress nor notes.").short('q'),
        option(
            "threads",
            "N",
            "The number of threads; results do not depend on it. Default: all cores.",
        ),
        option(
            "config",
            "FILE",
            "Reads further flags from a TOML file, under the same names.",
        ),
        option(
            "report",
            "FILE",
            "Writes the result with its figures as one HTML page.",
        ),
        option(
            "figures",
            "DIR",
            "Writes each figure as SVG, and its data as CSV, into a folder.",
        ),
    ];
    let placed = |flag: Arg| match help::GENERAL.iter().find(|(name, _)| flag.get_id() == name) {
        Some((_, phrase)) => in_short_help(flag, phrase),
        None => flag.hide_short_help(true),
    };
    flags
        .into_iter()
        .map(move |flag| placed(flag).global(true).help_heading("General"))
}

fn jobs() -> [Command; 8] {
    let table = "With euler, designs a scheme for every listed cell, and not one for the worst; it resumes if interrupted.";
    let mut of_design = flags_of::<DesignRequest>(flag);
    of_design.push(switch("table", table));
    let linear = |name, about, summary: &Summary| {
        job(name, about, flags_of::<SolveRequest>(flag), summary)
            .after_long_help(format!("Examples:\n{}\n\n{CLASSICAL}", summary.examples))
    };
    [
        job(
            "design",
            "Finds the best scheme for a problem",
            of_design,
            &help::DESIGN,
        ),
        job(
            "analyze",
            "Predicts what a scheme does, by Fourier analysis",
            flags_of::<AnalyzeRequest>(flag),
            &help::ANALYZE,
        )
        .visible_alias("analyse"),
        linear(
            "solve",
            "Measures a smoother in linear multigrid",
            &help::SOLVE,
        ),
        linear(
            "compare",
            "Ranks smoothers by their rate per unit of work",
            &help::COMPARE,
        ),
        job(
            "flow",
            "Runs a scheme, or an adaptive table, on the flow round an airfoil",
            flags_of::<FlowRequest>(flag_of_flow),
            &help::FLOW,
        )
        .after_long_help(format!(
            "Examples:\n{}\n\n{DEFAULT_SCHEMES}",
            help::FLOW.examples
        )),
        job(
            "init",
            "Reads your OpenFOAM, SU2 or PETSc case, and writes a search for tune",
            flags_of::<InitRequest>(flag),
            &help::INIT,
        ),
        job(
            "tune",
            "Improves your solver's settings, or a scheme on the flow solver",
            flags_of::<TuneRequest>(flag),
            &help::TUNE,
        ),
        job(
            "export",
            "Writes a scheme as another solver or language takes it",
            flags_of::<ExportRequest>(flag),
            &help::EXPORT,
        ),
    ]
}

/// The commands that take one word, under the name `subject`, and no request.
fn others() -> [Command; 3] {
    let subject = |placeholder, help| {
        Arg::new("subject")
            .value_name(placeholder)
            .help(help)
            .ignore_case(true)
    };
    let papers = PAPERS.map(|(_, names, title)| {
        PossibleValue::new(names[0])
            .aliases(&names[1..])
            .help(title)
    });
    let shells = value_parser!(clap_complete::Shell);
    [
        Command::new("schemes")
            .about("Lists the catalogue, or shows one of its schemes")
            .arg(subject("NAME", "The scheme to show"))
            .after_help("Example:\n  rksmith schemes martinelli-jameson"),
        Command::new("reproduce")
            .about("Recomputes a paper's tables")
            .arg(subject("PAPER", "The paper").required(true).value_parser(papers))
            .after_help("Example:\n  rksmith reproduce hosseini-alonso"),
        Command::new("completions")
            .about("Prints a script for shell completion")
            .arg(subject("SHELL", "The shell").required(true).value_parser(shells))
            .after_help("Example:\n  rksmith completions bash > ~/.local/share/bash-completion/completions/rksmith"),
    ]
}

pub(crate) fn root() -> Command {
    Command::new("rksmith")
        .bin_name("rksmith")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Designs, analyses, measures, tunes and exports the multistage smoothers of multigrid solvers")
        .args_override_self(true)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .args(general())
        .subcommands(jobs())
        .subcommands(others())
        .after_help(
            "Example:
  rksmith design --model k3 --stages 2 -o k3.toml

Exit codes: 0 done, 1 no result (infeasible, diverged), 2 bad input, 130 interrupted.",
        )
}

/// The flags that were typed.
pub(crate) fn settings(command: &Command, matches: &ArgMatches) -> Settings {
    let mut settings = Settings::default();
    let typed = matches
        .ids()
        .map(clap::Id::as_str)
        .filter(|&name| name != "subject");
    for name in typed.filter(|name| matches.value_source(name) == Some(ValueSource::CommandLine)) {
        let Some(flag) = command.get_arguments().find(|flag| flag.get_id() == name) else {
            continue;
        };
        let mut words = matches
            .get_raw(name)
            .into_iter()
            .flatten()
            .map(|word| Value::Text(word.into()));
        let value = match flag.get_action() {
            ArgAction::Append => {
                words.for_each(|word| settings.insert(name, word));
                continue;
            }
            ArgAction::Set => words.next().unwrap_or(Value::Switch(true)),
            _ => Value::Switch(true),
        };
        settings.insert(name, value);
    }
    settings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_flag_exists_and_comes_first() {
        let summaries = [
            help::DESIGN,
            help::ANALYZE,
            help::SOLVE,
            help::COMPARE,
            help::FLOW,
            help::INIT,
            help::TUNE,
            help::EXPORT,
        ];
        for (job, summary) in jobs().iter().zip(summaries) {
            for (flag, (name, _)) in job.get_arguments().zip(summary.usual) {
                assert_eq!(flag.get_id(), name, "{}", job.get_name());
            }
        }
    }
}
