//! A family of flows as a user writes it, and drawing the settings of one flow from it.

use crate::error::{invalid, require};
use crate::io::parse_number;
use crate::{Error, Result, limits};
use rand::RngExt;
use rand_pcg::Pcg64;
use std::fmt;
use std::str::FromStr;

/// The name that gives a family's weight in a union of several.
const SHARE: &str = "share";
/// The settings that are drawn evenly in their logarithm.
const LOGARITHMIC: [&str; 3] = ["reynolds", "wall_spacing", "farfield"];

/// One of the alternatives that a setting is drawn from.
#[derive(Clone, Debug, PartialEq)]
enum Choice {
    Value(String),
    Numbers([f64; 2]),
    /// NACA four-digit sections: the ends of the camber, of its position and of the thickness.
    Sections([[u32; 2]; 3]),
}

#[derive(Clone, Debug, PartialEq)]
struct Axis {
    name: String,
    /// Each with its weight.
    choices: Vec<(f64, Choice)>,
}

/// Ranges of the flow solver's settings, read from `NAME=RANGE,...`.
///
/// A range is `LOW..HIGH`, a single value, or several of either with `|` between them. `*N` after one of those draws it
/// N times as often. `share=N` does the same for the family, among others.
#[derive(Clone, Debug, PartialEq)]
pub struct Family {
    text: String,
    share: f64,
    axes: Vec<Axis>,
}

/// The camber, its position and the thickness in a name such as `naca2412`.
fn naca_digits(name: &str) -> Option<[u32; 3]> {
    let name = name.trim().to_lowercase();
    let digits = name.strip_prefix("naca")?;
    let is_four = digits.len() == 4 && digits.bytes().all(|byte| byte.is_ascii_digit());
    let number: u32 = digits.parse().ok().filter(|_| is_four)?;
    Some([number / 1000, number / 100 % 10, number % 100])
}

fn weight_of(text: &str) -> Result<f64> {
    let weight = parse_number(text)?;
    limits::SHARE.require("a share", weight).map(|()| weight)
}

/// One of some items, by their weights.
fn weighted<'a, T>(items: &'a [T], weight: impl Fn(&T) -> f64, random: &mut Pcg64) -> &'a T {
    let mut left = random.random::<f64>() * items.iter().map(&weight).sum::<f64>();
    let chosen = items.iter().find(|item| {
        left -= weight(item);
        left < 0.0
    });
    chosen.unwrap_or(&items[items.len() - 1])
}

impl Choice {
    fn parse(name: &str, text: &str) -> Result<Self> {
        require!(!text.is_empty(), "`{name}` has an empty value");
        let Some((low, high)) = text.split_once("..") else {
            return Ok(Self::Value(text.into()));
        };
        if let (Some(low), Some(high)) = (naca_digits(low), naca_digits(high)) {
            require!(
                (0..3).all(|k| low[k] <= high[k]),
                "in `{text}` the camber, its position and the thickness must each rise or stay"
            );
            return Ok(Self::Sections([0, 1, 2].map(|k| [low[k], high[k]])));
        }
        let names_a_file = matches!(name, "airfoil" | "grid") && text.contains(['/', '\\']);
        if names_a_file {
            return Ok(Self::Value(text.into()));
        }
        let (Ok(low), Ok(high)) = (parse_number(low), parse_number(high)) else {
            return Err(invalid!(
                "`{text}` is no range of numbers or of NACA four-digit sections; list choices with |, as in 160x32|320x64"
            ));
        };
        require!(low < high, "the range `{text}` must rise");
        require!(
            low > 0.0 || !LOGARITHMIC.contains(&name),
            "the range of `{name}` must be positive"
        );
        Ok(Self::Numbers([low, high]))
    }

    /// The value at some shares of the way through its ranges, each from 0 to 1.
    fn at(&self, name: &str, mut share: impl FnMut() -> f64) -> String {
        match *self {
            Self::Value(ref text) => text.clone(),
            Self::Numbers([low, high]) => {
                let exact = if LOGARITHMIC.contains(&name) {
                    low * libm::pow(high / low, share())
                } else {
                    low + share() * (high - low)
                };
                // Few digits, so that a user can run the flow again.
                let short: f64 = format!("{exact:.3e}").parse().unwrap_or(exact);
                short.clamp(low, high).to_string()
            }
            Self::Sections(ends) => {
                let [camber, position, thickness] = ends.map(|[low, high]| {
                    high.min(low + (share() * f64::from(high - low + 1)) as u32)
                });
                let position = if camber == 0 { 0 } else { position.max(1) };
                format!("naca{camber}{position}{thickness:02}")
            }
        }
    }
}

impl Axis {
    fn parse(name: String, text: &str) -> Result<Self> {
        let choice = |text: &str| {
            let (text, weight) = text.rsplit_once('*').unwrap_or((text, "1"));
            Ok((weight_of(weight)?, Choice::parse(&name, text.trim())?))
        };
        let choices = text.split('|').map(choice).collect::<Result<_>>()?;
        Ok(Self { name, choices })
    }
}

