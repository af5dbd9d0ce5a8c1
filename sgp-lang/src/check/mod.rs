//! Resolves names, checks shapes and builds the graph. It stops at the first mistake.

mod algebra;
mod arrays;
mod balls;
mod calls;
mod constraints;
mod expr;
mod kinks;
mod parameters;
mod penalties;
mod product;
mod report;
mod scope;
mod sets;
mod slices;

use std::collections::{BTreeSet, HashMap};

use syn::{Error, Ident, Result};

use self::algebra::Value;
use self::kinks::Kink;
use self::penalties::{Parts, StandIn};
use self::scope::{Meaning, Named, Scope};
use crate::atoms::Unary;
use crate::graph::{FormulaId, Graph, NodeId, Op, Shape, Size};
use crate::names::{plain, type_name};
use crate::plan::{DataSize, Dimension, RustStep, Tool};
use crate::program::{Goal, Program, Step, Tokens};
use crate::size::Whole;
use crate::tree::{Declaration, Declared, Dialect, Expr, ExprKind, LetKind, Problem, ShapeKind, Statement};

struct Checker {
    dialect: Dialect,
    graph: Graph,
    tokens: Tokens,
    scope: Scope,
    steps: Vec<Step>,
    /// The shape and the name that `uniform` and `normal` draw for, and how often they have.
    drawing: Option<(Shape, String, usize)>,
    variables: Vec<Ident>,
    counters: usize,
    /// The limits of each index of a sum.
    ranges: HashMap<usize, [Whole; 2]>,
    /// The number of the constraint at hand.
    label: usize,
    /// The formulas that are convex atoms, and the first of those within any other.
    kinks: HashMap<FormulaId, Kink>,
    first_kinks: HashMap<FormulaId, Option<FormulaId>>,
    known_parts: HashMap<FormulaId, Parts<FormulaId>>,
    stand_ins: HashMap<FormulaId, StandIn>,
    /// Placeholders are numbered on from the variables.
    next_placeholder: usize,
    /// The data whose fallback is random.
    generated: BTreeSet<String>,
}

pub fn check(problem: &Problem) -> Result<Program> {
    type_name(&problem.name, "")?;
    constraints::check_names(problem)?;
    let data_sizes = data_sizes(problem);
    let parameters = parameters::check(problem, &data_sizes)?;
    let mut checker = Checker {
        dialect: problem.dialect,
        tokens: Tokens { names: scope::given_names(problem, &data_sizes), ..Tokens::default() },
        ranges: HashMap::new(),
        label: 0,
        kinks: HashMap::new(),
        first_kinks: HashMap::new(),
        known_parts: HashMap::new(),
        stand_ins: HashMap::new(),
        next_placeholder: problem.variables().count(),
        generated: BTreeSet::new(),
        graph: Graph::new(),
        scope: Scope::new(problem, &data_sizes),
        steps: Vec::new(),
        drawing: None,
        variables: Vec::new(),
        counters: 0,
    };
    let mut objective = None;
    for statement in &problem.statements {
        match statement {
            Statement::Data(data) => check_weights(problem, data).and_then(|()| checker.data(data))?,
            Statement::Warning(value) => checker.warning(value)?,
            Statement::Var(variable) => checker.variable(variable)?,
            Statement::Let { name, kind, value } => checker.binding(name, kind.as_ref(), value)?,
            Statement::Penalty(name, part) => checker.penalty(name, part)?,
            Statement::Finding(_) => {}
            Statement::Constraints(constraints) => {
                constraints.iter().try_for_each(|each| checker.constraint(each))?
            }
            Statement::Objective { keyword, .. } if objective.is_some() => {
                return Err(Error::new(
                    keyword.span(),
                    "a problem has one objective; add the terms together",
                ));
            }
            Statement::Objective { is_maximised, value, .. } => {
                objective =
                    Some((checker.goal(value, *is_maximised)?, if *is_maximised { -1.0 } else { 1.0 }));
            }
        }
    }
    if checker.variables.is_empty() {
        return Err(Error::new(
            problem.name.span(),
            "this problem has no variable; add one, as in `var x: Vector[n];`",
        ));
    }
    let missing = || {
        Error::new(problem.name.span(), "this problem has no objective; add `minimize ..;` or `maximize ..;`")
    };
    let (goal, sign) = objective.ok_or_else(missing)?;
    let (first_reported, first_step) = (NodeId(checker.graph.node_ids().count()), checker.steps.len());
    checker.report(problem)?;
    let report = checker.steps.split_off(first_step);
    let Checker { graph, tokens, steps, generated, .. } = checker;
    let data_sizes = data_sizes.into_iter().map(|(_, size)| size).collect();
    Ok(Program {
        graph,
        tokens,
        data_sizes,
        parameters,
        generated,
        steps,
        goal,
        sign,
        report,
        first_reported,
    })
}

