use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        var t: Scalar;
        minimize t;
        subject to norm2(x) <= t;
    }
}

fn main() {}
