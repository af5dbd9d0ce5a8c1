//! Fused passes over vectors, with vector instructions chosen at run time.
//!
//! Sums are pairwise over a tree that depends on the length alone, so the number of threads never
//! changes a bit of the result.

use std::array::from_fn;
use std::ops::Range;

use crate::linalg::threads::join;

pub(crate) const LEAF: usize = 1 << 14;
const LANES: usize = 8;
/// The terms that [`Lanes`] take at once.
pub(crate) const BLOCK: usize = 64;
/// Below this length, choosing the vector instructions costs more than they save.
const SHORT: usize = 16;

/// The most terms that a generated loop takes at once.
pub const BATCH: usize = 64;

/// Runs a kernel compiled for the widest vectors that this processor has. It must be `inline(always)`.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// Sums `M` functions of the corresponding entries of `N` vectors, in one pass.
pub(crate) fn sums<const N: usize, const M: usize>(
    inputs: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; M] + Sync + Send + Copy,
) -> [f64; M] {
    let len = inputs[0].len();
    if len > LEAF {
        return sum_apart(inputs, len / 2, &|half| sums(half, terms));
    }
    if len < SHORT {
        return sum_from(0, [0.0; M], inputs, terms);
    }
    vectorised(
        #[inline(always)]
        || sum_lanes(inputs, terms),
    )
}

/// Adds the sums before `middle` and from there on.
///
/// Every pass has a type of its own. Behind a trait object, this part is compiled only a few times.
pub(crate) fn sum_apart<const N: usize, const M: usize>(
    inputs: [&[f64]; N],
    middle: usize,
    sum: &(dyn Fn([&[f64]; N]) -> [f64; M] + Sync),
) -> [f64; M] {
    let len = inputs[0].len();
    let (left, right) = join(len, || sum(part(inputs, 0..middle)), || sum(part(inputs, middle..len)));
    added(left, right)
}

/// The same range of each input.
#[inline(always)]
pub(crate) fn part<const N: usize>(mut inputs: [&[f64]; N], range: Range<usize>) -> [&[f64]; N] {
    for input in &mut inputs {
        *input = &input[range.start..range.end];
    }
    inputs
}

/// The same entry of each input.
#[inline(always)]
fn at<const N: usize>(inputs: [&[f64]; N], k: usize) -> [f64; N] {
    from_fn(|n| inputs[n][k])
}

#[inline(always)]
pub(crate) fn added<const M: usize>(left: [f64; M], right: [f64; M]) -> [f64; M] {
    from_fn(|m| left[m] + right[m])
}

#[inline(always)]
fn sum_lanes<const N: usize, const M: usize>(
    inputs: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; M],
) -> [f64; M] {
    let whole = inputs[0].len() / BLOCK * BLOCK;
    let mut totals = [0.0; M];
    if whole > 0 {
        let mut lanes = Lanes::new();
        lanes.add(inputs, 0..whole, &terms);
        totals = lanes.totals();
    }
    sum_from(whole, totals, inputs, terms)
}

/// Running sums that the compiler vectorises along the entries. Two terms share a place, which halves the stores.
pub(crate) struct Lanes<const M: usize>([[f64; BLOCK / 2]; M]);

impl<const M: usize> Lanes<M> {
    #[inline(always)]
    pub fn new() -> Self {
        Self([[0.0; BLOCK / 2]; M])
    }

    /// Adds the terms in a range, whose length is a multiple of [`BLOCK`].
    #[inline(always)]
    pub fn add<const N: usize>(
        &mut self,
        inputs: [&[f64]; N],
        range: Range<usize>,
        terms: &impl Fn([f64; N]) -> [f64; M],
    ) {
        for start in range.step_by(BLOCK) {
            let block = part(inputs, start..start + BLOCK);
            for k in 0..BLOCK / 2 {
                let (first, second) = (terms(at(block, k)), terms(at(block, BLOCK / 2 + k)));
                for (m, lane) in self.0.iter_mut().enumerate() {
                    lane[k] += first[m] + second[m];
                }
            }
        }
    }

    #[inline(always)]
    pub fn totals(&self) -> [f64; M] {
        from_fn(|m| self.0[m].chunks_exact(LANES).map(|group| group.iter().sum::<f64>()).sum())
    }
}

