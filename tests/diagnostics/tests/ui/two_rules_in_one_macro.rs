use sgp::prelude::*;

step_rule! {
    first(_secant) { 1.0 }
    second(_secant) { 2.0 }
}

fn main() {}
