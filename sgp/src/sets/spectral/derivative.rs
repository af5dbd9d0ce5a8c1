//! The derivatives of the projections that change only eigenvalues or singular values (Lewis and Sendov).
//!
//! In the basis of Z's own vectors, J multiplies each entry by a divided difference of the new values over the
//! old. Within the largest group of values that are treated alike, that is a constant c, either 0 or 1. So J − cI
//! touches only the rows and columns of the r other values, and a product costs r passes over the matrix.

use super::singular::Limit;
use faer::{Accum, Mat, MatMut, MatRef};

use super::Spectrum;
use super::range::centred;
use crate::linalg::dense::{self, Eigen, Svd};
use crate::linalg::product::{gemm, view, view_mut};
use crate::linalg::symmetric::symmetrise;
use crate::parts::Derivative;
use crate::projection::jacobian;
use crate::sets::linear::face_with_sum;

/// What the projection does to an eigenvalue.
#[derive(Clone, Copy, PartialEq)]
enum Group {
    Lower,
    Free,
    Upper,
}

/// The divided difference of a function that neither falls nor stretches, which rounding must not hide.
fn slope(rise: f64, run: f64) -> f64 {
    if run == 0.0 { 0.0 } else { (rise / run).clamp(0.0, 1.0) }
}

/// The derivative of the projection of an n×n matrix onto a [`Spectrum`].
pub(in crate::sets) fn by_eigenvalues(spectrum: Spectrum, z: &[f64], n: usize) -> Option<Derivative> {
    let Spectrum { lower, upper, trace } = spectrum;
    if lower == upper || n as f64 * lower >= trace.1 || n as f64 * upper <= trace.0 {
        return Some(jacobian::zero());
    }
    let centred = if trace.0 == trace.1 { centred(z, n, trace.1) } else { None };
    let mut z = centred.unwrap_or_else(|| z.to_vec());
    symmetrise(&mut z, n);
    let Eigen { values: old, vectors } = dense::eigen(view(&z, n))?;
    let (new, face) = face_with_sum(&old, (lower, upper), trace)?;
    let mut groups: Vec<Group> =
        new.iter().map(|&value| if value == lower { Group::Lower } else { Group::Upper }).collect();
    face.free.iter().for_each(|&i| groups[i] = Group::Free);

    let size = |group: &Group| groups.iter().filter(|other| *other == group).count();
    let bulk = [Group::Free, Group::Upper, Group::Lower].into_iter().max_by_key(size)?;
    let few: Vec<usize> = (0..n).filter(|&i| groups[i] != bulk).collect();
    let is_free = |group: Group| f64::from(group == Group::Free);
    let constant = is_free(bulk);
    let ratio = |j: usize, i: usize| {
        let whole =
            if groups[i] == groups[j] { is_free(groups[i]) } else { slope(new[i] - new[j], old[i] - old[j]) };
        // An entry in a row of the bulk stands for its mirror image too.
        (whole - constant) * if groups[j] == bulk { 2.0 } else { 1.0 }
    };
    let keeps_trace = !face.normals.is_empty() && !face.free.is_empty();
    let mut product = EigenProduct {
        constant,
        few: Mat::from_fn(n, few.len(), |k, i| vectors[(k, few[i])]),
        ratios: Mat::from_fn(n, few.len(), |j, i| ratio(j, few[i])),
        diagonal: few.iter().map(|&i| (i, is_free(groups[i]) - constant)).collect(),
        trace_share: if keeps_trace { (face.free.len() as f64).recip() } else { 0.0 },
        tall: Mat::zeros(n, few.len()),
        mixed: Mat::zeros(n, few.len()),
        vectors,
    };
    Some(jacobian::symmetrised(Box::new(move |h| product.apply(h)), n))
}

struct EigenProduct {
    /// c.
    constant: f64,
    /// V.
    vectors: Mat<f64>,
    /// F, the columns of V outside the largest group.
    few: Mat<f64>,
    /// What J − cI multiplies VᵀHF by.
    ratios: Mat<f64>,
    /// For each column of F, its place in V, and its eigenvalue in the projector onto the free vectors, less c.
    diagonal: Vec<(usize, f64)>,
    /// The share of a change in the trace that each free eigenvalue gives back.
    trace_share: f64,
    tall: Mat<f64>,
    mixed: Mat<f64>,
}

