//! Reading a cost from what an external solver leaves behind.

use super::Verdict;
use crate::Result;
use crate::error::{require, require_within};
use crate::io::{parse_number, read_history};
use std::path::{Path, PathBuf};

/// A cost that is read from the solver's residual history: the iterations until a column has fallen by `orders`.
#[derive(Clone, Debug)]
pub struct HistoryCost {
    pub(super) file: PathBuf,
    pub(super) column: String,
    pub(super) orders: f64,
}

impl HistoryCost {
    /// `file` is relative to the trial's folder.
    pub fn new(file: &Path, column: &str, orders: f64) -> Result<Self> {
        require_within("the number of orders", orders, 0.01, 300.0)?;
        require!(
            file.is_relative(),
            "each trial writes its history in its own folder, so `{}` must be a relative path",
            file.display()
        );
        Ok(Self { file: file.into(), column: column.into(), orders })
    }

    pub(super) fn verdict(&self, folder: &Path) -> std::result::Result<Verdict, String> {
        let history = read_history(&folder.join(&self.file), &self.column).map_err(|error| error.to_string())?;
        let last = history.iterations.len() - 1;
        let fall = history.logarithms[0] - history.logarithms[last];
        match history.iterations_to(self.orders) {
            Some(iterations) => Ok(Verdict::Cost(iterations)),
            None if fall > 0.0 => Ok(Verdict::Estimate(history.iterations[last] * self.orders / fall)),
            None => Err("the residual did not fall".into()),
        }
    }
}

/// The last word that is a number, NaN and infinity included.
pub(super) fn last_number(text: &str) -> Option<f64> {
    let words =
        text.rsplit(|c: char| c.is_whitespace() || "=:,;()[]{}\"'|".contains(c)).map(|word| word.trim_end_matches('.'));
    words.filter(|word| !word.contains('/')).find_map(|word| word.parse().ok().or_else(|| parse_number(word).ok()))
}

#[cfg(test)]
mod tests {
    use super::last_number;

    #[test]
    fn the_cost_is_the_last_number_in_any_spelling() {
        assert_eq!(last_number("step 3\ncost = 1.5D+02 cycles.\n"), Some(150.0));
        assert_eq!(last_number("{\"cost\": -7.25}\nwrote out2.dat on 1/2"), Some(-7.25));
        assert!(last_number("12 steps, cost: -nan").is_some_and(f64::is_nan));
        assert_eq!(last_number("done"), None);
    }
}
