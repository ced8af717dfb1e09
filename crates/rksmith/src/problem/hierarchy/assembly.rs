//! From the parts that a user gives to every level's operator and transfers.

use super::HierarchyOptions;
use super::given::{Hierarchy, HierarchyLevel};
use super::level::Transfers;
use super::linearity;
use crate::error::{invalid, require};
use crate::limits;
use crate::numeric::block::{Block, MAX_WIDTH};
use crate::numeric::map::Map;
use crate::numeric::sparse::Sparse;
use crate::scheme::{CoarseSolve, Diagonal};
use crate::{Monitor, Result};

/// A function of up to so many columns is applied to each unit vector, which gives its matrix. A design would call it more
/// often than that.
const MAX_PROBED_COLUMNS: usize = 4096;

/// The same where nothing but its matrix will do.
const MAX_NEEDED_COLUMNS: usize = 20_000;

/// A function with more entries in a column than this is likely to be faster than its matrix.
const MAX_ENTRIES_PER_COLUMN: usize = 300;

/// The most entries that are kept of a function whose matrix is needed.
const MAX_NEEDED_ENTRIES: usize = 25_000_000;

/// One level with all its maps.
pub(super) struct Assembled {
    pub(super) operator: Map,
    pub(super) transfers: Option<Transfers>,
    pub(super) diagonal: Option<Sparse>,
    pub(super) block_size: Option<usize>,
}

impl Assembled {
    /// The matrix from which D is taken, if there is one.
    pub(super) fn entries(&self) -> Option<&Sparse> {
        self.diagonal.as_ref().or(self.operator.matrix())
    }
}

/// What assembling needs throughout.
struct Assembler<'a> {
    notes: &'a mut Vec<String>,
    monitor: &'a dyn Monitor,
}

/// Checks the sizes, and fills in the restrictions and Galerkin operators that were left out.
pub(super) fn complete(
    hierarchy: &Hierarchy,
    options: &HierarchyOptions<'_>,
    preconditioner: Diagonal,
    notes: &mut Vec<String>,
    monitor: &dyn Monitor,
) -> Result<Vec<Assembled>> {
    let count = level_count(hierarchy, options)?;
    let mut assembler = Assembler { notes, monitor };
    let mut levels: Vec<Assembled> = Vec::new();
    for (index, given) in hierarchy.levels[..count].iter().enumerate() {
        monitor.check()?;
        let is_last = index + 1 == count;
        let is_solved = is_last && options.coarse_solve == CoarseSolve::Direct;
        let need = if is_solved {
            Some("its direct solve needs its entries; add a coarser level, or smooth the last one")
        } else {
            (preconditioner != Diagonal::None && given.diagonal.is_none()).then_some(
                "its scaling needs its entries; give its diagonal, or use the preconditioner none",
            )
        };
        let name = format!("level {index}: the operator");
        let operator = operator_of(given, levels.last(), &name)?;
        let operator = assembler.probed(operator, &name, need)?;
        assembler.notes.extend(
            given
                .diagonal
                .is_some()
                .then(|| note_on_diagonals(preconditioner).into()),
        );
        let transfers = (!is_last).then(|| assembler.transfers(given, index, operator.rows()));
        levels.push(Assembled {
            diagonal: diagonal_of(given, index, operator.rows())?,
            transfers: transfers.transpose()?,
            block_size: given.block_size,
            operator,
        });
    }
    Ok(levels)
}

fn note_on_diagonals(preconditioner: Diagonal) -> &'static str {
    match preconditioner {
        Diagonal::None => "the given diagonals have no effect: the preconditioner is none",
        _ => {
            "D is taken from the given diagonals, and not from the operators. A scheme does not hold them, so give them \
             again with it; the exports for PyAMG and PETSc cannot use them"
        }
    }
}

/// How many levels are used.
fn level_count(hierarchy: &Hierarchy, options: &HierarchyOptions<'_>) -> Result<usize> {
    let given = hierarchy.levels.len();
    let count = options.levels.unwrap_or(given);
    require!(
        count <= given,
        "{count} levels are asked for, and the hierarchy has {given}"
    );
    require!(
        count >= 2,
        "a hierarchy needs at least two levels, not {count}"
    );
    limits::LEVELS.require("the number of levels", count as f64)?;
    let last = &hierarchy.levels[given - 1];
    require!(
        last.prolongation.is_none() && last.restriction.is_none(),
        "level {}: it is the last, and so can have no transfers",
        given - 1
    );
    Ok(count)
}

fn operator_of(given: &HierarchyLevel, above: Option<&Assembled>, name: &str) -> Result<Map> {
    let finer = above.and_then(|above| Some((&above.operator, above.transfers.as_ref()?)));
    let Some(operator) = &given.operator else {
        let (operator, transfers) = finer.ok_or_else(|| invalid!("{name} is missing"))?;
        return transfers.galerkin(operator);
    };
    let [rows, columns] = operator.shape();
    require!(
        rows == columns,
        "{name} is {rows} x {columns}, and must be square"
    );
    if let Some((_, transfers)) = finer {
        let needed = transfers.restriction.rows();
        require!(
            rows == needed,
            "{name} has {rows} rows, but the prolongation from it has {needed} columns"
        );
    }
    operator.checked(name)
}