/// `#[gaps(..)]` must name other data, and both must have a shape.
fn check_weights(problem: &Problem, data: &Declaration) -> Result<()> {
    let Some(weights) = &data.attributes.weights else { return Ok(()) };
    let has_shape = |data: &Declaration| data.shape.kind != ShapeKind::Table;
    let is_named = |other: &Declaration| plain(&other.name) == plain(weights) && other.name != data.name;
    if has_shape(data) && problem.data().any(|other| is_named(other) && has_shape(other)) {
        return Ok(());
    }
    Err(Error::new(weights.span(), "`gaps` names other data of the same shape, whose zeros excuse the gaps"))
}

/// Each name that is a whole dimension of some data, with its first mention.
fn data_sizes(problem: &Problem) -> Vec<(Ident, DataSize)> {
    let is_computed = |size: &Ident| {
        problem.statements.iter().any(|statement| matches!(statement, Statement::Let { name, kind: Some(LetKind::Size), .. } if name == size))
    };
    let mut found: Vec<(Ident, DataSize)> = Vec::new();
    for Declaration { name: data, shape, .. } in problem.data() {
        let axes = if shape.kind == ShapeKind::Vector {
            &[Dimension::Length][..]
        } else {
            &[Dimension::Rows, Dimension::Columns]
        };
        for (size, axis) in shape.sizes.iter().zip(axes) {
            let ExprKind::Name(name) = &size.kind else { continue };
            if is_computed(name) {
                continue;
            }
            let (text, used) = (plain(name), (plain(data), *axis));
            match found.iter_mut().find(|(_, known)| known.name == text) {
                Some((_, known)) => known.uses.push(used),
                None => found.push((name.clone(), DataSize { name: text, uses: vec![used] })),
            }
        }
    }
    found
}

impl Checker {
    fn shape(&mut self, declared: &Declared) -> Result<Shape> {
        let sizes = declared.sizes.iter().map(|size| self.size(size)).collect::<Result<Vec<Size>>>()?;
        Ok(match declared.kind {
            ShapeKind::Scalar => Shape::Scalar,
            ShapeKind::Table => Shape::matrix(Size::ONE, Size::ONE),
            ShapeKind::Vector => Shape::matrix(sizes[0], Size::ONE),
            ShapeKind::Matrix => Shape::matrix(sizes[0], sizes[1]),
            ShapeKind::Symmetric => Shape::Array { rows: sizes[0], columns: sizes[0], symmetric: true },
        })
    }

    /// An expression for something of a declared shape. A scalar fills it; a Rust block is taken at its word.
    fn shaped(&mut self, name: &Ident, shape: Shape, expr: &Expr) -> Result<Value> {
        let plain_shape =
            if shape.is_scalar() { shape } else { Shape::matrix(shape.sizes().0, shape.sizes().1) };
        if let (ExprKind::Rust(tokens), Shape::Array { .. }) = (&expr.kind, shape) {
            let block = self.block(tokens)?;
            let unchecked = self.graph.add_node(Op::Block(block), plain_shape);
            return Ok(self.node(Op::Conform(plain(name), unchecked), plain_shape));
        }
        self.drawing = Some((shape, plain(name), 0));
        let value = self.expr(expr);
        self.drawing = None;
        match value? {
            value if value.shape.is_scalar() && !shape.is_scalar() => {
                Ok(Value { shape, formula: self.hoisted(value) })
            }
            value if value.shape.fits(shape) => Ok(value),
            value => {
                let (declared, found) = (self.describe(shape), self.describe(value.shape));
                Err(Error::new(
                    expr.span,
                    format!("`{name}` is declared as {declared}, but this is {found}; make them agree"),
                ))
            }
        }
    }

    /// The default of data, or the start of a variable.
    fn initial(&mut self, declaration: &Declaration, shape: Shape) -> Result<Option<NodeId>> {
        let Some((expr, _)) = &declaration.value else { return Ok(None) };
        let value = self.shaped(&declaration.name, shape, expr)?;
        self.require_constant(value, expr.span, &format!("the initial value of `{}`", declaration.name))?;
        if self.graph.facts(value.formula).is_random {
            self.generated.insert(plain(&declaration.name));
        }
        Ok(Some(self.store(value)))
    }

    /// A table or optional data, which only Rust blocks can use.
    fn input(&mut self, data: &Declaration, shape: Shape) -> Result<()> {
        let Declaration { name, is_optional, .. } = data;
        let (shape, fallback) = match (data.shape.kind, &data.value) {
            (ShapeKind::Table, None) => (None, None),
            (ShapeKind::Table, Some((Expr { kind: ExprKind::Rust(tokens), .. }, _))) => {
                let block = self.block(tokens)?;
                let node = self.graph.add_node(Op::Block(block), shape);
                self.generated.extend(self.graph.node(node).facts.is_random.then(|| plain(name)));
                (None, Some(node))
            }
            (ShapeKind::Table, Some((expr, _))) => {
                return Err(Error::new(
                    expr.span,
                    "a table has no shape to compute in, so write it in `{ braces }`",
                ));
            }
            _ => (Some(shape), self.initial(data, shape)?),
        };
        let range = self.range_of(data)?;
        self.steps.push(Step::Input { name: plain(name), shape, is_optional: *is_optional, fallback, range });
        self.declare_rust(name, Named::Other)
    }

