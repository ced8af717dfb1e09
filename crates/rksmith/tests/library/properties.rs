//! Identities that hold for any input. The cases are random, from a fixed seed.

use crate::common::*;
use crate::measured::measure;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rksmith::design::{DesignOptions, Objective};
use rksmith::fourier::cycle_factor_on_grid;
use rksmith::io::SchemeFile;
use rksmith::problem::{CoarseSolve, Cycle, CycleKind, Discretisation, Stencil, Transfer};
use rksmith::scheme::{Placement, ResidualSmoothing, SmoothingKind};
use rksmith::{Complex64, Scheme, Smoother};

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2003),
        failure_persistence: None,
        max_shrink_iters: 30,
        ..Config::default()
    }
}

fn low_storage(most: usize) -> impl Strategy<Value = Scheme> {
    (prop::collection::vec(0.1..0.9f64, 0..most), 0.3..1.0f64)
        .prop_map(|(alpha, cfl)| Scheme::from_alpha(&[&alpha[..], &[1.0]].concat(), cfl).unwrap())
}

fn any_form() -> impl Strategy<Value = Scheme> {
    (low_storage(4), 0..4, prop::collection::vec(0.0..1.0f64, 4)).prop_map(
        |(scheme, form, beta)| match form {
            0 => Scheme::from_roots(&scheme.roots().unwrap()).unwrap(),
            1 => Scheme::additive(
                scheme.alpha().unwrap(),
                &[&[1.0], &beta[1..scheme.stages()]].concat(),
                scheme.cfl(),
            )
            .unwrap(),
            2 => Scheme::from_gamma(&[scheme.cfl(), 0.0, 0.02 * beta[0]]).unwrap(),
            _ => scheme,
        },
    )
}

fn smoothing() -> impl Strategy<Value = Option<ResidualSmoothing>> {
    use SmoothingKind::*;
    let kinds = prop::sample::select(vec![Cers, Cirs, Uers, Uirs, CirsUnscaled, UirsUnscaled]);
    let places = prop::sample::select(vec![
        Placement::Stage,
        Placement::Filter,
        Placement::Operator,
    ]);
    prop::option::of(
        (kinds, places, -0.1..0.3f64).prop_map(|(kind, place, epsilon)| {
            ResidualSmoothing::new(kind, place, epsilon).unwrap()
        }),
    )
}

fn full_scheme() -> impl Strategy<Value = Scheme> {
    (
        any_form(),
        smoothing(),
        prop::option::of(any_form()),
        prop::option::of((any_form(), smoothing())),
    )
        .prop_map(|(main, smoothing, post, coarse)| {
            let scheme = post
                .iter()
                .fold(main.with_residual_smoothing(smoothing), Scheme::with_post);
            coarse
                .map(|(coarse, smoothing)| coarse.with_residual_smoothing(smoothing))
                .iter()
                .fold(scheme, Scheme::with_coarse)
        })
}

/// A consistent upwind-biased stencil, facing either way along each axis, steady or not.
fn discretisation() -> impl Strategy<Value = Discretisation> {
    (
        prop::collection::vec((0.15..0.4f64, 0.0..0.05f64, any::<bool>()), 1..=2),
        prop::option::of(0.1..2.0f64),
    )
        .prop_map(|(axes, dt)| {
            let mut taps = vec![([0, 0], 0.0)];
            for (axis, &(speed, wide, backwards)) in axes.iter().enumerate() {
                for (k, c) in [(-2, wide), (-1, -speed - 2.0 * wide), (1, -0.5 * wide)] {
                    let k = if backwards { -k } else { k };
                    taps.push((if axis == 0 { [k, 0] } else { [0, k] }, c));
                    taps[0].1 -= c;
                }
            }
            let problem = Discretisation::from_stencil(&Stencil::new(taps).unwrap())
                .unwrap()
                .with_cells(if axes.len() == 1 { 32 } else { 16 })
                .unwrap();
            dt.into_iter()
                .fold(problem, |problem, dt| problem.with_time_step(dt).unwrap())
        })
}

