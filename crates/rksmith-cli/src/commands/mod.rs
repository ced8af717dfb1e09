//! One module for each command.

pub(crate) mod analyze;
mod describe;
pub(crate) mod design;
pub(crate) mod export;
pub(crate) mod flow;
pub(crate) mod reproduce;
pub(crate) mod schemes;
pub(crate) mod solve;
mod table;
pub(crate) mod tune;

use crate::args::{Cli, Command};
use crate::{Context, Output};
use clap::CommandFactory;
use rksmith::Result;

pub(crate) fn run(command: &Command, context: &Context<'_>) -> Result<Output> {
    match command {
        Command::Design(args) => design::run(args, context),
        Command::Analyze(args) => analyze::run(args, context),
        Command::Solve(args) => solve::run(args, false, context),
        Command::Compare(args) => solve::run(args, true, context),
        Command::Flow(args) => flow::run(args, context),
        Command::Tune(args) => tune::run(args, context),
        Command::Export(args) => export::run(args, context),
        Command::Schemes(args) => schemes::run(args),
        Command::Reproduce(args) => reproduce::run(args, context),
        Command::Completions { shell } => {
            let (mut script, mut output) = (Vec::new(), Output::default());
            clap_complete::generate(*shell, &mut Cli::command(), "rksmith", &mut script);
            let script = String::from_utf8_lossy(&script).into_owned();
            output.set("text", &script);
            output.verbatim = Some(script);
            Ok(output)
        }
    }
}
