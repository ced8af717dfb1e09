//! The settings of a search.

use crate::error::Choices;
use crate::io::ColumnScale;
use crate::study::cases::FlowSettings;
use crate::study::cycle::CycleSettings;
use crate::study::problem::ProblemSettings;
use crate::study::request::read::{
    counts, evenly, lines, name, names, number, path, switch, text, whole,
};
use crate::study::request::{Request, settings};
use crate::study::scheme::SchemeSettings;
use crate::study::source::{SchemeSource, source};
use crate::tune::{Case, Family, Keep, Measure, Parameter, TimeBudget, Variable};
use std::path::PathBuf;

impl Choices for Parameter {}
impl Choices for Case {}
impl Choices for Family {}
impl Choices for Keep {}
impl Choices for TimeBudget {}

settings! {
    /// A solver that is run as a command.
    CommandSettings, "Your solver" {
        /// Runs this for each trial, with each {NAME} of a `param` or a `case` replaced, and for a scheme {alpha}, {beta},
        /// {cfl}, {stages}, {ldiss}, {epsilon}, {eta}, {cutoff} and {scheme}. A problem, such as `model=su2`, then screens
        /// the schemes.
        command: Option<String> = text("CMD"),
        /// A case that is copied whole for each trial. The command runs in the copy, with the templates laid over it.
        folder: Option<PathBuf> = path("DIR"),
        /// Runs once for each case before its trials, untimed, as for making a mesh. Each trial starts from what it leaves.
        setup: Option<String> = text("CMD"),
        /// A file that is copied into each trial's folder with its placeholders replaced.
        template: Vec<PathBuf> = path("FILE"),
        /// Your own file, from which the template of the same name was made. The result then has a patch for it. Default:
        /// the template's counterpart in `folder`.
        original: Vec<PathBuf> = path("FILE"),
        /// A variable of the environment for the command and the set-up.
        env: Vec<String> = text("NAME=VALUE"),
        /// A file or a folder that is copied into each trial's folder.
        input: Vec<PathBuf> = path("FILE"),
        /// A big file or folder that all trials share by a link. If one changes it, the search stops.
        share: Vec<PathBuf> = path("FILE"),
        /// Keeps the big files of every trial, and not only those of the start, the leaders and the last failures.
        keep_files: bool = switch(""),
        /// What stands between the numbers of a list such as {alpha}. Default: a comma.
        separator: Option<String> = text("TEXT"),
        /// The table of residuals that each trial writes, or - for one among its printed lines. A trial ends once it has
        /// fallen by `orders`.
        history: Option<PathBuf> = path("FILE"),
        /// A residual's column in that file: a name, or a number from 1. With several, all must converge. In Rust, they
        /// stand on separate lines.
        column: Option<String> = lines("NAME") as Repeated,
        /// The residual to get below, for all columns or for each in turn. With `orders` too, both must hold.
        tolerance: Vec<f64> = number("X"),
        /// What that column holds: linear, log10 or ln. Default: judged from its name and values.
        column_scale: Option<ColumnScale> = name("SCALE"),
        /// A regular expression whose group is the cost in the printed output. With `orders` or `tolerance` and no `column`, its matches
        /// are the residuals.
        pattern: Option<String> = text("REGEX"),
        /// Ends a trial and its children after this long. Default: 3600.
        timeout: Option<f64> = number("SECONDS") in TIMEOUT,
    }
}

settings! {
    /// A solver's own settings, and how its runs are judged.
    ParameterSettings, "Your solver" {
        /// A setting to vary: NAME=LOW..HIGH[:log][:int][@START], or NAME=A|B|C[@START]. The start defaults to the middle,
        /// or the first choice.
        param: Vec<Parameter> = name("NAME=RANGE"),
        /// What the parameters must keep, such as x*y<=1024. No trial breaks it.
        constraint: Vec<String> = text("FORMULA"),
        /// Parameters that count only while a formula holds, as in 'sweeps,omega: solver=mg'. Otherwise they stay at their
        /// starts.
        condition: Vec<String> = text("NAMES: FORMULA"),
        /// Good values, or a further start, to try first. Those that it leaves out are the best trial's so far.
        preset: Vec<String> = text("[LABEL:] NAME=VALUE,..."),
        /// Values that are not varied. Each trial runs on every case, and costs their geometric mean.
        case: Vec<Case> = name("NAME=VALUE,..."),
        /// A case that the search does not see, on which the gain is checked.
        check_case: Vec<Case> = name("NAME=VALUE,..."),
        /// Rejects a trial whose answer moves from the start's by more than 0.001, say, or 0.1%. The answer is a column of
        /// the history, or the number that is printed after its name. With @FILE, it is read from that file of the trial's.
        keep: Vec<Keep> = name("NAME=TOLERANCE[@FILE]"),
        /// Says that the cost varies from run to run, so that the leaders are run again. Times always do.
        noisy: bool = switch(""),
    }
}

