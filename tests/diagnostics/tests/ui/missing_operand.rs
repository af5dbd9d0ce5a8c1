use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(x) + ;
    }
}

fn main() {}
