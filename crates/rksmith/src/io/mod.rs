//! Reading users' files, and writing ours. All text goes through one decoder, and every output is written to a
//! temporary name and then renamed.

mod file;
mod matrix_market;
mod npy;
mod number;
mod scheme_file;
mod spectrum;
mod stencil;
mod table_file;
mod text;

pub use file::{MAX_FILE_BYTES, check_writable, write_file};
pub use matrix_market::read_matrix;
pub use number::{parse_list, parse_number};
pub use scheme_file::{SchemeFile, read_toml};
pub use spectrum::read_spectrum;
pub use stencil::parse_stencil;
pub use table_file::TableFile;

/// Something read from a file, with what its reader had to assume or leave out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Read<T> {
    /// The content.
    pub value: T,
    /// The assumptions.
    pub notes: Vec<String>,
}
