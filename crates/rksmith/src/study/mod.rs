//! The front door: one request and one result for each job of the command line.
//!
//! A request is plain data, in which every setting is optional and has the name of its flag. A result holds all that
//! the command prints; it serialises as `--json` does, and draws its figures when asked.
//!
//! ```
//! use rksmith::problem::Model;
//! use rksmith::study::{self, Context, DesignRequest, SolveRequest};
//!
//! let design = study::design(&DesignRequest::new(Model::K3, 2), &Context::default())?;
//!
//! let mut check = SolveRequest::new(design.scheme, Model::K3);
//! check.cycles = Some(300);
//! let measured = study::solve(&check, &Context::default())?.smoothers[0].solve.rate;
//! assert!((measured - design.metrics.cycle_factor.unwrap()).abs() < 0.01);
//! # Ok::<(), rksmith::Error>(())
//! ```
//!
//! Each job has a file or a folder here, and `analyze.rs` is the shortest to start with. `request/` has the machinery that
//! they share, and `problem/`, `cycle.rs`, `scheme.rs`, `stage.rs` and `cases.rs` have their groups of settings.
//! `hierarchy.rs` holds what several jobs do on a user's own levels.

mod analyze;
mod answer;
mod cases;
mod cycle;
mod design;
mod export;
mod flow;
mod hierarchy;
mod init;
mod problem;
mod request;
mod scheme;
mod solve;
mod source;
mod stage;
mod tune;

pub use analyze::{Analysed, AnalyzeRequest, AnalyzeResult, analyze};
pub use answer::{Answer, Shortfall};
pub use cases::FlowSettings;
pub use cycle::{CycleSettings, Levels};
pub use design::{
    Bound, DesignRequest, DesignResult, GoalSettings, HierarchyResult, Ranked, TableNode,
    TableResult, Timing, design, design_table,
};
pub use export::{ExportRequest, ExportResult, Part, export};
pub use flow::{FlowEntry, FlowRequest, FlowResult, flow};
pub use init::{InitRequest, InitResult, init};
pub use problem::{ModelName, ProblemSettings};
pub use request::{Context, Key, Request, Settings, Shape, Spelling, Value};
pub use scheme::SchemeSettings;
pub use solve::{Measured, SolveRequest, SolveResult, compare, solve};
pub use source::SchemeSource;
pub use stage::{ImplicitSettings, SmoothingSettings};
pub use tune::{
    CheckSettings, CommandSettings, Executor, ParameterSettings, TuneRequest, TuneResult, Tuner,
    Validation, run_family_task, tune, tune_family_on, tune_on,
};

/// Overwrites a default with a setting's value, if it was given.
fn set<T>(default: &mut T, setting: Option<T>) {
    if let Some(value) = setting {
        *default = value;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_belongs_to_a_setting_of_some_job() {
        let jobs = [
            AnalyzeRequest::keys(),
            DesignRequest::keys(),
            ExportRequest::keys(),
            FlowRequest::keys(),
            InitRequest::keys(),
            SolveRequest::keys(),
            TuneRequest::keys(),
        ];
        let keys = jobs.concat();
        for setting in request::Setting::ALL {
            assert!(
                keys.iter().any(|key| key.setting == *setting),
                "{setting:?}"
            );
        }
    }
}
