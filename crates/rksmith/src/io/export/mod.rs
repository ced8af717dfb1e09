//! Writing a scheme as another solver or language takes it. Start at [`export`].
//!
//! | File | Writes |
//! |---|---|
//! | `solvers` | The input of flow solvers and of PETSc's time steppers |
//! | `tableau` | Butcher tableaux and LaTeX tables |
//! | `source` | Step functions in C, Fortran and Python |
//! | `smoothers` | Polynomial smoothers for algebraic multigrid, with `nearest` for libraries that only have Chebyshev's |
//! | `levels` | The polynomials and weights of a design on a hierarchy |
//!
//! # Adding an export
//!
//! 1. Add a variant, with the name that users type, to [`Target`].
//! 2. Write a function from a [`Smoother`] to the text, in the file that fits. Print numbers with [`exact`].
//! 3. Call it from [`render`], whose `match` does not compile until you do.
//! 4. Say what the target can run. By default that is one explicit smoother without betas or residual smoothing, in the
//!    standard CFL convention. The methods of [`Target`] change that, and [`obstacle`] holds any rule of its own.
//! 5. Put any advice for the user in [`notes`], and add the target to the manual and the tests.
//! 6. Name it in the help of `to` in `study/export.rs` and in the docstring of Python's `export`, and run
//!    `python/tools/generate.py`. If its format holds no name, say so there too.
//!
//! A target for algebraic multigrid is also named in [`Target::is_algebraic`], and gets a template in `smoothers` in place
//! of step 2.

mod levels;
mod nearest;
mod smoothers;
mod solvers;
mod source;
mod tableau;

use super::Read;
use crate::error::{invalid, named_enum, require};
use crate::numeric::C64;
use crate::scheme::{
    CflConvention, Diagonal, Factor, MAX_ROOTS, Multilevel, Placement, SmoothingKind, factors,
};
use crate::{Result, Scheme};
use levels::Levels;

named_enum! {
    /// What a scheme can be written for.
    Target, "target" {
        /// Lines of an SU2 configuration file.
        Su2 = "su2",
        /// A case of ADflow's `inputParamRoutines.F90`.
        Adflow = "adflow",
        /// C that registers the scheme with PETSc's SNESMS.
        Petsc = "petsc",
        /// C that registers the scheme with PETSc's time stepper TSRK.
        PetscTs = "petsc-ts",
        /// Lines of the input file of the solvers in Blazek's textbook.
        Blazek = "blazek",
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
        /// A Python module that smooths on the levels of a PyAMG solver.
        Pyamg = "pyamg",
        /// C that smooths in PETSc's multigrid, with the nearest Chebyshev options.
        PetscKsp = "petsc-ksp",
        /// C that sets the nearest Chebyshev smoother of hypre's BoomerAMG.
        Hypre = "hypre",
    }
}

/// The shortest decimal that reads back exactly, always with a point or an exponent.
fn exact(value: f64) -> String {
    format!("{value:?}")
}

/// Values separated by commas.
fn listed(values: &[f64], show: impl Fn(f64) -> String) -> String {
    values
        .iter()
        .map(|&value| show(value))
        .collect::<Vec<_>>()
        .join(", ")
}

/// The most characters of a name that go into an identifier, before any prefix or suffix.
const MAX_NAME_LENGTH: usize = 36;

/// A name that is an identifier in every target language, and harmless in a comment.
fn identifier(name: &str) -> String {
    let words: Vec<&str> = name
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    let joined: String = words
        .join("_")
        .to_ascii_lowercase()
        .chars()
        .take(MAX_NAME_LENGTH)
        .collect();
    if joined.starts_with(|c: char| c.is_ascii_alphabetic()) {
        joined
    } else {
        format!("scheme{joined}")
    }
}

/// Above this error in |P|, a target that can step through the roots does so, and any other gets a warning.
const NOTICEABLE_ROUND_OFF: f64 = 1e-8;

/// A single smoother, under a name of its own.
struct Smoother<'a> {
    name: String,
    scheme: &'a Scheme,
    /// Empty if the smoother is written by its roots.
    alpha: &'a [f64],
    /// Its real factors at unit CFL number, if the alphas cannot hold it and the target can take these.
    factors: Option<Vec<Factor>>,
}

