use sgp::prelude::*;

line_search! {
    mistake { 0.0 }
}

fn main() {}
