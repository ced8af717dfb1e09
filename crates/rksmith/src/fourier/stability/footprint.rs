//! The modes on which a smoother acts, whether they come from a symbol or from a list.

use super::curve::Curve;
use super::segments::{SegmentPeak, segment_peaks};
use super::spectra;
use crate::fourier::symbol::amplification::squared_moduli;
use crate::fourier::{Band, Mode, Symbol, Theta, Wave, step};
use crate::numeric::{C64, largest, nan_as_infinite};
use crate::problem::Spectrum;
use crate::{Problem, Result, Scheme};
use rayon::prelude::*;

/// The peaks over frequency and step that are followed in a search for a smaller step that is unstable.
const MOST_PEAKS: usize = 12;

/// The eigenvalues that one thread takes at a time.
const CHUNK: usize = 4096;

/// Up to this many eigenvalues are evaluated on one thread.
const SERIAL_EIGENVALUES: usize = 4 * CHUNK;

/// The quadrature panels of an integral of |g| in 1D, before those that are added for the stages.
const PANELS_1D: usize = 256;

/// The panels that each stage adds in 1D.
const PANELS_PER_STAGE: usize = 16;

/// The quadrature panels along each axis in more dimensions.
const PANELS_PER_AXIS: usize = 16;

/// The modes that a stable scheme must not amplify: a symbol over all frequencies, or a list of eigenvalues.
#[derive(Clone, Debug)]
pub(crate) enum Footprint {
    Symbol(Symbol),
    Spectrum(Spectrum),
}

/// The largest |g| over eigenvalues multiplied by `scale`, and where it is reached.
pub(crate) fn worst_eigenvalue(scheme: &Scheme, eigenvalues: &[C64], scale: f64) -> (f64, C64) {
    let higher = |a: (f64, C64), b: (f64, C64)| if b.0 > a.0 { b } else { a };
    let in_chunk = |chunk: &[C64]| {
        let mut squares = vec![0.0; chunk.len()];
        squared_moduli(scheme, chunk, scale, &mut squares);
        squares
            .into_iter()
            .map(nan_as_infinite)
            .zip(chunk.iter().copied())
            .fold((0.0, C64::ZERO), higher)
    };
    let (square, at) = if eigenvalues.len() <= SERIAL_EIGENVALUES {
        in_chunk(eigenvalues)
    } else {
        eigenvalues
            .par_chunks(CHUNK)
            .map(in_chunk)
            .reduce(|| (0.0, C64::ZERO), higher)
    };
    (square.sqrt(), at)
}

/// The peaks of |g| above 1 between the origin and a spectrum that is multiplied by `scale`.
pub(crate) fn peaks_on_segments(
    scheme: &Scheme,
    spectrum: &Spectrum,
    scale: f64,
) -> Vec<SegmentPeak> {
    segment_peaks(spectrum.tips(), scheme.stages(), &|points, squares| {
        squared_moduli(scheme, points, scale, squares)
    })
}

impl Symbol {
    /// The supremum of `f` over a band, sampled finely enough for a scheme.
    pub(crate) fn supremum(&self, scheme: &Scheme, band: Band, f: impl Fn(&Mode) -> f64) -> f64 {
        let symbol = self.under(scheme);
        self.resolution(scheme.degree(), scheme.stage_smoothing())
            .lattice(band)
            .supremum(|at| symbol.worst(at, &f))
    }

    /// sup |g| over all but the longest waves.
    pub(crate) fn amplification_without_long_waves(
        &self,
        scheme: &Scheme,
        kind: crate::scheme::ImplicitKind,
    ) -> f64 {
        let symbol = self.under(scheme);
        let lattice = self
            .resolution(scheme.degree(), None)
            .without_long_waves(kind);
        lattice.supremum(|at| symbol.worst(at, |mode| mode.amplification(scheme)))
    }

    /// sup |g| over the high frequencies; with a separate post-smoother, per step of the pair.
    pub(crate) fn smoothing_factor(&self, scheme: &Scheme) -> f64 {
        self.supremum(scheme, Band::High, |mode| mode.damping(scheme))
    }

    /// The integral of |g| over all or the high frequencies, as in Hosseini and Alonso (2003).
    pub(crate) fn integral(&self, scheme: &Scheme, band: Band) -> f64 {
        let panels = if self.dim() == 1 {
            PANELS_1D + PANELS_PER_STAGE * scheme.stages()
        } else {
            PANELS_PER_AXIS
        };
        let symbol = self.under(scheme);
        let at_node = |(theta, weight): (Theta, f64)| {
            let mut worst = 0.0;
            symbol.modes_at(theta, |mode| worst = largest([worst, mode.damping(scheme)]));
            weight * worst
        };
        self.quadrature(band, panels).into_iter().map(at_node).sum()
    }
}

