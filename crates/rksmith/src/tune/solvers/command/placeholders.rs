//! Names in braces, in a command's words and in its templates.

use crate::Scheme;
use crate::io::plain_decimal;
use crate::tune::Values;
use crate::tune::space::parameter::is_name;
use std::ops::Range;
use std::path::Path;

/// What a scheme fills. The last two need an implicit one.
pub(crate) const SCHEME_PLACEHOLDERS: [&str; 9] = [
    "alpha", "beta", "cfl", "epsilon", "scheme", "stages", "ldiss", "eta", "cutoff",
];

/// No name is longer, so that a text full of braces is still read in linear time.
const MAX_NAME: usize = 100;

/// The most bytes before a name that are searched for the start of its line, for the same reason.
const MAX_LOOK_BACK: usize = 10 * MAX_NAME;

/// Whole programs in awk, which look like placeholders.
const AWK: [&str; 4] = ["print", "next", "exit", "getline"];

/// A name in braces.
pub(super) struct Mention<'a> {
    pub(super) name: &'a str,
    /// `{!name}` stands for the text `{name}`.
    pub(super) is_escaped: bool,
    /// Where it stands in the text, with its braces.
    span: Range<usize>,
}

/// Every name in braces in a text.
pub(super) fn mentions(text: &[u8]) -> impl Iterator<Item = Mention<'_>> {
    let mention = |start: usize| {
        let rest = &text[start + 1..];
        let length = rest
            .iter()
            .take(MAX_NAME + 1)
            .position(|&byte| byte == b'}')?;
        let is_escaped = rest[0] == b'!';
        let name = str::from_utf8(&rest[usize::from(is_escaped)..length])
            .ok()
            .filter(|name| is_name(name.as_bytes()))?;
        Some(Mention {
            name,
            is_escaped,
            span: start..start + length + 2,
        })
    };
    (0..text.len())
        .filter(|&at| text[at] == b'{')
        .filter_map(mention)
}

/// How much a name that nothing fills looks like a placeholder.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Likeness {
    /// It does not reach the solver, or is a program in awk.
    Foreign,
    /// It stands within a word or after a quote, so the braces may be the text's own.
    Possible,
    /// It is a setting's whole value.
    Plain,
}

impl Mention<'_> {
    /// The part of its line that comes before it, up to [`MAX_LOOK_BACK`] bytes.
    fn before<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        let near = self.span.start.saturating_sub(MAX_LOOK_BACK)..self.span.start;
        text[near]
            .rsplit(|&byte| byte == b'\n')
            .next()
            .unwrap_or_default()
    }

    /// Whether it is `${name}`, a variable of a shell or of OpenFOAM.
    fn is_variable(&self, text: &[u8]) -> bool {
        text[..self.span.start].ends_with(b"$")
    }

    /// Whether a value in its place would reach the solver. `#define` and `#SBATCH` start no comment.
    pub(super) fn is_live(&self, text: &[u8]) -> bool {
        let opening = self.before(text).trim_ascii_start();
        let is_comment = ["%", "# ", "##", "!", "//", "/*"]
            .iter()
            .any(|mark| opening.starts_with(mark.as_bytes()));
        !is_comment && !self.is_variable(text) && !self.is_escaped
    }

    pub(super) fn likeness(&self, text: &[u8]) -> Likeness {
        let before = self.before(text);
        let is_set_apart =
            |byte: Option<&u8>| byte.is_none_or(|byte| b" \t\r\n=:;,()".contains(byte));
        if !self.is_live(text) || AWK.contains(&self.name) {
            Likeness::Foreign
        } else if is_set_apart(before.last())
            && is_set_apart(text.get(self.span.end))
            && !before.contains(&b'"')
            && !before.contains(&b'\'')
        {
            Likeness::Plain
        } else {
            Likeness::Possible
        }
    }
}

/// Replaces the placeholders in one pass, so that a value is never taken for another. Other bytes stay as they are.
pub(super) fn render(text: &[u8], values: &Values) -> Vec<u8> {
    let mut rendered = Vec::with_capacity(text.len());
    let mut copied = 0;
    for Mention {
        name,
        is_escaped,
        span,
    } in mentions(text).filter(|mention| !mention.is_variable(text))
    {
        let known = values
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name));
        let value = if is_escaped {
            Some(format!("{{{name}}}"))
        } else {
            known.map(|(_, value)| value.clone())
        };
        if let Some(value) = value {
            rendered.extend(&text[copied..span.start]);
            rendered.extend(value.as_bytes());
            copied = span.end;
        }
    }
    rendered.extend(&text[copied..]);
    rendered
}

/// A text as a template must have it, so that it comes out as it is.
pub(crate) fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    let mut copied = 0;
    let bytes = text.as_bytes();
    for own in mentions(bytes).filter(|own| !own.is_variable(bytes) && !own.is_escaped) {
        escaped += &text[copied..=own.span.start];
        escaped.push('!');
        copied = own.span.start + 1;
    }
    escaped + &text[copied..]
}

/// What a scheme's placeholders become. `file` is where the scheme is written.
pub(super) fn of_scheme(scheme: &Scheme, file: &Path, separator: &str) -> Values {
    let list =
        |values: &[f64]| Vec::from_iter(values.iter().map(|&x| plain_decimal(x))).join(separator);
    let ones = vec![1.0; scheme.stages()];
    let beta = scheme.beta().unwrap_or(&ones);
    let dissipates = beta.iter().map(|&beta| if beta == 0.0 { "0" } else { "1" });
    let mut values = vec![
        ("alpha", list(scheme.alpha().unwrap_or_default())),
        ("beta", list(beta)),
        ("cfl", plain_decimal(scheme.cfl())),
        ("epsilon", plain_decimal(scheme.epsilon())),
        ("scheme", file.display().to_string()),
        ("stages", scheme.stages().to_string()),
        ("ldiss", Vec::from_iter(dissipates).join(separator)),
    ];
    if let Some(implicit) = scheme.implicit() {
        values.extend([
            ("eta", plain_decimal(implicit.eta)),
            ("cutoff", list(&implicit.cutoff)),
        ]);
    }
    values
        .into_iter()
        .map(|(name, value)| (name.into(), value))
        .collect()
}
