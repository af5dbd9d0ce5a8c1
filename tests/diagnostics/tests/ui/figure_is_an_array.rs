sgp::problem! {
    mistake {
        var x: Vector[3];
        minimize sum_squares(x);
        report {
            figure doubled = 2 * x;
        }
    }
}

fn main() {}
