//! `export`

use crate::args::SchemeArgs;
use crate::config::spelled;
use crate::{Context, Output};
use rksmith::io::{Target, export, write_file};
use rksmith::{Error, Result, Scheme};
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Part {
    Pre,
    Post,
    Coarse,
}

#[derive(clap::Args, Debug)]
pub(crate) struct Args {
    /// su2, adflow, blazek, petsc, petsc-ts, trixi, nodepy, butcher, c, fortran, python, latex or json
    #[arg(long, value_name = "TARGET")]
    to: Option<Target>,
    /// Writes to a file, and not to standard output; for trixi a folder gets gamma_<s>.txt
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The name of what is generated [default: the scheme's]
    #[arg(long)]
    name: Option<String>,
    /// Exports one smoother of a scheme that has several
    #[arg(long, ignore_case = true)]
    part: Option<Part>,
    #[command(flatten)]
    scheme: SchemeArgs,
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<Output> {
    let target = args
        .to
        .ok_or_else(|| Error::Invalid("name a target with --to, such as su2 or c".into()))?;
    let named = args.scheme.one(None)?;
    let whole = named.scheme()?;
    let part = |part: Option<&Scheme>| {
        part.unwrap_or(whole)
            .alone()
            .with_convention(whole.convention())
    };
    let scheme = match args.part {
        None => whole.clone(),
        Some(Part::Pre) => part(None),
        Some(Part::Post) => part(whole.post()),
        Some(Part::Coarse) => part(whole.coarse()),
    };
    let text = export(
        &scheme,
        target,
        args.name.as_ref().unwrap_or(&named.name),
        &spelled(&named.problem),
    )?;
    let mut output = Output::default();
    output.notes(text.notes);
    let is_missing = match args.part {
        Some(Part::Post) => whole.post().is_none(),
        Some(Part::Coarse) => whole.coarse().is_none(),
        _ => whole.post().is_none() && whole.coarse().is_none(),
    };
    output.notes(context.given.idle(
        is_missing,
        &["part"],
        "the scheme has no separate smoother for that part",
    ));
    output.notes(context.given.idle(
        matches!(target, Target::Json | Target::Trixi),
        &["name"],
        "this format holds no name",
    ));
    output.set("scheme", &scheme);
    output.set("text", &text.value);
    output.verbatim = Some(match &args.output {
        Some(folder) if target == Target::Trixi && folder.is_dir() => write_file(
            &folder.join(format!("gamma_{}.txt", scheme.stages())),
            text.value,
        )
        .map(|()| String::new())?,
        Some(path) => write_file(path, text.value).map(|()| String::new())?,
        None => text.value,
    });
    Ok(output)
}
