use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
    }
}

fn main() {}