impl Target {
    /// Whether the target is text of our own making, which can hold any scheme.
    fn is_source(self) -> bool {
        matches!(self, Self::C | Self::Fortran | Self::Python | Self::Latex)
    }

    /// Whether the target smooths a symmetric matrix, and so needs the largest eigenvalue that a scheme was made for.
    pub(crate) fn is_algebraic(self) -> bool {
        matches!(self, Self::Pyamg | Self::PetscKsp | Self::Hypre)
    }

    /// Whether the target can run an additive scheme.
    fn takes_betas(self) -> bool {
        self.is_source() || matches!(self, Self::Adflow | Self::Blazek)
    }

    /// The convention in which the target reads a CFL number.
    fn cfl_convention(self) -> CflConvention {
        match self {
            Self::Su2 => CflConvention::Su2,
            _ => CflConvention::Standard,
        }
    }

    /// The most stages that the solver's arrays hold.
    fn max_stages(self) -> usize {
        match self {
            Self::Adflow => 6,
            Self::Blazek => 5,
            _ => MAX_ROOTS,
        }
    }
}

impl<'a> Smoother<'a> {
    fn new(name: String, scheme: &'a Scheme, target: Target) -> Result<Self> {
        let needs_roots = target.is_source() && scheme.alpha_round_off() > NOTICEABLE_ROUND_OFF;
        if let Some(roots) = scheme.roots().filter(|_| needs_roots) {
            let unit: Vec<C64> = roots.iter().map(|root| root * scheme.cfl()).collect();
            return Ok(Self {
                name,
                scheme,
                alpha: &[],
                factors: Some(factors(&unit).collect()),
            });
        }
        let alpha = scheme.usable_alpha(&target.to_string()).map_err(|error| {
            invalid!(
                "{error}. The targets c, fortran and python step through its roots, and json lists them"
            )
        })?;
        Ok(Self {
            name,
            scheme,
            alpha,
            factors: None,
        })
    }

    /// What is to be said about the form in which the smoother is written.
    fn form_note(&self) -> Option<String> {
        let stages = self.scheme.stages();
        let error = self.scheme.alpha_round_off();
        if self.factors.is_some() {
            Some(format!(
                "alphas cannot hold this scheme of {stages} stages, so it is written by its roots"
            ))
        } else {
            (error > NOTICEABLE_ROUND_OFF).then(|| {
                format!("at {stages} stages, round-off in this form can change |P| by {error:.0e}")
            })
        }
    }

    /// A beta for every stage.
    fn all_betas(&self) -> Vec<f64> {
        self.scheme
            .beta()
            .map_or(vec![1.0; self.alpha.len()], <[f64]>::to_vec)
    }

    /// A comment line on the order, if it is lower on nonlinear problems.
    fn order_comment(&self, start: &str) -> String {
        self.scheme
            .order_caveat()
            .map(|caveat| format!("{start} Note: {caveat}.\n"))
            .unwrap_or_default()
    }
}

/// The pre-smoother, and then any post- and coarse-level smoothers, each with a suffix to its name.
fn smoothers<'a>(scheme: &'a Scheme, name: &str, target: Target) -> Result<Vec<Smoother<'a>>> {
    let coarse_post = scheme.coarse().and_then(Scheme::post);
    let parts = [
        ("", Some(scheme)),
        ("_post", scheme.post()),
        ("_coarse", scheme.coarse()),
        ("_coarse_post", coarse_post),
    ];
    let smoother = |(suffix, part): (&str, Option<&'a Scheme>)| {
        Some(Smoother::new(format!("{name}{suffix}"), part?, target))
    };
    parts.into_iter().filter_map(smoother).collect()
}

