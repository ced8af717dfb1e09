//! The figure of the stable region of one step, with the footprint of the problem: the eigenvalues that the stages see.

use super::Figure;
use super::chart::{Chart, GREY, INK, Line, Pen, colour};
use super::contour::contour;
use crate::fourier::{Footprint, Symbol, Wave};
use crate::numeric::search::Lattice;
use crate::numeric::{C64, ONE, largest, linspace};
use crate::{Problem, Result, Scheme};
use std::collections::HashSet;
use std::f64::consts::FRAC_PI_2;

/// The most dots in a cloud, which bounds the size of a page.
const MAX_DOTS: usize = 5000;
/// A cloud is first thinned on a grid with this many boxes from the origin to its farthest point.
const THINNING_BOXES: f64 = 300.0;
/// While too many dots remain, the number of boxes is multiplied by this.
const THINNING_RATIO: f64 = 0.75;

/// The window grows by this factor, at most so many times, so that the footprint does not shrink to a speck.
const WINDOW_GROWTH: f64 = 1.12;
const MAX_WINDOW_GROWTHS: usize = 10;
/// The points just under the top of the window at which a stable region is looked for.
const EDGE_SAMPLES: usize = 181;
/// The columns and rows of the grid on which contours are traced.
const CONTOUR_GRID: [usize; 2] = [361, 241];
/// |g| is capped at this, so that contours are interpolated between finite values.
const MAX_MODULUS: f64 = 1e3;

/// One point of each box of a grid that is as fine as [`MAX_DOTS`] allows, with its conjugate.
fn thinned(points: &[C64]) -> Line {
    let size = largest(points.iter().map(|z| z.re.abs().max(z.im.abs())));
    let mut kept = points.to_vec();
    let mut boxes = THINNING_BOXES;
    loop {
        let mut seen = HashSet::new();
        kept.retain(|z| seen.insert([z.re, z.im.abs()].map(|x| (x / size * boxes).round() as i64)));
        if 2 * kept.len() <= MAX_DOTS {
            break;
        }
        boxes *= THINNING_RATIO;
    }
    kept.iter()
        .flat_map(|z| [[z.re, z.im], [z.re, -z.im]])
        .collect()
}

/// A symbol's eigenvalues at frequencies from `low` to `low + pi / 2`, as a scheme's stages see them.
fn sampled_band(symbol: &Symbol, scheme: &Scheme, low: f64) -> Vec<C64> {
    let symbol = symbol.under(scheme);
    // Each further dimension multiplies the samples, so fewer are taken along each radius and across the directions.
    let (radii, intervals) = match symbol.dim() {
        1 => (200, 0),
        2 => (13, 12),
        _ => (9, 4),
    };
    let resolution = symbol.resolution(1, scheme.stage_smoothing());
    // The longest waves of an implicit scheme cover much of its curve, so the samples crowd there.
    let is_crowded = low == 0.0 && symbol.dim() == 1 && scheme.implicit().is_some();
    let mut points = Vec::new();
    for mut radius in linspace(low, low + FRAC_PI_2, radii) {
        if is_crowded {
            radius = FRAC_PI_2 * (radius / FRAC_PI_2).powi(4);
        }
        for at in resolution
            .directions(Lattice::new([vec![radius]]), intervals)
            .nodes()
        {
            symbol.modes(at, |mode| {
                points.extend(mode.eigenvalues(scheme.stage_smoothing()));
            });
        }
    }
    points
}

/// The eigenvalues that a scheme's stages see at unit CFL number, from the lowest frequency to the highest.
pub(crate) fn footprint(scheme: &Scheme, problem: &Problem) -> Result<Vec<C64>> {
    Ok(match Footprint::new(problem)? {
        Footprint::Spectrum(spectrum) => spectrum.eigenvalues().to_vec(),
        Footprint::Symbol(symbol) => [0.0, FRAC_PI_2]
            .map(|low| sampled_band(&symbol, scheme, low))
            .concat(),
    })
}

/// A footprint as it is drawn. A given spectrum has no frequencies, and all of it counts as low.
struct DrawnFootprint {
    low: Vec<Line>,
    high: Vec<Line>,
    /// Whether the points form curves rather than clouds.
    is_curve: bool,
}

