//! The settings of a multigrid cycle.

use super::request::read::{counts, expected, name, number, text, whole};
use super::request::{Call, Setting, Value, settings};
use super::set;
use crate::Result;
use crate::problem::{CoarseSolve, Cycle, CycleKind, Krylov, Transfer};

/// A number of grids.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Levels {
    /// As many as the finest grid allows.
    All,
    /// This many.
    #[serde(untagged)]
    Count(usize),
}

impl Levels {
    pub(super) fn count(self) -> Option<usize> {
        match self {
            Self::All => None,
            Self::Count(count) => Some(count),
        }
    }
}

fn levels(value: &Value) -> Result<Levels> {
    let text = value.text();
    if text.eq_ignore_ascii_case("all") {
        return Ok(Levels::All);
    }
    let count = whole(value).map_err(|_| expected("a number of levels, or `all`", &text))?;
    Ok(Levels::Count(count))
}

settings! {
    /// The multigrid cycle.
    CycleSettings, "Cycle" {
        /// The number of grids, or all. Default: 2; all in a hierarchy and when solving with `dt`; in the flow solver
        /// all that the scheme wants.
        levels: Option<Levels> = levels("N") in LEVELS,
        /// v, w or f. Default: v; in the flow solver the scheme's, or w.
        cycle: Option<CycleKind> = name("KIND"),
        /// Pre-smoothing sweeps; a list gives each level its own. Default: 1.
        pre: Option<Vec<usize>> = counts("N") in SMOOTHING_STEPS,
        /// Post-smoothing sweeps. Default: 1; 0 when solving with `dt`; in the flow solver any that the scheme has.
        post: Option<usize> = whole("N") in SMOOTHING_STEPS,
        /// Each level's CFL number over that of the next finer one. Default: 1.
        cfl_ratio: Option<f64> = number("X"),
        /// linear or agglomeration. Default: linear; agglomeration when solving with `dt`.
        transfer: Option<Transfer> = name("KIND"),
        /// direct or smoother. Default: direct; smoother when solving with `dt`.
        coarse_solve: Option<CoarseSolve> = name("HOW"),
        /// Another model, or a stencil, for coarse levels.
        coarse_model: Option<String> = text("MODEL"),
        /// none, cg or gmres: the method that a hierarchy's cycle preconditions. Default: the scheme's, or none.
        krylov: Option<Krylov> = name("METHOD"),
        /// The weight on every coarse correction of a hierarchy; `design` optimises it unless it is given. Default: the
        /// scheme's, or 1.
        weight: Option<f64> = number("X") in WEIGHT,
    }
}

/// The settings that only linear multigrid has.
pub(super) const LINEAR_ONLY: [Setting; 3] = [
    Setting::transfer,
    Setting::coarse_solve,
    Setting::coarse_model,
];

/// The settings that only the cycle of a hierarchy has.
pub(super) const OF_A_HIERARCHY: [Setting; 2] = [Setting::krylov, Setting::weight];

impl CycleSettings {
    /// Sets all but the levels, the coarse model and the settings of a hierarchy, which depend on the problem.
    pub(super) fn apply(&self, cycle: &mut Cycle) {
        set(&mut cycle.kind, self.cycle);
        set(&mut cycle.post, self.post);
        set(&mut cycle.cfl_ratio, self.cfl_ratio);
        set(&mut cycle.transfer, self.transfer);
        set(&mut cycle.coarse_solve, self.coarse_solve);
        if let Some([finest, coarser @ ..]) = self.pre.as_deref() {
            cycle.pre = *finest;
            cycle.coarse_pre = coarser.to_vec();
        }
    }
}

/// Notes the settings for which a cycle has too few levels.
pub(super) fn note_idle_in_cycle(cycle: &Cycle, call: &Call<'_>) {
    let is_single = cycle.levels == 1;
    let solves_coarsest = !is_single && cycle.coarse_solve == CoarseSolve::Direct;
    let smoothed = cycle.levels - usize::from(solves_coarsest);
    call.idle(is_single, &LINEAR_ONLY, "there is one grid");
    call.idle(
        is_single,
        &[Setting::coarse_dissipation],
        "there is one grid",
    );
    let reason = "on fewer than three grids all cycles are the same";
    call.idle(cycle.levels <= 2, &[Setting::cycle], reason);
    let reason = if is_single {
        "there is one grid"
    } else {
        "the only coarse grid is solved directly"
    };
    call.idle(
        smoothed <= 1,
        &[
            Setting::cfl_ratio,
            Setting::coarse_cfl,
            Setting::coarse_scheme,
        ],
        reason,
    );
    call.idle(
        cycle.post == 0,
        &[Setting::post_scheme],
        "the cycle has no post-smoothing",
    );
    call.note_if(
        call.has(Setting::pre) && cycle.coarse_pre.len() >= smoothed.max(1),
        &format!("`pre` has no effect beyond the {smoothed} levels that are smoothed"),
    );
}
