//! A solver's own settings: those to vary, the cases to run, and the answers that must not move.

use crate::error::{invalid, require};
use crate::io::{parse_number, plain_decimal};
use crate::tune::model::{Axis, Range};
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

/// Values by name, as the text that a solver gets.
pub type Values = BTreeMap<String, String>;

/// The most choices that one parameter may list.
const MAX_CHOICES: usize = 1000;
/// No end of a range lies beyond this, so that whole numbers are exact and decimals stay short.
const LARGEST: f64 = 1e15;
/// A range must be wider than this share of its upper end, or its values could hardly be told apart.
const MIN_RELATIVE_WIDTH: f64 = 1e-12;

/// Whether a name can stand between a placeholder's braces.
pub(crate) fn is_name(name: &[u8]) -> bool {
    name.first()
        .is_some_and(|&first| first.is_ascii_alphabetic() || first == b'_')
        && name
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}

/// The two sides of `NAME=...`. `form` shows the expected form in an error message.
fn split_assignment<'a>(text: &'a str, form: &str) -> Result<(&'a str, &'a str)> {
    require!(
        !text.contains(char::is_control),
        "it holds a line end or another control character"
    );
    let sides = text
        .split_once('=')
        .map(|(name, rest)| (name.trim(), rest.trim()));
    sides
        .filter(|(name, rest)| !name.is_empty() && !rest.is_empty())
        .ok_or_else(|| invalid!("`{text}` is not of the form {form}"))
}

fn placeholder_name(name: &str) -> Result<String> {
    require!(
        is_name(name.as_bytes()),
        "`{name}` cannot name a placeholder; start with a letter, and go on with letters, digits, _ and -"
    );
    Ok(name.into())
}

/// Values as JSON, where those that are numbers stand as numbers.
pub(crate) fn typed(values: &Values) -> serde_json::Value {
    let entry = |(name, text): (&String, &String)| {
        let number = text.parse::<serde_json::Number>();
        (
            name.clone(),
            number.map_or_else(|_| text.as_str().into(), serde_json::Value::from),
        )
    };
    serde_json::Value::Object(values.iter().map(entry).collect())
}

#[derive(Clone, Debug, PartialEq)]
enum Kind {
    Range(Range),
    Choice(Vec<String>),
}

/// A setting to vary, read from `NAME=LOW..HIGH[:log][:int][@START]` or `NAME=A|B|C[@START]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    name: String,
    kind: Kind,
    start: String,
}

/// Reads `LOW..HIGH[:log][:int]`.
fn parse_range(text: &str) -> Result<Range> {
    let mut parts = text.split(':');
    let ends = parts.next().and_then(|ends| ends.split_once(".."));
    let (low, high) = ends.ok_or_else(|| {
        invalid!("`{text}` is neither a range such as 1..200:log, nor choices such as V|W")
    })?;
    let mut range = Range {
        low: parse_number(low)?,
        high: parse_number(high)?,
        is_logarithmic: false,
        is_whole: false,
    };
    for option in parts {
        match option.trim().to_lowercase().as_str() {
            "log" => range.is_logarithmic = true,
            "int" => range.is_whole = true,
            _ => return Err(invalid!("`:{option}` is neither :log nor :int")),
        }
    }
    let Range { low, high, .. } = range;
    require!(
        -LARGEST <= low && high <= LARGEST,
        "a range must lie within -1e15..1e15"
    );
    require!(
        high - low > MIN_RELATIVE_WIDTH * high.abs(),
        "the range must increase"
    );
    require!(
        low > 0.0 || !range.is_logarithmic,
        "a :log range must start above 0"
    );
    require!(
        !range.is_whole || low.fract() == 0.0 && high.fract() == 0.0,
        "an :int range needs whole numbers at both ends"
    );
    Ok(range)
}

