//! Finding the best scheme, or a table of them.
//!
//! [`request`] turns the settings into the optimisers' options. Start with [`single`], which designs one scheme; [`table`]
//! designs one for each Euler cell, and [`hierarchy`] one for a user's own levels.

mod hierarchy;
mod request;
mod result;
mod single;
mod table;

pub use request::{Bound, DesignRequest, GoalSettings};
pub use result::{DesignResult, HierarchyResult, Ranked, Timing};
pub use single::design;
pub use table::{TableNode, TableResult, design_table};
