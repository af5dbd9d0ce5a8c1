use sgp::prelude::*;

problem! {
    mistake {
        let f: Atom = { () };
        var x: Scalar;
        minimize f * x;
    }
}

fn main() {}
