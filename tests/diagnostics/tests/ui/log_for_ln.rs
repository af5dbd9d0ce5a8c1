use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        minimize log(x);
    }
}

fn main() {}
