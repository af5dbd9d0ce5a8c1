use sgp::prelude::*;

problem! {
    mistake<#[one_of("a")] c: f64> {
        var x: Vector[3];
        minimize c * sum(x);
    }
}

fn main() {}
