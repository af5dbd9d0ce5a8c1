use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimize sum(x ** 2);
    }
}

fn main() {}
