//! The library's one error type.

use std::path::PathBuf;

/// Why a call gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range or contradicts another.
    #[error("{0}")]
    Invalid(String),
    /// A file's content is broken or ambiguous.
    #[error("{}{}: {cause}", path.display(), line.map(|n| format!(", line {n}")).unwrap_or_default())]
    Parse {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1, where one is to blame.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The operating system's error.
        source: std::io::Error,
    },
    /// No scheme meets the constraints.
    #[error("infeasible: {reason}")]
    Infeasible {
        /// The constraint that fails.
        reason: String,
        /// The best value of the constrained figure that can be reached.
        best: Option<f64>,
    },
    /// A solver or optimiser broke down. This says nothing of feasibility.
    #[error("{0}")]
    Failed(String),
    /// The progress callback asked to stop.
    #[error("interrupted")]
    Cancelled,
}

impl Error {
    /// Whether the input is to blame, as opposed to a valid request that has no result.
    pub fn is_bad_input(&self) -> bool {
        matches!(
            self,
            Self::Invalid(_) | Self::Parse { .. } | Self::Io { .. }
        )
    }
}

/// A result with this library's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Builds an [`Error::Invalid`].
macro_rules! invalid {
    ($($message:tt)*) => { $crate::Error::Invalid(format!($($message)*)) };
}

/// Returns an [`Error::Invalid`] unless the condition holds. NaN fails every comparison, so it is refused too.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::invalid!($($message)*));
        }
    }};
}

pub(crate) use {invalid, require};

/// Refuses a value that is not a positive finite number.
pub(crate) fn require_positive(name: &str, value: f64) -> Result<()> {
    require!(
        value.is_finite() && value > 0.0,
        "{name} must be a positive number, not {value}"
    );
    Ok(())
}

/// Refuses a value outside `low..=high`.
pub(crate) fn require_within<T: PartialOrd + std::fmt::Debug>(
    name: &str,
    value: T,
    low: T,
    high: T,
) -> Result<()> {
    require!(
        value >= low && value <= high,
        "{name} must be from {low:?} to {high:?}, not {value:?}"
    );
    Ok(())
}

/// Looks up a name, ignoring letter case, and lists the choices if it is unknown.
pub(crate) fn choose<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let wanted = name.trim().replace('_', "-");
    choices
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(&wanted))
        .map(|(_, value)| *value)
        .ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(known, _)| *known).collect();
            invalid!("unknown {what} `{name}`; choose from {}", names.join(", "))
        })
}

/// Declares an enum whose variants have the names used in flags and files.
macro_rules! named_enum {
    ($(#[$doc:meta])* $name:ident, $what:literal { $($(#[$about:meta])* $variant:ident = $text:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$about])* $variant,)+
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                $crate::error::choose($what, text, &[$(($text, Self::$variant)),+])
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { $(Self::$variant => $text,)+ })
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                <String as serde::Deserialize>::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}

pub(crate) use named_enum;

/// Refuses work whose memory the system will not grant, which would otherwise end the process. No page is touched.
pub(crate) fn require_memory(what: std::fmt::Arguments<'_>, bytes: usize) -> Result<()> {
    let granted = std::hint::black_box(&mut Vec::<u8>::new())
        .try_reserve_exact(bytes)
        .is_ok();
    require!(
        granted,
        "{what} needs {} MB of memory, which cannot be had",
        bytes / 1_000_000
    );
    Ok(())
}
