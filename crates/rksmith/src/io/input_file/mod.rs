//! Other solvers' input files: reading a setting, and changing it while all other text stays as it is.
//!
//! [`InputFile`] is the way in. `lines` reads files with a setting on each line, and `foam` OpenFOAM's dictionaries.

mod edit;
mod foam;
mod lines;

pub(crate) use edit::{Edit, Found, TRIALS_ONLY};
pub(crate) use foam::Includes;

use super::file::{Fault, MAX_FILE_BYTES, read_bytes};
use super::text::decode;
use crate::Result;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The largest input file that is read, with all that it includes.
const MAX_INPUT_BYTES: usize = 16 << 20;

const GZIP_MARK: [u8; 2] = [0x1f, 0x8b];

/// How an input file writes its settings.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Syntax {
    /// `KEY= VALUE`, as in SU2.
    Assignments,
    /// `-key value`, as in PETSc.
    Options,
    /// OpenFOAM's dictionaries. A key is a path, such as `solvers/p/relTol`.
    Openfoam,
}

/// The file of this name or, if there is none, a compressed one.
pub(crate) fn plain_or_compressed(path: &Path) -> Option<PathBuf> {
    let mut compressed = path.as_os_str().to_owned();
    compressed.push(".gz");
    let both = [path.to_owned(), compressed.into()];
    both.into_iter().find(|path| path.is_file())
}

/// The bytes of a file, which may be compressed.
pub(crate) fn read_unpacked(path: &Path) -> Result<Vec<u8>> {
    let bytes = read_bytes(path)?;
    if !bytes.starts_with(&GZIP_MARK) {
        return Ok(bytes);
    }
    let mut unpacked = Vec::new();
    let mut decoder = flate2::bufread::MultiGzDecoder::new(&bytes[..]).take(MAX_FILE_BYTES);
    let broken = |error| Fault::whole(format!("it cannot be unpacked: {error}")).in_file(path);
    decoder.read_to_end(&mut unpacked).map_err(broken)?;
    Ok(unpacked)
}

/// The text of an input file, with its last line ended.
pub(crate) fn read_input_text(path: &Path) -> Result<String> {
    let path = plain_or_compressed(path).unwrap_or_else(|| path.into());
    let bytes = read_unpacked(&path)?;
    let text = match bytes.len() > MAX_INPUT_BYTES {
        true => Err(Fault::whole("a file of settings may hold at most 16 MiB")),
        false => decode(bytes),
    };
    let text = text.map_err(|fault| fault.in_file(&path))?;
    Ok(if text.ends_with('\n') {
        text
    } else {
        text + "\n"
    })
}

enum Settings {
    Lines(lines::Lines),
    Foam(foam::Dictionary),
}

pub(crate) struct InputFile {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
    settings: Settings,
}

impl InputFile {
    /// Reads a file of assignments or of options, in which `comment` starts a comment.
    pub(crate) fn of_lines(path: &Path, syntax: Syntax, comment: &str) -> Result<Self> {
        let text = read_input_text(path)?;
        let lines = lines::Lines::parse(&text, syntax == Syntax::Options, comment);
        Ok(Self {
            settings: Settings::Lines(lines.map_err(|fault| fault.in_file(path))?),
            path: path.into(),
            text,
        })
    }

    pub(crate) fn of_openfoam(path: &Path, includes: &Includes) -> Result<Self> {
        let text = read_input_text(path)?;
        Ok(Self {
            settings: Settings::Foam(foam::parse(&text, path, includes)?),
            path: path.into(),
            text,
        })
    }

    pub(crate) fn get(&self, key: &str) -> Option<Found> {
        match &self.settings {
            Settings::Lines(lines) => lines.get(key),
            Settings::Foam(dictionary) => dictionary.get(key),
        }
    }

    /// The keys within an OpenFOAM dictionary, each with what it holds. It is empty if there is no such dictionary.
    pub(crate) fn entries(&self, key: &str) -> Vec<(String, Found)> {
        match &self.settings {
            Settings::Lines(_) => Vec::new(),
            Settings::Foam(dictionary) => dictionary.entries(key),
        }
    }

    /// The edit that gives a key this value. A line that is `for_trials` alone is marked so.
    pub(crate) fn setting(&self, key: &str, value: &str, for_trials: bool) -> Edit {
        match &self.settings {
            Settings::Lines(lines) => lines.setting(&self.text, key, value, for_trials),
            Settings::Foam(dictionary) => dictionary.setting(&self.text, key, value, for_trials),
        }
    }

    /// The text after some edits. What they leave goes through `kept`.
    pub(crate) fn edited(&self, mut edits: Vec<Edit>, kept: impl Fn(&str) -> String) -> String {
        edits.sort_by_key(|edit| edit.span.start);
        let mut text = String::new();
        let mut copied = 0;
        for Edit { span, new } in edits {
            // Of two edits of one value, the first holds.
            if let Some(before) = self.text.get(copied..span.start) {
                text += &(kept(before) + &new);
                copied = span.end;
            }
        }
        text + &kept(&self.text[copied..])
    }
}
