use sgp::prelude::*;

#[derive(Projector)]
#[projector(exact = Self::nearest, name = "My Set")]
pub struct Mistake;

impl Mistake {
    fn nearest(&self, _: PointMut) {}
}

fn main() {}
