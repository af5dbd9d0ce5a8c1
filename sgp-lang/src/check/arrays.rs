//! Atoms that reduce, rearrange or join arrays.

use proc_macro2::Span;
use syn::{Error, Result};

use super::Checker;
use super::algebra::Value;
use super::calls::Site;
use crate::atoms::{Binary, Function, Kernel, Lines};
use crate::graph::{Domain, Formula, NodeId, Op, Shape, Size};
use crate::plan::Requirement;
use crate::program::Step;
use crate::size::Whole;
use crate::tree::{Expr, ExprKind};

impl Checker {
    /// One number for each line. `reduce` gets lines of several entries, and the shape of its result.
    fn reduced(
        &mut self,
        x: Value,
        lines: Lines,
        reduce: impl FnOnce(&mut Self, Lines, Shape) -> Result<Value>,
    ) -> Result<Value> {
        let (rows, columns) = x.shape.sizes();
        match lines {
            Lines::Columns if rows == Size::ONE => Ok(self.transpose(x)),
            Lines::Rows if columns == Size::ONE => Ok(x),
            _ if lines == Lines::All || x.shape.is_line() => reduce(self, Lines::All, Shape::Scalar),
            _ => reduce(
                self,
                lines,
                Shape::matrix(if lines == Lines::Rows { rows } else { columns }, Size::ONE),
            ),
        }
    }

    pub(super) fn sum(&mut self, x: Value, site: Site) -> Result<Value> {
        self.reduced(x, site.lines, |this, lines, shape| match lines {
            Lines::All => Ok(this.total(x)),
            // A product keeps sparse data sparse.
            _ if this.is_constant(x) => {
                let x = if lines == Lines::Rows { x } else { this.transpose(x) };
                let ones = Value { shape: Shape::matrix(x.shape.sizes().1, Size::ONE), ..this.number(1.0) };
                this.product(x, ones, site.span)
            }
            _ => this.whole_array(x, site.span).map(|input| this.apply(Kernel::Sum(lines), input, shape)),
        })
    }

    pub(super) fn mean(&mut self, x: Value, site: Site) -> Result<Value> {
        let [rows, columns] = <[Size; 2]>::from(x.shape.sizes()).map(|size| self.length(size));
        let count = self.graph.add(Formula::Whole(match site.lines {
            Lines::All => rows.times(columns),
            Lines::Columns => rows,
            Lines::Rows => columns,
        }));
        let total = self.sum(x, site)?;
        self.zip(Binary::Divide, total, Value::scalar(count), site.span)
    }

    pub(super) fn reduction(&mut self, kernel: fn(Lines) -> Kernel, x: Value, site: Site) -> Result<Value> {
        self.reduced(x, site.lines, |this, lines, shape| {
            this.array(x, site).map(|input| this.apply(kernel(lines), input, shape))
        })
    }

    pub(super) fn array(&mut self, x: Value, Site { name, span, .. }: Site) -> Result<NodeId> {
        if x.shape.is_scalar() {
            return Err(Error::new(
                span,
                format!("`{name}` needs a vector or a matrix, but this is a `Scalar`"),
            ));
        }
        self.whole_array(x, span)
    }

    pub(super) fn square(&mut self, x: Value, site @ Site { name, span, .. }: Site) -> Result<NodeId> {
        if x.shape.sizes().0 != x.shape.sizes().1 {
            let found = self.describe(x.shape);
            let message =
                format!("`{name}` needs a square matrix, but this is {found}; name both sizes alike");
            return Err(Error::new(span, message));
        }
        self.array(x, site)
    }

    pub(super) fn dot(&mut self, a: Value, b: Value, site: Site) -> Result<Value> {
        self.zip(Binary::Multiply, a, b, site.span).map(|terms| self.total(terms))
    }

