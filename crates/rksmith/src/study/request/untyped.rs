//! Settings by name, from a caller and from files, and their way into a request and back.

use super::context::Context;
use super::keys::{Group, Key, Request, Shape};
use super::names::{OF_A_GENERATED_MESH, SOURCES, Setting};
use super::value::Value;
use crate::io::read_toml;
use crate::{Error, Result};
use serde::{Deserialize, Deserializer};
use std::path::{Path, PathBuf};
use toml::Table;

/// Settings that say the same thing in another way. One that is given displaces those of the other side in a file.
const ALTERNATIVES: [[&[Setting]; 2]; 5] = [
    [&[Setting::budget], &[Setting::time_budget]],
    [&SOURCES, &SOURCES],
    [
        &[Setting::schemes],
        &[Setting::gamma, Setting::alpha, Setting::beta],
    ],
    [&[Setting::gamma], &[Setting::alpha, Setting::beta]],
    [&[Setting::grid], &OF_A_GENERATED_MESH],
];

/// The settings that name a file to read, which may lie beside the file that names it.
const INPUTS: [Setting; 10] = [
    Setting::original,
    Setting::start_from,
    Setting::blocks,
    Setting::prolongation,
    Setting::spectrum,
    Setting::matrix,
    Setting::airfoil,
    Setting::grid,
    Setting::template,
    Setting::schemes,
];

/// The same for those that may name a folder.
const FOLDERS: [Setting; 4] = [
    Setting::hierarchy,
    Setting::folder,
    Setting::input,
    Setting::share,
];

/// The settings whose value may be a table. Any other table in a file is only a heading.
const TABLES: [Setting; 2] = [Setting::stencil, Setting::dissipation_stencil];

/// An unknown name that is at least this like a setting's, by Jaro and Winkler's measure, is taken for a misspelling of it.
const LIKENESS: f64 = 0.85;

fn is_among(name: &str, settings: &[Setting]) -> bool {
    settings.iter().any(|setting| setting.as_str() == name)
}

/// Whether some job takes a key. One file of settings may serve several jobs.
fn is_key_of_any_job(name: &str) -> bool {
    // `table` chooses between `design` and `design_table`.
    name == "table" || Setting::named(name).is_some()
}

#[derive(Clone, Debug)]
struct Entry {
    name: String,
    /// The name as it was written.
    written: String,
    value: Value,
    /// The file that gave it, if the caller did not.
    file: Option<PathBuf>,
}

/// Untyped settings, as flags, keywords and files give them.
///
/// ```
/// use rksmith::study::{Context, DesignRequest, Settings};
/// let mut settings = Settings::default();
/// settings.insert("stages", "2..4".into());
/// let request: DesignRequest = settings.request("design", &Context::default())?;
/// assert_eq!(request.goal.stages, Some(vec![2, 3, 4]));
/// # Ok::<(), rksmith::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Settings {
    entries: Vec<Entry>,
}

/// The field that a flag, keyword or key stands for.
fn field_name(name: &str) -> String {
    match name.to_lowercase().replace('-', "_").as_str() {
        "scheme" => Setting::schemes.as_str().into(),
        "fix" => Setting::bound.as_str().into(),
        name => name.into(),
    }
}

/// Whether a file's key gives way to a setting that is there already.
fn is_displaced(name: &str, is_given: impl Fn(&str) -> bool) -> bool {
    let displaces = |own: &[Setting], other: &[Setting]| {
        is_among(name, own) && other.iter().any(|other| is_given(other.as_str()))
    };
    is_given(name)
        || ALTERNATIVES
            .iter()
            .any(|[a, b]| displaces(a, b) || displaces(b, a))
}

/// The value, with each name of a file that lies beside `file` replaced by its path.
fn beside(value: Value, file: &Path, exists: fn(&Path) -> bool) -> Value {
    match value {
        Value::Text(text) => {
            let path = file.with_file_name("").join(&text);
            Value::Text(if exists(&path) { path.into() } else { text })
        }
        Value::List(items) => Value::List(
            items
                .into_iter()
                .map(|item| beside(item, file, exists))
                .collect(),
        ),
        other => other,
    }
}

