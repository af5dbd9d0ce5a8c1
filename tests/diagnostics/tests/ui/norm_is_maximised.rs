use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        maximize norm2(x);
    }
}

fn main() {}
