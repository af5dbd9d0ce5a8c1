use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize x.norm();
    }
}

fn main() {}
