//! The term weight · ⟨X, QX⟩ for a symmetric Q, with one product for both value and gradient.

use super::least_squares::{add_to_columns, own_part};
use super::quadratic::Quadratic;
use crate::linalg::product::{Onto, Scratch, multiply};
use crate::linalg::{Array, sweep, zeros};
use crate::parts::evaluator::{At, Block};

#[derive(Clone)]
pub(super) struct QuadraticForm {
    pub q: Array,
    weight: f64,
    block: Block,
    /// 2 · weight · QX.
    image: Vec<f64>,
    scratch: Scratch,
}

impl QuadraticForm {
    pub fn new(q: Array, weight: f64, block: Block) -> Self {
        Self { q, weight, block, image: zeros(block.shape.size()), scratch: Scratch::default() }
    }

    fn measure(&mut self, at: At) -> f64 {
        let x = at.operand(self.block);
        multiply(&mut self.image, Onto::Zero, 2.0 * self.weight, self.q.operand(), x, &mut self.scratch);
        0.5 * sweep::dot(&at.entries[self.block.range()], &self.image)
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
}
