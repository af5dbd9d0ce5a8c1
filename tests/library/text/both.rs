//! One corpus, compiled by the macro and interpreted from the same text.

use sgp::prelude::*;
use sgp::{Builder, Model, Registry};

use super::{built, derivatives, parsed};
use crate::support::{Draws, assert_near, assert_refused, solved_with};

macro_rules! corpus {
    ($({ $name:ident $($rest:tt)* })*) => {
        $(problem! { $name $($rest)* })*

        fn corpus() -> Vec<(&'static str, &'static str)> {
            vec![$((stringify!($name), stringify!($name $($rest)*))),*]
        }
    };
}

corpus! {
    { both_sliced<n: usize = 70, weight: f64 = 1 / n, k: i32 = (3 - n) % 4> {
        data b: Vector[n] = normal(0, 1);
        var x: Vector[n] = 0.5;
        minimize sum(huber(x - b)) + weight * sum_squares(diff(x)) + sum_squares(x[..3] - [1, 2, k])
            + sum(i in 0..n, (x[i] - x[(i + 5) % n])^4) + sum(erf(x[2..=4])^2);
        subject to x[0] == 0, x[n - 2..] >= 1;
        report { figure top = max(x); output steps = cumsum(pos(x)); }
    } }
    { both_lines<#[range(0..=2 * 3)] total: f64 = 2> {
        data a: Matrix[9, 4] = uniform(0, 1);
        data b: Matrix[9, 40] = uniform(0, 1);
        var x: Matrix[4, 40];
        var bias: Vector[9];
        minimize sum(log_sum_exp(a * x + bias - b, axis = 0)) + sum_squares(bias) + sum_squares(x / (1 + mean(b, axis = 0).t()));
        subject to x in each_column(simplex(total = total) & box(upper = 0.9));
        report { output least = min(x, axis = 1); figure length = norm2(bias); }
    } }
    { both_matrices {
        data a: Matrix[12, 3] = normal(0, 1);
        var w: Vector[12] = 1 / 12;
        let information = a.t() * diag(w) * a;
        minimize trace(inv(information)) / 9 - logdet(information) - entropy(w);
        subject to w in simplex;
        report { output leverages = diag(a * inv(information) * a.t()); }
    } }
    { both_stacked<p: f64 = 2.5, is_tilted: bool = true> {
        data m: Symmetric[3] = uniform(-1, 1);
        var x: Symmetric[3] = identity(3);
        var t: Scalar;
        minimize sum_squares(vstack(vec(x - m), t - 1)) + sum(abs(hstack(x[.., 0], [t, 0, 1]) - 0.3)^p)
            + is_tilted * sum(j in 0..2, sum_squares(x[j, ..] - x[j + 1, ..] * sigmoid(t)) + atan(dot(x[.., j], x[.., 2]))^2)
            + norm2(reshape(x[..2, ..], 3, 2) - [[1, 2], [3, 4], [5, 6]] / 9)^2;
        subject to x in psd, diag(x) == 1;
    } }
    { both_counts {
        data kernel: Matrix[3, 3] = uniform(0.1, 1);
        data counts: Matrix[8, 9] = uniform(1, 9);
        var x: Matrix[8, 9] = 1;
        minimize kl_div(counts, convolve(kernel, x) + 0.1);
        subject to x >= 0;
    } }
    { both_margins {
        data cost: Matrix[4, 5] = uniform(0, 1);
        var x: Matrix[4, 5] = 0.05;
        minimize dot(cost, x) + sum_squares(x) + sum(log1p(x) - tan(x / 9));
        subject to x >= 0, sum(x, axis = 1) == 0.25, mean(x, axis = 0) == 0.05;
    } }
}

fn compiled(name: &str) -> Builder {
    Registry::new().problem(name).unwrap()
}

#[test]
fn both_back_ends_have_the_same_derivatives() {
    for (name, text) in corpus() {
        let (compiled, interpreted, mut draws) =
            (compiled(name).build().unwrap(), built(text), Draws::new(1));
        let size = compiled.function().size();
        let [point, direction] = [0.4, 0.0].map(|shift| draws.vector(size).map(|entry| 0.3 * entry + shift));
        let [ours, theirs] =
            [compiled, interpreted].map(|model| derivatives(&model, point.as_slice(), direction.as_slice()));
        assert!(ours.0.is_finite() && (ours.0 - theirs.0).abs() <= 1e-14 * ours.0.abs(), "{name}");
        assert_near(&ours.1, &theirs.1, 1e-13);
        assert_near(&ours.2, &theirs.2, 1e-13);
    }
}

