//! The quadratic model q(s) = ⟨∇f, s⟩ + ½⟨s, (H + σM)s⟩ of f at x, over the set.
//!
//! Its minimiser y = x + s is a zero of R = y − P(y − αW⁻¹∇q). With J the derivative of P, a Newton step on R is
//! −R + Ju, where ((J − J²)/α + JHJ) u = −J(R/α − HR), in units in which W = I.

use faer::Mat;

use super::super::position::Position;
use super::face::{Face, Part};
use super::sets::Sets;
use super::units;
use crate::linalg::{EPSILON, sweep, zeros};
use crate::parts::Halt;
use crate::parts::hessian::Hessian;

/// Up to this many entries the whole Hessian is formed at once, and products use it.
const FORMED_AT_ONCE: usize = 64;
/// Up to this many, it is formed for the sake of its diagonal if the objective does not offer that.
const FORMED_FOR_DIAGONAL: usize = 512;
/// A gradient step is at most this many times as long as x. A point from further away would lose its digits.
const FURTHEST: f64 = 100.0;

/// The Hessian's rows and columns for some entries. That of a quadratic lasts for the whole run.
#[derive(Default)]
pub(super) struct Formed {
    /// For any other objective, which Hessian it is and at which point.
    origin: Option<(Hessian, Vec<f64>)>,
    entries: Vec<usize>,
    matrix: Option<Mat<f64>>,
}

pub(super) struct Quadratic<'a> {
    pub position: &'a mut Position,
    pub sets: &'a mut Sets,
    formed: &'a mut Formed,
    kind: Hessian,
    /// M.
    pub units: Vec<f64>,
    /// σ.
    pub damping: f64,
}

/// The model at some step s.
pub(super) struct Residual {
    /// ∇q.
    gradient: Vec<f64>,
    point: Vec<f64>,
    /// P(y − αW⁻¹∇q).
    pub projection: Vec<f64>,
    /// R.
    pub residual: Vec<f64>,
    /// The projection's error, in the weights.
    pub error: f64,
    pub infeasibility: f64,
}

/// The right side of the Newton equation before J is applied, in units in which W = I.
pub(super) struct RightSide {
    pub entries: Vec<f64>,
    /// The error that it has from the projection.
    pub error: f64,
}

impl<'a> Quadratic<'a> {
    /// The model without damping, in units that are at least these.
    pub fn new(
        position: &'a mut Position,
        (sets, formed): (&'a mut Sets, &'a mut Formed),
        kind: Hessian,
        least_units: &[f64],
    ) -> Self {
        let n = position.x.len();
        let is_current = formed.origin.as_ref().is_some_and(|(own, x)| *own == kind && *x == position.x);
        if !position.facts.is_quadratic && !is_current {
            *formed = Formed { origin: Some((kind, position.x.clone())), ..Formed::default() };
        }
        let mut model = Self { position, sets, formed, kind, units: zeros(n), damping: 0.0 };
        let Position { objective, x, .. } = &mut *model.position;
        let has_diagonal =
            n > FORMED_AT_ONCE && kind == Hessian::Exact && objective.hessian_diagonal(x, &mut model.units);
        if !has_diagonal && n <= FORMED_FOR_DIAGONAL {
            let whole = model.form(&(0..n).collect::<Vec<_>>());
            model.units = (0..n).map(|k| whole[(k, k)]).collect();
        } else if !has_diagonal && !objective.hessian_diagonal(x, &mut model.units) {
            model.units = units::by_sampling(model.position, kind);
        }
        units::complete(&mut model.units, model.position);
        model.units.iter_mut().zip(least_units).for_each(|(unit, least)| *unit = unit.max(*least));
        model.sets.weigh(&model.units);
        model
    }

    /// ‖v‖ in the units.
    pub fn length(&self, v: &[f64]) -> f64 {
        sweep::safe_norm([v, &self.units], |[v, unit]| v * unit.sqrt())
    }

