//! A plan's passes with every place resolved, and the state that they run on.

use std::collections::BTreeMap;
use std::sync::Arc;

use sgp_lang::atoms::Call;
use sgp_lang::graph::{Graph, NodeId, Op};
use sgp_lang::plan::{self, Nest, Place};

use super::code::{self, Code, Slot};
use super::machine::{Machine, Memory};
use super::scope::Scope;
use crate::Array;
use crate::array::add_squared_adjoint;
use crate::linalg::product::{Onto, Operand, Scratch, multiply};
use crate::linalg::{sweep, zeros};
use crate::model::loops::allocate;
use crate::model::operations::Operation;
use crate::model::program::Pass;
use crate::parts::evaluator::{At, Block};

/// One side of a product. A variable may come in factors.
struct Side {
    slot: Slot,
    rows: usize,
    variable: Option<Block>,
    transposed: bool,
}

enum Action {
    /// With the slot of its result, if it has one.
    Run(Code, Option<Slot>),
    Multiply {
        out: Slot,
        is_added: bool,
        sides: [Side; 2],
        scratch: usize,
    },
    MultiplySquared {
        sink: Slot,
        matrix: Array,
        seed: Slot,
    },
    Call {
        call: Call,
        operation: usize,
        arguments: [Option<Slot>; 3],
        out: Slot,
    },
}

struct Sweep {
    forward: Vec<Action>,
    cleared: Vec<Slot>,
    seed: Code,
    backward: Vec<Action>,
}

/// What some passes need of each state that they run on.
#[derive(Default)]
struct Layout {
    lengths: Vec<usize>,
    operations: Vec<Operation>,
    scratches: usize,
}

/// Gives out buffers, kernels and scratch space as the passes ask for them.
struct Resolver<'a> {
    graph: &'a Graph,
    scope: &'a Scope,
    /// The nodes that the pass at hand is given as images.
    images: &'a [NodeId],
    /// The constant that is being computed.
    computed: Option<NodeId>,
    layout: Layout,
    buffers: BTreeMap<Place, usize>,
    workspaces: BTreeMap<NodeId, usize>,
}

impl<'a> Resolver<'a> {
    fn new(graph: &'a Graph, scope: &'a Scope) -> Self {
        let (layout, buffers, workspaces) = Default::default();
        Self { graph, scope, images: &[], computed: None, layout, buffers, workspaces }
    }

    fn buffer(&mut self, place: Place) -> usize {
        *self.buffers.entry(place).or_insert_with(|| {
            self.layout.lengths.push(self.scope.shape(self.graph.node(place.node()).shape).size());
            self.layout.lengths.len() - 1
        })
    }

    fn slot(&mut self, place: Place) -> Slot {
        let (node, range) =
            (self.graph.node(place.node()), |variable: usize| self.scope.blocks[&variable].range());
        match (place, &node.op) {
            (Place::Value(_), &Op::Variable(variable)) => Slot::Point(range(variable)),
            (Place::Value(_), &Op::Direction(variable)) => Slot::Direction(range(variable)),
            (Place::Adjoint(_), &Op::Variable(variable)) => Slot::Gradient(range(variable)),
            (Place::Value(id), _) if let Ok(image) = self.images.binary_search(&id) => Slot::Image(image),
            (Place::Value(id), _) if node.facts.is_constant() && self.computed != Some(id) => {
                Slot::Constant(self.scope.array(id))
            }
            _ => Slot::Buffer(self.buffer(place)),
        }
    }

    fn code(&mut self, nest: &Nest, out: Option<NodeId>) -> Code {
        code::compile((nest, out), (self.graph, self.scope), &mut |place| self.slot(place))
    }

    fn side(&mut self, plan::Operand { place, transposed }: plan::Operand) -> Side {
        let node = self.graph.node(place.node());
        let variable =
            if let Op::Variable(variable) = node.op { Some(self.scope.blocks[&variable]) } else { None };
        Side { slot: self.slot(place), rows: self.scope.shape(node.shape).rows, variable, transposed }
    }

