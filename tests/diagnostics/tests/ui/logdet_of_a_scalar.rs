use sgp::prelude::*;

problem! {
    mistake {
        var x: Scalar;
        minimize logdet(x);
    }
}

fn main() {}
