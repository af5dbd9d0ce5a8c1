use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(x);
        subject to x in 0..1;
    }
}

fn main() {}
