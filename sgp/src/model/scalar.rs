//! The kernels of the language's functions of numbers. Each is free of branches where it can be, so that loops vectorise.

pub use crate::linalg::vector::elementary::{exp, ln};
use crate::parts::hessian::Hessian;

macro_rules! kernels {
    ($($(#[$doc:meta])+ $name:ident($($argument:ident),+) = $value:expr;)*) => {$(
        $(#[$doc])+
        #[inline(always)]
        pub fn $name($($argument: f64),+) -> f64 {
            $value
        }
    )*};
}

kernels! {
    /// −t.
    negative(t) = -t;
    /// ln(1 + t).
    log1p(t) = t.ln_1p();
    /// √t.
    sqrt(t) = t.sqrt();
    /// sin t.
    sin(t) = t.sin();
    /// cos t.
    cos(t) = t.cos();
    /// tan t.
    tan(t) = t.tan();
    /// tanh t.
    tanh(t) = t.tanh();
    /// arctan t.
    atan(t) = t.atan();
    /// The error function.
    erf(t) = libm::erf(t);
    /// −t ln t, continued to t = 0.
    entropy(t) = chain(-t, ln(t));
    /// |t|.
    abs(t) = t.abs();
    /// max(t, 0). NaN stays NaN.
    pos(t) = if t < 0.0 { 0.0 } else { t };
    /// −1, 0 or 1.
    sign(t) = f64::from(t > 0.0) - f64::from(t < 0.0);
    /// exp(−|t|).
    decay(t) = exp(-t.abs());
    /// a + b.
    add(a, b) = a + b;
    /// a − b.
    subtract(a, b) = a - b;
    /// a · b.
    multiply(a, b) = a * b;
    /// a · b, where a zero wins even over infinity.
    chain(a, b) = if (a == 0.0) | (b == 0.0) { 0.0 } else { a * b };
    /// a / b.
    divide(a, b) = a / b;
    /// a / b, where a zero above wins even over a zero below.
    chain_divide(a, b) = if a == 0.0 { 0.0 } else { a / b };
    /// aᵇ.
    power(a, b) = a.powf(b);
    /// The larger. NaN wins.
    max(a, b) = if (a > b) | a.is_nan() { a } else { b };
    /// The derivative of [`sigmoid`]. σ − σ² would cancel where σ is near 1.
    sigmoid_slope(_t, decay) = decay / ((1.0 + decay) * (1.0 + decay));
    /// The second derivative of [`huber`].
    huber_bend(t, delta) = f64::from(t.abs() <= delta);
}

/// The weight of a square on its residual's second derivatives.
#[inline(always)]
pub fn residual_weight(weight: f64, kind: Hessian) -> f64 {
    if (kind == Hessian::GaussNewton) & (weight >= 0.0) { 0.0 } else { weight }
}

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