/// Reads `A|B|C`.
fn parse_choices(text: &str) -> Result<Vec<String>> {
    let choices: Vec<String> = text.split('|').map(|choice| choice.trim().into()).collect();
    require!(
        choices.len() <= MAX_CHOICES,
        "there are more than {MAX_CHOICES} choices"
    );
    for (index, choice) in choices.iter().enumerate() {
        require!(!choice.is_empty(), "one of the choices is empty");
        require!(
            !choices[..index].contains(choice),
            "`{choice}` is listed twice"
        );
    }
    Ok(choices)
}

/// Writes a value of a range without losing digits.
fn format_value(range: Range, value: f64) -> String {
    if range.is_whole {
        (value as i64).to_string()
    } else {
        plain_decimal(value)
    }
}

/// Rounds a value to the digits that a user would type: five, and more in a narrow range.
fn round_value(range: Range, value: f64) -> f64 {
    if range.is_whole {
        return value;
    }
    let narrowness = (value.abs() / (range.high - range.low)).log10().max(0.0) as usize;
    let short = format!("{value:.*e}", 4 + narrowness)
        .parse()
        .unwrap_or(value);
    short.clamp(range.low, range.high)
}

impl FromStr for Parameter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, rest) = split_assignment(text, "NAME=LOW..HIGH or NAME=A|B")?;
        let (domain, start) = match rest.rsplit_once('@') {
            Some((domain, start)) => (domain, Some(start.trim())),
            None => (rest, None),
        };
        let name = placeholder_name(name)?;
        if domain.contains('|') {
            let choices = parse_choices(domain)?;
            let start = start.unwrap_or(&choices[0]).to_owned();
            require!(
                choices.contains(&start),
                "the start `{start}` is not among the choices"
            );
            let kind = Kind::Choice(choices);
            return Ok(Self { name, kind, start });
        }
        let range = parse_range(domain)?;
        let start = match start {
            Some(start) => parse_number(start)?,
            None => round_value(range, range.value(0.5)),
        };
        require!(
            (range.low..=range.high).contains(&start),
            "the start lies outside the range"
        );
        require!(
            !range.is_whole || start.fract() == 0.0,
            "the start of an :int range must be a whole number"
        );
        let start = format_value(range, start);
        let kind = Kind::Range(range);
        Ok(Self { name, kind, start })
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let domain = match &self.kind {
            Kind::Choice(choices) => choices.join("|"),
            &Kind::Range(range) => format!(
                "{}..{}{}{}",
                format_value(range, range.low),
                format_value(range, range.high),
                if range.is_logarithmic { ":log" } else { "" },
                if range.is_whole { ":int" } else { "" }
            ),
        };
        write!(f, "{}={domain}@{}", self.name, self.start)
    }
}

impl Parameter {
    /// The name of its placeholder.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value in the first trial.
    pub fn start(&self) -> &str {
        &self.start
    }

    /// The values to choose from. A range has none.
    pub(crate) fn choices(&self) -> &[String] {
        match &self.kind {
            Kind::Choice(choices) => choices,
            Kind::Range(_) => &[],
        }
    }

    pub(crate) fn axis(&self) -> Axis {
        match &self.kind {
            Kind::Choice(choices) => Axis::Choice(choices.len()),
            &Kind::Range(range) => Axis::Range(range),
        }
    }

    /// Where a value lies on the parameter's axis. `None` if it is no value of the parameter.
    pub(crate) fn place(&self, value: &str) -> Option<f64> {
        match &self.kind {
            Kind::Choice(choices) => choices
                .iter()
                .position(|choice| choice == value)
                .map(|index| index as f64),
            Kind::Range(range) => {
                let number = value
                    .parse()
                    .ok()
                    .filter(|number| (range.low..=range.high).contains(number));
                number.map(|number| range.place(number))
            }
        }
    }

