use sgp::prelude::*;

problem! {
    mistake {
        let f: Operator(Vector[3]) -> Scalar = { () };
        var x: Vector[3];
        minimize f(x);
    }
}

fn main() {}
