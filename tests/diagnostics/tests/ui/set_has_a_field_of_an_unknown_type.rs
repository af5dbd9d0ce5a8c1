use sgp::prelude::*;

#[derive(Projector)]
#[projector(exact = Self::nearest)]
pub struct Mistake {
    radius: Vec<usize>,
}

impl Mistake {
    fn nearest(&self, _: PointMut) {}
}

fn main() {}
