//! Lists of eigenvalues.

mod tokens;

use super::file::{Fault, Parsed, parse_file};
use super::text::{commas_are_decimal, content_lines, decode, excerpt, fields, has_inner_comma};
use super::{Read, npy};
use crate::Result;
use crate::numeric::C64;
use crate::problem::{MAX_EIGENVALUES, Spectrum};
use std::path::Path;
use tokens::{Token, tokenise};

/// Reads eigenvalues from text or from a `.npy` file.
pub fn read_spectrum(path: &Path) -> Result<Read<Spectrum>> {
    parse_file(path, parse)
}

pub(super) fn parse(bytes: Vec<u8>) -> Parsed<Read<Spectrum>> {
    let Read { value, notes } = if bytes.starts_with(npy::MAGIC) {
        Read { value: npy::parse(&bytes)?, notes: Vec::new() }
    } else {
        parse_text(&decode(bytes)?)?
    };
    Ok(Read { value: Spectrum::new(value).map_err(Fault::whole)?, notes })
}

/// Whether a line that is not all numbers can be a title or a header, and not broken data.
fn is_prose(line: &str) -> bool {
    let is_value = |field: &str| {
        let bare = field.trim_matches(['(', ')', '[', ']', '+', '-']).to_ascii_lowercase();
        let not_finite = ["nan", "inf"].iter().any(|word| {
            bare.strip_prefix(word).is_some_and(|rest| {
                rest == "inity" || !rest.starts_with(|c: char| c.is_alphabetic() && !"ij".contains(c))
            })
        });
        not_finite
            || field.starts_with('#')
            || bare.starts_with(|c: char| c.is_ascii_digit() || c == '.')
                && (field.contains('.') || field.starts_with('-'))
    };
    let wordy =
        line.as_bytes().windows(2).any(|two| two.iter().all(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii()));
    let starts_with_digit = line.starts_with(|c: char| c.is_ascii_digit());
    !fields(line, true).next().is_some_and(is_value) && (wordy || !starts_with_digit)
}

/// The columns that a header names as real and imaginary part, and how many it has.
fn named_columns(header: &str) -> Option<([usize; 2], usize)> {
    let header = header.trim_start_matches(['#', '%', '!', ' ']).to_lowercase();
    let names: Vec<&str> = match header.contains([',', ';', '\t']) {
        true => header.split([',', ';', '\t']).filter(|name| !name.trim().is_empty()).collect(),
        false => header.split_whitespace().filter(|&name| name != "part").collect(),
    };
    let find = |words: &[&str]| {
        names.iter().position(|name| name.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word)))
    };
    let columns = [find(&["re", "real"])?, find(&["im", "imag", "imaginary"])?];
    (columns[0] != columns[1]).then_some((columns, names.len()))
}

/// Decides what the commas in the data are. Alone, `-1,5` could be one number or two.
fn decimal_comma<'a>(lines: impl Iterator<Item = (usize, &'a str)> + Clone, has_header: bool) -> Parsed<bool> {
    let data = || lines.clone().map(|(_, line)| line);
    if data().any(|line| line.contains(['.', '(', '[', '{'])) {
        return Ok(false);
    }
    let Some((number, first)) = lines.clone().find(|(_, line)| has_inner_comma(line)) else { return Ok(false) };
    if commas_are_decimal(data()) || data().any(|line| has_inner_comma(line) && line.contains(['i', 'j'])) {
        return Ok(true);
    }
    let halves = || data().filter_map(|line| line.split_once(','));
    let pairs = has_header
        || halves().any(|(re, im)| {
            im == "0"
                || re.contains(['e', 'E', '/'])
                || !im.starts_with(|c: char| c.is_ascii_digit())
                || im.contains(',')
        });
    let decimals = halves().any(|(whole, part)| whole == "-0" || part.len() > 1 && part.starts_with('0'))
        || data().any(|line| !line.contains(','));
    if pairs || decimals {
        return Ok(!pairs);
    }
    Err(Fault::at(
        number,
        format!(
            "{} is ambiguous: one number with a decimal comma, or two? Use decimal points, or add the header `re,im`",
            excerpt(first)
        ),
    ))
}

/// Collects eigenvalues line by line.
#[derive(Default)]
struct List {
    values: Vec<C64>,
    header: Option<([usize; 2], usize)>,
    /// The width of the first row of plain numbers, and its line.
    width: Option<(usize, usize)>,
    /// Open brackets, which may span lines.
    depth: usize,
}

