//! The course of a run, and what it says of the run's cost before that is known.
//!
//! Runs of one solver on one case converge along curves of much the same shape. So a run is held against the best one's
//! curve, its [`Pace`]: if it has taken twice as long over the last orders, it will take about twice as long over the rest.

use serde::{Deserialize, Serialize};

/// A course keeps a point whenever the progress has grown by this.
const RESOLUTION: f64 = 1.0 / 32.0;

/// No run is ended before its iterations have cost this share of the best run's.
const SHORTEST_RUN: f64 = 0.2;

/// A plateau is a stretch between two points that takes at least this share of a run's iterations, at less than this share
/// of its mean rate.
const PLATEAU_LENGTH: f64 = 0.125;
const PLATEAU_RATE: f64 = 0.3;

/// In deciding whether to end a run, it is credited with this much more progress. That gives a short run more room than a
/// long one, and spares one that is on the same plateau as the best run, but a little below.
const CREDIT: f64 = 0.04;

/// No forecast adds more than this multiple of the best run's cost. It stands for a run that makes no progress.
const WORST_FORECAST: f64 = 10.0;

/// Pairs of the cost so far and the progress, which is the share of the way to convergence. Both only grow, and the last
/// pair has all that the run has spent.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Course(pub(super) Vec<[f64; 2]>);

impl FromIterator<[f64; 2]> for Course {
    fn from_iter<I: IntoIterator<Item = [f64; 2]>>(points: I) -> Self {
        let mut course = Self::default();
        points.into_iter().for_each(|point| course.push(point));
        course
    }
}

impl Course {
    /// Adds a point. A residual that rises again loses no progress, and one that is not finite makes none.
    fn push(&mut self, [cost, progress]: [f64; 2]) {
        if !cost.is_finite() {
            return;
        }
        let progress = if progress.is_finite() { progress } else { 0.0 };
        let point = [cost.max(self.spent()), progress.max(self.progress())];
        if let [.., before, last] = &mut self.0[..]
            && last[1] - before[1] < RESOLUTION
        {
            *last = point;
        } else {
            self.0.push(point);
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn spent(&self) -> f64 {
        self.0.last().map_or(0.0, |point| point[0])
    }

    pub(super) fn progress(&self) -> f64 {
        self.0.last().map_or(0.0, |point| point[1])
    }

    /// The other half of the first point at which one half has this value or, if there is none, of the last point.
    fn interpolated(&self, known: usize, value: f64) -> f64 {
        let other = 1 - known;
        match self.0.iter().position(|point| point[known] >= value) {
            None => self.0.last().map_or(0.0, |point| point[other]),
            Some(0) => self.0[0][other],
            Some(index) => {
                let [before, after] = [self.0[index - 1], self.0[index]];
                let share = (value - before[known]) / (after[known] - before[known]);
                before[other] + share * (after[other] - before[other])
            }
        }
    }

    fn cost_at(&self, progress: f64) -> f64 {
        self.interpolated(1, progress)
    }

    /// The cost at which its last plateau ends, or 0 if it has none.
    fn end_of_plateaus(&self) -> f64 {
        let iterations = self.cost_at(1.0) - self.cost_at(0.0);
        let is_plateau = |pair: &&[[f64; 2]]| {
            let length = (pair[1][0] - pair[0][0]) / iterations;
            length >= PLATEAU_LENGTH && pair[1][1] - pair[0][1] < PLATEAU_RATE * length
        };
        let mut on_the_way = self.0.windows(2).filter(|pair| pair[0][1] < 1.0);
        on_the_way.rfind(is_plateau).map_or(0.0, |pair| pair[1][0])
    }

    fn progress_at(&self, cost: f64) -> f64 {
        self.interpolated(0, cost)
    }
}

/// The course of the best run, and how far another may fall behind it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pace {
    pub(super) best: Course,
    /// A run is behind once its forecast is this multiple of the best cost.
    pub(super) room: f64,
}

impl Pace {
    /// What a run will cost in all, if it is taken to have this progress.
    ///
    /// Its slowness is its cost over the best run's for the same stretch. That is the geometric mean for the whole way,
    /// without the set-up, and for its second half, which shows a stall sooner.
    fn forecast_from(&self, run: &Course, progress: f64) -> f64 {
        let progress = progress.min(1.0);
        let slowness = |from: f64| {
            let of_best = self.best.cost_at(progress) - self.best.cost_at(from);
            (run.spent() - run.cost_at(from)) / of_best.max(f64::MIN_POSITIVE)
        };
        let whole = self.best.cost_at(1.0);
        let rest = whole - self.best.cost_at(progress);
        let slowness = slowness(0.0).sqrt() * slowness(0.5 * run.progress()).sqrt();
        run.spent() + (slowness * rest).min(WORST_FORECAST * whole)
    }

