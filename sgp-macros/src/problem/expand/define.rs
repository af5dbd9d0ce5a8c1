//! The body of the function that builds a problem's model from its inputs.
//!
//! A constant is computed where it is first needed, so a generator or a start that was overridden costs nothing.

use std::collections::BTreeSet;

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote_spanned;
use syn::Ident;
use syn::spanned::Spanned;

use super::kernel::index_checks;
use super::names::{self, Reader};
use super::passes::Passes;
use super::{inputs, nodes, report, usage};
use crate::problem::graph::{Formula, Graph, NodeId, Op, Shape, Size, closure};
use crate::problem::program::{Goal, Program, Restriction, Sides, Step};
use crate::problem::terms::{self, Special};
use crate::problem::tree::Problem;

pub(super) struct Definition {
    pub graph: Graph,
    pub code: TokenStream,
    /// The constants that are in scope.
    pub ready: BTreeSet<NodeId>,
    /// The constants that were written anywhere.
    written: BTreeSet<NodeId>,
    /// The nodes from this one on belong to the report.
    first_reported: NodeId,
    variable_count: usize,
    /// The sizes that Rust blocks have yet to compute.
    unknown_sizes: Vec<Ident>,
    bound_sizes: BTreeSet<usize>,
    /// The variables that wait for such a size, last first.
    undeclared: Vec<(usize, String, Shape)>,
}

