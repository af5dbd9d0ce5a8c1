//! Chooses how to project onto a set.

use super::conic::cut_polytope;
use super::footprint::admit;
use super::linear::{Limits, Polytope};
use super::pieces::{Member, Pieces};
use crate::Error;
use crate::parts::{Method, Oracle, Projection, Set, Shape};
use crate::projection::dykstra::Dykstra;
use crate::projection::far::FromAfar;
use crate::projection::frank_wolfe::FrankWolfe;
use crate::projection::symmetric::KeepSymmetric;

/// A projection by the first of `methods` that the set offers, and which one that is.
pub(crate) fn plan(
    set: &Set,
    shape: Shape,
    methods: &[Method],
) -> Result<(Box<dyn Projection>, Method), Error> {
    admit(set, shape, methods)?;
    let found = methods
        .iter()
        .find_map(|&method| Some((Box::new(FromAfar::new(by_method(set, shape, method)?)) as _, method)));
    found.ok_or_else(|| Error::Method {
        set: set.to_string(),
        method: list(methods),
        offered: list(&offered(set, shape)),
    })
}

/// The methods that can project onto the set.
pub(crate) fn offered(set: &Set, shape: Shape) -> Vec<Method> {
    let is_offered =
        |&method: &Method| admit(set, shape, &[method]).is_ok() && by_method(set, shape, method).is_some();
    Method::ALL.into_iter().filter(is_offered).collect()
}

fn list(methods: &[Method]) -> String {
    let names: Vec<String> = methods.iter().map(Method::to_string).collect();
    if names.is_empty() { "no method at all".to_owned() } else { names.join(", ") }
}

/// lower ≤ ⟨normal, x⟩ ≤ upper, for a normal of length 1.
pub(crate) struct Slab {
    pub normal: Vec<f64>,
    pub sides: (f64, f64),
}

/// The set's bounds and its linear row, if it is no more than those.
pub(crate) fn as_bounds_and_row(set: &Set, shape: Shape) -> Option<(Limits, Option<Slab>)> {
    let pieces = Some(Pieces::of(set, shape))
        .filter(|own| own.others.is_empty() && !own.has_sdd && own.row_count() <= 1)?;
    if pieces.rows.is_empty() {
        return Some((pieces.limits(), None));
    }
    let polytope = Polytope::new(pieces.limits(), &pieces.rows, shape);
    polytope
        .only_row()
        .map(|(normal, sides)| (pieces.limits(), Some(Slab { normal: normal.to_vec(), sides })))
}

/// The set's oracle, if it has one.
pub(crate) fn oracle(set: &Set, shape: Shape) -> Option<Box<dyn Oracle>> {
    let own = if let [only] = set.members() { only.clone().oracle(shape) } else { None };
    own.or_else(|| Pieces::of(set, shape).fused().oracle())
}

fn by_method(set: &Set, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
    let own = |member: &Member| {
        Some(kept_symmetric(member.clone().projection(shape, method)?, shape, member.keeps_symmetry()))
    };
    if let [only] = set.members()
        && let Some(own) = own(only)
    {
        return Some(own);
    }
    let pieces = Pieces::of(set, shape).fused();
    let cycles = |members| kept_symmetric(Box::new(Dykstra::new(members)), shape, false);
    pieces.only().and_then(own).or_else(|| match method {
        Method::Auto => by_method(set, shape, Method::Exact)
            .or_else(|| by_method(set, shape, Method::FrankWolfe))
            .or_else(|| pieces.pinned(|| pieces.joint_projections().map(cycles)))
            .or_else(|| Some(Box::new(cut_polytope(set, shape)?)))
            .or_else(|| pieces.joint_projections().map(cycles)),
        Method::Exact => {
            if !pieces.are_exact() {
                return None;
            }
            let mut all = pieces.joint_projections()?;
            Some(kept_symmetric(all.pop().filter(|_| all.is_empty())?, shape, pieces.keep_symmetry()))
        }
        Method::Dykstra => pieces.row_cycles().or_else(|| {
            let parts = if let [only] = set.members() { only.parts() } else { None };
            let members = Pieces::of(parts.as_ref().unwrap_or(set), shape).separate_projections()?;
            (members.len() > 1).then(|| cycles(members))
        }),
        Method::FrankWolfe => {
            let steps =
                FrankWolfe::new(oracle(set, shape)?, by_method(set, shape, Method::Exact), shape.size());
            // The vertices of a box or a simplex are not symmetric, whatever their projections are.
            Some(kept_symmetric(
                Box::new(steps),
                shape,
                pieces.only().is_some_and(|only| only.keeps_symmetry()),
            ))
        }
    })
}

fn kept_symmetric(projection: Box<dyn Projection>, shape: Shape, is_sure: bool) -> Box<dyn Projection> {
    if shape.symmetric && !is_sure {
        Box::new(KeepSymmetric::new(projection, shape.rows))
    } else {
        projection
    }
}
