//! The atoms by name, each in terms of the graph's functions.

use proc_macro2::Span;
use syn::{Error, Ident, Result};

use super::Checker;
use super::algebra::Value;
use super::scope::Meaning;
use crate::atoms::{Binary, Convex, Function, Kernel, Lines, Unary, entrywise};
use crate::graph::{Formula, Op, Shape, Size};
use crate::names::{plain, suggest};
use crate::parse::habits;
use crate::size::Whole;
use crate::tree::{Expr, Operator};

/// A call: the atom's name, where it stands, and its `axis`.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub name: &'a str,
    pub span: Span,
    pub lines: Lines,
}

/// What an atom makes of its arguments.
#[derive(Clone, Copy)]
enum Rule {
    Entrywise(Unary),
    One(fn(&mut Checker, Value, Site) -> Result<Value>),
    /// One argument and perhaps an `axis`.
    Along(fn(&mut Checker, Value, Site) -> Result<Value>),
    Two(fn(&mut Checker, Value, Value, Site) -> Result<Value>),
    /// One or more arrays, joined along this axis.
    Stack(usize),
    Identity,
    Reshape,
    Convolve,
}

/// Each atom that is not one entrywise function, and how it is called. One with two forms is listed twice.
const ATOMS: &[(&str, &str, Rule)] = &[
    ("sum", "x", Rule::Along(Checker::sum)),
    ("mean", "x", Rule::Along(Checker::mean)),
    ("sum_squares", "x", Rule::Along(|this, x, site| this.sum_of(Unary::Power(2), x, site))),
    ("entropy", "x", Rule::Along(|this, x, site| this.sum_of(Unary::Entropy, x, site))),
    ("log_sum_exp", "x", Rule::Along(|this, x, site| this.reduction(Kernel::LogSumExp, x, site))),
    ("dot", "a, b", Rule::Two(Checker::dot)),
    ("trace", "x", Rule::One(Checker::trace)),
    ("quad_form", "x, q", Rule::Two(Checker::quadratic_form)),
    ("logdet", "x", Rule::One(|this, x, site| this.of_square(Kernel::LogDet, x, Shape::Scalar, site))),
    ("inv", "x", Rule::One(|this, x, site| this.of_square(Kernel::Inverse, x, x.shape, site))),
    (
        "kl_div",
        "p, q",
        Rule::Two(|this, p, q, site| this.zip(Binary::KlDiv, p, q, site.span).map(|x| this.total(x))),
    ),
    ("softplus", "x", Rule::One(|this, x, _| Ok(this.with_decay(Binary::Softplus, x)))),
    ("sigmoid", "x", Rule::One(|this, x, _| Ok(this.with_decay(Binary::Sigmoid, x)))),
    ("huber", "x, delta", Rule::Two(Checker::huber)),
    ("huber", "x", Rule::One(Checker::unit_huber)),
    ("hadamard", "a, b", Rule::Two(|this, a, b, site| this.broadcast(Binary::Multiply, a, b, site.span))),
    ("diag", "x", Rule::One(Checker::diagonal)),
    ("diff", "x", Rule::Along(Checker::differences)),
    ("cumsum", "x", Rule::Along(Checker::running_sums)),
    ("convolve", "kernel, x", Rule::Convolve),
    ("convolve", "kernel, x, mirrored", Rule::Convolve),
    ("vstack", "a, b, ..", Rule::Stack(0)),
    ("hstack", "a, b, ..", Rule::Stack(1)),
    ("vec", "x", Rule::One(Checker::flattened)),
    ("reshape", "x, rows, columns", Rule::Reshape),
    ("identity", "n", Rule::Identity),
    ("uniform", "low, high", Rule::Two(Checker::draw)),
    ("normal", "mean, deviation", Rule::Two(Checker::draw)),
    ("norm1", "x", Rule::Along(|this, x, site| this.sum_of(Unary::Abs, x, site))),
    ("norm2", "x", Rule::Along(Checker::length_of)),
    ("norm_inf", "x", Rule::Along(Checker::largest_size)),
    ("nuclear_norm", "x", Rule::One(|this, x, site| this.penalised(Convex::NuclearNorm, x, site))),
    ("spectral_norm", "x", Rule::One(|this, x, site| this.penalised(Convex::SpectralNorm, x, site))),
    ("tv", "x", Rule::One(Checker::total_variation)),
    ("max", "x", Rule::Along(Checker::extreme_entry)),
    ("max", "a, b", Rule::Two(Checker::extreme_of_two)),
    ("min", "x", Rule::Along(Checker::extreme_entry)),
    ("min", "a, b", Rule::Two(Checker::extreme_of_two)),
];

