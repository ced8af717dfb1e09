//! The model of SU2 against its formula, and against runs of SU2 7.4 on its QuickStart case.

use crate::common::*;
use rksmith::fourier::{cycle_factor, response};
use rksmith::problem::{Cycle, Su2Cell, Wave};
use rksmith::{Complex64, Scheme};

#[test]
fn the_entropy_wave_has_su2s_symbol() {
    let problem = with(Su2Cell::default(), |cell| cell.wave = Wave::Entropy)
        .fine()
        .unwrap()
        .into();
    let (total, cfl) = (2.0 * (1.8 + 1.0), 3.0);
    let h = |l: f64| 2.0 * l * (total / (4.0 * l)).powf(0.3);
    let modulus = |xi: f64, eta: f64| {
        let (sx, sy) = (2.0 - 2.0 * xi.cos(), 2.0 - 2.0 * eta.cos());
        (1.0 - cfl / total
            * Complex64::new(
                0.5625 * 0.02 * (h(1.8) * sx + h(1.0) * sy) * (sx + sy),
                0.8 * xi.sin(),
            ))
        .norm()
    };
    for mode in response(
        &Scheme::from_gamma(&[cfl]).unwrap(),
        &problem,
        &Cycle::default(),
        5,
    )
    .unwrap()
    .iter()
    .skip(1)
    {
        let ring = (0..=32)
            .map(|k| mode.theta * f64::from(k) / 32.0)
            .flat_map(|other| [modulus(mode.theta, other), modulus(other, mode.theta)]);
        assert_near(mode.amplification, ring.fold(0.0, f64::max), 1e-12);
    }
}

#[test]
fn the_model_agrees_with_su2_where_the_manual_says() {
    // Alphas, CFL number, and whether the model diverges at aspect ratios 1 and 3. SU2 diverged in every
    // row with a `true` but the second.
    let template = &[0.66667, 0.66667, 1.0][..];
    let (three, jameson) = (
        &[0.35389, 0.50023, 1.0][..],
        &[0.25, 1.0 / 6.0, 0.375, 0.5, 1.0][..],
    );
    let (four, five) = (
        &[0.1974, 0.2888, 0.50601, 1.0][..],
        &[0.12297, 0.1969, 0.30969, 0.50342, 1.0][..],
    );
    let runs = [
        (template, 3.0, [false; 2]),
        (template, 3.5, [false, true]),
        (template, 4.0, [true; 2]),
        (three, 4.24, [false; 2]),
        (three, 4.6, [false; 2]),
        (jameson, 3.93, [false; 2]),
        (jameson, 5.0, [false; 2]),
        (jameson, 6.0, [true; 2]),
        (four, 5.3, [false; 2]),
        (four, 5.96, [false, true]),
        (five, 6.3, [false, true]),
    ];
    let mut misses = Misses::default();
    for (alpha, cfl, diverges) in runs {
        for (ratio, diverges) in [1.0, 3.0].into_iter().zip(diverges) {
            let cell = with(Su2Cell::default(), |cell| cell.aspect_ratio = ratio);
            let factor = cycle_factor(
                &Scheme::from_alpha(alpha, cfl).unwrap().into(),
                &cell.fine().unwrap(),
                &cell.cycle().unwrap(),
            )
            .unwrap();
            misses.check(
                (factor > 1.0001) == diverges,
                format!("{alpha:?} at {cfl}, aspect ratio {ratio}: {factor}"),
            );
        }
    }
    misses.assert_none();
}
