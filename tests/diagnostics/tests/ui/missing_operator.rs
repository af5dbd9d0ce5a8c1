use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize 2 sum(x);
    }
}

fn main() {}
