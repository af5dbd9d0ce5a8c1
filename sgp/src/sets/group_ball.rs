use std::sync::Arc;

use super::support::Spread;
use crate::Projector;
use crate::linalg::{root, summation, sweep};
use crate::parts::{Derivative, Halt, Method, Norm, Oracle, Projected, Projection, Request, Shape};
use crate::projection::jacobian;

/// Matrices whose rows have 2-norms that sum to at most a radius. It favours whole rows of zeros.
#[derive(Debug, Clone, Projector)]
#[projector(manual)]
pub struct GroupBall {
    /// The greatest sum.
    #[param(default = 1.0, range = 0.0..)]
    radius: f64,
}

impl Projector for GroupBall {
    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        (method == Method::Exact).then(|| Box::new(Groups { radius: self.radius, rows: shape.rows }) as _)
    }

    fn oracle(self: Arc<Self>, shape: Shape) -> Option<Box<dyn Oracle>> {
        Some(Box::new(Groups { radius: self.radius, rows: shape.rows }))
    }

    fn tells_rows_from_columns(&self) -> bool {
        true
    }
}

struct Groups {
    radius: f64,
    rows: usize,
}

impl Groups {
    fn lengths(&self, matrix: &[f64]) -> Vec<f64> {
        let unit = sweep::norm(matrix).max(f64::MIN_POSITIVE);
        let squares = summation::row_sums(matrix, self.rows, move |entry| (entry / unit).powi(2));
        squares.into_iter().map(|square| unit * square.sqrt()).collect()
    }

    /// Gives each row of a matrix a new length.
    fn stretch(&self, out: &mut [f64], matrix: &[f64], old: &[f64], new: &[f64]) {
        for (out, column) in out.chunks_exact_mut(self.rows).zip(matrix.chunks_exact(self.rows)) {
            sweep::update(out, [column, old, new], |_, [entry, old, new]| match new {
                0.0 => 0.0,
                _ if new == old => entry,
                _ => entry / old * new,
            });
        }
    }
}

impl Projection for Groups {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        let (old, weights) = (self.lengths(request.point), Spread::weights(request.norm));
        if !sweep::norm(&old).is_finite() {
            return Err(Halt::NonFinite);
        }
        let mut new = old.clone();
        root::shrink_to_sum(&mut new, |k| weights.at(k), self.radius);
        self.stretch(out, request.point, &old, &new);
        Ok(Projected::exact(1))
    }

    /// The closed form needs one weight for each row.
    fn handles(&self, norm: Norm) -> bool {
        match norm {
            Norm::Diagonal(weights) => {
                weights.chunks_exact(self.rows).all(|column| column == &weights[..self.rows])
            }
            _ => norm.is_euclidean(),
        }
    }

    /// With the threshold frozen, a row that is kept follows z along itself, and by its share of z across.
    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        if self.radius == 0.0 {
            return Some(jacobian::zero());
        }
        let (rows, old, weights) = (self.rows, self.lengths(request.point), Spread::weights(request.norm));
        let mut new = old.clone();
        if !root::shrink_to_sum(&mut new, |k| weights.at(k), self.radius) {
            return Some(jacobian::identity(answer.len()));
        }
        let kept: Vec<f64> = new.iter().map(|&length| f64::from(length > 0.0)).collect();
        let shares: Vec<f64> = (0..rows).map(|i| if new[i] > 0.0 { new[i] / old[i] } else { 0.0 }).collect();
        let mut normal = vec![0.0; answer.len()];
        self.stretch(&mut normal, request.point, &old, &kept);
        let (directions, mut along) = (normal.clone(), vec![0.0; rows]);
        let frozen = Box::new(move |v: &mut [f64]| {
            along.fill(0.0);
            for (column, direction) in v.chunks_exact(rows).zip(directions.chunks_exact(rows)) {
                sweep::update(&mut along, [column, direction], |sum, [v, q]| sum + v * q);
            }
            for (column, direction) in v.chunks_exact_mut(rows).zip(directions.chunks_exact(rows)) {
                sweep::update(column, [direction, &along, &shares], |v, [q, along, share]| {
                    share * v + (1.0 - share) * along * q
                });
            }
        });
        Some(jacobian::with_row(frozen, normal, request.norm))
    }
}

impl Oracle for Groups {
    fn minimise(&mut self, cost: &[f64], vertex: &mut [f64]) {
        let (lengths, mut new) = (self.lengths(cost), vec![0.0; self.rows]);
        if let Some(longest) =
            (0..self.rows).filter(|&i| lengths[i] > 0.0).max_by(|&i, &j| lengths[i].total_cmp(&lengths[j]))
        {
            new[longest] = -self.radius;
        }
        self.stretch(vertex, cost, &lengths, &new);
    }
}