    /// The most by which a length in the units exceeds that in the weights.
    pub fn distortion(&self) -> f64 {
        sweep::max_abs(self.units.iter().zip(&self.sets.weights).map(|(unit, weight)| unit / weight)).sqrt()
    }

    /// Sets α to the inverse of a curvature, or less.
    pub fn set_step(&mut self, curvature: f64) {
        let Position { x, gradient, .. } = &*self.position;
        let slope = sweep::safe_norm([gradient, &self.sets.roots], |[slope, root]| slope / root);
        let longest = FURTHEST * self.sets.length(x) / slope;
        self.sets.alpha = curvature.recip().min(if longest.is_normal() { longest } else { 1.0 });
    }

    /// The relative accuracy of a product.
    pub fn accuracy(&self) -> f64 {
        // Central differences keep two thirds of the digits.
        if self.position.facts.is_differenced { 1e-10 } else { EPSILON }
    }

    /// (H + σM) v.
    pub fn product(&mut self, v: &[f64]) -> Vec<f64> {
        self.product_in(v, None)
    }

    /// The same, where `v` and what is wanted of the product may be only some `rows`.
    fn product_in(&mut self, v: &[f64], rows: Option<&[usize]>) -> Vec<f64> {
        let (Position { objective, x, blocks, .. }, mut image) = (&mut *self.position, zeros(v.len()));
        match self.formed.matrix.as_ref().filter(|whole| whole.nrows() == v.len()) {
            Some(whole) => {
                // An entry that rests on a bound may have an infinite curvature.
                for (j, &entry) in v.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                    sweep::add_scaled(&mut image, entry, whole.col_as_slice(j));
                }
                blocks.iter().for_each(|block| block.symmetrise(&mut image));
            }
            None if sweep::largest(v) == 0.0 => {}
            None if let Some(rows) = rows => objective.hessian_rows(x, v, self.kind, rows, &mut image),
            None => objective.hessian_product(x, v, self.kind, &mut image),
        }
        let damping = self.damping;
        sweep::update(&mut image, [v, &self.units], move |image, [v, unit]| image + damping * unit * v);
        image
    }

    /// The same in units in which W = I.
    pub fn scaled_product(&mut self, v: &[f64], rows: Option<&[usize]>) -> Vec<f64> {
        let mut image = self.product_in(&self.unscaled(v), rows);
        sweep::update(&mut image, [&self.sets.roots], |image, [root]| image / root);
        image
    }

    /// A step in those units, in the variables' own.
    pub fn unscaled(&self, v: &[f64]) -> Vec<f64> {
        v.iter().zip(&self.sets.roots).map(|(v, root)| v / root).collect()
    }

    fn is_formed(&self, entries: &[usize]) -> bool {
        self.formed.matrix.is_some()
            && entries.iter().all(|entry| self.formed.entries.binary_search(entry).is_ok())
    }

    /// The cost of [`block`](Self::block), in numbers read.
    pub fn block_cost(&self, entries: &[usize]) -> f64 {
        if self.is_formed(entries) { 0.0 } else { self.position.objective.block_cost(entries.len()) }
    }

    /// Forms a part of H that holds these entries, unless one does. A face seldom changes much, so the old ones stay.
    fn form(&mut self, entries: &[usize]) -> &Mat<f64> {
        if !self.is_formed(entries) {
            let mut all = [entries, &self.formed.entries].concat();
            all.sort_unstable();
            all.dedup();
            let entries = if all.len() <= 2 * entries.len() { all } else { entries.to_vec() };
            (self.formed.entries, self.formed.matrix) = (entries, None);
        }
        let (Position { objective, x, .. }, Formed { entries, matrix, .. }) =
            (&mut *self.position, &mut *self.formed);
        matrix.get_or_insert_with(|| objective.hessian_block(x, entries, self.kind))
    }

    /// The rows and columns of H + σM for some entries, in units in which W = I.
    pub fn block(&mut self, entries: &[usize]) -> Mat<f64> {
        let order = entries.len();
        let is_copy = self.position.objective.block_cost(order) <= 2.0 * (order as f64).powi(2);
        let mut block = if is_copy {
            self.position.objective.hessian_block(&self.position.x, entries, self.kind)
        } else {
            let known = self.form(entries).clone();
            let place = |entry| self.formed.entries.partition_point(|other| other < entry);
            let places: Vec<usize> = entries.iter().map(place).collect();
            Mat::from_fn(order, order, |i, j| known[(places[i], places[j])])
        };
        let roots: Vec<f64> = entries.iter().map(|&k| self.sets.roots[k].recip()).collect();
        for (j, (&k, &own)) in entries.iter().zip(&roots).enumerate() {
            block[(j, j)] += self.damping * self.units[k];
            sweep::update(block.col_as_slice_mut(j), [&roots], move |entry, [root]| entry * root * own);
        }
        block
    }

    /// The model at a step, given its product.
    pub fn residual(&mut self, step: &[f64], image: &[f64]) -> Result<Residual, Halt> {
        let ([mut gradient, mut point, mut projection, mut residual], alpha) =
            ([(); 4].map(|()| zeros(step.len())), self.sets.alpha);
        sweep::update(&mut gradient, [&self.position.gradient, image], |_, [slope, image]| slope + image);
        sweep::update(&mut residual, [&self.position.x, step], |_, [x, step]| x + step);
        sweep::update(
            &mut point,
            [&residual, &gradient, &self.sets.weights],
            move |_, [y, slope, weight]| y - alpha * (slope / weight),
        );
        if !sweep::largest(&point).is_finite() {
            return Err(Halt::NonFinite);
        }
        let (error, infeasibility) = self.sets.project(&point, &mut projection)?;
        sweep::add_scaled(&mut residual, -1.0, &projection);
        Ok(Residual { gradient, point, projection, residual, error, infeasibility })
    }

    /// The face at the residual that was computed last.
    pub fn face(&mut self, at: &Residual) -> Result<Face, Halt> {
        Face::new(self.sets, &at.point, &at.projection, at.error)
    }

    /// Drops from R the entries that move freely along the face. The Newton step is the same, and if x lies on the face
    /// already, it needs one product less.
    pub fn drop_free_residual(&self, at: &mut Residual, face: &Face) {
        if !self.position.is_penalised()
            && face.parts.iter().all(|part| matches!(part, Part::Flat { normals, .. } if normals.is_empty()))
        {
            face.support.iter().for_each(|&k| at.residual[k] = 0.0);
        }
    }

    /// The rounding and the error in R, in the weights.
    pub fn residual_noise(&self, at: &Residual) -> f64 {
        EPSILON * (self.sets.length(&at.point) + self.sets.length(&at.projection)) + at.error
    }

    /// With no penalty, J takes R/α and ∇q to the same vector. The first has the rounding of x, and the second what a J of this
    /// `accuracy` leaves of its part across the face, so it takes the better.
    pub fn right_side(&mut self, at: &Residual, accuracy: f64) -> RightSide {
        let (mut entries, alpha) = (self.product(&at.residual), self.sets.alpha);
        let slope = sweep::safe_norm([&at.gradient, &self.sets.roots], |[slope, root]| slope / root);
        let (by_gradient, by_residual) = (accuracy * slope, self.residual_noise(at) / alpha);
        let inputs = [&at.gradient[..], &at.residual, &self.sets.roots];
        let takes_gradient = !self.position.is_penalised() && accuracy < 1.0 && by_gradient <= by_residual;
        sweep::update(&mut entries, inputs, move |bent, [slope, residual, root]| {
            bent / root - if takes_gradient { slope / root } else { residual * root / alpha }
        });
        RightSide { entries, error: if takes_gradient { by_gradient } else { by_residual } }
    }

    /// The Newton step −R + Ju, from Ju in units in which W = I.
    pub fn step(&self, at: &Residual, along_face: &[f64]) -> Vec<f64> {
        let mut step = self.unscaled(along_face);
        sweep::add_scaled(&mut step, -1.0, &at.residual);
        self.position.blocks.iter().for_each(|block| block.symmetrise(&mut step));
        step
    }
}
