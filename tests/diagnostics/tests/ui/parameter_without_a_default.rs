use sgp::prelude::*;

problem! {
    mistake<n: usize => {
        var x: Vector[n];
        minimize sum(x);
    }
}

fn main() {}
