use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        minimize x % 2;
    }
}

fn main() {}