fn all_atoms() -> impl Iterator<Item = (&'static str, &'static str, Rule)> {
    let entrywise =
        entrywise::NAMED.into_iter().map(|(name, function)| (name, "x", Rule::Entrywise(function)));
    ATOMS.iter().copied().chain(entrywise)
}

impl Checker {
    pub(super) fn call(
        &mut self,
        function: &Ident,
        arguments: &[Expr],
        axis: Option<(Lines, Span)>,
    ) -> Result<Value> {
        let (name, span) = (plain(function), function.span());
        let site = Site { name: &name, span, lines: axis.map_or(Lines::All, |(lines, _)| lines) };
        let no_axis = |call: &str| match axis {
            Some((_, span)) => Err(Error::new(span, format!("`{name}({call})` takes no `axis`; remove it"))),
            None => Ok(()),
        };
        let wrong_count =
            |call: &str| Error::new(span, format!("wrong number of arguments; write `{name}({call})`"));
        if let Some(&Meaning::Penalty(own)) = self.scope.get(function) {
            let [x] = arguments else { return Err(wrong_count("x")) };
            return self.expr(x).and_then(|x| self.penalised(Convex::Own(own), x, site));
        }
        if let Some(own @ (Meaning::Atom(_) | Meaning::Objective(_) | Meaning::Operator(..))) =
            self.scope.get(function)
        {
            let ([x], own) = (arguments, own.clone()) else { return Err(wrong_count("x")) };
            no_axis("x")?;
            return self.expr(x).and_then(|x| self.call_own(&own, x, site));
        }
        let forms: Vec<_> = all_atoms().filter(|(atom, ..)| *atom == name).collect();
        let takes_them = |&&(_, call, rule): &&(&str, &str, Rule)| match rule {
            Rule::Stack(_) => !arguments.is_empty(),
            _ => call.split(',').count() == arguments.len(),
        };
        let Some(&(_, call, rule)) = forms.iter().find(takes_them) else {
            return Err(match forms[..] {
                [] => self.unknown_function(function),
                [(.., Rule::Along(_))] if arguments.len() == 2 => {
                    Error::new(span, format!("an axis is given by name, as in `{name}(x, axis = 0)`"))
                }
                [(_, call, _), ..] => wrong_count(call),
            });
        };
        if !matches!(rule, Rule::Along(_)) {
            no_axis(call)?;
        }
        self.follow(rule, arguments, site)
    }

    fn follow(&mut self, rule: Rule, arguments: &[Expr], site: Site) -> Result<Value> {
        match rule {
            Rule::Entrywise(function) => self.expr(&arguments[0]).map(|x| self.each(function, x, site)),
            Rule::One(meaning) | Rule::Along(meaning) => {
                self.expr(&arguments[0]).and_then(|x| meaning(self, x, site))
            }
            Rule::Two(meaning) => {
                let (a, b) = (self.expr(&arguments[0])?, self.expr(&arguments[1])?);
                meaning(self, a, b, site)
            }
            Rule::Stack(axis) => {
                let parts = arguments.iter().map(|part| self.expr(part)).collect::<Result<Vec<_>>>()?;
                self.stack(&parts, axis, site)
            }
            Rule::Convolve => {
                let (kernel, x) = (self.expr(&arguments[0])?, self.expr(&arguments[1])?);
                let mirrored =
                    if let Some(flag) = arguments.get(2) { self.expr(flag)? } else { self.number(0.0) };
                self.convolve([kernel, x, mirrored], site)
            }
            Rule::Identity => {
                let shape = Shape::matrix(self.size(&arguments[0])?, Size::ONE);
                let ones = Value { shape, ..self.number(1.0) };
                self.diagonal(ones, site)
            }
            Rule::Reshape => {
                let (x, sizes) =
                    (self.expr(&arguments[0])?, (self.size(&arguments[1])?, self.size(&arguments[2])?));
                self.reshape(x, sizes, site.span)
            }
        }
    }

    fn unknown_function(&self, function: &Ident) -> Error {
        let name = plain(function);
        let hint = match habits::function(&name) {
            _ if self.scope.get(function).is_some() => {
                format!("to multiply, write `{name} * (..)`, and for an entry, `{name}[i]`")
            }
            Some(hint) => hint.to_owned(),
            None if habits::is_entrywise(&name) => {
                format!(
                    "write it with other atoms, or in `problem!` declare it with `let {name}: Atom = {{ .. }};`"
                )
            }
            None => {
                let mut names: Vec<&str> = all_atoms().map(|(atom, ..)| atom).collect();
                names.dedup();
                let advice = format!("use one of {}", names.join(", "));
                suggest(&name, names.iter().copied().chain(self.scope.names()), &advice)
            }
        };
        Error::new(function.span(), format!("`{name}` is not a function; {hint}"))
    }

