//! Naming a scheme, and changing it.

use super::values::{List, numbers};
use rksmith::io::{SchemeFile, TableFile, parse_number};
use rksmith::scheme::{
    CflConvention, Implicit, Placement, ResidualSmoothing, SmoothingKind, catalogue,
};
use rksmith::{Error, Result, Scheme, Smoother};
use std::path::Path;

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Residual smoothing")]
pub(crate) struct SmoothingArgs {
    /// cers, cirs, uers or uirs as in Haelterman et al.; cirs-unscaled or uirs-unscaled as in flow solvers
    #[arg(long, value_name = "KIND")]
    residual_smoothing: Option<SmoothingKind>,
    /// stage, filter or operator [default: stage]
    #[arg(long)]
    placement: Option<Placement>,
    /// Its strength; `design` optimises it unless it is given
    #[arg(long, value_name = "X", value_parser = parse_number, allow_hyphen_values = true)]
    pub(crate) epsilon: Option<f64>,
}

impl SmoothingArgs {
    /// The kind and placement, which default to those of `own`.
    pub(crate) fn family(
        &self,
        own: Option<ResidualSmoothing>,
    ) -> Result<Option<(SmoothingKind, Placement)>> {
        match self.residual_smoothing.or(own.map(|own| own.kind)) {
            Some(kind) => Ok(Some((
                kind,
                self.placement
                    .or(own.map(|own| own.placement))
                    .unwrap_or(Placement::Stage),
            ))),
            None if self.placement.is_none() && self.epsilon.is_none() => Ok(None),
            None => Err(Error::Invalid(
                "--placement and --epsilon need --residual-smoothing KIND".into(),
            )),
        }
    }

    fn apply(&self, scheme: Scheme) -> Result<Scheme> {
        let own = scheme.residual_smoothing();
        let Some((kind, placement)) = self.family(own)? else {
            return Ok(scheme);
        };
        let epsilon = self
            .epsilon
            .or(own.map(|own| own.epsilon))
            .ok_or_else(|| Error::Invalid("--residual-smoothing needs --epsilon".into()))?;
        let smoothing = Some(ResidualSmoothing::new(kind, placement, epsilon)?);
        Ok(if smoothing == own {
            scheme
        } else {
            scheme.with_residual_smoothing(smoothing)
        })
    }
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Scheme")]
pub(crate) struct SchemeArgs {
    /// A name from `rksmith schemes`, or a scheme file
    #[arg(value_name = "SCHEME")]
    schemes: Vec<String>,
    /// The polynomial's coefficients, from gamma 1
    #[arg(long, value_name = "LIST", value_parser = numbers, conflicts_with_all = ["alpha", "beta"], allow_hyphen_values = true)]
    gamma: Option<List<f64>>,
    /// The low-storage coefficients, ending in 1
    #[arg(long, value_name = "LIST", value_parser = numbers, allow_hyphen_values = true)]
    alpha: Option<List<f64>>,
    /// The weights of fresh dissipation, starting with 1
    #[arg(long, value_name = "LIST", value_parser = numbers)]
    beta: Option<List<f64>>,
    /// The CFL number or time step; it rescales any scheme
    #[arg(long, value_name = "X", value_parser = parse_number, allow_hyphen_values = true)]
    pub(crate) cfl: Option<f64>,
    /// Another scheme for post-smoothing
    #[arg(long, value_name = "SCHEME")]
    post_scheme: Option<String>,
    /// Another scheme for coarse levels
    #[arg(long, value_name = "SCHEME")]
    coarse_scheme: Option<String>,
    /// The CFL number of coarse levels
    #[arg(long, value_name = "X", value_parser = parse_number)]
    coarse_cfl: Option<f64>,
    #[command(flatten)]
    smoothing: SmoothingArgs,
    #[command(flatten)]
    implicit: super::ImplicitArgs,
}

/// What a name on the command line stands for.
pub(crate) enum Choice {
    Smoother(Smoother),
    Table(Box<TableFile>),
}

pub(crate) struct Named {
    pub(crate) name: String,
    pub(crate) choice: Choice,
    /// The flags of the problem that a scheme file was designed for.
    pub(crate) problem: toml::Table,
    pub(crate) notes: Vec<String>,
}

impl Named {
    /// `None` for a table.
    pub(crate) fn smoother(&self) -> Option<&Smoother> {
        if let Choice::Smoother(smoother) = &self.choice {
            Some(smoother)
        } else {
            None
        }
    }

