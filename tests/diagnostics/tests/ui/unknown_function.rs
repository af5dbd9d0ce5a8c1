use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize gamma(x);
    }
}

fn main() {}
