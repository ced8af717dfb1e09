//! What a user knows of the parameters: which values may go together, when one counts at all, and good settings.

use super::formula::Formula;
use super::parameter::{Case, Parameter, Values};
use crate::error::{invalid, require};
use crate::{Error, Result};

/// A parameter that counts only while a formula holds.
#[derive(Clone, Debug)]
struct Condition {
    parameter: usize,
    formula: Formula,
}

/// The constraints and the conditions of a search.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    parameters: Vec<Parameter>,
    /// Each with its text.
    constraints: Vec<(String, Formula)>,
    /// Each comes after those of the parameters that it names.
    conditions: Vec<Condition>,
    /// All as they were written, by which a journal knows its search.
    pub(crate) texts: Vec<String>,
}

/// Puts what a text is before the cause of an error in it.
fn within<'a>(what: &'a str, text: &'a str) -> impl Fn(Error) -> Error + 'a {
    move |cause| invalid!("in the {what} `{text}`, {cause}")
}

fn index_of(name: &str, parameters: &[Parameter]) -> Result<usize> {
    let is_named = |own: &Parameter| own.name().eq_ignore_ascii_case(name.trim());
    let index = parameters.iter().position(is_named);
    index.ok_or_else(|| invalid!("`{}` is not a parameter", name.trim()))
}

/// Reads `NAME,NAME: FORMULA`.
fn parse_condition(text: &str, parameters: &[Parameter]) -> Result<Vec<Condition>> {
    let form = "the parameters and a colon must come first, as in `sweeps,omega: solver=mg`";
    let (names, formula) = text.split_once(':').ok_or_else(|| invalid!("{form}"))?;
    let formula = Formula::parse(formula, parameters)?;
    let condition = |name| {
        Ok(Condition {
            parameter: index_of(name, parameters)?,
            formula: formula.clone(),
        })
    };
    names.split(',').map(condition).collect()
}

/// Sorts conditions so that each comes after those of the parameters that it names.
fn in_order(mut rest: Vec<Condition>, parameters: &[Parameter]) -> Result<Vec<Condition>> {
    let mut sorted = Vec::new();
    while !rest.is_empty() {
        let is_free = |own: &Condition| {
            let mut others = rest.iter();
            others.all(|other| !own.formula.named.contains(&other.parameter))
        };
        let Some(index) = rest.iter().position(is_free) else {
            let name = parameters[rest[0].parameter].name();
            return Err(invalid!(
                "the condition on `{name}` leads in a circle; a parameter cannot decide whether it counts itself"
            ));
        };
        sorted.push(rest.remove(index));
    }
    Ok(sorted)
}

impl Rules {
    pub(crate) fn new(
        parameters: &[Parameter],
        constraints: &[String],
        conditions: &[String],
    ) -> Result<Self> {
        let constraint = |text: &String| {
            let formula = Formula::parse(text, parameters).map_err(within("constraint", text))?;
            Ok((text.clone(), formula))
        };
        let mut parsed = Vec::new();
        for text in conditions {
            parsed.extend(parse_condition(text, parameters).map_err(within("condition", text))?);
        }
        let rules = Self {
            parameters: parameters.to_vec(),
            constraints: constraints.iter().map(constraint).collect::<Result<_>>()?,
            conditions: in_order(parsed, parameters)?,
            texts: [constraints, conditions].concat(),
        };
        if let Some(text) = rules.broken_by(&rules.listed(&Values::new())) {
            return Err(invalid!(
                "the start breaks the constraint `{text}`; give starts that keep it after each @"
            ));
        }
        Ok(rules)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.texts.is_empty()
    }

    /// A value for each parameter in turn: the given one, or else its start.
    fn listed(&self, values: &Values) -> Vec<String> {
        let value = |own: &Parameter| values.get(own.name()).map_or(own.start(), |v| v).into();
        self.parameters.iter().map(value).collect()
    }

    /// Puts each parameter that does not count back to its start, so that equal runs have equal values. Returns their
    /// indices.
    pub(super) fn reset_idle(&self, values: &mut [String]) -> Vec<usize> {
        let mut idle = Vec::new();
        for Condition { parameter, formula } in &self.conditions {
            if !formula.holds(values) {
                values[*parameter] = self.parameters[*parameter].start().into();
                idle.push(*parameter);
            }
        }
        idle
    }

    /// The text of the first constraint that these values break.
    pub(super) fn broken_by(&self, values: &[String]) -> Option<&str> {
        let mut constraints = self.constraints.iter();
        let broken = constraints.find(|(_, formula)| !formula.holds(values));
        broken.map(|(text, _)| text.as_str())
    }

    /// The values as a trial would have them, unless they break a constraint.
    pub(crate) fn admitted(&self, values: &Values) -> Option<Values> {
        let mut listed = self.listed(values);
        self.reset_idle(&mut listed);
        let is_allowed = self.broken_by(&listed).is_none();
        let names = self.parameters.iter().map(|own| own.name().to_owned());
        is_allowed.then(|| names.zip(listed).collect())
    }

    /// Reads `[LABEL:] NAME=VALUE,NAME=VALUE`. The label is only for the reader.
    pub(crate) fn preset(&self, text: &str) -> Result<Values> {
        let labelled = text
            .split_once(':')
            .filter(|(label, _)| !label.contains('='));
        let read = || {
            let given: Case = labelled.map_or(text, |(_, rest)| rest).parse()?;
            let mut values = Values::new();
            for (name, value) in &given.0 {
                let parameter = &self.parameters[index_of(name, &self.parameters)?];
                let own = parameter.own_value(value);
                let own = own.ok_or_else(|| invalid!("{value} is not a value of {parameter}"))?;
                values.insert(parameter.name().into(), own);
            }
            require!(self.admitted(&values).is_some(), "a constraint is broken");
            Ok(values)
        };
        read().map_err(within("preset", text))
    }
}
