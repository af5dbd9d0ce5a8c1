use sgp::prelude::*;

problem! {
    mistake {
        let f: Operator(Vector[2]) -> Vector[2] = { () };
        var x: Vector[3];
        minimize sum(f(x));
    }
}

fn main() {}
