//! The process: its streams, its progress bar, Ctrl-C and the exit code.

use crate::delivery::Delivery;
use crate::flags;
use crate::jobs::Invocation;
use crate::output::Output;
use indicatif::{ProgressBar, ProgressStyle};
use rksmith::study::{Context, Shortfall, Spelling};
use rksmith::{Error, Monitor, Progress};
use std::ffi::OsString;
use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// How often progress is written to a log, where a bar cannot be drawn.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

enum Exit {
    Done = 0,
    NoResult = 1,
    BadInput = 2,
    Interrupted = 130,
}

struct Terminal {
    /// `None` if the user wants quiet.
    bar: Option<ProgressBar>,
    logged: Mutex<Instant>,
    /// The notes that have been shown.
    noted: Mutex<Vec<String>>,
}

/// Writes to standard error, which may be closed.
fn tell(text: &str) {
    let printable = text.replace(|c: char| c.is_control() && c != '\n', " ");
    _ = writeln!(std::io::stderr(), "{printable}");
}

impl Terminal {
    fn new(quiet: bool) -> Self {
        // A second Ctrl-C does not wait. Without a handler, the first simply ends the process.
        _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(Exit::Interrupted as i32);
            }
        });
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {msg} {elapsed}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: (!quiet).then(|| ProgressBar::new(0).with_style(style)),
            logged: Mutex::new(Instant::now()),
            noted: Mutex::default(),
        }
    }

    fn show_notes(&self, notes: &[String]) {
        notes.iter().for_each(|note| self.remark(note));
    }

    fn show(&self, output: &Output, json: bool) -> Exit {
        let text = if json {
            format!("{:#}\n", output.json)
        } else {
            output.text()
        };
        let mut stdout = std::io::stdout();
        let written = stdout
            .write_all(text.as_bytes())
            .and_then(|()| stdout.flush());
        self.show_notes(&output.page.notes);
        if let Some(shortfall) = &output.shortfall {
            tell(&format!("error: {shortfall}"));
        }
        match (written, &output.shortfall) {
            (Err(source), _) if source.kind() != std::io::ErrorKind::BrokenPipe => {
                let path = "standard output".into();
                fail(&Error::Io { path, source })
            }
            (_, None) => Exit::Done,
            (_, Some(Shortfall::Interrupted(_))) => Exit::Interrupted,
            (_, Some(_)) => Exit::NoResult,
        }
    }
}

impl Monitor for Terminal {
    fn report(&self, progress: &Progress<'_>) {
        let Some(bar) = &self.bar else { return };
        let message = || match (progress.task, progress.value) {
            (task, None) => task.into(),
            ("trials", Some(cost)) => format!(
                "trials, best cost {}",
                rksmith::report::significant(cost, 5)
            ),
            ("runs", Some(gain)) => format!("runs, gain {gain:.2}"),
            (task, Some(orders)) => format!("{task}, orders {orders:.2}"),
        };
        if !bar.is_hidden() {
            bar.set_length(progress.total as u64);
            bar.set_position(progress.done as u64);
            bar.set_message(message());
        } else if let Ok(mut logged) = self.logged.try_lock()
            && logged.elapsed() > LOG_INTERVAL
        {
            *logged = Instant::now();
            tell(&format!(
                "{}/{} {}",
                progress.done,
                progress.total,
                message()
            ));
        }
    }

    fn remark(&self, note: &str) {
        if let (Some(bar), Ok(mut noted)) = (&self.bar, self.noted.lock())
            && !noted.iter().any(|old| old == note)
        {
            noted.push(note.into());
            bar.suspend(|| tell(&format!("note: {note}")));
        }
    }

    fn cancelled(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
}

fn fail(error: &Error) -> Exit {
    tell(&format!("error: {error}"));
    match error {
        Error::Cancelled => Exit::Interrupted,
        _ if error.is_bad_input() => Exit::BadInput,
        _ => Exit::NoResult,
    }
}

fn run(command: &clap::Command, matches: &clap::ArgMatches) -> Exit {
    let name = command.get_name();
    let mut settings = flags::settings(command, matches);
    let delivery = match Delivery::take(&mut settings, name) {
        Ok(delivery) => delivery,
        Err(error) => return fail(&error),
    };
    let terminal = Terminal::new(delivery.quiet);
    let context = Context::new(&terminal, Spelling::Flags);
    let invocation = Invocation {
        name,
        matches,
        settings,
        context: &context,
        monitor: &terminal,
    };
    let work = || {
        let output = invocation.run()?;
        delivery.write(&output).map(|()| output)
    };
    let result = delivery.thread_pool().and_then(|pool| pool.install(work));
    terminal.bar.iter().for_each(ProgressBar::finish_and_clear);
    let error = match result {
        Ok(output) => return terminal.show(&output, delivery.json),
        Err(error) => error,
    };
    let notes = context.take_notes();
    terminal.show_notes(&notes);
    if let (true, Error::Infeasible { reason, best }) = (delivery.json, &error) {
        let reply = serde_json::json!({ "scheme": null, "infeasible": { "reason": reason, "best": best }, "notes": notes });
        _ = writeln!(std::io::stdout(), "{reply}");
    }
    fail(&error)
}

/// Runs the command as a program would, and returns its exit code.
pub fn main(words: Vec<OsString>) -> u8 {
    let mut root = flags::root();
    root.build();
    let matches = match root.try_get_matches_from_mut(words) {
        Ok(matches) => matches,
        Err(error) => {
            _ = error.print();
            return error.exit_code() as u8;
        }
    };
    let chosen = matches
        .subcommand()
        .and_then(|(name, own)| Some((root.find_subcommand(name)?, own)));
    chosen.map_or(Exit::BadInput, |(command, matches)| run(command, matches)) as u8
}