    pub(super) fn trace(&mut self, x: Value, site: Site) -> Result<Value> {
        let node = self.square(x, site)?;
        // trace(AB) = ⟨Aᵀ, B⟩ needs no product.
        if let Some((left, right)) = self.factors_of(x) {
            let left = self.transpose(left);
            return self.dot(left, right, site);
        }
        let (counter, end) = (self.new_counter(), self.length(x.shape.sizes().0));
        let entry = self.graph.add(Formula::At(node, [counter; 2].map(Whole::Counter), "trace".to_owned()));
        Ok(Value::scalar(
            self.graph.add(Formula::Sum(Domain::Range { counter, start: Whole::ZERO, end }, entry)),
        ))
    }

    pub(super) fn diagonal(&mut self, x: Value, site: Site) -> Result<Value> {
        let (rows, columns) = x.shape.sizes();
        if x.shape.is_line() {
            let (input, n) = (self.array(x, site)?, if rows == Size::ONE { columns } else { rows });
            return Ok(self.apply(
                Kernel::Diagonal,
                input,
                Shape::Array { rows: n, columns: n, symmetric: true },
            ));
        }
        let input = self.square(x, site)?;
        // diag(AB) holds the sums of the rows of A ∘ Bᵀ.
        if let Some((left, right)) = self.factors_of(x) {
            let right = self.transpose(right);
            let terms = self.zip(Binary::Multiply, left, right, site.span)?;
            return self.sum(terms, Site { lines: Lines::Rows, ..site });
        }
        Ok(self.apply(Kernel::DiagonalOf, input, Shape::matrix(rows, Size::ONE)))
    }

    /// The lines that `diff` and `cumsum` run along.
    fn lines_of(&self, x: Value, Site { name, span, lines }: Site) -> Result<Lines> {
        match (lines, x.shape.sizes()) {
            _ if x.shape.is_scalar() => {
                Err(Error::new(span, format!("`{name}` needs a vector or a matrix, but this is a `Scalar`")))
            }
            (Lines::All, (_, Size::ONE)) => Ok(Lines::Columns),
            (Lines::All, (Size::ONE, _)) => Ok(Lines::Rows),
            (Lines::All, _) => {
                let advice = "add `axis = 0` to go down the columns, or `axis = 1` to go along the rows";
                Err(Error::new(span, format!("`{name}` of a matrix needs an axis; {advice}")))
            }
            _ => Ok(lines),
        }
    }

    pub(super) fn differences(&mut self, x: Value, site: Site) -> Result<Value> {
        let (axis, mut sizes) =
            (usize::from(self.lines_of(x, site)? == Lines::Rows), <[Size; 2]>::from(x.shape.sizes()));
        sizes[axis] = self.checked_size(self.length(sizes[axis]).minus(Whole::Number(1)), site.span)?;
        let [later, earlier] = [1, 0].map(|first| {
            let mut runs = sizes.map(|size| (Whole::ZERO, Some(size)));
            runs[axis].0 = Whole::Number(first);
            self.slice(x, runs, "diff", site.span)
        });
        self.zip(Binary::Subtract, later?, earlier?, site.span)
    }

    pub(super) fn running_sums(&mut self, x: Value, site: Site) -> Result<Value> {
        let (lines, input, (rows, columns)) =
            (self.lines_of(x, site)?, self.array(x, site)?, x.shape.sizes());
        Ok(self.apply(Kernel::CumulativeSum(lines), input, Shape::matrix(rows, columns)))
    }

    /// The same entries in the same order, so the formula stays.
    pub(super) fn reshape(&mut self, x: Value, (rows, columns): (Size, Size), span: Span) -> Result<Value> {
        let count = |(rows, columns)| self.length(rows).times(self.length(columns));
        let (from, to) = (count(x.shape.sizes()), count((rows, columns)));
        if !from.matches(&to) {
            if from.clone().minus(to.clone()).literal().is_some() {
                let message = format!(
                    "`reshape` keeps all {from} entries, but the new shape has {to}; make them agree"
                );
                return Err(Error::new(span, message));
            }
            self.steps.push(Step::Require(Requirement::Reshape(x.shape, Shape::matrix(rows, columns))));
        }
        let formula = if x.shape.is_scalar() { self.entrywise(x, span)? } else { x.formula };
        Ok(Value { shape: Shape::matrix(rows, columns), formula })
    }

