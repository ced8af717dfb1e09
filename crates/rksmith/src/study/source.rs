//! From a name, a file or a value to the smoother or table that it stands for.

use super::request::{Call, Value, read};
use crate::error::invalid;
use crate::io::{SchemeFile, TableFile, parse_number};
use crate::scheme::{CflConvention, Chebyshev, USUAL_LOW, catalogue};
use crate::{Result, Scheme, Smoother};
use std::path::Path;

/// The CFL number of `implicit-euler` unless one is given.
const IMPLICIT_EULER_CFL: f64 = 1000.0;
/// Jacobi's damping unless one is given: the best for the 2D Laplacian.
const JACOBI_DAMPING: f64 = 0.8;

/// A scheme, or where to find one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SchemeSource {
    /// A name in the catalogue; or gmres:K, implicit-euler:K, sgs, gs, jacobi\[:W\], line-x, line-y, red-black\[:W\],
    /// chebyshev:K\[:LOW\], chebyshev4:K or chebyshev4-opt:K; or else the path of a scheme or table file.
    Name(String),
    /// The scheme itself.
    Scheme(Box<Scheme>),
}

impl From<&str> for SchemeSource {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl From<Scheme> for SchemeSource {
    fn from(scheme: Scheme) -> Self {
        Self::Scheme(Box::new(scheme))
    }
}

/// As text in either case, which is what a flag takes: the name, or the scheme's JSON.
impl serde::Serialize for SchemeSource {
    fn serialize<S: serde::Serializer>(
        &self,
        serializer: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        match self {
            Self::Name(name) => serializer.serialize_str(name),
            Self::Scheme(scheme) => serializer.collect_str(&serde_json::json!(scheme)),
        }
    }
}

/// Reads a name, or a scheme as JSON.
pub(super) fn source(value: &Value) -> Result<SchemeSource> {
    let text = read::text(value)?;
    if !text.starts_with('{') || Path::new(&text).exists() {
        return Ok(SchemeSource::Name(text));
    }
    match serde_json::from_str::<Scheme>(&text) {
        Ok(scheme) => Ok(scheme.into()),
        Err(error) => {
            let message = error.to_string();
            let cause = message.split(" at line").next().unwrap_or_default();
            Err(invalid!("{cause}"))
        }
    }
}

/// What a source stands for.
pub(super) enum Choice {
    Smoother(Smoother),
    Table(Box<TableFile>),
    /// It becomes a scheme once the problem's largest eigenvalue is known.
    Chebyshev(Chebyshev),
}

pub(super) struct Named {
    pub(super) name: String,
    pub(super) choice: Choice,
    /// The settings of the problem that a file was designed for.
    pub(super) problem: toml::Table,
}

impl Named {
    /// Notes that the scheme's strategy is not used, if it has one.
    pub(super) fn note_lost_strategy(&self, call: &Call<'_>) {
        let name = &self.name;
        call.note(self.scheme().ok().and_then(Scheme::strategy).map(|_| {
            format!(
                "{name} was tuned with a strategy for rksmith's flow solver, which is not used here. Without it the \
                 coefficients may be unstable; a design such as rk-implicit-line needs none"
            )
        }));
    }

    pub(super) fn new(name: &str, smoother: impl Into<Smoother>) -> Self {
        Self {
            name: name.into(),
            choice: Choice::Smoother(smoother.into()),
            problem: toml::Table::new(),
        }
    }

    /// `None` for a table, and for a Chebyshev smoother that has no problem yet.
    pub(super) fn smoother(&self) -> Option<&Smoother> {
        match &self.choice {
            Choice::Smoother(smoother) => Some(smoother),
            _ => None,
        }
    }

