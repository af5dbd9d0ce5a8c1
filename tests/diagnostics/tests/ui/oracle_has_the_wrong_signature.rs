use sgp::prelude::*;

#[derive(Projector)]
#[projector(oracle = Self::nearest)]
pub struct Mistake;

impl Mistake {
    fn nearest(&self, _: PointMut) {}
}

fn main() {}
