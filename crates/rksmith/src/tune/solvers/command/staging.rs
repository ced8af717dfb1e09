//! Making a folder ready for a run: the user's files, the filled templates, and the command's words.

use super::CommandSolver;
use super::files::{Destination, clear_place, remove_stale};
use super::patch::{Patch, diff};
use super::placeholders::{self, render};
use super::process::{STDERR, STDOUT};
use super::template::Template;
use super::words::{absolute_paths, flag_and_value};
use crate::io::{SchemeFile, io_error, read_bytes, read_unpacked};
use crate::tune::{Task, Values};
use crate::{Monitor, Result, Scheme};
use std::path::{Path, PathBuf};

/// A command that is ready to run in a folder.
pub(crate) struct Prepared {
    pub(crate) words: Vec<String>,
    /// The templates that were filled in.
    pub(crate) files: Vec<PathBuf>,
}

/// Gives the path that a run gets for one of the user's files or folders.
type Locate<'a> = &'a dyn Fn(&Path) -> Result<PathBuf>;

impl CommandSolver {
    /// The absolute path of an existing file that is not one of the trial's own.
    pub(super) fn users_file(&self, path: &str) -> Option<PathBuf> {
        let mut written = self.measurement.files();
        let is_own = written.any(|file| file == Path::new(path))
            || self.templates.iter().any(|template| template.name == path)
            || self.files.in_case(Path::new(path)).is_some();
        self.files.file(path).filter(|_| !is_own)
    }

