//! Who is asking: how to report to them, and how they spell the names of settings.

use super::keys::{Group, Key};
use super::names::Setting;
use crate::limits::Limit;
use crate::{Error, Monitor, Result, Silent};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Words that messages put in backticks, and that are not settings.
const JOBS: [&str; 8] = [
    "analyze", "compare", "design", "export", "flow", "init", "solve", "tune",
];

/// How a caller writes the name of a setting.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Spelling {
    /// `coarse_cfl`, as a field or a keyword.
    #[default]
    Fields,
    /// `--coarse-cfl`.
    Flags,
}

impl Spelling {
    /// Respells the settings in one of the library's own texts, where they stand as `` `name` `` or `` `name=value` ``.
    pub fn spell(self, text: &str) -> String {
        let respelt = |(index, part): (usize, &str)| {
            let is_quoted = index % 2 == 1;
            if !is_quoted {
                part.into()
            } else if self == Self::Fields || JOBS.contains(&part) || part.contains(' ') {
                format!("`{part}`")
            } else {
                format!("--{}", part.replace('_', "-").replace('=', " "))
            }
        };
        text.split('`').enumerate().map(respelt).collect()
    }
}

/// What a job needs besides its request. The default reports to no one, and names settings as fields.
pub struct Context<'a> {
    monitor: &'a dyn Monitor,
    spelling: Spelling,
    notes: Mutex<Vec<String>>,
    /// The settings that came from a file, which messages name by their key in it.
    origins: Mutex<Vec<(&'static str, PathBuf)>>,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self::new(&Silent, Spelling::Fields)
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Context<'a> {
    /// A context that reports progress to a monitor.
    pub fn new(monitor: &'a dyn Monitor, spelling: Spelling) -> Self {
        Self {
            monitor,
            spelling,
            notes: Mutex::default(),
            origins: Mutex::default(),
        }
    }

    /// The notes that no result has taken. After an error, they say how the input was understood.
    pub fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut locked(&self.notes))
    }

    pub(super) fn note(&self, notes: impl IntoIterator<Item = impl Into<String>>) {
        let mut kept = locked(&self.notes);
        for note in notes.into_iter().map(Into::into) {
            if !kept.contains(&note) {
                kept.push(note);
            }
        }
    }

    pub(super) fn record_origin(&self, key: &'static str, file: &Path) {
        locked(&self.origins).push((key, file.into()));
    }

    /// A setting's name as its giver wrote it.
    pub(super) fn name(&self, key: &str) -> String {
        match locked(&self.origins).iter().find(|origin| origin.0 == key) {
            Some((_, file)) => format!("`{key}` in {}", file.display()),
            None => self.spelling.spell(&format!("`{key}`")),
        }
    }
}

/// One request in its context: which settings were given, and the messages about them.
///
/// Texts that are passed here are the library's own, and name settings as [`Spelling::spell`] takes them.
pub(in crate::study) struct Call<'a> {
    pub(in crate::study) context: &'a Context<'a>,
    pub(in crate::study) monitor: &'a dyn Monitor,
    given: Vec<Setting>,
}

fn keys_of<G: Group>() -> Vec<Key> {
    let mut keys = Vec::new();
    G::list(&mut keys);
    keys
}

impl<'a> Call<'a> {
    /// Refuses an empty list, and a number outside its setting's range.
    pub(in crate::study) fn new<G: Group>(request: &G, context: &'a Context<'a>) -> Result<Self> {
        let mut call = Self {
            context,
            monitor: context.monitor,
            given: Vec::new(),
        };
        request.given(&mut call.given);
        let is_given = |key: &Key| call.has(key.setting);
        let values = serde_json::to_value(request).unwrap_or_default();
        for key in keys_of::<G>().into_iter().filter(is_given) {
            let value = &values[key.name];
            let items = value
                .as_array()
                .map_or(std::slice::from_ref(value), |items| items);
            if items.is_empty() {
                return Err(call.refuse(key.setting, "is an empty list"));
            }
            if let Some(limit) = key.limit {
                let mut numbers = items.iter().filter_map(serde_json::Value::as_f64);
                numbers.try_for_each(|number| call.within(key.setting, number, limit))?;
            }
        }
        Ok(call)
    }

    /// Whether a setting was given.
    pub(in crate::study) fn has(&self, key: Setting) -> bool {
        self.given.contains(&key)
    }

    /// Whether any setting of a group was given.
    pub(in crate::study) fn has_any<G: Group>(&self) -> bool {
        keys_of::<G>().iter().any(|key| self.has(key.setting))
    }

    fn name(&self, key: Setting) -> String {
        self.context.name(key.as_str())
    }

    pub(in crate::study) fn spell(&self, text: &str) -> String {
        self.context.spelling.spell(text)
    }

    /// Keeps notes as they stand, since they may hold a user's text.
    pub(in crate::study) fn note(&self, notes: impl IntoIterator<Item = impl Into<String>>) {
        self.context.note(notes);
    }

    /// Notes one of the library's own texts, if the condition holds.
    pub(in crate::study) fn note_if(&self, condition: bool, text: &str) {
        self.note(condition.then(|| self.spell(text)));
    }

    /// Notes each of these settings that was given, if the condition leaves it without effect.
    pub(in crate::study) fn idle(&self, condition: bool, keys: &[Setting], reason: &str) {
        for &key in keys.iter().filter(|&&key| condition && self.has(key)) {
            let name = self.name(key);
            self.note([format!("{name} has no effect: {}", self.spell(reason))]);
        }
    }

    /// The error for a setting that is needed and was not given.
    pub(in crate::study) fn missing(&self, key: Setting, text: &str) -> Error {
        let message = self.spell(text);
        Error::MissingSetting {
            key: key.as_str(),
            message,
        }
    }

    /// The error for a setting that was given. The reason follows its name.
    pub(in crate::study) fn refuse(&self, key: Setting, reason: &str) -> Error {
        let message = format!("{} {}", self.name(key), self.spell(reason));
        Error::RefusedSetting {
            key: key.as_str(),
            message,
        }
    }

    /// Refuses the first of these settings that was given.
    pub(in crate::study) fn forbid(&self, keys: &[Setting], reason: &str) -> Result<()> {
        match keys.iter().find(|&&key| self.has(key)) {
            Some(&key) => Err(self.refuse(key, reason)),
            None => Ok(()),
        }
    }

    /// Refuses every setting of a group, but for some.
    pub(in crate::study) fn forbid_all<G: Group>(
        &self,
        except: &[Setting],
        reason: &str,
    ) -> Result<()> {
        let names = keys_of::<G>().into_iter().map(|key| key.setting);
        let others: Vec<_> = names.filter(|key| !except.contains(key)).collect();
        self.forbid(&others, reason)
    }

    /// Refuses `others` if `key` was given.
    pub(in crate::study) fn exclusive(&self, key: Setting, others: &[Setting]) -> Result<()> {
        match others
            .iter()
            .find(|&&other| self.has(key) && self.has(other))
        {
            Some(&other) => Err(Error::RefusedSetting {
                key: other.as_str(),
                message: format!(
                    "{} cannot be used with {}",
                    self.name(other),
                    self.name(key)
                ),
            }),
            None => Ok(()),
        }
    }

    /// Refuses a value outside a limit.
    pub(in crate::study) fn within(&self, key: Setting, value: f64, limit: Limit) -> Result<()> {
        if limit.contains(value) {
            return Ok(());
        }
        Err(Error::OutOfRange {
            key: key.as_str(),
            name: self.name(key),
            value,
            low: limit.low,
            high: limit.high,
        })
    }
}
