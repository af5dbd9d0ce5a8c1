//! Algorithm 2 of Ferreira, Lemes and Prudente.

use super::Status;
use super::control::Control;
use super::direction::Direction;
use super::run::Run;
use super::search::backtrack;
use super::stop::Verdict;
use crate::parts::Halt;

impl Run<'_> {
    pub(super) fn iterate(&mut self, control: &mut Control) -> Result<Status, Halt> {
        self.region.deadline.check()?;
        if let Some(direction) = control.short_cut(&mut self.position, &mut self.region)? {
            self.step_along(&direction, control)?;
        }
        loop {
            self.region.deadline.check()?;
            self.save_if_due(control);
            let Self { position, region, .. } = self;

            // Step 1: project z = x − αD⁻¹∇f(x), with the α and the D that the rules chose.
            let plain = Direction::find(position, region, control.rules.plan())?;
            let direction = match control.judge(position, region, &plain)? {
                Verdict::End(status) => {
                    self.note(&plain, control);
                    if status == Status::Converged {
                        self.position.end_on_proximal_point(&plain, self.options.tolerance);
                    }
                    return Ok(status);
                }
                verdict => control.accelerate(position, region, plain, verdict)?,
            };
            self.step_along(&direction, control)?;
        }
    }

    fn step_along(&mut self, direction: &Direction, control: &mut Control) -> Result<(), Halt> {
        // Step 2: backtrack along w − x.
        let (slack, safeguards) = (control.rules.slack, self.options.safeguards);
        let Some(step) = backtrack(&mut self.position, &self.region, direction, slack, safeguards)? else {
            control.recover(direction);
            return Ok(());
        };
        let step = step.take(&mut self.position, direction)?;
        self.note(direction, control);
        self.report_previous(&step);

        // Step 3: choose the next slack, and with it the next α and D.
        control.update(&mut self.position, &step);
        Ok(())
    }
}
