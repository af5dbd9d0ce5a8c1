//! The projection onto bounds and many sparse rows, in a diagonal metric, as a quadratic program.

use super::{Limits, Rows};
use crate::interior::{FREE, Failure, Interior, Program};
use crate::linalg::sparse::Sparse;
use crate::linalg::{sweep, zeros};
use crate::parts::{Derivative, Halt, Norm, Projected, Projection, Request, Shape};

/// The relative residual that an answer may have. The method aims lower, and its last solve on the face is exact.
const TOLERANCE: f64 = 1e-9;

pub(crate) struct SparsePolytope {
    program: Program,
    interior: Interior,
}

impl SparsePolytope {
    pub fn new(limits: &Limits, rows: &[Rows], shape: Shape) -> Self {
        let mut program = Program::default();
        let entries: Vec<usize> = (0..shape.size()).map(|_| program.variable(FREE, 0.0)).collect();
        limits.add_to(&mut program, &entries);
        rows.iter().for_each(|rows| rows.add_to(&mut program, &entries));
        program.tie_mirror_images(shape, &entries);
        Self::of_program(program)
    }

    /// For a program with no cones, whose first variables are the point's entries.
    pub fn of_program(program: Program) -> Self {
        Self { program, interior: Interior::default() }
    }

    /// The bytes that its factor needs, if the memory cannot hold them.
    pub fn excess(&self) -> Option<f64> {
        self.program.excess()
    }
}

impl Projection for SparsePolytope {
    fn project(&mut self, request: &Request, out: &mut [f64]) -> Result<Projected, Halt> {
        let (Self { program, interior }, mut weights) = (self, vec![1.0; out.len()]);
        if !sweep::largest(request.point).is_finite() {
            return Err(Halt::NonFinite);
        }
        request.norm.apply(&mut weights);
        let linear = &mut program.linear[..out.len()];
        sweep::update(linear, [request.point, &weights], |_, [z, weight]| -z * weight);
        program.constant = -0.5 * sweep::dot(linear, request.point);
        program.hessian = Sparse::diagonal(weights, 0);
        let solution =
            interior.solve(program, TOLERANCE, request.deadline).map_err(|failure| match failure {
                Failure::Halt(halt) => halt,
                Failure::Ray | Failure::TooLarge => Halt::Stalled,
            })?;
        sweep::copy(out, &solution.x[..out.len()]);
        Ok(Projected {
            infeasibility: program.violation(&solution.x),
            ..Projected::exact(std::mem::take(&mut interior.work))
        })
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_diagonal()
    }

    fn violation(&mut self, point: &[f64]) -> Option<f64> {
        (point.len() == self.program.bounds.len()).then(|| self.program.violation(point))
    }

    fn derivative(&mut self, _: &Request, answer: &[f64]) -> Option<Derivative> {
        let (mut solve, mut weights) = (self.interior.derivative(&self.program)?, zeros(answer.len()));
        self.program.hessian.entries().for_each(|(i, _, weight)| weights[i] = weight);
        let mut all = zeros(self.program.bounds.len());
        Some(Derivative::new(move |v| {
            sweep::update(&mut all[..v.len()], [v, &weights], |_, [v, weight]| v * weight);
            all[v.len()..].fill(0.0);
            solve(&mut all);
            sweep::copy(v, &all[..weights.len()]);
        }))
    }
}
