use sgp::prelude::*;

#[derive(Projector)]
#[projector(exact = Self::nearest)]
pub struct Mistake(f64);

impl Mistake {
    fn nearest(&self, _: PointMut) {}
}

fn main() {}
