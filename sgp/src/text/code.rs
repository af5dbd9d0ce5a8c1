//! Register code for a nest of loops. An innermost loop works on whole batches, which hides the cost of each dispatch.

use std::collections::HashMap;
use std::ops::Range;

use sgp_lang::atoms::{Binary, Unary};
use sgp_lang::graph::{Domain, Formula, FormulaId, Graph, NodeId};
use sgp_lang::plan::{Loop, Nest, Place, Statement};
use sgp_lang::size::{ENTRY, Whole};
use sgp_lang::tree::Operator;

use super::index::{Counters, Index};
use super::scope::Scope;
use crate::Array;

/// Where the entries of a value or an adjoint are, during one pass.
#[derive(Clone)]
pub(super) enum Slot {
    Point(Range<usize>),
    Direction(Range<usize>),
    Gradient(Range<usize>),
    Image(usize),
    Buffer(usize),
    Constant(Array),
}

/// One entry of a slot. In a batch it moves on by the `stride`, if it has one.
pub(super) struct Access {
    pub slot: Slot,
    pub position: Index,
    pub stride: Option<isize>,
}

/// The first number is the register that is written, which comes after all that are read.
pub(super) enum Instruction {
    Whole(usize, Index),
    Load(usize, Access),
    Unary(usize, Unary, usize),
    Binary(usize, Binary, usize, usize),
    Add(Access, usize),
    Store(Access, usize),
}

/// Its registers hold one number each.
pub(super) enum Step {
    Number(usize, f64),
    Do(Instruction),
    Loop(Header, Vec<Step>),
    Batched(Header, Batched),
}

pub(super) struct Header {
    pub counter: usize,
    pub limits: [Index; 2],
    /// The register of the sum, and that of its term.
    pub total: Option<(usize, usize)>,
}

/// Its registers hold a batch each.
#[derive(Default)]
pub(super) struct Batched {
    pub registers: usize,
    /// Registers that are filled before the loop: with a number, and with a register of the steps around it.
    pub numbers: Vec<(usize, f64)>,
    pub copies: Vec<(usize, usize)>,
    pub body: Vec<Instruction>,
    pub only_reads: bool,
}

pub(super) struct Code {
    pub steps: Vec<Step>,
    pub result: Option<usize>,
    pub registers: usize,
    pub counters: usize,
}

/// The loop that is being batched, with its counter and the registers of its formulas.
type Batching = (Batched, usize, HashMap<FormulaId, usize>);

struct Compiler<'a> {
    graph: &'a Graph,
    scope: &'a Scope,
    slot: &'a mut dyn FnMut(Place) -> Slot,
    /// The node whose entries are stored.
    out: Option<NodeId>,
    counters: Counters,
    registers: HashMap<FormulaId, usize>,
    count: usize,
    batching: Option<Batching>,
}

pub(super) fn compile(
    (nest, out): (&Nest, Option<NodeId>),
    (graph, scope): (&Graph, &Scope),
    slot: &mut dyn FnMut(Place) -> Slot,
) -> Code {
    let (counters, registers) = Default::default();
    let mut compiler = Compiler { graph, scope, slot, out, counters, registers, count: 0, batching: None };
    let steps = compiler.steps(&nest.statements);
    let result = nest.result.map(|result| compiler.read(result));
    Code { steps, result, registers: compiler.count, counters: compiler.counters.len() }
}

