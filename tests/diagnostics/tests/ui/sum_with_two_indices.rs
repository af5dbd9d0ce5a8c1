use sgp::prelude::*;

problem! {
    mistake {
        var x: Matrix[3, 3];
        minimize sum(i in 0..3, j in 0..3, x[i, j]);
    }
}

fn main() {}
