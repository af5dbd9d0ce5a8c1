use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize log_sum_epx(x);
    }
}

fn main() {}
