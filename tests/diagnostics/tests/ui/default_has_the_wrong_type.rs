use sgp::prelude::*;

problem! {
    mistake<n: usize = 2.5> {
        var x: Vector[n];
        minimize sum(x);
    }
}

fn main() {}
