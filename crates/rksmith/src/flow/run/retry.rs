//! How much more cautious each attempt at a run is than the one before.

/// The factor on the CFL number at each retry. An implicit scheme's eta is divided by it, since at a CFL number of hundreds
/// it is eta that sets the length of the step.
const BACK_OFF: f64 = 0.8;
/// The most retries of an inviscid run.
const INVISCID_RETRIES: u8 = 6;
/// A viscous run gets fewer, since each may take a hundred cycles.
const VISCOUS_RETRIES: u8 = 4;
/// The largest CFL number of an implicit scheme on the coarse levels of a viscous flow.
pub(crate) const VISCOUS_COARSE_CFL: f64 = 100.0;

/// The settings of one attempt.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RetryPolicy {
    /// The factor on the CFL number, and the divisor of an implicit scheme's eta.
    pub(crate) back_off: f64,
    /// The largest CFL number of an implicit scheme on the finest level.
    pub(crate) fine_ceiling: f64,
    /// The largest CFL number of an implicit scheme on the other levels.
    pub(crate) coarse_ceiling: f64,
    /// The share of a coarse-grid correction that is taken.
    pub(crate) correction: f64,
    /// Levels with fewer cells than this away from the wall are left out.
    pub(crate) least_rows: usize,
    /// The most that a viscosity may move before the steps' matrices are rebuilt, whatever a strategy allows.
    pub(crate) viscosity_drift: f64,
    /// Whether first-order dissipation replaces JST on the coarse levels.
    pub(crate) first_order: bool,
}

impl RetryPolicy {
    /// Runs the scheme as it was given.
    pub(crate) const NONE: Self = Self {
        back_off: 1.0,
        fine_ceiling: f64::INFINITY,
        coarse_ceiling: f64::INFINITY,
        correction: 1.0,
        least_rows: 0,
        viscosity_drift: f64::INFINITY,
        first_order: false,
    };

    /// Transonic viscous flows diverge on coarse levels at a CFL number of 1000, at the wall near the nose.
    const VISCOUS_FIRST_ATTEMPT: Self = Self {
        coarse_ceiling: VISCOUS_COARSE_CFL,
        ..Self::NONE
    };

    /// Where the boundary layer separates, the cycle swings between attached and stalled flow until the coarsest grids are
    /// left out and the corrections of the others halved. A first attempt that swings takes these on as it runs.
    /// These values were found by trial.
    const VISCOUS_FIRST_RETRY: Self = Self {
        fine_ceiling: 1000.0,
        correction: 0.5,
        least_rows: 16,
        viscosity_drift: 0.3,
        ..Self::VISCOUS_FIRST_ATTEMPT
    };

    /// Later retries have lower ceilings and fewer levels still, also found by trial.
    const VISCOUS_LATER_RETRY: Self = Self {
        fine_ceiling: 300.0,
        coarse_ceiling: 30.0,
        least_rows: 32,
        ..Self::VISCOUS_FIRST_RETRY
    };

    /// How often a safeguarded run may be retried.
    pub(crate) fn max_retries(is_viscous: bool) -> u8 {
        if is_viscous {
            VISCOUS_RETRIES
        } else {
            INVISCID_RETRIES
        }
    }

    /// The settings of a safeguarded run's retry, where 0 is its first attempt. An inviscid run that `has_implicit_jst` on
    /// its coarse levels first gives that up, since it is there that strong shocks make it fail.
    pub(crate) fn at(retry: u8, is_viscous: bool, has_implicit_jst: bool) -> Self {
        let limits = match (is_viscous, retry) {
            (false, _) => Self {
                first_order: has_implicit_jst && retry > 0,
                ..Self::NONE
            },
            (true, 0) => Self::VISCOUS_FIRST_ATTEMPT,
            (true, 1) => Self::VISCOUS_FIRST_RETRY,
            (true, _) => Self::VISCOUS_LATER_RETRY,
        };
        let back_offs = retry - u8::from(limits.first_order);
        Self {
            back_off: BACK_OFF.powi(back_offs.into()),
            ..limits
        }
    }

    /// What a retry changes, in words.
    pub(crate) fn describe(&self, is_implicit: bool, levels: usize) -> String {
        if self.first_order && self.back_off == 1.0 {
            return "the same CFL number, with first-order coarse levels".into();
        }
        let is_capped = is_implicit && self.fine_ceiling.is_finite();
        let mut text = if is_capped {
            format!("a CFL number of at most {}", self.fine_ceiling)
        } else {
            format!("{:.0}% of the CFL number", 100.0 * self.back_off)
        };
        if is_implicit {
            text += &format!(" and {:.2} times eta", 1.0 / self.back_off);
        }
        if self.first_order {
            text += ", with first-order coarse levels";
        }
        if self.correction < 1.0 {
            text += &match levels {
                1 => ", on one grid".into(),
                _ => format!(", on {levels} levels whose corrections are halved"),
            };
        }
        text
    }
}
