//! A running program with all its descendants, and the time that they take.

#[cfg(unix)]
use super::family::{Family, new_mark};
use super::timeline::Times;
#[cfg(unix)]
use super::watchdog::Watchdog;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use wait4::Wait4;

/// The files in a trial's folder that take its two streams.
pub(super) const STDOUT: &str = "stdout.txt";
pub(super) const STDERR: &str = "stderr.txt";

/// What makes the runtimes of Python and gfortran write each line at once, as they would to a terminal.
const UNBUFFERED: [(&str, &str); 2] = [
    ("PYTHONUNBUFFERED", "1"),
    ("GFORTRAN_UNBUFFERED_PRECONNECTED", "y"),
];

/// Each mpirun binds its ranks to the same first cores, unless it is told this. The names are Open MPI 4's and 5's.
const UNBOUND: [(&str, &str); 2] = [
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("PRTE_MCA_hwloc_default_binding_policy", "none"),
];

/// The time between TERM and KILL. Open MPI 4 waits a second before it passes TERM on to other machines, and one more
/// before KILL.
#[cfg(unix)]
const GRACE: Duration = Duration::from_secs(3);

/// The wait before looking again at a busy program, or at a family that is ending.
const PAUSE: Duration = Duration::from_millis(5);

/// How often a busy program is tried. With the pauses between, that takes about a second.
const SPAWN_ATTEMPTS: usize = 200;

/// A program and all that it starts. They end when this is dropped.
pub(super) struct Process {
    child: Child,
    start: Instant,
    /// Known once it has ended.
    times: Option<Times>,
    #[cfg(unix)]
    family: Family,
    #[cfg(unix)]
    watchdog: Watchdog,
}

/// Starts a command, and returns when that was. It tries again if the program is busy, as one that was just copied is
/// for a moment if another thread started a process meanwhile.
fn spawn(command: &mut Command) -> std::io::Result<(Child, Instant)> {
    let mut attempt = 1;
    loop {
        let start = Instant::now();
        let spawned = command.spawn();
        let is_busy = spawned
            .as_ref()
            .is_err_and(|error| error.kind() == std::io::ErrorKind::ExecutableFileBusy);
        if !is_busy || attempt >= SPAWN_ATTEMPTS {
            return spawned.map(|child| (child, start));
        }
        attempt += 1;
        std::thread::sleep(PAUSE);
    }
}

impl Process {
    /// Starts a program in a folder, with its output in files there, which unlike pipes never fill up or stay open.
    pub(super) fn start(
        words: &[String],
        folder: &Path,
        environment: &[String],
        is_alone: bool,
    ) -> std::io::Result<Self> {
        let mut command = Command::new(&words[0]);
        let mut defaults = UNBUFFERED.to_vec();
        if !is_alone {
            defaults.extend(UNBOUND);
        }
        defaults.retain(|(name, _)| std::env::var_os(name).is_none());
        command
            .args(&words[1..])
            .current_dir(folder)
            .env("PWD", folder)
            .envs(defaults)
            .envs(environment.iter().filter_map(|own| own.split_once('=')))
            .stdin(Stdio::null())
            .stdout(File::create(folder.join(STDOUT))?)
            .stderr(File::create(folder.join(STDERR))?);
        Self::spawned(command)
    }

    #[cfg(unix)]
    fn spawned(mut command: Command) -> std::io::Result<Self> {
        let mark = new_mark();
        std::os::unix::process::CommandExt::process_group(command.env(&mark, "1"), 0);
        let watchdog = Watchdog::start()?;
        let (child, start) = spawn(&mut command)?;
        let mut process = Self {
            family: Family::new(child.id(), mark.clone()),
            child,
            start,
            times: None,
            watchdog,
        };
        process.watchdog.watch(&process.child, &mark)?;
        Ok(process)
    }

    #[cfg(not(unix))]
    fn spawned(mut command: Command) -> std::io::Result<Self> {
        let (child, start) = spawn(&mut command)?;
        Ok(Self {
            child,
            start,
            times: None,
        })
    }

    /// The seconds on the clock since it started, or until it ended.
    pub(super) fn wall(&self) -> f64 {
        self.times
            .map_or_else(|| self.start.elapsed().as_secs_f64(), |times| times.wall)
    }

    #[cfg(unix)]
    fn cpu_so_far(&mut self) -> Option<f64> {
        self.family.cpu_seconds()
    }

    #[cfg(not(unix))]
    fn cpu_so_far(&mut self) -> Option<f64> {
        None
    }

    /// The times so far. The processor time of a running family takes a while to read, so that is done only `with_cpu`.
    pub(super) fn times(&mut self, with_cpu: bool) -> Times {
        self.times.unwrap_or_else(|| Times {
            wall: self.wall(),
            cpu: with_cpu.then(|| self.cpu_so_far()).flatten(),
        })
    }

    /// Whether the program has ended. It is not collected yet, so that its times can be read and its number is not yet used again.
    #[cfg(unix)]
    fn has_exited(&mut self) -> std::io::Result<bool> {
        use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        Ok(waitid(WaitId::Pid(Pid::from_child(&self.child)), options)?.is_some())
    }

    #[cfg(not(unix))]
    fn has_exited(&mut self) -> std::io::Result<bool> {
        Ok(self.child.try_wait()?.is_some())
    }

    /// Asks all that still run to end, and then kills them. A launcher needs that moment to end its remote ranks.
    #[cfg(unix)]
    fn end_family(&mut self) {
        use rustix::process::Signal;
        for signal in [Signal::TERM, Signal::KILL] {
            let deadline = Instant::now() + GRACE;
            self.family.signal(signal);
            while self.family.is_running() && Instant::now() < deadline {
                std::thread::sleep(PAUSE);
                // One may have started another just before it was killed.
                if signal == Signal::KILL {
                    self.family.signal(signal);
                }
            }
        }
    }

    #[cfg(not(unix))]
    fn end_family(&mut self) {
        _ = Command::new("taskkill")
            .args(["/T", "/F", "/PID", &self.child.id().to_string()])
            .output();
    }

    /// Ends the family, and returns the program's status and the processor time of all that it has waited for.
    fn collect(&mut self) -> std::io::Result<(ExitStatus, f64)> {
        self.end_family();
        _ = self.child.kill();
        let used = self.child.wait4()?;
        let cpu = used.rusage.utime + used.rusage.stime;
        Ok((used.status, cpu.as_secs_f64()))
    }

    /// How the program ended, if it has.
    pub(super) fn poll(&mut self) -> std::io::Result<Option<ExitStatus>> {
        if !self.has_exited()? {
            return Ok(None);
        }
        let Times { wall, cpu } = self.times(true);
        self.times = Some(Times { wall, cpu });
        let (status, waited_for) = self.collect()?;
        let cpu = Some(waited_for.max(cpu.unwrap_or(0.0)));
        self.times = Some(Times { wall, cpu });
        Ok(Some(status))
    }

    /// Ends the family now. Where the system tells the processor time so far, that of the shutdown is left out.
    pub(super) fn end(&mut self) {
        if self.times.is_some() {
            return;
        }
        let Times { wall, cpu } = self.times(true);
        let with_shutdown = self.collect().ok().map(|(_, cpu)| cpu);
        let cpu = cpu.or(with_shutdown);
        self.times = Some(Times { wall, cpu });
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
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
    crate::io::printed_text(end)
}
