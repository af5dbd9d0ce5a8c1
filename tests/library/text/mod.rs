//! Problems from text: the interpreter, and the language that it shares with the macro.

mod both;
mod fuzz;
mod mistakes;
mod random;

use sgp::{Builder, Error, Model, Registry};

pub fn parsed(text: &str) -> Result<Builder, Error> {
    Registry::new().parse(text)
}

#[track_caller]
pub fn built(text: &str) -> Model {
    parsed(text).and_then(Builder::build).unwrap_or_else(|error| panic!("{error}\nin {text}"))
}

/// The value, the gradient and the Hessian's product with a direction.
pub fn derivatives(model: &Model, point: &[f64], direction: &[f64]) -> (f64, Vec<f64>, Vec<f64>) {
    let (mut function, mut gradient, mut product) = (model.function(), point.to_vec(), point.to_vec());
    let value = function.value_and_gradient(point, &mut gradient).unwrap();
    function.hessian_product(point, direction, &mut product).unwrap();
    (value, gradient, product)
}
