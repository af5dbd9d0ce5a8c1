//! Restricts a derivative by many sparse rows.

use faer::Mat;

use super::{FEW_ROWS, on_entries, weights_of};
use crate::linalg::{conjugate, dense, sweep, zeros};
use crate::parts::derivative::{Apply, Jacobian};
use crate::parts::{Derivative, Norm};

/// Forming A J₀ D⁻¹Aᵀ costs a product with J₀ for each row. Up to this many, a few solves by conjugate gradients
/// cost as much.
const MOST_FACTORED: usize = 200;

/// What is added to the diagonal of that matrix, for rows of length 1, so that dependent rows leave it definite.
const STIFFENING: f64 = 1e-12;

/// Each round of refinement multiplies the error that the stiffening makes by its share of an eigenvalue.
const ROUNDS: usize = 3;

/// The rows hold once their residual is this share of the vector, which is about the rounding in a long sum.
const SETTLED: f64 = 1e-13;

/// The places and the values of a normal's entries.
pub(crate) type SparseRow = Vec<(usize, f64)>;

/// The derivative on a face of a polyhedron. The rows' places are positions in `free`.
pub(crate) fn face(free: Vec<usize>, mut rows: Vec<SparseRow>, norm: Norm) -> Derivative {
    rows.retain(|row| !row.is_empty());
    if rows.len() <= FEW_ROWS {
        let spread = |row: &SparseRow| {
            let mut normal = vec![0.0; free.len()];
            row.iter().for_each(|&(k, value)| normal[k] = value);
            normal
        };
        let normals = rows.iter().map(spread).collect();
        return Derivative::flat(free, normals);
    }
    let apply = with_rows(Box::new(|_| {}), rows, weights_of(&free, norm), free.len());
    Derivative(Jacobian::Operator(on_entries(free, apply)))
}

/// Adds active rows, which may be dependent, to J₀. There are no weights in the Euclidean norm.
pub(crate) fn with_rows(inner: Apply, mut rows: Vec<SparseRow>, weights: Vec<f64>, size: usize) -> Apply {
    for row in &mut rows {
        let square: f64 = row.iter().map(|&(k, value)| value * value / weights.get(k).unwrap_or(&1.0)).sum();
        row.iter_mut().for_each(|(_, value)| *value /= square.sqrt());
    }
    let count = rows.len();
    let mut system = System { inner, rows, weights, response: zeros(size) };
    let factor = if count <= MOST_FACTORED { system.factor() } else { None };
    let (mut multipliers, ones) = (vec![0.0; count], vec![1.0; count]);
    Box::new(move |v| {
        (system.inner)(v);
        let settled = SETTLED * system.length(v);
        for _ in 0..ROUNDS {
            multiply(&system.rows, v, &mut multipliers);
            let residual = sweep::norm(&multipliers);
            if residual <= settled {
                break;
            }
            if let Some(factor) = &factor {
                dense::cholesky_solve(factor.as_ref(), &mut multipliers);
            } else {
                // In exact arithmetic `count` steps suffice. Rounding delays that on a graph like a long path.
                let limits = (0.5 * settled / residual, 4 * count);
                multipliers = conjugate::solve(&multipliers, &ones, limits, |y, out| system.apply(y, out));
            }
            system.respond(&multipliers);
            sweep::add_scaled(v, -1.0, &system.response);
        }
    })
}

/// The equations for the multipliers' changes.
struct System {
    inner: Apply,
    /// Of length 1 in the norm of D⁻¹.
    rows: Vec<SparseRow>,
    weights: Vec<f64>,
    response: Vec<f64>,
}

impl System {
    fn length(&self, v: &[f64]) -> f64 {
        match Norm::weighted(&self.weights) {
            Norm::Diagonal(weights) => sweep::safe_norm([v, weights], |[v, d]| v * d.sqrt()),
            _ => sweep::norm(v),
        }
    }

    /// Sets `response` to J₀D⁻¹Aᵀy.
    fn respond(&mut self, y: &[f64]) {
        sweep::fill(&mut self.response, 0.0);
        for (row, multiplier) in self.rows.iter().zip(y) {
            row.iter().for_each(|&(k, value)| self.response[k] += multiplier * value);
        }
        Norm::weighted(&self.weights).solve(&mut self.response);
        (self.inner)(&mut self.response);
    }

    /// Writes the product of the stiffened A J₀ D⁻¹Aᵀ with y.
    fn apply(&mut self, y: &[f64], out: &mut [f64]) {
        self.respond(y);
        multiply(&self.rows, &self.response, out);
        sweep::add_scaled(out, STIFFENING, y);
    }

    fn factor(&mut self) -> Option<Mat<f64>> {
        let count = self.rows.len();
        let (mut matrix, mut unit) = (Mat::zeros(count, count), vec![0.0; count]);
        for j in 0..count {
            unit[j] = 1.0;
            self.apply(&unit, matrix.col_as_slice_mut(j));
            unit[j] = 0.0;
        }
        dense::cholesky(matrix.as_mut()).then_some(matrix)
    }
}

fn multiply(rows: &[SparseRow], v: &[f64], out: &mut [f64]) {
    for (out, row) in out.iter_mut().zip(rows) {
        *out = row.iter().map(|&(k, value)| value * v[k]).sum();
    }
}
