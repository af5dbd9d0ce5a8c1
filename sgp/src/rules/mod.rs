//! The built-in line searches, step rules and scalings.
//!
//! Each has `new`, and a setter for each parameter: `Average::new().eta(0.5)`.

mod abb_min;
mod armijo;
mod average;
mod bb1;
mod bb2;
mod blend;
mod constant;
mod identity;
mod jacobi;
mod lagged;
mod lbfgs;
mod low_rank;
mod max;
mod smoothed;
mod split_gradient;

pub use abb_min::AbbMin;
pub use armijo::Armijo;
pub use average::Average;
pub use bb1::Bb1;
pub use bb2::Bb2;
pub use blend::Blend;
pub use constant::Constant;
pub use identity::Identity;
pub use jacobi::Jacobi;
pub use lagged::Lagged;
pub use lbfgs::Lbfgs;
pub use low_rank::LowRank;
pub use max::Max;
pub use smoothed::Smoothed;
pub use split_gradient::SplitGradient;
