//! Follows the steps of a plan, which build a model or its report.

use std::sync::Arc;

use sgp_lang::atoms::Function;
use sgp_lang::graph::{Graph, NodeId, Op};
use sgp_lang::plan::{self, Argument, Branch, Number, Paired, Plan, Requirement, SetPlan, Special, Step};

use super::Names;
use super::passes::{self, Objective};
use super::scope::{Constant, Scope};
use crate::model::assembly::Assembly;
use crate::model::build_context::BuildContext;
use crate::model::constraint::Comparison;
use crate::model::convexity::verdicts;
use crate::model::indices::{check_exponent, check_reshape, check_slice};
use crate::model::inputs::Inputs;
use crate::model::mapping::Mapping;
use crate::model::operations::Operation;
use crate::model::program::{Form, Rest};
use crate::model::restrictions;
use crate::model::summary::Reporting;
use crate::model::term::Term;
use crate::parts::conform::check_entries;
use crate::parts::entry::{About, ArrayInfo};
use crate::parts::param::Arg;
use crate::{Array, Error, Model, Set};

pub(super) fn build(
    plan: &Arc<Plan>,
    about: &'static About,
    names: &Names,
    inputs: &Inputs,
) -> Result<Model, Error> {
    inputs.build(|inputs| {
        let (mut assembly, mut scope) = (Assembly::new(about, inputs)?, Scope::new(&plan.graph));
        scope.bind_parameters(plan, about, &mut assembly)?;
        let mut building = Building { graph: &plan.graph, about, names, assembly, scope };
        building.steps(&plan.build)?;
        let Building { mut assembly, scope, .. } = building;
        if !plan.report.is_empty() {
            let plan = plan.clone();
            assembly.report(move |reporting| report(&plan, about, scope.clone(), reporting));
        }
        assembly.finish(plan.sign)
    })
}

fn report(plan: &Plan, about: &About, mut scope: Scope, reporting: &mut Reporting) -> Result<(), Error> {
    for step in &plan.report {
        match *step {
            Step::Finding { ref name, is_output: true, node } => {
                let layout = scope.layout(plan.graph.node(node).shape);
                reporting.labelled_output(interned(about.outputs, name), scope.array(node), layout);
            }
            Step::Finding { ref name, node, .. } => {
                reporting.figure(interned(about.figures, name), Some(scope.number(node)))
            }
            _ => scope.step(&plan.graph, step, &mut reporting.context, reporting.solution)?,
        }
    }
    Ok(())
}

fn interned(declared: &[ArrayInfo], name: &str) -> &'static str {
    declared.iter().map(|info| info.name).find(|other| *other == name).unwrap_or_default()
}

struct Building<'a> {
    graph: &'a Graph,
    about: &'static About,
    names: &'a Names,
    assembly: Assembly<'a>,
    scope: Scope,
}

