//! Orders formulas into loops. Each is computed on first use, so nothing that is not needed is scheduled.

use std::collections::BTreeSet;

use crate::atoms::Binary;
use crate::differentiate::Update;
use crate::graph::{Domain, Formula, FormulaId, Graph, Shape, closure, operands};
use crate::plan::{IndexCheck, Loop, Nest, Statement};
use crate::size::{ENTRY, Whole};

/// The highest derivative that a pass computes.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Value,
    Gradient,
    Hessian,
}

#[derive(Default)]
struct Scope {
    statements: Vec<Statement>,
    known: BTreeSet<FormulaId>,
}

struct Scheduler<'a> {
    graph: &'a Graph,
    order: Order,
    outer: Vec<Scope>,
    scope: Scope,
}

/// Runs the updates, and computes the `result` if there is one. Its sums share the loops that differentiate them.
pub fn nest(graph: &Graph, order: Order, updates: &[Update], result: Option<FormulaId>) -> Nest {
    let mut scheduler = Scheduler::new(graph, order);
    scheduler.update(updates, result.is_some());
    if let Some(result) = result {
        scheduler.value(result);
    }
    Nest { statements: scheduler.scope.statements, result }
}

/// Runs the updates for each entry of this shape, and stores the `result` if there is one.
pub fn for_entries(
    graph: &Graph,
    order: Order,
    shape: Shape,
    updates: &[Update],
    result: Option<FormulaId>,
) -> Nest {
    let Shape::Array { rows, columns, .. } = shape else { return nest(graph, order, updates, result) };
    let mut body = nest(graph, order, updates, result).statements;
    body.extend(result.map(Statement::Store));
    let each = Loop { domain: Domain::Entries(rows, columns), is_batched: true, body, total: None };
    Nest { statements: vec![Statement::Loop(each)], result: None }
}

impl<'a> Scheduler<'a> {
    fn new(graph: &'a Graph, order: Order) -> Self {
        Self { graph, order, outer: Vec::new(), scope: Scope::default() }
    }

    fn is_known(&self, id: FormulaId) -> bool {
        self.outer.iter().chain([&self.scope]).any(|scope| scope.known.contains(&id))
    }

    fn value(&mut self, id: FormulaId) {
        if self.is_known(id) {
            return;
        }
        let formula = match *self.graph.formula(id) {
            Formula::Sum(..) => return self.run_sum(id, &[], true),
            Formula::Binary(function, a, b) => Formula::Binary(self.guarded(function, [a, b]), a, b),
            ref other => other.clone(),
        };
        for operand in operands(&formula) {
            self.value(operand);
        }
        self.scope.statements.push(Statement::Let(id, formula));
        self.scope.known.insert(id);
    }

    /// In a Hessian product a zero wins over infinity: an entry that does not move adds nothing, even at a pole.
    fn guarded(&self, function: Binary, operands: [FormulaId; 2]) -> Binary {
        let has_literal = operands.iter().any(|id| self.graph.literal(*id).is_some_and(f64::is_normal));
        match function {
            _ if self.order != Order::Hessian || has_literal => function,
            Binary::Multiply => Binary::Chain,
            Binary::Divide => Binary::ChainDivide,
            _ => function,
        }
    }

    fn update(&mut self, updates: &[Update], wants_values: bool) {
        for update in updates {
            match *update {
                Update::Add { leaf, amount } => {
                    self.value(amount);
                    self.scope.statements.push(Statement::Add { leaf, amount });
                }
                Update::Loop { sum, seed, ref updates } => {
                    self.value(seed);
                    self.run_sum(sum, updates, wants_values && !self.is_known(sum));
                }
            }
        }
    }

    fn run_sum(&mut self, sum: FormulaId, updates: &[Update], wants_value: bool) {
        let Formula::Sum(domain, term) = self.graph.formula(sum).clone() else { return };
        self.outer.push(std::mem::take(&mut self.scope));
        self.update(updates, wants_value);
        if wants_value {
            self.value(term);
        }
        let body = std::mem::replace(&mut self.scope, self.outer.pop().unwrap_or_default()).statements;
        let (is_batched, total) = (!self.graph.has_sum(term), wants_value.then_some((sum, term)));
        self.scope.statements.push(Statement::Loop(Loop { domain, is_batched, body, total }));
        self.scope.known.extend(wants_value.then_some(sum));
    }
}

/// The checks of every index in a formula for each entry of this shape.
pub fn index_checks(graph: &Graph, root: FormulaId, shape: Shape) -> Vec<IndexCheck> {
    let inside =
        |id| if let Formula::Sum(..) = graph.formula(id) { Vec::new() } else { operands(graph.formula(id)) };
    let checks_of = |id: FormulaId| match graph.formula(id) {
        Formula::At(node, place, source) => {
            let sizes = <[_; 2]>::from(graph.node(*node).shape.sizes());
            let check = |(index, size): (&Whole, _)| IndexCheck::Index {
                source: source.clone(),
                index: index.clone(),
                size,
            };
            place.iter().zip(sizes).map(check).collect()
        }
        Formula::Sum(Domain::Entries(rows, columns), term) => {
            index_checks(graph, *term, Shape::matrix(*rows, *columns))
        }
        Formula::Sum(Domain::Range { counter, start, end }, term) => {
            looped(*counter, start.clone(), end.clone(), index_checks(graph, *term, Shape::Scalar))
        }
        _ => Vec::new(),
    };
    let checks = closure([root], inside).into_iter().flat_map(checks_of).collect();
    let Shape::Array { rows, columns, .. } = shape else { return checks };
    looped(ENTRY, Whole::ZERO, graph.sizes[rows.0].clone().times(graph.sizes[columns.0].clone()), checks)
}

fn looped(counter: usize, start: Whole, end: Whole, checks: Vec<IndexCheck>) -> Vec<IndexCheck> {
    if checks.is_empty() { checks } else { vec![IndexCheck::Loop { counter, start, end, checks }] }
}
