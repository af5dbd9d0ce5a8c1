//! Tests of the catalogue that need its private parts.

mod derivative;
mod monotone;
mod singular;

use nalgebra::DMatrix;

use super::plan::plan;
use crate::linalg::random::Random;
use crate::linalg::symmetric::symmetrise;
use crate::parts::{Deadline, Derivative, Method, Norm, Projection, Request, Set, Shape};

/// A set with its default projection.
struct Subject {
    name: String,
    shape: Shape,
    projection: Box<dyn Projection>,
}

impl Subject {
    fn new(set: impl Into<Set>, shape: Shape) -> Self {
        let set = set.into();
        set.check(shape).unwrap();
        let (projection, _) = plan(&set, shape, &[Method::Auto]).unwrap();
        Self { name: format!("{set} on {shape:?}"), shape, projection }
    }

    fn project(&mut self, z: &[f64], norm: Norm) -> Vec<f64> {
        let (deadline, mut answer) = (Deadline::default(), vec![0.0; z.len()]);
        let outcome = self.projection.project(&Request { norm, ..Request::exact(z, &deadline) }, &mut answer);
        assert!(outcome.is_ok(), "{}: {outcome:?}", self.name);
        answer
    }

    fn derivative(&mut self, z: &[f64], norm: Norm) -> Option<Derivative> {
        let (answer, deadline) = (self.project(z, norm), Deadline::default());
        self.projection.derivative(&Request { norm, ..Request::exact(z, &deadline) }, &answer)
    }

    /// A point of the subject's shape, and so symmetric if that is.
    fn draw(&self, mut entry: impl FnMut() -> f64) -> Vec<f64> {
        let mut point: Vec<f64> = (0..self.shape.size()).map(|_| entry()).collect();
        if self.shape.symmetric {
            symmetrise(&mut point, self.shape.rows);
        }
        point
    }
}

fn gaussian(rows: usize, columns: usize, name: &str) -> DMatrix<f64> {
    let mut random = Random::new(1, name);
    DMatrix::from_fn(rows, columns, |_, _| random.normal(0.0, 1.0))
}
