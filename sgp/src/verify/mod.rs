//! Tests of a user's own gradient, projection or penalty, on seeded random points.

mod gradient;
mod laws;
mod penalty;

pub(crate) use self::gradient::check_gradient;
pub(crate) use self::laws::check_set;
pub(crate) use self::penalty::check_penalty;

/// One property, and the worst relative violation of it that was seen.
#[derive(Debug)]
pub(crate) struct Finding {
    pub property: String,
    pub error: f64,
    pub tolerance: f64,
}

impl Finding {
    pub fn holds(&self) -> bool {
        self.error <= self.tolerance
    }
}