/// Adds the terms from `start` on, one by one.
#[inline(always)]
pub(crate) fn sum_from<const N: usize, const M: usize>(
    start: usize,
    mut totals: [f64; M],
    inputs: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; M],
) -> [f64; M] {
    let len = inputs[0].len();
    let inputs = part(inputs, 0..len);
    for k in start..len {
        totals = added(totals, terms(at(inputs, k)));
    }
    totals
}

/// The sum of the terms from `first` up to `end`, from a function that sums any part of them.
pub fn sum_in_parts(first: usize, end: usize, part: &(dyn Fn(usize, usize) -> f64 + Sync)) -> f64 {
    let len = end - first;
    if len <= LEAF {
        return part(first, end);
    }
    let middle = first + len / 2;
    let (left, right) = join(len, || sum_in_parts(first, middle, part), || sum_in_parts(middle, end, part));
    left + right
}

/// Replaces each entry of `out` by a function of it and of the corresponding entries of `inputs`.
pub(crate) fn update<const N: usize>(
    out: &mut [f64],
    inputs: [&[f64]; N],
    entry: impl Fn(f64, [f64; N]) -> f64 + Sync + Send + Copy,
) {
    let len = out.len();
    if len > LEAF {
        return update_halves(out, inputs, &|out, inputs| update(out, inputs, entry));
    }
    if len < SHORT {
        return update_each(out, inputs, entry);
    }
    vectorised(
        #[inline(always)]
        || update_each(out, inputs, entry),
    );
}

type Pass<'a, const N: usize> = dyn Fn(&mut [f64], [&[f64]; N]) + Sync + 'a;

fn update_halves<const N: usize>(out: &mut [f64], inputs: [&[f64]; N], update: &Pass<N>) {
    let len = out.len();
    let (left, right) = out.split_at_mut(len / 2);
    join(len, || update(left, part(inputs, 0..len / 2)), || update(right, part(inputs, len / 2..len)));
}

#[inline(always)]
fn update_each<const N: usize>(out: &mut [f64], inputs: [&[f64]; N], entry: impl Fn(f64, [f64; N]) -> f64) {
    let len = out.len();
    let inputs = part(inputs, 0..len);
    #[expect(clippy::needless_range_loop, reason = "one bound serves `out` and the inputs")]
    for k in 0..len {
        out[k] = entry(out[k], at(inputs, k));
    }
}

/// Visits the positions at which a test of the entries holds. No branch waits on a test that fails.
#[inline(always)]
pub(crate) fn find<const N: usize>(
    inputs: [&[f64]; N],
    test: impl Fn([f64; N]) -> bool,
    mut visit: impl FnMut(usize),
) {
    const GROUP: usize = 64;
    vectorised(
        #[inline(always)]
        || {
            let (len, whole) = (inputs[0].len(), inputs[0].len() / GROUP * GROUP);
            for start in (0..whole).step_by(GROUP) {
                let group = part(inputs, start..start + GROUP);
                let mut mask = (0..GROUP).fold(0, |mask, k| mask | u64::from(test(at(group, k))) << k);
                while mask != 0 {
                    visit(start + mask.trailing_zeros() as usize);
                    mask &= mask - 1;
                }
            }
            (whole..len).filter(|&k| test(at(inputs, k))).for_each(visit);
        },
    );
}

pub(crate) fn copy(out: &mut [f64], from: &[f64]) {
    update(out, [from], |_, [value]| value);
}

pub(crate) fn fill(out: &mut [f64], value: f64) {
    update(out, [], move |_, []| value);
}

/// `out += weight * v`.
pub(crate) fn add_scaled(out: &mut [f64], weight: f64, v: &[f64]) {
    update(out, [v], move |old, [value]| old + weight * value);
}

/// The number at the share `tau` of the way from `start` to `end`.
///
/// It is measured from the nearer of the two, so that the other takes no digits if it is much larger.
#[inline(always)]
pub(crate) fn between(start: f64, end: f64, tau: f64) -> f64 {
    if tau <= 0.5 { start + tau * (end - start) } else { end + (1.0 - tau) * (start - end) }
}

/// Moves `end` back along the segment from `start`, to the share `tau` of its length.
pub(crate) fn shorten(end: &mut [f64], start: &[f64], tau: f64) {
    if tau != 1.0 {
        update(end, [start], move |end, [start]| between(start, end, tau));
    }
}

/// `a - b`.
pub(crate) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sums([a, b], |[a, b]| [a * b])[0]
}

