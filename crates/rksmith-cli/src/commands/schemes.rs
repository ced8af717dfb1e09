//! `schemes`

use super::describe;
use crate::Output;
use crate::output::short;
use rksmith::Result;
use rksmith::scheme::catalogue::{self, Entry};

#[derive(clap::Args, Debug)]
pub(crate) struct Args {
    /// The scheme to show
    name: Option<String>,
}

fn purpose(entry: &Entry) -> String {
    format!(
        "{}{}",
        entry.about,
        if entry.nominal { " (nominal)" } else { "" }
    )
}

pub(super) fn run(args: &Args) -> Result<Output> {
    let mut output = Output::default();
    if let Some(entry) = args.name.as_deref().map(catalogue::find).transpose()? {
        describe::scheme(&mut output, &entry.name, &entry.scheme);
        output.facts(
            "",
            [("for", purpose(entry)), ("from", entry.citation.clone())],
        );
        output.set_results(vec![crate::output::value(entry)], false);
        return Ok(output);
    }
    let row = |entry: &Entry| {
        vec![
            entry.name.clone(),
            entry.scheme.stages().to_string(),
            short(entry.scheme.cfl()),
            purpose(entry),
        ]
    };
    for source in catalogue::entries().chunk_by(|a, b| a.citation == b.citation) {
        output.table(
            &source[0].citation,
            &["name", "stages", "cfl", "for"],
            source.iter().map(row),
        );
    }
    output.set("schemes", catalogue::entries());
    Ok(output)
}
