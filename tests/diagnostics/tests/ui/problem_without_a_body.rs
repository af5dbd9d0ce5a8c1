use sgp::prelude::*;

problem! {
    mistake<n: usize>;
}

fn main() {}
