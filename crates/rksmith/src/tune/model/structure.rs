//! One region of the box for each structural choice, such as a smoother or no multigrid.
//!
//! Another choice needs other numbers, so it looks poor at the numbers that suit the best trial, and expected improvement
//! alone would drop it. Every region therefore gets a trial, and then a share of the later ones, in which it only has to
//! improve on itself.

use super::{Axis, Confine, Sample, anywhere};
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64;

/// A region whose runs have all failed counts as this far behind, in the logarithm of the cost.
const FAILED: f64 = 1.5;

/// A region counts as this much further behind for each factor of e in its trials.
const WEAR: f64 = 0.4;

/// Untried choices take every trial up to this one, and then every other.
const CHOICES_FIRST: usize = 12;

/// With more untried choices than this, a trial takes several.
const CHOICES_IN_TURN: usize = 8;

/// The points from anywhere on which an untried choice may be tried, if it counts on none of the trials.
const FURTHER_BASES: usize = 50;

/// A number that counts only in a rival region is tried at so many values, however poor that region looks.
const OWN_VALUES: usize = 4;

/// The points that have one value on one axis.
#[derive(Clone, Copy)]
pub(super) struct Region {
    pub(super) axis: usize,
    pub(super) place: f64,
}

impl Region {
    /// Those of each choice, and of each value of a whole number that has only a few.
    fn all(axes: &[Axis]) -> Vec<Self> {
        let of_axis = |(axis, own): (usize, &Axis)| {
            let places = own.structural_places().into_iter();
            places.map(move |place| Self { axis, place })
        };
        axes.iter().enumerate().flat_map(of_axis).collect()
    }

    pub(super) fn contains(self, point: &[f64]) -> bool {
        point[self.axis] == self.place
    }

    /// The nearest point inside.
    fn entered_from(self, point: &[f64]) -> Vec<f64> {
        let mut moved = point.to_vec();
        moved[self.axis] = self.place;
        moved
    }

    /// Whether some number counts in its best trial that does not in the best of all.
    pub(super) fn has_own_numbers(
        self,
        axes: &[Axis],
        sorted: &[&Sample],
        confine: Confine<'_>,
    ) -> bool {
        let Some(own) = sorted.iter().find(|sample| self.contains(&sample.point)) else {
            return false;
        };
        let mut idle = idle_numbers(axes, &sorted[0].point, confine);
        idle.any(|index| counts_at(&own.point, index, axes[index], confine))
    }

    /// How little it deserves the next trial: by how far it is behind, and by the trials that it has had.
    fn handicap(self, sorted: &[&Sample], tried: &[&[f64]]) -> f64 {
        let best = sorted[0].cost;
        let own = sorted.iter().find(|sample| self.contains(&sample.point));
        let behind = own.map_or(FAILED, |own| {
            ((own.cost - best) / best.abs()).ln_1p().min(FAILED)
        });
        let trials = tried.iter().filter(|point| self.contains(point)).count();
        behind + WEAR * (trials as f64).ln_1p()
    }

    /// The regions outside the best trial's, the most deserving first. `sorted` has the samples, best first, and `tried`
    /// every point that has been asked for.
    pub(super) fn rivals(axes: &[Axis], sorted: &[&Sample], tried: &[&[f64]]) -> Vec<Self> {
        let outside = Self::all(axes).into_iter();
        let outside = outside.filter(|region| !region.contains(&sorted[0].point));
        let mut ranked = Vec::from_iter(outside.map(|own| (own.handicap(sorted, tried), own)));
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().map(|(_, region)| region).collect()
    }
}

/// The best trial with a choice that none has had, or with several if many are left. `sorted` and `tried` are as in
/// [`Region::rivals`].
pub(super) fn with_untried_choices(
    axes: &[Axis],
    sorted: &[&Sample],
    tried: &[&[f64]],
    random: &mut Pcg64,
    confine: Confine<'_>,
) -> Option<Vec<f64>> {
    let mut untried = Region::all(axes);
    untried.retain(|region| {
        matches!(axes[region.axis], Axis::Choice(_))
            && !tried.iter().any(|point| region.contains(point))
    });
    let is_turn_of_numbers = tried.len() > CHOICES_FIRST && tried.len().is_multiple_of(2);
    if untried.is_empty() || is_turn_of_numbers {
        return None;
    }
    untried.shuffle(random);
    let at_once = untried.len().div_ceil(CHOICES_IN_TURN);
    let mut bases = Vec::from_iter(sorted.iter().map(|sample| sample.point.clone()));
    bases.extend(tried.iter().map(|point| point.to_vec()));
    bases.extend((0..FURTHER_BASES).map(|_| anywhere(axes, random)));
    bases.into_iter().find_map(|mut point| {
        let mut entered: Vec<Region> = Vec::new();
        for &region in &untried {
            if entered.len() == at_once || entered.iter().any(|own| own.axis == region.axis) {
                continue;
            }
            let mut moved = region.entered_from(&point);
            if confine(&mut moved)
                && entered
                    .iter()
                    .chain([&region])
                    .all(|own| own.contains(&moved))
            {
                entered.push(region);
                point = moved;
            }
        }
        (!entered.is_empty()).then_some(point)
    })
}

/// Whether a number counts at a point. One that does not is put back when it is moved.
fn counts_at(point: &[f64], index: usize, axis: Axis, confine: Confine<'_>) -> bool {
    let mut moved = point.to_vec();
    moved[index] = axis.snapped(1.0 - point[index].round());
    confine(&mut moved);
    moved[index] != point[index]
}

/// The axes of the numbers that do not count at a point.
fn idle_numbers(axes: &[Axis], point: &[f64], confine: Confine<'_>) -> impl Iterator<Item = usize> {
    (0..axes.len()).filter(move |&index| {
        matches!(axes[index], Axis::Range(_)) && !counts_at(point, index, axes[index], confine)
    })
}

/// A place in the middle half of the widest gap that some places leave on an axis.
fn in_widest_gap(places: &[f64], random: &mut Pcg64) -> f64 {
    let mut ends = [places, &[0.0, 1.0]].concat();
    ends.sort_by(f64::total_cmp);
    let gaps = ends.windows(2).map(|pair| (pair[0], pair[1] - pair[0]));
    let (from, width) = gaps.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    from + width * random.random_range(0.25..0.75)
}

/// The best trial of a rival region, with new values for the numbers that count there and not in the best trial of all.
/// No other trial says anything of those, so a region is not judged before they have been varied.
pub(super) fn with_own_numbers(
    axes: &[Axis],
    sorted: &[&Sample],
    tried: &[&[f64]],
    random: &mut Pcg64,
    confine: Confine<'_>,
) -> Option<Vec<f64>> {
    let mut unexplored = Vec::new();
    for index in idle_numbers(axes, &sorted[0].point, confine) {
        let mut places = Vec::from_iter(tried.iter().map(|point| point[index]));
        places.sort_by(f64::total_cmp);
        places.dedup();
        unexplored.extend((places.len() < OWN_VALUES).then_some((index, places)));
    }
    sorted.iter().find_map(|sample| {
        let mut point = sample.point.clone();
        for (index, places) in &unexplored {
            if counts_at(&sample.point, *index, axes[*index], confine) {
                point[*index] = axes[*index].snapped(in_widest_gap(places, random));
            }
        }
        (point != sample.point && confine(&mut point) && !tried.contains(&&point[..]))
            .then_some(point)
    })
}
