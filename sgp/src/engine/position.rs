//! The iterate, the objective there, and the four vectors that a run works in.

use std::mem::swap;

use super::Evaluations;
use super::region::Region;
use crate::ledger::{Ledger, keep_fields};
use crate::linalg::{EPSILON, Layout, sweep, threads, zeros};
use crate::parts::evaluator::Evaluator;
use crate::parts::{Halt, Iterate, Secant};

pub(super) struct Position {
    pub objective: Box<dyn Evaluator>,
    /// That of all four vectors, and of a metric's diagonal.
    pub layout: Layout,
    pub x: Vec<f64>,
    pub gradient: Vec<f64>,
    /// The projection w. From a step until the next projection, the previous x.
    pub w: Vec<f64>,
    /// The point z. From a step until the next projection, the previous gradient.
    pub z: Vec<f64>,
    pub iteration: usize,
    pub value: f64,
    /// ‖x‖.
    pub size: f64,
    /// ‖∇f(x)‖.
    pub gradient_size: f64,
    /// How far outside the set x may be.
    pub infeasibility: f64,
    /// The last step, in the Euclidean norm.
    pub secant: Secant,
    pub evaluations: Evaluations,
    /// The largest ‖x‖ and |f| whose rounding the objective's running values still carry.
    pub carried: (f64, f64),
    /// The largest ‖x‖ since the origin was last tried.
    pub peak: f64,
}

keep_fields!(Evaluations { objective, gradient });

impl Position {
    pub fn new(objective: Box<dyn Evaluator>, x: Vec<f64>, layout: Layout) -> Self {
        Self {
            objective,
            layout,
            gradient: zeros(x.len()),
            w: zeros(x.len()),
            z: zeros(x.len()),
            x,
            iteration: 0,
            value: f64::NAN,
            size: 0.0,
            gradient_size: 0.0,
            infeasibility: 0.0,
            secant: Secant { iteration: 0, ss: 0.0, sy: 0.0, yy: 0.0, previous_ss: 0.0 },
            evaluations: Evaluations::default(),
            carried: (0.0, 0.0),
            peak: 0.0,
        }
    }

    /// Step 0: makes the start feasible, and evaluates it.
    pub fn begin(&mut self, region: &mut Region) -> Result<(), Halt> {
        let halt;
        // Checking a start seldom keeps all threads busy.
        let (admitted, ()) =
            threads::join(self.x.len(), || region.admit(&mut self.x), || self.objective.prepare());
        (self.infeasibility, halt) = admitted?;
        self.evaluate_afresh();
        halt.or((!self.is_finite()).then_some(Halt::NonFinite)).map_or(Ok(()), Err)
    }

    /// All but x, which is restored before [`begin`](Self::begin), and what that computes from it.
    pub fn exchange(&mut self, ledger: &mut Ledger) {
        ledger.keep("iteration", &mut self.iteration);
        ledger.keep("evaluations", &mut self.evaluations);
        ledger.keep("secant", &mut self.secant);
        ledger.keep("peak", &mut self.peak);
    }

    pub fn iterate(&mut self) -> Iterate<'_> {
        let (current, previous) = ((&self.x[..], &self.gradient[..]), (&self.w[..], &self.z[..]));
        Iterate { iteration: self.iteration, current, previous, objective: self.objective.as_mut() }
    }

    /// Moves to x + τ(w − x), and returns τ, which is shorter if the gradient is not finite there.
    pub fn advance(&mut self, mut tau: f64, region: &mut Region) -> Result<f64, Halt> {
        sweep::shorten(&mut self.w, &self.x, tau);
        swap(&mut self.x, &mut self.w);
        swap(&mut self.gradient, &mut self.z);
        self.value = self.objective.advance(tau, &self.x, &mut self.gradient);
        self.evaluations.gradient += 1;
        self.measure();

        // A full step leaves old rounding behind. A short one mixes in old values, with their rounding.
        let (size, value) = if tau == 1.0 { (0.0, 0.0) } else { self.carried };
        self.carried = (size.max(self.size), value.max(self.value.abs()));
        if self.size < 1e-2 * size || self.value.abs() < 1e-2 * value {
            self.evaluate_afresh();
        }
        while !self.is_finite() {
            tau *= 0.5;
            sweep::shorten(&mut self.x, &self.w, if tau > 1e-20 { 0.5 } else { 0.0 });
            self.evaluate_afresh();
            if tau <= 1e-20 {
                return Err(Halt::NonFinite);
            }
        }
        self.iteration += 1;
        self.try_origin(region);
        Ok(tau)
    }

    pub fn evaluate_afresh(&mut self) {
        self.value = self.objective.reset(&self.x, &mut self.gradient);
        self.evaluations.objective += 1;
        self.evaluations.gradient += 1;
        self.measure();
        (self.carried, self.peak) = ((self.size, self.value.abs()), self.peak.max(self.size));
    }

    pub fn measure(&mut self) {
        // Before the first step w and z are fresh memory, and reading that costs a fault for every page.
        let (old_x, old_gradient) =
            if self.evaluations.gradient > 1 { (&self.w, &self.z) } else { (&self.x, &self.gradient) };
        let [ss, sy, yy, xx, gg] =
            self.layout.sums([&self.x, old_x, &self.gradient, old_gradient], |[x, old_x, g, old_g]| {
                let (s, y) = (x - old_x, g - old_g);
                [s * s, s * y, y * y, x * x, g * g]
            });
        self.secant = Secant { iteration: self.iteration, ss, sy, yy, previous_ss: ss };
        self.size = sweep::root_or(xx, || sweep::norm(&self.x));
        self.gradient_size = sweep::root_or(gg, || sweep::norm(&self.gradient));
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.gradient_size.is_finite()
    }

    /// Whether some terms are so stiff that the rounding in their gradient hides the quadratic terms' slope.
    ///
    /// No step can then follow a valley of the stiff terms, and none shows that there is one. It spends z.
    pub fn is_drowned(&mut self) -> bool {
        let Self { objective, x, z, .. } = self;
        let Some(curvature) = (!objective.is_quadratic()).then(|| objective.typical_curvature()).flatten()
        else {
            return false;
        };
        objective.hessian_diagonal(x, z) && {
            let [stiffness] = sweep::sums([z, x], |[entry, x]| [entry.abs() * x * x]);
            EPSILON * stiffness > 1e-3 * self.value.abs().max(curvature * self.size * self.size)
        }
    }

    /// The step α that moves x by its own length. It carries the problem's units.
    pub fn natural_step(&self) -> f64 {
        self.size.max(if self.iteration > 0 { self.secant.ss.sqrt() } else { 0.0 }) / self.gradient_size
    }
}
