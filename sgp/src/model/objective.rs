//! An objective as the sum of its quadratic terms and the rest.

use std::mem::take;

use faer::Mat;

use super::least_squares::{LeastSquares, LeastSquaresTerm};
use super::program::{Form, ProgramLine, Rest};
use super::quadratic::{Quadratic, QuadraticLine, QuadraticProgram};
use super::quadratic_form::QuadraticForm;
use crate::Array;
use crate::linalg::eigen::least::{self, Least};
use crate::linalg::random::Random;
use crate::linalg::{Layout, sweep, zeros};
use crate::memory::touched_zeros;
use crate::parts::evaluator::{
    At, Block, Curvature, Evaluator, Facts, Products, Segment, add_block_by_products,
};
use crate::parts::hessian::Hessian;

/// The numbers read, or the time that they take, for each entry of a vector that generated code works on.
const READS_PER_ENTRY: usize = 20;
/// Terms that are not convex get a minorant only if they act on at most this share of the entries.
const FEW_ENTRIES: f64 = 0.05;
/// The products that find how much of the other terms' minorant they leave, and the share of that which is trusted.
const BORROWING: (usize, f64) = (200, 0.9);
/// Random entries repeat after this many, which is prime so that no stride of a formula meets it.
const PERIOD: usize = 4099;

/// The terms of an objective, without buffers.
#[derive(Clone, Default)]
pub(super) struct Terms {
    pub least_squares: Vec<LeastSquaresTerm>,
    pub forms: Vec<QuadraticForm>,
    pub rest: Option<Rest>,
    /// What an augmented Lagrangian adds.
    pub envelope: Option<Rest>,
}

impl Terms {
    /// The numbers that the quadratic terms' matrices store.
    pub fn stored(&self) -> usize {
        let matrices =
            self.least_squares.iter().map(|term| &term.a).chain(self.forms.iter().map(|form| &form.q));
        matrices.map(Array::stored).sum()
    }
}

pub(super) struct Sum {
    quadratic: Option<QuadraticLine>,
    general: Vec<ProgramLine>,
    blocks: Vec<Block>,
    /// The variables whose part of the gradient `general` may leave lopsided.
    lopsided: Vec<Block>,
    size: usize,
    /// That of `general`, and its cost.
    form: Form,
    cost: f64,
}

impl Sum {
    /// The problem's data hold `stored` numbers.
    pub fn new(
        terms: &Terms,
        (blocks, size): (Vec<Block>, usize),
        stored: usize,
        mut products: Vec<Products>,
    ) -> Self {
        let mut quadratic: Vec<Box<dyn Quadratic>> = Vec::new();
        let is_quadratic = terms.rest.as_ref().is_none_or(|rest| rest.form.is_quadratic);
        let count =
            terms.least_squares.len() + terms.forms.len() + usize::from(is_quadratic && terms.rest.is_some());
        // A term that adds to another's gradient reads all of it.
        let layout = Block::layout(&blocks);
        let own_layout = if count == 1 && terms.envelope.is_none() { layout } else { Layout::default() };
        for term in &terms.least_squares {
            let mut own = LeastSquares::new(term.clone(), own_layout, is_quadratic);
            if let Some(earlier) = products.iter().position(|earlier| earlier.a.is_same_as(&term.a)) {
                own.take_over(products.swap_remove(earlier));
            }
            quadratic.push(Box::new(own));
        }
        quadratic.extend(terms.forms.iter().map(|form| Box::new(form.clone()) as _));
        let (mut general, mut lopsided) = (Vec::new(), blocks.clone());
        lopsided.retain(|_| terms.rest.as_ref().is_some_and(|rest| !rest.form.keeps_symmetry));
        let cost = terms.rest.as_ref().map_or(0, |rest| {
            let data = if rest.images.is_empty() { 1 } else { 2 } * stored.saturating_sub(terms.stored());
            data + READS_PER_ENTRY * (size + rest.images.iter().sum::<usize>())
        }) as f64;
        match &terms.rest {
            Some(rest) if is_quadratic => {
                quadratic.push(Box::new(QuadraticProgram::new(rest, take(&mut lopsided), cost)))
            }
            Some(rest) => general.push(ProgramLine::new((rest.make)(), &rest.images, size)),
            None => {}
        }
        let quadratic = (!quadratic.is_empty()).then(|| QuadraticLine::new(quadratic, size, layout));
        let (mut form, mut cost) = match &terms.rest {
            Some(rest) if !is_quadratic => (rest.form, cost),
            _ => (Form { is_convex: true, ..Form::default() }, 0.0),
        };
        if let Some(Rest { make, images, form: own }) = &terms.envelope {
            general.push(ProgramLine::new(make(), images, size));
            let is_differenced = form.is_differenced || own.is_differenced;
            form = Form { is_convex: form.is_convex && own.is_convex, is_differenced, ..Form::default() };
            cost += (2 * (stored.saturating_sub(terms.stored()) + READS_PER_ENTRY * size)) as f64;
            lopsided.clone_from(&blocks);
        }
        Self { quadratic, general, blocks, lopsided, size, form, cost }
    }