    pub(crate) fn scheme(&self) -> Result<&Scheme> {
        self.smoother().and_then(Smoother::scheme).ok_or_else(|| {
            Error::Invalid(format!(
                "`{}` is not a single multistage scheme, which is needed here",
                self.name
            ))
        })
    }
}

/// A smoother that is not a multistage scheme, if that is what the word names.
fn classical(word: &str, cfl: Option<f64>) -> Result<Option<Smoother>> {
    let lower = word.to_lowercase().replace('_', "-");
    let (name, parameter) = lower
        .split_once(':')
        .map_or((lower.as_str(), None), |(name, parameter)| {
            (name, Some(parameter))
        });
    let steps = || {
        parameter
            .and_then(|steps| steps.parse().ok())
            .ok_or_else(|| {
                Error::Invalid(format!("`{word}` needs a number of steps, as in {name}:2"))
            })
    };
    Ok(Some(match (name, parameter) {
        ("gmres", _) => Smoother::Gmres(steps()?),
        ("implicit-euler", _) => Smoother::ImplicitEuler {
            steps: steps()?,
            cfl: cfl.unwrap_or(1000.0),
        },
        ("jacobi", _) => Smoother::Jacobi(parameter.map_or(Ok(0.8), parse_number)?),
        ("sgs", None) => Smoother::SymmetricGaussSeidel,
        ("gs" | "gauss-seidel", None) => Smoother::GaussSeidel,
        ("line" | "line-x", None) | ("line", Some("x")) => Smoother::LineX,
        ("line-y", None) | ("line", Some("y")) => Smoother::LineY,
        _ => return Ok(None),
    }))
}

/// A catalogue name goes before a file of the same name. A JSON object is how Python passes a scheme.
pub(crate) fn find(word: &str, cfl: Option<f64>) -> Result<Named> {
    let named = |name: &str, choice: Choice, problem| Named {
        name: name.into(),
        choice,
        problem,
        notes: Vec::new(),
    };
    let plain = |name: &str, smoother: Smoother| {
        named(name, Choice::Smoother(smoother), toml::Table::new())
    };
    let path = Path::new(word);
    let stem = path
        .file_stem()
        .map_or(word.into(), |stem| stem.to_string_lossy());
    if let Some(smoother) = classical(word, cfl)? {
        return Ok(plain(word, smoother));
    }
    match catalogue::find(word) {
        Ok(entry) => Ok(plain(&entry.name, entry.scheme.clone().into())),
        Err(_) if word.starts_with('{') && !path.exists() => {
            let scheme: Scheme = serde_json::from_str(word).map_err(|error| {
                Error::Invalid(
                    error
                        .to_string()
                        .split(" at line")
                        .next()
                        .unwrap_or_default()
                        .into(),
                )
            })?;
            Ok(plain(
                &format!("{}-stage scheme", scheme.stages()),
                scheme.into(),
            ))
        }
        Err(unknown) if !path.exists() && !word.contains(['/', '\\', '.']) => Err(unknown),
        Err(_) if TableFile::is_table(path) => TableFile::read(path)
            .map(|file| named(&stem, Choice::Table(Box::new(file)), toml::Table::new())),
        Err(_) => SchemeFile::read(path)
            .map(|file| named(&stem, Choice::Smoother(file.scheme.into()), file.problem)),
    }
}

impl SchemeArgs {
    /// The scheme that the flags spell out. Its CFL number is meant in the problem's convention.
    fn spelled_out(&self) -> Result<Option<Scheme>> {
        let usual = self.implicit.implicit.map(|_| Implicit::USUAL_CFL);
        let cfl = || {
            self.cfl
                .or(usual)
                .ok_or_else(|| Error::Invalid("--alpha needs --cfl".into()))
        };
        match (&self.gamma, &self.alpha, &self.beta) {
            (Some(gamma), ..) => Scheme::from_gamma(&gamma.0).map(Some),
            (_, Some(alpha), Some(beta)) => Scheme::additive(&alpha.0, &beta.0, cfl()?).map(Some),
            (_, Some(alpha), None) => Scheme::from_alpha(&alpha.0, cfl()?).map(Some),
            (_, None, Some(_)) => Err(Error::Invalid("--beta needs --alpha".into())),
            (None, None, None) => Ok(None),
        }
    }

