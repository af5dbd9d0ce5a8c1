//! Turns a checked program into a plan: the order of its constants, and the passes over its graph.

mod actions;
mod constants;
mod constraints;
mod convexity;
mod hessian;
mod nest;
mod passes;
mod usage;

use std::collections::BTreeSet;
use std::mem::take;

use quote::ToTokens;

use self::passes::{Passes, Purpose};
use crate::graph::{FormulaId, Graph, NodeId, Op, Shape, Size, closure};
use crate::interface::Interface;
use crate::plan::{Branch, Objective, Plan, Requirement, RustStep, Special, Step};
use crate::program::{self, Goal, Program, Tokens};
use crate::size::Whole;
use crate::terms;
use crate::tree::Problem;

struct Lowering<'a> {
    graph: Graph,
    tokens: &'a Tokens,
    steps: Vec<Step>,
    /// The constants that the steps so far have computed, and the order in which they did.
    ready: BTreeSet<NodeId>,
    readied: Vec<NodeId>,
    /// The constants that any branch has computed.
    written: BTreeSet<NodeId>,
    /// The parameters, sizes and Rust values that the steps use.
    mentioned: BTreeSet<String>,
    /// The sizes that Rust blocks have yet to compute.
    unknown_sizes: Vec<String>,
    bound_sizes: BTreeSet<usize>,
    /// The variables that wait for such a size, last first.
    undeclared: Vec<(usize, String, Shape)>,
    /// The data that the objective is computed from.
    must_be_finite: BTreeSet<NodeId>,
}

pub fn lower(problem: &Problem, program: Program) -> (Plan, Tokens) {
    let Program {
        graph,
        tokens,
        data_sizes,
        mut parameters,
        generated,
        steps,
        goal,
        sign,
        report,
        first_reported,
    } = program;
    let variable_count = problem.variables().count();
    let mut this = Lowering::new(graph, &tokens, &steps, &report, &goal);
    this.mentioned
        .extend(problem.data().flat_map(|data| usage::names_in(data.attributes.range.to_token_stream())));
    this.bind_sizes();
    let (mut restrictions, mut general) = (vec![Vec::new(); variable_count], Vec::new());
    for step in &steps {
        match step {
            program::Step::Restrict(Some(variable), restriction) => restrictions[*variable].push(restriction),
            program::Step::Restrict(None, restriction) => general.push(restriction),
            step => this.step(step),
        }
    }
    this.goal(&goal, sign, variable_count);
    general.into_iter().for_each(|restriction| this.restriction(restriction));
    let (constraints, in_sets): (Vec<_>, Vec<_>) =
        restrictions.iter().enumerate().map(|(variable, all)| this.constraints(variable, all)).unzip();
    // A block that nothing uses must still compile, and may be there to check the data.
    let early = || (0..first_reported.0).map(NodeId);
    for id in early() {
        if matches!(this.graph.node(id).op, Op::Block(_) | Op::Conform(..)) && !this.written.contains(&id) {
            this.require(id);
        }
    }
    let report = this.scoped(|this| report.iter().for_each(|step| this.step(step)));

    let Lowering { graph, steps: mut build, mentioned, .. } = this;
    build.extend(constraints);
    for (parameter, variables) in
        parameters.iter_mut().zip(usage::only_in_sets(&problem.parameters, &in_sets, &mentioned))
    {
        parameter.only_in_sets = variables.map(Vec::from_iter);
        parameter.is_size = graph.sizes.contains(&Whole::Name(parameter.name.clone()));
    }
    let memos = early().filter(|&id| matches!(graph.node(id).op, Op::Block(_))).collect();
    let mut interface = Interface::new(problem, &generated);
    for (variable, restrictions) in interface.variables.iter_mut().zip(&restrictions) {
        variable.set_inputs = usage::set_inputs((&graph, &tokens), &steps, restrictions);
    }
    (Plan { interface, graph, data_sizes, parameters, build, report, memos, sign }, tokens)
}

/// The nodes that the objective is computed from.
fn used_by_goal(graph: &Graph, goal: &Goal, steps: &[program::Step]) -> BTreeSet<NodeId> {
    let mut roots = match goal {
        Goal::Formula(root, terms) => {
            let others = terms.iter().flat_map(program::Term::roots);
            others.chain([*root]).flat_map(|root| graph.reads(root)).collect()
        }
        Goal::HandWritten(block) => graph.blocks[*block].clone(),
    };
    // An atom, an operator or an objective computes with the data that its block mentions.
    for step in steps {
        if let program::Step::Rust(RustStep::Tool(..), block) = step {
            roots.extend(&graph.blocks[*block]);
        }
    }
    closure(roots, |id| graph.node(id).inputs.clone())
}

impl<'a> Lowering<'a> {
    fn new(
        graph: Graph,
        tokens: &'a Tokens,
        steps: &[program::Step],
        report: &[program::Step],
        goal: &Goal,
    ) -> Self {
        let (mut unknown_sizes, mut undeclared) = (Vec::new(), Vec::new());
        for step in steps.iter().chain(report).rev() {
            match step {
                program::Step::Rust(RustStep::Size(name), _) => unknown_sizes.push(name.clone()),
                program::Step::Variable { index, name, shape, .. } => {
                    undeclared.push((*index, name.clone(), *shape))
                }
                _ => {}
            }
        }
        let must_be_finite = used_by_goal(&graph, goal, steps);
        let (steps, ready, readied, written, mentioned, bound_sizes) = Default::default();
        Self {
            graph,
            tokens,
            steps,
            ready,
            readied,
            written,
            mentioned,
            unknown_sizes,
            bound_sizes,
            undeclared,
            must_be_finite,
        }
    }

