//! Kinks on single entries, and penalties on groups of entries that do not overlap.

use sgp_lang::atoms::Convex;

use super::Candidate;
use crate::linalg::{sweep, symmetric};
use crate::parts::derivative::Jacobian;
use crate::parts::evaluator::Block;
use crate::parts::{Derivative, Norm, Shape};
use crate::penalties::ConvexAtom;
use crate::projection::jacobian;
use crate::sets::linear::{Limits, between};

/// Σ max(left · (x − at), right · (x − at)), with left ≤ 0 ≤ right.
#[derive(Clone, Default)]
struct Kinks {
    left: Vec<f64>,
    right: Vec<f64>,
    at: Vec<f64>,
}

/// weight · atom(scale · (x − center)), on some entries.
#[derive(Clone)]
struct Group {
    entries: Vec<usize>,
    center: Vec<f64>,
    scale: f64,
    weight: f64,
    atom: ConvexAtom,
    shape: Shape,
}

#[derive(Clone, Default)]
pub(super) struct Separable {
    kinks: Option<Kinks>,
    groups: Vec<Group>,
}

fn weight(norm: Norm, k: usize) -> f64 {
    if let Norm::Diagonal(weights) = norm { weights[k] } else { 1.0 }
}

fn kinked(x: f64, [left, right, at]: [f64; 3]) -> f64 {
    (x - at) * if x < at { left } else { right }
}

impl Kinks {
    fn has(&self, k: usize) -> bool {
        self.left[k] != self.right[k]
    }

    fn add(&mut self, k: usize, at: f64, slopes: [f64; 2]) -> bool {
        let fits = !self.has(k) || self.at[k] == at;
        (self.at[k], self.left[k], self.right[k]) =
            (at, self.left[k] + slopes[0].min(slopes[1]), self.right[k] + slopes[0].max(slopes[1]));
        fits
    }
}

impl Group {
    fn argument<'a>(&self, x: &[f64], scratch: &'a mut Vec<f64>) -> &'a mut [f64] {
        scratch.clear();
        scratch
            .extend(self.entries.iter().zip(&self.center).map(|(&k, center)| self.scale * (x[k] - center)));
        scratch
    }

    fn value(&self, x: &[f64], scratch: &mut Vec<f64>) -> f64 {
        self.weight * self.atom.value(self.shape, self.argument(x, scratch))
    }

    fn step(&self, step: f64, norm: Norm) -> f64 {
        step * self.weight * self.scale * self.scale / weight(norm, self.entries[0])
    }
}

impl Separable {
    pub fn is_empty(&self) -> bool {
        self.kinks.is_none() && self.groups.is_empty()
    }

    pub fn is_entrywise(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn admit(&mut self, term: &Candidate, block: Block, limits: &Limits) -> bool {
        let joined =
            self.clone().with(term, block).filter(|joined| joined.has_closed_form(block.shape, limits));
        joined.map(|joined| *self = joined).is_some()
    }

    fn with(mut self, term: &Candidate, Block { offset, shape, .. }: Block) -> Option<Self> {
        // The one entry that a row reads, its slope, and the value at which the row is 0.
        let read = |i: usize| {
            let (j, slope) = term.matrix.row(i).next().filter(|_| term.matrix.row(i).len() == 1)?;
            Some((j - offset, slope, 0.0 - term.offsets[i] / slope))
        };
        for (group, &weight) in term.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            if term.groups.lines.is_some() {
                let rows: Vec<_> = term.groups.entries(group).map(read).collect::<Option<_>>()?;
                let (scale, atom, shape) = (rows[0].1, term.atom.clone(), term.groups.each());
                rows.iter().all(|row| row.1 == scale).then_some(())?;
                let (entries, center) = rows.into_iter().map(|(k, _, center)| (k, center)).unzip();
                self.groups.push(Group { entries, center, scale, weight, atom, shape });
                continue;
            }
            let ((k, slope, at), zeros) = (read(group)?, || vec![0.0; shape.size()]);
            let kinks =
                self.kinks.get_or_insert_with(|| Kinks { left: zeros(), right: zeros(), at: zeros() });
            let slopes = [weight * slope, if term.atom.kind == Convex::Abs { -weight * slope } else { 0.0 }];
            // An entry of a symmetric variable shares its kink with its mirror image.
            let mirror = if shape.symmetric { k / shape.rows + k % shape.rows * shape.rows } else { k };
            [k, mirror]
                .into_iter()
                .all(|k| kinks.add(k, at, slopes.map(|slope| 0.5 * slope)))
                .then_some(())?;
        }
        Some(self)
    }

