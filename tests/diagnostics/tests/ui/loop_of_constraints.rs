use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(x);
        subject to for i in 0..2 { x[i] <= x[i + 1] };
    }
}

fn main() {}
