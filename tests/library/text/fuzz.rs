//! Damaged texts must end in a typed error or in a problem that runs, and never in a panic.

use std::fs;

use sgp::prelude::*;
use sgp::{Builder, Registry};

use crate::support::Draws;

const PIECES: &[&str] = &[
    "0",
    "1",
    "2",
    "-1",
    "1e308",
    "9223372036854775807",
    "inf",
    "n",
    "x",
    "i",
    "..",
    "..=",
    ",",
    ";",
    "+",
    "-",
    "*",
    "/",
    "%",
    "^",
    "==",
    "<=",
    "&",
    "in",
    "=",
    ":",
    "<",
    ">",
    "#",
    "é",
    "\t",
    "\n",
    "\"",
    "'",
    "\\",
    "r#x",
    "_",
    "box",
    "self",
    "{}",
    "()",
    "[]",
    "[0]",
    "[..]",
    "[.., 0]",
    "[1.., ..]",
    "[[1]]",
    "[1, 2]",
    ".t()",
    ", axis = 0",
    ", axis = 1",
    "Scalar",
    "Symmetric[2]",
    "sum",
    "diag",
    "diff",
    "cumsum",
    "vec",
    "inv",
    "logdet",
    "trace",
    "abs",
    "pos",
    "max",
    "min",
    "norm2",
    "norm_inf",
    "entropy",
    "log_sum_exp",
    "vstack",
    "hstack",
    "identity",
    "each_row",
    "psd",
    "simplex",
    "report",
    "let",
    "uniform(0, 1)",
];

/// Words, and single other characters.
fn pieces(text: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let starts = text.char_indices().filter(|&(k, c)| !is_word(c) || !text[..k].ends_with(is_word));
    let cuts: Vec<usize> = starts.map(|(k, _)| k).chain([text.len()]).collect();
    cuts.windows(2).map(|cut| &text[cut[0]..cut[1]]).collect()
}

fn damage(rounds: usize, seed: u64) {
    let mut paths: Vec<_> =
        fs::read_dir("examples/models").unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let without_comments = |text: String| {
        text.lines().filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n")
    };
    let texts: Vec<String> =
        paths.iter().map(|path| without_comments(fs::read_to_string(path).unwrap())).collect();
    let (registry, mut draws, mut runs) = (Registry::new(), Draws::new(seed), 0);
    let mut below = |count: usize| ((draws.number() + 1.0) / 2.0 * count as f64) as usize;
    for _ in 0..rounds {
        let mut all = pieces(&texts[below(texts.len())]);
        for _ in 0..=below(2) {
            let (place, piece) = (
                below(all.len()),
                if below(2) == 0 { PIECES[below(PIECES.len())] } else { all[below(all.len())] },
            );
            match below(4) {
                0 => drop(all.remove(place)),
                1 => all.insert(place, piece),
                _ => all[place] = piece,
            }
        }
        let text = all.concat();
        let attempt = || {
            let model = registry
                .parse(&text)
                .and_then(Builder::build)
                .ok()
                .filter(|model| model.function().size() < 10_000)?;
            let options = Options::default().max_iterations(2).time_limit(std::time::Duration::from_secs(1));
            let solution = sgp::solve(&model, &options).ok()?.solution;
            model.summary(&solution.into_iter().map(Array::from).collect::<Vec<_>>()).ok()
        };
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(attempt));
        runs += usize::from(outcome.unwrap_or_else(|_| panic!("this text panics:\n{text}")).is_some());
    }
    assert!(runs > rounds / 50, "only {runs} damaged texts got as far as a run");
}

#[test]
fn damaged_texts_never_panic() {
    damage(4000, 1);
}

#[test]
#[ignore = "takes minutes; run it with --release"]
fn very_many_damaged_texts_never_panic() {
    damage(400_000, 2);
}
