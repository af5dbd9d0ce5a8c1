//! Finds the entries of a sparse matrix that is known only by its products.
//!
//! Blocks of columns are quartered, level by level, and a product with a part shows which rows it touches. Blocks
//! that share no row go in one product. So a matrix with k entries a row takes about k log n products, and a few
//! long rows take one transposed product each. An entry that is absent gives an exact zero, so none is missed.

use super::Sparse;
use crate::linalg::random::Random;

/// The parts that a block is cut into.
const PARTS: usize = 4;
/// A row in k blocks is expected to cost this many times k more products.
const PRODUCTS_PER_BLOCK: usize = 2 * PARTS;

/// A matrix, by what it does.
pub(crate) trait Products {
    /// Its height and its width.
    fn shape(&self) -> (usize, usize);

    /// Writes its product with `v`, or its transpose's. False if the time is up.
    fn multiply(&mut self, v: &[f64], is_transposed: bool, out: &mut [f64]) -> bool;
}

/// The matrix, unless it has more than `most` entries.
pub(crate) fn recover(matrix: &mut dyn Products, most: usize) -> Option<Sparse> {
    let ((height, width), mut random) = (matrix.shape(), Random::new(0, "pattern"));
    let (mut v, mut image) = (vec![0.0; width], vec![0.0; height]);
    // Weights with no pattern let no entries cancel.
    let weights: Vec<f64> = (0..width).map(|_| random.uniform(0.5, 1.0)).collect();
    let mut span = PARTS;
    while span < width {
        span *= PARTS;
    }
    // For each block, the rows that it touches. Once the blocks are columns, this is the transpose.
    let (mut touched, mut is_long) = (Sparse::default(), vec![false; height]);
    touched.push((0..height).map(|i| (i, 1.0)));
    while span > 1 {
        mark_long_rows(&touched, &mut is_long);
        let rows = |block: usize| touched.row(block).map(|(i, _)| i).filter(|&i| !is_long[i]);
        span /= PARTS;
        let (mut found, mut places) = (Sparse::default(), vec![None; width.div_ceil(span)]);
        for blocks in classes(touched.height(), height, rows) {
            for part in 0..PARTS {
                let parts =
                    || blocks.iter().map(|block| PARTS * block + part).filter(|part| part * span < width);
                let columns = |part: usize| part * span..width.min((part + 1) * span);
                if parts().next().is_none() {
                    continue;
                }
                parts().flat_map(columns).for_each(|j| v[j] = if span == 1 { 1.0 } else { weights[j] });
                matrix.multiply(&v, false, &mut image).then_some(())?;
                for part in parts() {
                    v[columns(part)].fill(0.0);
                    places[part] = Some(found.height());
                    found.push(rows(part / PARTS).map(|i| (i, image[i])));
                }
                (found.values().len() <= most).then_some(())?;
            }
        }
        touched = Sparse::default();
        for place in places {
            match place {
                Some(place) => touched.push(found.row(place)),
                None => touched.push([]),
            }
        }
    }
    let short = touched.transposed(height);
    if !is_long.contains(&true) {
        return Some(short);
    }
    let mut all = Sparse::default();
    image.fill(0.0);
    for i in 0..height {
        if is_long[i] {
            image[i] = 1.0;
            (matrix.multiply(&image, true, &mut v) && all.values().len() <= most).then_some(())?;
            image[i] = 0.0;
            all.push(v.iter().copied().enumerate());
        } else {
            all.push(short.row(i));
        }
    }
    (all.values().len() <= most).then_some(all)
}

/// Sets apart the rows that cost less by a product of their own.
fn mark_long_rows(touched: &Sparse, is_long: &mut [bool]) {
    let (mut counts, mut rows_with) = (vec![0; is_long.len()], vec![0; touched.height() + 1]);
    touched.entries().for_each(|(_, i, _)| counts[i] += usize::from(!is_long[i]));
    counts.iter().for_each(|&count| rows_with[count] += 1);
    let (mut longer, mut best) = (0, (usize::MAX, 0));
    for count in (0..rows_with.len()).rev() {
        best = best.min((PRODUCTS_PER_BLOCK * count + longer, count));
        longer += rows_with[count];
    }
    is_long.iter_mut().zip(counts).for_each(|(is_long, count)| *is_long |= count > best.1);
}

/// Groups the blocks that touch any row into classes within which none share one, by greedy colouring.
fn classes<I: Iterator<Item = usize>>(
    count: usize,
    height: usize,
    rows: impl Fn(usize) -> I,
) -> Vec<Vec<usize>> {
    // For each 64 classes, those that each row is in.
    let (mut layers, mut classes): (Vec<Vec<u64>>, Vec<Vec<usize>>) = Default::default();
    for block in (0..count).filter(|&block| rows(block).next().is_some()) {
        let taken =
            |layer: &Vec<u64>| rows(block).try_fold(0, |all, i| Some(all | layer[i]).filter(|all| !all != 0));
        let free = layers.iter().enumerate().find_map(|(k, layer)| Some((k, taken(layer)?.trailing_ones())));
        let (layer, bit) = free.unwrap_or_else(|| {
            layers.push(vec![0; height]);
            (layers.len() - 1, 0)
        });
        rows(block).for_each(|i| layers[layer][i] |= 1 << bit);
        let class = 64 * layer + bit as usize;
        classes.resize(classes.len().max(class + 1), Vec::new());
        classes[class].push(block);
    }
    classes
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Counted(Sparse, usize, usize);

    impl Products for Counted {
        fn shape(&self) -> (usize, usize) {
            (self.0.height(), self.1)
        }

        fn multiply(&mut self, v: &[f64], is_transposed: bool, out: &mut [f64]) -> bool {
            self.2 += 1;
            out.fill(0.0);
            let entries = self.0.entries().map(|(i, j, a)| if is_transposed { (j, i, a) } else { (i, j, a) });
            entries.for_each(|(i, j, a)| out[i] += a * v[j]);
            true
        }
    }

    #[test]
    fn a_band_with_a_full_row_and_a_full_column_takes_few_products() {
        let (n, mut matrix) = (5000, Sparse::default());
        (0..n - 2).for_each(|i| matrix.push([(i, 1e-200), (i + 1, -1e100), (n - 1, i as f64)]));
        matrix.push((0..n).map(|j| (j, j as f64)));
        let mut counted = Counted(matrix.clone(), n, 0);
        assert_eq!(recover(&mut counted, 4 * n), Some(matrix));
        assert!(counted.2 < 100, "{}", counted.2);
        assert_eq!(recover(&mut counted, 3 * n), None);
    }

    #[test]
    fn random_patterns_come_back_exactly() {
        let mut random = Random::new(1, "test");
        for (height, width, share) in
            [(1, 1, 1.0), (3, 70, 0.5), (900, 130, 1.0), (400, 300, 0.02), (20, 9, 0.0)]
        {
            let mut matrix = Sparse::default();
            for _ in 0..height {
                matrix.push((0..width).map(|j| (j, random.uniform(share - 1.0, share).max(0.0))));
            }
            assert_eq!(recover(&mut Counted(matrix.clone(), width, 0), usize::MAX), Some(matrix));
        }
    }
}
