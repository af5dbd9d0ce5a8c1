//! The linear system of a step: [P + Θ₁, Aᵀ; A, −Θ₂] for a diagonal Θ₁, and a Θ₂ that is diagonal but for the cones.

use super::Program;
use super::cone::{self, Cone};
use crate::linalg::sparse::ldl::{Ldl, TooLarge};
use crate::linalg::sweep;

/// A diagonal entry that holds its unknown at 0.
pub(super) const HELD: f64 = 1e40;
/// A pivot below the first share of the regularisation is rounding, and gets the second.
const PIVOT: (f64, f64) = (1e-2, 1e-5);
/// Refinement ends after this many steps, or after the second number of them that each leave over half the residual.
const REFINEMENT: (usize, usize) = (20, 3);

pub(super) struct System<'a> {
    pub program: &'a Program,
    pub limits: Vec<[f64; 2]>,
    pub matrix: Ldl,
    curvatures: Vec<f64>,
    /// The first edge that belongs to a cone.
    first_of_cones: usize,
    /// The factorisations so far.
    pub work: u64,
}

impl<'a> System<'a> {
    pub fn new(program: &'a Program, earlier: Option<Ldl>) -> Result<Self, TooLarge> {
        let (n, mut curvatures) = (program.bounds.len(), vec![0.0; program.bounds.len()]);
        program.hessian.entries().filter(|(i, j, _)| i == j).for_each(|(i, _, value)| curvatures[i] = value);
        let upper = program.hessian.entries().filter(|(i, j, _)| i < j);
        let entries = upper.chain(program.rows.entries().map(|(i, j, value)| (j, n + i, value)));
        let (mut edges, mut values): (Vec<[u32; 2]>, Vec<f64>) =
            entries.map(|(i, j, value)| ([i as u32, j as u32], value)).unzip();
        let (first_of_cones, mut order) = (edges.len(), n + program.sides.len());
        for rows in &program.cones {
            order += cone::add_edges(n + rows.start..n + rows.end, order, &mut edges);
        }
        values.resize(edges.len(), 0.0);
        let mut matrix = Ldl::new(order, edges, earlier)?;
        matrix.values = values;
        Ok(Self { program, limits: program.limits(), matrix, curvatures, first_of_cones, work: 0 })
    }

    /// Factors it, given the `stiffness` of each variable's and each row's limits, and the regularisation.
    pub fn factor(&mut self, stiffness: &[f64], cones: &[Cone], [primal, dual]: [f64; 2]) -> bool {
        let (n, Ldl { diagonal, values, .. }) = (self.curvatures.len(), &mut self.matrix);
        for (k, (entry, &stiffness)) in diagonal.iter_mut().zip(stiffness).enumerate() {
            *entry = match self.curvatures.get(k) {
                Some(curvature) => curvature.max(0.0) + primal + stiffness,
                None if stiffness == HELD => -dual,
                None => -stiffness.recip().min(HELD),
            };
        }
        let ((own, mut extra), mut values) =
            (diagonal.split_at_mut(stiffness.len()), &mut values[self.first_of_cones..]);
        for cone in cones {
            cone.write(dual, &mut own[n + cone.rows.start..n + cone.rows.end], &mut extra, &mut values);
        }
        self.work += 1;
        self.matrix.factor(PIVOT.0 * primal.min(dual), PIVOT.1)
    }
}

/// The solution for a right side of the variables and the rows, and its residual relative to that side.
///
/// Pivots that were mended change the factors by a low rank, so it is refined by generalised conjugate residuals.
pub(super) fn solve(matrix: &Ldl, mut side: Vec<f64>, enough: f64) -> (Vec<f64>, f64) {
    side.resize(matrix.diagonal.len(), 0.0);
    // The equation of a row that hardly binds is far larger than its effect.
    let weights: Vec<f64> = matrix.diagonal.iter().map(|entry| (-entry).max(1.0).recip()).collect();
    let dot = |a: &[f64], b: &[f64]| {
        sweep::sums([a, b, &weights], |[a, b, weight]| [(a * weight) * (b * weight)])[0]
    };
    let (mut solution, whole) = (side.clone(), dot(&side, &side).max(f64::MIN_POSITIVE));
    matrix.solve(&mut solution);
    let (mut rest, mut earlier, mut poor) =
        (matrix.residual(&side, &solution), Vec::<([Vec<f64>; 2], f64)>::new(), 0);
    let mut square = dot(&rest, &rest);
    while square > enough * enough * whole && earlier.len() < REFINEMENT.0 && poor < REFINEMENT.1 {
        let mut step = rest.clone();
        matrix.solve(&mut step);
        let mut change = matrix.residual(&vec![0.0; step.len()], &step);
        for ([old_step, old_change], length) in &earlier {
            let share = -dot(&change, old_change) / length;
            sweep::add_scaled(&mut step, share, old_step);
            sweep::add_scaled(&mut change, share, old_change);
        }
        let length = dot(&change, &change);
        let share = -dot(&rest, &change) / length;
        let mut better = solution.clone();
        sweep::add_scaled(&mut better, share, &step);
        let left = matrix.residual(&side, &better);
        let after = dot(&left, &left);
        if after.is_nan() || after >= square {
            break;
        }
        poor += usize::from(4.0 * after > square);
        (solution, rest, square) = (better, left, after);
        earlier.push(([step, change], length));
    }
    (solution, (square / whole).sqrt())
}
