//! Matrix products that use whatever structure their operands have.

pub(crate) mod bundle;
pub(crate) mod coarse;
pub(crate) mod convolution;
pub(crate) mod dots;
mod general;
pub(crate) mod mirrored;
mod operand;
pub(crate) mod pairwise;
pub(crate) mod panels;
mod skip_zeros;
mod strips;
pub(crate) mod symmetric_product;
mod thin;

use faer::{Accum, Mat, MatMut, MatRef};
use nalgebra_sparse::CscMatrix;

pub(crate) use self::general::gemm;
use self::general::multiply_dense;
pub use self::operand::{LinearMap, Onto, Operand};
use crate::linalg::storage::columns::refill;
pub(crate) use crate::linalg::storage::columns::{column, for_columns, view, view_mut};
use crate::linalg::storage::layout::Layout;
use crate::linalg::storage::symmetric;

/// Space that a product may need. It grows to fit, and is then reused.
#[derive(Debug, Clone, Default)]
pub struct Scratch {
    thin: Vec<f64>,
    /// The last tall matrix that a symmetric one multiplied, and the product.
    imaged: Option<[Mat<f64>; 2]>,
    compressed: skip_zeros::Compressed,
}

impl Scratch {
    /// A symmetric matrix times a tall one. The symmetric one must always be the same, since a repeat is not formed again.
    pub(crate) fn image(&mut self, symmetric: MatRef<f64>, tall: MatRef<f64>) -> MatRef<'_, f64> {
        let [last, image] = self.imaged.get_or_insert_with(|| [Mat::new(), Mat::new()]);
        if last.shape() != tall.shape() || last.as_ref() != tall {
            refill(last, tall.shape(), |i, j| tall[(i, j)]);
            image.resize_with(tall.nrows(), tall.ncols(), |_, _| 0.0);
            symmetric_product::write_block(image.as_mut(), symmetric, tall);
        }
        image.as_ref()
    }
}

/// Sets `out` to `onto + weight * left * right`.
pub fn multiply(
    out: &mut [f64],
    onto: Onto,
    weight: f64,
    left: Operand,
    right: Operand,
    scratch: &mut Scratch,
) {
    use Operand::{Dense, LowRank, Map, Sparse};
    let (rows, columns) = (left.shape().0, right.shape().1);
    match (left, right) {
        // The derivatives of a constraint often have a zero seed. Looking ends at the first entry that is not.
        (_, Dense(seed))
            if matches!(onto, Onto::Output)
                && seed.col_iter().all(|own| own.iter().all(|entry| *entry == 0.0)) => {}
        (LowRank(tall, wide), _) => {
            let scratch = &mut scratch.thin;
            scratch.resize(wide.nrows() * columns, 0.0);
            multiply(scratch, Onto::Zero, 1.0, Dense(wide), right, &mut Scratch::default());
            multiply_dense(out, onto, weight, tall, view(scratch, wide.nrows()));
        }
        (_, LowRank(tall, wide)) => {
            let scratch = &mut scratch.thin;
            scratch.resize(rows * tall.ncols(), 0.0);
            multiply(scratch, Onto::Zero, 1.0, left, Dense(tall), &mut Scratch::default());
            multiply_dense(out, onto, weight, view(scratch, rows), wide);
        }
        (Map { .. }, _) => {
            onto.prepare(out);
            add_mapped(view_mut(out, rows), weight, left, right);
        }
        (_, Map { .. }) => {
            onto.prepare(out);
            add_mapped(view_mut(out, rows).transpose_mut(), weight, right.t(), left.t());
        }
        (Dense(left), Dense(right)) if skip_zeros::pays(left, right) => {
            skip_zeros::multiply(out, onto, weight, (left, right), &mut scratch.compressed);
        }
        (Dense(left), Dense(right)) if columns == 1 && left.col_stride() == 1 && right.row_stride() == 1 => {
            onto.prepare(out);
            dots::add(out, weight, left.transpose(), column(right, 0));
        }
        (Dense(left), Dense(right)) => multiply_dense(out, onto, weight, left, right),
        (Sparse { matrix, transposed }, Dense(right)) => {
            onto.prepare(out);
            add_sparse(view_mut(out, rows), weight, matrix, transposed, right);
        }
        (Dense(left), Sparse { matrix, transposed }) => {
            onto.prepare(out);
            add_sparse(view_mut(out, rows).transpose_mut(), weight, matrix, !transposed, left.transpose());
        }
        (
            Sparse { matrix: left, transposed: flips_left },
            Sparse { matrix: right, transposed: flips_right },
        ) => {
            let flipped = [(left, flips_left), (right, flips_right)]
                .map(|(matrix, flips)| flips.then(|| matrix.transpose()));
            let (left, right) = (flipped[0].as_ref().unwrap_or(left), flipped[1].as_ref().unwrap_or(right));
            onto.prepare(out);
            for (k, j, value) in right.triplet_iter() {
                let (column, out) = (left.col(k), &mut out[j * rows..][..rows]);
                column
                    .row_indices()
                    .iter()
                    .zip(column.values())
                    .for_each(|(&i, entry)| out[i] += weight * value * entry);
            }
        }
    }
}

