//! Wraps any objective, so that rank 0 sees the sum of every rank's.

use faer::Mat;

use super::world::{broadcast, sum};
use crate::linalg::zeros;
use crate::model::Model;
use crate::parts::evaluator::{At, Block, Curvature, Evaluator, Facts, Segment, add_block_by_products};
use crate::parts::hessian::Hessian;

/// What rank 0 asks for: a method of [`Evaluator`], or the end.
#[derive(Clone, Copy)]
enum Call {
    Reset,
    SetSegment,
    Change,
    Advance,
    BaseValue,
    ValueAt,
    GradientAt,
    ExactProduct,
    GaussNewtonProduct,
    HessianDiagonal,
    HessianMinorant,
    ModelError,
    TypicalCurvature,
    GradientSplit,
    IsConvex,
    End,
}

impl Call {
    const ALL: [Self; 16] = [
        Self::Reset,
        Self::SetSegment,
        Self::Change,
        Self::Advance,
        Self::BaseValue,
        Self::ValueAt,
        Self::GradientAt,
        Self::ExactProduct,
        Self::GaussNewtonProduct,
        Self::HessianDiagonal,
        Self::HessianMinorant,
        Self::ModelError,
        Self::TypicalCurvature,
        Self::GradientSplit,
        Self::IsConvex,
        Self::End,
    ];
}

/// One rank's terms. Every rank makes the same calls on it in the same order, and each call sums its results.
///
/// Only rank 0's arguments count, and only its results are the sums.
pub(crate) struct Summed {
    own: Box<dyn Evaluator>,
    blocks: Vec<Block>,
    is_leader: bool,
}

impl Summed {
    /// The objective of rank 0. Dropping it releases the other ranks.
    pub fn leading(model: &Model) -> Self {
        Self { own: model.evaluator(), blocks: model.blocks(), is_leader: true }
    }

    /// Tells the other ranks what to do, with a number and a vector if the call has them.
    fn announce(&self, call: Call, number: f64, vector: &[f64]) {
        if self.is_leader {
            broadcast(&mut [call as u8 as f64, number]);
            broadcast(&mut vector.to_vec());
        }
    }
}

fn total(own: f64) -> f64 {
    let mut all = [own];
    sum(&mut all);
    all[0]
}

/// Sums a vector that some rank may lack, and says whether none does.
fn sum_if_known(is_known: bool, out: &mut [f64]) -> bool {
    sum(out);
    total(f64::from(!is_known)) == 0.0
}

impl Segment for Summed {
    fn reset(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.announce(Call::Reset, 0.0, x);
        let value = self.own.reset(x, gradient);
        sum(gradient);
        total(value)
    }

    fn set_segment(&mut self, x: &[f64], w: At) -> f64 {
        self.announce(Call::SetSegment, 0.0, w.entries);
        total(self.own.set_segment(x, w))
    }

    fn change(&mut self, x: &[f64], w: &[f64], tau: f64) -> f64 {
        self.announce(Call::Change, tau, &[]);
        total(self.own.change(x, w, tau))
    }

    fn advance(&mut self, tau: f64, new: &[f64], gradient: &mut [f64]) -> f64 {
        self.announce(Call::Advance, tau, if tau == 1.0 { &[] } else { new });
        let value = self.own.advance(tau, new, gradient);
        sum(gradient);
        total(value)
    }

    fn base_value(&mut self, x: &[f64]) -> f64 {
        self.announce(Call::BaseValue, 0.0, &[]);
        total(self.own.base_value(x))
    }

    fn value_at(&mut self, point: &[f64]) -> f64 {
        self.announce(Call::ValueAt, 0.0, point);
        total(self.own.value_at(point))
    }

    fn gradient_at(&mut self, point: &[f64], gradient: &mut [f64]) {
        self.announce(Call::GradientAt, 0.0, point);
        self.own.gradient_at(point, gradient);
        sum(gradient);
    }
}

impl Curvature for Summed {
    fn hessian_product(&mut self, x: &[f64], v: &[f64], kind: Hessian, out: &mut [f64]) {
        self.announce(
            if kind == Hessian::Exact { Call::ExactProduct } else { Call::GaussNewtonProduct },
            0.0,
            v,
        );
        self.own.hessian_product(x, v, kind, out);
        sum(out);
    }

