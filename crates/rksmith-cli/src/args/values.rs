//! The values of flags.

use rksmith::design::Coefficient;
use rksmith::io::{parse_list, parse_number};
use rksmith::{Error, Result};

/// A list that is one value to clap.
#[derive(Clone, Debug)]
pub(crate) struct List<T>(pub(crate) Vec<T>);

fn expected(what: &str, text: &str) -> Error {
    Error::Invalid(format!("`{text}` is not {what}"))
}

fn filled<T>(values: Vec<T>) -> Result<List<T>> {
    if values.is_empty() {
        Err(Error::Invalid("the list is empty".into()))
    } else {
        Ok(List(values))
    }
}

pub(crate) fn numbers(text: &str) -> Result<List<f64>> {
    filled(parse_list(text)?)
}

/// One cutoff for both kinds of wave, or one for each.
pub(crate) fn cutoffs(text: &str) -> Result<[f64; 2]> {
    match parse_list(text)?[..] {
        [both] => Ok([both; 2]),
        [acoustic, convective] => Ok([acoustic, convective]),
        _ => Err(expected(
            "one cutoff, or an acoustic and a convective one",
            text,
        )),
    }
}

pub(crate) fn names<T: std::str::FromStr<Err = Error>>(text: &str) -> Result<List<T>> {
    filled(
        text.split([',', ' '])
            .filter(|name| !name.is_empty())
            .map(str::parse)
            .collect::<Result<_>>()?,
    )
}

/// `3`, `1,3,5` or `1..6`.
pub(crate) fn counts(text: &str) -> Result<List<usize>> {
    let whole = |part: &str| {
        part.trim()
            .trim_start_matches('=')
            .parse::<usize>()
            .map_err(|_| {
                expected(
                    "a whole number, a list such as 1,3,5 or a range such as 1..6",
                    text,
                )
            })
    };
    let mut counts = Vec::new();
    for part in text.split(',') {
        match part
            .split_once("..")
            .map(|(low, high)| Ok::<_, Error>((whole(low)?, whole(high)?)))
            .transpose()?
        {
            Some((low, high)) if low > high || high - low > 1000 => {
                return Err(expected("a short, increasing range", part));
            }
            Some((low, high)) => counts.extend(low..=high),
            None => counts.push(whole(part)?),
        }
    }
    filled(counts)
}

/// `low..high`, `low:high` or `low,high`.
pub(crate) fn range(text: &str) -> Result<(f64, f64)> {
    let (low, high) = text
        .split_once("..")
        .or(text.split_once([':', ',']))
        .ok_or_else(|| expected("a range such as 0.1..0.5", text))?;
    Ok((parse_number(low)?, parse_number(high)?))
}

/// A number, a list, or `low..high[:count]` with 5 values unless counted.
fn spread(text: &str, geometric: bool) -> Result<List<f64>> {
    if !text.contains("..") {
        return numbers(text);
    }
    let (ends, count) = text.split_once(':').unwrap_or((text, "5"));
    let (low, high) = range(ends)?;
    let count = count
        .trim()
        .parse::<u16>()
        .ok()
        .filter(|count| (2..=1000).contains(count))
        .ok_or_else(|| expected("a count from 2 to 1000", count))?;
    let at = |share: f64| {
        if geometric && low * high > 0.0 {
            low * (high / low).powf(share)
        } else {
            low + share * (high - low)
        }
    };
    numbers(
        &(0..count)
            .map(|k| format!("{:.12e} ", at(f64::from(k) / f64::from(count - 1))))
            .collect::<String>(),
    )
}

pub(crate) fn evenly(text: &str) -> Result<List<f64>> {
    spread(text, false)
}

pub(crate) fn geometrically(text: &str) -> Result<List<f64>> {
    spread(text, true)
}

/// `alpha1=0.25` or `cfl=2..3`.
pub(crate) fn bound(text: &str) -> Result<(Coefficient, f64, f64)> {
    let (name, values) = text
        .split_once('=')
        .ok_or_else(|| expected("NAME=VALUE or NAME=LOW..HIGH", text))?;
    let (low, high) = if values.contains("..") || values.contains(':') {
        range(values)?
    } else {
        parse_number(values).map(|value| (value, value))?
    };
    Ok((name.parse()?, low, high))
}

/// `160x32`, or several.
pub(crate) fn sizes(text: &str) -> Result<List<[usize; 2]>> {
    let size = |part: &str| {
        part.split_once(['x', 'X', '\u{d7}'])
            .and_then(|(ni, nj)| Some([ni.trim().parse().ok()?, nj.trim().parse().ok()?]))
    };
    filled(
        text.split(',')
            .map(|part| size(part).ok_or_else(|| expected("a mesh size such as 160x32", part)))
            .collect::<Result<_>>()?,
    )
}

/// A number of levels; `None` stands for all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Levels(pub(crate) Option<usize>);

pub(crate) fn levels(text: &str) -> Result<Levels> {
    let count = || {
        text.trim()
            .parse()
            .map_err(|_| expected("a number of levels, or `all`", text))
    };
    Ok(Levels(
        (!text.eq_ignore_ascii_case("all"))
            .then(count)
            .transpose()?,
    ))
}

/// Overwrites a default with a flag's value, if it was given.
pub(crate) fn set<T>(setting: &mut T, flag: Option<T>) {
    if let Some(value) = flag {
        *setting = value;
    }
}
