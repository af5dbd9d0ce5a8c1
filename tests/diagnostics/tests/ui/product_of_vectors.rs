use sgp::prelude::*;

problem! {
    mistake {
        data c: Vector[n];
        var x: Vector[n];
        minimize sum(c * x);
    }
}

fn main() {}