    /// The map of a sum is the composition of its maps only for a length after kinks and bounds that are cones
    /// around its center, since it keeps the signs (Yu, 2013).
    fn has_closed_form(&self, shape: Shape, limits: &Limits) -> bool {
        let (mut is_taken, (lower, upper)) = (vec![false; shape.size()], limits.sides());
        self.groups.iter().all(|group| {
            let is_length = group.atom.kind == Convex::Norm2;
            let keeps_symmetry = is_length && group.entries.iter().copied().eq(0..shape.size());
            let fits = |(&k, &center): (&usize, &f64)| {
                let corners = [lower.at(k), upper.at(k)].into_iter().filter(|side| side.is_finite());
                let mut corners =
                    corners.chain(self.kinks.iter().filter(|kinks| kinks.has(k)).map(|kinks| kinks.at[k]));
                !std::mem::replace(&mut is_taken[k], true)
                    && corners.all(|corner| is_length && corner == center)
            };
            (!shape.symmetric || keeps_symmetry && symmetric::asymmetry(&group.center, shape.rows) == 0.0)
                && group.entries.iter().zip(&group.center).all(fits)
        })
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        let mut scratch = Vec::new();
        let of_kinks = |Kinks { left, right, at }: &Kinks| {
            sweep::sums([x, left, right, at], |[x, l, r, at]| [kinked(x, [l, r, at])])[0]
        };
        self.kinks.as_ref().map_or(0.0, of_kinks)
            + self.groups.iter().map(|group| group.value(x, &mut scratch)).sum::<f64>()
    }

    pub fn change(&self, x: &[f64], w: &[f64]) -> [f64; 2] {
        let (mut change, mut size, mut scratch) = (0.0, 0.0, Vec::new());
        if let Some(Kinks { left, right, at }) = &self.kinks {
            [change] = sweep::sums([x, w, left, right, at], |[x, w, left, right, at]| {
                let slope = if x < at { left } else { right };
                [if (x < at) == (w < at) {
                    slope * (w - x)
                } else {
                    kinked(w, [left, right, at]) - slope * (x - at)
                }]
            });
        }
        for group in self.groups.iter().filter(|group| group.entries.iter().any(|&k| x[k] != w[k])) {
            let [old, new] = [x, w].map(|point| group.value(point, &mut scratch));
            (change, size) = (change + (new - old), size + old.abs());
        }
        [change, size]
    }

    /// Whether the weights are equal within each group.
    pub fn handles(&self, norm: Norm) -> bool {
        let is_even =
            |group: &Group| group.entries.iter().all(|&k| weight(norm, k) == weight(norm, group.entries[0]));
        norm.is_euclidean() || (norm.is_diagonal() && self.groups.iter().all(is_even))
    }

    /// Writes the map of the kinks alone.
    fn shrink(&self, z: &[f64], (step, norm): (f64, Norm), out: &mut [f64]) {
        let Some(Kinks { left, right, at }) = &self.kinks else { return sweep::copy(out, z) };
        let shrunk = |[z, left, right, at]: [f64; 4], step: f64| {
            between(at, z - step * right, z - step * left) + 0.0 * z
        };
        match norm {
            Norm::Diagonal(d) => sweep::update(out, [z, left, right, at, d], move |_, [z, l, r, at, d]| {
                shrunk([z, l, r, at], step / d)
            }),
            _ => sweep::update(out, [z, left, right, at], move |_, all| shrunk(all, step)),
        }
    }

