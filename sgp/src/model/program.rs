//! Code that evaluates the terms of an objective, and its use along a segment.

use std::mem::swap;
use std::sync::Arc;

use super::Objective;
use super::callback::Callback;
use crate::linalg::{sweep, zeros};
use crate::parts::evaluator::At;
use crate::parts::hessian::Hessian;

/// What a program is asked to do.
///
/// An image is a costly affine function of the variables, such as `a * x`. Along a segment it is a
/// mixture of its values at the two ends, so only `Lift` forms products with the variables.
pub enum Pass<'a> {
    /// Compute the images of a point.
    Lift(At<'a>, &'a mut [Vec<f64>]),
    /// Return the value, from a point and its images.
    Value(&'a [f64], &'a [Vec<f64>]),
    /// Add the gradient to the last slice, and return the value unless that is given.
    Gradient(&'a [f64], &'a [Vec<f64>], &'a mut [f64], Option<f64>),
    /// Add the Hessian's diagonal, from a point and its images, to the slice. Return NaN if it was not derived.
    Curvature(&'a [f64], &'a [Vec<f64>], &'a mut [f64]),
    /// Compute what all products at this point share. It lasts until a pass of another kind.
    Settle(&'a [f64], &'a [Vec<f64>]),
    /// Add the Hessian's product with a direction, from the settled point and its images, to the last slice.
    Product(&'a [f64], &'a [Vec<f64>], &'a [f64], Hessian, &'a mut [f64]),
    /// Add the constant V of a split ∇f = V − U to the slice. Return NaN if there is none.
    Split(&'a mut [f64]),
}

/// What is known of a program beforehand.
#[derive(Debug, Clone, Copy, Default)]
pub struct Form {
    /// Whether its Hessian is constant.
    pub is_quadratic: bool,
    /// Whether its Hessian is diagonal.
    pub is_separable: bool,
    /// Whether its gradient is symmetric in every symmetric variable.
    pub keeps_symmetry: bool,
    /// Whether it is proven convex, as it is minimised, and the domain where it is finite is convex too.
    pub is_convex: bool,
    /// Whether its negative is.
    pub is_concave: bool,
    /// Whether it is proven never to be negative.
    pub is_non_negative: bool,
    /// Whether it has terms c·r² with c ≥ 0 and r not affine, and all its other terms are at most quadratic.
    pub is_fit: bool,
    /// Whether some second derivative comes from differences of a user's first ones.
    pub is_differenced: bool,
}

/// The terms that have no method of their own.
#[derive(Clone)]
pub struct Rest {
    pub(crate) make: Arc<dyn Fn() -> Box<dyn Program> + Send + Sync>,
    /// The lengths of the program's images.
    pub(crate) images: Vec<usize>,
    pub(crate) form: Form,
}

impl Rest {
    /// From a maker of programs whose images have these lengths.
    pub fn new<P: FnMut(Pass) -> f64 + Send + 'static>(
        form: Form,
        images: &[usize],
        make: impl Fn() -> P + Send + Sync + 'static,
    ) -> Self {
        Self { make: Arc::new(move || Box::new(Derived::new(make()))), images: images.to_vec(), form }
    }
}

pub(crate) trait Program: Send {
    fn run(&mut self, pass: Pass) -> f64;

    /// Adds the Hessian's diagonal, if it is known.
    fn add_diagonal(&mut self, x: &[f64], images: &[Vec<f64>], out: &mut [f64]) -> bool {
        !self.run(Pass::Curvature(x, images, out)).is_nan()
    }

    /// Adds H(x)·v, which the caller symmetrises. A quadratic program reads neither `x` nor its `images`.
    ///
    /// Products in a row share their work on x. So between two at different points, some other pass must run.
    fn add_hessian_product(
        &mut self,
        x: &[f64],
        images: &[Vec<f64>],
        v: &[f64],
        kind: Hessian,
        out: &mut [f64],
    );

    /// Writes V of a split ∇f = V − U, if there is one.
    fn gradient_split(&mut self, x: &[f64], out: &mut [f64]) -> bool;
}

/// Generated code.
pub(super) struct Derived<F> {
    closure: F,
    /// V, once it is known to exist.
    split: Vec<f64>,
    /// Whether only products have run since `Settle`.
    is_settled: bool,
}

impl<F> Derived<F> {
    pub fn new(closure: F) -> Self {
        Self { closure, split: Vec::new(), is_settled: false }
    }
}

impl<F: FnMut(Pass) -> f64 + Send> Program for Derived<F> {
    fn run(&mut self, pass: Pass) -> f64 {
        self.is_settled = matches!(pass, Pass::Settle(..) | Pass::Product(..));
        (self.closure)(pass)
    }

    fn add_hessian_product(
        &mut self,
        x: &[f64],
        images: &[Vec<f64>],
        v: &[f64],
        kind: Hessian,
        out: &mut [f64],
    ) {
        if !self.is_settled {
            self.run(Pass::Settle(x, images));
        }
        self.run(Pass::Product(x, images, v, kind, out));
    }

    fn gradient_split(&mut self, _: &[f64], out: &mut [f64]) -> bool {
        if self.split.is_empty() {
            sweep::fill(out, 0.0);
            if self.run(Pass::Split(out)).is_nan() || out.iter().any(|entry| *entry <= 0.0) {
                return false;
            }
            self.split = out.to_vec();
        }
        sweep::copy(out, &self.split);
        true
    }
}

/// Tells the compiler which signature a generated closure has.
pub fn program<F: FnMut(Pass) -> f64 + Send>(closure: F) -> F {
    closure
}

/// A hand-written objective, times a sign.
pub(super) struct HandWritten<O> {
    pub callback: Callback<O>,
    pub sign: f64,
}

impl<O: Objective> Program for HandWritten<O> {
    fn run(&mut self, pass: Pass) -> f64 {
        let Self { callback, sign } = self;
        match pass {
            Pass::Lift(..) | Pass::Settle(..) => 0.0,
            Pass::Split(_) => f64::NAN,
            Pass::Curvature(x, _, out) => {
                if callback.add_diagonal(x, *sign, out) {
                    0.0
                } else {
                    f64::NAN
                }
            }
            Pass::Value(x, _) => *sign * callback.value(x),
            Pass::Gradient(x, _, gradient, known) => {
                let value = callback.differentiate(x, known.is_some());
                callback.add_gradient(gradient, *sign);
                *sign * value
            }
            Pass::Product(x, _, v, _, out) => {
                callback.add_hessian_product(x, v, *sign, out);
                0.0
            }
        }
    }

    fn add_hessian_product(
        &mut self,
        x: &[f64],
        images: &[Vec<f64>],
        v: &[f64],
        kind: Hessian,
        out: &mut [f64],
    ) {
        self.run(Pass::Product(x, images, v, kind, out));
    }

    fn gradient_split(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        self.sign > 0.0 && self.callback.gradient_split(x, out)
    }
}

/// A program with its images at the base point, at the end of the segment, and at a trial point.
pub(super) struct ProgramLine {
    pub program: Box<dyn Program>,
    pub value: f64,
    base: Vec<Vec<f64>>,
    end: Vec<Vec<f64>>,
    trial: Vec<Vec<f64>>,
    trial_point: Vec<f64>,
    /// The last τ that was tried on this segment, and the value there.
    tried: Option<(f64, f64)>,
}

impl ProgramLine {
    pub fn new(program: Box<dyn Program>, images: &[usize], size: usize) -> Self {
        let buffers = || images.iter().map(|&len| zeros(len)).collect();
        Self {
            program,
            value: 0.0,
            base: buffers(),
            end: buffers(),
            trial: buffers(),
            trial_point: zeros(size),
            tried: None,
        }
    }

    pub fn value_at(&mut self, x: &[f64]) -> f64 {
        self.set_segment(At::plain(x));
        self.program.run(Pass::Value(x, &self.end))
    }

    /// Adds the gradient at any point. It spends the end.
    pub fn add_gradient_at(&mut self, point: &[f64], gradient: &mut [f64]) {
        self.set_segment(At::plain(point));
        self.program.run(Pass::Gradient(point, &self.end, gradient, None));
    }

    /// Adds the Hessian's diagonal at the base point `x`, if it is known.
    pub fn add_diagonal(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        self.program.add_diagonal(x, &self.base, out)
    }

    /// Adds H(x)·v at the base point `x`. The base and the segment stay.
    pub fn add_hessian_product(&mut self, x: &[f64], v: &[f64], kind: Hessian, out: &mut [f64]) {
        self.program.add_hessian_product(x, &self.base, v, kind, out);
    }

    pub fn set_segment(&mut self, w: At) {
        self.tried = None;
        self.program.run(Pass::Lift(w, &mut self.end));
    }

    pub fn change(&mut self, x: &[f64], w: &[f64], tau: f64) -> f64 {
        let value = self.value_along(x, w, tau);
        self.tried = Some((tau, value));
        value - self.value
    }

    fn value_along(&mut self, x: &[f64], w: &[f64], tau: f64) -> f64 {
        if tau == 1.0 {
            return self.program.run(Pass::Value(w, &self.end));
        }
        let mix = move |_, [start, end]: [f64; 2]| sweep::between(start, end, tau);
        sweep::update(&mut self.trial_point, [x, w], mix);
        for ((trial, base), end) in self.trial.iter_mut().zip(&self.base).zip(&self.end) {
            sweep::update(trial, [base, end], mix);
        }
        self.program.run(Pass::Value(&self.trial_point, &self.trial))
    }

    /// Moves the base along the segment, and adds the gradient there.
    pub fn advance(&mut self, tau: f64, new: &[f64], gradient: &mut [f64]) -> f64 {
        self.end.iter_mut().zip(&self.base).for_each(|(end, base)| sweep::shorten(end, base, tau));
        swap(&mut self.base, &mut self.end);
        let known = self.tried.take().filter(|tried| tried.0 == tau).map(|tried| tried.1);
        self.value = self.program.run(Pass::Gradient(new, &self.base, gradient, known));
        self.value
    }
}
