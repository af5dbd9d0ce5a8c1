use sgp::prelude::*;

problem! {
    mistake {
        data g: Vector[n];
        var x: Vector[n];
        minimize sum(convolve(x, g));
    }
}

fn main() {}
