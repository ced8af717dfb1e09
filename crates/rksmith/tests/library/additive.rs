//! Additive schemes against the table of Hosseini and Alonso.

use crate::common::*;
use rksmith::design::{Coefficient, DesignOptions, Objective, design};
use rksmith::problem::{Discretisation, EulerCell};
use rksmith::scheme::{Placement, SmoothingKind};
use rksmith::{Complex64, Error, Problem, Scheme, Silent};

pub(crate) fn five_stages(objective: Objective) -> DesignOptions {
    with(DesignOptions::new(5, objective), |o| {
        o.dissipation_stages = Some(vec![1, 3, 5])
    })
}

fn jst(mu: f64) -> Problem {
    model("jst").with_mu(mu).unwrap()
}

/// max |g| on 40,000 frequencies, at a share of the scheme's CFL number, without the library's analysis.
fn sampled_amplification(scheme: &Scheme, mu: f64, share: f64) -> f64 {
    let at = |k: u32| {
        let xi = std::f64::consts::PI * f64::from(k) / 40_000.0;
        let (q, d) = (Complex64::I * xi.sin(), 4.0 * mu * (1.0 - xi.cos()).powi(2));
        let (mut w, mut dissipation) = (Complex64::ONE, Complex64::ZERO);
        for (alpha, beta) in scheme.alpha().unwrap().iter().zip(scheme.beta().unwrap()) {
            dissipation = beta * d * w + (1.0 - beta) * dissipation;
            w = 1.0 - alpha * share * scheme.cfl() * (q * w + dissipation);
        }
        w.norm()
    };
    (1..=40_000).map(at).fold(0.0, f64::max)
}

#[test]
fn analysis_matches_every_row() {
    let mut misses = Misses::default();
    for row in reference("additive-schemes") {
        let case = row.text("case");
        let scheme = named(&if case == "MJ" {
            "martinelli-jameson".into()
        } else {
            format!("hosseini-alonso-{case}")
        });
        let (alpha, beta) = (scheme.alpha().unwrap(), scheme.beta().unwrap());
        let printed = [
            "alpha1", "alpha2", "alpha3", "alpha4", "beta3", "beta5", "cfl",
        ];
        for (column, ours) in printed.into_iter().zip([
            alpha[0],
            alpha[1],
            alpha[2],
            alpha[3],
            beta[2],
            beta[4],
            scheme.cfl(),
        ]) {
            misses.near(ours, row.number(column), 5e-5, format!("{case} {column}"));
        }
        let ours = metrics(&scheme, &jst(row.number("mu_times_32") / 32.0));
        let figures = [
            ("max_amplification", Some(ours.max_amplification)),
            ("smoothing_factor", ours.smoothing_factor),
            ("integral", ours.integral),
            ("high_integral", ours.high_integral),
        ];
        for (column, value) in figures {
            // The reference has five decimals.
            misses.near(
                value.unwrap(),
                row.number(column),
                6e-6,
                format!("{} {column}", row.text("case")),
            );
        }
        assert_eq!(
            ours.stable,
            sampled_amplification(&scheme, row.number("mu_times_32") / 32.0, 1.0) <= 1.0 + 1e-7,
            "{row:?}"
        );
        assert!(!ours.stable || row.number("max_amplification") == 1.0);
    }
    misses.assert_none();
}

#[test]
fn martinelli_jameson_has_its_known_limits() {
    for (mu, limit) in [(1.0 / 32.0, 3.9313), (1.0 / 16.0, 3.7957)] {
        assert_near(
            metrics(&named("martinelli-jameson"), &jst(mu))
                .cfl_limit
                .unwrap(),
            limit,
            5e-5,
        );
    }
}

#[test]
fn all_fourteen_cases_are_stable_and_as_good_as_the_best_known() {
    let mut misses = Misses::default();
    for row in reference("additive-schemes").iter().skip(1) {
        let case = row.text("case");
        let mut options = five_stages(row.text("objective").parse().unwrap_or(Objective::Hybrid));
        options.free_mu = case.ends_with('V');
        match &case[..1] {
            "4" => options.max_smoothing_factor = Some(0.25),
            "5" => options.max_smoothing_factor = Some(0.8),
            "7" => options.min_cfl = Some(3.99),
            _ => {}
        }
        let best = designed(&model("jst"), &options);
        let (ours, known) = (
            best.objective.value,
            row.number("best_found_strictly_stable"),
        );
        let behind = if options.objective == Objective::Cfl {
            known - ours
        } else {
            ours - known
        };
        misses.check(behind <= 6e-6, format!("{case}: {ours} against {known}"));
        let mu = best.scheme.mu().unwrap();
        for share in [1.0, 0.97, 0.8, 0.5] {
            misses.near(
                sampled_amplification(&best.scheme, mu, share).max(1.0),
                1.0,
                1e-7,
                format!("{case} at {share} of its CFL"),
            );
        }
        let smoothing_factor = metrics(&best.scheme, &jst(mu)).smoothing_factor.unwrap();
        assert!(
            smoothing_factor <= options.max_smoothing_factor.unwrap_or(1.0) + 1e-7
                && best.scheme.cfl() >= options.min_cfl.unwrap_or(0.0)
        );
        assert!(if options.free_mu {
            (1.0 / 64.0..=1.0 / 16.0).contains(&mu)
        } else {
            mu == 1.0 / 32.0
        });
    }
    misses.assert_none();
}

