//! Following one run until it is decided.

use super::convergence::Judged;
use super::failure::{RECENT_OUTPUT, crash, explained};
use super::files::UserFiles;
use super::measurement::{Measurement, Run};
use super::process::{Process, STDERR, STDOUT, tail};
use super::timeline::Timeline;
use crate::io::Log;
use crate::tune::{Measure, Observation, Task, Verdict};
use crate::{Monitor, Result};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// A run fails once its output or its history is larger than this. Of such a file, only the end is kept.
const MAX_OUTPUT: u64 = 64 << 20;
const KEPT_OUTPUT: u64 = 1 << 20;

/// Reading a run takes at most about this share of its time.
const READING_SHARE: f64 = 0.05;

/// A pause is a run's time so far divided by this, so that a short run is timed as closely as a long one.
const PAUSES_PER_RUN: f64 = 100.0;
/// The shortest pause in seconds, which bounds the cost of looking.
const MIN_PAUSE: f64 = 0.001;
/// The longest pause in seconds, which bounds how late a run's end is noticed.
const MAX_PAUSE: f64 = 0.02;

fn size(path: &Path) -> u64 {
    path.metadata().map_or(0, |known| known.len())
}

/// Sleeps until it is time to look at a process again.
pub(super) fn pause(process: &Process) {
    let seconds = (process.wall() / PAUSES_PER_RUN).clamp(MIN_PAUSE, MAX_PAUSE);
    std::thread::sleep(Duration::from_secs_f64(seconds));
}

/// Leaves only the end of a long log.
pub(super) fn shorten(log: &Path) {
    if size(log) > KEPT_OUTPUT && !log.is_symlink() {
        // If the disk is full, that shows at the next trial.
        _ = std::fs::write(log, tail(log, KEPT_OUTPUT));
    }
}

/// One run, and what has been read of it.
pub(super) struct Watch<'a> {
    measurement: &'a Measurement,
    task: &'a Task,
    folder: &'a Path,
    process: Process,
    timeout: Duration,
    /// The history as it was last read, or why it could not be.
    log: Judged<Log>,
    /// The size of the history's file when it was last read.
    size: u64,
    timeline: Timeline,
}

impl<'a> Watch<'a> {
    pub(super) fn new(
        measurement: &'a Measurement,
        task: &'a Task,
        folder: &'a Path,
        process: Process,
        timeout: Duration,
    ) -> Self {
        Self {
            measurement,
            task,
            folder,
            process,
            timeout,
            log: Err(String::new()),
            size: 0,
            timeline: Timeline::default(),
        }
    }

    /// The streams and the history, as far as they have grown beyond [`MAX_OUTPUT`].
    fn oversized_outputs(&self) -> impl Iterator<Item = PathBuf> {
        let history = self.measurement.history.as_ref();
        let history = history.map(|history| history.path(self.folder));
        let streams = [STDOUT, STDERR].map(|name| self.folder.join(name));
        let outputs = streams.into_iter().chain(history);
        outputs.filter(|path| size(path) > MAX_OUTPUT)
    }

    fn counts_cpu(&self) -> bool {
        self.measurement.measure == Measure::Cpu
    }

    /// Reads the history again if its size has changed, or if the run is over.
    fn read_history(&mut self, is_over: bool) {
        let Some(history) = &self.measurement.history else {
            return;
        };
        let size = size(&history.path(self.folder));
        if size == self.size && !is_over {
            return;
        }
        self.size = size;
        let times = self.process.times(self.counts_cpu());
        self.log = history.read(self.folder, is_over);
        if let Ok(log) = &self.log {
            self.timeline.record(log.rows(), times);
        }
    }

    fn judge(&mut self, is_over: bool) -> Judged<Option<Observation>> {
        let measurement = self.measurement;
        let is_searched = measurement.pattern.is_some() || !measurement.answers.is_empty();
        let length = if is_over && is_searched {
            MAX_OUTPUT
        } else {
            RECENT_OUTPUT
        };
        let times = self.process.times(self.counts_cpu());
        let log = match &self.log {
            Err(reason) if is_over && measurement.history.is_some() => return Err(reason.clone()),
            log => log.as_ref().ok(),
        };
        measurement.judge(&Run {
            task: self.task,
            folder: self.folder,
            log,
            timeline: &self.timeline,
            printed: &tail(&self.folder.join(STDOUT), length),
            times,
            is_over,
            is_out_of_time: times.wall > self.timeout.as_secs_f64(),
        })
    }

    /// The verdict on a run that has ended, has written too much or has timed out.
    fn check_end(&mut self) -> Judged<Option<Observation>> {
        let status = self.process.poll().map_err(|error| error.to_string())?;
        if self.oversized_outputs().next().is_some() {
            return Err(format!(
                "it wrote more than {} MiB to its output or its history",
                MAX_OUTPUT >> 20
            ));
        }
        let seconds = self.timeout.as_secs_f64();
        match status {
            Some(status) if !status.success() => Err(crash(status, self.folder)),
            Some(_) => {
                self.read_history(true);
                let observation = self.judge(true)?;
                Ok(Some(observation.ok_or("it ended without a result")?))
            }
            None if self.process.wall() > seconds => {
                let timed_out = || format!("it timed out after {seconds} seconds");
                self.check_progress()?.ok_or_else(timed_out).map(Some)
            }
            None => Ok(None),
        }
    }

    /// The verdict on a run that is still going, if there is one already. The run is then ended.
    fn check_progress(&mut self) -> Judged<Option<Observation>> {
        self.read_history(false);
        let Some(provisional) = self.judge(false)? else {
            return Ok(None);
        };
        self.process.end();
        // Outside Linux, its processor time is known only now.
        if self.counts_cpu() && !cfg!(target_os = "linux") {
            return Ok(self.judge(false)?.or(Some(provisional)));
        }
        Ok(Some(provisional))
    }

    /// Waits until the run has ended, or need not go on.
    fn follow(&mut self, files: &UserFiles, monitor: &dyn Monitor) -> Result<Judged<Observation>> {
        let mut next_reading = Instant::now();
        loop {
            monitor.check()?;
            if let Some(outcome) = self.check_end().transpose() {
                return Ok(outcome);
            }
            let now = Instant::now();
            if now >= next_reading {
                files.require_shared_unchanged()?;
                let progress = self.check_progress();
                next_reading = now + now.elapsed().div_f64(READING_SHARE);
                if let Some(outcome) = progress.transpose() {
                    return Ok(outcome);
                }
            }
            pause(&self.process);
        }
    }

    /// What the run showed. It is an error if the monitor cancels or a shared file changes. Either way, the run has ended.
    pub(super) fn observe(
        mut self,
        files: &UserFiles,
        monitor: &dyn Monitor,
    ) -> Result<Observation> {
        let outcome = self.follow(files, monitor);
        self.process.end();
        files.require_shared_unchanged()?;
        self.oversized_outputs().for_each(|path| shorten(&path));
        let failed = |reason: String| Verdict::Failed(explained(&reason, self.folder)).into();
        Ok(Observation {
            seconds: Some(self.process.wall()),
            ..outcome?.unwrap_or_else(failed)
        })
    }
}