fn drawn_footprint(footprint: &Footprint, scheme: &Scheme, is_curve: bool) -> DrawnFootprint {
    let symbol = match footprint {
        Footprint::Spectrum(spectrum) => {
            return DrawnFootprint {
                low: vec![thinned(spectrum.eigenvalues())],
                high: Vec::new(),
                is_curve: false,
            };
        }
        Footprint::Symbol(symbol) => symbol,
    };
    let band = |low: f64| {
        let mut points = sampled_band(symbol, scheme, low);
        // An implicit scheme's footprint is drawn at its own CFL number, of which it is nearly independent.
        points.iter_mut().for_each(|z| *z *= drawn_cfl(scheme));
        let side = |sign: f64| points.iter().map(|z| [z.re, sign * z.im]).collect();
        if is_curve {
            vec![side(1.0), side(-1.0)]
        } else {
            vec![thinned(&points)]
        }
    };
    DrawnFootprint {
        low: band(0.0),
        high: band(FRAC_PI_2),
        is_curve,
    }
}

/// The CFL number at which a scheme's footprint is drawn.
fn drawn_cfl(scheme: &Scheme) -> f64 {
    scheme.implicit().map_or(1.0, |_| scheme.cfl())
}

/// |g| at a point of the stability plot; with a separate post-smoother, per step of the pair.
fn drawn_modulus(scheme: &Scheme, [x, y]: [f64; 2]) -> f64 {
    let [pre, post] = [scheme, scheme.post_or_self()].map(|scheme| {
        Wave::of(C64::new(x, y) / drawn_cfl(scheme))
            .amplification(scheme, ONE)
            .norm()
    });
    (pre * post).sqrt().min(MAX_MODULUS)
}

/// The part of the complex plane that is shown. It is symmetric about the real axis, and shaped like the plot.
struct Window {
    /// The real part at its centre.
    middle: f64,
    /// The imaginary part at its upper edge.
    top: f64,
}

impl Window {
    /// A window that holds the footprints and, within limits, the stable regions.
    fn around(footprints: &[DrawnFootprint], schemes: &[(&str, &Scheme)]) -> Self {
        let points = || {
            footprints
                .iter()
                .flat_map(|drawn| drawn.low.iter().chain(&drawn.high).flatten())
        };
        let [reach, height] = [0, 1].map(|axis| largest(points().map(|point| point[axis].abs())));
        let size = reach.max(height);
        let mut window = Self {
            middle: -0.5 * reach - if reach < height { 0.25 * size } else { 0.0 },
            top: (height + 0.25 * size).max(0.42 * (reach + 0.3 * size)),
        };
        for _ in 0..MAX_WINDOW_GROWTHS {
            if !schemes.iter().any(|(_, scheme)| window.cuts(scheme)) {
                break;
            }
            window.top *= WINDOW_GROWTH;
        }
        window
    }

    /// Evenly spaced real parts. They reach just beyond the limits, so that no contour ends inside the plot.
    fn columns(&self, count: usize) -> Vec<f64> {
        linspace(
            self.middle - 1.5 * self.top,
            self.middle + 1.5 * self.top,
            count,
        )
    }

    fn limits(&self) -> [Option<[f64; 2]>; 2] {
        let Self { middle, top } = *self;
        [
            Some([middle - 1.48 * top, middle + 1.48 * top]),
            Some([-top, top]),
        ]
    }

    /// Whether a scheme's stable region comes close to the upper edge.
    fn cuts(&self, scheme: &Scheme) -> bool {
        let is_stable = |x: f64| drawn_modulus(scheme, [x, 0.97 * self.top]) <= 1.0;
        self.columns(EDGE_SAMPLES).into_iter().any(is_stable)
    }
}

