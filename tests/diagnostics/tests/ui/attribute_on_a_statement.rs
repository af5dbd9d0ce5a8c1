use sgp::prelude::*;

problem! {
    mistake {
        #[inline]
        var x: Vector[3];
        minimize sum(x);
    }
}

fn main() {}
