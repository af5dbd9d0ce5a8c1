//! Writes formulas as loops. Each is computed on first use, so nothing that is not needed is written.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenStream;

use super::names::{self, Order, Reader};
use crate::problem::differentiate::Update;
use crate::problem::graph::{Binary, Domain, Formula, FormulaId, Graph, NodeId, Unary, operands};
use crate::text::local;

/// The body of one loop, or of the whole kernel.
///
/// An innermost loop runs in batches of `__count` terms, numbered `__k`. Its sum and the adjoints of
/// neighbouring entries go through small arrays, so that no term waits for another and the loop vectorises.
#[derive(Default)]
struct Scope {
    statements: TokenStream,
    known: BTreeSet<FormulaId>,
    is_batched: bool,
    counter: Option<usize>,
    /// What comes before the whole loop.
    setup: TokenStream,
    /// Slices cut to the batch, which spares the checks of bounds inside it.
    slices: BTreeMap<String, TokenStream>,
    /// What comes after each batch.
    after_batch: TokenStream,
    /// The name of the sum of the terms in `__lanes`, if there is one.
    total: Option<syn::Ident>,
    /// Whether the loop may write to an adjoint. If not, threads can share its terms.
    is_writing: bool,
}

pub struct Kernel<'a> {
    graph: &'a Graph,
    reader: Reader<'a>,
    outer: Vec<Scope>,
    scope: Scope,
    /// Arrays that are read by index.
    indexed: BTreeSet<NodeId>,
}

impl<'a> Kernel<'a> {
    pub fn new(graph: &'a Graph, reader: Reader<'a>) -> Self {
        Self { graph, reader, outer: Vec::new(), scope: Scope::default(), indexed: BTreeSet::new() }
    }

