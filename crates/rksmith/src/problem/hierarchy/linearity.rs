//! Checks on random vectors that a user's function is linear, and that its transpose is its own.

use crate::Result;
use crate::error::require;
use crate::numeric::block::{Block, ONES};
use crate::numeric::map::Map;
use crate::numeric::{generator, normal};

/// A function that is off by more than the first share gets a note, and by more than the second is refused.
const NOTED_NONLINEARITY: f64 = 1e-3;
const MAX_NONLINEARITY: f64 = 0.25;

/// The inner products of a map and of its transpose agree within this share of their usual size.
const TRANSPOSE_TOLERANCE: f64 = 1e-4;

fn sample(rows: usize, stream: usize) -> Block {
    let mut random = generator(0, stream);
    Block::from_fn(rows, 1, |_, _| normal(&mut random))
}

/// Refuses a function that is far from linear, and gives a note on one that is slightly so. `name` begins the message.
pub(super) fn check(map: &Map, name: &str) -> Result<Option<String>> {
    let columns = map.shape()[1];
    require!(
        map.image(&Block::zeros(columns, 1))?
            .iter()
            .all(|&entry| entry == 0.0),
        "{name} does not map zero to zero, so it is not linear; give a residual together with its state"
    );
    let [mut first, second] = [0, 1].map(|stream| sample(columns, stream));
    let mut parts = map.image(&first)?;
    parts.add(ONES, &map.image(&second)?);
    first.add(ONES, &second);
    let size = parts.norms()[0];
    parts.add(ONES.map(|one| -one), &map.image(&first)?);
    let share = parts.norms()[0] / size.max(f64::MIN_POSITIVE);
    let finding = format!(
        "{name} is not linear: the images of two random vectors and that of their sum differ by {:.1}%. A limiter at its \
         kink does that, and so does a state whose unknowns need their scales",
        100.0 * share
    );
    require!(share <= MAX_NONLINEARITY, "{finding}");
    Ok((share > NOTED_NONLINEARITY).then_some(finding))
}

/// Refuses a transpose that does not belong to its function, since it would mislead the search.
pub(super) fn check_transpose(map: &Map, name: &str) -> Result<()> {
    let Some(transpose) = map.transposed()? else {
        return Ok(());
    };
    let [rows, columns] = map.shape();
    let (u, v) = (sample(rows, 0), sample(columns, 1));
    let mut image = map.image(&v)?;
    let difference = image.dot(&u)[0] - transpose.image(&u)?.dot(&v)[0];
    require!(
        difference.abs() <= TRANSPOSE_TOLERANCE * image.norms()[0],
        "{name} has a transpose that is not its own: u . A v and v . A^T u differ"
    );
    Ok(())
}
