//! A set for each column or row, and other sets that were spelt as several constraints.

use proptest::prelude::*;
use sgp::prelude::*;
use sgp::{Set, Target};

use crate::support::{Draws, assert_near, labelled, projected, seeded, simplex_by_sorting, solved_with};
use crate::text::{built, parsed};

fn line_sets(draws: &mut Draws, n: usize) -> Vec<Set> {
    let (normal, caps) = (draws.vector(n), draws.vector(n).map(|entry| 1.1 + entry));
    vec![
        Simplex::new().total(0.1).into(),
        Simplex::new().total(0.1) & Bounds::new().upper(&caps),
        Halfspace::new(&normal, 0.1) & Bounds::new().lower(-0.3).upper(&caps),
        Hyperplane::new(&normal, 0.0) & Bounds::new().lower(-1.0),
        L1Ball::new().radius(0.5).into(),
        Simplex::new() & Halfspace::new(&normal, normal.mean() + 0.01),
    ]
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn each_line_is_projected_as_a_vector_would_be(seed in any::<u64>(), n in 2..7_usize, count in 2..5_usize, digits in 0..7) {
        let mut draws = Draws::new(seed);
        let (z, weights) = (draws.matrix(n, count) * 10_f64.powi(digits - 1), draws.matrix(n, count).map(|entry| 10_f64.powf(entry)));
        for set in line_sets(&mut draws, n) {
            let column = |j| projected(set.clone(), Target::new(z.column(j).into_owned()).metric(weights.column(j).into_owned()));
            let expected: Vec<f64> = (0..count).flat_map(|j| column(j).data.as_vec().clone()).collect();
            let tolerance = 1e-7 * (1.0 + DVector::from_column_slice(&expected).amax());
            assert_near(projected(each_column(set.clone()), Target::new(&z).metric(&weights)).as_slice(), &expected, tolerance);
            let rows = projected(each_row(set), Target::new(z.transpose()).metric(weights.transpose()));
            assert_near(rows.transpose().as_slice(), &expected, tolerance);
        }
    }
}

#[test]
fn every_spelling_of_many_simplices_is_fast_and_exact() {
    let b = Draws::new(1).matrix(20_000, 4);
    let expected: Vec<f64> =
        b.transpose().as_slice().chunks(4).flat_map(|row| simplex_by_sorting(row, 1.0)).collect();
    // As dense rows, each of these would take 13 GB.
    for limits in [
        "x in each_row(simplex)",
        "x >= 0, sum(x, axis = 1) == 1",
        "x in non_negative, 1 == x * [1, 1, 1, 1]",
        "-x <= 0, mean(x.t(), axis = 0) == 0.25",
    ] {
        let text = format!(
            "data b: Matrix[m, 4]; var x: Matrix[m, 4]; minimize sum_squares(x - b); subject to {limits};"
        );
        let report =
            solved_with(&parsed(&text).unwrap().set("b", &b).unwrap().build().unwrap(), &Options::default());
        assert_near(report.solution[0].transpose().as_slice(), &expected, 1e-12);
    }
}

#[test]
fn spellings_of_a_named_set_take_the_same_steps() {
    let solve = |shape: &str, limits: &str| {
        let text = format!(
            "data b: {shape} = normal(0, 1); var x: {shape}; minimize sum(huber(x - b)); subject to {limits};"
        );
        let report = solved_with(&built(&text), &Options::default());
        (report.projection_work, report.solution)
    };
    assert_eq!(solve("Symmetric[6]", "x in psd, diag(x) == 1"), solve("Symmetric[6]", "x in correlation"));
    let margins = "x >= 0, sum(x, axis = 1) == 2, sum(x, axis = 0) == 1";
    assert_eq!(
        solve("Matrix[3, 6]", margins),
        solve("Matrix[3, 6]", "x in transport(rows = 2, columns = 1)")
    );
    assert_eq!(
        solve("Matrix[3, 6]", "norm2(x, axis = 0) <= 0.5"),
        solve("Matrix[3, 6]", "x in each_column(l2_ball(radius = 0.5))")
    );
}

#[test]
fn lines_that_cannot_be_met_are_infeasible() {
    for limits in ["x in each_row(simplex), x <= 0.3", "x >= 0, sum(x, axis = 1) == 1, sum(x, axis = 0) == 2"]
    {
        let model = built(&format!("var x: Matrix[2, 3]; minimize sum_squares(x); subject to {limits};"));
        assert_eq!(sgp::solve(&model, &Options::default()).unwrap().status, Status::Infeasible, "{limits}");
    }
}

#[test]
fn constraints_that_share_an_entry_stay_apart_however_small_its_slope() {
    let text = "var x: Vector[2]; minimize sum_squares(x - [1e30, 5]); subject to [[1, 0], [1e-30, 1]] * x <= [1e30, 2];";
    let x = &sgp::solve(&built(text), &Options::default()).unwrap().solution[0];
    assert!(1e-30 * x[0] + x[1] <= 2.0 + 1e-9, "{x}");
}

#[test]
fn the_set_of_each_line_is_matched_by_label() {
    let (point, caps) =
        (labelled(DMatrix::from_element(2, 3, 9.0), "a b", "p q r"), labelled([2.0, 1.0], "b a", ""));
    assert_eq!(projected(each_column(Bounds::new().upper(caps)), &point).as_slice(), [1.0, 2.0].repeat(3));
    let caps = labelled([3.0, 1.0, 2.0], "r p q", "");
    assert_eq!(
        projected(each_row(Bounds::new().upper(caps)), &point).as_slice(),
        [1.0, 1.0, 2.0, 2.0, 3.0, 3.0]
    );
}
