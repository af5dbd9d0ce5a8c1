use sgp::prelude::*;

problem! {
    mistake<n: usize = 3> {
        var x: Vector[n];
        minimize sum(x) / n as f64;
    }
}

fn main() {}
