//! The scheme file, and the format versions of our files.

use super::file::{Fault, Parsed, parse_file, write_file};
use super::text::decode;
use super::toml_table::{parse_toml, to_table, typed};
use crate::scheme::Diagonal;
use crate::scheme::score::Score;
use crate::{Result, Scheme};
use std::path::Path;
use toml::{Table, Value};

/// The version of a file that holds only explicit schemes.
pub(crate) const FORMAT: i64 = 1;
/// Format 2 adds the key `implicit`, and is written only where that occurs, so that older releases read all that they can.
const IMPLICIT_FORMAT: i64 = 2;
/// Format 3 adds the key `scaling`, likewise.
const SCALED_FORMAT: i64 = 3;
/// Format 4 adds the key `multilevel` and the scaling l1-jacobi.
const MULTILEVEL_FORMAT: i64 = 4;
/// Format 5 adds the key `strategy`.
const NEWEST_FORMAT: i64 = 5;

/// The version that this scheme's stages need.
pub(crate) fn format_of(scheme: &Scheme) -> i64 {
    if scheme.has_implicit_part() {
        IMPLICIT_FORMAT
    } else {
        FORMAT
    }
}

/// The version of a file that holds this scheme.
pub(super) fn file_format_of(scheme: &Scheme) -> i64 {
    match scheme.scaling().map(|scaling| scaling.preconditioner) {
        _ if scheme.strategy().is_some() => NEWEST_FORMAT,
        None => format_of(scheme),
        Some(Diagonal::L1Jacobi) => MULTILEVEL_FORMAT,
        Some(_) if scheme.multilevel().is_some() => MULTILEVEL_FORMAT,
        Some(_) => SCALED_FORMAT,
    }
}

/// Takes out the `format` key, which must name a version that this release reads.
pub(super) fn take_format(table: &mut Table) -> Parsed<()> {
    match table.remove("format") {
        Some(Value::Integer(FORMAT..=NEWEST_FORMAT)) => Ok(()),
        Some(Value::Integer(newer)) if newer > FORMAT => Err(Fault::whole(format!(
            "the file has format {newer}, but this release reads up to format {NEWEST_FORMAT}; upgrade rksmith"
        ))),
        Some(other) => Err(Fault::whole(format!(
            "`format = {other}` is not a known format version"
        ))),
        None if table.is_empty() => Err(Fault::whole("the file is empty")),
        None => Err(Fault::whole(format!(
            "the line `format = {FORMAT}` is missing"
        ))),
    }
}

/// Refuses a file that claims a later format than 1 but lacks the key which that format adds.
fn check_format_is_needed(format: Option<i64>, fields: &Value) -> Parsed<()> {
    let is_implicit = |part: &Value| part.get("implicit").is_some();
    if format == Some(NEWEST_FORMAT) && fields.get("strategy").is_none() {
        return Err(Fault::whole(
            "format 5 is that of schemes with a `strategy`, and this has none; write `format = 1`, or upgrade rksmith",
        ));
    }
    if let Some(format @ SCALED_FORMAT..=MULTILEVEL_FORMAT) = format
        && fields.get("scaling").is_none()
    {
        return Err(Fault::whole(format!(
            "format {format} is that of schemes with a `scaling`, and this has none; write `format = 1`, or upgrade rksmith"
        )));
    }
    if format == Some(IMPLICIT_FORMAT)
        && !is_implicit(fields)
        && !fields.get("coarse").is_some_and(is_implicit)
    {
        return Err(Fault::whole(
            "format 2 is that of implicit schemes, and this is none; write `format = 1`, or upgrade rksmith",
        ));
    }
    Ok(())
}

/// A scheme, with what it was designed for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SchemeFile {
    /// The scheme.
    pub scheme: Scheme,
    /// The problem and cycle, under the names of their flags. It may be empty.
    pub problem: Table,
    /// The objective that it was designed for.
    pub objective: Option<Score>,
}

impl SchemeFile {
    /// A file that holds only a scheme.
    pub fn new(scheme: Scheme) -> Self {
        Self {
            scheme,
            problem: Table::new(),
            objective: None,
        }
    }

    /// Reads a scheme file, or the `scheme` of any JSON output.
    pub fn read(path: &Path) -> Result<Self> {
        parse_file(path, Self::parse)
    }

    fn parse_json(text: &str) -> Parsed<Self> {
        let mut output: serde_json::Value = serde_json::from_str(text).map_err(Fault::whole)?;
        let scheme = output
            .get_mut("scheme")
            .ok_or_else(|| Fault::whole("the JSON object has no `scheme`"))?;
        serde_json::from_value(scheme.take())
            .map(Self::new)
            .map_err(Fault::whole)
    }

    pub(super) fn parse(bytes: Vec<u8>) -> Parsed<Self> {
        let text = decode(bytes)?;
        if text.trim_start().starts_with('{') {
            return Self::parse_json(&text);
        }
        let mut table = parse_toml(&text)?;
        let format = table.get("format").and_then(Value::as_integer);
        take_format(&mut table)?;
        if table.contains_key("axes") {
            return Err(Fault::whole(
                "this is a table of schemes, and a single scheme is needed here",
            ));
        }
        let problem = table
            .remove("problem")
            .map(|problem| {
                problem
                    .try_into()
                    .map_err(|_| Fault::whole("`problem` must be a table"))
            })
            .transpose()?;
        let objective = table.remove("objective").map(typed).transpose()?;
        // The fields may stand under `[scheme]`, as they do in JSON.
        let fields = if table.len() == 1 {
            table.remove("scheme")
        } else {
            None
        };
        let fields = fields.unwrap_or(Value::Table(table));
        check_format_is_needed(format, &fields)?;
        Ok(Self {
            scheme: typed(fields)?,
            problem: problem.unwrap_or_default(),
            objective,
        })
    }

    /// The file's text. Every number reads back exactly.
    pub fn to_toml(&self) -> Result<String> {
        let mut table = Table::from_iter([("format".into(), file_format_of(&self.scheme).into())]);
        table.extend(to_table(&self.scheme)?);
        if !self.problem.is_empty() {
            table.insert("problem".into(), self.problem.clone().into());
        }
        if let Some(score) = &self.objective {
            table.insert("objective".into(), to_table(score)?.into());
        }
        Ok(table.to_string())
    }

    /// Writes the file.
    pub fn write(&self, path: &Path) -> Result<()> {
        write_file(path, self.to_toml()?)
    }
}
