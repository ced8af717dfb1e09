//! Writing a scheme as another solver or language takes it.

use super::answer::Answer;
use super::cycle::CycleSettings;
use super::problem::{Demand, ProblemSettings, Purpose, diagonal_of, preconditioner_of};
use super::request::read::{name, number, path, text};
use super::request::{Call, Context, Request, Setting, Settings, settings, spelled};
use super::scheme::SchemeSettings;
use super::source::{Choice, Named, SchemeSource};
use crate::error::named_enum;
use crate::fourier::largest_eigenvalue;
use crate::io::{self, Target, write_file};
use crate::problem::Preconditioner;
use crate::report::Figure;
use crate::scheme::{Diagonal, Scaling};
use crate::{Result, Scheme};
use std::path::{Path, PathBuf};

named_enum! {
    /// One smoother of a scheme that has several.
    Part, "part" {
        /// The pre-smoother of the finest level.
        Pre = "pre",
        /// Its post-smoother.
        Post = "post",
        /// The smoother of coarse levels.
        Coarse = "coarse",
    }
}

settings! {
    /// What [`export`] takes.
    ExportRequest, "" {
        /// su2, adflow, blazek, petsc, petsc-ts, petsc-ksp, pyamg, hypre, trixi, nodepy, butcher, c, fortran, python, latex or json.
        to: Option<Target> = name("TARGET"),
        /// Writes the text to a file; for trixi, a folder gets the file that Trixi looks for.
        output: Option<PathBuf> = path("FILE"),
        /// The name of what is generated. Default: the scheme's.
        name: Option<String> = text("NAME"),
        /// pre, post or coarse: exports one smoother of a scheme that has several.
        part: Option<Part> = name("PART"),
        /// The largest eigenvalue of the operator that the scheme is for. Default: the scheme's own; 1 for a Chebyshev smoother.
        largest_eigenvalue: Option<f64> = number("X") in EIGENVALUE,
        /// none, jacobi, l1-jacobi or block-jacobi: what that operator is divided by. Default: the scheme's own.
        preconditioner: Option<Preconditioner> = name("KIND"),
    }
    parts {
        /// The scheme.
        scheme: SchemeSettings,
    }
}

impl Request for ExportRequest {}

impl ExportRequest {
    /// Asks for a scheme as a target takes it.
    pub fn new(scheme: impl Into<SchemeSource>, to: Target) -> Self {
        Self {
            scheme: SchemeSettings::of(scheme),
            to: Some(to),
            ..Self::default()
        }
    }
}

/// The result of [`export`].
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct ExportResult {
    /// What was exported.
    pub scheme: Scheme,
    /// Its text.
    pub text: String,
    /// The file that the text was written to, if any.
    #[serde(skip)]
    pub file: Option<PathBuf>,
    notes: Vec<String>,
}

impl Answer for ExportResult {
    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn figures(&self) -> Result<Vec<Figure>> {
        Ok(Vec::new())
    }
}

/// One smoother of a scheme, which is the scheme's own if it has none for that part.
fn part_of(whole: &Scheme, part: Part, call: &Call<'_>) -> Scheme {
    let separate = match part {
        Part::Pre => whole.post().or(whole.coarse()).and(Some(whole)),
        Part::Post => whole.post(),
        Part::Coarse => whole.coarse(),
    };
    let reason = "the scheme has no separate smoother for that part";
    call.idle(separate.is_none(), &[Setting::part], reason);
    let scheme = separate.unwrap_or(whole).alone();
    scheme
        .with_convention(whole.convention())
        .with_scaling(whole.scaling())
}

/// The largest eigenvalue of the model or stencil that a file was designed for, if that is symmetric.
fn largest_in_file(named: &Named) -> Option<f64> {
    let context = Context::default();
    let mut problem = ProblemSettings::default();
    Settings::adopt(&mut problem, named.problem.clone(), Path::new(""), &context).ok()?;
    if problem.model.is_none() && problem.stencil.is_none() {
        return None;
    }
    let call = Call::new(&problem, &context).ok()?;
    let setup = problem
        .setup(
            &CycleSettings::default(),
            Purpose::Analysis,
            Demand::Eigenvalues,
            &call,
        )
        .ok()?;
    largest_eigenvalue(&setup.problems[0]).ok()?
}

