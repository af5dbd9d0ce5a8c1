//! The term weight · ⟨X, QX⟩ for a symmetric Q, with one product for both value and gradient.

use faer::Mat;

use super::quadratic::{Quadratic, add_submatrix, add_to_columns, own_part, rows_by_column};
use crate::Array;
use crate::linalg::product::{
    Onto, Operand, Scratch, column, for_columns, multiply_symmetric, symmetric_product, view,
};
use crate::linalg::{EPSILON, dense, sweep, zeros};
use crate::memory::fit;
use crate::parts::evaluator::{At, Block, PRODUCTS_PER_READ};

/// From this order on, a product with the change in X can save more than it costs to look for.
const LEAST_FOR_CHANGES: usize = 500;

#[derive(Clone)]
pub(super) struct QuadraticForm {
    pub q: Array,
    weight: f64,
    block: Block,
    /// 2 · weight · QX.
    image: Vec<f64>,
    /// The X of that image, and the way that X has come since the image was computed afresh.
    imaged: Vec<f64>,
    travelled: f64,
    scratch: Scratch,
    /// The rows of the last face, and the lower triangle of Q's part for them.
    face: Vec<usize>,
    part: Vec<f64>,
}

impl QuadraticForm {
    pub fn new(q: Array, weight: f64, block: Block) -> Self {
        let [image, imaged] = [(); 2].map(|()| zeros(block.shape.size()));
        let (scratch, face, part) = Default::default();
        Self { q, weight, block, image, imaged, travelled: 0.0, scratch, face, part }
    }

    fn measure(&mut self, at: At) -> f64 {
        let (x, weight) = (&at.entries[self.block.range()], 2.0 * self.weight);
        // Entries that rest on their bounds do not change, and the product with the change skips them. Its
        // rounding adds up with the way that was travelled, so that must stay short.
        let (mut onto, mut operand) = (Onto::Zero, at.operand(self.block));
        if self.block.shape.columns == 1 && x.len() >= LEAST_FOR_CHANGES {
            sweep::update(&mut self.imaged, [x], |old, [new]| new - old);
            let [changed, filled, step, size] = sweep::sums([&self.imaged, x], |[step, x]| {
                [f64::from(step != 0.0), f64::from(x != 0.0), step * step, x * x]
            });
            self.travelled += step.sqrt() + 0.03 * size.sqrt();
            if changed < 0.9 * filled && self.travelled < size.sqrt() {
                (onto, operand) = (Onto::Output, Operand::dense(&self.imaged, x.len()));
            } else {
                self.travelled = 0.0;
            }
        }
        multiply_symmetric(&mut self.image, onto, weight, self.q.operand(), operand, &mut self.scratch);
        sweep::copy(&mut self.imaged, x);
        0.5 * sweep::dot(x, &self.image)
    }

    fn factor_cost(&self) -> f64 {
        (self.block.shape.rows as f64).powi(3) / (6.0 * PRODUCTS_PER_READ)
    }

    fn diagonal(&self) -> Vec<f64> {
        let entry = |i: usize| match self.q.sparse() {
            Some(sparse) => sparse.get_entry(i, i).map_or(0.0, |entry| entry.into_value()),
            None => self.q.dense()[(i, i)],
        };
        (0..self.block.shape.rows).map(|i| 2.0 * self.weight * entry(i)).collect()
    }
}

impl Quadratic for QuadraticForm {
    fn evaluate(&mut self, at: At, gradient: &mut [f64], add: bool) -> f64 {
        let value = self.measure(at);
        sweep::update(
            own_part(gradient, self.block, add),
            [&self.image],
            move |old, [new]| if add { old + new } else { new },
        );
        self.block.symmetrise(gradient);
        value
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.measure(At::plain(x))
    }

    fn trace(&self) -> Option<f64> {
        Some(self.block.shape.columns as f64 * self.diagonal().iter().sum::<f64>())
    }

    fn add_diagonal(&mut self, _: &[f64], out: &mut [f64]) -> bool {
        add_to_columns(out, self.block, &self.diagonal());
        true
    }

    fn add_product(&mut self, _: &[f64], v: &[f64], out: &mut [f64]) {
        let (own, v) = (&mut out[self.block.range()], At::plain(v).operand(self.block));
        multiply_symmetric(own, Onto::Output, 2.0 * self.weight, self.q.operand(), v, &mut self.scratch);
    }

    fn add_rows(&mut self, x: &[f64], v: &[f64], rows: &[usize], out: &mut [f64]) {
        let (Block { offset, shape, .. }, range) = (self.block, self.block.range());
        let own: Vec<usize> = rows.iter().filter(|row| range.contains(row)).map(|row| row - offset).collect();
        let (order, is_dense) = (own.len(), !self.q.lacks_entries());
        if !is_dense || shape.columns > 1 || !(1..=shape.rows / 2).contains(&order) {
            return self.add_product(x, v, out);
        }
        if own != self.face {
            let whole = view(self.q.entries(), shape.rows);
            fit(&mut self.part, order * order);
            for_columns(&mut self.part, order, |j, part| {
                let source = column(whole, own[j]);
                part[j..].iter_mut().zip(&own[j..]).for_each(|(entry, &i)| *entry = source[i]);
            });
            self.face = own;
        }
        let (moved, mut image): (Vec<f64>, _) =
            (self.face.iter().map(|k| v[offset + k]).collect(), zeros(order));
        symmetric_product::add(
            &mut image,
            2.0 * self.weight,
            view(&self.part, order),
            &moved,
            &mut Vec::new(),
        );
        self.face.iter().zip(image).for_each(|(k, entry)| out[offset + k] += entry);
    }

    fn product_cost(&self) -> f64 {
        // One vector needs only one triangle.
        self.q.stored() as f64 * (self.block.shape.columns as f64 / PRODUCTS_PER_READ).max(0.5)
    }

    fn block_cost(&self, order: usize) -> Option<f64> {
        self.q.sparse().is_none().then_some((order as f64).powi(2))
    }

    fn add_block(&mut self, _: &[f64], entries: &[usize], block: &mut Mat<f64>) {
        for (start, rows) in rows_by_column(entries, self.block) {
            add_submatrix(block, start, 2.0 * self.weight, self.q.entries(), &rows);
        }
    }

    /// Q is factored only where that costs about as much as a product.
    fn add_minorant(&mut self, _: &[f64], out: &mut [f64]) -> bool {
        let diagonal = self.diagonal();
        let is_positive = self.weight > 0.0 && diagonal.iter().all(|entry| *entry > 0.0);
        if !is_positive || self.factor_cost() > self.product_cost() {
            return false;
        }
        let flatness = dense::flatness(view(self.q.entries(), diagonal.len()));
        add_to_columns(out, self.block, &diagonal.iter().map(|entry| flatness * entry).collect::<Vec<_>>());
        flatness > 0.0
    }

    /// A negative eigenvalue within the rounding of the factorisation does not count.
    fn is_convex(&mut self, budget: f64) -> bool {
        let order = self.block.shape.rows;
        self.factor_cost() <= budget && {
            let (q, sign) = (self.q.entries(), self.weight.signum());
            let rounding = 4.0 * EPSILON * sweep::norm(q) * (order as f64).sqrt() + f64::MIN_POSITIVE;
            dense::exceeds(view(q, order), sign, -rounding, &mut Vec::new())
        }
    }
}
