//! Mehrotra's predictor and corrector along the central path, from a start that need not be feasible.
//!
//! Each step is that of the problem with proximal terms around the iterate, so its system is quasi-definite.

use super::active::Face;
use super::cone::{self, Cone};
use super::measure::{Residuals, is_ray, proves_empty};
use super::system::{self, HELD, System};
use super::{Failure, Solution};
use crate::linalg::sweep;
use crate::parts::{Deadline, Halt};

const MOST_STEPS: usize = 250;
/// The run ends after this many steps that improve neither the error nor μ, or this many once the error is near the aim.
const PATIENCE: (usize, usize) = (20, 4);
/// The share of the way to the boundary that a step goes.
const SHARE: f64 = 0.99;
/// The first weight of the proximal terms, and the least. It falls with μ.
const REGULARISATION: (f64, f64) = (1e-6, 1e-13);
/// A system is solved to the first relative residual. Above the second, its regularisation rises by the third.
const ACCURACY: (f64, f64, f64) = (1e-10, 1e-3, 100.0);
/// A side this far from the origin has no say in the start.
const FAR: f64 = 1e4;

/// sign · (v − bound) = s ≥ 0 for one variable or row v, with the multiplier z ≥ 0.
#[derive(Clone, Copy, Default)]
struct Side {
    node: usize,
    sign: f64,
    bound: f64,
    s: f64,
    z: f64,
    ds: f64,
    dz: f64,
}

impl Side {
    fn residual(&self, values: &[f64]) -> f64 {
        self.sign * (values[self.node] - self.bound) - self.s
    }
}

struct Path<'a, 'b> {
    system: &'a mut System<'b>,
    x: Vec<f64>,
    /// The multipliers of the equations. The others are set from the sides and the cones.
    y: Vec<f64>,
    sides: Vec<Side>,
    cones: Vec<Cone>,
    stiffness: Vec<f64>,
    regularisation: f64,
    /// The weight of the multipliers' proximal term in this step.
    delta: f64,
    /// The step of x, and then that of the rows' multipliers.
    step: Vec<f64>,
}

/// The best point on the path, and the face that it points to.
pub(super) fn follow(
    system: &mut System,
    aim: f64,
    deadline: &Deadline,
) -> Result<(Face, Solution), Failure> {
    let mut path = Path::start(system)?;
    let (mut best, mut idle, mut least_mu, mut floor) =
        (None::<(Face, Solution)>, 0, f64::INFINITY, REGULARISATION.1);
    for _ in 0..MOST_STEPS {
        deadline.check()?;
        let (at, mu) = (path.residuals(), path.mu([0.0; 2]));
        let (error, least) =
            (at.error(path.system, &path.x, &path.y), best.as_ref().map_or(f64::MAX, |best| best.1.error));
        let is_near = least <= 1e2 * aim;
        idle = if error < 0.9 * least || (mu < 0.5 * least_mu && mu > f64::EPSILON && !is_near) {
            0
        } else {
            idle + 1
        };
        least_mu = if idle == 0 { least_mu.min(mu) } else { least_mu };
        if error < least {
            best = Some((path.face(), Solution { x: path.x.clone(), y: path.y.clone(), error }));
        }
        if error <= aim || !error.is_finite() || idle > if is_near { PATIENCE.1 } else { PATIENCE.0 } {
            break;
        }
        path.regularisation = path.regularisation.max(floor);
        let mut lengths = path.direct(&at, mu);
        while lengths.is_none() && path.regularisation < 1.0 {
            floor = ACCURACY.2 * path.regularisation;
            path.regularisation = floor;
            lengths = path.direct(&at, mu);
        }
        let (Some(lengths), n) = (lengths, path.x.len()) else { break };
        if idle > 0 || error > 1e-2 {
            let grown = [&path.step[n..path.y.len()], &path.y[n..]];
            if !at.is_feasible(path.system, aim)
                && grown.iter().any(|y| proves_empty(path.system, &path.x, y))
            {
                return Err(Halt::Empty.into());
            }
            if is_ray(path.system, &path.step[..n]) {
                return Err(Failure::Ray);
            }
        }
        path.advance(lengths);
        path.regularisation *= (path.mu([0.0; 2]) / mu).clamp(0.01, 0.5).max(0.01);
        floor = (0.5 * floor).max(REGULARISATION.1);
    }
    best.ok_or(Halt::NonFinite.into())
}

