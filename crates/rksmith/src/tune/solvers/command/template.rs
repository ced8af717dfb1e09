//! An input file with placeholders, and the places in a trial's folder where it is written.

use super::files::{UserFiles, clear_place, downward};
use super::placeholders::{mentions, render};
use crate::Result;
use crate::error::require;
use crate::io::{io_error, plain_or_compressed, read_bytes, read_input_text, write_file};
use crate::tune::Values;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// In a template's comment, this stands before the fingerprint of the file that the template was made from.
pub(super) const MADE_FROM: &str = "rksmith: made from version ";

/// The text of that comment, for a file with this text.
pub(crate) fn stamp(text: &str) -> String {
    format!(
        "{MADE_FROM}v{:016x}",
        crate::numeric::fingerprint(text.trim_end().as_bytes())
    )
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Template {
    /// Its file name or, where another template has that too, its path.
    pub(super) name: String,
    pub(super) content: Vec<u8>,
    /// The user's file, with all links resolved.
    source: PathBuf,
    /// Where it is written, relative to a trial's folder. A command that names the template gets the first.
    pub(super) places: Vec<PathBuf>,
    /// The user's own file that it stands for, if one is known.
    pub(super) original: Option<PathBuf>,
}

/// The file of the case that a path stands for, and its place: the longest end of the path that names one, which may be
/// compressed.
fn counterpart(path: &Path, files: &UserFiles) -> Option<(PathBuf, PathBuf)> {
    let parts: Vec<_> = path.components().collect();
    let mut ends =
        (0..parts.len()).filter_map(|first| downward(&PathBuf::from_iter(&parts[first..])));
    ends.find_map(|end| Some((plain_or_compressed(&files.case()?.join(&end))?, end)))
}

impl Template {
    /// Reads a template. If the case has a counterpart, the template replaces that. Otherwise it is written under its
    /// name, and at its relative path.
    pub(super) fn read(path: &Path, name: String, files: &UserFiles) -> Result<Self> {
        let source = files.find(path);
        let (original, place) = counterpart(path, files).unzip();
        let mut places = match place {
            Some(place) => vec![place],
            None => [Some(name.clone().into()), files.own_place(path)]
                .into_iter()
                .flatten()
                .collect(),
        };
        places.dedup();
        Ok(Self {
            name,
            content: read_bytes(&source)?,
            source: source.canonicalize().unwrap_or(source),
            places,
            original,
        })
    }

    /// Gives up its bare name, which another file has too, unless that is its only place.
    pub(super) fn leave_bare_name(&mut self) {
        if self.places.len() > 1 {
            self.places.remove(0);
        }
        self.name = self.places[0].display().to_string();
    }

    /// Whether a path leads to the template's own file.
    pub(super) fn is_at(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| path == self.source)
    }

    /// The user's file that the winner would change. A template without placeholders only serves the measurement, and one
    /// that is the case's own file has no other to change.
    pub(super) fn patched(&self) -> Option<&Path> {
        let varies = mentions(&self.content).any(|own| own.is_live(&self.content));
        self.original
            .as_deref()
            .filter(|original| varies && !self.is_at(original))
    }

    /// Refuses a template whose original has changed since `init`. The trials, and then the patch, would undo that change.
    pub(super) fn require_current(&self) -> Result<()> {
        let content = String::from_utf8_lossy(&self.content);
        let is_stamped = |original: &&PathBuf| content.contains(MADE_FROM) && !self.is_at(original);
        let Some(original) = self.original.as_ref().filter(is_stamped) else {
            return Ok(());
        };
        require!(
            content.contains(&stamp(&read_input_text(original)?)),
            "{} has changed since the template {} was made from it; remove the templates and the configuration, and run init again",
            original.display(),
            self.source.display()
        );
        Ok(())
    }

    pub(super) fn fingerprint(&self) -> String {
        format!("{:016x}", crate::numeric::fingerprint(&self.content))
    }

    /// Writes it filled in, and returns the path of its first place.
    pub(super) fn write(&self, values: &Values, folder: &Path) -> Result<PathBuf> {
        let filled = render(&self.content, values);
        for place in &self.places {
            let path = clear_place(folder, place)?;
            write_file(&path, &filled)?;
            // A script stays executable.
            #[cfg(unix)]
            if let Ok(source) = self.source.metadata() {
                std::fs::set_permissions(&path, source.permissions()).map_err(io_error(&path))?;
            }
        }
        Ok(folder.join(&self.places[0]))
    }
}
