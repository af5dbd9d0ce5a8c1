//! Whole-number expressions: the sizes of arrays, and indices into them.

use std::collections::BTreeMap;
use std::fmt;

use crate::tree::Operator;

/// The counter that numbers the entries of the array at hand, column by column. Those of sums start at 1.
pub const ENTRY: usize = 0;
/// An expression whose expansion has more factors than this is compared as it was written.
const MOST_FACTORS: usize = 64;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Whole {
    Number(i64),
    /// A parameter, or a size that comes from the data.
    Name(String),
    /// The index of a sum, or [`ENTRY`].
    Counter(usize),
    Binary(Operator, Box<Whole>, Box<Whole>),
}

/// The coefficient of each product of names. Sizes match if these do, so `n + n` is `2 * n`.
pub(crate) type Polynomial = BTreeMap<Vec<Whole>, i64>;

impl Whole {
    pub const ZERO: Self = Self::Number(0);

    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, left.into(), right.into())
    }

    pub fn plus(self, other: Self) -> Self {
        Self::binary(Operator::Add, self, other).simplified()
    }

    pub fn minus(self, other: Self) -> Self {
        Self::binary(Operator::Subtract, self, other).simplified()
    }

    pub fn times(self, other: Self) -> Self {
        Self::binary(Operator::Multiply, self, other).simplified()
    }

    /// The numbers, names and counters in it.
    pub fn leaves(&self) -> Vec<&Self> {
        let (mut leaves, mut waiting) = (Vec::new(), vec![self]);
        while let Some(whole) = waiting.pop() {
            match whole {
                Self::Binary(_, left, right) => waiting.extend([&**right, &**left]),
                leaf => leaves.push(leaf),
            }
        }
        leaves
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.leaves()
            .into_iter()
            .filter_map(|leaf| if let Self::Name(name) = leaf { Some(name) } else { None })
    }

    /// The indices of sums that it uses.
    pub fn counters(&self) -> Vec<usize> {
        let counter = |leaf: &Self| if let Self::Counter(counter) = leaf { Some(*counter) } else { None };
        self.leaves().into_iter().filter_map(counter).filter(|counter| *counter != ENTRY).collect()
    }

    pub fn uses(&self, counter: usize) -> bool {
        match self {
            Self::Binary(_, left, right) => left.uses(counter) || right.uses(counter),
            _ => *self == Self::Counter(counter),
        }
    }

    /// Whether it is the counter plus something that does not depend on the counter.
    pub fn is_shift_of(&self, counter: usize) -> bool {
        match self {
            Self::Binary(Operator::Add | Operator::Subtract, left, right) if !right.uses(counter) => {
                left.is_shift_of(counter)
            }
            Self::Binary(Operator::Add, left, right) if !left.uses(counter) => right.is_shift_of(counter),
            _ => *self == Self::Counter(counter),
        }
    }

    /// Whether it changes by the same amount at each step of the counter.
    pub fn is_affine_in(&self, counter: usize) -> bool {
        match self {
            Self::Binary(Operator::Add | Operator::Subtract, left, right) => {
                left.is_affine_in(counter) && right.is_affine_in(counter)
            }
            Self::Binary(Operator::Multiply, factor, other)
            | Self::Binary(Operator::Multiply, other, factor)
                if !factor.uses(counter) =>
            {
                other.is_affine_in(counter)
            }
            Self::Binary(..) => !self.uses(counter),
            _ => true,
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

    /// Its expansion, with what is added first and the number last.
    pub fn simplified(&self) -> Self {
        let mut terms: Vec<_> = self.polynomial().into_iter().collect();
        terms.sort_by_key(|(factors, coefficient)| (*coefficient < 0, factors.is_empty()));
        let product = |factors: Vec<Self>, coefficient: i64| {
            let number = (coefficient != 1).then_some(Self::Number(coefficient));
            let all = number.into_iter().chain(factors);
            all.reduce(|left, right| Self::binary(Operator::Multiply, left, right)).unwrap_or(Self::Number(1))
        };
        let sum = terms.into_iter().fold(None, |sum, (factors, coefficient)| {
            Some(match (sum, coefficient.checked_neg()) {
                (None, _) => product(factors, coefficient),
                (Some(sum), Some(size @ 1..)) => {
                    Self::binary(Operator::Subtract, sum, product(factors, size))
                }
                (Some(sum), _) => Self::binary(Operator::Add, sum, product(factors, coefficient)),
            })
        });
        sum.unwrap_or(Self::ZERO)
    }

    pub(crate) fn polynomial(&self) -> Polynomial {
        let is_short = |terms: &Polynomial| terms.keys().map(Vec::len).sum::<usize>() <= MOST_FACTORS;
        self.expansion().filter(is_short).unwrap_or_else(|| Polynomial::from([(vec![self.clone()], 1)]))
    }

    /// None for a name, a quotient, a remainder or an overflow.
    fn expansion(&self) -> Option<Polynomial> {
        let mut terms = Polynomial::new();
        let mut add = |mut factors: Vec<Self>, coefficient: i64| {
            factors.sort();
            let total: &mut i64 = terms.entry(factors).or_default();
            total.checked_add(coefficient).map(|sum| *total = sum)
        };
        match self {
            Self::Number(number) => add(Vec::new(), *number)?,
            Self::Binary(operator @ (Operator::Add | Operator::Subtract), left, right) => {
                for (side, sign) in [(left, 1), (right, if *operator == Operator::Add { 1 } else { -1 })] {
                    for (factors, coefficient) in side.polynomial() {
                        add(factors, coefficient.checked_mul(sign)?)?;
                    }
                }
            }
            Self::Binary(Operator::Multiply, left, right) => {
                let right = right.polynomial();
                for (left, a) in left.polynomial() {
                    for (right, b) in &right {
                        add([&left[..], right].concat(), a.checked_mul(*b)?)?;
                    }
                }
            }
            _ => return None,
        }
        terms.retain(|_, coefficient| *coefficient != 0);
        Some(terms)
    }
}

impl fmt::Display for Whole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Name(name) => write!(f, "{name}"),
            Self::Counter(counter) => write!(f, "index {counter}"),
            Self::Binary(operator, left, right) => {
                let is_sum = |operator: &Operator| matches!(operator, Operator::Add | Operator::Subtract);
                let side = |side: &Self, is_left: bool| match side {
                    Self::Binary(inner, ..) if is_sum(operator) && (is_left || !is_sum(inner)) => {
                        side.to_string()
                    }
                    Self::Binary(..) => format!("({side})"),
                    _ => side.to_string(),
                };
                write!(f, "{} {} {}", side(left, true), operator.symbol(), side(right, false))
            }
        }
    }
}
