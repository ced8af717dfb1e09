//! Any external solver as a cost.
//!
//! Start at [`CommandSolver::perform`]. It stages a folder with copies of the user's files, starts the process there, and
//! watches it until the measurement has a verdict.
//!
//! | Step | Modules |
//! |---|---|
//! | Read and check the command | `words`, `placeholders`, `template`, `wiring`, `fingerprint` |
//! | Fill the trial's folder | `staging`, `files`, `setup` |
//! | Run the program | `watch`, `process`, `family`, `watchdog` |
//! | Read what it wrote | `history`, `timeline`, `output`, `answers` |
//! | Judge it | `measurement`, `convergence`, `shape`, `descent` |
//! | Explain a failure | `failure`, `crash` |
//! | Hand the winner over | `staging`, `patch` |

mod answers;
mod convergence;
mod crash;
mod descent;
mod failure;
#[cfg(unix)]
mod family;
mod files;
mod fingerprint;
mod history;
mod measurement;
mod output;
mod patch;
mod placeholders;
mod process;
mod setup;
mod shape;
mod staging;
mod template;
mod timeline;
mod watch;
#[cfg(unix)]
mod watchdog;
mod wiring;
mod words;

pub(crate) use answers::Answer;
pub(crate) use convergence::Target;
pub(crate) use files::link;
pub use history::HistoryCost;
pub(crate) use measurement::Measurement;
pub(crate) use output::Pattern;
pub(crate) use placeholders::{SCHEME_PLACEHOLDERS, escaped};
pub(crate) use template::stamp;

use crate::error::{invalid, require};
use crate::io::io_error;
use crate::tune::task::start_failed;
use crate::tune::{Fingerprints, Measure, Observation, Request, Solver, Task, Values, Verdict};
use crate::{Monitor, Result, limits};
use files::UserFiles;
use process::{Process, STDERR, STDOUT};
use serde::{Deserialize, Serialize};
use setup::Setup;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;
use template::Template;
use watch::Watch;

/// How long a trial may take, unless [`CommandSolver::with_timeout`] says otherwise.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(3600);

/// A command with placeholders, run without a shell, each trial in a folder of its own.
///
/// `{alpha}`, `{beta}` and `{ldiss}` become numbers separated by commas, `{cfl}`, `{epsilon}` and `{stages}` a number, and
/// `{scheme}` the path of a scheme file. An implicit scheme also fills `{eta}` and the two of `{cutoff}`. A word that names
/// an existing file becomes the path of the trial's own copy of it.
/// Unless a history is named, the cost is the last number on standard output.
///
/// It serialises, so that another machine that sees the same files can [`perform`](Self::perform) a task.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CommandSolver {
    words: Vec<String>,
    #[serde(flatten)]
    files: UserFiles,
    templates: Vec<Template>,
    setup: Option<Setup>,
    /// Variables of the environment that the command and the set-up get, each `NAME=VALUE`.
    #[serde(default)]
    environment: Vec<String>,
    /// The choices and the values of cases that name a file.
    value_files: Vec<String>,
    /// The absolute paths in the command at which there was nothing at first. They stay as they are in every trial.
    outputs: Vec<PathBuf>,
    /// What stands between the numbers of a list, such as `{alpha}`.
    separator: String,
    measurement: Measurement,
    timeout: Duration,
    /// Whether no other trial runs beside each one.
    is_alone: bool,
    /// Whether a trial that no longer matters keeps its big files too.
    keeps_all_files: bool,
    /// The notes from reading the first trial that succeeded. The others would repeat them.
    #[serde(skip)]
    notes: OnceLock<Vec<String>>,
    #[serde(skip)]
    fingerprints: OnceLock<Fingerprints>,
}

fn file_name(path: &Path) -> Result<String> {
    path.file_name()
        .and_then(|name| name.to_str())
        .map(String::from)
        .ok_or_else(|| invalid!("`{}` names no file", path.display()))
}

impl CommandSolver {
    /// `command` is split into words as a POSIX shell would. The trials' folders are made in `folder`.
    pub fn new(command: &str, folder: &Path) -> Result<Self> {
        let solver = Self::with_any_placeholders(command, folder)?;
        solver.refuse_misspellings().map(|()| solver)
    }

