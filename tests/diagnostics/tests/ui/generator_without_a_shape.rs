use sgp::prelude::*;

problem! {
    mistake {
        let y = uniform(0, 1);
        var x: Scalar;
        minimize x * y;
    }
}

fn main() {}
