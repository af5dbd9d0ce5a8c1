//! The choice of second derivatives.

/// Which matrix a Hessian product is taken with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hessian {
    /// The Hessian itself.
    Exact,
    /// 2c·JᵀJ for each term c·r² with a constant c ≥ 0, where J is the Jacobian of r. Other terms are exact.
    GaussNewton,
}
