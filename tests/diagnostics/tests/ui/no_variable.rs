use sgp::prelude::*;

problem! {
    mistake {
        minimize 1;
    }
}

fn main() {}
