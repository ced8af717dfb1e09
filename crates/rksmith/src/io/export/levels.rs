//! Schemes that were designed on a hierarchy: a polynomial and a weight for the finest level, and a pair for all others.
//!
//! The exported code finds each level's norm as `problem/hierarchy/norm.rs` does, and fits the polynomial to it. So it
//! has the designed coefficients on the designed hierarchy, and rescaled ones on any other.

use super::{Target, exact, listed};
use crate::error::require;
use crate::io::Read;
use crate::scheme::cycle::{CoarseSolve, CycleKind, Krylov};
use crate::scheme::{Diagonal, Multilevel};
use crate::{Result, Scheme};

const PYAMG: &str = include_str!("templates/pyamg_levels.py.in");
const PETSC: &str = include_str!("templates/petsc_levels.h.in");
const C: &str = include_str!("templates/levels.h.in");
const FORTRAN_DATA: &str = include_str!("templates/levels_data.f90.in");
const FORTRAN_PROCEDURES: &str = include_str!("templates/levels.f90.in");
const PYTHON: &str = include_str!("templates/levels.py.in");

/// What fits a design to a level, which two templates share: its weight, and the estimate of its norm.
const PYTHON_FITTING: &str = include_str!("templates/fitting.py.in");
const C_FITTING: &str = include_str!("templates/fitting.h.in");

/// A scheme with its settings for a hierarchy, and its name.
pub(super) struct Levels<'a> {
    pub(super) scheme: &'a Scheme,
    pub(super) multilevel: &'a Multilevel,
    pub(super) name: &'a str,
}

fn counts(values: &[usize]) -> String {
    Vec::from_iter(values.iter().map(usize::to_string)).join(", ")
}