impl Settings {
    /// Adds a setting. Its name may have `-` for `_`.
    pub fn insert(&mut self, name: &str, value: Value) {
        self.entries.push(Entry {
            name: field_name(name),
            written: name.into(),
            value,
            file: None,
        });
    }

    /// Adds the keys of a TOML file, beneath the settings that are there already.
    pub fn read_file(&mut self, path: &Path) -> Result<()> {
        self.add_beneath(read_toml(path)?, path, &[]);
        Ok(())
    }

    /// Takes out a setting that is the front end's own business.
    pub fn remove(&mut self, name: &str) -> Option<Value> {
        let index = self.entries.iter().position(|entry| entry.name == name)?;
        Some(self.entries.remove(index).value)
    }

    /// The request that the settings make. A file's key that only other jobs take gets a note.
    pub fn request<R: Request>(self, job: &str, context: &Context<'_>) -> Result<R> {
        let mut request = R::default();
        self.read_into(&mut request, context)?
            .unused(job, &R::keys(), context)?;
        Ok(request)
    }

    /// Accounts for the settings, for a job that takes none.
    pub fn expect_none(self, job: &str, context: &Context<'_>) -> Result<()> {
        self.unused(job, &[], context)
    }

    /// Gives a request the settings of a file that it does not have yet, as far as it takes them.
    pub(in crate::study) fn adopt<G: Group>(
        request: &mut G,
        table: Table,
        file: &Path,
        context: &Context<'_>,
    ) -> Result<()> {
        let mut given = Vec::new();
        request.given(&mut given);
        let mut settings = Self::default();
        settings.add_beneath(table, file, &given);
        let mut rest = settings.read_into(request, context)?;
        rest.entries.retain(|entry| !is_key_of_any_job(&entry.name));
        rest.unused("", &[], context)
    }

    fn add_beneath(&mut self, table: Table, file: &Path, also_given: &[Setting]) {
        let given: Vec<String> = self
            .entries
            .iter()
            .map(|entry| entry.name.clone())
            .collect();
        let is_given =
            |name: &str| is_among(name, also_given) || given.iter().any(|own| own == name);
        let without_heading = |(key, value): (String, toml::Value)| match value {
            toml::Value::Table(section) if !is_among(&field_name(&key), &TABLES) => section,
            value => Table::from_iter([(key, value)]),
        };
        for (key, value) in table.into_iter().flat_map(without_heading) {
            let name = field_name(&key);
            if is_displaced(&name, is_given) {
                continue;
            }
            let mut value = value.into();
            if is_among(&name, &INPUTS) {
                value = beside(value, file, Path::is_file);
            } else if is_among(&name, &FOLDERS) {
                value = beside(value, file, Path::exists);
            }
            let file = Some(file.into());
            self.entries.push(Entry {
                name,
                written: key,
                value,
                file,
            });
        }
    }

    /// Reads the settings that a request takes, and returns the others.
    fn read_into<G: Group>(self, request: &mut G, context: &Context<'_>) -> Result<Self> {
        let mut keys = Vec::new();
        G::list(&mut keys);
        let mut rest = Self::default();
        let mut read: Vec<(&str, Value)> = Vec::new();
        for mut entry in self.entries {
            let Some(key) = keys.iter().find(|key| key.name == entry.name) else {
                rest.entries.push(entry);
                continue;
            };
            if let Some(file) = &entry.file {
                context.record_origin(key.name, file);
            }
            match read.iter().rfind(|(name, _)| *name == key.name) {
                Some((_, earlier)) if key.shape == Shape::Repeated => {
                    entry.value = Value::List([earlier.items(), entry.value.items()].concat());
                }
                Some(_) => {
                    let name = context.name(key.name);
                    context.note([format!(
                        "{name} is given more than once, and the last counts"
                    )]);
                }
                None => {}
            }
            read.push((key.name, entry.value.clone()));
            let unreadable = |cause: Error| Error::BadValue {
                key: key.name,
                name: match entry.file {
                    Some(_) => format!("`{}`", key.name),
                    None => context.name(key.name),
                },
                file: entry.file.clone(),
                value: entry.value.text(),
                cause: cause.to_string(),
            };
            request.read(key.name, &entry.value).map_err(unreadable)?;
        }
        Ok(rest)
    }

