//! A command that runs once before the trials, such as one that makes the mesh. Each trial starts from what it leaves.

use super::failure::{crash, explained};
use super::process::Process;
use super::watch::pause;
use crate::error::invalid;
use crate::io::io_error;
use crate::numeric::fingerprint;
use crate::tune::Values;
use crate::{Error, Monitor, Result};
use serde::{Deserialize, Serialize};
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// How often a trial that waits for another's set-up looks again.
const WAITING: Duration = Duration::from_millis(50);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Setup {
    pub(super) words: Vec<String>,
    /// The parameters' starts, which fill the templates while it runs.
    start: Values,
    /// Sets this search's folders apart, since we cannot know that an earlier set-up still holds.
    search: u64,
}

impl Setup {
    pub(super) fn new(words: Vec<String>, start: Values) -> Self {
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
        let search = fingerprint(format!("{} {now:?}", std::process::id()).as_bytes());
        Self {
            words,
            start,
            search,
        }
    }

    /// A trial's values, with each parameter at its start. So they differ only from case to case.
    pub(super) fn values(&self, of_trial: &Values) -> Values {
        let mut values = of_trial.clone();
        values.extend(self.start.clone());
        values
    }

    /// The folder in which the set-up has run for these values. If it has not, `run` is called with that folder, empty.
    /// Trials on other threads and machines wait meanwhile.
    pub(super) fn once(
        &self,
        workdir: &Path,
        values: &Values,
        monitor: &dyn Monitor,
        run: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<PathBuf> {
        let key = fingerprint(format!("{} {values:?}", self.search).as_bytes());
        let folder = workdir.join(format!("setup-{:08x}", key >> 32));
        let lock_path = folder.with_extension("lock");
        let opened = File::options().create(true).append(true).open(&lock_path);
        let lock = opened.map_err(io_error(&lock_path))?;
        while let Err(TryLockError::WouldBlock) = lock.try_lock() {
            monitor.check()?;
            std::thread::sleep(WAITING);
        }
        // The lock's file stays empty until the set-up has succeeded.
        if lock.metadata().map_err(io_error(&lock_path))?.len() == 0 {
            if folder.exists() {
                return Err(Error::Failed(format!(
                    "the set-up did not finish in {}",
                    folder.display()
                )));
            }
            std::fs::create_dir(&folder).map_err(io_error(&folder))?;
            run(&folder)?;
            lock.set_len(1).map_err(io_error(&lock_path))?;
        }
        Ok(folder)
    }
}

/// Runs a set-up's command to its end, however long that takes.
pub(super) fn run(
    words: &[String],
    folder: &Path,
    environment: &[String],
    monitor: &dyn Monitor,
) -> Result<()> {
    let mut process = Process::start(words, folder, environment, true)
        .map_err(|error| invalid!("the set-up `{}` cannot be run: {error}", words[0]))?;
    loop {
        monitor.check()?;
        match process.poll().map_err(io_error(folder))? {
            None => pause(&process),
            Some(status) if status.success() => return Ok(()),
            Some(status) => {
                let reason = explained(&crash(status, folder), folder);
                return Err(Error::Failed(format!("the set-up failed: {reason}")));
            }
        }
    }
}