impl<'a, 'b> Path<'a, 'b> {
    /// Mehrotra's start: least squares on all sides, with slacks and multipliers shifted inside.
    fn start(system: &'a mut System<'b>) -> Result<Self, Halt> {
        let (program, mut sides) = (system.program, Vec::new());
        for (node, &[lower, upper]) in
            system.limits.iter().enumerate().filter(|(_, [lower, upper])| lower < upper)
        {
            let finite = [(1.0, lower), (-1.0, upper)].into_iter().filter(|(_, bound)| bound.is_finite());
            sides.extend(finite.map(|(sign, bound)| Side { node, sign, bound, ..Side::default() }));
        }
        let is_far = |side: &Side| side.sign * side.bound < -FAR;
        let x: Vec<f64> =
            program.bounds.iter().map(|&[lower, upper]| if lower == upper { lower } else { 0.0 }).collect();
        let (n, y) = (x.len(), vec![0.0; system.limits.len()]);
        let at = Residuals::at(program, &x, &y);
        let mut stiffness: Vec<f64> =
            system.limits.iter().map(|[lower, upper]| f64::from(lower == upper) * HELD).collect();
        let mut pulls = vec![0.0; y.len()];
        for side in sides.iter().filter(|side| !is_far(side)) {
            stiffness[side.node] += 1.0;
            pulls[side.node] += side.bound - at.values[side.node];
        }
        let cones = program.cones.iter().cloned().map(Cone::new).collect();
        let mut path = Self {
            system,
            x,
            y,
            sides,
            cones,
            stiffness,
            regularisation: REGULARISATION.0,
            delta: 0.0,
            step: Vec::new(),
        };
        path.system
            .factor(&path.stiffness, &path.cones, [path.regularisation; 2])
            .then_some(())
            .ok_or(Halt::NonFinite)?;
        let mut side = path.right_side(&at, &pulls);
        program
            .cones
            .iter()
            .flat_map(Clone::clone)
            .for_each(|i| side[n + i] = program.sides[i][0] - at.values[n + i]);
        path.step = system::solve(&path.system.matrix, side, ACCURACY.0).0;
        path.advance([1.0; 2]);

        let values = Residuals::at(program, &path.x, &path.y).values;
        let Self { sides, cones, .. } = &mut path;
        for side in sides.iter_mut() {
            side.s = side.residual(&values);
            side.z = -side.s;
        }
        for Cone { rows, s, z, .. } in cones.iter_mut() {
            rows.clone().enumerate().for_each(|(k, i)| s[k] = values[n + i] - program.sides[i][0]);
            z.iter_mut().zip(s).for_each(|(z, s)| *z = -*s);
        }
        let near = sides.iter().filter(|side| !is_far(side)).map(|side| [side.s, side.z]);
        let margins: Vec<[f64; 2]> =
            near.chain(cones.iter().map(|cone| [&cone.s, &cone.z].map(|v| v[0] - cone::radius(v)))).collect();
        let shifts = [0, 1].map(|k| margins.iter().fold(0.01, |shift: f64, pair| shift.max(-1.5 * pair[k])));
        let product: f64 = margins.iter().map(|[s, z]| (s + shifts[0]) * (z + shifts[1])).sum();
        let total =
            |k: usize| margins.iter().map(|pair| pair[k] + shifts[k]).sum::<f64>().max(f64::MIN_POSITIVE);
        let [ds, dz] = [0, 1].map(|k| shifts[k] + 0.5 * product / total(1 - k));
        let mu = (product / margins.len() as f64).max(ds * dz);
        for side in sides {
            (side.s, side.z) = match is_far(side) {
                true => (side.s.max(FAR), mu / side.s.max(FAR)),
                false => (side.s + ds, side.z + dz),
            };
        }
        cones.iter_mut().for_each(|Cone { s, z, .. }| (s[0], z[0]) = (s[0] + ds, z[0] + dz));
        Ok(path)
    }

