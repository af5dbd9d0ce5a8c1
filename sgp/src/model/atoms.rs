//! The atoms that generated code calls instead of spelling out, each with its adjoint.

use super::Operator;
use crate::Array;
use crate::Error;
use crate::linalg::product::convolution::Convolution;
use crate::linalg::product::{Onto, Operand, Scratch, multiply};
use crate::linalg::sweep::{self, BATCH};
use crate::linalg::vector::elementary::ln;
use crate::linalg::zeros;
use crate::parts::Shape;
use crate::parts::evaluator::Block;

/// ln(1 + eᵗ), from `decay` = exp(−|t|), which the derivative shares.
#[inline(always)]
pub fn softplus(t: f64, decay: f64) -> f64 {
    // The last term gives back what rounding 1 + decay has lost.
    let sum = 1.0 + decay;
    t.max(0.0) + (ln(sum) + (decay - (sum - 1.0)) / sum)
}

/// 1 / (1 + e⁻ᵗ), from `decay` = exp(−|t|).
#[inline(always)]
pub fn sigmoid(t: f64, decay: f64) -> f64 {
    (if t >= 0.0 { 1.0 } else { decay }) / (1.0 + decay)
}

/// t²/2 up to |t| = δ, and δ(|t| − δ/2) beyond.
#[inline(always)]
pub fn huber(t: f64, delta: f64) -> f64 {
    let slope = huber_slope(t, delta);
    slope * (t - 0.5 * slope)
}

/// The derivative of [`huber`].
#[inline(always)]
pub fn huber_slope(t: f64, delta: f64) -> f64 {
    if delta >= 0.0 { t.min(delta).max(-delta) } else { f64::NAN }
}

/// p ln(p/q) − p + q, continued to p = 0.
#[inline(always)]
pub fn kl_div(p: f64, q: f64) -> f64 {
    // With the rounded ratio in both terms its rounding cancels, and a close fit keeps its digits.
    let ratio = p / q;
    let excess = q * (if ratio > f64::MAX { 1.0 } else { ratio } - 1.0);
    let (inside, edge) = (p * ln(ratio) - excess, if (p == 0.0) & (q >= 0.0) { q } else { f64::NAN });
    if p > 0.0 { inside } else { edge }
}

/// The derivative of [`kl_div`] in q.
#[inline(always)]
pub fn kl_div_slope(p: f64, q: f64) -> f64 {
    // A choice between divisors leaves no branch for the division to hide in.
    1.0 - p / if (p == 0.0) & (q == 0.0) { 1.0 } else { q }
}

/// The derivative of baseᵉ in the base. It is 0 for e = 0, at a base of 0 too.
#[inline(always)]
pub fn power_slope(base: f64, exponent: f64) -> f64 {
    if exponent == 0.0 { 0.0 } else { exponent * base.powf(exponent - 1.0) }
}

/// ln Σ eˣ, without overflow.
pub fn log_sum_exp(x: &[f64]) -> f64 {
    let top = x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + x.iter().map(|entry| (entry - top).exp()).sum::<f64>().ln()
}

/// Adds `weight` times the gradient of [`log_sum_exp`], whose `value` is known.
pub fn add_softmax(adjoint: &mut [f64], weight: f64, x: &[f64], value: f64) {
    adjoint.iter_mut().zip(x).for_each(|(adjoint, entry)| *adjoint += weight * (entry - value).exp());
}

/// Adds the product of the Hessian of [`log_sum_exp`] with `v`: p ∘ (v − ⟨p, v⟩), for its gradient p.
pub fn add_softmax_product(out: &mut [f64], p: &[f64], v: &[f64]) {
    // Measured from the entry of the largest p, nothing cancels when that is nearly 1.
    let origin = p.iter().zip(v).max_by(|a, b| a.0.total_cmp(b.0)).map_or(0.0, |(_, v)| *v);
    let [total, moment] = sweep::sums([p, v], move |[p, v]| [p, p * (v - origin)]);
    let mean = moment / total;
    sweep::update(out, [p, v], move |out, [p, v]| out + p * (v - origin - mean));
}

/// Adds the product of the Hessian of ln det X with V: −G Vᵀ G, for its n×n gradient G = X⁻ᵀ.
pub fn add_log_det_product(
    out: &mut [f64],
    (gradient, n): (&[f64], usize),
    v: &[f64],
    (half, scratch): &mut (Vec<f64>, Scratch),
) {
    let gradient = Operand::dense(gradient, n);
    allocate(half, n * n);
    multiply(half, Onto::Zero, 1.0, gradient, Operand::dense(v, n).t(), scratch);
    multiply(out, Onto::Output, -1.0, Operand::dense(half, n), gradient, scratch);
}

/// The largest size of an entry.
pub fn norm_inf(x: &[f64]) -> f64 {
    sweep::largest(x)
}

/// Adds a square matrix's diagonal to a vector.
pub fn add_diagonal_of(vector: &mut [f64], matrix: &[f64]) {
    let step = vector.len() + 1;
    vector.iter_mut().zip(matrix.iter().step_by(step)).for_each(|(out, entry)| *out += entry);
}

/// Adds a vector to a square matrix's diagonal.
pub fn add_to_diagonal(matrix: &mut [f64], vector: &[f64]) {
    matrix.iter_mut().step_by(vector.len() + 1).zip(vector).for_each(|(out, entry)| *out += entry);
}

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

fn shape_of(entries: &[f64], rows: usize) -> Shape {
    Shape::matrix(rows, entries.len() / rows)
}

/// Writes an operator's image. Each array comes with its number of rows.
pub fn apply(operator: &mut impl Operator, (x, x_rows): (&[f64], usize), (out, rows): (&mut [f64], usize)) {
    clear(out);
    operator.apply(shape_of(x, x_rows).view(x), shape_of(out, rows).view_mut(out));
}

/// Adds the image of an operator's adjoint.
pub fn add_adjoint(
    operator: &mut impl Operator,
    (y, y_rows): (&[f64], usize),
    (out, rows): (&mut [f64], usize),
    scratch: &mut Vec<f64>,
) {
    allocate(scratch, out.len());
    clear(scratch);
    operator.adjoint(shape_of(y, y_rows).view(y), shape_of(out, rows).view_mut(scratch));
    sweep::add_scaled(out, 1.0, scratch);
}

/// The operator of `convolve(kernel, x)`, for a signal of this shape.
pub fn convolution(kernel: &Array, rows: usize, columns: usize) -> Result<Convolution, Error> {
    let (height, width) = kernel.shape();
    if height > rows || width > columns {
        let sizes = format!("is {height}×{width}, which is larger than the {rows}×{columns} signal");
        return Err(Error::Shape(format!("the kernel of `convolve` {sizes}")));
    }
    Ok(Convolution::new(kernel.dense(), rows, columns))
}
