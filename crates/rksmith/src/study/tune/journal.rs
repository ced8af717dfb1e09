//! Which journal a search keeps, and what its user is told of it.

use super::request::TuneRequest;
use crate::Result;
use crate::error::require;
use crate::io::io_error;
use crate::study::request::Call;
use crate::study::source::SchemeSource;
use crate::tune::{
    Fingerprints, Specification, Values, best_of_journal, knows_its_files, retire_if_stale,
};
use std::path::{Path, PathBuf};

/// So many of another search's best trials are tried.
const BORROWED_TRIALS: usize = 3;

/// Adds the best trials of another search's journal to the starts, as far as they fit this search.
pub(super) fn start_from(
    path: &Path,
    specification: &mut Specification,
    call: &Call<'_>,
) -> Result<()> {
    let mut has_fitted = false;
    let mut left_out = std::collections::BTreeSet::new();
    for candidate in best_of_journal(path)?.into_iter().take(BORROWED_TRIALS) {
        let mut preset = Values::new();
        for (name, value) in candidate.parameters {
            let mut parameters = specification.parameters.iter();
            let parameter = parameters.find(|own| own.name().eq_ignore_ascii_case(&name));
            match parameter.and_then(|own| Some((own.name(), own.own_value(&value)?))) {
                Some((name, value)) => _ = preset.insert(name.into(), value),
                None => _ = left_out.insert(format!("{name}={value}")),
            }
        }
        if !preset.is_empty() && specification.rules.admitted(&preset).is_some() {
            specification.presets.push(preset);
            has_fitted = true;
        }
        if let Some((scheme, start)) = candidate.scheme.zip(specification.scheme.as_ref()) {
            let scheme = SchemeSource::from(scheme).scheme(start.convention())?;
            specification.options.starts.push(scheme);
            has_fitted = true;
        }
    }
    let path = path.display();
    require!(
        has_fitted,
        "{path} has no finished trial whose values fit this search"
    );
    let left_out = Vec::from_iter(left_out).join(", ");
    call.note(
        (!left_out.is_empty()).then(|| {
            format!("of the best trials in {path}, this search has no place for {left_out}")
        }),
    );
    Ok(())
}

/// `own_names` are those that a journal may have which is kept unasked; a new one gets the first. A function has none,
/// since nothing tells one from another.
pub(super) fn choose(
    request: &TuneRequest,
    own_names: &[String],
    files: &Fingerprints,
    call: &Call<'_>,
) -> Result<Option<PathBuf>> {
    if own_names.is_empty() || request.journal.is_some() || request.no_journal {
        return Ok(request.journal.clone());
    }
    let folder = request.workdir();
    std::fs::create_dir_all(&folder).map_err(io_error(&folder))?;
    let existing = own_names.iter().find(|name| folder.join(name).exists());
    let path = folder.join(existing.unwrap_or(&own_names[0]));
    if let Some(note) = retire_if_stale(&path, files)? {
        call.monitor.remark(&note);
        call.note([note]);
    }
    Ok(Some(path))
}

pub(super) fn resumption(journal: Option<&Path>, resumed: usize) -> Option<String> {
    let path = journal.filter(|_| resumed > 0)?;
    let doubt = if knows_its_files(path) {
        "a file that the command does not name, such as a library, has changed"
    } else {
        "the solver has changed"
    };
    Some(format!(
        "{resumed} trials were taken from {}; delete it if {doubt}",
        path.display()
    ))
}