pub fn expand(problem: &Problem, program: Program) -> TokenStream {
    let Program { graph, data_sizes, steps, goal, sign, report, first_reported } = program;
    let must_be_finite = used_by_goal(&graph, &goal, &steps);
    let mut this = Definition::new(graph, steps.iter().chain(&report), first_reported);
    this.declare_memos();
    this.bind_sizes();
    steps.iter().for_each(|step| this.step(step, &must_be_finite));
    this.goal(&goal, sign);
    let constraints: Vec<_> =
        (0..this.variable_count).map(|variable| this.constraints(variable, &steps)).collect();
    // A block that nothing uses must still compile, and may be there to check the data.
    for id in this.graph.node_ids().take(first_reported.0) {
        if matches!(this.graph.node(id).op, Op::Block(_) | Op::Conform(..)) && !this.written.contains(&id) {
            this.require(id);
        }
    }
    let (reported, ()) = this.scoped(|this| report.iter().for_each(|step| this.step(step, &must_be_finite)));
    let (body, sign) = (this.code, names::number(sign));
    let spare = usage::only_in_sets(&problem.parameters, &constraints, &code!(#body #reported));
    let parameters = inputs::parameters(problem, &data_sizes, &this.graph, &spare);
    let reporter = (!report.is_empty()).then(|| report::closure(&problem.parameters, &reported));
    code! {
        let mut __assembly = __rt::Assembly::new(&__ABOUT, __inputs)?;
        #parameters
        #body
        #(#constraints)*
        #reporter
        __assembly.finish(#sign)
    }
}

/// The nodes that the objective is computed from.
fn used_by_goal(graph: &Graph, goal: &Goal, steps: &[Step]) -> BTreeSet<NodeId> {
    let used_by = |block: usize| graph.blocks[block].uses.iter().map(|(_, node)| *node);
    let mut roots: Vec<NodeId> = match goal {
        Goal::Formula(root) => graph.reads(*root),
        Goal::HandWritten(block) => used_by(*block).collect(),
    };
    // An atom, an operator or an objective computes with the data that its block mentions.
    for step in steps {
        if let Step::Tool { block, .. } = step {
            roots.extend(used_by(*block));
        }
    }
    closure(roots, |id| graph.node(id).inputs.clone())
}

impl Definition {
    fn new<'a>(graph: Graph, steps: impl Iterator<Item = &'a Step>, first_reported: NodeId) -> Self {
        let (mut unknown_sizes, mut undeclared) = (Vec::new(), Vec::new());
        for step in steps {
            match step {
                Step::Size { name, .. } => unknown_sizes.push(name.clone()),
                Step::Variable { index, name, shape, .. } => {
                    undeclared.insert(0, (*index, name.clone(), *shape))
                }
                _ => {}
            }
        }
        let (code, ready, written, bound_sizes) = Default::default();
        Self {
            graph,
            code,
            ready,
            written,
            first_reported,
            variable_count: undeclared.len(),
            unknown_sizes,
            bound_sizes,
            undeclared,
        }
    }

    /// Several branches may need the value of one Rust block, which must still run only once.
    fn declare_memos(&mut self) {
        for id in self.graph.node_ids().take(self.first_reported.0) {
            let (node, memo) = (self.graph.node(id), names::memo(id));
            if let Op::Block(_) = node.op {
                let value = if node.shape.is_scalar() { code!(f64) } else { code!(__rt::Array) };
                self.code.extend(code!(let #memo = ::std::sync::OnceLock::<#value>::new();));
            }
        }
    }

    /// Binds every size that can be known by now, and declares the variables that have their sizes.
    ///
    /// Declared early, the variables are counted against the memory before anything is generated.
    fn bind_sizes(&mut self) {
        for (k, size) in self.graph.sizes.iter().enumerate() {
            if !size.mentions(&self.unknown_sizes) && self.bound_sizes.insert(k) {
                let (name, text, value) = (names::size(Size(k)), size.to_string(), names::real_size(size));
                self.code.extend(code!(let #name: usize = __rt::Assembly::dimension(#text, #value)?;));
            }
        }
        let is_bound = |shape: Shape| {
            [shape.sizes().0, shape.sizes().1].iter().all(|size| self.bound_sizes.contains(&size.0))
        };
        while let Some((index, name, shape)) = self.undeclared.pop_if(|(.., shape)| is_bound(*shape)) {
            let (block, layout) = (names::block(index), names::layout(shape));
            self.code.extend(code!(let #block = __assembly.variable(#name, #layout)?;));
        }
    }

    fn step(&mut self, step: &Step, must_be_finite: &BTreeSet<NodeId>) {
        let code = match step {
            Step::Data { node, name, fallback, range } => {
                self.data(*node, (name, *fallback, range.as_ref()), !must_be_finite.contains(node))
            }
            Step::Input { name, shape, is_optional, fallback, range } => {
                self.input(name, (*shape, *is_optional), *fallback, range.as_ref())
            }
            Step::Size { name, block } => {
                let value = self.block(*block, &code!(__rt::size));
                self.code.extend(code!(let #name: usize = #value;));
                self.unknown_sizes.retain(|other| other != name);
                return self.bind_sizes();
            }
            Step::Finding { name, is_output, value } => self.finding(name, *is_output, value),
            Step::Variable { index, name, start, .. } => {
                let (block, given) = (names::block(*index), self.given_or(name, *start, &code!(true)));
                code!({ let __given = #given; __assembly.start(#block, __given)?; })
            }
            Step::Value { name, block } => {
                let value = self.block(*block, &code!());
                code!(let #name = #value;)
            }
            Step::Tool { index, kind, block } => {
                let (tool, function) = (
                    names::tool(*index),
                    Ident::new(&format!("as_{}", kind.to_lowercase()), Span::call_site()),
                );
                let value = self.block(*block, &code!(__rt::#function));
                code!(let #tool = #value;)
            }
            Step::Warning { block } => {
                let value = self.block(*block, &code!());
                code!({ let __warning = #value; __assembly.warn(__warning); })
            }
            Step::Restrict { .. } => return,
        };
        self.code.extend(code);
    }

    /// The code that some work writes, for a branch of its own: the constants in it go out of scope after it.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (TokenStream, T) {
        let outer = (std::mem::take(&mut self.code), self.ready.clone());
        let result = work(self);
        self.ready = outer.1;
        (std::mem::replace(&mut self.code, outer.0), result)
    }

    /// Builds a variable's set, unless another was given.
    fn constraints(&mut self, index: usize, steps: &[Step]) -> TokenStream {
        let (inner, ()) = self.scoped(|this| {
            for step in steps {
                if let Step::Restrict { variable, restriction } = step
                    && *variable == index
                {
                    let code = this.restriction(index, restriction);
                    this.code.extend(code);
                }
            }
        });
        let block = names::block(index);
        code!(if !__assembly.restrict_as_given(#block) { #inner })
    }

    /// A Rust block, with the names that it mentions bound, passed through `function`.
    pub fn block(&mut self, block: usize, function: &TokenStream) -> TokenStream {
        let (tokens, uses) = (self.graph.blocks[block].tokens.clone(), self.graph.blocks[block].uses.clone());
        let mut bind = |(name, id): &(Ident, NodeId)| {
            let value = self.require(*id);
            match self.graph.node(*id).shape {
                Shape::Scalar => code!(let #name: f64 = #value;),
                shape if shape.sizes().1 == Size::ONE => {
                    code!(let #name = &__rt::DVector::from_column_slice(#value.entries());)
                }
                _ => code!(__assembly.context.reserve_dense(&#value)?; let #name = #value.dense();),
            }
        };
        let bindings: Vec<_> = uses.iter().map(&mut bind).collect();
        let at_block = |mut token: TokenTree| {
            token.set_span(token.span().located_at(tokens.span()));
            token
        };
        let function: TokenStream = function.clone().into_iter().map(at_block).collect();
        let call = quote_spanned!(tokens.span()=> #function(#tokens));
        code!({ #(#bindings)* let __result = #call; __result })
    }

    /// A constant as an `Array`.
    pub fn array(&mut self, id: NodeId) -> TokenStream {
        let value = self.require(id);
        if self.graph.node(id).shape.is_scalar() {
            code!(__rt::Array::from(#value))
        } else {
            code!(__rt::Array::from(&#value))
        }
    }

    /// Computes a constant, unless it is in scope, and returns its name.
    pub fn require(&mut self, id: NodeId) -> Ident {
        let name = names::value(id);
        if self.ready.insert(id) {
            self.written.insert(id);
            self.graph.node(id).inputs.clone().into_iter().for_each(|input| drop(self.require(input)));
            let value = self.constant(id);
            self.code.extend(code!(let #name = #value;));
        }
        name
    }

    fn constant(&mut self, id: NodeId) -> TokenStream {
        let (op, shape) = (self.graph.node(id).op.clone(), self.graph.node(id).shape);
        let (rows, columns) = (names::size(shape.sizes().0), names::size(shape.sizes().1));
        let is_uniform =
            |formula| self.graph.reads(formula).iter().all(|&input| self.graph.node(input).shape.is_scalar());
        match op {
            Op::Name(name) => quote_spanned!(name.span()=> __rt::Real::real(&#name)),
            Op::Solved(index) if shape.is_scalar() => code!(__assembly.solution[#index].entries()[0]),
            Op::Solved(index) => code!(__rt::Array::from(&__assembly.solution[#index])),
            Op::Block(block) => {
                let value = self
                    .block(block, &if shape.is_scalar() { code!(__rt::real) } else { code!(__rt::array) });
                if id >= self.first_reported {
                    return value;
                }
                let memo = names::memo(id);
                code!(::core::clone::Clone::clone(match #memo.get() {
                    ::core::option::Option::Some(__value) => __value,
                    ::core::option::Option::None => {
                        let __value = #value;
                        #memo.get_or_init(|| __value)
                    }
                }))
            }
            Op::Conform(name, input) => {
                let (input, layout) = (names::value(input), names::layout(shape));
                code!(__assembly.context.conform(#name, &#input, #layout, true)?)
            }
            Op::Draw { is_normal, stream, arguments } => {
                let ([a, b], method) =
                    (arguments.map(names::value), if is_normal { code!(normal) } else { code!(uniform) });
                let (number, shape) = (shape.is_scalar().then(|| code!(.entries()[0])), names::shape(shape));
                code!(__assembly.context.draw(#stream, #shape, |__random| __random.#method(#a, #b))?#number)
            }
            Op::Map(formula) if !shape.is_scalar() && is_uniform(formula) => {
                let scalar = self.graph.add_node(Op::Map(formula), Shape::Scalar);
                let value = self.require(scalar);
                code!(__rt::Array::filled(#rows, #columns, #value))
            }
            _ => {
                if let Op::Map(formula) = op {
                    let reads = self.graph.reads(formula).into_iter();
                    let arrays =
                        reads.filter(|&input| !self.graph.node(input).shape.is_scalar()).map(names::value);
                    self.code.extend(code!(#(__assembly.context.reserve_if_sparse(&#arrays)?;)*));
                }
                self.prepare(id, 1.0);
                let (work, body) =
                    (nodes::workspace(&self.graph, id), nodes::forward(&self.graph, id, Reader::default()));
                if shape.is_scalar() {
                    code!({ #work #body })
                } else {
                    code!(__rt::computed(#rows, #columns, |__out| { #work #body }))
                }
            }
        }
    }

    /// Does all that can fail before a node is computed: memory for its copies, its indices, its plan.
    fn prepare(&mut self, id: NodeId, copies: f64) {
        let (node, plan) = (self.graph.node(id), nodes::tool(&self.graph, id));
        let (rows, columns) = (names::size(node.shape.sizes().0), names::size(node.shape.sizes().1));
        self.code.extend(
            (!node.shape.is_scalar()).then(|| code!(__assembly.context.reserve(#rows, #columns, #copies)?;)),
        );
        self.code.extend(match node.op {
            Op::Map(formula) => index_checks(&self.graph, formula),
            Op::Convolve { kernel, .. } => {
                let kernel = names::value(kernel);
                code!(let #plan = __rt::convolution(&#kernel, #rows, #columns)?;)
            }
            _ => code!(),
        });
    }

    /// Prepares everything that the closures for these roots need.
    fn passes(&mut self, roots: &[NodeId]) -> Passes {
        let passes = Passes::new(&self.graph, roots, self.variable_count);
        passes.constants.iter().for_each(|&id| drop(self.require(id)));
        passes.computed(&self.graph).collect::<Vec<_>>().into_iter().for_each(|id| self.prepare(id, 3.0));
        passes
    }

    fn sides(&mut self, sides: Sides) -> [TokenStream; 2] {
        [(sides.lower, f64::NEG_INFINITY), (sides.upper, f64::INFINITY)].map(|(side, absent)| {
            let absent = self.graph.add(Formula::Number(absent));
            let side = side.unwrap_or_else(|| self.graph.add_node(Op::Map(absent), Shape::Scalar));
            self.array(side)
        })
    }

    fn restriction(&mut self, variable: usize, restriction: &Restriction) -> TokenStream {
        let block = names::block(variable);
        let set = match restriction {
            Restriction::Set(set) => self.block(*set, &code!(__rt::IntoSet::into_set)),
            Restriction::Bounds(sides) => {
                let [lower, upper] = self.sides(*sides);
                code!(__rt::Bounds::new().lower(#lower).upper(#upper))
            }
            Restriction::Ball { kind, radius, center } => {
                let (kind, radius) = (Ident::new(kind, Span::call_site()), self.require(*radius));
                let center = center.map(|center| self.array(center)).map(|center| code!(.center(#center)));
                code!(__rt::#kind::new().radius(#radius)#center)
            }
            Restriction::Affine { function, is_entrywise, sides, source } => {
                let ([lower, upper], count) =
                    (self.sides(*sides), names::length(self.graph.node(*function).shape));
                let probe = self.passes(&[*function]).probe(&mut self.graph, *function);
                return code! {
                    let __constraint = __rt::Constraint {
                        source: #source, block: #block, count: #count, is_entrywise: #is_entrywise, lower: #lower, upper: #upper,
                    };
                    #probe
                };
            }
        };
        code!({ let __set = #set; __assembly.restrict(#block, __set); })
    }

    fn goal(&mut self, goal: &Goal, sign: f64) {
        let objective = match *goal {
            Goal::Formula(objective) => objective,
            Goal::HandWritten(block) => {
                let (objective, sign) = (self.block(block, &code!(__rt::as_objective)), names::number(sign));
                return self.code.extend(
                    code!(let __objective = #objective; __assembly.hand_written(#sign, __objective);),
                );
            }
        };
        let (specials, rest) = terms::split(&mut self.graph, objective, sign);
        for special in specials {
            let call = match special {
                Special::LeastSquares { weight, a, variable, sign, b } => {
                    let ([weight, a, b], block) =
                        ([weight, a, b].map(|id| self.require(id)), names::block(variable));
                    code!(least_squares(#weight, &#a, #block, #sign, &#b))
                }
                Special::QuadraticForm { weight, q, variable } => {
                    let ([weight, q], block) =
                        ([weight, q].map(|id| self.require(id)), names::block(variable));
                    code!(quadratic_form(#weight, &#q, #block))
                }
            };
            self.code.extend(code!(__assembly.#call;));
        }
        if let Some(rest) = rest {
            let program = self.passes(&self.graph.reads(rest)).objective(&mut self.graph, rest);
            self.code.extend([index_checks(&self.graph, rest), program]);
        }
    }
}
