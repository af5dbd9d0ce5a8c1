//! Penalties on one variable's own entries, joined with its bounds and one linear row in one proximal map.
//!
//! To the engine that map is the variable's projection, so the paper's method and its Newton steps apply unchanged.

mod map;
mod separable;

use std::sync::{Arc, Mutex, PoisonError};

use sgp_lang::atoms::Convex;

use self::map::Map;
use self::separable::Separable;
use super::ConvexAtom;
use crate::linalg::sparse::Sparse;
use crate::linalg::sweep;
use crate::parts::evaluator::Block;
use crate::parts::groups::Groups;
use crate::parts::{Method, Projection, Set, Shape};
use crate::sets::linear::Limits;
use crate::sets::plan::{Slab, as_bounds_and_row, plan};
use crate::{Error, Projector};

/// How many of the last values of a nuclear norm are kept.
const KNOWN_VALUES: usize = 3;

/// Σ weight · atom(Kx + offset) over the groups, where K has few entries.
pub(crate) struct Candidate<'a> {
    pub atom: &'a ConvexAtom,
    pub groups: Groups,
    pub weights: &'a [f64],
    pub matrix: &'a Sparse,
    pub offsets: &'a [f64],
}

enum Form {
    Separable(Separable),
    /// The price of the jump after each entry.
    Jumps(Vec<f64>),
    /// The weight of the nuclear norm of the whole variable.
    Rank(f64),
}

#[derive(Projector)]
#[projector(manual, unlisted, name = "penalised")]
pub(crate) struct Fused {
    block: Block,
    set: Set,
    limits: Limits,
    row: Option<Slab>,
    form: Form,
    /// Points and their nuclear norms, which a proximal step finds for nothing.
    known: Mutex<Vec<(Vec<f64>, f64)>>,
}

impl Fused {
    /// No penalty yet, if the set is simple enough to take one.
    pub fn over(set: &Set, block: Block) -> Option<Self> {
        let (limits, row) = as_bounds_and_row(set, block.shape)?;
        Some(Self::new(
            block,
            set.clone(),
            limits,
            row,
            Form::Separable(Separable::default()),
            Mutex::default(),
        ))
    }

    /// Adds a term, if the sum still has a proximal map in closed form.
    pub fn admit(&mut self, term: &Candidate) -> bool {
        let (Form::Separable(separable), block) = (&mut self.form, self.block) else { return false };
        if term.matrix.entries().any(|(_, j, _)| !block.range().contains(&j)) {
            return false;
        }
        let is_free = self.limits.uniform() == Some((f64::NEG_INFINITY, f64::INFINITY));
        let whole = match separable.is_empty() {
            true if is_free && is_nuclear_norm(term, block) => Some(Form::Rank(term.weights[0])),
            true if self.limits.uniform().is_some() && !block.shape.symmetric => {
                as_jumps(term, block).map(Form::Jumps)
            }
            _ => None,
        };
        match whole {
            Some(form) => self.form = form,
            None => return separable.admit(term, block, &self.limits),
        }
        true
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        match &self.form {
            Form::Separable(separable) => separable.value(x),
            Form::Jumps(prices) => {
                sweep::sums([prices, &x[1..], &x[..prices.len()]], |[price, b, a]| [price * (b - a).abs()])[0]
            }
            Form::Rank(weight) => {
                let known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
                let found = known.iter().find(|(point, _)| point == x).map(|(_, value)| *value);
                drop(known);
                let value = found
                    .unwrap_or_else(|| ConvexAtom::built_in(Convex::NuclearNorm).value(self.block.shape, x));
                self.remember(x, value);
                weight * value
            }
        }
    }

    fn remember(&self, x: &[f64], value: f64) {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        known.retain(|(point, _)| point != x);
        known.truncate(KNOWN_VALUES - 1);
        known.insert(0, (x.to_vec(), value));
    }

    /// g(w) − g(x), and the size of the numbers that were subtracted in it.
    pub fn change(&self, x: &[f64], w: &[f64]) -> [f64; 2] {
        match &self.form {
            Form::Separable(separable) => separable.change(x, w),
            Form::Jumps(prices) => {
                let n = prices.len();
                sweep::sums([prices, &w[1..], &w[..n], &x[1..], &x[..n]], |[price, d, c, b, a]| {
                    [price * ((d - c).abs() - (b - a).abs()), price * (b - a).abs()]
                })
            }
            // Each singular value has the rounding of the largest.
            Form::Rank(_) => [self.value(w) - self.value(x), self.value(x) * self.block.shape.rows as f64],
        }
    }

    /// What bounds the gap of a problem with no set. See [`Separable::dual_bound`].
    pub fn dual_bound(&self, x: &[f64], gradient: &[f64], unpenalised: &mut Vec<usize>) -> Option<[f64; 2]> {
        let Form::Separable(separable) = &self.form else { return None };
        self.set.members().is_empty().then(|| separable.dual_bound(x, gradient, unpenalised))?
    }
}

fn is_nuclear_norm(term: &Candidate, block: Block) -> bool {
    let is_own_entry = |i: usize| term.matrix.row(i).eq([(block.offset + i, 1.0)]) && term.offsets[i] == 0.0;
    term.atom.kind == Convex::NuclearNorm
        && term.groups.each() == Shape::matrix(block.shape.rows, block.shape.columns)
        && (0..term.matrix.height()).all(is_own_entry)
}

fn as_jumps(term: &Candidate, block: Block) -> Option<Vec<f64>> {
    let mut prices = vec![0.0; block.shape.size() - 1];
    (term.atom.kind == Convex::Abs && !prices.is_empty()).then_some(())?;
    for i in 0..term.matrix.height() {
        let mut row = term.matrix.row(i);
        let ((j, a), (next, b)) = (row.next()?, row.next()?);
        (next == j + 1 && a == -b && row.len() == 0 && term.offsets[i] == 0.0).then_some(())?;
        prices[j - block.offset] += term.weights[i] * a.abs();
    }
    Some(prices)
}

impl Projector for Fused {
    fn check(&self, shape: Shape) -> Result<(), Error> {
        self.set.check(shape)
    }

    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        let (set, _) = plan(&self.set, shape, &[method])
            .ok()
            .filter(|_| matches!(method, Method::Auto | Method::Exact))?;
        Some(Box::new(Map::new(self, set)))
    }

    fn keeps_symmetry(&self) -> bool {
        true
    }
}