    /// Like [`Self::new`], but allows any name in braces, since it may be a parameter's.
    pub(crate) fn with_any_placeholders(command: &str, folder: &Path) -> Result<Self> {
        let words = words::split(command, "the command")?;
        let paths = words
            .iter()
            .map(|word| PathBuf::from(words::flag_and_value(word).1));
        Ok(Self {
            outputs: paths
                .filter(|path| path.is_absolute() && !path.exists())
                .collect(),
            words,
            files: UserFiles::new(folder)?,
            templates: Vec::new(),
            setup: None,
            environment: Vec::new(),
            value_files: Vec::new(),
            separator: ",".into(),
            measurement: Measurement::default(),
            timeout: DEFAULT_TIMEOUT,
            is_alone: true,
            keeps_all_files: false,
            notes: OnceLock::new(),
            fingerprints: OnceLock::new(),
        })
    }

    /// Refuses two files in one place of a trial's folder.
    fn require_own_places(&self) -> Result<()> {
        let of_templates = self.templates.iter().flat_map(|own| own.places.clone());
        let mut places: Vec<PathBuf> = self.files.input_places().chain(of_templates).collect();
        while let Some(place) = places.pop() {
            let name = place.display();
            require!(
                !places.contains(&place),
                "two templates or inputs are named `{name}`"
            );
            require!(
                place != Path::new(STDOUT) && place != Path::new(STDERR),
                "a trial's own output is named `{name}`"
            );
        }
        Ok(())
    }

    /// Each trial starts as a copy of what this folder holds. It must be given before the templates and the inputs.
    pub(crate) fn with_case(mut self, folder: &Path) -> Result<Self> {
        self.files.set_case(folder)?;
        Ok(self)
    }

    /// Writes this file into each trial's folder with its placeholders replaced: under its name, and at its relative path.
    pub fn with_template(mut self, path: &Path) -> Result<Self> {
        let mut template = Template::read(path, file_name(path)?, &self.files)?;
        let name = template.name.clone();
        let mut has_bare_name = template.places[0] == Path::new(&name);
        // Templates with the same file name are told apart by their paths.
        let is_namesake = |other: &&mut Template| other.places[0].ends_with(&name);
        for other in self.templates.iter_mut().filter(is_namesake) {
            has_bare_name = false;
            let bare = other.name.clone();
            other.leave_bare_name();
            for word in self.words.iter_mut().filter(|word| **word == bare) {
                word.clone_from(&other.name);
            }
        }
        if !has_bare_name {
            template.leave_bare_name();
        }
        // Journals know the command with the template's name in it.
        for word in self.words.iter_mut().filter(|word| Path::new(word) == path) {
            word.clone_from(&template.name);
        }
        self.templates.push(template);
        self.require_own_places().map(|()| self)
    }

    /// Copies a file or a folder, such as a mesh, into each trial's folder: under its name, and at its relative path.
    pub fn with_input(mut self, path: &Path) -> Result<Self> {
        self.files.add_input(&self.files.find(path))?;
        self.require_own_places().map(|()| self)
    }

    /// Links a file or a folder into each trial's folder, where an input is copied. A change to it ends the search.
    pub(crate) fn with_shared(mut self, path: &Path) -> Result<Self> {
        self.files.share(&self.files.find(path))?;
        self.require_own_places().map(|()| self)
    }

    /// Runs a command once for each case, with the parameters at their `start`, in a folder that the trials then copy.
    pub(crate) fn with_setup(mut self, command: &str, start: Values) -> Result<Self> {
        self.setup = Some(Setup::new(words::split(command, "the set-up")?, start));
        Ok(self)
    }

    /// Says which of the user's files the template of the same name was made from, so that the winner can patch it.
    pub(crate) fn with_original(mut self, path: &Path) -> Result<Self> {
        let name = file_name(path)?;
        let is_namesake = |own: &&mut Template| own.places[0].ends_with(&name);
        let only = self.templates.len() == 1;
        let template = self
            .templates
            .iter_mut()
            .find(|own| only || is_namesake(own));
        let template = template
            .ok_or_else(|| invalid!("no template is named `{name}`, like that original"))?;
        path.metadata().map_err(io_error(path))?;
        template.original = Some(std::path::absolute(path).map_err(io_error(path))?);
        Ok(self)
    }

