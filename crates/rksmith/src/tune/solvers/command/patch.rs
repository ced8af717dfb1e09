//! What a filled template changes in the user's own file, as a unified diff.

use super::template::MADE_FROM;
use crate::io::{TRIALS_ONLY, printed_text};
use similar::{Algorithm, DiffTag, capture_diff_slices, group_diff_ops};
use std::path::PathBuf;

/// The unchanged lines that are shown round each change.
const CONTEXT: usize = 3;

/// The changes to all of a user's files.
pub(crate) struct Patch {
    /// The folder that its paths start from.
    pub(crate) root: PathBuf,
    pub(crate) text: Vec<u8>,
    /// The files that must be unpacked before it applies.
    pub(crate) compressed: Vec<PathBuf>,
}

/// A line as it is compared. Its encoding, its end and the spelling of its numbers do not count.
fn meaning(line: &[u8]) -> String {
    let text = printed_text(line.into());
    let is_gap = |c: char| c.is_whitespace() || "=;,()".contains(c);
    let word = |piece: &str| {
        let word = piece.trim_end_matches(is_gap);
        let is_numeral = word.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
        match word.parse::<f64>().ok().filter(|_| is_numeral) {
            Some(number) => format!("{number}{}", &piece[word.len()..]),
            None => piece.into(),
        }
    };
    text.trim_end().split_inclusive(is_gap).map(word).collect()
}

fn key_of(meaning: &str) -> Option<String> {
    let mut words = meaning.split([' ', '\t', '=']);
    words.find(|word| !word.is_empty()).map(str::to_lowercase)
}

fn lines(text: &[u8]) -> impl Iterator<Item = (&[u8], String)> {
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    lines.map(|line| (line, meaning(line)))
}

/// The first line and the length of a hunk, as a unified diff writes them.
fn extent(lines: std::ops::Range<usize>) -> String {
    format!(
        "{},{}",
        lines.start + usize::from(!lines.is_empty()),
        lines.len()
    )
}

/// The diff from a user's file to a filled template, which is empty if they mean the same. A line that is marked as
/// serving the trials alone gives way to the user's line with the same key, if there is one.
pub(super) fn diff(name: &str, original: &[u8], filled: &[u8]) -> Vec<u8> {
    let (old, mut old_meanings): (Vec<_>, Vec<_>) = lines(original).unzip();
    let (mut new, mut new_meanings) = (Vec::new(), Vec::new());
    for (line, meaning) in lines(filled).filter(|(_, meaning)| !meaning.contains(MADE_FROM)) {
        if !meaning.contains(TRIALS_ONLY) {
            new.push(line);
            new_meanings.push(meaning);
        } else if let Some(first) = old_meanings
            .iter()
            .rposition(|own| key_of(own) == key_of(&meaning))
        {
            // A backslash continues an entry on the next line.
            let continued = old_meanings[first..]
                .iter()
                .take_while(|own| own.ends_with('\\'));
            let end = old.len().min(first + continued.count() + 1);
            new.extend(&old[first..end]);
            new_meanings.extend_from_slice(&old_meanings[first..end]);
        }
    }
    // Nothing can follow a last line that has no end, so that line is written anew.
    if !original.ends_with(b"\n") && old_meanings.last() != new_meanings.last() {
        old_meanings
            .last_mut()
            .into_iter()
            .for_each(|last| last.push('\0'));
    }
    let end: &[u8] = if old.first().is_some_and(|line| line.ends_with(b"\r\n")) {
        b"\r\n"
    } else {
        b"\n"
    };
    let mut patch = Vec::new();
    for hunk in group_diff_ops(
        capture_diff_slices(Algorithm::Myers, &old_meanings, &new_meanings),
        CONTEXT,
    ) {
        let (first, last) = (&hunk[0], &hunk[hunk.len() - 1]);
        let from = extent(first.old_range().start..last.old_range().end);
        let to = extent(first.new_range().start..last.new_range().end);
        if patch.is_empty() {
            // A tab ends the name, which may hold spaces.
            patch.extend(format!("--- {name}\t\n+++ {name}\t\n").bytes());
        }
        patch.extend(format!("@@ -{from} +{to} @@\n").bytes());
        for (tag, removed, added) in hunk.iter().map(|change| change.as_tag_tuple()) {
            let is_same = tag == DiffTag::Equal;
            for line in &old[removed] {
                patch.extend([if is_same { b" " } else { b"-" }, *line].concat());
                if !line.ends_with(b"\n") {
                    patch.extend(b"\n\\ No newline at end of file\n");
                }
            }
            for line in new[added].iter().filter(|_| !is_same) {
                patch.extend([b"+", line.trim_ascii_end(), end].concat());
            }
        }
    }
    patch
}

#[cfg(test)]
mod tests {
    use super::diff;

    fn hunks(original: &str, filled: &str) -> String {
        let patch = String::from_utf8(diff("f", original.as_bytes(), filled.as_bytes())).unwrap();
        patch.replace("--- f\t\n+++ f\t\n", "")
    }

    #[test]
    fn spelling_and_lines_for_the_trials_change_nothing() {
        let filled = "A= 0.000001\nB= CSV % rksmith: trials only\nC= 1 % rksmith: trials only\n";
        assert_eq!(hunks("A= 1E-6\r\nB= TECPLOT\r\n", filled), "");
    }

    #[test]
    fn an_entry_over_two_lines_stays_whole() {
        assert_eq!(
            hunks(
                "B= x, \\\n y\nC= 1\n",
                "B= z % rksmith: trials only\nC= 1\n"
            ),
            ""
        );
    }

    #[test]
    fn new_lines_end_as_the_users_do() {
        assert_eq!(
            hunks("a 1\r\nb 2\r\n", "a 1\nb 3\n"),
            "@@ -1,2 +1,2 @@\n a 1\r\n-b 2\r\n+b 3\r\n"
        );
        let unended = "@@ -1,1 +1,2 @@\n-a 1\n\\ No newline at end of file\n+a 1\n+b 2\n";
        assert_eq!(hunks("a 1", "a 1\nb 2\n"), unended);
    }
}
