use sgp::prelude::*;

problem! {
    mistake {
        data a: Matrix[m, n];
        var x: Vector[m];
        minimize sum(a * x);
    }
}

fn main() {}
