//! The journal: a header, then one line of JSON for each finished trial, on disk before the search goes on.

use super::{Solver, Trial, TuneOptions, Verdict};
use crate::io::{FORMAT, NEWEST_FORMAT, io_error};
use crate::{Error, Result, Scheme};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

#[derive(Serialize, Deserialize)]
struct Header {
    format: i64,
    solver: String,
}

pub(super) struct Journal {
    path: PathBuf,
    file: File,
    known: HashMap<String, Verdict>,
}

/// A scheme's defining numbers, exactly.
pub(super) fn key(scheme: &Scheme) -> String {
    format!("{scheme:?}")
}

/// A file name that is the same for the same search at any budget, and differs for another.
pub fn journal_name(start: &Scheme, solver: &dyn Solver, options: &TuneOptions) -> String {
    let TuneOptions {
        vary,
        stages,
        coarse_stages,
        jobs,
        seed,
        ..
    } = options;
    let mut search = serde_json::json!([
        solver.description(),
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
    format!(
        "journal-{:016x}.jsonl",
        crate::numeric::fingerprint(search.to_string().as_bytes())
    )
}

impl Journal {
    /// Opens or starts the journal of a solver.
    pub(super) fn open(path: &Path, solver: String, format: i64) -> Result<Self> {
        let fault = |line: Option<usize>, cause: String| Error::Parse {
            path: path.into(),
            line,
            cause,
        };
        let mut file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(path)
            .map_err(io_error(path))?;
        if let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
            return Err(fault(None, "another search is using this journal".into()));
        }
        let mut bytes = Vec::new();
        (&mut file)
            .take(crate::io::MAX_FILE_BYTES)
            .read_to_end(&mut bytes)
            .map_err(io_error(path))?;
        // A kill can cut the last line short.
        let whole = bytes
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map_or(0, |end| end + 1);
        let text = String::from_utf8_lossy(&bytes[..whole]);
        let mut lines = (1..)
            .zip(text.trim_start_matches('\u{feff}').lines())
            .filter(|(_, line)| !line.trim().is_empty());
        let mut journal = Self {
            path: path.into(),
            file,
            known: HashMap::new(),
        };
        let foreign = || fault(Some(1), "this is not a tuning journal".into());
        let header = lines
            .next()
            .map(|(_, line)| serde_json::from_str::<Header>(line).map_err(|_| foreign()))
            .transpose()?;
        match &header {
            None if !bytes.iter().zip(br#"{"format":"#).all(|(a, b)| a == b) => {
                return Err(foreign());
            }
            Some(Header { format, .. }) if !(FORMAT..=NEWEST_FORMAT).contains(format) => {
                return Err(fault(
                    Some(1),
                    format!(
                        "the journal has format {format}, but this release reads up to format {NEWEST_FORMAT}; upgrade rksmith"
                    ),
                ));
            }
            Some(header) if header.format > format => {
                let cause = format!(
                    "the journal has format {}, that of implicit schemes, and this search has none",
                    header.format
                );
                return Err(fault(Some(1), cause));
            }
            Some(header) if solver.strip_suffix(super::flow::BY_COST) == Some(&header.solver) => {
                return Err(fault(
                    None,
                    "this journal counts work units; resume it with `--cost work`".into(),
                ));
            }
            Some(header) if header.solver != solver => {
                return Err(fault(
                    None,
                    "this journal belongs to another solver or case; name a new one, or delete it"
                        .into(),
                ));
            }
            _ => {}
        }
        for (number, line) in lines {
            let trial: Trial = serde_json::from_str(line)
                .map_err(|error| fault(Some(number), format!("this trial is damaged: {error}")))?;
            journal.known.insert(key(&trial.scheme), trial.verdict);
        }
        journal.file.set_len(whole as u64).map_err(io_error(path))?;
        if header.is_none() {
            journal.append(&Header { format, solver })?;
        }
        Ok(journal)
    }

    pub(super) fn recall(&self, scheme: &Scheme) -> Option<Verdict> {
        self.known.get(&key(scheme)).cloned()
    }

    /// One write of a whole line, so that lines from several threads cannot mix.
    pub(super) fn append(&self, entry: &impl Serialize) -> Result<()> {
        let write = || {
            (&self.file).write_all((serde_json::to_string(entry)? + "\n").as_bytes())?;
            self.file.sync_data()
        };
        write().map_err(io_error(&self.path))
    }
}