    /// A value that a user has written, as the text that a solver gets. `None` if it is no value of the parameter.
    pub(crate) fn own_value(&self, text: &str) -> Option<String> {
        match &self.kind {
            Kind::Choice(choices) => {
                let same = choices.iter().find(|choice| *choice == text);
                let alike = || choices.iter().find(|own| own.eq_ignore_ascii_case(text));
                same.or_else(alike).cloned()
            }
            &Kind::Range(range) => {
                let number = parse_number(text).ok()?;
                let fits = (range.low..=range.high).contains(&number)
                    && (!range.is_whole || number.fract() == 0.0);
                fits.then(|| format_value(range, number))
            }
        }
    }

    /// The value at a place on the parameter's axis, as the text that a solver gets.
    pub(crate) fn value(&self, place: f64) -> String {
        match &self.kind {
            Kind::Choice(choices) => choices[place as usize].clone(),
            &Kind::Range(range) => format_value(range, round_value(range, range.value(place))),
        }
    }

    /// The starting value times `share`, kept within the range. `None` unless the name says that this is a CFL number.
    pub(crate) fn lowered_cfl(&self, share: f64) -> Option<String> {
        let Kind::Range(range) = self.kind else {
            return None;
        };
        let start: f64 = self.start.parse().ok()?;
        let lowered = range.place((share * start).clamp(range.low, range.high));
        self.name
            .to_lowercase()
            .contains("cfl")
            .then(|| self.value(lowered))
    }
}

/// Values that are not varied, read from `NAME=VALUE,NAME=VALUE`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Case(pub(crate) Values);

impl FromStr for Case {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut values = Values::new();
        for part in text.split(',') {
            let (name, value) = split_assignment(part, "NAME=VALUE")?;
            require!(
                !values.keys().any(|other| other.eq_ignore_ascii_case(name)),
                "`{name}` is given twice"
            );
            values.insert(placeholder_name(name)?, value.into());
        }
        Ok(Self(values))
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<String> = self
            .0
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        f.write_str(&parts.join(","))
    }
}

/// An answer that must stay near the start's, read from `NAME=TOLERANCE` or, for a share of it, `NAME=TOLERANCE%`.
/// `@FILE` after that names the file in which a command writes it.
#[derive(Clone, Debug, PartialEq)]
pub struct Keep {
    pub(crate) name: String,
    tolerance: f64,
    is_percentage: bool,
    pub(crate) file: Option<PathBuf>,
}

impl Keep {
    /// Whether an answer lies within the tolerance of the start's.
    pub(crate) fn allows(&self, start: f64, value: f64) -> bool {
        let unit = if self.is_percentage {
            0.01 * start.abs()
        } else {
            1.0
        };
        (value - start).abs() <= self.tolerance * unit
    }
}

impl FromStr for Keep {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, rest) = split_assignment(text, "NAME=0.001, NAME=0.1% or NAME=0.1%@FILE")?;
        let (tolerance, file) = match rest.split_once('@') {
            Some((tolerance, file)) => (tolerance.trim(), Some(PathBuf::from(file.trim()))),
            None => (rest, None),
        };
        require!(
            file.iter()
                .all(|file| file.is_relative() && file.file_name().is_some()),
            "each trial writes its answer in its own folder, so the file after @ must be a relative path"
        );
        let percentage = tolerance.strip_suffix('%');
        let tolerance = parse_number(percentage.unwrap_or(tolerance))?;
        require!(tolerance >= 0.0, "the tolerance is negative");
        Ok(Self {
            name: name.into(),
            tolerance,
            is_percentage: percentage.is_some(),
            file,
        })
    }
}

impl fmt::Display for Keep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}={}{}",
            self.name,
            self.tolerance,
            if self.is_percentage { "%" } else { "" }
        )?;
        self.file
            .iter()
            .try_for_each(|file| write!(f, "@{}", file.display()))
    }
}

/// Serialises each type as the text that it is parsed from.
macro_rules! serialize_as_text {
    ($($kind:ty),+) => {$(
        impl serde::Serialize for $kind {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }
    )+};
}

serialize_as_text!(Parameter, Case, Keep);