/// Why a target cannot run a scheme, if it cannot.
fn obstacle(scheme: &Scheme, target: Target) -> Option<String> {
    let smoothing_of = |part: &Scheme| {
        part.residual_smoothing()
            .filter(|smoothing| smoothing.epsilon != 0.0)
    };
    let smoothing = smoothing_of(scheme);
    let smooths_outside_stages = [scheme, scheme.on_level(1)]
        .into_iter()
        .flat_map(|level| [Some(level), level.post()])
        .filter_map(|part| smoothing_of(part?))
        .any(|smoothing| smoothing.placement != Placement::Stage);

    let lacks = if scheme.has_implicit_part() && !target.is_source() {
        "has no implicit solve in its stages; the targets c, fortran and python take one as a callback"
    } else if scheme.is_additive() && !target.takes_betas() {
        "has no betas, and dropping them would change the scheme"
    } else if target == Target::Blazek
        && smoothing.is_some_and(|s| !s.kind.is_implicit() || !s.kind.is_central())
    {
        "smooths residuals only centrally and implicitly"
    } else if smoothing.is_some() && !target.is_source() && target != Target::Blazek {
        "cannot smooth residuals with a given epsilon, and without that the scheme is another"
    } else if smooths_outside_stages && target != Target::Latex {
        "gets only the step, and this scheme's residual smoothing lies outside it"
    } else if target == Target::Blazek && smoothing.is_some_and(|s| s.kind == SmoothingKind::Cirs) {
        "smooths as cirs-unscaled does, and cirs rescales the residual too"
    } else if target == Target::Trixi && (scheme.order() < 2 || scheme.stages() < 3) {
        "needs a second-order scheme of 3 stages or more"
    } else if (scheme.post().is_some() || scheme.coarse().is_some()) && !target.is_source() {
        "takes one smoother, and this scheme has several (`--part` exports one of them)"
    } else if scheme.stages() > target.max_stages() {
        return Some(format!(
            "takes at most {} stages, not {}",
            target.max_stages(),
            scheme.stages()
        ));
    } else {
        return None;
    };
    Some(lacks.into())
}

/// The `design` command that gives a scheme like this one that the target can run. `problem` holds the problem's flags.
fn fitting_design_command(scheme: &Scheme, target: Target, problem: &str) -> String {
    let problem = match target {
        Target::Su2 => "--model su2",
        _ if !problem.is_empty() => problem,
        Target::Trixi => "--spectrum FILE",
        _ => "--model jst",
    };
    let (stages, order) = if target == Target::Trixi {
        (scheme.stages().max(3), " --objective cfl --order 2")
    } else {
        (scheme.stages().min(target.max_stages()), "")
    };
    let betas = scheme
        .beta()
        .filter(|_| target.takes_betas())
        .unwrap_or_default();
    let dissipation_stages: Vec<String> = (1..=stages)
        .zip(betas)
        .filter(|(_, beta)| **beta != 0.0)
        .map(|(stage, _)| stage.to_string())
        .collect();
    let betas = if dissipation_stages.is_empty() {
        String::new()
    } else {
        format!(" --dissipation-stages {}", dissipation_stages.join(","))
    };
    format!("rksmith design {problem} --stages {stages}{order}{betas}")
}

/// The text for a target, at full precision and in its CFL convention, with warnings.
///
/// `name` is turned into an identifier. `problem` holds the flags of the problem that the scheme is for, or nothing; a
/// refusal quotes them in the `design` command that would fit.
pub fn export(scheme: &Scheme, target: Target, name: &str, problem: &str) -> Result<Read<String>> {
    scheme.validate()?;
    if target == Target::Json {
        return json(scheme);
    }
    let name = &identifier(name);
    // Only the templates for hierarchies know the scaling l1-jacobi.
    let is_l1 = scheme
        .scaling()
        .is_some_and(|scaling| scaling.preconditioner == Diagonal::L1Jacobi);
    let is_library = matches!(target, Target::Pyamg | Target::PetscKsp);
    let plain = scheme
        .norm_made_for(0)
        .filter(|_| is_l1 && is_library)
        .map(Multilevel::plain);
    let Some(multilevel) = scheme.multilevel().or(plain.as_ref()) else {
        return without_levels(scheme, target, name, problem);
    };
    let levels = Levels {
        scheme,
        multilevel,
        name,
    };
    require!(
        scheme.is_polynomial() && scheme.on_level(1).is_polynomial(),
        "a design on a hierarchy is exported as polynomials: no betas, residual smoothing or implicit stages"
    );
    if is_library {
        return levels.for_library(target);
    }
    require!(
        target != Target::Hypre
            || scheme
                .scaling()
                .is_some_and(|scaling| scaling.largest_eigenvalue.is_some()),
        "hypre has only Chebyshev smoothers for symmetric operators, and this design is for an unsymmetric hierarchy"
    );
    // Trixi needs an order of accuracy, which no design on a hierarchy has.
    let problem = if target == Target::Trixi { "" } else { problem };
    let kept = if target.is_source() {
        scheme.clone()
    } else {
        scheme.alone()
    };
    let mut exported = without_levels(&kept, target, name, problem)?;
    match target {
        Target::C | Target::Fortran | Target::Python => {
            exported.value = levels.added_to(&exported.value, target)?
        }
        _ => exported.notes.extend(levels.loss(target)),
    }
    Ok(exported)
}

