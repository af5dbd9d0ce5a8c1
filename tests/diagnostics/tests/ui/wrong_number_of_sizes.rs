use sgp::prelude::*;

problem! {
    mistake {
        var x: Matrix[3];
        minimize sum(x);
    }
}

fn main() {}