    /// The file, or the folder by its absolute path, that the command's word at `index` names, with the flag before it,
    /// which may be empty. A program without a folder is left to the search path, unless that leads to a script of the
    /// user's.
    pub(super) fn path_in<'a>(&self, index: usize, word: &'a str) -> Option<(&'a str, PathBuf)> {
        let (flag, text) = flag_and_value(word);
        let path = Path::new(text);
        if self.outputs.iter().any(|output| output == path) {
            return None;
        }
        if index == 0 && !text.contains(['/', '\\']) {
            let is_template = self.templates.iter().any(|template| template.name == text);
            return Some((flag, self.files.own_script(text).filter(|_| !is_template)?));
        }
        let folder = || (path.is_absolute() && path.is_dir()).then(|| path.to_owned());
        Some((flag, self.users_file(text).or_else(folder)?))
    }

    /// Notes on what the trials will not get a copy of.
    pub(crate) fn notes_on_files(&self) -> Vec<String> {
        let words = self.words.iter().enumerate();
        let uncopied = words.filter(|(index, word)| self.path_in(*index, word).is_none());
        let paths = uncopied.flat_map(|(_, word)| absolute_paths(word));
        let paths = paths.chain(self.outputs.iter().map(PathBuf::as_path));
        let fixed = paths.filter(|path| !path.to_string_lossy().contains('{'));
        let mut notes = self.files.notes_on(&self.named_paths());
        notes.extend(fixed.filter_map(|path| self.files.note_on_exposed(path)));
        notes
    }

    /// Every file and folder that the commands, the choices and the cases name.
    pub(super) fn named_paths(&self) -> Vec<PathBuf> {
        let setup = self.setup.iter().map(|setup| &setup.words);
        let commands = std::iter::once(&self.words).chain(setup);
        let words = commands.flat_map(|words| words.iter().enumerate());
        let in_words = words.filter_map(|(index, word)| Some(self.path_in(index, word)?.1));
        let values = self.value_files.iter();
        let in_values = values.filter_map(|value| self.files.file(value));
        in_words.chain(in_values).collect()
    }

    /// What fills the placeholders. The scheme's file is written on the way.
    fn placeholders(
        &self,
        scheme: Option<&Scheme>,
        values: &Values,
        folder: &Path,
        locate: Locate<'_>,
    ) -> Result<Values> {
        let mut values = values.clone();
        for value in values.values_mut() {
            let is_file = self.value_files.contains(value);
            if let Some(file) = is_file.then(|| self.files.file(value)).flatten() {
                *value = locate(&file)?.display().to_string();
            }
        }
        if let Some(scheme) = scheme {
            let file = clear_place(folder, Path::new("scheme.toml"))?;
            SchemeFile::new(scheme.clone()).write(&file)?;
            let absolute = std::path::absolute(&file).map_err(io_error(&file))?;
            values.extend(placeholders::of_scheme(scheme, &absolute, &self.separator));
        }
        Ok(values)
    }

    /// A word of the command with its placeholders replaced, and with a path in it turned into the one that the run
    /// gets.
    fn filled_word(
        &self,
        (index, word): (usize, &String),
        values: &Values,
        folder: &Path,
        locate: Locate<'_>,
    ) -> Result<String> {
        let filled = String::from_utf8_lossy(&render(word.as_bytes(), values)).into_owned();
        // A value such as 5 must not turn into a path because a file happens to have that name.
        let path = Path::new(flag_and_value(&filled).1);
        let may_be_path = filled == *word || path.is_absolute() && !path.starts_with(folder);
        let named = self.path_in(index, &filled).filter(|_| may_be_path);
        let is_meant = |template: &&Template| match &named {
            Some((_, file)) => template.is_at(file),
            None => index == 0 && template.name == *word,
        };
        // However a word spells a template's path, it means the filled copy.
        let template = self.templates.iter().find(is_meant);
        let flag = named.as_ref().map_or("", |named| named.0);
        let path = match (template, &named) {
            (Some(template), _) => folder.join(&template.places[0]),
            (None, Some((_, path))) => locate(path)?,
            (None, None) => return Ok(filled),
        };
        Ok(format!("{flag}{}", path.display()))
    }

    /// Fills in the command's words, and writes the scheme and the templates into `folder`.
    fn prepare(
        &self,
        words: &[String],
        scheme: Option<&Scheme>,
        values: &Values,
        folder: &Path,
        locate: Locate<'_>,
    ) -> Result<Prepared> {
        let values = self.placeholders(scheme, values, folder, locate)?;
        let word = |word| self.filled_word(word, &values, folder, locate);
        let words = words.iter().enumerate().map(word).collect::<Result<_>>()?;
        let write = |template: &Template| template.write(&values, folder);
        let files = self.templates.iter().map(write).collect::<Result<_>>()?;
        Ok(Prepared { words, files })
    }

    /// Writes the scheme and the templates into a folder, for the user to run. The command names the user's own files.
    pub(crate) fn hand_over(
        &self,
        scheme: Option<&Scheme>,
        values: &Values,
        folder: &Path,
    ) -> Result<Prepared> {
        self.prepare(&self.words, scheme, values, folder, &|path| Ok(path.into()))
    }

    /// The words that give a command its variables of the environment.
    pub(crate) fn environment_words(&self) -> impl Iterator<Item = String> {
        let program = (!self.environment.is_empty()).then(|| "env".into());
        program.into_iter().chain(self.environment.clone())
    }

    /// What the templates that were `filled` in change in the user's files. `None` if that is nothing.
    pub(crate) fn patch(&self, filled: &[PathBuf]) -> Result<Option<Patch>> {
        let pairs = self.templates.iter().zip(filled);
        let pairs = pairs.filter_map(|(template, filled)| {
            Some((template.patched()?.canonicalize().ok()?, filled))
        });
        let pairs = Vec::from_iter(pairs);
        let holds_all = |folder: &&Path| {
            pairs
                .iter()
                .all(|(original, _)| original.starts_with(folder))
        };
        let above_first = pairs
            .iter()
            .take(1)
            .flat_map(|(first, _)| first.ancestors().skip(1));
        let Some(root) = self
            .files
            .case()
            .into_iter()
            .chain(above_first)
            .find(holds_all)
        else {
            return Ok(None);
        };
        let mut patch = Patch {
            root: root.into(),
            text: Vec::new(),
            compressed: Vec::new(),
        };
        for (original, filled) in &pairs {
            let mut name = original.strip_prefix(root).unwrap_or(original).to_owned();
            if name.extension().is_some_and(|ending| ending == "gz") {
                name.set_extension("");
                patch.compressed.push(original.clone());
            }
            let name = name.display().to_string();
            patch
                .text
                .extend(diff(&name, &read_unpacked(original)?, &read_bytes(filled)?));
        }
        Ok(Some(patch).filter(|patch| !patch.text.is_empty()))
    }

    /// Fills a folder that has the user's files, and returns the words to run in it.
    fn finish_folder(
        &self,
        words: &[String],
        scheme: Option<&Scheme>,
        values: &Values,
        to: &Destination<'_>,
    ) -> Result<Vec<String>> {
        let locate = |path: &Path| self.files.copy_named(path, to);
        let mut words = self
            .prepare(words, scheme, values, to.folder, &locate)?
            .words;
        for written in self
            .measurement
            .files()
            .chain([STDOUT.into(), STDERR.into()])
        {
            remove_stale(to.folder, &written)?;
        }
        // Systems differ in which folder a program's relative path starts from.
        if let Some(program) = words.first_mut().filter(|word| word.contains(['/', '\\'])) {
            *program = to.folder.join(&*program).display().to_string();
        }
        Ok(words)
    }

    /// The folder in which the set-up has run for a task's case, if there is a set-up.
    pub(super) fn set_up(&self, task: &Task, monitor: &dyn Monitor) -> Result<Option<PathBuf>> {
        let Some(setup) = &self.setup else {
            return Ok(None);
        };
        let values = setup.values(&task.values);
        let run = |folder: &Path| {
            let to = Destination {
                folder,
                is_set_up: false,
                monitor,
            };
            self.files.copy_given(&to)?;
            let words = self.finish_folder(&setup.words, task.scheme.as_ref(), &values, &to)?;
            super::setup::run(&words, folder, &self.environment, monitor)?;
            self.files.require_shared_unchanged()
        };
        setup
            .once(&self.files.workdir, &values, monitor, run)
            .map(Some)
    }

    /// Fills a trial's folder, from the set-up's if there is one. Returns the words to run in it.
    pub(super) fn stage(
        &self,
        task: &Task,
        set_up: Option<&Path>,
        folder: &Path,
        monitor: &dyn Monitor,
    ) -> Result<Vec<String>> {
        let to = Destination {
            folder,
            is_set_up: set_up.is_some(),
            monitor,
        };
        match set_up {
            Some(prepared) => self.files.copy_prepared(prepared, &to)?,
            None => self.files.copy_given(&to)?,
        }
        self.finish_folder(&self.words, task.scheme.as_ref(), &task.values, &to)
    }
}
