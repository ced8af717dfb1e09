//! The journal: a header, then one line of JSON for each finished run, on disk before the search goes on.

use super::space::domain::Candidate;
use super::{Solver, TuneOptions, Verdict};
use crate::io::{FORMAT, io_error};
use crate::{Error, Result, Scheme};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// The journal format of a search with parameters, cases, answers or noise. A search over a scheme alone uses the
/// format of its scheme's file.
pub(super) const PARAMETER_FORMAT: i64 = 3;

/// Ends the description of a flow solver that counts cost. Without it, work is counted, as in every old journal.
pub(super) const BY_COST: &str = "; by cost";

/// Begins the description of a family of flows, whose journal holds runs and no trials.
pub(super) const OF_A_FAMILY: &str = "family of flows: ";

/// The most that is read of a file in search of its header.
const MAX_HEADER_BYTES: u64 = 1 << 20;

/// A fingerprint of each file that a solver's costs depend on, by its name.
pub type Fingerprints = BTreeMap<String, String>;

/// The first line of a journal, which says what search it belongs to.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub(super) format: i64,
    pub(super) solver: String,
    /// The first release did not write these, and skips them.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) files: Fingerprints,
}

impl Header {
    /// The names, joined for a message, of the files whose fingerprints differ from those recorded.
    fn changed(&self, files: &Fingerprints) -> Option<String> {
        let differs =
            |(name, old): &(&String, &String)| files.get(*name).is_some_and(|new| new != *old);
        let names: Vec<&str> = self
            .files
            .iter()
            .filter(differs)
            .map(|(name, _)| name.as_str())
            .collect();
        (!names.is_empty()).then(|| names.join(" and "))
    }

    /// Why a search that accepts any of these headers cannot take over this journal: the objection to the first of them.
    fn objection_to_all(&self, accepted: &[Self]) -> Option<String> {
        let objections: Option<Vec<String>> =
            accepted.iter().map(|own| self.objection(own)).collect();
        objections?.into_iter().next()
    }

    /// Why a search with the header `own` cannot take over this journal.
    fn objection(&self, own: &Self) -> Option<String> {
        let format = self.format;
        if !(FORMAT..=PARAMETER_FORMAT).contains(&format) {
            Some(format!(
                "the journal has format {format}, but this release reads up to format {PARAMETER_FORMAT}; upgrade rksmith"
            ))
        } else if format > own.format && format < PARAMETER_FORMAT {
            Some(format!(
                "the journal has format {format}, that of implicit schemes, and this search has none"
            ))
        } else if own.solver.strip_suffix(BY_COST) == Some(&self.solver) {
            Some("this journal counts work units; resume it with `--cost work`".into())
        } else if let Some(names) = self.changed(&own.files) {
            Some(format!(
                "{names} changed after this journal was written, so its costs no longer hold; name a new one, or delete it"
            ))
        } else if self.solver != own.solver
            || (format == PARAMETER_FORMAT) != (own.format == PARAMETER_FORMAT)
        {
            let advice = "name a new one, or delete it";
            Some(format!(
                "this journal belongs to another solver, case or set of parameters; {advice}"
            ))
        } else {
            None
        }
    }
}

/// An open journal, locked against other searches.
pub(super) struct Journal {
    path: PathBuf,
    file: File,
    /// The failures so far, until a run succeeds. If none does, the user will mend the cause, and all must run again.
    held_back: Mutex<Option<String>>,
}

/// The file name for the search that this JSON value identifies.
pub(crate) fn name_for(search: &serde_json::Value) -> String {
    format!(
        "journal-{:016x}.jsonl",
        crate::numeric::fingerprint(search.to_string().as_bytes())
    )
}

/// A file name that is the same for the same search at any budget, and differs for another.
pub fn journal_name(start: &Scheme, solver: &dyn Solver, options: &TuneOptions) -> String {
    name_of_plain(start, &solver.description(), options)
}

