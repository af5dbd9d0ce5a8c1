use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        minimize huber(1, x);
    }
}

fn main() {}
