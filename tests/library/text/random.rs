//! Random expressions, each written as text and evaluated in hyper-dual numbers side by side.

use num_dual::{DualNum, HyperDual64 as Dual};
use proptest::prelude::*;
use sgp::prelude::*;

use super::{derivatives, parsed};
use crate::support::{Draws, seeded};

type Unary = fn(Dual) -> Dual;
type Binary = fn(Dual, Dual) -> Dual;
type Reduction = fn(Vec<Dual>) -> Dual;
type Values = DMatrix<Dual>;
/// A 1×1 expression is a scalar.
type Expr = (String, Values);

/// The vector is longer than a batch.
const DECLARATIONS: &str = "data a: Matrix[5, 5]; var x: Matrix[5, 5]; var v: Vector[70]; var s: Scalar;";

struct Writer {
    draws: Draws,
    a: Values,
    x: Values,
    v: Values,
    s: Dual,
}

fn one(value: Dual) -> Values {
    Values::from_element(1, 1, value)
}

fn total(values: impl IntoIterator<Item = Dual>) -> Dual {
    values.into_iter().fold(Dual::from(0.0), |sum, value| sum + value)
}

fn times(a: &Values, b: &Values) -> Values {
    Values::from_fn(a.nrows(), b.ncols(), |i, j| total((0..a.ncols()).map(|k| a[(i, k)] * b[(k, j)])))
}

/// The inverse and the logarithm of the determinant, by elimination without pivoting.
fn eliminated(mut matrix: Values) -> (Values, Dual) {
    let n = matrix.nrows();
    let (mut inverse, mut log_det) =
        (Values::from_fn(n, n, |i, j| f64::from(i == j).into()), Dual::from(0.0));
    for k in 0..n {
        let pivot = matrix[(k, k)];
        log_det += pivot.ln();
        for i in 0..n {
            let factor = if i == k { Dual::from(0.0) } else { matrix[(i, k)] / pivot };
            for all in [&mut matrix, &mut inverse] {
                *all = Values::from_fn(n, n, |row, j| {
                    all[(row, j)] - if row == i { factor * all[(k, j)] } else { 0.0.into() }
                });
            }
        }
    }
    (Values::from_fn(n, n, |i, j| inverse[(i, j)] / matrix[(i, i)]), log_det)
}

impl Writer {
    fn below(&mut self, count: usize) -> usize {
        ((self.draws.number() + 1.0) / 2.0 * count as f64) as usize
    }

    fn leaf(&mut self, rows: usize, columns: usize) -> Expr {
        let (i, j, first) = (self.below(6 - rows), self.below(6 - columns), self.below(71 - rows * columns));
        let (name, whole) = if self.below(3) == 0 { ("a", &self.a) } else { ("x", &self.x) };
        let block = whole.view((i, j), (rows, columns)).into_owned();
        let run = Values::from_column_slice(rows, columns, &self.v.as_slice()[first..][..rows * columns]);
        match (self.below(4), rows * columns) {
            (0, 1) => ("s".to_owned(), one(self.s)),
            (1, 1) => (format!("v[{first}]"), run),
            (_, 1) => (format!("{name}[{i}, {j}]"), block),
            (0, count) => (format!("reshape(v[{first}..{}], {rows}, {columns})", first + count), run),
            (1, _) if columns == 1 => (format!("{name}[{i}..{}, {j}]", i + rows), block),
            _ => (format!("{name}[{i}..{}, {j}..={}]", i + rows, j + columns - 1), block),
        }
    }

    fn entrywise(&mut self, (text, values): Expr) -> Expr {
        let functions: [(&str, Unary); 16] = [
            ("-(@)", |t| -t),
            ("sin(@)", |t| t.sin()),
            ("cos(@)", |t| t.cos()),
            ("tanh(@)", |t| t.tanh()),
            ("atan(@)", |t| t.atan()),
            ("tan(sin(@))", |t| t.sin().tan()),
            ("exp(cos(@))", |t| t.cos().exp()),
            ("ln(2 + sin(@))", |t| (t.sin() + 2.0).ln()),
            ("log1p((@)^2)", |t| (t * t).ln_1p()),
            ("sqrt(1 + (@)^2)", |t| (t * t + 1.0).sqrt()),
            ("sigmoid(@)", |t| ((-t).exp() + 1.0).recip()),
            ("softplus(@)", |t| t.exp().ln_1p()),
            ("pos(@)^2", |t| if t.re > 0.0 { t * t } else { 0.0.into() }),
            ("abs(sin(@) + 0.01)^2.5", |t| ((t.sin() + 0.01).powi(2)).powf(1.25)),
            ("(2 + cos(@))^-3", |t| (t.cos() + 2.0).powi(-3)),
            (
                "huber(@, 0.7)",
                |t| if t.re.abs() <= 0.7 { t * t * 0.5 } else { (t * t.re.signum() - 0.35) * 0.7 },
            ),
        ];
        let (form, function) = functions[self.below(functions.len())];
        (format!("({})", form.replace('@', &text)), values.map(function))
    }

