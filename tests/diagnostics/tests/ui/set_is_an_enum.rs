use sgp::prelude::*;

#[derive(Projector)]
#[projector(exact = Self::nearest)]
pub enum Mistake {}

impl Mistake {
    fn nearest(&self, _: PointMut) {}
}

fn main() {}