    /// Notes or refuses settings that a job with these `keys` does not take.
    fn unused(self, job: &str, keys: &[Key], context: &Context<'_>) -> Result<()> {
        for Entry {
            name,
            written,
            file,
            ..
        } in self.entries
        {
            let nearest = keys
                .iter()
                .map(|key| (strsim::jaro_winkler(&name, key.name), key.name))
                .filter(|(likeness, _)| *likeness > LIKENESS)
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map(|(_, name)| name);
            let Some(path) = file else {
                return Err(Error::UnknownSetting {
                    job: job.into(),
                    name: context.name(&name),
                    nearest: nearest.map(|name| context.name(name)),
                });
            };
            if !is_key_of_any_job(&name) {
                let hint = nearest.map_or("the keys are the names of the flags".into(), |name| {
                    format!("did you mean `{name}`?")
                });
                let cause = format!("unknown key `{written}`; {hint}");
                return Err(Error::Parse {
                    path,
                    line: None,
                    cause,
                });
            }
            context.note([format!(
                "`{written}` in {} does not apply to {job}",
                path.display()
            )]);
        }
        Ok(())
    }
}

/// Reads a group from any format, by the readers that flags go through.
pub(in crate::study) fn deserialize<'de, G: Group, D: Deserializer<'de>>(
    name: &str,
    deserializer: D,
) -> std::result::Result<G, D::Error> {
    let mut settings = Settings::default();
    for (key, value) in serde_json::Map::deserialize(deserializer)? {
        if !value.is_null() {
            settings.insert(&key, value.into());
        }
    }
    let context = Context::default();
    let mut group = G::default();
    settings
        .read_into(&mut group, &context)
        .and_then(|rest| rest.unused(name, &[], &context))
        .map_err(serde::de::Error::custom)?;
    Ok(group)
}

/// The given settings of a group as scheme and table files store them, under the names of their flags.
pub(in crate::study) fn stored(group: &impl Group) -> Table {
    let serde_json::Value::Object(fields) = serde_json::to_value(group).unwrap_or_default() else {
        return Table::new();
    };
    let entry = |(name, value): (String, serde_json::Value)| {
        let value = match value.as_array().map(Vec::as_slice) {
            Some([only]) => only,
            _ => &value,
        };
        // TOML has no room for the largest seeds, but as text.
        let value = toml::Value::deserialize(value).unwrap_or_else(|_| value.to_string().into());
        (name.replace('_', "-"), value)
    };
    fields.into_iter().map(entry).collect()
}

/// Stored settings as the flags that would give them.
pub(in crate::study) fn spelled(settings: &Table) -> String {
    let flag = |(name, value): (&String, &toml::Value)| {
        let text = Value::from(value.clone()).text();
        let numbers: Vec<&str> = text
            .split(',')
            .map(|part| part.strip_suffix(".0").unwrap_or(part))
            .collect();
        let text = if value.is_str() {
            text.clone()
        } else {
            numbers.join(",")
        };
        if value.as_bool() == Some(true) {
            format!("--{name}")
        } else if text.starts_with('-') {
            format!("--{name}={}", shell_words::quote(&text))
        } else {
            format!("--{name} {}", shell_words::quote(&text))
        }
    };
    settings.iter().map(flag).collect::<Vec<_>>().join(" ")
}