fn cycle() -> impl Strategy<Value = Cycle> {
    let kinds = prop::sample::select(vec![CycleKind::V, CycleKind::W, CycleKind::F]);
    (
        1..=4usize,
        kinds,
        1..=2usize,
        0..=1usize,
        any::<[bool; 3]>(),
    )
        .prop_map(|(levels, kind, pre, post, [linear, direct, graded])| {
            with(Cycle::default(), |c| {
                (c.levels, c.kind, c.pre, c.post) = (levels, kind, pre, post);
                c.transfer = if linear {
                    Transfer::Linear
                } else {
                    Transfer::Agglomeration
                };
                c.coarse_solve = if direct {
                    CoarseSolve::Direct
                } else {
                    CoarseSolve::Smoother
                };
                if graded {
                    (c.cfl_ratio, c.coarse_pre) = (0.8, vec![2, 3]);
                }
            })
        })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn conversions_round_trip(scheme in low_storage(10)) {
        let through_gamma = Scheme::from_gamma(scheme.gamma().unwrap()).unwrap();
        let through_roots = Scheme::from_roots(&scheme.roots().unwrap()).unwrap();
        for other in [through_gamma, through_roots] {
            prop_assert!((other.cfl() - scheme.cfl()).abs() < 1e-10);
            prop_assert!(other.alpha().unwrap().iter().zip(scheme.alpha().unwrap()).all(|(a, b)| (a - b).abs() < 1e-9));
        }
    }

    #[test]
    fn scheme_files_round_trip_exactly(scheme in full_scheme()) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), SchemeFile::new(scheme.clone()).to_toml().unwrap()).unwrap();
        prop_assert_eq!(SchemeFile::read(file.path()).unwrap().scheme, scheme);
    }

    #[test]
    fn the_measured_rate_is_the_predicted_one(
        smoother in prop_oneof![8 => full_scheme().prop_map(Smoother::from), 1 => (0.4..0.9f64).prop_map(Smoother::Jacobi)],
        problem in discretisation(),
        cycle in cycle(),
    ) {
        let predicted = cycle_factor_on_grid(&smoother, &problem, &cycle).unwrap();
        let measured = measure(&smoother, &problem, &cycle, |o| o.cycles = 1000);
        prop_assert!((measured.rate / predicted - 1.0).abs() < 3.0 / measured.cycles as f64, "{} against {}", measured.rate, predicted);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn no_nearby_scheme_beats_a_convex_optimum(
        name in prop::sample::select(vec!["u1", "u2", "k3"]),
        nudge in prop::collection::vec(-1.0..1.0f64, 1..6),
        size in -5.0..-1.0f64,
        smoothing in any::<bool>(),
    ) {
        let best = designed(&model(name), &DesignOptions::new(nudge.len(), if smoothing { Objective::Smoothing } else { Objective::CycleSimplified }));
        let gamma: Vec<f64> = best.scheme.gamma().unwrap().iter().zip(&nudge).map(|(gamma, nudge)| gamma * (1.0 + nudge * 10f64.powf(size))).collect();
        let nearby = metrics(&Scheme::from_gamma(&gamma).unwrap(), &model(name));
        let value = if smoothing { nearby.smoothing_factor } else { nearby.cycle_factor_simplified }.unwrap();
        prop_assert!(value >= best.objective.bound.unwrap() && value >= best.objective.value * (1.0 - 1e-6));
    }

    #[test]
    fn rescaling_a_spectrum_rescales_the_step(
        points in prop::collection::vec((-1.0..-0.01f64, -1.0..1.0f64), 30..200),
        exponent in -12.0..12.0f64,
        stages in 4..12usize,
        order in 1..=4usize,
    ) {
        let step = |scale: f64| crate::steps::largest_step(&spectrum(points.iter().map(|&(re, im)| Complex64::new(re, im) * scale)), stages, order) * scale;
        prop_assert!((step(10f64.powf(exponent)) / step(1.0) - 1.0).abs() < 1e-6);
    }
}
