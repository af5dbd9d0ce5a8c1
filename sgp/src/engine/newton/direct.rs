//! The Newton equation on a small face, by factoring.
//!
//! With J = LLᵀ and v = Lᵀu its matrix is K = (I − LᵀL)/α + LᵀHL, which is singular only where the problem is.

use faer::{Accum, Mat, Scale};

use super::face::{Face, Part, remove_parts};
use super::quadratic::{Quadratic, Residual, RightSide};
use super::{Flatness, FullStep};
use crate::linalg::product::{gemm, view};
use crate::linalg::{EPSILON, dense, sweep, zeros};
use crate::memory::can_allocate;
use crate::parts::Halt;
use crate::parts::evaluator::PRODUCTS_PER_READ;

/// The largest face that is factored if it is flat, and if J must be decomposed too.
const LARGEST: (usize, usize) = (2500, 500);
/// Forming, scaling and copying the matrix cost this many numbers read for each entry.
const HANDLING: f64 = 30.0;
/// Finding L and K costs as much as this many Cholesky factorisations.
const DECOMPOSITION: f64 = 25.0;
/// An eigenvalue within this many roundings of the largest is no curvature. Sums over data lose that many.
const NULL: f64 = 1e3;
/// An eigenvalue of J this near 0 or 1 is that, if J is exact and if it comes from differences.
const SNAP: (f64, f64) = (1e-13, 1e-5);
/// A slope counts as real if it exceeds that rounding by this factor.
const MARGIN: f64 = 10.0;
/// Those samples see the slope of terms that have this share of the curvature, with a wide margin.
const SWAMPED: f64 = 1e-24;

/// The cost of factoring a face of this order, in numbers read, unless it is too large.
pub(super) fn cost(order: usize, is_flat: bool) -> Option<f64> {
    let entries = (order as f64).powi(2);
    let factor = entries * order as f64 / (6.0 * PRODUCTS_PER_READ);
    let fits = order <= if is_flat { LARGEST.0 } else { LARGEST.1 };
    fits.then_some(HANDLING * entries + if is_flat { factor } else { DECOMPOSITION * factor })
}

/// The cost of solving on this face, unless it is too large.
pub(super) fn cost_on(model: &Quadratic, face: &Face) -> Option<f64> {
    let order = face.support.len();
    let own = cost(order, is_plain(model, face))?;
    // The Hessian, K, and its factor or eigenvectors with their scratch space.
    let has_room = order <= LARGEST.1 || can_allocate(48.0 * (order as f64).powi(2));
    has_room.then(|| own + model.block_cost(&face.support))
}

/// Whether J is the identity less a few normals. Symmetry would add many.
fn is_plain(model: &Quadratic, face: &Face) -> bool {
    face.is_flat && !model.sets.blocks.iter().any(|block| block.shape.symmetric)
}

/// L, on the entries that can move.
enum Root {
    Normals(Vec<Vec<f64>>),
    Matrix(Mat<f64>),
}

/// K, scaled to a diagonal of about 1.
pub(super) struct Reduced {
    support: Vec<usize>,
    root: Root,
    matrix: Mat<f64>,
    scales: Vec<f64>,
    right: RightSide,
}

impl Reduced {
    pub fn new(model: &mut Quadratic, face: &mut Face, at: &Residual) -> Result<Self, Halt> {
        let mut matrix = model.block(&face.support);
        let (root, accuracy) = if is_plain(model, face) {
            (restrict_to_flat(&mut matrix, model, face), 0.0)
        } else {
            restrict_to_curved(&mut matrix, model, face)?
        };
        let scale = |(j, &k): (usize, &usize)| {
            matrix[(j, j)].abs().max(model.units[k] / model.sets.weights[k]).sqrt().recip()
        };
        let scales: Vec<f64> = face.support.iter().enumerate().map(scale).collect();
        for (j, &own) in scales.iter().enumerate() {
            sweep::update(matrix.col_as_slice_mut(j), [&scales], move |entry, [scale]| entry * scale * own);
        }
        Ok(Self {
            support: face.support.clone(),
            root,
            matrix,
            scales,
            right: model.right_side(at, accuracy),
        })
    }

    /// Takes a gradient to the coordinates of K.
    fn reduce(&self, all: &[f64]) -> Vec<f64> {
        let mut own: Vec<f64> = self.support.iter().map(|&k| all[k]).collect();
        match &self.root {
            Root::Normals(normals) => remove_parts(&mut own, normals),
            Root::Matrix(root) => {
                own = (0..own.len()).map(|j| sweep::dot(root.col_as_slice(j), &own)).collect()
            }
        }
        sweep::update(&mut own, [&self.scales], |entry, [scale]| entry * scale);
        own
    }

