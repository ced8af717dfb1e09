//! OpenFOAM's dictionaries, with their includes, macros and keys that are patterns.
//!
//! `scanner` splits the text, `parser` builds a `dictionary` from it, and that finds and changes settings.

mod dictionary;
mod parser;
mod scanner;

pub(super) use dictionary::Dictionary;
pub(crate) use parser::Includes;
pub(super) use parser::parse;