/// The file name for a search over a scheme alone. `solver` is the solver's description.
pub(super) fn name_of_plain(start: &Scheme, solver: &str, options: &TuneOptions) -> String {
    let TuneOptions {
        vary,
        stages,
        coarse_stages,
        jobs,
        seed,
        ..
    } = options;
    let mut search = serde_json::json!([
        solver,
        start.alpha(),
        start.beta(),
        start.cfl(),
        vary,
        stages,
        coarse_stages,
        jobs,
        seed
    ]);
    if let Some(items) = search.as_array_mut().filter(|_| start.has_implicit_part()) {
        items.push(serde_json::json!(start));
    }
    name_for(&search)
}

fn header_of(path: &Path) -> Option<Header> {
    let mut line = String::new();
    BufReader::new(File::open(path).ok()?.take(MAX_HEADER_BYTES))
        .read_line(&mut line)
        .ok()?;
    serde_json::from_str(&line).ok()
}

/// The journal that was last written to, beside one that does not exist yet.
fn newest_beside(path: &Path) -> Option<PathBuf> {
    let paths = path
        .parent()?
        .read_dir()
        .ok()?
        .flatten()
        .map(|entry| entry.path());
    let journals = paths.filter(|other| other.extension() == path.extension());
    journals.max_by_key(|other| other.metadata().and_then(|known| known.modified()).ok())
}

/// If a file has changed since the last search, moves an automatically named journal aside and returns a note that says
/// so. A changed template also changes the journal's name, so if there is none at `path`, the newest one beside it is
/// checked.
pub(crate) fn retire_if_stale(path: &Path, files: &Fingerprints) -> Result<Option<String>> {
    let last = if path.exists() {
        Some(path.to_owned())
    } else {
        newest_beside(path)
    };
    let Some((names, mut kept)) =
        last.and_then(|last| Some((header_of(&last)?.changed(files)?, last)))
    else {
        return Ok(None);
    };
    if kept == path {
        let mut names = (1..).map(|number| path.with_extension(format!("old-{number}")));
        kept = names.find(|name| !name.exists()).unwrap_or(kept);
        std::fs::rename(path, &kept).map_err(io_error(path))?;
    }
    Ok(Some(format!(
        "{names} changed after the last search, so this one starts afresh; the earlier trials stay in {}",
        kept.display()
    )))
}

/// Whether a journal holds the fingerprints by which a change is noticed.
pub(crate) fn knows_its_files(path: &Path) -> bool {
    header_of(path).is_some_and(|header| !header.files.is_empty())
}

/// The header among a journal's first bytes. `None` if they are empty, or only the start of one that a kill cut short.
fn parse_header(
    first_line: Option<&str>,
    bytes: &[u8],
) -> std::result::Result<Option<Header>, String> {
    let foreign = || "this is not a tuning journal".to_owned();
    match first_line {
        Some(line) => serde_json::from_str(line).map(Some).map_err(|_| foreign()),
        None if bytes.iter().zip(br#"{"format":"#).all(|(a, b)| a == b) => Ok(None),
        None => Err(foreign()),
    }
}

fn parse_error(path: &Path, line: Option<usize>, cause: String) -> Error {
    Error::Parse {
        path: path.into(),
        line,
        cause,
    }
}

/// The candidates that finished in any journal, the cheapest first. The file is only read, so its search may still run.
pub(crate) fn best_of_journal(path: &Path) -> Result<Vec<Candidate>> {
    #[derive(Deserialize)]
    struct Run {
        #[serde(flatten)]
        candidate: Candidate,
        verdict: Verdict,
        total: Option<Verdict>,
        purpose: Option<String>,
    }
    let bytes = crate::io::read_bytes(path)?;
    let text = String::from_utf8_lossy(&bytes[..whole_length(&bytes)]);
    let mut lines = numbered_lines(&text);
    let at_header = |cause| parse_error(path, Some(1), cause);
    let header = parse_header(lines.next().map(|(_, line)| line), &bytes).map_err(at_header)?;
    let format = header.as_ref().map_or(FORMAT, |header| header.format);
    if header
        .as_ref()
        .is_some_and(|header| header.solver.starts_with(OF_A_FAMILY))
    {
        let cause =
            "the journal of a family of flows holds no schemes; start from that search's output";
        return Err(at_header(cause.into()));
    }
    if let Some(cause) = header.and_then(|header| header.objection(&header)) {
        return Err(at_header(cause));
    }
    let mut finished = Vec::new();
    for (number, line) in lines {
        let damaged = |cause| {
            parse_error(
                path,
                Some(number),
                format!("this trial is damaged: {cause}"),
            )
        };
        let run: Run = serde_json::from_str(line).map_err(damaged)?;
        // In the first formats, each line is a whole trial.
        let total = run
            .total
            .or((format < PARAMETER_FORMAT).then_some(run.verdict));
        let competes = run
            .purpose
            .is_none_or(|own| own == "search" || own == "backed_off");
        if let (Some(Verdict::Cost(cost)), true) = (total, competes) {
            finished.push((cost, run.candidate));
        }
    }
    finished.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(finished
        .into_iter()
        .map(|(_, candidate)| candidate)
        .collect())
}

/// The length of a journal's whole lines. A kill can cut the last one short.
fn whole_length(bytes: &[u8]) -> usize {
    let end = bytes.iter().rposition(|&byte| byte == b'\n');
    end.map_or(0, |end| end + 1)
}

/// The lines that are not blank, numbered from 1.
fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
    lines.filter(|(_, line)| !line.trim().is_empty())
}

