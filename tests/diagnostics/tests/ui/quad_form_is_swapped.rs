use sgp::prelude::*;

problem! {
    mistake {
        data q: Symmetric[n];
        var x: Vector[n];
        minimize quad_form(q, x);
    }
}

fn main() {}
