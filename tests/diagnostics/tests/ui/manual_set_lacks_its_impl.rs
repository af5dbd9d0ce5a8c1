use sgp::prelude::*;

#[derive(Projector)]
#[projector(manual)]
pub struct Mistake;

fn main() {}
