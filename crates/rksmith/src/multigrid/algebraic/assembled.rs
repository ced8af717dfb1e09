//! The levels, for blocks on a periodic grid and for a user's matrix.

use crate::Result;
use crate::error::{invalid, require, require_memory};
use crate::multigrid::solver::require_coarsenable;
use crate::numeric::sparse::Sparse;
use crate::problem::{
    BlockProblem, Cycle, Divisor, Level, MatrixProblem, Transfer, Transfers, USUAL_CELLS,
};
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use std::sync::Arc;

/// Unless its size is given, a grid is halved until its operator has no more entries than this, or down to
/// [`LEAST_SIDE`].
const USUAL_ENTRIES: usize = 700_000;

/// The most entries of an operator.
const MAX_ENTRIES: usize = 200_000_000;

/// The fewest cells a side to which a grid is halved.
const LEAST_SIDE: usize = 4;

/// The entries that are counted for each cell beside its full block.
const BLOCK_OVERHEAD: usize = 16;

/// The memory that is asked for each entry of the finest operator.
const BYTES_PER_ENTRY: usize = 30;

fn transfers(prolongation: Sparse, restriction: Sparse) -> Option<Transfers> {
    Some(Transfers {
        prolongation: prolongation.into(),
        restriction: restriction.into(),
    })
}

/// A level, and below it one with the operator P^T A P.
fn with_galerkin(mut fine: Level, prolongation: Sparse) -> Result<Vec<Level>> {
    let restriction = prolongation.transposed()?;
    fine.transfers = transfers(prolongation, restriction);
    let coarse = fine
        .transfers
        .as_ref()
        .map(|own| own.galerkin(&fine.operator));
    let coarse = coarse
        .transpose()?
        .map(|operator| Level::unscaled(operator, None));
    Ok([fine].into_iter().chain(coarse).collect())
}

/// The two levels of a user's matrix.
pub(super) fn of_matrix(problem: &MatrixProblem) -> Result<Vec<Level>> {
    let coarse = problem
        .coarse()
        .ok_or_else(|| invalid!("a matrix needs its prolongation to be solved"))?;
    let fine = Level {
        operator: problem.matrix().clone().into(),
        divisor: Arc::new(Divisor::Rows(problem.weights().to_vec())),
        transfers: transfers(coarse.prolongation.clone(), coarse.restriction.clone()),
    };
    // The problem has the coarse operator's factors, so that level needs only its size.
    let empty = Sparse::new([coarse.restriction.rows(); 2], std::iter::empty())?;
    Ok(vec![fine, Level::unscaled(empty.into(), None)])
}

/// A cube of cells whose opposite sides are joined.
#[derive(Clone, Copy)]
struct Torus {
    side: usize,
    dim: usize,
}

impl Torus {
    fn cells(self) -> usize {
        self.side.pow(self.dim as u32)
    }

    /// The number of the cell at an offset from the place of a cell of `other`, once that place is multiplied by `stride`.
    fn neighbour(self, other: Self, cell: usize, stride: usize, offset: [i32; 3]) -> usize {
        (0..self.dim).rev().fold(0, |number, axis| {
            let place = cell / other.side.pow(axis as u32) % other.side * stride;
            number * self.side
                + (place as i64 + i64::from(offset[axis])).rem_euclid(self.side as i64) as usize
        })
    }

    /// The matrix of blocks that are the same in every cell. Its columns belong to the cells of `from`.
    fn assemble(self, from: Self, blocks: &[([i32; 3], Mat<f64>)]) -> Result<Sparse> {
        let [rows, columns] = [blocks[0].1.nrows(), blocks[0].1.ncols()];
        let pattern: Vec<Vec<(usize, usize, f64)>> = blocks
            .iter()
            .map(|(_, block)| entries_of(block).collect())
            .collect();
        let pattern = &pattern;
        let entries = (0..self.cells()).flat_map(|cell| {
            blocks
                .iter()
                .zip(pattern)
                .flat_map(move |((offset, _), entries)| {
                    let other = from.neighbour(self, cell, from.side / self.side, *offset);
                    entries
                        .iter()
                        .map(move |&(i, j, value)| (cell * rows + i, other * columns + j, value))
                })
        });
        Sparse::new([self.cells() * rows, from.cells() * columns], entries)
    }
}

fn entries_of(block: &Mat<f64>) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
    let all = (0..block.nrows())
        .flat_map(move |i| (0..block.ncols()).map(move |j| (i, j, block[(i, j)])));
    all.filter(|entry| entry.2 != 0.0)
}