    fn symmetrise(&self, all: &mut [f64]) {
        self.blocks.iter().for_each(|block| block.symmetrise(all));
    }
}

fn terms(line: &mut Option<QuadraticLine>) -> &mut [Box<dyn Quadratic>] {
    line.as_mut().map_or(&mut [], |line| &mut line.terms)
}

impl Segment for Sum {
    fn prepare(&mut self) {
        terms(&mut self.quadratic).iter_mut().for_each(|term| term.prepare());
    }

    fn reset(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        if let Some(line) = &mut self.quadratic {
            line.evaluate_end(At::plain(x));
        }
        for line in &mut self.general {
            line.set_segment(At::plain(x));
        }
        self.advance(1.0, x, gradient)
    }

    fn set_segment(&mut self, x: &[f64], w: At) -> f64 {
        if let Some(line) = &mut self.quadratic {
            line.set_segment(x, w);
        }
        self.general.iter_mut().for_each(|line| line.set_segment(w));
        self.general.iter().map(|line| line.value.abs()).sum()
    }

    fn change(&mut self, x: &[f64], w: &[f64], tau: f64) -> f64 {
        self.quadratic.as_ref().map_or(0.0, |line| line.change(tau))
            + self.general.iter_mut().map(|line| line.change(x, w, tau)).sum::<f64>()
    }

    fn advance(&mut self, tau: f64, new: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = 0.0;
        match &mut self.quadratic {
            Some(line) => value = line.advance(tau, gradient),
            None => sweep::fill(gradient, 0.0),
        }
        value += self.general.iter_mut().map(|line| line.advance(tau, new, gradient)).sum::<f64>();
        self.lopsided.iter().for_each(|block| block.symmetrise(gradient));
        value
    }

    fn base_value(&mut self, x: &[f64]) -> f64 {
        self.quadratic.as_mut().map_or(0.0, |line| line.accurate_value(x))
            + self.general.iter().map(|line| line.value).sum::<f64>()
    }

    fn value_at(&mut self, point: &[f64]) -> f64 {
        self.quadratic.as_mut().map_or(0.0, |line| line.value_at(point))
            + self.general.iter_mut().map(|line| line.value_at(point)).sum::<f64>()
    }

    fn gradient_at(&mut self, point: &[f64], gradient: &mut [f64]) {
        match &mut self.quadratic {
            Some(line) => line.gradient_at(point, gradient),
            None => sweep::fill(gradient, 0.0),
        }
        for line in &mut self.general {
            line.add_gradient_at(point, gradient);
        }
        self.lopsided.iter().for_each(|block| block.symmetrise(gradient));
    }
}

impl Curvature for Sum {
    fn hessian_product(&mut self, x: &[f64], v: &[f64], kind: Hessian, out: &mut [f64]) {
        sweep::fill(out, 0.0);
        terms(&mut self.quadratic).iter_mut().for_each(|term| term.add_product(x, v, out));
        for line in &mut self.general {
            line.add_hessian_product(x, v, kind, out);
        }
        self.symmetrise(out);
    }

    fn hessian_rows(&mut self, x: &[f64], v: &[f64], kind: Hessian, rows: &[usize], out: &mut [f64]) {
        sweep::fill(out, 0.0);
        terms(&mut self.quadratic).iter_mut().for_each(|term| term.add_rows(x, v, rows, out));
        for line in &mut self.general {
            line.add_hessian_product(x, v, kind, out);
        }
        self.symmetrise(out);
    }

    fn hessian_diagonal(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        sweep::fill(out, 0.0);
        self.general.iter_mut().all(|line| line.add_diagonal(x, out))
            && terms(&mut self.quadratic).iter_mut().all(|term| term.add_diagonal(x, out))
    }

    fn hessian_block(&mut self, x: &[f64], entries: &[usize], kind: Hessian) -> Mat<f64> {
        let (order, Self { quadratic, general, blocks, .. }) = (entries.len(), self);
        let mut block = Mat::zeros(order, order);
        let (direct, mut others): (Vec<_>, Vec<_>) =
            terms(quadratic).iter_mut().partition(|term| term.block_cost(order).is_some());
        direct.into_iter().for_each(|term| term.add_block(x, entries, &mut block));
        if !general.is_empty() || !others.is_empty() {
            add_block_by_products(&mut block, entries, blocks, |v, out| {
                out.fill(0.0);
                others.iter_mut().for_each(|term| term.add_product(x, v, out));
                for line in general.iter_mut() {
                    line.add_hessian_product(x, v, kind, out);
                }
                blocks.iter().for_each(|block| block.symmetrise(out));
            });
        }
        block
    }

