use sgp::prelude::*;

problem! {
    mistake {
        var x: Vector[3];
        let size = { x.norm() };
        minimize sum(x) * size;
    }
}

fn main() {}
