use super::{line_at, rest};
use crate::linalg::random::Random;
use crate::model::Model;
use crate::model::inputs::Inputs;
use crate::parts::entry::Entry;
use crate::prelude::*;

/// Checks the verdict, and a convex one against the midpoints of random pairs in the domain.
fn check(model: &Model, is_convex: bool) {
    assert_eq!(rest(model).form.is_convex, is_convex);
    assert!(!rest(model).form.is_differenced);
    if !is_convex {
        return;
    }
    let (mut random, mut pairs) = (Random::new(1, "convexity"), 0);
    let mut line = line_at(model, &model.start());
    for _ in 0..2000 {
        let [a, b] = [(); 2].map(|()| {
            let mut x: Vec<f64> = (0..model.size()).map(|_| random.uniform(-1.0, 3.0)).collect();
            model.blocks().iter().for_each(|block| block.symmetrise(&mut x));
            x
        });
        let middle: Vec<f64> = a.iter().zip(&b).map(|(a, b)| (a + b) / 2.0).collect();
        let mean = (line.value_at(&a) + line.value_at(&b)) / 2.0;
        if mean.is_finite() {
            pairs += 1;
            assert!(line.value_at(&middle) <= mean + 1e-12 * (1.0 + mean.abs()));
        }
    }
    assert!(pairs > 10, "only {pairs} pairs lie in the domain");
}

/// Each objective comes with the values of `c` for which it is proven convex, and those for which it is refused.
macro_rules! verdicts {
    ($($name:ident { $($statements:tt)* } $convex:expr, $refused:expr;)*) => {$(
        #[test]
        fn $name() {
            problem! {
                $name<c: f64> {
                    data a: Matrix[3, 2] = uniform(-1, 1);
                    data w: Vector[2] = { [0.0, 2.0] };
                    var x: Vector[2];
                    var s: Symmetric[2];
                    var y: Matrix[2, 2];
                    $($statements)*
                }
            }
            let cases: [(&[f64], bool); 2] = [(&$convex, true), (&$refused, false)];
            for (values, is_convex) in cases {
                for c in values {
                    check(&build(stringify!($name), *c), is_convex);
                }
            }
        }
    )*};
}

fn build(name: &str, c: f64) -> Model {
    let mut entries = inventory::iter::<Entry<Model, Inputs>>.into_iter();
    let entry = entries.find(|entry| entry.about.name == name.replace('_', "-")).unwrap();
    let mut inputs = Inputs::default();
    inputs.set_param("c", c);
    (entry.make)(&inputs).unwrap()
}

verdicts! {
    logistic_loss { minimize c * mean(softplus(-hadamard(w - 1, x) + x[0])); } [0.0, 2.0], [-1.0];
    maximised_losses { maximize c * (log_sum_exp(a * x) + sum(huber(a * x)) + kl_div(w, x) + kl_div(x, x[0])); } [-1.0], [1.0];
    barriers { minimize -c * (logdet(s) + sum(ln(x)) + sum(sqrt(x)) - sum(1 / sqrt(x))); } [1.0], [-1.0];
    congruence { data b: Matrix[2, 2] = uniform(0, 1); minimize -c * logdet(b * diag(x) * b.t()); } [1.0], [-1.0];
    lopsided_determinant { minimize c * logdet(y); } [], [-1.0, 1.0];
    powers { minimize sum(x^c); } [1.0, 1.5, 2.0, 4.0, -0.5], [0.5, 3.0, -1.0, -2.0];
    powers_of_convex { minimize sum((x^2 + c)^1.5) + sum((exp(x) + c)^2); } [0.0, 1.0], [-1.0];
    weighted_squares { minimize dot(w + c, x^2) + sum(i in 0..2, (i + 1) * x[i] * x[i]); } [0.0], [-1.0];
    signed_index { minimize c * sum(i in -1..1, i * exp(x[i + 1])); } [], [1.0, -1.0];
    entropy { minimize sum(hadamard(c * x, ln(x))); } [1.0], [-1.0];
    spelt_out { minimize sum(ln(c + exp(a * x))) + sqrt(c + (x[0] - x[1])^2) + 2^x[0]; } [1.0], [-0.1];
    mixed_convex { minimize sum(exp((a + c) * exp(x) / 9)); } [1.0], [0.0];
    valley { minimize c * (x[1] - x[0]^2)^2; } [], [1.0, -1.0];
    saddle_point { minimize c * x[0] * x[1]; } [], [1.0, -1.0];
    bell_curve { minimize c * sum(exp(-x^2)); } [], [1.0, -1.0];
    log_of_squares { minimize c * ln(1 + sum_squares(x)); } [], [1.0, -1.0];
    reciprocals { minimize sum(c / x); } [], [1.0, -1.0];
    wave { minimize c * sum(sin(x)); } [], [1.0, -1.0];
}
