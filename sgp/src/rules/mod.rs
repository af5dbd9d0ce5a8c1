//! The built-in line searches, step rules and scalings.
//!
//! Each has `new`, and a setter for each parameter: `Average::new().eta(0.5)`.

mod armijo;
mod average;
mod bb1;
mod identity;
mod jacobi;
mod lagged;
mod max;

pub use armijo::Armijo;
pub use average::Average;
pub use bb1::Bb1;
pub use identity::Identity;
pub use jacobi::Jacobi;
pub use lagged::Lagged;
pub use max::Max;
