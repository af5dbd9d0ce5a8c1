use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(x);
        subject to x[0] * x[1] <= 1;
    }
}

fn main() {}
