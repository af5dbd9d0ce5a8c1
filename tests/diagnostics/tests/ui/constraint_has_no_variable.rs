use sgp::prelude::*;

problem! {
    mistake {
        data c: Scalar;
        var x: Scalar;
        minimize x;
        subject to c >= 0;
    }
}

fn main() {}
