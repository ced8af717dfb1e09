//! Choosing the artificial dissipation of each level from the options.

use crate::flow::kernel::ArtificialDissipation;
use crate::flow::physics::gas::Damping;
use crate::flow::physics::low_mach::LowMach;
use crate::flow::{CoarseDissipation, FlowOptions};
use crate::problem::{DEFAULT_MU, Dissipation};

/// The coefficient of first-order dissipation on coarse levels. With 1/8, seven levels diverge at Mach 0.3.
pub(crate) const FIRST_ORDER_COEFFICIENT: f64 = 1.0 / 6.0;

/// The damping of normal momentum at the walls of coarse levels, without which the cycle diverges.
const WALL_DAMPING: f64 = 0.25;

/// Under low-Mach preconditioning, the share of that damping which is kept is this many times beta, up to 1.
const WALL_DAMPING_PER_BETA: f64 = 2.5;

/// Whether level `index` has matrix dissipation. On coarse levels it is too weak to hold the cycle.
pub(super) fn has_matrix_dissipation(options: &FlowOptions, index: usize) -> bool {
    index == 0 && options.dissipation == Dissipation::Matrix
}

/// The dissipation of level `index`. A `least_beta_squared` below 1 asks for its low-Mach form.
pub(super) fn artificial_dissipation(
    options: &FlowOptions,
    scheme_mu: Option<f64>,
    index: usize,
    least_beta_squared: f64,
) -> ArtificialDissipation {
    let matrix = has_matrix_dissipation(options, index);
    let [on_second, on_fourth] = match index {
        0 => [1.0; 2],
        _ => options.strategy.coarse_damping,
    };
    let damping = Damping {
        second: on_second * options.k2,
        fourth: on_fourth * options.mu.or(scheme_mu).unwrap_or(DEFAULT_MU),
    };
    let jst = if least_beta_squared < 1.0 {
        let form = LowMach {
            least_beta_squared,
            matrix,
            first_order: false,
        };
        ArtificialDissipation::LowMach(damping, form)
    } else if matrix {
        ArtificialDissipation::Matrix(damping)
    } else {
        ArtificialDissipation::Scalar(damping)
    };
    if index > 0 && options.coarse_dissipation == CoarseDissipation::FirstOrder {
        first_order_form(jst)
    } else {
        jst
    }
}

/// The first-order dissipation that takes the place of another on a coarse level. A low-Mach form stays one.
pub(super) fn first_order_form(dissipation: ArtificialDissipation) -> ArtificialDissipation {
    match dissipation {
        ArtificialDissipation::LowMach(_, form) => ArtificialDissipation::LowMach(
            Damping::second_only(FIRST_ORDER_COEFFICIENT),
            LowMach {
                first_order: true,
                ..form
            },
        ),
        _ => ArtificialDissipation::FirstOrder(FIRST_ORDER_COEFFICIENT),
    }
}

/// The damping of normal momentum at the wall of level `index`. The finest level has none.
pub(super) fn wall_damping(index: usize, least_beta_squared: f64) -> f64 {
    if index == 0 {
        return 0.0;
    }
    // Under preconditioning the fastest wave is about beta times as fast, and the damping follows it down.
    WALL_DAMPING * (WALL_DAMPING_PER_BETA * least_beta_squared.sqrt()).min(1.0)
}
