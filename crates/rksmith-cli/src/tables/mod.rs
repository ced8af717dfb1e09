//! Results as tables for people.

mod design;
mod flow;
mod hierarchy;
mod init;
mod linear;
mod papers;
mod scheme;
mod sheet;
mod tune;

pub(crate) use papers::catalogue;

use rksmith::report::Page;
use rksmith::study::ExportResult;

/// A result that can be printed.
pub trait Tabulate {
    /// Its title and its tables.
    fn page(&self) -> Page;

    /// Text that is printed in their place.
    fn verbatim(&self) -> Option<String> {
        None
    }
}

impl Tabulate for ExportResult {
    fn page(&self) -> Page {
        Page::default()
    }

    fn verbatim(&self) -> Option<String> {
        Some(match self.file {
            Some(_) => String::new(),
            None => self.text.clone(),
        })
    }
}
