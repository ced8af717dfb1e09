//! Airfoil sections: those of the NACA families, and those from points, which are scaled, closed and checked.

use crate::Result;
use crate::error::{invalid, require};
use crate::numeric::{C64, extremes, largest};

/// The most points that a section can have.
const MAX_POINTS: usize = 20_000;
/// Measuring the thickness at every point takes the square of their number, so it is left out beyond this.
const MAX_MEASURED: usize = 5000;
/// A section thicker than this gets a note. At Mach 0.5, NACA 0060 still converges and NACA 0070 does not.
const BLUFF: f64 = 0.45;
/// About how many points of the upper side are measured for that note.
const THICKNESS_SAMPLES: usize = 50;

/// The fewest different points that a section can have.
const MIN_POINTS: usize = 9;
/// The bound on the size of a coordinate.
const MAX_COORDINATE: f64 = 1e12;
/// A section smaller than this is taken for a single point.
const MIN_SIZE: f64 = 1e-12;
/// Neighbouring points closer than this share of the section's size are one point.
const DUPLICATE_TOLERANCE: f64 = 1e-9;

/// A segment of a flat base advances along the chord by less than this share of its height.
const BASE_SLANT: f64 = 0.05;
/// A flat base ends within this share of the section's size from the first point.
const BASE_REACH: f64 = 0.1;

/// The chords in which sections are commonly given.
const STANDARD_CHORDS: [f64; 3] = [1.0, 100.0, 1000.0];
/// The share by which a section may miss one of those, and still count as having it.
const CHORD_TOLERANCE: f64 = 0.02;
/// A chord line at more than this many degrees to the x axis counts as turned.
const MAX_TWIST: f64 = 2.0;

/// A side that ends this many chords before the other is incomplete.
const MAX_SHORTFALL: f64 = 0.03;
/// A trailing edge that is open by this many chords cannot be closed.
const MAX_GAP: f64 = 0.15;
/// One that is open by no more than this is closed without a note.
const NEGLIGIBLE_GAP: f64 = 1e-7;
/// One that is open by this much is a flatback's, whose flow is not that of the closed section.
const FLATBACK_GAP: f64 = 0.01;
/// Closing has pinched a section where it leaves less than this share of what closing in proportion would.
const PINCHED_SHARE: f64 = 0.25;
/// The powers that are then tried in turn. A higher one keeps the shift nearer to the trailing edge.
const CLOSING_POWERS: [i32; 4] = [4, 16, 64, 256];
/// Segments cross only if the product of their signed areas is negative by more than this, so that touching does not count.
const CROSSING_TOLERANCE: f64 = 1e-24;

/// A closed section with a sharp trailing edge, at unit reference chord.
#[derive(Clone, Debug)]
pub struct Airfoil {
    /// From the trailing edge over the upper side and back; the last point equals the first.
    points: Vec<C64>,
    notes: Vec<String>,
}

/// Twice the signed area of a triangle.
fn twice_signed_area(a: C64, b: C64, c: C64) -> f64 {
    ((b - a).conj() * (c - a)).im
}

/// The index of the point farthest from the trailing edge.
pub(crate) fn nose(points: &[C64]) -> usize {
    let tail = 0.5 * (points[0] + points[points.len() - 1]);
    (0..points.len())
        .max_by(|&a, &b| {
            (points[a] - tail)
                .norm()
                .total_cmp(&(points[b] - tail).norm())
        })
        .unwrap_or(0)
}

/// The distance from point `k` to the other surface.
fn thickness_at(points: &[C64], nose: usize, k: usize) -> f64 {
    let other = if k <= nose {
        &points[nose..]
    } else {
        &points[..=nose]
    };
    let chord = points[0] - points[nose];
    let station = |point: C64| ((point - points[k]) / chord).re;
    let across = other
        .windows(2)
        .filter(|side| station(side[0]) * station(side[1]) <= 0.0 && side[0] != side[1]);
    let height = |side: &[C64]| {
        let share = station(side[0]) / (station(side[0]) - station(side[1]));
        let share = if share.is_finite() { share } else { 0.0 };
        (side[0] + (side[1] - side[0]) * share - points[k]).norm()
    };
    across
        .map(height)
        .reduce(f64::min)
        .unwrap_or_else(|| (points[0] - points[points.len() - 1]).norm())
}

/// An open section with each side moved by half the trailing edge's gap times `share`, which is given the distance
/// from the nose as a share of the chord, and the thickness there if the point lies in the rear half.
fn drawn_together(open: &[C64], nose: usize, share: impl Fn(f64, f64) -> f64) -> Vec<C64> {
    let last = open.len() - 1;
    let gap = open[0] - open[last];
    let moved = |k: usize| {
        let (end, sign) = if k <= nose {
            (open[0], -0.5)
        } else {
            (open[last], 0.5)
        };
        let along = ((open[k] - open[nose]) / (end - open[nose])).re;
        let inner = along > 0.5 && k != 0 && k != last && open.len() <= MAX_MEASURED;
        let thickness = if inner {
            thickness_at(open, nose, k)
        } else {
            gap.norm()
        };
        open[k] + gap * sign * share(along, thickness)
    };
    (0..last).chain([0]).map(moved).collect()
}

