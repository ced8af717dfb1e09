//! Input files with `KEY= VALUE` or `-key value` on each line. Keys ignore letter case, and of two
//! that are the same the last counts.

use super::edit::{Edit, Found, TRIALS_ONLY};
use crate::io::file::{Fault, Parsed};
use crate::io::text::excerpt;
use std::ops::Range;

struct Entry {
    key: String,
    value: Range<usize>,
    text: String,
}

pub(super) struct Lines {
    entries: Vec<Entry>,
    has_options: bool,
    comment: String,
}

/// Where a part of a text lies in it.
fn span_of(part: &str, text: &str) -> Range<usize> {
    let start = part.as_ptr() as usize - text.as_ptr() as usize;
    start..start + part.len()
}

/// Whether a word is an option's name. A negative number is a value.
fn is_option(word: &str) -> bool {
    let name = word.strip_prefix('-');
    name.is_some_and(|name| name.starts_with(char::is_alphabetic))
}

impl Lines {
    pub(super) fn parse(text: &str, has_options: bool, comment: &str) -> Parsed<Self> {
        let mut lines = Self {
            entries: Vec::new(),
            has_options,
            comment: comment.into(),
        };
        for (number, line) in (1..).zip(text.lines()) {
            let content = line
                .split_once(comment)
                .map_or(line, |parts| parts.0)
                .trim();
            let read = match has_options {
                _ if content.is_empty() => Ok(()),
                true => lines.read_options(content, text),
                false => lines.read_assignment(content, text),
            };
            read.map_err(|cause| Fault::at(number, cause))?;
        }
        Ok(lines)
    }

    fn read_assignment(&mut self, line: &str, text: &str) -> Result<(), String> {
        if let Some(open) = self
            .entries
            .last_mut()
            .filter(|last| last.text.ends_with('\\'))
        {
            open.text.pop();
            open.text += line;
            open.value.end = span_of(line, text).end;
            return Ok(());
        }
        let is_key = |key: &str| !key.is_empty() && !key.contains(char::is_whitespace);
        let sides = line
            .split_once('=')
            .filter(|(key, _)| is_key(key.trim_end()));
        let (key, value) =
            sides.ok_or_else(|| format!("{} is not of the form KEY= VALUE", excerpt(line)))?;
        self.entries.push(Entry {
            key: key.trim_end().into(),
            value: span_of(value.trim_start(), text),
            text: value.trim_start().into(),
        });
        Ok(())
    }

    fn read_options(&mut self, line: &str, text: &str) -> Result<(), String> {
        let words = Vec::from_iter(line.split_whitespace());
        if !is_option(words[0]) {
            return Err(format!(
                "{} is no option, such as -pc_type gamg",
                excerpt(words[0])
            ));
        }
        if let Some(second) = words[1..].iter().find(|word| is_option(word)) {
            return Err(format!("{} needs a line of its own", excerpt(second)));
        }
        let value = line[words[0].len()..].trim_start();
        self.entries.push(Entry {
            key: words[0][1..].into(),
            value: span_of(value, text),
            text: if value.is_empty() { "true" } else { value }.into(),
        });
        Ok(())
    }

    fn entry(&self, key: &str) -> Option<&Entry> {
        let mut entries = self.entries.iter();
        entries.rfind(|entry| entry.key.eq_ignore_ascii_case(key))
    }

    pub(super) fn get(&self, key: &str) -> Option<Found> {
        self.entry(key).map(|entry| Found {
            value: Some(entry.text.clone()),
            identity: entry.key.clone(),
        })
    }

    pub(super) fn setting(&self, text: &str, key: &str, value: &str, for_trials: bool) -> Edit {
        let value = match for_trials {
            true => format!("{value} {} {TRIALS_ONLY}", self.comment),
            false => value.into(),
        };
        match self.entry(key) {
            Some(Entry { value: span, .. }) => Edit {
                span: span.clone(),
                new: if span.is_empty() {
                    format!(" {value}")
                } else {
                    value
                },
            },
            None if self.has_options => {
                Edit::appending(text, &format!("-{key} {}", value.trim_start()))
            }
            None => Edit::appending(text, &format!("{key}= {value}")),
        }
    }
}
