//! The footprints of problems that are not searched frequency by frequency, and the top of a symmetric one's.
//!
//! An eigenvalue problem for each frequency is too dear to repeat for every scheme, so large blocks are sampled once.

use crate::error::{invalid, require};
use crate::fourier::symbol::Symbol;
use crate::fourier::symbol::block_symbol::{BlockSymbol, hermitian_cost};
use crate::fourier::symbol::frequencies::{Band, theta};
use crate::numeric::search::{Lattice, Point};
use crate::numeric::{C64, chebyshev_shares, largest};
use crate::problem::{BlockProblem, HierarchyProblem, Spectrum};
use crate::scheme::NORM_MARGIN;
use crate::{Problem, Result};
use rayon::prelude::*;

/// The points that stand for a real interval of eigenvalues.
const POINTS: usize = 2000;

/// Growth below this share of the spectral radius is round-off.
const ROUND_OFF: f64 = 1e-7;

/// Growth below this share of the spectral radius may come from blocks that were written with few digits.
const ROUNDED_BLOCKS: f64 = 1e-3;

/// For blocks that are not symmetric: the intervals from 0 to pi / 2 for each cell of reach, in 1D, 2D and 3D.
const GENERAL_INTERVALS: [usize; 3] = [1024, 12, 4];

/// The reach beyond which no more intervals are added, in 1D, 2D and 3D.
const MAX_COUNTED_REACH: [usize; 3] = [8, 2, 2];

/// The cost of a general matrix's eigenvalues, in units of a Hermitian one's.
const GENERAL_COST: f64 = 8.0;

/// The most peaks that are followed in the search for the largest eigenvalue.
const TOP_PEAKS: usize = 6;

/// A peak is followed only if it may reach this share of the largest sampled eigenvalue.
const CONTENDING: f64 = 0.97;

/// All eigenvalues of A from zero to `top`.
pub(crate) fn interval(top: f64) -> Result<Spectrum> {
    Spectrum::new(
        chebyshev_shares(POINTS)
            .into_iter()
            .map(|share| C64::from(-share * top))
            .collect(),
    )
}

/// The frequencies at which the eigenvalues of blocks are computed.
fn sampling_lattice(problem: &BlockProblem, symbol: &BlockSymbol) -> Lattice {
    let mut resolution = Symbol::blocks(problem).resolution(1, None);
    let mut cost = hermitian_cost(symbol.size());
    if !symbol.is_hermitian() {
        let dim = problem.dim();
        let reach = problem.operator().reach().min(MAX_COUNTED_REACH[dim - 1]);
        resolution.intervals = GENERAL_INTERVALS[dim - 1] * reach;
        cost *= GENERAL_COST;
    }
    resolution.as_fine_as_cheap(cost).lattice(Band::All)
}

/// Refuses blocks whose fastest rate of `growth` is more than round-off beside their spectral `radius`.
fn require_no_growth(problem: &BlockProblem, growth: f64, radius: f64) -> Result<()> {
    if growth <= ROUND_OFF * radius {
        return Ok(());
    }
    let state = if problem.is_symmetric() {
        "indefinite"
    } else {
        "unstable"
    };
    let advice = if growth < ROUNDED_BLOCKS * radius {
        "If that is rounding, write the blocks as fractions"
    } else {
        "Give the A of du/dt + Au = 0"
    };
    Err(invalid!(
        "the operator is {state}: it has an eigenvalue with the real part {:.3e}. {advice}",
        -growth
    ))
}

/// Computes the spectrum that [`of_blocks`] keeps.
fn sample(problem: &BlockProblem) -> Result<Spectrum> {
    let symbol = BlockSymbol::new(problem);
    require!(
        symbol.is_hermitian() || !problem.is_symmetric(),
        "the operator is indefinite: its diagonal block is not positive"
    );
    let dim = problem.dim();
    let lattice = sampling_lattice(problem, &symbol);
    let nodes: Vec<Point> = lattice.nodes().collect();
    let values: Vec<Vec<C64>> = nodes
        .par_iter()
        .map(|&at| symbol.eigenvalues(theta(dim, at)))
        .collect();
    let radii: Vec<f64> = values
        .iter()
        .map(|values| largest(values.iter().map(|value| value.norm())))
        .collect();
    let radius = largest(radii.iter().copied());
    require!(
        radius.is_finite(),
        "the eigenvalue iteration did not converge on these blocks"
    );
    let growth = largest(values.iter().flatten().map(|value| -value.re));
    require_no_growth(problem, growth, radius)?;
    if !symbol.is_hermitian() {
        return Spectrum::new(
            values
                .into_iter()
                .flatten()
                .map(|value| C64::new(-value.re.max(0.0), value.im))
                .collect(),
        );
    }
    let top = |at: Point| {
        largest(
            symbol
                .eigenvalues(theta(dim, at))
                .iter()
                .map(|value| value.re),
        )
    };
    interval(lattice.peaks_among(&radii, top, TOP_PEAKS, CONTENDING * radius)[0].value)
}

/// The eigenvalues of blocks at all frequencies; for symmetric ones, the whole interval that holds them. An operator under
/// which some mode grows is refused.
pub(crate) fn of_blocks(problem: &BlockProblem) -> Result<Spectrum> {
    if let Some(known) = problem.footprint.get() {
        return Ok(known.clone());
    }
    let spectrum = sample(problem)?;
    Ok(problem.footprint.get_or_init(|| spectrum).clone())
}

/// What stands for the spectrum of a hierarchy's finest level: an interval if that is symmetric, and otherwise the Ritz
/// values that a step can damp.
pub(super) fn of_finest_level(problem: &HierarchyProblem) -> Result<Spectrum> {
    let finest = &problem.spectra()[0];
    let damped = finest.ritz_values.iter().filter(|value| value.re > 0.0);
    let eigenvalues = Vec::from_iter(damped.map(|value| -value));
    if problem.is_symmetric() || eigenvalues.is_empty() {
        return interval(NORM_MARGIN * finest.norm);
    }
    Spectrum::new(eigenvalues)
}

/// The largest eigenvalue of D^-1 A, if the problem is symmetric and has no negative one.
pub(crate) fn largest_eigenvalue(problem: &Problem) -> Result<Option<f64>> {
    Ok(match problem {
        _ if !problem.is_symmetric() => None,
        Problem::Matrix(matrix) => Some(matrix.largest_eigenvalue()),
        Problem::Hierarchy(hierarchy) => Some(NORM_MARGIN * hierarchy.norms()[0]),
        Problem::Blocks(blocks) => Some(of_blocks(blocks)?.radius()),
        Problem::Scalar(scalar) => {
            let symbol = Symbol::scalar(scalar);
            let lattice = symbol.resolution(1, None).lattice(Band::All);
            let [growth, top] = [1.0, -1.0].map(|sign| {
                lattice.supremum(|at| {
                    symbol.worst(at, |mode| {
                        largest(mode.eigenvalues(None).map(|z| sign * z.re))
                    })
                })
            });
            (growth <= ROUND_OFF * top).then_some(top)
        }
        _ => None,
    })
}
