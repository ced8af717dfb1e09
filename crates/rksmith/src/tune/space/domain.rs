//! What a search may try: a scheme, named parameters, or both, as the points of a box.

use super::coordinates::Space;
use super::parameter::{Parameter, Values};
use super::rules::Rules;
use crate::tune::model::{Axis, Range};
use crate::tune::{TuneOptions, Variable};
use crate::{Result, Scheme};
use serde::{Deserialize, Serialize};

/// The half-width of the box along each of a scheme's coordinates.
const REACH: f64 = 4.0;
/// The half-width along the CFL number if parameters vary too. The start's best CFL number has then not been found
/// first, and may be far off.
const CFL_REACH: f64 = 9.0;

/// What one trial runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Candidate {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) scheme: Option<Scheme>,
    #[serde(default)]
    pub(crate) parameters: Values,
}

impl Candidate {
    /// Whether its parameters have all these values.
    pub(crate) fn has(&self, values: &Values) -> bool {
        values
            .iter()
            .all(|(name, value)| self.parameters.get(name) == Some(value))
    }
}

/// The relative tolerance within which two numbers that a search has rounded to five digits count as equal.
pub(crate) const SAME_DIGITS: f64 = 1.5e-4;

/// Whether a scheme is `other` at another CFL number, as [`with_step`](super::coordinates::with_step) makes it.
pub(crate) fn is_rescaled(scheme: &Scheme, other: &Scheme, vary: &[Variable]) -> bool {
    // These do not change with the CFL number.
    let invariants = |scheme: &Scheme| {
        let mut numbers = Vec::new();
        for part in [scheme, scheme.post_or_self(), scheme.on_level(1)] {
            numbers.extend(part.alpha().unwrap_or_default());
            numbers.extend(part.beta().unwrap_or_default());
            numbers.extend([part.cfl() / scheme.cfl(), part.epsilon()]);
            if let Some(implicit) = part.implicit() {
                let step = if vary.contains(&Variable::Eta) {
                    part.cfl()
                } else {
                    1.0
                };
                numbers.push(implicit.eta * step);
                numbers.extend(implicit.cutoff);
            }
        }
        numbers
    };
    let (ours, theirs) = (invariants(scheme), invariants(other));
    let is_same = |(a, b): (&f64, &f64)| (a - b).abs() <= SAME_DIGITS * b.abs();
    ours.len() == theirs.len() && ours.iter().zip(&theirs).all(is_same)
}

/// The axes of the box that belong to a scheme.
struct Coefficients {
    space: Space,
    /// The extent of the box along each coordinate of the space.
    ranges: Vec<Range>,
}

impl Coefficients {
    fn around(scheme: &Scheme, options: &TuneOptions, cfl_reach: f64) -> Result<Self> {
        let space = Space::new(scheme, options)?;
        let range = |(variable, x): (Variable, f64)| {
            let reach = if variable == Variable::Cfl {
                cfl_reach
            } else {
                REACH
            };
            Range {
                low: x - reach,
                high: x + reach,
                is_logarithmic: false,
                is_whole: false,
            }
        };
        let ranges = space
            .variables()
            .zip(space.encode(scheme).unwrap_or_default())
            .map(range)
            .collect();
        Ok(Self { space, ranges })
    }

    /// The coordinates at these places of the box, moved within the bounds of the scheme's coefficients.
    fn clamped_coordinates(&self, places: &[f64]) -> Vec<f64> {
        let pairs = self.ranges.iter().zip(places);
        let mut coordinates: Vec<f64> = pairs.map(|(range, &place)| range.value(place)).collect();
        self.space.clamp(&mut coordinates);
        coordinates
    }
}

/// The box that a search draws from. Its axes are the parameters in their order, and then the scheme's coordinates.
pub(crate) struct Domain {
    pub(crate) parameters: Vec<Parameter>,
    rules: Rules,
    coefficients: Option<Coefficients>,
}

impl Domain {
    /// The box of these parameters and, if a scheme is tuned, of the schemes around `middle`.
    pub(crate) fn new(
        parameters: &[Parameter],
        rules: &Rules,
        middle: Option<&Scheme>,
        options: &TuneOptions,
    ) -> Result<Self> {
        let cfl_reach = if parameters.is_empty() {
            REACH
        } else {
            CFL_REACH
        };
        let coefficients = |scheme| Coefficients::around(scheme, options, cfl_reach);
        Ok(Self {
            parameters: parameters.to_vec(),
            rules: rules.clone(),
            coefficients: middle.map(coefficients).transpose()?,
        })
    }

