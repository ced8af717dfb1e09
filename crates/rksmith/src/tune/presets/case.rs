//! The user's file of settings, as a data file asks about it and changes it.

use crate::Result;
use crate::error::invalid;
use crate::io::{Edit, Found, InputFile, parse_number, plain_decimal};
use crate::tune::solvers::command::{escaped, stamp};
use regex::RegexBuilder;
use std::collections::BTreeMap;

/// The ways in which solvers spell a switch. Tests and choices use the first of each list.
const SWITCHES: [&[&str]; 2] = [
    &["yes", "on", "true", "y", "t"],
    &["no", "off", "false", "n", "f"],
];

pub(super) struct Case {
    pub(super) file: InputFile,
    /// What is known of the case beyond that file.
    pub(super) facts: BTreeMap<String, String>,
    /// Pairs of a key's beginning and what the file has in its place, for a file in an older layout.
    pub(super) moved: Vec<(&'static str, &'static str)>,
    pub(super) edits: Vec<Edit>,
}

/// A value in the form in which it is compared: a switch as yes or no, and a list of one word as that word.
pub(super) fn normalised(value: &str) -> &str {
    let bare = value.trim_matches(|c: char| c.is_whitespace() || "()".contains(c));
    let is_same = |own: &&str| own.eq_ignore_ascii_case(bare);
    let switch = SWITCHES
        .iter()
        .find(|spellings| spellings.iter().any(is_same));
    switch.map_or(bare, |spellings| spellings[0])
}

/// A file after some edits as a template, which ends with a comment that says what it was made from.
pub(super) fn template(file: &InputFile, edits: Vec<Edit>, comment: &str) -> String {
    format!(
        "{}{comment} {}\n",
        file.edited(edits, escaped),
        stamp(&file.text)
    )
}

impl Case {
    pub(super) fn new(file: InputFile) -> Self {
        Self {
            file,
            facts: BTreeMap::new(),
            moved: Vec::new(),
            edits: Vec::new(),
        }
    }

    fn own_key(&self, key: &str) -> String {
        let moved = |(from, to): &(&str, &str)| Some(format!("{to}{}", key.strip_prefix(from)?));
        self.moved.iter().find_map(moved).unwrap_or(key.into())
    }

    pub(super) fn get(&self, key: &str) -> Option<Found> {
        self.file.get(&self.own_key(key))
    }

    pub(super) fn value(&self, key: &str) -> Option<String> {
        self.facts
            .get(key)
            .cloned()
            .or_else(|| self.get(key)?.value)
    }

    pub(super) fn set(&mut self, key: &str, value: &str, for_trials: bool) {
        self.edits
            .push(self.file.setting(&self.own_key(key), value, for_trials));
    }

    /// Whether all tests hold. A key that the case lacks is empty, and one with no plain value is `?`.
    pub(super) fn meets(&self, tests: &[String], field: &str) -> Result<bool> {
        let mut meets = true;
        for test in tests {
            let broken = || {
                invalid!(
                    "the data file's test `{test}` is not of the form KEY=PATTERN or KEY!=PATTERN"
                )
            };
            let (key, pattern) = test.split_once('=').ok_or_else(broken)?;
            let pattern = RegexBuilder::new(&format!("^(?:{pattern})$"))
                .case_insensitive(true)
                .build();
            let name = key.trim_end_matches('!').trim().replace("${field}", field);
            let value = self
                .value(&name)
                .or_else(|| self.get(&name).map(|_| "?".into()));
            let matches = pattern
                .map_err(|_| broken())?
                .is_match(normalised(&value.unwrap_or_default()));
            meets &= matches != key.ends_with('!');
        }
        Ok(meets)
    }

    /// The value of `KEY`, or of a number as `KEY:exp10`, `KEY:negated` or `KEY:orders`, which is its negated logarithm.
    fn derived(&self, name: &str) -> Result<String> {
        let Some((key, function)) = name.split_once(':') else {
            return Ok(self.value(name).unwrap_or_default());
        };
        let text = self.value(key).unwrap_or_default();
        let unfit = || invalid!("in {}, {key} cannot be `{text}`", self.file.path.display());
        let number = parse_number(&text).map_err(|_| unfit())?;
        let number = match function {
            "exp10" => 10f64.powf(number),
            "negated" => -number,
            "orders" => -number.log10(),
            _ => {
                return Err(invalid!(
                    "the data file's `:{function}` is neither :exp10, :negated nor :orders"
                ));
            }
        };
        let short = format!("{number:.9e}")
            .parse()
            .ok()
            .filter(|own: &f64| own.is_normal() && *own > 0.0);
        short.map(plain_decimal).ok_or_else(unfit)
    }

    /// A text with each `${KEY}` replaced.
    pub(super) fn filled(&self, text: &str, field: &str) -> Result<String> {
        let text = text.replace("${field}", field);
        let mut parts = text.split("${");
        let mut filled = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (name, rest) = part.split_once('}').unwrap_or((part, ""));
            filled += &(self.derived(name)? + rest);
        }
        Ok(filled)
    }

    /// The same for a value of TOML. A text that comes out as a number becomes one.
    pub(super) fn filled_value(&self, value: &toml::Value) -> Result<toml::Value> {
        Ok(match value {
            toml::Value::String(text) if text.contains("${") => {
                let text = self.filled(text, "")?;
                text.parse::<f64>().map_or(text.into(), toml::Value::Float)
            }
            toml::Value::Array(items) => {
                let items = items.iter().map(|item| self.filled_value(item));
                toml::Value::Array(items.collect::<Result<_>>()?)
            }
            other => other.clone(),
        })
    }
}