    pub(super) fn scheme(&self) -> Result<&Scheme> {
        let name = &self.name;
        crate::error::require!(
            !matches!(self.choice, Choice::Chebyshev(_)),
            "`{name}` is scaled to a problem, so it is only for the main scheme of analyze, solve, compare and export; export it as JSON to use it here"
        );
        self.smoother().and_then(Smoother::scheme).ok_or_else(|| {
            invalid!("`{name}` is not a single multistage scheme, which is needed here")
        })
    }
}

/// A smoother that is not a multistage scheme, if that is what the word names.
fn classical(word: &str, cfl: Option<f64>) -> Result<Option<Smoother>> {
    let lower = word.to_lowercase().replace('_', "-");
    let (name, parameter) = match lower.split_once(':') {
        Some((name, parameter)) => (name, Some(parameter)),
        None => (lower.as_str(), None),
    };
    let steps = || {
        parameter
            .and_then(|steps| steps.parse().ok())
            .ok_or_else(|| invalid!("`{word}` needs a number of steps, as in {name}:2"))
    };
    Ok(Some(match (name, parameter) {
        ("gmres", _) => Smoother::Gmres(steps()?),
        ("implicit-euler", _) => Smoother::ImplicitEuler {
            steps: steps()?,
            cfl: cfl.unwrap_or(IMPLICIT_EULER_CFL),
        },
        ("jacobi", _) => Smoother::Jacobi(parameter.map_or(Ok(JACOBI_DAMPING), parse_number)?),
        ("red-black", _) => Smoother::RedBlack(parameter.map_or(Ok(1.0), parse_number)?),
        ("sgs", None) => Smoother::SymmetricGaussSeidel,
        ("gs" | "gauss-seidel", None) => Smoother::GaussSeidel,
        ("line" | "line-x", None) | ("line", Some("x")) => Smoother::LineX,
        ("line-y", None) | ("line", Some("y")) => Smoother::LineY,
        _ => return Ok(None),
    }))
}

/// A Chebyshev smoother, if that is what the word names.
fn chebyshev(word: &str) -> Result<Option<Chebyshev>> {
    let lower = word.to_lowercase().replace('_', "-");
    let parts: Vec<&str> = lower.split(':').collect();
    let kind = parts[0];
    if !["chebyshev", "chebyshev4", "chebyshev4-opt"].contains(&kind) {
        return Ok(None);
    }
    let degree = parts.get(1).and_then(|degree| degree.trim().parse().ok());
    let degree = degree.ok_or_else(|| invalid!("`{word}` needs a whole degree, as in {kind}:3"))?;
    let ends: Vec<f64> = parts[2..]
        .iter()
        .copied()
        .map(parse_number)
        .collect::<Result<_>>()?;
    let smoother = match (kind, &ends[..]) {
        ("chebyshev", []) => Chebyshev::first(degree, [USUAL_LOW, 1.0]),
        ("chebyshev", &[low]) => Chebyshev::first(degree, [low, 1.0]),
        ("chebyshev", &[low, high]) => Chebyshev::first(degree, [low, high]),
        ("chebyshev4", []) => Chebyshev::fourth(degree),
        ("chebyshev4-opt", []) => Chebyshev::optimal_fourth(degree),
        _ => {
            return Err(invalid!(
                "`{word}` has too many numbers; only the first kind has an interval, as in chebyshev:3:0.1:1.1"
            ));
        }
    };
    smoother.validate().map(|()| Some(smoother))
}

fn from_file(path: &Path) -> Result<Named> {
    let name = path
        .file_stem()
        .unwrap_or(path.as_os_str())
        .to_string_lossy();
    if TableFile::is_table(path) {
        let file = TableFile::read(path)?;
        return Ok(Named {
            name: name.into(),
            problem: file.problem.clone(),
            choice: Choice::Table(Box::new(file)),
        });
    }
    let file = SchemeFile::read(path)?;
    Ok(Named {
        problem: file.problem,
        ..Named::new(&name, file.scheme)
    })
}

impl SchemeSource {
    /// A name in the catalogue goes before a file of the same name. `cfl` is for implicit Euler.
    pub(super) fn find(&self, cfl: Option<f64>) -> Result<Named> {
        let word = match self {
            Self::Name(word) => word,
            Self::Scheme(scheme) => {
                let name = format!("{}-stage scheme", scheme.stages());
                return Ok(Named::new(&name, Scheme::clone(scheme)));
            }
        };
        if let Some(smoother) = classical(word, cfl)? {
            return Ok(Named::new(word, smoother));
        }
        if let Some(smoother) = chebyshev(word)? {
            return Ok(Named {
                name: word.clone(),
                choice: Choice::Chebyshev(smoother),
                problem: toml::Table::new(),
            });
        }
        let path = Path::new(word);
        match catalogue::find(word) {
            Ok(entry) => Ok(Named::new(&entry.name, entry.scheme.clone())),
            Err(unknown) if !path.exists() && !word.contains(['/', '\\', '.']) => Err(unknown),
            Err(_) => from_file(path),
        }
    }

    /// The multistage scheme, with its CFL number in a convention.
    pub(super) fn scheme(&self, convention: CflConvention) -> Result<Scheme> {
        self.find(None)?.scheme()?.in_convention(convention)
    }
}
