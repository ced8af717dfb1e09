//! Schemes and their predicted figures, as tables for people.

use crate::Output;
use crate::output::{short, significant};
use rksmith::Scheme;
use rksmith::fourier::Metrics;
use rksmith::scheme::{CflConvention, Form};

/// Coefficients ready to paste. Those of many stages need every digit.
pub(super) fn scheme(output: &mut Output, title: &str, scheme: &Scheme) {
    let number = |value: f64| {
        if scheme.stages() > 8 {
            format!("{value:?}")
        } else {
            significant(value, 9)
        }
    };
    let list = |values: &[f64]| {
        values
            .iter()
            .map(|&value| number(value))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut facts = vec![(
        if scheme.convention() == CflConvention::Su2 {
            "cfl (SU2's)"
        } else {
            "cfl"
        },
        number(scheme.cfl()),
    )];
    facts.extend(
        [
            ("alpha", scheme.alpha()),
            ("beta", scheme.beta()),
            ("gamma", scheme.gamma()),
        ]
        .into_iter()
        .filter_map(|(name, values)| Some((name, list(values?)))),
    );
    facts.extend(scheme.mu().map(|mu| ("mu", number(mu))));
    facts.extend(scheme.residual_smoothing().map(|s| {
        (
            "smoothing",
            format!(
                "{} ({}), epsilon {}",
                s.kind,
                s.placement,
                number(s.epsilon)
            ),
        )
    }));
    facts.extend(scheme.implicit().map(|mut implicit| {
        fn rounded(value: f64) -> f64 {
            significant(value, 9).parse().unwrap_or(value)
        }
        implicit.eta = rounded(implicit.eta);
        implicit.cutoff = implicit.cutoff.map(rounded);
        ("implicit", implicit.to_string())
    }));
    output.facts(
        &format!(
            "{title}, {} stage{}",
            scheme.stages(),
            if scheme.stages() == 1 { "" } else { "s" }
        ),
        facts,
    );
    if scheme.form() == Form::Roots {
        output.notes([
            "this scheme is defined by its roots, which the scheme file and --json hold; alphas and gammas lose digits",
        ]);
    }
    for (title, part) in [
        ("Post-smoother", scheme.post()),
        ("Coarse levels", scheme.coarse()),
    ] {
        part.into_iter()
            .for_each(|part| self::scheme(output, title, part));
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

pub(super) fn order(metrics: &Metrics) -> String {
    if metrics.order == metrics.nonlinear_order {
        metrics.order.to_string()
    } else {
        format!(
            "{} on linear problems only, {} on nonlinear ones",
            metrics.order, metrics.nonlinear_order
        )
    }
}

/// The figures that apply, by name.
pub(super) fn metrics(metrics: &Metrics) -> Vec<(&'static str, Option<String>)> {
    let excess = significant(metrics.max_amplification - 1.0, 3);
    let stability = if metrics.stable {
        "stable".into()
    } else {
        format!("UNSTABLE: a mode grows by {excess} a step")
    };
    let amplification = significant(metrics.max_amplification, 8);
    vec![
        (
            "cycle factor",
            metrics
                .cycle_factor
                .map(|factor| per_work(factor, metrics.cycle_work)),
        ),
        (
            "  without aliasing",
            metrics
                .cycle_factor_simplified
                .map(|factor| per_work(factor, metrics.cycle_work)),
        ),
        (
            "smoothing factor",
            metrics
                .smoothing_factor
                .map(|factor| per_work(factor, metrics.step_work)),
        ),
        (
            "max amplification",
            Some(format!("{amplification} ({stability})")),
        ),
        (
            "CFL limit",
            metrics.cfl_limit.map(|limit| significant(limit, 7)),
        ),
        (
            "integral, all and high",
            metrics
                .integral
                .zip(metrics.high_integral)
                .map(|(all, high)| format!("{}, {}", short(all), short(high))),
        ),
        (
            "real, imaginary interval",
            Some(format!(
                "{}, {}",
                short(metrics.real_interval),
                short(metrics.imaginary_interval)
            )),
        ),
        ("order", Some(order(metrics))),
        ("cost of a step", Some(short(metrics.step_cost))),
        ("growth within a step", Some(short(metrics.internal_growth))),
    ]
}

/// What an unstable step or cycle means for a user.
pub(super) fn warnings(metrics: &Metrics) -> Option<String> {
    match metrics.cycle_factor {
        Some(factor) if factor > 1.0 + 1e-4 => Some(format!(
            "the cycle diverges: a mode grows by the factor {} in \
            each",
            short(factor)
        )),
        Some(_) if !metrics.stable => Some(
            "the step is unstable by itself, and only this cycle's coarse grid holds \
            it; `design --stable` rules that out"
                .into(),
        ),
        _ => None,
    }
}