    /// Declares a name that generated code binds.
    fn declare_rust(&mut self, name: &Ident, kind: Named) -> Result<()> {
        self.tokens.names.push(name.clone());
        self.scope.declare(name, Meaning::Named(kind))
    }

    fn data(&mut self, data: &Declaration) -> Result<()> {
        let shape = self.shape(&data.shape)?;
        if data.is_optional || data.shape.kind == ShapeKind::Table {
            return self.input(data, shape);
        }
        let (fallback, node) =
            (self.initial(data, shape)?, self.graph.add_node(Op::Data(self.steps.len()), shape));
        let range = self.range_of(data)?;
        self.steps.push(Step::Data { node, name: plain(&data.name), fallback, range });
        self.tokens.sparse.extend(data.attributes.stays_sparse.then_some(node));
        let value = self.read(node);
        self.scope.declare(&data.name, Meaning::Value(value))
    }

    fn variable(&mut self, variable: &Declaration) -> Result<()> {
        let (shape, index) = (self.shape(&variable.shape)?, self.variables.len());
        let start = self.initial(variable, shape)?;
        self.steps.push(Step::Variable { index, name: plain(&variable.name), shape, start });
        self.variables.push(variable.name.clone());
        let value = self.node(Op::Variable(index), shape);
        self.scope.declare(&variable.name, Meaning::Value(value))
    }

    fn binding(&mut self, name: &Ident, kind: Option<&LetKind>, expr: &Expr) -> Result<()> {
        let meaning = match (kind, &expr.kind) {
            (None, ExprKind::Rust(tokens)) => {
                let block = self.block(tokens)?;
                self.steps.push(Step::Rust(RustStep::Value(plain(name)), block));
                return self.declare_rust(name, Named::Other);
            }
            (None, _) => {
                let value = self.expr(expr)?;
                Meaning::Value(self.shared(value))
            }
            (Some(LetKind::Shaped(declared)), _) => {
                let shape = self.shape(declared)?;
                let mut value = self.shaped(name, shape, expr)?;
                if shape.is_symmetric() && !value.shape.is_symmetric() && self.is_constant(value) {
                    let unchecked = self.store(value);
                    value = self.node(Op::Conform(plain(name), unchecked), shape);
                }
                Meaning::Value(self.shared(value))
            }
            (Some(LetKind::Size), ExprKind::Rust(tokens)) => {
                let block = self.block(tokens)?;
                self.steps.push(Step::Rust(RustStep::Size(plain(name)), block));
                return self.declare_rust(name, Named::Whole);
            }
            (Some(kind), ExprKind::Rust(tokens)) => {
                let (index, block) = (self.steps.len(), self.block(tokens)?);
                let (kind, meaning) = match kind {
                    LetKind::Operator(from, to) => {
                        (Tool::Operator, Meaning::Operator(index, self.shape(from)?, self.shape(to)?))
                    }
                    LetKind::Atom => (Tool::Atom, Meaning::Atom(index)),
                    _ => (Tool::Objective, Meaning::Objective(index)),
                };
                self.steps.push(Step::Rust(RustStep::Tool(index, kind), block));
                meaning
            }
            (Some(_), _) => {
                return Err(Error::new(
                    expr.span,
                    format!("`{name}` is a Rust value, so write it in `{{ braces }}`"),
                ));
            }
        };
        self.scope.declare(name, meaning)
    }

    fn warning(&mut self, expr: &Expr) -> Result<()> {
        let ExprKind::Rust(tokens) = &expr.kind else {
            return Err(Error::new(
                expr.span,
                "a warning is Rust that gives an `Option` of text, so write it in `{ braces }`",
            ));
        };
        let block = self.block(tokens)?;
        self.steps.push(Step::Rust(RustStep::Warning, block));
        Ok(())
    }

    fn goal(&mut self, expr: &Expr, is_maximised: bool) -> Result<Goal> {
        if let ExprKind::Rust(tokens) = &expr.kind {
            return self.block(tokens).map(Goal::HandWritten);
        }
        let value = self.expr(expr)?;
        if !value.shape.is_scalar() {
            let found = self.describe(value.shape);
            let message = format!(
                "the objective must be a scalar, but this is {found}; reduce it with `sum` or `sum_squares`"
            );
            return Err(Error::new(expr.span, message));
        }
        if self.kink_in(value.formula).is_none() {
            return Ok(Goal::Formula(value.formula, Vec::new()));
        }
        let signed =
            |this: &mut Self, value| if is_maximised { this.map(Unary::Negative, value) } else { value };
        let minimised = signed(self, value);
        let (smooth, terms) = self.take_apart(minimised)?;
        Ok(Goal::Formula(signed(self, smooth).formula, terms))
    }
}
