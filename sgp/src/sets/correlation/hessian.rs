//! The derivative of the diagonal of A₊ with respect to the diagonal of A, from the smaller half of the spectrum.
//!
//! For the part of A on the vectors F it is h ↦ diag(F (Ω ∘ Fᵀ diag(h) V) Vᵀ), over all vectors V. Ω is 1 within F,
//! and 2λᵢ / (λᵢ − λⱼ) from F to the rest. If F holds the negative part, A₊ is A less that.

use faer::{Accum, Mat, MatMut, MatRef};

use crate::linalg::dense::refill;
use crate::linalg::product::gemm;
use crate::sets::spectral::Pairs;

pub(super) struct Hessian<'a> {
    few: MatRef<'a, f64>,
    all: MatRef<'a, f64>,
    /// Ωᵀ.
    ratios: Mat<f64>,
    /// What multiplies h itself.
    direct: Vec<f64>,
    sign: f64,
    tall: Mat<f64>,
    mixed: Mat<f64>,
}

impl<'a> Hessian<'a> {
    /// Where only one part's pairs are known, each of the other vectors is taken to have the mean ratio.
    pub fn new(Pairs { sign, values, vectors: all, outline }: Pairs<'a>) -> Self {
        let (n, known) = all.shape();
        let positive = values.iter().take_while(|value| **value > 0.0).count();
        let (own, sign) =
            if known == n && 2 * positive > n { (positive..n, -sign) } else { (0..positive, sign) };
        let (few, value) = (all.subcols(own.start, own.len()), |i: usize| values[own.start + i]);
        let mean_ratio = |i: usize| {
            outline
                .iter()
                .map(|(other, share)| share * 2.0 * value(i) / (value(i) - other.min(0.0)))
                .sum::<f64>()
        };
        let unseen: Vec<f64> = (0..own.len()).map(|i| if known < n { mean_ratio(i) } else { 0.0 }).collect();
        let ratio =
            |j, i| if own.contains(&j) { 1.0 - unseen[i] } else { 2.0 * value(i) / (value(i) - values[j]) };
        let mut direct = vec![f64::from(sign < 0.0); n];
        for i in (0..own.len()).filter(|_| known < n) {
            direct
                .iter_mut()
                .zip(few.col(i).iter())
                .for_each(|(sum, entry)| *sum += sign * unseen[i] * entry * entry);
        }
        let (ratios, mixed) = (Mat::from_fn(known, own.len(), ratio), Mat::zeros(known, own.len()));
        Self { few, all, ratios, direct, sign, tall: Mat::zeros(n, own.len()), mixed }
    }

    /// Replaces HF in `tall` by V (Ωᵀ ∘ VᵀHF).
    fn mix(&mut self) {
        gemm(self.mixed.as_mut(), Accum::Replace, 1.0, self.all.transpose(), self.tall.as_ref());
        faer::zip!(&mut self.mixed, &self.ratios).for_each(|faer::unzip!(mixed, ratio)| *mixed *= ratio);
        gemm(self.tall.as_mut(), Accum::Replace, 1.0, self.all, self.mixed.as_ref());
    }

    /// For any symmetric H, a matrix whose symmetric part is the derivative of A₊ along it. It needs all pairs.
    pub fn apply_to_matrix(&mut self, h: MatRef<f64>, mut out: MatMut<f64>) {
        gemm(self.tall.as_mut(), Accum::Replace, 1.0, h, self.few);
        self.mix();
        out.copy_from(h);
        let accumulate = if self.sign < 0.0 { Accum::Add } else { Accum::Replace };
        gemm(out, accumulate, self.sign, self.tall.as_ref(), self.few.transpose());
    }

    pub fn apply(&mut self, h: &[f64], out: &mut [f64]) {
        refill(&mut self.tall, self.few.shape(), |i, j| h[i] * self.few[(i, j)]);
        self.mix();
        out.iter_mut().zip(h.iter().zip(&self.direct)).for_each(|(out, (h, direct))| *out = direct * h);
        self.add_row_products(out, |entry| entry);
    }

    pub fn diagonal(&mut self) -> Vec<f64> {
        let squares = Mat::from_fn(self.all.nrows(), self.all.ncols(), |i, j| self.all[(i, j)].powi(2));
        gemm(self.tall.as_mut(), Accum::Replace, 1.0, squares.as_ref(), self.ratios.as_ref());
        let mut diagonal = self.direct.clone();
        self.add_row_products(&mut diagonal, |entry| entry * entry);
        diagonal
    }

    /// Adds, with the sign, the product of each row of `tall` with a function of that row of F.
    fn add_row_products(&self, out: &mut [f64], function: impl Fn(f64) -> f64) {
        for j in 0..self.few.ncols() {
            let entries = self.tall.col_as_slice(j).iter().zip(self.few.col(j).iter());
            out.iter_mut()
                .zip(entries)
                .for_each(|(out, (tall, few))| *out += self.sign * tall * function(*few));
        }
    }
}
