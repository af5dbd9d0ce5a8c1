use sgp::prelude::*;

#[derive(Projector)]
#[projector(intersection = |_| Free::new())]
pub struct Mistake<'a> {
    normal: &'a [f64],
}

fn main() {}
