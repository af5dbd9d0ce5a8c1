use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize x[0.5];
    }
}

fn main() {}
