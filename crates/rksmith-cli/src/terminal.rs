//! The process: its streams, its progress bar, Ctrl-C and the exit code.

use crate::config::{Refusal, parse};
use crate::{Exit, Failure, Host, Output};
use indicatif::{ProgressBar, ProgressStyle};
use rksmith::{Error, Monitor, Progress};
use std::ffi::OsString;
use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// How often progress is written to a log, where a bar cannot be drawn.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

struct Terminal {
    bar: Option<ProgressBar>,
    logged: Mutex<Instant>,
}

/// Writes to standard error, which may be closed.
fn tell(text: &str) {
    _ = writeln!(
        std::io::stderr(),
        "{}",
        text.replace(|c: char| c.is_control() && c != '\n', " ")
    );
}

impl Monitor for Terminal {
    fn report(&self, progress: &Progress<'_>) {
        let Some(bar) = &self.bar else { return };
        let unit = if progress.task == "trials" {
            "best cost"
        } else {
            "orders"
        };
        let value = || {
            progress
                .value
                .map(|value| format!(", {unit} {value:.2}"))
                .unwrap_or_default()
        };
        if !bar.is_hidden() {
            bar.set_length(progress.total as u64);
            bar.set_position(progress.done as u64);
            bar.set_message(format!("{}{}", progress.task, value()));
        } else if let Some(mut logged) = self
            .logged
            .try_lock()
            .ok()
            .filter(|logged| logged.elapsed() > LOG_INTERVAL)
        {
            *logged = Instant::now();
            tell(&format!(
                "{}/{} {}{}",
                progress.done,
                progress.total,
                progress.task,
                value()
            ));
        }
    }

    fn cancelled(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
}

fn fail(error: &Error, notes: &[String], json: bool) -> Exit {
    tell(&format!("error: {error}"));
    if let (true, Error::Infeasible { reason, best }) = (json, error) {
        _ = writeln!(
            std::io::stdout(),
            "{}",
            serde_json::json!({ "scheme": null, "infeasible": { "reason": reason, "best": best }, "notes": notes })
        );
    }
    match error {
        Error::Cancelled => Exit::Interrupted,
        _ if error.is_bad_input() => Exit::BadInput,
        _ => Exit::NoResult,
    }
}

fn show(output: &Output, json: bool, quiet: bool) -> Exit {
    let text = if json {
        format!("{:#}\n", output.json())
    } else {
        output.text()
    };
    let written = std::io::stdout()
        .write_all(text.as_bytes())
        .and_then(|()| std::io::stdout().flush());
    output
        .page
        .notes
        .iter()
        .filter(|_| !quiet)
        .for_each(|note| tell(&format!("note: {note}")));
    output
        .failure
        .iter()
        .for_each(|failure| tell(&format!("error: {failure}")));
    match written {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => fail(
            &Error::Io {
                path: "standard output".into(),
                source: error,
            },
            &[],
            false,
        ),
        _ => output.exit,
    }
}

/// Runs the command as a program would, and returns its exit code.
pub fn main(words: Vec<OsString>) -> u8 {
    let (cli, given) = match parse(words, false) {
        Ok(parsed) => parsed,
        Err(Refusal::File(error)) => return fail(&error, &[], false) as u8,
        Err(Refusal::Usage(error)) => {
            _ = error.print();
            return error.exit_code() as u8;
        }
    };
    // A second Ctrl-C does not wait. Without a handler, the first simply ends the process.
    _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(Exit::Interrupted as i32);
        }
    });
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {msg} {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = (!cli.global.quiet).then(|| ProgressBar::new(0).with_style(style));
    let terminal = Terminal {
        bar,
        logged: Mutex::new(Instant::now()),
    };
    let result = crate::run(
        &cli,
        &given,
        Host {
            monitor: &terminal,
            problem: None,
            solver: None,
            figures: false,
        },
    );
    terminal.bar.iter().for_each(ProgressBar::finish_and_clear);
    match result {
        Ok(output) => show(&output, cli.global.json, cli.global.quiet) as u8,
        Err(Failure { error, notes }) => {
            notes
                .iter()
                .filter(|_| !cli.global.quiet)
                .for_each(|note| tell(&format!("note: {note}")));
            fail(&error, &notes, cli.global.json) as u8
        }
    }
}
