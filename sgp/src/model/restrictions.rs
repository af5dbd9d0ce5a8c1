//! The sets and the penalties that the language names.

use sgp_lang::atoms::Lines;
use sgp_lang::plan::Norm;

use crate::parts::catalogue::{Catalogue, Standing};
use crate::parts::entry::Entry;
use crate::parts::param::{Arg, Args};
use crate::penalties::ConvexAtom;
use crate::sets::{Bounds, Each, L1Ball, L2Ball, LinfBall};
use crate::{Array, Error, Set};

/// lower ≤ x ≤ upper.
pub fn bounds([lower, upper]: [Array; 2]) -> Set {
    Bounds::new().lower(lower).upper(upper).into()
}

/// ‖x − center‖ ≤ radius.
pub fn ball(norm: Norm, radius: f64, center: Option<Array>) -> Set {
    let center = center.unwrap_or_else(|| 0.0.into());
    match norm {
        Norm::One => L1Ball::new().radius(radius).center(center).into(),
        Norm::Two => L2Ball::new().radius(radius).center(center).into(),
        Norm::Largest => LinfBall::new().radius(radius).center(center).into(),
    }
}

/// Each line lies in all of these sets.
pub fn each(lines: Lines, members: Vec<Set>) -> Set {
    Each { lines, set: members.into() }.into()
}

/// A registered set, for a `problem!` in this module.
pub fn named_set(module: &str, name: &str, arguments: Vec<(&str, Arg)>) -> Result<Set, Error> {
    let home = module.split("::").next().unwrap_or(module);
    made(Catalogue::new("set", Standing::Problem(home), inventory::iter::<Entry<Set>>).find(name)?, arguments)
}

/// The same for a penalty.
pub fn named_penalty(module: &str, name: &str, arguments: Vec<(&str, Arg)>) -> Result<ConvexAtom, Error> {
    let home = Standing::Problem(module.split("::").next().unwrap_or(module));
    made(Catalogue::new("penalty", home, inventory::iter::<Entry<ConvexAtom>>).find(name)?, arguments)
}

pub(crate) fn made<T>(entry: &Entry<T>, arguments: Vec<(&str, Arg)>) -> Result<T, Error> {
    let arguments = arguments.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
    let set = Args::matched(arguments, entry.about.params).and_then(|args| (entry.make)(&args));
    set.map_err(|error| error.within(entry.about.name))
}
