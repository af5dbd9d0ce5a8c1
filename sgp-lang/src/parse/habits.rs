//! What people type out of habit from NumPy, CVXPY, MATLAB and Julia, and how that is spelt here.

use syn::parse::ParseStream;
use syn::{Ident, Result, Token};

use crate::tree::{Expr, ExprKind};

const NO_LOOPS: &str =
    "there are no loops; write terms as `sum(i in a..b, term)`, and constraints as `a * x <= b`";
pub(super) const COMMENT: &str = "a comment starts with `//`";

pub(super) fn refuse_after_operand(input: ParseStream) -> Result<()> {
    let Some((first, rest)) = input.cursor().punct() else {
        let is_cast = input.peek(Token![as]);
        return if is_cast {
            Err(input.error("no cast is needed, since whole numbers serve as reals; remove it"))
        } else {
            Ok(())
        };
    };
    Err(input.error(match (first.as_char(), rest.punct().map(|(second, _)| second.as_char())) {
        ('@', _) => "the matrix product is written with `*`",
        ('.', Some('*')) => "the entrywise product is `hadamard(a, b)`",
        ('.', Some('/' | '^')) => "`/` and `^` are entrywise already; remove the dot",
        ('>', Some('>')) | ('<', Some('<')) => "a semidefinite matrix is written `x in psd`",
        ('!', Some('=')) => "`!=` does not give a closed set; use `<=` or `>=`, with a small margin",
        ('#', _) => COMMENT,
        _ => return Ok(()),
    }))
}

pub(super) fn refuse_colon(input: ParseStream) -> Result<()> {
    if input.peek(Token![:]) && !input.peek(Token![::]) {
        return Err(input.error("a slice is written with `..`, as in `x[1..]` or `x[.., j]`"));
    }
    Ok(())
}

pub(super) fn in_place_of_operand(input: ParseStream) -> &'static str {
    if input.peek(Token![for]) { NO_LOOPS } else { "expected a number, a name, a function, `(` or `[`" }
}

pub(super) fn in_place_of_comma(input: ParseStream) -> &'static str {
    if input.peek(Token![..]) {
        "a range belongs in a slice, as in `x[a..b]`, or in `sum(i in a..b, term)`"
    } else if input.peek(Token![in]) {
        "a sum has one index; nest them, as in `sum(i in 0..m, sum(j in 0..n, term))`"
    } else if input.peek(Token![for]) {
        NO_LOOPS
    } else if input.peek(Token![;]) {
        "a matrix is written by rows, as in `[[1, 2], [3, 4]]`"
    } else {
        "expected an operator or `,` before this; a product is written with `*`"
    }
}

/// The message for anything but `t()` after a dot.
pub(super) fn method(value: &Expr, method: Option<&Ident>) -> String {
    match (&value.kind, method) {
        (_, Some(method)) if ["T", "t", "transpose"].iter().any(|name| method == name) => {
            "the transpose is written `.t()`".to_owned()
        }
        (ExprKind::Name(module), Some(method))
            if ["np", "cp", "numpy", "math"].iter().any(|name| module == name) =>
        {
            format!("functions have no prefix; remove `{module}.` before `{method}`")
        }
        _ => "the only method is `.t()`; write a function as `sqrt(x)`".to_owned(),
    }
}

/// The way out for a function that other languages have.
pub(crate) fn function(name: &str) -> Option<&'static str> {
    Some(match name {
        "log" => "the natural logarithm is `ln`",
        "log2" | "log10" => "divide logarithms, as in `ln(x) / ln(2)`",
        "eye" | "I" => "the identity matrix is `identity(n)`",
        "ones" | "zeros" | "full" => "a scalar fills a declared shape, as in `let ones: Vector[n] = 1;`",
        "entr" | "xlogx" => "`entropy(x)` is the sum of −x ln x over all entries",
        "rel_entr" => "`kl_div(p, q)` is the sum of p ln(p/q) − p + q over all entries",
        "norm" | "pnorm" => "write `norm1(x)`, `norm2(x)` or `norm_inf(x)`",
        "square" | "power" | "pow" => "a power is written with `^`, as in `x^2`",
        "multiply" | "mul_elemwise" => "the entrywise product is `hadamard(a, b)`",
        "matmul" | "outer" => "the matrix product is written with `*`, as in `a * b.t()`",
        "transpose" => "the transpose is written `x.t()`",
        "inner" | "vdot" => "the inner product is `dot(a, b)`",
        "tr" => "the sum of the diagonal is `trace(x)`",
        "det" | "slogdet" => "the logarithm of the determinant is `logdet(x)`",
        "solve" | "pinv" => "write `inv(a) * b`",
        "relu" => "max(x, 0) is `pos(x)`",
        "neg" => "max(−x, 0) is `pos(-x)`",
        "maximum" | "minimum" => "write `max(a, b)` or `min(a, b)`",
        "expit" => "1 / (1 + exp(−x)) is `sigmoid(x)`",
        "logistic" => "ln(1 + exp(x)) is `softplus(x)`, and 1 / (1 + exp(−x)) is `sigmoid(x)`",
        "softmax" => "write `exp(x - log_sum_exp(x))`",
        "arctan" => "write `atan(x)`",
        "prod" | "geo_mean" => "work with logarithms, as in `sum(ln(x))`",
        "concatenate" | "vcat" | "hcat" | "stack" | "bmat" => {
            "join arrays with `vstack(..)` and `hstack(..)`"
        }
        "flatten" | "ravel" => "the entries as one column are `vec(x)`",
        "len" | "length" | "size" => "use the size's name, as declared in `Vector[n]`",
        _ => return None,
    })
}

/// Whether a function is known to be smooth and entrywise, so that an `Atom` can supply it.
pub(crate) fn is_entrywise(name: &str) -> bool {
    ["sinh", "cosh", "asin", "acos", "asinh", "acosh", "atanh", "expm1", "erfc", "cbrt", "gamma", "lgamma"]
        .contains(&name)
}
