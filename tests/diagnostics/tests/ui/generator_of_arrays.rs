use sgp::prelude::*;

problem! {
    mistake {
        data a: Vector[n];
        var x: Vector[n] = normal(a, 1);
        minimize sum(x);
    }
}

fn main() {}