/// Whether closing took nearly all of the thickness somewhere, more than the same share of it would.
fn is_pinched(open: &[C64], closed: &[C64], nose: usize) -> bool {
    let pinched = |k: usize| {
        let along = ((open[k] - open[nose]) / (open[0] - open[nose])).re;
        let thickness = thickness_at(open, nose, k);
        along > 0.5
            && thickness - 2.0 * (closed[k] - open[k]).norm()
                < PINCHED_SHARE * thickness * (1.0 - along.powi(4))
    };
    open.len() <= MAX_MEASURED && (1..open.len() - 1).any(pinched)
}

/// The one of [`STANDARD_CHORDS`] that a section spans along x, or 1 if it reaches that far from its `leading` edge.
fn standard_chord(points: &[C64], leading: C64) -> Option<f64> {
    // A surface that stops short also shortens the chord; `close` names that fault in the file's own units.
    let reach = largest(points.iter().map(|point| (point - leading).norm()));
    let is_unit = (reach - 1.0).abs() < CHORD_TOLERANCE;
    let [low, high] = extremes(points.iter().map(|point| point.re));
    let spans = |size: &f64| {
        low.abs() < CHORD_TOLERANCE * size && (high / size - 1.0).abs() < CHORD_TOLERANCE
    };
    STANDARD_CHORDS
        .into_iter()
        .find(spans)
        .or(is_unit.then_some(1.0))
}

impl Airfoil {
    /// A NACA 4-digit or 5-digit section, from `2412` or `naca23012`. As in Vassberg and Jameson, "In pursuit of grid convergence
    /// for two-dimensional Euler solutions" (2010), it runs on to x = 1.0089304, where its thickness is zero.
    pub fn naca(name: &str) -> Result<Self> {
        let mut airfoil = Self {
            points: super::naca::outline(name)?,
            notes: Vec::new(),
        };
        airfoil.note_bluffness();
        Ok(airfoil)
    }

    /// A section from points that run from the trailing edge round to it again, in either direction.
    ///
    /// An open trailing edge is closed. A section that is not at unit chord is scaled to it. One that is turned by more
    /// than 2 degrees is turned back, unless it runs from x = 0 to 1, 100 or 1000: those axes were chosen on purpose.
    /// [`Self::notes`] says what was done.
    pub fn from_points(points: &[[f64; 2]]) -> Result<Self> {
        require!(
            points.len() <= MAX_POINTS,
            "a section of {} points is beyond the limit of {MAX_POINTS}",
            points.len()
        );
        require!(
            points.iter().flatten().all(|x| x.abs() < MAX_COORDINATE),
            "the coordinates must be finite and below 1e12"
        );
        let mut points: Vec<C64> = points.iter().map(|&[x, y]| C64::new(x, y)).collect();
        let size = largest(points.iter().map(|point| (point - points[0]).norm()));
        points.dedup_by(|a, b| (*a - *b).norm() <= DUPLICATE_TOLERANCE * size);
        require!(
            points.len() >= MIN_POINTS && size > MIN_SIZE,
            "a section needs at least {MIN_POINTS} different points, not {}",
            points.len()
        );
        let mut airfoil = Self {
            points,
            notes: Vec::new(),
        };
        airfoil.drop_base(size);
        airfoil.turn_anticlockwise();
        airfoil.normalise()?;
        airfoil.close()?;
        airfoil.require_simple()?;
        airfoil.note_bluffness();
        Ok(airfoil)
    }

    /// Drops the points that only draw the flat base of a blunt trailing edge.
    fn drop_base(&mut self, size: f64) {
        let chord = self.points[nose(&self.points)] - self.points[0];
        // Each pass trims the start and reverses the points, so two passes trim both ends.
        for _ in 0..2 {
            let across = |pair: &[C64]| {
                ((pair[1] - pair[0]) / chord).re.abs()
                    < BASE_SLANT * ((pair[1] - pair[0]) / chord).im.abs()
            };
            let base = self.points.windows(2).take_while(|pair| {
                across(pair) && (pair[1] - self.points[0]).norm() < BASE_REACH * size
            });
            let count = base.count().min(self.points.len() / 4);
            self.points.drain(..count);
            self.points.reverse();
        }
    }