    /// Takes a step back from them.
    fn expand(&self, own: &[f64]) -> Vec<f64> {
        let mut moved: Vec<f64> = own.iter().zip(&self.scales).map(|(entry, scale)| entry * scale).collect();
        match &self.root {
            Root::Normals(normals) => remove_parts(&mut moved, normals),
            Root::Matrix(root) => {
                let shares = std::mem::replace(&mut moved, vec![0.0; own.len()]);
                (0..own.len()).for_each(|j| sweep::add_scaled(&mut moved, shares[j], root.col_as_slice(j)));
            }
        }
        let mut all = zeros(self.right.entries.len());
        self.support.iter().zip(moved).for_each(|(&k, entry)| all[k] = entry);
        all
    }

    /// Ju, if K is positive definite.
    pub fn solve(mut self) -> Option<Vec<f64>> {
        let mut step = self.reduce(&self.right.entries);
        if !step.is_empty() && !dense::cholesky(self.matrix.as_mut()) {
            return None;
        }
        dense::cholesky_solve(self.matrix.as_ref(), &mut step);
        Some(self.expand(&step))
    }

    /// Ju for the stop test. `travelled` is the length of the steps whose products are in the right side.
    pub fn solve_fully(
        self,
        model: &mut Quadratic,
        travelled: f64,
        flatness: &mut Flatness,
    ) -> Result<FullStep, Halt> {
        let (mut step, mut factor) = (self.reduce(&self.right.entries), self.matrix.clone());
        let (null, widest) = (NULL * model.accuracy(), sweep::largest(&self.scales));
        if step.is_empty() {
            return Ok(FullStep {
                step: self.expand(&step),
                error: 0.0,
                least: f64::INFINITY,
                least_real: f64::INFINITY,
                downhill: None,
            });
        }
        if dense::cholesky(factor.as_mut())
            && let least = dense::least_by_factor(factor.as_ref())
            && least > null * step.len() as f64
        {
            dense::cholesky_solve(factor.as_ref(), &mut step);
            let error = self.right.error * widest * widest / least;
            return Ok(FullStep {
                step: self.expand(&step),
                error,
                least,
                least_real: least,
                downhill: None,
            });
        }
        drop(factor);

        let dense::Eigen { values, vectors } = dense::eigen(self.matrix.as_ref()).ok_or(Halt::NonFinite)?;
        let (top, last) = (sweep::largest(&values).max(1.0), values.len() - 1);
        let (flat, curved): (Vec<usize>, Vec<usize>) =
            (0..=last).partition(|&j| values[j].abs() <= null * top);
        let along = |j: usize, v: &[f64]| sweep::dot(vectors.col_as_slice(j), v);
        let mut solution = zeros(step.len());
        for &j in &curved {
            sweep::add_scaled(&mut solution, along(j, &step) / values[j].abs(), vectors.col_as_slice(j));
        }
        let least = curved.iter().map(|&j| values[j].abs()).fold(f64::INFINITY, f64::min);
        let mut error = self.right.error * widest * widest / least;

        if !flat.is_empty() {
            let slope = |v: &[f64]| sweep::norm(&flat.iter().map(|&j| along(j, v)).collect::<Vec<_>>());
            let terms: Vec<f64> =
                self.support.iter().zip(&self.scales).map(|(&k, s)| self.right.entries[k] * s).collect();
            let computed =
                model.accuracy() * (sweep::norm(&terms) + top * travelled) + self.right.error * widest;
            let sampled = sweep::max_abs(
                model
                    .position
                    .gradient_roundings()
                    .map(|mut noise| {
                        sweep::update(&mut noise, [&model.sets.roots], |noise, [root]| noise / root);
                        slope(&self.reduce(&noise))
                    })
                    .filter(|slope| !slope.is_nan()),
            );
            // The rounding of the data leaves the same slope everywhere, which no sample shows.
            let stored = EPSILON * model.position.objective.target_length();
            let is_swamped =
                flat.iter().any(|&j| swamps_quadratic_terms(model, &self.expand(vectors.col_as_slice(j))));
            if !flatness.is_level(slope(&step), MARGIN * (computed + sampled + stored)) || is_swamped {
                error = f64::INFINITY;
            }
        }
        let downhill = curved.contains(&last) && values[last] < 0.0;
        let downhill = downhill.then(|| self.expand(vectors.col_as_slice(last)));
        Ok(FullStep {
            step: self.expand(&solution),
            error,
            least: if flat.is_empty() { least } else { 0.0 },
            least_real: least,
            downhill,
        })
    }
}

