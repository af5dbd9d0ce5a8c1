//! A safeguarded augmented Lagrangian (Birgin and Martínez, 2014). Each round:
//!
//! 1. The engine minimises f + g + the couplings' envelope over the variables' sets.
//! 2. The multipliers become y⁺ = ρ(v − u).
//! 3. ρ rises wherever the residual c − u = (y⁺ − y)/ρ has not fallen enough.

use std::sync::Arc;

use super::super::Status;
use super::super::newton::SMALL;
use super::super::region::Region;
use super::super::retained::Retained;
use super::Outcome;
use super::coupling::{Coupling, Kind};
use super::envelope::{self, Multipliers, State};
use super::feasibility::Verdict;
use super::rounds::{MULTIPLIERS, Rounds};
use super::scales::{first_multipliers, typical_entry};
use crate::Error;
use crate::ledger::{Ledger, keep_fields};
use crate::linalg::{sweep, zeros};
use crate::model::Model;

/// ρ rises by the first factor where the residual has kept more than the second share, up to the third in all.
const RAISE: (f64, f64, f64) = (10.0, 0.25, 1e12);
/// The first subproblem's tolerance, and the factor by which it falls.
const LOOSEST: (f64, f64) = (1e-2, 0.1);
/// The residuals must be this far within the tolerance, since the point can be further off than they are.
const MARGIN: f64 = 0.1;
/// Where the objective's terms cancel, it counts as this share of them.
const CANCELLED: f64 = 1e-3;
/// An x that has shrunk to this share of its largest size is 0.
const VANISHED: f64 = 1e-6;
/// After the first number of rounds without progress the constraints are examined, and after the second the run ends.
const PATIENCE: (usize, usize) = (3, 12);
/// The most iterations of a subproblem that is not the last. Its multipliers are worth renewing by then.
const LONGEST_ROUND: usize = 3000;
/// A constraint is on the verge of binding within this share of its value.
const VERGE: f64 = 0.05;

/// All that the loop remembers.
struct Memory {
    multipliers: Vec<Multipliers>,
    /// For each entry of each coupling, its last relative residual, and the factor by which its ρ has risen.
    residuals: Vec<Vec<f64>>,
    raised: Vec<Vec<f64>>,
    tolerance: f64,
    /// The largest typical entry of x, the last error and the least.
    peak: f64,
    error: f64,
    least: f64,
    idle: usize,
}

keep_fields!(Memory { multipliers, residuals, raised, tolerance, peak, error, least, idle });

pub(super) fn states_of(model: &Model, rounds: &Rounds) -> Vec<State> {
    Coupling::all(model)
        .into_iter()
        .map(|coupling| State::new(Arc::new(coupling), rounds.deadline.clone()))
        .collect()
}

pub(super) fn augmented(
    model: &Model,
    states: &[State],
    multipliers: &[Multipliers],
    rounds: &Rounds,
) -> Model {
    let couplings: Vec<_> = states.iter().map(|state| state.coupling.clone()).collect();
    if couplings.is_empty() {
        model.clone()
    } else {
        model.augmented(envelope::term(&couplings, multipliers, &rounds.deadline))
    }
}

/// c − u relative to the size of its terms, as the largest among the entries whose ρ rise together, and those sizes.
pub(super) fn residuals(
    state: &mut State,
    own: &Multipliers,
    (model, x, typical): (&Model, &[f64], f64),
) -> [Vec<f64>; 2] {
    state.set_point(x);
    let is_resolved = !state.resolve(own).is_nan();
    let sizes = state.sizes(model, x, typical);
    let relative = |k: usize| match (state.next[k] - own.y[k]).abs() / own.rho[k] {
        0.0 if is_resolved => 0.0,
        residual if is_resolved => residual / sizes[k],
        _ => f64::INFINITY,
    };
    let mut residuals: Vec<f64> = (0..sizes.len()).map(relative).collect();
    // Affine rows keep their lengths, which the first weights allowed for. To raise only some would spoil the conditioning.
    if state.coupling.is_affine() {
        return [vec![sweep::largest(&residuals); sizes.len()], sizes];
    }
    for cell in state.coupling.cells() {
        let largest = sweep::largest(&residuals[cell.clone()]);
        residuals[cell].fill(largest);
    }
    // An epigraph's entries rise together, or the atoms would take up all of its violation.
    for members in state.coupling.rows().filter(|_| !state.coupling.limits().is_empty()) {
        let entries = || members.iter().flat_map(|member| member.entries.clone()).chain([members[0].row]);
        let largest = sweep::max_abs(entries().map(|k| residuals[k]));
        entries().for_each(|k| residuals[k] = largest);
    }
    [residuals, sizes]
}

