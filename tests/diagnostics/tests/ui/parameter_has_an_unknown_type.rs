use sgp::prelude::*;

problem! {
    mistake<letter: char> {
        var x: Vector[3];
        minimize sum(x);
    }
}

fn main() {}
