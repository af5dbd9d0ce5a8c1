//! One mistake is one message, with its place and its way out.

use sgp::Error;
use sgp::prelude::*;

use super::{built, parsed};
use crate::support::{assert_near, assert_refused, solved_with};

const HEAD: &str = "data a: Matrix[m, n];\r\nvar x: Vector[n]; var s: Symmetric[n];\r";

/// Each mistake starts at the `§`.
const MISTAKES: &[(&str, &str)] = &[
    ("minimize sum(a.§T * x);", "`.t()`"),
    ("minimize sum(a §@ x);", "`*`"),
    ("minimize sum(x §** 2);", "`^`"),
    ("minimize sum(x §.* x);", "hadamard"),
    ("minimize sum(x§.^2);", "remove the dot"),
    ("minimize x§' * x;", "`.t()`"),
    ("minimize np.§sum(x);", "remove `np.`"),
    ("minimize sum(x); subject to s §>> 0;", "`x in psd`"),
    ("minimize sum(x); subject to x §≥ 0;", "`>=`"),
    ("minimize sum(x); subject to x in §[0, 1];", "lower <= x <= upper"),
    ("minimize sum(x); subject to x in §Simplex::new();", "lower case"),
    ("minimize sum(x); subject to x in each_row(§simplx);", "did you mean `simplex`"),
    ("minimize sum(x); subject to x in simplex(§totl = 2);", "did you mean `total`"),
    ("minimize sum(x); subject to x in box(upper = §x);", "cannot depend on the variable"),
    ("minimize trace(§eye(n));", "identity(n)"),
    ("minimize sum(§log(x));", "`ln`"),
    ("minimize sum(§entr(x));", "entropy"),
    ("minimize §norm(x, 1);", "norm1"),
    ("minimize sum(§sum(a, 0));", "axis = 0"),
    ("minimize sum(sum(a, axis = §2));", "0, for an entry for each column"),
    ("minimize sum(exp(a, §axis = 0));", "takes no `axis`"),
    ("minimize sum(§diff(a));", "needs an axis"),
    ("minimize sum(x[1§:]);", "`..`"),
    ("minimize sum(x[..§-1]);", "n - 1"),
    ("minimize sum(x[1..] §- x);", "`Vector[n - 1]` and a `Vector[n]`"),
    ("minimize sum(a §+ x);", "transpose it"),
    ("minimize sum(x §+ x.t());", "transpose one"),
    ("minimize sum(t in 0..n, sum(a §* s[.., t]));", "take the slice after"),
    ("minimize sum(t in 0..n, sum(x§[..t]));", "nest another sum"),
    ("minimize sum([[1, 2], §[3]]);", "as many entries"),
    ("minimize sum([1, 2§; 3, 4]);", "by rows"),
    ("minimize sum(§vstack(a, x));", "same number of columns"),
    ("minimize sum(§reshape([1, 2, 3], 2, 2));", "keeps all 3 entries"),
    ("minimize §2x[0];", "`2 * x`"),
    ("maximize sum(§pos(x));", "`pos(x)^2`"),
    ("let t = §abs(x); minimize sum(t^0.5);", "not smooth"),
    ("minimize §norm2(x)^3;", "sum_squares"),
    ("minimize sum(§sinh(x));", "Atom"),
    ("let c = §{ 1.0 }; minimize sum(x);", "no Rust"),
    ("minimize sum(x) * §f64::EPSILON;", "no Rust"),
    ("data t: §Table; minimize sum(x);", "no Rust"),
    ("§# a comment\nminimize sum(x);", "`//`"),
    ("let y = x §minimize sum(y);", "expected `;`"),
    ("minimize sum§((x);", "never closed"),
    ("minimize sum(x§];", "does not match"),
];

#[track_caller]
fn assert_mistake(marked: &str, line: usize, naming: &str) {
    let column = marked.rsplit('\r').next().unwrap().chars().position(|c| c == '§').unwrap() + 1;
    match parsed(&marked.replace('§', "")) {
        Err(error @ Error::Text { line: found, column: place, .. }) => {
            let report = error.to_string();
            assert!((found, place) == (line, column) && report.contains(naming), "{marked}: {report}");
            assert!(report.contains(&format!("text:{line}:{column}")) && report.contains('^'), "{report}");
        }
        other => panic!("{marked}: {other:?}"),
    }
}

#[test]
fn a_mistake_has_its_place_and_its_way_out() {
    for (statement, naming) in MISTAKES {
        assert_mistake(&format!("\u{feff}{HEAD}{statement}"), 3, naming);
    }
    assert_mistake("p<n: usize = 2, c: f64 = §n as f64> { var x: Scalar; minimize x; }", 1, "no Rust");
    assert_mistake("p<n: usize = §2.5> { var x: Scalar; minimize x; }", 1, "whole number");
}

#[test]
fn an_atom_is_advised_only_for_what_is_entrywise() {
    let message = parsed("var x: Vector[2]; minimize lambda_max(x);").unwrap_err().to_string();
    assert!(message.contains("use one of") && !message.contains("Atom"), "{message}");
}

#[test]
fn a_long_sum_is_not_nesting() {
    let terms: String =
        (0..3000).map(|k| format!(" {} (x[{k}] - {k})^2 * {}", ["+", "-"][k % 2], [1, -1][k % 2])).collect();
    let report =
        solved_with(&built(&format!("var x: Vector[3000]; minimize 0{terms};")), &Options::default());
    assert_near(report.solution[0].as_slice(), &(0..3000).map(f64::from).collect::<Vec<_>>(), 1e-2);
}

#[test]
fn text_past_the_limits_is_refused() {
    let nested = |open: &str, close: &str, depth| format!("{}x{}", open.repeat(depth), close.repeat(depth));
    let with = |objective: String| parsed(&format!("var x: Scalar; minimize {objective};"));
    assert!(with(nested("sin(", ")", 200)).and_then(sgp::Builder::build).is_ok());
    for (open, close) in [("sin(", ")"), ("[", "]"), ("-", ""), ("x^", ""), ("", ".t()")] {
        assert_refused(with(nested(open, close, 201)), "deeper than 200");
        assert_refused(with(nested(open, close, 100_000)), "deeper than 200");
    }
    assert_refused(with(nested("x + ", "", 300_000)), "longer than 1 MB");
    assert_refused(with(nested("x * ", "", 100_000)), "chain of more than");
    let lets: String = (0..9000).map(|k| format!("let y{} = sin(y{k});", k + 1)).collect();
    assert_refused(parsed(&format!("var y0: Scalar; {lets} minimize y0;")), "chain of more than");
    for header in [format!("c: f64 = {}1", "-".repeat(99_999)), format!("c: {}f64", "&".repeat(99_999))] {
        assert_refused(
            parsed(&format!("p<{header}> {{ var x: Scalar; minimize x; }}")),
            "at most 4000 parts",
        );
    }
}

#[test]
fn names_that_are_used_twice_over_and_over_cost_no_more_than_their_text() {
    let lets: String =
        (0..60).map(|k| format!("let y{} = (y{k} + y{k}) / 2 + 0 * sum(y{k});", k + 1)).collect();
    let report = solved_with(
        &built(&format!("var y0: Vector[2]; {lets} minimize sum((y60 - 1)^4 + y60^2);")),
        &Options::default(),
    );
    // The real root of 2(t − 1)³ + t.
    assert_near(report.solution[0].as_slice(), &[0.410_245_487_7; 2], 1e-6);
}