impl Memory {
    fn new(multipliers: Vec<Multipliers>, x: &[f64]) -> Self {
        let [residuals, raised] =
            [f64::INFINITY, 1.0].map(|fill| multipliers.iter().map(|own| vec![fill; own.y.len()]).collect());
        Self {
            multipliers,
            residuals,
            raised,
            tolerance: LOOSEST.0,
            peak: typical_entry(x),
            error: f64::INFINITY,
            least: f64::INFINITY,
            idle: 0,
        }
    }

    fn fits(&self, states: &[State]) -> bool {
        let sizes = || states.iter().map(|state| state.c.len());
        self.multipliers.iter().map(|own| own.y.len()).eq(sizes())
            && self.multipliers.iter().map(|own| own.rho.len()).eq(sizes())
            && [&self.residuals, &self.raised].iter().all(|lists| lists.iter().map(Vec::len).eq(sizes()))
    }

    fn raise_all(&mut self) {
        self.multipliers.iter_mut().flat_map(|own| &mut own.rho).for_each(|rho| *rho *= RAISE.0 * RAISE.0);
    }

    /// Gives a multiplier to each constraint that is on the verge of binding where its slope is infinite, if there is one.
    ///
    /// A slack constraint lets x onto the edge of its domain, such as a 0 under `entropy`, and then no step can make it
    /// bind. With a multiplier it is part of the subproblem, whose iterates keep off that edge.
    fn bind_on_edges(&mut self, states: &mut [State], x: &[f64]) -> bool {
        let (ones, mut is_changed) = (vec![1.0; x.len()], false);
        for (state, Multipliers { y, rho }) in states.iter_mut().zip(&mut self.multipliers) {
            state.set_point(x);
            let slopes = state.derive(&ones, None);
            for (i, &[lower, upper]) in state.coupling.limits().iter().enumerate() {
                let c = state.c[i];
                let (side, room) = if upper - c < c - lower { (1.0, upper - c) } else { (-1.0, c - lower) };
                if y[i] == 0.0 && !slopes[i].is_finite() && room < VERGE * c.abs() {
                    (y[i], is_changed) = (side * rho[i] * 2.0 * VERGE * c.abs(), true);
                }
            }
        }
        is_changed
    }

