//! Algorithm 2 of Ferreira, Lemes and Prudente.

use super::Status;
use super::control::Control;
use super::direction::Direction;
use super::run::Run;
use super::search::{Step, backtrack};
use crate::parts::Halt;

impl Run<'_> {
    pub(super) fn iterate(&mut self, control: &mut Control) -> Result<Status, Halt> {
        loop {
            self.region.deadline.check()?;
            self.save_if_due(control);
            if let Some(step) = self.leap() {
                control.update(&mut self.position, &step);
                continue;
            }
            let Control { rules, stop, .. } = control;

            // Step 1: choose α and D, and project z = x − αD⁻¹∇f(x).
            let plan = stop.confirmation(&self.position, rules.plan()).unwrap_or(rules.plan());
            let direction = Direction::find(&mut self.position, &mut self.region, plan)?;
            let ending = stop.test(&self.position, &direction);
            self.note((direction.alpha, direction.slope), rules.slack, stop.stationarity);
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
            control.update(&mut self.position, &step);
        }
    }

    /// Steps 1 and 2 at once, for a start that is far too large.
    fn leap(&mut self) -> Option<Step> {
        let (value, may_leap) =
            (self.position.value, !self.options.is_paper && self.options.iteration_limit() > 0);
        let (step, slope) = may_leap.then(|| self.position.leap(&mut self.region))??;
        self.note((step.alpha, slope), 0.0, f64::INFINITY);
        self.leave(0, value, &step);
        Some(step)
    }

    fn advance(&mut self, step: Step, direction: &Direction) -> Result<Step, Halt> {
        let position = &mut self.position;
        let (iteration, value, size) = (position.iteration, position.value, position.size);
        let tau = position.advance(step.tau, &mut self.region)?;
        let is_contracted = !self.options.is_paper && position.contract((size, value), &mut self.region);
        position.infeasibility += tau * (direction.infeasibility - position.infeasibility);
        let change = if tau == step.tau && !is_contracted { step.change } else { position.value - value };
        let step = Step { tau, change, is_contracted, ..step };
        self.leave(iteration, value, &step);
        Ok(step)
    }
}
