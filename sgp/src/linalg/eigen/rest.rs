//! Proves that an eigensolver has missed nothing.

use faer::MatRef;

use super::ceiling::{self, Ceiling, LEAST_ORDER, Subject};
use super::top_eigen::TopEigen;
use crate::linalg::factor::dense;
use crate::linalg::product::outer_square;
use crate::linalg::storage::columns::{column, for_columns, view_mut};
use crate::linalg::vector::sweep;
use crate::memory::fit;

/// What the proofs for a sequence of matrices keep.
#[derive(Default)]
pub(crate) struct Prover {
    ceiling: Ceiling,
    /// The first matrix's norm for each unit of its step.
    unit: Option<f64>,
}

/// A part of a matrix on its known vectors that leaves their values near the level.
///
/// The remainder changes less from one matrix to the next.
#[derive(Clone, Copy)]
pub(crate) struct Excess<'a> {
    pub part: MatRef<'a, f64>,
    /// The step that the remainder is about proportional to.
    pub step: f64,
}

impl Prover {
    /// Room for an n×n matrix. The next proof then starts afresh.
    pub fn scratch(&mut self) -> &mut Vec<f64> {
        self.ceiling.scratch()
    }

    /// Proves that `whole - part` has no eigenvalue above a level. `norm` bounds its 2-norm.
    ///
    /// `room` is by how much it is likely to pass. If single precision shows that, its verdict stands.
    pub fn is_difference_below(
        &mut self,
        [whole, part]: [MatRef<f64>; 2],
        level: f64,
        (norm, room): (f64, f64),
    ) -> bool {
        let n = whole.nrows();
        if n >= LEAST_ORDER && norm.is_normal() && room > 10.0 * ceiling::rounding(n, norm + level.abs()) {
            return self.ceiling.is_below(Subject { whole, part: Some(part), unit: norm }, level / norm, 1.0);
        }
        let scratch = self.scratch();
        fit(scratch, n * n);
        for_columns(scratch, n, |j, out| {
            sweep::update(
                &mut out[j..],
                [&column(part, j)[j..], &column(whole, j)[j..]],
                |_, [part, whole]| part - whole,
            );
            out[j] += level;
        });
        dense::cholesky(view_mut(scratch, n))
    }

    /// Proves that, apart from the first `count` vectors, the matrix has nothing above a level. Their values reach it.
    pub fn is_rest_below(
        &mut self,
        (matrix, excess): (MatRef<f64>, Option<Excess>),
        eigen: &TopEigen,
        count: usize,
        level: f64,
    ) -> bool {
        let (n, values) = (matrix.nrows(), eigen.values());
        // Lifting the known vectors well clear leaves only the rest of the space on trial.
        let lifts = |unit: f64| {
            let lift = |value: &f64| ((value - level).max(0.0) + eigen.norm()) / unit;
            dense::weighted_factor(eigen.vectors(), &values[..count].iter().map(lift).collect::<Vec<_>>())
        };
        if n >= LEAST_ORDER {
            let (next, step) = (values[count], excess.map_or(1.0, |excess| excess.step));
            let unit = step * *self.unit.get_or_insert(eigen.norm() / step);
            let (subject, norm) = (
                Subject { whole: matrix, part: excess.map(|excess| excess.part), unit },
                eigen.norm() / unit,
            );
            let level = level - 2.0 * eigen.rounding();
            let doubt = sweep::norm(&eigen.residuals()[..count]);
            let room = level - next;
            let hope =
                next + (2.0 * eigen.drift(next, eigen.residuals()[count])).min(0.9 * room).max(0.3 * room);
            // Within the residuals lies a matrix with these exact pairs. If it has no more above the level, they are all.
            if (1e-10..1e10).contains(&norm)
                && (self.ceiling.carries_over(subject, count, (level - doubt) / unit)
                    || self.ceiling.prove(
                        subject,
                        lifts(unit).as_ref(),
                        (hope / unit, level / unit),
                        2.0 * norm,
                    ))
            {
                return true;
            }
        }
        let scratch = self.scratch();
        fit(scratch, n * n);
        outer_square(scratch, 1.0, lifts(1.0).as_ref());
        for_columns(scratch, n, |j, lifted| {
            sweep::add_scaled(&mut lifted[j..], -1.0, &column(matrix, j)[j..]);
            lifted[j] += level;
        });
        dense::cholesky(view_mut(scratch, n))
    }
}