    /// Steps 2 and 3. Returns the largest relative residual, or the relative gap if that is larger.
    fn update(
        &mut self,
        model: &Model,
        states: &mut [State],
        x: &[f64],
        (goal, may_raise): (f64, bool),
    ) -> f64 {
        self.peak = self.peak.max(typical_entry(x));
        let at = (model, x, typical_entry(x).max(VANISHED * self.peak));
        let found: Vec<_> =
            states.iter_mut().zip(&self.multipliers).map(|(state, own)| residuals(state, own, at)).collect();
        let (mut gap, mut terms) = (0.0, 0.0);
        for ((state, Multipliers { y, rho }), [_, sizes]) in states.iter().zip(&self.multipliers).zip(&found)
        {
            let [apart, size] = sweep::sums([&state.next, y, rho, sizes], |[next, y, rho, size]| {
                [(next * (next - y) / rho).abs(), (next * size).abs()]
            });
            let members =
                state.coupling.members.iter().filter(|_| matches!(state.coupling.kind, Kind::Penalty(_)));
            gap += apart
                + members.map(|member| (member.value(&state.c) - member.value(&state.u)).abs()).sum::<f64>();
            terms += size;
        }
        let (mut gradient, penalty) = (zeros(x.len()), model.extras.penalty_at(x));
        let value = model.evaluator().reset(x, &mut gradient) + penalty;
        terms += penalty.abs() + sweep::sums([&gradient, x], |[slope, x]| [(slope * x).abs()])[0];
        let gap = if gap == 0.0 { 0.0 } else { gap / value.abs().max(CANCELLED * terms).min(terms) };
        let worst = sweep::max_abs(found.iter().map(|[residuals, _]| sweep::largest(residuals)));

        for (k, (state, [residuals, _])) in states.iter().zip(found).enumerate() {
            let Multipliers { y, rho } = &mut self.multipliers[k];
            y.copy_from_slice(&state.next);
            for (i, &residual) in residuals.iter().enumerate().filter(|_| may_raise) {
                if residual > RAISE.1 * self.residuals[k][i]
                    && residual >= goal.min(0.1 * worst)
                    && self.raised[k][i] < RAISE.2
                {
                    (rho[i], self.raised[k][i]) = (RAISE.0 * rho[i], RAISE.0 * self.raised[k][i]);
                }
            }
            self.residuals[k] = residuals;
        }
        sweep::max_abs([worst, gap])
    }
}

