use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        minimize { 1.5 };
    }
}

fn main() {}
