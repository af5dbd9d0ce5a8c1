use sgp::prelude::*;

#[derive(Projector)]
#[projector(exact = Self::nearest)]
pub struct Mistake {
    radius: &'static str,
}

impl Mistake {
    fn nearest(&self, _: PointMut) {}
}

fn main() {}
