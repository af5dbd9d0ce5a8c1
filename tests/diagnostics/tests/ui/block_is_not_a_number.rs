use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        minimize x * { "two" };
    }
}

fn main() {}
