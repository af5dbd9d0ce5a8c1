//! One constraint or penalty as φ(c(x)), where φ is convex and has a proximal map in a diagonal metric.
//!
//! For a set, φ is its indicator. An entry of a comparison with convex atoms, s + Σ w g(e) ≤ u, is the epigraph of
//! their sum, onto which one search for its multiplier λ projects. A penalty is such a sum with λ = 1.

use std::ops::Range;

use crate::linalg::{EPSILON, root, sweep};
use crate::model::Model;
use crate::model::mapping::Mapping;
use crate::model::term::Term;
use crate::parts::derivative::Apply;
use crate::parts::{Set, Shape};
use crate::penalties::ConvexAtom;

/// weight · atom(some entries of c).
pub(super) struct Member {
    pub row: usize,
    pub entries: Range<usize>,
    pub weight: f64,
    atom: ConvexAtom,
    shape: Shape,
}

pub(super) enum Kind {
    /// With its place in the model. The first entries of c are its smooth part, with these limits.
    Comparison(usize, Vec<[f64; 2]>),
    Penalty(usize),
    Set(Set, Shape),
}

pub(super) struct Coupling {
    pub kind: Kind,
    /// c is these functions in a row. Of an atom's argument, it has the listed entries.
    pub parts: Vec<(Mapping, Option<Vec<usize>>)>,
    /// In the order of their rows.
    pub members: Vec<Member>,
    pub size: usize,
}

impl Member {
    pub fn value(&self, c: &[f64]) -> f64 {
        self.weight * self.atom.value(self.shape, &c[self.entries.clone()])
    }

    fn step(&self, lambda: f64, rho: &[f64]) -> f64 {
        lambda * self.weight / rho[self.entries.start]
    }

    /// Writes its part of the proximal point, and returns its value there.
    fn prox(&self, lambda: f64, [v, rho]: [&[f64]; 2], u: &mut [f64]) -> f64 {
        u[self.entries.clone()].copy_from_slice(&v[self.entries.clone()]);
        self.atom.prox(self.shape, self.step(lambda, rho), &mut u[self.entries.clone()]);
        self.value(u)
    }
}

impl Coupling {
    pub fn all(model: &Model) -> Vec<Self> {
        let (extras, mut all) = (&model.extras, Vec::new());
        for (place, own) in
            extras.comparisons.iter().enumerate().filter(|(_, own)| own.role.variable().is_none())
        {
            all.push(Self::new(Kind::Comparison(place, own.limits()), Some(&own.function), &own.terms));
        }
        for (place, (term, _)) in extras.penalties.iter().enumerate().filter(|(_, (_, is_fused))| !is_fused) {
            all.push(Self::new(Kind::Penalty(place), None, std::slice::from_ref(term)));
        }
        let memberships = extras.memberships.iter();
        all.extend(
            memberships.map(|own| {
                Self::new(Kind::Set(own.set.clone(), own.function.shape), Some(&own.function), &[])
            }),
        );
        all
    }

    fn new(kind: Kind, function: Option<&Mapping>, terms: &[Term]) -> Self {
        let (mut parts, mut members) = (Vec::from_iter(function.map(|own| (own.clone(), None))), Vec::new());
        let mut size = function.map_or(0, Mapping::size);
        for Term { atom, groups, argument, weights } in terms {
            let (mut picked, shape) = (Vec::new(), groups.each());
            for (row, group, weight) in weights.entries() {
                picked.extend(groups.entries(group));
                members.push(Member {
                    row,
                    entries: size..size + shape.size(),
                    weight,
                    atom: atom.clone(),
                    shape,
                });
                size += shape.size();
            }
            parts.push((argument.clone(), Some(picked)));
        }
        members.sort_by_key(|member| member.row);
        Self { kind, parts, members, size }
    }

    pub fn is_affine(&self) -> bool {
        self.parts.iter().all(|(mapping, _)| mapping.is_affine)
    }

    pub fn limits(&self) -> &[[f64; 2]] {
        if let Kind::Comparison(_, limits) = &self.kind { limits } else { &[] }
    }

