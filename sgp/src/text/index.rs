//! Indices, with every name replaced by its value. They wrap instead of panicking, and their check refuses the result.

use std::collections::HashMap;

use sgp_lang::plan::IndexCheck;
use sgp_lang::size::Whole;
use sgp_lang::tree::Operator;

use super::scope::Scope;
use crate::Error;
use crate::linalg::sweep::BATCH;
use crate::model::indices::{check_index, quotient, remainder};

#[derive(Clone)]
pub(super) enum Index {
    /// A number, plus a multiple of the counter in each of some registers.
    Affine(isize, Vec<(usize, isize)>),
    Binary(Operator, Box<[Index; 2]>),
}

fn apply(operator: Operator, a: isize, b: isize) -> isize {
    match operator {
        Operator::Add => a.wrapping_add(b),
        Operator::Subtract => a.wrapping_sub(b),
        Operator::Multiply => a.wrapping_mul(b),
        Operator::Divide => quotient(a, b),
        Operator::Remainder => remainder(a, b),
    }
}

/// The register of each of the plan's counters.
#[derive(Default)]
pub(super) struct Counters(HashMap<usize, usize>);

impl Counters {
    pub fn register(&mut self, counter: usize) -> usize {
        let next = self.0.len();
        *self.0.entry(counter).or_insert(next)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

impl Index {
    pub fn number(number: isize) -> Self {
        Self::Affine(number, Vec::new())
    }

    pub fn new(whole: &Whole, scope: &Scope, counters: &mut Counters) -> Self {
        match whole {
            Whole::Number(number) => Self::number(*number as isize),
            Whole::Name(name) => Self::number(scope.names[name].whole as isize),
            Whole::Counter(counter) => Self::Affine(0, vec![(counters.register(*counter), 1)]),
            Whole::Binary(operator, left, right) => {
                Self::binary(*operator, Self::new(left, scope, counters), Self::new(right, scope, counters))
            }
        }
    }

    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        let scaled = |terms: Vec<(usize, isize)>, factor: isize| {
            terms.into_iter().map(move |(counter, slope)| (counter, slope.wrapping_mul(factor)))
        };
        match (operator, left, right) {
            (Operator::Add | Operator::Subtract, Self::Affine(a, mut terms), Self::Affine(b, others)) => {
                terms.extend(scaled(others, apply(operator, 0, 1)));
                Self::Affine(apply(operator, a, b), terms)
            }
            (Operator::Multiply, Self::Affine(a, terms), Self::Affine(b, others))
                if terms.is_empty() || others.is_empty() =>
            {
                Self::Affine(a.wrapping_mul(b), scaled(terms, b).chain(scaled(others, a)).collect())
            }
            (_, Self::Affine(a, terms), Self::Affine(b, others)) if terms.is_empty() && others.is_empty() => {
                Self::number(apply(operator, a, b))
            }
            (_, left, right) => Self::Binary(operator, Box::new([left, right])),
        }
    }

    #[inline]
    pub fn at(&self, counters: &[isize]) -> isize {
        match self {
            Self::Affine(number, terms) => terms.iter().fold(*number, |sum, &(counter, slope)| {
                sum.wrapping_add(slope.wrapping_mul(counters[counter]))
            }),
            Self::Binary(operator, sides) => apply(*operator, sides[0].at(counters), sides[1].at(counters)),
        }
    }

    /// How much it grows at each step of a counter, if that is always the same.
    pub fn stride(&self, counter: usize) -> Option<isize> {
        match self {
            Self::Affine(_, terms) => Some(
                terms.iter().filter(|term| term.0 == counter).fold(0, |sum, term| sum.wrapping_add(term.1)),
            ),
            Self::Binary(operator, sides) => {
                match (operator, sides[0].stride(counter)?, sides[1].stride(counter)?) {
                    (Operator::Add | Operator::Subtract, a, b) => Some(apply(*operator, a, b)),
                    (_, a, b) => (a == 0 && b == 0).then_some(0),
                }
            }
        }
    }

    /// Its values at the next steps of a counter.
    pub fn batch(&self, counters: &[isize], counter: usize) -> [isize; BATCH] {
        if let Self::Binary(operator, sides) = self {
            let (left, right) = (sides[0].batch(counters, counter), sides[1].batch(counters, counter));
            return std::array::from_fn(|k| apply(*operator, left[k], right[k]));
        }
        let (first, stride) = (self.at(counters), self.stride(counter).unwrap_or(0));
        std::array::from_fn(|k| first.wrapping_add(stride.wrapping_mul(k as isize)))
    }
}

enum Check<'a> {
    Index(&'a str, Index, usize),
    Loop(usize, [Index; 2], Vec<Check<'a>>),
}

impl Scope {
    /// An index that no counter moves.
    pub(super) fn index(&self, whole: &Whole) -> isize {
        Index::new(whole, self, &mut Counters::default()).at(&[])
    }

    pub(super) fn check_indices(&self, checks: &[IndexCheck]) -> Result<(), Error> {
        let mut counters = Counters::default();
        let checks = self.resolved(checks, &mut counters);
        run(&checks, &mut vec![0; counters.len()])
    }

    fn resolved<'a>(&self, checks: &'a [IndexCheck], counters: &mut Counters) -> Vec<Check<'a>> {
        let resolved = |check: &'a IndexCheck| match check {
            IndexCheck::Index { source, index, size } => {
                Check::Index(source, Index::new(index, self, counters), self.sizes[size.0])
            }
            IndexCheck::Loop { counter, start, end, checks } => {
                let limits = [start, end].map(|limit| Index::new(limit, self, counters));
                Check::Loop(counters.register(*counter), limits, self.resolved(checks, counters))
            }
        };
        checks.iter().map(resolved).collect()
    }
}

fn run(checks: &[Check], counters: &mut [isize]) -> Result<(), Error> {
    for check in checks {
        let (counter, [start, end], checks) = match check {
            Check::Index(source, index, size) => {
                check_index(source, index.at(counters), *size)?;
                continue;
            }
            Check::Loop(counter, limits, checks) => {
                (*counter, limits.each_ref().map(|limit| limit.at(counters)), checks)
            }
        };
        // An index that moves steadily, and does not wrap, is within its array if it is so at both ends.
        let is_steady = |check: &Check| match check {
            Check::Index(_, index, _) => {
                index.stride(counter).and_then(|stride| stride.checked_mul(end.checked_sub(start)?)).is_some()
            }
            Check::Loop(..) => false,
        };
        let mut at = |value: isize| {
            counters[counter] = value;
            run(checks, counters)
        };
        if !(start < end && checks.iter().all(is_steady) && at(start).is_ok() && at(end - 1).is_ok()) {
            (start..end).try_for_each(at)?;
        }
    }
    Ok(())
}
