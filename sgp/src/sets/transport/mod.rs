//! Matrices with no negative entry and given sums.

mod interior;
mod newton;
mod paths;

use std::sync::Arc;

use super::support::Spread;
use crate::linalg::{summation, sweep};
use crate::parts::{Method, Oracle, Projection, Shape};
use crate::{Array, Error, Projector};

/// The totals may differ by this share, as sums that were normalised or stored in single precision do.
const SINGLE_ROUNDING: f64 = 1e-6;

/// Matrices with no negative entry and given sums of their rows and columns: the plans that move one mass to another.
#[derive(Debug, Clone, Projector)]
#[projector(manual)]
pub struct Transport {
    /// The sum of each row: one number, or one for each.
    #[param(axes(rows))]
    rows: Array,
    /// The sum of each column: one number, or one for each.
    #[param(axes(columns))]
    columns: Array,
}

impl Transport {
    fn margins(&self, shape: Shape) -> Margins {
        Margins::new(self.rows.entries(), self.columns.entries(), shape)
    }
}

/// Checks one side's sums, and returns their total.
fn checked_total(name: &str, sums: &Array, count: usize) -> Result<f64, Error> {
    let (rows, columns) = sums.shape();
    if (rows, columns) != (1, 1) && !Shape::vector(count).admits((rows, columns)) {
        return Err(Error::Shape(format!(
            "`{name}` is {rows}×{columns}, but the points have {count} {name}"
        )));
    }
    if let Some((.., sum)) = sums.find(|sum| !(0.0..f64::INFINITY).contains(&sum)) {
        return Err(Error::parameter(name, format!("must be finite and not negative, but has {sum}")));
    }
    Ok(summation::total((0..count).map(|k| Spread::new(sums.entries()).at(k))))
}

impl Projector for Transport {
    fn check(&self, shape: Shape) -> Result<(), Error> {
        let rows = checked_total("rows", &self.rows, shape.rows)?;
        let columns = checked_total("columns", &self.columns, shape.columns)?;
        if (rows - columns).abs() <= SINGLE_ROUNDING * rows {
            return Ok(());
        }
        Err(Error::parameter(
            "rows",
            format!("sums to {rows} and `columns` to {columns}, which leaves the set empty"),
        ))
    }

    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        self.margins(shape).projection(method)
    }

    fn oracle(self: Arc<Self>, shape: Shape) -> Option<Box<dyn Oracle>> {
        Some(Box::new(self.margins(shape)))
    }

    fn tells_rows_from_columns(&self) -> bool {
        true
    }
}

/// The sums of the rows, and then those of the columns, with equal totals.
pub(super) struct Margins {
    rows: usize,
    sums: Vec<f64>,
}

impl Margins {
    pub fn new(rows: &[f64], columns: &[f64], shape: Shape) -> Self {
        let spread =
            |sums: &[f64], count: usize| (0..count).map(|k| Spread::new(sums).at(k)).collect::<Vec<f64>>();
        let (rows, columns) = (spread(rows, shape.rows), spread(columns, shape.columns));
        let ratio = summation::total(rows.iter().copied()) / summation::total(columns.iter().copied());
        let columns = columns.into_iter().map(|sum| if sum > 0.0 { ratio * sum } else { 0.0 });
        Self { rows: shape.rows, sums: rows.into_iter().chain(columns).collect() }
    }

    pub fn projection(self, method: Method) -> Option<Box<dyn Projection>> {
        (method == Method::Exact).then(|| Box::new(newton::DualNewton::new(self)) as _)
    }

    /// The sums, with this much more mass spread evenly over the rows and over the columns.
    fn padded(&self, extra: f64) -> Vec<f64> {
        let count = |k: usize| if k < self.rows { self.rows } else { self.sums.len() - self.rows };
        self.sums.iter().enumerate().map(|(k, sum)| sum + extra / count(k) as f64).collect()
    }

    /// How far the sums of a matrix exceed some targets.
    fn excess(&self, x: &[f64], targets: &[f64]) -> Vec<f64> {
        let mut sums = summation::row_sums(x, self.rows, |entry| entry);
        sums.extend(x.chunks_exact(self.rows).map(|column| summation::sums([column], |[entry]| [entry])[0]));
        sweep::add_scaled(&mut sums, -1.0, targets);
        sums
    }
}
