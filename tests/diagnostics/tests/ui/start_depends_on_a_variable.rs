use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        var y: Scalar = x;
        minimize x + y;
    }
}

fn main() {}