    /// Binds every size that can be known by now, and declares the variables that have their sizes.
    ///
    /// Declared early, the variables are counted against the memory before anything is generated.
    fn bind_sizes(&mut self) {
        for (k, size) in self.graph.sizes.iter().enumerate() {
            if size.names().all(|name| !self.unknown_sizes.contains(name)) && self.bound_sizes.insert(k) {
                self.mentioned.extend(size.names().cloned());
                self.steps.push(Step::Size(Size(k)));
            }
        }
        let is_bound = |shape: Shape| {
            <[Size; 2]>::from(shape.sizes()).iter().all(|size| self.bound_sizes.contains(&size.0))
        };
        while let Some((index, name, shape)) = self.undeclared.pop_if(|(.., shape)| is_bound(*shape)) {
            self.steps.push(Step::Declare { index, name, shape });
        }
    }

    /// The steps that some work takes, as a branch of their own: its constants go out of scope after it.
    fn scoped(&mut self, work: impl FnOnce(&mut Self)) -> Vec<Step> {
        let (outer, count) = (take(&mut self.steps), self.readied.len());
        work(self);
        for id in self.readied.drain(count..) {
            self.ready.remove(&id);
        }
        std::mem::replace(&mut self.steps, outer)
    }

    fn branch(&mut self, value: Option<NodeId>) -> Option<Branch> {
        value.map(|value| Branch { steps: self.scoped(|this| this.require(value)), value })
    }

    fn step(&mut self, step: &program::Step) {
        let step = match *step {
            program::Step::Data { node, ref name, fallback, ref range } => {
                let (fallback, may_be_infinite) =
                    (self.branch(fallback), !self.must_be_finite.contains(&node));
                self.ready.insert(node);
                Step::Data { node, name: name.clone(), fallback, range: range.clone(), may_be_infinite }
            }
            program::Step::Input { ref name, shape, is_optional, fallback, ref range } => Step::Input {
                name: name.clone(),
                shape,
                is_optional,
                fallback: self.branch(fallback),
                range: range.clone(),
            },
            program::Step::Variable { index, ref name, start, .. } => {
                Step::Start { index, name: name.clone(), fallback: self.branch(start) }
            }
            program::Step::Require(ref requirement) => {
                match requirement {
                    Requirement::Slice { start, end, .. } => {
                        self.mentioned.extend(start.names().chain(end.names()).cloned())
                    }
                    Requirement::Exponent(exponent) => self.require(*exponent),
                    Requirement::Reshape(..) => {}
                }
                Step::Require(requirement.clone())
            }
            program::Step::Finding { ref name, is_output, node } => {
                self.require(node);
                Step::Finding { name: name.clone(), is_output, node }
            }
            program::Step::Rust(ref step, block) => return self.rust(step.clone(), block),
            program::Step::Penalty(index, ref made) => {
                self.require_for_set(made);
                Step::Penalty(index, made.clone())
            }
            program::Step::Restrict(..) => return,
        };
        self.steps.push(step);
    }

    fn rust(&mut self, step: RustStep, block: usize) {
        self.require_for(block);
        self.steps.push(Step::Rust(step.clone(), block));
        if let RustStep::Size(name) = step {
            self.unknown_sizes.retain(|other| *other != name);
            self.bind_sizes();
        }
    }

    fn goal(&mut self, goal: &Goal, sign: f64, variable_count: usize) {
        let (specials, rest) = match *goal {
            Goal::Formula(objective, ref terms) => {
                for term in terms {
                    let term = self.term(term);
                    self.steps.push(Step::Penalise(term));
                }
                terms::split(&mut self.graph, objective, sign)
            }
            Goal::HandWritten(block) => return self.rust(RustStep::Objective, block),
        };
        for special in specials {
            match special {
                Special::LeastSquares { weight, a, b, .. } => {
                    [weight, a, b].into_iter().for_each(|id| self.require(id))
                }
                Special::QuadraticForm { weight, q, .. } => {
                    [weight, q].into_iter().for_each(|id| self.require(id))
                }
            }
            self.steps.push(Step::Special(special));
        }
        if let Some(rest) = rest {
            let objective = self.program(rest, Purpose::Objective { variable_count });
            self.steps.push(Step::Objective(objective.into()));
        }
    }

    /// The passes for a scalar, after the steps that they need.
    fn program(&mut self, root: FormulaId, purpose: Purpose) -> Objective {
        let passes = Passes::new(&self.graph, &self.graph.reads(root));
        passes.constants.iter().for_each(|&id| self.require(id));
        passes.computed(&self.graph).collect::<Vec<_>>().into_iter().for_each(|id| self.prepare(id, 3.0));
        let objective = passes.objective(&mut self.graph, root, purpose);
        let unmade = objective.frame.operations.iter().filter(|id| passes.varying.binary_search(id).is_err());
        self.steps.extend(unmade.copied().map(Step::Operation));
        self.check_indices(root, Shape::Scalar);
        let places = objective.product.iter().flat_map(|product| &product.tangents);
        let shapes = places.map(|place| self.graph.node(place.node()).shape);
        self.steps.extend(shapes.map(|shape| Step::Reserve(shape, 1.0)));
        objective
    }
}