    fn block_cost(&self, order: usize) -> f64 {
        let terms = self.quadratic.iter().flat_map(|line| &line.terms);
        let costs = terms.map(|term| term.block_cost(order).unwrap_or(order as f64 * term.product_cost()));
        order as f64 * self.cost + costs.sum::<f64>()
    }

    fn hessian_minorant(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        sweep::fill(out, 0.0);
        if !terms(&mut self.quadratic).iter_mut().all(|term| term.add_minorant(x, out)) {
            return false;
        }
        // An entry of a symmetric variable has the curvature of its mirror image too.
        if sweep::extremes(out).0 == 0.0 {
            self.symmetrise(out);
        }
        self.form.is_convex || self.general.iter_mut().all(|line| borrow_curvature(line, x, out))
    }

    fn model_error(&mut self, x: &[f64], step: &[f64], out: &mut [f64]) {
        sweep::fill(out, 0.0);
        for line in &mut self.general {
            line.add_gradient_at(x, out);
            line.add_hessian_product(x, step, Hessian::Exact, out);
        }
        let mut near = zeros(x.len());
        sweep::update(&mut near, [x, step], |_, [x, step]| x + step);
        sweep::update(out, [], |predicted, []| -predicted);
        self.general.iter_mut().for_each(|line| line.add_gradient_at(&near, out));
        self.lopsided.iter().for_each(|block| block.symmetrise(out));
    }

    fn target_length(&self) -> f64 {
        let terms = self.quadratic.iter().flat_map(|line| &line.terms);
        terms.map(|term| term.target_length()).fold(0.0, f64::hypot)
    }

    fn typical_curvature(&mut self) -> Option<f64> {
        let trace: f64 = terms(&mut self.quadratic).iter().filter_map(|term| term.trace()).sum();
        Some(trace / self.size as f64).filter(|mean| mean.is_normal() && *mean > 0.0)
    }

    fn gradient_split(&mut self, x: &[f64], out: &mut [f64]) -> bool {
        let [only] = &mut self.general[..] else { return false };
        self.quadratic.is_none() && only.program.gradient_split(x, out)
    }
}

impl Evaluator for Sum {
    fn facts(&self) -> Facts {
        let terms = self.quadratic.iter().flat_map(|line| &line.terms);
        let passes = (READS_PER_ENTRY * self.size) as f64;
        Facts {
            is_quadratic: self.general.is_empty(),
            is_fit: self.form.is_fit,
            is_differenced: self.form.is_differenced,
            product_cost: passes + self.cost + terms.map(|term| term.product_cost()).sum::<f64>(),
        }
    }

    fn is_convex(&mut self, budget: f64) -> bool {
        self.form.is_convex && terms(&mut self.quadratic).iter_mut().all(|term| term.is_convex(budget))
    }

    fn into_products(self: Box<Self>) -> Vec<Products> {
        self.quadratic.into_iter().flat_map(|line| line.terms).filter_map(Quadratic::into_products).collect()
    }
}

/// Lowers the other terms' minorant to make room for terms that may bend downwards, if they act on few entries.
///
/// On those entries alone, products are cheap enough to find the least eigenvalue of their Hessian plus that minorant.
fn borrow_curvature(line: &mut ProgramLine, x: &[f64], minorant: &mut [f64]) -> bool {
    let (mut v, mut image, mut random) =
        (touched_zeros(x.len()), touched_zeros(x.len()), Random::new(0, "minorant"));
    // A direction with no pattern meets every row of the Hessian that is not zero.
    let pattern: Vec<f64> = (0..PERIOD).map(|_| random.uniform(1.0, 2.0)).collect();
    v.chunks_mut(PERIOD).for_each(|part| part.copy_from_slice(&pattern[..part.len()]));
    line.add_hessian_product(x, &v, Hessian::Exact, &mut image);
    let mut entries = Vec::new();
    sweep::find([&image], |[entry]| entry != 0.0, |k| entries.push(k));
    if entries.len() as f64 > FEW_ENTRIES * x.len() as f64 || entries.iter().any(|&k| minorant[k] <= 0.0) {
        return false;
    }
    sweep::fill(&mut v, 0.0);
    let scales: Vec<f64> = entries.iter().map(|&k| minorant[k].sqrt().recip()).collect();
    let start = entries.iter().map(|_| least::entry(&mut random)).collect();
    let lowest = least::probe(start, 0.0, (BORROWING.0 / 4, BORROWING.0), |part, out| {
        entries
            .iter()
            .zip(part)
            .zip(&scales)
            .for_each(|((&k, entry), scale)| (v[k], image[k]) = (entry * scale, 0.0));
        line.add_hessian_product(x, &v, Hessian::Exact, &mut image);
        (0..out.len()).for_each(|j| out[j] = image[entries[j]] * scales[j] + part[j]);
        Ok::<(), ()>(())
    });
    let Ok(Least::Positive(left)) = lowest else { return false };
    entries.iter().for_each(|&k| minorant[k] *= (BORROWING.1 * left).min(1.0));
    true
}
