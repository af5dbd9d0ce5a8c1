use sgp::prelude::*;

problem! {
    mistake<n = 3> {
        var x: Vector[n];
        minimize sum(x);
    }
}

fn main() {}
