//! Figures as SVG with their data as CSV, and the page that holds them.
//!
//! Start at `chart`, with which every [`Figure`] is drawn, and then `polynomial`, the shortest use of it. `fourier`,
//! `stability`, `flow`, `forces`, `viscous`, `hierarchy`, `history` and `search` each make the figures of one subject, and `page`
//! puts figures and tables into HTML.

mod chart;
mod clip;
mod contour;
mod flow;
mod forces;
mod fourier;
mod hierarchy;
mod history;
mod number;
mod page;
mod polynomial;
mod search;
mod stability;
mod viscous;

pub use flow::flow_figures;
pub(crate) use forces::{Polar, PolarPoint, force_figures, polar_figures};
pub use fourier::fourier_figures;
pub(crate) use hierarchy::hierarchy_figures;
pub use history::{Convergence, convergence_figures};
pub(crate) use number::short;
pub use number::significant;
pub use page::{Page, Table};
pub use search::tuning_figure;
pub(crate) use search::{family_figures, search_figures};
pub(crate) use stability::footprint;

/// One plot.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Figure {
    /// A short name that is fit for a file.
    pub name: String,
    /// What it shows.
    pub caption: String,
    /// A complete SVG document.
    pub svg: String,
    /// The points of every curve: its label, its piece, x and y.
    pub csv: String,
    #[serde(skip)]
    chart: std::sync::Arc<chart::Chart>,
}

impl Figure {
    /// Its series and axes as JSON, from which the Python package draws it with Matplotlib. The format may change.
    #[doc(hidden)]
    pub fn drawing(&self) -> String {
        self.chart.drawing().to_string()
    }
}
