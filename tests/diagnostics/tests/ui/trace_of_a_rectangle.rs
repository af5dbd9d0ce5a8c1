use sgp::prelude::*;

problem! {
    mistake {
        var x: Matrix[2, 3];
        minimize trace(x);
    }
}

fn main() {}