    fn call_own(&mut self, meaning: &Meaning, x: Value, site: Site) -> Result<Value> {
        match *meaning {
            Meaning::Objective(objective) => {
                let input = self.array(x, site)?;
                Ok(self.node(Op::Apply(Function::Objective(objective), input), Shape::Scalar))
            }
            Meaning::Operator(operator, from, to) if from.fits(x.shape) => {
                let input = self.array(x, site)?;
                Ok(self.node(Op::Apply(Function::Operator(operator), input), to))
            }
            Meaning::Operator(_, from, _) => {
                let (name, takes, found) = (site.name, self.describe(from), self.describe(x.shape));
                Err(Error::new(
                    site.span,
                    format!("`{name}` takes {takes}, but this is {found}; make them agree"),
                ))
            }
            Meaning::Atom(atom) => Ok(self.map(Unary::Atom(atom), x)),
            _ => Ok(x),
        }
    }

    fn each(&mut self, function: Unary, x: Value, site: Site) -> Value {
        let value = self.map(function, x);
        match function {
            Unary::Abs => self.kinked(value, (Convex::Abs, x, None), site),
            Unary::Pos => self.kinked(value, (Convex::Pos, x, None), site),
            _ => value,
        }
    }

    fn sum_of(&mut self, function: Unary, x: Value, site: Site) -> Result<Value> {
        let terms = self.each(function, x, site);
        self.sum(terms, site)
    }

    fn length_of(&mut self, x: Value, site: Site) -> Result<Value> {
        if Self::has_single_entries(x.shape, site.lines) {
            return self.sum_of(Unary::Abs, x, site);
        }
        let lengths =
            self.sum_of(Unary::Power(2), x, site).map(|squares| self.map(Unary::Length, squares))?;
        Ok(self.kinked(lengths, (Convex::Norm2, x, None), site))
    }

    fn penalised(&mut self, atom: Convex, x: Value, site: Site) -> Result<Value> {
        let x = self.stack(&[x], 0, site)?;
        let ((rows, columns), input) = (x.shape.sizes(), self.whole_array(x, site.span)?);
        let shape = match site.lines {
            Lines::All => Shape::Scalar,
            lines => Shape::matrix(if lines == Lines::Rows { rows } else { columns }, Size::ONE),
        };
        let value = self.node(Op::Apply(Function::Penalty(atom, site.lines), input), shape);
        Ok(self.kinked(value, (atom, x, None), site))
    }

    fn total_variation(&mut self, x: Value, site: Site) -> Result<Value> {
        if x.shape.is_line() {
            return self.differences(x, site).and_then(|steps| self.sum_of(Unary::Abs, steps, site));
        }
        // The offset of the next row or column. Where the data has only one it is 0, and so are the differences.
        let lengths = <[Size; 2]>::from(x.shape.sizes()).map(|size| self.length(size));
        let [down, across] = lengths.clone().map(|length| match length.literal() {
            Some(_) => Whole::Number(1),
            None => Whole::Number(1).minus(Whole::binary(Operator::Divide, Whole::Number(1), length)),
        });
        let [rows, columns] = lengths;
        let rows = Some(self.checked_size(rows.minus(down.clone()), site.span)?);
        let columns = Some(self.checked_size(columns.minus(across.clone()), site.span)?);
        let [here, below, beside] = [[Whole::ZERO; 2], [down, Whole::ZERO], [Whole::ZERO, across]]
            .map(|[row, column]| self.slice(x, [(row, rows), (column, columns)], "tv", site.span));
        let (here, mut steps) = (here?, Vec::new());
        for next in [below?, beside?] {
            let step = self.zip(Binary::Subtract, next, here, site.span)?;
            steps.push(self.flattened(step, site)?);
        }
        let pairs = self.stack(&steps, 1, site)?;
        self.length_of(pairs, Site { lines: Lines::Rows, ..site }).map(|lengths| self.total(lengths))
    }

    fn largest_size(&mut self, x: Value, site: Site) -> Result<Value> {
        let sizes = self.each(Unary::Abs, x, site);
        self.extreme_entry(sizes, site)
    }

    /// Negates for `min`, which is −max(−x).
    fn towards_max(&mut self, x: Value, site: Site) -> Value {
        if site.name == "min" { self.map(Unary::Negative, x) } else { x }
    }

