//! The rows in a block of D on each level, as they are given or as they follow from the level above.

use super::HierarchyOptions;
use super::assembly::Assembled;
use crate::Result;
use crate::error::{invalid, require};
use crate::limits;
use crate::scheme::Diagonal;

/// The size of the blocks of the level below, if it has the same cells with fewer unknowns in each, as in p-multigrid.
fn size_on_the_same_cells(above: &Assembled, size: usize) -> Option<usize> {
    let prolongation = above.transfers.as_ref()?.prolongation.matrix()?;
    let cells = prolongation.rows() / size;
    let coarse = prolongation.columns() / cells;
    let stays_in_cells = || {
        prolongation
            .entries()
            .all(|(row, column, _)| row / size == column / coarse)
    };
    (coarse * cells == prolongation.columns() && stays_in_cells()).then_some(coarse)
}

/// One size for each of these levels. It is 1 unless the preconditioner is block-Jacobi.
pub(super) fn of(
    levels: &[Assembled],
    options: &HierarchyOptions<'_>,
    preconditioner: Diagonal,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    if preconditioner != Diagonal::BlockJacobi {
        return Ok(vec![1; levels.len()]);
    }
    let mut sizes: Vec<usize> = Vec::new();
    for (index, level) in levels.iter().enumerate() {
        let implied = || {
            let &above = sizes.last()?;
            Some(size_on_the_same_cells(&levels[index - 1], above).unwrap_or(above))
        };
        let size = options
            .block_sizes
            .get(index)
            .copied()
            .or(level.block_size)
            .or_else(implied);
        let size = size.ok_or_else(|| invalid!("block-Jacobi needs the size of the blocks"))?;
        limits::BLOCK_SIZE.require(&format!("level {index}: the block size"), size as f64)?;
        let rows = level.operator.rows();
        require!(
            rows % size == 0,
            "level {index}: its {rows} rows do not divide into blocks of {size}; list a block size for each level"
        );
        sizes.push(size);
    }
    if options.block_sizes.len() < sizes.len() {
        let listed = Vec::from_iter(sizes.iter().map(usize::to_string)).join(", ");
        notes.push(format!(
            "from the finest level down, the blocks have {listed} rows"
        ));
    }
    Ok(sizes)
}
