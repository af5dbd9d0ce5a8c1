use sgp::prelude::*;

problem! {
    mistake {
        let c = { vec![1.0, 2.0] };
        var x: Vector[2];
        minimize dot(c, x);
    }
}

fn main() {}
