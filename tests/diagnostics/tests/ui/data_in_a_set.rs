use sgp::prelude::*;

problem! {
    mistake {
        data c: Vector[n];
        var x: Vector[n];
        minimize sum(x);
        subject to c in Simplex::new();
    }
}

fn main() {}
