//! Notes on flags that are valid, but have no effect on the command at hand.

use crate::config::Given;
use rksmith::Smoother;
use rksmith::problem::{CoarseSolve, Cycle};

/// The flags that an implicit scheme has no use for.
pub(crate) fn for_implicit(given: &Given, scheme: &rksmith::Scheme) -> Vec<String> {
    let reason = "an implicit scheme takes its time step from the sum of the spectral radii";
    given.idle(scheme.implicit().is_some(), &["cfl-definition"], reason)
}

impl Given {
    /// A note for each of these flags that was given, if the condition holds.
    pub(crate) fn idle(&self, condition: bool, flags: &[&str], reason: &str) -> Vec<String> {
        let given = flags.iter().filter(|flag| condition && self.has(flag));
        given
            .map(|flag| format!("--{flag} has no effect: {reason}"))
            .collect()
    }

    /// The flags of a cycle that has too few levels for them.
    pub(crate) fn idle_in_cycle(&self, cycle: &Cycle) -> Vec<String> {
        let smoothed_levels = cycle.levels
            - usize::from(cycle.levels > 1 && cycle.coarse_solve == CoarseSolve::Direct);
        let unsmoothed = if cycle.levels == 1 {
            "there is one grid"
        } else {
            "the only coarse grid is solved directly"
        };
        let mut notes = [
            self.idle(
                cycle.levels == 1,
                &[
                    "transfer",
                    "coarse-solve",
                    "coarse-model",
                    "coarse-dissipation",
                ],
                "there is one grid",
            ),
            self.idle(
                cycle.levels <= 2,
                &["cycle"],
                "on fewer than three grids all cycles are the same",
            ),
            self.idle(
                smoothed_levels <= 1,
                &["cfl-ratio", "coarse-cfl", "coarse-scheme"],
                unsmoothed,
            ),
            self.idle(
                cycle.post == 0,
                &["post-scheme"],
                "the cycle has no post-smoothing",
            ),
        ]
        .concat();
        if self.has("pre") && cycle.coarse_pre.len() >= smoothed_levels.max(1) {
            notes.push(format!(
                "--pre has no effect beyond the {smoothed_levels} levels that are smoothed"
            ));
        }
        notes
    }

    /// The flags that need a kind of smoother that is not among these.
    pub(crate) fn idle_for_smoothers<'a>(
        &self,
        mut smoothers: impl Iterator<Item = &'a Smoother>,
    ) -> Vec<String> {
        let flags = [
            "cfl-ratio",
            "residual-smoothing",
            "placement",
            "frequencies",
        ];
        self.idle(
            smoothers.all(|smoother| smoother.scheme().is_none()),
            &flags,
            "it needs a multistage scheme",
        )
    }
}
