//! The report of the outer loop, and what any report says of the named constraints: their violations and their duals.

use std::collections::BTreeMap;

use super::super::region::Region;
use super::super::{Constraint, Observer, Options, Progress, Report, Status};
use super::Outcome;
use super::rounds::Rounds;
use super::zeros::with_exact_zeros;
use crate::linalg::{sweep, zeros};
use crate::model::Model;
use crate::model::program::{Form, Pass, Rest};
use crate::parts::evaluator::Block;
use crate::parts::{Deadline, Method};
use crate::{Array, Error};

/// The largest violation of the constraints that no variable's set holds, among those with some labels.
fn general_violation(
    model: &Model,
    x: &[f64],
    deadline: &Deadline,
    is_wanted: impl Fn(usize) -> bool,
) -> f64 {
    let of_comparisons =
        model.extras.general().filter(|own| is_wanted(own.label)).map(|own| own.violation(x));
    let of_memberships = model.extras.memberships.iter().filter(|own| is_wanted(own.label)).map(|own| {
        let region =
            Region::new([(Block::only(own.function.shape), &own.set)], &[Method::Auto], deadline.clone());
        region.map_or(f64::NAN, |mut region| region.violation(&own.function.value(x)))
    });
    sweep::max_abs(of_comparisons.chain(of_memberships))
}

