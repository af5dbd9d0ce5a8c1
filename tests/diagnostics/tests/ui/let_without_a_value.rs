use sgp::prelude::*;

problem! {
    mistake {
        let b: Vector[3];
        var x: Vector[3];
        minimize sum(x);
    }
}

fn main() {}