impl Building<'_> {
    fn steps(&mut self, steps: &[Step]) -> Result<(), Error> {
        steps.iter().try_for_each(|step| self.step(step))
    }

    /// Frees the constants of a branch.
    fn forget(&mut self, steps: &[Step]) {
        for step in steps {
            if let Step::Constant(id, _) = step {
                self.scope.constants.remove(id);
            }
        }
    }

    /// The array that was given under this name, or else its fallback.
    fn given_or(&mut self, name: &str, fallback: Option<&Branch>) -> Result<Option<Array>, Error> {
        let given = self.assembly.given(name);
        let Some(Branch { steps, value }) = fallback.filter(|_| given.is_none()) else { return Ok(given) };
        self.steps(steps)?;
        let array = self.scope.array(*value);
        self.forget(steps);
        Ok(Some(array))
    }

    fn step(&mut self, step: &Step) -> Result<(), Error> {
        let Self { graph, about, assembly, scope, .. } = self;
        match *step {
            Step::Declare { index, shape, .. } => {
                scope
                    .blocks
                    .insert(index, assembly.variable(about.variables[index].name, scope.layout(shape))?);
            }
            Step::Start { index, ref name, ref fallback } => {
                let start = self.given_or(name, fallback.as_ref())?;
                self.assembly.start(self.scope.blocks[&index], start)?;
            }
            Step::Data { node, ref name, ref fallback, ref range, may_be_infinite } => {
                let (name, shape) = (interned(about.data, name), graph.node(node).shape);
                let given = self.given_or(name, fallback.as_ref())?;
                let array = self.assembly.data(name, given, self.scope.layout(shape), may_be_infinite)?;
                if let Some(range) = range {
                    check_entries(name, &array, self.scope.limits::<f64>(range, name)?)?;
                }
                self.scope.constants.insert(node, Constant::of(array, shape));
            }
            Step::Constraints { variable, ref steps } => {
                if !assembly.restrict_as_given(scope.blocks[&variable]) {
                    self.steps(steps)?;
                    self.forget(steps);
                }
            }
            Step::Restrict { label, variable, ref set } => {
                let set = self.set(set)?;
                self.assembly.restrict(self.scope.blocks[&variable], set, label);
            }
            Step::Within { label, ref function, ref sets } => {
                let (function, sets) = (
                    self.mapping(function)?,
                    sets.iter().map(|set| self.set(set)).collect::<Result<_, _>>()?,
                );
                self.assembly.confine(label, function, sets)?;
            }
            Step::Compare(plan::Comparison { label, role, ref function, sides, sign, ref terms }) => {
                let (sides, function) = (sides.map(|side| scope.array(side)), self.mapping(function)?);
                let terms = terms.iter().map(|term| self.term(term)).collect::<Result<_, _>>()?;
                self.assembly.compare(Comparison { label, role, function, sides, sign, terms })?;
            }
            Step::Penalty(index, SetPlan::Named { ref name, ref arguments }) => {
                let penalty =
                    restrictions::made(self.names.penalties.find(name)?, self.arguments(arguments))?;
                self.scope.penalties.insert(index, penalty);
            }
            Step::Penalise(ref term) => {
                let term = self.term(term)?;
                self.assembly.penalise(term);
            }
            Step::Special(Special::LeastSquares { weight, a, variable, sign, b }) => {
                assembly.least_squares(
                    scope.number(weight),
                    &scope.array(a),
                    scope.blocks[&variable],
                    sign,
                    &scope.array(b),
                );
            }
            Step::Special(Special::QuadraticForm { weight, q, variable }) => {
                assembly.quadratic_form(scope.number(weight), &scope.array(q), scope.blocks[&variable]);
            }
            Step::Objective(ref objective) => {
                let rest = self.objective(objective);
                self.assembly.program(rest);
            }
            _ => scope.step(graph, step, &mut assembly.context, &[])?,
        }
        Ok(())
    }

    fn arguments<'k>(&self, arguments: &'k [(String, Argument)]) -> Vec<(&'k str, Arg)> {
        let argument = |argument: &Argument| match argument {
            Argument::Constant(id) => Arg::of_constant(self.scope.array(*id)),
            Argument::Word(word) => Arg::Text(word.clone()),
            Argument::Parameter(name) => Arg::Text(self.scope.names[name].text.clone()),
        };
        arguments.iter().map(|(key, value)| (key.as_str(), argument(value))).collect()
    }

    fn mapping(&mut self, mapping: &plan::Mapping) -> Result<Mapping, Error> {
        let Paired { passes, is_affine, entrywise, slot, key } = match mapping {
            plan::Mapping::Variable(variable) => {
                return Ok(self.assembly.identity(self.scope.blocks[variable]));
            }
            plan::Mapping::Paired(paired) => &**paired,
        };
        let layouts: Vec<_> =
            passes.placeholders.iter().map(|(_, shape)| self.scope.layout(*shape)).collect();
        let placed = self.assembly.placeholders(&layouts)?;
        self.scope
            .blocks
            .extend(passes.placeholders.iter().zip(&placed).map(|((index, _), (block, _))| (*index, *block)));
        let (rest, facts) =
            (self.objective(passes), (*is_affine, entrywise.map(|variable| self.scope.blocks[&variable])));
        Ok(match key {
            Some(key) => {
                self.scope.with_key(*slot, key, |key| self.assembly.mapping(rest, &placed, facts, Some(key)))
            }
            None => self.assembly.mapping(rest, &placed, facts, None),
        })
    }

    fn term(
        &mut self,
        plan::Term { name, inputs, atom, lines, argument, weights }: &plan::Term,
    ) -> Result<Term, Error> {
        Term::new(
            [name, inputs],
            (self.scope.atom(*atom), *lines),
            self.mapping(argument)?,
            &self.mapping(weights)?,
        )
    }

    fn set(&self, set: &SetPlan) -> Result<Set, Error> {
        let scope = &self.scope;
        Ok(match *set {
            SetPlan::Bounds(sides) => restrictions::bounds(sides.map(|side| scope.array(side))),
            SetPlan::Ball { norm, radius, center } => {
                restrictions::ball(norm, scope.number(radius), center.map(|id| scope.array(id)))
            }
            SetPlan::Named { ref name, ref arguments } => {
                restrictions::made(self.names.sets.find(name)?, self.arguments(arguments))?
            }
            SetPlan::Each(lines, ref members) => restrictions::each(
                lines,
                members.iter().map(|member| self.set(member)).collect::<Result<_, _>>()?,
            ),
            SetPlan::Rust(_) => return Err(needs_rust()),
        })
    }

    fn objective(&self, objective: &plan::Objective) -> Rest {
        let (Self { graph, scope, .. }, proof) = (self, &objective.proof);
        let number = |number: &Number| match number {
            Number::Literal(value) => *value,
            Number::Whole(whole) => scope.real_size(whole),
            Number::Constant(id) => scope.number(*id),
        };
        let numbers: Vec<f64> = proof.numbers.iter().map(number).collect();
        let arrays: Vec<Array> = proof.arrays.iter().map(|&id| scope.array(id)).collect();
        let leaves = (&numbers[..], &arrays.iter().collect::<Vec<_>>()[..]);
        let proven = verdicts(&proof.claims, leaves, (proof.objective, &proof.weights));
        let plan::Objective { is_quadratic, is_separable, keeps_symmetry, is_differenced, .. } = *objective;
        let form = Form { is_quadratic, is_separable, keeps_symmetry, is_differenced, ..proven };
        let images: Vec<usize> =
            objective.images.iter().map(|&id| scope.shape(graph.node(id).shape).size()).collect();
        let passes = Arc::new(Objective::new(graph, scope, objective));
        Rest::new(form, &images, move || passes.clone().program())
    }
}

