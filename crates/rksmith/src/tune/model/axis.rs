//! One coordinate of a search. Numbers have their place from 0 to 1, and choices their index.

use rand::RngExt;
use rand_pcg::Pcg64;

/// The numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    pub(crate) low: f64,
    pub(crate) high: f64,
    pub(crate) is_logarithmic: bool,
    pub(crate) is_whole: bool,
}

impl Range {
    fn warped(self, value: f64) -> f64 {
        if self.is_logarithmic {
            value.ln()
        } else {
            value
        }
    }

    /// Whole numbers reach half a step beyond the ends, so that each gets its full share.
    fn ends(self) -> [f64; 2] {
        let reach = if self.is_whole { 0.5 } else { 0.0 };
        [self.low - reach, self.high + reach].map(|end| self.warped(end))
    }

    pub(crate) fn place(self, value: f64) -> f64 {
        let [low, high] = self.ends();
        (self.warped(value) - low) / (high - low)
    }

    pub(crate) fn value(self, place: f64) -> f64 {
        let [low, high] = self.ends();
        let warped = low + place * (high - low);
        let value = if self.is_logarithmic {
            warped.exp()
        } else {
            warped
        };
        let value = if self.is_whole { value.round() } else { value };
        value.clamp(self.low, self.high)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Axis {
    Range(Range),
    /// This many choices, in no order.
    Choice(usize),
}

impl Axis {
    /// The places that each make a solver of another kind: every choice, and each value of a small count that may be 0,
    /// such as that of the coarse levels.
    pub(super) fn structural_places(self) -> Vec<f64> {
        const FEW: f64 = 4.0;
        match self {
            Self::Choice(count) => (0..count).map(|index| index as f64).collect(),
            Self::Range(range) if range.is_whole && range.low == 0.0 && range.high <= FEW => (0
                ..=range.high as usize)
                .map(|count| range.place(count as f64))
                .collect(),
            Self::Range(_) => Vec::new(),
        }
    }

    pub(super) fn squared_distance(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Range(_) => (a - b) * (a - b),
            Self::Choice(_) => f64::from(a != b),
        }
    }

    /// The nearest place that can be run.
    pub(super) fn snapped(self, place: f64) -> f64 {
        match self {
            Self::Range(range) if range.is_whole => range.place(range.value(place)),
            _ => place.clamp(0.0, 1.0),
        }
    }

    pub(super) fn anywhere(self, random: &mut Pcg64) -> f64 {
        match self {
            Self::Range(_) => self.snapped(random.random()),
            Self::Choice(count) => random.random_range(0..count) as f64,
        }
    }

    /// Another place, about `step` away. A whole number moves by at least 1.
    pub(super) fn moved(self, place: f64, step: f64, random: &mut Pcg64) -> f64 {
        match self {
            Self::Choice(count) => {
                ((place as usize + random.random_range(1..count)) % count) as f64
            }
            Self::Range(range) => {
                let shift = step * crate::numeric::normal(random);
                let moved = self.snapped(place + shift);
                if range.is_whole && moved == place {
                    range.place((range.value(place) + shift.signum()).clamp(range.low, range.high))
                } else {
                    moved
                }
            }
        }
    }
}
