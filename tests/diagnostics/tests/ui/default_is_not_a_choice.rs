use sgp::prelude::*;

problem! {
    mistake<#[one_of("a", "b")] mode: &str = "c"> {
        var x: Vector[3];
        minimize sum(x);
    }
}

fn main() {}
