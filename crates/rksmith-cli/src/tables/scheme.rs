//! A scheme's coefficients, and its predicted figures.

use super::sheet::{Fact, Sheet, short};
use rksmith::Scheme;
use rksmith::fourier::Metrics;
use rksmith::report::{Page, significant};
use rksmith::scheme::{CflConvention, Diagonal, Strategy};
use rksmith::tune::Variable;

/// Up to this many stages, nine digits hold a scheme. Longer ones need every digit.
const MAX_ROUNDED_STAGES: usize = 8;
const DIGITS: usize = 9;

fn rounded(value: f64) -> f64 {
    significant(value, DIGITS).parse().unwrap_or(value)
}

/// Adds the coefficients, ready to paste.
pub(super) fn coefficients(page: &mut Page, title: &str, scheme: &Scheme) {
    coefficients_among(page, title, scheme, &|_| true);
}

/// Adds only some parts of a scheme.
pub(super) fn coefficients_among(
    page: &mut Page,
    title: &str,
    scheme: &Scheme,
    shows: &dyn Fn(Variable) -> bool,
) {
    let stages = scheme.stages();
    let number = |value: f64| {
        if stages > MAX_ROUNDED_STAGES {
            format!("{value:?}")
        } else {
            significant(value, DIGITS)
        }
    };
    let list = |values: &[f64]| Vec::from_iter(values.iter().copied().map(number)).join(", ");
    let cfl = match scheme.convention() {
        CflConvention::Su2 => "cfl (SU2's)",
        _ => "cfl",
    };
    let shown = |part: Variable| Some(scheme).filter(|_| shows(part));
    let mut facts = Vec::from_iter(shown(Variable::Cfl).map(|scheme| (cfl, number(scheme.cfl()))));
    facts.extend(
        shown(Variable::Alpha)
            .and_then(Scheme::alpha)
            .map(|alpha| ("alpha", list(alpha))),
    );
    facts.extend(
        shown(Variable::Beta)
            .and_then(Scheme::beta)
            .map(|beta| ("beta", list(beta))),
    );
    if shows(Variable::Alpha) && shows(Variable::Cfl) {
        facts.extend(scheme.gamma().map(|gamma| ("gamma", list(gamma))));
    }
    // Only a whole scheme file carries mu, as it does the coarse levels.
    facts.extend(
        shown(Variable::Coarse)
            .and_then(Scheme::mu)
            .map(|mu| ("mu", number(mu))),
    );
    if let Some(smoothing) = shown(Variable::Epsilon).and_then(Scheme::residual_smoothing) {
        let epsilon = number(smoothing.epsilon);
        facts.push((
            "smoothing",
            format!(
                "{} ({}), epsilon {epsilon}",
                smoothing.kind, smoothing.placement
            ),
        ));
    }
    if let Some(mut implicit) = scheme.implicit() {
        implicit.eta = rounded(implicit.eta);
        implicit.cutoff = implicit.cutoff.map(rounded);
        match [Variable::Eta, Variable::Cutoff].map(shows) {
            [true, true] => facts.push(("implicit", implicit.to_string())),
            [true, false] => facts.push(("eta", number(implicit.eta))),
            [false, true] => facts.push(("cutoff", list(&implicit.cutoff))),
            [false, false] => {}
        }
    }
    let scaling = scheme
        .scaling()
        .filter(|scaling| scaling.preconditioner != Diagonal::None);
    facts.extend(scaling.map(|scaling| ("preconditioner", scaling.preconditioner.to_string())));
    let plural = if stages == 1 { "" } else { "s" };
    page.facts(&format!("{title}, {stages} stage{plural}"), facts);
    if let Some(post) = shown(Variable::Post).and_then(Scheme::post) {
        coefficients(page, "Post-smoother", post);
    }
    if let Some(coarse) = shown(Variable::Coarse).and_then(Scheme::coarse) {
        coefficients(page, "Coarse levels", coarse);
    }
    if let Some(own) = shown(Variable::Strategy).and_then(Scheme::strategy) {
        strategy(page, own);
    }
}

/// Adds the settings of a strategy that differ from the default's, under their keys in a scheme file.
fn strategy(page: &mut Page, strategy: &Strategy) {
    let [own, usual] = [strategy, &Strategy::default()].map(|each| serde_json::json!(each));
    let fields = own.as_object().into_iter().flatten();
    let changed: Vec<_> = fields
        .filter(|&(key, value)| usual[key] != *value)
        .map(|(key, value)| {
            (
                key.as_str(),
                value
                    .to_string()
                    .replace(['"', '[', ']'], "")
                    .replace(',', ", "),
            )
        })
        .collect();
    if !changed.is_empty() {
        page.facts("Strategy in the flow solver", changed);
    }
}

/// A factor with its root, which compares schemes of any cost.
pub(super) fn per_work(factor: f64, work: f64) -> String {
    format!(
        "{} ({} per unit of work)",
        short(factor),
        short(factor.powf(1.0 / work))
    )
}

pub(super) fn order(metrics: &Metrics) -> Fact {
    let linear = metrics.order;
    let nonlinear = metrics.nonlinear_order;
    if linear == nonlinear {
        ("order", linear.to_string())
    } else {
        (
            "order",
            format!("{linear} on linear problems only, {nonlinear} on nonlinear ones"),
        )
    }
}

/// The factors and limits that apply.
pub(super) fn main_figures(metrics: &Metrics) -> Vec<Fact> {
    let factors = [
        ("cycle factor", metrics.cycle_factor, metrics.cycle_work),
        (
            "  without aliasing",
            metrics.cycle_factor_simplified,
            metrics.cycle_work,
        ),
        (
            "smoothing factor",
            metrics.smoothing_factor,
            metrics.step_work,
        ),
    ];
    let mut facts = Vec::new();
    for (name, factor, work) in factors {
        facts.extend(factor.map(|factor| (name, per_work(factor, work))));
    }
    facts.extend(
        metrics
            .largest_eigenvalue
            .map(|top| ("largest eigenvalue", significant(top, 5))),
    );
    facts.extend(metrics.v_cycle_bound.map(|bound| {
        (
            "V-cycle bound",
            format!("{} (1 / {})", short(bound), short(1.0 / bound)),
        )
    }));
    let stability = if metrics.stable {
        "stable".into()
    } else {
        let excess = significant(metrics.max_amplification - 1.0, 3);
        format!("UNSTABLE: a mode grows by {excess} a step")
    };
    let amplification = significant(metrics.max_amplification, 8);
    facts.push((
        "max amplification",
        format!("{amplification} ({stability})"),
    ));
    facts.extend(
        metrics
            .cfl_limit
            .map(|limit| ("CFL limit", significant(limit, 7))),
    );
    facts
}

pub(super) fn all_figures(metrics: &Metrics) -> Vec<Fact> {
    let pair = |first: f64, second: f64| format!("{}, {}", short(first), short(second));
    let mut facts = main_figures(metrics);
    if let (Some(all), Some(high)) = (metrics.integral, metrics.high_integral) {
        facts.push(("integral, all and high", pair(all, high)));
    }
    facts.extend([
        (
            "real, imaginary interval",
            pair(metrics.real_interval, metrics.imaginary_interval),
        ),
        order(metrics),
        ("cost of a step", short(metrics.step_cost)),
        ("growth within a step", short(metrics.internal_growth)),
    ]);
    facts
}
