use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(x);
        subject x >= 0;
    }
}

fn main() {}
