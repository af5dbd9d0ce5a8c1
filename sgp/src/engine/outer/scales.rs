//! The sizes that an augmented Lagrangian judges by, so that no unit of x, of f or of a constraint matters.

use super::coupling::Kind;
use super::envelope::{Multipliers, State};
use crate::linalg::random::Random;
use crate::linalg::{sweep, zeros};
use crate::model::Model;
use crate::parts::hessian::Hessian;

/// The random products from which the lengths of a derivative's rows are estimated: to judge a residual by, and for
/// the weights, whose scatter would square into the condition number.
const SAMPLES: (usize, usize) = (6, 48);
/// The mean size of a normal number with the variance 1.
const MEAN_SIZE: f64 = 0.8;
/// A row whose own terms vanish counts as having those of entries of this share of the typical size.
const FLOOR: f64 = 1e-2;
/// The first ρ makes each constraint this many times as stiff as the objective, or lets it take up the objective's slope
/// over the size of x.
const STIFFNESS: f64 = 10.0;
/// The smooth part of an epigraph gives way this much less than its atoms, where it has no slope of its own.
const FIRM: f64 = 0.1;

fn root_mean_square(v: &[f64]) -> f64 {
    sweep::safe_norm([v], |[entry]| if entry.is_finite() { entry } else { 0.0 }) / (v.len() as f64).sqrt()
}

impl State {
    /// About the length of each row of c′ diag(sizes), as a mean over its cell.
    fn row_lengths(&mut self, model: &Model, sizes: &[f64], samples: usize) -> Vec<f64> {
        let (mut random, mut lengths) = (Random::new(0, "rows"), zeros(self.c.len()));
        for _ in 0..samples {
            let mut d: Vec<f64> = sizes.iter().map(|size| size * random.uniform(-1.7, 1.7)).collect();
            model.blocks().iter().for_each(|block| block.symmetrise(&mut d));
            sweep::update(&mut lengths, [&self.derive(&d, None)], |length, [change]| length + change.abs());
        }
        for cell in self.coupling.cells() {
            let mean = root_mean_square(&lengths[cell.clone()]) / (MEAN_SIZE * samples as f64);
            lengths[cell].fill(mean);
        }
        lengths
    }

    /// The size of each entry's terms at x, whose entries are typically at least this large.
    pub(super) fn sizes(&mut self, model: &Model, x: &[f64], typical: f64) -> Vec<f64> {
        let mut sizes = self.row_lengths(
            model,
            &x.iter().map(|x| x.abs().max(FLOOR * typical)).collect::<Vec<_>>(),
            SAMPLES.0,
        );
        for cell in self.coupling.cells() {
            let own = root_mean_square(&self.c[cell.clone()]);
            sizes[cell].iter_mut().for_each(|size| *size = size.max(own));
        }
        for members in self.coupling.rows().filter(|_| !self.coupling.limits().is_empty()) {
            let terms =
                members.iter().map(|own| own.value(&self.c).abs().max(own.weight * sizes[own.entries.start]));
            sizes[members[0].row] += terms.sum::<f64>();
        }
        sizes
    }

    /// How far each entry of c is from where φ is least, roughly.
    fn misfits(&mut self) -> Vec<f64> {
        self.resolve(&Multipliers { y: zeros(self.c.len()), rho: vec![1.0; self.c.len()] });
        let mut misfits = self.next.clone();
        for member in &self.coupling.members {
            misfits[member.entries.clone()].copy_from_slice(&self.c[member.entries.clone()]);
        }
        self.next.fill(0.0);
        misfits
    }
}

pub(super) fn typical_entry(x: &[f64]) -> f64 {
    root_mean_square(x)
}

/// Multipliers of 0, with weights that suit the problem around x.
pub(super) fn first_multipliers(model: &Model, states: &mut [State], x: &[f64]) -> Vec<Multipliers> {
    states.iter_mut().for_each(|state| state.set_point(x));
    let (ones, mut random) = (vec![1.0; x.len()], Random::new(0, "scales"));
    let rows: Vec<[Vec<f64>; 2]> = states
        .iter_mut()
        .map(|state| [state.row_lengths(model, &ones, SAMPLES.1), state.misfits()])
        .collect();
    let moves: Vec<f64> = rows
        .iter()
        .flat_map(|[lengths, misfits]| misfits.iter().zip(lengths).map(|(a, b)| (a / b).abs()))
        .collect();
    let mut size = sweep::norm(x).max(sweep::median(&moves) * (moves.len().min(x.len()) as f64).sqrt());

    let (mut objective, [mut gradient, mut image]) = (model.evaluator(), [(); 2].map(|()| zeros(x.len())));
    let mut d: Vec<f64> = x.iter().map(|_| random.uniform(-1.7, 1.7)).collect();
    model.blocks().iter().for_each(|block| block.symmetrise(&mut d));
    objective.reset(x, &mut gradient);
    objective.hessian_product(x, &d, Hessian::Exact, &mut image);
    let (curvature, smooth) =
        (root_mean_square(&image), root_mean_square(&gradient) * (x.len() as f64).sqrt());
    size = [size, smooth / curvature, 1.0].into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
    // A penalty's slope shows in its rise along a long step.
    sweep::update(&mut d, [x], move |d, [x]| x + d * size);
    let rise = (model.extras.penalty_at(&d) - model.extras.penalty_at(x)).abs() / (size * x.len() as f64);
    let slope = smooth + rise * (x.len() as f64).sqrt();
    let stiffness =
        Some((STIFFNESS * curvature).max(slope / size)).filter(|own| own.is_normal()).unwrap_or(1.0);

    let weigh = |(state, [mut lengths, _]): (&State, [Vec<f64>; 2])| {
        let coupling = &state.coupling;
        if let Kind::Comparison(..) = coupling.kind
            && !coupling.parts[0].0.is_affine
        {
            // A curved function may have no slope at the start, and still must reach its sides.
            for ((length, c), limits) in lengths.iter_mut().zip(&state.c).zip(coupling.limits()) {
                let reach = limits.iter().map(|side| (c - side).abs()).fold(f64::INFINITY, f64::min) / size;
                *length = if reach.is_finite() { length.max(reach) } else { *length };
            }
        }
        for members in coupling.rows().filter(|_| !coupling.limits().is_empty()) {
            let slopes = members.iter().map(|own| FIRM * own.weight * lengths[own.entries.start]);
            lengths[members[0].row] = slopes.fold(lengths[members[0].row], f64::hypot);
        }
        let usual = Some(sweep::median(&lengths)).filter(|length| length.is_normal()).unwrap_or(1.0);
        let rho = lengths
            .iter()
            .map(|length| stiffness / if length.is_normal() { length } else { &usual }.powi(2))
            .collect();
        Multipliers { y: zeros(lengths.len()), rho }
    };
    states.iter().zip(rows).map(weigh).collect()
}
