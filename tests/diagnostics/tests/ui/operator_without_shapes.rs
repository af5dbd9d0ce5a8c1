use sgp::prelude::*;

problem! {
    mistake {
        let f: Operator = { () };
        var x: Vector[3];
        minimize sum(x);
    }
}

fn main() {}
