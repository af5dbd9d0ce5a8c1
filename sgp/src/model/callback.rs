//! Calls to a user's `Objective`, and the second derivative of a user's `Atom`.

use super::difference::Difference;
use super::loops::allocate;
use super::{Atom, Objective};
use crate::linalg::sweep;
use crate::parts::Shape;

/// f″(t), from differences of f′.
pub fn second_derivative(atom: &impl Atom, t: f64) -> f64 {
    let gradient = |point: &[f64], out: &mut [f64]| {
        out[0] = atom.derivative(point[0]);
        true
    };
    let mut out = [0.0];
    Difference { gradient, x: &[t], v: &[1.0], point: &mut [0.0], behind: &mut [0.0] }
        .write(&mut out, &mut [0.0]);
    out[0]
}

/// A user's objective with its buffers, each of which is allocated on first use.
#[derive(Clone)]
pub struct Callback<O> {
    objective: O,
    rows: usize,
    gradient: Vec<f64>,
    point: Vec<f64>,
    /// The value at `point`, while the objective still holds what it left there for its gradient.
    valued: Option<f64>,
    differences: [Vec<f64>; 3],
}

impl<O: Objective> Callback<O> {
    /// For points with this many rows.
    pub fn new(objective: O, rows: usize) -> Self {
        let (gradient, point, differences) = Default::default();
        Self { objective, rows, gradient, point, valued: None, differences }
    }

    fn shape(&self, x: &[f64]) -> Shape {
        Shape::matrix(self.rows, x.len() / self.rows)
    }

    /// The value at `x`.
    pub fn value(&mut self, x: &[f64]) -> f64 {
        let value = self.objective.value(self.shape(x).view(x));
        allocate(&mut self.point, x.len());
        sweep::copy(&mut self.point, x);
        self.valued = Some(value);
        value
    }

    /// Keeps the gradient at `x`, and returns the value. At a point that a search `is_accepting`, that is known.
    pub fn differentiate(&mut self, x: &[f64], is_accepting: bool) -> f64 {
        allocate(&mut self.gradient, x.len());
        sweep::fill(&mut self.gradient, 0.0);
        let shape = self.shape(x);
        let (point, gradient) = (shape.view(x), shape.view_mut(&mut self.gradient));
        match self.valued.take() {
            Some(value) if is_accepting && self.point == x => {
                self.objective.gradient(point, gradient);
                value
            }
            _ => self.objective.value_and_gradient(point, gradient),
        }
    }

    /// Adds `weight` times the gradient that [`differentiate`](Self::differentiate) has kept.
    pub fn add_gradient(&self, out: &mut [f64], weight: f64) {
        sweep::add_scaled(out, weight, &self.gradient);
    }

    /// Adds `weight` times the Hessian's product with `v`, from differences of gradients.
    pub fn add_hessian_product(&mut self, x: &[f64], v: &[f64], weight: f64, out: &mut [f64]) {
        let shape = self.shape(x);
        let Self { objective, point, valued, differences: [product, behind, check], .. } = self;
        *valued = None;
        for buffer in [&mut *point, &mut *product, &mut *behind, &mut *check] {
            allocate(buffer, x.len());
        }
        let gradient = |point: &[f64], out: &mut [f64]| {
            sweep::fill(out, 0.0);
            objective.value_and_gradient(shape.view(point), shape.view_mut(out)).is_finite()
        };
        Difference { gradient, x, v, point, behind }.write(product, check);
        sweep::add_scaled(out, weight, product);
    }

    /// Adds `weight` times the Hessian's diagonal, and says whether the objective knows it.
    pub(super) fn add_diagonal(&mut self, x: &[f64], weight: f64, out: &mut [f64]) -> bool {
        let shape = self.shape(x);
        allocate(&mut self.gradient, x.len());
        sweep::fill(&mut self.gradient, 0.0);
        let is_known = self.objective.hessian_diagonal(shape.view(x), shape.view_mut(&mut self.gradient));
        sweep::add_scaled(out, weight, &self.gradient);
        is_known
    }

    /// Writes V of a split ∇f = V − U, if the objective has one.
    pub(super) fn gradient_split(&self, x: &[f64], out: &mut [f64]) -> bool {
        self.objective.gradient_split(self.shape(x).view(x), self.shape(x).view_mut(out))
    }
}
