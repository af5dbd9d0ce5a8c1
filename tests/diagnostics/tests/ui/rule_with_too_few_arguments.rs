use sgp::prelude::*;

scaling! {
    mistake(iterate) {}
}

fn main() {}
