//! A limit is a step up to which every step is stable, and a design is stable up to its own.

use crate::common::*;
use rand::{RngExt, SeedableRng};
use rksmith::design::{Coefficient, DesignOptions, Objective};
use rksmith::fourier::analyze;
use rksmith::io::{parse_stencil, read_spectrum};
use rksmith::problem::{Cycle, Discretisation, SparseMatrix};
use rksmith::{Complex64, Problem, Scheme, Silent};
use std::f64::consts::PI;

fn largest_step(stages: usize, order: usize) -> DesignOptions {
    with(DesignOptions::new(stages, Objective::Cfl), |o| {
        o.order = order
    })
}

/// max |P| over the eigenvalues at 1,000 steps up to `top` times the scheme's, without the library's analysis.
fn worst(scheme: &Scheme, eigenvalues: &[Complex64], top: f64) -> f64 {
    let roots = scheme.roots().unwrap();
    let points = eigenvalues
        .iter()
        .flat_map(|z| (1..=1000).map(move |k| z * top * f64::from(k) / 1000.0));
    points.map(|z| modulus(&roots, z)).fold(0.0, f64::max)
}

#[test]
fn a_gap_in_the_spectrum_ends_the_limit_of_a_pointwise_design() {
    let gappy = read_spectrum(&fault("gappy_spectrum.txt")).unwrap().value;
    let problem: Problem = gappy.clone().into();
    let pointwise = designed(&problem, &with(largest_step(6, 2), |o| o.pointwise = true)).scheme;
    let analysis = analyze(&pointwise, &problem, &Cycle::default()).unwrap();
    assert_near(pointwise.cfl(), 2.534, 5e-4);
    assert_near(analysis.metrics.cfl_limit.unwrap(), 0.657, 5e-4);
    assert!(analysis.metrics.stable && analysis.notes[0].contains("not at every smaller one"));
    let safe = designed(&problem, &largest_step(6, 2)).scheme;
    assert!(
        worst(&safe, gappy.eigenvalues(), 1.0) <= 1.0 + 1e-7 && safe.cfl() > 1.0,
        "{safe:?}"
    );
}

#[test]
fn designs_and_limits_hold_on_random_spectra() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    for case in 0..60 {
        let point = |_| {
            Complex64::from_polar(
                10f64.powf(random.random_range(-1.0..1.0)),
                random.random_range(0.5 * PI..PI),
            )
        };
        let values: Vec<Complex64> = (0..1 + case % 23).map(point).collect();
        let problem = spectrum(values.clone());
        let (stages, order) = (4 + case % 9, 1 + case % 4);
        let mut options = largest_step(stages, order);
        if case % 5 == 0 && stages < 7 {
            options.bounds.push((Coefficient::Cfl, 0.0, 1e3));
        }
        let scheme = designed(&problem, &options).scheme;
        assert!(worst(&scheme, &values, 1.0) <= 1.0 + 1e-7, "case {case}");
        assert!(
            metrics(&scheme, &problem).cfl_limit.unwrap() >= scheme.cfl(),
            "case {case}"
        );
        options.pointwise = true;
        let Ok(bold) = rksmith::design::design(&problem, &options, &Silent) else {
            continue;
        };
        let share = metrics(&bold.scheme, &problem).cfl_limit.unwrap() / bold.scheme.cfl();
        assert!(
            worst(&bold.scheme, &values, share) <= 1.0 + 1e-7,
            "case {case}"
        );
        assert!(
            worst(&bold.scheme, &values, 1.01 * share) > 1.0,
            "case {case}"
        );
    }
}

#[test]
fn a_symbol_that_stays_away_from_the_origin_is_covered_too() {
    let shifted = Discretisation::from_stencil(&parse_stencil("-1:-1,0:4").unwrap())
        .unwrap()
        .into();
    let circle: Vec<Complex64> = (0..=200)
        .map(|k| Complex64::cis(PI * f64::from(k) / 200.0) - 4.0)
        .collect();
    let safe = designed(&shifted, &largest_step(5, 1)).scheme;
    assert!(worst(&safe, &circle, 1.0) <= 1.0 + 1e-7);
    let bold = designed(&shifted, &with(largest_step(5, 1), |o| o.pointwise = true)).scheme;
    let share = metrics(&bold, &shifted).cfl_limit.unwrap() / bold.cfl();
    assert!(
        share < 0.5
            && worst(&bold, &circle, share) <= 1.0 + 1e-7
            && worst(&bold, &circle, 1.01 * share) > 1.0
    );
}

#[test]
fn design_and_analysis_agree_near_the_imaginary_axis() {
    let problem = read_spectrum(&fault("near_axis.txt")).unwrap().value.into();
    assert_near(
        designed(&problem, &largest_step(2, 2)).scheme.cfl(),
        2.0 / 6000.0,
        1e-10,
    );
    assert_near(
        metrics(&named("rk2"), &problem).cfl_limit.unwrap(),
        2.0 / 6000.0,
        1e-10,
    );
    assert!(
        designed(&problem, &largest_step(3, 2)).scheme.cfl()
            > metrics(&named("rk3"), &problem).cfl_limit.unwrap()
    );
}

/// A periodic stencil on 4,000 cells as a matrix, and its true eigenvalues.
fn circulant(taps: &[(i32, f64)]) -> (Problem, Vec<Complex64>) {
    let size = 4000;
    let mut matrix = SparseMatrix::new(size as usize).unwrap();
    for (row, &(offset, entry)) in
        (0..size).flat_map(|row: i32| taps.iter().map(move |tap| (row, tap)))
    {
        matrix
            .add(
                row as usize,
                (row + offset).rem_euclid(size) as usize,
                entry.into(),
            )
            .unwrap();
    }
    let eigenvalue = |k: i32| {
        taps.iter()
            .map(|&(offset, entry)| {
                entry * Complex64::cis(2.0 * PI * f64::from(k * offset) / f64::from(size))
            })
            .sum()
    };
    (
        matrix.spectrum(&Silent).unwrap().into(),
        (0..=size / 2).map(eigenvalue).collect(),
    )
}

#[test]
fn a_design_for_an_estimate_is_stable_on_the_true_eigenvalues() {
    let laplacian = [(-1, 1.0), (0, -2.0), (1, 1.0)];
    let upwind = [(-1, 1.0), (0, -1.0)];
    let third_order = [(-2, -1.0 / 6.0), (-1, 1.0), (0, -0.5), (1, -1.0 / 3.0)];
    for (taps, stages) in [(&laplacian[..], 16), (&upwind, 8), (&third_order, 6)] {
        let (estimate, eigenvalues) = circulant(taps);
        let scheme = designed(&estimate, &largest_step(stages, 1)).scheme;
        let exact = designed(&spectrum(eigenvalues.clone()), &largest_step(stages, 1)).scheme;
        assert!(
            worst(&scheme, &eigenvalues, 1.0) <= 1.0 + 1e-7,
            "{taps:?}: {}",
            worst(&scheme, &eigenvalues, 1.0)
        );
        assert!(
            scheme.cfl() > 0.98 * exact.cfl(),
            "{taps:?}: {} against {}",
            scheme.cfl(),
            exact.cfl()
        );
    }
}