    /// The second operand may be a scalar, or a vector or a row beside a matrix.
    fn paired(&mut self, (rows, columns): (usize, usize), depth: usize) -> Expr {
        let (height, width) = [(rows, columns), (1, 1), (rows, 1), (1, columns)][self.below(4)];
        let ((a, left), (b, right)) = (self.expr(rows, columns, depth), self.expr(height, width, depth));
        let forms: [(String, Binary); 4] = [
            (format!("({a} + {b})"), |a, b| a + b),
            (format!("({b} - {a})"), |a, b| b - a),
            (format!("hadamard({a}, {b})"), |a, b| a * b),
            (format!("({a} / (2 + sin({b})))"), |a, b| a / (b.sin() + 2.0)),
        ];
        let (text, function) = forms[self.below(4)].clone();
        (text, Values::from_fn(rows, columns, |i, j| function(left[(i, j)], right[(i % height, j % width)])))
    }

    /// A vector or a scalar, from the lines of a matrix or from all its entries.
    fn reduced(&mut self, rows: usize, depth: usize) -> Expr {
        let reductions: [(&str, Reduction); 5] = [
            ("sum(@#)", total),
            ("mean(@#)", |line| total(line.clone()) / line.len() as f64),
            ("sum_squares(@#)", |line| total(line.into_iter().map(|t| t * t))),
            ("log_sum_exp(@#)", |line| total(line.into_iter().map(|t| t.exp())).ln()),
            ("entropy(2 + sin(@)#)", |line| {
                total(line.into_iter().map(|t| -(t.sin() + 2.0) * (t.sin() + 2.0).ln()))
            }),
        ];
        let ((form, reduce), other) = (reductions[self.below(5)], 2 + self.below(3));
        let (axis, (text, lines)) = match self.below(2) {
            _ if rows == 1 => ("", self.expr(other, 3, depth)),
            0 => (", axis = 0", self.expr(other, rows, depth)),
            _ => (", axis = 1", self.expr(rows, other, depth)),
        };
        let line = |i: usize| match axis {
            "" => lines.iter().copied().collect(),
            ", axis = 0" => lines.column(i).iter().copied().collect(),
            _ => lines.row(i).iter().copied().collect(),
        };
        (form.replace('#', axis).replace('@', &text), Values::from_fn(rows, 1, |i, _| reduce(line(i))))
    }

    /// A matrix that is safely invertible, and not symmetric.
    fn dominant(&mut self, n: usize, depth: usize) -> Expr {
        let (text, values) = self.expr(n, n, depth);
        (
            format!("sin({text}) + 6 * identity({n})"),
            Values::from_fn(n, n, |i, j| values[(i, j)].sin() + 6.0 * f64::from(i == j)),
        )
    }

    fn scalar(&mut self, depth: usize) -> Expr {
        let (x, v, s) = (self.x.clone(), self.v.clone(), self.s);
        match self.below(7) {
            0 => {
                let (text, values) = self.dominant(3, depth);
                (format!("logdet({text})"), one(eliminated(values).1))
            }
            1 => {
                let terms = (0..69).map(|i| (v[i + 1] * v[(3 * i) % 70] + s * i as f64 / 50.0).sin());
                (
                    "sum(i in 0..69, sin(v[i + 1] * v[(3 * i) % 70] + s * i / 50))".to_owned(),
                    one(total(terms)),
                )
            }
            2 => {
                let terms =
                    (0..4).map(|t| total((0..5).map(|i| x[(i, t + 1)] * v[i + t] * x[(t, i)])).tanh());
                (
                    "sum(t in 0..4, tanh(dot(hadamard(x[.., t + 1], v[t..t + 5]), x[t, ..].t())))".to_owned(),
                    one(total(terms)),
                )
            }
            3 => (
                "(sum(sin(diff(v) * s)) / 9)".to_owned(),
                one(total((0..69).map(|i| ((v[i + 1] - v[i]) * s).sin())) / 9.0),
            ),
            _ => self.reduced(1, depth),
        }
    }

