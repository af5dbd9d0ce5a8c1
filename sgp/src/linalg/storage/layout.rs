//! Passes over points that read only half of a large symmetric matrix.

use std::ops::Range;

use rayon::prelude::*;

use crate::linalg::threads::join;
use crate::linalg::vector::sweep::{self, BLOCK, Lanes, added, vectorised};

/// A smaller matrix stays in the caches, and is summed fastest in one run.
const LEAST_ORDER: usize = 4 * BLOCK;

/// What is known of how the entries of some points repeat.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Layout {
    /// The order, if each point is one large symmetric matrix.
    order: Option<usize>,
}

impl Layout {
    pub fn symmetric(n: usize) -> Self {
        Self { order: (n >= LEAST_ORDER).then_some(n) }
    }

    /// How many leading entries of a column are read, out of `n`.
    pub(crate) fn height(self, column: usize, n: usize) -> usize {
        self.order.map_or(n, |_| (column + 1).next_multiple_of(BLOCK).min(n))
    }

    /// Writes a whole point, from the entries of it that sums read.
    pub fn unfold(self, out: &mut [f64], from: &[f64]) {
        // A cache line of the source then serves all the columns at once.
        const WIDTH: usize = 8;
        let Some(n) = self.order else { return sweep::copy(out, from) };
        out.par_chunks_mut(WIDTH * n).enumerate().with_min_len(4).for_each(|(strip, out)| {
            let (first, height) = (strip * WIDTH, self.height(strip * WIDTH, n));
            for (out, from) in out.chunks_exact_mut(n).zip(from[first * n..].chunks_exact(n)) {
                out[..height].copy_from_slice(&from[..height]);
            }
            for i in height..n {
                from[i * n + first..][..WIDTH]
                    .iter()
                    .enumerate()
                    .for_each(|(k, entry)| out[k * n + i] = *entry);
            }
        });
    }

    /// [`sweep::sums`], for inputs that all have this layout.
    #[inline(always)]
    pub fn sums<const N: usize, const M: usize>(
        self,
        inputs: [&[f64]; N],
        terms: impl Fn([f64; N]) -> [f64; M] + Sync + Send + Copy,
    ) -> [f64; M] {
        match self.order {
            Some(n) => sum_strips(n, 0..n.div_ceil(BLOCK), inputs, terms),
            None => sweep::sums(inputs, terms),
        }
    }

    pub fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        self.sums([a, b], |[a, b]| [a * b])[0]
    }
}

/// In each strip of [`BLOCK`] columns, the square on the diagonal counts once and all above it twice.
fn sum_strips<const N: usize, const M: usize>(
    n: usize,
    strips: Range<usize>,
    inputs: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; M] + Sync + Send + Copy,
) -> [f64; M] {
    if strips.len() > 1 {
        return sum_halves(strips, &|half| sum_strips(n, half, inputs, terms));
    }
    let (first, last) = (strips.start * BLOCK, n.min(strips.end * BLOCK));
    vectorised(
        #[inline(always)]
        || {
            let (mut above, mut square, mut corner) = (Lanes::new(), Lanes::new(), [0.0; M]);
            for top in (first..last).map(|j| j * n) {
                above.add(inputs, top..top + first, &terms);
                if last - first == BLOCK {
                    square.add(inputs, top + first..top + last, &terms);
                } else {
                    corner = sweep::sum_from(top + first, corner, sweep::part(inputs, 0..top + last), terms);
                }
            }
            let above = above.totals();
            added(added(added(above, above), square.totals()), corner)
        },
    )
}

/// Splits strips into halves of equal area.
fn sum_halves<const M: usize>(
    Range { start, end }: Range<usize>,
    sum: &(dyn Fn(Range<usize>) -> [f64; M] + Sync),
) -> [f64; M] {
    let middle = ((start * start + end * end) / 2).isqrt().clamp(start + 1, end - 1);
    let (left, right) = join((end - start) * end * BLOCK * BLOCK, || sum(start..middle), || sum(middle..end));
    added(left, right)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_of_a_symmetric_matrix_gives_the_closed_form() {
        for n in [3, LEAST_ORDER, LEAST_ORDER + 1, 5 * BLOCK + 63, 701] {
            let table: Vec<f64> = (0..n * n).map(|k| ((k % n + 1) * (k / n + 1)) as f64).collect();
            let expected = [(n * (n + 1) / 2).pow(2) as f64, (n * n) as f64];
            let (layout, mut whole) = (Layout::symmetric(n), vec![0.0; n * n]);
            let read = |k: usize| if k % n < layout.height(k / n, n) { table[k] } else { f64::NAN };
            let half: Vec<f64> = (0..n * n).map(read).collect();
            assert_eq!(layout.sums([&half], |[entry]| [entry, 1.0]), expected);
            layout.unfold(&mut whole, &half);
            assert!(whole == table);
        }
    }
}
