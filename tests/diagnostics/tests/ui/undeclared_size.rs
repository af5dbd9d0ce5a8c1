use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[n];
        minimize sum(x);
    }
}

fn main() {}
