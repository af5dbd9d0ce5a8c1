use sgp::prelude::*;

problem! {
    mistake {
        let c: Vector[2] = { "two" };
        var x: Vector[2];
        minimize dot(c, x);
    }
}

fn main() {}
