//! Statements about the parameters, such as `x*y<=1024` or `solver=mg|amg and levels>0`.
//!
//! ```text
//! formula    = all ("or" all)*
//! all        = comparison ("and" comparison)*
//! comparison = name ("=" | "!=") choice ("|" choice)*  |  sum ("<" | "<=" | ">" | ">=" | "=" | "!=") sum
//! sum        = product (("+" | "-") product)*
//! product    = power (("*" | "/") power)*
//! power      = "-" power  |  (number | name | "(" sum ")") ("^" power)?
//! ```
//!
//! Names may hold `-`, and choices any text, so both are recognised by the parameters and not by their form.

use super::parameter::Parameter;
use crate::Result;
use crate::error::{invalid, require};
use std::cmp::Ordering;

/// No formula is longer, which also bounds the depth of its brackets.
const MAX_LENGTH: usize = 500;

/// Each sign with the orderings for which it holds. One that starts another comes after it.
const RELATIONS: [(&str, &[Ordering]); 7] = [
    ("<=", &[Ordering::Less, Ordering::Equal]),
    (">=", &[Ordering::Greater, Ordering::Equal]),
    ("!=", &[Ordering::Less, Ordering::Greater]),
    ("==", &[Ordering::Equal]),
    ("=", &[Ordering::Equal]),
    ("<", &[Ordering::Less]),
    (">", &[Ordering::Greater]),
];

/// Numbers this near, as a share of their size, are equal. So 0.1 + 0.2 <= 0.3 holds.
const ROUND_OFF: f64 = 1e-12;

type Operation = fn(f64, f64) -> f64;

#[derive(Clone, Debug)]
enum Term {
    Number(f64),
    /// The parameter of this index.
    Value(usize),
    Binary(Operation, Box<[Term; 2]>),
}

impl Term {
    fn value(&self, values: &[String]) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Value(index) => values[*index].parse().unwrap_or(f64::NAN),
            Self::Binary(operation, terms) => {
                operation(terms[0].value(values), terms[1].value(values))
            }
        }
    }
}

