//! Matrix products that use whatever structure their operands have.

use faer::{Accum, Mat, MatMut, MatRef, Par};
use nalgebra_sparse::CscMatrix;
use rayon::prelude::*;

use super::{
    Array, Layout, dense, dots, panels, skip_zeros, strips, sweep, symmetric, symmetric_product, thin,
    threads,
};

/// One side of a product.
#[derive(Debug, Clone, Copy)]
pub enum Operand<'a> {
    /// A dense matrix, in any layout.
    Dense(MatRef<'a, f64>),
    /// A sparse matrix, or its transpose.
    Sparse {
        /// The matrix as stored.
        matrix: &'a CscMatrix<f64>,
        /// Whether the operand is its transpose.
        transposed: bool,
    },
    /// The product of a tall matrix and a wide one.
    LowRank(MatRef<'a, f64>, MatRef<'a, f64>),
}

impl<'a> Operand<'a> {
    /// Views column-major entries as a matrix with this many rows.
    pub fn dense(entries: &'a [f64], rows: usize) -> Self {
        Self::Dense(view(entries, rows))
    }

    /// The transpose, at no cost.
    pub fn t(self) -> Self {
        match self {
            Self::Dense(matrix) => Self::Dense(matrix.transpose()),
            Self::Sparse { matrix, transposed } => Self::Sparse { matrix, transposed: !transposed },
            Self::LowRank(tall, wide) => Self::LowRank(wide.transpose(), tall.transpose()),
        }
    }

    pub(crate) fn shape(self) -> (usize, usize) {
        match self {
            Self::Dense(matrix) => matrix.shape(),
            Self::Sparse { matrix, transposed: false } => (matrix.nrows(), matrix.ncols()),
            Self::Sparse { matrix, transposed: true } => (matrix.ncols(), matrix.nrows()),
            Self::LowRank(tall, wide) => (tall.nrows(), wide.ncols()),
        }
    }
}

/// What a product is added to.
#[derive(Debug, Clone, Copy)]
pub enum Onto<'a> {
    /// Nothing: the output is overwritten.
    Zero,
    /// What the output already holds.
    Output,
    /// These entries.
    Entries(&'a [f64]),
}

impl Onto<'_> {
    /// Writes what the output is to start from.
    pub(super) fn prepare(self, out: &mut [f64]) {
        match self {
            Self::Zero => sweep::fill(out, 0.0),
            Self::Output => {}
            Self::Entries(entries) => sweep::copy(out, entries),
        }
    }
}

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
            dense::refill(last, tall.shape(), |i, j| tall[(i, j)]);
            image.resize_with(tall.nrows(), tall.ncols(), |_, _| 0.0);
            symmetric_product::write_block(image.as_mut(), symmetric, tall);
        }
        image.as_ref()
    }
}

pub(crate) fn view(entries: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(entries, rows, entries.len() / rows)
}

pub(crate) fn view_mut(entries: &mut [f64], rows: usize) -> MatMut<'_, f64> {
    let columns = entries.len() / rows;
    MatMut::from_column_major_slice_mut(entries, rows, columns)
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
    use Operand::{Dense, LowRank, Sparse};
    let (rows, columns) = (left.shape().0, right.shape().1);
    match (left, right) {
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
            if right.ncols() == 1 && right.nrows() >= 256 && skip_zeros::density(right) > 0.48 =>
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

/// Adds (A ∘ A)ᵀ S to `out`. That carries the Hessian's diagonal S of a sum over the entries of AX back to X.
pub fn add_squared_adjoint(out: &mut [f64], a: &Array, seed: &[f64]) {
    let (m, n) = a.shape();
    for (out, seed) in out.chunks_exact_mut(n).zip(seed.chunks_exact(m)) {
        for (k, out) in out.iter_mut().enumerate() {
            *out += match a.sparse().map(|sparse| sparse.col(k)) {
                Some(column) => {
                    column.row_indices().iter().zip(column.values()).map(|(&i, a)| a * a * seed[i]).sum()
                }
                None => sweep::sums([&a.entries()[k * m..][..m], seed], |[a, seed]| [a * a * seed])[0],
            };
        }
    }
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

/// `out = weight * left * right`, or `out +=` that.
pub(crate) fn gemm(out: MatMut<f64>, accumulate: Accum, weight: f64, left: MatRef<f64>, right: MatRef<f64>) {
    if strips::suit(left.nrows(), right) {
        return strips::multiply(out, accumulate, weight, left, right);
    }
    // A product with few columns is bound by reading `left`, which costs as much as about eight.
    let par = threads::for_products(left.nrows() * left.ncols() * right.ncols().max(8));
    faer::linalg::matmul::matmul(out, accumulate, left, right, weight, par);
}

fn multiply_dense(out: &mut [f64], onto: Onto, weight: f64, left: MatRef<f64>, right: MatRef<f64>) {
    // A shallow product is bound by memory, so each panel is added to its base while that is in the cache.
    const PANEL: usize = 32;
    if let Onto::Entries(base) = onto
        && left.ncols() <= 64
        && right.ncols() >= 4 * PANEL
        && out.len() >= threads::SHARED_PASS
    {
        let (rows, len) = (left.nrows(), PANEL * left.nrows());
        let panels = out.par_chunks_mut(len).zip(base.par_chunks(len)).zip(right.par_col_chunks(PANEL));
        return panels.for_each(|((out, base), right)| {
            out.copy_from_slice(base);
            faer::linalg::matmul::matmul(view_mut(out, rows), Accum::Add, left, right, weight, Par::Seq);
        });
    }
    let accumulate = if let Onto::Zero = onto {
        Accum::Replace
    } else {
        onto.prepare(out);
        Accum::Add
    };
    gemm(view_mut(out, left.nrows()), accumulate, weight, left, right);
}

/// A column of a matrix whose row stride is 1.
#[inline(always)]
pub(crate) fn column<T>(matrix: MatRef<'_, T>, j: usize) -> &[T] {
    matrix.col(j).try_as_col_major().map_or(&[], |column| column.as_slice())
}

/// Visits each column of a matrix with this many rows, with its number. Threads share a large one.
pub(crate) fn for_columns<T: Send>(matrix: &mut [T], rows: usize, visit: impl Fn(usize, &mut [T]) + Sync) {
    let visit = |(j, column)| visit(j, column);
    if matrix.len() < threads::SHARED_PASS {
        return matrix.chunks_exact_mut(rows).enumerate().for_each(visit);
    }
    let least = threads::SHARED_PASS.div_ceil(2 * rows);
    matrix.par_chunks_exact_mut(rows).enumerate().with_min_len(least).for_each(visit);
}

/// [`column()`], for writing.
#[inline(always)]
pub(super) fn column_mut<T>(matrix: MatMut<'_, T>, j: usize) -> &mut [T] {
    matrix.col_mut(j).try_as_col_major_mut().map_or(&mut [], |column| column.as_slice_mut())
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
            for operand in [Operand::dense(right.as_slice(), n), factors] {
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
