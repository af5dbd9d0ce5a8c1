use sgp::prelude::*;

problem! {
    mistake {
        var x: Matrix[3, 3];
        minimize x[0];
    }
}

fn main() {}
