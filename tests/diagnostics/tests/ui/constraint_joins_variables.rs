use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        var y: Scalar;
        minimize x;
        subject to x + y <= 1;
    }
}

fn main() {}
