//! Builds the derivative of a projection from that of a simpler one.
//!
//! Let J₀ be the derivative with the multipliers of some constraints frozen, and let the rows of A be their
//! normals. The multipliers move so that the constraints go on holding, which gives
//! J = J₀ − J₀D⁻¹Aᵀ (A J₀ D⁻¹Aᵀ)⁺ A J₀. A curved constraint also adds its Hessian, times its multiplier, to the
//! metric behind J₀.

mod rows;

pub(crate) use self::rows::{SparseRow, face, with_rows};
use crate::linalg::{sweep, symmetric};
use crate::parts::derivative::{Apply, Jacobian};
use crate::parts::{Derivative, Norm};

/// A face with up to this many rows is described by them. Orthogonalising costs their square for each free entry.
pub(crate) const FEW_ROWS: usize = 32;

/// A vector within this angle of a span lies in it. That is well above rounding, and well below the 1e-6 to which
/// weights from 1 to 1e12 can narrow an angle.
const DEPENDENT: f64 = 1e-10;

/// J = I, at a point inside a set.
pub(crate) fn identity(size: usize) -> Derivative {
    Derivative::flat((0..size).collect(), Vec::new())
}

/// J = 0, where the answer cannot move.
pub(crate) fn zero() -> Derivative {
    Derivative::flat(Vec::new(), Vec::new())
}

/// Multiplies each entry by its share.
pub(crate) fn diagonal(shares: Vec<f64>) -> Apply {
    Box::new(move |v| sweep::update(v, [&shares], |v, [share]| v * share))
}

/// Applies an operator to the symmetric part of an n×n matrix, and keeps the symmetric part of the result.
pub(crate) fn symmetrised(mut inner: Apply, n: usize) -> Derivative {
    Derivative::new(move |v| {
        symmetric::symmetrise(v, n);
        inner(v);
        symmetric::symmetrise(v, n);
    })
}

/// Adds one active constraint with this normal to J₀.
pub(crate) fn with_row(mut inner: Apply, mut normal: Vec<f64>, norm: Norm) -> Derivative {
    let length = sweep::norm(&normal).max(f64::MIN_POSITIVE);
    sweep::update(&mut normal, [], move |entry, []| entry / length);
    let mut response = normal.clone();
    norm.solve(&mut response);
    let normal_length = norm.length(response.clone());
    inner(&mut response);
    let rate = sweep::dot(&normal, &response);
    if rate <= DEPENDENT * normal_length * norm.length(response.clone()) {
        // J₀ keeps to the constraint already.
        return Derivative(Jacobian::Operator(inner));
    }
    sweep::update(&mut response, [], move |entry, []| entry / rate);
    Derivative::new(move |v| {
        inner(v);
        let excess = sweep::dot(&normal, v);
        sweep::add_scaled(v, -excess, &response);
    })
}

/// The product with a derivative of either form, which was taken in this norm.
pub(crate) fn operator(derivative: Derivative, norm: Norm) -> Apply {
    let (free, normals) = match derivative.0 {
        Jacobian::Operator(apply) => return apply,
        Jacobian::Flat { free, normals } => (free, normals),
    };
    let weights = weights_of(&free, norm);
    let basis = orthonormal_basis(normals.into_iter().map(|mut normal| {
        Norm::weighted(&weights).whiten_normal(&mut normal);
        normal
    }));
    on_entries(free, move |v| {
        Norm::weighted(&weights).whiten(v);
        remove_span(v, &basis);
        Norm::weighted(&weights).whiten_normal(v);
    })
}

/// The weights of some entries, or none in the Euclidean norm.
fn weights_of(entries: &[usize], norm: Norm) -> Vec<f64> {
    match norm {
        Norm::Diagonal(weights) => entries.iter().map(|&k| weights[k]).collect(),
        _ => Vec::new(),
    }
}

/// Applies an operator to the `free` entries alone, and makes the others zero.
fn on_entries(free: Vec<usize>, mut inner: impl FnMut(&mut [f64]) + Send + 'static) -> Apply {
    let mut part = vec![0.0; free.len()];
    Box::new(move |v| {
        part.iter_mut().zip(&free).for_each(|(entry, &k)| *entry = v[k]);
        inner(&mut part);
        sweep::fill(v, 0.0);
        part.iter().zip(&free).for_each(|(entry, &k)| v[k] = *entry);
    })
}

/// An orthonormal basis of the span of some vectors, which may be dependent.
pub(crate) fn orthonormal_basis(vectors: impl Iterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut vector in vectors {
        if basis.len() == vector.len() {
            break;
        }
        let length = sweep::norm(&vector);
        // Gram-Schmidt twice over is orthogonal to rounding.
        remove_span(&mut vector, &basis);
        remove_span(&mut vector, &basis);
        let rest = sweep::norm(&vector);
        if rest > DEPENDENT * length {
            sweep::update(&mut vector, [], move |entry, []| entry / rest);
            basis.push(vector);
        }
    }
    basis
}

fn remove_span(v: &mut [f64], basis: &[Vec<f64>]) {
    for direction in basis {
        let along = sweep::dot(direction, v);
        sweep::add_scaled(v, -along, direction);
    }
}
