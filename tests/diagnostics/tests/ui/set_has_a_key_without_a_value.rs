use sgp::prelude::*;

#[derive(Projector)]
#[projector(exact)]
pub struct Mistake;

impl Mistake {
    fn nearest(&self, _: PointMut) {}
}

fn main() {}
