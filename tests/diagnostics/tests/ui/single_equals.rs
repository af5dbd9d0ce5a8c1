use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(x);
        subject to sum(x) = 1;
    }
}

fn main() {}