    /// What a run that was ended early would have cost.
    ///
    /// It was ended when its forecast first looked bad enough, so that one would make every such run a near miss. One that
    /// fell fast and then stalled is far worse, which its slowness over the second half of its cost shows.
    pub(super) fn forecast(&self, run: &Course) -> f64 {
        let (whole, progress) = (self.best.cost_at(1.0), run.progress());
        let halfway = 0.5 * (run.cost_at(0.0) + run.spent());
        let of_best =
            self.best.cost_at(progress + CREDIT) - self.best.cost_at(run.progress_at(halfway));
        let slowness = (run.spent() - halfway) / of_best.max(f64::MIN_POSITIVE);
        let rest = (whole - self.best.cost_at(progress)).max(0.0);
        let as_lately = run.spent() + (slowness * rest).min(WORST_FORECAST * whole);
        self.forecast_from(run, progress).max(as_lately)
    }

    /// Whether a run has taken longer than the best one to come this far, and is expected to lose too. The first spares
    /// a run that has used up a lead on a plateau, and the second one with a long set-up and fast iterations.
    ///
    /// No run is judged before the best one has left its plateaus. A plateau is a transient that has to leave the domain, and
    /// the bolder steps that shorten it also raise its residual. Until it is over, the faster run is the one that is behind.
    fn is_ahead_of(&self, run: &Course) -> bool {
        let whole = self.best.cost_at(1.0);
        let progress = run.progress() + CREDIT;
        run.progress() < 1.0
            && run.spent() - run.cost_at(0.0) >= SHORTEST_RUN * whole
            && run.spent() >= self.best.end_of_plateaus()
            && run.spent() > self.room * self.best.cost_at(progress)
            && self.forecast_from(run, progress) > self.room * whole
    }

    /// The first point of a run, after the very first, at which it was too far behind to win.
    pub(super) fn first_behind(&self, points: impl IntoIterator<Item = [f64; 2]>) -> Option<usize> {
        let mut run = Course::default();
        points.into_iter().position(|point| {
            run.push(point);
            run.0.len() > 1 && self.is_ahead_of(&run)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A run with a set-up, whose progress is the square root of its share of `cost`, up to `steps` hundredths of that.
    fn points(set_up: f64, cost: f64, steps: u32) -> impl Iterator<Item = [f64; 2]> {
        let shares = (0..=steps).map(|step| f64::from(step) / 100.0);
        shares.map(move |share| [set_up + share * cost, share.sqrt()])
    }

    fn pace() -> Pace {
        Pace {
            best: points(1.0, 9.0, 100).collect(),
            room: 1.05,
        }
    }

    #[test]
    fn a_run_with_a_higher_but_shorter_plateau_is_not_ended() {
        let with_plateau = |level: f64, cost: f64| {
            (0..=100).map(move |step| {
                let share = f64::from(step) / 100.0;
                let progress =
                    level * (10.0 * share).min(1.0) + (1.0 - level) * (2.0 * share - 1.0).max(0.0);
                [share * cost, progress]
            })
        };
        let pace = Pace {
            best: with_plateau(0.55, 10.0).collect(),
            room: 1.05,
        };
        assert_eq!(pace.first_behind(with_plateau(0.35, 6.0)), None);
        assert!(
            pace.first_behind(with_plateau(0.35, 20.0))
                .is_some_and(|step| step < 30)
        );
    }

    #[test]
    fn a_forecast_follows_the_shape_of_the_best_run() {
        // At its mean rate so far, this run would cost 9.
        let forecast = pace().forecast(&points(1.0, 20.0, 16).collect());
        assert!((forecast - 21.0).abs() < 0.3, "{forecast}");
    }

    #[test]
    fn a_slow_run_ends_early_but_one_with_a_long_set_up_does_not() {
        assert!(pace().first_behind(points(1.0, 20.0, 100)).unwrap() < 15);
        assert_eq!(pace().first_behind(points(7.0, 2.0, 100)), None);
        assert_eq!(pace().first_behind(points(1.0, 9.0, 100)), None);
    }

    #[test]
    fn a_run_that_fell_fast_and_then_stalled_is_no_near_miss() {
        let stalled = Course::from_iter([[1.0, 0.0], [1.5, 0.7], [7.5, 0.72]]);
        let forecast = pace().forecast(&stalled);
        assert!(forecast > 25.0, "{forecast}");
    }

    #[test]
    fn a_run_without_progress_has_a_finite_forecast() {
        let stuck = [[1.0, 0.0], [2.0, -0.3], [4.0, f64::NAN]];
        assert_eq!(pace().forecast(&stuck.into_iter().collect()), 104.0);
        assert!(pace().first_behind(stuck).is_some());
    }
}
