//! The NACA 4- and 5-digit sections: one distribution of thickness, laid at right angles to a mean line.
//!
//! The definitions are those of Abbott and von Doenhoff, "Theory of Wing Sections" (1959), quoted second-hand.

use crate::Result;
use crate::error::{invalid, require};
use crate::numeric::search::bisect;
use crate::numeric::{C64, linspace};
use std::f64::consts::PI;

/// The points on each side of a section, the nose and the trailing edge included.
const SIDE_POINTS: usize = 401;
/// The tolerance on the x at which the thickness vanishes, which is below round-off.
const END_TOLERANCE: f64 = 1e-16;

/// The 5-digit mean lines by their second and third digit, with r, k1 and k2 / k1 for a first digit of 2.
#[expect(clippy::approx_constant, reason = "0.3180 is not 1 / pi")]
const CUBIC_LINES: [([u8; 2], [f64; 3]); 9] = [
    ([1, 0], [0.0580, 361.4, 0.0]),
    ([2, 0], [0.1260, 51.64, 0.0]),
    ([3, 0], [0.2025, 15.957, 0.0]),
    ([4, 0], [0.2900, 6.643, 0.0]),
    ([5, 0], [0.3910, 3.230, 0.0]),
    ([2, 1], [0.1300, 51.99, 0.000764]),
    ([3, 1], [0.2170, 15.793, 0.00677]),
    ([4, 1], [0.3180, 6.520, 0.0303]),
    ([5, 1], [0.4410, 3.191, 0.1355]),
];

#[derive(Clone, Copy)]
enum MeanLine {
    /// Two parabolas that meet at the x of the largest camber.
    FourDigit { camber: f64, crest: f64 },
    /// Two cubics that meet at x = r. The rear one is straight if `reflex`, which is k2 / k1, is 0.
    FiveDigit { r: f64, k1: f64, reflex: f64 },
}

impl MeanLine {
    /// The line that the `digits` before the thickness give, in the section of this `number`.
    fn of(digits: &[u8], number: &str) -> Result<Self> {
        if let &[camber, crest] = digits {
            require!(
                camber == 0 || crest > 0,
                "NACA {number} has camber, so its second digit cannot be 0"
            );
            return Ok(Self::FourDigit {
                camber: f64::from(camber) / 100.0,
                crest: f64::from(crest) / 10.0,
            });
        }
        // With a design lift of 0.9 it would be a 5-digit section too, but that is never what is meant.
        require!(
            digits[0] != 6,
            "NACA {number} is of the 6-series, which has no formula; give a file of its coordinates"
        );
        let listed = CUBIC_LINES.iter().find(|line| line.0 == digits[1..]);
        let (_, [r, k1, reflex]) = *listed.ok_or_else(|| {
            invalid!(
                "NACA {number} has no mean line: the second and third of five digits are 10, 20, 30, 40 or 50, \
                 or with reflex 21, 31, 41 or 51"
            )
        })?;
        let k1 = k1 * f64::from(digits[0]) / 2.0;
        Ok(Self::FiveDigit { r, k1, reflex })
    }

    /// The height and the slope at x.
    fn at(self, x: f64) -> [f64; 2] {
        match self {
            Self::FourDigit { camber, crest } => {
                let arc = if x < crest { crest } else { 1.0 - crest };
                let scale = camber / arc.powi(2);
                [
                    camber - scale * (x - crest).powi(2),
                    2.0 * scale * (crest - x),
                ]
            }
            Self::FiveDigit { r, k1, reflex } => {
                let cubic = if x < r { 1.0 } else { reflex };
                let tilt = reflex * (1.0 - r).powi(3) + r.powi(3);
                [
                    k1 / 6.0 * (cubic * (x - r).powi(3) - tilt * x + r.powi(3)),
                    k1 / 6.0 * (3.0 * cubic * (x - r).powi(2) - tilt),
                ]
            }
        }
    }
}

/// Half the thickness, for a unit thickness ratio.
fn half_thickness(x: f64) -> f64 {
    5.0 * (0.2969 * x.sqrt() - x * (0.1260 + x * (0.3516 - x * (0.2843 - 0.1015 * x))))
}

/// The points of a section, from its trailing edge over the upper side and back.
pub(super) fn outline(name: &str) -> Result<Vec<C64>> {
    let lower = name.trim().to_ascii_lowercase();
    let number = lower
        .strip_prefix("naca")
        .unwrap_or(&lower)
        .trim_start_matches([' ', '-', '_']);
    require!(
        matches!(number.len(), 4 | 5) && number.bytes().all(|byte| byte.is_ascii_digit()),
        "`{name}` is not a NACA 4-digit or 5-digit section, such as naca2412 or naca23012"
    );
    let digits = Vec::from_iter(number.bytes().map(|byte| byte - b'0'));
    let (of_line, percent) = digits.split_at(digits.len() - 2);
    let thickness = f64::from(10 * percent[0] + percent[1]) / 100.0;
    require!(thickness > 0.0, "NACA {number} has no thickness");
    let line = MeanLine::of(of_line, number)?;

    let end = bisect(1.0, 1.1, END_TOLERANCE, |x| half_thickness(x) > 0.0);
    let point = |angle: f64| {
        let x = 0.5 * end * (1.0 + angle.cos());
        let [height, slope] = line.at(x);
        let along = C64::new(1.0, slope);
        C64::new(x, height)
            + C64::I * along / along.norm() * (thickness * half_thickness(x)).copysign(angle)
    };
    let side = linspace(0.0, PI, SIDE_POINTS);
    let back = side.iter().rev().skip(1).map(|angle| -angle);
    let mut points = Vec::from_iter(side.iter().copied().chain(back).map(point));
    let last = points.len() - 1;
    points[0] = 0.5 * (points[0] + points[last]);
    points[last] = points[0];
    Ok(points)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Thin-airfoil theory's integral of the slope times cos(n theta) over the chord.
    fn harmonic(line: MeanLine, n: f64) -> f64 {
        let count = 20_000;
        let term = |k: i32| {
            let theta = PI * (f64::from(k) + 0.5) / f64::from(count);
            line.at(0.5 * (1.0 - theta.cos()))[1] * (n * theta).cos()
        };
        (0..count).map(term).sum::<f64>() * PI / f64::from(count)
    }

    #[test]
    fn five_digits_give_the_design_lift_the_crest_and_the_moment_that_they_name() {
        for ([place, reflex], _) in CUBIC_LINES {
            let line = MeanLine::of(&[4, place, reflex], "").unwrap();
            let lift = 2.0 * harmonic(line, 1.0);
            let moment = 0.5 * (harmonic(line, 2.0) - harmonic(line, 1.0));
            let crest = bisect(0.0, 0.5, 1e-9, |x| line.at(x)[1] > 0.0);
            assert!((lift - 0.6).abs() < 0.02, "{place}{reflex}: {lift}");
            assert!((crest - 0.05 * f64::from(place)).abs() < 0.001, "{crest}");
            assert_eq!(
                moment.abs() < 0.004,
                reflex == 1,
                "{place}{reflex}: {moment}"
            );
            assert!(line.at(0.0)[0].abs() + line.at(1.0)[0].abs() < 1e-15);
        }
    }
}
