//! The language's functions of whole arrays that are not linear.

use sgp_lang::atoms::Call;

use super::lines::Grouping;
use super::{Arguments, Run};
use crate::linalg::factor::log_det::LogDet;
use crate::linalg::product::{Onto, Operand, Scratch, multiply};
use crate::linalg::{sweep, symmetric};
use crate::model::loops::allocate;
use crate::model::scalar::{self, exp, ln};
use crate::parts::Shape;

/// ln det X, or X⁻¹.
pub(super) struct Factored {
    is_inverse: bool,
    shape: Shape,
    factors: Option<LogDet>,
    half: Vec<f64>,
    scratch: Scratch,
}

impl Factored {
    pub fn new(is_inverse: bool, shape: Shape) -> Self {
        Self { is_inverse, shape, factors: None, half: Vec::new(), scratch: Scratch::default() }
    }

    /// Subtracts `outer` · `middle` · `outer`.
    fn subtract_sandwich(&mut self, out: &mut [f64], outer: Operand, middle: Operand) {
        allocate(&mut self.half, out.len());
        multiply(&mut self.half, Onto::Zero, 1.0, outer, middle, &mut self.scratch);
        multiply(
            out,
            Onto::Output,
            -1.0,
            Operand::dense(&self.half, self.shape.rows),
            outer,
            &mut self.scratch,
        );
    }
}

impl Clone for Factored {
    fn clone(&self) -> Self {
        Self::new(self.is_inverse, self.shape)
    }
}

impl Run for Factored {
    fn run(&mut self, call: Call, [x, y, seed]: Arguments, out: &mut [f64]) {
        let n = self.shape.rows;
        let (factors, square) =
            (self.factors.get_or_insert_with(|| LogDet::new(n)), |entries| Operand::dense(entries, n));
        match (call, self.is_inverse) {
            (Call::Adjoint, true) => self.subtract_sandwich(out, square(y).t(), square(seed)),
            (_, true) => {
                factors.invert(x, out);
                if self.shape.symmetric {
                    symmetric::symmetrise(out, n);
                }
            }
            (Call::Value | Call::ValueForGradient, _) => out[0] = factors.value(x),
            (Call::Gradient, _) => {
                sweep::fill(out, 0.0);
                factors.add_gradient(out, 1.0);
            }
            (Call::Adjoint, _) => factors.add_gradient(out, seed[0]),
            // With the gradient G = X⁻ᵀ, the Hessian takes V to −G Vᵀ G.
            (Call::HessianProduct, _) => self.subtract_sandwich(out, square(y), square(seed).t()),
        }
    }
}

/// The largest entry of each line.
#[derive(Clone)]
pub(super) struct Max(pub Grouping);

impl Run for Max {
    fn run(&mut self, _: Call, [x, ..]: Arguments, out: &mut [f64]) {
        out.fill(f64::NEG_INFINITY);
        self.0.reduce(out, ([x], []), |top, [entry], []| scalar::max(top, entry));
    }
}

/// ln Σ eˣ on each line, without overflow.
#[derive(Clone)]
pub(super) struct LogSumExp {
    lines: Grouping,
    /// Numbers for each line.
    scratch: [Vec<f64>; 3],
    /// The softmax, but for the rounding in the value.
    shares: Vec<f64>,
}

impl LogSumExp {
    pub fn new(lines: Grouping) -> Self {
        Self { lines, scratch: Default::default(), shares: Vec::new() }
    }
}

impl Run for LogSumExp {
    fn run(&mut self, call: Call, [x, y, seed]: Arguments, out: &mut [f64]) {
        let lines = self.lines;
        for numbers in &mut self.scratch {
            numbers.clear();
            numbers.resize(lines.count(x.len()), 0.0);
        }
        let [total, origin, moment] = &mut self.scratch;
        match call {
            Call::Value | Call::ValueForGradient => {
                Max(lines).run(call, [x, y, seed], out);
                lines.reduce(total, ([x], [out]), |total, [entry], [top]| total + exp(entry - top));
                sweep::update(out, [total], |top, [total]| top + ln(total));
            }
            // Far from 0 the value has lost its last digits. The shares must still sum to 1, or the slope along a shift is noise.
            Call::Gradient | Call::Adjoint => {
                let shares = &mut self.shares;
                shares.clear();
                shares.resize(x.len(), 0.0);
                lines.add(shares, ([x], [y]), |[entry], [value]| exp(entry - value));
                lines.reduce(total, ([shares], []), |sum, [share], []| sum + share);
                if call == Call::Gradient {
                    sweep::fill(out, 0.0);
                    sweep::update(total, [], |total, []| total.recip());
                } else {
                    sweep::update(total, [seed], |total, [seed]| seed / total);
                }
                lines.add(out, ([shares], [total]), |[share], [weight]| share * weight);
            }
            // For the gradient p this is p ∘ (v − ⟨p, v⟩). Measured from the entry of the largest p, nothing cancels
            // when that is nearly 1.
            Call::HessianProduct => {
                lines.reduce(total, ([y], []), |top, [p], []| p.max(top));
                lines.reduce(
                    origin,
                    ([y, seed], [total]),
                    |origin, [p, v], [top]| if p == top { v } else { origin },
                );
                lines.reduce(moment, ([y, seed], [origin]), |sum, [p, v], [origin]| sum + p * (v - origin));
                total.fill(0.0);
                lines.reduce(total, ([y], []), |sum, [p], []| sum + p);
                sweep::update(moment, [total], |moment, [total]| moment / total);
                lines.add(out, ([y, seed], [origin, moment]), |[p, v], [origin, mean]| {
                    p * (v - origin - mean)
                });
            }
        }
    }
}
