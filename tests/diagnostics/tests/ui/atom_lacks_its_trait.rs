use sgp::prelude::*;

problem! {
    mistake {
        let f: Atom = { 1.5 };
        var x: Scalar;
        minimize f(x);
    }
}

fn main() {}
