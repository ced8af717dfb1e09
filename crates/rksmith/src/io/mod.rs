//! Reading users' files, and writing ours. All text goes through one decoder, and every output is written to a
//! temporary name and then renamed.
//!
//! Start at `file`, which reads and writes whole files, then `text` and `number`, which all readers share. Each other module
//! handles one kind of file; `blocks` is a short example. `export` writes schemes for other solvers, and says how to add one.

mod airfoil;
mod blocks;
mod export;
mod file;
mod flow_files;
mod hierarchy;
mod history;
mod input_file;
mod list;
mod matrix;
mod npy;
mod number;
mod plot3d;
mod restart;
mod scheme_file;
mod spectrum;
mod spelling;
mod stencil;
mod table_file;
mod text;
mod toml_table;

pub(crate) use airfoil::airfoil_from_rows;
pub use airfoil::read_airfoil;
pub(crate) use blocks::parse_blocks;
pub use blocks::read_blocks;
pub use export::{Target, export};
pub use file::{MAX_FILE_BYTES, check_writable, write_file};
pub(crate) use file::{io_error, read_bytes};
pub(crate) use flow_files::{write_forces, write_polar};
pub use flow_files::{write_history, write_su2_mesh, write_surface, write_vtk};
pub use hierarchy::read_hierarchy;
pub use history::{ColumnScale, History, read_history, read_history_as};
pub(crate) use history::{LOG_OF_ZERO, Layout, Log, printed_text, restart_note, table_column};
pub(crate) use input_file::{
    Edit, Found, Includes, InputFile, Syntax, TRIALS_ONLY, plain_or_compressed, read_input_text,
    read_unpacked,
};
pub use list::parse_list;
pub use matrix::read_matrix;
pub(crate) use matrix::read_rectangular;
pub use number::parse_number;
pub(crate) use number::plain_decimal;
pub use plot3d::{read_plot3d, write_plot3d};
pub(crate) use restart::{read_restart, require_restart_fits, write_restart};
pub use scheme_file::SchemeFile;
pub(crate) use scheme_file::{FORMAT, format_of};
pub use spectrum::read_spectrum;
pub use stencil::parse_stencil;
pub use table_file::TableFile;
pub use toml_table::read_toml;

/// Something read or converted, with what had to be assumed or left out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Read<T> {
    /// The content.
    pub value: T,
    /// The assumptions.
    pub notes: Vec<String>,
}
