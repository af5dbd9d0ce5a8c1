//! A thin QR factorisation that gains and loses columns.

use crate::linalg::vector::sweep::{add_scaled, dot, norm};

/// Q and R, column by column. Column j of R has j + 1 entries.
#[derive(Default)]
pub(crate) struct UpdatedQr {
    q: Vec<Vec<f64>>,
    r: Vec<Vec<f64>>,
}

impl UpdatedQr {
    pub fn q(&self) -> &[Vec<f64>] {
        &self.q
    }

    /// Appends a column, unless it depends on the others to rounding.
    pub fn push(&mut self, mut column: Vec<f64>) -> bool {
        let (size, mut shares) = (norm(&column), vec![0.0; self.q.len()]);
        // Gram-Schmidt twice over is orthogonal to rounding.
        for _ in 0..2 {
            for (share, q) in shares.iter_mut().zip(&self.q) {
                let along = dot(q, &column);
                add_scaled(&mut column, -along, q);
                *share += along;
            }
        }
        let rest = norm(&column);
        let independent = rest > 1e-14 * size;
        if independent {
            column.iter_mut().for_each(|entry| *entry /= rest);
            shares.push(rest);
            self.q.push(column);
            self.r.push(shares);
        }
        independent
    }

    /// Removes a column, and restores the triangle by Givens rotations.
    pub fn remove(&mut self, index: usize) {
        self.r.remove(index);
        for j in index..self.r.len() {
            let (a, b) = (self.r[j][j], self.r[j][j + 1]);
            let (cos, sin) = (a / a.hypot(b), b / a.hypot(b));
            let rotate = |x: f64, y: f64| (cos * x + sin * y, cos * y - sin * x);
            for column in &mut self.r[j..] {
                (column[j], column[j + 1]) = rotate(column[j], column[j + 1]);
            }
            self.r[j].pop();
            let (left, right) = self.q.split_at_mut(j + 1);
            left[j].iter_mut().zip(&mut right[0]).for_each(|(x, y)| (*x, *y) = rotate(*x, *y));
        }
        self.q.pop();
    }

    /// Solves `R x = b` in place.
    pub fn solve(&self, b: &mut [f64]) {
        for (j, column) in self.r.iter().enumerate().rev() {
            b[j] /= column[j];
            let (above, solved) = b.split_at_mut(j);
            add_scaled(above, -solved[0], &column[..j]);
        }
    }
}
