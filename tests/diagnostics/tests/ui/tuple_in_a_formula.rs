use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[2];
        minimize dot(x, (1, 2));
    }
}

fn main() {}
