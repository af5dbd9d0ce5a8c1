use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(i in x, i);
    }
}

fn main() {}