/// The weights of the fine cells round 2 I in the coarse cell I, for each unknown alike.
fn restriction(transfer: Transfer, dim: usize, size: usize) -> Vec<([i32; 3], Mat<f64>)> {
    let line = match transfer {
        Transfer::Linear => [0.25, 0.5, 0.25],
        Transfer::Agglomeration => [0.0, 0.5, 0.5],
    };
    let block = |k: usize| {
        let place = [k % 3, k / 3 % 3, k / 9];
        let weight: f64 = place[..dim].iter().map(|&index| line[index]).product();
        (
            place.map(|index| index as i32 - 1),
            Mat::<f64>::identity(size, size) * weight,
        )
    };
    (0..3usize.pow(dim as u32)).map(block).collect()
}

fn entries_in_a_cell(problem: &BlockProblem) -> usize {
    problem
        .operator()
        .blocks()
        .map(|(_, block)| entries_of(block).count())
        .sum()
}

/// The cells along each axis of the grid on which blocks are solved.
pub(crate) fn cells_for(problem: &BlockProblem) -> usize {
    let entries = entries_in_a_cell(problem);
    let mut sides = std::iter::successors(Some(USUAL_CELLS), |side| Some(side / 2));
    let is_small = |&side: &usize| {
        side <= LEAST_SIDE || side.pow(problem.dim() as u32) * entries <= USUAL_ENTRIES
    };
    problem
        .cells()
        .or_else(|| sides.find(is_small))
        .unwrap_or(USUAL_CELLS)
}

/// Refuses a grid on which the blocks have too many entries, or do not fit into memory.
fn require_room(problem: &BlockProblem, finest: Torus) -> Result<()> {
    // The direct solve holds a full block for each cell.
    let entries = (finest.side as f64).powi(finest.dim as i32)
        * entries_in_a_cell(problem).max(problem.size().pow(2) + BLOCK_OVERHEAD) as f64;
    require!(
        entries <= MAX_ENTRIES as f64,
        "these blocks on {} cells a side have {entries:.1e} entries; the limit is {:e}",
        finest.side,
        MAX_ENTRIES as f64
    );
    require_memory(
        format_args!("these blocks on {} cells a side", finest.side),
        BYTES_PER_ENTRY * entries as usize,
    )
}

/// The levels of a cycle on blocks, from the finest.
pub(super) fn of_blocks(problem: &BlockProblem, cycle: &Cycle) -> Result<Vec<Level>> {
    let finest = Torus {
        side: cells_for(problem),
        dim: problem.dim(),
    };
    require_room(problem, finest)?;
    let size = problem.size();
    let inverse = problem.divisor().partial_piv_lu().inverse();
    let level = |torus: Torus, step: f64| -> Result<Level> {
        let blocks: Vec<_> = problem
            .operator()
            .blocks()
            .map(|(offset, block)| (offset, block / step))
            .collect();
        Ok(Level {
            operator: torus.assemble(torus, &blocks)?.into(),
            // The level's pseudo time step is part of what a scheme multiplies a residual by.
            divisor: Arc::new(Divisor::repeating(&(&inverse * step), torus.cells())),
            transfers: None,
        })
    };
    if let Some(prolongation) = problem.prolongation() {
        let blocks: Vec<_> = prolongation
            .blocks()
            .map(|(offset, block)| (offset, block.clone()))
            .collect();
        return with_galerkin(level(finest, 1.0)?, finest.assemble(finest, &blocks)?);
    }
    require_coarsenable(finest.side, cycle.levels)?;
    let torus = |index: usize| Torus {
        side: finest.side >> index,
        ..finest
    };
    let step_ratio = problem.step_ratio();
    let with_transfers = |index: usize| {
        let mut matrices = level(torus(index), step_ratio.powi(index as i32))?;
        if index + 1 < cycle.levels {
            let down = torus(index + 1)
                .assemble(torus(index), &restriction(cycle.transfer, finest.dim, size))?;
            let children = f64::from(1u8 << finest.dim);
            let up = down
                .entries()
                .map(|(row, column, weight)| (column, row, children * weight));
            matrices.transfers = transfers(Sparse::new([down.columns(), down.rows()], up)?, down);
        }
        Ok(matrices)
    };
    (0..cycle.levels).map(with_transfers).collect()
}

/// The cells along each axis of the coarsest level's grid.
pub(super) fn coarsest_sides(problem: &BlockProblem, cycle: &Cycle) -> Vec<usize> {
    let halvings = problem.prolongation().map_or(cycle.levels - 1, |_| 0);
    vec![cells_for(problem) >> halvings; problem.dim()]
}
