use std::ops::Range;
use std::sync::Arc;

use super::linear::{Limits, between};
use super::support::{Spread, entries, is_ordered};
use crate::parts::{Derivative, Halt, Method, Norm, Projected, Projection, Request, Shape};
use crate::projection::jacobian::FEW_ROWS;
use crate::{Point, PointMut, Projector};

/// Points whose entries never decrease. A matrix is read column by column.
#[derive(Debug, Clone, Projector)]
#[projector(weighted = Self::pool, derivative = Self::tangent)]
#[non_exhaustive]
pub struct Monotone;

impl Monotone {
    fn pool(&self, mut z: PointMut, weights: Point) {
        let pools = pools(z.iter().copied().zip(weights.iter().copied()), |pool| pool.mean);
        let values = pools.iter().flat_map(|pool| std::iter::repeat_n(pool.mean, pool.entries.len()));
        z.iter_mut().zip(values).for_each(|(entry, value)| *entry = value);
    }

    fn tangent(&self, z: Point, _: Point, weights: Point) -> Option<Derivative> {
        let pools = pools(z.iter().copied().zip(weights.iter().copied()), |pool| pool.mean);
        Some(averaging(pools, entries(weights)))
    }
}

/// Monotone points within bounds.
///
/// Pooling minimises any sum of convex functions of single entries (Best, Chakravarti and Ubhaya), so it is exact
/// if each pool's mean is clipped before it is compared. Clipping afterwards is exact only for uniform bounds.
#[derive(Debug, Clone, Projector)]
#[projector(manual, unlisted, name = "monotone")]
pub(super) struct BoundedMonotone {
    limits: Limits,
}

impl Projector for BoundedMonotone {
    fn projection(self: Arc<Self>, shape: Shape, method: Method) -> Option<Box<dyn Projection>> {
        (method == Method::Exact).then(|| Box::new(ClippedPools::new(&self.limits, shape.size())) as _)
    }
}

/// The bounds that the order implies: an entry obeys the lower bounds before it, and the upper ones after it.
struct ClippedPools {
    lower: Vec<f64>,
    upper: Vec<f64>,
    is_empty: bool,
}

impl ClippedPools {
    fn new(limits: &Limits, size: usize) -> Self {
        let (lower, upper) = limits.sides();
        let [mut lower, mut upper] =
            [lower, upper].map(|side| (0..size).map(|k| side.at(k)).collect::<Vec<f64>>());
        (1..size).for_each(|k| lower[k] = lower[k].max(lower[k - 1]));
        (1..size).rev().for_each(|k| upper[k - 1] = upper[k - 1].min(upper[k]));
        let is_empty = !lower.iter().zip(&upper).all(|(&low, &high)| is_ordered(low, high));
        Self { lower, upper, is_empty }
    }

    /// The tightest bounds in a pool. Pools merge only if these leave room.
    fn range(&self, pool: &Pool) -> (f64, f64) {
        (self.lower[pool.entries.end - 1], self.upper[pool.entries.start])
    }

    fn value(&self, pool: &Pool) -> f64 {
        let (lower, upper) = self.range(pool);
        between(pool.mean, lower, upper)
    }

    fn pools(&self, request: &Request) -> Vec<Pool> {
        let weights = Spread::weights(request.norm);
        pools(request.point.iter().enumerate().map(|(k, &z)| (z, weights.at(k))), |pool| self.value(pool))
    }
}

impl Projection for ClippedPools {
    fn project(&mut self, request: &Request, w: &mut [f64]) -> Result<Projected, Halt> {
        if self.is_empty {
            return Err(Halt::Empty);
        }
        for pool in self.pools(request) {
            let value = self.value(&pool);
            if !value.is_finite() {
                return Err(Halt::NonFinite);
            }
            w[pool.entries].fill(value);
        }
        Ok(Projected::exact(1))
    }

    fn handles(&self, norm: Norm) -> bool {
        norm.is_diagonal()
    }

    fn derivative(&mut self, request: &Request, answer: &[f64]) -> Option<Derivative> {
        let (mut pools, weights) = (self.pools(request), Spread::weights(request.norm));
        pools.retain(|pool| {
            let (lower, upper) = self.range(pool);
            lower < upper && (lower..=upper).contains(&pool.mean)
        });
        Some(averaging(pools, (0..answer.len()).map(|k| weights.at(k)).collect()))
    }
}

/// Adjacent entries that share one value.
struct Pool {
    mean: f64,
    weight: f64,
    entries: Range<usize>,
}

/// Pools adjacent violators, in one pass over the entries and their weights. `value` is the best value for a pool.
fn pools(weighted: impl Iterator<Item = (f64, f64)>, value: impl Fn(&Pool) -> f64) -> Vec<Pool> {
    let mut pools: Vec<Pool> = Vec::new();
    for (k, (mean, weight)) in weighted.enumerate() {
        let mut last = Pool { mean, weight, entries: k..k + 1 };
        while let Some(before) = pools.pop_if(|before| value(before) > value(&last)) {
            let weight = before.weight + last.weight;
            let mean = before.weight / weight * before.mean + last.weight / weight * last.mean;
            last = Pool { mean, weight, entries: before.entries.start..k + 1 };
        }
        pools.push(last);
    }
    pools
}

/// The derivative that moves each of these pools by its weighted mean, and holds all other entries.
fn averaging(pools: Vec<Pool>, weights: Vec<f64>) -> Derivative {
    let count: usize = pools.iter().map(|pool| pool.entries.len()).sum();
    if count - pools.len() <= FEW_ROWS {
        let (mut free, mut normals) = (Vec::with_capacity(count), Vec::new());
        for Pool { entries, .. } in pools {
            // Ties to the heaviest entry stay far from parallel, however uneven the weights are.
            let heaviest =
                entries.clone().fold(entries.start, |a, b| if weights[b] > weights[a] { b } else { a });
            let place = |k: usize| free.len() + k - entries.start;
            for k in entries.clone().filter(|&k| k != heaviest) {
                let mut normal = vec![0.0; count];
                (normal[place(k)], normal[place(heaviest)]) = (1.0, -1.0);
                normals.push(normal);
            }
            free.extend(entries);
        }
        return Derivative::flat(free, normals);
    }
    Derivative::new(move |v| {
        let mut done = 0;
        for Pool { weight, entries, .. } in &pools {
            let mean = entries.clone().map(|k| weights[k] * v[k]).sum::<f64>() / weight;
            v[done..entries.start].fill(0.0);
            v[entries.clone()].fill(mean);
            done = entries.end;
        }
        v[done..].fill(0.0);
    })
}
