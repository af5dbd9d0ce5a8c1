//! The atoms.

use proc_macro2::Span;
use syn::{Error, Ident, Result};

use super::Checker;
use super::algebra::Value;
use super::scope::Meaning;
use crate::problem::graph::{Binary, Domain, Formula, Op, Shape, Size, Unary};
use crate::problem::size::Whole;
use crate::problem::tree::{Expr, Operator};
use crate::text::{plain, suggest};

/// Each atom, and how it is called.
const ATOMS: [(&str, &str); 26] = [
    ("sum", "x"),
    ("mean", "x"),
    ("sum_squares", "x"),
    ("dot", "a, b"),
    ("trace", "x"),
    ("quad_form", "x, q"),
    ("logdet", "x"),
    ("log_sum_exp", "x"),
    ("kl_div", "p, q"),
    ("exp", "x"),
    ("ln", "x"),
    ("sqrt", "x"),
    ("sin", "x"),
    ("cos", "x"),
    ("tanh", "x"),
    ("softplus", "x"),
    ("huber", "x, delta"),
    ("hadamard", "a, b"),
    ("diag", "x"),
    ("convolve", "kernel, x"),
    ("uniform", "low, high"),
    ("normal", "mean, deviation"),
    ("abs", "x"),
    ("norm1", "x"),
    ("norm2", "x"),
    ("norm_inf", "x"),
];

impl Checker {
    pub(super) fn call(&mut self, function: &Ident, arguments: &[Expr]) -> Result<Value> {
        let (name, span) = (plain(function), function.span());
        let own = self
            .scope
            .get(function)
            .filter(|own| matches!(own, Meaning::Atom(_) | Meaning::Objective(_) | Meaning::Operator(..)));
        let (own, built_in) = (own.cloned(), ATOMS.iter().find(|(atom, _)| *atom == name));
        let Some(signature) = own.as_ref().map(|_| "x").or(built_in.map(|(_, signature)| *signature)) else {
            return Err(self.unknown_function(function));
        };
        let mut values =
            arguments.iter().map(|argument| self.expr(argument)).collect::<Result<Vec<Value>>>()?;
        if name == "huber" && own.is_none() && values.len() == 1 {
            values.push(self.number(1.0));
        }
        match (own, &values[..], signature.contains(',')) {
            (Some(own), &[x], _) => self.call_own(function, &own, x),
            (None, &[x], false) => self.call_with_one(&name, x, span),
            (None, &[a, b], true) => self.call_with_two(&name, a, b, span),
            (None, [_, _], _) if name == "sum" => Err(Error::new(
                span,
                "`sum` adds all entries; row sums are `x * ones`, after `let ones: Vector[n] = 1;`",
            )),
            _ => Err(Error::new(span, format!("wrong number of arguments; write `{name}({signature})`"))),
        }
    }

    fn unknown_function(&self, function: &Ident) -> Error {
        let name = plain(function);
        let hint = match name.as_str() {
            _ if self.scope.get(function).is_some() => {
                format!("to multiply, write `{name} * (..)`, and for an entry, `{name}[i]`")
            }
            "log" => "the natural logarithm is `ln`".to_owned(),
            "max" | "min" | "relu" => "it would not be smooth, so use `softplus` or `log_sum_exp`".to_owned(),
            _ => {
                let smooth: Vec<&str> = ATOMS[..20].iter().map(|(atom, _)| *atom).collect();
                let advice = format!(
                    "use one of {}, or declare your own with `let {name}: Atom = {{ .. }};`",
                    smooth.join(", ")
                );
                suggest(&name, ATOMS.iter().map(|(atom, _)| *atom).chain(self.scope.names()), &advice)
            }
        };
        Error::new(function.span(), format!("`{name}` is not a function; {hint}"))
    }

    fn call_own(&mut self, function: &Ident, meaning: &Meaning, x: Value) -> Result<Value> {
        match *meaning {
            Meaning::Atom(atom) => Ok(self.map(Unary::Atom(atom), x)),
            Meaning::Objective(objective) => {
                let input = self.array(&plain(function), x, function.span())?;
                Ok(self.node(Op::Call(objective, input), Shape::Scalar))
            }
            Meaning::Operator(operator, from, to) if from.fits(x.shape) => {
                let input = self.store(x);
                Ok(self.node(Op::Apply(operator, input), to))
            }
            _ => {
                let takes = if let Meaning::Operator(_, from, _) = *meaning {
                    self.describe(from)
                } else {
                    String::new()
                };
                let message = format!(
                    "`{function}` takes {takes}, but this is {}; make them agree",
                    self.describe(x.shape)
                );
                Err(Error::new(function.span(), message))
            }
        }
    }

