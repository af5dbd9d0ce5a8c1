//! Wraps any objective, so that rank 0 sees the sum of every rank's.

use super::world::{broadcast, sum};
use crate::linalg::zeros;
use crate::parts::evaluator::{At, Evaluator};

/// What rank 0 asks for: a method of [`Evaluator`], or the end.
#[derive(Clone, Copy)]
enum Call {
    Value,
    BaseValue,
    Reset,
    Aim,
    Change,
    Advance,
    TypicalCurvature,
    Flatness,
    HessianDiagonal,
    HessianProduct,
    GradientSplit,
    End,
}

impl Call {
    const ALL: [Self; 12] = [
        Self::Value,
        Self::BaseValue,
        Self::Reset,
        Self::Aim,
        Self::Change,
        Self::Advance,
        Self::TypicalCurvature,
        Self::Flatness,
        Self::HessianDiagonal,
        Self::HessianProduct,
        Self::GradientSplit,
        Self::End,
    ];
}

/// One rank's terms. Every rank makes the same calls on it in the same order, and each call sums its results.
///
/// Only rank 0's arguments count, and only its results are the sums.
pub(crate) struct Summed {
    own: Box<dyn Evaluator>,
    is_leader: bool,
    /// The sum of what each rank's terms subtract.
    subtracted: f64,
}

impl Summed {
    /// The objective of rank 0. Dropping it releases the other ranks.
    pub fn leading(own: Box<dyn Evaluator>) -> Self {
        Self { own, is_leader: true, subtracted: 0.0 }
    }

    /// Tells the other ranks what to do, with τ and a vector if the call has them.
    fn announce(&self, call: Call, tau: f64, vector: &[f64]) {
        if self.is_leader {
            broadcast(&mut [call as u8 as f64, tau]);
            broadcast(&mut vector.to_vec());
        }
    }

    /// Sums the value and the gradient at a new base point.
    fn settle(&mut self, value: f64, gradient: &mut [f64]) -> f64 {
        let mut scalars = [value, self.own.subtracted().unwrap_or(0.0)];
        sum(gradient);
        sum(&mut scalars);
        self.subtracted = scalars[1];
        scalars[0]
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

impl Evaluator for Summed {
    fn value(&mut self, x: &[f64]) -> f64 {
        self.announce(Call::Value, 0.0, x);
        total(self.own.value(x))
    }

    fn base_value(&mut self, x: &[f64]) -> f64 {
        self.announce(Call::BaseValue, 0.0, &[]);
        total(self.own.base_value(x))
    }

    fn reset(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.announce(Call::Reset, 0.0, x);
        let value = self.own.reset(x, gradient);
        self.settle(value, gradient)
    }

    fn aim(&mut self, x: &[f64], w: At) {
        self.announce(Call::Aim, 0.0, w.entries);
        self.own.aim(x, w);
    }

    fn change(&mut self, x: &[f64], w: &[f64], tau: f64) -> f64 {
        self.announce(Call::Change, tau, &[]);
        total(self.own.change(x, w, tau))
    }

    fn subtracted(&self) -> Option<f64> {
        self.own.subtracted().map(|_| self.subtracted)
    }

    fn advance(&mut self, tau: f64, new: &[f64], gradient: &mut [f64]) -> f64 {
        self.announce(Call::Advance, tau, if tau == 1.0 { &[] } else { new });
        let value = self.own.advance(tau, new, gradient);
        self.settle(value, gradient)
    }

    fn typical_curvature(&self) -> Option<f64> {
        self.announce(Call::TypicalCurvature, 0.0, &[]);
        Some(total(self.own.typical_curvature().unwrap_or(0.0))).filter(|mean| mean.is_normal())
    }

    /// The sum is at least as curved as its flattest part, and this is at most that.
    fn flatness(&self) -> Option<f64> {
        self.announce(Call::Flatness, 0.0, &[]);
        let reciprocals = total(self.own.flatness().map_or(0.0, |flatness| flatness.max(0.0).recip()));
        (reciprocals > 0.0).then(|| reciprocals.recip())
    }

    fn hessian_diagonal(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        self.announce(Call::HessianDiagonal, 0.0, &[]);
        sum_if_known(self.own.hessian_diagonal(x, out), out)
    }

    fn hessian_product(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) {
        self.announce(Call::HessianProduct, 0.0, v);
        self.own.hessian_product(x, v, out);
        sum(out);
    }

    fn gradient_split(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        self.announce(Call::GradientSplit, 0.0, &[]);
        sum_if_known(self.own.gradient_split(x, out), out)
    }
}

impl Drop for Summed {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.announce(Call::End, 0.0, &[]);
        }
    }
}

/// Repeats the calls of rank 0 on this rank's terms, whose points have `size` entries, until it is done.
pub(crate) fn serve(own: Box<dyn Evaluator>, size: usize) {
    let mut part = Summed { own, is_leader: false, subtracted: 0.0 };
    let [mut x, mut w, mut out] = [(); 3].map(|()| zeros(size));
    loop {
        let mut header = [0.0; 2];
        broadcast(&mut header);
        let (call, tau) = (Call::ALL[header[0] as usize], header[1]);
        match call {
            Call::Value | Call::Aim | Call::HessianProduct => broadcast(&mut w),
            Call::Advance if tau == 1.0 => x.copy_from_slice(&w),
            Call::Reset | Call::Advance => broadcast(&mut x),
            _ => {}
        }
        match call {
            Call::Value => _ = part.value(&w),
            Call::BaseValue => _ = part.base_value(&x),
            Call::Reset => _ = part.reset(&x, &mut out),
            Call::Aim => part.aim(&x, At::plain(&w)),
            Call::Change => _ = part.change(&x, &w, tau),
            Call::Advance => _ = part.advance(tau, &x, &mut out),
            Call::TypicalCurvature => _ = part.typical_curvature(),
            Call::Flatness => _ = part.flatness(),
            Call::HessianDiagonal => _ = part.hessian_diagonal(&x, &mut out),
            Call::HessianProduct => part.hessian_product(&x, &w, &mut out),
            Call::GradientSplit => _ = part.gradient_split(&x, &mut out),
            Call::End => return,
        }
    }
}
