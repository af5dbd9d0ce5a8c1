//! The iterate, the objective there, and the four vectors that a run works in.

use std::mem::swap;

use super::Evaluations;
use super::region::Region;
use crate::linalg::ledger::{Ledger, keep_fields};
use crate::linalg::{EPSILON, Layout, sweep, zeros};
use crate::parts::evaluator::{At, Evaluator};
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
    carried: (f64, f64),
    /// The largest ‖x‖ since the origin was last tried.
    peak: f64,
    /// Whether the set holds the origin, once that has been asked.
    has_origin: Option<bool>,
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
            has_origin: None,
        }
    }

    /// Step 0: makes the start feasible, and evaluates it.
    pub fn begin(&mut self, region: &mut Region) -> Result<(), Halt> {
        let halt;
        (self.infeasibility, halt) = region.admit(&mut self.x)?;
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

        // A full step computes everything anew. A short one mixes in old values, with their rounding.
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

    /// Follows a step that shrank x and f from the `old` size and value, by halving x for as long as f falls clearly.
    ///
    /// From a start that is far too large, Newton's own steps only take a third off a quartic's x each time.
    /// The point stays on a segment in the set and f only falls, so the theory of Algorithm 2 still holds.
    /// False if x stays.
    pub fn contract(&mut self, old: (f64, f64), region: &mut Region) -> bool {
        // The first step may also throw a few entries outwards, which hides that the others shrink.
        let is_smaller = self.size < old.0 || (self.iteration == 1 && old.0 > 0.0);
        let is_shrinking = is_smaller && self.value < 0.5 * old.1 && self.value > 0.0;
        if !is_shrinking || self.objective.is_quadratic() || self.has_origin == Some(false) {
            return false;
        }
        let origin = zeros(self.x.len());
        if !*self.has_origin.get_or_insert_with(|| region.holds_origin(&origin)) {
            return false;
        }
        self.objective.aim(&self.x, At::plain(&origin));
        let (mut share, mut value) = (1.0, self.value);
        while share > 1e-6 {
            self.evaluations.objective += 1;
            let next = self.value + self.objective.change(&self.x, &origin, 1.0 - 0.5 * share);
            if !(0.0..0.95 * value).contains(&next) {
                break;
            }
            (share, value) = (0.5 * share, next);
        }
        // Up to a few halvings are left to the steps, which also turn x.
        if share >= 0.2 {
            return false;
        }
        sweep::update(&mut self.x, [], move |x, []| share * x);
        self.value = self.objective.advance(1.0 - share, &self.x, &mut self.gradient);
        self.evaluations.gradient += 1;
        self.measure();
        self.carried = (share * self.carried.0, self.value.abs().max(share * self.carried.1));
        let is_finite = self.is_finite();
        if !is_finite {
            sweep::update(&mut self.x, [], move |x, []| x / share);
            self.evaluate_afresh();
        }
        is_finite
    }

    /// Iterates that shrink towards a solution at 0 never come relatively near it, so it is tried itself.
    fn try_origin(&mut self, region: &mut Region) {
        self.peak = self.peak.max(self.size);
        if self.size == 0.0 || self.size > 1e-8 * self.peak {
            return;
        }
        self.peak = self.size;
        let origin = zeros(self.x.len());
        if *self.has_origin.get_or_insert_with(|| region.holds_origin(&origin)) {
            self.evaluations.objective += 1;
            if self.objective.value(&origin) <= self.objective.base_value(&self.x) {
                let kept = std::mem::replace(&mut self.x, origin);
                self.evaluate_afresh();
                if !self.is_finite() {
                    self.x = kept;
                    self.evaluate_afresh();
                }
            }
        }
    }

    fn evaluate_afresh(&mut self) {
        self.value = self.objective.reset(&self.x, &mut self.gradient);
        self.evaluations.objective += 1;
        self.evaluations.gradient += 1;
        self.measure();
        (self.carried, self.peak) = ((self.size, self.value.abs()), self.peak.max(self.size));
    }

    fn measure(&mut self) {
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

    fn is_finite(&self) -> bool {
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