#[test]
fn with_all_betas_one_the_additive_path_equals_the_polynomial_one() {
    let polynomial = named("rk4").with_cfl(2.5).unwrap();
    let additive = Scheme::additive(polynomial.alpha().unwrap(), &[1.0; 4], 2.5).unwrap();
    let matrix = with(EulerCell::default(), |cell| {
        cell.dissipation = "matrix".parse().unwrap()
    });
    for problem in [model("jst"), model("central-lax"), matrix.into()] {
        let [a, b] = [&polynomial, &additive].map(|scheme| metrics(scheme, &problem));
        for (a, b) in [
            (a.smoothing_factor, b.smoothing_factor),
            (a.cfl_limit, b.cfl_limit),
            (a.integral, b.integral),
            (a.cycle_factor, b.cycle_factor),
        ] {
            assert_near(a.unwrap_or(0.0), b.unwrap_or(0.0), 1e-7);
        }
    }
    let mut options = DesignOptions::new(4, Objective::Cfl);
    let convex = designed(&model("jst"), &options).objective.value;
    options.dissipation_stages = Some(vec![1, 2, 3, 4]);
    options
        .bounds
        .extend((2..=4).map(|stage| (Coefficient::Beta(stage), 1.0, 1.0)));
    assert_near(
        designed(&model("jst"), &options).objective.value,
        convex,
        2e-7,
    );
}

#[test]
fn a_split_stencil_equals_the_built_in_model() {
    let parts = ["-1:-1/2,1:1/2", "-2:1/32,-1:-4/32,0:6/32,1:-4/32,2:1/32"]
        .map(|text| rksmith::io::parse_stencil(text).unwrap());
    let split = Discretisation::from_parts(&parts[0], &parts[1])
        .unwrap()
        .into();
    let [ours, built_in] = [split, model("jst")].map(|problem| {
        metrics(&named("martinelli-jameson"), &problem)
            .cycle_factor
            .unwrap()
    });
    assert_near(ours, built_in, 1e-12);
}

#[test]
fn coefficients_can_be_fixed_and_bounded() {
    let options = with(five_stages(Objective::Hybrid), |o| {
        o.bounds = vec![
            (Coefficient::Alpha(1), 0.2, 0.2),
            (Coefficient::Beta(5), 0.6, 0.7),
        ]
    });
    let scheme = designed(&model("jst"), &options).scheme;
    assert!(
        scheme.alpha().unwrap()[0] == 0.2 && (0.6..=0.7).contains(&scheme.beta().unwrap()[4]),
        "{scheme:?}"
    );
    assert_refused(
        design(
            &model("jst"),
            &with(options, |o| o.bounds.push((Coefficient::Beta(2), 0.1, 0.1))),
            &Silent,
        ),
        "beta2",
    );
}

#[test]
fn one_scheme_is_stable_over_a_range_of_mu() {
    let scheme = designed(
        &model("jst"),
        &with(five_stages(Objective::Hybrid), |o| {
            o.mu_range = Some((1.0 / 128.0, 1.0 / 12.0))
        }),
    )
    .scheme;
    for step in 0..=10 {
        let mu = 1.0 / 128.0 + (1.0 / 12.0 - 1.0 / 128.0) * f64::from(step) / 10.0;
        assert!(
            sampled_amplification(&scheme, mu, 1.0) <= 1.0 + 1e-7,
            "mu = {mu}"
        );
    }
    assert!(scheme.cfl() > 3.7);
}

#[test]
fn residual_smoothing_raises_the_cfl_number() {
    let options = with(five_stages(Objective::Hybrid), |o| {
        o.residual_smoothing = Some((SmoothingKind::CirsUnscaled, Placement::Stage))
    });
    let scheme = designed(&model("jst"), &options).scheme;
    assert!(
        scheme.cfl() > 8.0 && metrics(&scheme, &model("jst")).stable,
        "{scheme:?}"
    );
}

#[test]
fn an_infeasible_cfl_reports_the_best_reachable() {
    let result = design(
        &model("jst"),
        &with(five_stages(Objective::HighIntegral), |o| {
            o.min_cfl = Some(6.0)
        }),
        &Silent,
    );
    let Err(Error::Infeasible {
        best: Some(best), ..
    }) = result
    else {
        panic!("{result:?}")
    };
    assert_near(best, 4.0025, 1e-5);
}
