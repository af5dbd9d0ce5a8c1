use crate::{Point, PointMut, Projector};

/// Points whose entries never decrease. A matrix is read column by column.
#[derive(Debug, Clone, Projector)]
#[projector(weighted = Self::pool)]
#[non_exhaustive]
pub struct Monotone;

/// Adjacent entries that share one value.
struct Pool {
    mean: f64,
    weight: f64,
    count: usize,
}

impl Monotone {
    /// Pools adjacent violators, in one pass.
    fn pool(&self, mut z: PointMut, weights: Point) {
        let mut pools: Vec<Pool> = Vec::new();
        for (&mean, &weight) in z.iter().zip(&weights) {
            let mut last = Pool { mean, weight, count: 1 };
            while let Some(before) = pools.pop_if(|before| before.mean > last.mean) {
                let weight = before.weight + last.weight;
                let mean = before.weight / weight * before.mean + last.weight / weight * last.mean;
                last = Pool { mean, weight, count: before.count + last.count };
            }
            pools.push(last);
        }
        let values = pools.iter().flat_map(|pool| std::iter::repeat_n(pool.mean, pool.count));
        z.iter_mut().zip(values).for_each(|(entry, value)| *entry = value);
    }
}