    fn action(&mut self, action: &plan::Action) -> Action {
        match *action {
            plan::Action::Map(node, ref nest) => {
                Action::Run(self.code(nest, Some(node)), nest.result.map(|_| self.slot(Place::Value(node))))
            }
            plan::Action::Update(ref nest) => Action::Run(self.code(nest, None), None),
            plan::Action::Multiply { out, left, right, product } => {
                let scratch = *self.workspaces.entry(product).or_insert_with(|| {
                    self.layout.scratches += 1;
                    self.layout.scratches - 1
                });
                let (is_added, sides) =
                    (matches!(out, Place::Adjoint(_)), [left, right].map(|side| self.side(side)));
                Action::Multiply { out: self.slot(out), is_added, sides, scratch }
            }
            plan::Action::MultiplySquared { sink, matrix, seed } => {
                let [sink, seed] = [sink, seed].map(|node| self.slot(Place::Adjoint(node)));
                Action::MultiplySquared { sink, matrix: self.scope.array(matrix), seed }
            }
            plan::Action::Call { call, operation, arguments, out } => {
                let operation = *self.workspaces.entry(operation).or_insert_with(|| {
                    self.layout.operations.push(self.scope.operations[&operation].clone());
                    self.layout.operations.len() - 1
                });
                Action::Call {
                    call,
                    operation,
                    arguments: arguments.map(|place| Some(self.slot(place?))),
                    out: self.slot(out),
                }
            }
        }
    }

    fn actions(&mut self, actions: &[plan::Action]) -> Vec<Action> {
        actions.iter().map(|action| self.action(action)).collect()
    }

    fn sweep(&mut self, plan::Sweep { forward, adjoints, seed, backward }: &plan::Sweep) -> Sweep {
        let slots = adjoints.iter().map(|&id| self.slot(Place::Adjoint(id)));
        let cleared = slots.filter(|slot| matches!(slot, Slot::Buffer(_))).collect();
        Sweep {
            forward: self.actions(forward),
            cleared,
            seed: self.code(seed, None),
            backward: self.actions(backward),
        }
    }
}

/// All that passes change as they run, beside the buffers.
struct Runner {
    machine: Machine,
    operations: Vec<Operation>,
    scratches: Vec<Scratch>,
}

impl Layout {
    /// The state for one user of the passes, in which only the first `count` buffers are allocated.
    fn state(&self, count: usize) -> (Runner, Vec<Vec<f64>>) {
        let buffers =
            self.lengths.iter().enumerate().map(|(k, &len)| zeros(if k < count { len } else { 0 })).collect();
        let scratches = vec![Scratch::default(); self.scratches];
        (Runner { machine: Machine::default(), operations: self.operations.clone(), scratches }, buffers)
    }
}

impl Side {
    fn operand<'a>(&'a self, memory: &'a Memory, at: Option<At<'a>>) -> Operand<'a> {
        let plain = match (&self.slot, at.zip(self.variable)) {
            (Slot::Constant(array), _) => array.operand(),
            (_, Some((at, block))) => at.operand(block),
            (slot, _) => Operand::dense(memory.read(slot), self.rows),
        };
        if self.transposed { plain.t() } else { plain }
    }
}

impl Runner {
    /// `at` is the point, if its structure is known.
    fn run(&mut self, actions: &[Action], memory: &mut Memory, at: Option<At>) {
        for action in actions {
            match action {
                Action::Run(code, result) => {
                    let value = self.machine.run(code, memory);
                    result.iter().for_each(|slot| memory.write(slot)[0] = value);
                }
                Action::Multiply { out, is_added, sides: [left, right], scratch } => {
                    memory.with_output(out, |memory, out| {
                        let onto = if *is_added { Onto::Output } else { Onto::Zero };
                        multiply(
                            out,
                            onto,
                            1.0,
                            left.operand(memory, at),
                            right.operand(memory, at),
                            &mut self.scratches[*scratch],
                        );
                    })
                }
                Action::MultiplySquared { sink, matrix, seed } => {
                    memory
                        .with_output(sink, |memory, out| add_squared_adjoint(out, matrix, memory.read(seed)));
                }
                Action::Call { call, operation, arguments, out } => memory.with_output(out, |memory, out| {
                    let arguments = arguments
                        .each_ref()
                        .map(|slot| slot.as_ref().map_or(&[][..], |slot| memory.read(slot)));
                    self.operations[*operation].run(*call, arguments, out);
                }),
            }
        }
    }

    /// Runs a sweep, perhaps with another seed, and returns the seed's result.
    fn sweep(&mut self, sweep: &Sweep, seed: Option<&Code>, memory: &mut Memory) -> f64 {
        self.run(&sweep.forward, memory, None);
        sweep.cleared.iter().for_each(|slot| sweep::fill(memory.write(slot), 0.0));
        let result = self.machine.run(seed.unwrap_or(&sweep.seed), memory);
        self.run(&sweep.backward, memory, None);
        result
    }
}

