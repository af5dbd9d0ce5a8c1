use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        minimze sum(x);
    }
}

fn main() {}