/// Adds a linear map's product with each column of an operand.
fn add_mapped(mut out: MatMut<f64>, weight: f64, left: Operand, right: Operand) {
    let (Operand::Map { map, transposed, .. }, (inner, columns)) = (left, right.shape()) else { return };
    let [mut unit, mut column, mut image] = [columns, inner, out.nrows()].map(|len| vec![0.0; len]);
    for j in 0..columns {
        unit[j] = 1.0;
        multiply(
            &mut column,
            Onto::Zero,
            1.0,
            right,
            Operand::dense(&unit, columns),
            &mut Scratch::default(),
        );
        unit[j] = 0.0;
        map.apply(&column, transposed, &mut image);
        image.iter().enumerate().for_each(|(i, entry)| out[(i, j)] += weight * entry);
    }
}

/// [`multiply`] for a symmetric left side.
pub(crate) fn multiply_symmetric(
    out: &mut [f64],
    onto: Onto,
    weight: f64,
    left: Operand,
    right: Operand,
    scratch: &mut Scratch,
) {
    match (left, right) {
        (Operand::Dense(left), Operand::Dense(right))
            if right.ncols() == 1
                && right.nrows() >= 256
                && left.row_stride() == 1
                && right.row_stride() == 1
                && skip_zeros::density(right) > 0.48 =>
        {
            onto.prepare(out);
            symmetric_product::add(out, weight, left, column(right, 0), &mut scratch.thin);
        }
        // Its transpose is itself, and can be read down the columns.
        (Operand::Dense(left), Operand::Dense(right)) if is_faster_by_columns(left, right) => {
            multiply(out, onto, weight, Operand::Dense(left.transpose()), Operand::Dense(right), scratch);
        }
        (Operand::Dense(left), Operand::LowRank(tall, wide)) => {
            multiply_dense(out, onto, weight, scratch.image(left, tall), wide);
        }
        _ => multiply(out, onto, weight, left, right, scratch),
    }
}

/// Whether a product gains if the rows of its left side are stored in one piece each.
fn is_faster_by_columns(left: MatRef<f64>, right: MatRef<f64>) -> bool {
    if right.ncols() == 1 { right.nrows() < 256 } else { !skip_zeros::pays(left, right) }
}

/// [`multiply_symmetric`], keeping only the symmetric part. What it is added to must be symmetric.
///
/// It may leave out the entries that the layout does not read.
pub(crate) fn multiply_to_symmetric(
    (out, layout): (&mut [f64], Layout),
    onto: Onto,
    weight: f64,
    left: Operand,
    right: Operand,
    scratch: &mut Scratch,
) {
    let n = left.shape().0;
    if let (Onto::Entries(base), Operand::Dense(left), Operand::LowRank(tall, wide)) = (onto, left, right) {
        return update_by_pairs((out, layout), base, weight, [scratch.image(left, tall), wide.transpose()]);
    }
    multiply_symmetric(out, onto, weight, left, right, scratch);
    symmetric::symmetrise(out, n);
}

/// Sets `out` to `weight * tall * tallᵀ`, exactly symmetric.
pub(crate) fn outer_square(out: &mut [f64], weight: f64, tall: MatRef<f64>) {
    if thin::suits(tall) {
        return thin::write_square(out, weight, tall);
    }
    if strips::suit(tall.nrows(), tall.transpose()) {
        strips::write_square(view_mut(out, tall.nrows()), weight, tall.transpose());
    } else {
        panels::square(view_mut(out, tall.nrows()), Accum::Replace, weight, tall);
    }
    symmetric::mirror_lower(out, tall.nrows());
}

/// Sets `out` to a symmetric `base` plus the symmetric part of `weight * left * rightᵀ`.
///
/// It may leave out the entries that the layout does not read.
pub(crate) fn update_by_pairs(
    (out, layout): (&mut [f64], Layout),
    base: &[f64],
    weight: f64,
    [left, right]: [MatRef<f64>; 2],
) {
    if thin::suits(left) {
        return thin::write_pairs((out, layout), base, 0.5 * weight, left, right);
    }
    multiply_dense(out, Onto::Entries(base), weight, left, right.transpose());
    symmetric::symmetrise(out, left.nrows());
}

