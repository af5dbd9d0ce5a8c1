//! Checks and views that several sets share.

use crate::Array;
use crate::Error;
use crate::parts::{Norm, Point, Shape};

/// A parameter that is one number for all entries, or one for each, read without a branch.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spread<'a> {
    values: &'a [f64],
    mask: usize,
}

impl<'a> Spread<'a> {
    pub fn new(values: &'a [f64]) -> Self {
        Self { values, mask: if values.len() == 1 { 0 } else { usize::MAX } }
    }

    /// The diagonal of a norm that has no other entries.
    pub fn weights(norm: Norm<'a>) -> Self {
        Self::new(if let Norm::Diagonal(weights) = norm { weights } else { &[1.0] })
    }

    /// The values, if there is one for each entry.
    pub fn each(self) -> Option<&'a [f64]> {
        (self.mask != 0).then_some(self.values)
    }

    /// The values from `first` on, as many as the buffer holds. One for all is spread over that buffer.
    pub fn part<'b>(self, first: usize, buffer: &'b mut [f64]) -> &'b [f64]
    where
        'a: 'b,
    {
        if let Some(values) = self.each() {
            return &values[first..][..buffer.len()];
        }
        buffer.fill(self.values[0]);
        buffer
    }

    #[inline(always)]
    pub fn at(self, k: usize) -> f64 {
        self.values[k & self.mask]
    }
}

/// A point's entries, copied column by column, which is several times faster than a matrix's own iterator.
pub(crate) fn entries(point: Point) -> Vec<f64> {
    let mut all = Vec::with_capacity(point.len());
    point.column_iter().for_each(|column| all.extend_from_slice(column.as_slice()));
    all
}

/// A parameter must be one number, or have the shape of the points.
pub(crate) fn check_fits(name: &str, array: &Array, shape: Shape) -> Result<(), Error> {
    let (rows, columns) = array.shape();
    if (rows, columns) == (1, 1) || shape.admits((rows, columns)) {
        return Ok(());
    }
    Err(Error::Shape(format!("`{name}` is {rows}×{columns}, but the points are {shape}")))
}

pub(crate) fn check_finite(name: &str, array: &Array) -> Result<(), Error> {
    match array.find_non_finite(|value| !value.is_finite()) {
        Some((.., value)) => Err(Error::parameter(name, format!("must be finite, not {value}"))),
        None => Ok(()),
    }
}

/// A centre or a normal must be finite and fit the points.
pub(crate) fn check_point(name: &str, array: &Array, shape: Shape) -> Result<(), Error> {
    check_fits(name, array, shape)?;
    check_finite(name, array)
}

/// A lower limit must not exceed its upper one, and neither may lie at the wrong infinity.
pub(crate) fn check_order((low_name, low): (&str, f64), (high_name, high): (&str, f64)) -> Result<(), Error> {
    if is_ordered(low, high) {
        return Ok(());
    }
    Err(Error::parameter(
        low_name,
        format!("is {low} and `{high_name}` is {high}, which leaves the set empty"),
    ))
}

/// Whether any number lies between the two.
pub(crate) fn is_ordered(low: f64, high: f64) -> bool {
    low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY
}

pub(crate) fn check_square(set: &str, shape: Shape) -> Result<(), Error> {
    if shape.rows == shape.columns {
        return Ok(());
    }
    Err(Error::Shape(format!("`{set}` holds square matrices, but the points are {shape}")))
}
