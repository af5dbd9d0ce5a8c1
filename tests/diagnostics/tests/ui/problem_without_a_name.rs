use sgp::prelude::*;

problem! {
    { var x: Scalar; }
}

fn main() {}
