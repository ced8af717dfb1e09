//! From a command's name to the library's function.

use crate::delivery::switch;
use crate::flags::{PAPERS, root};
use crate::output::Output;
use crate::tables::{self, Tabulate};
use clap::ArgMatches;
use rksmith::report::Page;
use rksmith::scheme::catalogue;
use rksmith::study::{self, Answer, Context, Request, Settings};
use rksmith::{Error, Monitor, Result};
use serde_json::json;
use std::sync::Arc;

/// One command, as it was typed.
pub(crate) struct Invocation<'a> {
    pub(crate) name: &'a str,
    pub(crate) matches: &'a ArgMatches,
    pub(crate) settings: Settings,
    pub(crate) context: &'a Context<'a>,
    pub(crate) monitor: &'a dyn Monitor,
}

impl Invocation<'_> {
    pub(crate) fn run(mut self) -> Result<Output> {
        match self.name {
            "design" => match switch(&mut self.settings, "table")? {
                true => self.job(study::design_table),
                false => self.job(study::design),
            },
            "analyze" => self.job(study::analyze),
            "solve" => self.job(study::solve),
            "compare" => self.job(study::compare),
            "flow" => self.job(study::flow),
            "init" => self.job(study::init),
            "tune" => self.job(study::tune),
            "export" => self.job(study::export),
            _ => self.other(),
        }
    }

    fn job<Q: Request, R: Answer + Tabulate + Send + Sync + 'static>(
        self,
        run: fn(&Q, &Context<'_>) -> Result<R>,
    ) -> Result<Output> {
        let request = self.settings.request(self.name, self.context)?;
        Ok(Output::of(Arc::new(run(&request, self.context)?)))
    }

    fn other(self) -> Result<Output> {
        self.settings.expect_none(self.name, self.context)?;
        let notes = self.context.take_notes();
        if let Ok(Some(&shell)) = self.matches.try_get_one::<clap_complete::Shell>("subject") {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut root(), "rksmith", &mut script);
            let script = String::from_utf8_lossy(&script).into_owned();
            let mut output = Output::plain(Page::default(), json!({ "text": script }), notes);
            output.verbatim = Some(script);
            return Ok(output);
        }
        let (page, json) = match (self.name, self.matches.get_one::<String>("subject")) {
            ("reproduce", Some(word)) => {
                let word = word.to_lowercase();
                let paper = PAPERS
                    .iter()
                    .find(|(_, names, _)| names.contains(&word.as_str()));
                let (paper, ..) =
                    paper.ok_or_else(|| Error::Invalid(format!("unknown paper `{word}`")))?;
                let findings = rksmith::reproduce::reproduce(*paper, self.monitor)?;
                (findings.page(), json!(findings))
            }
            (_, Some(name)) => {
                let entry = catalogue::find(name)?;
                (entry.page(), json!(entry))
            }
            (_, None) => (
                tables::catalogue(),
                json!({ "schemes": catalogue::entries() }),
            ),
        };
        Ok(Output::plain(page, json, notes))
    }
}