    /// The members of each row that has any.
    pub fn rows(&self) -> impl Iterator<Item = &[Member]> {
        self.members.chunk_by(|a, b| a.row == b.row)
    }

    /// The runs of entries that must have equal weights.
    pub fn cells(&self) -> Vec<Range<usize>> {
        if let Kind::Set(..) = self.kind {
            return std::iter::once(0..self.size).collect();
        }
        (0..self.limits().len())
            .map(|k| k..k + 1)
            .chain(self.members.iter().map(|own| own.entries.clone()))
            .collect()
    }

    /// Writes the proximal point of v in the weights ρ, and returns φ there. It is not for a set.
    pub fn prox(&self, [v, rho]: [&[f64]; 2], guesses: &[f64], u: &mut [f64]) -> f64 {
        if let Kind::Penalty(_) = self.kind {
            return self.members.iter().map(|member| member.prox(1.0, [v, rho], u)).sum();
        }
        for ((u, &v), &[lower, upper]) in u.iter_mut().zip(v).zip(self.limits()) {
            *u = crate::sets::linear::between(v, lower, upper);
        }
        for members in self.rows() {
            let (i, upper) = (members[0].row, self.limits()[members[0].row][1]);
            let mut excess = |lambda: f64| {
                let total: f64 = members.iter().map(|member| member.prox(lambda, [v, rho], u)).sum();
                u[i] = v[i] - lambda / rho[i];
                (total + u[i] - upper, 4.0 * EPSILON * (total.abs() + v[i].abs() + upper.abs()))
            };
            let first = excess(0.0).0;
            if first > 0.0 && first.is_finite() {
                root::by_secants(
                    first,
                    if guesses[i] > 0.0 { guesses[i] } else { 0.01 * rho[i] * first },
                    excess,
                );
            }
        }
        0.0
    }

    /// The product with the derivative of that map.
    pub fn derivative(&self, [v, rho]: [&[f64]; 2], u: &[f64]) -> Apply {
        let limits = self.limits().iter().enumerate();
        let mut is_held: Vec<bool> =
            limits.map(|(i, &[lower, upper])| lower == upper || u[i] != v[i]).collect();
        let (mut maps, mut epigraphs) = (Vec::new(), Vec::new());
        for members in self.rows() {
            let (i, is_penalty) = (members[0].row, matches!(self.kind, Kind::Penalty(_)));
            let lambda = if is_penalty { 1.0 } else { rho[i] * (v[i] - u[i]) };
            // The entries, the normal n of the epigraph, and the response J ρ⁻¹ n to its multiplier.
            let mut normal: Vec<(usize, f64, f64)> = Vec::new();
            for member in members.iter().filter(|_| lambda > 0.0) {
                let own = member.entries.clone();
                let mut map = member.atom.derivative(
                    member.shape,
                    member.step(lambda, rho),
                    &v[own.clone()],
                    &u[own.clone()],
                );
                if !is_penalty {
                    let mut response = sweep::difference(&v[own.clone()], &u[own.clone()]);
                    map(&mut response);
                    normal.extend(
                        own.clone()
                            .zip(response)
                            .map(|(k, moved)| (k, rho[k] * (v[k] - u[k]) / lambda, moved / lambda)),
                    );
                }
                maps.push((own, map));
            }
            if !normal.is_empty() {
                normal.push((i, 1.0, rho[i].recip()));
                epigraphs
                    .push((normal.iter().map(|(_, slope, response)| slope * response).sum::<f64>(), normal));
                is_held[i] = false;
            }
        }
        Box::new(move |d| {
            d.iter_mut().zip(&is_held).filter(|(_, is_held)| **is_held).for_each(|(d, _)| *d = 0.0);
            maps.iter_mut().for_each(|(entries, map)| map(&mut d[entries.clone()]));
            for (rate, normal) in &epigraphs {
                let change = normal.iter().map(|&(k, slope, _)| slope * d[k]).sum::<f64>() / rate;
                normal.iter().for_each(|&(k, _, response)| d[k] -= change * response);
            }
        })
    }
}