impl FromStr for Family {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut share = None;
        let mut axes: Vec<Axis> = Vec::new();
        for part in text.split(',') {
            let (name, range) = part.split_once('=').ok_or_else(|| {
                invalid!("`{part}` is not NAME=RANGE; list choices with |, as in mach=0.3|0.8")
            })?;
            let name = name.trim().to_lowercase().replace('-', "_");
            let is_new = match name.as_str() {
                SHARE => share.is_none(),
                _ => axes.iter().all(|axis| axis.name != name),
            };
            require!(is_new, "`{name}` is given twice");
            if name == SHARE {
                share = Some(weight_of(range)?);
            } else {
                axes.push(Axis::parse(name, range)?);
            }
        }
        require!(
            !axes.is_empty(),
            "a family needs a range, such as mach=0.3..0.8"
        );
        Ok(Self {
            text: text.into(),
            share: share.unwrap_or(1.0),
            axes,
        })
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl serde::Serialize for Family {
    fn serialize<S: serde::Serializer>(
        &self,
        serializer: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// The settings of one flow, by name.
pub(crate) type Drawn<'a> = Vec<(&'a str, String)>;

impl Family {
    /// The settings that it draws.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().map(|axis| axis.name.as_str())
    }

    /// Whether it has no range of numbers, and so only a limited number of flows.
    pub(crate) fn is_finite(&self) -> bool {
        let mut choices = self.axes.iter().flat_map(|axis| &axis.choices);
        choices.all(|(_, choice)| !matches!(choice, Choice::Numbers(_)))
    }

    /// A flow from one of several families.
    pub(crate) fn draw<'a>(union: &'a [Self], random: &mut Pcg64) -> Drawn<'a> {
        let family = weighted(union, |family| family.share, random);
        let value = |axis: &'a Axis| {
            let (_, choice) = weighted(&axis.choices, |choice| choice.0, random);
            (
                axis.name.as_str(),
                choice.at(&axis.name, || random.random()),
            )
        };
        family.axes.iter().map(value).collect()
    }

    /// A few flows that between them have every choice, and both ends of every range.
    pub(crate) fn extremes(&self) -> Vec<Drawn<'_>> {
        let most = self.axes.iter().map(|axis| axis.choices.len()).max();
        let mut flows = Vec::new();
        for index in 0..most.unwrap_or(0) {
            for end in [0.0, 1.0] {
                let values = self.axes.iter().map(|axis| {
                    let (_, choice) = &axis.choices[index % axis.choices.len()];
                    (axis.name.as_str(), choice.at(&axis.name, || end))
                });
                flows.push(values.collect());
            }
        }
        flows.dedup();
        flows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draws(union: &[&str]) -> Vec<Vec<String>> {
        let union: Vec<Family> = union.iter().map(|text| text.parse().unwrap()).collect();
        let mut random = Pcg64::new(1, 2);
        let values = |drawn: Drawn<'_>| drawn.into_iter().map(|(_, value)| value).collect();
        (0..2000)
            .map(|_| values(Family::draw(&union, &mut random)))
            .collect()
    }

    fn share(flows: &[Vec<String>], holds: impl Fn(&[String]) -> bool) -> f64 {
        flows.iter().filter(|flow| holds(flow)).count() as f64 / flows.len() as f64
    }

    #[test]
    fn draws_follow_the_ranges_and_their_weights() {
        let flows =
            draws(&["Mach=0.2..0.6, reynolds=1e3..1e7, mesh=a*3|b, airfoil=naca0208..naca4621"]);
        let number = |text: &str| text.parse::<f64>().unwrap();
        assert_eq!(
            share(&flows, |flow| (0.2..=0.6).contains(&number(&flow[0]))),
            1.0
        );
        assert!((share(&flows, |flow| number(&flow[0]) < 0.3) - 0.25).abs() < 0.03);
        assert!((share(&flows, |flow| number(&flow[1]) < 1e5) - 0.5).abs() < 0.03);
        assert!((share(&flows, |flow| flow[2] == "a") - 0.75).abs() < 0.03);
        assert!((share(&flows, |flow| flow[3].starts_with("naca00")) - 0.2).abs() < 0.03);
        assert!(share(&flows, |flow| flow[3] == "naca4621") > 0.0);

        let union = draws(&["mach=1,share=4", "mach=2"]);
        assert!((share(&union, |flow| flow[0] == "1") - 0.8).abs() < 0.03);
    }

    #[test]
    fn a_path_through_a_parent_folder_is_no_range() {
        assert_eq!(draws(&["airfoil=../a.dat"])[0], ["../a.dat"]);
    }

    #[test]
    fn a_broken_family_is_refused_by_its_cause() {
        for (text, cause) in [
            ("mach=0.3,0.8", "not NAME=RANGE"),
            ("mach=0.8..0.3", "must rise"),
            ("mach=1,MACH=2", "twice"),
            ("mach=1|", "empty value"),
            ("mach=1*0", "a share"),
            ("mesh=160x32..320x64", "no range"),
            ("reynolds=0..5", "positive"),
            ("airfoil=naca2412..naca0021", "each rise"),
            ("share=2", "needs a range"),
        ] {
            let error = text.parse::<Family>().unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