/// The parser lets no Rust into a text.
fn needs_rust() -> Error {
    "this problem holds Rust, which only `problem!` can run".into()
}

impl Scope {
    /// A step that a build and a report may both have.
    fn step(
        &mut self,
        graph: &Graph,
        step: &Step,
        context: &mut BuildContext,
        solution: &[Array],
    ) -> Result<(), Error> {
        match *step {
            Step::Size(size) => {
                let whole = &graph.sizes[size.0];
                self.sizes[size.0] = Assembly::dimension(whole, self.real_size(whole))?;
            }
            Step::Constant(id, ref constant) => {
                let value = self.constant(graph, (id, constant), context, solution)?;
                self.constants.insert(id, value);
            }
            Step::Require(Requirement::Slice { ref source, ref start, ref end, size }) => {
                check_slice(source, self.index(start), self.index(end), self.sizes[size.0])?;
            }
            Step::Require(Requirement::Reshape(from, to)) => check_reshape(self.shape(from), self.shape(to))?,
            Step::Require(Requirement::Exponent(exponent)) => check_exponent(self.number(exponent))?,
            Step::Reserve(shape, copies) => {
                context.reserve(self.shape(shape).rows, self.shape(shape).columns, copies)?
            }
            Step::ReserveIfSparse(id) => context.reserve_if_sparse(&self.array(id))?,
            Step::CheckIndices(ref checks) => self.check_indices(checks)?,
            Step::Operation(id) => {
                self.operations.insert(id, self.operation(graph, id)?);
            }
            _ => return Err(needs_rust()),
        }
        Ok(())
    }

    fn operation(&self, graph: &Graph, id: NodeId) -> Result<Operation, Error> {
        let shape = |id: NodeId| self.shape(graph.node(id).shape);
        match graph.node(id).op {
            Op::Apply(Function::Kernel(kernel, ref corner), input) => Ok(Operation::kernel(
                kernel,
                [input, id].map(shape),
                corner.each_ref().map(|whole| self.index(whole)),
            )),
            Op::Apply(Function::Convolve([kernel, mirrored]), signal) => {
                Operation::convolution(&self.array(kernel), self.number(mirrored), shape(signal))
            }
            Op::Apply(Function::Penalty(atom, lines), input) => {
                Ok(Operation::penalty(self.atom(atom), lines, shape(input)))
            }
            _ => Err(needs_rust()),
        }
    }

    fn constant(
        &self,
        graph: &Graph,
        (id, constant): (NodeId, &plan::Constant),
        context: &mut BuildContext,
        solution: &[Array],
    ) -> Result<Constant, Error> {
        let declared = graph.node(id).shape;
        let (shape, shaped) = (self.shape(declared), |entries| {
            Array::from_entries(self.shape(declared).rows, self.shape(declared).columns, entries)
        });
        let array = match *constant {
            plan::Constant::Name(ref name) => return Ok(Constant::Number(self.names[name].real)),
            plan::Constant::Literal(literal) => shaped(graph.literals[literal].clone()),
            plan::Constant::Solved(variable) => solution[variable].clone(),
            plan::Constant::Block(_) => return Err(needs_rust()),
            plan::Constant::Conform(ref name, input) => {
                context.conform(name, &self.array(input), self.layout(declared), true)?
            }
            plan::Constant::Draw { is_normal, ref stream, arguments } => {
                context.draw(stream, shape, is_normal, arguments.map(|id| self.number(id)))?
            }
            plan::Constant::Filled(scalar) => Array::filled(shape.rows, shape.columns, self.number(scalar)),
            plan::Constant::Computed(ref action, None) => shaped(passes::compute(graph, self, id, action)),
            plan::Constant::Computed(ref action, Some(ref key)) => self.with_key(id.0, key, |key| {
                context.kept(key, || shaped(passes::compute(graph, self, id, action)))
            }),
        };
        Ok(Constant::of(array, declared))
    }
}
