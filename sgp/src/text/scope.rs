//! The values that a build has bound so far, which generated code would hold in local variables.

use std::collections::HashMap;

use sgp_lang::atoms::Convex;
use sgp_lang::graph::{self, Graph, NodeId};
use sgp_lang::plan;
use sgp_lang::size::Whole;
use sgp_lang::tree::Operator;

use crate::Array;
use crate::model::mapping::Key;
use crate::model::operations::Operation;
use crate::parts::Shape;
use crate::parts::evaluator::Block;
use crate::penalties::ConvexAtom;

/// A parameter or a size.
#[derive(Clone)]
pub(super) struct Named {
    pub real: f64,
    /// 0 unless it is a whole number.
    pub whole: i128,
    pub text: String,
}

#[derive(Clone)]
pub(super) enum Constant {
    Number(f64),
    Array(Array),
}

impl Constant {
    pub fn of(array: Array, shape: graph::Shape) -> Self {
        if shape.is_scalar() { Self::Number(array.entries()[0]) } else { Self::Array(array) }
    }
}

/// The plan binds each thing before it uses it.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub names: HashMap<String, Named>,
    pub sizes: Vec<usize>,
    pub blocks: HashMap<usize, Block>,
    pub penalties: HashMap<usize, ConvexAtom>,
    pub constants: HashMap<NodeId, Constant>,
    pub operations: HashMap<NodeId, Operation>,
}

impl Scope {
    pub fn new(graph: &Graph) -> Self {
        Self { sizes: vec![0; graph.sizes.len()], ..Self::default() }
    }

    pub fn shape(&self, shape: graph::Shape) -> Shape {
        let (rows, columns) = (self.sizes[shape.sizes().0.0], self.sizes[shape.sizes().1.0]);
        if shape.is_symmetric() { Shape::symmetric(rows) } else { Shape::matrix(rows, columns) }
    }

    /// With the numbers of its sizes, by which labels are matched.
    pub fn layout(&self, shape: graph::Shape) -> (Shape, [usize; 2]) {
        (self.shape(shape), [shape.sizes().0.0, shape.sizes().1.0])
    }

    pub fn atom(&self, atom: Convex) -> ConvexAtom {
        if let Convex::Own(index) = atom {
            self.penalties[&index].clone()
        } else {
            ConvexAtom::built_in(atom)
        }
    }

    /// Runs `work` on the numbers and the arrays that a key names.
    pub fn with_key<T>(
        &self,
        slot: usize,
        plan::Key { nodes, names }: &plan::Key,
        work: impl FnOnce(Key) -> T,
    ) -> T {
        let (numbers, arrays): (Vec<NodeId>, Vec<NodeId>) =
            nodes.iter().partition(|id| matches!(self.constants[id], Constant::Number(_)));
        let numbers = numbers
            .into_iter()
            .map(|id| self.number(id))
            .chain(names.iter().map(|name| self.names[name].real));
        let arrays: Vec<Array> = arrays.into_iter().map(|id| self.array(id)).collect();
        work((slot, &numbers.collect::<Vec<_>>(), &arrays.iter().collect::<Vec<_>>()))
    }

    pub fn number(&self, id: NodeId) -> f64 {
        if let Constant::Number(number) = self.constants[&id] { number } else { f64::NAN }
    }

    pub fn array(&self, id: NodeId) -> Array {
        match &self.constants[&id] {
            Constant::Number(number) => Array::from(*number),
            Constant::Array(array) => array.clone(),
        }
    }

    /// A size as an `f64`, which cannot overflow before it is checked.
    pub fn real_size(&self, whole: &Whole) -> f64 {
        match whole {
            Whole::Number(number) => *number as f64,
            Whole::Name(name) => self.names[name].real,
            Whole::Counter(_) => 0.0,
            Whole::Binary(operator, left, right) => {
                let (left, right) = (self.real_size(left), self.real_size(right));
                match operator {
                    Operator::Add => left + right,
                    Operator::Subtract => left - right,
                    Operator::Multiply => left * right,
                    Operator::Divide => left.div_euclid(right),
                    Operator::Remainder => left.rem_euclid(right),
                }
            }
        }
    }
}
