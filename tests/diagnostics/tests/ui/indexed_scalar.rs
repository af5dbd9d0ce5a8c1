use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        minimize x[0];
    }
}

fn main() {}
