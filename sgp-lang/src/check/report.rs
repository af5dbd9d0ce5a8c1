//! The statements of a `report`, to which the variables are constants.

use syn::{Error, Result};

use super::Checker;
use super::scope::Meaning;
use crate::graph::Op;
use crate::names::plain;
use crate::plan::RustStep;
use crate::program::Step;
use crate::tree::{ExprKind, Finding, Problem, Statement};

impl Checker {
    pub(super) fn report(&mut self, problem: &Problem) -> Result<()> {
        if problem.report.is_empty() {
            return Ok(());
        }
        self.freeze(problem)?;
        for statement in &problem.report {
            match statement {
                Statement::Let { name, kind, value } => self.binding(name, kind.as_ref(), value)?,
                Statement::Penalty(name, _) => {
                    return Err(Error::new(
                        name.span(),
                        "a penalty is declared before the `report`; move this up",
                    ));
                }
                Statement::Finding(finding) => self.finding(finding)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Declares the variables, and every `let` that depends on them, anew as their values at the solution.
    fn freeze(&mut self, problem: &Problem) -> Result<()> {
        for (index, variable) in problem.variables().enumerate() {
            let shape = self.shape(&variable.shape)?;
            let value = self.node(Op::Solved(index), shape);
            self.scope.forget(&variable.name);
            self.scope.declare(&variable.name, Meaning::Value(value))?;
        }
        for statement in &problem.statements {
            if let Statement::Let { name, kind, value } = statement
                && matches!(self.scope.get(name), Some(Meaning::Value(value)) if !self.is_constant(*value))
            {
                self.scope.forget(name);
                self.binding(name, kind.as_ref(), value)?;
            }
        }
        Ok(())
    }

    fn finding(&mut self, &Finding { ref name, is_output, ref value, .. }: &Finding) -> Result<()> {
        let is_namesake = |step: &Step| match step {
            Step::Finding { name: other, is_output: kind, .. }
            | Step::Rust(RustStep::Finding { name: other, is_output: kind }, _) => {
                *kind == is_output && *other == plain(name)
            }
            _ => false,
        };
        if self.steps.iter().any(is_namesake) {
            return Err(Error::new(name.span(), format!("`{name}` is reported twice; rename one")));
        }
        let step = match &value.kind {
            ExprKind::Rust(tokens) => {
                Step::Rust(RustStep::Finding { name: plain(name), is_output }, self.block(tokens)?)
            }
            _ => {
                let checked = self.expr(value)?;
                if !is_output && !checked.shape.is_scalar() {
                    let found = self.describe(checked.shape);
                    return Err(Error::new(
                        value.span,
                        format!("a figure is a scalar, but this is {found}; make it an `output`"),
                    ));
                }
                Step::Finding { name: plain(name), is_output, node: self.store(checked) }
            }
        };
        self.steps.push(step);
        Ok(())
    }
}