    /// Completes the multipliers, and multiplies.
    fn residuals(&mut self) -> Residuals {
        let Self { system, x, y, sides, cones, .. } = self;
        sides.iter().for_each(|side| y[side.node] = 0.0);
        sides.iter().for_each(|side| y[side.node] -= side.sign * side.z);
        for Cone { rows, z, .. } in cones {
            rows.clone().zip(z).for_each(|(i, z)| y[x.len() + i] = -*z);
        }
        let at = Residuals::at(system.program, x, y);
        (0..x.len()).filter(|&j| self.stiffness[j] == HELD).for_each(|j| y[j] = -at.slopes[j]);
        at
    }

    /// The mean product of slack and multiplier, after steps of these lengths.
    fn mu(&self, [primal, dual]: [f64; 2]) -> f64 {
        let product = |s: f64, ds: f64, z: f64, dz: f64| (s + primal * ds) * (z + dual * dz);
        let of_cone =
            |Cone { s, ds, z, dz, .. }: &Cone| (0..s.len()).map(|k| product(s[k], ds[k], z[k], dz[k])).sum();
        let all = self.sides.iter().map(|side| product(side.s, side.ds, side.z, side.dz));
        all.chain(self.cones.iter().map(of_cone)).sum::<f64>() / (self.sides.len() + self.cones.len()) as f64
    }

    fn face(&self) -> Face {
        let mut face = Face::open(self.y.len());
        self.sides
            .iter()
            .filter(|side| side.z > side.s)
            .for_each(|side| face.0[side.node] = Some(side.sign < 0.0));
        face
    }

    /// Finds the step and its two lengths, unless the system cannot be solved.
    fn direct(&mut self, at: &Residuals, mu: f64) -> Option<[f64; 2]> {
        // The weights follow the ratio of the multipliers to x, which the scaling could only guess.
        let balance = (sweep::largest(&self.y) + 1.0) / (sweep::largest(&self.x) + 1.0);
        let delta = self.regularisation / balance.max(1.0);
        self.delta = delta;
        self.sides.iter().for_each(|side| self.stiffness[side.node] = 0.0);
        for side in &mut self.sides {
            self.stiffness[side.node] += side.z / (side.s + delta * side.z);
            (side.ds, side.dz) = (0.0, 0.0);
        }
        for cone in &mut self.cones {
            cone.rescale();
            cone.ds.fill(0.0);
            cone.dz.fill(0.0);
        }
        self.system
            .factor(&self.stiffness, &self.cones, [self.regularisation * balance.min(1.0), delta])
            .then_some(())?;
        if !mu.is_nan() {
            let lengths = self.aim_at(at, 0.0, ACCURACY.0.sqrt())?;
            let centring = (self.mu(lengths) / mu).clamp(0.0, 1.0).powi(3);
            return self
                .aim_at(at, centring * mu, ACCURACY.0)
                .map(|lengths| lengths.map(|length| length * SHARE));
        }
        self.aim_at(at, 0.0, ACCURACY.0)
    }

    /// For multipliers that change by stiffness · dv − pull.
    fn right_side(&self, at: &Residuals, pulls: &[f64]) -> Vec<f64> {
        let entry = |(k, &stiffness): (usize, &f64)| match at.slopes.get(k) {
            Some(_) if stiffness == HELD => 0.0,
            Some(slope) => pulls[k] - slope - self.y[k],
            None if stiffness == HELD => self.system.limits[k][0] - at.values[k],
            None if stiffness == 0.0 => 0.0,
            None => pulls[k] / stiffness,
        };
        self.stiffness.iter().enumerate().map(entry).collect()
    }

