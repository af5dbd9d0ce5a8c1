use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[0];
        minimize sum(x);
    }
}

fn main() {}
