use sgp::prelude::*;

#[derive(Projector)]
#[projector(exact = Self::nearest, exact = Self::nearest)]
pub struct Mistake;

impl Mistake {
    fn nearest(&self, _: PointMut) {}
}

fn main() {}
