use sgp::prelude::*;

problem! {
    first { var x: Scalar; minimize x; }
    second { var x: Scalar; minimize x; }
}

fn main() {}
