use sgp::prelude::*;

problem! {
    mistake {
        data a: Vector[n] = 1 +;
        var x: Vector[n];
        minimize dot(a, x);
    }
}

pub fn build() -> Result<Mistake, sgp::Error> {
    Mistake::builder().a([1.0]).start_x([0.0]).build()
}

fn main() {}
