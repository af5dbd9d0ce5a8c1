//! An objective as the sum of its quadratic terms and the rest.

use std::mem::take;

use faer::{Mat, MatRef};

use super::least_squares::{LeastSquares, LeastSquaresTerm};
use super::program::{Form, Program, ProgramLine};
use super::quadratic::{Quadratic, QuadraticLine, QuadraticProgram};
use super::quadratic_form::QuadraticForm;
use crate::linalg::{Array, Layout, sweep};
use crate::parts::evaluator::{At, Block, Evaluator};
use crate::parts::hessian::Hessian;

/// The terms of an objective, without buffers.
#[derive(Default)]
pub(super) struct Terms {
    pub least_squares: Vec<LeastSquaresTerm>,
    pub forms: Vec<QuadraticForm>,
    pub rest: Option<Rest>,
}

impl Terms {
    /// The numbers that the quadratic terms' matrices store.
    pub fn stored(&self) -> usize {
        let matrices =
            self.least_squares.iter().map(|term| &term.a).chain(self.forms.iter().map(|form| &form.q));
        matrices.map(Array::stored).sum()
    }
}

/// The terms that have no method of their own.
pub(super) struct Rest {
    pub make: Box<dyn Fn() -> Box<dyn Program> + Send + Sync>,
    /// The lengths of the program's images.
    pub images: Vec<usize>,
    pub form: Form,
}

pub(super) struct Sum {
    quadratic: Option<QuadraticLine>,
    general: Option<ProgramLine>,
    blocks: Vec<Block>,
    /// The variables whose part of the gradient `general` may leave lopsided.
    lopsided: Vec<Block>,
    size: usize,
    is_separable: bool,
}

impl Sum {
    pub fn new(terms: &Terms, blocks: Vec<Block>, size: usize) -> Self {
        let mut quadratic: Vec<Box<dyn Quadratic>> = Vec::new();
        let is_quadratic = terms.rest.as_ref().is_none_or(|rest| rest.form.is_quadratic);
        let count =
            terms.least_squares.len() + terms.forms.len() + usize::from(is_quadratic && terms.rest.is_some());
        // A term that adds to another's gradient reads all of it.
        let layout = Block::layout(&blocks);
        let own_layout = if count == 1 { layout } else { Layout::default() };
        quadratic.extend(
            terms
                .least_squares
                .iter()
                .map(|term| Box::new(LeastSquares::new(term.clone(), own_layout, is_quadratic)) as _),
        );
        quadratic.extend(terms.forms.iter().map(|form| Box::new(form.clone()) as _));
        let (mut general, mut lopsided) = (None, blocks.clone());
        lopsided.retain(|_| terms.rest.as_ref().is_some_and(|rest| !rest.form.keeps_symmetry));
        match &terms.rest {
            Some(rest) if rest.form.is_quadratic => quadratic.push(Box::new(QuadraticProgram::new(
                (rest.make)(),
                &rest.images,
                take(&mut lopsided),
            ))),
            Some(rest) => general = Some(ProgramLine::new((rest.make)(), &rest.images, size)),
            None => {}
        }
        let quadratic = (!quadratic.is_empty()).then(|| QuadraticLine::new(quadratic, size, layout));
        let is_alone = terms.least_squares.is_empty() && terms.forms.is_empty();
        let is_separable = is_alone && terms.rest.as_ref().is_some_and(|rest| rest.form.is_separable);
        Self { quadratic, general, blocks, lopsided, size, is_separable }
    }

    fn quadratic_terms(&self) -> &[Box<dyn Quadratic>] {
        self.quadratic.as_ref().map_or(&[], |line| &line.terms)
    }
}

impl Evaluator for Sum {
    fn prepare(&mut self) {
        self.quadratic.iter_mut().flat_map(|line| &mut line.terms).for_each(|term| term.prepare());
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.quadratic.as_mut().map_or(0.0, |line| line.value_at(x))
            + self.general.as_mut().map_or(0.0, |line| line.value_at(x))
    }

    fn base_value(&mut self, x: &[f64]) -> f64 {
        self.quadratic.as_mut().map_or(0.0, |line| line.accurate_value(x))
            + self.general.as_ref().map_or(0.0, |line| line.value)
    }

    fn reset(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.quadratic.iter_mut().for_each(|line| line.evaluate_end(At::plain(x)));
        self.general.iter_mut().for_each(|line| line.aim(At::plain(x)));
        self.advance(1.0, x, gradient)
    }

    fn aim(&mut self, x: &[f64], w: At) {
        self.quadratic.iter_mut().for_each(|line| line.aim(x, w));
        self.general.iter_mut().for_each(|line| line.aim(w));
    }

    fn change(&mut self, x: &[f64], w: &[f64], tau: f64) -> f64 {
        self.quadratic.as_ref().map_or(0.0, |line| line.change(tau))
            + self.general.as_mut().map_or(0.0, |line| line.change(x, w, tau))
    }

    fn subtracted(&self) -> Option<f64> {
        self.general.as_ref().map(|line| line.value.abs())
    }

    fn is_separable(&self) -> bool {
        self.is_separable
    }

    fn advance(&mut self, tau: f64, new: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = 0.0;
        match &mut self.quadratic {
            Some(line) => value = line.advance(tau, gradient),
            None => sweep::fill(gradient, 0.0),
        }
        value += self.general.as_mut().map_or(0.0, |line| line.advance(tau, new, gradient));
        self.lopsided.iter().for_each(|block| block.symmetrise(gradient));
        value
    }

    fn typical_curvature(&self) -> Option<f64> {
        let trace: f64 = self.quadratic_terms().iter().filter_map(|term| term.trace()).sum();
        Some(trace / self.size as f64).filter(|mean| mean.is_normal() && *mean > 0.0)
    }

    fn flatness(&self) -> Option<f64> {
        self.quadratic_terms().iter().filter_map(|term| term.flatness()).reduce(f64::min)
    }

    fn hessian_diagonal(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        sweep::fill(out, 0.0);
        self.general.iter_mut().all(|line| line.add_diagonal(x, out))
            && self
                .quadratic
                .iter_mut()
                .flat_map(|line| &mut line.terms)
                .all(|term| term.add_diagonal(x, out))
    }

    fn hessian_product(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) {
        let Some(line) = &mut self.quadratic else { return sweep::fill(out, 0.0) };
        // So far away, the gradient at the base point takes no digits from the difference.
        let reach =
            1e10 * Some(sweep::norm(x) / sweep::norm(v)).filter(|ratio| ratio.is_normal()).unwrap_or(1.0);
        sweep::update(out, [x, v], move |_, [x, v]| x + reach * v);
        self.blocks.iter().for_each(|block| block.symmetrise(out));
        line.evaluate_end(At::plain(out));
        line.write_gradient_change(out, reach);
    }

    fn whole_hessian_product(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) {
        self.hessian_product(x, v, out);
        if let Some(line) = &mut self.general {
            line.add_hessian_product(x, v, Hessian::Exact, out);
        }
        self.lopsided.iter().for_each(|block| block.symmetrise(out));
    }

    fn left_hessian(&mut self, tall: MatRef<f64>) -> Option<Mat<f64>> {
        let is_fit = matches!(self.blocks[..], [only] if only.shape.rows == tall.nrows());
        let terms = self.quadratic.iter_mut().filter(|_| is_fit).flat_map(|line| &mut line.terms);
        terms.filter_map(|term| term.left_hessian(tall)).reduce(|sum, image| sum + image)
    }

    fn gradient_split(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        self.quadratic.is_none()
            && self.general.as_mut().is_some_and(|line| line.program.gradient_split(x, out))
    }
}
