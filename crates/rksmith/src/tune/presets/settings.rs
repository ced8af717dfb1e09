//! Which of a solver's settings vary in a case, from which values, and with which presets.

use super::case::{Case, normalised};
use super::config::Draft;
use super::knowledge::{Knowledge, Setting, fields};
use crate::Result;
use crate::error::invalid;
use crate::io::{parse_list, parse_number, plain_decimal};
use crate::tune::{self, Parameter, Rules};

/// A parameter, and the setting of the data file that it comes from.
struct Chosen<'a> {
    setting: &'a Setting,
    parameter: Parameter,
}

/// The numbers of a list, to four digits, so that two spellings of one list compare equal.
fn numbers_in(text: &str) -> Option<Vec<String>> {
    let numbers = parse_list(normalised(text))
        .ok()
        .filter(|own| !own.is_empty())?;
    Some(
        numbers
            .iter()
            .map(|number| format!("{number:.3e}"))
            .collect(),
    )
}

/// Choices with the user's own value as the start, in the user's spelling.
fn choices_with(range: &str, start: &str) -> String {
    let is_same = |choice: &str| {
        normalised(choice).eq_ignore_ascii_case(normalised(start))
            || numbers_in(start).is_some_and(|own| Some(own) == numbers_in(choice))
    };
    let mut choices = Vec::from_iter(
        range
            .split('|')
            .map(|own| if is_same(own) { start } else { own }),
    );
    if !choices.contains(&start) {
        choices.insert(0, start);
    }
    format!("{}@{start}", choices.join("|"))
}

/// A range that is wide enough to hold the user's own value, with that as the start.
fn range_with(range: &str, start: &str) -> Result<String> {
    let start = parse_number(start)?;
    let mut parts = range.split(':');
    let ends = parts.next().and_then(|ends| ends.split_once(".."));
    let (low, high) = ends.ok_or_else(|| invalid!("`{range}` is no range"))?;
    let ends = [
        parse_number(low)?.min(start),
        parse_number(high)?.max(start),
        start,
    ];
    let [low, high, shown] = ends.map(plain_decimal);
    let options = parts.filter(|option| *option != "log" || start > 0.0);
    let options = String::from_iter(options.map(|option| format!(":{option}")));
    Ok(format!("{low}..{high}{options}@{shown}"))
}

fn parameter(name: &str, range: &str, start: &str) -> Result<Parameter> {
    let domain = match range.contains('|') {
        true if start.contains(['|', '@']) || start.is_empty() => {
            return Err(invalid!("it is no plain word"));
        }
        true => choices_with(range, start),
        false => range_with(range, start)?,
    };
    format!("{name}={domain}").parse()
}

/// Puts a placeholder in the place of each setting that applies to the case.
fn parameters<'a>(
    knowledge: &'a Knowledge,
    case: &mut Case,
    notes: &mut Vec<String>,
) -> Result<Vec<Chosen<'a>>> {
    let mut chosen: Vec<Chosen<'_>> = Vec::new();
    let mut taken = Vec::new();
    for setting in &knowledge.setting {
        for field in fields(&setting.r#for) {
            let key = setting.key.replace("${field}", field);
            let found = case.get(&key);
            let identity = found
                .as_ref()
                .map_or(key.clone(), |found| found.identity.clone());
            if !case.meets(&setting.when, field)? || taken.contains(&identity) {
                continue;
            }
            let start = match (found.map(|found| found.value), &setting.default) {
                (Some(Some(value)), _) => value,
                (None, Some(default)) => default.clone(),
                (None, None) => continue,
                (Some(None), _) => {
                    notes.push(format!(
                        "{identity} has no plain value, so it does not vary"
                    ));
                    taken.push(identity);
                    continue;
                }
            };
            let file = case.file.path.display();
            let unfit =
                |cause| invalid!("in {file}, {identity} cannot start at `{start}`: {cause}");
            let mut own = parameter(&setting.name, &setting.range, &start).map_err(unfit)?;
            // Keys of one setting move together if they start together.
            let is_namesake = |other: &Chosen<'_>| other.parameter.name() == own.name();
            if chosen
                .iter()
                .any(|other| is_namesake(other) && other.parameter != own)
            {
                own = parameter(&format!("{}_{field}", setting.name), &setting.range, &start)
                    .map_err(unfit)?;
            }
            case.set(&key, &format!("{{{}}}", own.name()), false);
            taken.push(identity);
            if chosen.iter().all(|other| other.parameter != own) {
                chosen.push(Chosen {
                    setting,
                    parameter: own,
                });
            }
        }
    }
    Ok(chosen)
}

/// The conditions of the parameters, with those that share one together. One that names a setting which does not vary
/// in this case is left out.
fn conditions(
    chosen: &[Chosen<'_>],
    parameters: &[Parameter],
    notes: &mut Vec<String>,
) -> Vec<String> {
    let mut groups: Vec<(&String, Vec<&str>)> = Vec::new();
    for own in chosen {
        let Some(formula) = &own.setting.condition else {
            continue;
        };
        match groups.iter_mut().find(|group| group.0 == formula) {
            Some(group) => group.1.push(own.parameter.name()),
            None => groups.push((formula, vec![own.parameter.name()])),
        }
    }
    let texts = groups
        .iter()
        .map(|(formula, names)| format!("{}: {formula}", names.join(",")));
    let is_usable = |text: &String| {
        let fault = Rules::new(parameters, &[], std::slice::from_ref(text)).err();
        notes.extend(
            fault
                .as_ref()
                .map(|fault| format!("a condition is left out: {fault}")),
        );
        fault.is_none()
    };
    texts.filter(is_usable).collect()
}

/// A preset's values for the parameters that this case has, unless they are those of the start.
fn preset_values(
    values: &str,
    knowledge: &Knowledge,
    chosen: &[Chosen<'_>],
) -> Result<Option<String>> {
    let given: tune::Case = values.parse()?;
    let mut assignments = Vec::new();
    let mut differs = false;
    for (name, value) in &given.0 {
        let mut settings = knowledge.setting.iter();
        if settings.all(|setting| setting.name != *name) {
            return Err(invalid!(
                "the data file's preset names `{name}`, which is none of its settings"
            ));
        }
        for Chosen { parameter, .. } in chosen.iter().filter(|own| own.setting.name == *name) {
            let mut choices = parameter.choices().iter();
            let spelt = choices.find(|own| normalised(own) == value).cloned();
            let unfit = || {
                invalid!("the data file's preset has {name}={value}, which is outside its range")
            };
            let value = spelt
                .or_else(|| parameter.own_value(value))
                .ok_or_else(unfit)?;
            differs |= value != parameter.start();
            assignments.push(format!("{}={value}", parameter.name()));
        }
    }
    Ok(differs.then(|| assignments.join(", ")))
}

pub(super) fn choose(knowledge: &Knowledge, case: &mut Case, draft: &mut Draft) -> Result<()> {
    let chosen = parameters(knowledge, case, &mut draft.notes)?;
    let parameters = Vec::from_iter(chosen.iter().map(|own| own.parameter.clone()));
    draft.conditions = conditions(&chosen, &parameters, &mut draft.notes);
    for preset in &knowledge.preset {
        if case.meets(&preset.when, "")? {
            let values = preset_values(&preset.values, knowledge, &chosen)?;
            let label = preset.name.replace([':', '='], " ");
            draft
                .presets
                .extend(values.map(|values| format!("{label}: {values}")));
        }
    }
    let abouts = chosen.iter().map(|own| own.setting.about.clone());
    draft.parameters = parameters.into_iter().zip(abouts).collect();
    Ok(())
}
