//! From a job's name to the library's function.

use crate::arrays::{self, Held};
use crate::hierarchy::Cause;
use crate::reply::Reply;
use crate::threads::Raised;
use pyo3::prelude::*;
use rksmith::study::{
    self, Analysed, AnalyzeRequest, Context, DesignRequest, ExportRequest, FlowRequest,
    FlowSettings, Key, ProblemSettings, Request, Settings, SolveRequest, Spelling, TuneRequest,
};
use rksmith::tune::Verdict;
use rksmith::{Error, Result, Scheme};
use rksmith_cli::{Delivery, Output};
use std::sync::Arc;

pub(crate) fn keys(job: &str) -> Vec<Key> {
    match job {
        "design" | "design_table" => DesignRequest::keys(),
        "analyze" => AnalyzeRequest::keys(),
        "solve" | "compare" => SolveRequest::keys(),
        "flow" => FlowRequest::keys(),
        "init" => study::InitRequest::keys(),
        "tune" => TuneRequest::keys(),
        _ => ExportRequest::keys(),
    }
}

pub(crate) struct Failure {
    pub(crate) error: Error,
    pub(crate) notes: Vec<String>,
}

pub(crate) struct Call<'a> {
    pub(crate) job: &'a str,
    pub(crate) settings: Settings,
    pub(crate) held: Vec<Held>,
    /// A function from a scheme's JSON to its cost.
    pub(crate) cost: Option<Py<PyAny>>,
    /// A function from the tasks of a family of flows to their answers.
    pub(crate) executor: Option<Py<PyAny>>,
    pub(crate) cause: Cause,
}

/// A Python function as an executor. Its exception cancels the call.
struct Mapper<'a> {
    function: &'a Py<PyAny>,
    raised: &'a Raised,
}

impl study::Executor for Mapper<'_> {
    fn run(&self, tasks: &[String]) -> Result<Vec<String>> {
        let answers = Python::attach(|py| self.function.call1(py, (tasks,))?.extract(py));
        answers.map_err(|error| self.raised.cancel_with(error))
    }
}

fn reply(output: Output) -> Reply {
    let arrays = Vec::new();
    Reply { output, arrays }
}

fn with_footprints<'a>(output: Output, smoothers: impl Iterator<Item = &'a Analysed>) -> Reply {
    let mut reply = reply(output);
    for smoother in smoothers {
        let smoother = smoother.clone();
        reply
            .arrays
            .push(Box::new(move || smoother.footprint().map(arrays::complex)));
    }
    reply
}

impl Call<'_> {
    pub(crate) fn run(
        mut self,
        delivery: &Delivery,
        raised: &Raised,
    ) -> std::result::Result<Reply, Box<Failure>> {
        let context = Context::new(raised, Spelling::Fields);
        let reply = self.dispatch(&context, raised);
        reply
            .and_then(|reply| delivery.write(&reply.output).map(|()| reply))
            .map_err(|error| {
                Box::new(Failure {
                    error,
                    notes: context.take_notes(),
                })
            })
    }

    fn request<R: Request>(&mut self, context: &Context<'_>) -> Result<R> {
        std::mem::take(&mut self.settings).request(self.job, context)
    }

    fn lend_problem(&self, settings: &mut ProblemSettings) -> Result<()> {
        self.held
            .iter()
            .try_for_each(|held| held.lend(settings, &self.cause))
    }

    fn lend_airfoil(&self, settings: &mut FlowSettings) {
        let held = self.held.iter().find(|held| held.keyword == "airfoil");
        settings.coordinates = held.map(|held| held.rows().collect());
    }

    fn dispatch(&mut self, context: &Context<'_>, raised: &Raised) -> Result<Reply> {
        match self.job {
            "design" | "design_table" => self.design(context),
            "analyze" => {
                let mut request: AnalyzeRequest = self.request(context)?;
                self.lend_problem(&mut request.problem)?;
                let result = Arc::new(study::analyze(&request, context)?);
                Ok(with_footprints(
                    Output::of(result.clone()),
                    result.smoothers.iter(),
                ))
            }
            "solve" | "compare" => {
                let mut request: SolveRequest = self.request(context)?;
                self.lend_problem(&mut request.problem)?;
                let job = if self.job == "solve" {
                    study::solve
                } else {
                    study::compare
                };
                let result = Arc::new(job(&request, context)?);
                let smoothers = result.smoothers.iter().map(|entry| &entry.predicted);
                Ok(with_footprints(Output::of(result.clone()), smoothers))
            }
            "flow" => {
                let mut request: FlowRequest = self.request(context)?;
                self.lend_airfoil(&mut request.flow);
                let result = Arc::new(study::flow(&request, context)?);
                Ok(Reply {
                    output: Output::of(result.clone()),
                    arrays: vec![Box::new(move || Ok(arrays::field(&result)))],
                })
            }
            "init" => {
                let result = study::init(&self.request(context)?, context)?;
                Ok(reply(Output::of(Arc::new(result))))
            }
            "tune" => self.tune(context, raised),
            _ => Ok(reply(Output::of(Arc::new(study::export(
                &self.request(context)?,
                context,
            )?)))),
        }
    }

    fn design(&mut self, context: &Context<'_>) -> Result<Reply> {
        // The function says whether it is a table, so a file of settings may say so too.
        let table = self.settings.remove("table").map(|value| value.text());
        let mut request: DesignRequest = self.request(context)?;
        self.lend_problem(&mut request.problem)?;
        if self.job == "design_table" {
            return Ok(reply(Output::of(Arc::new(study::design_table(
                &request, context,
            )?))));
        }
        if table.is_some_and(|table| table != "false") {
            return Err(Error::Invalid("a table is designed by design_table".into()));
        }
        let result = Arc::new(study::design(&request, context)?);
        Ok(Reply {
            output: Output::of(result.clone()),
            arrays: vec![Box::new(move || result.footprint().map(arrays::complex))],
        })
    }

    pub(crate) fn tune_request(&mut self, context: &Context<'_>) -> Result<TuneRequest> {
        let mut request: TuneRequest = self.request(context)?;
        self.lend_problem(&mut request.problem)?;
        self.lend_airfoil(&mut request.flow);
        Ok(request)
    }

    fn tune(&mut self, context: &Context<'_>, raised: &Raised) -> Result<Reply> {
        let request = self.tune_request(context)?;
        let result = match (&self.cost, &self.executor) {
            (None, None) => study::tune(&request, context),
            (None, Some(function)) => {
                study::tune_family_on(&request, &Mapper { function, raised }, context)
            }
            (Some(cost), _) => {
                let solver = |scheme: &Scheme| {
                    let text = serde_json::json!(scheme).to_string();
                    let value = Python::attach(|py| cost.call1(py, (text,))?.extract(py));
                    value
                        .map(Verdict::Cost)
                        .map_err(|error| raised.cancel_with(error))
                };
                study::tune_on(&request, &solver, context)
            }
        };
        Ok(reply(Output::of(Arc::new(result?))))
    }
}
