//! Constraints and penalties, and the functions that they are made of.

use super::{Key, Objective};
use crate::atoms::{Convex, Lines};
use crate::graph::NodeId;

/// A smooth function c with any number of entries.
pub enum Mapping {
    Variable(usize),
    Paired(Box<Paired>),
}

/// The passes of ⟨y, c⟩. Its gradient in y is c, and its Hessian's products hold those of c's derivative.
///
/// y is the last placeholder. If there is another, c is a function of that and not of the variables.
pub struct Paired {
    pub passes: Objective,
    pub is_affine: bool,
    /// The only variable, if each entry of c depends on the same entry of that alone.
    pub entrywise: Option<usize>,
    /// A number of its own, and all that it depends on, so that a solver can keep its matrix.
    pub slot: usize,
    pub key: Option<Key>,
}

/// weights(atom(argument)), for an affine argument and linear weights.
pub struct Term<M = Mapping> {
    /// The atom as it was called, and the inputs that its weights come from. They are for messages.
    pub name: String,
    pub inputs: String,
    pub atom: Convex,
    /// None if it takes each entry on its own.
    pub lines: Option<Lines>,
    pub argument: M,
    pub weights: M,
}

/// lower ≤ function + terms ≤ upper. With terms, there is no lower side.
pub struct Comparison<M = Mapping> {
    /// The number of its constraint in the text.
    pub label: usize,
    pub role: Role,
    pub function: M,
    pub sides: [NodeId; 2],
    /// What the sides move by, if 1 is added to the right side as it was written.
    pub sign: f64,
    pub terms: Vec<Term<M>>,
}

/// What enforces a comparison.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It is affine, and joins the set of this variable.
    Rows(usize),
    /// The set of this variable holds it already. It is stated again for the sake of its dual.
    Priced(usize),
    /// Multipliers do.
    General,
}

impl Role {
    pub fn variable(self) -> Option<usize> {
        if let Self::Rows(variable) | Self::Priced(variable) = self { Some(variable) } else { None }
    }
}
