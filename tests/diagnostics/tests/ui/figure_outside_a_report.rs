sgp::problem! {
    mistake {
        var x: Vector[3];
        minimize sum_squares(x);
        figure total = sum(x);
    }
}

fn main() {}