    /// A scalar's formula, for use in a loop over entries.
    fn entrywise(&mut self, x: Value, span: Span) -> Result<crate::graph::FormulaId> {
        self.whole_array(x, span).map(|node| self.read(node).formula)
    }

    pub(super) fn flattened(&mut self, x: Value, site: Site) -> Result<Value> {
        let (rows, columns) = x.shape.sizes();
        let count = self.checked_size(self.length(rows).times(self.length(columns)), site.span)?;
        self.reshape(x, (count, Size::ONE), site.span)
    }

    /// Joins arrays one below another, or with `axis` 1 side by side. Halving keeps the copies few.
    pub(super) fn stack(&mut self, parts: &[Value], axis: usize, site: Site) -> Result<Value> {
        if let [only] = *parts {
            let is_scalar = only.shape.is_scalar();
            return if is_scalar { self.reshape(only, (Size::ONE, Size::ONE), site.span) } else { Ok(only) };
        }
        let (first, second) = parts.split_at(parts.len() / 2);
        let (first, second) = (self.stack(first, axis, site)?, self.stack(second, axis, site)?);
        let [mut sizes, other] = [first, second].map(|part| <[Size; 2]>::from(part.shape.sizes()));
        if sizes[1 - axis] != other[1 - axis] {
            let (name, what) = (site.name, ["columns", "rows"][axis]);
            let (first, second) = (self.describe(first.shape), self.describe(second.shape));
            let message =
                format!("`{name}` needs parts with the same number of {what}, but has {first} and {second}");
            return Err(Error::new(site.span, message));
        }
        let offset = self.length(sizes[axis]);
        sizes[axis] = self.checked_size(offset.clone().plus(self.length(other[axis])), site.span)?;
        let [first, second] = [(first, Whole::ZERO), (second, offset)].map(|(part, offset)| {
            let mut corner = [Whole::ZERO, Whole::ZERO];
            corner[axis] = offset;
            let (function, shape) =
                (Function::Kernel(Kernel::Embed, corner), Shape::matrix(sizes[0], sizes[1]));
            self.whole_array(part, site.span).map(|part| self.node(Op::Apply(function, part), shape))
        });
        self.zip(Binary::Add, first?, second?, site.span)
    }

    /// `[a, b]` or `[[a, b], [c, d]]`.
    pub(super) fn list(&mut self, items: &[Expr], span: Span) -> Result<Value> {
        let rows: Vec<&[Expr]> = items
            .iter()
            .map(|item| if let ExprKind::List(row) = &item.kind { row } else { std::slice::from_ref(item) })
            .collect();
        let width = rows.first().map_or(0, |first| first.len());
        if let Some((item, _)) = items.iter().zip(&rows).find(|(_, row)| row.len() != width) {
            return Err(Error::new(
                item.span,
                format!("every row needs as many entries as the first, which has {width}"),
            ));
        }
        let [height, width] = [rows.len(), width].map(|count| (count, Whole::Number(count as i64)));
        let sizes = (self.checked_size(height.1, span)?, self.checked_size(width.1, span)?);
        let mut entries = Vec::new();
        for item in (0..width.0).flat_map(|column| rows.iter().map(move |row| &row[column])) {
            let entry = self.expr(item)?;
            if !entry.shape.is_scalar() {
                let found = self.describe(entry.shape);
                let message = format!(
                    "an entry is a scalar, but this is {found}; join arrays with `vstack` or `hstack`"
                );
                return Err(Error::new(item.span, message));
            }
            entries.push(entry);
        }
        let Some(numbers) = entries.iter().map(|entry| self.graph.literal(entry.formula)).collect() else {
            let column = self.stack(&entries, 0, Site { name: "vstack", span, lines: Lines::All })?;
            return self.reshape(column, sizes, span);
        };
        self.graph.literals.push(numbers);
        Ok(self.node(Op::Literal(self.graph.literals.len() - 1), Shape::matrix(sizes.0, sizes.1)))
    }
}