/// Adds the boundary of each scheme's stable region. A single scheme also gets contours inside it.
fn add_contours(chart: &mut Chart, window: &Window, schemes: &[(&str, &Scheme)]) {
    let columns = window.columns(CONTOUR_GRID[0]);
    let nodes: Line = linspace(-window.top, window.top, CONTOUR_GRID[1])
        .into_iter()
        .flat_map(|y| columns.iter().map(move |&x| [x, y]))
        .collect();
    for (index, (name, scheme)) in schemes.iter().enumerate() {
        let values: Vec<f64> = nodes
            .iter()
            .map(|&node| drawn_modulus(scheme, node))
            .collect();
        let level = |level: f64| contour(&nodes, &values, columns.len(), level);
        if schemes.len() == 1 {
            let inner = [0.2, 0.4, 0.6, 0.8].into_iter().flat_map(level).collect();
            chart.add("|g| = 0.2, 0.4, 0.6, 0.8", Pen::Thin, GREY, inner);
        }
        chart.add(
            &format!("|g| = 1, {name}"),
            Pen::Solid,
            colour(index),
            level(1.0),
        );
    }
}

/// Adds a footprint. `owner` is the index and name of its scheme, or `None` if all schemes share it. `points`
/// names those of a footprint that has no frequencies.
fn add_footprint(
    chart: &mut Chart,
    drawn: DrawnFootprint,
    owner: Option<(usize, &str)>,
    points: &str,
) {
    let DrawnFootprint {
        low,
        high,
        is_curve,
    } = drawn;
    let label = |band: &str| match owner {
        Some((_, name)) => format!("{band}, {name}"),
        None => band.into(),
    };
    let colours = match owner {
        Some((index, _)) => [colour(index); 2],
        None if is_curve || high.is_empty() => [INK; 2],
        None => [colour(4), INK],
    };
    let pens = if is_curve {
        [Pen::Dashed, Pen::Bold]
    } else {
        [Pen::Dots; 2]
    };
    let low_band = if high.is_empty() {
        points
    } else {
        "low frequencies"
    };
    chart.add(&label(low_band), pens[0], colours[0], low);
    chart.add(&label("high frequencies"), pens[1], colours[1], high);
}

fn caption(schemes: &[(&str, &Scheme)], problem: &Problem) -> String {
    let remark = match problem {
        Problem::Euler(_) => {
            " The cloud holds the eigenvalues of the Euler symbol; with matrix dissipation and betas, the contours \
             are only a guide."
        }
        Problem::Spectrum(_) => {
            " Eigenvalues that would be drawn on top of each other are shown once."
        }
        _ => "",
    };
    let has_implicit = schemes
        .iter()
        .any(|(_, scheme)| scheme.implicit().is_some());
    let on_implicit = if has_implicit {
        " An implicit scheme has its own footprint, after its sweeps and at its CFL number; with betas, its contours are only a guide."
    } else {
        ""
    };
    format!(
        "The stable region of one step, and the footprint of the problem at unit CFL number.{remark}{on_implicit}"
    )
}

/// The stable regions of the schemes, of which there is at least one, with the footprint that each sees.
pub(super) fn figure(schemes: &[(&str, &Scheme)], problem: &Problem) -> Result<Figure> {
    let footprint = Footprint::new(problem)?;
    let view = |scheme: &Scheme| {
        (
            scheme.stage_smoothing(),
            scheme.implicit(),
            drawn_cfl(scheme),
        )
    };
    let is_shared = schemes
        .iter()
        .all(|(_, scheme)| view(scheme) == view(schemes[0].1));
    let distinct = if is_shared { &schemes[..1] } else { schemes };
    let is_curve = problem.scalar().is_some_and(|scalar| scalar.dim() == 1);
    let footprints: Vec<DrawnFootprint> = distinct
        .iter()
        .map(|(_, scheme)| drawn_footprint(&footprint, scheme, is_curve))
        .collect();
    let window = Window::around(&footprints, schemes);
    let mut chart = Chart::new("Re \u{3bb}", "Im \u{3bb}");
    chart.limits = window.limits();
    chart.equal_aspect = true;
    add_contours(&mut chart, &window, schemes);
    for (index, drawn) in footprints.into_iter().enumerate() {
        let owner = (!is_shared).then_some((index, schemes[index].0));
        let is_estimated = problem.hierarchy().is_some() && !problem.is_symmetric();
        add_footprint(
            &mut chart,
            drawn,
            owner,
            if is_estimated {
                "Ritz values of the finest level"
            } else {
                "eigenvalues"
            },
        );
    }
    chart.figure("stability", &caption(schemes, problem))
}
