use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(x);
        subject to norm2(x) == 1;
    }
}

fn main() {}
