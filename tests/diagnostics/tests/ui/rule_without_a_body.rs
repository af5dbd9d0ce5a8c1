use sgp::prelude::*;

step_rule! {
    mistake(secant) = 1.0
}

fn main() {}
