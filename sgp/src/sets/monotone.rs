use std::ops::Range;

use super::support::entries;
use crate::parts::Derivative;
use crate::projection::jacobian::FEW_ROWS;
use crate::{Point, PointMut, Projector};

/// Points whose entries never decrease. A matrix is read column by column.
#[derive(Debug, Clone, Projector)]
#[projector(weighted = Self::pool, derivative = Self::tangent)]
#[non_exhaustive]
pub struct Monotone;

impl Monotone {
    fn pool(&self, mut z: PointMut, weights: Point) {
        let pools = pools(z.iter().copied().zip(weights.iter().copied()));
        let values = pools.iter().flat_map(|pool| std::iter::repeat_n(pool.mean, pool.entries.len()));
        z.iter_mut().zip(values).for_each(|(entry, value)| *entry = value);
    }

    fn tangent(&self, z: Point, _: Point, weights: Point) -> Option<Derivative> {
        let pools = pools(z.iter().copied().zip(weights.iter().copied()));
        Some(averaging(pools, entries(weights)))
    }
}

/// Adjacent entries that share one value.
struct Pool {
    mean: f64,
    weight: f64,
    entries: Range<usize>,
}

/// Pools adjacent violators, in one pass over the entries and their weights.
fn pools(weighted: impl Iterator<Item = (f64, f64)>) -> Vec<Pool> {
    let mut pools: Vec<Pool> = Vec::new();
    for (k, (mean, weight)) in weighted.enumerate() {
        let mut last = Pool { mean, weight, entries: k..k + 1 };
        while let Some(before) = pools.pop_if(|before| before.mean > last.mean) {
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
