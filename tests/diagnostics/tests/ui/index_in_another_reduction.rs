use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize mean(i in 0..3, x[i]);
    }
}

fn main() {}
