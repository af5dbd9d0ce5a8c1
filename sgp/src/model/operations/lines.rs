//! Passes over a matrix that pair each entry with some numbers of its column or its row.

use std::array::from_fn;

use sgp_lang::atoms::Lines;

use crate::linalg::sweep::vectorised;
use crate::parts::Shape;

#[derive(Clone, Copy)]
pub(super) struct Grouping {
    /// The entries that lie next to one another: a column, or all.
    run: usize,
    /// Whether each entry of a run is on a line of its own.
    is_across: bool,
}

impl Grouping {
    pub fn new(lines: Lines, shape: Shape) -> Self {
        Self {
            run: if lines == Lines::All { shape.size() } else { shape.rows },
            is_across: lines == Lines::Rows,
        }
    }

    /// The number of lines among this many entries.
    pub fn count(self, entries: usize) -> usize {
        if self.is_across { self.run } else { entries / self.run }
    }

    /// Folds the `entries` of each line into its number in `out`.
    #[inline(always)]
    pub fn reduce<const N: usize, const M: usize>(
        self,
        out: &mut [f64],
        (entries, of_lines): ([&[f64]; N], [&[f64]; M]),
        fold: impl Fn(f64, [f64; N], [f64; M]) -> f64,
    ) {
        vectorised(
            #[inline(always)]
            || {
                for j in 0..entries[0].len() / self.run {
                    let run = entries.map(|all| &all[j * self.run..][..self.run]);
                    if self.is_across {
                        let of_lines = of_lines.map(|numbers| &numbers[..self.run]);
                        for (i, out) in out[..self.run].iter_mut().enumerate() {
                            *out = fold(*out, from_fn(|k| run[k][i]), from_fn(|k| of_lines[k][i]));
                        }
                    } else {
                        let own = of_lines.map(|numbers| numbers[j]);
                        out[j] =
                            (0..self.run).fold(out[j], |so_far, i| fold(so_far, from_fn(|k| run[k][i]), own));
                    }
                }
            },
        );
    }

    /// Adds a term to each entry of `out`.
    #[inline(always)]
    pub fn add<const N: usize, const M: usize>(
        self,
        out: &mut [f64],
        (entries, of_lines): ([&[f64]; N], [&[f64]; M]),
        term: impl Fn([f64; N], [f64; M]) -> f64,
    ) {
        vectorised(
            #[inline(always)]
            || {
                for (j, out) in out.chunks_exact_mut(self.run).enumerate() {
                    let run = entries.map(|all| &all[j * self.run..][..out.len()]);
                    if self.is_across {
                        let of_lines = of_lines.map(|numbers| &numbers[..out.len()]);
                        for (i, out) in out.iter_mut().enumerate() {
                            *out += term(from_fn(|k| run[k][i]), from_fn(|k| of_lines[k][i]));
                        }
                    } else {
                        let own = of_lines.map(|numbers| numbers[j]);
                        for (i, out) in out.iter_mut().enumerate() {
                            *out += term(from_fn(|k| run[k][i]), own);
                        }
                    }
                }
            },
        );
    }
}