impl Levels<'_> {
    fn preconditioner(&self) -> Diagonal {
        self.scheme
            .scaling()
            .map_or(Diagonal::None, |scaling| scaling.preconditioner)
    }

    /// The norms that the finest level's polynomial and that of the others were made for.
    fn made_for(&self) -> [f64; 2] {
        [0, 1].map(|level| self.scheme.norm_made_for(level).unwrap_or(1.0))
    }

    /// The cycle in words, such as "V(1,1) inside cg".
    fn cycle(&self) -> String {
        let Multilevel {
            cycle,
            pre,
            post,
            krylov,
            ..
        } = self.multilevel;
        let shape = format!("{cycle}({},{post})", pre[0]).to_uppercase();
        match krylov {
            Krylov::None => shape,
            method => format!("{shape} inside {method}"),
        }
    }

    /// A line for each level that it was designed on, each beginning with `start`.
    fn table(&self, start: &str) -> Result<String> {
        let mut lines = Vec::new();
        for (level, &norm) in self.multilevel.norms.iter().enumerate() {
            let own = self.scheme.on_level(level).alone();
            let own = own.with_cfl(own.cfl() * (self.made_for()[level.min(1)] / norm))?;
            let weight = exact(self.multilevel.weights[level.min(1)]);
            lines.push(format!(
                "{start}level {level}: norm {}, weight {weight}, gamma",
                exact(norm)
            ));
            let gammas = own.gamma().unwrap_or_default().chunks(4);
            lines.extend(gammas.map(|gammas| format!("{start}    {}", listed(gammas, exact))));
        }
        Ok(lines.join("\n"))
    }

    /// Fills in a template. `comment` starts a line of comment in its language.
    fn fill(
        &self,
        template: &str,
        comment: &str,
        number: fn(f64) -> String,
        separator: &str,
    ) -> Result<String> {
        let multilevel = self.multilevel;
        let list = |values: &[f64]| listed(values, number).replace(", ", separator);
        let coarse = if self.scheme.coarse().is_some() {
            "_coarse"
        } else {
            ""
        };
        let values = [
            ("$python_fitting", PYTHON_FITTING.trim_end().into()),
            ("$c_fitting", C_FITTING.trim_end().into()),
            ("$table", self.table(comment)?),
            ("$cycle", self.cycle()),
            ("$degree", self.scheme.stages().to_string()),
            ("$scaling", self.preconditioner().to_string()),
            ("$weights", list(&multilevel.weights)),
            ("$made_for", list(&self.made_for())),
            ("$norms", list(&multilevel.norms)),
            ("$depth", multilevel.levels.to_string()),
            ("$levels", multilevel.norms.len().to_string()),
            ("$block_sizes", counts(&multilevel.block_sizes)),
            ("$pre", counts(&multilevel.pre)),
            ("$post", multilevel.post.to_string()),
            ("$coarse", format!("{}{coarse}", self.name)),
            ("$name", self.name.into()),
        ];
        Ok(values
            .iter()
            .fold(template.to_owned(), |text, (name, value)| {
                text.replace(name, value)
            }))
    }

    /// The real factors of the polynomial of the finest level, or of the others, for a norm of 1.
    fn factors(&self, level: usize, [open, close]: [char; 2]) -> Result<String> {
        let factors = self
            .scheme
            .on_level(level)
            .scaled_factors(self.made_for()[level])?;
        let pairs = factors.iter().map(|factor| {
            format!(
                "\n    {open}{}, {}{close},",
                exact(factor.linear),
                exact(factor.quadratic)
            )
        });
        Ok(pairs.collect::<String>() + "\n")
    }

    /// The module for PyAMG, or the header for PETSc.
    pub(super) fn for_library(&self, target: Target) -> Result<Read<String>> {
        require!(
            self.scheme
                .post()
                .or(self.scheme.on_level(1).post())
                .is_none(),
            "{target} smooths with the same polynomial before and after the correction, and this scheme has two"
        );
        let Multilevel { cycle, krylov, .. } = *self.multilevel;
        let mut notes = Vec::new();
        let (template, comment, brackets) = match target {
            Target::Pyamg => (PYAMG, "    ", ['(', ')']),
            _ => (PETSC, "     ", ['{', '}']),
        };
        let mut arguments = format!("cycle=\"{}\"", cycle.to_string().to_uppercase());
        match krylov {
            Krylov::None => {}
            Krylov::Cg => arguments += ", accel=\"cg\"",
            Krylov::Gmres => arguments += ", accel=$name_gmres",
        }
        let options = match krylov {
            Krylov::None => "richardson",
            Krylov::Cg => "cg",
            Krylov::Gmres => "gmres -ksp_pc_side right",
        };
        if target == Target::PetscKsp && cycle == CycleKind::F {
            notes.push("PETSc has no F-cycle, which the scheme was designed for, so the export sets a W-cycle".into());
        }
        if self.multilevel.coarse_solve == CoarseSolve::Smoother {
            notes.push("the scheme was designed with the last level smoothed; the export leaves its solver as it is".into());
        }
        let text = template
            .replace("$finest_factors", &self.factors(0, brackets)?)
            .replace("$other_factors", &self.factors(1, brackets)?)
            .replace("$arguments", &arguments)
            .replace("$options", options)
            .replace("$letter", if cycle == CycleKind::V { "V" } else { "W" });
        Ok(Read {
            value: self.fill(&text, comment, exact, ", ")?,
            notes,
        })
    }

    /// Adds to the step functions of C, Fortran or Python what puts them on a level.
    pub(super) fn added_to(&self, steps: &str, target: Target) -> Result<String> {
        if target != Target::Fortran {
            let (template, comment) = if target == Target::C {
                (C, "//   ")
            } else {
                (PYTHON, "#   ")
            };
            return Ok(steps.to_owned() + &self.fill(template, comment, exact, ", ")?);
        }
        let fill = |template| {
            self.fill(
                template,
                "  !   ",
                |value| exact(value) + "_dp",
                ", &\n    ",
            )
        };
        let data = fill(FORTRAN_DATA)? + "\n  abstract interface";
        let procedures = fill(FORTRAN_PROCEDURES)? + "end module";
        Ok(steps.replacen("\n  abstract interface", &data, 1).replacen(
            "end module",
            &procedures,
            1,
        ))
    }

    /// What a target loses that has one polynomial for all levels, and no weight.
    pub(super) fn loss(&self, target: Target) -> Option<String> {
        let [finest, others] = self.multilevel.weights;
        let mut lost = Vec::new();
        if self.multilevel.has_weights() {
            lost.push(format!(
                "the weights on the coarse corrections ({finest:.3} on the finest level, {others:.3} on the others)"
            ));
        }
        if self.scheme.coarse().is_some() && target != Target::Latex {
            lost.push("the polynomial of the coarser levels".into());
        }
        (!lost.is_empty()).then(|| {
            format!(
                "{target} has no place for {}. The design was measured with all its parts, and without them may be slower \
                 than its rivals, or diverge; a design with a fixed weight of 1 needs none",
                lost.join(", or for ")
            )
        })
    }
}
