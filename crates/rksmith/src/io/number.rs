//! Numbers as people write them.

use super::text::{excerpt, fields, plain};
use crate::{Error, Result};

fn decimal(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        text.trim()
            .replace(['d', 'D', 'f'], "e")
            .replace(',', ".")
            .parse()
            .ok()
    })
}

/// A finite number, or why the text is none.
pub(super) fn number(text: &str) -> std::result::Result<f64, String> {
    let value = text.split_once('/').map_or_else(
        || decimal(text),
        |(top, bottom)| Some(decimal(top)? / decimal(bottom)?),
    );
    match value {
        Some(value) if value.is_finite() => Ok(value),
        Some(value) if value.is_nan() => {
            Err(format!("{} is NaN, which is not allowed", excerpt(text)))
        }
        Some(_) => Err(format!(
            "{} is infinite; infinity is not allowed",
            excerpt(text)
        )),
        None => Err(format!("{} is not a number", excerpt(text))),
    }
}

/// Reads `0.25`, `1/4`, `2.5D-1` or `0,25`. NaN and infinity are refused.
pub fn parse_number(text: &str) -> Result<f64> {
    number(text.chars().filter_map(plain).collect::<String>().trim()).map_err(Error::Invalid)
}

/// Reads numbers separated by commas, semicolons or spaces, with or without brackets. With semicolons, commas are decimal.
pub fn parse_list(text: &str) -> Result<Vec<f64>> {
    let text: String = text.chars().filter_map(plain).collect();
    // Round brackets that hold the whole list only wrap it.
    let is_wrapped = text.trim().starts_with('(')
        && text.matches('(').count() == 1
        && text.trim().ends_with(')');
    let text = if is_wrapped {
        text
    } else {
        super::spelling::negate_brackets(text).value
    };
    let inner = text
        .trim()
        .trim_start_matches(['[', '('])
        .trim_end_matches([']', ')']);
    if inner.replace(' ', "").contains(",,") {
        return Err(Error::Invalid(format!(
            "{} has an empty entry",
            excerpt(&text)
        )));
    }
    fields(inner, inner.contains(';'))
        .map(|field| number(field).map_err(Error::Invalid))
        .collect()
}

/// Exact, and without an exponent or a fraction, which some solvers misread.
pub(crate) fn plain_decimal(value: f64) -> String {
    if value.fract() == 0.0 {
        format!("{value:.1}")
    } else {
        value.to_string()
    }
}
