use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(x);
        maximize x[0];
    }
}

fn main() {}
