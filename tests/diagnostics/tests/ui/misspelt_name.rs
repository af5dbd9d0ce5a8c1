use sgp::prelude::*;

problem! {
    mistake {
        var weights: Vector[3];
        minimize sum(weigths);
    }
}

fn main() {}