    pub(crate) fn axes(&self) -> Vec<Axis> {
        let ranges = self.coefficients.iter().flat_map(|own| &own.ranges);
        let parameters = self.parameters.iter().map(Parameter::axis);
        parameters.chain(ranges.copied().map(Axis::Range)).collect()
    }

    /// The name of each axis. A scheme's alphas share one, and so on.
    pub(crate) fn names(&self) -> Vec<String> {
        let variables = self
            .coefficients
            .iter()
            .flat_map(|own| own.space.variables());
        let parameters = self
            .parameters
            .iter()
            .map(|parameter| parameter.name().to_owned());
        parameters
            .chain(variables.map(|variable| variable.to_string()))
            .collect()
    }

    /// The parameters' places, and the scheme's coordinates, which do not depend on where the box lies. `None` if the
    /// candidate is of another kind, such as a scheme of other stages.
    pub(crate) fn coordinates(&self, candidate: &Candidate) -> Option<Vec<f64>> {
        let place = |own: &Parameter| own.place(candidate.parameters.get(own.name())?);
        let mut all: Vec<f64> = self.parameters.iter().map(place).collect::<Option<_>>()?;
        if let Some(Coefficients { space, .. }) = &self.coefficients {
            all.extend(space.encode(candidate.scheme.as_ref()?)?);
        }
        Some(all)
    }

    /// Moves the box, so that the scheme of these coordinates lies in its middle. A scheme has no natural ranges.
    pub(crate) fn centre_on(&mut self, coordinates: &[f64]) {
        let ranges = self.coefficients.iter_mut().flat_map(|own| &mut own.ranges);
        for (range, middle) in ranges.zip(&coordinates[self.parameters.len()..]) {
            // Whole reaches keep the width exact, however often the box has moved.
            let reach = (0.5 * (range.high - range.low)).round();
            (range.low, range.high) = (middle - reach, middle + reach);
        }
    }

    /// The point of the box, or beyond it, that has these coordinates.
    pub(crate) fn point(&self, coordinates: &[f64]) -> Vec<f64> {
        let (places, rest) = coordinates.split_at(self.parameters.len());
        let ranges = self.coefficients.iter().flat_map(|own| &own.ranges);
        let of_scheme = ranges.zip(rest).map(|(range, &x)| range.place(x));
        places.iter().copied().chain(of_scheme).collect()
    }

    /// Moves a point within the bounds that a scheme's coefficients have, and puts the parameters that do not count there
    /// at their starts. Returns whether it keeps the constraints.
    pub(crate) fn confine(&self, point: &mut [f64]) -> bool {
        self.confine_scheme(point);
        if self.rules.is_empty() {
            return true;
        }
        let pairs = self.parameters.iter().zip(&*point);
        let mut values = Vec::from_iter(pairs.map(|(own, &place)| own.value(place)));
        for index in self.rules.reset_idle(&mut values) {
            point[index] = self.parameters[index]
                .place(&values[index])
                .unwrap_or(point[index]);
        }
        self.rules.broken_by(&values).is_none()
    }

    fn confine_scheme(&self, point: &mut [f64]) {
        let Some(coefficients) = &self.coefficients else {
            return;
        };
        let places = &mut point[self.parameters.len()..];
        let coordinates = coefficients.clamped_coordinates(places);
        for ((place, range), x) in places.iter_mut().zip(&coefficients.ranges).zip(coordinates) {
            *place = range.place(x);
        }
    }

    /// The candidate at a point. `None` if there is no scheme there, or the Fourier model or a constraint rejects it.
    pub(crate) fn decode(&self, point: &[f64]) -> Option<Candidate> {
        let (places, rest) = point.split_at(self.parameters.len());
        let value = |(parameter, &place): (&Parameter, &f64)| {
            (parameter.name().to_owned(), parameter.value(place))
        };
        let mut scheme = None;
        if let Some(coefficients) = &self.coefficients {
            let coordinates = coefficients.clamped_coordinates(rest);
            scheme = Some(coefficients.space.decode(&coordinates)?);
        }
        let mut parameters = self.parameters.iter().zip(places).map(value).collect();
        if !self.rules.is_empty() {
            parameters = self.rules.admitted(&parameters)?;
        }
        Some(Candidate { scheme, parameters })
    }
}