impl List {
    fn row(&mut self, number: usize, line: &str, tokens: &[Token]) -> std::result::Result<(), String> {
        if self.depth > 0 || tokens.iter().any(|token| !matches!(token, Token::Real(_))) {
            return self.spelled_out(line, tokens);
        }
        let (count, column) =
            (tokens.len(), |k: usize| if let Some(Token::Real(value)) = tokens.get(k) { *value } else { 0.0 });
        let (width, first) = *self.width.get_or_insert((count, number));
        let columns = match self.header {
            // An index column often has no name.
            Some((columns, named))
                if count == named
                    || count == named + 1 && column(0) == (self.values.len() as f64 + self.index_base(column(0))) =>
            {
                columns.map(|k| k + count - named)
            }
            _ if count > 2 => {
                return Err(format!("{} has {count} columns; expected real and imaginary part", excerpt(line)));
            }
            _ => [0, 1],
        };
        if count != width {
            return Err(format!("{} has {count} of the {width} columns that line {first} has", excerpt(line)));
        }
        self.values.push(C64::new(column(columns[0]), column(columns[1])));
        Ok(())
    }

    /// 1 if an index of this value would be counted from 1, else 0.
    fn index_base(&self, index: f64) -> f64 {
        f64::from(u8::from(index > self.values.len() as f64))
    }

    /// A line with brackets or imaginary units, which can hold any number of eigenvalues.
    fn spelled_out(&mut self, line: &str, mut tokens: &[Token]) -> std::result::Result<(), String> {
        if let (0, &[Token::Real(first), Token::Complex(_)]) = (self.depth, tokens) {
            if first != self.values.len() as f64 + self.index_base(first) {
                return Err(format!(
                    "{} is ambiguous: two eigenvalues, or the parts of one? Put one on each line",
                    excerpt(line)
                ));
            }
            tokens = &tokens[1..];
        }
        while let Some((&token, rest)) = tokens.split_first() {
            tokens = rest;
            match (token, rest) {
                (Token::Open(round), &[Token::Real(re), Token::Real(im), Token::Close, ..])
                    if round || self.depth > 0 && !line.contains("([") || line.contains("[[") =>
                {
                    self.values.push(C64::new(re, im));
                    tokens = &rest[3..];
                }
                (Token::Open(_), _) => self.depth += 1,
                (Token::Close, _) => {
                    self.depth = self
                        .depth
                        .checked_sub(1)
                        .ok_or_else(|| format!("{} closes a bracket that is not open", excerpt(line)))?
                }
                (Token::Real(re), _) => self.values.push(re.into()),
                (Token::Complex(z), _) => self.values.push(z),
            }
        }
        Ok(())
    }
}

fn parse_text(text: &str) -> Parsed<Read<Vec<C64>>> {
    if text.trim_start().get(..14).is_some_and(|start| start.eq_ignore_ascii_case("%%MatrixMarket")) {
        return Err(Fault::whole("this is a Matrix Market file; give it with --matrix"));
    }
    let (mut tokens, mut notes) = (Vec::new(), Vec::new());
    let is_data = |&(_, line): &(usize, &str)| {
        line.starts_with(|c: char| c.is_ascii_digit() || c == '-') && !is_prose(line)
            || tokenise(line, true, &mut Vec::new()).is_ok() && line.contains(|c: char| c.is_ascii_digit())
    };
    let first = content_lines(text).find(is_data).map_or(usize::MAX, |(number, _)| number);
    let header = text.lines().take(first - 1).filter_map(named_columns).last();
    let decimal_comma =
        decimal_comma(content_lines(text).filter(|line| line.0 >= first && is_data(line)), header.is_some())?;
    let mut list = List { header, ..List::default() };
    for (number, line) in content_lines(text) {
        let has_digits = || line.contains(|c: char| c.is_ascii_digit());
        match tokenise(line, decimal_comma, &mut tokens) {
            Ok(())
                if tokens.is_empty() || number < first && tokens.iter().all(|token| matches!(token, Token::Close)) => {}
            Ok(()) => list.row(number, line, &tokens).map_err(|cause| Fault::at(number, cause))?,
            Err(_) if is_prose(line) && (number < first || !has_digits() && !line.contains("...")) => {
                if (number > first || has_digits()) && notes.len() < 5 {
                    notes.push(format!("line {number}, {}, was taken as a title and not as data", excerpt(line)));
                }
            }
            Err(cause) => return Err(Fault::at(number, cause)),
        }
        if list.values.len() > MAX_EIGENVALUES {
            return Err(Fault::at(number, format!("there are too many eigenvalues; the limit is {MAX_EIGENVALUES}")));
        }
    }
    if list.depth > 0 {
        return Err(Fault::whole("a bracket is never closed, so the file may be cut short"));
    }
    Ok(Read { value: list.values, notes })
}
