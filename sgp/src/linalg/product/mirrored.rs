//! Convolution of a signal that goes on as its mirror image, in which the edge repeats.

use nalgebra::DMatrix;

use super::convolution::Convolution;
use crate::memory::zeros;

/// A periodic convolution of the signal with a margin, which is wide enough that nothing wraps into the signal.
#[derive(Clone)]
pub struct Mirrored {
    periodic: Convolution,
    /// For each row and each column with the margin, the one of the signal that it repeats. The signal comes first.
    sources: [Vec<usize>; 2],
    rows: usize,
    buffers: [Vec<f64>; 2],
}

/// The sources along one axis. The margin before the signal lies at the far end, where the period puts it.
fn sources(length: usize, kernel: usize) -> Vec<usize> {
    let has_small_factors = |size: &usize| {
        [2, 3, 5].into_iter().fold(*size, |mut rest, prime| {
            while rest % prime == 0 {
                rest /= prime;
            }
            rest
        }) == 1
    };
    let least = length + kernel - 1;
    let size = (least..).find(has_small_factors).unwrap_or(least);
    let source = |k: usize| match k {
        _ if k < length => k,
        _ if k < length + kernel / 2 => 2 * length - 1 - k,
        _ => (size - 1 - k).min(length - 1),
    };
    (0..size).map(source).collect()
}

impl Mirrored {
    /// The kernel is no larger than the signal, and is centred as in [`Convolution::new`].
    pub(crate) fn new(kernel: &DMatrix<f64>, rows: usize, columns: usize) -> Self {
        let sources = [sources(rows, kernel.nrows()), sources(columns, kernel.ncols())];
        let [height, width] = sources.each_ref().map(Vec::len);
        let buffers = [(); 2].map(|()| zeros(height * width));
        Self { periodic: Convolution::new(kernel, height, width), sources, rows, buffers }
    }

    /// Writes the convolution of `signal` to `out`, or with `adjoint` adds its adjoint's.
    pub fn filter(&mut self, signal: &[f64], out: &mut [f64], adjoint: bool) {
        let Self { periodic, sources: [down, across], rows, buffers: [padded, filtered] } = self;
        let (rows, height) = (*rows, down.len());
        if adjoint {
            padded.fill(0.0);
            filtered.fill(0.0);
            padded
                .chunks_mut(height)
                .zip(signal.chunks(rows))
                .for_each(|(to, from)| to[..rows].copy_from_slice(from));
            periodic.filter(padded, filtered, true);
            for (column, &j) in filtered.chunks(height).zip(&*across) {
                column.iter().zip(&*down).for_each(|(entry, &i)| out[i + j * rows] += entry);
            }
        } else {
            for (column, &j) in padded.chunks_mut(height).zip(&*across) {
                column.iter_mut().zip(&*down).for_each(|(entry, &i)| *entry = signal[i + j * rows]);
            }
            periodic.filter(padded, filtered, false);
            out.chunks_mut(rows)
                .zip(filtered.chunks(height))
                .for_each(|(to, from)| to.copy_from_slice(&from[..rows]));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::Random;

    #[test]
    fn it_is_the_plain_sum_and_has_its_adjoint() {
        let mut random = Random::new(0, "mirrored");
        for (signal, kernel) in [((7, 5), (3, 3)), ((6, 11), (4, 2)), ((4, 3), (4, 3)), ((13, 1), (6, 1))] {
            let [x, y, kernel] = [signal, signal, kernel]
                .map(|(rows, columns)| DMatrix::from_fn(rows, columns, |_, _| random.normal(0.0, 1.0)));
            let inside = |k: isize, n: isize| (if k < 0 { -1 - k } else { k.min(2 * n - 1 - k) }) as usize;
            let at = |i: usize, p: usize, n: usize, size: usize| {
                inside((i + size / 2) as isize - p as isize, n as isize)
            };
            let expected = x.map_with_location(|i, j, _| {
                let (height, width) = kernel.shape();
                kernel
                    .map_with_location(|p, q, k| {
                        k * x[(at(i, p, signal.0, height), at(j, q, signal.1, width))]
                    })
                    .sum()
            });
            let (mut filter, mut image, mut back) =
                (Mirrored::new(&kernel, signal.0, signal.1), y.clone(), &y * 0.0);
            filter.filter(x.as_slice(), image.as_mut_slice(), false);
            filter.filter(y.as_slice(), back.as_mut_slice(), true);
            assert!((&image - expected).amax() < 1e-12 && (image.dot(&y) - back.dot(&x)).abs() < 1e-11);
        }
    }
}
