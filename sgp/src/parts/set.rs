//! Closed convex sets, and intersections of them.

use std::fmt;
use std::ops::BitAnd;
use std::sync::Arc;

use super::{Method, Oracle, Part, Projection, Shape};
use crate::Error;

/// A closed convex set. It holds its parameters alone; buffers live in the [`Projection`] that it makes.
///
/// `#[derive(Projector)]` implements this. A set offers at least one of `projection`, `oracle` and `parts`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a set",
    note = "add `#[derive(Projector)]`; a `manual` set also needs `impl Projector`"
)]
pub trait Projector: Part {
    /// Checks the parameters against one another and against the shape of the points.
    fn check(&self, _shape: Shape) -> Result<(), Error> {
        Ok(())
    }

    /// The set's own projection by this method. [`Method::Auto`] falls back to [`Method::Exact`].
    fn projection(self: Arc<Self>, _shape: Shape, _method: Method) -> Option<Box<dyn Projection>> {
        None
    }

    /// A minimiser of linear functions, for Frank-Wolfe.
    fn oracle(self: Arc<Self>, _shape: Shape) -> Option<Box<dyn Oracle>> {
        None
    }

    /// Simpler sets whose intersection this is.
    fn parts(&self) -> Option<Set> {
        None
    }

    /// Whether a symmetric matrix is sure to project to a symmetric one. If not, that is checked each time.
    fn keeps_symmetry(&self) -> bool {
        false
    }

    /// Whether a single row is a matrix to this set. If not, a row is projected as the vector of its entries.
    fn tells_rows_from_columns(&self) -> bool {
        false
    }
}

/// Any set, or an intersection of sets. The default is the whole space.
///
/// It converts from every [`Projector`] and from tuples of them, and `&` intersects.
///
/// ```
/// use sgp::{Set, prelude::*};
///
/// let quadrant: Set = NonNegative::new() & L2Ball::new().radius(5.0);
/// let nearest = sgp::project(quadrant, [-1.0, 6.0, 8.0], &Options::default())?;
/// assert!((nearest.point[2] - 4.0).abs() < 1e-12);
/// # Ok::<(), sgp::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Set {
    members: Vec<Arc<dyn Projector>>,
}

impl Set {
    pub(crate) fn of_member(member: Arc<dyn Projector>) -> Self {
        Self { members: vec![member] }
    }

    pub(crate) fn members(&self) -> &[Arc<dyn Projector>] {
        &self.members
    }

    /// Whether a single row is a matrix to any member, or to any of its parts.
    pub(crate) fn tells_rows_from_columns(&self) -> bool {
        self.members.iter().any(|member| {
            member.tells_rows_from_columns()
                || member.parts().is_some_and(|parts| parts.tells_rows_from_columns())
        })
    }

    /// Checks every member's parameters, and those of its parts.
    pub(crate) fn check(&self, shape: Shape) -> Result<(), Error> {
        self.members.iter().try_for_each(|member| {
            member.validate()?;
            member.check(shape)?;
            member.parts().map_or(Ok(()), |parts| parts.check(shape))
        })
    }
}

/// A Rust value that can stand for a set.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a set",
    label = "this is not a set",
    note = "use a built-in set such as `Simplex::new()`, a type with `#[derive(Projector)]`, or a tuple of them"
)]
pub trait IntoSet {
    /// The set.
    fn into_set(self) -> Set;
}

#[diagnostic::do_not_recommend]
impl<T: Into<Set>> IntoSet for T {
    fn into_set(self) -> Set {
        self.into()
    }
}

impl<P: Projector> From<P> for Set {
    fn from(set: P) -> Self {
        Self { members: vec![Arc::new(set)] }
    }
}

impl<S: Into<Set>> FromIterator<S> for Set {
    fn from_iter<I: IntoIterator<Item = S>>(sets: I) -> Self {
        sets.into_iter().fold(Self::default(), Self::bitand)
    }
}

impl<S: Into<Set>> From<Vec<S>> for Set {
    fn from(sets: Vec<S>) -> Self {
        sets.into_iter().collect()
    }
}

impl<S: Into<Set>> BitAnd<S> for Set {
    type Output = Self;

    fn bitand(mut self, other: S) -> Self {
        self.members.extend(other.into().members);
        self
    }
}

macro_rules! from_tuples {
    ($(($($member:ident $index:tt),+))+) => {$(
        impl<$($member: Into<Set>),+> From<($($member,)+)> for Set {
            fn from(sets: ($($member,)+)) -> Self {
                Self::default() $(& sets.$index)+
            }
        }
    )+};
}

from_tuples! {
    (A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4) (A 0, B 1, C 2, D 3, E 4, F 5)
}

impl fmt::Display for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = self.members.iter().map(|member| member.describe()).collect();
        if names.is_empty() { f.write_str("free") } else { f.write_str(&names.join(" & ")) }
    }
}

impl fmt::Debug for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
