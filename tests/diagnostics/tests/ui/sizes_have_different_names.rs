use sgp::prelude::*;

problem! {
    mistake {
        data a: Vector[m];
        data b: Vector[n];
        var x: Vector[n];
        minimize sum(a + x);
    }
}

fn main() {}
