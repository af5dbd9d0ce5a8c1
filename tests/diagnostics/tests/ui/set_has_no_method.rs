use sgp::prelude::*;

#[derive(Projector)]
pub struct Mistake;

fn main() {}
