use sgp::prelude::*;

problem! {
    mistake<n: f64> {
        var x: Vector[n];
        minimize sum(x);
    }
}

fn main() {}