    /// The Newton step towards products of this size, corrected by the second-order term of the last one.
    fn aim_at(&mut self, at: &Residuals, target: f64, accuracy: f64) -> Option<[f64; 2]> {
        let (program, n, delta) = (self.system.program, self.x.len(), self.delta);
        let wanted = |side: &Side| target - side.s * side.z - side.ds * side.dz;
        let rise =
            |side: &Side| (wanted(side) - side.z * side.residual(&at.values)) / (side.s + delta * side.z);
        let mut pulls = vec![0.0; self.y.len()];
        self.sides.iter().for_each(|side| pulls[side.node] += side.sign * rise(side));
        let (mut right, mut scratch) = (self.right_side(at, &pulls), Vec::new());
        let misfit = |cone: &Cone, k: usize, i: usize| at.values[n + i] - program.sides[i][0] - cone.s[k];
        for cone in &self.cones {
            cone.write_side(target, &mut scratch, &mut right[n + cone.rows.start..n + cone.rows.end]);
            cone.rows.clone().enumerate().for_each(|(k, i)| right[n + i] -= misfit(cone, k, i));
        }
        let error;
        (self.step, error) = system::solve(&self.system.matrix, right, accuracy);
        (error <= ACCURACY.1).then_some(())?;

        let (step, mut urgencies) = (&self.step, [1.0_f64; 2]);
        for side in &mut self.sides {
            let (k, stiffness) = (side.node, self.stiffness[side.node]);
            // Where a row binds, its multiplier's step has digits that its own lacks.
            let moved = match k.checked_sub(n) {
                None => step[k],
                Some(i) if stiffness < f64::EPSILON.sqrt() => program.rows.dot(i, step).0,
                Some(_) => (step[k] + pulls[k]) / stiffness,
            };
            let dz = rise(side) - side.z / (side.s + delta * side.z) * side.sign * moved;
            let ds = match side.z > side.s {
                true => (wanted(side) - side.s * dz) / side.z,
                false => side.sign * moved + delta * dz + side.residual(&at.values),
            };
            (side.ds, side.dz) = (ds, dz);
            urgencies = [urgencies[0].max(-ds / side.s), urgencies[1].max(-dz / side.z)];
        }
        for cone in &mut self.cones {
            for (k, i) in cone.rows.clone().enumerate() {
                cone.dz[k] = -step[n + i];
                cone.ds[k] = program.rows.dot(i, step).0 + delta * cone.dz[k] + misfit(cone, k, i);
            }
            let [primal, dual] = [cone::urgency(&cone.s, &cone.ds), cone::urgency(&cone.z, &cone.dz)];
            urgencies = [urgencies[0].max(primal), urgencies[1].max(dual)];
        }
        let is_joint = !self.cones.is_empty();
        Some(if is_joint { [urgencies[0].max(urgencies[1]); 2] } else { urgencies }.map(f64::recip))
    }

    fn advance(&mut self, [primal, dual]: [f64; 2]) {
        for (k, (&step, &stiffness)) in self.step.iter().zip(&self.stiffness).enumerate() {
            match (self.x.get_mut(k), stiffness == HELD) {
                (Some(x), false) => *x += primal * step,
                (None, true) => self.y[k] += dual * step,
                _ => {}
            }
        }
        self.sides
            .iter_mut()
            .for_each(|side| (side.s, side.z) = (side.s + primal * side.ds, side.z + dual * side.dz));
        for Cone { s, ds, z, dz, .. } in &mut self.cones {
            (0..s.len()).for_each(|k| (s[k], z[k]) = (s[k] + primal * ds[k], z[k] + dual * dz[k]));
        }
    }
}
