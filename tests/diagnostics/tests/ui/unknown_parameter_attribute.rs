use sgp::prelude::*;

problem! {
    mistake<#[positive] c: f64> {
        var x: Vector[3];
        minimize c * sum(x);
    }
}

fn main() {}