#[test]
fn both_back_ends_choose_the_same_rules_and_report_the_same() {
    for (name, text) in corpus() {
        let [ours, theirs] = [compiled(name).build().unwrap(), built(text)].map(|model| {
            let report = solved_with(&model, &Options::default().tolerance(1e-9));
            let summary =
                model.summary(&report.solution.iter().map(Array::from).collect::<Vec<_>>()).unwrap();
            let outputs = summary.outputs.iter().flat_map(|(_, output)| output.real.entries());
            let numbers = report
                .solution
                .iter()
                .flatten()
                .chain(outputs)
                .chain(summary.figures.iter().map(|(_, value)| value));
            let first = sgp::solve(&model, &Options::default().max_iterations(1)).unwrap();
            (
                numbers.copied().collect::<Vec<f64>>(),
                (format!("{model:?}"), first.settings, first.gap.is_some()),
            )
        });
        assert_near(&ours.0, &theirs.0, 1e-6);
        assert_eq!(ours.1, theirs.1);
    }
}

#[test]
fn both_back_ends_refuse_the_same_inputs() {
    let cases = [
        ("both_sliced", "n", 4.0, "`x[2 ..= 4]` runs up to 5, but the size there is 4"),
        ("both_sliced", "n", 1.0, "the size `n - 1` must be at least 1"),
        ("both_lines", "total", 7.0, "at most 6"),
        ("both_stacked", "p", 1.0, "smooth only above 1"),
    ];
    for (name, key, value, naming) in cases {
        let text = corpus().into_iter().find(|entry| entry.0 == name).unwrap().1;
        for builder in [compiled(name), parsed(text).unwrap()] {
            let message = builder.set(key, value).unwrap().build().unwrap_err().to_string();
            assert!(message.replace(' ', "").contains(&naming.replace(' ', "")), "{message}");
        }
    }
}

fn params(model: Result<Model, sgp::Error>) -> String {
    format!("{:?}", model.unwrap()).split_once("params: ").unwrap().1.to_owned()
}

#[test]
fn defaults_are_arithmetic_in_their_own_type() {
    problem! { defaults<n: usize = 7, share: f64 = 1 / n, half: i64 = -n / 2, less: usize = n - 5> { var x: Scalar; minimize x^2; } }
    let text = "defaults<n: usize = 7, share: f64 = 1 / n, half: i64 = -n / 2, less: usize = n - 5> { var x: Scalar; minimize x^2; }";
    assert!(
        params(Ok(built(text)))
            .contains(r#"("share", "0.14285714285714285"), ("half", "-3"), ("less", "2")"#)
    );
    assert_eq!(
        params(Ok(built(text))),
        params(Defaults::builder().build().map(|problem| problem.model().clone()))
    );
    assert_refused(Defaults::builder().n(4).build(), "`less` has a default or a limit that comes to -1");
    assert_refused(
        parsed(text).unwrap().set("n", 4).unwrap().build(),
        "`less` has a default or a limit that comes to -1",
    );
}

#[test]
fn the_macro_finds_an_unknown_set_or_key_when_it_builds() {
    problem! { unknown_set { var x: Vector[2]; minimize sum(x); subject to x in simplx; } }
    problem! { unknown_key { var x: Vector[2]; minimize sum(x); subject to x in simplex(totl = 2); } }
    assert_refused(UnknownSet::builder().build(), "did you mean `simplex`?");
    assert_refused(UnknownKey::builder().build(), "did you mean `total`?");
}

#[test]
fn rust_and_registered_sets_mix_and_a_declared_name_is_rust() {
    fn capped() -> Bounds {
        Bounds::new().upper(0.7)
    }
    problem! {
        mixed_sets {
            let simplex = { Simplex::new().total(1.2) };
            var x: Vector[3];
            minimize sum_squares(x - [9, 5, 0]);
            subject to x in simplex & capped() & box(lower = 0.1);
        }
    }
    let report = solved_with(&MixedSets::builder().build().unwrap(), &Options::default());
    assert_near(report.solution.x.as_slice(), &[0.7, 0.4, 0.1], 1e-12);
}

#[test]
fn the_error_function_has_its_tabulated_value_and_slopes() {
    let (value, gradient, product) = derivatives(&built("var t: Scalar; minimize erf(t);"), &[1.0], &[1.0]);
    let slope = std::f64::consts::FRAC_2_SQRT_PI / std::f64::consts::E;
    assert_near(&[value, gradient[0], product[0]], &[0.842_700_792_949_714_9, slope, -2.0 * slope], 1e-15);
}

#[test]
fn new_atoms_keep_their_proof_of_convexity() {
    let gap = |objective: &str| {
        let text = format!(
            "data a: Matrix[6, 2] = uniform(0, 1); var w: Vector[6] = 1 / 6; minimize {objective}; subject to w in simplex;"
        );
        solved_with(&built(&text), &Options::default()).gap
    };
    for convex in [
        "-logdet(a.t() * diag(w) * a)",
        "-entropy(w) + sum(pos(diff(w))^3)",
        "sum(log_sum_exp(a + w, axis = 0)) - sum(log1p(w))",
    ] {
        assert!(gap(convex).is_some_and(|gap| gap < 1e-5), "{convex}");
    }
    assert_eq!(gap("sum(sigmoid(w - [1, 2, 3, 4, 5, 6]))"), None);
}
