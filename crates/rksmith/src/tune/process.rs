//! Running a program to its end or to a time-out, with all its children.

use crate::Monitor;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

pub(super) const STDOUT: &str = "stdout.txt";
pub(super) const STDERR: &str = "stderr.txt";

/// Ends a process and all that it started, when dropped.
struct Family(Child);

impl Drop for Family {
    fn drop(&mut self) {
        #[cfg(unix)]
        {
            use rustix::process::{Pid, Signal, kill_process_group};
            let group = Pid::from_child(&self.0);
            // A launcher such as mpirun gives its children groups of their own, and needs a moment to end them.
            if matches!(self.0.try_wait(), Ok(None))
                && kill_process_group(group, Signal::TERM).is_ok()
            {
                (0..50)
                    .take_while(|_| matches!(self.0.try_wait(), Ok(None)))
                    .for_each(|_| std::thread::sleep(Duration::from_millis(20)));
            }
            _ = kill_process_group(group, Signal::KILL);
        }
        #[cfg(windows)]
        if matches!(self.0.try_wait(), Ok(None)) {
            _ = Command::new("taskkill")
                .args(["/T", "/F", "/PID", &self.0.id().to_string()])
                .output();
        }
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// Ends a trial's process group if this process dies, even by a signal that it cannot catch.
///
/// It is a shell that waits for the end of a pipe, which the system closes when we die. Its script is fixed, and it is
/// told only the number of the group.
#[cfg(unix)]
struct Watchdog(Child);

#[cfg(unix)]
impl Watchdog {
    const SCRIPT: &str = r#"read group || exit; read end; kill -s TERM -- "-$group" && sleep 1; kill -s KILL -- "-$group""#;

    fn start() -> std::io::Result<Self> {
        let mut command = Command::new("/bin/sh");
        command
            .args(["-c", Self::SCRIPT])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        // In a group of its own, it survives a signal to ours.
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        command.spawn().map(Self)
    }

    fn watch(&mut self, trial: &Child) -> std::io::Result<()> {
        use std::io::Write;
        self.0
            .stdin
            .iter_mut()
            .try_for_each(|pipe| pipe.write_all(format!("{}\n", trial.id()).as_bytes()))
    }
}

#[cfg(unix)]
impl Drop for Watchdog {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// Runs a program in a folder, with its output in files there, which unlike pipes never fill up or stay open.
/// `None` means that it timed out, or that the monitor cancelled.
pub(super) fn run(
    words: &[String],
    folder: &Path,
    timeout: Duration,
    monitor: &dyn Monitor,
) -> std::io::Result<Option<ExitStatus>> {
    let mut command = Command::new(&words[0]);
    command
        .args(&words[1..])
        .current_dir(folder)
        .stdin(Stdio::null());
    command
        .stdout(File::create(folder.join(STDOUT))?)
        .stderr(File::create(folder.join(STDERR))?);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    #[cfg(unix)]
    let mut watchdog = Watchdog::start()?;
    let mut family = Family(command.spawn()?);
    #[cfg(unix)]
    watchdog.watch(&family.0)?;
    let start = Instant::now();
    loop {
        match family.0.try_wait()? {
            None if start.elapsed() < timeout && !monitor.cancelled() => {
                std::thread::sleep(
                    (start.elapsed() / 20)
                        .clamp(Duration::from_millis(1), Duration::from_millis(50)),
                );
            }
            status => return Ok(status),
        }
    }
}

/// The last `bytes` of a file; empty if it cannot be read.
pub(super) fn tail(path: &Path, bytes: u64) -> String {
    let mut end = Vec::new();
    if let Ok(mut file) = File::open(path) {
        let start = file
            .metadata()
            .map_or(0, |known| known.len().saturating_sub(bytes));
        _ = file
            .seek(SeekFrom::Start(start))
            .and_then(|_| file.take(bytes).read_to_end(&mut end));
    }
    String::from_utf8_lossy(&end).into_owned()
}