/// The text for a scheme's polynomials alone. `name` is an identifier.
fn without_levels(
    scheme: &Scheme,
    target: Target,
    name: &str,
    problem: &str,
) -> Result<Read<String>> {
    if let Some(lacks) = obstacle(scheme, target) {
        let command = fitting_design_command(scheme, target, problem);
        return Err(invalid!(
            "{target} {lacks}. A scheme that fits comes from: {command}"
        ));
    }
    let scheme = scheme.in_convention(target.cfl_convention())?;
    if target.is_algebraic() {
        return smoothers::export(&scheme, target, name);
    }
    let parts = smoothers(&scheme, name, target)?;
    Ok(Read {
        value: render(&parts, target),
        notes: notes(&scheme, &parts, target),
    })
}

/// The scheme as JSON, which holds any scheme unchanged.
fn json(scheme: &Scheme) -> Result<Read<String>> {
    let format = super::scheme_file::file_format_of(scheme);
    let object = serde_json::json!({ "format": format, "scheme": scheme });
    let text = serde_json::to_string_pretty(&object).map_err(|error| invalid!("{error}"))?;
    Ok(Read {
        value: text + "\n",
        notes: scheme.order_caveat().into_iter().collect(),
    })
}

/// The text for a target. One that takes a single smoother gets only one, since [`obstacle`] refuses more.
fn render(parts: &[Smoother<'_>], target: Target) -> String {
    match target {
        Target::Su2 => solvers::su2(&parts[0]),
        Target::Adflow => solvers::adflow(&parts[0]),
        Target::Petsc => solvers::petsc(&parts[0]),
        Target::PetscTs => solvers::petsc_ts(&parts[0]),
        Target::Blazek => solvers::blazek(&parts[0]),
        Target::Trixi => solvers::trixi(&parts[0]),
        Target::Nodepy => tableau::nodepy(&parts[0]),
        Target::Butcher => tableau::butcher(&parts[0]),
        Target::Latex => parts.iter().map(tableau::latex).collect(),
        Target::C => source::c(parts),
        Target::Fortran => source::fortran(parts),
        Target::Python => source::python(parts),
        Target::Json | Target::Pyamg | Target::PetscKsp | Target::Hypre => {
            unreachable!("`export` writes {target} from the whole scheme")
        }
    }
}

/// What the user should know before running the exported text.
fn notes(scheme: &Scheme, parts: &[Smoother<'_>], target: Target) -> Vec<String> {
    let mut notes: Vec<String> = parts
        .iter()
        .filter_map(Smoother::form_note)
        .chain(scheme.order_caveat())
        .collect();
    let diagonal = scheme
        .scaling()
        .map_or(Diagonal::None, |scaling| scaling.preconditioner);
    if diagonal != Diagonal::None {
        notes.push(format!(
            "this scheme is a polynomial in D^-1 A, so the residual that it gets must have the {diagonal} scaling"
        ));
    }
    if target == Target::Trixi {
        notes.push(format!(
            "save this as gamma_{}.txt; the scheme's step is {}, and `rksmith analyze` gives its largest stable one on your spectrum",
            scheme.stages(),
            exact(scheme.cfl())
        ));
    }
    notes
}