fn add_sparse(
    mut out: MatMut<f64>,
    weight: f64,
    matrix: &CscMatrix<f64>,
    transposed: bool,
    right: MatRef<f64>,
) {
    let (offsets, rows, values) = matrix.csc_data();
    for j in 0..right.ncols() {
        for (k, range) in offsets.windows(2).enumerate() {
            let entries = rows[range[0]..range[1]].iter().zip(&values[range[0]..range[1]]);
            if transposed {
                out[(k, j)] += weight * entries.map(|(&i, value)| value * right[(i, j)]).sum::<f64>();
            } else if right[(k, j)] != 0.0 {
                let share = weight * right[(k, j)];
                entries.for_each(|(&i, value)| out[(i, j)] += share * value);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::linalg::random::Random;

    #[test]
    fn every_pair_of_structures_gives_the_dense_product() {
        let (n, mut random) = (70, Random::new(1, "product"));
        let mut draw = |columns| DMatrix::from_fn(n, columns, |_, _| random.uniform(-1.0, 1.0));
        let (full, thin, base) = (draw(n), draw(3), draw(n));
        let rare = draw(n).map(|v| if v > 0.8 { v } else { 0.0 });
        let sparse = CscMatrix::from(&rare);
        let operands = [
            (Operand::dense(full.as_slice(), n), full.clone()),
            (Operand::dense(rare.as_slice(), n), rare.clone()),
            (Operand::Sparse { matrix: &sparse, transposed: false }, rare.clone()),
            (
                Operand::LowRank(view(thin.as_slice(), n), view(&full.as_slice()[..3 * n], n).transpose()),
                &thin * full.columns(0, 3).transpose(),
            ),
        ];
        let both: Vec<_> =
            operands.iter().flat_map(|(o, m)| [(*o, m.clone()), (o.t(), m.transpose())]).collect();
        for (left, a) in &both {
            for (right, b) in &both {
                let mut out = DMatrix::from_element(n, n, f64::NAN);
                multiply(
                    out.as_mut_slice(),
                    Onto::Entries(base.as_slice()),
                    -2.0,
                    *left,
                    *right,
                    &mut Scratch::default(),
                );
                assert!((out - (&base - 2.0 * a * b)).norm() < 1e-10);
            }
        }
    }

    #[test]
    fn a_symmetric_side_gives_the_dense_product_on_every_path() {
        let mut random = Random::new(3, "product");
        for (n, columns) in [(9, 1), (300, 1), (9, 9), (410, 410)] {
            let mut draw = |rows, columns| DMatrix::from_fn(rows, columns, |_, _| random.uniform(-1.0, 1.0));
            let (half, tall, wide, base) = (draw(n, n), draw(n, 3), draw(3, columns), draw(n, columns));
            let (left, right) = (&half + half.transpose(), &tall * &wide);
            let factors = Operand::LowRank(view(tall.as_slice(), n), view(wide.as_slice(), 3));
            let turned = tall.transpose();
            let strided = Operand::LowRank(view(turned.as_slice(), 3).transpose(), view(wide.as_slice(), 3));
            for operand in [Operand::dense(right.as_slice(), n), factors, strided] {
                let (mut out, onto) =
                    (DMatrix::from_element(n, columns, f64::NAN), Onto::Entries(base.as_slice()));
                let side = Operand::dense(left.as_slice(), n);
                multiply_symmetric(out.as_mut_slice(), onto, 2.0, side, operand, &mut Scratch::default());
                assert!((out - (&base + 2.0 * (&left * &tall) * &wide)).amax() < 1e-11);
            }
        }
    }

    #[test]
    fn zeros_are_skipped_correctly_on_every_path() {
        let mut random = Random::new(2, "product");
        for (rows, inner, columns) in
            [(33, 64, 1), (1100, 6000, 1), (70, 90, 3), (5, 70, 17), (5, 70, 300), (333, 100, 300)]
        {
            let left = DMatrix::from_fn(rows, inner, |_, _| random.uniform(-1.0, 1.0));
            let right = DMatrix::from_fn(inner, columns, |_, _| (random.uniform(0.0, 1.0) - 0.83).max(0.0));
            let operands = [&left, &right].map(|matrix| view(matrix.as_slice(), matrix.nrows()));
            assert!(skip_zeros::pays(operands[0], operands[1]));
            let (mut out, scratch) =
                (DMatrix::from_element(rows, columns, f64::NAN), &mut Scratch::default());
            for onto in [Onto::Zero, Onto::Output] {
                multiply(
                    out.as_mut_slice(),
                    onto,
                    0.5,
                    Operand::Dense(operands[0]),
                    Operand::Dense(operands[1]),
                    scratch,
                );
            }
            assert!((out - left * right).norm() < 1e-10);
        }
    }
}