/// Whether some terms are so steep around a flat direction that their rounding hides the quadratic terms' slope along it.
fn swamps_quadratic_terms(model: &mut Quadratic, direction: &[f64]) -> bool {
    !model.position.facts.is_quadratic
        && (model.position.objective.typical_curvature())
            .is_some_and(|curvature| curvature * sweep::norm(&model.unscaled(direction)).powi(2) < SWAMPED)
}

/// Replaces H by ΠHΠ + NNᵀ, where Π = I − NNᵀ.
fn restrict_to_flat(matrix: &mut Mat<f64>, model: &Quadratic, face: &Face) -> Root {
    let (order, mut all) = (face.support.len(), Vec::new());
    for (part, block) in face.parts.iter().zip(&model.sets.blocks) {
        let Part::Flat { normals, .. } = part else { continue };
        let start = face.support.partition_point(|&k| k < block.offset);
        for normal in normals {
            let mut whole = vec![0.0; order];
            whole[start..][..normal.len()].copy_from_slice(normal);
            all.push(whole);
        }
    }
    if !all.is_empty() {
        let entries = all.concat();
        let normals = view(&entries, order);
        let images = &*matrix * normals;
        let core = normals.transpose() * &images + Mat::<f64>::identity(all.len(), all.len());
        let half = images - normals * core * Scale(0.5);
        gemm(matrix.as_mut(), Accum::Add, -1.0, normals, half.transpose());
        gemm(matrix.as_mut(), Accum::Add, -1.0, half.as_ref(), normals.transpose());
    }
    Root::Normals(all)
}

/// Replaces H by K, and returns the accuracy of J too.
fn restrict_to_curved(
    matrix: &mut Mat<f64>,
    model: &mut Quadratic,
    face: &mut Face,
) -> Result<(Root, f64), Halt> {
    let (support, is_differenced) = (face.support.clone(), face.is_differenced());
    let order = support.len();
    if order == 0 {
        return Ok((Root::Normals(Vec::new()), 0.0));
    }
    let (mut derivative, mut column) = (Mat::zeros(order, order), zeros(model.units.len()));
    for (j, &k) in support.iter().enumerate() {
        column.fill(0.0);
        column[k] = 1.0;
        face.apply(model.sets, &mut column)?;
        support.iter().enumerate().for_each(|(i, &row)| derivative[(i, j)] = column[row]);
    }
    let mut derivative = Mat::from_fn(order, order, |i, j| 0.5 * (derivative[(i, j)] + derivative[(j, i)]));
    let is_mask = (0..order).all(|j| (0..j).all(|i| derivative[(i, j)] == 0.0));
    if is_differenced {
        derivative = snapped(&derivative).ok_or(Halt::NonFinite)?;
    } else if !derivative.is_all_finite() {
        return Err(Halt::NonFinite);
    }
    let root = dense::semidefinite_factor(derivative.as_ref(), SNAP.0);
    let overlaps = root.transpose() * &root;
    let is_curved: Vec<bool> =
        (0..order).map(|j| overlaps[(j, j)] > 0.0 && overlaps[(j, j)] < 1.0 - SNAP.0).collect();
    // Across the face any curvature serves, since nothing moves that way.
    let bend = Mat::from_fn(order, order, |i, j| match is_curved[i] && is_curved[j] {
        true => (f64::from(i == j) - overlaps[(i, j)]) / model.sets.alpha,
        false => f64::from(i == j && overlaps[(j, j)] == 0.0),
    });
    *matrix = bend + root.transpose() * &*matrix * &root;
    let is_exact = !is_curved.contains(&true) && (is_mask || !is_differenced);
    Ok((Root::Matrix(root), if is_exact { 0.0 } else { face.accuracy() }))
}

/// A J from differences, without the errors that would give a flat face curvature.
fn snapped(derivative: &Mat<f64>) -> Option<Mat<f64>> {
    let dense::Eigen { values, vectors } = dense::eigen(derivative.as_ref())?;
    let snap =
        |value: f64| if (SNAP.1..1.0 - SNAP.1).contains(&value) { value } else { f64::from(value > 0.5) };
    let factor = dense::weighted_factor(vectors.as_ref(), &Vec::from_iter(values.into_iter().map(snap)));
    Some(&factor * factor.transpose())
}
