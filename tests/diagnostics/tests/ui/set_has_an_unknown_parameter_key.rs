use sgp::prelude::*;

#[derive(Projector)]
#[projector(exact = Self::nearest)]
pub struct Mistake {
    #[param(min = 0.0)]
    radius: f64,
}

impl Mistake {
    fn nearest(&self, _: PointMut) {}
}

fn main() {}
