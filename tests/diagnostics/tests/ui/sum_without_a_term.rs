use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(i in 0..3);
    }
}

fn main() {}
