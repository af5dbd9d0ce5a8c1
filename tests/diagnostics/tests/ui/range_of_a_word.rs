use sgp::prelude::*;

problem! {
    mistake<#[range(0..)] mode: &str> {
        var x: Vector[3];
        minimize sum(x);
    }
}

fn main() {}