    fn extreme_entry(&mut self, x: Value, site: Site) -> Result<Value> {
        let x = self.towards_max(x, site);
        let largest = self.reduction(Kernel::Max, x, site)?;
        let (atom, argument) = match *self.graph.formula(x.formula) {
            Formula::Unary(Unary::Abs, formula) => (Convex::NormInf, Value { formula, ..x }),
            _ => (Convex::Max, x),
        };
        let largest = if largest.formula == x.formula {
            largest
        } else {
            self.kinked(largest, (atom, argument, None), site)
        };
        Ok(self.towards_max(largest, site))
    }

    fn extreme_of_two(&mut self, a: Value, b: Value, site: Site) -> Result<Value> {
        let (a, b) = (self.towards_max(a, site), self.towards_max(b, site));
        let is_zero = |x: Value| x.shape.is_scalar() && self.graph.literal(x.formula) == Some(0.0);
        let larger = match (is_zero(a), is_zero(b)) {
            (_, true) => self.each(Unary::Pos, a, site),
            (true, _) => self.each(Unary::Pos, b, site),
            _ => {
                let larger = self.broadcast(Binary::Max, a, b, site.span)?;
                let Formula::Binary(_, a, b) = *self.graph.formula(larger.formula) else { return Ok(larger) };
                let excess = Value { formula: self.graph.binary(Binary::Subtract, a, b), ..larger };
                self.kinked(larger, (Convex::Pos, excess, Some(b)), site)
            }
        };
        Ok(self.towards_max(larger, site))
    }

    fn with_decay(&mut self, function: Binary, x: Value) -> Value {
        let decay = self.graph.unary(Unary::Decay, x.formula);
        Value { formula: self.graph.binary(function, x.formula, decay), ..x }
    }

    fn of_square(&mut self, kernel: Kernel, x: Value, shape: Shape, site: Site) -> Result<Value> {
        self.square(x, site).map(|input| self.apply(kernel, input, shape))
    }

    fn quadratic_form(&mut self, x: Value, q: Value, site: Site) -> Result<Value> {
        if q.shape.sizes() != (x.shape.sizes().0, x.shape.sizes().0) {
            let (x, q) = (self.describe(x.shape), self.describe(q.shape));
            let message = format!(
                "`quad_form(x, q)` needs a square q with as many rows as x, but x is {x} and q is {q}"
            );
            return Err(Error::new(site.span, message));
        }
        self.product(q, x, site.span).and_then(|image| self.dot(x, image, site))
    }

    fn huber(&mut self, x: Value, delta: Value, site: Site) -> Result<Value> {
        if !self.is_constant(delta) {
            self.require_constant(delta, site.span, "the `delta` of `huber`")?;
        }
        self.zip(Binary::Huber, x, delta, site.span)
    }

    fn unit_huber(&mut self, x: Value, site: Site) -> Result<Value> {
        let one = self.number(1.0);
        self.huber(x, one, site)
    }

    fn convolve(&mut self, [kernel, x, mirrored]: [Value; 3], site: Site) -> Result<Value> {
        if !mirrored.shape.is_scalar() || !self.is_constant(mirrored) {
            return Err(Error::new(
                site.span,
                "the last of `convolve(kernel, x, mirrored)` is 0, 1 or a `bool` parameter",
            ));
        }
        self.require_constant(kernel, site.span, "the kernel of `convolve(kernel, x)`")?;
        let (kernel, signal, (rows, columns)) =
            (self.array(kernel, site)?, self.array(x, site)?, x.shape.sizes());
        let function = Function::Convolve([kernel, self.store(mirrored)]);
        Ok(self.node(Op::Apply(function, signal), Shape::matrix(rows, columns)))
    }

    fn draw(&mut self, a: Value, b: Value, Site { name, span, .. }: Site) -> Result<Value> {
        for argument in [a, b] {
            self.require_constant(argument, span, &format!("an argument of `{name}`"))?;
            if !argument.shape.is_scalar() {
                let message = format!("the arguments of `{name}` are scalars; scale its result instead");
                return Err(Error::new(span, message));
            }
        }
        let Some((shape, owner, count)) = &mut self.drawing else {
            let example = format!("`let noise: Vector[n] = {name}(0, 1);`");
            return Err(Error::new(
                span,
                format!("`{name}` takes its shape from a declaration, as in {example}"),
            ));
        };
        *count += 1;
        let (shape, stream) = (*shape, if *count == 1 { owner.clone() } else { format!("{owner} {count}") });
        let arguments = [a, b].map(|argument| self.store(argument));
        Ok(self.node(Op::Draw { is_normal: name == "normal", stream, arguments }, shape))
    }
}
