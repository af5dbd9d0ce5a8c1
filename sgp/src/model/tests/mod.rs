//! What the engine is told of the terms that have no method of their own.

mod convexity;
mod products;

use super::Model;
use super::program::ProgramLine;
use super::program::Rest;
use crate::parts::evaluator::At;

fn rest(model: &Model) -> &Rest {
    model.terms.rest.as_ref().unwrap()
}

/// Those terms, with their base point at `x`.
fn line_at(model: &Model, x: &[f64]) -> ProgramLine {
    let mut line = ProgramLine::new((rest(model).make)(), &rest(model).images, x.len());
    line.set_segment(At::plain(x));
    line.advance(1.0, x, &mut vec![0.0; x.len()]);
    line
}