/// The entries of a constant.
pub(super) fn compute(graph: &Graph, scope: &Scope, id: NodeId, action: &plan::Action) -> Vec<f64> {
    let mut resolver = Resolver { computed: Some(id), ..Resolver::new(graph, scope) };
    let (out, action) = (resolver.buffer(Place::Value(id)), resolver.action(action));
    let (mut runner, mut buffers) = resolver.layout.state(usize::MAX);
    runner.run(&[action], &mut Memory::new(&mut buffers), None);
    buffers.swap_remove(out)
}

pub(super) struct Objective {
    layout: Layout,
    /// The buffers from this one on serve only `settle` and `product`.
    first_tangent: usize,
    /// The buffers in which `lift` leaves the images.
    images: Vec<usize>,
    lift: Vec<Action>,
    value: Sweep,
    gradient: Sweep,
    slopes: Code,
    curvature: Option<Sweep>,
    split: Option<Sweep>,
    settle: Vec<Action>,
    product: Option<Sweep>,
}

impl Objective {
    pub fn new(graph: &Graph, scope: &Scope, plan: &plan::Objective) -> Self {
        let mut resolver = Resolver::new(graph, scope);
        let lift = resolver.actions(&plan.lift);
        let images = plan.images.iter().map(|&id| resolver.buffer(Place::Value(id))).collect();
        resolver.images = &plan.images;
        let [value, gradient] = [&plan.value, &plan.gradient].map(|sweep| resolver.sweep(sweep));
        let [curvature, split] =
            [&plan.curvature, &plan.split].map(|sweep| Some(resolver.sweep(sweep.as_ref()?)));
        let (slopes, first_tangent) = (resolver.code(&plan.slopes, None), resolver.layout.lengths.len());
        let settle = plan.product.as_ref().map_or_else(Vec::new, |product| resolver.actions(&product.settle));
        let product = plan.product.as_ref().map(|product| resolver.sweep(&product.sweep));
        Self {
            layout: resolver.layout,
            first_tangent,
            images,
            lift,
            value,
            gradient,
            slopes,
            curvature,
            split,
            settle,
            product,
        }
    }

    /// A program with a state of its own.
    pub fn program(self: Arc<Self>) -> impl FnMut(Pass) -> f64 + Send {
        let (mut runner, mut buffers) = self.layout.state(self.first_tangent);
        move |pass| self.run(pass, &mut runner, &mut buffers)
    }

    fn run(&self, pass: Pass, runner: &mut Runner, buffers: &mut [Vec<f64>]) -> f64 {
        let mut if_derived = |sweep: &Option<Sweep>, mut memory: Memory| {
            sweep.as_ref().map_or(f64::NAN, |sweep| runner.sweep(sweep, None, &mut memory))
        };
        match pass {
            Pass::Curvature(point, images, gradient) => {
                if_derived(&self.curvature, Memory { point, images, gradient, ..Memory::new(buffers) })
            }
            Pass::Split(gradient) => if_derived(&self.split, Memory { gradient, ..Memory::new(buffers) }),
            Pass::Settle(point, images) => {
                let tangents = buffers.iter_mut().zip(&self.layout.lengths).skip(self.first_tangent);
                tangents.for_each(|(buffer, &len)| allocate(buffer, len));
                runner.run(&self.settle, &mut Memory { point, images, ..Memory::new(buffers) }, None);
                0.0
            }
            Pass::Product(point, images, direction, kind, gradient) => {
                if_derived(&self.product, Memory { point, direction, images, gradient, buffers, kind });
                0.0
            }
            Pass::Lift(at, images) => {
                runner.run(&self.lift, &mut Memory { point: at.entries, ..Memory::new(buffers) }, Some(at));
                self.images
                    .iter()
                    .zip(images)
                    .for_each(|(&buffer, image)| std::mem::swap(&mut buffers[buffer], image));
                0.0
            }
            Pass::Value(point, images) => {
                runner.sweep(&self.value, None, &mut Memory { point, images, ..Memory::new(buffers) })
            }
            Pass::Gradient(point, images, gradient, known) => {
                let mut memory = Memory { point, images, gradient, ..Memory::new(buffers) };
                let value = runner.sweep(&self.gradient, known.map(|_| &self.slopes), &mut memory);
                known.unwrap_or(value)
            }
        }
    }
}
