//! The settings that every command has: how it runs, and where its result goes.

use crate::output::Output;
use rksmith::io::{check_writable, write_file};
use rksmith::study::{Settings, Value};
use rksmith::{Error, Result};
use std::path::PathBuf;

const MAX_THREADS: usize = 1024;

#[derive(Debug)]
#[doc(hidden)]
pub struct Delivery {
    pub(crate) json: bool,
    pub(crate) quiet: bool,
    /// 0 stands for all cores.
    pub threads: usize,
    report: Option<PathBuf>,
    figures: Option<PathBuf>,
}

/// Takes out a switch.
pub(crate) fn switch(settings: &mut Settings, name: &str) -> Result<bool> {
    let text = settings
        .remove(name)
        .map_or("false".into(), |value| value.text());
    let refusal = || Error::Invalid(format!("`{name}` must be true or false, not {text}"));
    text.to_lowercase().parse().map_err(|_| refusal())
}

fn path(settings: &mut Settings, name: &str) -> Result<Option<PathBuf>> {
    match settings.remove(name) {
        None | Some(Value::Switch(false)) => Ok(None),
        Some(Value::Text(text)) if !text.is_empty() => Ok(Some(text.into())),
        Some(other) => Err(Error::Invalid(format!(
            "`{name}` must be a path, not `{}`",
            other.text()
        ))),
    }
}

fn threads(settings: &mut Settings) -> Result<usize> {
    let text = match settings.remove("threads") {
        None | Some(Value::Switch(false)) => return Ok(0),
        Some(value) => value.text(),
    };
    let count = text
        .parse()
        .ok()
        .filter(|count| (1..=MAX_THREADS).contains(count));
    count.ok_or_else(|| {
        Error::Invalid(format!(
            "`threads` must be from 1 to {MAX_THREADS}, not {text}"
        ))
    })
}

#[doc(hidden)]
impl Delivery {
    /// Reads the file that `config` names, and then takes out what is no part of a request.
    pub fn take(settings: &mut Settings, job: &str) -> Result<Self> {
        if let Some(file) = path(settings, "config")? {
            settings.read_file(&file)?;
        }
        let delivery = Self {
            json: switch(settings, "json")?,
            quiet: switch(settings, "quiet")?,
            threads: threads(settings)?,
            report: path(settings, "report")?,
            figures: path(settings, "figures")?,
        };
        if delivery.draws()
            && ["export", "init", "schemes", "reproduce", "completions"].contains(&job)
        {
            return Err(Error::Invalid(format!(
                "{job} has nothing to draw, so it takes neither a report nor figures"
            )));
        }
        delivery.report.as_deref().map(check_writable).transpose()?;
        Ok(delivery)
    }

    fn draws(&self) -> bool {
        self.report.is_some() || self.figures.is_some()
    }

    pub fn thread_pool(&self) -> Result<rayon::ThreadPool> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads)
            .build();
        pool.map_err(|error| Error::Failed(format!("threads could not be started: {error}")))
    }

    /// Writes the report and the figures, if they were asked for.
    pub fn write(&self, output: &Output) -> Result<()> {
        if !self.draws() {
            return Ok(());
        }
        let mut page = output.page.clone();
        page.figures = output.figures()?;
        if let Some(path) = &self.report {
            write_file(path, page.html())?;
        }
        self.figures
            .iter()
            .try_for_each(|folder| page.write_figures(folder))
    }
}
