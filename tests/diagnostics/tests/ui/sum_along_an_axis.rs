use sgp::prelude::*;

problem! {
    mistake {
        var x: Matrix[3, 3];
        minimize sum(sum(x, 1));
    }
}

fn main() {}
