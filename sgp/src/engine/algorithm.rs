//! Algorithm 2 of Ferreira, Lemes and Prudente.

use std::time::Instant;

use super::defaults::{Choice, Schedule, Survey};
use super::direction::Direction;
use super::position::Position;
use super::region::{Region, is_astray};
use super::rules::Rules;
use super::search::{Step, backtrack};
use super::stop::Stop;
use super::{Observer, Options, Progress, Report, Settings, Status};
use crate::Error;
use crate::model::Model;
use crate::parts::{Deadline, Halt, Method};

struct Run<'a> {
    model: &'a Model,
    options: &'a Options,
    position: Position,
    region: Region,
    choice: Choice,
    observer: &'a mut dyn Observer,
    /// What is known of the current iterate so far.
    progress: Progress,
    started: Instant,
}

impl Run<'_> {
    fn iterate(&mut self) -> Result<Status, Halt> {
        self.begin()?;
        let survey = Survey::new(self.options, &mut self.position, &self.region);
        self.choice = survey.choice.clone();
        let mut schedule = Schedule::new(self.options, &self.choice, self.model);
        let mut stop = Stop::new(self.options, survey.longest_reach, self.model.blocks(), &self.position);
        let mut rules = Rules::new(self.options, survey, self.model.blocks(), &mut self.position);
        loop {
            self.region.deadline.check()?;

            // Step 1: choose α and D, and project z = x − αD⁻¹∇f(x).
            let plan = stop.confirmation(&self.position, rules.plan()).unwrap_or(rules.plan());
            let direction = Direction::find(&mut self.position, &mut self.region, plan)?;
            let ending = stop.test(&self.position, &direction);
            self.note(&direction, stop.stationarity);
            if let Some(status) = ending {
                return Ok(status);
            }

            // Step 2: backtrack along w − x.
            let (slack, is_paper) = (rules.slack, self.options.is_paper);
            let step = match backtrack(&mut self.position, &self.region, &direction, slack, is_paper)? {
                Ok(step) => self.advance(step, &direction)?,
                Err(failure) => match stop.after_failure(&self.position, &failure) {
                    Some(status) => return Ok(status),
                    None => continue,
                },
            };

            // Step 3: choose the next slack.
            if let Some(choice) =
                schedule.due(self.options, &mut self.position, &mut rules.metric, stop.stationarity)
            {
                self.choice = choice.clone();
                rules.adopt(choice);
            }
            rules.update(&mut self.position, &step);
            stop.record(&self.position, &rules, &step);
            self.progress.slack = rules.slack;
        }
    }

    /// Step 0. Frank-Wolfe steps are slow to reach working accuracy, so the start is projected by the best method.
    fn begin(&mut self) -> Result<(), Halt> {
        let best = || Region::new(self.model.sets(), &[Method::Auto], self.region.deadline.clone()).ok();
        let mut other = (self.region.method == Method::FrankWolfe).then(best).flatten();
        self.position.begin(other.as_mut().unwrap_or(&mut self.region))
    }

    fn note(&mut self, direction: &Direction, stationarity: f64) {
        let slope = self.model.sign * direction.slope;
        self.progress = Progress { slope, alpha: direction.alpha, stationarity, ..self.progress };
    }

    fn advance(&mut self, step: Step, direction: &Direction) -> Result<Step, Halt> {
        let Position { iteration, value, size, .. } = self.position;
        let tau = self.position.advance(step.tau, &mut self.region)?;
        if !self.options.is_paper {
            self.position.contract((size, value), &mut self.region);
        }
        self.position.infeasibility += tau * (direction.infeasibility - self.position.infeasibility);
        self.publish(iteration, value, Some(tau));
        (self.progress.slope, self.progress.alpha) = (f64::NAN, f64::NAN);
        Ok(Step {
            tau,
            change: if tau == step.tau { step.change } else { self.position.value - value },
            ..step
        })
    }

    fn publish(&mut self, iteration: usize, value: f64, tau: Option<f64>) {
        self.observer.observe(&Progress {
            iteration,
            objective: self.model.sign * value,
            tau,
            evaluations: self.position.evaluations.objective,
            projection_work: self.region.work,
            seconds: self.started.elapsed().as_secs_f64(),
            ..self.progress
        });
    }
}

pub(super) fn run(
    model: &Model,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Report<Vec<f64>>, Error> {
    let started = Instant::now();
    let region = Region::new(model.sets(), options.methods(), Deadline::after(options.time_limit))?;
    let position = Position::new(model.evaluator(), model.start());
    let choice = Choice::plain(options);
    let mut run =
        Run { model, options, position, region, choice, observer, progress: Progress::UNKNOWN, started };
    let status = run.iterate().unwrap_or_else(Status::from);

    let Position { objective, x, z, value, iteration, .. } = &mut run.position;
    let (value, iterations) = (if value.is_finite() { objective.base_value(x) } else { *value }, *iteration);
    let infeasibility = run.region.violation(x);
    let status =
        if status == Status::Converged && is_astray(infeasibility, x, z) { Status::Stalled } else { status };
    run.publish(iterations, value, None);
    Ok(Report {
        status,
        solution: run.position.x,
        objective: model.sign * value,
        stationarity: run.progress.stationarity,
        infeasibility,
        iterations,
        evaluations: run.position.evaluations,
        projection_work: run.region.work,
        seconds: started.elapsed().as_secs_f64(),
        settings: Settings::new(options, &run.choice, run.region.method),
    })
}
