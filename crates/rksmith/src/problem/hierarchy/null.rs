//! The null space of the finest operator. Its vectors are no error, and a right-hand side must lie in the operator's range.

use super::level::Level;
use crate::Result;
use crate::error::require;
use crate::numeric::block::Block;
use crate::numeric::{add_scaled, dot, generator, normal};

/// A vector that the user calls null may keep this share of its length, as rounded entries make it.
const GIVEN_TOLERANCE: f64 = 1e-4;

/// A constant counts as null if it keeps no more than this share.
const FOUND_TOLERANCE: f64 = 1e-9;

/// A vector depends on others if less than this share of it lies outside their span.
const DEPENDENCE: f64 = 1e-8;

/// The range is orthogonal to the null vectors if a random image has less than this share along them.
const ORTHOGONALITY: f64 = 1e-9;

#[derive(Debug)]
pub(crate) struct NullSpace {
    /// Orthonormal vectors.
    basis: Vec<Vec<f64>>,
    /// Rows without entries, whose unknowns nothing changes.
    empty_rows: Vec<usize>,
    /// Whether the transpose has the same null vectors, as that of a symmetric or a conservative operator does.
    is_two_sided: bool,
}

/// The share of a vector's length that D^-1 A keeps, beside its norm.
fn kept_share(level: &Level, norm: f64, vector: &[f64]) -> Result<f64> {
    let mut x = Block::from_fn(vector.len(), 1, |row, _| vector[row]);
    let mut image = x.zeros_like();
    level.apply_scaled(&x, &mut image)?;
    Ok(image.norms()[0] / (norm * x.norms()[0]))
}

impl NullSpace {
    /// Checks the given vectors, and adds the constant if that is null too.
    pub(super) fn new(
        level: &Level,
        norm: f64,
        given: &[Vec<f64>],
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let rows = level.operator.rows();
        let is_empty = |&row: &usize| {
            let matrix = level.operator.matrix();
            matrix.is_some_and(|matrix| matrix.row(row).all(|(_, value)| value == 0.0))
        };
        let mut space = Self {
            basis: Vec::new(),
            empty_rows: (0..rows).filter(is_empty).collect(),
            is_two_sided: true,
        };
        if !space.empty_rows.is_empty() {
            let count = space.empty_rows.len();
            notes.push(format!(
                "the finest operator is zero in {count} of its rows, which were left out"
            ));
        }
        for (number, vector) in (1..).zip(given) {
            require!(
                vector.len() == rows,
                "null vector {number} has {} entries, but the operator has {rows} rows",
                vector.len()
            );
            require!(
                dot(vector, vector).is_normal(),
                "null vector {number} is zero, or not finite"
            );
            let share = kept_share(level, norm, vector)?;
            require!(
                share <= GIVEN_TOLERANCE,
                "the operator does not map null vector {number} to zero: it keeps {share:.1e} of it. Give only true \
                 null vectors, and not those that are nearly so"
            );
            space.add(vector.clone());
        }
        let constant = vec![1.0; rows];
        if kept_share(level, norm, &constant)? <= FOUND_TOLERANCE && space.add(constant) {
            notes.push(
                "the finest operator is singular, with a constant null vector, which is no error"
                    .into(),
            );
        }
        if !space.basis.is_empty() {
            let mut random = generator(0, 0);
            let mut image = level
                .operator
                .image(&Block::from_fn(rows, 1, |_, _| normal(&mut random)))?;
            let limit = ORTHOGONALITY * image.norms()[0];
            space.is_two_sided = space
                .basis
                .iter()
                .all(|null| dot(null, &image).abs() <= limit);
        }
        Ok(space)
    }

    /// Extends the basis, unless the vector lies in its span.
    fn add(&mut self, mut vector: Vec<f64>) -> bool {
        let length = dot(&vector, &vector).sqrt();
        self.remove_from(&mut vector);
        self.remove_from(&mut vector);
        let rest = dot(&vector, &vector).sqrt();
        let is_new = rest > DEPENDENCE * length;
        if is_new {
            self.basis
                .push(vector.iter().map(|entry| entry / rest).collect());
        }
        is_new
    }

    pub(crate) fn remove_from(&self, vector: &mut [f64]) {
        self.empty_rows.iter().for_each(|&row| vector[row] = 0.0);
        for null in &self.basis {
            let share = dot(null, vector);
            add_scaled(vector, -share, null);
        }
    }

    pub(crate) fn remove_from_each(&self, block: &mut Block) {
        if self.basis.is_empty() && self.empty_rows.is_empty() {
            return;
        }
        let width = block.width();
        for index in 0..width {
            let mut vector = Vec::from_iter(block.vector(index));
            self.remove_from(&mut vector);
            let places = block.iter_mut().skip(index).step_by(width);
            places.zip(vector).for_each(|(place, entry)| *place = entry);
        }
    }

    /// Whether removing the null vectors puts a right-hand side into the operator's range.
    pub(crate) fn is_two_sided(&self) -> bool {
        self.is_two_sided
    }
}
