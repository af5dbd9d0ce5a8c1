//! Functions that a user supplies: a kernel to convolve with, an operator, an objective or a penalty.

use sgp_lang::atoms::Call;

use super::{Arguments, Run};
use crate::linalg::product::convolution::Convolution;
use crate::linalg::product::mirrored::Mirrored;
use crate::linalg::sweep;
use crate::model::callback::Callback;
use crate::model::loops::allocate;
use crate::model::{Objective, Operator};
use crate::parts::Shape;
use crate::parts::groups::Groups;
use crate::penalties::ConvexAtom;

#[derive(Clone)]
pub(super) enum Convolved {
    Periodic(Convolution),
    Mirrored(Mirrored),
}

impl Run for Convolved {
    fn run(&mut self, call: Call, [x, _, seed]: Arguments, out: &mut [f64]) {
        let is_adjoint = call == Call::Adjoint;
        let signal = if is_adjoint { seed } else { x };
        match self {
            Self::Periodic(own) => own.filter(signal, out, is_adjoint),
            Self::Mirrored(own) => own.filter(signal, out, is_adjoint),
        }
    }
}

#[derive(Clone)]
pub(super) struct Mapped<O> {
    pub operator: O,
    pub from: Shape,
    pub to: Shape,
    pub scratch: Vec<f64>,
}

impl<O: Operator> Run for Mapped<O> {
    fn run(&mut self, call: Call, [x, _, seed]: Arguments, out: &mut [f64]) {
        let Self { operator, from, to, scratch } = self;
        if call != Call::Adjoint {
            sweep::fill(out, 0.0);
            return operator.apply(from.view(x), to.view_mut(out));
        }
        allocate(scratch, out.len());
        sweep::fill(scratch, 0.0);
        operator.adjoint(to.view(seed), from.view_mut(scratch));
        sweep::add_scaled(out, 1.0, scratch);
    }
}

#[derive(Clone)]
pub(super) struct Reduced<O>(pub Callback<O>);

impl<O: Objective> Run for Reduced<O> {
    fn run(&mut self, call: Call, [x, _, seed]: Arguments, out: &mut [f64]) {
        match call {
            Call::Value => out[0] = self.0.value(x),
            Call::ValueForGradient => out[0] = self.0.differentiate(x, true),
            Call::Gradient => {
                sweep::fill(out, 0.0);
                self.0.add_gradient(out, 1.0);
            }
            Call::Adjoint => self.0.add_gradient(out, seed[0]),
            Call::HessianProduct => self.0.add_hessian_product(x, seed, 1.0, out),
        }
    }
}

#[derive(Clone)]
pub(super) struct Penalised(pub ConvexAtom, pub Groups);

impl Run for Penalised {
    fn run(&mut self, _: Call, [x, ..]: Arguments, out: &mut [f64]) {
        for (group, out) in out.iter_mut().enumerate() {
            *out = self.0.value(self.1.each(), &self.1.entries(group).map(|k| x[k]).collect::<Vec<_>>());
        }
    }
}