impl Compiler<'_> {
    /// A new register for a formula.
    fn written(&mut self, id: FormulaId) -> usize {
        let (count, registers) = match &mut self.batching {
            Some((batched, _, registers)) => (&mut batched.registers, registers),
            None => (&mut self.count, &mut self.registers),
        };
        registers.insert(id, *count);
        *count += 1;
        *count - 1
    }

    fn read(&mut self, id: FormulaId) -> usize {
        let Some((.., registers)) = &self.batching else { return self.registers[&id] };
        if let Some(register) = registers.get(&id) {
            return *register;
        }
        let copy = (self.written(id), self.registers[&id]);
        self.batching.iter_mut().for_each(|(batched, ..)| batched.copies.push(copy));
        copy.0
    }

    fn index(&mut self, whole: &Whole) -> Index {
        Index::new(whole, self.scope, &mut self.counters)
    }

    /// The entry in a row and a column, or else the current one.
    fn access(&mut self, place: Place, indices: Option<&[Whole; 2]>) -> Access {
        let shape = self.graph.node(place.node()).shape;
        let position = match indices {
            Some([row, column]) => {
                let rows = Index::number(self.scope.shape(shape).rows as isize);
                let skipped = Index::binary(Operator::Multiply, self.index(column), rows);
                Index::binary(Operator::Add, self.index(row), skipped)
            }
            None if shape.is_scalar() => Index::number(0),
            None => self.index(&Whole::Counter(ENTRY)),
        };
        let stride = self.batching.as_ref().and_then(|(_, counter, _)| position.stride(*counter));
        Access { slot: (self.slot)(place), position, stride }
    }

    fn steps(&mut self, statements: &[Statement]) -> Vec<Step> {
        statements.iter().filter_map(|statement| self.step(statement)).collect()
    }

    fn step(&mut self, statement: &Statement) -> Option<Step> {
        Some(Step::Do(match *statement {
            Statement::Let(id, ref formula) => return self.definition(id, formula),
            Statement::Loop(ref inner) => return Some(self.repetition(inner)),
            Statement::Store(id) => {
                Instruction::Store(self.access(Place::Value(self.out?), None), self.read(id))
            }
            Statement::Add { leaf, amount } => match self.graph.formula(leaf) {
                Formula::Node(node) => {
                    Instruction::Add(self.access(Place::Adjoint(*node), None), self.read(amount))
                }
                Formula::At(node, indices, _) => {
                    Instruction::Add(self.access(Place::Adjoint(*node), Some(indices)), self.read(amount))
                }
                _ => return None,
            },
        }))
    }

    fn definition(&mut self, id: FormulaId, formula: &Formula) -> Option<Step> {
        let is_number =
            |node| self.graph.node(node).shape.is_scalar() && self.graph.node(node).facts.is_constant();
        Some(Step::Do(match *formula {
            Formula::Number(number) => return Some(Step::Number(self.written(id), number)),
            Formula::Node(node) if is_number(node) => {
                return Some(Step::Number(self.written(id), self.scope.number(node)));
            }
            Formula::Whole(ref whole) => Instruction::Whole(self.written(id), self.index(whole)),
            Formula::Node(node) => Instruction::Load(self.written(id), self.access(Place::Value(node), None)),
            Formula::At(node, ref at, _) => {
                Instruction::Load(self.written(id), self.access(Place::Value(node), Some(at)))
            }
            Formula::Adjoint(node) => {
                Instruction::Load(self.written(id), self.access(Place::Adjoint(node), None))
            }
            Formula::Unary(function, operand) => {
                let operand = self.read(operand);
                Instruction::Unary(self.written(id), function, operand)
            }
            Formula::Binary(function, a, b) => {
                let (a, b) = (self.read(a), self.read(b));
                Instruction::Binary(self.written(id), function, a, b)
            }
            Formula::Sum(..) => return None,
        }))
    }

    fn repetition(&mut self, inner @ Loop { domain, is_batched, body, total }: &Loop) -> Step {
        let (counter, limits) = match domain {
            Domain::Entries(rows, columns) => (
                ENTRY,
                [0, self.scope.sizes[rows.0] * self.scope.sizes[columns.0]]
                    .map(|limit| Index::number(limit as isize)),
            ),
            Domain::Range { counter, start, end } => (*counter, [start, end].map(|limit| self.index(limit))),
        };
        let counter = self.counters.register(counter);
        self.batching = is_batched.then(|| {
            (Batched { only_reads: inner.only_reads(), ..Batched::default() }, counter, HashMap::new())
        });
        let (steps, term) = (self.steps(body), total.map(|(_, term)| self.read(term)));
        let batching = self.batching.take();
        let header = Header { counter, limits, total: total.map(|(sum, _)| self.written(sum)).zip(term) };
        let Some((mut batched, ..)) = batching else { return Step::Loop(header, steps) };
        for step in steps {
            match step {
                Step::Number(register, number) => batched.numbers.push((register, number)),
                Step::Do(instruction) => batched.body.push(instruction),
                Step::Loop(..) | Step::Batched(..) => {}
            }
        }
        Step::Batched(header, batched)
    }
}