    /// Puts the upper side first.
    fn turn_anticlockwise(&mut self) {
        let points = &mut self.points;
        let area: f64 = points
            .windows(2)
            .map(|pair| twice_signed_area(points[0], pair[0], pair[1]))
            .sum();
        if area < 0.0 {
            points.reverse();
        }
    }

    /// Scales the section to unit chord, and turns it back unless its axes were chosen on purpose.
    fn normalise(&mut self) -> Result<()> {
        let points = &mut self.points;
        let leading = points[nose(points)];
        let chord = 0.5 * (points[0] + points[points.len() - 1]) - leading;
        require!(
            chord.re > 0.0,
            "the points must start and end at the trailing edge, which lies at the larger x"
        );
        let twist = -chord.arg().to_degrees();
        let length = chord.norm();
        let is_turned = twist.abs() > MAX_TWIST;
        if let Some(size) = standard_chord(points, leading).filter(|&size| is_turned || size == 1.0)
        {
            points.iter_mut().for_each(|point| *point /= size);
            if size != 1.0 {
                self.notes.push(format!(
                    "the section has a chord of {size}; it was scaled to unit chord"
                ));
            }
            if is_turned {
                self.notes.push(format!(
                    "the chord line has a twist of {twist:.2} degrees; \
                     the angle of attack counts from the file's x axis"
                ));
            }
        } else {
            let scale = if is_turned { chord } else { length.into() };
            points
                .iter_mut()
                .for_each(|point| *point = (*point - leading) / scale);
            let turned = if is_turned {
                ", and turned so that the angle of attack counts from its chord line"
            } else {
                ""
            };
            self.notes.push(format!(
                "the section has a chord of {length:.5} and a twist of {twist:.2} degrees; it was scaled to unit chord{turned}"
            ));
        }
        Ok(())
    }

    /// Draws both sides together, by a shift that grows with the fourth power of the distance from the nose. Where a
    /// thin tab ahead of the edge leaves no room for that, the shift is a share of the local thickness instead.
    fn close(&mut self) -> Result<()> {
        let last = self.points.len() - 1;
        let points = &mut self.points;
        let gap = points[0] - points[last];
        let nose = nose(points);
        let (side, end) = if gap.re > 0.0 {
            ("lower", points[last].re)
        } else {
            ("upper", points[0].re)
        };
        require!(
            gap.re.abs() < MAX_SHORTFALL,
            "the {side} surface stops at x = {end:.3}, short of the trailing edge; the coordinates are incomplete"
        );
        require!(
            gap.norm() < MAX_GAP,
            "the trailing edge is open by {:.3} chords, which is too much to close",
            gap.norm()
        );
        let open = points.clone();
        *points = drawn_together(&open, nose, |along, _| along.powi(4));
        if gap.norm() > NEGLIGIBLE_GAP && is_pinched(&open, points, nose) {
            for power in CLOSING_POWERS {
                let share = |along: f64, thickness: f64| {
                    along.powi(power) * (thickness / gap.norm()).clamp(0.0, 1.0)
                };
                self.points = drawn_together(&open, nose, share);
                if self.require_simple().is_ok() {
                    break;
                }
            }
        }
        if gap.norm() > NEGLIGIBLE_GAP {
            self.notes.push(format!(
                "the trailing edge was open by {:.5} chords and has been closed",
                gap.norm()
            ));
        }
        if gap.norm() >= FLATBACK_GAP {
            self.notes.push(
                "closing so thick a trailing edge changes the section: the lift and the drag are those of the closed one, \
                 and may be far from this section's"
                    .into(),
            );
        }
        Ok(())
    }

    /// Adds a note if the section is so thick that its flow may have no steady state.
    fn note_bluffness(&mut self) {
        let nose = nose(&self.points);
        let thickness = largest(
            (0..nose)
                .step_by(1 + nose / THICKNESS_SAMPLES)
                .map(|k| thickness_at(&self.points, nose, k)),
        );
        if thickness > BLUFF {
            self.notes.push(format!(
                "the section is {:.0}% thick, a bluff body: from about Mach 0.45, shocks make its flow separate, and it may \
                 then have no steady state",
                100.0 * thickness
            ));
        }
    }

    /// Refuses a section whose two sides cross.
    fn require_simple(&self) -> Result<()> {
        let upper = &self.points[..=nose(&self.points)];
        let lower = &self.points[nose(&self.points)..];
        let splits = |p: &[C64], q: &[C64]| {
            twice_signed_area(p[0], p[1], q[0]) * twice_signed_area(p[0], p[1], q[1])
                < -CROSSING_TOLERANCE
        };
        match upper
            .windows(2)
            .find(|p| lower.windows(2).any(|q| splits(p, q) && splits(q, p)))
        {
            Some(segment) => Err(invalid!(
                "the upper and lower surface cross near x = {:.4}",
                segment[0].re
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn points(&self) -> &[C64] {
        &self.points
    }

    /// How the input was changed.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
