//! The pieces of an OpenFOAM file: keys, values, and what lies between them.

use crate::io::file::{Fault, Parsed};
use crate::io::text::excerpt;
use std::ops::Range;

/// What opens and closes a comment or a text that is taken as it stands. A line comment may end with the file.
const COMMENTS: [(&str, &str); 2] = [("//", "\n"), ("/*", "*/")];
const CODE: (&str, &str) = ("#{", "#}");

pub(super) struct Scanner<'a> {
    text: &'a str,
    pub(super) at: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// A fault on the line of an offset.
    pub(super) fn fault(&self, at: usize, cause: impl ToString) -> Fault {
        Fault::at(1 + self.text[..at].matches('\n').count(), cause)
    }

    /// Passes over a text between two marks, if one starts here.
    fn skip_between(&mut self, (open, close): (&str, &str)) -> Parsed<bool> {
        let Some(inner) = self.rest().strip_prefix(open) else {
            return Ok(false);
        };
        self.at = match inner.find(close) {
            Some(length) => self.at + open.len() + length + close.len(),
            None if close == "\n" => self.text.len(),
            None => return Err(self.fault(self.at, format!("`{open}` is never closed"))),
        };
        Ok(true)
    }

    /// The next character that is neither a space nor in a comment.
    pub(super) fn peek(&mut self) -> Parsed<Option<char>> {
        loop {
            self.at = self.text.len() - self.rest().trim_start().len();
            if !self.skip_between(COMMENTS[0])? && !self.skip_between(COMMENTS[1])? {
                return Ok(self.rest().chars().next());
            }
        }
    }

    pub(super) fn take(&mut self, wanted: char) -> Parsed<bool> {
        let is_next = self.peek()? == Some(wanted);
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    /// The text between the quotes that start here.
    fn quoted(&mut self) -> Parsed<&'a str> {
        let inner = &self.rest()[1..];
        let mut is_escaped = false;
        let is_end = |c: char| {
            let is_end = c == '"' && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            is_end
        };
        let length = inner.find(is_end);
        let length = length.ok_or_else(|| self.fault(self.at, "a quote is never closed"))?;
        self.at += length + 2;
        Ok(&inner[..length])
    }

    /// A key, a directive or a file's name, and whether it stood in quotes.
    pub(super) fn word(&mut self) -> Parsed<(&'a str, bool)> {
        if self.peek()? == Some('"') {
            return Ok((self.quoted()?, true));
        }
        let rest = self.rest();
        let is_end = |&(at, c): &(usize, char)| {
            c.is_whitespace()
                || ";{}\"".contains(c)
                || COMMENTS
                    .iter()
                    .any(|(open, _)| rest[at..].starts_with(open))
        };
        let length = match rest.starts_with("${") {
            true => rest.find('}').map_or(0, |end| end + 1),
            false => rest
                .char_indices()
                .find(is_end)
                .map_or(rest.len(), |end| end.0),
        };
        if length == 0 {
            let line = rest.lines().next().unwrap_or_default();
            return Err(self.fault(
                self.at,
                format!("a name should stand before {}", excerpt(line)),
            ));
        }
        self.at += length;
        Ok((&rest[..length], false))
    }

    /// Passes over all up to one of the `ends` that no bracket holds, and returns where that text is without the comments
    /// round it.
    pub(super) fn until(&mut self, end: char) -> Parsed<Range<usize>> {
        let before = self.at;
        self.peek()?;
        let mut span = self.at..self.at;
        let mut depth = 0usize;
        loop {
            match self.peek()? {
                Some(next) if next == end && depth == 0 => return Ok(span),
                Some(')' | ']' | '}') if depth > 0 => {
                    depth -= 1;
                    self.at += 1;
                }
                None | Some(')' | ']' | '}') => {
                    return Err(self.fault(before, format!("this entry does not end with `{end}`")));
                }
                Some('"') => _ = self.quoted()?,
                Some(_) if self.skip_between(CODE)? => {}
                Some(next) => {
                    depth += usize::from("([{".contains(next));
                    self.at += next.len_utf8();
                }
            }
            span.end = self.at;
        }
    }

    pub(super) fn slice(&self, span: Range<usize>) -> &'a str {
        &self.text[span]
    }
}
