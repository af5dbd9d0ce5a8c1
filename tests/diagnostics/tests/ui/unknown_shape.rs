use sgp::prelude::*;

problem! {
    mistake {
        var x: Tensor[3];
        minimize sum(x);
    }
}

fn main() {}