    pub(crate) fn require_current_templates(&self) -> Result<()> {
        self.templates
            .iter()
            .try_for_each(Template::require_current)
    }

    /// Sets a variable of the environment, given as `NAME=VALUE`.
    pub(crate) fn with_variable(mut self, assignment: &str) -> Result<Self> {
        let name = assignment.split_once('=').map_or("", |sides| sides.0);
        require!(
            !name.is_empty() && !assignment.contains('\0'),
            "the variable `{assignment}` is not of the form NAME=VALUE"
        );
        self.environment.push(assignment.into());
        Ok(self)
    }

    /// Says that several trials run at once on a machine, so that Open MPI does not bind them all to the same cores.
    pub fn side_by_side(self) -> Self {
        Self {
            is_alone: false,
            ..self
        }
    }

    pub(crate) fn keeping_all_files(self) -> Self {
        Self {
            keeps_all_files: true,
            ..self
        }
    }

    /// Takes the cost from a residual history. A trial ends as soon as that decides it.
    pub fn with_history(mut self, history: HistoryCost) -> Self {
        self.measurement.measure = Measure::Iterations;
        self.measurement.history = Some(history);
        self
    }

    /// Ends a trial and its children after this many seconds. The default is an hour.
    pub fn with_timeout(mut self, seconds: f64) -> Result<Self> {
        limits::TIMEOUT.require("the time-out in seconds", seconds)?;
        self.timeout = Duration::from_secs_f64(seconds);
        Ok(self)
    }

    pub(crate) fn with_measurement(self, measurement: Measurement) -> Self {
        Self {
            measurement,
            ..self
        }
    }

    pub(crate) fn with_separator(self, separator: String) -> Self {
        Self { separator, ..self }
    }

    /// Of these values, each that looks like a path and names a file is copied, as a word of the command is.
    pub(crate) fn with_values<'a>(mut self, values: impl Iterator<Item = &'a String>) -> Self {
        self.value_files = values
            .filter(|value| value.contains(['.', '/', '\\']))
            .filter(|value| self.users_file(value).is_some())
            .cloned()
            .collect();
        self
    }

    pub(crate) fn measure(&self) -> Measure {
        self.measurement.measure
    }

    /// The name of the program, without its folder.
    pub(crate) fn program(&self) -> &str {
        let program = self.words[0].rsplit(['/', '\\']).next();
        program.unwrap_or_default()
    }

    /// Whether a word of the command starts with this text.
    pub(crate) fn has_option(&self, option: &str) -> bool {
        self.words.iter().any(|word| word.starts_with(option))
    }

    /// Creates a trial's folder. It is always a new one, since a process left by a killed search may still write to an
    /// old one.
    fn trial_folder(&self, number: usize) -> Result<PathBuf> {
        let mut folder = self.files.workdir.join(format!("trial-{number:04}"));
        let mut attempt = 1;
        loop {
            match std::fs::create_dir(&folder) {
                Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => attempt += 1,
                made => return made.map(|()| folder.clone()).map_err(io_error(&folder)),
            }
            folder.set_file_name(format!("trial-{number:04}-{attempt}"));
        }
    }

    /// Runs one task, until it has ended or is decided. An error means that the command or its set-up cannot be run at
    /// all, that a shared file has changed, or that the monitor has cancelled.
    pub fn perform(&self, task: &Task, monitor: &dyn Monitor) -> Result<Observation> {
        require!(!self.words.is_empty(), "the command is empty");
        let workdir = &self.files.workdir;
        std::fs::create_dir_all(workdir).map_err(io_error(workdir))?;
        let set_up = self.set_up(task, monitor)?;
        let folder = self.trial_folder(task.trial)?;
        let words = self.stage(task, set_up.as_deref(), &folder, monitor)?;
        let process = Process::start(&words, &folder, &self.environment, self.is_alone)
            .map_err(|error| invalid!("`{}` cannot be run: {error}", words[0]))?;
        let watch = Watch::new(&self.measurement, task, &folder, process, self.timeout);
        let mut observation = watch.observe(&self.files, monitor)?;
        monitor.check()?;
        observation.folder = folder.file_name().map(PathBuf::from);
        if let (1, Verdict::Failed(reason)) = (task.trial, &observation.verdict) {
            monitor.remark(&start_failed(reason));
        }
        self.report_notes_once(&mut observation, monitor);
        Ok(observation)
    }

    /// Keeps and shows the notes of the first run that succeeds. Those of any other run are dropped.
    fn report_notes_once(&self, observation: &mut Observation, monitor: &dyn Monitor) {
        let is_first = observation.verdict.value().is_some()
            && self.notes.set(observation.notes.clone()).is_ok();
        if is_first {
            for note in &observation.notes {
                monitor.remark(note);
            }
        } else {
            observation.notes.clear();
        }
    }

    /// Fingerprints the program, the templates, and every file that the command names or is given.
    fn read_fingerprints(&self) -> Fingerprints {
        let program =
            fingerprint::on_search_path(&self.words[0]).map(|file| (self.words[0].clone(), file));
        let named = self.named_paths().into_iter().filter(|path| path.is_file());
        let files = named
            .chain(self.files.given())
            .map(|file| (self.files.name_of(&file), file))
            .chain(program);
        let mut fingerprints: Fingerprints = files
            .filter_map(|(name, file)| Some((name, fingerprint::of(&file)?)))
            .collect();
        fingerprints.extend(
            self.templates
                .iter()
                .map(|template| (template.name.clone(), template.fingerprint())),
        );
        fingerprints
    }
}

