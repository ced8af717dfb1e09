//! Building a dictionary from a file's text, with its includes read and its macros expanded.

use super::dictionary::{Content, Dictionary, Entry};
use super::scanner::Scanner;
use crate::io::file::{Fault, Parsed};
use crate::io::input_file::{MAX_INPUT_BYTES, plain_or_compressed, read_input_text};
use crate::io::text::excerpt;
use crate::{Error, Result};
use regex::RegexBuilder;
use std::path::{Component, Path, PathBuf};

/// The deepest that dictionaries and includes may nest, together.
const MAX_DEPTH: usize = 40;

/// The most entries, and the most that macros may copy. A few macros of macros could otherwise fill the memory.
const MAX_ENTRIES: usize = 20_000;
const MAX_COPIED: usize = 200_000;

/// The most memory for one key's pattern.
const MAX_PATTERN_BYTES: usize = 1 << 16;

/// This dictionary of `controlDict` is passed over. Nothing in it is needed, and it has directives of its own.
const FUNCTIONS: &str = "functions";

/// Where included files are.
pub(crate) struct Includes {
    pub(crate) case: PathBuf,
    /// The installation's `etc` folder, if it is known.
    pub(crate) etc: Option<PathBuf>,
}

/// An error in the file that is being read, or one in another that has its name already.
enum Problem {
    Here(Fault),
    Elsewhere(Error),
}

impl From<Fault> for Problem {
    fn from(fault: Fault) -> Self {
        Self::Here(fault)
    }
}

type Step = std::result::Result<(), Problem>;

/// One file as it is being read.
struct Source<'a> {
    scanner: Scanner<'a>,
    path: &'a Path,
    /// Whether it is the file that will be changed, and not an include.
    is_main: bool,
}

struct Parser<'a> {
    includes: &'a Includes,
    /// The dictionaries that are open, the outermost first, each with its key.
    open: Vec<(String, Dictionary)>,
    depth: usize,
    entries: usize,
    copied: usize,
    included_bytes: usize,
}

pub(in crate::io::input_file) fn parse(
    text: &str,
    path: &Path,
    includes: &Includes,
) -> Result<Dictionary> {
    let mut parser = Parser {
        includes,
        open: vec![Default::default()],
        depth: 0,
        entries: 0,
        copied: 0,
        included_bytes: 0,
    };
    parser.file(text, path, true)?;
    Ok(parser.open.swap_remove(0).1)
}

/// Whether a relative path leads above the folder that it starts from.
fn climbs_out(path: &Path) -> bool {
    let step = |depth: usize, part: Component<'_>| match part {
        Component::ParentDir => depth.checked_sub(1),
        Component::Normal(_) => Some(depth + 1),
        _ => Some(depth),
    };
    path.components().try_fold(0, step).is_none()
}