    /// Applies the flags that change a scheme. With no `convention`, the scheme keeps its own.
    pub(crate) fn adjust(
        &self,
        scheme: &Scheme,
        convention: Option<CflConvention>,
    ) -> Result<Scheme> {
        let convention = convention.unwrap_or(scheme.convention());
        let other = |word: &String| find(word, None)?.scheme()?.in_convention(convention);
        let mut scheme = scheme.in_convention(convention)?;
        let turns_implicit = self.implicit.implicit.is_some() && scheme.implicit().is_none();
        let cfl = self.cfl.unwrap_or(if turns_implicit {
            Implicit::USUAL_CFL
        } else {
            scheme.cfl()
        });
        scheme = self
            .implicit
            .apply(self.smoothing.apply(scheme.with_cfl(cfl)?)?)?;
        scheme = self
            .post_scheme
            .as_ref()
            .map(other)
            .transpose()?
            .iter()
            .fold(scheme, Scheme::with_post);
        scheme = self
            .coarse_scheme
            .as_ref()
            .map(other)
            .transpose()?
            .iter()
            .fold(scheme, Scheme::with_coarse);
        let coarse = self
            .coarse_cfl
            .map(|cfl| scheme.coarse().unwrap_or(&scheme).with_cfl(cfl))
            .transpose()?;
        Ok(coarse.iter().fold(scheme, Scheme::with_coarse))
    }

    /// Everything that was named, adjusted. There is at least one.
    pub(crate) fn all(&self, convention: Option<CflConvention>) -> Result<Vec<Named>> {
        self.all_or(None, convention)
    }

    /// The same, with the name of a scheme to take if there is none.
    pub(crate) fn all_or(
        &self,
        default: Option<&str>,
        convention: Option<CflConvention>,
    ) -> Result<Vec<Named>> {
        let mut all: Vec<Named> = self
            .schemes
            .iter()
            .map(|word| find(word, self.cfl))
            .collect::<Result<_>>()?;
        all.extend(self.spelled_out()?.map(|scheme| {
            let choice = Choice::Smoother(
                scheme
                    .with_convention(convention.unwrap_or(CflConvention::Standard))
                    .into(),
            );
            Named {
                name: "custom".into(),
                choice,
                problem: toml::Table::new(),
                notes: Vec::new(),
            }
        }));
        if let Some(name) = default.filter(|_| all.is_empty()) {
            all.push(find(name, None)?);
        }
        let any = |test: fn(&Smoother) -> bool| {
            all.iter().any(|named| {
                if let Choice::Smoother(smoother) = &named.choice {
                    test(smoother)
                } else {
                    true
                }
            })
        };
        let reshaped = self.post_scheme.is_some()
            || self.coarse_scheme.is_some()
            || self.coarse_cfl.is_some()
            || self.smoothing.epsilon.is_some()
            || self.implicit.is_given();
        let has_cfl = any(|smoother| {
            matches!(
                smoother,
                Smoother::Multistage(_) | Smoother::ImplicitEuler { .. }
            )
        });
        if !all.is_empty()
            && (reshaped && !any(|smoother| smoother.scheme().is_some())
                || self.cfl.is_some() && !has_cfl)
        {
            return Err(Error::Invalid(
                "--cfl, residual smoothing, --implicit and the flags for post- and coarse-level schemes need a multistage scheme"
                    .into(),
            ));
        }
        for named in &mut all {
            let Choice::Smoother(Smoother::Multistage(scheme)) = &mut named.choice else {
                continue;
            };
            let adjusted = self.adjust(scheme, convention)?;
            if adjusted.convention() != scheme.convention() && self.cfl.is_none() {
                named.notes.push(format!(
                    "the CFL number {} of {} is {} in the {} convention used here",
                    scheme.cfl(),
                    named.name,
                    adjusted.cfl(),
                    adjusted.convention()
                ));
            }
            **scheme = adjusted;
        }
        if all.is_empty() {
            Err(Error::Invalid(
                "name a scheme, or give --gamma or --alpha; `rksmith schemes` lists the catalogue"
                    .into(),
            ))
        } else {
            Ok(all)
        }
    }

    pub(crate) fn one(&self, convention: Option<CflConvention>) -> Result<Named> {
        let mut all = self.all(convention)?;
        if all.len() == 1 {
            Ok(all.remove(0))
        } else {
            Err(Error::Invalid(format!(
                "this command takes one scheme, not {}",
                all.len()
            )))
        }
    }
}
