use sgp::prelude::*;

problem! {
    mistake<#[range(0.0)] c: f64> {
        var x: Vector[3];
        minimize c * sum(x);
    }
}

fn main() {}