impl Footprint {
    pub(crate) fn new(problem: &Problem) -> Result<Self> {
        let spectrum = match problem {
            Problem::Spectrum(spectrum) => Some(spectrum.clone()),
            Problem::Matrix(matrix) => Some(spectra::interval(matrix.largest_eigenvalue())?),
            Problem::Hierarchy(hierarchy) => Some(spectra::of_finest_level(hierarchy)?),
            Problem::Blocks(blocks) => Some(spectra::of_blocks(blocks)?),
            _ => None,
        };
        let footprint = Symbol::new(problem)?
            .map(Self::Symbol)
            .or(spectrum.map(Self::Spectrum));
        footprint.ok_or_else(|| crate::error::invalid!("{} has no footprint", problem.noun()))
    }

    pub(crate) fn symbol(&self) -> Option<&Symbol> {
        if let Self::Symbol(symbol) = self {
            Some(symbol)
        } else {
            None
        }
    }

    /// Some modes of a spectrum. A symbol is sampled on lattices instead.
    pub(crate) fn sample(&self, count: usize) -> Vec<Mode> {
        let Self::Spectrum(spectrum) = self else {
            return Vec::new();
        };
        spectrum.sample(count).map(Mode::of).collect()
    }

    /// The largest |g| of the pre- or post-smoother, with the CFL number multiplied by `scale`.
    pub(crate) fn max_amplification(&self, scheme: &Scheme, scale: f64) -> f64 {
        match self {
            Self::Symbol(symbol) => symbol.supremum(scheme, Band::All, |mode| {
                mode.scaled(scale, scale).amplification(scheme)
            }),
            Self::Spectrum(spectrum) => largest(
                std::iter::once(scheme)
                    .chain(scheme.post())
                    .map(|scheme| worst_eigenvalue(scheme, spectrum.eigenvalues(), scale).0),
            ),
        }
    }

    /// A factor on the CFL number below `scale` at which some mode's |g| exceeds `limit`, if there is one.
    pub(crate) fn smaller_unstable_scale(
        &self,
        scheme: &Scheme,
        scale: f64,
        limit: f64,
    ) -> Option<f64> {
        let shares: Vec<f64> = match self {
            Self::Symbol(symbol) => {
                let lattice = symbol
                    .resolution(scheme.degree(), scheme.stage_smoothing())
                    .smaller_steps(scheme.degree());
                let amplification = |at: crate::numeric::search::Point| {
                    symbol.worst(at, |mode| {
                        mode.scaled(scale * at[2], scale * at[2])
                            .amplification(scheme)
                    })
                };
                let peaks = match Curve::new(symbol, scheme, &lattice) {
                    Some(curve) => curve.peaks_at_smaller_steps(scale, MOST_PEAKS),
                    None => lattice.peaks(amplification, MOST_PEAKS),
                };
                peaks
                    .iter()
                    .filter(|peak| peak.value > limit)
                    .map(|peak| peak.at[2])
                    .collect()
            }
            Self::Spectrum(spectrum) => std::iter::once(scheme)
                .chain(scheme.post())
                .flat_map(|scheme| peaks_on_segments(scheme, spectrum, scale))
                .filter(|peak| peak.modulus > limit)
                .map(|peak| peak.share)
                .collect(),
        };
        shares
            .into_iter()
            .reduce(f64::min)
            .map(|share| share * scale)
    }

    /// The largest intermediate value within a step, in the scheme's own form.
    pub(crate) fn internal_growth(&self, scheme: &Scheme) -> f64 {
        match self {
            Self::Symbol(symbol) => {
                symbol.supremum(scheme, Band::All, |mode| mode.internal_growth(scheme))
            }
            Self::Spectrum(spectrum) => {
                let square = |&eigenvalue: &C64| {
                    let wave = Wave::of(eigenvalue);
                    let mut square = 1.0f64;
                    step(scheme, wave.q, wave.d, |g| {
                        square = square.max(nan_as_infinite(g.norm_sqr()))
                    });
                    square
                };
                spectrum
                    .eigenvalues()
                    .par_iter()
                    .with_min_len(CHUNK)
                    .map(square)
                    .reduce(|| 1.0, f64::max)
                    .sqrt()
            }
        }
    }

    /// About the largest modulus of an eigenvalue that a scheme's stages see.
    pub(crate) fn radius(&self, smoothing: Option<crate::scheme::ResidualSmoothing>) -> f64 {
        match self {
            Self::Symbol(symbol) => {
                let size = |at| {
                    symbol.worst(at, |mode| {
                        largest(mode.eigenvalues(smoothing).map(C64::norm))
                    })
                };
                largest(
                    symbol
                        .resolution(1, smoothing)
                        .coarsened(2)
                        .lattice(Band::All)
                        .nodes()
                        .map(size),
                )
            }
            Self::Spectrum(spectrum) => spectrum.radius(),
        }
    }
}
