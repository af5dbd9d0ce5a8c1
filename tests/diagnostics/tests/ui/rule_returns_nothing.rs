use sgp::prelude::*;

line_search! {
    mistake(history) { history.objective(); }
}

fn main() {}