#[derive(Clone, Debug)]
enum Comparison {
    /// The parameter of this index has one of these choices.
    Among(usize, Vec<String>),
    Ordered(Term, &'static [Ordering], Term),
}

impl Comparison {
    fn holds(&self, values: &[String]) -> bool {
        match self {
            Self::Among(index, choices) => choices.contains(&values[*index]),
            Self::Ordered(left, orderings, right) => {
                let [left, right] = [left.value(values), right.value(values)];
                let is_equal = (left - right).abs() < ROUND_OFF * left.abs().min(right.abs());
                let ordering = is_equal.then_some(Ordering::Equal);
                let ordering = ordering.or(left.partial_cmp(&right));
                ordering.is_some_and(|ordering| orderings.contains(&ordering))
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    /// It holds if all comparisons of any one alternative do.
    alternatives: Vec<Vec<Comparison>>,
    /// The indices of the parameters that it names.
    pub(super) named: Vec<usize>,
}

impl Formula {
    pub(super) fn parse(text: &str, parameters: &[Parameter]) -> Result<Self> {
        require!(
            text.len() <= MAX_LENGTH,
            "it is longer than {MAX_LENGTH} characters"
        );
        let mut parser = Parser {
            rest: text,
            parameters,
            named: Vec::new(),
        };
        let mut alternatives = vec![parser.all()?];
        while parser.take_word("or") {
            alternatives.push(parser.all()?);
        }
        if !parser.rest.trim().is_empty() {
            return Err(parser.expected("`and`, `or` or the end"));
        }
        require!(!parser.named.is_empty(), "it names no parameter");
        Ok(Self {
            alternatives,
            named: parser.named,
        })
    }

    /// `values` has one for each parameter. A comparison with something that is no number, such as 0/0, does not hold.
    pub(super) fn holds(&self, values: &[String]) -> bool {
        let mut alternatives = self.alternatives.iter();
        alternatives.any(|all| all.iter().all(|comparison| comparison.holds(values)))
    }
}

struct Parser<'a> {
    rest: &'a str,
    parameters: &'a [Parameter],
    named: Vec<usize>,
}

impl Parser<'_> {
    fn expected(&self, what: &str) -> crate::Error {
        match self.rest.trim() {
            "" => invalid!("it ends where {what} should follow"),
            rest => invalid!("`{rest}` stands where {what} should"),
        }
    }

    fn take(&mut self, sign: &str) -> bool {
        let rest = self.rest.trim_start().strip_prefix(sign);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    /// Whether a whole word comes next, in either case.
    fn is_next(&self, word: &str) -> bool {
        let parts = self.rest.trim_start().split_at_checked(word.len());
        parts.is_some_and(|(next, after)| {
            next.eq_ignore_ascii_case(word)
                && !after.starts_with(|c: char| c.is_alphanumeric() || c == '_' || c == '.')
        })
    }

    fn take_word(&mut self, word: &str) -> bool {
        let is_next = self.is_next(word);
        if is_next {
            self.rest = &self.rest.trim_start()[word.len()..];
        }
        is_next
    }

    /// Takes the longest of these words that comes next, and returns its index. One in the same case goes first.
    fn take_longest<'w>(&mut self, words: impl Iterator<Item = &'w str>) -> Option<usize> {
        let next = words.enumerate().filter(|(_, word)| self.is_next(word));
        let rank = |word: &str| (word.len(), self.rest.trim_start().starts_with(word));
        let (index, word) = next.max_by_key(|(_, word)| rank(word))?;
        self.take_word(word).then_some(index)
    }

    fn name(&mut self) -> Option<usize> {
        let index = self.take_longest(self.parameters.iter().map(Parameter::name))?;
        self.named.push(index);
        Some(index)
    }

    fn all(&mut self) -> Result<Vec<Comparison>> {
        let mut comparisons = vec![self.comparison()?];
        while self.take_word("and") {
            comparisons.push(self.comparison()?);
        }
        Ok(comparisons)
    }

    fn comparison(&mut self) -> Result<Comparison> {
        let start = self.rest;
        let choice = self.name();
        if let Some(index) = choice.filter(|&index| !self.parameters[index].choices().is_empty()) {
            if self.take("!=") {
                return self.among(index, false);
            } else if self.take("==") || self.take("=") {
                return self.among(index, true);
            }
        }
        self.rest = start;
        let left = self.sum()?;
        let relation = RELATIONS.into_iter().find(|(sign, _)| self.take(sign));
        let (_, orderings) = relation.ok_or_else(|| self.expected("a sign such as <= or ="))?;
        Ok(Comparison::Ordered(left, orderings, self.sum()?))
    }

    /// Reads a list of a parameter's choices, which are those that it must have or must not.
    fn among(&mut self, index: usize, is_wanted: bool) -> Result<Comparison> {
        let parameter = &self.parameters[index];
        let choices = parameter.choices();
        let mut listed = Vec::new();
        while listed.is_empty() || self.take("|") {
            let choice = self.take_longest(choices.iter().map(String::as_str));
            let what = format!(
                "one of {}'s choices, {},",
                parameter.name(),
                choices.join("|")
            );
            listed.push(&choices[choice.ok_or_else(|| self.expected(&what))?]);
        }
        let fitting = choices
            .iter()
            .filter(|own| listed.contains(own) == is_wanted);
        Ok(Comparison::Among(index, fitting.cloned().collect()))
    }

    /// Operands with any of these signs between them, joined from the left.
    fn chain(
        &mut self,
        operations: [(&str, Operation); 2],
        operand: fn(&mut Self) -> Result<Term>,
    ) -> Result<Term> {
        let mut term = operand(self)?;
        while let Some((_, operation)) = operations.into_iter().find(|(sign, _)| self.take(sign)) {
            term = Term::Binary(operation, Box::new([term, operand(self)?]));
        }
        Ok(term)
    }

    fn sum(&mut self) -> Result<Term> {
        self.chain([("+", |a, b| a + b), ("-", |a, b| a - b)], Self::product)
    }

    fn product(&mut self) -> Result<Term> {
        self.chain([("*", |a, b| a * b), ("/", |a, b| a / b)], Self::power)
    }

    fn power(&mut self) -> Result<Term> {
        if self.take("-") {
            let terms = [Term::Number(0.0), self.power()?];
            return Ok(Term::Binary(|a, b| a - b, Box::new(terms)));
        }
        let base = self.operand()?;
        Ok(match self.take("^") || self.take("**") {
            true => Term::Binary(f64::powf, Box::new([base, self.power()?])),
            false => base,
        })
    }

    fn operand(&mut self) -> Result<Term> {
        if self.take("(") {
            let term = self.sum()?;
            return match self.take(")") {
                true => Ok(term),
                false => Err(self.expected("`)`")),
            };
        }
        if let Some(index) = self.name() {
            let parameter = &self.parameters[index];
            let mut choices = parameter.choices().iter();
            require!(
                choices.all(|choice| choice.parse::<f64>().is_ok()),
                "`{}` is no number, so it can only stand before = or != and its choices",
                parameter.name()
            );
            return Ok(Term::Value(index));
        }
        let mut words = self
            .rest
            .trim_start()
            .split(|c: char| !c.is_alphanumeric() && c != '_');
        if let Some(word) = words
            .next()
            .filter(|word| word.starts_with(char::is_alphabetic))
        {
            return Err(invalid!("`{word}` is not a parameter"));
        }
        let number = self.number().map(Term::Number);
        number.ok_or_else(|| self.expected("a number or a parameter's name"))
    }

    /// Takes the longest text that is a finite number.
    fn number(&mut self) -> Option<f64> {
        let rest = self.rest.trim_start();
        let read = |end: usize| Some((rest.get(..end)?.parse::<f64>().ok()?, end));
        let (number, end) = (1..=rest.len()).rev().find_map(read)?;
        number.is_finite().then(|| self.rest = &rest[end..])?;
        Some(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn evaluated(text: &str) -> Result<bool> {
        let parameters = ["x=0..9", "x-1=0..9", "kind=a|a b|c", "n=2|4"];
        let parameters = parameters.map(|own| own.parse().unwrap());
        let values = ["3", "7", "a b", "4"].map(String::from);
        Ok(Formula::parse(text, &parameters)?.holds(&values))
    }

    #[test]
    fn formulas_have_their_usual_meaning() {
        let true_ones = [
            "x*n<=12",
            "2+x*2^2=14",
            "-x**2 == -9",
            "12/x/2=2",
            "x-1=7 and x - 1=2",
            "kind=c|a b",
            "KIND!=a",
            "x>5 and n=2 or (x+1)/n>=1e0",
            "0.1*x<=0.3",
        ];
        for text in true_ones {
            assert!(evaluated(text).unwrap(), "{text}");
        }
        for text in ["x<3", "kind=a", "x>5 or n=2 and x=3", "(x-3)/0<1"] {
            assert!(!evaluated(text).unwrap(), "{text}");
        }
    }

    #[test]
    fn a_broken_formula_says_what_is_wrong() {
        let faults = [
            ("x*y<1", "`y` is not a parameter"),
            ("x+1", "ends where a sign"),
            ("kind=d", "kind's choices, a|a b|c"),
            ("kind<2", "`kind` is no number"),
            ("1<x<2", "`<2` stands where `and`"),
            ("1<2", "names no parameter"),
            ("x<1e999", "a number"),
        ];
        for (text, cause) in faults {
            let message = evaluated(text).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
