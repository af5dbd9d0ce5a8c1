//! Entries and slices.

use proc_macro2::Span;
use syn::{Error, Result};

use super::Checker;
use super::algebra::Value;
use crate::atoms::{Function, Kernel};
use crate::graph::{Formula, Op, Shape, Size};
use crate::plan::Requirement;
use crate::program::Step;
use crate::size::{ENTRY, Whole};
use crate::tree::{Expr, Subscript};

/// Some consecutive rows or columns: the first, and how many. One that an index picks has no count.
pub(super) type Run = (Whole, Option<Size>);

impl Checker {
    pub(super) fn subscripted(
        &mut self,
        array: Value,
        subscripts: &[Subscript],
        source: &str,
        span: Span,
    ) -> Result<Value> {
        let (rows, columns) = array.shape.sizes();
        let is_slice = subscripts.iter().any(|subscript| matches!(subscript, Subscript::Range { .. }));
        let mut run = |subscript, size| self.run(subscript, size, is_slice, (source, span));
        let runs = match subscripts {
            _ if array.shape.is_scalar() => None,
            [row, column] => Some([run(row, rows)?, run(column, columns)?]),
            [row] if columns == Size::ONE => Some([run(row, rows)?, (Whole::ZERO, None)]),
            [column] if rows == Size::ONE => Some([(Whole::ZERO, None), run(column, columns)?]),
            _ => None,
        };
        let Some(runs) = runs else {
            let advice = match array.shape {
                Shape::Scalar => "it has no entries, so remove the index",
                shape if shape.is_line() => "give one index, as in `x[i]`",
                _ => "give two indices, as in `x[i, j]`, or `x[i, ..]` for a row",
            };
            return Err(Error::new(span, format!("this indexes {}; {advice}", self.describe(array.shape))));
        };
        self.slice(array, runs, source, span)
    }

    /// What one subscript picks from this many rows or columns.
    fn run(
        &mut self,
        subscript: &Subscript,
        size: Size,
        is_slice: bool,
        (source, span): (&str, Span),
    ) -> Result<Run> {
        let (start, end, count) = match subscript {
            Subscript::At(index) if !is_slice => return Ok((self.whole(index)?, None)),
            Subscript::At(index) => {
                let index = self.limit(index)?;
                (index.clone(), index.plus(Whole::Number(1)), None)
            }
            Subscript::Range { start, end, is_inclusive } => {
                let start = start.as_ref().map_or(Ok(Whole::ZERO), |start| self.limit(start))?;
                let end = end.as_ref().map_or(Ok(self.length(size)), |end| self.limit(end))?;
                let end = if *is_inclusive { end.plus(Whole::Number(1)) } else { end };
                let count = self.checked_size(end.clone().minus(start.clone()), span)?;
                (start, end, Some(count))
            }
        };
        // With the index of a sum in it, each entry that it reaches is checked.
        if start.counters().is_empty() {
            let within = Requirement::Slice { source: source.to_owned(), start: start.clone(), end, size };
            self.steps.push(Step::Require(within));
        }
        Ok((start, count))
    }

    fn limit(&mut self, expr: &Expr) -> Result<Whole> {
        let limit = self.whole(expr)?;
        if limit.literal().is_some_and(|limit| limit < 0) {
            return Err(Error::new(
                expr.span,
                "an index is never negative; count from the end, as in `x[..n - 1]`",
            ));
        }
        Ok(limit)
    }

    /// A row or a column is read in place, inside the loop that uses it. A block is copied.
    pub(super) fn slice(&mut self, array: Value, runs: [Run; 2], source: &str, span: Span) -> Result<Value> {
        let [(row, rows), (column, columns)] = runs;
        let shape = match (rows, columns) {
            (None, None) => Shape::Scalar,
            _ => Shape::matrix(rows.unwrap_or(Size::ONE), columns.unwrap_or(Size::ONE)),
        };
        if shape.fits(array.shape) && [&row, &column].iter().all(|start| start.literal() == Some(0)) {
            return Ok(array);
        }
        let node = self.whole_array(array, span)?;
        if shape.is_line() {
            let moving = |start: Whole, size| {
                if size == Size::ONE { start } else { start.plus(Whole::Counter(ENTRY)) }
            };
            let place = [moving(row, shape.sizes().0), moving(column, shape.sizes().1)];
            return Ok(Value { shape, formula: self.graph.add(Formula::At(node, place, source.to_owned())) });
        }
        if !row.counters().is_empty() || !column.counters().is_empty() {
            let message =
                "only a row or a column can move with the index of a sum; nest another sum for a block";
            return Err(Error::new(span, message));
        }
        let (rows, columns) = shape.sizes();
        let symmetric = array.shape.is_symmetric() && rows == columns && row.matches(&column);
        let window = Function::Kernel(Kernel::Window, [row, column]);
        Ok(self.node(Op::Apply(window, node), Shape::Array { rows, columns, symmetric }))
    }
}
