use sgp::prelude::*;

problem! {
    mistake {
        let f: Atom = cosh;
        var x: Scalar;
        minimize f(x);
    }
}

fn main() {}
