use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        minimize max(x, 0);
    }
}

fn main() {}