    fn hessian_diagonal(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        self.announce(Call::HessianDiagonal, 0.0, &[]);
        sum_if_known(self.own.hessian_diagonal(x, out), out)
    }

    fn hessian_block(&mut self, x: &[f64], entries: &[usize], kind: Hessian) -> Mat<f64> {
        let (mut block, variables) = (Mat::zeros(entries.len(), entries.len()), self.blocks.clone());
        add_block_by_products(&mut block, entries, &variables, |v, out| {
            self.hessian_product(x, v, kind, out)
        });
        block
    }

    fn block_cost(&self, order: usize) -> f64 {
        order as f64 * self.facts().product_cost
    }

    fn hessian_minorant(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        self.announce(Call::HessianMinorant, 0.0, &[]);
        sum_if_known(self.own.hessian_minorant(x, out), out)
    }

    fn model_error(&mut self, x: &[f64], step: &[f64], out: &mut [f64]) {
        self.announce(Call::ModelError, 0.0, step);
        self.own.model_error(x, step, out);
        sum(out);
    }

    fn target_length(&self) -> f64 {
        self.own.target_length()
    }

    fn typical_curvature(&mut self) -> Option<f64> {
        self.announce(Call::TypicalCurvature, 0.0, &[]);
        Some(total(self.own.typical_curvature().unwrap_or(0.0))).filter(|mean| mean.is_normal())
    }

    fn gradient_split(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        self.announce(Call::GradientSplit, 0.0, &[]);
        sum_if_known(self.own.gradient_split(x, out), out)
    }
}

impl Evaluator for Summed {
    fn facts(&self) -> Facts {
        self.own.facts()
    }

    fn is_convex(&mut self, budget: f64) -> bool {
        self.announce(Call::IsConvex, budget, &[]);
        total(f64::from(!self.own.is_convex(budget))) == 0.0
    }
}

impl Drop for Summed {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.announce(Call::End, 0.0, &[]);
        }
    }
}

/// Repeats the calls of rank 0 on this rank's terms, until it is done.
pub(crate) fn serve(model: &Model) {
    let mut part = Summed { own: model.evaluator(), blocks: model.blocks(), is_leader: false };
    // The base point, the end of the segment, any other argument, and a result.
    let [mut x, mut w, mut v, mut out] = [(); 4].map(|()| zeros(model.size()));
    loop {
        let mut header = [0.0; 2];
        broadcast(&mut header);
        let (call, number) = (Call::ALL[header[0] as usize], header[1]);
        match call {
            Call::SetSegment => broadcast(&mut w),
            Call::Advance if number == 1.0 => x.copy_from_slice(&w),
            Call::Reset | Call::Advance => broadcast(&mut x),
            Call::ValueAt
            | Call::GradientAt
            | Call::ExactProduct
            | Call::GaussNewtonProduct
            | Call::ModelError => {
                broadcast(&mut v);
            }
            _ => {}
        }
        match call {
            Call::Reset => _ = part.reset(&x, &mut out),
            Call::SetSegment => _ = part.set_segment(&x, At::plain(&w)),
            Call::Change => _ = part.change(&x, &w, number),
            Call::Advance => _ = part.advance(number, &x, &mut out),
            Call::BaseValue => _ = part.base_value(&x),
            Call::ValueAt => _ = part.value_at(&v),
            Call::GradientAt => part.gradient_at(&v, &mut out),
            Call::ExactProduct => part.hessian_product(&x, &v, Hessian::Exact, &mut out),
            Call::GaussNewtonProduct => part.hessian_product(&x, &v, Hessian::GaussNewton, &mut out),
            Call::HessianDiagonal => _ = part.hessian_diagonal(&x, &mut out),
            Call::HessianMinorant => _ = part.hessian_minorant(&x, &mut out),
            Call::ModelError => part.model_error(&x, &v, &mut out),
            Call::TypicalCurvature => _ = part.typical_curvature(),
            Call::GradientSplit => _ = part.gradient_split(&x, &mut out),
            Call::IsConvex => _ = part.is_convex(number),
            Call::End => return,
        }
    }
}