/// Opens or creates a journal's file for appending, locks it, and reads what it holds.
fn lock_and_read(path: &Path) -> Result<(File, Vec<u8>)> {
    let opened = File::options()
        .read(true)
        .append(true)
        .create(true)
        .open(path);
    let file = opened.map_err(io_error(path))?;
    if let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
        let cause = "another search is using this journal";
        return Err(parse_error(path, None, cause.into()));
    }
    let mut bytes = Vec::new();
    let read = (&file)
        .take(crate::io::MAX_FILE_BYTES)
        .read_to_end(&mut bytes);
    read.map_err(io_error(path))?;
    Ok((file, bytes))
}

impl Journal {
    /// Opens or starts a journal, and hands each of its entries to `recall`, which may object to it. It must have one of the
    /// `headers`, and a new one gets the first.
    pub(super) fn open<T: DeserializeOwned>(
        path: &Path,
        headers: &[Header],
        mut recall: impl FnMut(T) -> std::result::Result<(), String>,
    ) -> Result<Self> {
        let fault = |line, cause| parse_error(path, line, cause);
        let (file, bytes) = lock_and_read(path)?;
        let whole = whole_length(&bytes);
        let text = String::from_utf8_lossy(&bytes[..whole]);
        let mut lines = numbered_lines(&text);
        let header = parse_header(lines.next().map(|(_, line)| line), &bytes);
        let header = header.map_err(|cause| fault(Some(1), cause))?;
        if let Some(cause) = header
            .as_ref()
            .and_then(|found| found.objection_to_all(headers))
        {
            return Err(fault(Some(1), cause));
        }
        let mut held_back = Some(String::new());
        for (number, line) in lines {
            let entry = serde_json::from_str(line).map_err(|error| error.to_string());
            entry
                .and_then(&mut recall)
                .map_err(|cause| fault(Some(number), format!("this trial is damaged: {cause}")))?;
            held_back = None;
        }
        file.set_len(whole as u64).map_err(io_error(path))?;
        let journal = Self {
            path: path.into(),
            file,
            held_back: Mutex::new(held_back),
        };
        if header.is_none() {
            journal.write(&journal.line(&headers[0])?)?;
        }
        Ok(journal)
    }

    fn line(&self, entry: &impl Serialize) -> Result<String> {
        let text =
            serde_json::to_string(entry).map_err(|error| io_error(&self.path)(error.into()))?;
        Ok(text + "\n")
    }

    fn write(&self, lines: &str) -> Result<()> {
        let written = (&self.file).write_all(lines.as_bytes());
        written
            .and_then(|()| self.file.sync_data())
            .map_err(io_error(&self.path))
    }

    /// Records a finished run. Failures are held back until some run has succeeded.
    pub(super) fn append(&self, entry: &impl Serialize, has_failed: bool) -> Result<()> {
        let line = self.line(entry)?;
        let mut held_back = self
            .held_back
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        match held_back.as_mut() {
            Some(failures) if has_failed => {
                failures.push_str(&line);
                Ok(())
            }
            _ => self.write(&(held_back.take().unwrap_or_default() + &line)),
        }
    }
}