impl Rounds<'_> {
    pub(super) fn report(mut self, model: &Model, mut outcome: Outcome) -> Result<Report<Vec<f64>>, Error> {
        let (mut region, mut smooth) =
            (Region::new(model.sets(), &[Method::Auto], self.deadline.clone())?, model.evaluator());
        let mut measure = |x: &[f64]| {
            [
                smooth.value_at(x) + model.extras.penalty_at(x),
                general_violation(model, x, &self.deadline, |_| true),
            ]
        };
        let [mut value, mut violation] = measure(&outcome.x);
        if outcome.status == Status::Converged
            && let Some(x) = with_exact_zeros(model, &outcome, &mut region)
            && let [there, outside] = measure(&x)
            && there
                <= value + self.options.tolerance * value.abs().max(model.extras.penalty_at(&outcome.x).abs())
            && outside <= (10.0 * violation).max(self.options.tolerance * sweep::largest(&outcome.x))
        {
            (outcome.x, value, violation) = (x, there, outside);
        }
        let (objective, stationarity) = (model.sign * value, outcome.stationarity);
        self.trace.observe(&Progress { objective, stationarity, ..Progress::UNKNOWN });
        self.close_trace();
        let infeasibility = sweep::max_abs([violation, region.violation(&outcome.x)]);
        let report = Report {
            is_outside: infeasibility.is_nan()
                || infeasibility > self.options.tolerance * sweep::largest(&outcome.x),
            status: outcome.status,
            objective,
            stationarity,
            gap: None,
            infeasibility,
            constraints: BTreeMap::new(),
            conflict: None,
            is_local: outcome.is_local,
            iterations: self.trace.iterations,
            evaluations: self.trace.evaluations,
            projection_work: self.trace.work,
            seconds: self.trace.started.elapsed().as_secs_f64(),
            settings: self.settings(),
            solution: std::mem::take(&mut outcome.x),
        };
        self.completed(model, report, Some(outcome))
    }

    /// Adds the conflict, and the named constraints.
    pub(super) fn completed(
        &self,
        model: &Model,
        mut report: Report<Vec<f64>>,
        outcome: Option<Outcome>,
    ) -> Result<Report<Vec<f64>>, Error> {
        let (extras, x) = (&model.extras, &report.solution);
        report.conflict = (report.status == Status::Infeasible).then(|| self.conflict(model, x));
        if extras.texts.iter().all(|text| text.name.is_empty()) {
            return Ok(report);
        }
        let (mut multipliers, gradient) =
            outcome.map(|outcome| (outcome.multipliers, outcome.gradient)).unwrap_or_default();
        if report.status != Status::Converged {
            multipliers.clear();
        } else if multipliers.len() < extras.comparisons.len() {
            multipliers.extend(self.multipliers_of_sets(model, x, gradient)?);
        }
        for (label, text) in extras.texts.iter().enumerate().filter(|(_, text)| !text.name.is_empty()) {
            let links: Vec<_> =
                extras.comparisons.iter().enumerate().filter(|(_, own)| own.label == label).collect();
            let violation = match links[..] {
                [] if extras.memberships.iter().any(|own| own.label == label) => {
                    general_violation(model, x, &self.deadline, |own| own == label)
                }
                // A set that was given has taken its place.
                [] if model.variables.iter().all(|variable| !variable.labels.contains(&label)) => continue,
                [] => Region::new(
                    model.constraints_alone(|own| own == label).sets(),
                    &[Method::Auto],
                    self.deadline.clone(),
                )?
                .violation(x),
                _ => sweep::max_abs(links.iter().map(|(_, own)| own.violation(x))),
            };
            let duals = links.first().and_then(|(_, first)| {
                let (shape, mut all) = (first.function.shape, zeros(first.function.size()));
                for (place, link) in &links {
                    sweep::add_scaled(&mut all, -model.sign * link.sign, multipliers.get(place)?);
                }
                Block::only(shape).symmetrise(&mut all);
                Some(
                    Array::from_entries(shape.rows, shape.columns, all)
                        .with_labels(model.labels_of(&first.function)),
                )
            });
            let dual = duals.as_ref().filter(|duals| duals.shape() == (1, 1)).map(|duals| duals.entries()[0]);
            report.constraints.insert(text.name.to_owned(), Constraint { violation, dual, duals });
        }
        report.seconds = self.trace.started.elapsed().as_secs_f64();
        Ok(report)
    }

    /// Those of the comparisons that the variables' sets hold. At a solution x with this gradient of everything else,
    /// they are the multipliers of the projection of x − α∇f, which is an easy problem.
    fn multipliers_of_sets(
        &self,
        model: &Model,
        x: &[f64],
        gradient: Option<Vec<f64>>,
    ) -> Result<BTreeMap<usize, Vec<f64>>, Error> {
        let gradient = gradient.unwrap_or_else(|| {
            let mut gradient = zeros(x.len());
            model.evaluator().reset(x, &mut gradient);
            gradient
        });
        let [slope, size] =
            [&gradient[..], x].map(|v| Some(sweep::norm(v)).filter(|size| size.is_normal()).unwrap_or(1.0));
        let step = model.uncoupled_under(proximal_term(x.to_vec(), gradient, slope / size));
        let options = Options {
            tolerance: self.options.tolerance,
            interrupt: self.options.interrupt.clone(),
            ..Options::default()
        };
        let outcome = Rounds::aside(&options, self.deadline.clone()).solve(
            &step.with_all_priced(),
            x.to_vec(),
            None,
        )?;
        let places =
            model.extras.comparisons.iter().enumerate().filter(|(_, own)| own.role.variable().is_some());
        let found = outcome.multipliers.into_values().filter(|_| outcome.status == Status::Converged);
        Ok(places.map(|(place, _)| place).zip(found).collect())
    }
}

/// ⟨gradient, y − center⟩ + curvature · ‖y − center‖² / 2.
fn proximal_term(center: Vec<f64>, gradient: Vec<f64>, curvature: f64) -> Rest {
    Rest::new(Form { is_quadratic: true, is_convex: true, ..Form::default() }, &[], move || {
        let (center, gradient) = (center.clone(), gradient.clone());
        move |pass: Pass| {
            let value = |y: &[f64]| {
                sweep::sums([y, &center, &gradient], move |[y, x, g]| {
                    [(y - x) * (g + 0.5 * curvature * (y - x))]
                })[0]
            };
            match pass {
                Pass::Value(y, _) => return value(y),
                Pass::Gradient(y, _, out, _) => {
                    sweep::update(out, [y, &center, &gradient], move |out, [y, x, g]| {
                        out + g + curvature * (y - x)
                    });
                    return value(y);
                }
                Pass::Curvature(_, _, out) => sweep::update(out, [], move |out, []| out + curvature),
                Pass::Product(_, _, v, _, out) => sweep::add_scaled(out, curvature, v),
                Pass::Split(_) => return f64::NAN,
                Pass::Lift(..) | Pass::Settle(..) => {}
            }
            0.0
        }
    })
}
