use sgp::prelude::*;

problem! {
    mistake {
        minimize sum(x);
        var x: Vector[3];
    }
}

fn main() {}
