use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize f64::sqrt(2.0) * sum(x);
    }
}

fn main() {}
