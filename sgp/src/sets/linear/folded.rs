//! A 1-norm ball within bounds.
//!
//! Let p be the point of the box nearest the centre. Each entry of the answer lies between p and z, so its
//! distances from p are a projection onto bounds and one sum.

use std::sync::Arc;

use super::{Face, Limits, Polytope, Rows};
use crate::linalg::{summation, sweep, zeros};
use crate::parts::{Derivative, Halt, Method, Norm, Projected, Projection, Request, Shape};
use crate::sets::support::Spread;
use crate::{Array, Projector};

#[derive(Debug, Clone, Projector)]
#[projector(manual, unlisted, name = "l1-ball")]
pub(crate) struct BoundedBall {
    radius: f64,
    center: Array,
    limits: Limits,
}

impl Projector for BoundedBall {
    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        (method == Method::Exact).then(|| {
            let center: Vec<f64> =
                (0..shape.size()).map(|k| Spread::new(self.center.entries()).at(k)).collect();
            let mut pivot = zeros(shape.size());
            self.limits.clamp(&mut pivot, &center);
            let [spent] = summation::sums([&pivot, &center], |[pivot, center]| [(pivot - center).abs()]);
            let is_empty = self.limits.is_empty() || spent > self.radius * (1.0 + 1e-14);
            let sum = Rows::new(1.0, vec![f64::NEG_INFINITY], vec![(self.radius - spent).max(0.0)]);
            let distances = Polytope::new(Limits::none(), &[sum], Shape::vector(shape.size()));
            Box::new(Folded { ball: self, sizes: center, pivot, distances, is_empty }) as _
        })
    }
}

struct Folded {
    ball: Arc<BoundedBall>,
    pivot: Vec<f64>,
    sizes: Vec<f64>,
    distances: Polytope,
    is_empty: bool,
}

impl Projection for Folded {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        if self.is_empty {
            return Err(Halt::Empty);
        }
        let (z, pivot, (lower, upper)) = (request.point, &self.pivot[..], self.ball.limits.sides());
        let room = |k: usize| if z[k] > pivot[k] { upper.at(k) - pivot[k] } else { pivot[k] - lower.at(k) };
        self.distances.set_limits(Limits::between(vec![0.0], (0..z.len()).map(room).collect()));
        sweep::update(&mut self.sizes, [z, pivot], |_, [z, pivot]| (z - pivot).abs());
        let projected = self.distances.project(&request.exactly(&self.sizes), w)?;
        sweep::update(&mut self.sizes, [w, z, pivot], |_, [distance, z, pivot]| {
            pivot + distance.copysign(z - pivot)
        });
        self.ball.limits.clamp(w, &self.sizes);
        Ok(projected)
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_diagonal()
    }

    fn derivative(&mut self, request: &Request, _: &[f64]) -> Option<Derivative> {
        let z = request.point;
        sweep::update(&mut self.sizes, [z, &self.pivot], |_, [z, pivot]| (z - pivot).abs());
        let Face { free, normals } = self.distances.face(&self.sizes);
        if normals.is_empty() {
            return Some(Derivative::flat(self.ball.limits.free_entries(z), normals));
        }
        let signs = free.iter().map(|&k| (z[k] - self.pivot[k]).signum()).collect();
        Some(Derivative::flat(free, vec![signs]))
    }
}
