use sgp::prelude::*;

problem! {
    mistake {
        data a: Matrix[m, n];
        var x: Matrix[n, m];
        minimize sum(a - x);
    }
}

fn main() {}