impl Solver for CommandSolver {
    fn run(&self, request: Request<'_>) -> Result<Verdict> {
        let task = Task {
            trial: request.number,
            case: 0,
            scheme: Some(request.scheme.clone()),
            values: Values::new(),
            limit: request.limit,
            start: None,
            pace: None,
        };
        Ok(self.perform(&task, request.monitor)?.verdict)
    }

    fn observe(&self, task: &Task, monitor: &dyn Monitor) -> Result<Observation> {
        self.perform(task, monitor)
    }

    /// Removes the big files of a run that no longer matters. Its logs and its templates stay.
    fn discard(&self, run: &Path) {
        // The name may come from a journal, which must not lead us anywhere else.
        let is_trial = run.components().count() == 1 && run.to_string_lossy().starts_with("trial-");
        let folder = self.files.workdir.join(run);
        if self.keeps_all_files || !is_trial || folder.is_symlink() {
            return;
        }
        let streams = [STDOUT, STDERR].map(|name| folder.join(name));
        streams.iter().for_each(|log| watch::shorten(log));
        let of_templates = self.templates.iter().flat_map(|own| own.places.clone());
        let places = self.measurement.files().chain(of_templates);
        let spared = Vec::from_iter(places.map(|place| folder.join(place)).chain(streams));
        files::remove_big_files(&folder, &spared);
    }

    fn wiring_advice(&self) -> Option<String> {
        let places = self.templates.iter().flat_map(|template| &template.places);
        let places = Vec::from_iter(places.map(|place| format!("`{}`", place.display())));
        if places.is_empty() {
            return Some("Check that it uses the words of its command".into());
        }
        Some(format!(
            "Check that it reads the templates, which each trial's folder has as {}",
            places.join(" and ")
        ))
    }

    fn notes(&self) -> Vec<String> {
        self.notes.get().cloned().unwrap_or_default()
    }

    fn description(&self) -> String {
        let mut text = shell_words::join(&self.words);
        for template in &self.templates {
            text += &format!("; {} {}", template.name, template.fingerprint());
        }
        if self.separator != "," {
            text += &format!("; separated by {:?}", self.separator);
        }
        if let Some(case) = self.files.case() {
            text += &format!("; in {}", self.files.name_of(case));
        }
        if let Some(setup) = &self.setup {
            text += &format!("; after {}", shell_words::join(&setup.words));
        }
        if !self.environment.is_empty() {
            text += &format!("; with {}", shell_words::join(&self.environment));
        }
        text + &self.measurement.description()
    }

    fn fingerprints(&self) -> Fingerprints {
        self.fingerprints
            .get_or_init(|| self.read_fingerprints())
            .clone()
    }

    fn is_external(&self) -> bool {
        true
    }
}