impl Parser<'_> {
    fn file(&mut self, text: &str, path: &Path, is_main: bool) -> Result<()> {
        let mut source = Source {
            scanner: Scanner::new(text),
            path,
            is_main,
        };
        self.entries_of(&mut source, None)
            .map_err(|problem| match problem {
                Problem::Here(fault) => fault.in_file(path),
                Problem::Elsewhere(error) => error,
            })
    }

    /// Reads entries up to the brace that closes the one at `opened` or, without one, to the end of the file.
    fn entries_of(&mut self, source: &mut Source<'_>, opened: Option<usize>) -> Step {
        self.depth += 1;
        loop {
            let scanner = &mut source.scanner;
            let next = scanner.peek()?;
            let cause = match (next, opened) {
                _ if self.depth > MAX_DEPTH => {
                    "dictionaries and includes nest too deeply; does a file include itself?"
                }
                _ if self.entries > MAX_ENTRIES || self.copied > MAX_COPIED => {
                    "there are too many entries"
                }
                (None, None) | (Some('}'), Some(_)) => break,
                (None, Some(at)) => {
                    return Err(scanner.fault(at, "this `{` is never closed").into());
                }
                (Some('}'), None) => "this `}` closes nothing",
                (Some(';'), _) => {
                    scanner.at += 1;
                    continue;
                }
                _ => {
                    self.entry(source)?;
                    continue;
                }
            };
            return Err(scanner.fault(scanner.at, cause).into());
        }
        self.depth -= 1;
        Ok(())
    }

    fn add(&mut self, entry: Entry) {
        self.entries += 1;
        if let Some((_, innermost)) = self.open.last_mut() {
            innermost.add(entry);
        }
    }

    fn entry(&mut self, source: &mut Source<'_>) -> Step {
        let at = source.scanner.at;
        let (key, is_quoted) = source.scanner.word()?;
        if !is_quoted && key.starts_with('#') {
            return self.directive(key, source, at);
        }
        if !is_quoted && key.starts_with('$') {
            return Ok(self
                .inherit(key)
                .map_err(|cause| source.scanner.fault(at, cause))?);
        }
        let pattern = |key| {
            RegexBuilder::new(&format!("^(?:{key})$"))
                .size_limit(MAX_PATTERN_BYTES)
                .build()
        };
        let no_pattern = |_| {
            source.scanner.fault(
                at,
                format!("the key {} is no regular expression", excerpt(key)),
            )
        };
        let pattern = is_quoted
            .then(|| pattern(key))
            .transpose()
            .map_err(no_pattern)?;
        let content = if source.scanner.take('{')? {
            self.open.push((key.into(), Dictionary::default()));
            if key == FUNCTIONS {
                source.scanner.until('}')?;
            } else {
                self.entries_of(source, Some(at))?;
            }
            let (_, mut dictionary) = self.open.pop().unwrap_or_default();
            dictionary.end = source.is_main.then_some(source.scanner.at);
            source.scanner.at += 1;
            Content::Dictionary(dictionary)
        } else {
            self.value(source)?
        };
        let key = key.into();
        self.add(Entry {
            key,
            pattern,
            content,
        });
        Ok(())
    }

    fn value(&mut self, source: &mut Source<'_>) -> Parsed<Content> {
        let span = source.scanner.until(';')?;
        let text = source.scanner.slice(span.clone());
        let value = if text.starts_with('$') {
            self.look_up(text).and_then(Entry::value).map(String::from)
        } else {
            (!text.contains(['#', '$'])).then(|| text.trim_matches('"').into())
        };
        self.copied += value
            .as_ref()
            .filter(|_| text.starts_with('$'))
            .map_or(0, String::len);
        Ok(Content::Value(value, source.is_main.then_some(span)))
    }

    /// The entry that a macro names: in any open dictionary, the innermost first, or by a path such as `$:a.b`, `$..b`,
    /// `$/a/b` or `$../b`.
    fn look_up(&self, name: &str) -> Option<&Entry> {
        let name = name.strip_prefix('$')?.trim_matches(['{', '}']);
        let innermost = self.open.len() - 1;
        let after_slashes = name.trim_start_matches("../");
        let after_dots = name.trim_start_matches('.');
        let (level, path) = if let Some(path) = name.strip_prefix([':', '/', '!', '^']) {
            (Some(0), path)
        } else if after_slashes != name {
            let steps = (name.len() - after_slashes.len()) / "../".len();
            (Some(innermost.checked_sub(steps)?), after_slashes)
        } else if after_dots != name {
            let steps = name.len() - after_dots.len() - 1;
            (Some(innermost.checked_sub(steps)?), after_dots)
        } else {
            (None, name)
        };
        let levels = level.map_or(0..=innermost, |level| level..=level);
        levels.rev().find_map(|level| self.below(level, path))
    }

    /// The entry at a path from one of the open dictionaries. It may lead through others that are open.
    fn below(&self, mut level: usize, path: &str) -> Option<&Entry> {
        if let Some(entry) = self.open[level]
            .1
            .entries
            .iter()
            .find(|own| own.key == path)
        {
            return Some(entry);
        }
        let mut names = Vec::from_iter(path.split(['.', '/']));
        while names.len() > 1
            && self
                .open
                .get(level + 1)
                .is_some_and(|own| own.0 == names[0])
        {
            names.remove(0);
            level += 1;
        }
        let first = self.open[level].1.find(names[0])?;
        names[1..]
            .iter()
            .try_fold(first, |entry, name| entry.dictionary()?.find(name))
    }

    /// Copies the entries of the dictionary that a macro names, as in `pFinal { $p; relTol 0; }`.
    fn inherit(&mut self, name: &str) -> std::result::Result<(), String> {
        let dictionary = self.look_up(name).and_then(Entry::dictionary);
        let dictionary =
            dictionary.ok_or_else(|| format!("{} names no dictionary above it", excerpt(name)))?;
        if dictionary.depth() + self.open.len() > MAX_DEPTH {
            return Err("dictionaries nest too deeply".into());
        }
        let mut size = 0;
        let entries = Vec::from_iter(
            dictionary
                .entries
                .iter()
                .map(|entry| entry.borrowed(&mut size)),
        );
        self.copied += size;
        entries.into_iter().for_each(|entry| self.add(entry));
        Ok(())
    }

    fn directive(&mut self, name: &str, source: &mut Source<'_>, at: usize) -> Step {
        let unknown = |scanner: &Scanner<'_>, text: &str| {
            let advice = "`foamDictionary -expand` writes the file without it";
            scanner.fault(at, format!("{} is not understood; {advice}", excerpt(text)))
        };
        let (is_etc, is_optional) = match name {
            "#include" => (false, false),
            "#includeIfPresent" | "#sinclude" => (false, true),
            "#includeEtc" => (true, false),
            "#sincludeEtc" => (true, true),
            "#inputMode" => {
                return match source.scanner.word()?.0 {
                    "merge" | "default" => Ok(()),
                    mode => Err(unknown(&source.scanner, &format!("{name} {mode}")).into()),
                };
            }
            _ => return Err(unknown(&source.scanner, name).into()),
        };
        let (file, _) = source.scanner.word()?;
        let fault = |cause: &str| {
            source
                .scanner
                .fault(at, format!("the included {} {cause}", excerpt(file)))
        };
        let path = match is_etc {
            true => self.includes.etc.as_ref().map(|etc| etc.join(file)),
            false => Some(self.place_of(file, source.path).map_err(fault)?),
        };
        let Some(path) = path.filter(|path| plain_or_compressed(path).is_some()) else {
            return if is_optional {
                Ok(())
            } else {
                Err(fault("does not exist").into())
            };
        };
        let text = read_input_text(&path).map_err(Problem::Elsewhere)?;
        self.entries += 1;
        self.included_bytes += text.len();
        if self.included_bytes > MAX_INPUT_BYTES {
            return Err(fault("makes the file larger than 16 MiB").into());
        }
        self.file(&text, &path, false).map_err(Problem::Elsewhere)
    }

    /// Where a file lies that `from` includes. An error says why a trial could not read it.
    fn place_of(&self, file: &str, from: &Path) -> std::result::Result<PathBuf, &'static str> {
        let case = &self.includes.case;
        let tags = [
            ("$FOAM_CASE/", ""),
            ("${FOAM_CASE}/", ""),
            ("<case>/", ""),
            ("<system>/", "system"),
            ("<constant>/", "constant"),
        ];
        let in_case = |(tag, folder)| Some(case.join(folder).join(file.strip_prefix(tag)?));
        let path = tags.into_iter().find_map(in_case);
        if path.is_none() && file.contains(['$', '<']) {
            return Err("has a variable in its path, which is not understood");
        }
        let path = path.unwrap_or_else(|| from.with_file_name(file));
        match path.strip_prefix(case).is_ok_and(climbs_out) {
            true => Err(
                "lies outside the case, where a trial's copy would not find it; move it into the case",
            ),
            false => Ok(path),
        }
    }
}
