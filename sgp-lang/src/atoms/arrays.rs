//! Functions of a whole array, other than products. Their kernels are in the library's `model::operations`.

use super::Convex;
use crate::graph::NodeId;
use crate::size::Whole;

/// The groups of entries that a function treats one by one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Lines {
    /// All entries are one group.
    All,
    /// `axis = 0`.
    Columns,
    /// `axis = 1`.
    Rows,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kernel {
    Transpose,
    /// The matrix with this vector on its diagonal.
    Diagonal,
    DiagonalOf,
    /// The block that starts at a corner.
    Window,
    /// The matrix of zeros with this block at a corner.
    Embed,
    Sum(Lines),
    /// The matrix with one entry of this vector all along each line.
    Repeat(Lines),
    CumulativeSum(Lines),
    LogDet,
    LogSumExp(Lines),
    Inverse,
    /// Only of constants, since it is not smooth.
    Max(Lines),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Function {
    /// With the row and the column of its corner, if it has one.
    Kernel(Kernel, [Whole; 2]),
    /// With this constant.
    Convolve([NodeId; 2]),
    /// The user's `Operator` with this number.
    Operator(usize),
    /// The user's `Objective` with this number.
    Objective(usize),
    /// Its value on each line. Only that of a constant is computed.
    Penalty(Convex, Lines),
}

/// How a function is differentiated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Nature {
    /// Linear, with coefficients of 0 and 1. It keeps convexity, and costs one pass.
    Gathering,
    /// Linear and costly, so that its image is kept along a segment.
    Linear,
    /// One number for each of these lines, with a gradient and Hessian products.
    Reduction(Lines),
    Inverse,
}

impl Function {
    pub(crate) fn of(kernel: Kernel) -> Self {
        Self::Kernel(kernel, [Whole::ZERO, Whole::ZERO])
    }

    pub(crate) fn kernel(&self) -> Option<Kernel> {
        if let Self::Kernel(kernel, _) = self { Some(*kernel) } else { None }
    }

    pub(crate) fn nature(&self) -> Nature {
        match self {
            Self::Convolve(_) | Self::Operator(_) => Nature::Linear,
            Self::Objective(_) | Self::Kernel(Kernel::LogDet, _) => Nature::Reduction(Lines::All),
            Self::Kernel(Kernel::LogSumExp(lines) | Kernel::Max(lines), _) | Self::Penalty(_, lines) => {
                Nature::Reduction(*lines)
            }
            Self::Kernel(Kernel::Inverse, _) => Nature::Inverse,
            Self::Kernel(..) => Nature::Gathering,
        }
    }

    pub(crate) fn is_users(&self) -> bool {
        matches!(self, Self::Operator(_) | Self::Objective(_) | Self::Penalty(Convex::Own(_), _))
    }

    pub(crate) fn is_linear(&self) -> bool {
        matches!(self.nature(), Nature::Gathering | Nature::Linear)
    }
}

/// What a function's kernel is asked for. It gets an input x, a value y and a seed s, each empty unless needed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Call {
    /// Write f(x).
    Value,
    /// The same, with a derivative to follow.
    ValueForGradient,
    /// Write the gradient of a reduction at x, where y is its value.
    Gradient,
    /// Add f′(x)ᵀs, where y is the value. A linear function gets only s.
    Adjoint,
    /// Add the product of a reduction's Hessian at x with s, where y is its gradient.
    HessianProduct,
}