impl ParameterSettings {
    /// Those of the parameters, and then of the cases.
    pub(super) fn names(&self) -> Vec<&str> {
        let of_cases = self.case.first().into_iter().flat_map(|case| case.0.keys());
        self.param
            .iter()
            .map(Parameter::name)
            .chain(of_cases.map(String::as_str))
            .collect()
    }
}

settings! {
    /// A family of flows to tune on, and the flows on which a tuned scheme is checked.
    CheckSettings, "Flow" {
        /// Tunes on ever new flows, drawn from ranges and choices such as 'airfoil=naca0208..naca4621,mach=0.2..0.8,mesh=160x32|320x64'.
        /// Given several times, it is their union.
        family: Vec<Family> = name("NAME=RANGE,..."),
        /// The unseen flows of a `family` on which to check the result. Default: 40.
        check_flows: Option<usize> = whole("N") in CHECK_FLOWS,
        /// The Mach numbers on which to check the result. Default: near the tuned ones.
        check_mach: Option<Vec<f64>> = evenly("LIST") in FLOW_MACH,
        /// The angles of attack on which to check it. Default: near the tuned ones.
        check_aoa: Option<Vec<f64>> = evenly("LIST") in ANGLE_OF_ATTACK,
    }
}

settings! {
    /// What [`tune`](crate::study::tune), [`tune_on`](crate::study::tune_on) and a [`Tuner`](crate::study::Tuner) take.
    TuneRequest, "" {
        /// Writes the tuned scheme to a file or, without a scheme, the parameters.
        output: Option<PathBuf> = path("FILE"),
        /// The most trials, for each stage count. Default: 300 on the flow solver, else 50; with `time_budget`, no limit.
        /// On a `family`, the runs of the solver; by default 3000.
        budget: Option<usize> = whole("N") in BUDGET,
        /// The solver's time for all trials together, such as 600, 10m or 2h, or 20x for twenty times the start's run.
        time_budget: Option<TimeBudget> = name("TIME"),
        /// What is minimised. For a command: iterations, cpu, wall or printed; by default the iterations of a history, or
        /// else the last number printed. On the flow solver: cost, which follows the clock and is the default, or work.
        cost: Option<Measure> = name("MEASURE"),
        /// Some of alpha, beta, cfl, epsilon, eta, cutoff, coarse and post, and on a `family` strategy. Default: all, but post only on a `family`; for a command, its
        /// placeholders.
        vary: Option<Vec<Variable>> = names("LIST"),
        /// Searches among schemes of these stage counts. Default: the start's; on a `family` also 3 to 5.
        stages: Option<Vec<usize>> = counts("M"),
        /// The stages on coarse levels. Default: the start's; at most 3 if a flow's budget is 100 or more; on a
        /// `family` also 1 to 3.
        coarse_stages: Option<usize> = whole("M"),
        /// A further scheme to start from.
        start: Vec<SchemeSource> = source("SCHEME"),
        /// The journal of another search, such as one on a coarser mesh. Its best trials are tried first.
        start_from: Vec<PathBuf> = path("JOURNAL"),
        /// The trials that run at once. Default: 4 on the flow solver, threads allowing; all threads on a `family`; else 1.
        jobs: Option<usize> = whole("N") in JOBS,
        /// Seeds the search. Default: 0.
        seed: Option<u64> = whole("N"),
        /// Where trials and the journal are kept. Default: rksmith-tune.
        workdir: Option<PathBuf> = path("DIR"),
        /// The journal from which a search resumes. Default: one for each search, in `workdir`.
        journal: Option<PathBuf> = path("FILE"),
        /// Keeps no journal, and reads none.
        no_journal: bool = switch(""),
    }
    parts {
        /// Your solver. Without a command, the flow solver runs.
        external: CommandSettings,
        /// Its settings to vary, and its cases.
        parameters: ParameterSettings,
        /// The starting scheme.
        scheme: SchemeSettings,
        /// The flows to tune on.
        flow: FlowSettings,
        /// The flows to check on.
        checks: CheckSettings,
        /// The flow solver's Mach number and dissipation, or a model of your solver.
        problem: ProblemSettings,
        /// The cycle.
        cycle: CycleSettings,
    }
}

impl Request for TuneRequest {}

impl TuneRequest {
    /// Whether it asks for more than [`tune_on`](crate::study::tune_on) takes, so that a function needs a
    /// [`Tuner`](crate::study::Tuner).
    pub fn needs_tuner(&self) -> bool {
        let mut given = Vec::new();
        crate::study::request::Group::given(&self.parameters, &mut given);
        !given.is_empty() || self.cost.is_some_and(Measure::is_time)
    }
    pub(super) fn workdir(&self) -> PathBuf {
        self.workdir.clone().unwrap_or("rksmith-tune".into())
    }
}