    fn expr(&mut self, rows: usize, columns: usize, depth: usize) -> Expr {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(rows, columns) };
        let (inner, is_matrix) = (2 + self.below(3), rows > 1 && columns > 1);
        match self.below(14) {
            0 | 1 => {
                let operand = self.expr(rows, columns, depth);
                self.entrywise(operand)
            }
            2 | 3 => self.paired((rows, columns), depth),
            4 => {
                let ((a, left), (b, right)) =
                    (self.expr(rows, inner, depth), self.expr(inner, columns, depth));
                (format!("({a} * {b})"), times(&left, &right))
            }
            _ if rows * columns == 1 => self.scalar(depth),
            5 => {
                let (text, values) = self.expr(columns, rows, depth);
                (format!("{text}.t()"), values.transpose())
            }
            6 if rows > 1 => {
                let ((a, top), (b, rest)) =
                    (self.expr(1, columns, depth), self.expr(rows - 1, columns, depth));
                (
                    format!("vstack({a}, {b})"),
                    Values::from_fn(rows, columns, |i, j| if i == 0 { top[j] } else { rest[(i - 1, j)] }),
                )
            }
            6 | 7 if columns > 1 => {
                let ((a, rest), (b, last)) = (self.expr(rows, columns - 1, depth), self.expr(rows, 1, depth));
                (
                    format!("hstack({a}, {b})"),
                    Values::from_iterator(rows, columns, rest.iter().chain(&last).copied()),
                )
            }
            8 if columns < 5 => {
                let (text, values) = self.expr(rows, columns + 1, depth);
                (
                    format!("diff({text}, axis = 1)"),
                    Values::from_fn(rows, columns, |i, j| values[(i, j + 1)] - values[(i, j)]),
                )
            }
            9 => {
                let ((text, values), axis) = (self.expr(rows, columns, depth), self.below(2));
                let sum = |i, j| {
                    if axis == 0 {
                        total((0..=i).map(|k| values[(k, j)]))
                    } else {
                        total((0..=j).map(|k| values[(i, k)]))
                    }
                };
                (format!("cumsum({text}, axis = {axis})"), Values::from_fn(rows, columns, sum))
            }
            10 if rows > 1 => {
                let ((w, weights), (text, values)) =
                    (self.expr(rows, 1, depth), self.expr(rows, columns, depth));
                (
                    format!("(diag({w}) * {text})"),
                    Values::from_fn(rows, columns, |i, j| weights[i] * values[(i, j)]),
                )
            }
            11 if columns == 1 => {
                let ((a, left), (b, right)) = (self.expr(rows, inner, depth), self.expr(inner, rows, depth));
                (format!("diag({a} * {b})"), Values::from_fn(rows, 1, |i, _| times(&left, &right)[(i, i)]))
            }
            _ if columns == 1 => self.reduced(rows, depth),
            _ if is_matrix && rows == columns => {
                let (text, values) = self.dominant(rows, depth);
                (format!("inv({text})"), eliminated(values).0)
            }
            _ => self.paired((rows, columns), depth),
        }
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn values_gradients_and_hessian_products_are_those_of_dual_numbers(seed in any::<u64>()) {
        let mut draws = Draws::new(seed);
        let ([point, u, w], a) = ([(); 3].map(|()| draws.vector(96)), draws.matrix(5, 5));
        let dual = |k: usize| Dual::new(point[k], u[k], w[k], 0.0);
        let (x, v) = (Values::from_fn(5, 5, |i, j| dual(i + 5 * j)), Values::from_fn(70, 1, |i, _| dual(25 + i)));
        let mut writer = Writer { draws, a: a.map(Dual::from), x, v, s: dual(95) };
        let (rows, columns, depth) = (1 + writer.below(4), 1 + writer.below(4), 1 + writer.below(4));
        let (text, values) = writer.expr(rows, columns, depth);
        let (text, expected) = match writer.below(2) {
            0 => (format!("sum_squares({text})"), total(values.iter().map(|t| t * t))),
            _ => (format!("sum({text})"), total(values.iter().copied())),
        };
        let model = parsed(&format!("{DECLARATIONS} minimize {text};")).and_then(|problem| problem.set("a", a)?.build());
        let model = model.unwrap_or_else(|error| panic!("{error}\nin {text}"));
        let (value, gradient, product) = derivatives(&model, point.as_slice(), w.as_slice());
        let along = |v: &[f64]| u.iter().zip(v).map(|(u, v)| u * v).sum::<f64>();
        let found = [value, along(&gradient), along(&product)];
        for (found, expected) in found.into_iter().zip([expected.re, expected.eps1, expected.eps1eps2]) {
            prop_assert!((found - expected).abs() <= 1e-9 * (1.0 + expected.abs()), "{found} for {expected} in {text}");
        }
    }
}
