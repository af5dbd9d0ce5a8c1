//! Writes a nest of loops.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenStream;
use sgp_lang::atoms::{Binary, Unary};
use sgp_lang::graph::{Domain, Formula, FormulaId, NodeId, Size};
use sgp_lang::plan::{IndexCheck, Loop, Nest, Statement};
use sgp_lang::size::ENTRY;

use super::Writer;
use super::names::{self, Reader};
use crate::names::local;

/// The body of one loop, or of the whole nest.
///
/// An innermost loop runs in batches of `__count` terms, numbered `__k`. Its sum and the adjoints of
/// neighbouring entries go through small arrays, so that no term waits for another and the loop vectorises.
#[derive(Default)]
struct Scope {
    statements: TokenStream,
    /// The counter of a loop that is batched.
    batched: Option<usize>,
    /// What comes before the whole loop.
    setup: TokenStream,
    /// Slices cut to the batch, which spares the checks of bounds inside it.
    slices: BTreeMap<String, TokenStream>,
    /// What comes after each batch.
    after_batch: TokenStream,
}

struct Kernel<'a> {
    reader: Reader<'a>,
    scope: Scope,
    /// Arrays that are read by index.
    indexed: BTreeSet<NodeId>,
}

/// A block that runs a nest, and has its result if there is one. It stores to `__out`.
pub fn nest(reader: Reader, nest: &Nest) -> TokenStream {
    let mut kernel = Kernel { reader, scope: Scope::default(), indexed: BTreeSet::new() };
    nest.statements.iter().for_each(|statement| kernel.statement(statement));
    let (names, slices): (Vec<_>, Vec<_>) =
        kernel.indexed.iter().map(|&node| (local("array", node.0), reader.read(node))).unzip();
    let (result, statements) = (nest.result.map(|result| kernel.value(result)), kernel.scope.statements);
    code!({ #(let #names: &[f64] = #slices;)* #statements #result })
}

impl Kernel<'_> {
    fn push(&mut self, statement: TokenStream) {
        self.scope.statements.extend(statement);
    }

    /// A formula that is known.
    fn value(&self, id: FormulaId) -> TokenStream {
        let name = local("f", id.0);
        self.reader.writer.graph.literal(id).map_or_else(|| code!(#name), names::number)
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Let(id, formula) => self.define(*id, formula),
            Statement::Add { leaf, amount } => self.add(*leaf, &self.value(*amount)),
            Statement::Store(id) => {
                let (value, out) =
                    (self.value(*id), self.entry(&local("out", 0), &code!(&mut __out), &code!(__first)));
                self.push(code!(#out = #value;));
            }
            Statement::Loop(inner) => self.repeat(inner),
        }
    }

    fn repeat(&mut self, inner @ Loop { domain, is_batched, body, total }: &Loop) {
        let (counter, start, end) = match domain {
            Domain::Entries(rows, columns) => {
                let (rows, columns) = (names::size(*rows), names::size(*columns));
                (ENTRY, code!(0_isize), code!(((#rows * #columns) as isize)))
            }
            Domain::Range { counter, start, end } => {
                (*counter, self.reader.writer.index(start), self.reader.writer.index(end))
            }
        };
        let scope = Scope { batched: is_batched.then_some(counter), ..Scope::default() };
        let outer = std::mem::replace(&mut self.scope, scope);
        body.iter().for_each(|statement| self.statement(statement));
        let Scope { statements, setup, slices, after_batch, .. } = std::mem::replace(&mut self.scope, outer);
        let (sum, term) = total.map(|(sum, term)| (local("f", sum.0), self.value(term))).unzip();
        let (counter, slices) = (names::counter(counter), slices.into_values());
        if !is_batched {
            let (declared, added) =
                sum.map(|sum| (code!(let mut #sum: f64 = 0.0;), code!(#sum += #term;))).unzip();
            return self.push(code!(#declared for #counter in #start..#end { #statements #added }));
        }
        let (lanes, added) = term
            .map(|term| (code!(let mut __lanes = [0.0_f64; __rt::BATCH];), code!(__lanes[__k] += #term;)))
            .unzip();
        let batches = code! {
            let mut __first: usize = __start;
            #setup
            #lanes
            while __first < __end {
                let __count: usize = ::core::cmp::min(__end - __first, __rt::BATCH);
                let #counter: isize = #start + __first as isize;
                { #(#slices)* for __k in 0..__count { let #counter: isize = #counter + __k as isize; #statements #added } }
                #after_batch
                __first += __count;
            }
        };
        let (length, total) =
            (code!(__rt::span(#start, #end)), code!(__rt::total(&__lanes, __end - __start)));
        let whole = code!(let (__start, __end): (usize, usize) = (0, #length););
        self.push(match sum {
            Some(sum) if inner.only_reads() => code! {
                let #sum: f64 = __rt::sum_in_parts(0, #length, &|__start, __end| {
                    __rt::vectorised(#[inline(always)] || { #batches #total })
                });
            },
            Some(sum) => code!(let #sum: f64 = { #whole #batches #total };),
            None => code!({ #whole #batches }),
        });
    }

    /// The current entry of a slice, which is borrowed from `first` on for the whole batch.
    fn entry(&mut self, name: &syn::Ident, borrow: &TokenStream, first: &TokenStream) -> TokenStream {
        self.scope.slices.insert(name.to_string(), code!(let #name = #borrow[#first..][..__count];));
        code!(#name[__k])
    }

    /// Whether an indexed entry moves on by one place for each term of the current batch.
    fn is_consecutive(&self, id: FormulaId) -> bool {
        let (Formula::At(node, [row, column], _), Some(counter)) =
            (self.reader.writer.graph.formula(id), self.scope.batched)
        else {
            return false;
        };
        let (moving, still) = if self.reader.writer.shape_of(*node).sizes().0 == Size::ONE {
            (column, row)
        } else {
            (row, column)
        };
        moving.is_shift_of(counter) && !still.uses(counter)
    }

    fn define(&mut self, id: FormulaId, formula: &Formula) {
        let (name, writer) = (local("f", id.0), self.reader.writer);
        let expression = match *formula {
            Formula::Number(_) | Formula::Sum(..) => return,
            Formula::Whole(ref whole) => {
                let whole = writer.index(whole);
                code!(#whole as f64)
            }
            Formula::Node(node) if writer.shape_of(node).is_scalar() => {
                let number = self.reader.read(node);
                if self.scope.batched.is_some() {
                    // Read inside the loop, it might be one of the entries that the loop writes.
                    return self.scope.setup.extend(code!(let #name: f64 = #number;));
                }
                number
            }
            Formula::Node(node) if writer.graph.node(node).facts.is_constant() => {
                let (entries, array) = (local("entries", node.0), names::value(node));
                let batch = code!(let #entries = __rt::batch(&#array, __first, __count););
                self.scope.slices.insert(entries.to_string(), batch);
                code!(#entries[__k])
            }
            Formula::Node(node) => {
                let slice = self.reader.read(node);
                self.entry(&local("entries", node.0), &code!(&#slice), &code!(__first))
            }
            Formula::At(node, ..) => {
                self.indexed.insert(node);
                let (array, position) = (local("array", node.0), self.position(id));
                match self.is_consecutive(id) {
                    true => self.entry(&local("run", id.0), &code!(&#array), &position),
                    false => code!(#array[#position]),
                }
            }
            Formula::Adjoint(node) => self.adjoint(node),
            Formula::Unary(function, operand) => unary(function, &self.value(operand)),
            Formula::Binary(function, a, b) => {
                let (kernel, a, b) = (binary_kernel(function), self.value(a), self.value(b));
                code!(__rt::scalar::#kernel(#a, #b))
            }
        };
        self.push(code!(let #name: f64 = #expression;));
    }

    /// Where an indexed entry lies in its array.
    fn position(&self, id: FormulaId) -> TokenStream {
        let writer = self.reader.writer;
        let Formula::At(node, [row, column], _) = writer.graph.formula(id) else { return code!() };
        let (row, rows) = (writer.index(row), names::size(writer.shape_of(*node).sizes().0));
        if column.literal() == Some(0) {
            return code!(#row as usize);
        }
        let column = writer.index(column);
        code!(#row as usize + #column as usize * #rows)
    }

    /// The place of a scalar's adjoint, or of the adjoint of an array's current entry.
    fn adjoint(&mut self, node: NodeId) -> TokenStream {
        let name = names::adjoint(node);
        match self.reader.writer.shape_of(node).is_scalar() {
            true => code!(#name),
            false => self.entry(&local("sink", node.0), &code!(&mut #name), &code!(__first)),
        }
    }

    fn add(&mut self, leaf: FormulaId, amount: &TokenStream) {
        let node = match *self.reader.writer.graph.formula(leaf) {
            Formula::At(node, ..) => node,
            Formula::Node(node) => {
                let place = self.adjoint(node);
                return self.push(code!(#place += #amount;));
            }
            _ => return,
        };
        let (array, position, amounts) =
            (names::adjoint(node), self.position(leaf), local("amounts", leaf.0));
        let later = match self.scope.batched {
            _ if self.is_consecutive(leaf) => {
                code!(__rt::add_batch(&mut #array[#position..], &#amounts[..__count]);)
            }
            // The batch may have borrowed this adjoint for its current entries.
            Some(ENTRY) => {
                let counter = names::counter(ENTRY);
                code!(for __k in 0..__count { let #counter: isize = #counter + __k as isize; #array[#position] += #amounts[__k]; })
            }
            _ => return self.push(code!(#array[#position] += #amount;)),
        };
        self.scope.setup.extend(code!(let mut #amounts = [0.0_f64; __rt::BATCH];));
        self.scope.after_batch.extend(later);
        self.push(code!(#amounts[__k] = #amount;));
    }
}

impl Writer<'_> {
    /// Statements that check indices, with `?`.
    pub fn index_checks(self, checks: &[IndexCheck]) -> TokenStream {
        let check = |check: &IndexCheck| match check {
            IndexCheck::Index { source, index, size } => {
                let (index, size) = (self.index(index), names::size(*size));
                code!(__rt::check_index(#source, #index, #size)?;)
            }
            IndexCheck::Loop { counter, start, end, checks } => {
                let (counter, start, end) = (names::counter(*counter), self.index(start), self.index(end));
                let checks = self.index_checks(checks);
                code!(for #counter in #start..#end { #checks })
            }
        };
        checks.iter().map(check).collect()
    }
}

macro_rules! calls {
    ([$($unary:ident $one:ident),*] [$($binary:ident $two:ident),*]) => {
        fn unary(function: Unary, x: &TokenStream) -> TokenStream {
            let (atom, call) = match function {
                $(Unary::$unary => return code!(__rt::scalar::$one(#x)),)*
                Unary::Power(2) => return code!(#x * #x),
                Unary::Power(n) => return code!(f64::powi(#x, #n)),
                Unary::ResidualWeight => return code!(__rt::scalar::residual_weight(#x, __kind)),
                Unary::Atom(atom) => (atom, code!(__rt::Atom::value)),
                Unary::AtomSlope(atom) => (atom, code!(__rt::Atom::derivative)),
                Unary::AtomBend(atom) => (atom, code!(__rt::second_derivative)),
            };
            let atom = names::tool(atom);
            code!(#call(&#atom, #x))
        }

        fn binary_kernel(function: Binary) -> TokenStream {
            match function {
                $(Binary::$binary => code!($two),)*
            }
        }
    };
}

sgp_lang::with_kernels!(calls);
