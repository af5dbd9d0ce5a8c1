use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize dot(x);
    }
}

fn main() {}
