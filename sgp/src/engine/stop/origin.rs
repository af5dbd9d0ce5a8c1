//! A solution at 0, to which no other point is near in relative terms.

use super::super::position::Position;
use super::super::region::Region;
use crate::ledger::keep_fields;
use crate::linalg::random::Random;
use crate::linalg::{sweep, zeros};
use crate::parts::Halt;
use crate::parts::hessian::Hessian;

/// The origin is tried each time that x has shrunk by this factor.
const SHRUNK: f64 = 1e-8;
/// The gradient's rounding is sampled at these multiples of the size of x.
const DISTANCES: [f64; 2] = [1e2, 1e5];
/// Rounding grows by less than this between them. Whatever grows with x grows a thousandfold.
const STEADY: f64 = 30.0;
/// It is at most this share of the change in the gradient that the Hessian foretells. A gradient that levels off is steady too.
const SLIGHT: f64 = 0.5;
/// x is lost in rounding up to this many times its size.
const LOST: f64 = 1e3;

#[derive(Default)]
pub(super) struct Origin {
    /// The largest ‖x‖ since the origin was last tried.
    peak: f64,
}

keep_fields!(Origin { peak });

impl Origin {
    /// Moves to the origin, if the iterates shrink towards it and it is stationary and no worse than x.
    pub fn is_solution(&mut self, position: &mut Position, region: &mut Region) -> Result<bool, Halt> {
        self.peak = self.peak.max(position.size);
        if position.size == 0.0 || position.size > SHRUNK * self.peak {
            return Ok(false);
        }
        self.peak = position.size;
        if position.is_penalised() || !region.holds_origin() {
            return Ok(false);
        }
        let (origin, mut descent) = (zeros(region.size()), zeros(region.size()));
        position.objective.gradient_at(&origin, &mut descent);
        let slope = sweep::norm(&descent).max(f64::MIN_POSITIVE);
        if !slope.is_finite() {
            return Ok(false);
        }
        let length = position.size;
        sweep::update(&mut descent, [], move |entry, []| -entry / slope * length);
        let (value, here) =
            (position.objective.value_at(&origin), position.objective.base_value(&position.x));
        let is_solution = value <= here + 4.0 * f64::EPSILON * here.abs()
            && sweep::norm(&region.nearest(&descent)?.0) == 0.0;
        if is_solution {
            position.x = origin;
            position.evaluate_afresh();
        }
        Ok(is_solution)
    }
}

/// Whether x and its Newton step, which are this long in the `units`, are both 0 but for the rounding in the gradient.
///
/// That rounding comes from terms that cancel whatever x is, so it does not grow with the distance from x.
pub(super) fn is_lost_in_rounding(position: &mut Position, units: &[f64], length: f64) -> bool {
    let (Position { objective, x, gradient, blocks, .. }, mut random) = (position, Random::new(0, "origin"));
    let [[near, _], [far, foretold]] = DISTANCES.map(|distance| {
        let mut sample = || {
            let mut step: Vec<f64> = units
                .iter()
                .map(|unit| random.uniform(-1.0, 1.0) * distance * length / unit.sqrt())
                .collect();
            blocks.iter().for_each(|block| block.symmetrise(&mut step));
            let [mut image, mut there] = [(); 2].map(|()| zeros(x.len()));
            objective.hessian_product(x, &step, Hessian::Exact, &mut image);
            sweep::add_scaled(&mut step, 1.0, x);
            objective.gradient_at(&step, &mut there);
            let error = sweep::safe_norm([&there, gradient, &image, units], |[there, here, image, unit]| {
                (there - here - image) / unit.sqrt()
            });
            [error, sweep::safe_norm([&image, units], |[image, unit]| image / unit.sqrt())]
        };
        let samples = [sample(), sample(), sample()];
        [0, 1].map(|k| sweep::max_abs(samples.map(|sample| sample[k])))
    });
    length <= LOST * near && far <= STEADY * near && far <= SLIGHT * foretold && near.is_finite()
}
