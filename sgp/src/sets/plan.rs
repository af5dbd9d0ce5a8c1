//! Chooses how to project onto a set, fusing the members of an intersection where a joint method is known.

use std::any::Any;
use std::sync::Arc;

use super::linear::{Limits, Polytope, Rows};
use super::{Bounds, Sdd, sdd};
use crate::Error;
use crate::parts::{Method, Projection, Projector, Set, Shape};
use crate::projection::dykstra::Dykstra;
use crate::projection::frank_wolfe::FrankWolfe;
use crate::projection::scaled::Scaled;
use crate::projection::symmetric::KeepSymmetric;

type Member = Arc<dyn Projector>;

/// A projection in any metric by the first of `methods` that the set offers, and which one that is.
pub(crate) fn plan(
    set: &Set,
    shape: Shape,
    methods: &[Method],
) -> Result<(Box<dyn Projection>, Method), Error> {
    let found = methods.iter().find_map(|&method| Some((by_method(set, shape, method)?, method)));
    let (projection, method) = found.ok_or_else(|| Error::Method {
        set: set.to_string(),
        method: list(methods),
        offered: list(&offered(set, shape)),
    })?;
    Ok((Box::new(Scaled::new(projection)), method))
}

/// The methods that can project onto the set.
pub(crate) fn offered(set: &Set, shape: Shape) -> Vec<Method> {
    Method::ALL.into_iter().filter(|&method| by_method(set, shape, method).is_some()).collect()
}

fn list(methods: &[Method]) -> String {
    let names: Vec<String> = methods.iter().map(Method::to_string).collect();
    if names.is_empty() { "no method at all".to_owned() } else { names.join(", ") }
}

fn by_method(set: &Set, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
    if let [only] = set.members()
        && let Some(own) = only.clone().projection(shape, method)
    {
        return Some(kept_symmetric(own, shape, only.keeps_symmetry()));
    }
    let pieces = Pieces::of(set, shape);
    let keeps_symmetry = pieces.others.iter().all(|other| other.keeps_symmetry());
    let projection = match method {
        Method::Auto => {
            let joint = || by_method(set, shape, Method::FrankWolfe);
            return by_method(set, shape, Method::Exact).or_else(joint).or_else(|| {
                let members = pieces.projections(shape, Fusion::All)?;
                Some(kept_symmetric(Box::new(Dykstra::new(members)), shape, false))
            });
        }
        Method::Exact => {
            let is_exact = |other: &Member| other.clone().projection(shape, Method::Exact).is_some();
            let mut fused =
                pieces.others.iter().all(is_exact).then(|| pieces.projections(shape, Fusion::All))??;
            fused.pop().filter(|_| fused.is_empty())?
        }
        Method::Dykstra if pieces.has_sdd && pieces.rows.is_empty() && pieces.others.is_empty() => {
            sdd::projection(pieces.limits(shape), shape, method)?
        }
        Method::Dykstra => {
            let parts = if let [only] = set.members() { only.parts() } else { None };
            let members =
                Pieces::of(parts.as_ref().unwrap_or(set), shape).projections(shape, Fusion::None)?;
            return (members.len() > 1)
                .then(|| kept_symmetric(Box::new(Dykstra::new(members)), shape, false));
        }
        Method::FrankWolfe => {
            let own = if let [only] = set.members() { only.clone().oracle(shape) } else { None };
            let is_box = !pieces.has_sdd && pieces.rows.is_empty() && pieces.others.is_empty();
            let oracle = own.or_else(|| is_box.then(|| pieces.limits(shape).oracle())?)?;
            return Some(kept_symmetric(Box::new(FrankWolfe::new(oracle, shape.size())), shape, false));
        }
    };
    Some(kept_symmetric(projection, shape, keeps_symmetry))
}

fn kept_symmetric(projection: Box<dyn Projection>, shape: Shape, is_sure: bool) -> Box<dyn Projection> {
    if shape.symmetric && !is_sure {
        Box::new(KeepSymmetric::new(projection, shape.rows))
    } else {
        projection
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Fusion {
    All,
    None,
}

/// The members of an intersection, taken apart as far as they go and sorted by what can be fused.
#[derive(Default)]
struct Pieces {
    bounds: Vec<Bounds>,
    rows: Vec<Rows>,
    has_sdd: bool,
    others: Vec<Member>,
}

impl Pieces {
    fn of(set: &Set, shape: Shape) -> Self {
        let mut pieces = Self::default();
        pieces.gather(set, shape);
        pieces
    }

    fn gather(&mut self, set: &Set, shape: Shape) {
        for member in set.members() {
            let any: &dyn Any = member.as_ref();
            if let Some(bounds) = any.downcast_ref::<Bounds>() {
                self.bounds.push(bounds.clone());
            } else if let Some(rows) = any.downcast_ref::<Rows>() {
                self.rows.push(rows.clone());
            } else if any.is::<Sdd>() {
                self.has_sdd = true;
            } else if let Some(parts) = member.parts()
                && member.clone().projection(shape, Method::Exact).is_none()
            {
                self.gather(&parts, shape);
            } else {
                self.others.push(member.clone());
            }
        }
    }

    fn limits(&self, shape: Shape) -> Limits {
        Limits::new(&self.bounds, shape.size(), (shape.symmetric || self.has_sdd).then_some(shape.rows))
    }

    /// An accurate projection for each piece. Bounds come last, so that Dykstra's answer meets them exactly.
    fn projections(&self, shape: Shape, fusion: Fusion) -> Option<Vec<Box<dyn Projection>>> {
        let accurate = |other: &Member| {
            let by_oracle =
                || Some(Box::new(FrankWolfe::new(other.clone().oracle(shape)?, shape.size())) as _);
            let own = |method| other.clone().projection(shape, method);
            Method::ALL.into_iter().find_map(own).or_else(by_oracle)
        };
        let mut all = self.others.iter().map(accurate).collect::<Option<Vec<_>>>()?;
        if self.has_sdd {
            all.push(sdd::projection(self.limits(shape), shape, Method::Exact)?);
        }
        let joined = if fusion == Fusion::All { &self.rows[..] } else { &[] };
        for rows in &self.rows[joined.len()..] {
            all.push(Box::new(Polytope::new(Limits::none(), std::slice::from_ref(rows), shape)));
        }
        if !joined.is_empty() || (!self.bounds.is_empty() && !self.has_sdd) || all.is_empty() {
            all.push(Box::new(Polytope::new(self.limits(shape), joined, shape)));
        }
        Some(all)
    }
}