    fn call_with_one(&mut self, name: &str, x: Value, span: Span) -> Result<Value> {
        if ["abs", "norm1", "norm2", "norm_inf"].contains(&name) && !self.is_constant(x) {
            let instead =
                if name == "norm2" { "`sum_squares(x)`" } else { "`huber(x)` or `sqrt(x^2 + 1e-8)`" };
            let bound = if name == "abs" { "norm_inf" } else { name };
            let message = format!(
                "`{name}` is not smooth; use {instead}, or bound it with `subject to {bound}(x) <= radius`"
            );
            return Err(Error::new(span, message));
        }
        let entrywise = [("exp", Unary::Exp), ("ln", Unary::Ln), ("sqrt", Unary::Sqrt), ("abs", Unary::Abs)];
        let entrywise =
            entrywise.into_iter().chain([("sin", Unary::Sin), ("cos", Unary::Cos), ("tanh", Unary::Tanh)]);
        if let Some((_, function)) = entrywise.into_iter().find(|(known, _)| *known == name) {
            return Ok(self.map(function, x));
        }
        Ok(match name {
            "sum" => self.total(x),
            "mean" => {
                let (rows, columns) = x.shape.sizes();
                let [rows, columns] = [rows, columns].map(|size| self.graph.sizes[size.0].clone());
                let count = self.graph.add(Formula::Whole(Whole::binary(Operator::Multiply, rows, columns)));
                let total = self.total(x);
                self.zip(Binary::Divide, total, Value::scalar(count), span)?
            }
            "sum_squares" | "norm1" | "norm2" => {
                let terms = self.map(if name == "norm1" { Unary::Abs } else { Unary::Power(2) }, x);
                let total = self.total(terms);
                if name == "norm2" { self.map(Unary::Sqrt, total) } else { total }
            }
            "softplus" => {
                let decay = self.graph.unary(Unary::Decay, x.formula);
                Value { formula: self.graph.binary(Binary::Softplus, x.formula, decay), ..x }
            }
            "trace" => self.trace(x, span)?,
            "logdet" => {
                self.square(name, x, span).map(|input| self.node(Op::LogDet(input), Shape::Scalar))?
            }
            "log_sum_exp" => {
                self.array(name, x, span).map(|input| self.node(Op::LogSumExp(input), Shape::Scalar))?
            }
            "norm_inf" => {
                self.array(name, x, span).map(|input| self.node(Op::NormInf(input), Shape::Scalar))?
            }
            "diag" => self.diagonal(x, span)?,
            _ => unreachable!("`{name}` is listed, but has no meaning"),
        })
    }

    fn call_with_two(&mut self, name: &str, a: Value, b: Value, span: Span) -> Result<Value> {
        match name {
            "hadamard" => self.zip(Binary::Multiply, a, b, span),
            "dot" => self.dot(a, b, span),
            "kl_div" => self.zip(Binary::KlDiv, a, b, span).map(|terms| self.total(terms)),
            "quad_form" => {
                if b.shape.sizes() != (a.shape.sizes().0, a.shape.sizes().0) {
                    let (x, q) = (self.describe(a.shape), self.describe(b.shape));
                    let message = format!(
                        "`quad_form(x, q)` needs a square q with as many rows as x, but x is {x} and q is {q}"
                    );
                    return Err(Error::new(span, message));
                }
                self.product(b, a, span).and_then(|image| self.dot(a, image, span))
            }
            "huber" if self.is_constant(b) => self.zip(Binary::Huber, a, b, span),
            "huber" => self.require_constant(b, span, "the `delta` of `huber`").map(|()| a),
            "convolve" => {
                self.require_constant(a, span, "the kernel of `convolve(kernel, x)`")?;
                let (kernel, signal, (rows, columns)) =
                    (self.array(name, a, span)?, self.array(name, b, span)?, b.shape.sizes());
                Ok(self.node(Op::Convolve { kernel, signal }, Shape::matrix(rows, columns)))
            }
            "uniform" | "normal" => self.draw(name, [a, b], span),
            _ => unreachable!("`{name}` is listed, but has no meaning"),
        }
    }

    fn array(&mut self, name: &str, x: Value, span: Span) -> Result<crate::problem::graph::NodeId> {
        if x.shape.is_scalar() {
            return Err(Error::new(
                span,
                format!("`{name}` needs a vector or a matrix, but this is a `Scalar`"),
            ));
        }
        Ok(self.store(x))
    }

    fn square(&mut self, name: &str, x: Value, span: Span) -> Result<crate::problem::graph::NodeId> {
        if x.shape.sizes().0 != x.shape.sizes().1 {
            let found = self.describe(x.shape);
            return Err(Error::new(
                span,
                format!("`{name}` needs a square matrix, but this is {found}; name both sizes alike"),
            ));
        }
        self.array(name, x, span)
    }

    fn dot(&mut self, a: Value, b: Value, span: Span) -> Result<Value> {
        self.zip(Binary::Multiply, a, b, span).map(|terms| self.total(terms))
    }

    fn trace(&mut self, x: Value, span: Span) -> Result<Value> {
        let node = self.square("trace", x, span)?;
        // trace(AB) = ⟨Aᵀ, B⟩ needs no product.
        if let Some((left, right)) = self.factors_of(x) {
            let left = self.transpose(left);
            return self.dot(left, right, span);
        }
        let (counter, end) = (self.new_counter(), self.graph.sizes[x.shape.sizes().0.0].clone());
        let entry = self.graph.add(Formula::At(
            node,
            [Whole::Counter(counter), Whole::Counter(counter)],
            "trace".to_owned(),
        ));
        Ok(Value::scalar(
            self.graph.add(Formula::Sum(Domain::Range { counter, start: Whole::Number(0), end }, entry)),
        ))
    }

    fn diagonal(&mut self, x: Value, span: Span) -> Result<Value> {
        let (rows, columns) = x.shape.sizes();
        if x.shape.is_line() {
            let (input, n) = (self.array("diag", x, span)?, if rows == Size::ONE { columns } else { rows });
            return Ok(self.node(Op::Diagonal(input), Shape::Array { rows: n, columns: n, symmetric: true }));
        }
        self.square("diag", x, span)
            .map(|input| self.node(Op::DiagonalOf(input), Shape::matrix(rows, Size::ONE)))
    }

    fn draw(&mut self, name: &str, arguments: [Value; 2], span: Span) -> Result<Value> {
        for argument in arguments {
            self.require_constant(argument, span, &format!("an argument of `{name}`"))?;
            if !argument.shape.is_scalar() {
                return Err(Error::new(
                    span,
                    format!("the arguments of `{name}` are scalars; scale its result instead"),
                ));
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
        let arguments = arguments.map(|argument| self.store(argument));
        Ok(self.node(Op::Draw { is_normal: name == "normal", stream, arguments }, shape))
    }
}
