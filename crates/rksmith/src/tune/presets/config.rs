//! A search as `init` has drafted it, and its text as `tune.toml`.

use crate::tune::Parameter;
use std::path::{Path, PathBuf};
use toml::Value;

#[derive(Default)]
pub(crate) struct Draft {
    solver: String,
    case: PathBuf,
    /// `None` if only the user knows the program.
    pub(crate) command: Option<String>,
    /// What follows the program.
    pub(super) arguments: String,
    pub(super) folder: Option<PathBuf>,
    pub(super) original: Option<PathBuf>,
    pub(super) inputs: Vec<PathBuf>,
    pub(super) setup: Option<String>,
    pub(super) environment: Vec<String>,
    /// Each template's path within the folder of templates, and its text.
    pub(crate) templates: Vec<(PathBuf, String)>,
    /// Each with what it is.
    pub(crate) parameters: Vec<(Parameter, String)>,
    pub(super) conditions: Vec<String>,
    pub(crate) presets: Vec<String>,
    /// Further keys, in groups under a comment.
    groups: Vec<(String, Vec<(String, Value)>)>,
    pub(crate) notes: Vec<String>,
}

/// A comment on one line, whatever the text holds.
fn comment(text: &str) -> String {
    format!("# {}", text.replace(char::is_control, " "))
}

/// A key with a list, one item on each line and its comment beside it.
fn list<'a>(key: &str, items: impl Iterator<Item = (String, &'a str)>) -> String {
    let items =
        Vec::from_iter(items.map(|(item, about)| (format!("{},", Value::from(item)), about)));
    let line = |(item, about): &(String, &str)| match about.is_empty() {
        true => format!("    {item}\n"),
        false => format!("    {item:42} {}\n", comment(about)),
    };
    format!(
        "{key} = [\n{}]\n",
        String::from_iter(items.iter().map(line))
    )
}

impl Draft {
    pub(super) fn new(solver: &str, case: &Path) -> Self {
        Self {
            solver: solver.into(),
            case: case.into(),
            ..Self::default()
        }
    }

    /// Adds keys under a comment. Those that the draft has already stay as they are.
    pub(super) fn add<K: Into<String>>(
        &mut self,
        about: &str,
        keys: impl IntoIterator<Item = (K, Value)>,
    ) {
        let known = Vec::from_iter(
            self.groups
                .iter()
                .flat_map(|group| &group.1)
                .map(|own| &own.0),
        );
        let keys = keys.into_iter().map(|(key, value)| (key.into(), value));
        let new = Vec::from_iter(keys.filter(|(key, _)| !known.contains(&key)));
        if !new.is_empty() {
            self.groups.push((about.into(), new));
        }
    }

    /// The keys that say how a trial is run. `shown` writes one of the user's paths.
    fn how_to_run(&self, templates: &Path, shown: &dyn Fn(&Path) -> String) -> String {
        let mut text = match &self.command {
            Some(command) => format!("command = {}\n", Value::from(command.as_str())),
            None => {
                let example = Value::from(format!("./my_program {}", self.arguments));
                format!("# Name your program here, and remove the #.\n# command = {example}\n")
            }
        };
        let of_templates = self
            .templates
            .iter()
            .map(|(place, _)| templates.join(place).display().to_string());
        let listed = |items: Vec<String>| (!items.is_empty()).then(|| items.into());
        let keys: [(&str, Option<Value>); 6] = [
            (
                "folder",
                self.folder.as_deref().map(|own| shown(own).into()),
            ),
            ("setup", self.setup.as_deref().map(Value::from)),
            ("env", listed(self.environment.clone())),
            ("template", listed(of_templates.collect())),
            (
                "original",
                self.original.as_deref().map(|own| shown(own).into()),
            ),
            (
                "input",
                listed(self.inputs.iter().map(|own| shown(own)).collect()),
            ),
        ];
        for (key, value) in keys {
            text.extend(value.map(|value| format!("{key} = {value}\n")));
        }
        text
    }

    /// The text of the file at `config`, beside which the templates are in the folder `templates`.
    pub(crate) fn toml(
        &self,
        config: &Path,
        templates: &Path,
        shown: &dyn Fn(&Path) -> String,
    ) -> String {
        let name = config.display().to_string();
        let heading = [
            format!(
                "Speeds up {}, a case of {}. Each trial runs on a copy.",
                self.case.display(),
                self.solver
            ),
            format!(
                "  rksmith tune --config {} --report tune.html",
                shell_words::quote(&name)
            ),
        ];
        let mut text = String::from_iter(heading.iter().map(|line| comment(line) + "\n"));
        text += &format!("\n{}", self.how_to_run(templates, shown));
        text +=
            "\n# The settings that vary, each with its range and, after the @, your own value\n";
        text += &list(
            "param",
            self.parameters
                .iter()
                .map(|(own, about)| (own.to_string(), about.as_str())),
        );
        let lists = [
            (
                "condition",
                &self.conditions,
                "Settings that count only while others have some value",
            ),
            (
                "preset",
                &self.presets,
                "Settings that are often good, which are tried first",
            ),
        ];
        for (key, items, about) in lists.into_iter().filter(|own| !own.1.is_empty()) {
            text += &format!(
                "\n# {about}\n{}",
                list(key, items.iter().map(|item| (item.clone(), "")))
            );
        }
        for (about, keys) in &self.groups {
            text += "\n";
            text.extend(about.lines().map(|line| comment(line) + "\n"));
            text.extend(keys.iter().map(|(key, value)| format!("{key} = {value}\n")));
        }
        text
    }
}
