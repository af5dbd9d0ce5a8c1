use sgp::prelude::*;

#[derive(Projector)]
#[projector(manual, exact = Self::nearest)]
pub struct Mistake;

impl Projector for Mistake {}

fn main() {}