    /// A block that does all that was asked for, and ends in `result`.
    pub fn finish(self, result: &TokenStream) -> TokenStream {
        let (names, slices): (Vec<_>, Vec<_>) = self
            .indexed
            .iter()
            .map(|&node| (local("array", node.0), self.reader.read(self.graph, node)))
            .unzip();
        let statements = self.scope.statements;
        code!({ #(let #names: &[f64] = #slices;)* #statements #result })
    }

    pub fn push(&mut self, statement: TokenStream) {
        self.scope.statements.extend(statement);
    }

    /// Writes a loop whose body is whatever `body` asks for. Only a loop with none inside it `is_batched`.
    pub fn repeat(&mut self, domain: &Domain, is_batched: bool, body: impl FnOnce(&mut Self)) {
        let counter = if let Domain::Range { counter, .. } = domain { Some(*counter) } else { None };
        self.outer
            .push(std::mem::replace(&mut self.scope, Scope { is_batched, counter, ..Scope::default() }));
        body(self);
        let scope = std::mem::replace(&mut self.scope, self.outer.pop().unwrap_or_default());
        let Scope { statements, setup, slices, after_batch, total, is_writing, .. } = scope;
        let (length, first_index, index) = match domain {
            Domain::Entries(rows, columns) => {
                let (rows, columns) = (names::size(*rows), names::size(*columns));
                (code!(#rows * #columns), code!(), code!())
            }
            Domain::Range { counter, start, end } => {
                let (counter, start, end) =
                    (local("index", *counter), names::index(start), names::index(end));
                if !is_batched {
                    return self.push(code!(for #counter in #start..#end { #statements }));
                }
                let first = code!(let #counter: isize = #start + __first as isize;);
                (
                    code!(__rt::span(#start, #end)),
                    first,
                    code!(let #counter: isize = #counter + __k as isize;),
                )
            }
        };
        let slices = slices.into_values();
        let batches = code! {
            let mut __first: usize = __start;
            #setup
            while __first < __end {
                let __count: usize = ::core::cmp::min(__end - __first, __rt::BATCH);
                #first_index
                { #(#slices)* for __k in 0..__count { #index #statements } }
                #after_batch
                __first += __count;
            }
        };
        let (whole, sum) = (
            code!(let (__start, __end): (usize, usize) = (0, #length);),
            code!(__rt::total(&__lanes, __end - __start)),
        );
        self.push(match total {
            Some(total) if !is_writing => code! {
                #total = __rt::sum_in_parts(0, #length, &|__start, __end| {
                    __rt::vectorised(#[inline(always)] || { #batches #sum })
                });
            },
            Some(total) => code!({ #whole #batches #total = #sum; }),
            None => code!({ #whole #batches }),
        });
    }

    /// The current entry of a slice, which is borrowed as `borrow` says for the whole batch.
    pub fn entry(&mut self, name: &syn::Ident, borrow: &TokenStream) -> TokenStream {
        self.entry_from(name, borrow, &code!(__first))
    }

    fn entry_from(&mut self, name: &syn::Ident, borrow: &TokenStream, first: &TokenStream) -> TokenStream {
        self.scope.slices.insert(name.to_string(), code!(let #name = #borrow[#first..][..__count];));
        code!(#name[__k])
    }

    /// Whether an indexed entry moves down its column by one for each term of the current batch.
    fn is_consecutive(&self, id: FormulaId) -> bool {
        let (Formula::At(_, [row, column], _), Some(counter)) = (self.graph.formula(id), self.scope.counter)
        else {
            return false;
        };
        self.scope.is_batched && row.is_shift_of(counter) && !column.counters().contains(&counter)
    }

    fn is_known(&self, id: FormulaId) -> bool {
        self.outer.iter().chain([&self.scope]).any(|scope| scope.known.contains(&id))
    }

    /// An expression for the formula's value.
    pub fn value(&mut self, id: FormulaId) -> TokenStream {
        let name = local("f", id.0);
        if self.is_known(id) {
            return code!(#name);
        }
        let expression = match self.graph.formula(id) {
            Formula::Number(value) => return names::number(*value),
            Formula::Whole(whole) => {
                let whole = names::index(whole);
                code!(#whole as f64)
            }
            Formula::Node(node) if self.graph.node(*node).shape.is_scalar() => {
                let number = self.reader.read(self.graph, *node);
                if self.scope.is_batched {
                    // Read inside the loop, it might be one of the entries that the loop writes.
                    self.scope.setup.extend(code!(let #name: f64 = #number;));
                    self.scope.known.insert(id);
                    return code!(#name);
                }
                number
            }
            Formula::Node(node) if self.graph.node(*node).facts.is_constant() => {
                let (entries, array) = (local("entries", node.0), names::value(*node));
                let batch = code!(let #entries = __rt::batch(&#array, __first, __count););
                self.scope.slices.insert(entries.to_string(), batch);
                code!(#entries[__k])
            }
            Formula::Node(node) => {
                let slice = self.reader.read(self.graph, *node);
                self.entry(&local("entries", node.0), &code!(&#slice))
            }
            Formula::At(node, ..) => {
                self.indexed.insert(*node);
                let (array, position) = (local("array", node.0), self.position(id));
                if self.is_consecutive(id) {
                    self.entry_from(&local("run", id.0), &code!(&#array), &position)
                } else {
                    code!(#array[#position])
                }
            }
            Formula::Adjoint(node) => self.adjoint(*node),
            Formula::Unary(function, operand) => unary(*function, &self.value(*operand)),
            Formula::Binary(function, a, b) => {
                let function = self.guarded(*function, [*a, *b]);
                binary(function, &self.value(*a), &self.value(*b))
            }
            Formula::Sum(..) => {
                self.run_sum(id, &[], true);
                return code!(#name);
            }
        };
        self.push(code!(let #name: f64 = #expression;));
        self.scope.known.insert(id);
        code!(#name)
    }

    /// In a Hessian product a zero wins over infinity: an entry that does not move adds nothing, even at a pole.
    fn guarded(&self, function: Binary, operands: [FormulaId; 2]) -> Binary {
        let has_literal = operands.iter().any(|id| self.graph.literal(*id).is_some_and(f64::is_normal));
        match function {
            _ if self.reader.order != Order::Hessian || has_literal => function,
            Binary::Multiply => Binary::Chain,
            Binary::Divide => Binary::ChainDivide,
            _ => function,
        }
    }

    /// Where an indexed entry lies in its array.
    fn position(&self, id: FormulaId) -> TokenStream {
        let Formula::At(node, [row, column], _) = self.graph.formula(id) else { return code!() };
        let (row, rows) = (names::index(row), names::size(self.graph.node(*node).shape.sizes().0));
        if column.literal() == Some(0) {
            return code!(#row as usize);
        }
        let column = names::index(column);
        code!(#row as usize + #column as usize * #rows)
    }

    /// The place of a scalar's adjoint, or of the adjoint of an array's current entry.
    fn adjoint(&mut self, node: NodeId) -> TokenStream {
        let name = names::adjoint(node);
        if self.graph.node(node).shape.is_scalar() {
            code!(#name)
        } else {
            self.scope.is_writing = true;
            self.entry(&local("sink", node.0), &code!(&mut #name))
        }
    }

    /// Runs the updates. With `wants_values`, each sum is added up in the loop that differentiates it.
    pub fn update(&mut self, updates: &[Update], wants_values: bool) {
        for update in updates {
            match update {
                Update::Add { leaf, amount } => self.add(*leaf, *amount),
                Update::Loop { sum, seed, updates } => {
                    self.value(*seed);
                    self.run_sum(*sum, updates, wants_values && !self.is_known(*sum));
                }
            }
        }
    }

    fn add(&mut self, leaf: FormulaId, amount: FormulaId) {
        let amount = self.value(amount);
        self.scope.is_writing = true;
        let place = match self.graph.formula(leaf) {
            Formula::Node(node) => self.adjoint(*node),
            Formula::At(node, ..) => {
                let (array, position, amounts) =
                    (names::adjoint(*node), self.position(leaf), local("amounts", leaf.0));
                if self.is_consecutive(leaf) {
                    self.scope.setup.extend(code!(let mut #amounts = [0.0_f64; __rt::BATCH];));
                    self.scope
                        .after_batch
                        .extend(code!(__rt::add_batch(&mut #array[#position..], &#amounts[..__count]);));
                    return self.push(code!(#amounts[__k] = #amount;));
                }
                code!(#array[#position])
            }
            other => unreachable!("{other:?} is not a leaf"),
        };
        self.push(code!(#place += #amount;));
    }

    fn run_sum(&mut self, sum: FormulaId, updates: &[Update], wants_value: bool) {
        let (Formula::Sum(domain, term), total) = (self.graph.formula(sum), local("f", sum.0)) else {
            return;
        };
        let is_innermost = self
            .graph
            .within(*term)
            .into_iter()
            .all(|id| !matches!(self.graph.formula(id), Formula::Sum(..)));
        if wants_value {
            self.push(code!(let mut #total: f64 = 0.0;));
        }
        self.repeat(domain, is_innermost, |body| {
            body.update(updates, wants_value);
            match wants_value.then(|| body.value(*term)) {
                Some(term) if is_innermost => {
                    body.scope.setup.extend(code!(let mut __lanes = [0.0_f64; __rt::BATCH];));
                    body.scope.total = Some(total.clone());
                    body.push(code!(__lanes[__k] += #term;));
                }
                Some(term) => body.push(code!(#total += #term;)),
                None => {}
            }
        });
        if wants_value {
            self.scope.known.insert(sum);
        }
    }
}

/// Statements that check, with `?`, every index that a formula will ever use.
pub fn index_checks(graph: &Graph, root: FormulaId) -> TokenStream {
    let inside =
        |id| if let Formula::Sum(..) = graph.formula(id) { Vec::new() } else { operands(graph.formula(id)) };
    let check = |id: FormulaId| match graph.formula(id) {
        Formula::At(node, indices, source) => {
            let (rows, columns) = graph.node(*node).shape.sizes();
            let (indices, sizes) = (indices.iter().map(names::index), [rows, columns].map(names::size));
            code!(#(__rt::check_index(#source, #indices, #sizes)?;)*)
        }
        Formula::Sum(Domain::Range { counter, start, end }, term) => {
            let (counter, start, end) = (local("index", *counter), names::index(start), names::index(end));
            let checks = index_checks(graph, *term);
            if checks.is_empty() { checks } else { code!(for #counter in #start..#end { #checks }) }
        }
        _ => code!(),
    };
    crate::problem::graph::closure([root], inside).into_iter().map(check).collect()
}

fn unary(function: Unary, x: &TokenStream) -> TokenStream {
    match function {
        Unary::Negative => code!(-#x),
        Unary::Exp => code!(__rt::exp(#x)),
        Unary::Ln => code!(__rt::ln(#x)),
        Unary::Sqrt => code!(f64::sqrt(#x)),
        Unary::Sin => code!(f64::sin(#x)),
        Unary::Cos => code!(f64::cos(#x)),
        Unary::Tanh => code!(f64::tanh(#x)),
        Unary::Abs => code!(f64::abs(#x)),
        Unary::Power(2) => code!(#x * #x),
        Unary::Power(n) => code!(f64::powi(#x, #n)),
        Unary::Decay => code!(__rt::exp(-f64::abs(#x))),
        Unary::Atom(atom) | Unary::AtomSlope(atom) => {
            let (atom, method) = (
                names::tool(atom),
                if let Unary::Atom(_) = function { code!(value) } else { code!(derivative) },
            );
            code!(__rt::Atom::#method(&#atom, #x))
        }
        Unary::AtomBend(atom) => {
            let atom = names::tool(atom);
            code!(__rt::second_derivative(&#atom, #x))
        }
        Unary::ResidualWeight => code!(if __is_gauss_newton & (#x >= 0.0) { 0.0 } else { #x }),
    }
}

fn binary(function: Binary, a: &TokenStream, b: &TokenStream) -> TokenStream {
    match function {
        Binary::Add => code!(#a + #b),
        Binary::Subtract => code!(#a - #b),
        Binary::Multiply => code!(#a * #b),
        Binary::Chain | Binary::ResidualSlope => code!(if (#a == 0.0) | (#b == 0.0) { 0.0 } else { #a * #b }),
        Binary::Divide => code!(#a / #b),
        Binary::ChainDivide => code!(if #a == 0.0 { 0.0 } else { #a / #b }),
        Binary::Power => code!(f64::powf(#a, #b)),
        Binary::PowerSlope => code!(__rt::power_slope(#a, #b)),
        Binary::Softplus => code!(__rt::softplus(#a, #b)),
        Binary::Sigmoid => code!(__rt::sigmoid(#a, #b)),
        Binary::Huber => code!(__rt::huber(#a, #b)),
        Binary::HuberSlope => code!(__rt::huber_slope(#a, #b)),
        Binary::HuberBend => code!(if f64::abs(#a) <= #b { 1.0 } else { 0.0 }),
        Binary::KlDiv => code!(__rt::kl_div(#a, #b)),
        Binary::KlDivSlope => code!(__rt::kl_div_slope(#a, #b)),
    }
}
