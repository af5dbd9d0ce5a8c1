use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize norm2(x);
    }
}

fn main() {}
