//! What the loops of both back ends call.

use crate::Array;
use crate::linalg::sweep::{self, BATCH};
use crate::linalg::zeros;
use crate::parts::evaluator::Block;

/// Some consecutive entries of a constant.
#[inline(always)]
pub fn batch(array: &Array, first: usize, count: usize) -> &[f64] {
    array.batch(first, count)
}

/// The number of indices from `start` up to `end`.
#[inline(always)]
pub fn span(start: isize, end: isize) -> usize {
    if end > start { end.abs_diff(start) } else { 0 }
}

/// Adds a batch to the start of a slice.
#[inline(always)]
pub fn add_batch(out: &mut [f64], batch: &[f64]) {
    out.iter_mut().zip(batch).for_each(|(out, amount)| *out += amount);
}

/// The sum of a loop of `len` terms, from its running sums for each place in a batch.
#[inline(always)]
pub fn total(lanes: &[f64; BATCH], len: usize) -> f64 {
    lanes[..len.min(BATCH)].iter().fold(0.0, |total, lane| total + lane)
}

/// Clears a buffer.
pub fn clear(buffer: &mut [f64]) {
    sweep::fill(buffer, 0.0);
}

/// Gives a buffer its length on first use.
pub fn allocate(buffer: &mut Vec<f64>, len: usize) {
    if buffer.len() != len {
        *buffer = zeros(len);
    }
}

/// Each variable's part of the gradient.
pub fn split<const N: usize>(mut all: &mut [f64], blocks: [Block; N]) -> [&mut [f64]; N] {
    blocks.map(|block| all.split_off_mut(..block.shape.size()).unwrap_or_default())
}
