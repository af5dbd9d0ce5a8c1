use sgp::prelude::*;

problem! {
    mistake {
        data a: Matrix[m, n];
        var x: Vector[n];
        minimize sum(x);
        subject to norm1(a * x) <= 1;
    }
}

fn main() {}
