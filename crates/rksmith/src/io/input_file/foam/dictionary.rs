//! An OpenFOAM dictionary as the solver sees it, with the places in its own file at which it can be changed.
//!
//! Only that one file is ever changed. A setting that comes from an include or a macro is overridden there, which works
//! since a later entry replaces an earlier one, and a later dictionary is merged into it.

use crate::io::input_file::edit::{Edit, Found, TRIALS_ONLY};
use regex::Regex;
use std::ops::Range;

/// The width of a key and of a step of indentation, as in OpenFOAM's own files.
const KEY_WIDTH: usize = 15;
const INDENT: &str = "    ";

#[derive(Clone)]
pub(super) enum Content {
    Dictionary(Dictionary),
    /// A value, unless the solver computes it, and where the file has it, unless it comes from elsewhere.
    Value(Option<String>, Option<Range<usize>>),
}

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) key: String,
    /// For a key in quotes.
    pub(super) pattern: Option<Regex>,
    pub(super) content: Content,
}

impl Entry {
    fn spelling(&self) -> String {
        match self.pattern {
            Some(_) => format!("\"{}\"", self.key),
            None => self.key.clone(),
        }
    }

    pub(super) fn dictionary(&self) -> Option<&Dictionary> {
        match &self.content {
            Content::Dictionary(dictionary) => Some(dictionary),
            Content::Value(..) => None,
        }
    }

    pub(super) fn value(&self) -> Option<&str> {
        match &self.content {
            Content::Dictionary(_) => None,
            Content::Value(value, _) => value.as_deref(),
        }
    }

    /// A copy for a macro, which has no place in the file. `size` is raised by what it holds.
    pub(super) fn borrowed(&self, size: &mut usize) -> Self {
        *size += 1 + self.value().map_or(0, str::len);
        let content = match &self.content {
            Content::Value(value, _) => Content::Value(value.clone(), None),
            Content::Dictionary(own) => Content::Dictionary(Dictionary {
                entries: own
                    .entries
                    .iter()
                    .map(|entry| entry.borrowed(size))
                    .collect(),
                end: None,
            }),
        };
        Self {
            key: self.key.clone(),
            pattern: self.pattern.clone(),
            content,
        }
    }
}

#[derive(Clone, Default)]
pub(in crate::io::input_file) struct Dictionary {
    pub(super) entries: Vec<Entry>,
    /// Where its last part ends, if that is in the file. An entry there has the last word.
    pub(super) end: Option<usize>,
}

impl Dictionary {
    pub(super) fn add(&mut self, entry: Entry) {
        let Some(known) = self.entries.iter_mut().find(|own| own.key == entry.key) else {
            return self.entries.push(entry);
        };
        match (&mut known.content, entry.content) {
            (Content::Dictionary(own), Content::Dictionary(other)) => {
                own.end = other.end;
                other.entries.into_iter().for_each(|entry| own.add(entry));
            }
            (own, other) => *own = other,
        }
    }

    pub(super) fn depth(&self) -> usize {
        let inner = self.entries.iter().filter_map(Entry::dictionary);
        1 + inner.map(Self::depth).max().unwrap_or(0)
    }

    /// The entry of this name or else the last whose pattern matches it.
    pub(super) fn find(&self, name: &str) -> Option<&Entry> {
        let matches = |own: &&Entry| own.pattern.as_ref().is_some_and(|own| own.is_match(name));
        let exact = self.entries.iter().find(|own| own.key == name);
        exact.or_else(|| self.entries.iter().rfind(matches))
    }

    /// The entries along a path, as far as they exist.
    fn along(&self, key: &str) -> Vec<&Entry> {
        let mut within = Some(self);
        let step = |name: &str| {
            // Relaxation factors have a `default`.
            let entry = within?
                .find(name)
                .or(within?.find("default").filter(|own| own.key == "default"))?;
            within = entry.dictionary();
            Some(entry)
        };
        key.split('/').map_while(step).collect()
    }

    /// The entries along a path, if it leads to one.
    fn leading_to(&self, key: &str) -> Option<Vec<&Entry>> {
        Some(self.along(key)).filter(|entries| entries.len() == key.split('/').count())
    }

    pub(in crate::io::input_file) fn get(&self, key: &str) -> Option<Found> {
        let entries = self.leading_to(key)?;
        Some(Found {
            value: entries.last()?.value().map(String::from),
            identity: Vec::from_iter(entries.iter().map(|entry| entry.spelling())).join("/"),
        })
    }

    pub(in crate::io::input_file) fn entries(&self, key: &str) -> Vec<(String, Found)> {
        let dictionary = self
            .leading_to(key)
            .and_then(|entries| entries.last()?.dictionary());
        let listed = |entry: &Entry| {
            let found = Found {
                value: entry.value().map(String::from),
                identity: format!("{key}/{}", entry.spelling()),
            };
            (entry.key.clone(), found)
        };
        let entries = dictionary.into_iter().flat_map(|own| &own.entries);
        entries.map(listed).collect()
    }

    pub(in crate::io::input_file) fn setting(
        &self,
        text: &str,
        key: &str,
        value: &str,
        for_trials: bool,
    ) -> Edit {
        let own = self
            .leading_to(key)
            .filter(|_| !for_trials)
            .unwrap_or_default();
        if let Some(Content::Value(_, Some(span))) = own.last().map(|entry| &entry.content) {
            return Edit {
                span: span.clone(),
                new: value.into(),
            };
        }
        let entries = self.along(key);
        let mut names = Vec::from_iter(entries.iter().map(|entry| entry.spelling()));
        names.extend(key.split('/').skip(entries.len()).map(String::from));
        // The new entry goes into the innermost dictionary that ends in the file, within all that ends in it too.
        let holders = entries.iter().take(names.len() - 1);
        let ends = Vec::from_iter(holders.map_while(|entry| entry.dictionary()?.end));
        let (last, outer) = names[ends.len()..].split_last().unwrap_or((&names[0], &[]));
        let line = format!("{last:KEY_WIDTH$} {value};");
        let mut line = outer
            .iter()
            .rfold(line, |inner, name| format!("{name} {{ {inner} }}"));
        if for_trials {
            line += &format!(" // {TRIALS_ONLY}");
        }
        match ends.last() {
            Some(&end) => before_brace(text, end, &line),
            None => Edit::appending(text, &line),
        }
    }
}

/// Adds a line before the closing brace at `end`.
fn before_brace(text: &str, end: usize, line: &str) -> Edit {
    let start = text[..end].rfind('\n').map_or(0, |at| at + 1);
    let (at, new) = match &text[start..end] {
        indent if indent.trim().is_empty() => (start, format!("{indent}{INDENT}{line}\n")),
        _ if line.ends_with(TRIALS_ONLY) => (end, format!("\n{line}\n")),
        _ => (end, format!(" {line} ")),
    };
    Edit { span: at..at, new }
}
