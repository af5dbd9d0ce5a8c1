use sgp::prelude::*;

problem! {
    mistake<n: usize m: usize> {
        var x: Vector[n];
        minimize sum(x);
    }
}

fn main() {}
