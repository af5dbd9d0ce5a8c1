use sgp::prelude::*;

#[derive(Projector)]
#[projector(intersection = Self::parts)]
pub struct Mistake;

impl Mistake {
    fn parts(&self) -> f64 {
        1.0
    }
}

fn main() {}
