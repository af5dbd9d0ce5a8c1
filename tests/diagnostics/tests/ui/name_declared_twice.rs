use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        var x: Scalar;
        minimize x;
    }
}

fn main() {}
