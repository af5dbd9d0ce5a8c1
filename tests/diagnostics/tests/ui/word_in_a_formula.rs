use sgp::prelude::*;

problem! {
    mistake<mode: &str> {
        var x: Scalar;
        minimize mode * x;
    }
}

fn main() {}
