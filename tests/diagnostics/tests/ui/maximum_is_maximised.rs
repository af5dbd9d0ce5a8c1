use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        maximize max(x, 0);
    }
}

fn main() {}