fn diagonal_of(given: &HierarchyLevel, index: usize, rows: usize) -> Result<Option<Sparse>> {
    let Some(diagonal) = &given.diagonal else {
        return Ok(None);
    };
    require!(
        diagonal.shape() == [rows; 2],
        "level {index}: the diagonal has {} rows, but the operator has {rows}",
        diagonal.shape()[0]
    );
    let complex = || invalid!("level {index}: the diagonal is complex; a hierarchy must be real");
    let diagonal = diagonal.real()?.ok_or_else(complex)?;
    match (0..rows).find(|&row| diagonal.row(row).all(|(_, value)| value == 0.0)) {
        Some(row) => Err(invalid!(
            "level {index}: the given diagonal is zero in row {}",
            row + 1
        )),
        None => Ok(Some(diagonal)),
    }
}

impl Assembler<'_> {
    fn transfers(
        &mut self,
        given: &HierarchyLevel,
        index: usize,
        rows: usize,
    ) -> Result<Transfers> {
        let name = format!("level {index}: the prolongation");
        let prolongation = given
            .prolongation
            .as_ref()
            .ok_or_else(|| invalid!("{name} is missing"))?;
        let [fine, coarse] = prolongation.shape();
        let hint = match coarse == rows && fine < rows {
            true => ". It looks like a restriction, so transpose it",
            false => "",
        };
        require!(
            fine == rows,
            "{name} is {fine} x {coarse}, but the operator has {rows} rows{hint}"
        );
        let prolongation = self.probed(prolongation.checked(&name)?, &name, None)?;
        require!(
            prolongation
                .matrix()
                .is_none_or(|matrix| matrix.entry_count() > 0),
            "{name} is zero"
        );
        let name = format!("level {index}: the restriction");
        let restriction = match &given.restriction {
            None => prolongation.transposed()?.ok_or_else(|| {
                invalid!(
                    "{name} is missing, and the prolongation is a function without a transpose"
                )
            })?,
            Some(restriction) => {
                let [own_rows, own_columns] = restriction.shape();
                require!(
                    [own_rows, own_columns] == [coarse, fine],
                    "{name} is {own_rows} x {own_columns}, but the prolongation makes that {coarse} x {fine}"
                );
                self.probed(restriction.checked(&name)?, &name, None)?
            }
        };
        Ok(Transfers {
            prolongation,
            restriction,
        })
    }

    /// A function's matrix, if that is cheap to find and to apply, or if there is a `need` for it. Otherwise the map itself.
    fn probed(&mut self, map: Map, name: &str, need: Option<&str>) -> Result<Map> {
        if map.matrix().is_some() {
            return Ok(map);
        }
        let columns = map.shape()[1];
        self.notes.extend(linearity::check(&map, name)?);
        let [most_columns, most_entries] = match need {
            Some(_) => [MAX_NEEDED_COLUMNS, MAX_NEEDED_ENTRIES],
            None => [MAX_PROBED_COLUMNS, MAX_ENTRIES_PER_COLUMN * columns],
        };
        let matrix = match columns <= most_columns {
            true => self.matrix_of(&map, most_entries)?,
            false => None,
        };
        match (matrix, need) {
            (Some(matrix), _) => Ok(matrix.into()),
            (None, None) => linearity::check_transpose(&map, name).map(|()| map),
            (None, Some(need)) => Err(invalid!(
                "{name} is a function of {columns} unknowns, too large to assemble, and {need}"
            )),
        }
    }

    /// The images of all unit vectors. `None` if they have more than `most` entries.
    fn matrix_of(&self, map: &Map, most: usize) -> Result<Option<Sparse>> {
        let [rows, columns] = map.shape();
        let mut units = Block::zeros(columns, MAX_WIDTH);
        let mut images = Block::zeros(rows, MAX_WIDTH);
        let mut entries = Vec::new();
        for first in (0..columns).step_by(MAX_WIDTH) {
            self.monitor.check()?;
            let places = (first..columns.min(first + MAX_WIDTH))
                .map(|column| column * MAX_WIDTH + column - first);
            places.clone().for_each(|place| units[place] = 1.0);
            map.apply(&units, &mut images)?;
            places.for_each(|place| units[place] = 0.0);
            let filled = images
                .iter()
                .enumerate()
                .filter(|(_, value)| **value != 0.0);
            entries.extend(
                filled.map(|(place, &value)| (place / MAX_WIDTH, first + place % MAX_WIDTH, value)),
            );
            if entries.len() > most {
                return Ok(None);
            }
        }
        Sparse::new([rows, columns], entries.iter().copied()).map(Some)
    }
}