/// The scheme, with what is known or given of its operator.
fn with_scaling(
    named: &Named,
    request: &ExportRequest,
    target: Target,
    call: &Call<'_>,
) -> Result<Scheme> {
    let mut largest = request.largest_eigenvalue;
    let scheme = match named.choice {
        Choice::Chebyshev(smoother) => {
            request
                .scheme
                .adjust(&smoother.scheme(*largest.get_or_insert(1.0))?, None, call)?
        }
        _ => named.scheme()?.clone(),
    };
    if scheme.multilevel().is_some() {
        let reason = "does not apply to a design on a hierarchy, which is fitted to each level under its own scaling";
        call.forbid(&[Setting::largest_eigenvalue], reason)?;
        let own = scheme
            .scaling()
            .map(|own| preconditioner_of(own.preconditioner));
        if request.preconditioner != own {
            call.forbid(&[Setting::preconditioner], reason)?;
        }
        return Ok(scheme);
    }
    let own = scheme.scaling();
    largest = largest.or(own.and_then(|own| own.largest_eigenvalue));
    if target.is_algebraic() {
        largest = largest.or_else(|| largest_in_file(named));
        let text = format!(
            "{target} rescales the scheme for each level; give `largest_eigenvalue` of the symmetric operator that it is for"
        );
        largest.ok_or_else(|| call.missing(Setting::largest_eigenvalue, &text))?;
    } else if target != Target::Json && !matches!(named.choice, Choice::Chebyshev(_)) {
        call.idle(
            true,
            &[Setting::largest_eigenvalue],
            "this target takes the scheme as it stands",
        );
    }
    let preconditioner = match request.preconditioner {
        None => own.map_or(Diagonal::None, |own| own.preconditioner),
        given => diagonal_of(given, call)?,
    };
    let is_known = largest.is_some() || preconditioner != Diagonal::None;
    Ok(scheme.with_scaling(is_known.then_some(Scaling {
        preconditioner,
        largest_eigenvalue: largest,
    })))
}

/// Writes a scheme as another solver or language takes it.
pub fn export(request: &ExportRequest, context: &Context<'_>) -> Result<ExportResult> {
    let call = &Call::new(request, context)?;
    let Some(target) = request.to else {
        return Err(call.missing(Setting::to, "name a target with `to`, such as su2 or c"));
    };
    let named = request.scheme.one(None, call)?;
    if target != Target::Json || request.part.is_some() {
        named.note_lost_strategy(call);
    }
    let whole = with_scaling(&named, request, target, call)?;
    let scheme = request
        .part
        .map_or(whole.clone(), |part| part_of(&whole, part, call));
    let name = request.name.as_ref().unwrap_or(&named.name);
    let exported = io::export(&scheme, target, name, &spelled(&named.problem))?;
    call.note(exported.notes);
    let has_own_sweeps = [Setting::pre, Setting::post].iter().any(|key| {
        named
            .problem
            .get(&key.stored_key())
            .is_some_and(|sweeps| sweeps.as_integer() != Some(1))
    });
    let text = "the export smooths once before and once after the coarse level, and the scheme was designed for other \
        numbers of sweeps; set those in your solver";
    let sets_sweeps = scheme.multilevel().is_some() && target != Target::Hypre;
    call.note_if(
        target.is_algebraic() && has_own_sweeps && !sets_sweeps,
        text,
    );
    call.note_if(
        whole.multilevel().is_some() && request.part.is_some(),
        "`part` leaves out the weights of a design on a hierarchy, and the scales of its levels",
    );
    let is_nameless = matches!(target, Target::Json | Target::Trixi);
    call.idle(is_nameless, &[Setting::name], "this format holds no name");
    let mut file = request.output.clone();
    if let Some(path) = &mut file {
        if target == Target::Trixi && path.is_dir() {
            path.push(format!("gamma_{}.txt", scheme.stages()));
        }
        write_file(path, &exported.value)?;
    }
    Ok(ExportResult {
        scheme,
        text: exported.value,
        file,
        notes: context.take_notes(),
    })
}
