use sgp::prelude::*;

problem! {
    mistake {
        data c: Vector[n];
        var x: Matrix[n, n] = c;
        minimize sum(x);
    }
}

fn main() {}
