use sgp::prelude::*;

problem! {
    mistake {
        var x;
        minimize sum(x);
    }
}

fn main() {}
