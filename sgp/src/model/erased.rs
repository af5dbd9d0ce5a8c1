//! A user's atom, operator or objective, behind a type that does not name it.
//!
//! A block whose value lacks its trait is then one error, at the block, and none where the value is used.

use std::sync::Arc;

use super::{Atom, Objective, Operator};
use crate::parts::{Point, PointMut};

/// Any atom.
#[derive(Clone)]
pub struct AnyAtom {
    value: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    derivative: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
}

/// Hides an atom's type.
pub fn as_atom(atom: impl Atom) -> AnyAtom {
    let twin = atom.clone();
    AnyAtom { value: Arc::new(move |t| atom.value(t)), derivative: Arc::new(move |t| twin.derivative(t)) }
}

impl Atom for AnyAtom {
    fn value(&self, t: f64) -> f64 {
        (self.value)(t)
    }

    fn derivative(&self, t: f64) -> f64 {
        (self.derivative)(t)
    }
}

/// Declares a boxed form of a trait, which `Clone` keeps from being a trait object itself.
macro_rules! erase {
    ($any:ident, $hide:ident, $object:ident: $public:ident {
        $(fn $method:ident($this:ident: $receiver:ty $(, $name:ident: $kind:ty)*) -> $output:ty;)*
    }) => {
        trait $object: Send + Sync {
            fn copy(&self) -> Box<dyn $object>;
            $(fn $method($this: $receiver $(, $name: $kind)*) -> $output;)*
        }

        impl<T: $public> $object for T {
            fn copy(&self) -> Box<dyn $object> {
                Box::new(self.clone())
            }

            $(fn $method($this: $receiver $(, $name: $kind)*) -> $output {
                $public::$method($this $(, $name)*)
            })*
        }

        /// Any value with the trait.
        pub struct $any(Box<dyn $object>);

        /// Hides a value's type.
        pub fn $hide(value: impl $public) -> $any {
            $any(Box::new(value))
        }

        impl Clone for $any {
            fn clone(&self) -> Self {
                Self(self.0.copy())
            }
        }

        impl $public for $any {
            $(fn $method($this: $receiver $(, $name: $kind)*) -> $output {
                $this.0.$method($($name),*)
            })*
        }
    };
}

erase!(AnyOperator, as_operator, OperatorObject: Operator {
    fn apply(self: &mut Self, x: Point, out: PointMut) -> ();
    fn adjoint(self: &mut Self, y: Point, out: PointMut) -> ();
});

erase!(AnyObjective, as_objective, ObjectiveObject: Objective {
    fn value(self: &mut Self, x: Point) -> f64;
    fn gradient(self: &mut Self, x: Point, gradient: PointMut) -> ();
    fn value_and_gradient(self: &mut Self, x: Point, gradient: PointMut) -> f64;
    fn hessian_diagonal(self: &Self, x: Point, out: PointMut) -> bool;
    fn gradient_split(self: &Self, x: Point, out: PointMut) -> bool;
});
