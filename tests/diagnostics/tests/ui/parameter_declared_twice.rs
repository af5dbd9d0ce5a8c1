use sgp::prelude::*;

problem! {
    mistake<n: usize, n: usize> {
        var x: Vector[n];
        minimize sum(x);
    }
}

fn main() {}
