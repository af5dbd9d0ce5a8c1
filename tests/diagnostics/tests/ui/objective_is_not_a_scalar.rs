use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize exp(x);
    }
}

fn main() {}