impl Rounds<'_> {
    pub(super) fn by_multipliers(
        &mut self,
        model: &Model,
        mut x: Vec<f64>,
        retained: &mut Retained,
    ) -> Result<Outcome, Error> {
        let mut region = match retained.region.take() {
            Some(region) => region.renewed(self.deadline.clone()),
            None => Region::new(model.sets(), self.options.methods(), self.deadline.clone())?,
        };
        let admitted = region.admit(&mut x);
        retained.region = Some(region);
        if let Err(halt) = admitted {
            return Ok(Outcome::new(halt.into(), x));
        }
        let mut states = states_of(model, self);
        let mut memory = Memory::new(first_multipliers(model, &mut states, &x), &x);
        for (own, kept) in memory.multipliers.iter_mut().zip(retained.multipliers.drain(..)) {
            own.y = if kept.len() == own.y.len() { kept } else { zeros(own.y.len()) };
        }
        if let Some(mut state) = self.earlier.take() {
            state.keep(MULTIPLIERS, &mut memory);
            state.demand(memory.fits(&states));
            self.check_fit(&state)?;
            self.earlier = Some(state);
        }
        retained.starts_with_newton = x.len() <= SMALL;
        let mut outcome = self.take_rounds(model, (&mut states, &mut memory), x, retained)?;
        (retained.objective, retained.starts_with_newton) = (None, false);

        let mut gradient = zeros(outcome.x.len());
        model.evaluator().reset(&outcome.x, &mut gradient);
        for (state, Multipliers { y, .. }) in states.iter_mut().zip(memory.multipliers) {
            state.add_adjoint(&y, &mut gradient);
            match state.coupling.kind {
                Kind::Comparison(place, ref limits) => {
                    drop(outcome.multipliers.insert(place, y[..limits.len()].to_vec()))
                }
                Kind::Penalty(place) => {
                    let ((argument, picked), all) =
                        (&state.coupling.parts[0], outcome.subgradients.entry(place).or_default());
                    all.resize(argument.size(), 0.0);
                    picked.iter().flatten().zip(&y).for_each(|(&k, y)| all[k] = *y);
                }
                Kind::Set(..) => {}
            }
            retained.multipliers.extend((outcome.status == Status::Converged).then_some(y));
        }
        model.blocks().iter().for_each(|block| block.symmetrise(&mut gradient));
        Ok(Outcome { gradient: Some(gradient), ..outcome })
    }

    fn take_rounds(
        &mut self,
        model: &Model,
        (states, memory): (&mut [State], &mut Memory),
        x: Vec<f64>,
        retained: &mut Retained,
    ) -> Result<Outcome, Error> {
        let (tolerance, mut outcome, mut is_examined) =
            (self.options.tolerance, Outcome::new(Status::Stalled, x), false);
        let has_constraints = states.iter().any(|state| !matches!(state.coupling.kind, Kind::Penalty(_)));
        while memory.idle <= PATIENCE.1 {
            // Only a round that follows a nearly feasible one can be the last.
            let (mut outer, is_last) =
                (Ledger::default(), memory.tolerance <= tolerance && memory.error <= tolerance);
            if self.has_store() {
                outer.keep(MULTIPLIERS, memory);
                self.exchange(&mut outer);
            }
            let subproblem = (&augmented(model, states, &memory.multipliers, self), outcome.x.clone());
            let limits = match (states.is_empty(), is_last) {
                (true, _) => (tolerance, usize::MAX, false),
                (_, true) => (memory.tolerance, usize::MAX, false),
                _ => (memory.tolerance, LONGEST_ROUND, true),
            };
            let inner = self.subproblem(subproblem, limits, retained, &outer)?;
            let has_run_out = self.iterations_left() == 0 && inner.status != Status::Converged;
            let status = self
                .deadline
                .check()
                .err()
                .map(Status::from)
                .or(has_run_out.then_some(Status::IterationLimit));
            if let Some(status) =
                status.or(Some(inner.status).filter(|own| states.is_empty() || *own == Status::Infeasible))
            {
                let stationarity = if states.is_empty() { inner.stationarity } else { outcome.stationarity };
                return Ok(Outcome { stationarity, ..Outcome::new(status, inner.solution) });
            }
            if inner.status != Status::Converged && memory.bind_on_edges(states, &inner.solution) {
                (outcome.x, memory.idle) = (inner.solution, memory.idle + 1);
            } else if let Status::Unbounded | Status::NonFinite = inner.status {
                // A subproblem that is not convex may run off where the constraints do not hold, until ρ is larger.
                let at = (model, &inner.solution[..], typical_entry(&inner.solution));
                let holds = |(state, own): (&mut State, _)| {
                    sweep::largest(&residuals(state, own, at)[0]) <= tolerance
                };
                let is_ray = inner.status == Status::Unbounded
                    && states.iter_mut().zip(&memory.multipliers).all(holds);
                if is_ray || (inner.status == Status::NonFinite && inner.iterations == 0) {
                    outcome.status = inner.status;
                    memory.idle = PATIENCE.1;
                }
                memory.raise_all();
                memory.idle += PATIENCE.0;
            } else {
                let error = memory.update(
                    model,
                    states,
                    &inner.solution,
                    (MARGIN * tolerance, inner.status == Status::Converged),
                );
                (outcome.x, outcome.stationarity) = (inner.solution, inner.stationarity.max(error));
                if is_last && inner.stationarity <= tolerance && error <= MARGIN * tolerance {
                    return Ok(Outcome { status: Status::Converged, ..outcome });
                }
                let is_better = error < 0.5 * memory.least && memory.least > MARGIN * tolerance;
                memory.idle = if is_better { 0 } else { memory.idle + 1 };
                (memory.error, memory.least) = (error, if is_better { error } else { memory.least });
                memory.tolerance = (LOOSEST.1 * memory.tolerance).min(error).max(MARGIN * MARGIN * tolerance);
            }
            if memory.idle >= PATIENCE.0 && has_constraints && !std::mem::replace(&mut is_examined, true) {
                match self.feasibility(&model.constraints_alone(|_| true), &outcome.x)? {
                    Verdict::Infeasible { is_local, x } => {
                        return Ok(Outcome { is_local, ..Outcome::new(Status::Infeasible, x) });
                    }
                    Verdict::Unknown if outcome.status == Status::Unbounded => {
                        outcome.status = Status::Stalled
                    }
                    _ => {}
                }
            }
        }
        Ok(outcome)
    }
}
