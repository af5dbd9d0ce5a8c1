use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(2 x);
    }
}

fn main() {}
