use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(x[1..3]);
    }
}

fn main() {}