impl EigenProduct {
    /// Replaces a symmetric H by a matrix whose symmetric part is J H.
    fn apply(&mut self, h: &mut [f64]) {
        let Self { constant, vectors, few, ratios, diagonal, trace_share, tall, mixed } = self;
        let n = vectors.nrows();
        gemm(tall.as_mut(), Accum::Replace, 1.0, view(h, n), few.as_ref());
        gemm(mixed.as_mut(), Accum::Replace, 1.0, vectors.transpose(), tall.as_ref());
        let on_few: f64 = diagonal.iter().enumerate().map(|(i, &(j, free))| free * mixed[(j, i)]).sum();
        let shift = *trace_share * (on_few + *constant * h.iter().step_by(n + 1).sum::<f64>());
        faer::zip!(&mut *mixed, &*ratios).for_each(|faer::unzip!(entry, ratio)| *entry *= ratio);
        diagonal.iter().enumerate().for_each(|(i, &(j, free))| mixed[(j, i)] -= shift * free);
        gemm(tall.as_mut(), Accum::Replace, 1.0, vectors.as_ref(), mixed.as_ref());
        if *constant == 0.0 {
            h.fill(0.0);
        } else {
            h.iter_mut().step_by(n + 1).for_each(|entry| *entry -= shift);
        }
        gemm(view_mut(h, n), Accum::Add, 1.0, tall.as_ref(), few.transpose());
    }
}

/// The derivative at a tall matrix U Σ Vᵀ of which the r leading singular values change.
///
/// It treats the symmetric part of UᵀHV as for eigenvalues, the antisymmetric part by sums of values in place of
/// differences, and the part of H outside the span of U by the ratio of each new value to the old.
pub(super) struct SingularProduct {
    svd: Svd,
    /// Unless each value is clipped, the leading ones fall and the others vanish.
    limit: Limit,
    /// What J − cI multiplies the symmetric part by, and the antisymmetric part, in the first r columns.
    ratios: [Mat<f64>; 2],
    /// The same for the part outside the span of U.
    outside: Vec<f64>,
    long: Mat<f64>,
    short: Mat<f64>,
    /// The first r columns of UᵀHV, and of its transpose.
    mixed: [Mat<f64>; 2],
}

impl SingularProduct {
    pub fn new(svd: Svd, leading: &[f64], limit: Limit) -> Self {
        let ((m, n), r, old) = (svd.left.shape(), leading.len(), &svd.values);
        let constant = f64::from(limit == Limit::Each);
        let new = |j: usize| leading.get(j).copied().unwrap_or(constant * old[j]);
        let symmetric = |j, i| if j < r { 1.0 - constant } else { slope(new(i) - new(j), old[i] - old[j]) };
        let ratios = [
            Mat::from_fn(n, r, |j, i| symmetric(j, i) - constant),
            Mat::from_fn(n, r, |j, i| slope(new(i) + new(j), old[i] + old[j]) - constant),
        ];
        let outside = (0..r).map(|i| slope(new(i), old[i]) - constant).collect();
        let [short, mixed @ ..] = [(); 3].map(|()| Mat::zeros(n, r));
        Self { svd, limit, ratios, outside, long: Mat::zeros(m, r), short, mixed }
    }

    pub fn apply(&mut self, mut h: MatMut<f64>) {
        let Self { svd: Svd { left, right, .. }, limit, ratios, outside, long, short, mixed } = self;
        let (r, [columns, rows]) = (outside.len(), mixed);
        let [few_left, few_right]: [MatRef<f64>; 2] = [left.subcols(0, r), right.subcols(0, r)];
        gemm(long.as_mut(), Accum::Replace, 1.0, h.as_ref(), few_right);
        gemm(short.as_mut(), Accum::Replace, 1.0, h.as_ref().transpose(), few_left);
        gemm(columns.as_mut(), Accum::Replace, 1.0, left.transpose(), long.as_ref());
        gemm(rows.as_mut(), Accum::Replace, 1.0, right.transpose(), short.as_ref());
        let shift =
            if *limit == Limit::Sum { (0..r).map(|i| columns[(i, i)]).sum::<f64>() / r as f64 } else { 0.0 };
        for (i, &outside) in outside.iter().enumerate() {
            for j in 0..right.nrows() {
                let (entry, mirror) = (columns[(j, i)], rows[(j, i)]);
                let symmetric = 0.5 * ratios[0][(j, i)] * (entry + mirror);
                let antisymmetric = 0.5 * ratios[1][(j, i)] * (entry - mirror);
                // `long` is scaled as a whole, so its part inside the span of U is taken back here.
                columns[(j, i)] = symmetric + antisymmetric - outside * entry;
                rows[(j, i)] = if j < r { 0.0 } else { symmetric - antisymmetric };
            }
            columns[(i, i)] -= shift;
            long.col_as_slice_mut(i).iter_mut().for_each(|entry| *entry *= outside);
        }
        gemm(long.as_mut(), Accum::Add, 1.0, left.as_ref(), columns.as_ref());
        gemm(short.as_mut(), Accum::Replace, 1.0, right.as_ref(), rows.as_ref());
        let onto = if *limit != Limit::Each { Accum::Replace } else { Accum::Add };
        gemm(h.as_mut(), onto, 1.0, long.as_ref(), few_right.transpose());
        gemm(h, Accum::Add, 1.0, few_left, short.transpose());
    }
}
