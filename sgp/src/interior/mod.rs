//! Projection onto a polyhedron, cut by second-order cones, in a sparse metric that may be singular.
//!
//! That is a convex quadratic program. After `scaling`, `path` follows the central path by Mehrotra's steps, with
//! the proximal regularisation of Friedlander and Orban (2012), so that dependent rows need no care. `active` then
//! solves on the face that was found, which is also how a later solve starts. `measure` judges every point alike.

mod active;
mod cone;
mod measure;
mod path;
mod program;
mod scaling;
mod system;

use self::active::Face;
pub(crate) use self::program::{FREE, Program};
use self::scaling::Scaling;
use self::system::System;
use crate::linalg::sparse::ldl::{Ldl, TooLarge};
use crate::parts::{Deadline, Halt};

/// The method aims this far below the tolerance, since the last digits cost it only a step or two.
const AIM: f64 = 1e-3;

/// A point and its multipliers.
#[derive(Clone)]
pub(crate) struct Solution {
    pub x: Vec<f64>,
    /// Those of the bounds, and then of the rows: Px + q + y₁ + Aᵀy₂ = 0. They are positive at an upper side.
    pub y: Vec<f64>,
    /// The largest relative residual, or the relative duality gap.
    pub error: f64,
}

pub(crate) enum Failure {
    /// [`Halt::Empty`] rests on a certificate.
    Halt(Halt),
    /// There is a ray along which the objective falls and no constraint tightens. There may be no feasible point.
    Ray,
    /// The memory cannot hold the factor.
    TooLarge,
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

impl From<TooLarge> for Failure {
    fn from(_: TooLarge) -> Self {
        Self::TooLarge
    }
}

/// Solves programs one after another. It keeps the factorisation's pattern, and the last face with its multipliers.
#[derive(Default)]
pub(crate) struct Interior {
    matrix: Option<Ldl>,
    last: Option<(Face, Solution)>,
    /// The factorisations so far.
    pub work: u64,
}

impl Interior {
    /// A solution whose error is within the tolerance.
    pub fn solve(
        &mut self,
        program: &Program,
        tolerance: f64,
        deadline: &Deadline,
    ) -> Result<Solution, Failure> {
        let is_crossed =
            |&[lower, upper]: &[f64; 2]| lower > upper || lower == f64::INFINITY || upper == -f64::INFINITY;
        if program.bounds.iter().chain(&program.sides).any(is_crossed) {
            return Err(Halt::Empty.into());
        }
        let (scaling, scaled) = Scaling::of(program);
        let mut system = System::new(&scaled, self.matrix.take())?;
        let last =
            self.last.take().filter(|(face, last)| face.fits(&scaled) && last.x.len() == scaled.bounds.len());
        let last = last.map(|(face, last)| (face, scaling.applied(last)));
        let found = solve(&mut system, last, tolerance, deadline);
        (self.work, self.matrix) = (self.work + system.work, Some(system.matrix));
        let (face, solution) = found?;
        let solution = scaling.undone(solution);
        self.last = Some((face, solution.clone()));
        Ok(solution)
    }

    /// The derivative of the last solution by −q, on its face. The program has no cones.
    pub fn derivative(&self, program: &Program) -> Option<impl FnMut(&mut [f64]) + Send + use<>> {
        let (scaling, scaled) = Scaling::of(program);
        let mut system = System::new(&scaled, self.matrix.clone()).ok()?;
        let mut solve = self.last.as_ref()?.0.derivative(&mut system)?;
        Some(move |v: &mut [f64]| scaling.around(v, &mut solve))
    }
}

fn solve(
    system: &mut System,
    last: Option<(Face, Solution)>,
    tolerance: f64,
    deadline: &Deadline,
) -> Result<(Face, Solution), Failure> {
    let (aim, is_polyhedral) = (AIM * tolerance, system.program.cones.is_empty());
    if let Some((face, last)) = last.filter(|_| is_polyhedral)
        && let Some(found) = face.settle(system, last, aim, deadline)?
    {
        return Ok(found);
    }
    let (face, best) = path::follow(system, aim, deadline)?;
    let enough = best.error.max(aim).min(tolerance);
    if is_polyhedral && let Some(found) = face.clone().settle(system, best.clone(), enough, deadline)? {
        return Ok(found);
    }
    let held = face.hold(system, best.clone());
    let best = if held.error <= tolerance.min(best.error / AIM.sqrt()).max(aim) { held } else { best };
    if best.error <= tolerance { Ok((face, best)) } else { Err(Halt::Stalled.into()) }
}
