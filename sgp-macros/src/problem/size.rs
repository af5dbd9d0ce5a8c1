//! Whole-number expressions: the sizes of arrays, and indices into them.

use std::collections::BTreeMap;
use std::fmt;

use syn::Ident;

use super::tree::Operator;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Whole {
    Number(i64),
    /// A parameter, or a size that comes from the data.
    Name(Ident),
    /// The index of a sum.
    Counter(usize),
    Binary(Operator, Box<Whole>, Box<Whole>),
}

/// The coefficient of each product of names. Sizes match if these do, so `n + n` is `2 * n`.
type Polynomial = BTreeMap<Vec<String>, i64>;

impl Whole {
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, left.into(), right.into())
    }

    /// Whether it uses any of these names.
    pub fn mentions(&self, names: &[Ident]) -> bool {
        match self {
            Self::Name(name) => names.contains(name),
            Self::Binary(_, left, right) => left.mentions(names) || right.mentions(names),
            Self::Number(_) | Self::Counter(_) => false,
        }
    }

    pub fn counters(&self) -> Vec<usize> {
        match self {
            Self::Counter(counter) => vec![*counter],
            Self::Binary(_, left, right) => [left.counters(), right.counters()].concat(),
            _ => Vec::new(),
        }
    }

    /// Whether it is the counter plus something that does not depend on the counter.
    pub fn is_shift_of(&self, counter: usize) -> bool {
        let is_free = |part: &Self| !part.counters().contains(&counter);
        match self {
            Self::Binary(Operator::Add | Operator::Subtract, left, right) if is_free(right) => {
                left.is_shift_of(counter)
            }
            Self::Binary(Operator::Add, left, right) if is_free(left) => right.is_shift_of(counter),
            _ => *self == Self::Counter(counter),
        }
    }

    /// Its value, if it has no names.
    pub fn literal(&self) -> Option<i64> {
        let terms = self.polynomial();
        terms.keys().all(Vec::is_empty).then(|| terms.values().sum())
    }

    pub fn matches(&self, other: &Self) -> bool {
        self.polynomial() == other.polynomial()
    }

    fn polynomial(&self) -> Polynomial {
        let mut terms = Polynomial::new();
        let mut add = |mut names: Vec<String>, coefficient: i64| {
            names.sort();
            let total: &mut i64 = terms.entry(names).or_default();
            *total = total.wrapping_add(coefficient);
        };
        match self {
            Self::Number(number) => add(Vec::new(), *number),
            Self::Binary(operator @ (Operator::Add | Operator::Subtract), left, right) => {
                let sign = if *operator == Operator::Add { 1 } else { -1 };
                left.polynomial().into_iter().for_each(|(names, coefficient)| add(names, coefficient));
                right
                    .polynomial()
                    .into_iter()
                    .for_each(|(names, coefficient)| add(names, coefficient.wrapping_mul(sign)));
            }
            Self::Binary(Operator::Multiply, left, right) => {
                for (left, a) in left.polynomial() {
                    right
                        .polynomial()
                        .into_iter()
                        .for_each(|(right, b)| add([left.clone(), right].concat(), a.wrapping_mul(b)));
                }
            }
            _ => add(vec![self.to_string()], 1),
        }
        terms.retain(|_, coefficient| *coefficient != 0);
        terms
    }
}

impl fmt::Display for Whole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side =
            |side: &Self| if let Self::Binary(..) = side { format!("({side})") } else { side.to_string() };
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Name(name) => write!(f, "{name}"),
            Self::Counter(counter) => write!(f, "index {counter}"),
            Self::Binary(operator, left, right) => {
                let symbol = ["+", "-", "*", "/", "%", "^"][*operator as usize];
                write!(f, "{} {symbol} {}", side(left), side(right))
            }
        }
    }
}