    pub fn prox(
        &self,
        z: &[f64],
        metric: (f64, Norm),
        limits: &Limits,
        scratch: &mut Vec<f64>,
        out: &mut [f64],
    ) {
        scratch.resize(z.len(), 0.0);
        self.shrink(z, metric, scratch);
        limits.clamp(out, scratch);
        for group in &self.groups {
            let argument = group.argument(out, scratch);
            group.atom.prox(group.shape, group.step(metric.0, metric.1), argument);
            for ((&k, center), entry) in group.entries.iter().zip(&group.center).zip(argument) {
                out[k] = center + *entry / group.scale;
            }
        }
    }

    pub fn derivative(
        &self,
        z: &[f64],
        (step, norm): (f64, Norm),
        limits: &Limits,
        answer: &[f64],
    ) -> Derivative {
        let [mut shrunk, mut within] = [(); 2].map(|()| vec![0.0; z.len()]);
        self.shrink(z, (step, norm), &mut shrunk);
        limits.clamp(&mut within, &shrunk);
        let is_held = |kinks: &Kinks, k: usize| {
            let (pull, reach) = (z[k] - kinks.at[k], step / weight(norm, k));
            reach * kinks.left[k] < pull && pull < reach * kinks.right[k]
        };
        let is_free = |&k: &usize| {
            limits.is_free(k, shrunk[k]) && !self.kinks.as_ref().is_some_and(|kinks| is_held(kinks, k))
        };
        if self.groups.is_empty() {
            return Derivative::flat((0..z.len()).filter(is_free).collect(), Vec::new());
        }
        let (mut shares, mut scratch, mut parts): (Vec<f64>, _, _) =
            ((0..z.len()).map(|k| f64::from(is_free(&k))).collect(), Vec::new(), Vec::new());
        for group in &self.groups {
            let (point, answer) =
                (group.argument(&within, &mut scratch), group.argument(answer, &mut shrunk));
            match group.atom.jacobian(group.shape, group.step(step, norm), point, answer).0 {
                // Most groups of a sparse solution cannot move.
                Jacobian::Flat { free, .. } if free.is_empty() => {
                    group.entries.iter().for_each(|&k| shares[k] = 0.0)
                }
                own => {
                    parts.push((group.entries.clone(), jacobian::operator(Derivative(own), Norm::Euclidean)))
                }
            }
        }
        Derivative::new(move |v| {
            sweep::update(v, [&shares], |v, [share]| if share == 0.0 { 0.0 } else { v });
            for (entries, apply) in &mut parts {
                scratch.clear();
                scratch.extend(entries.iter().map(|&k| v[k]));
                apply(&mut scratch);
                entries.iter().zip(&scratch).for_each(|(&k, entry)| v[k] = *entry);
            }
        })
    }

    /// ⟨∇f, x − center⟩ + g(x), and the least r with −∇f in r · ∂g(center), over the entries that have a penalty.
    /// It lists the others. None unless all terms are norms, of one kind for each entry.
    pub fn dual_bound(&self, x: &[f64], gradient: &[f64], unpenalised: &mut Vec<usize>) -> Option<[f64; 2]> {
        let (mut slope, mut ratio, mut is_taken) = (self.value(x), 0.0_f64, vec![false; x.len()]);
        for (kinks, k) in self
            .kinks
            .iter()
            .flat_map(|kinks| (0..x.len()).filter(|&k| kinks.has(k)).map(move |k| (kinks, k)))
        {
            (slope, is_taken[k]) = (slope + gradient[k] * (x[k] - kinks.at[k]), true);
            ratio = ratio
                .max((gradient[k] / if gradient[k] > 0.0 { kinks.left[k] } else { kinks.right[k] }).abs());
        }
        for Group { entries, center, scale, weight, atom, .. } in &self.groups {
            (atom.kind == Convex::Norm2
                && entries.iter().all(|&k| !std::mem::replace(&mut is_taken[k], true)))
            .then_some(())?;
            slope +=
                entries.iter().zip(center).map(|(&k, center)| gradient[k] * (x[k] - center)).sum::<f64>();
            ratio = ratio.max(
                sweep::norm(&entries.iter().map(|&k| gradient[k]).collect::<Vec<_>>())
                    / (weight * scale).abs(),
            );
        }
        unpenalised.extend((0..x.len()).filter(|&k| !is_taken[k]));
        Some([slope, ratio])
    }
}
