//! Runs a projection that works on columns on the rows of a matrix.

use super::jacobian;
use crate::linalg::{symmetric, zeros};
use crate::parts::derivative::Jacobian;
use crate::parts::{Accuracy, Derivative, Halt, Norm, Projected, Projection, Request};

pub(crate) struct Transposed {
    inner: Box<dyn Projection>,
    /// Those of the points that it is given.
    rows: usize,
    /// The transposes of the point, the weights, the feasible point and the answer.
    buffers: [Vec<f64>; 4],
}

fn transposed<'a>(out: &'a mut Vec<f64>, matrix: &[f64], rows: usize) -> &'a mut [f64] {
    if out.len() != matrix.len() {
        *out = zeros(matrix.len());
    }
    symmetric::transpose(out, matrix, rows, false);
    out
}

impl Transposed {
    pub fn new(inner: Box<dyn Projection>, rows: usize) -> Self {
        Self { inner, rows, buffers: Default::default() }
    }

    /// Runs `work` on the inner projection, with the transposed request and room for an answer.
    fn with_request<T>(
        &mut self,
        request: &Request,
        work: impl FnOnce(&mut dyn Projection, &Request, &mut Vec<f64>) -> T,
    ) -> T {
        let Self { inner, rows, buffers: [point, weights, feasible, answer] } = self;
        let norm = match request.norm {
            Norm::Diagonal(given) => Norm::Diagonal(transposed(weights, given, *rows)),
            other => other,
        };
        let accuracy = match request.accuracy {
            Accuracy::Relative { from, zeta, gamma } => {
                Accuracy::Relative { from: transposed(feasible, from, *rows), zeta, gamma }
            }
            within => within,
        };
        work(
            inner.as_mut(),
            &Request { point: transposed(point, request.point, *rows), norm, accuracy, ..*request },
            answer,
        )
    }
}

impl Projection for Transposed {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        let columns = out.len() / self.rows;
        self.with_request(request, |inner, request, answer| {
            answer.resize(out.len(), 0.0);
            let projected = inner.project(request, answer);
            symmetric::transpose(out, answer, columns, false);
            projected
        })
    }

    fn handles(&self, norm: Norm) -> bool {
        match norm {
            Norm::Diagonal(weights) => {
                self.inner.handles(Norm::Diagonal(transposed(&mut Vec::new(), weights, self.rows)))
            }
            _ => norm.is_euclidean(),
        }
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        self.inner.violation(transposed(&mut Vec::new(), point, self.rows))
    }

    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        let (rows, columns) = (self.rows, answer.len() / self.rows);
        self.with_request(request, |inner, request, buffer| {
            Some(match inner.derivative(request, transposed(buffer, answer, rows))? {
                Derivative(Jacobian::Flat { free, normals }) => {
                    let mut places: Vec<_> =
                        free.iter().map(|k| k / columns + k % columns * rows).zip(0..).collect();
                    places.sort_unstable();
                    let reordered = |normal: &Vec<f64>| {
                        places.iter().map(|&(_, old): &(usize, usize)| normal[old]).collect()
                    };
                    Derivative::flat(
                        places.iter().map(|place| place.0).collect(),
                        normals.iter().map(reordered).collect(),
                    )
                }
                other => {
                    let (mut apply, mut turned) = (jacobian::operator(other, request.norm), Vec::new());
                    Derivative::new(move |v| {
                        apply(transposed(&mut turned, v, rows));
                        symmetric::transpose(v, &turned, columns, false);
                    })
                }
            })
        })
    }
}
