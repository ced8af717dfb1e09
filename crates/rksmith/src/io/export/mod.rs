//! Writing a scheme as another solver or language takes it.

mod solvers;
mod source;
mod tableau;

use super::Read;
use crate::error::{invalid, named_enum};
use crate::numeric::largest;
use crate::scheme::{CflConvention, Form, Placement};
use crate::{Result, Scheme};

named_enum! {
    /// What a scheme can be written for.
    Target, "target" {
        /// Lines of an SU2 configuration file.
        Su2 = "su2",
        /// A case of ADflow's `inputParamRoutines.F90`.
        Adflow = "adflow",
        /// C that registers the scheme with PETSc's SNESMS.
        Petsc = "petsc",
        /// The `gamma_<s>.txt` of Trixi.jl's `PairedExplicitRK2`.
        Trixi = "trixi",
        /// Python that builds a NodePy method.
        Nodepy = "nodepy",
        /// The Butcher tableau as text.
        Butcher = "butcher",
        /// A C99 step function.
        C = "c",
        /// A Fortran 2003 module.
        Fortran = "fortran",
        /// A Python step function.
        Python = "python",
        /// A LaTeX table.
        Latex = "latex",
        /// The `scheme` object of the JSON output.
        Json = "json",
    }
}

/// The shortest decimal that reads back exactly, always with a point or an exponent.
fn exact(value: f64) -> String {
    format!("{value:?}")
}

fn listed(values: &[f64], show: impl Fn(f64) -> String) -> String {
    values.iter().map(|&value| show(value)).collect::<Vec<_>>().join(", ")
}

/// A name that is an identifier in every target language, and harmless in a comment.
fn identifier(name: &str) -> String {
    let words: Vec<&str> = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let joined: String = words.join("_").to_ascii_lowercase().chars().take(36).collect();
    if joined.starts_with(|c: char| c.is_ascii_alphabetic()) { joined } else { format!("scheme{joined}") }
}

/// A single smoother with its alphas.
struct Smoother<'a> {
    name: String,
    scheme: &'a Scheme,
    alpha: &'a [f64],
}

/// The scheme's smoothers, each under a name of its own.
fn smoothers<'a>(scheme: &'a Scheme, name: &str) -> Result<Vec<Smoother<'a>>> {
    let coarse_post = scheme.coarse().and_then(Scheme::post);
    let parts =
        [("", Some(scheme)), ("_post", scheme.post()), ("_coarse", scheme.coarse()), ("_coarse_post", coarse_post)];
    let smoother = |(suffix, scheme): (&str, &'a Scheme)| {
        let alpha = scheme
            .alpha()
            .ok_or_else(|| invalid!("a zero gamma leaves this scheme without alphas; export it to json"))?;
        Ok(Smoother { name: format!("{name}{suffix}"), scheme, alpha })
    };
    parts.into_iter().filter_map(|(suffix, part)| Some((suffix, part?))).map(smoother).collect()
}

/// Refuses what a target cannot run. `problem` holds the flags for the command that would fit.
fn require_runnable(scheme: &Scheme, target: Target, problem: &str) -> Result<()> {
    let is_source = matches!(target, Target::C | Target::Fortran | Target::Python | Target::Latex);
    let smoothing = scheme.residual_smoothing().filter(|smoothing| smoothing.epsilon != 0.0);
    let lacks = match () {
        () if scheme.is_additive() && !is_source && target != Target::Adflow => {
            "has no betas, and dropping them would change the scheme"
        }
        () if smoothing.is_some() && !is_source => {
            "cannot smooth residuals with a given epsilon, and without that the scheme is another"
        }
        () if smoothing.is_some_and(|smoothing| smoothing.placement != Placement::Stage) && target != Target::Latex => {
            "gets only the step, and this scheme's residual smoothing lies outside it"
        }
        () if target == Target::Trixi && (scheme.order() < 2 || scheme.stages() < 3) => {
            "needs a second-order scheme of 3 stages or more"
        }
        () if (scheme.post().is_some() || scheme.coarse().is_some()) && !is_source => {
            "takes one smoother, and this scheme has several (`--part` exports one of them)"
        }
        () => return Ok(()),
    };
    let problem = match target {
        Target::Su2 => "--model su2",
        _ if !problem.is_empty() => problem,
        Target::Trixi => "--spectrum FILE",
        _ => "--model jst",
    };
    let (stages, order) = if target == Target::Trixi {
        (scheme.stages().max(3), " --objective cfl --order 2")
    } else {
        (scheme.stages(), "")
    };
    let fresh = scheme.beta().filter(|_| target == Target::Adflow || is_source).unwrap_or_default().iter().zip(1..);
    let fresh: Vec<String> = fresh.filter(|(beta, _)| **beta != 0.0).map(|(_, stage)| format!("{stage}")).collect();
    let betas = if fresh.is_empty() { String::new() } else { format!(" --dissipation-stages {}", fresh.join(",")) };
    Err(invalid!(
        "{target} {lacks}. A scheme that fits comes from: rksmith design {problem} --stages {stages}{order}{betas}"
    ))
}

/// A warning if the coefficients, unlike the roots, cannot hold the scheme: P is then a sum of huge terms.
fn rounding_warning(scheme: &Scheme) -> Option<String> {
    let reach = largest(scheme.roots().filter(|_| scheme.form() == Form::Roots)?.iter().map(|root| root.norm()));
    let error =
        f64::EPSILON * scheme.alpha()?.iter().fold(0.0, |sum, alpha| (sum + 1.0) * alpha.abs() * scheme.cfl() * reach);
    (error > 1e-8).then(|| {
        format!(
            "at {} stages this form cannot hold the scheme: round-off can change |P| by {error:.0e}. Apply the \
            roots instead, from `--to json`",
            scheme.stages()
        )
    })
}

/// The text for a target, at full precision and in its CFL convention, with warnings.
///
/// `name` is turned into an identifier. `problem` holds the flags of the problem that the scheme is for, or nothing; a
/// refusal quotes them in the `design` command that would fit.
pub fn export(scheme: &Scheme, target: Target, name: &str, problem: &str) -> Result<Read<String>> {
    if target == Target::Json {
        let text = serde_json::to_string_pretty(&serde_json::json!({ "format": super::FORMAT, "scheme": scheme }));
        return Ok(Read { value: text.map_err(|error| invalid!("{error}"))? + "\n", notes: Vec::new() });
    }
    require_runnable(scheme, target, problem)?;
    let scheme =
        scheme.in_convention(if target == Target::Su2 { CflConvention::Su2 } else { CflConvention::Standard })?;
    let parts = smoothers(&scheme, &identifier(name))?;
    let value = match target {
        Target::Su2 => solvers::su2(&parts[0]),
        Target::Adflow => solvers::adflow(&parts[0]),
        Target::Petsc => solvers::petsc(&parts[0]),
        Target::Trixi => solvers::trixi(&parts[0]),
        Target::Nodepy => tableau::nodepy(&parts[0]),
        Target::Butcher => tableau::butcher(&parts[0]),
        Target::Latex => parts.iter().map(tableau::latex).collect(),
        Target::C => source::c(&parts),
        Target::Fortran => source::fortran(&parts),
        Target::Python | Target::Json => source::python(&parts),
    };
    let mut notes: Vec<String> = parts.iter().filter_map(|part| rounding_warning(part.scheme)).collect();
    if target == Target::Trixi {
        notes.push(format!(
            "save this as gamma_{}.txt; the largest stable step is {}",
            scheme.stages(),
            exact(scheme.cfl())
        ));
    }
    Ok(Read { value, notes })
}
