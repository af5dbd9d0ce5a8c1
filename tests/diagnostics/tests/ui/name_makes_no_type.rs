use sgp::prelude::*;

problem! {
    _1 { var x: Scalar; minimize x; }
}

fn main() {}
