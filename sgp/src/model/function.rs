//! A problem's objective on its own.

use std::borrow::Cow;

use super::Model;
use crate::Error;
use crate::linalg::{sweep, symmetric};
use crate::parts::evaluator::{Block, Evaluator};
use crate::parts::hessian::Hessian;

/// The smooth part of the objective as it was written, with its derived gradient and its buffers.
///
/// A point holds all variables in the order of their declaration, each column by column. Of a symmetric
/// variable only the symmetric part counts, and its gradient is symmetric.
///
/// ```
/// use sgp::prelude::*;
///
/// problem! { saddle { var x: Vector[2]; minimize x[0] * x[1]; } }
///
/// let (mut function, mut gradient) = (Saddle::builder().build()?.model().function(), [0.0; 2]);
/// assert_eq!(function.value_and_gradient(&[2.0, 3.0], &mut gradient)?, 6.0);
/// assert_eq!(gradient, [3.0, 2.0]);
/// # Ok::<(), sgp::Error>(())
/// ```
pub struct Function {
    evaluator: Box<dyn Evaluator>,
    blocks: Vec<Block>,
    size: usize,
    sign: f64,
}

impl Function {
    pub(super) fn new(model: &Model) -> Self {
        Self { evaluator: model.evaluator(), blocks: model.blocks(), size: model.size(), sign: model.sign }
    }

    /// The number of entries in a point.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The value at a point.
    pub fn value(&mut self, point: &[f64]) -> Result<f64, Error> {
        let point = self.admit("point", point)?;
        Ok(self.sign * self.evaluator.value_at(&point))
    }

    /// Writes the gradient at a point, and returns the value.
    pub fn value_and_gradient(&mut self, point: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let point = self.admit("point", point)?;
        self.check("gradient", gradient)?;
        let value = self.evaluator.reset(&point, gradient);
        if self.sign < 0.0 {
            sweep::update(gradient, [], |entry, []| -entry);
        }
        Ok(self.sign * value)
    }

    /// Writes the product of the Hessian at a point with a direction.
    ///
    /// The second derivatives of your own [`Atom`](super::Atom) or [`Objective`](super::Objective) come from
    /// differences of its first ones. All others are exact.
    pub fn hessian_product(
        &mut self,
        point: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        let (point, direction) = (self.admit("point", point)?, self.admit("direction", direction)?);
        self.check("product", product)?;
        self.evaluator.reset(&point, product);
        self.evaluator.hessian_product(&point, &direction, Hessian::Exact, product);
        if self.sign < 0.0 {
            sweep::update(product, [], |entry, []| -entry);
        }
        Ok(())
    }

    fn admit<'a>(&self, name: &str, point: &'a [f64]) -> Result<Cow<'a, [f64]>, Error> {
        self.check(name, point)?;
        let mut point = Cow::Borrowed(point);
        for block in self.blocks.iter().filter(|block| block.shape.symmetric) {
            if symmetric::asymmetry(&point[block.range()], block.shape.rows) > 0.0 {
                block.symmetrise(point.to_mut());
            }
        }
        Ok(point)
    }

    fn check(&self, name: &str, entries: &[f64]) -> Result<(), Error> {
        if entries.len() == self.size {
            return Ok(());
        }
        Err(Error::Shape(format!(
            "the {name} has {} entries, but the variables have {}",
            entries.len(),
            self.size
        )))
    }
}