/// The largest size of an entry, or NaN if any is.
pub(crate) fn max_abs(entries: impl IntoIterator<Item = f64>) -> f64 {
    // With the sign cleared, floats order as their bits do, and NaN comes last.
    f64::from_bits(entries.into_iter().map(|entry| entry.abs().to_bits()).max().unwrap_or(0))
}

/// [`max_abs`] of a slice, on all threads.
pub(crate) fn largest(entries: &[f64]) -> f64 {
    extremes(entries).1
}

/// The least and the largest size of an entry. NaN counts as the largest.
pub(crate) fn extremes(entries: &[f64]) -> (f64, f64) {
    let (len, order) = (entries.len(), |entry: &f64| entry.abs().to_bits() as i64);
    let merge = |a: (i64, i64), b: (i64, i64)| (a.0.min(b.0), a.1.max(b.1));
    let (low, high) = if len > LEAF {
        let (left, right) = join(len, || extremes(&entries[..len / 2]), || extremes(&entries[len / 2..]));
        merge((order(&left.0), order(&left.1)), (order(&right.0), order(&right.1)))
    } else {
        vectorised(
            #[inline(always)]
            || {
                entries
                    .iter()
                    .map(|entry| (order(entry), order(entry)))
                    .fold((order(&f64::INFINITY), 0), merge)
            },
        )
    };
    (f64::from_bits(low as u64), f64::from_bits(high as u64))
}

/// The middle one of the sizes that are normal numbers, or NaN. Of many, it takes an even sample.
pub(crate) fn median(sizes: &[f64]) -> f64 {
    let stride = (sizes.len() / 1024) | 1;
    let mut usable: Vec<f64> =
        sizes.iter().step_by(stride).copied().filter(|size| size.is_normal()).collect();
    if usable.is_empty() {
        usable.extend(sizes.iter().filter(|size| size.is_normal()));
    }
    let middle = usable.len() / 2;
    if usable.is_empty() { f64::NAN } else { *usable.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// The largest difference between corresponding entries.
pub(crate) fn max_difference(a: &[f64], b: &[f64]) -> f64 {
    max_abs(a.iter().zip(b).map(|(a, b)| a - b))
}

/// The 2-norm, safe from overflow and underflow.
pub(crate) fn norm(v: &[f64]) -> f64 {
    safe_norm([v], |[value]| value)
}

/// The 2-norm of `a - b`, safe from overflow and underflow.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    safe_norm([a, b], |[a, b]| a - b)
}

/// The 2-norm of a function of corresponding entries, rescaled only if its square is out of range.
pub(crate) fn safe_norm<const N: usize>(
    inputs: [&[f64]; N],
    entry: impl Fn([f64; N]) -> f64 + Sync + Send + Copy,
) -> f64 {
    let [square] = sums(inputs, move |values| [entry(values).powi(2)]);
    root_or(square, || rescaled_norm(inputs[0].len(), &|k| entry(at(inputs, k))))
}

fn rescaled_norm(len: usize, entry: &(dyn Fn(usize) -> f64 + Sync)) -> f64 {
    let largest = max_abs((0..len).map(entry));
    if largest == 0.0 || !largest.is_finite() {
        return largest;
    }
    largest
        * sum_in_parts(0, len, &|first, end| (first..end).map(|k| (entry(k) / largest).powi(2)).sum()).sqrt()
}

/// The root of a sum of squares, or the `careful` way to the same norm if that sum is out of range.
pub(crate) fn root_or(square: f64, careful: impl FnOnce() -> f64) -> f64 {
    if (1e-280..1e300).contains(&square) { square.sqrt() } else { careful() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_match_the_closed_form_at_every_kind_of_length() {
        for n in [0, 1, 63, 64, 129, LEAF + 1, 200_001] {
            let v: Vec<f64> = (1..=n).map(|k| k as f64).collect();
            assert_eq!(sums([&v], |[x]| [x, 1.0]), [(n * (n + 1) / 2) as f64, n as f64]);
        }
    }

    #[test]
    fn norms_survive_extreme_units() {
        for unit in [1e-200, 1.0, 1e200] {
            assert!((norm(&[3.0 * unit, -4.0 * unit]) / unit - 5.0).abs() < 1e-14);
        }
        assert!(norm(&[f64::NAN, 1.0]).is_nan());
    }
}
